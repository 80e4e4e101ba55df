"""The census and the current totals, lined up, and the case of SPREE that they allow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.models.census_update.tables import Allocation, Association, Labels, TwoWayTables
from sae_core.reading.table import Table
from sae_core.sources.census_update.settings import ALL, Axis, CountTable, Part, Relabel
from sae_core.sources.estimating import incomplete, labels_of, numbers_of, table_called

AXES: tuple[Axis, ...] = ("year", "area", "category", "group")
PLURALS = {"year": "years", "area": "areas", "category": "categories", "group": "groups"}
MOST_CELLS = 20_000_000
_SEPARATORS = (" / ", "/", "|", ",", "_", " ")
Levels = dict[Axis, list[str]]
_TOTALS = {"total", "totals", "all", "all ages", "both sexes", "all areas"}
_CROSSED: tuple[Axis, ...] = ("area", "category", "group")


class UnmatchedError(InputError):
    """Labels that one table has and another lacks. `extra` are not in the table that sets the labels."""

    def __init__(self, axis: Axis, extra: list[str], missing: list[str], known: list[str], tables: tuple[str, str]):
        self.axis, self.extra, self.missing, self.known = axis, extra, missing, known
        sides = ((extra, tables), (missing, tables[::-1]))
        faults = [f"{name_some(labels)} in {here} but not in {there}" for labels, (here, there) in sides if labels]
        super().__init__(
            f"The {PLURALS[axis]} do not match: {'; '.join(faults)}. Say which are the same, or leave them out.",
            code="unmatched-labels",
        )


@dataclass(frozen=True, eq=False)
class CellList:
    """A table as a list of cells: a value, and a position among the `labels` of each axis that it has."""

    counts: CountTable
    values: Floats
    codes: dict[Axis, Ints]
    labels: Levels

    @property
    def title(self) -> str:
        kinds = {"census": "census", "current": "current totals", "local": "local totals", "truth": "true values"}
        return f"the {kinds.get(self.counts.part, self.counts.part)} ({self.counts.table})"


def read_cells(counts: CountTable, tables: tuple[Table, ...], relabels: Sequence[Relabel] = ()) -> CellList:
    table = table_called(counts.table, tables)
    if not counts.values:
        raise incomplete(f"Choose the column of {table.name} that holds the counts.")
    values = np.concatenate([numbers_of(table, column) for column in counts.values])
    kept = np.ones(len(values), dtype=bool)
    codes: dict[Axis, Ints] = {}
    labels: Levels = {}
    for axis in filter(counts.has, AXES):
        found, names = _classify(counts, table, axis)
        changes = {words(each.label): each.to for each in relabels if each.axis == axis}
        merged, distinct = pd.factorize(np.array([changes.get(words(name), name) for name in names], dtype=object))
        codes[axis], labels[axis] = merged[found], list(distinct)
        kept &= codes[axis] >= 0
    if not kept.any():
        raise InputError(
            f"Every row of {table.name} has been left out.", code="no-cells", advice="Take some labels back."
        )
    return CellList(counts, values[kept], {axis: at[kept] for axis, at in codes.items()}, labels)


def _classify(counts: CountTable, table: Table, axis: Axis) -> tuple[Ints, list[str]]:
    """Each cell's position among the combinations of the axis's columns, and those combinations."""
    width = len(counts.values)
    parts = [pd.factorize(labels_of(table, column)) for column in counts.columns(axis)]
    parts = [(np.tile(codes, width), names) for codes, names in parts]
    if counts.in_headers(axis):
        codes, names = pd.factorize(np.array(_header_labels(counts, axis), dtype=object))
        parts.append((np.repeat(codes, len(table)), names))
    found, labels = parts[0][0], list(parts[0][1])
    for codes, names in parts[1:]:
        found, pairs = pd.factorize(found * len(names) + codes)
        labels = [f"{labels[pair // len(names)]} / {names[pair % len(names)]}" for pair in pairs]
    return found, labels


def _header_labels(counts: CountTable, axis: Axis) -> list[str]:
    if axis == "year":
        return [(re.findall(r"\d{4}", header) or [header])[-1] for header in counts.values]
    if counts.headers != "both":
        return list(counts.values)
    for separator in _SEPARATORS:
        if all(separator in header for header in counts.values):
            return [header.split(separator, 1)[axis == "group"].strip() for header in counts.values]
    raise InputError(
        f"The headers of {counts.table} should each be a category and then a group, as in “employed / 16-24”.",
        code="bad-headers",
        advice="Rename them, or say that they are something else.",
    )


def words(label: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s_/|,]+", label.casefold()))


def positions(labels: Sequence[str], known: Sequence[str]) -> Ints:
    """Where each label is among the known ones, or -1.

    Case, separators and the order of words do not matter, unless they alone tell two known labels apart.
    """
    exact, loose = {label: at for at, label in enumerate(known)}, dict[tuple[str, ...], int]()
    for at, label in enumerate(known):
        for key in {words(label), ("", *sorted(words(label)))}:
            loose[key] = -1 if key in loose else at

    def find(label: str) -> int:
        return loose.get(words(label), loose.get(("", *sorted(words(label))), -1))

    return np.array([exact[label] if label in exact else find(label) for label in labels], dtype=np.intp)


def require_match(cells: CellList, model: CellList, axis: Axis) -> None:
    known, labels = model.labels[axis], cells.labels[axis]
    at = positions(labels, known)
    extra = [label for label, place in zip(labels, at, strict=True) if place < 0]
    missing = [known[place] for place in np.setdiff1d(np.arange(len(known)), at)]
    if extra or missing:
        raise UnmatchedError(axis, extra, missing, known, (cells.title, model.title))


def cube(cells: CellList, levels: Levels, notices: list[Notice]) -> Floats:
    """The cells as [year, area, category, group]; an axis that the table lacks has length 1.

    A combination with no row is zero. Years and areas that the table does not have at all are NaN.
    """
    shape = [len(levels[axis]) if axis in cells.codes else 1 for axis in AXES]
    if np.prod(shape, dtype=float) > MOST_CELLS:
        sizes = " x ".join(f"{size:,} {PLURALS[axis]}" for axis, size in zip(AXES, shape, strict=True) if size > 1)
        raise InputError(
            f"{cells.counts.table} would have {sizes}: too many.", advice="Check which columns classify it."
        )
    at = np.zeros((len(AXES), len(cells.values)), dtype=np.intp)
    for axis, codes in cells.codes.items():
        places = positions(cells.labels[axis], levels[axis])
        at[AXES.index(axis)] = places[codes]
        if unused := [label for label, place in zip(cells.labels[axis], places, strict=True) if place < 0]:
            message = f"Some {PLURALS[axis]} of {cells.title} match none of the others, and are not used"
            notices.append(Notice("unused-labels", f"{message}: {name_some(unused)}."))
    known = (at >= 0).all(axis=0)
    flat, size = np.ravel_multi_index(tuple(at[:, known]), shape), int(np.prod(shape))
    sums = np.bincount(flat, cells.values[known], size).astype(float).reshape(shape)
    seen = np.bincount(flat, minlength=size).reshape(shape) > 0
    if len(flat) > seen.sum():
        message = f"The {len(flat):,} values of {cells.title} were added up into {counted(int(seen.sum()), 'cell')}."
        notices.append(Notice("summed", message, "info"))
    present = seen.any(axis=(2, 3), keepdims=True)
    if absent := int((present & ~seen).sum()):
        message = f"There is no row for {counted(absent, 'combination')} in {cells.title}; each counts as zero."
        notices.append(Notice("absent-cells", message, "info"))
    return np.where(present, sums, np.nan)


def require_counts(cells: CellList) -> None:
    """Proportional fitting can use no blank or negative cell."""
    if (bad := ~(cells.values >= 0)).any():
        first = int(np.flatnonzero(bad)[0])
        where = ", ".join(cells.labels[axis][codes[first]] for axis, codes in cells.codes.items())
        raise InputError(
            f"There is a blank or negative value in {counted(int(bad.sum()), 'cell')} of {cells.title}, first at "
            f"{where or 'its total'}.",
            code="bad-counts",
            advice="Correct them; write 0 where there is nobody.",
        )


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
            f"The census must be classified by area and by the groups of {current.title}.",
            code="incomplete",
            advice="Name its group columns, or add its table of area by group.",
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
