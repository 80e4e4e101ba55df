"""The methods of Purcell and Kish (1980), sections 2.1 and 2.3 to 2.5, run on a table of registers."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Texts
from sae_core.common.notices import InputError, Notice
from sae_core.models.census_update.accounting import components, housing_units, migration_from_enrolment, vital_rates
from sae_core.models.census_update.base_units import Units, base_unit_update
from sae_core.models.census_update.composite import best_weights, composite, composite_with_survey
from sae_core.models.census_update.share_regression import (
    Form,
    ratio_correlation,
    sample_regression,
    single_indicator_average,
)
from sae_core.models.census_update.update import Update
from sae_core.reading.table import Table
from sae_core.sources.census_update import settings
from sae_core.sources.census_update.settings import BaseUnits, Registers, Share
from sae_core.sources.census_update.structure import positions
from sae_core.sources.estimating import Findings, incomplete, labels_of, numbers_of, table_called


def register_ids(registers: Registers, table: Table) -> Texts:
    if registers.area is None:
        raise incomplete(f"Name the column of areas in {table.name}.")
    ids = pd.Index(labels_of(table, registers.area), dtype=object)
    if not ids.is_unique:
        message = f"{table.name} must have one row for each area, but “{registers.area}” repeats."
        raise InputError(message, code="repeated-area", areas=ids[ids.duplicated()].unique())
    return ids.to_numpy()


def _dated(column: Callable[[str], Floats], what: str, *dates: Sequence[str]) -> Floats:
    """Columns as [row, variable, date]."""
    if len({len(columns) for columns in dates}) > 1:
        raise incomplete(f"Name the same {what} for each date, in the same order.")
    return np.stack([np.column_stack([column(name) for name in columns]) for columns in dates], axis=2)


class RegisterMethods:
    """Runs each method whose columns are named, for the areas `ids`. Results go to `found`."""

    def __init__(
        self, registers: Registers, tables: tuple[Table, ...], ids: Texts, total: float | None, found: Findings
    ) -> None:
        self.tables, table = tables, table_called(registers.table, tables)
        self.named, self.table, self.ids, self.found = registers, table, list(ids), found
        self.given_total = total if registers.total is None else registers.total
        self.updates: dict[str, Update] = {}
        own = register_ids(registers, table)
        self.rows = positions(self.ids, list(own))
        if (self.rows < 0).any():
            message = f"{table.name} has no row for some areas of the census."
            raise InputError(
                message, code="missing-area", areas=ids[self.rows < 0], advice="Add them, or check its column of areas."
            )
        if unused := tuple(np.delete(own, self.rows)):
            found.tell(table.name, [Notice("unused-rows", "Rows match no area and are not used.", areas=unused)])
        if registers.census is None:
            raise incomplete(f"Name the column of {table.name} that holds the last census count.")
        self.census = self.column(registers.census)

    def column(self, name: str | None) -> Floats:
        return numbers_of(self.table, name)[self.rows] if name else np.full(len(self.rows), np.nan)

    def run(self) -> None:
        named = self.named
        methods: dict[str, Callable[[], Update]] = {}
        if named.earlier_census and named.symptoms_earlier:
            methods |= {name: partial(self._correlation, form) for form, name in settings.CORRELATIONS.items()}
            if named.average_singles:
                methods[settings.SINGLE_AVERAGE] = self._single_average
        if named.survey and named.symptoms_now:
            methods[settings.SAMPLE_REGRESSION] = self._sample_regression
        if named.events_then and named.events_now:
            methods[settings.VITAL_RATES] = self._vital_rates
        if named.units_then and named.units_now:
            methods[settings.HOUSING_UNITS] = self._housing_units
        if named.births and named.deaths:
            methods[settings.COMPONENTS] = self._components
        if (units := named.base_units) and units.survey and units.symptoms_now:
            methods[settings.BASE_UNITS] = partial(self._base_units, units)
        for name, method in methods.items():
            self.found.attempt(name, partial(self._keep, name, method))

    def _keep(self, name: str, method: Callable[[], Update]) -> None:
        self.updates[name] = update = method()
        self.found.add(name, update.estimate, update.notices)

    @property
    def _total(self) -> float:
        if self.given_total is None:
            raise incomplete("Give the current total of all areas.")
        return self.given_total

    def _pair(self, first: str | None, second: str | None) -> Floats:
        return np.column_stack([self.column(first), self.column(second)])

    def _two_censuses(self) -> tuple[Floats, Floats, float]:
        named = self.named
        symptoms = _dated(self.column, "registers", named.symptoms_earlier, named.symptoms_then, named.symptoms_now)
        return self._pair(named.earlier_census, named.census), symptoms, self._total

    def _correlation(self, form: Form) -> Update:
        return ratio_correlation(*self._two_censuses(), form, self.ids)

    def _single_average(self) -> Update:
        if len(self.named.symptoms_now) < 2:
            raise incomplete("Name two or more registers to average over.")
        return single_indicator_average(*self._two_censuses(), self.ids)

    def _base_units(self, named: BaseUnits) -> Update:
        table = table_called(named.table, self.tables)
        if not (named.area and named.census and named.survey):
            raise incomplete(f"Name the columns of {table.name} that hold each unit's area and its census count.")
        labels = labels_of(table, named.area)
        area = positions(list(labels), self.ids)
        if not (known := area >= 0).any():
            raise InputError(
                f"“{named.area}” in {table.name} names none of the areas.", advice="Choose the column of area ids."
            )
        if unused := tuple(dict.fromkeys(labels[~known])):
            self.found.tell(table.name, [Notice("unused-rows", "Rows match no area and are not used.", areas=unused)])

        def column(name: str) -> Floats:
            return numbers_of(table, name)[known]

        symptoms = _dated(column, "registers", named.symptoms_then, named.symptoms_now)
        weight = column(named.weight) if named.weight else None
        units = Units(area[known], column(named.census), column(named.survey), symptoms, weight)
        return base_unit_update(self.census, units, self.given_total, named.classes, self.ids)

    def _sample_regression(self) -> Update:
        symptoms = _dated(self.column, "registers", self.named.symptoms_then, self.named.symptoms_now)
        return sample_regression(self.census, self.column(self.named.survey), symptoms, self._total, areas=self.ids)

    def _vital_rates(self) -> Update:
        events = _dated(self.column, "kinds of event", self.named.events_then, self.named.events_now)
        return vital_rates(self.census, events, self._total, self.ids)

    def _housing_units(self) -> Update:
        named = self.named
        if bool(named.quarters_then) != bool(named.quarters_now):
            raise incomplete("Name the people in group quarters for both dates, or for neither.")
        quarters = self._pair(named.quarters_then, named.quarters_now) if named.quarters_now else None
        units = self._pair(named.units_then, named.units_now)
        return housing_units(self.census, units, quarters, named.people_per_unit_change, self.ids)

    def _components(self) -> Update:
        named = self.named
        births, deaths = self.column(named.births), self.column(named.deaths)
        migration = self.column(named.migration) if named.migration else None
        if migration is None and named.pupils_expected and named.pupils_enrolled:
            pupils = self._pair(named.pupils_expected, named.pupils_enrolled)
            migration = migration_from_enrolment(self.census, births, deaths, pupils, areas=self.ids)
        return components(self.census, births, deaths, migration, self.ids)


def add_composites(
    shares: Sequence[Share], survey: Floats, variance: Floats, ids: Texts, found: Findings
) -> dict[str, float]:
    """Add the composites of section 2.5 to `found`, and return the predictors' weights."""
    if absent := [share.estimator for share in shares if share.estimator not in found.estimates]:
        message = f"It does without {', '.join(absent)}, which gave no estimates."
        found.tell(settings.COMPOSITE, [Notice("predictor-absent", message)])
    shares = [share for share in shares if share.estimator in found.estimates]
    chosen: dict[str, float] = {}
    if len(shares) < 2:
        return chosen
    predictors = np.column_stack([found.estimates[share.estimator] for share in shares])

    def plain() -> None:
        weights = np.array([share.weight or 0.0 for share in shares])
        if not weights.any():
            weights = best_weights(predictors, survey) if np.isfinite(survey).any() else np.ones(len(shares))
        blend = composite(predictors, weights, list(ids))
        found.add(settings.COMPOSITE, blend.estimate, blend.notices)
        chosen.update(zip((share.estimator for share in shares), weights / weights.sum(), strict=True))

    def with_survey() -> None:
        blend = composite_with_survey(survey, variance, predictors, list(ids))
        found.add(settings.WITH_SURVEY, blend.estimate, blend.notices)

    found.attempt(settings.COMPOSITE, plain)
    if np.isfinite(survey + variance).any():
        found.attempt(settings.WITH_SURVEY, with_survey)
    return chosen
