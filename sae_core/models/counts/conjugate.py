"""Empirical Bayes for counts: the Poisson-gamma (negative binomial) and beta-binomial models.

In both, the true rates have a conjugate prior whose mean μ follows a regression and whose dispersion is φ.
`fit_conjugate` does the fitting, and each model supplies its formulas as a `Family`.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, digamma, expit, gammaln, logit, xlogy

from sae_core.common.arrays import Floats
from sae_core.models.common.optimise import around_best, maximise_between
from sae_core.models.counts.inputs import CheckedCounts, prepare_counts
from sae_core.models.counts.result import Beta, CountFit, Distribution, Gamma, LeftOut, chance_of_passing

_LARGEST_DISPERSION = 1e4
_AS_ZERO = 1e-4  # a φ that gives no area's own rate more weight than this is reported as 0
# The power of φ in the adjusted likelihood. With the normal model's ½, intervals for the unsampled areas in a group of
# ten cover only 92% of the time.
_ADJUSTMENT = 0.75
_LARGEST_ADJUSTED = 5.0  # beyond this a gamma or beta piles up at its ends, and its interval shrinks again


class Family(Protocol):
    """One prior and likelihood. Its posterior mean is the weighted average of y/n and μ with odds φ × `size`."""

    @property
    def counts(self) -> CheckedCounts: ...

    def link(self, rate: Floats) -> Floats: ...

    def mean(self, linear: Floats) -> Floats: ...

    def mean_slope(self, mean: Floats) -> Floats:
        """The derivative of the mean in the linear predictor."""

    def size(self, mean: Floats) -> Floats:
        """How much each area's data count against the prior's 1/φ."""

    def log_likelihood(self, mean: Floats, dispersion: Floats | float) -> Floats:
        """Each area's marginal log-likelihood, without the terms that depend on the data alone."""

    def log_constant(self) -> Floats:
        """The terms that `log_likelihood` leaves out."""

    def at_least(self, count: Floats, mean: Floats, dispersion: Floats) -> Floats:
        """Each area's marginal chance of `count` events or more, for a count from 1 up."""

    def added_dispersion(self, mean: Floats, linear_variance: Floats) -> Floats:
        """The φ that spreads the rates as far as this much error in the linear predictor does."""

    def matched(self, mean: Floats, variance: Floats) -> Distribution:
        """The gamma or beta distribution with these moments."""

    def score_and_information(self, mean: Floats, dispersion: float) -> tuple[Floats, Floats]:
        """The score and the information for each area's linear predictor. The information is always positive."""

    def observed_information(self, mean: Floats, dispersion: float, score: Floats, information: Floats) -> Floats:
        """Minus the second derivative of the log-likelihood, from what `score_and_information` returned."""

    def dispersion_score(self, mean: Floats, dispersion: float) -> Floats:
        """The derivative in φ of each area's log-likelihood, for a positive φ."""

    def posterior_variance(self, mean: Floats, estimate: Floats, dispersion: float) -> Floats: ...

    def prior_variance_slope(self, mean: Floats, dispersion: float) -> Floats:
        """The derivative in φ of the variance of the true rates."""

    def model_variance(self, dispersion: float) -> float: ...


def log_rising(step: Floats | float, count: Floats) -> Floats:
    """Σ log(1 + j × step) over j below `count`. For small steps, Stirling's series avoids cancellation."""
    if not np.any(step):
        return np.zeros_like(count)
    start = 1 / step
    series = (start + count - 0.5) * np.log1p(count * step) - count + (1 / (start + count) - step) / 12
    return np.where(start > 1e3, series, gammaln(start + count) - gammaln(start) - count * np.log(start))


def digamma_rise(start: Floats, count: Floats) -> Floats:
    """ψ(start + count) - ψ(start). For a large start, the asymptotic series avoids cancellation."""
    first, last = 1 / start, 1 / (start + count)
    higher_terms = (first + last) * (1 / 12 - (first**2 + last**2) / 120)
    series = np.log1p(count * first) + count * first * last * (1 / 2 + higher_terms)
    return np.where(start > 100, series, digamma(start + count) - digamma(start))


class _Posterior(NamedTuple):
    """The fit at one φ."""

    dispersion: float
    coefficients: Floats
    covariance: Floats
    mean: Floats
    linear_variance: Floats
    shrinkage: Floats
    gap: Floats
    estimate: Floats
    variance: Floats  # with the error in β


def fit_conjugate(family: Family, method: str, adjusted: bool) -> CountFit:
    """Maximise the marginal likelihood, and widen each posterior for the error in β and φ (Kass and Steffey 1989).

    With `adjusted`, intervals and chances come from the posterior at the φ that maximises the restricted
    log-likelihood + ¾ log φ, which is never 0. The estimate and its MSE stay as they are.
    """
    counts = family.counts
    fit = _posterior(family, *_maximise(family))
    leverage = family.score_and_information(fit.mean, fit.dispersion)[1] * fit.linear_variance
    mse = fit.variance + _dispersion_error(family, fit.mean, fit.dispersion, fit.gap, leverage)
    posterior = _adjusted_posterior(family, fit) if adjusted else family.matched(fit.estimate, mse)
    return CountFit(
        method=method,
        cases=counts.cases,
        model_variance=family.model_variance(fit.dispersion),
        coefficients=counts.basis @ fit.coefficients,
        coefficient_covariance=counts.basis @ fit.covariance @ counts.basis.T,
        regression=fit.mean,
        weight=1 - fit.shrinkage,
        estimate=fit.estimate,
        mse=mse,
        lower=posterior.quantile(0.025),
        upper=posterior.quantile(0.975),
        posterior=posterior,
        left_out=_left_out(family, fit),
        shared=counts.loadings(fit.covariance, fit.shrinkage * family.mean_slope(fit.mean)),
    )


def _information(family: Family, mean: Floats, dispersion: float) -> Floats:
    columns = family.counts.columns
    return (columns.T * family.score_and_information(mean, dispersion)[1]) @ columns


def _posterior(family: Family, dispersion: float, coefficients: Floats) -> _Posterior:
    counts = family.counts
    mean = family.mean(counts.columns @ coefficients)
    covariance = np.linalg.inv(_information(family, mean, dispersion)).astype(float)
    shrinkage = 1 / (1 + dispersion * family.size(mean))
    gap = np.divide(counts.events, counts.exposure, out=mean.copy(), where=counts.exposure > 0) - mean
    estimate = mean + (1 - shrinkage) * gap
    linear_variance = ((counts.columns @ covariance) * counts.columns).sum(axis=1)
    variance = family.posterior_variance(mean, estimate, dispersion)
    variance += (shrinkage * family.mean_slope(mean)) ** 2 * linear_variance
    return _Posterior(dispersion, coefficients, covariance, mean, linear_variance, shrinkage, gap, estimate, variance)


def _adjusted_posterior(family: Family, fit: _Posterior) -> Distribution:
    """The posterior at the φ that sets adjusted intervals. One g3 allows for the error in the estimate of φ."""
    dispersion = _adjusted_dispersion(family, fit) if fit.dispersion < _LARGEST_ADJUSTED else fit.dispersion
    wide = _posterior(family, dispersion, _regress(family, dispersion, fit.coefficients)[1])
    precision = family.size(wide.mean) * wide.shrinkage
    g3 = 2 * (wide.shrinkage * precision * wide.gap) ** 2 / (precision @ precision)
    return family.matched(wide.estimate, wide.variance + g3)


def _adjusted_dispersion(family: Family, fit: _Posterior) -> float:
    """The maximum of the adjusted profile likelihood of Cox and Reid (1987), times a power of φ."""
    columns, coefficients, step = family.counts.columns, fit.coefficients, 1e-3

    def log_determinant(log_dispersion: float) -> float:
        dispersion = np.exp(log_dispersion)
        mean = family.mean(columns @ _newton_step(family, dispersion, coefficients))
        return np.linalg.slogdet(_information(family, mean, dispersion))[1]

    def objective(log_dispersion: float) -> tuple[float, float]:
        """The log determinant is a small, smooth term, so a central difference serves for its derivative."""
        nonlocal coefficients
        height, coefficients = _regress(family, dispersion := np.exp(log_dispersion), coefficients)
        score = dispersion * family.dispersion_score(family.mean(columns @ coefficients), dispersion).sum()
        below, above = log_determinant(log_dispersion - step), log_determinant(log_dispersion + step)
        value = height - (below + above) / 4 + _ADJUSTMENT * log_dispersion
        return value, score - (above - below) / (4 * step) + _ADJUSTMENT

    low = np.log(max(fit.dispersion, min(0.01 / family.size(fit.mean).sum(), 0.01)))
    highest = np.log(_LARGEST_ADJUSTED)
    for reach in 0.25 * 4 ** np.arange(5):  # with many areas the maximum lies just above the ML estimate
        high = min(low + reach, highest)
        if (best := maximise_between(objective, low, low, high)) < high or high == highest:
            break
        low = high
    return float(np.exp(best))


def _left_out(family: Family, fit: _Posterior) -> LeftOut:
    """Predict each count from the other areas, with β refitted by one Newton step and φ on a grid near its estimate.

    The error in β widens the prediction.
    """
    counts = family.counts
    score, information = family.score_and_information(fit.mean, fit.dispersion)
    remainder = 1 - information * fit.linear_variance
    spread = fit.linear_variance / np.maximum(remainder, 0.01)
    mean = family.mean(counts.columns @ fit.coefficients - spread * score)
    dispersion = _dispersion_without_each(family, fit) + family.added_dispersion(mean, spread)
    high = counts.events > counts.exposure * mean
    count = counts.events + high
    at_least = np.where(count > 0, family.at_least(np.where(count > 0, count, 1), mean, dispersion), 1.0)
    log_probability = family.log_likelihood(mean, dispersion) + family.log_constant()
    return LeftOut.from_tail(log_probability, at_least, high, (counts.exposure > 0) & (remainder > 0.01))


def _dispersion_without_each(family: Family, fit: _Posterior) -> Floats:
    least = 1 / max(np.median(family.size(fit.mean)[family.counts.exposure > 0]), 1e-3)
    steps = np.sinh(np.linspace(-4, 4, 25)) / np.sinh(4) * min(3, 100 / family.counts.cases)
    grid = least * np.expm1(np.maximum(np.log1p(fit.dispersion / least) + steps, 0))
    each = np.array([family.log_likelihood(fit.mean, dispersion) for dispersion in grid])
    return grid[(each.sum(axis=1, keepdims=True) - each).argmax(axis=0)]


def _dispersion_error(family: Family, mean: Floats, dispersion: float, gap: Floats, leverage: Floats) -> Floats:
    """What estimating φ adds to each squared error, by analogy with normal data (Datta and Lahiri 2000).

    One g3 is the variance that φ's error gives the estimate. A second g3 and the bias of φ correct the bias of the
    plug-in posterior variance.
    """
    size = family.size(mean)
    shrinkage = 1 / (1 + dispersion * size)
    precision = size * shrinkage
    variance, bias = np.array([2, -precision @ leverage]) / (precision @ precision)
    plug_in = family.prior_variance_slope(mean, dispersion) * (variance * precision - bias)
    return shrinkage**2 * (variance * (precision * gap) ** 2 + plug_in)


def _maximise(family: Family) -> tuple[float, Floats]:
    """Scan the profile likelihood of φ, which can have a second maximum at 0, and refine the best point."""
    counts = family.counts
    rates = counts.smoothed_rates()
    least = 1 / max(family.size(rates).max(), 1.0)  # a "place" on the grid is log(1 + φ / least)
    grid = np.arange(0, np.log1p(_LARGEST_DISPERSION / least), 0.5)
    fits = [(-np.inf, counts.starting_coefficients(family.link(rates)))]
    for place in grid:
        fits.append(_regress(family, least * np.expm1(place), fits[-1][1]))
    heights = [height for height, _ in fits[1:]]
    coefficients = fits[1 + int(np.argmax(heights))][1]

    def profile(place: float) -> tuple[float, float]:
        nonlocal coefficients
        height, coefficients = _regress(family, dispersion := least * np.expm1(place), coefficients)
        score = family.dispersion_score(family.mean(counts.columns @ coefficients), dispersion).sum()
        return height, score * (dispersion + least)

    place = maximise_between(profile, *around_best(np.r_[_AS_ZERO, grid[1:], grid[-1] + 0.5], heights))
    dispersion = float(least * np.expm1(place)) if place > _AS_ZERO else 0.0
    return dispersion, _regress(family, dispersion, coefficients)[1]


def _regress(family: Family, dispersion: float, coefficients: Floats) -> tuple[float, Floats]:
    """The best log-likelihood and coefficients at a fixed φ, by Fisher scoring with step halving.

    Scoring converges only linearly, so the last step is Newton's.
    """
    columns = family.counts.columns
    mean = family.mean(columns @ coefficients)
    height = float(family.log_likelihood(mean, dispersion).sum())
    for _ in range(100):
        score, information = family.score_and_information(mean, dispersion)
        step = np.linalg.lstsq((columns.T * information) @ columns, score @ columns)[0]
        if score @ columns @ step < max(1e-10, 1e-14 * abs(height)):  # a smaller gain would be lost in rounding
            return height, _newton_step(family, dispersion, coefficients)
        for _ in range(30):
            mean = family.mean(columns @ (coefficients + step))
            trial = float(family.log_likelihood(mean, dispersion).sum())
            if trial > height:
                break
            step /= 2
        else:
            break
        height, coefficients = trial, coefficients + step
    return height, coefficients


def _newton_step(family: Family, dispersion: float, coefficients: Floats) -> Floats:
    """The coefficients after one step of Newton's method, which squares their error if they are near the maximum."""
    columns = family.counts.columns
    mean = family.mean(columns @ coefficients)
    score, information = family.score_and_information(mean, dispersion)
    observed = family.observed_information(mean, dispersion, score, information)
    return coefficients + np.linalg.lstsq((columns.T * observed) @ columns, score @ columns)[0]


def fit_poisson_gamma(events: ArrayLike, exposure: ArrayLike, design: ArrayLike, adjusted: bool = True) -> CountFit:
    """Empirical Bayes rates; or relative risks, if the exposure is an expected count.

    Events are Poisson(exposure × rate), and the rate is gamma with mean exp(x'β) (Clayton and Kaldor 1987).

    `model_variance` is the squared coefficient of variation of the true rates about the regression: 1/shape.
    Without `adjusted`, intervals rest on that estimate of it, and are too narrow when it is poorly known.
    """
    counts = prepare_counts(events, exposure, design, proportions=False)
    return fit_conjugate(_PoissonGamma(counts), "poisson-gamma", adjusted)


@dataclass(frozen=True)
class _PoissonGamma:
    """Marginally negative binomial, with variance λ + φλ²."""

    counts: CheckedCounts

    def link(self, rate: Floats) -> Floats:
        return np.log(rate)

    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.clip(linear, -150, 150))

    def mean_slope(self, mean: Floats) -> Floats:
        return mean

    def size(self, mean: Floats) -> Floats:
        return self.counts.exposure * mean

    def log_likelihood(self, mean: Floats, dispersion: Floats | float) -> Floats:
        events, expected = self.counts.events, self.size(mean)
        fall = (events + 1 / dispersion) * np.log1p(dispersion * expected) if np.any(dispersion) else expected
        return log_rising(dispersion, events) + events * np.log(mean) - fall

    def log_constant(self) -> Floats:
        return xlogy(self.counts.events, self.counts.exposure) - gammaln(self.counts.events + 1)

    def at_least(self, count: Floats, mean: Floats, dispersion: Floats) -> Floats:
        odds = dispersion * self.size(mean)
        return betainc(count, 1 / dispersion, odds / (1 + odds))

    def added_dispersion(self, mean: Floats, linear_variance: Floats) -> Floats:
        return linear_variance + 1e-12

    def matched(self, mean: Floats, variance: Floats) -> Gamma:
        return Gamma(mean, variance)

    def score_and_information(self, mean: Floats, dispersion: float) -> tuple[Floats, Floats]:
        expected = self.size(mean)
        inflation = 1 + dispersion * expected
        return (self.counts.events - expected) / inflation, expected / inflation

    def observed_information(self, mean: Floats, dispersion: float, score: Floats, information: Floats) -> Floats:
        return information * (1 + dispersion * score)

    def dispersion_score(self, mean: Floats, dispersion: float) -> Floats:
        events, expected = self.counts.events, self.size(mean)
        by_shape = digamma_rise(np.array(1 / dispersion), events) - np.log1p(dispersion * expected)
        return ((events - expected) / (1 + dispersion * expected) - by_shape / dispersion) / dispersion

    def posterior_variance(self, mean: Floats, estimate: Floats, dispersion: float) -> Floats:
        return dispersion * estimate * mean / (1 + dispersion * self.size(mean))

    def prior_variance_slope(self, mean: Floats, dispersion: float) -> Floats:
        return mean**2

    def model_variance(self, dispersion: float) -> float:
        return dispersion


def fit_beta_binomial(events: ArrayLike, trials: ArrayLike, design: ArrayLike, adjusted: bool = True) -> CountFit:
    """Empirical Bayes proportions. Events are binomial, and the rate is beta with mean μ = expit(x'β).

    `model_variance` is the variance of the true rates about the regression, as a share of μ(1 - μ).
    Without `adjusted`, intervals rest on that estimate of it, and are too narrow when it is poorly known.
    """
    counts = prepare_counts(events, trials, design, proportions=True)
    return fit_conjugate(_BetaBinomial(counts), "beta-binomial", adjusted)


@dataclass(frozen=True)
class _BetaBinomial:
    counts: CheckedCounts

    def link(self, rate: Floats) -> Floats:
        return logit(rate)

    def mean(self, linear: Floats) -> Floats:
        return expit(np.clip(linear, -150, 30))

    def mean_slope(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def size(self, mean: Floats) -> Floats:
        return self.counts.exposure

    def log_likelihood(self, mean: Floats, dispersion: Floats | float) -> Floats:
        events, trials = self.counts.events, self.counts.exposure
        hits = events * np.log(mean) + log_rising(dispersion / mean, events)
        misses = (trials - events) * np.log1p(-mean) + log_rising(dispersion / (1 - mean), trials - events)
        return hits + misses - log_rising(dispersion, trials)

    def log_constant(self) -> Floats:
        events, trials = self.counts.events, self.counts.exposure
        return -np.log1p(trials) - betaln(events + 1, trials - events + 1)

    def at_least(self, count: Floats, mean: Floats, dispersion: Floats) -> Floats:
        """There are k events or more if the rate is above the k-th smallest of n uniform numbers, which is beta."""
        trials, rates = self.counts.exposure, Beta(mean, mean * (1 - mean) * dispersion / (1 + dispersion))
        centre = np.minimum(count / (trials + 1), 1 - 1e-9)
        order = Beta(centre, centre * (1 - centre) / (trials + 2))
        narrow = order.variance < rates.variance
        chance = chance_of_passing(order.where(narrow, rates), rates.where(narrow, order))
        return np.where(count > trials, 0.0, np.where(narrow, chance, 1 - chance))

    def added_dispersion(self, mean: Floats, linear_variance: Floats) -> Floats:
        return linear_variance * mean * (1 - mean) + 1e-15

    def matched(self, mean: Floats, variance: Floats) -> Beta:
        return Beta(mean, variance)

    def score_and_information(self, mean: Floats, dispersion: float) -> tuple[Floats, Floats]:
        events, trials, slope = self.counts.events, self.counts.exposure, self.mean_slope(mean)
        if dispersion == 0:
            return events - trials * mean, trials * slope
        hits, misses = (mean / dispersion, events), ((1 - mean) / dispersion, trials - events)
        score = (digamma_rise(*hits) - digamma_rise(*misses)) * slope / dispersion
        return score, (_trigamma_fall(*hits) + _trigamma_fall(*misses)) * (slope / dispersion) ** 2

    def observed_information(self, mean: Floats, dispersion: float, score: Floats, information: Floats) -> Floats:
        return information - score * (1 - 2 * mean) if dispersion else information

    def dispersion_score(self, mean: Floats, dispersion: float) -> Floats:
        events, trials = self.counts.events, self.counts.exposure
        hits = mean * digamma_rise(mean / dispersion, events)
        misses = (1 - mean) * digamma_rise((1 - mean) / dispersion, trials - events)
        return (digamma_rise(np.array(1 / dispersion), trials) - hits - misses) / dispersion**2

    def posterior_variance(self, mean: Floats, estimate: Floats, dispersion: float) -> Floats:
        return dispersion * estimate * (1 - estimate) / (1 + dispersion * (self.counts.exposure + 1))

    def prior_variance_slope(self, mean: Floats, dispersion: float) -> Floats:
        return mean * (1 - mean) / (1 + dispersion) ** 2

    def model_variance(self, dispersion: float) -> float:
        return dispersion / (1 + dispersion)


def _trigamma_fall(start: Floats, count: Floats) -> Floats:
    """ψ'(start) - ψ'(start + count) to four digits: three terms of its sum, and an integral for the rest."""
    terms = sum(1 / (start + j) ** 2 - 1 / (start + count + j) ** 2 for j in range(3))
    near, far = start + 2.5, start + count + 2.5
    return terms + count / (near * far) - (1 / near**3 - 1 / far**3) / 12
