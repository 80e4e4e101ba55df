"""The census and the current totals, lined up, and the case of SPREE that they allow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.arrays import Floats
from sae_core.cache import cached
from sae_core.models.census_update.cases import Allocation, Association
from sae_core.models.census_update.tables import Labels, TwoWayTables
from sae_core.notices import InputError, Notice, name_some
from sae_core.reading.table import Table
from sae_core.sources.census_update.cubes import CellList, Levels, cube, read_cells, require_counts, require_match
from sae_core.sources.census_update.settings import ALL, Axis, CountTable, Part, Relabel
from sae_core.sources.estimating import incomplete

_TOTALS = {"total", "totals", "all", "all ages", "both sexes", "all areas"}
_CROSSED: tuple[Axis, ...] = ("area", "category", "group")


@dataclass(frozen=True, eq=False)
class Structure:
    """Arrays over years t, areas h, categories i and groups g. Current tables are NaN in years that they lack."""

    levels: Levels
    association: Association
    census: Floats | TwoWayTables  # [h, i, g], [h, g] or the three two-way tables
    current: Floats  # [t, i, g]
    local: Floats | None  # [t, h, g], or [t, h, 1] without groups
    truth: Floats | None  # [t, h, i, g]; i and g have length 1 if it is not classified by them
    population: Floats | None  # [t, h, i], or [t, h, 1]
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return len(self.levels["area"]) * self.current.size

    @property
    def labels(self) -> Labels:
        return Labels(*(self.levels[axis] for axis in _CROSSED))

    @property
    def area_group(self) -> Floats:
        if isinstance(self.census, TwoWayTables):
            return self.census.area_group
        return self.census.sum(axis=1) if self.census.ndim == 3 else self.census

    @property
    def area_category(self) -> Floats | None:
        if isinstance(self.census, TwoWayTables):
            return self.census.area_category
        if self.census.ndim == 3:
            return self.census.sum(axis=2)
        return self.census.sum(axis=1, keepdims=True) if len(self.levels["category"]) == 1 else None

    @property
    def has_empty_cells(self) -> bool:
        tables = vars(self.census).values() if isinstance(self.census, TwoWayTables) else [self.census]
        return any((table == 0).any() for table in tables)

    def allocation(self, year: int) -> Allocation:
        if self.local is None or np.isnan(self.local[year]).all():
            return "none"
        return "area_group" if self.local.shape[2] > 1 else "area"


@cached
def line_up(counts: tuple[CountTable, ...], relabels: tuple[Relabel, ...], tables: tuple[Table, ...]) -> Structure:
    changed = name_some([each.describe() for each in relabels], 10)
    notices = [Notice("relabelled", f"{changed}.", "info")] if relabels else []
    read = [read_cells(each, tables, relabels) for each in counts]
    current = _part(read, "current")
    read = [_one_date(each, current, notices) if each.counts.part == "census" else each for each in read]
    censuses = [each for each in read if each.counts.part == "census"]
    by_area = next((each for each in censuses if "area" in each.codes), None)
    if by_area is None:
        raise incomplete("Give the census table, and name its column of areas.")
    if current is None:
        raise incomplete("The census is in. Now add the current totals, for all areas together.")
    _check_axes(read, current)
    fitted = [each for each in read if each.counts.part in ("census", "current", "local")]
    levels: Levels = {"year": sorted(current.labels.get("year", [""]))}
    for axis in _CROSSED:
        having = [each for each in fitted if axis in each.codes]
        for each in having[1:]:
            require_match(each, having[0], axis)
        levels[axis] = having[0].labels[axis] if having else [ALL if axis == "category" else "all"]
    for each in fitted:
        require_counts(each)
    if totals := total_labels(levels):
        listed = name_some([f"“{each.label}”" for each in totals])
        notices.append(Notice("total-labels", f"Some labels look like totals, which would be counted twice: {listed}."))
    association, census = _census(censuses, current, levels, notices)
    now, local, truth, population = (
        _by_year(_part(read, part), levels, notices) for part in ("current", "local", "truth", "population")
    )
    assert now is not None
    return Structure(
        levels,
        association,
        census,
        now.sum(axis=1),
        None if local is None else local.sum(axis=2),
        truth,
        None if population is None else population.sum(axis=3),
        tuple(notices),
    )


def total_labels(levels: Levels) -> tuple[Relabel, ...]:
    """What would leave out the labels that look like the sum of the others."""
    return tuple(
        Relabel(axis, label)
        for axis in _CROSSED
        for label in levels[axis]
        if len(levels[axis]) > 1 and _TOTALS & set(label.casefold().split(" / "))
    )


def _one_date(census: CellList, current: CellList | None, notices: list[Notice]) -> CellList:
    """Of several years, the census is the latest that does not follow the first current totals."""
    if "year" not in census.codes:
        return census
    years = census.labels["year"]
    first = min(current.labels["year"]) if current and "year" in current.labels else max(years)
    year = max((each for each in years if each <= first), default=min(years))
    notices.append(Notice("census-year", f"The census is taken from the year {year} of {census.counts.table}.", "info"))
    rows = census.codes["year"] == years.index(year)
    axes = [axis for axis in _CROSSED if axis in census.codes]
    found = {axis: pd.factorize(census.codes[axis][rows]) for axis in axes}
    labels = {axis: [census.labels[axis][at] for at in kept] for axis, (_, kept) in found.items()}
    return CellList(census.counts, census.values[rows], {axis: codes for axis, (codes, _) in found.items()}, labels)


def _part(read: Sequence[CellList], part: Part) -> CellList | None:
    return next((each for each in read if each.counts.part == part), None)


def _check_axes(read: Sequence[CellList], current: CellList) -> None:
    if "area" in current.codes:
        raise incomplete("The current totals are for all areas together. Give totals by area as the local totals.")
    for each in read:
        if each.counts.part not in ("census", "current") and "area" not in each.codes:
            raise incomplete(f"Name the column of areas in {each.title}.")
        if lacking := [axis for axis in each.codes if axis != "area" and axis not in current.codes]:
            raise incomplete(
                f"There is a {lacking[0]} in {each.title}, but none in {current.title}. Name it in both, or in neither."
            )


def _census(
    censuses: Sequence[CellList], current: CellList, levels: Levels, notices: list[Notice]
) -> tuple[Association, Floats | TwoWayTables]:
    """An axis that no table has is of length 1, so every table counts as having it."""
    by_axes = {
        "".join(
            k for k, axis in zip("hig", _CROSSED, strict=True) if axis in each.codes or len(levels[axis]) == 1
        ): each
        for each in censuses
    }

    def table(axes: str) -> Floats:
        return cube(by_axes[axes], levels, notices)[0]

    if "hig" in by_axes:
        return ("full", table("hig")) if len(levels["category"]) > 1 else ("area_group", table("hig")[:, 0])
    if {"hi", "hg", "ig"} <= set(by_axes):
        return "two_way", TwoWayTables(table("hi")[:, :, 0], table("hg")[:, 0], table("ig")[0])
    if "hg" not in by_axes:
        raise InputError(
            f"The census must be classified by area and by the groups of {current.title}. Name its group columns, or "
            "add its table of area by group.",
            code="incomplete",
        )
    if len(censuses) > 1:
        message = (
            "Only the census table of area by group is used. Cases (g) and (h) need all three two-way tables: area "
            "by category, area by group and category by group."
        )
        notices.append(Notice("census-unused", message))
    return "area_group", table("hg")[:, 0]


def _by_year(cells: CellList | None, levels: Levels, notices: list[Notice]) -> Floats | None:
    """A table with no year is for the latest."""
    if cells is None:
        return None
    values = cube(cells, levels, notices)
    return np.concatenate([np.full((len(levels["year"]) - len(values), *values.shape[1:]), np.nan), values])
