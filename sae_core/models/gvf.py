"""Generalised variance functions. Each learns from the `trusted` areas and predicts for all."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from sae_core.common.arrays import Floats, Mask


def regress_log_variance(variance: Floats, design: Floats, trusted: Mask) -> Floats:
    """Least squares on the log variance, with Duan's (1983) smearing factor to remove the bias of going back."""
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
class Shrunk:
    variance: Floats
    prior_weight: float  # the degrees of freedom that the fitted variance is worth


def shrink_variances(variance: Floats, freedom: Floats, design: Floats, trusted: Mask) -> Shrunk:
    """Average each variance with a fitted one, by its degrees of freedom against the prior's weight.

    The true variances are taken to be inverse gamma about a log-linear trend, so the estimated ones follow a scaled F
    distribution, whose likelihood gives the weight. Records with long tails tell less than their number says, so the
    share of the degrees of freedom that counts is estimated too. Where the data say little, the weight stays near 20.
    """
    from scipy.optimize import minimize

    trusted = trusted & (freedom > 0)
    fitted, own = _gamma_regression(variance, freedom, design, trusted), freedom[trusted]
    ratio = (variance / fitted)[trusted]

    def cost(point: Floats) -> float:
        weight, a = np.exp(point[0]), np.exp(point[1]) * own / 2
        b, scaled = weight / 2 + 1, 2 * a * ratio / weight
        log_density = a * np.log(scaled) - (a + b) * np.log1p(scaled) - betaln(a, b)
        return float(((point[0] - np.log(20)) ** 2 + point[1] ** 2) / 2 - log_density.sum())

    bounds = [(np.log(2), np.log(1e4)), (np.log(0.1), 0.0)]
    weight, share = np.exp(minimize(cost, [np.log(20), -0.2], method="L-BFGS-B", bounds=bounds).x)
    trust = np.where(trusted, share * freedom, 0)
    return Shrunk((weight * fitted + trust * np.where(trusted, variance, 0)) / (weight + trust), float(weight))


def _gamma_regression(variance: Floats, freedom: Floats, design: Floats, trusted: Mask) -> Floats:
    """The mean of the variances as exp(x'b). Unlike a fit to their logs, it is unbiased whatever their shape."""
    size = np.abs(design[trusted]).max(axis=0)
    x, y = design / np.where(size > 0, size, 1), variance[trusted]
    root = np.sqrt(freedom[trusted] / (freedom[trusted] + 20))  # however large a sample, its area is just one
    linear = np.full(len(variance), np.log(np.average(y, weights=root**2)))
    for _ in range(50):
        step = x @ np.linalg.lstsq(x[trusted] * root[:, None], (y / np.exp(linear[trusted]) - 1) * root)[0]
        largest = np.abs(step[trusted]).max()
        linear = linear + step / max(largest, 1)
        if largest < 1e-10:
            break
    return np.exp(linear)
