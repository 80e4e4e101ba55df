"""Guessing what a column estimates, in what unit, for when and whether it is a rate, for the user to confirm."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.reading.guessing.vocabulary import Concept, means, mentions, name_words, pairs, split_at, without
from sae_core.reading.table import Table

RateKind = Literal["amount", "proportion", "percent"]

_YEAR = r"(?:19|20)\d\d"
_EMPTY: tuple[Concept, ...] = ("filler", "direct", "estimate", "survey", "value", "percent")
_VAGUE: tuple[Concept, ...] = ("vague", "total", "rate")
_CURRENCIES: dict[str, Concept] = {"$": "dollars", "€": "euros", "£": "pounds"}
_MOST_NEIGHBOURS = 40


@dataclass(frozen=True)
class IndicatorGuess:
    """A field is empty if neither the column nor the file says anything about it."""

    name: str = ""
    unit: str = ""
    period: str = ""


def guess_indicator(table: Table, column: str) -> IndicatorGuess:
    """Guess from the column's label or header, and failing that from the file's name."""
    label, stem = _label(table, column), PurePath(table.name).stem
    unit = next((sign for sign, currency in _CURRENCIES.items() if sign in label or mentions(label, currency)), "")
    after_per = "".join(split_at(label.replace(",", ""), "per")[1:])
    if not unit and (per := re.match(r"10{2,6}(?=_|$)", after_per)):
        unit = f"per {int(per[0]):,}"
    name = _name(label) or " ".join(word for word in name_words(stem).split("_") if means(word, "subject"))
    period = _census_period(stem) or _period(re.sub(r"\(in \d{4} [^)]*\)", "", label)) or _period(stem)
    return IndicatorGuess(name[:1].upper() + name[1:], unit, period)


def _label(table: Table, column: str) -> str:
    """The column's label, less the E that tells an estimate from its margin, as in "incomeE" beside "incomeM"."""
    label = table.label(column)
    return label[:-1] if label.endswith("E") and f"{label[:-1]}M" in table.columns else label


def readable(header: str) -> str:
    """'food_stamp_rate' as 'food stamp rate'. A header that has spaces was written to be read, and stays."""
    return header if " " in header else " ".join(header.replace("_", " ").split()) or header


def _name(label: str) -> str:
    text = re.sub(
        r"\([^)]*\)|\[\d{4}\]|\bin the past 12 months|[%$€£]|(?<![a-z])per[ _]1[0,]+", " ", label, flags=re.IGNORECASE
    )
    if " " in text.strip() and "_" not in text:
        parts = [" ".join(part.split()).strip(":,") for part in re.split(r"!!|;", _without_years(text))]
        return ", ".join(part for part in parts if _says_something(without(part, *_EMPTY).split("_"), 1))
    words, spelled = without(text, *_EMPTY, *_CURRENCIES.values()), dict(pairs("abbreviations"))
    for whole in re.findall(r"\d+[a-z]+", text):  # 65plus and 5yr keep their numbers
        words = words.replace(name_words(whole), whole)
    shown = [spelled.get(word, word) for word in words.split("_") if not word.isdigit()]
    return " ".join(shown) if _says_something(shown, 4) else ""


def _says_something(words: list[str], shortest: int) -> bool:
    return any((len(word) >= shortest or word.isupper()) and not means(word, *_VAGUE) for word in words)


def _without_years(text: str) -> str:
    return re.sub(rf"(?:\b(?:in|for) )?\b{_YEAR}(?:[-–/]\d{{2,4}})?\b", "", text)


def _period(text: str) -> str:
    found = re.findall(rf"(?<![\d.])({_YEAR})(?:[-–_ ]({_YEAR}))?(?!\d)", text)
    dated = re.search(rf"{_YEAR}[-_]\d\d[-_]\d\d", text)  # the day on which a file was saved
    return "–".join(filter(None, found[0])) if len(found) == 1 and not dated else ""


def _census_period(stem: str) -> str:
    """The American Community Survey's downloads are named for their last year and their length."""
    if found := re.match(r"ACS[A-Z]{2}(?P<span>[135])Y20(?P<last>\d\d)", stem) or re.match(
        r"ACS_(?P<last>\d\d)_(?P<span>[135])YR", stem
    ):
        last, span = 2000 + int(found["last"]), int(found["span"])
        return f"{last - span + 1}–{last}" if span > 1 else str(last)
    return ""


def guess_kind(table: Table, column: str) -> RateKind:
    """A column is a rate if its values fit one and a percent sign, its label or a rate that tracks it says so."""
    values = _within_100(table, column)
    if values is None:
        return "amount"
    label = re.sub(r"\d ?%", "", _label(table, column))  # "95% CI" is a level
    if table.numbers(column).percent or mentions(label, "percent") or "%" in label:
        return "percent"
    if mentions(label, "per"):
        return "amount"
    kind: RateKind = "proportion" if np.nanmax(values) <= 1 else "percent"
    if (mentions(label, "rate", "share", "share_subject") or means(label, "share_symbol")) and kind == "proportion":
        return kind
    if kind == "percent" and not (values % 1 > 0).any():  # whole numbers may be counts
        return "amount"
    if mentions(label, "share", "share_subject"):  # a bare "rate" above 1 may be per 1,000
        return kind
    return kind if not _name(label) and _tracks_a_rate(table, column, values) else "amount"


def _within_100(table: Table, column: str) -> Floats | None:
    try:
        values = table.numbers(column).values
    except InputError:
        return None
    known = values[np.isfinite(values)]
    return values if known.size and known.min() >= 0 and known.max() <= 100 else None


def _tracks_a_rate(table: Table, column: str, values: Floats) -> bool:
    """Whether a column named as a share is of the same size as this one, and rises with it."""
    named = [c for c in table.columns if c != column and mentions(c, "share", "share_subject", "percent")]
    for other in named[:_MOST_NEIGHBOURS]:
        if (theirs := _within_100(table, other)) is not None and (both := np.isfinite(values + theirs)).sum() > 9:
            ours, theirs = values[both], theirs[both]
            alike = theirs.mean() / 2 < ours.mean() < 2 * theirs.mean()
            if alike and np.ptp(ours) * np.ptp(theirs) > 0 and np.corrcoef(ours, theirs)[0, 1] > 0.5:
                return True
    return False
