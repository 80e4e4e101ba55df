"""From the model's estimates to the published ones: limit, back-transformation, benchmark, error and interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import Notice
from sae_core.families import Model
from sae_core.models.published_error import hold_within, published_rmse
from sae_core.models.working_response import MOST_SPREAD
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.benchmark import KnownTotals, apply_benchmark
from sae_core.pipeline.groups import Groups
from sae_core.pipeline.intervals import TrueValues, from_model, given_totals
from sae_core.preparing.areas import Areas
from sae_core.study.procedure import Benchmark


@dataclass(frozen=True, eq=False)
class Published:
    """Each step's value for each area, in the user's units and the survey's year."""

    before_limit: Floats
    limited: Mask
    before_benchmark: Floats
    estimate: Floats
    rmse: Floats
    lower: Floats
    upper: Floats
    notices: tuple[Notice, ...]
    known: KnownTotals | None = None  # the user's own totals, which the estimates meet
    widening: Floats | None = None  # the bootstrap's interval over the formula's, on the model's scale
    before_gate: Floats | None = None  # the estimate, if any was outside the possible range

    @property
    def benchmarked(self) -> Floats:
        return self.estimate if self.before_gate is None else self.before_gate


def publish(
    areas: Areas, groups: Groups, model: Model, modelled: Modelled, limit: float | None, benchmark: Benchmark | None
) -> Published:
    observed, covered = modelled.observed, modelled.covered
    scale, notices = observed.scale, list[Notice]()
    held = modelled.estimate if limit is None else held_by_limit(areas, model, modelled, limit)
    limited = covered & (held != modelled.estimate) & (areas.variance > 0)
    back = way_back(model, modelled)
    fallback = np.where(np.isnan(areas.direct), areas.optional(areas.roles.parent), areas.direct)
    before = np.where(covered, back(held), np.nan if model.final else fallback)
    endless = np.isinf(before)  # too large to transform back
    before = np.where(endless, np.nan, before)
    message = "The model's error is not finite, so no estimate is given."
    notices += areas.notice("endless-error", message, endless, "withheld: no finite error", True)
    message = "The model's error is over twice the survey's, a sign of an unsteady fit."
    notices += areas.notice(
        "unsteady",
        message,
        (modelled.mse > 4 * modelled.variance) & (areas.variance > 0) & model.plain_likelihood,
        "unsteady fit",
        warn=True,
        advice="Try another method, or larger groups.",
    )
    exact = (areas.variance == 0) & (not model.final)
    estimate = before = np.where(exact, areas.direct, before)
    values, known = from_model(modelled), None
    if benchmark:
        mse = _rmse(before, values, areas, modelled) ** 2
        benchmarked = apply_benchmark(benchmark, areas, groups, before, mse, scale)
        estimate, known = benchmarked.estimate, benchmarked.known
        notices += benchmarked.notices
        if known and modelled.fits[0].intervals.gain_from_totals:
            values, far = given_totals(values, modelled, known, before, estimate)
            message = (
                "Your totals differ from the survey by more than chance, and moved these areas by more than their "
                "error. The stated errors take your figures to be right."
            )
            notices += areas.notice("far-totals", message, far, warn=True, advice="Check them and their units.")
    if limit is not None:
        step = "benchmark" if benchmark else "bias correction"
        beyond = np.abs(moves_in_errors(areas, modelled, estimate)) > limit * (1 + 1e-9)
        message = f"The {step} comes after the limit, and took estimates beyond {limit:g} standard error of the survey."
        notices += areas.notice("beyond-limit", message, covered & beyond & ~exact, f"{step} moved it beyond the limit")
    lower, upper = values.interval(estimate)
    rmse = np.where(exact, 0, _rmse(estimate, values, areas, modelled))
    lower, upper = np.where(exact, estimate, lower), np.where(exact, estimate, upper)
    return Published(back(modelled.estimate), limited, before, estimate, rmse, lower, upper, tuple(notices), known)


def way_back(model: Model, modelled: Modelled) -> Callable[[Floats], Floats]:
    """From the model's scale to the user's units, with any correction for bias."""
    scale, correction = modelled.observed.scale, model.back_variance(modelled.conditional_variance, modelled.mse)
    if correction is None and modelled.observed.to_density is not None:  # a working response is built to give means
        correction = np.minimum(modelled.conditional_variance, modelled.mse)
    if correction is None:
        return scale.back
    most = MOST_SPREAD if modelled.observed.skewed else np.inf
    return lambda values: scale.moments(values, np.minimum(correction, most))[0]


def held_by_limit(areas: Areas, model: Model, modelled: Modelled, limit: float) -> Floats:
    """On the model's scale. A skewed amount is held in the user's units, where its direct estimate is."""
    if not modelled.observed.skewed:
        return hold_within(modelled.estimate, modelled.observed.y, modelled.variance, limit)
    free = way_back(model, modelled)(modelled.estimate)
    ratio = divide(hold_within(free, areas.direct, areas.variance, limit), free)
    return modelled.estimate + np.log(np.where(ratio > 0, ratio, 1))


def moves_in_errors(areas: Areas, modelled: Modelled, amounts: Floats) -> Floats:
    """How far each of these lies from the direct estimate, in the standard errors that the limit goes by."""
    if modelled.observed.skewed:
        return divide(amounts - areas.direct, np.sqrt(areas.variance))
    return divide(modelled.observed.scale.forward(amounts) - modelled.observed.y, np.sqrt(modelled.variance))


def _rmse(estimate: Floats, values: TrueValues, areas: Areas, modelled: Modelled) -> Floats:
    """An area that no model covers has the survey's error, less whatever a known total took from it."""
    with_model = published_rmse(estimate, values.mean, values.mse, values.scale)
    observed = modelled.observed
    kept = np.nan_to_num(divide(values.mse, observed.variance), nan=1.0)
    mean = np.where(kept == 1, areas.direct, values.scale.back(values.mean))
    return np.where(modelled.covered, with_model, np.sqrt(areas.variance * kept + (estimate - mean) ** 2))
