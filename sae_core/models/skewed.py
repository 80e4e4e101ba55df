"""A shifted lognormal with a given mean and 95% interval. It is exactly the normal or the lognormal where those fit."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.models.published_error import Z

_SKEWS = np.linspace(1e-6, 1.7, 2000)  # beyond about 1.96 a longer tail would raise the mean more than the upper end
# For each skew, how far the interval's midpoint lies above the mean, in half-widths.
_LEANS = (np.cosh(Z * _SKEWS) - np.exp(_SKEWS**2 / 2)) / np.sinh(Z * _SKEWS)
_SYMMETRIC = 1e-6


@dataclass(frozen=True, eq=False)
class Skewed:
    """One for each area: the mean plus size × (exp(skew × z) - exp(skew² / 2)) / skew, with z standard normal."""

    size: Floats
    skew: Floats

    @property
    def variance(self) -> Floats:
        square = self.skew**2
        return self.size**2 * np.exp(square) * np.nan_to_num(divide(np.expm1(square), square), nan=1.0)

    def from_mean(self, scores: Floats) -> Floats:
        """How far each value of z, [areas, draws], lies from the mean."""
        size, skew, straight = self.size[:, None], self.skew[:, None], self.skew == 0
        if straight.all():
            return size * scores
        gaps = skew * scores
        np.expm1(gaps, out=gaps)
        gaps -= np.expm1(skew**2 / 2)
        gaps *= size / np.where(skew == 0, 1, skew)
        gaps[straight] = size[straight] * scores[straight]
        return gaps


def skewed_to(mean: Floats, lower: Floats, upper: Floats) -> Skewed:
    """Match each mean and interval. If the mean is too near one end for that, the mean and the width are matched.

    An interval with no width gives a size of 0.
    """
    half = np.nan_to_num(upper - lower, posinf=0) / 2
    lean = np.nan_to_num(divide((lower + upper) / 2 - mean, half))
    skew = np.where(np.abs(lean) < _SYMMETRIC, 0, np.sign(lean) * np.interp(np.abs(lean), _LEANS, _SKEWS))
    return Skewed(half * np.nan_to_num(divide(skew, np.sinh(Z * skew)), nan=1 / Z), skew)
