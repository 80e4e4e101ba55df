"""Marks in a column of numbers: symbols and codes in place of a number, and flags after one, as in '22.8 u'.

The symbols and codes are those of the Census Bureau's "Notes on ACS Estimate and Annotation Values".
"""

import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Mask
from sae_core.reading.cells import filled, matches, to_mask
from sae_core.reading.numbers.notation import looks_numeric

CONTROLLED_SYMBOL = "*****"
CONTROLLED_CODE = -555555555
_NO_MARGIN = "too few sample cases to compute a margin of error"
_OPEN_MARGIN = "no margin of error, because the median falls in an open-ended interval"
_NOT_SHOWN = "too few sample cases to show the figure"
_NOT_APPLICABLE = "not applicable or not available"
API_CODES = {
    code: f"{code} is the Census Bureau's code for: {meaning}."
    for code, meaning in {
        -666666666: "too few sample cases to compute an estimate",
        -222222222: _NO_MARGIN,
        -333333333: _OPEN_MARGIN,
        -888888888: _NOT_APPLICABLE,
        -999999999: _NOT_SHOWN,
    }.items()
}
FILLER_CODES = {
    code: f"{code} was taken as a code for a missing value, because the column holds no other negative number."
    for code in (-999, -9999, -99999, -999999)
}
TOP_CODE = "A top code such as '250,000+' gives only a lower bound, not an estimate."
BOTTOM_CODE = (
    "A bottom code such as '2,500-' or '<5' gives only an upper bound, not an estimate. "
    "If a negative number is meant, put the minus sign in front."
)
RANGE = r"^(?P<low>\d{1,6}) ?(?:[-–]|to) ?(?P<high>\d{1,6})$"
RANGE_CODE = "A range such as '1-9' stands for a count that was withheld."
EUROSTAT_FLAGS = "b?c?d?e?f?i?n?p?r?s?u?z?"  # several are written together, in this order
# Offices' marks for a figure that they withhold. Each is tried on the whole cell, ignoring case.
WITHHELD = (
    r"[!#~^†‡§/·•]{1,3}|\*{4}|\.{4}|_{1,3}|[cfsuz]|x{2,3}|n\.?[dprs]\.?|n/[dr]|s/?[di]|dsu|dna|ds|supp?\.?"
    r"|: ?[a-z]{1,3}|: ?@[a-z]|[(\[](?:[abefhlnprwyz*!#~:-]|low)[)\]]"
    r"|[(\[]?(?:unreliable|unstable|unavailable|redacted|masked|censored|(?:data )?suppressed|no data(?: available)?"
    r"|insufficient data|data not available|not (?:reported|published|shown|calculated|reliable))[)\]]?"
)
# Each pattern is tried on the whole cell, ignoring case.
SYMBOLS = {
    r"[-‐‑–—−]{1,3}": "A dash stands for no figure; in Census Bureau tables, too few sample cases for an estimate.",
    r"\*\*": f"'**' is the Census Bureau's symbol for: {_NO_MARGIN}.",
    r"\*\*\*": f"'***' is the Census Bureau's symbol for: {_OPEN_MARGIN}.",
    r"N": f"'N' is the Census Bureau's symbol for: {_NOT_SHOWN}.",
    r"\(X\)": f"'(X)' is the Census Bureau's symbol for: {_NOT_APPLICABLE}.",
    r"[$£€]?\d[\d,. ]*\+|(?:>=?|≥)\s*[$£€]?[\d,. ]+%?|median\+": TOP_CODE,
    r"[$£€]?\d[\d,. ]*-|(?:<=?|≤)\s*[$£€]?[\d,. ]+%?|median-": BOTTOM_CODE,
    r"\*|[(\[][cdsux][)\]]|x|suppressed|withheld|confidential": (
        "A mark such as '*', 'x' or '(D)' stands for a figure that was withheld."
    ),
    r"#?n[/.]?a\.?|\(na\)|<na>|-?nan|null|none|nil|missing|unknown|not (?:available|applicable)|\\N|\.{1,3}|…|:|\?"
    r"|\.[a-z]": "A word or mark such as 'NA', 'null' or '.' stands for a missing value.",
    r"#(?:div/0!|value!|ref!|num!|null!|name\?)": (
        "A spreadsheet error such as '#DIV/0!' stands where a formula gave no value."
    ),
}
CERTAIN_SYMBOL = "(?i)^(?:" + "|".join([*SYMBOLS, r"\*{5}"]) + ")$"  # not, like F, just as well a category
ANY_SYMBOL = f"{CERTAIN_SYMBOL}|^(?:{WITHHELD})$"
_WORDS = "unreliable|provisional|preliminary|revised|estimated?"
_FLAG = (
    rf" +{EUROSTAT_FLAGS}| *(?:[eprsuA-EPRU]|[ᵉᵖʳᴱᴬᴮᶜᴰ]|\*{{1,3}}|[†‡§#!^~]{{1,2}})"
    rf"|(?i:(?: *[(\[](?:[a-jln-z](?:, ?[a-z])*|note ?\d+|{_WORDS})[)\]])+| +(?:{_WORDS}))"
)
_FLAGGED = rf"^(?P<number>.*\d(?: ?%)?)(?P<flag>{_FLAG})$"


# Flags after a number, as in '22.8 u' and '10.8E'.
# Only the flags that offices use are known, so that a slip (1O.4, 10.O) or a unit (5k, 3 bn, 5 kg) is never one.


def split_flags(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The cells without their flags, and the flags: blank where a cell is not a number with one."""
    blank = pa.repeat(pa.scalar("", text.type), len(text))
    rows = ~to_mask(pc.ascii_is_decimal(pc.utf8_slice_codeunits(text, -1)))
    rows[rows] = matches(text.filter(rows), r"\d.*[^%]$")
    if not rows.any():
        return text, blank
    parts = pc.extract_regex(text.filter(rows), _FLAGGED)
    numbers, flags = parts.field("number"), pc.utf8_trim_whitespace(parts.field("flag"))
    known = filled(flags) & looks_numeric(numbers) & ~matches(flags, "^bn$")
    if not _graded(flags, int(matches(text, r"\d").sum())):
        known &= ~matches(flags, "^[A-D]$")
    rows[rows] = known
    mask = pa.array(rows)
    return (
        pc.replace_with_mask(text, mask, numbers.filter(known)),
        pc.replace_with_mask(blank, mask, flags.filter(known)),
    )


def _graded(flags: pa.Array, figures: int) -> bool:
    """Whether most figures are graded A to E, as by Statistics Canada. Alone, 2A is a code and 2B billions."""
    return bool(2 * matches(flags, "^[A-E]$").sum() > figures and matches(flags, "^[ACD]$").any())


def looks_flagged(text: pa.Array) -> Mask:
    """Cells that are flagged figures beyond doubt: not a code like 12E, nor a year in a header like '2021 p'."""
    return filled(split_flags(text)[1]) & ~matches(text, r"^\d+[A-Za-z]$|^(?:19|20)\d\d\D")
