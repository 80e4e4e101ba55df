"""From a column of text to numbers, with every cell that is not a number accounted for."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.arrays import Floats, Mask
from sae_core.notices import InputError
from sae_core.reading import codes, notation
from sae_core.reading.cells import filled, matches, shorten, spread, to_mask
from sae_core.reading.layout import Decimal, Layout


@dataclass(frozen=True, eq=False)
class Special:
    """The rows that hold one kind of symbol or code instead of a number; `meaning` is a plain sentence."""

    meaning: str
    rows: Mask


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as numbers. `values` is NaN where blank, unreadable or special, and 0 where controlled."""

    values: Floats
    unreadable: Mask
    controlled: Mask
    special: tuple[Special, ...] = ()
    percent: bool = False

    def __post_init__(self) -> None:
        for array in (self.values, self.unreadable, self.controlled, *(kind.rows for kind in self.special)):
            array.setflags(write=False)


def mostly_numbers(text: pa.Array) -> bool:
    """Whether numbers outnumber words; blanks and missing-value symbols count for neither."""
    sample = spread(text.filter(filled(text)))
    numbers = notation.looks_numeric(sample)
    return bool(numbers.sum() > (~numbers & ~matches(sample, codes.ANY_SYMBOL)).sum())


def read_numbers(text: pa.Array, column: str, layout: Layout) -> Numbers:
    """Read trimmed cells as numbers."""
    present = filled(text)
    values, percent = _plain_values(text, present, layout), False
    if values is None:
        stripped = notation.bare(text)
        decimal = layout.decimal or _column_decimal(text, stripped, column, layout)
        values = notation.to_floats(stripped, decimal)
        values[_wrong_mark(stripped, values, decimal)] = np.nan
        percent = _keep_one_unit(text, values)
    values[np.isinf(values)] = np.nan
    unread = present & np.isnan(values)
    controlled = (values == codes.CONTROLLED_CODE) | to_mask(pc.equal(text, codes.CONTROLLED_SYMBOL))
    values[controlled] = 0.0
    special = (*_symbols(text, unread), *_codes(values))
    for kind in special:
        values[kind.rows] = np.nan
        unread &= ~kind.rows
    return Numbers(values, unread & ~controlled, controlled, special, percent)


def _plain_values(text: pa.Array, present: Mask, layout: Layout) -> Floats | None:
    """The quick way, for a column of nothing but plain numbers and blanks."""
    if layout.decimal == "," or (layout.decimal is None and not layout.points_are_decimal):
        return None
    values = np.full(len(text), np.nan)
    try:
        values[present] = text.filter(present).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values


def _column_decimal(text: pa.Array, stripped: pa.Array, column: str, layout: Layout) -> Decimal:
    """The decimal mark of a column in a file that does not settle it."""
    found = notation.weigh(text).decimal
    stored = layout.format != "text"
    if found == "," and (stored or layout.delimiter == ",") and notation.points_may_be_decimal(stripped):
        doubtful = notation.could_be_either(stripped, ".")
    elif found == "." and stored and _only_doubtful_commas(stripped):  # stored numbers say nothing of typed commas
        doubtful = notation.could_be_either(stripped, ",")
    elif found:
        return found
    else:
        doubtful = notation.could_be_either(stripped, "," if layout.points_are_decimal else "")
    if not doubtful.any():
        return "."
    first = int(doubtful.argmax())
    digits = stripped[first].as_py()
    raise InputError(
        f"In column '{column}', {shorten(text[first].as_py())} could be {digits.replace(',', '').replace('.', '')} "
        f"or {digits.replace(',', '.')} (a decimal), and nothing in the file settles it. "
        "Say whether the decimal mark is a point or a comma.",
        code="ambiguous-decimal",
        column=column,
    )


def _only_doubtful_commas(stripped: pa.Array) -> bool:
    with_comma = stripped.filter(matches(stripped, ","))
    return len(with_comma) > 0 and bool(notation.could_be_either(with_comma).all())


def _wrong_mark(stripped: pa.Array, values: Floats, decimal: Decimal) -> Mask:
    """Cells like 1,105 among many like 1.099: the wrong decimal mark, rather than a value a thousand times larger."""
    grouped = notation.could_be_either(stripped, "," if decimal == "." else ".")
    others = np.abs(values[~grouped & np.isfinite(values)])
    if not grouped.any() or len(others) < 2 * grouped.sum() or np.mean(others % 1 > 0) < 0.5:
        return np.zeros(len(values), dtype=bool)
    return grouped & (np.abs(values) / 30 > others.max())


def _keep_one_unit(text: pa.Array, values: Floats) -> bool:
    """Whether the column is in percent. Where 12% and 0.12 are mixed, the rarer kind is blanked as unreadable."""
    signed = to_mask(pc.match_substring(text, "%")) & ~np.isnan(values)
    unsigned = ~signed & ~np.isnan(values) & (values != 0) & ~np.isin(values, [*codes.API_CODES, codes.CONTROLLED_CODE])
    percent = bool(signed.any() and signed.sum() >= unsigned.sum())
    values[unsigned if percent else signed] = np.nan
    return percent


def _symbols(text: pa.Array, unread: Mask) -> list[Special]:
    if not unread.any():
        return []
    left, found = unread.copy(), []
    for pattern, meaning in codes.SYMBOLS.items():
        rows = left.copy()
        rows[left] = matches(text.filter(left), f"(?i)^(?:{pattern})$")
        left &= ~rows
        if rows.any():
            found.append(Special(meaning, rows))
    return found


def _codes(values: Floats) -> list[Special]:
    negative = set(np.unique(values[values < 0]).tolist())
    meanings = dict(codes.API_CODES)
    if len(negative - set(meanings)) == 1:
        meanings |= codes.FILLER_CODES
    return [Special(meaning, values == code) for code, meaning in meanings.items() if code in negative]
