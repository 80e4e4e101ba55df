"""The working response of penalised quasi-likelihood (PQL), which lets a normal model fit small samples.

The logit of a rate from a few events is biased, and its variance, taken at that rate, is least where the rate is
high by chance. So the rate y is not transformed. Instead the link is linearised at t, the value that the model expects,
where the rate is p with slope p'. The working response is t + (y - p)/p', with the variance p(1 - p)/(n p'²). The basic
model is fitted to it, and the two steps are repeated. Unlike in plain PQL, p and p' are averaged over the uncertainty
in t, which keeps A from being underestimated.

On logs and logits, t is the area's EBLUP, because the score equations are then unbiased. On the other scales that would
bring the bias back, so t is the regression's prediction, as in marginal quasi-likelihood.

An amount that cannot be negative is treated alike, with the variance θ^k / w at its true value θ. A y of 0 is ordinary.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sae_core.common.arrays import Floats
from sae_core.models.by_size import SizedVariance
from sae_core.models.common.quadrature import normal_rule
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.gvf import tweedie_log_density
from sae_core.models.scales import ArcsineScale, LogitScale, LogScale, Scale

_NODES, _WEIGHTS = normal_rule(15)
_MOST_CYCLES = 300
MOST_SPREAD = 4.0  # on logs. Beyond it a mean would come from the normal's far tail, of which data say nothing


@dataclass(frozen=True)
class WorkingResponse:
    """NaN where there is no direct estimate."""

    y: Floats
    variance: Floats
    to_density: Floats  # added to a log density of `y`, it gives that of the direct estimate


def working_response(
    rate: Floats, size: Floats, design: Floats, scale: Scale, smallness: Floats | None = None
) -> WorkingResponse:
    """`rate` is a proportion, `size` its effective sample size, and `scale` one for proportions.

    The link is linearised at the pooled rate if there are too few areas for the regression, or if every rate is 0 or
    every rate is 1, since the coefficients would then diverge.
    """
    sampled = np.isfinite(rate)
    y, n, x = rate[sampled], size[sampled], design[sampled]
    pooled = (y @ n + 0.5) / (n.sum() + 1)
    at_eblup = isinstance(scale, LogScale | LogitScale)
    # Predictions can diverge towards 0 or 1, where the variance vanishes, so they are kept this far from each end.
    edges = np.array([pooled, 1 - pooled]) * (min(0.5 / n.sum() / min(pooled, 1 - pooled), 0.01) if at_eblup else 0.2)
    bounds = scale.forward(np.array([edges[0], 1 - edges[1]]))
    linearise = partial(_linearised, y, n, scale)
    learns = len(y) > x.shape[1] and 0 < y.mean() < 1
    small = None if smallness is None else smallness[sampled]
    working = _settled(linearise, np.full(len(y), pooled), scale, bounds, x if learns else None, small)
    everywhere = np.full((3, len(rate)), np.nan)
    everywhere[:, sampled] = working.y, working.variance, working.to_density
    return WorkingResponse(*everywhere)


def amount_response(
    y: Floats, weight: Floats, power: float, design: Floats, scale: Scale, smallness: Floats | None = None
) -> WorkingResponse:
    """For amounts with the variance θ^`power` / `weight`, none of them missing, on logs or as they are."""
    pooled, logs = float(y.mean()), isinstance(scale, LogScale)
    bounds = scale.forward(np.array([min(pooled, y[y > 0].min()) / 100 if logs else pooled / 5, 100 * y.max()]))

    def plain(at: Floats, *_: Floats) -> WorkingResponse:
        return WorkingResponse(y, at**power / weight, np.zeros(len(y)))

    def on_logs(at: Floats, spread: Floats, _: Floats) -> WorkingResponse:
        """One Newton step on the quasi-likelihood, averaged over a normal log θ."""
        seen = y * np.exp((1 - power) * at + (1 - power) ** 2 * spread / 2)
        expected = np.exp((2 - power) * at + (2 - power) ** 2 * spread / 2)
        precision = weight * ((power - 1) * seen + (2 - power) * expected)
        response = at + weight * (seen - expected) / precision
        exact = _WEIGHTS @ tweedie_log_density(y, np.exp(at + np.sqrt(spread) * _NODES[:, None]), weight, power)
        normal = (np.log(precision / (2 * np.pi)) - ((response - at) ** 2 + spread) * precision) / 2
        return WorkingResponse(response, 1 / precision, exact - normal)

    start = np.full(len(y), pooled)
    return _settled(
        on_logs if logs else plain, start, scale, bounds, design if len(y) > design.shape[1] else None, smallness
    )


def _settled(
    linearise: Callable[[Floats, Floats, Floats], WorkingResponse],
    start: Floats,
    scale: Scale,
    bounds: Floats,
    design: Floats | None,
    smallness: Floats | None,
) -> WorkingResponse:
    """Fit and linearise in turn. With no `design`, the link stays linearised at `start`."""
    at, spread, at_eblup = scale.forward(start), np.zeros(len(start)), isinstance(scale, LogScale | LogitScale)
    working, step, last = linearise(at, spread, start), 1.0, np.inf
    if design is None:
        return working
    sized = None if smallness is None else SizedVariance(smallness)
    longest = np.inf if type(scale) is Scale else 1.0
    for _ in range(_MOST_CYCLES):
        if sized:
            regression, estimate, model_variance = sized.step(working.y, working.variance, design)
        else:
            fit = fit_fay_herriot(working.y, working.variance, design)
            regression, estimate, model_variance = fit.regression, fit.estimate, np.array(fit.model_variance)
        move = np.clip(estimate if at_eblup else regression, *bounds) - at
        gap = max(np.abs(move / np.sqrt(working.variance)).max(), sized.change if sized else 0.0)
        if gap < 1e-9:
            break
        step = min(1.2 * step, 1.0) if gap < last else max(step / 2, 1 / 16)  # damping, in case the cycles oscillate
        last = gap
        at = at + step * move.clip(-longest, longest)
        left = working.variance / (model_variance + working.variance) if at_eblup else 1
        spread += step * (np.minimum(model_variance * left, MOST_SPREAD) - spread)
        working = linearise(at, spread, scale.back(np.clip(regression, *bounds)))
    return working


def _linearised(y: Floats, n: Floats, scale: Scale, at: Floats, spread: Floats, predicted: Floats) -> WorkingResponse:
    """The working response, with the link linearised about a t that is normal with mean `at` and variance `spread`."""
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
    # Here the response depends on the area's own rate, so its score swaps the normal density for the binomial.
    events, rates = n * y, rates.clip(1e-300, 1 - 1e-9)
    choose = gammaln(n + 1) - gammaln(events + 1) - gammaln(n - events + 1)
    exact = choose + _WEIGHTS @ (xlogy(events, rates) + xlog1py(n - events, -rates)) + np.log(n)
    normal = -(np.log(2 * np.pi * variance) + ((response - at) ** 2 + spread) / variance) / 2
    return WorkingResponse(response, variance, exact - normal)
