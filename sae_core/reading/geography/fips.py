"""The FIPS codes of US states and counties: recognising them, joining their parts, and their names and outlines."""

import gzip
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from typing import Literal

import msgspec
import numpy as np
import pandas as pd

from sae_core.common.arrays import Texts
from sae_core.common.assets import ASSETS
from sae_core.reading.cells import matches, spread
from sae_core.reading.table import Table

Level = Literal["states", "counties"]

_UNUSED = {"03", "07", "14", "43", "52"}
_STATES = {f"{code:02}" for code in (*range(1, 57), 60, 66, 69, 72, 78)} - _UNUSED
_MOST_CODES = 4000
_CODE_WORDS = r"(?:fips|fp|ansi|code|cd|id|a)*(?:\d\d)?"
# The parts of a code: what their columns are called, and their digits.
_PARTS = (("state|st", 2), ("county|cnty|cty|cou|co", 3), ("(?:census)?tract(?:ce)?", 6))


class OtherCodes(msgspec.Struct):
    """County codes from before or after 2017, and those of 2017 whose land they cover."""

    codes: list[str]
    instead_of: list[str]


class _Place(msgspec.Struct):
    id: str
    properties: dict[str, str]


class _Gazetteer(msgspec.Struct):
    features: list[_Place]
    other_codes: list[OtherCodes] = []


@dataclass(frozen=True, eq=False)
class Fips:
    level: Level
    codes: Texts  # each row's, in full; blank where its id is no such code
    known_in_2017: bool  # whether that year's codes alone are enough to tell

    @cached_property
    def names(self) -> Texts:
        return _looked_up(self.codes, lambda code: _names(self.level).get(code, ""))

    @cached_property
    def states(self) -> Texts:
        return _looked_up(self.codes, lambda code: _names("states").get(code[:2], ""))


def packed_boundaries(level: Level) -> bytes:
    return gzip.decompress((ASSETS / "boundaries" / f"us_{level}.geojson.gz").read_bytes())


@cache
def _gazetteer(level: Level) -> _Gazetteer:
    return msgspec.json.decode(packed_boundaries(level), type=_Gazetteer)


@cache
def _names(level: Level) -> dict[str, str]:
    return {place.id: place.properties["name"] for place in _gazetteer(level).features}


def other_codes() -> set[str]:
    """The county codes that 2017 did not have."""
    return {code for each in _gazetteer("counties").other_codes for code in each.codes}


def codes_to_draw(fips: Fips) -> set[str]:
    """The states among the codes; or all counties of their states, old or new as the codes are."""
    used = set(fips.codes) & _names(fips.level).keys()
    if fips.level == "states":
        return used
    drawn, states = _names("counties").keys() - other_codes(), {code[:2] for code in used}
    for each in _gazetteer("counties").other_codes:
        if used.intersection(each.codes):
            drawn = (drawn | set(each.codes)) - set(each.instead_of)
    return used | {code for code in drawn if code[:2] in states}


def recognise(ids: Texts) -> Fips | None:
    """None unless the ids are surely the codes of states or of counties."""
    if len(pd.unique(ids[: 2 * _MOST_CODES])) >= _MOST_CODES:  # soon settled for a long table
        return None
    distinct = pd.unique(ids).tolist()
    if not 0 < len(distinct) < _MOST_CODES:
        return None
    if states := _state_codes(distinct):
        return Fips("states", _looked_up(ids, lambda text: states.get(text, "")), True)
    counties, prefixed = _county_codes(distinct)
    codes = set(counties.values())

    def enough(known: set[str]) -> bool:
        return bool(known) and (prefixed or len(known) >= 0.85 * len(codes))

    if not codes or not enough(known := codes & _names("counties").keys()):
        return None
    return Fips("counties", _looked_up(ids, lambda text: counties.get(text, "")), enough(known - other_codes()))


def code_parts(table: Table) -> tuple[str, ...]:
    """The columns of a state's code, a county's within it and perhaps a tract's; none without the first two."""
    found: list[str] = []
    for words, digits in _PARTS:
        pattern = re.compile(rf"(?:fips)?(?:{words}){_CODE_WORDS}")
        named = [name for name in table.columns if pattern.fullmatch(re.sub(r"[\W_]+", "", name.lower()))]
        coded = [name for name in named if matches(spread(table.arrow(name)), rf"^\d{{1,{digits}}}$").mean() > 0.8]
        if not coded:
            break
        found.append(coded[0])
    return tuple(found) if len(found) > 1 else ()


def joined_code(parts: Sequence[Texts]) -> Texts:
    """1 and 1 make 01001. Blank where a part is."""
    padded = [
        _looked_up(part, partial(_padded, digits=digits)) for part, (_, digits) in zip(parts, _PARTS, strict=False)
    ]
    return np.where(np.logical_or.reduce([part == "" for part in parts]), "", reduce(np.add, padded))


def _padded(code: str, digits: int) -> str:
    return code.zfill(digits)


def _looked_up(keys: Texts, find: Callable[[str], str]) -> Texts:
    at, distinct = pd.factorize(keys)
    return np.array([find(key) for key in distinct], dtype=object)[at]


def _codes(ids: list[str], pattern: str, digits: int) -> dict[str, str]:
    match = re.compile(pattern).fullmatch
    return {text: found[1].zfill(digits) for text in ids if (found := match(text.strip()))}


def _state_codes(ids: list[str]) -> dict[str, str]:
    """Small numbers are states only if there are many and they skip the codes that no state has."""
    named = {text: code for text, code in _codes(ids, r"04000\d\dUS(\d\d)", 2).items() if code in _STATES}
    if 2 * len(named) >= len(ids):
        return named
    found = _codes(ids, r"(\d\d?)(?:000)?", 2)
    codes = set(found.values()) - {"00"}
    if len(codes) < 0.9 * len(ids) or not codes <= _STATES:
        return {}
    skipped = sum(min(codes) < unused < max(codes) for unused in _UNUSED)
    padded = bool(_codes(ids, r"(0\d)", 2))
    return found if skipped >= 2 and len(codes) >= (10 if padded else 25) else {}


def _county_codes(ids: list[str]) -> tuple[dict[str, str], bool]:
    """The ids that have a county code's form, and whether they have the Census Bureau's prefix for one."""
    named = _codes(ids, r"05000\d\dUS(\d{5})", 5)
    if 2 * len(named) >= len(ids):
        return named, True
    found = {text: code for text, code in _codes(ids, r"(\d{4,5})", 5).items() if not code.endswith("000")}
    return found if len(set(found.values())) >= max(0.7 * len(ids), 3) else {}, False
