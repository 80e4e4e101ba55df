"""A model of the study's estimate together with related outcomes or other years."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import ClassVar, Generic, Literal, Self, TypeVar

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.common.progress import report_progress
from sae_core.families.base import Fit, Lender, Observations, Problem, unrepeated, with_interval
from sae_core.families.joint.outcome_arrays import OutcomeArrays, OutcomeReader
from sae_core.families.joint.settings import Outcome, SharedError
from sae_core.families.scaled import WholeErrorFamily
from sae_core.models.adjusted_interval import SPARE_AREAS
from sae_core.models.common.results import LikelihoodFit
from sae_core.models.joint.blocks import BlockFit
from sae_core.models.joint.posterior import BayesFit
from sae_core.models.joint.priors import InverseWishart
from sae_core.preparing.areas import Areas

MOST_RELATED = 5


_R = TypeVar("_R", bound=LikelihoodFit | BayesFit, covariant=True)
PriorOf = Literal["model", "each-year", "yearly-step"]
simulating = partial(report_progress, task="Simulating from the posterior")


@dataclass(frozen=True, eq=False)
class JointDetail(Generic[_R]):
    """A `Fit.detail`: the array method's result, and what it was fitted to."""

    cells: OutcomeArrays
    result: _R
    model_covariance: Floats  # [q, q], in the year of the study's own estimate
    priors: Mapping[PriorOf, InverseWishart] = field(default_factory=dict)  # of the covariances; none if flat
    adjusted: LikelihoodFit | None = None  # the fit that sets the intervals' widths, if the MSE does not

    @property
    def interval_variance(self) -> Floats:
        """Of every cell: the adjusted fit's error, and the squared distance between the two fits.

        A posterior variance is never narrowed.
        """
        if self.adjusted is None:
            return self.result.mse
        wide = self.adjusted.mse + (self.result.estimate - self.adjusted.estimate) ** 2
        return np.fmax(wide, self.result.mse) if isinstance(self.result, BayesFit) else wide

    def own(self, values: Floats) -> Floats:
        """Of an array in the shape of the result's `estimate`, the part for the study's own estimate."""
        return values.reshape(self.cells.y.shape)[:, self.cells.now, 0]


class Joint(WholeErrorFamily, kw_only=True, frozen=True):
    """A model of the study's estimate together with related outcomes."""

    outcomes: tuple[Outcome, ...] = ()
    shared_errors: tuple[SharedError, ...] = ()

    takes_outcomes: ClassVar[bool] = True

    def with_outcomes(self, outcomes: tuple[Outcome, ...]) -> Self:
        """Other outcomes, without the settings that belonged to those removed."""
        if len(outcomes) > MOST_RELATED:
            raise InputError(f"A model takes at most {MOST_RELATED} related outcomes.")
        kept = {None, *(each.column for each in outcomes)}
        shared = tuple(pair for pair in self.shared_errors if {pair.first, pair.second} <= kept)
        return self.change(outcomes=outcomes, shared_errors=shared)

    @property
    def unstated_pairs(self) -> list[SharedError]:
        """The pairs of outcomes whose sampling errors are taken as independent only for want of a figure."""
        known = [{pair.first, pair.second} for pair in self.shared_errors if pair.known]
        pairs = combinations([None, *(each.column for each in self.outcomes)], 2)
        return [SharedError(first, second or "") for first, second in pairs if {first, second} not in known]

    @property
    def unstated(self) -> list[Lender]:
        return ["outcomes"] if self.unstated_pairs else []

    @property
    def unranked(self) -> str | None:
        if not self.unstated:
            return None
        return f"the sampling correlation between {' and between '.join(self.unstated)} is not stated"

    def with_correlation(self, between: Lender, correlation: float) -> Self:
        if between != "outcomes":
            return self
        new = (pair.change(correlation=correlation, stated=correlation == 0) for pair in self.unstated_pairs)
        return self.change(shared_errors=(*(pair for pair in self.shared_errors if pair.known), *new))

    def read(self, problem: Problem, years: tuple[int, ...] = ()) -> OutcomeArrays:
        return OutcomeReader(problem, self.outcomes, years).read(self._observe_related, self.shared_errors)

    def _observe_related(self, survey: Areas) -> Observations:
        outside = (survey.direct < 0) | (survey.direct > (survey.roles.whole or np.inf))
        if self.scale in ("logit", "arcsine") and outside.any():
            raise InputError(
                f"The {self.scale} scale needs every outcome to be a rate, and “{survey.roles.estimate}” is not one.",
                column=survey.roles.estimate,
                areas=survey.ids[outside],
                advice="Choose another scale.",
            )
        return self.observe(survey)

    def target_fit(self, problem: Problem, detail: JointDetail, *notices: Notice) -> Fit:
        """The part of a joint fit that is about the study's own estimate."""
        cells, result, model_variance = detail.cells, detail.result, detail.model_covariance[0, 0]
        own = slice(len(cells.regressors[0]))
        negligible = model_variance < 1e-9 * np.nanmedian(cells.covariance[:, cells.now, 0, 0])
        shared = result.shared.reshape(*cells.y.shape, -1)[:, cells.now, 0] if isinstance(result, BlockFit) else None
        return Fit(
            detail.own(result.estimate),
            detail.own(result.mse),
            detail.own(result.regression),
            detail.own(result.weight),
            model_variance=0.0 if negligible else float(model_variance),
            coefficients=result.coefficients[own],
            coefficient_covariance=result.coefficient_covariance[own, own],
            shared=shared,
            log_score=None if self.unranked else detail.own(result.log_score),
            notices=(*cells.notices, *unrepeated(result.notices), *notices, *self._cautions(problem, cells)),
            detail=detail,
        )

    def adjusted_fit(
        self, problem: Problem, detail: JointDetail, refit: Callable[[], LikelihoodFit], spare: int, *notices: Notice
    ) -> Fit:
        """`target_fit`, with the intervals of `refit` if the problem asks for them. See `with_interval` for `spare`."""
        if problem.intervals.adjusted and spare >= SPARE_AREAS:
            detail = replace(detail, adjusted=refit())
        fit = self.target_fit(problem, detail, *notices)
        return with_interval(fit, problem, lambda: detail.own(detail.interval_variance), spare)

    def _cautions(self, problem: Problem, cells: OutcomeArrays) -> Iterator[Notice]:
        several_years, variances = len(cells.years) > 1, problem.areas.variances
        if self.unstated:
            message = (
                f"Sampling errors are taken as independent between {' and between '.join(self.unstated)}. If they "
                "come from the same households, shared error passes for signal and the margins of error are too "
                "small."
            )
            yield Notice("correlation-not-stated", message, "info", advice="State the correlation, even if it is 0.")
        if not several_years and not self.outcomes and self.takes_outcomes:
            yield Notice("no-related-outcome", "No related outcome is chosen, so this model borrows nothing.")
        elif (several_years or self.outcomes) and variances and variances.smoothed is not None:
            message = "Only the estimate's own variances are smoothed. Those of other outcomes and years are as given."
            yield Notice("related-not-smoothed", message, "info")
