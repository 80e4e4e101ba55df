"""What a family of models must provide for the rest of the product to work with it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import Notice
from sae_core.common.values import Column, Value
from sae_core.models import by_size
from sae_core.models.adjusted_interval import SPARE_AREAS, interval_of
from sae_core.models.common.results import JointErrors
from sae_core.models.common.weighted import Sample, prepare
from sae_core.models.fay_herriot import basic_errors
from sae_core.models.gvf import PowerFunction
from sae_core.models.scales import Scale
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design, Term
from sae_core.preparing.roles import Roles

_SPARE_FOR_UNSAMPLED = 15  # areas beyond the coefficients; with fewer, an unsampled area's interval holds 93% at best
ScaleName = Literal["none", "log", "logit", "arcsine"]
BackTransform = Literal["plain", "corrected", "corrected-mse"]
Stage = Literal["straight", "region", "neighbours"]
Lender = Literal["outcomes", "years", "neighbours"]


class Parts(Value, frozen=True):
    """Each is a switch, and they combine freely."""

    region: Column | None = None  # a column of larger regions, each with a random effect
    neighbours: bool = False  # from the study's map or its list of pairs
    curves: tuple[Column, ...] = ()  # columns among the covariates that enter as smooth curves
    by_size: bool = False  # the model variance is a + b / population
    per_head: bool = False  # a total is modelled over its population, and multiplied back

    def __len__(self) -> int:
        """How many are on."""
        return (self.region is not None) + self.neighbours + len(self.curves) + self.by_size + self.per_head

    @property
    def link_areas(self) -> bool:
        """Whether areas share effects, which then count in the model variance."""
        return self.region is not None or self.neighbours

    @property
    def sized(self) -> bool:
        """Whether either of the two that go by the population is on."""
        return self.by_size or self.per_head

    @property
    def unsized(self) -> "Parts":
        """Without the two that go by the population."""
        return self.change(by_size=False, per_head=False)

    def among(self, terms: Iterable[Term]) -> "Parts":
        """Without the curves of columns that are not numbers among these covariates."""
        columns = {term.column for term in terms if not term.categorical}
        return self.change(curves=tuple(column for column in self.curves if column in columns))


@dataclass(frozen=True)
class IntervalPolicy:
    """All that differs between today's errors and intervals and the classic ones, which studies of format 1 keep."""

    adjusted: bool  # an interval allows for how poorly the variances are known
    gain_from_totals: bool  # a total that the user gives lowers the errors
    flag_by_interval: bool  # a release flag goes by the interval, where that is wider than the CV implies
    reach_edges: bool  # a rate's interval may be taken to 0 or 100%
    linearise_all_logits: bool  # and not only those of small samples


ADJUSTED, CLASSIC = IntervalPolicy(*[True] * 5), IntervalPolicy(*[False] * 5)


@dataclass(frozen=True, eq=False)
class Observations:
    """The direct estimates of all areas on a model's scale. NaN in `y` means none."""

    scale: Scale
    y: Floats
    variance: Floats
    notices: tuple[Notice, ...] = ()
    rate_sizes: Floats | None = None  # effective sample sizes, if these rates should give way to a working response
    function: PowerFunction | None = None  # of the variances, if these amounts should give way to one
    to_density: Floats | None = None  # of a working response: added to its log density, it gives the direct estimate's
    skewed: bool = False  # a working response of amounts on logs, which is no transform of the direct estimate


@dataclass(frozen=True, eq=False)
class Problem:
    """One group's areas under one specification. The arrays follow `design.rows`; `y` is NaN unless fitted."""

    areas: Areas
    design: Design
    observed: Observations
    parts: Parts = field(default_factory=Parts)  # none, unless the family `takes_parts`
    intervals: IntervalPolicy = CLASSIC

    @property
    def y(self) -> Floats:
        return self.observed.y[self.design.rows]

    @property
    def variance(self) -> Floats:
        return self.observed.variance[self.design.rows]

    @property
    def smallness(self) -> Floats | None:
        """What b multiplies in A = a + b / population; None unless that is asked for, and the areas can show it."""
        if not self.parts.by_size:
            return None
        population, design = self.areas.population[self.design.rows], self.design
        known = population[design.fitted & (population > 0)]
        if len(known) < len(design.names) + len(self.parts) + 3 or known.max() < 1.5 * known.min():
            return None
        return by_size.smallness(population, design.fitted)

    @property
    def heads(self) -> Floats:
        """What the direct estimates are divided by."""
        return self.areas.population[self.design.rows] if self.parts.per_head else np.ones(len(self.design.rows))

    def notice(
        self, code: str, message: str, rows: Mask, note: str = "", warn: bool = False, advice: str = ""
    ) -> list[Notice]:
        """A notice about some of this problem's areas, or none if `rows` marks none."""
        everywhere = np.zeros(len(self.areas), dtype=bool)
        everywhere[self.design.rows[rows]] = True
        return self.areas.notice(code, message, everywhere, note, warn, advice)


@dataclass(frozen=True, eq=False)
class Fit:
    """A family's answer to a problem, on the model's scale. What it lacks is None, and blank in the estimates."""

    estimate: Floats
    mse: Floats | None = None
    regression: Floats | None = None
    weight: Floats | None = None
    model_variance: float | None = None
    coefficients: Floats | None = None  # one for each column of the design
    coefficient_covariance: Floats | None = None
    lower: Floats | None = None  # its own 95% interval, where that is not the normal one
    upper: Floats | None = None
    variance: Floats | None = None  # the sampling variances, if it re-derived them
    expected_variance: Floats | None = None  # those at the predicted values, for checks, if they rest on y itself
    area_model_variance: Floats | None = None  # if the model variance differs from area to area
    residual: Floats | None = None  # standardised, if (y - regression) / sqrt(A + D) would not be
    interval_variance: Floats | None = None  # what sets the width of an adjusted interval, in place of `mse`
    # [m, k]: the errors of areas i and j have the covariance shared[i] @ shared[j]. If None, that of the coefficients.
    shared: Floats | None = None
    joint_errors: Callable[[], JointErrors] | None = None  # for draws, if it can do better than `shared`
    conditional_variance: Floats | None = None  # g1, if that is not A (1 - weight)
    # With parts: the regression without its curves, then the regression plus each further effect in turn.
    stages: Mapping[Stage, Floats] = field(default_factory=dict)
    chance_above: Callable[[Floats], Floats] | None = None  # that each true value passes its own threshold
    log_score: Floats | None = None  # leave-one-area-out log density of y, for a family with no plain likelihood
    left_out: tuple[Floats, Floats] | None = None  # the mean and variance of each true value, given the other areas
    notices: tuple[Notice, ...] = ()
    detail: object = None  # the method's own result, which `explaining` asks for by its type


class StudySoFar(Protocol):
    """What a family guesses its settings from."""

    @property
    def areas(self) -> Areas: ...
    @property
    def roles(self) -> Roles: ...
    @property
    def covariates(self) -> list[str]: ...


class Family(Value, frozen=True):
    """A model's settings, what it can do, and how to fit it. Subclasses are listed in `families.Model`."""

    borrows_from: ClassVar[Lender | None] = None  # what else moves an estimate besides the survey and the regression
    final: ClassVar[bool] = False  # its estimates pass through with no groups, limit, benchmark or update
    plain_likelihood: ClassVar[bool] = False  # y ~ N(x'b, A + D), areas independent: AIC and the bootstrap apply
    learns_from_full_counts: ClassVar[bool] = False  # otherwise areas with no sampling error stay out of its fits

    predicts_variances: ClassVar[bool] = False  # it moves a rate's sampling variance to the rate that it predicts
    takes_parts: ClassVar[bool] = False  # regions, neighbours and curves
    takes_scale: ClassVar[bool] = False  # it can be fitted on logs, logits or arcsines
    for_counts: ClassVar[bool] = False  # it models events; its A* is then on the log or logit of the rate
    basic: ClassVar[bool] = False  # it is the Fay-Herriot model itself, whose `method` says how A is estimated
    anchored: ClassVar[bool] = False  # its A comes from the last census

    @property
    def fitted_scale(self) -> ScaleName:
        """The transformation of the direct estimates."""
        return "none"

    @property
    def corrects_bias(self) -> bool:
        """Whether the way back from that scale is other than the plain one."""
        return False

    @property
    def adjusts_intervals(self) -> bool:
        """Whether its classic intervals can be much too narrow, which `IntervalPolicy.adjusted` mends."""
        return False

    @property
    def restricted(self) -> bool:
        """Whether the restricted likelihood, rather than the ordinary one, is the one to profile its A by."""
        return True

    @property
    def chance_threshold(self) -> float | None:
        """A threshold that was saved with the model. The study's own takes its place once that is set."""
        return None

    @property
    def unranked(self) -> str | None:
        """Why its predictive score cannot be held against other models', as a clause; None if it can."""
        return None

    @property
    def unstated(self) -> list[Lender]:
        """Between what a sampling correlation is still to be stated."""
        return []

    @property
    def given_column(self) -> str | None:
        """The column of estimates made elsewhere that it passes on, if it fits none of its own."""
        return None

    @property
    def variant(self) -> str:
        """A word or two that tell it from the other models that a suggestion tries."""
        return {"none": "plain scale", "log": "logs"}.get(self.fitted_scale, self.fitted_scale)

    def with_scale(self, scale: ScaleName, back_transform: BackTransform = "plain") -> Self:
        """The same model on another scale; unchanged unless it `takes_scale`."""
        return self

    def with_correlation(self, between: Lender, correlation: float) -> Self:
        """With this sampling correlation wherever one between outcomes, or between years, is `unstated`."""
        return self

    def simulated_longer(self) -> Self:
        """With more draws; unchanged unless it is fitted by simulation."""
        return self

    def taking(self, parts: Parts) -> "tuple[Family, Parts] | None":
        """The nearest model that has these parts; None if the family would have to be given up for them."""
        return (self, parts) if self.takes_parts else None

    def reguessed(self, old: Self, before: StudySoFar, after: StudySoFar) -> tuple[Self, list[str]]:
        """With each setting that was still as guessed from `before` guessed from `after`, and a sentence for each."""
        return self, []

    def relative_miss(self, deviation: float, level: float, scale: Scale, parts: Parts) -> float | None:
        """The square root of A* as a share of the `level` predicted, where its scale makes that the plain reading."""
        return deviation if self.fitted_scale == "log" else None

    def unsuitable(self, areas: Areas) -> str | None:
        """Why this family cannot be used on these areas, or None if it can."""
        if areas.variances is None:
            return "A model needs a direct estimate and its uncertainty. Name those columns first."
        return None

    def observe(self, areas: Areas) -> Observations:
        return Observations(Scale(), areas.direct, areas.variance)

    def fit(self, problem: Problem) -> Fit:
        raise NotImplementedError

    def back_variance(self, conditional: Floats, mse: Floats) -> Floats | None:
        """The variance with which to correct the back-transformation's bias, or None for the plain one."""
        return None


class AreaLevelResult(Protocol):
    """What the results of the area-level array functions share."""

    @property
    def estimate(self) -> Floats: ...
    @property
    def mse(self) -> Floats: ...
    @property
    def regression(self) -> Floats: ...
    @property
    def weight(self) -> Floats: ...
    @property
    def model_variance(self) -> float: ...
    @property
    def coefficients(self) -> Floats: ...
    @property
    def coefficient_covariance(self) -> Floats: ...


def as_fit(result: AreaLevelResult, **extra: Any) -> Fit:
    """An array function's result as a family's. It is its own `detail`, unless another is given."""
    return Fit(
        result.estimate,
        result.mse,
        result.regression,
        result.weight,
        result.model_variance,
        result.coefficients,
        result.coefficient_covariance,
        **{"detail": result, **extra},
    )


def unrepeated(notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    """Without what the pipeline says itself."""
    return tuple(notice for notice in notices if notice.code != "zero-model-variance")


def with_adjusted_interval(fit: Fit, problem: Problem, sample: Sample | None = None) -> Fit:
    """The basic model's interval around a fit, if the problem asks for it, for this sample or its own."""
    sample = sample or prepare(problem.y, problem.variance, problem.design.matrix)
    inputs, adjusted = (sample.y, sample.variance, sample.design), cache(lambda: interval_of(sample))
    fit = with_interval(fit, problem, lambda: adjusted().variance)
    if fit.interval_variance is None:
        return fit
    return replace(fit, joint_errors=partial(basic_errors, *inputs, adjusted().model_variance))


def with_interval(fit: Fit, problem: Problem, variance: Callable[[], Floats], spare: int | None = None) -> Fit:
    """Any adjusted interval, if the problem asks for it. `spare` is how many more areas than coefficients tell of A."""
    if not problem.intervals.adjusted:
        return fit
    spare = problem.design.cases - len(problem.design.names) if spare is None else spare
    if spare < SPARE_AREAS:
        message = (
            "With just one area more than there are coefficients, the data say almost nothing about the model "
            "variance, and the intervals cannot be relied on."
        )
        few = problem.notice(
            "no-spare-areas",
            message,
            np.isfinite(fit.estimate),
            "interval unreliable",
            warn=True,
            advice="Use fewer covariates or larger groups.",
        )
        return replace(fit, notices=(*fit.notices, *few))
    message = (
        "The regression rests on so few areas that the intervals of those with no direct estimate can be too narrow."
    )
    rough = np.isnan(problem.y) & (spare < _SPARE_FOR_UNSAMPLED)
    few = problem.notice(
        "few-spare-areas",
        message,
        rough,
        "interval may be narrow",
        warn=True,
        advice="Use fewer covariates or larger groups.",
    )
    return replace(fit, interval_variance=variance(), notices=(*fit.notices, *few))
