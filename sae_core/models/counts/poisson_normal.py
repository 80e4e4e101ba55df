"""Hierarchical Bayes for counts (Tsutakawa 1985; Kim 2002, example V), with covariates and without MCMC.

Events ~ Poisson(exposure × rate), and the log or logit of the rate is N(x'β, A). The priors are flat on β, and flat
on A up to LARGEST_VARIANCE. Expectation propagation gives the posterior at each A, and quadrature integrates over A.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, counted
from sae_core.models.common.quadrature import unit_rule
from sae_core.models.counts.conjugate import fit_beta_binomial, fit_poisson_gamma
from sae_core.models.counts.inputs import CheckedCounts, Link, Poisson, prepare_counts
from sae_core.models.counts.posterior import TabulatedPosterior, mixed_left_out, tabulate
from sae_core.models.counts.propagation import Areas, Conditional, first_sites, propagate
from sae_core.models.counts.result import CountFit, Spliced

LARGEST_VARIANCE = 100.0  # a standard deviation of 10 on the log scale: far beyond any real set of rates
_NEGLIGIBLE = 12.0  # how far the log density of A has fallen where its integral stops


def _with_conjugate_fallback(
    fit: CountFit, counts: CheckedCounts, tolerated: float, fit_conjugate: Callable[[], CountFit]
) -> CountFit:
    """Give the conjugate model's answer to each area that expects under one event and whose mean is inflated.

    A rate whose log is normal has mean exp(m + v/2). When v is poorly known, its far tail sets that mean, which can be
    a million times any rate ever seen. An area's own exposure cuts the tail off, so only areas with next to none
    suffer. A conjugate model estimates the mean itself, and has no such tail.

    A mean is inflated if it is over `tolerated` + events times the conjugate one. The events are added because each
    rightly raises a lognormal rate further than a gamma one.
    """
    if (counts.exposure * fit.regression >= 1).all():
        return fit
    other = fit_conjugate()
    slight = (counts.exposure * other.regression < 1) & (other.weight < 0.25)
    marked = slight & (fit.estimate > (tolerated + counts.events) * other.estimate)
    if not marked.any():
        return fit
    return replace(
        fit,
        estimate=np.where(marked, other.estimate, fit.estimate),
        mse=np.where(marked, other.mse, fit.mse),
        lower=np.where(marked, other.lower, fit.lower),
        upper=np.where(marked, other.upper, fit.upper),
        regression=np.where(marked, other.regression, fit.regression),
        weight=np.where(marked, other.weight, fit.weight),
        shared=np.where(marked[:, None], other.shared, fit.shared),
        posterior=Spliced(marked, other.posterior, fit.posterior),
        conjugate_fallback=marked,
    )


def fit_poisson_normal(
    events: ArrayLike, exposure: ArrayLike, design: ArrayLike, link: Link = "log", adjusted: bool = True
) -> CountFit:
    """Posterior means, variances and 95% intervals of the rates. Use the log link with expected counts.

    `model_variance` is the posterior mean of A, and `weight` the share of an area's precision on the scale of θ that
    comes from its own count. An area with next to no data whose mean is inflated by 5% takes a conjugate model's
    answer; without `adjusted`, only if it is inflated by half.
    """
    if link not in get_args(Link):
        raise InputError(f"There is no link {link!r}.", code="unknown-link", advice="Choose log or logit.")
    counts = prepare_counts(events, exposure, design, proportions=link == "logit")
    _require_proper(int(np.count_nonzero(counts.events)), len(counts.basis))
    model = Poisson(counts, link)
    nodes, probability, fits = _posterior_of_variance(model)
    areas = Areas(*np.array([fit.areas for fit in fits]).swapaxes(0, 1))
    a = float(probability @ nodes)
    posterior = tabulate(model, probability, areas)

    each = np.array([fit.coefficients for fit in fits])
    coefficients = probability @ each
    covariance = np.tensordot(probability, [fit.covariance for fit in fits], 1)
    covariance += (probability * (each - coefficients).T) @ (each - coefficients)
    estimate, mse = _rate_moments(posterior, probability @ areas.variance)
    weight = np.minimum((probability * nodes) @ np.array([fit.sites.precision for fit in fits]), 1.0)
    fit = CountFit(
        method=f"poisson-{link}-normal",
        cases=counts.cases,
        model_variance=a,
        coefficients=counts.basis @ coefficients,
        coefficient_covariance=counts.basis @ covariance @ counts.basis.T,
        regression=model.rate(counts.columns @ coefficients),
        weight=weight,
        estimate=estimate,
        mse=mse,
        lower=posterior.quantile(0.025),
        upper=posterior.quantile(0.975),
        posterior=posterior,
        left_out=mixed_left_out(model, probability, areas),
        shared=counts.loadings(covariance, (1 - weight) * model.rate_slope(estimate)),
    )
    conjugate = fit_poisson_gamma if link == "log" else fit_beta_binomial
    return _with_conjugate_fallback(fit, counts, 1.05 if adjusted else 1.5, lambda: conjugate(events, exposure, design))


def _require_proper(with_events: int, coefficients: int) -> None:
    if with_events < coefficients + 3:
        raise InputError(
            f"With {counted(coefficients, 'coefficient')} the posterior is proper only if at least {coefficients + 3} "
            f"areas have events, and {with_events} do.",
            code="improper-posterior",
            advice="Use fewer covariates, or the Poisson-gamma model.",
        )


def _posterior_of_variance(model: Poisson) -> tuple[Floats, Floats, list[Conditional]]:
    """Gauss-Legendre nodes of A on each side of its mode, their probabilities, and the posterior given each.

    A "place" is log(1 + A / least). The mode only divides the range of integration, so it need not be exact.
    """
    least = 1 / (model.counts.events.max() + 1)
    visited = {np.inf: first_sites(model)}

    def given(place: float) -> Conditional:
        nearest = min(visited, key=lambda other: abs(other - place))
        fit = propagate(model, least * np.expm1(place), visited[nearest])
        visited[place] = fit.sites
        return fit

    def log_density(place: float) -> float:
        return given(place).log_evidence + place

    limit, first_step = np.log1p(LARGEST_VARIANCE / least), np.sqrt(2 / model.counts.cases)
    best = minimize_scalar(lambda place: -log_density(place), bounds=(0, limit), options={"xatol": first_step / 2})
    places: list[float] = []
    widths: list[float] = []
    for end in (0.0, limit):
        reach = _reach(lambda place: -best.fun - log_density(place), best.x, end, first_step)
        nodes, weights = unit_rule(10 + int(abs(reach)))
        places.extend(best.x + reach * nodes)
        widths.extend(abs(reach) * weights)
    fits = [given(place) for place in places]
    probability = softmax(np.log(widths) + places + [fit.log_evidence for fit in fits])
    return least * np.expm1(places), probability, fits


def _reach(fall: Callable[[float], float], start: float, end: float, distance: float) -> float:
    """How far from `start` towards `end` the density becomes negligible."""
    direction = np.sign(end - start)
    while distance < abs(end - start):
        fallen = fall(start + direction * distance)
        if fallen > _NEGLIGIBLE:
            return direction * distance
        distance *= np.sqrt(1.3 * _NEGLIGIBLE / max(fallen, 1.0))
    return end - start


def _rate_moments(posterior: TabulatedPosterior, theta_variance: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of each rate.

    On the log scale those of an area with no data would be set by the far tail of A, that is by LARGEST_VARIANCE.
    Its θ is taken to be normal instead.
    """
    model, (mean, variance) = posterior.model, posterior.moments()
    if model.link == "log":
        no_data = model.counts.exposure == 0
        spread = np.minimum(theta_variance[no_data], LARGEST_VARIANCE)
        mean[no_data] = model.rate(posterior.centre[no_data] + spread / 2)
        variance[no_data] = mean[no_data] ** 2 * np.expm1(spread)
    return mean, variance
