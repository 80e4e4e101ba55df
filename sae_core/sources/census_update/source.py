"""The census update as it is saved in a study, and running it: every estimator for one category and year."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np

from sae_core.common.arrays import Floats, Texts, divide
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice
from sae_core.common.progress import report_progress
from sae_core.models.census_update.accuracy import percent_misallocated
from sae_core.models.census_update.spree import Rescale, SpreeFit, spree, synthetic_means, synthetic_totals
from sae_core.models.census_update.tables import Allocation, Association, Case, TwoWayTables, find_case
from sae_core.models.census_update.update import Update, per_capita
from sae_core.preparing.roles import Roles, Variance
from sae_core.reading.table import Table
from sae_core.sources.census_update.registers import RegisterMethods, add_composites, register_ids
from sae_core.sources.census_update.settings import (
    ALL,
    COMPOSITE,
    ESTIMATORS,
    SYNTHETIC_MEANS,
    SYNTHETIC_TOTALS,
    UNCHANGED,
    WITH_SURVEY,
    UpdateSettings,
    spree_name,
)
from sae_core.sources.census_update.structure import Structure, line_up
from sae_core.sources.estimating import (
    DIRECT,
    TRUTH,
    VARIANCE,
    AreaEstimates,
    Findings,
    area_table,
    incomplete,
    name_column,
    other_columns,
    table_called,
)

_ALLOCATIONS: tuple[Allocation, ...] = ("area_group", "area", "none")
_ASSOCIATIONS: tuple[Association, ...] = ("full", "two_way", "area_group")
POPULATION = "Current population"
_SAME_CENSUS = 0.02  # the share by which two copies of one census may differ, for rounding and corrections


@dataclass(frozen=True, eq=False)
class YearFit:
    """`estimates` are [h, i]. `misallocated` is each one's error over all cells, if the truth has them all."""

    main: SpreeFit
    estimates: dict[str, Floats]
    misallocated: dict[str, float]
    notices: list[Notice] = field(default_factory=list)


@cached
def fit_years(structure: Structure, rescale: Rescale | None, constant: float, compare: bool) -> tuple[YearFit, ...]:
    fits, years = [], structure.levels["year"]
    for at, year in enumerate(years):
        if len(structure) > 200_000:
            report_progress(at / len(years), "Fitting the census to the current totals")
        try:
            fits.append(_fit_year(structure, at, rescale, constant, compare))
        except InputError as error:
            when = f"In {year}: " if year else ""
            raise error.changed(message=when + error.fact) from error
    return tuple(fits)


def _fit_year(structure: Structure, year: int, rescale: Rescale | None, constant: float, compare: bool) -> YearFit:
    case = find_case(structure.association, structure.allocation(year))
    main, found, misallocated = _fit(structure, year, case, rescale, constant), Findings(), {}
    truth = None if structure.truth is None else structure.truth[year]
    truth = truth if truth is not None and truth.shape == main.cells.shape and np.isfinite(truth).any() else None

    def keep(name: str, cells: Floats) -> None:
        found.add(name, cells.sum(axis=2))
        if truth is not None:
            misallocated[name] = percent_misallocated(cells, truth)

    def fit_other(other: Case) -> None:
        keep(spree_name(other), _fit(structure, year, other, rescale, constant).cells)

    keep(spree_name(case), main.cells)
    if compare:
        for other in _simpler(structure, case):
            found.attempt(spree_name(other), partial(fit_other, other))
        found.attempt(SYNTHETIC_TOTALS, partial(_synthetic_totals, structure, year, found))
        if len(structure.levels["category"]) > 1:
            found.attempt(SYNTHETIC_MEANS, partial(_synthetic_means, structure, year, main, found))
    if (census := structure.area_category) is not None:
        found.add(UNCHANGED, census)
        if truth is not None and not isinstance(structure.census, TwoWayTables):
            misallocated[UNCHANGED] = percent_misallocated(structure.census.reshape(truth.shape), truth)
    return YearFit(main, found.estimates, misallocated, [*main.notices, *found.notices])


def _simpler(structure: Structure, case: Case) -> list[Case]:
    """The paper's cases that need less than this one. With one group, the two-way tables are the full table."""
    associations = _ASSOCIATIONS[_ASSOCIATIONS.index(case.association) :]
    allocations = _ALLOCATIONS[_ALLOCATIONS.index(case.allocation) :]
    one_group = len(structure.levels["group"]) == 1
    cases = [find_case(old, new) for old in associations for new in allocations if not (one_group and old == "two_way")]
    return [other for other in cases if other != case and other.letter != "g+"]


def _fit(structure: Structure, year: int, case: Case, rescale: Rescale | None, constant: float) -> SpreeFit:
    census = structure.area_group if case.association == "area_group" else structure.census
    if case.association == "two_way" and not isinstance(census, TwoWayTables):
        census = TwoWayTables.of(census)
    local = None if structure.local is None else structure.local[year]
    return spree(
        census,
        structure.current[year],
        local.sum(axis=1) if local is not None and case.allocation == "area" else None,
        local if case.allocation == "area_group" else None,
        labels=structure.labels,
        rescale=rescale,
        constant=constant,
    )


def _synthetic_totals(structure: Structure, year: int, found: Findings) -> None:
    labels = structure.labels
    update = synthetic_totals(structure.area_group, structure.current[year], labels.areas, labels.groups)
    found.add(SYNTHETIC_TOTALS, update.estimate, update.notices)


def _synthetic_means(structure: Structure, year: int, main: SpreeFit, found: Findings) -> None:
    """Eq. 3 gives each category's share of an area. Its size is the local total, or the census's, grown with all."""
    current, census, labels = structure.current[year], structure.area_group, structure.labels
    update = synthetic_means(census, divide(current, current.sum(axis=0)), labels.areas, labels.groups)
    grown = census.sum(axis=1) * current.sum() / census.sum()
    size = grown if main.case.allocation == "none" else main.cells.sum(axis=(1, 2))
    found.add(SYNTHETIC_MEANS, update.estimate * size[:, None], update.notices)


@dataclass(frozen=True, eq=False)
class SpreeResults:
    """The SPREE side of an update, with the category and year in view."""

    structure: Structure
    fits: tuple[YearFit, ...]
    year: int
    category: str

    @property
    def fit(self) -> YearFit:
        return self.fits[self.year]

    @property
    def categories(self) -> list[str]:
        """What can be put in view."""
        return list(dict.fromkeys([*self.structure.levels["category"], ALL]))

    def of(self, values: Floats, category: str | None = None) -> Floats:
        """One category of values [h, i]; NaN if they are not classified by category."""
        category, known = category or self.category, self.structure.levels["category"]
        if category == ALL:
            return values.sum(axis=1)
        return values[:, known.index(category)] if values.shape[1] == len(known) else np.full(len(values), np.nan)

    def truth(self, year: int, category: str | None = None) -> Floats:
        truth = self.structure.truth
        missing = np.full(len(self.structure.levels["area"]), np.nan)
        return missing if truth is None else self.of(truth[year].sum(axis=2), category)


@dataclass(frozen=True, eq=False)
class UpdateResults:
    """`estimates` and `truth` are amounts, even where the table holds values per head."""

    estimated: AreaEstimates
    crossed: SpreeResults | None
    estimates: dict[str, Floats]
    truth: Floats
    updates: dict[str, Update]  # of the methods that use registers
    weights: dict[str, float]


@cached
def run_update(source: UpdateSettings, tables: tuple[Table, ...]) -> UpdateResults:
    crossed, found = _cross(source, tables), Findings()
    ids = _ids(source, tables, crossed)
    truth = survey = variance = np.full(len(ids), np.nan)
    notices = [notice for table in tables if table.name in source.used_tables() for notice in table.notices]
    if crossed:
        found.estimates |= {name: crossed.of(values) for name, values in crossed.fit.estimates.items()}
        truth = crossed.truth(crossed.year)
        notices += [*crossed.structure.notices, *crossed.fit.notices]
    if methods := _registers(source, tables, ids, crossed, found):
        named = methods.named
        truth = methods.column(named.truth) if named.truth else truth
        survey, variance = methods.column(named.survey), methods.column(named.survey_se) ** 2
    weights = add_composites(source.blend, survey, variance, ids, found)
    names = _best_first(found)
    amounts = {name: found.estimates[name] for name in names} | {TRUTH: truth, DIRECT: survey, VARIANCE: variance}
    amounts[UNCHANGED] = found.estimates.get(UNCHANGED, np.full(len(ids), np.nan))
    columns = _per_head(amounts, crossed, ids, notices)
    columns = {name: values for name, values in columns.items() if name in names or np.isfinite(values).any()}
    estimated = _area_estimates(source, tables, ids, columns, names, [*notices, *found.notices])
    return UpdateResults(estimated, crossed, found.estimates, truth, methods.updates if methods else {}, weights)


def _cross(source: UpdateSettings, tables: tuple[Table, ...]) -> SpreeResults | None:
    if not source.counts:
        return None
    structure = line_up(source.counts, source.relabels, tables)
    years, categories = structure.levels["year"], structure.levels["category"]
    return SpreeResults(
        structure,
        fit_years(structure, source.rescale, source.constant, source.compare),
        years.index(source.year) if source.year in years else len(years) - 1,
        source.category if source.category and source.category in (*categories, ALL) else categories[0],
    )


def _ids(source: UpdateSettings, tables: tuple[Table, ...], crossed: SpreeResults | None) -> Texts:
    if crossed:
        return np.array(crossed.structure.levels["area"], dtype=object)
    if source.registers is None:
        raise incomplete("Give the census table, or a table of registers.")
    return register_ids(source.registers, table_called(source.registers.table, tables))


def _registers(
    source: UpdateSettings, tables: tuple[Table, ...], ids: Texts, crossed: SpreeResults | None, found: Findings
) -> RegisterMethods | None:
    """The registers' estimates stand beside SPREE's only if both start from the same count and end in one year."""
    if source.registers is None:
        return None
    table = table_called(source.registers.table, tables)
    total = float(crossed.of(crossed.fit.main.area_category).sum()) if crossed else None
    methods = RegisterMethods(source.registers, tables, ids, total, found)
    census, reason = found.estimates.get(UNCHANGED, methods.census), ""
    if np.nansum(np.abs(census - methods.census)) > _SAME_CENSUS * np.nansum(census):
        reason, choose = f"“{source.registers.census}” is not the census count of the category in view.", "category"
    elif crossed and crossed.fit is not crossed.fits[-1]:
        reason, choose = "The registers are taken to be for the latest year.", "year"
    if reason:
        notice = Notice("registers-unused", f"Its methods are not shown. {reason}", advice=f"Choose that {choose}.")
        found.tell(table.name, [notice])
        return None
    found.estimates.setdefault(UNCHANGED, methods.census)
    methods.run()
    return methods


def _best_first(found: Findings) -> list[str]:
    """A composite, if the user built one; otherwise the method that uses the most."""
    names = [name for name in found.estimates if name != UNCHANGED]
    if not names:
        failure = next((notice for notice in found.notices if notice.code == "method-failed"), None)
        raise incomplete(str(failure) if failure else "Name the columns of at least one method under Other methods.")
    return sorted(names, key=lambda name: (name != WITH_SURVEY, name != COMPOSITE))


def _per_head(
    amounts: dict[str, Floats], crossed: SpreeResults | None, ids: Texts, notices: list[Notice]
) -> dict[str, Floats]:
    """The survey's figures are amounts too. The old census is dropped, as its own population is not known."""
    if crossed is None or crossed.structure.population is None:
        return amounts
    given = crossed.structure.population[crossed.year]
    population = given[:, 0] if given.shape[1] == 1 else crossed.of(given)
    if not (population > 0).any():
        raise InputError("The population is zero or missing in every area in this year.", advice="Check its table.")
    one = per_capita(np.ones(len(ids)), population, list(ids))
    notices += one.notices
    factors = {name: one.estimate ** (2 if name == VARIANCE else 1) for name in amounts if name != UNCHANGED}
    return {name: amounts[name] * factor for name, factor in factors.items()} | {POPULATION: population}


def _area_estimates(
    source: UpdateSettings,
    tables: tuple[Table, ...],
    ids: Texts,
    columns: dict[str, Floats],
    names: list[str],
    notices: list[Notice],
) -> AreaEstimates:
    keyed = [(each.table, each.area) for each in (*source.counts[:1], source.registers) if each and each.area]
    others: dict[str, np.ndarray] = {}
    for table, area in keyed:
        others |= other_columns(table_called(table, tables), area, ids)
    id_column = keyed[0][1] if keyed and keyed[0][1] not in columns else "area"

    def held(column: str) -> str | None:
        return column if column in columns else None

    surveyed = DIRECT in columns and VARIANCE in columns
    roles = Roles(
        id_column,
        DIRECT if surveyed else None,
        Variance(VARIANCE) if surveyed else None,
        name=name_column(others),
        population=held(POPULATION),
        previous=held(UNCHANGED),
        truth=held(TRUTH),
        kind="amount" if POPULATION in columns else "total",
    )
    return AreaEstimates(
        area_table("Updated census", {id_column: ids, **columns}, others, notices), roles, dict.fromkeys(names)
    )


class CensusUpdate(UpdateSettings, frozen=True):
    title: ClassVar[str] = "Update a census"
    page: ClassVar[str] = "census_update"
    own_columns: ClassVar[tuple[str, ...]] = (*ESTIMATORS, UNCHANGED, TRUTH, POPULATION)

    def run(self, tables: tuple[Table, ...]) -> UpdateResults:
        return run_update(self, tables)

    def make(self, tables: tuple[Table, ...]) -> AreaEstimates:
        return self.run(tables).estimated

    def build(self, tables: tuple[Table, ...]) -> Table:
        table = super().build(tables)
        if not (subject := self.subject(tables)):
            return table
        areas, note = tuple(table.text(self.make(tables).roles.id)), f"this estimate is for “{subject}”"
        said = Notice("subject", f"These estimates are for: {subject}.", "info", areas=areas, note=note)
        return replace(table, notices=(said, *table.notices))

    def subject(self, tables: tuple[Table, ...]) -> str:
        try:
            crossed = self.run(tables).crossed
        except InputError:
            return ""
        if crossed is None:
            return ""
        years = crossed.structure.levels["year"]
        shown = ((crossed.category, crossed.categories), (years[crossed.year], years))
        return ", ".join(one for one, offered in shown if len(offered) > 1)
