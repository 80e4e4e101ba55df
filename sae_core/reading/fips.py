"""Telling whether a set of ids are the FIPS codes of US states or counties."""

import re
from collections.abc import Callable

import pyarrow as pa

_UNUSED = {"03", "07", "14", "43", "52"}
_STATES = {f"{code:02}" for code in (*range(1, 57), 60, 66, 69, 72, 78)} - _UNUSED


def _codes(ids: pa.Array, pattern: str, digits: int) -> set[str]:
    return {found[1].zfill(digits) for text in ids.to_pylist() if (found := re.fullmatch(pattern, text))}


def state_codes(ids: pa.Array) -> set[str]:
    """The states among distinct ids, or none if the ids could as well be a plain numbering.

    Small numbers are states only if there are many and they skip the codes that no state has.
    """
    named = _codes(ids, r"04000\d\dUS(\d\d)", 2) & _STATES
    if 2 * len(named) >= len(ids):
        return named
    codes = _codes(ids, r"(\d\d?)(?:000)?", 2) - {"00"}
    if len(codes) < 0.9 * len(ids) or not codes <= _STATES:
        return set()
    skipped = sum(min(codes) < unused < max(codes) for unused in _UNUSED)
    padded = bool(_codes(ids, r"(0\d)", 2))
    return codes if skipped >= 2 and len(codes) >= (10 if padded else 25) else set()


def county_codes(ids: pa.Array, known: Callable[[], set[str]]) -> set[str]:
    """The counties among distinct ids, or none unless nearly all are counties; `known` gives every county's code."""
    named = _codes(ids, r"05000\d\dUS(\d{5})", 5)
    if 2 * len(named) >= len(ids):
        return named & known()
    codes = {code for code in _codes(ids, r"(\d{4,5})", 5) if not code.endswith("000")}
    if len(codes) < max(0.7 * len(ids), 3):
        return set()
    counties = codes & known()
    return counties if len(counties) >= 0.85 * len(codes) else set()
