"""A model variance that follows the sampling variance: θ ~ N(x'β, A D^α) (Fay and Herriot 1979, appendix A2)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import direct_estimates, require_areas
from sae_core.models.common.optimise import around_best, maximise_between
from sae_core.models.common.variance_search import Likelihood, maximise
from sae_core.models.common.weighted import Sample, prepare
from sae_core.models.fay_herriot import FayHerriotFit, weighted_average
from sae_core.models.likelihood import PROFILE_DROP

ALPHA_RANGE = (-2.0, 3.0)


@dataclass(frozen=True)
class PowerVarianceFit(FayHerriotFit):
    """`model_variance` is that of an area whose sampling variance is the geometric mean, so its units are y².

    An end of alpha's 95% profile interval that equals an end of ALPHA_RANGE is not bounded by the data.
    """

    alpha: float
    alpha_lower: float
    alpha_upper: float
    area_model_variance: Floats


def fit_power_variance(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> PowerVarianceFit:
    """Maximum likelihood for β, A and α: equations A.4 and A.5, whose last denominator is misprinted as a square.

    Fully counted areas keep their direct estimates and take no part in the fit. An area with no direct estimate is
    given `model_variance`. Where A is 0, α has no effect and is reported as 0.
    """
    y, variance, design = direct_estimates(y, variance, design)
    fitted = ~np.isnan(y) & (variance > 0)
    require_areas(int(fitted.sum()), design.shape[1], spare=2)
    sample = prepare(np.where(fitted, y, np.nan), variance, design)
    log_d = _centred_logs(sample.d)

    alpha, lower, upper = _profile_alpha(lambda power: _best_at(sample, log_d, power)[1:])
    a = _best_at(sample, log_d, alpha)[0]
    alpha = alpha if a > 0 else 0.0
    area_a = a * np.exp(alpha * log_d)
    solution = sample.solve(area_a)
    prediction = sample.predict(solution)

    shrinkage = sample.to_all_areas(sample.d * solution.weight, 1.0) * (fitted | np.isnan(y))
    area_model_variance = sample.unit * sample.to_all_areas(area_a, a)
    g2 = shrinkage**2 * prediction.variance
    naive_mse = shrinkage * area_model_variance + g2
    gradient = np.exp(alpha * log_d) * np.array([np.ones_like(log_d), log_d])
    correction = _mse_correction(gradient, solution.weight, prediction.variance[fitted] / sample.unit)
    return PowerVarianceFit(
        method="power-variance",
        cases=sample.cases,
        model_variance=a * sample.unit,
        coefficients=prediction.coefficients,
        coefficient_covariance=prediction.covariance,
        regression=prediction.regression,
        weight=1 - shrinkage,
        estimate=weighted_average(y, prediction.regression, 1 - shrinkage),
        mse=np.maximum(naive_mse + shrinkage**2 * sample.unit * sample.to_all_areas(correction, 0.0), g2),
        naive_mse=naive_mse,
        log_likelihood=sample.log_likelihood(solution),
        alpha=alpha,
        alpha_lower=lower,
        alpha_upper=upper,
        area_model_variance=area_model_variance,
    )


def power_shapes(fit: PowerVarianceFit, y: Floats, variance: Floats) -> Iterator[Floats]:
    """D^α for every area, at values of α spread over its 95% interval. Every sampling variance must be positive.

    An area with no direct estimate has no D, so it takes the mean of D^α over the others.
    """
    sampled = ~np.isnan(y)
    logs = _centred_logs(variance[sampled])
    for place in (np.arange(7) + 0.5) / 7:
        powers = np.exp((fit.alpha_lower + place * (fit.alpha_upper - fit.alpha_lower)) * logs)
        shape = np.full(len(y), powers.mean())
        shape[sampled] = powers
        yield shape


def _centred_logs(d: Floats) -> Floats:
    logs = np.log(d)
    if np.ptp(logs) < 1e-6:
        raise InputError(
            "Every area has the same sampling variance, so nothing shows how the model variance changes with it.",
            code="equal-variances",
            advice="Use a method with one model variance.",
        )
    return logs - logs.mean()


def _best_at(sample: Sample, log_d: Floats, alpha: float) -> tuple[float, float, float]:
    """The best A for this α, and the profile log-likelihood there with its derivative in α.

    Dividing each area by D^(α/2) gives the ordinary model. The logs are centred, so the Jacobian is 1.
    """
    scale = np.exp(-alpha * log_d / 2)
    try:
        scaled = prepare(sample.columns[-1] * scale, sample.d * scale**2, (sample.columns[:-1] * scale).T)
    except InputError as error:
        raise InputError(
            "The sampling variances differ by too many orders of magnitude to be raised to a power.",
            code="variances-too-wide",
            advice="Set the negligible ones to zero, or use a method with one model variance.",
        ) from error
    a = maximise(Likelihood(scaled, restricted=False))
    solution = scaled.solve(a)
    score = a * (log_d * solution.weight) @ (solution.weight * solution.residual**2 - 1) / 2
    return a * scaled.unit, scaled.log_likelihood(solution), float(score)


def _profile_alpha(profile: Callable[[float], tuple[float, float]]) -> tuple[float, float, float]:
    """The best α and the ends of its 95% interval."""
    grid = np.linspace(*ALPHA_RANGE, 21)
    values = np.array([profile(alpha)[0] for alpha in grid])
    best = maximise_between(profile, *around_best(grid, values))
    place = np.searchsorted(grid, best)
    grid, values = np.insert(grid, place, best), np.insert(values, place, profile(best)[0])
    level = values.max() - PROFILE_DROP

    def end(inside: int, outside: int) -> float:
        if not 0 <= outside < len(grid):
            return float(grid[inside])
        return brentq(lambda alpha: profile(alpha)[0] - level, grid[inside], grid[outside], xtol=1e-12)

    first, last = np.flatnonzero(values > level)[[0, -1]]
    return best, end(first, first - 1), end(last, last + 1)


def _mse_correction(gradient: Floats, weight: Floats, regression_variance: Floats) -> Floats:
    """(2 g3 - bias)/B² of Datta and Lahiri (2000), with each area's model variance linearised in its two parameters."""
    orthogonal = np.linalg.qr((gradient * weight).T)[0]
    variance = 2 * (orthogonal**2).sum(axis=1) / weight**2
    bias = -orthogonal @ ((weight * regression_variance) @ orthogonal) / weight
    return 2 * variance * weight - bias
