"""The Fay-Herriot model with flat priors on β and on A (Ghosh and Rao 1994), by integration over A alone.

Given A, every area's posterior is normal, with the BLUP as its mean and g1 + g2 as its variance. The
posterior of A is proportional to the restricted likelihood. So each area's posterior is a mixture of normals.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.special import logsumexp, ndtr, ndtri

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.quadrature import rising_roots, unit_rule
from sae_core.models.common.variance_search import Likelihood, search_grid
from sae_core.models.common.weighted import Sample, prepare
from sae_core.models.fay_herriot import FayHerriotFit, best_predictor, weighted_average

_NEGLIGIBLE = 22.0  # how far the log density has fallen where the integral stops
_INVISIBLE = 7.0  # how far it has fallen where the grid for plotting it stops


@dataclass(frozen=True)
class NormalMixture:
    """One mixture for each area. `mean` and `sd` have a row for each component and a column for each area."""

    probability: Floats
    mean: Floats
    sd: Floats

    def chance_above(self, threshold: float | Floats) -> Floats:
        gap = self.mean - threshold
        z = np.divide(gap, self.sd, out=np.where(gap > 0, np.inf, -np.inf), where=self.sd > 0)
        return np.minimum(self.probability @ ndtr(z), 1.0)

    def quantile(self, share: float) -> Floats:
        each = self.mean + ndtri(share) * self.sd
        sd = np.where(self.sd > 0, self.sd, 1.0)  # a fully counted area's bracket is a single point anyway

        def excess(x: Floats) -> tuple[Floats, Floats]:
            z = (x - self.mean) / sd
            return self.probability @ ndtr(z) - share, self.probability @ (np.exp(-z * z / 2) / sd) / np.sqrt(2 * np.pi)

        likeliest = self.probability.argmax()
        return rising_roots(excess, each[likeliest], each.min(axis=0), each.max(axis=0), 1e-6 * sd[likeliest])


@dataclass(frozen=True, repr=False)
class HierarchicalBayesFit(FayHerriotFit):
    """Posterior means and variances; `naive_mse` is the part of the variance that remains when A is known.

    With fewer than p + 5 areas A has no posterior mean. `model_variance` is then its median, and the variances of
    the coefficients and of areas with no direct estimate, which are infinite, are NaN.
    """

    lower: Floats
    upper: Floats
    grid: Floats  # values of A
    density: Floats  # its posterior density there
    posterior: NormalMixture = field(repr=False)

    def chance_above(self, threshold: float | Floats) -> Floats:
        """Each area's posterior probability of lying above a threshold, common or its own."""
        return self.posterior.chance_above(threshold)


def fit_hierarchical_bayes(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> HierarchicalBayesFit:
    """The posterior of every area, with flat priors on the coefficients and on A. It needs at least p + 3 areas.

    Parameters
    ----------
    y : array [m]
        The direct estimates. An area with NaN gets the regression's prediction.
    variance : array [m]
        Their sampling variances. An area with 0 keeps its direct estimate.
    design : array [m, p]
        The covariates, with the intercept.

    Returns
    -------
    HierarchicalBayesFit
        The fields of `fit_fay_herriot`'s result, with `.estimate` and `.mse` the posterior mean and variance; exact 95%
        intervals, `.lower` and `.upper`; and `.chance_above(threshold)`.

    Examples
    --------
    >>> from sae_core import fit_hierarchical_bayes
    >>> fit = fit_hierarchical_bayes([6, 8, 9, 10, 11, 12, 14], [1] * 7, [[1]] * 7)
    >>> round(float(fit.estimate[3]), 6), round(float(fit.chance_above(10)[3]), 6)
    (10.0, 0.5)
    """
    sample = prepare(y, variance, design, spare=3, code="improper-posterior")
    likelihood = Likelihood(sample, restricted=True)
    _require_proper_at_zero(likelihood)
    has_mean = sample.freedom > 4
    nodes, widths = _nodes(likelihood, has_mean)
    log_mass = np.log(widths) + [likelihood.at(a) for a in nodes]
    probability = np.exp(log_mass - logsumexp(log_mass))

    coefficients, covariances, weights, means, variances = (
        np.array(part) for part in zip(*(_given(sample, a) for a in nodes), strict=True)
    )
    mixture = NormalMixture(probability, means, np.sqrt(variances))
    estimate = np.where(sample.full_count, sample.y, probability @ means)
    naive_mse = np.where(sample.sampled | has_mean, probability @ variances, np.nan)
    centre = probability @ coefficients
    covariance = np.tensordot(probability, covariances, 1)
    covariance += (probability * (coefficients - centre).T) @ (coefficients - centre)
    a = float(probability @ nodes) if has_mean else _median(likelihood)
    grid = _spaced(sample, *_span(likelihood, _INVISIBLE, power=0), 200)
    density = np.exp(likelihood.scan(grid) - logsumexp(likelihood.scan(nodes), b=widths))
    return HierarchicalBayesFit(
        method="hb",
        cases=sample.cases,
        model_variance=a * sample.unit,
        coefficients=centre,
        coefficient_covariance=covariance if has_mean else np.full_like(covariance, np.nan),
        regression=sample.design @ centre,
        weight=np.where(sample.full_count, 1.0, np.minimum(probability @ weights, 1.0)),
        estimate=estimate,
        mse=naive_mse + probability @ (means - estimate) ** 2,
        naive_mse=naive_mse,
        log_likelihood=sample.log_likelihood(sample.solve(a)),
        lower=mixture.quantile(0.025),
        upper=mixture.quantile(0.975),
        grid=grid * sample.unit,
        density=density / sample.unit,
        posterior=mixture,
    )


def _given(sample: Sample, a: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The coefficients and their covariance, and each area's weight, mean and variance, when A is known."""
    solution = sample.solve(a)
    prediction = sample.predict(solution)
    weight, variance = best_predictor(sample, a, solution, prediction)
    mean = weighted_average(sample.y, prediction.regression, weight)
    return prediction.coefficients, prediction.covariance, weight, mean, variance


def _require_proper_at_zero(likelihood: Likelihood) -> None:
    """Refuse a posterior of A that is not integrable at 0.

    Each fully counted area that lies on the regression without using up a coefficient adds a factor 1/√A to it.
    """
    if likelihood.spike() > 0.75:
        raise InputError(
            "Several areas with a sampling variance of zero lie exactly on a regression, so the model variance has "
            "no proper posterior.",
            code="improper-posterior",
            advice="Give those areas realistic variances, or use REML.",
        )


def _spaced(sample: Sample, low: float, high: float, points: int) -> Floats:
    """Values of A, evenly spaced in log(A + smallest D)."""
    least = sample.d.min()
    return least * np.expm1(np.linspace(np.log1p(low / least), np.log1p(high / least), points))


def _span(likelihood: Likelihood, drop: float, power: int) -> tuple[float, float]:
    """The range of A outside which likelihood × A^j is negligible for each j up to `power`, found by zooming in."""
    sample = likelihood.sample
    low, high = 0.0, search_grid(sample)[-1] * np.exp(2 * drop)
    for _ in range(10):
        grid = _spaced(sample, low, high, 200)
        heights = likelihood.scan(grid) + np.arange(min(power, 1), power + 1)[:, None] * np.log(grid + sample.d.min())
        matters = (heights > heights.max(axis=1, keepdims=True) - drop).any(axis=0)
        first, last = np.flatnonzero(matters)[[0, -1]]
        low, high = grid[max(first - 1, 0)], grid[min(last + 1, len(grid) - 1)]
        if last - first > len(grid) / 4:
            break
    return low, high


def _nodes(likelihood: Likelihood, has_mean: bool) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes in log(A + smallest D), as values of A and the widths that they stand for."""
    least = likelihood.sample.d.min()
    low, high = _span(likelihood, _NEGLIGIBLE, power=2 if has_mean else 1)
    start, length = np.log1p(low / least), np.log((high + least) / (low + least))
    places, widths = unit_rule(32 + int(4 * length))
    nodes = least * np.expm1(start + length * places)
    return nodes, length * widths * (nodes + least)


def _median(likelihood: Likelihood) -> float:
    grid = _spaced(likelihood.sample, *_span(likelihood, _NEGLIGIBLE, power=1), 4000)
    values = likelihood.scan(grid)
    mass = cumulative_trapezoid(np.exp(values - values.max()), grid, initial=0)
    return float(np.interp(mass[-1] / 2, mass, grid))
