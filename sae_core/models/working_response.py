"""Rates from small samples as normal observations on a model's scale, without transforming the noisy rates.

The logit of a rate from a few events is biased, and its variance, taken at that rate, is least where the rate is
high by chance. So the scale is straightened at what the model expects, t, instead. The working response is
t + (y - p)/p', with the variance p(1 - p)/(n p'²); the basic model is fitted to it, and the two steps are repeated. The
rate p and its slope p' are averages over what is not known of t, which keeps A from being underestimated.

On logs and logits, t is the area's own estimate, as the score equations then hold no bias. On the other scales that
would bring the bias back, so t is the regression's prediction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sae_core.common.arrays import Floats
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.scales import ArcsineScale, LogitScale, LogScale, Scale

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WEIGHTS /= _WEIGHTS.sum()
_MOST_CYCLES = 300


@dataclass(frozen=True)
class WorkingResponse:
    """NaN where there is no rate."""

    y: Floats
    variance: Floats
    to_rate_density: Floats  # added to a log density of `y`, it gives that of the rate


def working_response(rate: Floats, size: Floats, design: Floats, scale: Scale) -> WorkingResponse:
    """`rate` is a proportion, `size` its effective sample size, and `scale` one for proportions.

    With too few areas for the regression, the scale is straightened at the pooled rate. So it is where every rate is 0,
    or every rate is 1, since the regression would then run off without end.
    """
    sampled = np.isfinite(rate)
    y, n, x = rate[sampled], size[sampled], design[sampled]
    pooled = (y @ n + 0.5) / (n.sum() + 1)
    own = isinstance(scale, LogScale | LogitScale)
    # A regression can run off to 0 or 1. A variance is taken no nearer than this, lest it vanish.
    edges = np.array([pooled, 1 - pooled]) * (min(0.5 / n.sum() / min(pooled, 1 - pooled), 0.01) if own else 0.2)
    bounds = scale.forward(np.array([edges[0], 1 - edges[1]]))
    at, spread, predicted = np.full(len(y), scale.forward(np.array(pooled))), np.zeros(len(y)), np.full(len(y), pooled)
    working = _straightened(y, n, scale, at, spread, predicted)
    step, last = 1.0, np.inf
    for _ in range(_MOST_CYCLES if len(y) > x.shape[1] and 0 < y.mean() < 1 else 0):
        fit = fit_fay_herriot(working.y, working.variance, x)
        move = np.clip(fit.estimate if own else fit.regression, *bounds) - at
        gap = np.abs(move / np.sqrt(working.variance)).max()
        if gap < 1e-9:
            break
        step = min(1.2 * step, 1.0) if gap < last else max(step / 2, 1 / 16)  # damping, in case the cycles oscillate
        last = gap
        at = at + step * move.clip(-1, 1)
        spread += step * (np.minimum(fit.model_variance * (1 - fit.weight if own else 1), 4.0) - spread)
        predicted = scale.back(np.clip(fit.regression, *bounds))
        working = _straightened(y, n, scale, at, spread, predicted)
    everywhere = np.full((3, len(rate)), np.nan)
    everywhere[:, sampled] = working.y, working.variance, working.to_rate_density
    return WorkingResponse(*everywhere)


def _straightened(y: Floats, n: Floats, scale: Scale, at: Floats, spread: Floats, predicted: Floats) -> WorkingResponse:
    """About values that are normal with the mean `at` and the variance `spread`."""
    values = at + np.sqrt(spread) * _NODES[:, None]
    rates = scale.back(values)
    mean, binomial = _WEIGHTS @ rates, _WEIGHTS @ (rates * (1 - rates))
    match scale:
        case LogitScale():
            slope = binomial
        case LogScale():
            slope, binomial = mean, mean * np.maximum(1 - predicted, 0.05)
        case ArcsineScale():
            slope = _WEIGHTS @ np.sin(2 * values.clip(0, np.pi / 2))
        case _:
            mean, slope, binomial = at, np.ones(len(y)), at * (1 - at)
    response, variance = at + (y - mean) / slope, binomial / (n * slope**2)
    if not isinstance(scale, LogScale | LogitScale):
        return WorkingResponse(response, variance, -np.log(slope))
    # Here the response depends on the area's own rate, so its normal likelihood is traded for the binomial one.
    events, rates = n * y, rates.clip(1e-300, 1 - 1e-9)
    choose = gammaln(n + 1) - gammaln(events + 1) - gammaln(n - events + 1)
    exact = choose + _WEIGHTS @ (xlogy(events, rates) + xlog1py(n - events, -rates)) + np.log(n)
    normal = -(np.log(2 * np.pi * variance) + ((response - at) ** 2 + spread) / variance) / 2
    return WorkingResponse(response, variance, exact - normal)
