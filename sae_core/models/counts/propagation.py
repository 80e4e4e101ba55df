"""The Poisson-normal posterior at a fixed model variance A, by expectation propagation (Minka 2001).

Each area's likelihood for its regression value x'β is replaced by a normal "site", tuned until it has the same
effect on the mean and variance of x'β as the true one. Only β is approximated as normal: an area's own effect is
integrated numerically against its Poisson likelihood, so small counts keep their skewness.
"""

from typing import NamedTuple

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.quadrature import rising_roots, unit_rule
from sae_core.models.counts.inputs import Poisson

_NEGLIGIBLE = 18.0  # how far an area's log density has fallen where its integral stops
VAGUE = 1e-6  # prior precision of β in the orthonormal basis: keeps an area with leverage 1 computable


class Sites(NamedTuple):
    precision: Floats
    pull: Floats  # precision × mean


class Areas(NamedTuple):
    """Each area's posterior of θ, EP's tilted distribution: its likelihood times the normal cavity from the others."""

    prior_mean: Floats
    prior_variance: Floats
    log_mass: Floats
    mean: Floats
    variance: Floats
    low: Floats  # the range that holds all but a negligible part of it
    high: Floats


class Conditional(NamedTuple):
    """The posterior given A."""

    log_evidence: float
    coefficients: Floats
    covariance: Floats
    sites: Sites
    areas: Areas


def first_sites(model: Poisson) -> Sites:
    """Sites from the areas' own rates."""
    precision = (model.counts.events + 0.5) * (model.counts.exposure > 0)
    return Sites(precision, precision * model.theta(model.counts.smoothed_rates()))


def propagate(model: Poisson, a: float, sites: Sites) -> Conditional:
    """Parallel EP: update all the sites together until they converge, with damping if that is slow."""
    columns = model.counts.columns
    centre = model.counts.starting_coefficients(model.theta(model.counts.smoothed_rates()))
    for sweep in range(300):
        covariance = np.linalg.inv((columns.T * sites.precision) @ columns + VAGUE * np.eye(len(centre)))
        coefficients = covariance @ (sites.pull @ columns + VAGUE * centre)
        linear, spread = columns @ coefficients, ((columns @ covariance) * columns).sum(axis=1)
        slope = sites.pull - sites.precision * linear
        cavity = spread / np.maximum(1 - sites.precision * spread, 1e-9)  # the variance of x'β without this area
        areas = integrate_areas(model, linear - cavity * slope, a + cavity)
        updated = _matching_sites(areas, a, cavity)
        move = (updated.pull - updated.precision * linear - slope) @ columns
        if move @ covariance @ move < 1e-6 and np.abs(updated.precision - sites.precision) @ spread < 1e-3:
            break
        share = 1 / (1 + sweep // 10)
        sites = Sites(*(old + share * (new - old) for old, new in zip(sites, updated, strict=True)))
    else:
        raise InputError(
            "The Poisson-normal model does not settle on these counts. It is meant for rare events: if rates are "
            "near 1, use the beta-binomial model.",
            code="no-convergence",
        )
    log_evidence = np.sum(areas.log_mass + (cavity * slope**2 + np.log1p(sites.precision * cavity)) / 2)
    log_evidence += (np.linalg.slogdet(covariance)[1] - VAGUE * np.sum((coefficients - centre) ** 2)) / 2
    return Conditional(float(log_evidence), coefficients, covariance.astype(float), sites, areas)


def _matching_sites(areas: Areas, a: float, cavity: Floats) -> Sites:
    slope = (areas.mean - areas.prior_mean) / areas.prior_variance
    kept = np.minimum(areas.variance / areas.prior_variance, 1.0)
    curvature = (1 - kept) / areas.prior_variance
    scale = areas.prior_variance / (a + cavity * kept)
    return Sites(curvature * scale, (slope + curvature * areas.prior_mean) * scale)


def integrate_areas(model: Poisson, mean: Floats, variance: Floats) -> Areas:
    """Integrate likelihood × N(mean, variance) on each side of its mode, since the two sides can differ widely."""

    def log_density(theta: Floats) -> Floats:
        return model.log_likelihood(theta) - (theta - mean) ** 2 / (2 * variance)

    def descent(theta: Floats) -> tuple[Floats, Floats]:
        score, information = model.score_and_information(theta)
        return (theta - mean) / variance - score, information + 1 / variance

    def log_fall(log_reach: Floats) -> tuple[Floats, Floats]:
        offset = sides * np.exp(log_reach)
        fall = np.maximum(top - log_density(mode + offset), 1e-9)
        return np.log(fall / _NEGLIGIBLE), offset * descent(mode + offset)[0] / fall

    events, own = model.counts.events, model.theta(model.counts.smoothed_rates())
    low = np.minimum(mean - 1, -np.log1p(model.counts.exposure * variance))
    start = (mean + variance * events * own) / (1 + variance * events)
    mode = rising_roots(descent, start, low, mean + variance * events + 1, 1e-2 / np.sqrt(events + 1 / variance + 1))
    top, sides = log_density(mode), np.array([[-1.0], [1.0]])
    guess = np.log(2 * _NEGLIGIBLE / descent(mode)[1]) / 2 * np.ones_like(sides)
    widest = np.log(4 * _NEGLIGIBLE * variance) / 2 * np.ones_like(sides)
    reach = np.exp(rising_roots(log_fall, guess, guess - 10, widest, 1e-2))

    places, widths = unit_rule(20)
    offset = (places[:, None, None] * sides * reach).reshape(-1, len(mean))
    mass = (widths[:, None, None] * reach).reshape(offset.shape) * np.exp(log_density(mode + offset) - top)
    total = mass.sum(axis=0)
    shift = (mass * offset).sum(axis=0) / total
    spread = (mass * (offset - shift) ** 2).sum(axis=0) / total
    log_mass = top + np.log(total / np.sqrt(2 * np.pi * variance))
    no_data = model.counts.exposure == 0
    spread = np.where(no_data, variance, spread)
    return Areas(mean, variance, log_mass, mode + shift, spread, mode - reach[0], mode + reach[1])
