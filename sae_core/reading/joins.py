"""Guessing the keys of two tables and matching their rows by them, without ever multiplying rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Ints, Texts
from sae_core.common.notices import InputError
from sae_core.reading.cells import as_text, filled, is_ascii, loose_name, matches, spread, trim
from sae_core.reading.guessing.vocabulary import ANY_AREA, contains, name_words, phrases
from sae_core.reading.table import Table

_BETWEEN = "\x1f"
_PLAIN_LETTERS = {"ß": "ss", "ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i"}
_NUMBER = re.compile(r"(?:(?P<level>\d{3})[0-9A-Z]{2,4}US|')?0*(?P<digits>\d+)(?:\.0)?")


@dataclass(frozen=True, eq=False)
class Match:
    """The right row for each left row (-1 for none), the keys left over on each side, and the near matches.

    Near matches are always listed. Their keys count as left over unless they were applied.
    """

    rows: Ints
    left_only: tuple[str, ...]
    right_only: tuple[str, ...]
    near: tuple[tuple[str, str], ...]
    same_codes: tuple[tuple[str, str], ...] = ()  # applied, and not listed as near, where the others were not


def match_rows(left: Sequence[Texts], right: Sequence[Texts], *, near: bool = False, codes: bool = False) -> Match:
    """Match on one key column or several. Many left rows may share a right row; a blank key matches nothing."""
    if not left or len(left) != len(right):
        raise InputError("Choose the same number of key columns in both tables, at least one.", code="join-keys")
    left_parts, right_parts = ([trim(as_text(part)) for part in side] for side in (left, right))
    left_keys, right_keys = _joined(left_parts), _joined(right_parts)
    rows = _positions(left_keys, right_keys)
    found = _near_rows(left_parts, right_parts, rows)
    close = np.flatnonzero(found >= 0)
    pairs = list(zip(_shown(left_keys.take(close)), _shown(right_keys.take(found[close])), strict=True))
    safe = np.array([codes and not near and same_codes(*pair) for pair in pairs], dtype=bool)
    applied = close if near else close[safe]
    rows[applied] = found[applied]
    used = pc.is_in(right_keys, right_keys.take(rows[rows >= 0]))
    _refuse_repeats(right_keys.filter(used))
    return Match(
        rows,
        tuple(_shown(pc.unique(left_keys.filter(rows < 0).drop_null()))),
        tuple(_shown(pc.unique(right_keys.filter(pc.invert(used)).drop_null()))),
        tuple(dict.fromkeys(compress(pairs, ~safe))),
        tuple(dict.fromkeys(compress(pairs, safe))),
    )


def loose_keys(keys: pa.Array) -> pa.Array:
    """Keys without case, spacing, accents, punctuation between words, leading zeros or a Census GEO_ID prefix."""
    keys = pc.utf8_lower(keys)
    if not is_ascii(keys):
        keys = pc.replace_substring_regex(pc.utf8_normalize(keys, "NFKD"), r"[\x{300}-\x{36f}]", "")
        for letter, plain in _PLAIN_LETTERS.items():
            keys = pc.replace_substring(keys, letter, plain)
    for pattern, replacement in (
        (r"^\d{3}[0-9a-z]{2,4}us(\w)", r"\1"),
        (r"^'?0*(\d+)(?:\.0)?$", r"\1"),
        (r"(\d)[-\s.,_]+(\d)", r"\1/\2"),  # 1-23 is not 12-3
        (r"[-\s.,_'’\p{Zs}]+", ""),
    ):
        keys = pc.replace_substring_regex(keys, pattern, replacement)
    return keys


def same_codes(left: str, right: str) -> bool:
    """Whether a near match cannot be wrong: its numbers differ only in leading zeros, or in one's Census prefix."""

    def same(ours: str, theirs: str) -> bool:
        one, other = _NUMBER.fullmatch(ours), _NUMBER.fullmatch(theirs)
        if not (one and other):
            return ours == theirs
        levels = {found["level"] for found in (one, other)} - {None}
        return one["digits"] == other["digits"] and len(levels) < 2

    parts = left.split(" / "), right.split(" / ")
    return len(parts[0]) == len(parts[1]) and all(map(same, *parts))


def _joined(parts: Sequence[pa.Array]) -> pa.Array:
    """One key a row, null if any part is blank."""
    blank = pa.scalar(None, parts[0].type)
    parts = [pc.if_else(filled(part), part, blank) for part in parts]
    return pc.binary_join_element_wise(*parts, pa.scalar(_BETWEEN, parts[0].type))


def _positions(keys: pa.Array, among: pa.Array) -> Ints:
    return pc.index_in(keys, among, skip_nulls=True).fill_null(-1).to_numpy().astype(np.intp)


def _shown(keys: pa.Array) -> list[str]:
    return pc.replace_substring(keys, _BETWEEN, " / ").to_pylist()


def _near_rows(left: Sequence[pa.Array], right: Sequence[pa.Array], rows: Ints) -> Ints:
    """For unmatched left rows, the one unused right key that is loosely the same and has no rival; else -1."""
    found = np.full(len(rows), -1, dtype=np.intp)
    lost = np.flatnonzero(rows < 0)
    spare = np.setdiff1d(np.arange(len(right[0])), rows)
    if not len(lost) or not len(spare):
        return found
    spare = spare[_positions(_joined(right).take(spare), _joined(left)) < 0]
    at = _positions(_unrivalled(left, lost), _unrivalled(right, spare))
    found[lost[at >= 0]] = spare[at[at >= 0]]
    return found


def _unrivalled(parts: Sequence[pa.Array], rows: Ints) -> pa.Array:
    """The loose keys of these rows, null where different keys become the same."""
    chosen = [part.take(rows) for part in parts]
    loose = _joined([loose_keys(part) for part in chosen])
    keys = pd.DataFrame({"exact": _joined(chosen).to_pandas(), "loose": loose.to_pandas()}).drop_duplicates()
    rivals = as_text(keys["loose"][keys["loose"].duplicated()])
    return pc.if_else(pc.is_in(loose, rivals), pa.scalar(None, loose.type), loose)


def _refuse_repeats(used: pa.Array) -> None:
    counts = pc.value_counts(used)
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if len(repeated):
        raise InputError(
            "The table being joined has more than one row for some keys, so it is not clear which to use.",
            code="repeated-key",
            areas=_shown(repeated),
            advice=(
                "Keep the rows of one year or variable, spread it into columns, or add a key column that tells them "
                "apart."
            ),
        )


def guess_keys(left: Table, right: Table) -> tuple[tuple[str, str], ...]:
    """The (left, right) columns that most likely identify the right table's rows; empty if none do."""
    theirs = {column: loose_keys(pc.unique(right.arrow(column))) for column in _key_columns(right)}
    scored = []
    for column in _key_columns(left):
        ours = loose_keys(pc.unique(spread(left.arrow(column), 1000)))
        ours = ours.filter(filled(ours))
        for other, keys in theirs.items():
            shared = len(pc.unique(keys.filter(pc.is_in(keys, ours))))
            share = shared / max(min(len(ours), len(keys)), 1)
            same_name = loose_name(column) == loose_name(other)
            keylike = _is_keylike(left, column) + _is_keylike(right, other)
            if share >= 0.5 and (same_name or keylike == 2 or (keylike and share > 0.9)):
                exact = pc.is_in(spread(left.arrow(column), 200), right.arrow(other)).true_count > 0
                scored.append(((keylike, round(share, 1) + same_name / 2, exact, shared), (column, other)))
    pairs = [pair for _, pair in sorted(scored, key=lambda item: item[0], reverse=True)]
    return _identifying(right, pairs)


def _key_columns(table: Table) -> list[str]:
    """Columns without fractions, the likeliest first."""
    whole = [c for c in table.columns if not matches(spread(table.arrow(c), 200), r"^-?\d*[.,]\d*[1-9]").any()]
    return sorted(whole, key=lambda column: not _is_keylike(table, column))[:20]


def _is_keylike(table: Table, column: str) -> bool:
    if column == "column_1" and table.is_numeric(column):  # R's row numbers
        return False
    starts = phrases("id", "key", "name", "year", *ANY_AREA)
    named = contains(column, "area_id") or any(word.startswith(starts) for word in name_words(column).split("_"))
    return column == table.columns[0] or named or not table.is_numeric(column)


def _identifying(right: Table, pairs: list[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    """The best pair whose right column has no repeats, or else as few pairs as tell the right rows apart."""

    def distinct(chosen: list[tuple[str, str]]) -> float:
        keys = _joined([right.arrow(other) for _, other in chosen]).drop_null()
        return len(pc.unique(keys)) / max(len(keys), 1)

    likely = [pair for pair in pairs if _is_keylike(right, pair[1])] or pairs
    for pair in likely:
        if distinct([pair]) == 1:
            return (pair,)
    chosen = likely[:1]
    for pair in likely[1:]:
        fresh = all(pair[0] != one[0] and pair[1] != one[1] for one in chosen)
        if fresh and distinct([*chosen, pair]) > distinct(chosen):
            chosen.append(pair)
    return tuple(chosen)
