"""The scales on which a model can be fitted, and their back-transformations to the user's units."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from sae_core.common.arrays import Floats
from sae_core.models.common.quadrature import normal_rule


@dataclass(frozen=True)
class Scale:
    """The user's own units. `low` and `high` bound what is published."""

    low: float = -np.inf
    high: float = np.inf

    def forward(self, amount: Floats) -> Floats:
        return amount

    def slope(self, amount: Floats) -> Floats:
        """The derivative of `forward`; NaN at an edge where it has none."""
        return np.ones_like(amount)

    def back(self, value: Floats) -> Floats:
        return np.clip(value, self.low, self.high)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Mean and variance, in the user's units, of a normal variable on this scale."""
        return self.back(mean), variance


@dataclass(frozen=True)
class LogScale(Scale):
    low: float = 0.0

    def forward(self, amount: Floats) -> Floats:
        return np.log(np.where(amount > 0, amount, np.nan))

    def slope(self, amount: Floats) -> Floats:
        return 1 / np.where(amount > 0, amount, np.nan)

    def back(self, value: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(value)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            expected = np.exp(mean + variance / 2)
            return expected, expected**2 * np.expm1(variance)


@dataclass(frozen=True)
class RateScale(Scale):
    """A scale for rates between 0 and `high`, which is 1 for proportions and 100 for percentages."""

    low: float = 0.0
    high: float = 1.0

    def _spread(self, amount: Floats) -> Floats:
        return np.where((amount > 0) & (amount < self.high), amount * (self.high - amount), np.nan)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        centre, deviation = self.back(mean), np.sqrt(variance)
        first, second = np.zeros_like(centre), np.zeros_like(centre)
        for node, weight in zip(*normal_rule(61), strict=True):
            gap = self.back(mean + node * deviation) - centre
            first += weight * gap
            second += weight * gap**2
        return centre + first, np.maximum(second - first**2, 0)


@dataclass(frozen=True)
class LogitScale(RateScale):
    def forward(self, amount: Floats) -> Floats:
        return logit(np.clip(amount / self.high, 1e-15, 1 - 1e-15))

    def slope(self, amount: Floats) -> Floats:
        return self.high / self._spread(amount)

    def back(self, value: Floats) -> Floats:
        return self.high * expit(value)


@dataclass(frozen=True)
class ArcsineScale(RateScale):
    """asin(sqrt(p)). Probability outside [0, pi/2] counts at the nearer end; it is neither dropped nor folded."""

    def forward(self, amount: Floats) -> Floats:
        return np.arcsin(np.sqrt(np.clip(amount / self.high, 0, 1)))

    def slope(self, amount: Floats) -> Floats:
        return 0.5 / np.sqrt(self._spread(amount))

    def back(self, value: Floats) -> Floats:
        return self.high * np.sin(np.clip(value, 0, np.pi / 2)) ** 2
