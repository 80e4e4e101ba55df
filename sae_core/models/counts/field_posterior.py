"""The posterior of the field by expectation propagation (EP), and of its standard deviations by quadrature.

Unlike a Laplace approximation, EP matches each area's mean and variance, not its mode, so small counts bring no bias.
The sites are kept for θ = η + the area's own effect, where they hardly depend on the standard deviations.

Each standard deviation is measured by its normal score under its prior, so the prior is standard normal and no tail of
the posterior is heavier than that. Newton's method finds the mode. Points are then spread around it, further on the
side where the density falls more slowly, and weighted by the density at each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError
from sae_core.models.counts.field import AREA, FIRST_CURVE, NEIGHBOURS, Field, Solved
from sae_core.models.counts.inputs import Poisson
from sae_core.models.counts.propagation import Areas, Sites, first_sites, integrate_areas

# Each standard deviation is gamma with this rate. A curve's has shape 1, which favours a straight line. The others
# have shape 2: a prior that peaks at 0 makes intervals too narrow when the counts say little.
PRIOR_RATE = 3.0
_FARTHEST = 8.0  # of a normal score: a standard deviation of about 12
_PROBE = 2.0  # standard deviations from the mode at which the skew is measured


class Point(NamedTuple):
    """The log posterior density of the normal scores at one point, and its gradient."""

    log_density: float
    gradient: Floats


def deviations_at(scores: Floats, present: Mask) -> Floats:
    """The standard deviations at these normal scores.

    With neighbours, the first two scores are those of BYM2's total standard deviation and of its mixing parameter.
    """
    every = np.zeros(len(present))
    every[present] = scores.clip(-_FARTHEST, _FARTHEST)
    shape, tail = np.where(np.arange(len(present)) < FIRST_CURVE, 2, 1), ndtr(-np.abs(every))
    deviations = np.where(every < 0, gammaincinv(shape, tail), gammainccinv(shape, tail)) / PRIOR_RATE * present
    if present[NEIGHBOURS]:
        deviations[[AREA, NEIGHBOURS]] = deviations[AREA] * np.sqrt(ndtr([-every[NEIGHBOURS], every[NEIGHBOURS]]))
    return deviations


def with_prior(scores: Floats, present: Mask, log_evidence: float, gradient: Floats) -> Point:
    """Add the prior to the log evidence, and convert its `gradient` from the logs of the deviations to the scores."""
    logs = [np.log(deviations_at(scores + shift, present)[present]) for shift in 1e-6 * np.eye(len(scores))]
    chain = (np.array(logs) - np.log(deviations_at(scores, present)[present])) / 1e-6
    return Point(log_evidence - float(scores @ scores) / 2, chain @ gradient[present] - scores)


def find_mode(density: Callable[[Floats], Point], start: Floats, spread: float) -> tuple[Floats, Floats]:
    """The mode, and the symmetric root of the covariance there. `spread` is a guess at the scores' posterior spread.

    The mode only centres the quadrature points, so it need not be exact.
    """
    scores, here, root = start, density(start), spread * np.eye(len(start))
    for _ in range(30):
        change = np.array([here.gradient - density(scores + shift).gradient for shift in root / 2])
        curvature = np.linalg.solve(root / 2, change)
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        root = (vectors / np.sqrt(np.maximum(np.abs(values), 0.7))) @ vectors.T
        step = root @ root @ here.gradient
        if step @ here.gradient < 0.3:
            return scores + step, root
        step /= max(1, np.abs(step).max())
        for _ in range(6):
            if (there := density(scores + step)).log_density > here.log_density:
                break
            step /= 2
        else:
            break
        scores, here = scores + step, there
    return scores, root


def spread_points(density: Callable[[Floats], Point], mode: Floats, root: Floats, count: int) -> tuple[Floats, Floats]:
    """The quadrature points, and the log of the volume that each stands for."""
    top = density(mode).log_density
    falls = np.array([[top - density(mode + side * _PROBE * axis).log_density for axis in root] for side in (-1, 1)])
    reach = 1.1 * _PROBE / np.sqrt(2 * falls.clip(0.25, 18))
    normal = _normal_points(count, len(mode))
    # Stretch each axis smoothly, so that far out on either side its slope is that side's reach.
    middle, skew = reach.mean(axis=0), (reach[1] - reach[0]) / 2
    bent = np.hypot(normal, 1)
    stretched, slope = middle * normal + skew * (bent - 1), middle + skew * normal / bent
    return mode + stretched @ root, (np.log(slope) + normal**2 / 2).sum(axis=1)


def _normal_points(count: int, size: int) -> Floats:
    """Evenly spread points and their mirror images, with exactly the standard normal's mean and covariance."""
    half = max(count // 2, 2 * size)
    ratio = 2.0  # becomes the root of x^size = x + 1, whose powers spread a lattice evenly
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / max(size, 2))
    steps = np.arange(half) + 0.5
    uniform = np.column_stack([steps / half / 2, (0.5 + np.outer(steps, ratio ** -np.arange(1.0, size))) % 1])
    points = ndtri(uniform.clip(0.25 / half, 1 - 0.25 / half))
    points = np.linalg.solve(np.linalg.cholesky(points.T @ points / half), points.T).T
    return np.vstack([points, -points])


class Settled(NamedTuple):
    """The result of EP at one set of standard deviations."""

    point: Point
    solved: Solved
    areas: Areas
    sites: Sites


class Propagation:
    """Runs EP at given normal scores, starting from the sites of the nearest earlier run."""

    def __init__(self, model: Poisson, field: Field) -> None:
        self.model, self.field = model, field
        self._visited: list[tuple[Floats, Sites]] = []
        self._tolerance = 1e-3 * max(1, model.counts.cases / 300) ** 0.5  # about twice the error in the log evidence

    def at(self, scores: Floats) -> Settled:
        nearest = min(self._visited, key=lambda seen: np.sum((seen[0] - scores) ** 2), default=None)
        sites = nearest[1] if nearest else first_sites(self.model)
        deviations = deviations_at(scores, self.field.present)
        a = deviations[AREA] ** 2
        for sweep in range(200):
            solved = Solved(self.field, deviations, without_area_effect(sites, a))
            cavity = solved.variance / np.maximum(1 - solved.precision * solved.variance, 1e-9)
            areas = integrate_areas(self.model, solved.mean - cavity * solved.slope, a + cavity)
            updated = _matching_sites(areas, self.model.counts.exposure > 0)
            if _distance(solved, without_area_effect(updated, a)) < self._tolerance * (1 + sweep // 20):
                break
            share = 1 / (1 + sweep // 6)
            sites = Sites(*(old + share * (new - old) for old, new in zip(sites, updated, strict=True)))
        else:
            message = "The model does not settle on these counts. If rates are near 1, use the beta-binomial method"
            raise InputError(f"{message}; otherwise use fewer parts.", code="no-convergence")
        self._visited.append((scores, updated))
        each = areas.log_mass + (cavity * solved.slope**2 + np.log1p(solved.precision * cavity)) / 2
        point = with_prior(scores, self.field.present, each.sum() + solved.log_prior_mass, solved.gradient())
        return Settled(point, solved, areas, updated)


def without_area_effect(sites: Sites, area_variance: float) -> Sites:
    """Turn sites for θ into sites for η, by integrating out the area's own effect."""
    kept = 1 / (1 + area_variance * sites.precision)
    return Sites(kept * sites.precision, kept * sites.pull)


def _matching_sites(areas: Areas, sampled: Mask) -> Sites:
    precision = np.maximum(1 / areas.variance - 1 / areas.prior_variance, 0)
    pull = precision * areas.mean + (areas.mean - areas.prior_mean) / areas.prior_variance
    return Sites(precision * sampled, pull * sampled)


def _distance(solved: Solved, sites: Sites) -> float:
    """How far new sites would move the posterior: the squared standardised changes in its mean and its variances."""
    move = sites.pull - sites.precision * solved.mean - solved.slope
    return float(
        move @ solved.times_covariance(move) + np.sum(((sites.precision - solved.precision) * solved.variance) ** 2)
    )
