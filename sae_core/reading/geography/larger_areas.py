"""Finding the rows that are totals or larger areas among smaller ones, by their FIPS, GSS or NUTS codes or names."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Mask
from sae_core.reading.cells import matches, to_mask
from sae_core.reading.table import Table

_GSS = re.compile(r"[EWSNK]\d{8}")
_NUTS = re.compile(r"[A-Z]{2}[0-9A-Z]{0,3}")
# The first three characters of a GSS code say what kind of area it is. From the largest kind down:
_GSS_LEVELS = (
    "E92 W92 S92 N92",
    "E12 E15 E40",
    "E11 E13 E47",
    "E10 E06 E07 E08 E09 W06 S12 N09",
    "E02 W02 S02 E05 W05 S13 N08",
    "E01 W01 S01",
    "E00 W00 S00 N00",
)
_GSS_LEVEL = {kind: level for level, kinds in enumerate(_GSS_LEVELS) for kind in kinds.split()}
_OTHER_GSS_LEVEL = 2  # constituencies, health areas and the like lie within regions
TOTAL = (
    r"(?i)^(?:(?:grand |sub-?)?totals?(?:[:,(].*| (?:all|for|of)\b.*| \(.*)?|.*[ ,(]totals?\)?|totale|insgesamt|gesamt"
    r"|all (?:areas|counties|states|places|towns|districts|regions)|statewide|nationwide"
    r"|national|nacional|total (?:nacional|general|geral)|totaal|ensemble|overall|sum)$"
)
_MOST_REGIONS = 20
_GEO_ID = r"^\d{3}[0-9A-Z]{2,4}US"
# Census summary levels from the largest area down: nation, region, division, state, county. All others are smaller.
_LEVELS = ("010", "020", "030", "040", "050")


def is_gss(codes: Sequence[str]) -> bool:
    return 2 * len(list(filter(_GSS.fullmatch, codes))) > len(codes)


def parent_codes(codes: Sequence[str]) -> set[str]:
    """Among distinct codes, those of larger areas. Serial numbers have none, though 1 is the start of 12."""
    if is_gss(codes):
        return _gss_parents([code for code in codes if _GSS.fullmatch(code)])
    if len(numbers := [code for code in codes if code.isascii() and code.isdigit()]) > 0.8 * len(codes):
        return _shorter_parents(numbers) | _zero_filled_parents(numbers)
    if len(nuts := list(filter(_NUTS.fullmatch, codes))) > 0.8 * len(codes):
        return _nuts_parents(nuts)
    return set()


def _gss_parents(codes: list[str]) -> set[str]:
    """Wales is no larger area among England's regions, nor is a county in a table without its districts."""
    kinds = {code[:3] for code in codes}

    def holds_others(kind: str) -> bool:
        if kind[0] == "K":
            return any(other[0] != "K" for other in kinds)
        below = [_GSS_LEVEL.get(other, _OTHER_GSS_LEVEL) for other in kinds if other[0] == kind[0]]
        return (kind == "E10" and "E07" in kinds) or (kind in _GSS_LEVEL and _GSS_LEVEL[kind] < max(below))

    larger = set(filter(holds_others, kinds))
    return {code for code in codes if code[:3] in larger}


def _nuts_parents(codes: list[str]) -> set[str]:
    """A code that starts another. NUTS counts children from 1 and gives 0 to an only child, unlike AB1 to AB99."""
    children = Counter(code[:size] for code in codes for size in range(2, len(code)))
    longest = max(map(len, codes))
    shorter = [code for code in codes if 2 < len(code) < longest]
    siblings = Counter(code[:-1] for code in codes)
    known = set(codes)
    counted_on = sum(code + "0" in known and siblings[code] > 1 for code in shorter)
    starts = known | children.keys()
    with_first_child = sum(code + "1" in starts or code + "0" in starts for code in shorter)
    if counted_on > max(1, len(shorter) / 5) or with_first_child < 0.6 * len(shorter):
        return set()
    return known & children.keys()


def _shorter_parents(codes: list[str]) -> set[str]:
    """11 among 1100015 and 1100023, if nearly all short codes start long ones, and most long ones have such a start."""
    longest = max(map(len, codes))
    if min(map(len, codes)) >= longest - 1:
        return set()
    lost_zero = longest >= 5 and not any(code[0] == "0" for code in codes)
    if any(len(code) == longest - 1 for code in codes) and not lost_zero:
        return set()
    leaves = [code for code in codes if len(code) >= longest - 1]
    shorter = {code for code in codes if len(code) < longest - 1 and int(code)}
    starts = [shorter.intersection(leaf[:size] for size in range(1, len(leaf) - 1)) for leaf in leaves]
    parents = set().union(*starts)
    values = list(map(int, codes))
    serial = len(codes) > 0.5 * (max(values) - min(values))
    if serial or len(parents) < 0.8 * len(shorter) or 2 * sum(map(bool, starts)) < len(leaves):
        return set()
    return parents | {code for code in codes if parents and not int(code)}


def _zero_filled_parents(codes: list[str]) -> set[str]:
    """11000 and 12000 among 11002, 11004 and 12002, if nearly every code has such a one and they end no count."""
    if sum(code.endswith("000") for code in codes) < 2:
        return set()
    values = set(map(int, codes))
    heads = {value for value in values if value >= 1000 and value % 1000 == 0 and value - 1 not in values}
    under = [value - value % 1000 for value in values - heads]
    parents = heads.intersection(under)
    if len(parents) < 2 or sum(head in parents for head in under) < 0.8 * len(under) or max(values) < 10_000:
        return set()
    return {code for code in codes if int(code) in heads}


def _names(text: str) -> frozenset[str]:
    return frozenset(name.strip() for name in text.replace("\n", ",").split(",") if name.strip())


# No smaller place has one of these names.
ONLY_COUNTRIES = _names(
    """united kingdom, great britain, england and wales, england & wales, united states, united states of america, u.s.
    deutschland, bundesgebiet, österreich, schweiz, suisse, nederland, belgique, belgië, españa, sverige, norge, danmark
    polska, magyarország, česko, česká republika, france métropolitaine, france entière, estados unidos mexicanos
    new zealand, south africa, whole country, koko maa, riket, hele landet"""
)

# Towns and provinces have some of these too: Peru in Maine, Georgia, Luxembourg.
COUNTRIES = ONLY_COUNTRIES | _names(
    """afghanistan, albania, algeria, andorra, angola, argentina, armenia, australia, austria, azerbaijan, bahamas
    bahrain, bangladesh, barbados, belarus, belgium, belize, benin, bhutan, bolivia, bosnia and herzegovina, botswana
    brasil, brazil, brunei, bulgaria, burkina faso, burundi, cabo verde, cambodia, cameroon, canada, chad, chile, china
    central african republic, colombia, comoros, congo, costa rica, côte d'ivoire, croatia, cuba, cyprus, czechia
    czech republic, denmark, djibouti, dominican republic, ecuador, egypt, el salvador, england, equatorial guinea
    eritrea, estonia, eswatini, ethiopia, fiji, finland, france, gabon, gambia, georgia, germany, ghana, greece
    guatemala, guinea, guinea-bissau, guyana, haiti, honduras, hrvatska, hungary, iceland, india, indonesia, iran, iraq
    ireland, israel, italia, italy, jamaica, japan, jordan, kazakhstan, kenya, korea, kosovo, kuwait, kyrgyzstan, laos
    latvia, lebanon, lesotho, liberia, libya, liechtenstein, lithuania, luxembourg, madagascar, malawi, malaysia
    maldives, mali, malta, mauritania, mauritius, mexico, méxico, moldova, mongolia, montenegro, morocco, mozambique
    myanmar, namibia, nepal, netherlands, nicaragua, niger, nigeria, north macedonia, northern ireland, norway, oman
    pakistan, palestine, panama, panamá, papua new guinea, paraguay, peru, perú, philippines, poland, portugal, qatar
    romania, românia, russia, russian federation, rwanda, samoa, saudi arabia, scotland, senegal, serbia, sierra leone
    singapore, slovakia, slovenia, slovenija, slovensko, solomon islands, somalia, south korea, south sudan, spain
    sri lanka, sudan, suomi, suriname, sweden, switzerland, syria, taiwan, tajikistan, tanzania, thailand, timor-leste
    togo, tonga, trinidad and tobago, tunisia, turkey, türkiye, turkmenistan, uganda, uk, ukraine, united arab emirates
    uruguay, usa, uzbekistan, vanuatu, venezuela, viet nam, vietnam, wales, yemen, zambia, zimbabwe"""
)

GROUPS = (
    r"(?i)^(?:world|arab world|european union\b.*|euro area\b.*|(?:eu|ea)-?(?:1\d|2[0-8])_20\d\d|oecd\b.*"
    r"|(?:high|low|middle|(?:lower|upper|low &)[ -]middle) income|sub-saharan africa\b.*"
    r"|(?:ida|ibrd) (?:only|total|&.*)"
    r"|(?:east asia|europe|latin america|middle east) (?:&|and) .*|south asia|north america|least developed .*"
    r"|africa (?:eastern|western) and .*|central europe and the baltics|(?:.* )?small states|ida blend|not classified"
    r"|(?:early|late|pre|post)-demographic dividend|fragile and conflict .*|heavily indebted poor .*)$"
)


def total_rows(table: Table, id_column: str, *others: str | None) -> Mask:
    """Rows that stand for a larger area than most rows do, or for a total, by their ids and other codes or names."""
    names = dict.fromkeys([id_column, *filter(None, others), *(c for c in table.columns if c in ("GEO_ID", "GEO.id"))])
    labels = [table.arrow(column) for column in names]
    found = _fips_parents(labels[0])
    coded = False  # GSS codes know better than names whether Wales is a larger area
    for text in labels:
        codes = pc.unique(text).to_pylist()
        coded |= is_gss(codes)
        found |= matches(text, TOTAL) | _larger_levels(text) | _among(text, parent_codes(codes))
    for text in [] if coded else labels:
        found |= _countries(text)
    return found if 3 * found.sum() <= 2 * len(found) else np.zeros(len(found), dtype=bool)


def _among(text: pa.Array, values: Collection[str]) -> Mask:
    return to_mask(pc.is_in(text, pa.array(list(values), text.type)))


def _countries(names: pa.Array) -> Mask:
    """Groups of countries; and a country among smaller places, if no place shares its name or it is first or last."""
    lower = pc.utf8_lower(names)
    groups, country = matches(names, GROUPS), _among(lower, COUNTRIES)
    if groups.sum() > 0.4 * len(groups):
        return np.zeros(len(groups), dtype=bool)
    if country.sum() > max(1, 0.3 * len(country)):
        return groups
    ends = np.logical_and.accumulate(country) | np.logical_and.accumulate(country[::-1])[::-1]
    if len(country) < _MOST_REGIONS:  # beside England's regions, these are no larger
        ends &= ~_among(lower, ("wales", "scotland", "northern ireland"))
    if ends.any() and (listed := lower.to_pylist()) == sorted(listed):  # there by the alphabet
        ends[:] = False
    return groups | ends | _among(lower, ONLY_COUNTRIES)


def _larger_levels(ids: pa.Array) -> Mask:
    census = matches(ids, _GEO_ID)
    if not census.any():
        return census
    levels = pc.index_in(pc.utf8_slice_codeunits(ids, 0, 3), pa.array(_LEVELS, ids.type))
    rank = levels.fill_null(len(_LEVELS)).to_numpy()
    return census & (rank < np.median(rank[census]))


def _fips_parents(ids: pa.Array) -> Mask:
    """A state among FIPS codes: 09 among 0900104720, or 01000 among 01001 and 01003."""
    found = np.zeros(len(ids), dtype=bool)
    lengths = pc.binary_length(ids).to_numpy()
    if not len(ids) or matches(ids, r"^\d+$").mean() < 0.9 or (usual := int(np.median(lengths))) < 5:
        return found
    full = ids.filter(lengths == usual)
    for size in (2, 5):
        if size < usual - 1 and (lengths == size).any() and not ((lengths > size) & (lengths < usual - 1)).any():
            prefixes = pc.unique(pc.utf8_slice_codeunits(full, 0, size))
            found |= (lengths == size) & np.array(pc.is_in(ids, prefixes))
    if usual == 5 and matches(full, r"(?:[13579]|000)$").mean() > 0.8:  # county codes are nearly all odd
        found |= matches(ids, r"^\d{1,2}000$")
    return found
