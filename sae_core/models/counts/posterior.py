"""Each area's posterior, mixed over the values of the variances, and its leave-one-out prediction."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.special import logsumexp, ndtr

from sae_core.common.arrays import Floats
from sae_core.models.common.quadrature import rising_roots
from sae_core.models.counts.inputs import Poisson
from sae_core.models.counts.propagation import Areas
from sae_core.models.counts.result import NODES, WEIGHTS, LeftOut

_STEPS = 160  # in each area's table


@dataclass(frozen=True)
class TabulatedPosterior:
    """Each area's distribution of θ = centre + scale × sinh(t), tabulated at even steps of t."""

    model: Poisson
    centre: Floats
    scale: Floats
    start: Floats
    step: Floats
    mass: Floats  # density for each step; a row for each step and a column for each area
    below: Floats

    def theta(self, position: Floats) -> Floats:
        return self.centre + self.scale * np.sinh(self.start + self.step * position)

    def _interpolate(self, position: Floats) -> tuple[Floats, Floats]:
        """The distribution function and its slope, from the cubic that matches both at the nearest steps."""
        row, area = np.minimum(position.astype(np.intp), _STEPS - 1), np.arange(len(position))
        t, left, right = position - row, self.mass[row, area], self.mass[row + 1, area]
        rise = self.below[row + 1, area] - self.below[row, area]
        square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
        return self.below[row, area] + t * (left + t * (square + t * cube)), left + t * (2 * square + 3 * t * cube)

    def chance_above(self, threshold: float | Floats) -> Floats:
        position = (np.arcsinh((self.model.theta(threshold) - self.centre) / self.scale) - self.start) / self.step
        below = self._interpolate(np.clip(np.nan_to_num(position), 0, _STEPS))[0]
        return np.where(np.isnan(position), np.nan, np.clip(1 - below, 0.0, 1.0))

    def moments(self, ceiling: Floats | float = np.inf) -> tuple[Floats, Floats]:
        """The mean and variance of each rate, taking any value above the ceiling as equal to it."""
        rate = np.minimum(self.model.rate(self.theta(np.arange(_STEPS + 1.0)[:, None])), ceiling)
        mean = np.average(rate, axis=0, weights=self.mass)
        return mean, np.average((rate - mean) ** 2, axis=0, weights=self.mass)

    def quantile(self, share: float) -> Floats:
        def excess(position: Floats) -> tuple[Floats, Floats]:
            below, slope = self._interpolate(position)
            return below - share, slope

        after = (self.below >= share).argmax(axis=0).astype(float)
        return self.model.rate(self.theta(rising_roots(excess, after - 0.5, after - 1, after, 1e-6)))


def tabulate(model: Poisson, probability: Floats, areas: Areas) -> TabulatedPosterior:
    """Mix the posteriors over the variances, on a grid that is fine near each area's mean and coarse in its tails."""
    centre = probability @ areas.mean
    scale = 1 / (probability @ areas.variance**-0.5)
    start = np.arcsinh((areas.low.min(axis=0) - centre) / scale)
    step = (np.arcsinh((areas.high.max(axis=0) - centre) / scale) - start) / _STEPS
    t = start + step * np.arange(_STEPS + 1)[:, None]
    theta = centre + scale * np.sinh(t)
    log_likelihood = model.log_likelihood(theta)
    mass = np.zeros_like(theta)
    for share, mean, variance, log_mass in zip(
        probability, areas.prior_mean, areas.prior_variance, areas.log_mass, strict=True
    ):
        mass += share / np.sqrt(variance) * np.exp(log_likelihood - log_mass - (theta - mean) ** 2 / (2 * variance))
    mass *= np.cosh(t)
    below = cumulative_simpson(mass, axis=0, initial=0)
    return TabulatedPosterior(model, centre, scale, start, step, mass / below[-1], below / below[-1])


def mixed_left_out(model: Poisson, probability: Floats, areas: Areas) -> LeftOut:
    """Leave-one-out predictions. `areas` has a row for each value of the variances, whose posterior is `probability`.

    Given the variances, an area's cavity distribution already leaves out its own count. Dividing `probability` by the
    area's own likelihood takes that count out of the variances' posterior too.
    """
    events, exposure = model.counts.events, model.counts.exposure
    log_share = np.log(np.maximum(probability, 1e-300))[:, None] - areas.log_mass
    log_mass = -logsumexp(log_share, axis=0)
    share = np.exp(log_share + log_mass)
    high = events > exposure * model.rate((share * areas.prior_mean).sum(axis=0))
    count, at_least = events + high, np.ones(len(events))
    rows = (count > 0) & (exposure > 0)
    each = _at_least(model, count[rows], exposure[rows], areas.prior_mean[:, rows], areas.prior_variance[:, rows])
    at_least[rows] = (share[:, rows] * each).sum(axis=0)
    return LeftOut.from_tail(log_mass + model.log_constant(), at_least, high, exposure > 0)


def _at_least(model: Poisson, count: Floats, exposure: Floats, means: Floats, variances: Floats) -> Floats:
    """P(count or more) = P(T < θ), where T has the distribution function `model.at_least`.

    The quadrature is over whichever of T and θ has the narrower distribution.
    """
    turning = model.theta_giving(count, exposure, ndtr(NODES)[:, None])
    with np.errstate(invalid="ignore"):
        width = np.nan_to_num((turning[7] - turning[4]) / (NODES[7] - NODES[4]), nan=np.inf, posinf=np.inf)
    chances = []
    for mean, deviation in zip(means, np.sqrt(variances), strict=True):
        chance, narrow = WEIGHTS @ ndtr((mean - turning) / deviation), deviation < width
        theta = mean[narrow] + deviation[narrow] * NODES[:, None]
        chance[narrow] = WEIGHTS @ model.at_least(count[narrow], exposure[narrow], theta)
        chances.append(chance)
    return np.array(chances)
