"""A first reading of the tables of a census update, for the user to confirm."""

import re
from collections import defaultdict
from contextlib import suppress

import numpy as np

from sae_core.common.notices import InputError
from sae_core.reading.cells import loose_name
from sae_core.reading.guessing.vocabulary import ANY_AREA, Concept, contains, means, mentions
from sae_core.reading.table import Table
from sae_core.sources.census_update.settings import Axis, BaseUnits, CountTable, Headers, Part, Registers
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.census_update.structure import read_cells, words

AXES_OF: dict[Part, tuple[Axis, ...]] = {
    "census": ("area", "category", "group", "year"),
    "current": ("category", "group", "year"),
    "local": ("area", "group", "year"),
    "truth": ("area", "category", "group", "year"),
    "population": ("area", "category", "year"),
}
_NAMES: dict[Axis, tuple[Concept, ...]] = {
    "year": ("year",),
    "area": ("id", "area_id", *ANY_AREA),
    "category": ("category",),
    "group": ("group", "age", "stratum"),
}


def _named_axis(column: str) -> Axis | None:
    counts = mentions(column, "count", "total", "population", "value")
    return None if counts else next((axis for axis, concepts in _NAMES.items() if mentions(column, *concepts)), None)


def _year_in(column: str) -> str:
    return (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", column) or [""])[-1]


def _classifiers(table: Table) -> list[str]:
    """Columns of labels. A column that only restates an earlier one, as a name restates a code, is left out."""
    labels: list[str] = []
    for column in table.columns:
        restates = labels and len(set(table.text(labels[0]))) < len(table) and _same_split(table, labels[0], column)
        if _holds_labels(table, column) and not restates:
            labels.append(column)
    return labels


def _holds_labels(table: Table, column: str) -> bool:
    named = _named_axis(column) is not None and not re.search(r"\d", column)
    return named or not table.is_numeric(column) or table.is_code(column)


def _same_split(table: Table, first: str, second: str) -> bool:
    """Whether the second column has one value for each value of the first."""
    return len(set(zip(table.text(first), table.text(second), strict=True))) == len(set(table.text(first)))


def _known(source: CensusUpdate, tables: tuple[Table, ...]) -> tuple[dict[str, Axis], dict[Axis, set[str]]]:
    """The axis of each column named so far, and the words in each axis's labels."""
    axes: dict[str, Axis] = {}
    vocabulary: dict[Axis, set[str]] = defaultdict(set)
    for counts in source.counts:
        axes |= {loose_name(column): axis for axis in _NAMES for column in counts.columns(axis)}
        try:
            labels = read_cells(counts, tables).labels
        except InputError:
            continue
        for axis, names in labels.items():
            vocabulary[axis] |= {word for name in names for word in words(name)}
    return axes, vocabulary


def _by_words(labels: list[str], vocabulary: dict[Axis, set[str]]) -> Axis | None:
    ours = {word for label in labels for word in words(label)}
    return next((axis for axis, known in vocabulary.items() if len(ours & known) > len(ours) / 2), None)


def guess_counts(part: Part, table: Table, source: CensusUpdate, tables: tuple[Table, ...]) -> CountTable:
    """Columns take the axis of their namesakes in the other tables, or of their labels, or of their names."""
    axes, vocabulary = _known(source, tables)
    by_axis: dict[Axis, list[str]] = defaultdict(list)
    for column in _classifiers(table):
        axis = axes.get(loose_name(column)) or _by_words(list(set(table.text(column))), vocabulary)
        axis = axis or _named_axis(column)
        if not source.counts and not by_axis["area"] and axis is None:
            axis = "area"
        if axis == "area" and by_axis["area"]:
            continue
        if axis is None and by_axis["area"] and _same_split(table, by_axis["area"][0], column):
            continue
        by_axis[axis or ("group" if by_axis["category"] or "category" in vocabulary else "category")].append(column)
    values, headers = _values(part, table, by_axis, vocabulary)
    if not source.counts and not by_axis["category"] and headers == "year" and len(by_axis["group"]) > 1:
        by_axis["category"].append(by_axis["group"].pop(0))
    kept = {axis: tuple(by_axis[axis]) if axis in AXES_OF[part] else () for axis in _NAMES}
    area, year = (next(iter(kept[axis]), None) for axis in ("area", "year"))
    return CountTable(part, table.name, values, area, kept["category"], kept["group"], year, headers)


def _values(
    part: Part, table: Table, by_axis: dict[Axis, list[str]], vocabulary: dict[Axis, set[str]]
) -> tuple[tuple[str, ...], Headers]:
    numbers = [column for column in table.columns if not _holds_labels(table, column)]
    if len(numbers) > 1 and all(map(_year_in, numbers)):
        dated = sorted(numbers, key=_year_in)
        has_census = bool(by_axis["area"] and by_axis["group"] and by_axis["category"])
        return tuple(dated[:1] if part == "census" else dated[has_census:]), "year"
    numbers = [column for column in numbers if not means(column, "total")] or numbers
    ours = {word for column in numbers for word in words(column)}
    if all(vocabulary.get(axis) and vocabulary[axis] <= ours for axis in ("category", "group")):
        return tuple(numbers), "both"
    sex_or_age = all(mentions(column, "sex") or re.search(r"\d", column) for column in numbers)
    grouped = not by_axis["group"] or by_axis["category"] or sex_or_age
    return tuple(numbers), _by_words(numbers, vocabulary) or ("group" if grouped else "category")


def _with_categories_in_headers(source: CensusUpdate, table: Table, tables: tuple[Table, ...]) -> CensusUpdate:
    """Current totals with a column of categories can show that a wide census has them in its headers."""
    census = source.counts[0]
    named = [column for column in _classifiers(table) if _named_axis(column) == "category"]
    if not named or census.has("category") or not census.in_headers("group"):
        return source
    categories = {words(label) for label in table.text(named[0])}
    for headers in ("category", "both"):
        with suppress(InputError):
            other = census.change(headers=headers)
            if set(map(words, read_cells(other, tables).labels["category"])) == categories:
                return source.change(counts=(other, *source.counts[1:]))
    return source


def with_counts(source: CensusUpdate, part: Part, table: Table, tables: tuple[Table, ...]) -> CensusUpdate:
    """A table added in this part. A census that also holds later counts gives its own totals and truth."""
    if part == "current" and source.counts:
        source = _with_categories_in_headers(source, table, tables)
    counts = guess_counts(part, table, source, tables)
    later = _later(counts, table) if part == "census" and not source.counts else None
    if later is None:
        return source.change(counts=(*source.counts, counts))
    totals = later.change(part="current", area=None), later.change(part="local", category=(), group=())
    return source.change(counts=(counts, *totals, later.change(part="truth")))


def _later(census: CountTable, table: Table) -> CountTable | None:
    """The counts of the later years, if the census's table has any."""
    if census.year:
        return census if len(set(table.text(census.year))) > 1 else None
    dated = [column for column in table.columns if not _holds_labels(table, column) and _year_in(column)]
    values = tuple(column for column in dated if column not in census.values)
    return census.change(values=values) if values and census.headers == "year" else None


def guess_registers(table: Table) -> Registers:
    """The areas, the censuses and the truth, by their names. Registers are the user's to choose."""
    numbers = [column for column in table.columns if not _holds_labels(table, column)]
    censuses = sorted((column for column in numbers if contains(column, "census")), key=_year_in)
    labels = (column for column in table.columns if len(np.unique(table.text(column))) == len(table))
    return Registers(
        table.name,
        next(labels, table.columns[0]),
        census=censuses[-1] if censuses else None,
        earlier_census=censuses[-2] if len(censuses) > 1 else None,
        truth=next((column for column in numbers if mentions(column, "truth")), None),
    )


def guess_base_units(table: Table, registers: Registers) -> BaseUnits:
    """A column is found by its name in the table of registers, or else by its role. The user chooses the registers."""

    def like(known: str | None, *concepts: Concept) -> str | None:
        named = (column for column in table.columns if mentions(column, *concepts))
        return known if known in table.columns else next(named, None)

    area = like(registers.area, "area_id", "area", "place", "local_area", "larger_area") or like(None, "small_area")
    census = like(registers.census, "census")
    return BaseUnits(table.name, area, census, like(registers.survey, "survey"), like(None, "weight"))
