"""Densities of a direct estimate that mean the same whatever the model, given its prediction of the true value."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, log_ndtr, logsumexp, xlog1py, xlogy

from sae_core.common.arrays import Floats
from sae_core.models.scales import Scale

_STEPS = np.linspace(-8, 8, 49)[:, None]


def coupling(variance: Floats, level: Floats, predictors: Floats) -> float:
    """How far variances were worked out from their own estimates: 0 if not at all, 1 if in proportion to `level`.

    It is the slope of log variance on log level, among areas that are alike in `predictors` [m, k], held within 0 to 1.
    """
    known = (variance > 0) & (level > 0) & np.isfinite(predictors).all(axis=1)
    if known.sum() < 3:
        return 0.0
    both = np.log([variance[known], level[known]]).T
    others = predictors[known][:, : (known.sum() - 2) // 3]  # the first matter most
    others, both = others - others.mean(axis=0), both - both.mean(axis=0)
    others /= np.abs(others).max(axis=0) + 1e-300
    left, by = (both - others @ np.linalg.lstsq(others, both)[0]).T
    return float(np.clip(left @ by / (by @ by), 0, 1)) if by @ by > 1e-12 else 0.0


def decoupled(variance: Floats, level: Floats, predicted: Floats, predictors: Floats) -> Floats:
    """The variances as they would have been had each `level` come out as predicted."""
    slope = coupling(variance, level, np.column_stack([np.log(predicted), predictors]))
    return variance * np.where(level > 0, level / predicted, 1.0) ** -slope


def amount_density(direct: Floats, variance: Floats, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """With a normal error on the model's scale, to which `variance` is converted at the prediction N(mean, spread)."""
    total = spread + variance * scale.slope(scale.back(mean)) ** 2
    total = np.where(total > 0, total, np.nan)
    return np.log(scale.slope(direct)) - (np.log(2 * np.pi * total) + (scale.forward(direct) - mean) ** 2 / total) / 2


def rate_density(direct: Floats, size: Floats, whole: float, scale: Scale, mean: Floats, spread: Floats) -> Floats:
    """The binomial probability of the rate in a sample of this effective size, over the step between possible rates."""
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
    """The same for a Poisson count of `direct` x `exposure` events."""
    events = direct * exposure

    def likelihood(values: Floats) -> Floats:
        expected = np.maximum(scale.back(values) * exposure, 1e-3)
        return xlogy(events, expected) - expected - gammaln(events + 1)

    near, error = (events + 0.5) / exposure, np.sqrt(events + 0.5) / exposure
    return _integrated(likelihood, scale, mean, spread, near, error, events <= 0, False) + np.log(exposure)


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
    """Over N(mean, spread), on a grid where the product lies: the likelihood peaks `near`, give or take `error`.

    With `none` or `every` case it does not fall off on one side, so that tail is added.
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
