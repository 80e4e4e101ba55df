"""Several years: the panel model, Rao and Yu's, and the Bayesian time series."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice
from sae_core.families.base import Fit, Lender, Problem
from sae_core.families.joint.base import Joint, JointDetail, PriorOf, simulating
from sae_core.families.joint.outcome_arrays import OutcomeArrays
from sae_core.families.joint.settings import Simulation
from sae_core.models.common.inputs import LikelihoodMethod
from sae_core.models.common.standardise import outcomes_called
from sae_core.models.joint.priors import InverseWishart, published_prior
from sae_core.models.published_error import Z
from sae_core.models.scales import Scale
from sae_core.models.years.panel import fit_panel
from sae_core.models.years.rao_yu import fit_rao_yu
from sae_core.models.years.series import PanelFit, year_to_year_change
from sae_core.models.years.time_series import TimeSeriesFit, fit_time_series
from sae_core.preparing.areas import Areas
from sae_core.reading.guessing.names import series, year_of


def years_on_offer(areas: Areas) -> tuple[int, ...]:
    """The years for which the estimate has a column."""
    return tuple(series(areas.roles.estimate or "", areas.columns.names))


class OverYears(Joint, kw_only=True, frozen=True):
    """Each column stands for its series: the columns named like it but for the year."""

    skipped: tuple[int, ...] = ()  # years to leave out
    year_correlation: float | None = None  # of one year's sampling error and the next's; None if it is not stated

    borrows_from: ClassVar[Lender | None] = "years"
    fewest_years: ClassVar[int] = 2
    lasting_effects: ClassVar[bool] = False

    @property
    def awaits_year_correlation(self) -> bool:
        return self.year_correlation is None

    @property
    def unstated(self) -> list[Lender]:
        return [*super().unstated, "years"] if self.awaits_year_correlation else super().unstated

    def with_correlation(self, between: Lender, correlation: float) -> Self:
        if between == "years" and self.awaits_year_correlation:
            return self.change(year_correlation=correlation)
        return super().with_correlation(between, correlation)

    def years(self, areas: Areas) -> tuple[int, ...]:
        own = year_of(areas.roles.estimate)
        return tuple(year for year in years_on_offer(areas) if year == own or year not in self.skipped)

    def unsuitable(self, areas: Areas) -> str | None:
        if len(self.years(areas)) < self.fewest_years:
            return (
                f"This model needs the estimate in at least {self.fewest_years} years, in columns named like "
                "income_2019 and income_2020. Spread a long table by year under Data, Files."
            )
        return super().unsuitable(areas)


class YearsPanel(OverYears, frozen=True):
    method: LikelihoodMethod = "reml"

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        fit = partial(fit_panel, *cells.all_years, error_correlation=self.year_correlation or 0.0)
        with outcomes_called(cells.outcomes):
            result = fit(self.method)
        detail = JointDetail(cells, result, result.model_covariance)
        return self.adjusted_fit(problem, detail, partial(fit, adjusted=True), cells.spare_values)


class RaoYu(OverYears, frozen=True):
    method: LikelihoodMethod = "reml"
    year_effects: bool = True

    fewest_years: ClassVar[int] = 3
    lasting_effects: ClassVar[bool] = True

    @property
    def adjusts_intervals(self) -> bool:
        return True

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        rho = self.year_correlation or 0.0
        fit = partial(fit_rao_yu, *cells.all_years, year_effects=self.year_effects, error_correlation=rho)
        with outcomes_called(cells.outcomes):
            result = fit(self.method)
        message = "Without year effects, a trend that no covariate carries is mistaken for differences between areas."
        notices = [] if self.year_effects else [Notice("no-year-effects", message, "info")]
        detail = JointDetail(cells, result, result.model_covariance)
        return self.adjusted_fit(problem, detail, partial(fit, adjusted=True), cells.spare_areas, *notices)


class TimeSeries(OverYears, frozen=True):
    prior: Literal["scaled", "published"] = "scaled"
    simulation: Simulation = Simulation()

    @property
    def unranked(self) -> str | None:
        return "it cannot use the stated correlation between years" if self.year_correlation else super().unranked

    def simulated_longer(self) -> Self:
        return self.change(simulation=self.simulation.longer(), prior="scaled")

    def _cautions(self, problem: Problem, cells: OutcomeArrays) -> Iterator[Notice]:
        yield from super()._cautions(problem, cells)
        if self.year_correlation:
            message = (
                "This model cannot use the stated sampling correlation between years, and takes the errors as "
                "independent. The panel and Rao-Yu models can."
            )
            yield Notice("correlation-not-used", message)

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem, self.years(problem.areas))
        prior = published_prior(len(cells.outcomes)) if self.prior == "published" else None
        with outcomes_called(cells.outcomes):
            result = fit_time_series(
                *cells.all_years, prior=prior, sampling=self.simulation.sampling(), progress=simulating
            )
        priors: dict[PriorOf, InverseWishart] = {
            "each-year": result.prior.model_covariance,
            "yearly-step": result.prior.step_covariance,
        }
        fit = self.target_fit(problem, JointDetail(cells, result, result.model_covariance[cells.now], priors))
        return replace(fit, shared=_panel_shared(cells))


def _panel_shared(cells: OutcomeArrays) -> Floats:
    """The errors that areas share, from the panel model: the walk's own intercept is confounded with its first step."""
    try:
        return fit_panel(*cells.all_years).shared.reshape(*cells.y.shape, -1)[:, cells.now, 0]
    except InputError:
        return np.empty((len(cells.y), 0))


SeriesFit = PanelFit | TimeSeriesFit


@dataclass(frozen=True, eq=False)
class YearlyEstimates:
    """The study's own outcome in every year, [m, t], in the user's units. A change is since the year before."""

    direct: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    change: Floats
    change_error: Floats
    change_interval_error: Floats  # what takes its place in a margin of error
    relative_change: Floats


def yearly_estimates(model: OverYears, scale: Scale, detail: JointDetail[SeriesFit]) -> YearlyEstimates:
    cells, result = detail.cells, detail.result
    each = (result.estimate, result.mse, detail.interval_variance)
    mean, mse, wide = (np.where(cells.known, values, np.nan)[..., 0] for values in each)
    correction, reach = model.back_variance(mse, mse), Z * np.sqrt(wide)
    estimate = scale.back(mean) if correction is None else scale.moments(mean, correction)[0]
    change, error, wide_error = np.full((3, *mean.shape), np.nan)
    plain, adjusted = _change_variances(detail)
    change[:, 1:], error[:, 1:] = np.diff(estimate), _change_error(scale, plain, mean, mse)
    wide_error[:, 1:] = _change_error(scale, adjusted, mean, wide)
    before = np.roll(np.where(estimate > 0, estimate, np.nan), 1, axis=1)
    lower, upper = scale.back(mean - reach), scale.back(mean + reach)
    return YearlyEstimates(cells.direct[..., 0], estimate, lower, upper, change, error, wide_error, change / before)


def _change_variances(detail: JointDetail[SeriesFit]) -> tuple[Floats, Floats]:
    """On the model's scale: the MSE, and the same adjusted as `JointDetail.interval_variance` is."""
    own = year_to_year_change(detail.result)
    wide = year_to_year_change(detail.adjusted) if isinstance(detail.adjusted, PanelFit) else own
    return own.mse[..., 0], (wide.mse + (own.difference - wide.difference) ** 2)[..., 0]


def _change_error(scale: Scale, of_change: Floats, mean: Floats, mse: Floats) -> Floats:
    """Each year's error in the user's units, combined by the correlation that the two have on the model's scale."""
    variance = scale.moments(mean, mse)[1]
    shared = (mse[:, 1:] + mse[:, :-1] - of_change) / 2
    shared *= np.sqrt(divide(variance[:, 1:] * variance[:, :-1], mse[:, 1:] * mse[:, :-1]))
    return np.sqrt((variance[:, 1:] + variance[:, :-1] - 2 * shared).clip(0))
