"""Predictive densities of a direct estimate that can be compared across scales and families of model.

Each joins a model's normal prediction of the true value, N(mean, spread) on its scale, to a sampling distribution that
does not depend on the direct estimate being scored.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, log_ndtr, logsumexp, xlog1py, xlogy

from sae_core.common.arrays import Floats
from sae_core.models.gvf import PowerFunction, tweedie_log_density
from sae_core.models.scales import Scale

_STEPS = np.linspace(-8, 8, 49)[:, None]  # the grid of integration, in standard deviations


def coupling(variance: Floats, level: Floats, predictors: Floats) -> float:
    """How strongly each variance depends on its own estimate: 0 if not at all, 1 if it is proportional to `level`.

    It is the slope of log variance on log level, among areas that are alike in `predictors` [m, k], held within 0 to 1.
    """
    known = (variance > 0) & (level > 0) & np.isfinite(predictors).all(axis=1)
    if known.sum() < 3:
        return 0.0
    both = np.log([variance[known], level[known]]).T
    others = predictors[known][:, : (known.sum() - 2) // 3]  # with few areas, keep only the first predictors
    others, both = others - others.mean(axis=0), both - both.mean(axis=0)
    others /= np.abs(others).max(axis=0) + 1e-300
    log_variance, log_level = (both - others @ np.linalg.lstsq(others, both)[0]).T  # the predictors partialled out
    squares = log_level @ log_level
    return float(np.clip(log_variance @ log_level / squares, 0, 1)) if squares > 1e-12 else 0.0


def decoupled(variance: Floats, level: Floats, predicted: Floats, predictors: Floats) -> Floats:
    """The variances as they would have been had each `level` come out as predicted."""
    slope = coupling(variance, level, np.column_stack([np.log(predicted), predictors]))
    return variance * np.where(level > 0, level / predicted, 1.0) ** -slope


def amount_density(direct: Floats, variance: Floats, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """The log density of an amount whose error is normal on the model's scale. `variance` is converted at `mean`."""
    total = spread + variance * scale.slope(scale.back(mean)) ** 2
    total = np.where(total > 0, total, np.nan)
    return np.log(scale.slope(direct)) - (np.log(2 * np.pi * total) + (scale.forward(direct) - mean) ** 2 / total) / 2


def rate_density(direct: Floats, size: Floats, whole: float, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """The log density of a rate: its binomial probability at this effective size, over the step between rates."""
    events = size * direct / whole
    choose = gammaln(size + 1) - gammaln(events + 1) - gammaln(size - events + 1)

    def likelihood(values: Floats) -> Floats:
        rates = np.clip(scale.back(values) / whole, 1e-3 / (size + 1), 1 - 1e-3 / (size + 1))
        return choose + xlogy(events, rates) + xlog1py(size - events, -rates)

    near = (events + 0.5) / (size + 1)
    error = whole * np.sqrt(near * (1 - near) / (size + 1))
    ends = events <= 0, events >= size
    return _integrated(likelihood, scale, mean, spread, whole * near, error, *ends) + np.log(size / whole)


def count_density(direct: Floats, exposure: Floats, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """The log density of a rate whose count of events, `direct` x `exposure`, is Poisson."""
    events = direct * exposure

    def likelihood(values: Floats) -> Floats:
        expected = np.maximum(scale.back(values) * exposure, 1e-3)
        return xlogy(events, expected) - expected - gammaln(events + 1)

    near, error = (events + 0.5) / exposure, np.sqrt(events + 0.5) / exposure
    return _integrated(likelihood, scale, mean, spread, near, error, events <= 0, False) + np.log(exposure)


def power_density(direct: Floats, function: PowerFunction, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """The same for an amount whose variance is a power of its true value."""
    power, weight = function.power, function.weight
    least = (0.5 / weight) ** (1 / (2 - power))  # about where a 0 stops being likely
    near = np.where(direct > 0, direct, np.fmin(least, np.fmax(scale.back(mean), 1e-3 * np.nanmean(direct))))

    def likelihood(values: Floats) -> Floats:
        return tweedie_log_density(direct, np.clip(scale.back(values), 1e-3 * near, 1e300), weight, power)

    return _integrated(likelihood, scale, mean, spread, near, np.sqrt(function.at(near)), direct <= 0, False)


def _integrated(
    likelihood: Callable[[Floats], Floats],
    scale: Scale,
    mean: Floats,
    spread: Floats,
    near: Floats,
    error: Floats,
    none: np.ndarray | bool,
    every: np.ndarray | bool,
) -> Floats:
    """The log of the likelihood's integral over N(mean, spread), on a grid placed where their product is large.

    The likelihood peaks at about `near`, with the standard error `error`. Where `none` or `every` member of the sample
    is a case, it levels off on one side and does not fall to 0, so the normal's tail beyond the grid is added.
    """
    noise = (error * scale.slope(near)) ** 2
    spread = np.maximum(spread, 1e-9 * noise)
    width = np.sqrt(spread * noise / (spread + noise))
    values = mean + spread / (spread + noise) * (scale.forward(near) - mean) + width * _STEPS
    heights, distance = likelihood(values), (values - mean) / np.sqrt(spread)
    step = np.log((_STEPS[1] - _STEPS[0]) * width / np.sqrt(2 * np.pi * spread))
    tails = [
        np.where(none, heights[0] + log_ndtr(distance[0]), -np.inf),
        np.where(every, heights[-1] + log_ndtr(-distance[-1]), -np.inf),
    ]
    return np.asarray(logsumexp(np.vstack([heights - distance**2 / 2 + step, *tails]), axis=0))
