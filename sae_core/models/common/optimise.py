"""Maximise a smooth likelihood of a few unit-free parameters, and invert their information matrix.

Near its maximum a likelihood is flat to rounding, so comparing its values finds only half the digits of the parameters,
and the rest depend on the order of the rows and on the processor. Every search here ends on a root of the score.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import Notice

Objective = Callable[[Floats], tuple[float, Floats]]  # log-likelihood per observation, and its gradient
Bounds = tuple[Floats | float, Floats | float]  # the lowest and the highest values of the parameters

LARGEST_CORRELATION = 0.999
_ROUNDING = 1e-9  # of a log-likelihood per observation, when a correlation is near its limit
NOT_CONVERGED = Notice(
    "not-converged",
    "The search for the best fit stopped before it settled.",
    advice="Treat the results as rough, or simplify the model.",
)


def correlation_from(angle: float) -> float:
    """A correlation from an unbounded parameter. A maximum at a limit becomes an ordinary stationary point."""
    return float(LARGEST_CORRELATION * np.sin(angle))


def at_limit(correlation: float) -> bool:
    return abs(correlation) > 0.99


def maximise(objective: Objective, starts: Iterable[Floats], bounds: Bounds = (-np.inf, np.inf)) -> tuple[Floats, bool]:
    """The highest maximum that L-BFGS-B reaches from the starts, and whether the gradient vanishes there."""
    from scipy import optimize

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = objective(point)
        return -value, -gradient

    options, box = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 500, "maxcor": 30}, optimize.Bounds(*bounds)
    runs = [
        optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=box, options=options) for start in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    inside = (box.lb < best.x) & (best.x < box.ub)  # a parameter that has reached a bound stays there

    def of_inside(values: Floats) -> tuple[float, Floats]:
        point = best.x.copy()
        point[inside] = values
        value, gradient = objective(point)
        return value, gradient[inside]

    point = best.x.copy()
    point[inside], gradient = _polish(of_inside, best.x[inside], -best.fun, -best.jac[inside])
    return np.where(np.abs(point) < 1e-7, 0.0, point.clip(*bounds)), bool((np.abs(gradient) < 1e-4).all())


def _polish(objective: Objective, point: Floats, value: float, gradient: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the gradient. The Hessian is kept for as long as each step is far shorter than the last."""
    inverse = None
    for _ in range(200 if len(point) else 0):  # a few suffice, unless the maximum lies along a curved ridge
        fresh = inverse is None
        inverse = _inverse_curvature(objective, point, gradient) if inverse is None else inverse
        step = inverse @ gradient
        if (length := np.linalg.norm(step)) < 1e-12:
            break
        for share in 0.25 ** np.arange(4 if fresh else 1):
            new_value, new_gradient = objective(point + share * step)
            contraction = np.linalg.norm(inverse @ new_gradient) / length
            if new_value > value - _ROUNDING and (contraction < 1 or new_value > value + _ROUNDING):
                point, value, gradient = point + share * step, new_value, new_gradient
                break
        else:
            if fresh:
                break
            inverse = None
        if contraction > 0.1:
            if length < 1e-9:  # what is left of the gradient is rounding
                break
            inverse = None
    return point, gradient


def _inverse_curvature(objective: Objective, point: Floats, gradient: Floats) -> Floats:
    """Minus the inverse Hessian, by differences of the gradient. Flat directions get 0, and every step goes uphill."""
    hessian = np.array([objective(point + shift)[1] - gradient for shift in 1e-6 * np.eye(len(point))]) / 1e-6
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    sizes = np.abs(values)
    return vectors / np.where(sizes > 1e-7 * sizes.max(), sizes, np.inf) @ vectors.T


def maximise_between(objective: Callable[[float], tuple[float, float]], low: float, start: float, high: float) -> float:
    """The maximum that lies uphill of `start`, within the limits. `objective` gives a value and its derivative."""
    from scipy.optimize import brentq

    at = cache(objective)
    near, direction = start, np.sign(at(start)[1])
    far = high if direction > 0 else low
    if direction == 0 or far == near:
        return float(near)

    def still_rising(point: float) -> bool:
        return bool(at(point)[0] >= at(near)[0] and at(point)[1] * direction > 0)

    if still_rising(far):
        return float(far)
    for _ in range(50):  # a flat stretch or a dip at the far end hides the change of sign, so bisect until it shows
        if at(far)[1] * direction < 0:
            return brentq(lambda point: at(point)[1], near, far, xtol=1e-12)
        middle = (near + far) / 2
        near, far = (middle, far) if still_rising(middle) else (near, middle)
    return float(near)


def around_best(grid: Floats, values: ArrayLike) -> tuple[float, float, float]:
    """The point of a grid with the highest value, between its neighbours: the arguments of `maximise_between`."""
    low, best, high = grid.take(np.argmax(values) + np.array([-1, 0, 1]), mode="clip").tolist()
    return low, best, high


def invert_information(information: Floats) -> Floats:
    """The inverse, whatever the parameters' scales; directions that the data say nothing about count as known."""
    size = np.sqrt(np.diag(information).clip(0))
    scale = np.outer(*[np.where(size > 0, size, np.inf)] * 2)
    return np.linalg.pinv(information / scale, rcond=1e-10, hermitian=True) / scale
