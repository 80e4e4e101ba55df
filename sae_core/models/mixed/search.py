"""The maximum of the restricted likelihood, in as few factorisations as can be.

Newton steps use the average information until they are near the top, and BFGS updates of it from there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.optimise import invert_information
from sae_core.models.mixed.model import NEIGHBOURS, RHO, MixedModel
from sae_core.models.mixed.system import System

_MOST_STEPS = 100
_LARGEST_CHANGE = 10.0  # the factor by which one step may lower a variance that is clear of 0, or 1 - |rho|
_NEAR = 0.3  # a gain in log-likelihood
_ROUGH = 1e-4  # the gain still to be had that counts as settled when no step can find it


@dataclass(frozen=True)
class Search:
    """With `adjusted`, half the log of each variance is added, which keeps them above 0 (Chung et al. 2013)."""

    model: MixedModel
    rho_limits: tuple[float, float]
    adjusted: bool = False
    tolerance: float = 1e-10  # the gain still to be had

    def climb(self, start: Floats, stepped: Callable[[int], None]) -> tuple[System, bool]:
        """The system at the top, and whether the search settled there."""
        system = System(self.model, start)
        gradient, curvature = self._gradient(system), self._curvature(system)
        for count in range(_MOST_STEPS):
            stepped(count)
            step = self._step(system.parameters, gradient, curvature)
            gain = float(gradient @ step) / 2
            if gain < self.tolerance or (higher := self._higher(system, step, gain)) is None:
                return system, bool(gain < max(_ROUGH, self.tolerance))
            moved, turned = higher.parameters - system.parameters, gradient - (gradient := self._gradient(higher))
            system, pushed = higher, curvature @ moved
            if gain < _NEAR and moved @ turned > 0 and self._same_ground(system.parameters, moved):
                curvature += np.outer(turned, turned) / (moved @ turned) - np.outer(pushed, pushed) / (moved @ pushed)
            else:
                curvature = self._curvature(system)
        return system, False

    def _same_ground(self, point: Floats, moved: Floats) -> bool:
        """Whether no variance changed so much that what was learnt of the curvature is out of date."""
        return bool((np.abs(moved) <= point / 2)[self.model.variances].all())

    def _value(self, system: System) -> float:
        bonus = np.log(system.parameters[self.model.variances]).sum() / 2 if self.adjusted else 0.0
        return system.log_likelihood() + bonus

    def _gradient(self, system: System) -> Floats:
        gradient, at = system.gradient(), self.model.variances
        if self.adjusted:
            gradient[at] += 0.5 / system.parameters[at]
        return gradient

    def _curvature(self, system: System) -> Floats:
        free, at = self.model.free, self.model.variances
        curvature = np.zeros((len(free), len(free)))
        curvature[np.ix_(free, free)] = system.sensitivity(system.fitted)[0]
        curvature[free, free] = curvature[free, free] * (1 + 1e-6) + 1e-12  # data on a perfect line inform nothing
        if self.adjusted:
            curvature[at, at] += 0.5 / system.parameters[at] ** 2
        return curvature

    def _step(self, point: Floats, gradient: Floats, curvature: Floats) -> Floats:
        clear = self.adjusted | (point * np.sqrt(curvature.diagonal()) > 0.5)
        low, high = np.where(clear, point / _LARGEST_CHANGE, 0.0), _LARGEST_CHANGE * point + 1
        low[RHO] = max(self.rho_limits[0], (point[RHO] + 1) / _LARGEST_CHANGE - 1)
        high[RHO] = min(self.rho_limits[1], (point[RHO] - 1) / _LARGEST_CHANGE + 1)
        moving = self.model.free.copy()
        moving[RHO] &= point[NEIGHBOURS] > 0 and low[RHO] < high[RHO]
        return _best_in_box(gradient, curvature, low - point, high - point, moving)

    def _higher(self, system: System, step: Floats, gain: float) -> System | None:
        floor = self._value(system) - 1e-12 * len(self.model.y)
        for share in 0.3 ** np.arange(8 if gain > _ROUGH else 2):
            trial = System(self.model, system.parameters + share * step)
            if self._value(trial) >= floor + share * gain / 10:
                return trial
        return None


def _best_in_box(gradient: Floats, curvature: Floats, low: Floats, high: Floats, moving: Mask) -> Floats:
    """The top of a quadratic, within limits. It is a bounded least-squares problem."""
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
