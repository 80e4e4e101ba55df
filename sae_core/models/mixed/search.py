"""REML for the mixed model, in as few sparse factorisations as possible.

The search is average-information REML (Gilmour, Thompson and Cullis 1995), a variant of Fisher scoring, within bounds.
Near the maximum it switches to BFGS updates of the curvature, which converge faster. The "gain" of a step is the rise
in log-likelihood that the quadratic approximation predicts for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.models.by_size import POWER
from sae_core.models.common.optimise import invert_information
from sae_core.models.mixed.model import AREA, NEIGHBOURS, RHO, SIZE, MixedModel
from sae_core.models.mixed.system import System

_MOST_STEPS = 100
_LARGEST_CHANGE = 10.0  # the factor by which one step may lower 1 - |rho|, or a variance that is clearly above 0
_NEAR = 0.3  # the gain below which BFGS updates take over
_ROUGH = 1e-4  # if the line search fails, a gain below this still counts as converged


@dataclass(frozen=True)
class Search:
    """With `adjusted`, half the log of each variance is added, which keeps them above 0 (Chung et al. 2013).

    Otherwise, where the area's variance goes by its size, a quarter of the log of both its terms is added.
    """

    model: MixedModel
    rho_limits: tuple[float, float]
    adjusted: bool = False
    tolerance: float = 1e-10  # the gain at which the search stops

    @cached_property
    def _powers(self) -> Floats:
        """Of the parameters, by which the likelihood is multiplied."""
        powers = np.zeros(len(self.model.free))
        if self.adjusted:
            powers[self.model.variances] = 0.5
        elif self.model.free[SIZE]:
            powers[[AREA, SIZE]] = POWER
        return powers

    def climb(self, start: Floats, stepped: Callable[[int], None]) -> tuple[System, bool]:
        """The system at the maximum, and whether the search converged."""
        system = System(self.model, start)
        gradient, curvature = self._gradient(system), self._average_information(system)
        for count in range(_MOST_STEPS):
            stepped(count)
            step = self._newton_step(system.parameters, gradient, curvature)
            gain = float(gradient @ step) / 2
            if gain < self.tolerance:
                return system, True
            higher = self._line_search(system, step, gain)
            if higher is None:
                return system, gain < _ROUGH
            new_gradient = self._gradient(higher)
            move, gradient_fall = higher.parameters - system.parameters, gradient - new_gradient
            if gain < _NEAR and move @ gradient_fall > 0 and self._is_small(move, higher.parameters):
                curvature = _bfgs_update(curvature, move, gradient_fall)
            else:
                curvature = self._average_information(higher)
            system, gradient = higher, new_gradient
        return system, False

    def _is_small(self, move: Floats, point: Floats) -> bool:
        """Whether every variance moved by at most half its value, so that the old curvature still applies."""
        return bool((np.abs(move) <= point / 2)[self.model.variances].all())

    def _value(self, system: System) -> float:
        at = self._powers > 0
        return system.log_likelihood() + float(self._powers[at] @ np.log(system.parameters[at]))

    def _gradient(self, system: System) -> Floats:
        gradient, at = system.gradient(), self._powers > 0
        gradient[at] += self._powers[at] / system.parameters[at]
        return gradient

    def _average_information(self, system: System) -> Floats:
        free, at = self.model.free, self._powers > 0
        curvature = np.zeros((len(free), len(free)))
        curvature[np.ix_(free, free)] = system.sensitivity(system.fitted)[0]
        curvature[free, free] = curvature[free, free] * (1 + 1e-6) + 1e-12  # a perfect fit has no information
        curvature[at, at] += self._powers[at] / system.parameters[at] ** 2
        return curvature

    def _newton_step(self, point: Floats, gradient: Floats, curvature: Floats) -> Floats:
        """The step within a trust region. A variance may jump to 0 only from within half a standard error of it."""
        clear = (self._powers > 0) | (point * np.sqrt(curvature.diagonal()) > 0.5)
        low, high = np.where(clear, point / _LARGEST_CHANGE, 0.0), _LARGEST_CHANGE * point + 1
        low[RHO] = max(self.rho_limits[0], (point[RHO] + 1) / _LARGEST_CHANGE - 1)
        high[RHO] = min(self.rho_limits[1], (point[RHO] - 1) / _LARGEST_CHANGE + 1)
        moving = self.model.free.copy()
        moving[RHO] &= point[NEIGHBOURS] > 0 and low[RHO] < high[RHO]
        return _best_in_box(gradient, curvature, low - point, high - point, moving)

    def _line_search(self, system: System, step: Floats, gain: float) -> System | None:
        """Shorten the step until it achieves a tenth of its predicted gain; None if no length does."""
        floor = self._value(system) - 1e-12 * len(self.model.y)
        for share in 0.3 ** np.arange(8 if gain > _ROUGH else 2):
            trial = System(self.model, system.parameters + share * step)
            if self._value(trial) >= floor + share * gain / 10:
                return trial
        return None


def _bfgs_update(curvature: Floats, move: Floats, gradient_fall: Floats) -> Floats:
    predicted_fall = curvature @ move
    learnt = np.outer(gradient_fall, gradient_fall) / (move @ gradient_fall)
    return curvature + (learnt - np.outer(predicted_fall, predicted_fall) / (move @ predicted_fall))


def _best_in_box(gradient: Floats, curvature: Floats, low: Floats, high: Floats, moving: Mask) -> Floats:
    """The step that maximises the quadratic approximation within limits, as a bounded least-squares problem."""
    from scipy.optimize import lsq_linear

    step, inner = np.zeros(len(gradient)), curvature[np.ix_(moving, moving)]
    step[moving] = invert_information(inner) @ gradient[moving]
    if ((low <= step) & (step <= high))[moving].all():
        return step
    size = np.sqrt(inner.diagonal())
    root = np.linalg.cholesky(inner / np.outer(size, size) + 1e-9 * np.eye(len(size)))
    target = np.linalg.solve(root, gradient[moving] / size)
    found = lsq_linear(root.T, target, (low[moving] * size, high[moving] * size), method="bvls", tol=1e-14)
    step[moving] = np.choose(found.active_mask.astype(int) + 1, [low[moving], found.x / size, high[moving]])
    return step


def for_intervals(system: System, rho_limits: tuple[float, float], stepped: Callable[[int], None]) -> System:
    """The system at the adjusted maximum, found from the ordinary one. Intervals take their width from it."""
    model, start = system.model, system.parameters.copy()
    information = np.zeros(len(start))
    information[model.free] = system.sensitivity(system.fitted)[0].diagonal()
    at, start[RHO] = model.variances, np.clip(start[RHO], *rho_limits)
    start[at] = (start[at] + np.sqrt(start[at] ** 2 + 2 / np.maximum(information[at], 1))) / 2
    return Search(model, rho_limits, adjusted=True, tolerance=1e-5).climb(start, stepped)[0]
