"""Splitting a column's name into words, and telling which concepts they stand for, by assets/vocabulary.toml."""

import re
import tomllib
from functools import cache, lru_cache
from typing import Literal

from sae_core.common.assets import ASSETS

Concept = Literal[
    "id", "area_id", "key", "serial", "row_number", "record", "name", "other_name", "area", "place", "small_area",
    "local_area", "larger_area", "of_larger_area", "other_place", "place_ending", "place_stem", "category", "coded",
    "group", "age", "sex", "category_stem", "year", "wave", "direct", "estimate", "estimate_tag", "estimate_symbol",
    "measure", "value", "rate", "share", "share_subject", "share_symbol", "percent", "per", "total", "count", "events",
    "expected", "at_risk", "housing", "tax", "variance", "variance_symbol", "variable", "se", "se_symbol", "sd",
    "margin", "cv", "error", "spread", "limits", "loose_limits", "interval", "about_limits", "sample", "sample_count",
    "sample_size", "other_sample_size", "design_effect", "population", "size", "survey", "weight", "weight_symbol",
    "replicate", "stratum", "stratum_size", "cluster", "truth", "actual", "census", "adjusted", "subject", "filler",
    "means", "need", "vague", "abbreviations", "dollars", "euros", "pounds",
]  # fmt: skip
ANY_AREA: tuple[Concept, ...] = ("area", "place", "small_area", "local_area", "larger_area")
VOCABULARY = ASSETS / "vocabulary.toml"

# A word ends where the case changes or a number starts or ends, and after the capitals in CILower and CI90LBALLP.
_BREAK = r"(?<=[a-z])(?=[A-Z][A-Za-z])|(?<=[a-zA-Z])(?=\d)|(?<=\d)(?=[a-zA-Z])|(?<=CI)(?=[LUH][a-z])|(?<=\d[LU]B)"
_SIGNS = {"* ": r"(?:\w+_)?", " *": r"(?:_\w+)?", "*": r"[^\W_]*", "#": r"\d+", " ": "_?"}


@lru_cache(8192)
def name_words(name: str) -> str:
    """'Median income (SE)' as median_income_se, 'sampleSize' as sample_size and 'lower95CI' as lower_95_ci."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(_BREAK, " ", name.replace("MoE", "MOE")).lower()))


def means(name: str, *concepts: Concept) -> bool:
    """Whether the whole name is a word or phrase for one of the concepts."""
    return bool(_pattern("{}", concepts).fullmatch(name_words(name)))


def mentions(name: str, *concepts: Concept) -> bool:
    """Whether such a word or phrase is among the name's words."""
    return len(split_at(name, *concepts)) > 1


def ends_with(name: str, *concepts: Concept) -> bool:
    """Whether the name's last words are such a word or phrase."""
    return bool(_pattern("(?:^|_){}$", concepts).search(name_words(name)))


def contains(name: str, *concepts: Concept) -> bool:
    """Whether the name has such a word or phrase even inside another word, as lastcensus does."""
    return bool(_pattern("{}", concepts).search(name_words(name)))


def split_at(name: str, *concepts: Concept) -> list[str]:
    """The name's words before and after the first mention of a concept, or all of them in one piece."""
    return _pattern("(?:^|_){}(?:_|$)", concepts).split(name_words(name), 1)


def without(name: str, *concepts: Concept) -> str:
    """The name's other words: state_pci without "larger_area" is pci."""
    return _pattern("(?:^|_){}(?=_|$)", concepts).sub("", name_words(name)).strip("_")


@cache
def phrases(*concepts: Concept) -> tuple[str, ...]:
    """The concepts' words and phrases in the file's order, as `name_words` writes them and so without their stars."""
    return tuple(name_words(phrase) for entry in _entries(concepts) for phrase in entry)


@cache
def pairs(*concepts: Concept) -> tuple[tuple[str, str], ...]:
    """The entries of the concepts that are lists of pairs, such as "lower: upper"."""
    return tuple((name_words(first), second) for first, second in _entries(concepts))


@cache
def _languages() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(VOCABULARY.read_text(encoding="utf-8"))


def _entries(concepts: tuple[Concept, ...]) -> list[list[str]]:
    entries = (entry for each in concepts for language in _languages().values() for entry in language.get(each, ()))
    return [[half.strip() for half in entry.split(":")] for entry in entries]


@cache
def _pattern(frame: str, concepts: tuple[Concept, ...]) -> re.Pattern[str]:
    """The longest phrase is tried first, so that "margin of error" is not taken for "margin"."""
    found = [" ".join(re.findall(r"(?:[^\W_]|[*#])+", each.lower())) for entry in _entries(concepts) for each in entry]
    found.sort(key=len, reverse=True)
    either = "|".join(re.sub(r"^\* | \*$|[*# ]", lambda sign: _SIGNS[sign[0]], each) for each in found)
    return re.compile(frame.format(f"(?:{either})"))
