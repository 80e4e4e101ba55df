"""Gaussian quadrature and vectorised root finding, for posteriors that are integrated rather than sampled."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from sae_core.common.arrays import Floats


@cache
def unit_rule(points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(points)
    return (nodes + 1) / 2, weights / 2


@cache
def normal_rule(points: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for the expectation over a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def rising_roots(
    function: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    low: Floats,
    high: Floats,
    tolerance: float | Floats,
) -> Floats:
    """The roots of many increasing functions at once; `function` gives their values and slopes.

    Newton's method, bisecting wherever a step leaves the bracket or fails to halve. It stops once every step is
    within `tolerance`.
    """
    x = np.clip(start, low, high)
    last = 2 * (high - low)
    for _ in range(100):
        value, slope = function(x)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = -value / slope
        trusted = (x + step >= low) & (x + step <= high) & (np.abs(step) <= np.maximum(last / 2, tolerance))
        step = np.where(trusted, step, (low + high) / 2 - x)
        x, last = x + step, np.abs(step)
        if (last <= tolerance).all():
            break
    return x
