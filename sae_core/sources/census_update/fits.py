"""SPREE and the synthetic estimators in each year: the case that the tables allow, and the simpler ones beside it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sae_core.arrays import Floats, divide
from sae_core.cache import cached
from sae_core.models.census_update.accuracy import percent_misallocated
from sae_core.models.census_update.cases import Allocation, Association, Case, find_case
from sae_core.models.census_update.spree import Rescale, SpreeFit, spree
from sae_core.models.census_update.synthetic import synthetic_means, synthetic_totals
from sae_core.models.census_update.tables import TwoWayTables
from sae_core.notices import InputError, Notice
from sae_core.progress import report_progress
from sae_core.sources.census_update.settings import SYNTHETIC_MEANS, SYNTHETIC_TOTALS, UNCHANGED, spree_name
from sae_core.sources.census_update.structure import Structure
from sae_core.sources.estimating import Findings

_ALLOCATIONS: tuple[Allocation, ...] = ("area_group", "area", "none")
_ASSOCIATIONS: tuple[Association, ...] = ("full", "two_way", "area_group")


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
            raise InputError(when + error.message, code=error.code, areas=error.areas) from error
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
