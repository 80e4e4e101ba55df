"""Generalised variance functions (GVF), which smooth sampling variances.

Each is fitted to the `trusted` areas and predicts a variance for every area.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.optimise import maximise

_USUAL_WEIGHT = 20.0  # degrees of freedom: the centre of the prior on the fitted variance's weight


def regress_log_variance(variance: Floats, design: Floats, trusted: Mask) -> Floats:
    """Least squares on the log variance, with Duan's (1983) smearing factor against retransformation bias."""
    spread = design[trusted].std(axis=0)
    scaled = design / np.where(spread > 0, spread, 1)
    coefficients = np.linalg.lstsq(scaled[trusted], np.log(variance[trusted]))[0]
    fitted = np.exp(scaled @ coefficients)
    return fitted * np.mean(variance[trusted] / fitted[trusted])


def proportional_variance(variance: Floats, shape: Floats, trusted: Mask) -> Floats:
    """One constant times `shape`: y²/n for a constant CV, p(1 - p)/n for a constant design effect."""
    known = trusted & (shape > 0)
    return shape * np.mean(variance[known] / shape[known])


@dataclass(frozen=True)
class PowerFunction:
    """Given its true value θ, a direct estimate has the variance θ^power / weight (Tweedie's variance function)."""

    power: float
    weight: Floats

    def at(self, level: Floats) -> Floats:
        return level**self.power / self.weight

    def per(self, divisor: Floats) -> "PowerFunction":
        """The same for the estimates divided by this."""
        return PowerFunction(self.power, self.weight * divisor ** (2 - self.power))


def level_slope(y: Floats, unit_variance: Floats, trust: Floats, others: Floats) -> float:
    """The slope of log variance on log y among areas alike in `others` [m, k]. Only areas with some `trust` count."""
    rows = (trust > 0) & (y > 0) & (unit_variance > 0) & np.isfinite(others).all(axis=1)
    design = np.column_stack([np.log(y[rows]), np.ones(rows.sum()), others[rows]])
    if rows.sum() <= design.shape[1] or np.ptp(design[:, 0]) < 1e-9:
        return 0.0
    root = np.sqrt(trust[rows])
    return float(np.linalg.lstsq(design * root[:, None], np.log(unit_variance[rows]) * root)[0][0])


def tweedie_log_density(y: Floats, mean: Floats, weight: Floats, power: float) -> Floats:
    """For a power between 1 and 2, by the saddlepoint approximation. That of a 0 is its exact probability."""
    positive = np.where(y > 0, y, 1.0)
    own = y ** (2 - power) / ((1 - power) * (2 - power))
    half_deviance = own - y * mean ** (1 - power) / (1 - power) + mean ** (2 - power) / (2 - power)
    return -weight * half_deviance - np.where(y > 0, np.log(2 * np.pi * positive**power / weight) / 2, 0)


@dataclass(frozen=True)
class Shrunk:
    variance: Floats
    prior_weight: float  # the degrees of freedom that the fitted variance is worth


def shrink_variances(variance: Floats, freedom: Floats, design: Floats, trusted: Mask) -> Shrunk:
    """Empirical Bayes variances: average each with a fitted one, by its degrees of freedom against the prior's weight.

    The true variances are taken to be inverse gamma about a log-linear trend, so the estimated ones follow a scaled F
    distribution, whose likelihood gives the weight. Long-tailed records give a noisier variance than their degrees of
    freedom imply, so the share of those that counts is estimated too. Where the data say little, the weight is near 20.
    """
    trusted = trusted & (freedom > 0)
    fitted = _gamma_regression(variance, freedom, design, trusted)
    weight, share = _weight_and_share((variance / fitted)[trusted], freedom[trusted])
    trust = np.where(trusted, share * freedom, 0)
    return Shrunk((weight * fitted + trust * np.where(trusted, variance, 0)) / (weight + trust), float(weight))


def _weight_and_share(ratio: Floats, freedom: Floats) -> Floats:
    """The posterior mode of the prior's weight and of the share of the degrees of freedom that counts.

    `ratio` is each estimated variance over its fitted one. The logs of both parameters have normal priors.
    """
    centre = np.log([_USUAL_WEIGHT, 1.0])

    def log_posterior(logs: Floats) -> tuple[float, Floats]:
        weight, share = np.exp(logs)
        a, b = share * freedom / 2, weight / 2 + 1
        scaled = 2 * a * ratio / weight  # scaled / (1 + scaled) is beta(a, b)
        log_part, log_rest = -np.log1p(1 / scaled), -np.log1p(scaled)
        by_log_scale, both = (a - b * scaled) / (1 + scaled), digamma(a + b)
        by_weight = (b - 1) * (log_rest + both - digamma(b)) - by_log_scale
        by_share = a * (log_part + both - digamma(a)) + by_log_scale
        value = np.sum(a * log_part + b * log_rest - betaln(a, b)) - np.sum((logs - centre) ** 2) / 2
        return value / len(ratio), (np.array([by_weight.sum(), by_share.sum()]) - (logs - centre)) / len(ratio)

    bounds = np.log([2, 0.1]), np.log([1e4, 1.0])
    return np.exp(maximise(log_posterior, [centre - [0, 0.2]], bounds)[0])


def _gamma_regression(variance: Floats, freedom: Floats, design: Floats, trusted: Mask) -> Floats:
    """The mean of the variances as exp(x'b): a gamma GLM with a log link, fitted by Newton's method.

    Unlike a regression of their logs, it is unbiased whatever their distribution.
    """
    size = np.abs(design[trusted]).max(axis=0)
    x, y = design / np.where(size > 0, size, 1), variance[trusted]
    weight = freedom[trusted] / (freedom[trusted] + _USUAL_WEIGHT)  # at most 1, so that no large sample dominates
    linear = np.full(len(variance), np.log(np.average(y, weights=weight)))
    for _ in range(100):
        ratio = y / np.exp(linear[trusted])
        root = np.sqrt(weight * ratio)
        step = x @ np.linalg.lstsq(x[trusted] * root[:, None], (1 - 1 / ratio) * root)[0]
        largest = np.abs(step[trusted]).max()
        linear = linear + step / max(largest, 1)  # a step of at most 1 always raises the likelihood
        if largest < 1e-8:  # the error that remains is about the square of this
            break
    return np.exp(linear)
