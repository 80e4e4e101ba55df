"""How numbers are written: signs, units and separators, and the evidence for a decimal point or comma."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.arrays import Floats, Mask
from sae_core.reading.cells import filled, matches, spread
from sae_core.reading.layout import Decimal

_CURRENCY = r"(?:(?:US|CA|AU|NZ|[ACR])?\p{Sc}|USD|EUR|GBP|CAD|AUD|CHF|kr\.?|zł|Kč)"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_REWRITES = (
    (r"[−–‐‑－]", "-"),
    (r"[\p{Zs}'’]+", " "),
    (r"^(?:±|\+/?-) ?", ""),
    (rf"^([-+(]?) ?{_CURRENCY} ?", r"\1"),
    (rf" ?(?:{_CURRENCY}|%)(\)?)$", r"\1"),
    (r"^\( ?([\d.,][^()]*?) ?\)$", r"-\1"),
    (r"^- ", "-"),
)
_PLAIN = r"^[-+]?[\d.,]*$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def _number_pattern(decimal: Decimal) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = (
        rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?: \d{{3}})+)"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"  # lakhs and crores
    )
    return rf"^[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+){_EXPONENT}$"


_NUMBER = {".": _number_pattern("."), ",": _number_pattern(",")}


def bare(text: pa.Array) -> pa.Array:
    """Cells without currency, percent and ± signs, and with one spelling of minus and of space."""
    dressed = ~matches(text, _PLAIN)
    if not dressed.any():
        return text
    changed = text.filter(dressed)
    for pattern, replacement in _REWRITES:
        changed = pc.replace_substring_regex(changed, pattern, replacement, max_replacements=-1)
    return pc.replace_with_mask(text, pa.array(dressed), changed)


def looks_numeric(text: pa.Array) -> Mask:
    """Which cells are numbers under either decimal mark."""
    return matches(bare(text), "|".join(_NUMBER.values()))


def could_be_either(stripped: pa.Array, mark: str = "") -> Mask:
    """Which cells are like 1,234 or 1.234; with `mark`, only those that hold it."""
    return matches(stripped, _EITHER.replace("[.,]", f"[{mark or '.,'}]"))


def to_floats(stripped: pa.Array, decimal: Decimal) -> Floats:
    """The value of each bare cell, or NaN where it is no number with this decimal mark."""
    valid = matches(stripped, _NUMBER[decimal])
    digits = stripped.filter(valid)
    for old, new in ((" ", ""), ("," if decimal == "." else ".", ""), (",", ".")):
        digits = pc.replace_substring(digits, old, new)
    values = np.full(len(stripped), np.nan)
    values[valid] = digits.cast(pa.float64()).to_numpy()
    return values


@dataclass(frozen=True)
class Evidence:
    """How many cells speak for a decimal point, how many for a comma, and how many could be either."""

    points: int = 0
    commas: int = 0
    either: int = 0

    @property
    def decimal(self) -> Decimal | None:
        """The mark that the cells settle on. One slip, like 12,34 among many cells like 1,234, settles nothing."""
        most, least = max(self.points, self.commas), min(self.points, self.commas)
        if most == least or (most == 1 and self.either > 2):
            return None
        if most < self.either / 50:
            return None
        return "." if self.points > self.commas else ","


def weigh(text: pa.Array) -> Evidence:
    """The evidence in one column; a column that is mostly words gives none."""
    if not matches(text, "[.,]").any():
        return Evidence()
    stripped = bare(text)
    point, comma = matches(stripped, _NUMBER["."]), matches(stripped, _NUMBER[","])
    if 4 * (point | comma).sum() < filled(text).sum():
        return Evidence()
    either = could_be_either(stripped)
    weight = 1 + matches(stripped, "[., ].*[.,]")  # two separators in the right places are no slip
    points, commas = int(weight[point & ~comma].sum()), int(weight[comma & ~point].sum())
    if either.any():
        points += int((either & matches(text, r"^[-(]?[$£][^.]*$")).sum())
        if matches(stripped, r"^-?[1-9]\d{0,2}$").sum() > 1:
            # Beside a plain 987, the last zero of 12,340 would not be written if it were a decimal.
            points += int(matches(stripped, r"^-?[1-9]\d{0,2},\d\d0$").sum())
    return Evidence(points, commas, int(either.sum()))


def settle_decimal(columns: Iterable[pa.Array], points_are_decimal: bool) -> Decimal | None:
    """The decimal mark of a whole table, or None if its columns are silent or disagree."""
    found = [weigh(spread(column, 500)) for column in columns]
    firm = {one.decimal for one in found if max(one.points, one.commas) > 1} - {None}
    if firm:
        return firm.pop() if len(firm) == 1 else None
    total = Evidence(*(sum(getattr(one, part) for one in found) for part in ("points", "commas", "either")))
    return None if points_are_decimal and total.decimal == "," else total.decimal
