"""Guessing what a column estimates, in what unit and for when, to be shown to the user for confirmation."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.reading.guessing.uncertainty import name_words
from sae_core.reading.table import Table

RateKind = Literal["amount", "proportion", "percent"]

_YEAR = r"(?:19|20)\d\d"
_PERCENT = {"pct", "perc", "percent", "percentage"}
_RATE = {"rate", "proportion", "prop", "share", "prevalence", "poverty", "poor", "unemployment", "uninsured"}
_SPELLED = {
    "pci": "per capita income",
    "mhi": "median household income",
    "pov": "poverty",
    "unemp": "unemployment",
    "hh": "household",
    "avg": "average",
    "prop": "proportion",
}
_CAPITALS = {"gdp", "bmi", "hiv", "sids"}
# Words that say how a figure was made, and not what it is of.
_EMPTY = {"direct", "dir", "estimate", "estimates", "est", "survey", "value", "observed", "obs", "raw", "hat", "yhat"}
_EMPTY |= {"cps", "acs", "lfs", "silc", "column", *_PERCENT}
_VAGUE = {"mean", "average", "total", "count", "rate", "proportion", "share", "cases", "events"}
_SUBJECTS = r"poverty|income|unemployment|employment|cancer|mortality|deaths|obesity|smoking|literacy|earnings|rent"
_CURRENCIES = {"$": r"\$|\bdollars\b|\busd\b", "€": r"€|\beuros?\b|\beur\b", "£": r"£|\bgbp\b"}
_MOST_NEIGHBOURS = 40


@dataclass(frozen=True)
class IndicatorGuess:
    """Each is empty where nothing says."""

    name: str = ""
    unit: str = ""
    period: str = ""


def guess_indicator(table: Table, column: str) -> IndicatorGuess:
    """From the column's label or header, and failing that the file's name."""
    label, stem = _label(table, column), PurePath(table.name).stem
    spaced = label.replace("_", " ").lower()
    unit = next((sign for sign, pattern in _CURRENCIES.items() if re.search(pattern, spaced)), "")
    if not unit and (per := re.search(r"\bper (10{2,6})\b", spaced.replace(",", ""))):
        unit = f"per {int(per[1]):,}"
    name = _name(label)
    if not name and re.search(_SUBJECTS, stem.lower()):
        name = " ".join(word for word in name_words(stem).split("_") if re.fullmatch(_SUBJECTS, word))
    period = _census_period(stem) or _period(re.sub(r"\(in \d{4} [^)]*\)", "", label)) or _period(stem)
    return IndicatorGuess(name[:1].upper() + name[1:], unit, period)


def _label(table: Table, column: str) -> str:
    """Without the E that tells an estimate from its margin: "incomeE" beside "incomeM"."""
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
        return ", ".join(part for part in parts if set(name_words(part).split("_")) - _EMPTY - _VAGUE - {""})
    words = [_SPELLED.get(word, word) for word in name_words(text).split("_") if word not in _EMPTY]
    words = [word for word in words if not word.isdigit() and word not in ("usd", "eur", "gbp")]
    if not any((len(word) > 3 and word not in _VAGUE) or word in _CAPITALS for word in words):
        return ""
    return " ".join(word.upper() if word in _CAPITALS else word for word in words)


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
    """A rate if the values fit, and percent signs, its label or a rate that closely tracks it say so."""
    values = _within_100(table, column)
    if values is None:
        return "amount"
    label = re.sub(r"\d ?%", "", _label(table, column))  # "95% CI" is a level
    words = set(name_words(label).split("_"))
    if table.numbers(column).percent or words & _PERCENT or "%" in label:
        return "percent"
    if "per" in words:
        return "amount"
    kind: RateKind = "proportion" if np.nanmax(values) <= 1 else "percent"
    if (words & _RATE or words <= {"p", "hat", "phat"}) and kind == "proportion":
        return kind
    if kind == "percent" and not (values % 1 > 0).any():  # whole numbers may be counts
        return "amount"
    if words & _RATE - {"rate"}:  # a bare "rate" above 1 may be per 1,000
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
    shares = (_RATE | _PERCENT) - {"rate"}
    named = [other for other in table.columns if other != column and set(name_words(other).split("_")) & shares]
    for other in named[:_MOST_NEIGHBOURS]:
        if (theirs := _within_100(table, other)) is not None and (both := np.isfinite(values + theirs)).sum() > 9:
            ours, theirs = values[both], theirs[both]
            alike = theirs.mean() / 2 < ours.mean() < 2 * theirs.mean()
            if alike and np.ptp(ours) * np.ptp(theirs) > 0 and np.corrcoef(ours, theirs)[0, 1] > 0.5:
                return True
    return False
