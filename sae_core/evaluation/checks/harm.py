"""How much a fault harms the estimates, in one currency: the share of 95% intervals that it could make miss.

An area whose interval holds more often than it claims does not make up for one whose interval holds less often.
"""

import numpy as np
from scipy.special import ndtr

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.models.published_error import CONFIDENCE, Z
from sae_core.pipeline.run import Result

SLIGHT = 0.005  # less than this is not worth a reader's time
WASTEFUL = 0.05  # the share of the errors that a better model would save, from which that is worth a look
GRAVE = 0.1  # the intervals would hold the truth in 85% of areas or fewer


def shortfall(held: Floats) -> float:
    """`held` is the chance that each area's interval holds its true value."""
    known = held[~np.isnan(held)]
    return float((CONFIDENCE - known).clip(0).mean()) if known.size else 0.0


def missed(bias: Floats | float = 0.0, variance: Floats | float = 1.0) -> float:
    """If each estimate had this bias and this variance, both in units of its stated error."""
    spread = np.sqrt(np.maximum(variance, 1e-6))
    return shortfall(np.atleast_1d(ndtr((Z - bias) / spread) - ndtr((-Z - bias) / spread)))


def leverage(result: Result, rows: Ints, share: Floats | None = None) -> Floats:
    """How many of its stated errors an estimate is off, if the regression is off by one standardised residual.

    `share` is how much of that reaches the estimate, if not the regression's weight.
    """
    modelled = result.modelled
    share = 1 - modelled.weight if share is None else share
    found = share * np.sqrt(divide(modelled.model_variance + modelled.expected_variance, modelled.interval_variance))
    return np.nan_to_num(found[rows], nan=1.0)


def of_pattern(result: Result, rows: Ints, pattern: Floats) -> tuple[float, float]:
    """Of a systematic part of the residuals, and the share of the errors that a model with it would save.

    A* has taken it in, so the intervals are right on average, but too short where it is large and too long elsewhere.
    """
    modelled = result.modelled
    now, noise = modelled.model_variance[rows], modelled.expected_variance[rows]
    left = (now - np.mean(pattern**2) * np.median(now + noise)).clip(0)
    kept = np.nan_to_num(divide(left, now), nan=1.0)
    # An unsampled area is all regression, so it takes the whole pattern.
    unsampled = float(np.isnan(result.areas.direct[modelled.covered]).mean())
    reach = leverage(result, rows), np.sqrt(np.nan_to_num(divide(now + noise, now), nan=1.0).clip(max=4))
    misses = [missed(bias, max(1 - float(np.mean(bias**2)), 0.25)) for bias in pattern * np.array(reach)]
    kept = (1 - unsampled) * np.nan_to_num(kept * divide(now + noise, left + noise), nan=1.0) + unsampled * kept
    return (1 - unsampled) * misses[0] + unsampled * misses[1], 1 - float(np.sqrt(kept.mean()))


def stated_errors(result: Result, rows: Ints) -> Floats:
    """In the user's units, as the intervals' widths imply them."""
    return (result.published.upper - result.published.lower)[rows] / (2 * Z)


def of_gap(result: Result, rows: Ints, gap: Floats) -> float:
    """Of a bias in the user's units."""
    return missed(divide(gap, stated_errors(result, rows)))


def if_right(result: Result, other: Result) -> float:
    """Of the intervals of `result`, if the true values were distributed as `other` says."""
    ours, theirs, scale = result.published, other.published, other.modelled.observed.scale
    centre, low, high = (scale.forward(each) for each in (theirs.estimate, theirs.lower, theirs.upper))
    error = np.fmax(centre - low, high - centre) / Z
    below, above = (divide(scale.forward(end) - centre, error) for end in (ours.lower, ours.upper))
    held = np.where(ours.upper >= scale.high, 1, ndtr(above)) - np.where(ours.lower <= scale.low, 0, ndtr(below))
    return shortfall(held)


def in_words(harm: float) -> str:
    if harm >= 0.4:
        return "It could make half of the intervals miss, or more."
    return f"It could make about 1 interval in {float(f'{1 / harm:.1g}'):,.0f} miss."
