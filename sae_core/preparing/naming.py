"""What to call each area, so that no two look alike: "Cook County, Illinois", "Mississippi, 0-4"."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Mask, Texts
from sae_core.common.cache import cached
from sae_core.common.notices import Notice
from sae_core.preparing.columns import Columns
from sae_core.preparing.identity import names_a_place
from sae_core.reading.geography.larger_areas import total_rows
from sae_core.reading.table import Table

_MOST_TRIED = 20


def plain_names(columns: Columns, column: str | None) -> Texts | None:
    """The user's names or else those of the FIPS codes, and the id where there is neither."""
    fips = columns.identity.fips
    if column is None and fips is None:
        return None
    names = fips.names if fips and column is None else columns.text(column or "")
    return np.where(names == "", columns.ids, names)


@cached
def full_names(columns: Columns, column: str | None) -> Texts:
    identity = columns.identity
    names = _place_names(columns, column)
    if identity.category is not None:
        names = _with(names, identity.category, np.ones(len(names), dtype=bool))
    return np.where(_repeated(names), names + " (" + columns.ids + ")", names)


@cached
def total_row_notices(columns: Columns, id_column: str, name: str | None) -> tuple[Notice, ...]:
    """Rows that look like totals or larger areas: by the id, the name, or other text that tells the rows apart."""
    identity = columns.identity
    texts = [each for each in columns.own_names[:_MOST_TRIED] if not columns.is_numeric(each) or columns.is_code(each)]
    own = [each for each in texts if len(pd.unique(columns.text(each))) > 0.9 * len(columns)]
    labels = [columns.ids if identity.place is None else identity.place]
    labels += [columns.text(each) for each in dict.fromkeys([name or id_column, *own[:3]]) if each != id_column]
    table = Table.from_frame("", pd.DataFrame(dict(enumerate(labels))))
    rows = total_rows(table, *table.columns)
    message = "Some rows look like totals or larger areas among the small ones. They distort the fit: leave them out."
    return (Notice("total-rows", message, column=id_column, areas=tuple(columns.ids[rows])),) if rows.any() else ()


def region_column(columns: Columns) -> str | None:
    """The column of larger regions: the state of US counties, else the coarsest whose name says that it is one."""
    identity = columns.identity
    if identity.fips:
        return columns.state_column if identity.fips.level == "counties" else None
    return next((name for name in _coarse(columns) if names_a_place(name)), None)


def _place_names(columns: Columns, column: str | None) -> Texts:
    identity = columns.identity
    place, fips = columns.ids if identity.place is None else identity.place, identity.fips
    names = columns.text(column) if column else np.full(len(columns), "", dtype=object)
    if fips:
        stand_in = np.array([len(name) <= 2 or name.isdigit() for name in names]) | (names == place)  # "MS", "28"
        names = np.where(stand_in & (fips.names != ""), fips.names, names)
    names = np.where(names != "", names, "Area " + place if place[0].isdigit() and not column else place)
    if fips and fips.level == "counties" and len(set(fips.states) - {""}) > 1:
        return _with(names, fips.states, np.array([", " not in name for name in names]))
    return _told_apart(_without_shared_ending(names), columns, column)


def _without_shared_ending(names: Texts) -> Texts:
    """“Tract 7, Kings County, New York” is “Tract 7” if every name ends so."""
    parts = names[0].split(", ")
    if (names == names[0]).all():
        return names
    for start in range(1, len(parts)):
        ending = ", " + ", ".join(parts[start:])
        if all(name.endswith(ending) and name != ending for name in names):
            return np.array([name.removesuffix(ending) for name in names], dtype=object)
    return names


def _told_apart(names: Texts, columns: Columns, own: str | None) -> Texts:
    """Repeated names take the region that leaves the fewest of them alike."""
    category = columns.identity.category

    def repeated(labels: Texts) -> Mask:
        return _repeated(labels if category is None else labels + "\x1f" + category)

    if not (alike := repeated(names)).any():
        return names
    regions = [name for name in _coarse(columns) if name != own]
    options = [names]
    for region in [name for name in regions if names_a_place(name)] or regions:
        prefix = f"{region} " if columns.is_numeric(region) else ""
        options.append(_with(names, np.where(columns.text(region) == "", "", prefix + columns.text(region)), alike))
    return min(options, key=lambda labels: int(repeated(labels).sum()))


@cached
def _coarse(columns: Columns) -> list[str]:
    """Columns of text or codes that many places share, the coarsest first."""
    identity = columns.identity
    places = len(columns) if identity.place is None else len(pd.unique(identity.place))
    names = [name for name in columns.names if name not in identity.category_columns]
    names = [name for name in names if not columns.is_numeric(name) or names_a_place(name)]
    levels = {name: pd.unique(columns.text(name)) for name in names[:_MOST_TRIED]}
    coded = [name for name in levels if not columns.is_numeric(name) or "".join(levels[name]).isdigit()]
    found = [name for name in coded if 1 < len(levels[name]) < places]
    return sorted(found, key=lambda name: (len(levels[name]), columns.is_numeric(name)))


def _repeated(names: Texts) -> Mask:
    return np.asarray(pd.Index(names, dtype=object).duplicated(keep=False))


def _with(names: Texts, more: Texts, rows: Mask) -> Texts:
    return np.where(rows & (more != "") & (more != names), names + ", " + more, names)
