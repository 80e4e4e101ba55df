"""What every model for counts returns: the distributions of the rates, and leave-one-out predictions of the counts."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.special import betainc, betaincinv, gammaincc, gammaincinv, ndtr, ndtri

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.quadrature import normal_rule

NODES, WEIGHTS = normal_rule(12)


class Distribution(Protocol):
    """One distribution for each area, which runs along the last axis."""

    def chance_above(self, threshold: float | Floats) -> Floats: ...

    def quantile(self, share: float) -> Floats: ...


@dataclass(frozen=True)
class LeftOut:
    """Each count under its leave-one-area-out predictive distribution. NaN for an area with no data."""

    log_probability: Floats
    below: Floats  # the chance of a smaller count
    above: Floats

    @classmethod
    def from_tail(cls, log_probability: Floats, at_least: Floats, high: Mask, sampled: Mask) -> "LeftOut":
        """`at_least` is the chance of this count or more; or, where the count is `high`, of a strictly larger one.

        Only the nearer tail is integrated, so that the error of the other cannot swamp it.
        """
        near = np.clip(np.where(high, at_least, 1 - at_least), 0, 1)
        far = np.maximum(1 - near - np.exp(log_probability), 0)
        fields = log_probability, np.where(high, far, near), np.where(high, near, far)
        return cls(*(np.where(sampled, field, np.nan) for field in fields))

    def residuals(self, uniform: Floats) -> Floats:
        """Randomised quantile residuals (Dunn and Smyth 1996): standard normal under a correct model, zeros and all.

        `uniform` places each area within the probability of its own count.
        """
        mass = np.exp(self.log_probability)
        below, above = self.below + uniform * mass, self.above + (1 - uniform) * mass
        return np.where(below < above, 1, -1) * ndtri(np.clip(np.minimum(below, above), 1e-15, 0.5))


def chance_of_passing(narrow: Distribution, wide: Distribution) -> Floats:
    """The chance that a draw from `wide` is above one from `narrow`, by Gauss-Hermite quadrature over the latter."""
    return WEIGHTS @ np.array([wide.chance_above(narrow.quantile(share)) for share in ndtr(NODES)])


@dataclass(frozen=True)
class CountFit:
    """Per-area values are events per unit of exposure. Coefficients are on the log or logit scale."""

    method: str
    cases: int  # areas with data
    model_variance: float  # the spread of true rates about the regression; each method says on which scale
    coefficients: Floats
    coefficient_covariance: Floats
    regression: Floats
    weight: Floats  # on the area's own rate
    estimate: Floats
    mse: Floats
    lower: Floats  # 95% interval
    upper: Floats
    posterior: Distribution = field(repr=False)
    left_out: LeftOut = field(repr=False)
    shared: Floats = field(repr=False)  # [m, k]: errors of two areas have the covariance shared[i] @ shared[j]
    conjugate_fallback: Mask | None = field(default=None, repr=False)  # areas that take a conjugate model's answer

    def chance_above(self, threshold: float | Floats) -> Floats:
        """Each area's probability that its true rate is above a threshold, common or its own."""
        return self.posterior.chance_above(threshold)


@dataclass(frozen=True)
class Gamma:
    mean: Floats
    variance: Floats

    def chance_above(self, threshold: float | Floats) -> Floats:
        return gammaincc(self.mean**2 / self.variance, np.maximum(threshold, 0.0) * self.mean / self.variance)

    def quantile(self, share: float) -> Floats:
        return gammaincinv(self.mean**2 / self.variance, share) * self.variance / self.mean


@dataclass(frozen=True)
class Beta:
    """With the given means and variances, or as near as a beta can come."""

    mean: Floats
    variance: Floats

    def _shapes(self) -> tuple[Floats, Floats]:
        size = np.maximum(self.mean * (1 - self.mean) / self.variance - 1, 1e-3)
        return size * self.mean, size * (1 - self.mean)

    def chance_above(self, threshold: float | Floats) -> Floats:
        return 1 - betainc(*self._shapes(), np.clip(threshold, 0.0, 1.0))

    def quantile(self, share: float) -> Floats:
        return betaincinv(*self._shapes(), share)

    def where(self, marked: Mask, other: "Beta") -> "Beta":
        return Beta(np.where(marked, self.mean, other.mean), np.where(marked, self.variance, other.variance))


@dataclass(frozen=True)
class Spliced:
    """One distribution in the marked areas, and another elsewhere."""

    marked: Mask
    there: Distribution
    elsewhere: Distribution

    def chance_above(self, threshold: float | Floats) -> Floats:
        return np.where(self.marked, self.there.chance_above(threshold), self.elsewhere.chance_above(threshold))

    def quantile(self, share: float) -> Floats:
        return np.where(self.marked, self.there.quantile(share), self.elsewhere.quantile(share))
