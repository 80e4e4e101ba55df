"""How numbers are written: signs, units and separators, and the evidence for a decimal point or comma."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec.structs import replace

from sae_core.common.arrays import Floats, Mask
from sae_core.reading.cells import filled, is_ascii, matches, spread
from sae_core.reading.layout.options import Decimal, Layout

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
    (r"^([\d., ]*[.,](?:\d?[1-9]|[1-9]0|\d{3,}[1-9])|0[.,]\d+)-$", r"-\1"),  # but 2,500- and 10.0- are bottom codes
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
    if not is_ascii(changed):
        wide = matches(changed, "[０-９]")  # only these: folding all would turn a footnote's ¹ into a digit
        changed = pc.if_else(wide, pc.utf8_normalize(changed, "NFKC"), changed)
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
        if most == least or (most == 1 and self.either > 2) or most < self.either / 15:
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


def points_may_be_decimal(stripped: pa.Array) -> bool:
    """Whether a column has cells like 1.234, and none like 1.234,5 to show that its points group thousands."""
    return bool(could_be_either(stripped, ".").any() and not matches(stripped, r"\..*[.,]").any())


def settle_decimal(columns: Iterable[pa.Array], layout: Layout) -> Layout:
    """The layout with the decimal mark of the whole table, which stays None if the columns are silent or disagree."""
    samples = [spread(column, 500) for column in columns]
    found = [weigh(sample) for sample in samples]
    firm = {one.decimal for one in found if max(one.points, one.commas) > 1} - {None}
    total = Evidence(*(sum(getattr(one, part) for one in found) for part in ("points", "commas", "either")))
    marks = firm or {total.decimal}
    decimal = next(iter(marks)) if len(marks) == 1 else None
    if (
        decimal == ","
        and layout.delimiter == ","
        and (not firm or any(points_may_be_decimal(bare(s)) for s in samples))
    ):
        decimal = None
    return replace(layout, decimal=decimal, some_decimal_commas="," in firm)
