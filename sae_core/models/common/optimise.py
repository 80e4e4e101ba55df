"""Maximise a smooth likelihood of a few unbounded, unit-free parameters."""

from collections.abc import Callable, Iterable

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import Notice

Objective = Callable[[Floats], tuple[float, Floats]]  # log-likelihood per observation, and its gradient

LARGEST_CORRELATION = 0.999
NOT_CONVERGED = Notice(
    "not-converged",
    "The search for the best fit stopped before it settled. Treat the results as rough, or simplify the model.",
)


def correlation_from(angle: float) -> float:
    """A sine makes the limits ordinary stationary points, as a square does for a variance of 0."""
    return float(LARGEST_CORRELATION * np.sin(angle))


def at_limit(correlation: float) -> bool:
    return abs(correlation) > 0.99


def maximise(objective: Objective, starts: Iterable[Floats]) -> tuple[Floats, bool]:
    """The best of the maxima reached from the starts, and whether the gradient vanishes there."""
    from scipy.optimize import minimize

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = objective(point)
        return -value, -gradient

    options = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 500, "maxcor": 30}
    runs = [minimize(loss, start, jac=True, method="L-BFGS-B", options=options) for start in starts]
    best = min(runs, key=lambda run: run.fun)
    point, gradient = _polish(objective, best.x, -best.fun, -best.jac)
    return np.where(np.abs(point) < 1e-7, 0.0, point), bool(np.abs(gradient).max() < 1e-4)


def _polish(objective: Objective, point: Floats, value: float, gradient: Floats) -> tuple[Floats, Floats]:
    """Newton steps on the gradient, which still shows the way when the likelihood is flat to rounding."""
    step = 1e-5
    hessian = np.array([objective(point + shift)[1] - gradient for shift in step * np.eye(len(point))]) / step
    inverse = np.linalg.pinv(hessian + hessian.T, rcond=1e-7, hermitian=True) * 2
    for _ in range(3):
        trial = point - inverse @ gradient
        new_value, new_gradient = objective(trial)
        if new_value < value - 1e-11 or np.linalg.norm(new_gradient) >= np.linalg.norm(gradient):
            break
        point, value, gradient = trial, new_value, new_gradient
    return point, gradient


def invert_information(information: Floats) -> Floats:
    """The inverse, whatever the parameters' scales; directions that the data say nothing about count as known."""
    size = np.sqrt(np.diag(information).clip(0))
    scale = np.outer(*[np.where(size > 0, size, np.inf)] * 2)
    return np.linalg.pinv(information / scale, rcond=1e-10, hermitian=True) / scale
