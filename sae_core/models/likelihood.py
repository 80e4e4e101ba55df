"""The profile likelihood of A in the Fay-Herriot model, and leave-one-out cross-validation of its areas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.variance_search import Likelihood, maximise, search_grid
from sae_core.models.common.weighted import prepare

PROFILE_DROP = 3.841458820694124 / 2  # half the 95% point of chi-square with one degree of freedom


@dataclass(frozen=True)
class Profile:
    """The log-likelihood on a grid of A that spans its 95% interval. `maximum` is the A at the top."""

    grid: Floats
    log_likelihood: Floats
    maximum: float
    lower: float
    upper: float


@dataclass(frozen=True)
class LeaveOneOut:
    """Each direct estimate as the other areas predict it. NaN where there is none, or its leverage is 1."""

    prediction: Floats
    variance: Floats  # of the direct estimate about the prediction: sampling, model and coefficient error
    log_score: Floats
    cooks_distance: Floats


def likelihood_profile(y: ArrayLike, variance: ArrayLike, design: ArrayLike, restricted: bool) -> Profile:
    """The profile likelihood of A. Where two maxima both reach the 95% level, the interval spans both.

    The restricted log-likelihood is the ordinary one plus (p/2) log 2π - log|X'V⁻¹X|/2.
    """
    sample = prepare(y, variance, design)
    likelihood = Likelihood(sample, restricted)
    maximum = maximise(likelihood)
    lower, upper = _interval(likelihood, maximum)
    margin = (upper - lower) / 2
    grid = np.union1d(np.linspace(max(lower - margin, 0.0), upper + margin, 100), [maximum])
    constant = -(sample.freedom if restricted else sample.cases) * np.log(2 * np.pi * sample.unit) / 2
    if restricted:
        constant += np.linalg.slogdet(sample.basis)[1]
    values = likelihood.on(grid) + constant
    return Profile(grid * sample.unit, values, maximum * sample.unit, lower * sample.unit, upper * sample.unit)


def _interval(likelihood: Likelihood, maximum: float) -> tuple[float, float]:
    level = likelihood.at(maximum) - PROFILE_DROP

    def height(a: float) -> float:
        return likelihood.at(a) - level

    def crossing(index: int) -> float:
        return brentq(height, grid[index], grid[index + 1], xtol=1e-12 * grid[index + 1])

    grid = np.union1d(search_grid(likelihood.sample), [maximum])
    while height(grid[-1]) > 0:
        grid = np.append(grid, 2 * grid[-1])
    inside = likelihood.on(grid) > level
    if likelihood.spike() > 0.25 and not inside[grid < maximum].all():
        inside[: np.argmin(inside)] = False  # the spike that `maximise` passed over
    first, last = np.flatnonzero(inside)[[0, -1]]
    return crossing(first - 1) if first else 0.0, crossing(last)


def leave_one_out(y: ArrayLike, variance: ArrayLike, design: ArrayLike, model_variance: float) -> LeaveOneOut:
    """Delete each area from the weighted regression in closed form, with A held at the given value."""
    if not 0 <= model_variance < np.inf:
        raise InputError("The model variance must be zero or a positive number.", code="bad-variance")
    sample = prepare(y, variance, design)
    solution = sample.solve(model_variance / sample.unit)
    total = sample.unit / solution.weight
    leverage = sample.predict(solution).variance[sample.sampled] / total
    remainder = np.where(leverage < 1 - 1e-9, 1 - leverage, np.nan)
    error = solution.residual * sample.unit**0.5 / remainder
    error_variance = total / remainder
    log_score = -(np.log(2 * np.pi * error_variance) + error**2 / error_variance) / 2
    return LeaveOneOut(
        prediction=sample.y - sample.to_all_areas(error, np.nan),
        variance=sample.to_all_areas(error_variance, np.nan),
        log_score=sample.to_all_areas(log_score, np.nan),
        cooks_distance=sample.to_all_areas(error**2 / total * leverage / max(sample.size, 1), np.nan),
    )
