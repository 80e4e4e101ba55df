"""A problem's direct estimates and covariates as arrays of areas by years by outcomes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.families.base import Observations, Problem
from sae_core.families.joint.settings import Outcome, SharedError
from sae_core.models.scales import LogitScale
from sae_core.models.working_response import working_response
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design, Term, build_design, read_covariate
from sae_core.preparing.other_surveys import Surveyed, read_survey, with_edge_variances, with_sampling_error
from sae_core.reading.guessing.names import counterparts, series, stem, year_of


@dataclass(frozen=True, eq=False)
class Regressor:
    """A column of a design, for a problem's areas. The constant and categories have no `term`."""

    name: str
    values: Floats
    term: Term | None = None


def _read(problem: Problem, term: Term) -> Regressor:
    problem.areas.columns.numbers(term.column)  # text is refused here, rather than taken as categories
    return Regressor(term.label, read_covariate(problem.areas, term).values[problem.design.rows], term)


def _numeric_term(areas: Areas, design: Design, at: int) -> Term | None:
    """The term that a column of the design holds, if it is a number."""
    name, values = design.names[at], design.matrix[:, at]
    if name in areas.columns.numeric and np.array_equal(
        areas.values(name)[design.rows][design.fitted], values[design.fitted]
    ):
        return Term(name)
    logged = Term(name.removeprefix("log "), log=True)
    return logged if name == design.terms[at] == logged.label and logged.column in areas.columns.numeric else None


def regressors_of(problem: Problem) -> list[Regressor]:
    design = problem.design
    return [
        Regressor(name, design.matrix[:, at], _numeric_term(problem.areas, design, at))
        for at, name in enumerate(design.names)
    ]


def matched(problem: Problem, outcome: str) -> list[Regressor]:
    """The specification's regressors, with the outcome's counterpart in the place of each that has one."""
    areas, own = problem.areas, regressors_of(problem)
    columns = [each.term.column for each in own if each.term]
    other = counterparts(columns, areas.roles.estimate or "", outcome, areas.columns.numeric)
    return [_read(problem, each.term.change(column=other[each.term.column])) if each.term else each for each in own]


def chosen(problem: Problem, terms: tuple[Term, ...]) -> tuple[list[Regressor], list[Notice]]:
    """Regressors named by the user; NaN in the areas that lack one."""
    areas, rows = problem.areas, problem.design.rows
    covariates = [read_covariate(areas, term) for term in terms]
    complete = np.logical_and.reduce([np.ones(len(rows), bool), *(np.isfinite(c.values[rows]) for c in covariates)])
    design = build_design(covariates, rows[complete], complete[complete])
    matrix = np.full((len(rows), len(design.names)), np.nan)
    matrix[complete] = design.matrix
    found = [Regressor(name, matrix[:, at], _numeric_term(areas, design, at)) for at, name in enumerate(design.names)]
    return found, [Notice("redundant", f"{sentence}, so it was left out.") for sentence in design.dropped]


def yearly_columns(column: str, target_year: int, years: Collection[int], names: Collection[str]) -> dict[int, str]:
    """A covariate's column for each year that has one, keeping its lag. Empty if it is the same in all years."""
    if (own := year_of(column)) is None:
        return {}
    known = series(column, names)
    found = {year: known[year + own - target_year] for year in years if year + own - target_year in known}
    return found if len(found) > (1 if own == target_year else len(years) / 2) else {}


def in_column(problem: Problem, regressor: Regressor, column: str | None) -> Floats:
    """The regressor's values, taken from another year's column if one is given."""
    if regressor.term is None or column is None:
        return regressor.values
    return _read(problem, regressor.term.change(column=column)).values


@dataclass(frozen=True, eq=False)
class OutcomeArrays:
    """On the model's scale. The study's own estimate is outcome 0 in the year at position `now`."""

    outcomes: tuple[str, ...]
    years: tuple[int, ...]
    now: int
    direct: Floats  # [m, t, q], in the user's units
    y: Floats  # [m, t, q]
    covariance: Floats  # [m, t, q, q]
    designs: list[Floats]  # each [m, t, p], with 0 where not `known`
    regressors: tuple[tuple[str, ...], ...]  # the names of each design's columns
    known: Mask  # [m, t, q]: the cell has all its covariates
    notices: tuple[Notice, ...]

    @property
    def one_year(self) -> tuple[Floats, Floats, list[Floats]]:
        return self.y[:, self.now], self.covariance[:, self.now], [x[:, self.now] for x in self.designs]

    @property
    def all_years(self) -> tuple[Floats, Floats, list[Floats], tuple[int, ...]]:
        return self.y, self.covariance, self.designs, self.years

    @property
    def spare_areas(self) -> int:
        """The fewest by which an outcome's sampled areas outnumber its coefficients."""
        return int(min(np.isfinite(self.y).any(axis=1).sum(axis=0) - [len(names) for names in self.regressors]))

    @property
    def spare_values(self) -> int:
        """The same for its direct estimates of all years, with a coefficient for each further year."""
        seen = np.isfinite(self.y)
        coefficients = seen.any(axis=0).sum(axis=0) - 1 + [len(names) for names in self.regressors]
        return int(min(seen.sum(axis=(0, 1)) - coefficients))


class OutcomeReader:
    """With no `years`, one year is read and a year in a column's name means nothing."""

    def __init__(self, problem: Problem, outcomes: tuple[Outcome, ...], years: tuple[int, ...] = ()) -> None:
        self.problem, self.areas, self.rows = problem, problem.areas, problem.design.rows
        roles = self.areas.roles
        self.outcomes = (Outcome(roles.estimate or "", roles.uncertainty), *outcomes)
        self.names = self.areas.columns.names
        self.notices: list[Notice] = []
        self.working_logits = problem.observed.to_density is not None and isinstance(problem.observed.scale, LogitScale)
        self.panel, self.offered = bool(years), years or (0,)
        self.target_year = (year_of(roles.estimate) or 0) if years else 0
        self._refuse_repeats()
        self._refuse_mixed_years()
        self.regressors = [regressors_of(problem), *map(self._regressors, outcomes)]
        self._refuse_outcomes_as_covariates()
        self.years = self._years_with_covariates()

    def read(self, observe: Callable[[Areas], Observations], shared: tuple[SharedError, ...]) -> OutcomeArrays:
        shape = (len(self.rows), len(self.years), len(self.outcomes))
        direct, y, variance, given = np.full((4, *shape), np.nan)
        designs = [self._design(each) for each in self.regressors]
        for t, k in np.ndindex(shape[1:]):
            if found := self._observed(k, self.years[t], observe):
                survey, observed = found
                assert survey.variances is not None
                cell = (survey.direct, observed.y, observed.variance, survey.variances.raw)
                direct[:, t, k], y[:, t, k], variance[:, t, k], given[:, t, k] = (each[self.rows] for each in cell)
                if self.working_logits and observed is not self.problem.observed:
                    y[:, t, k], variance[:, t, k] = self._linearised(survey, observed, designs[k][:, t])
        known = np.stack([np.isfinite(x).all(axis=-1) for x in designs], axis=-1)
        message = "Values of a related outcome or another year lack one of their covariates, and were set aside."
        self.notices += self.problem.notice("related-incomplete", message, (np.isfinite(y) & ~known).any(axis=(1, 2)))
        y[~known] = np.nan
        deviation = np.sqrt(variance)
        covariance = (
            self._correlations(shared, y, np.sqrt(np.abs(given))) * deviation[..., None] * deviation[..., None, :]
        )
        return OutcomeArrays(
            tuple(self._label(each.column) for each in self.outcomes),
            self.years,
            self.years.index(self.target_year),
            direct,
            y,
            covariance,
            [np.nan_to_num(x) for x in designs],
            tuple(tuple(self._regressor_name(each) for each in own) for own in self.regressors),
            known,
            tuple(self.notices),
        )

    def _linearised(self, survey: Areas, observed: Observations, design: Floats) -> tuple[Floats, Floats]:
        """A working response in the place of these logits, as the study's own estimate has one."""
        assert observed.rate_sizes is not None and survey.roles.whole is not None
        rate, size = survey.direct[self.rows] / survey.roles.whole, observed.rate_sizes[self.rows]
        usable = np.isfinite(rate + size + design.sum(axis=1))
        if not usable.any():
            return observed.y[self.rows], observed.variance[self.rows]
        rate, scale = np.where(usable, rate, np.nan), replace(observed.scale, high=1.0)
        try:
            working = working_response(rate, size, design, scale)
        except InputError:  # a covariate does not vary in this year's sample
            working = working_response(rate, size, np.ones((len(rate), 1)), scale)
        return working.y, working.variance

    def _label(self, column: str) -> str:
        return stem(column) if self.panel else column

    def _regressor_name(self, regressor: Regressor) -> str:
        return f"{regressor.name}, year by year" if self._yearly(regressor) else regressor.name

    def _refuse_repeats(self) -> None:
        labels = [self._label(each.column) for each in self.outcomes]
        if repeated := [label for label in labels if labels.count(label) > 1]:
            message = f"“{repeated[0]}” is in the model twice."
            raise InputError(
                message, code="unsuitable", column=repeated[0], advice="Take it out of the related outcomes."
            )

    def _refuse_mixed_years(self) -> None:
        errors = self.outcomes[0].uncertainty
        if self.panel and errors and year_of(errors.column) not in (None, self.target_year):
            message = f"The estimate is for {self.target_year}, but its uncertainty is “{errors.column}”."
            raise InputError(message, column=errors.column, advice="Change that role under Data.")

    def _refuse_outcomes_as_covariates(self) -> None:
        modelled = {self._column(each.column, year) for each in self.outcomes for year in self.offered}
        for column in (each.term.column for own in self.regressors for each in own if each.term):
            if column in modelled:
                message = f"“{column}” is modelled as a survey estimate, so it cannot also be a covariate."
                raise InputError(message, code="unsuitable", column=column, advice="Remove one.")

    def _regressors(self, outcome: Outcome) -> list[Regressor]:
        if outcome.terms is None:
            return matched(self.problem, outcome.column)
        found, notices = chosen(self.problem, outcome.terms)
        self.notices += notices
        return found

    def _yearly(self, regressor: Regressor) -> dict[int, str]:
        if regressor.term is None or not self.panel:
            return {}
        return yearly_columns(regressor.term.column, self.target_year, self.offered, self.names)

    def _years_with_covariates(self) -> tuple[int, ...]:
        years = self.offered
        for regressor in (each for own in self.regressors for each in own):
            columns = self._yearly(regressor)
            if columns and (lacking := [year for year in years if year not in columns]):
                years = tuple(year for year in years if year in columns)
                message = f"“{regressor.name}” has no column for {name_some(lacking)}, so the model does without."
                self.notices.append(Notice("year-dropped", message))
        return years

    def _design(self, regressors: list[Regressor]) -> Floats:
        columns = [(each, self._yearly(each)) for each in regressors]
        by_year = [[in_column(self.problem, each, own.get(year)) for each, own in columns] for year in self.years]
        return np.array(by_year).transpose(2, 0, 1)

    def _column(self, column: str, year: int, constant: bool = False) -> str | None:
        """A series' column in one year. One with no year in its name is of the target's year, or else `constant`."""
        if not self.panel or year_of(column) is None:
            return column if constant or year == self.target_year else None
        return series(column, self.names).get(year)

    def _observed(
        self, k: int, year: int, observe: Callable[[Areas], Observations]
    ) -> tuple[Areas, Observations] | None:
        if k == 0 and year == self.target_year:
            return self.areas, self.problem.observed
        outcome = self.outcomes[k]
        column, uncertainty = self._column(outcome.column, year), outcome.uncertainty
        if column is None:
            return None
        if uncertainty is not None:
            if (errors := uncertainty.renamed(lambda name: self._column(name, year, constant=True))) is None:
                message = f"“{column}” has no column like “{uncertainty.column}”."
                raise InputError(message, code="no-uncertainty", column=column, advice=f"Add one, or leave out {year}.")
            uncertainty = errors
        survey = read_survey(self.areas, Surveyed(column, uncertainty))
        survey = with_sampling_error(with_edge_variances(survey, self.areas) if self.working_logits else survey)
        if np.isnan(survey.direct).all():
            self.notices += survey.notices
            return None
        observed = observe(survey)
        self.notices += [*survey.notices, *observed.notices]
        return survey, observed

    def _correlations(self, shared: tuple[SharedError, ...], y: Floats, deviation: Floats) -> Floats:
        """Of the sampling errors. To first order they are the same on every scale."""
        q, position = len(self.outcomes), {each.column: k for k, each in enumerate(self.outcomes)}
        found = np.tile(np.eye(q), (*y.shape[:2], 1, 1))
        for pair in shared:
            j, k = 0 if pair.first is None else position.get(pair.first), position.get(pair.second)
            if j is not None and k is not None:
                both = np.isfinite(y[..., j] + y[..., k])
                values = self._correlation(pair, deviation[..., j] * deviation[..., k])
                found[..., j, k] = found[..., k, j] = np.where(both, values, 0)
        bad = (~np.isfinite(found).all(axis=(2, 3)) | (np.linalg.eigvalsh(np.nan_to_num(found))[..., 0] < 1e-8)).any(1)
        if bad.any():
            raise InputError(
                "The sampling covariances are missing, or imply a correlation of 1 or more between outcomes.",
                code="bad-covariance",
                column=next((pair.column for pair in shared if pair.column), self.outcomes[0].column),
                areas=self.areas.ids[self.rows[bad]],
                advice="Correct them, or take them as zero.",
            )
        return found

    def _correlation(self, pair: SharedError, product: Floats) -> Floats | float:
        if pair.column is None:
            return pair.correlation
        columns = [self._column(pair.column, year, constant=True) for year in self.years]
        return divide(np.column_stack([self.areas.optional(column)[self.rows] for column in columns]), product)
