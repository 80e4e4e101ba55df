"""From a column of text to numbers, with every cell that is not a number accounted for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import among, filled, matches, shorten, spread, to_mask
from sae_core.reading.layout.options import Decimal, Layout
from sae_core.reading.numbers import marks as codes
from sae_core.reading.numbers import notation
from sae_core.reading.numbers.marks import looks_flagged, split_flags

_BOUNDS = {codes.TOP_CODE: "top-coded", codes.BOTTOM_CODE: "bottom-coded", codes.RANGE_CODE: "a range"}
_BRACKETED = "A figure in brackets is read as negative, as in accounts."
_FEW_VALUES = 6  # a column with no more different numbers than this may be one of categories
_POUNDS_OR_DOLLARS = re.compile(r"(?i)£|(?<![a-z])(?:US|CA?|AU?|NZ)?\$(?![a-z])|\b(?:dollars|pounds|usd|gbp)\b")


@dataclass(frozen=True, eq=False)
class Special:
    """The rows that hold one kind of symbol, code or flag.

    `meaning` is a plain sentence, and `note` a few words to follow the column's name in each area's note.
    """

    meaning: str
    rows: Mask
    note: str = ""

    def notice(self, column: str, areas: tuple[str, ...]) -> Notice:
        message = f"“{column}”: {self.meaning}"
        if bound := _BOUNDS.get(self.meaning):
            message += " It is treated as missing, so a model can put the area on the wrong side of that bound."
            return Notice(
                "bound-only", message, "warning", column, areas, f"{column} is {bound}: the bound is not used"
            )
        if self.meaning == _BRACKETED:
            message += " Some offices bracket figures that are unreliable: if so, remove the brackets."
            return Notice("bracketed", message, "warning", column, areas, f"{column} is in brackets: read as negative")
        return Notice("special-value", message, "info", column, areas, self.note and f"{column} {self.note}")


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as numbers. `values` is NaN where blank, unreadable or a symbol, and 0 where controlled."""

    values: Floats
    unreadable: Mask
    controlled: Mask
    special: tuple[Special, ...] = ()
    percent: bool = False

    def __post_init__(self) -> None:
        for array in (self.values, self.unreadable, self.controlled, *(kind.rows for kind in self.special)):
            array.setflags(write=False)


def mostly_numbers(text: pa.Array, missing: Sequence[str] = ()) -> bool:
    """Whether numbers outnumber words; blanks and missing-value symbols count for neither.

    F, 5-9 and 2 b could be categories, so they count as words unless the column has many different numbers.
    """
    sample = spread(text.filter(filled(text)))
    sample = sample.filter(~among(sample, missing))
    numbers = notation.looks_numeric(sample)
    words = ~numbers & ~matches(sample, codes.CERTAIN_SYMBOL)
    if numbers.sum() > words.sum():
        return True
    numbers |= looks_flagged(sample)
    words &= ~numbers & ~matches(sample, codes.ANY_SYMBOL) & ~matches(sample, codes.RANGE)
    figures = sample.filter(numbers)
    measured = len(pc.unique(figures)) > _FEW_VALUES or matches(figures, r"\d[.,]\d|\d{3}").any()
    return bool(measured and numbers.sum() > words.sum())


def read_numbers(text: pa.Array, column: str, layout: Layout) -> Numbers:
    """Read trimmed cells as numbers."""
    text, named = _without_named(text, layout.missing)
    present = filled(text)
    values, percent, flagged = _plain_values(text, present, layout), False, []
    if values is None:
        figures, flags = split_flags(text)
        stripped = notation.bare(figures)
        decimal = layout.decimal or _column_decimal(figures, stripped, column, layout)
        values = notation.to_floats(stripped, decimal)
        values[_wrong_mark(stripped, values, decimal)] = np.nan
        percent = _keep_one_unit(figures, values)
        flagged = [
            Special(f"The figure has the publisher's flag '{flag}', and is used as it is.", rows, f"is flagged {flag}")
            for flag, rows in _by_text(flags, filled(flags) & np.isfinite(values))
        ]
        if (bracketed := to_mask(pc.starts_with(figures, "(")) & (values < 0)).any():
            flagged.append(Special(_BRACKETED, bracketed))
    values[np.isinf(values)] = np.nan
    unread = present & np.isnan(values)
    controlled = (values == codes.CONTROLLED_CODE) | to_mask(pc.equal(text, codes.CONTROLLED_SYMBOL))
    values[controlled] = 0.0
    absent = (*named, *_symbols(text, unread), *_ranges(text, unread, values), *_codes(values))
    for kind in absent:
        values[kind.rows] = np.nan
        unread &= ~kind.rows
    return Numbers(values, unread & ~controlled, controlled, (*absent, *flagged), percent)


def _by_text(text: pa.Array, rows: Mask) -> list[tuple[str, Mask]]:
    """These rows, parted by what they hold."""
    return [(cell, rows & to_mask(pc.equal(text, cell))) for cell in pc.unique(text.filter(rows)).to_pylist()]


def _without_named(text: pa.Array, marks: Sequence[str]) -> tuple[pa.Array, list[Special]]:
    """The cells with the user's own marks blanked. A mark of -9 stands for -9.0 too."""
    zeros = ("", ".0", ".00", ",0", ",00")
    named = among(text, [mark + end for mark in marks for end in zeros if not end or mark.lstrip("-").isdigit()])
    if not named.any():
        return text, []
    found = [
        Special(f"'{mark}' is read as a missing value, at your request.", rows, f"is marked {mark}")
        for mark, rows in _by_text(text, named)
    ]
    return pc.if_else(named, pa.scalar("", text.type), text), found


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
    if not found and _money_in_thousands(stripped, f"{column} {dict(layout.labels).get(column, '')}", layout):
        return "."
    first = int(doubtful.argmax())
    digits = stripped[first].as_py()
    raise InputError(
        f"In column '{column}', {shorten(text[first].as_py())} could be {digits.replace(',', '').replace('.', '')} or "
        f"{digits.replace(',', '.')} (a decimal), and nothing in the file settles it.",
        code="ambiguous-decimal",
        column=column,
        advice="Say whether the decimal mark is a point or a comma.",
    )


def _money_in_thousands(stripped: pa.Array, header: str, layout: Layout) -> bool:
    """Whether the header names a currency that is written 34,000, in a file with no sign of decimal commas."""
    if layout.delimiter == ";" or layout.some_decimal_commas or notation.could_be_either(stripped, ".").any():
        return False
    return bool(_POUNDS_OR_DOLLARS.search(header.replace("_", " ")))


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
    left[left] = matches(text.filter(left), f"(?i)^(?:{codes.WITHHELD})$")
    return found + [
        Special(f"'{mark}' is read as a mark for a figure that is withheld or missing.", rows, f"is marked {mark}")
        for mark, rows in _by_text(text, left)
    ]


def _ranges(text: pa.Array, unread: Mask, values: Floats) -> list[Special]:
    """Cells like 1-9 among counts. Among decimals, 3-4 is more likely a slip for 3.4."""
    if not unread.any() or (values > np.floor(values)).any():
        return []
    rows = unread.copy()
    rows[unread] = matches(text.filter(unread), codes.RANGE)
    ends = pc.extract_regex(text.filter(rows), codes.RANGE)
    rows[rows] = to_mask(pc.less(ends.field("low").cast(pa.int64()), ends.field("high").cast(pa.int64())))
    return [Special(codes.RANGE_CODE, rows)] if rows.any() else []


def _codes(values: Floats) -> list[Special]:
    negative = set(np.unique(values[values < 0]).tolist())
    meanings = dict(codes.API_CODES)
    if len(negative - set(meanings)) == 1:
        meanings |= codes.FILLER_CODES
    return [Special(meaning, values == code) for code, meaning in meanings.items() if code in negative]
