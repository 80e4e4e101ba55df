"""Which columns hold the uncertainty of which, or are pairs of confidence limits, going by their names."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats

UncertaintyKind = Literal["variance", "se", "moe", "cv", "sample_count", "exposure", "lower", "sample_size"]
# Matched against names in lower case, with words joined by underscores.
_UNCERTAINTIES: dict[UncertaintyKind, str] = {
    "cv": r"cv|rse|relative_(?:standard_error|se)|coef(?:ficient)?_(?:of_)?var(?:iation)?",
    "variance": r"(?:sampling_)?var(?:iance)?|vardir|mse|^vi$",
    "se": r"se|sd|^sei$|stderr|(?:std|standard)_(?:err(?:or)?|dev(?:iation)?)",
    "moe": r"moe|margins?(?:_of_error)?|error_margin|half_width",
}
_ENDINGS = (("M", "E"), ("_m", "_e"))  # of a margin and of its estimate, as the Census Bureau and tidycensus write them
PART = ": "  # between a column's name and that of a part which was split from its cells
_PARTS: dict[str, UncertaintyKind] = {"margin": "moe", "SE": "se", "CV": "cv"}
_SPLIT = (*_PARTS, "lower", "upper", "spread")
# A word for the lower limit, and those for the upper that go with it.
_ENDS = {
    "lower": "upper higher",
    "low": "high upp up upper",
    "lo": "hi up",
    "lwr": "upr",
    "lowerci": "upperci",
    **{f"l{rest}": f"u{rest} h{rest}" for rest in ("", "b", "l", "cl", "ci", "cb")},
    **{f"{start}l": f"{start}u" for start in ("ci", "cl")},
    "inf": "sup",
    "li": "ls",
    "inferior": "superior",
    "inférieure": "supérieure",
    "untere": "obere",
    "untergrenze": "obergrenze",
}
_ABOUT_LIMITS = r"c_?[il]|ic|conf(?:idence)?|int(?:erval)?|limit[es]?|bound|borne|grenze|level|9[059](?:c[il])?"


@dataclass(frozen=True)
class NamedUncertainty:
    column: str
    kind: UncertaintyKind
    subject: str  # the rest of its name, as `name_words` writes it


def name_words(column: str) -> str:
    """'Median income (SE)' as median_income_se, 'sampleSize' as sample_size and 'se4' as se_4."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})|(?<=[a-zA-Z])(?=\d)", " ", column.replace("MoE", "MOE"))
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(16)
def named_uncertainties(columns: tuple[str, ...]) -> tuple[NamedUncertainty, ...]:
    """The columns that are named like an uncertainty; variances first."""
    names, found = {column: name_words(column) for column in columns}, dict[str, NamedUncertainty]()
    for column, name in names.items():
        whole, _, part = column.rpartition(PART)
        if whole in names and part in _PARTS:
            found[column] = NamedUncertainty(column, _PARTS[part], names[whole])
        if (whole in names and part in _SPLIT) or any(f"{column}{PART}{each}" in names for each in _SPLIT):
            continue  # once its cells are split, the SE in “Mean (SE)” says nothing of a column
        for estimate in (column.removesuffix(m) + e for m, e in _ENDINGS if column.endswith(m) and column != m):
            if estimate in names:
                found.setdefault(column, NamedUncertainty(column, "moe", names[estimate]))
        for kind, pattern in _UNCERTAINTIES.items():
            subject, count = re.subn(rf"(?:^|_)(?:{pattern})(?:_(?:90|95|99))?(?=_|$)", "", name, count=1)
            if count:
                found.setdefault(column, NamedUncertainty(column, kind, subject.strip("_")))
        if name.endswith("se") and name[:-2] in names.values():
            found.setdefault(column, NamedUncertainty(column, "se", name[:-2]))
    return tuple(sorted(found.values(), key=lambda each: ("variance", "se", "moe", "cv").index(each.kind)))


def uncertainty_named_for(estimate: str, columns: tuple[str, ...]) -> NamedUncertainty | None:
    """rent_se, se_rent, rent_sd or rent_mse for rent."""
    subject = name_words(estimate)
    subjects = (subject, re.sub(r"_(?:est|estimate|pt)$|^(?:est|estimate)_", "", subject))
    found = [each for each in named_uncertainties(columns) if each.column != estimate]
    return next((each for subject in subjects for each in found if each.subject == subject), None)


def names_an_error(column: str) -> bool:
    """Whether the name is that of some measure of error, even one too vague to be given a role."""
    return bool(
        named_uncertainties.__wrapped__((column,)) or {"err", "error", "std"} & {*name_words(column).split("_")}
    )


def stated_confidence(column: str) -> float | None:
    """The level of a margin of error or of a limit, where its name gives it."""
    percent = re.search(r"(?<![\d.,])(68|80|85|9\d(?:[.,]\d)?) ?%", column)
    stated = percent or re.search(r"(?:^|_)(90|95|99)(?:_|$|(?=c[il]|[lu]b))", name_words(column))
    return round(float(stated[1].replace(",", ".")) / 100, 3) if stated else None


@dataclass(frozen=True)
class NamedLimits:
    lower: str
    upper: str
    subject: str  # the rest of their names, as `name_words` writes it
    confidence: float | None


@lru_cache(16)
def named_limits(columns: tuple[str, ...]) -> tuple[NamedLimits, ...]:
    """The pairs of columns whose names differ only as lower does from upper."""
    by_words, found = {tuple(_words(column)): column for column in columns}, []
    for words, column in by_words.items():
        swaps = [
            (at, (*words[:at], other, *words[at + 1 :]))
            for at, word in enumerate(words)
            for other in _ENDS.get(word, "").split()
        ]
        for at, swapped in [swap for swap in swaps if swap[1] in by_words][-1:]:
            subject = re.sub(rf"(?:^|_)(?:{_ABOUT_LIMITS})(?=_|$)", "", "_".join((*words[:at], *words[at + 1 :])))
            found.append(NamedLimits(column, by_words[swapped], subject.strip("_"), stated_confidence(column)))
    return tuple(found)


def _words(column: str) -> list[str]:
    """SAEPOVRTALL_LB90, CI90LBALLP, LowerCI and lower95CI each have their end as a word."""
    return name_words(re.sub(r"(?<=\d)(?=[A-Za-z])|(?<=CI)(?=[LUH][a-z])|(?<=\d[LU]B)", " ", column)).split("_")


def limits_named_for(estimate: str, columns: tuple[str, ...]) -> NamedLimits | None:
    """rent_lower and rent_upper for rent."""
    return next((pair for pair in named_limits(columns) if pair.subject == name_words(estimate)), None)


def bracketed(values: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether nearly all values lie between the limits, whichever way round those are."""
    known = np.isfinite(values + lower + upper)
    inside = (values >= np.minimum(lower, upper)) & (values <= np.maximum(lower, upper))
    return bool(known.any() and inside[known].mean() >= 0.9)
