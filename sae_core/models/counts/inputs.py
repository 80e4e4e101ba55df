"""Checked counts, their design in an orthonormal basis, and their likelihood given θ, the log or logit of the rate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, betaln, expit, gammainc, gammaincinv, gammaln, log_expit, logit, xlogy

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, counted
from sae_core.models.common.inputs import area_arrays, orthonormaliser, refuse_rows, require_areas

Link = Literal["log", "logit"]


@dataclass(frozen=True)
class CheckedCounts:
    """An area with no data has no events and no exposure, so it adds nothing to any likelihood."""

    events: Floats
    exposure: Floats
    columns: Floats  # the design times `basis`
    basis: Floats

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.exposure))

    def smoothed_rates(self) -> Floats:
        """Rates pulled towards the overall rate by half an event, so that none is 0 or 1."""
        overall = self.events.sum() / self.exposure.sum()
        return (self.events + 0.5) / (self.exposure + 0.5 / overall)

    def starting_coefficients(self, linear: Floats) -> Floats:
        """A rough weighted regression of transformed rates."""
        root = np.sqrt(self.events + 0.5) * (self.exposure > 0)
        return np.linalg.lstsq(self.columns * root[:, None], linear * root)[0]

    def loadings(self, covariance: Floats, sensitivity: Floats) -> Floats:
        """The errors that areas share through β, when each estimate moves by `sensitivity` with its x'β."""
        return sensitivity[:, None] * (self.columns @ np.linalg.cholesky(covariance))


def prepare_counts(events: ArrayLike, exposure: ArrayLike, design: ArrayLike, proportions: bool) -> CheckedCounts:
    """Check the input. With `proportions`, events cannot outnumber the exposure."""
    events, exposure, design = area_arrays(events, exposure, design)
    refuse_rows((events < 0) | np.isinf(events), "A count is negative or infinite. Correct it.", "bad-count")
    exposure = np.where(np.isnan(events), 0.0, exposure)
    events = np.nan_to_num(events)
    refuse_rows(
        ~np.isfinite(exposure) | (exposure < 0) | ((exposure == 0) & (events > 0)),
        "A population or expected count is missing, negative, infinite, or zero where there are events. Correct it, "
        "or leave the count blank.",
        "bad-exposure",
    )
    refuse_rows(
        proportions & (events > exposure),
        "There are more events than people. For expected counts or repeated events, use a model on the log scale.",
        "events-exceed-exposure",
    )
    require_areas(int(np.count_nonzero(exposure)), design.shape[1])
    basis = orthonormaliser(design[exposure > 0])
    counts = CheckedCounts(events, exposure, design @ basis, basis)
    _require_events(counts.columns[(events > 0) & ((events < exposure) | (not proportions))], proportions)
    return counts


def _require_events(informative: Floats, proportions: bool) -> None:
    """Refuse separation: a coefficient that rests only on areas with no events can diverge."""
    cases, size = informative.shape
    if cases == 0 or (size and np.linalg.matrix_rank(informative, rtol=1e-9) < size):
        raise InputError(
            f"The {counted(cases)} with events{' (and with people who had none)' if proportions else ''} cannot "
            "settle every coefficient, as when a category has no events at all.",
            code="too-few-events",
            advice="Merge categories or use fewer covariates.",
        )


@dataclass(frozen=True)
class Poisson:
    counts: CheckedCounts
    link: Link

    def rate(self, theta: Floats) -> Floats:
        return np.exp(np.minimum(theta, 150)) if self.link == "log" else expit(theta)

    def rate_slope(self, rate: Floats) -> Floats:
        return rate if self.link == "log" else rate * (1 - rate)

    def theta(self, rate: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(rate, 0.0)) if self.link == "log" else logit(np.clip(rate, 0.0, 1.0))

    def log_likelihood(self, theta: Floats) -> Floats:
        log_rate = theta if self.link == "log" else log_expit(theta)
        return self.counts.events * log_rate - self.counts.exposure * self.rate(theta)

    def score_and_information(self, theta: Floats) -> tuple[Floats, Floats]:
        rate = self.rate(theta)
        expected, slope = self.counts.exposure * rate, 1.0 if self.link == "log" else 1 - rate
        return (self.counts.events - expected) * slope, expected * slope**2

    def log_constant(self) -> Floats:
        """What `log_likelihood` lacks to be the log probability of the count."""
        return xlogy(self.counts.events, self.counts.exposure) - gammaln(self.counts.events + 1)

    def at_least(self, count: Floats, exposure: Floats, theta: Floats) -> Floats:
        """The chance of `count` events or more."""
        return gammainc(count, exposure * self.rate(theta))

    def theta_giving(self, count: Floats, exposure: Floats, chance: Floats) -> Floats:
        """The θ at which `at_least` equals `chance`."""
        return self.theta(gammaincinv(count, chance) / exposure)


@dataclass(frozen=True)
class Binomial(Poisson):
    """For events that are not rare. The link is the logit."""

    def log_likelihood(self, theta: Floats) -> Floats:
        return self.counts.events * theta + self.counts.exposure * log_expit(-theta)

    def score_and_information(self, theta: Floats) -> tuple[Floats, Floats]:
        expected = self.counts.exposure * expit(theta)
        return self.counts.events - expected, expected * expit(-theta)

    def log_constant(self) -> Floats:
        events, trials = self.counts.events, self.counts.exposure
        return -np.log1p(trials) - betaln(events + 1, trials - events + 1)

    def at_least(self, count: Floats, exposure: Floats, theta: Floats) -> Floats:
        return np.where(count > exposure, 0.0, betainc(count, np.maximum(exposure - count, 0) + 1, expit(theta)))

    def theta_giving(self, count: Floats, exposure: Floats, chance: Floats) -> Floats:
        return np.where(count > exposure, np.inf, logit(betaincinv(count, np.maximum(exposure - count, 0) + 1, chance)))
