"""Pointing out a state or total row that sits among smaller areas."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.arrays import Mask
from sae_core.reading.cells import matches
from sae_core.reading.table import Table

_TOTAL = (
    r"(?i)^(?:(?:grand |sub-?)?totals?(?:[:,(].*| (?:all|for|of)\b.*| \(.*)?|.*[ ,(]totals?\)?|totale|insgesamt|gesamt"
    r"|all (?:areas|counties|states|places|towns|districts|regions)|statewide|nationwide|overall|sum)$"
)
_NATION = r"(?i)^(?:united states|u\.s\.)$"
_GEO_ID = r"^\d{3}[0-9A-Z]{2,4}US"
# Census summary levels from the largest area down: nation, region, division, state, county. All others are smaller.
_LEVELS = ("010", "020", "030", "040", "050")


def total_rows(table: Table, id_column: str, name_column: str | None = None) -> Mask:
    """Rows that stand for a larger area than most rows do, or for a total."""
    ids = table.arrow(id_column)
    labels = [ids] if name_column is None else [ids, table.arrow(name_column)]
    geo_ids = [table.arrow(column) for column in table.columns if column in ("GEO_ID", "GEO.id")]
    found = _fips_parents(ids)
    for text in labels:
        found |= matches(text, _TOTAL)
        if matches(text, "^(?:Alabama|California|Texas)$").any():  # among countries it is no total
            found |= matches(text, _NATION)
    for text in (ids, *geo_ids):
        found |= _larger_levels(text)
    return found if 2 * found.sum() <= len(found) else np.zeros(len(found), dtype=bool)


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
