"""The weighted average of specifications, with weights in proportion to exp(score / 2)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.models.published_error import Z
from sae_core.models.scales import Scale
from sae_core.pipeline.assignment import Component, Modelled, assign
from sae_core.pipeline.fitting import SpecificationFit
from sae_core.pipeline.groups import Groups
from sae_core.pipeline.intervals import from_model
from sae_core.pipeline.publishing import way_back
from sae_core.pipeline.scores import fit_for_all, predictive_scores
from sae_core.preparing.areas import Areas

SLIGHT = 0.01  # a weight under this share of the largest is taken as 0


def average(areas: Areas, groups: Groups, fits: Mapping[str, SpecificationFit]) -> tuple[Modelled, list[Notice]]:
    """On the scale of the heaviest component. An area shares its weight among the components that cover it."""
    members = {name: assign([fit]) for name, fit in fits.items() if fit.fitted}
    totals = _total_scores(areas, groups, members)
    names = sorted(totals, key=lambda name: -totals[name])
    scores = np.array([totals[name] for name in names])[:, None]
    shares = _weights(np.where([members[name].covered for name in names], scores, -np.inf))
    components = tuple(
        Component(
            name, float(weight), share, members[name], way_back(fits[name].model, members[name])(members[name].estimate)
        )
        for name, weight, share in zip(names, _weights(scores)[:, 0], shares, strict=True)
        if share.any()
    )
    notices = [
        Notice("not-averaged", f"“{name}” is not in the average: {fit.model.unranked or 'it has no score'}.")
        for name, fit in fits.items()
        if name not in totals
    ]
    message = f"“{names[0]}” does not cover these areas, so the other specifications share its weight there."
    notices += areas.notice("reweighted", message, shares.any(axis=0) & (shares[0] == 0), "other weights")
    return _combined(components), notices


def _total_scores(areas: Areas, groups: Groups, members: Mapping[str, Modelled]) -> dict[str, float]:
    fits = {name: each.fits[0] for name, each in members.items()}
    rows = np.logical_and.reduce([np.isfinite(areas.direct), *(each.covered for each in members.values())])
    rows = fit_for_all(areas, groups, [fit.terms for fit in fits.values()], rows)
    found = predictive_scores(areas, groups, list(fits.values()), rows) if rows.any() else []
    scores = {name: each for name, each in zip(fits, found, strict=False) if np.isfinite(each).any()}
    if not scores and (reason := next(filter(None, (fit.model.unranked for fit in fits.values())), None)):
        raise InputError(f"No specification has a score to weight by. For one, {reason}.", code="not-averaged")
    if not scores or (common := np.isfinite(list(scores.values())).all(axis=0)).sum() < 2:
        raise InputError(
            "These specifications share too few areas to be weighted.",
            code="not-averaged",
            advice="Remove the one with the fewest, or choose another model.",
        )
    return {name: float(each[common].sum()) for name, each in scores.items()}


def _weights(scores: Floats) -> Floats:
    """Down each column of [k, m]; all 0 where every score is minus infinity."""
    some = np.isfinite(scores).any(axis=0)
    weights = softmax(np.where(some, scores, 0) / 2, axis=0)
    weights[weights < SLIGHT * weights.max(axis=0)] = 0
    return np.asarray(some * weights / weights.sum(axis=0))


def _combined(components: tuple[Component, ...]) -> Modelled:
    """The estimate is the average in the user's units. Its variances are the components' average ones plus the
    variance between their estimates (Burnham and Anderson 2004, equation 4), each taken to the first one's scale."""
    parts, shares = [each.modelled for each in components], np.array([each.shares for each in components])
    lead, covered = parts[0], shares.any(axis=0)
    scale, source, everywhere = lead.observed.scale, shares.argmax(axis=0), np.arange(shares.shape[1])

    def mean(values: list[Floats] | Floats) -> Floats:
        return np.where(covered, (shares * np.where(shares > 0, values, 0)).sum(axis=0), np.nan)

    def heaviest(values: list[Floats] | Floats) -> Floats:
        return np.array(values)[source, everywhere]

    amounts = np.clip([each.amounts for each in components], scale.low, scale.high)
    amount, alone = mean(amounts), shares[0] == 1
    stretch = np.array([_stretch(each.observed.scale, scale, amount) for each in parts])
    between = mean(np.nan_to_num(((amounts - amount) * scale.slope(amount)) ** 2))
    values = [from_model(each) for each in parts]
    regression = scale.forward(mean([each.observed.scale.back(each.regression) for each in parts]))
    combined = replace(
        lead,
        fits=[each.fits[0] for each in parts],
        components=components,
        source=np.where(covered, source, -1),
        regression=np.where(alone, lead.regression, regression),
        weight=mean([each.weight for each in parts]),
        estimate=np.where(alone, lead.estimate, scale.forward(amount)),
        mse=mean(stretch**2 * [each.mse for each in parts]) + between,
        interval_variance=mean(stretch**2 * [each.interval_variance for each in parts]) + between,
        conditional_variance=mean(stretch**2 * [each.conditional_variance for each in parts]),
        model_variance=heaviest(stretch**2 * [each.model_variance for each in parts]),
        residual=heaviest([each.residual for each in parts]),
    )
    estimate, back = combined.estimate, way_back(lead.fits[0].model, combined)
    for _ in range(8):  # the way back may correct for bias, so find the value that it takes to the average
        estimate = estimate + np.nan_to_num(scale.forward(amount) - scale.forward(back(estimate)))
    reach, skewed = Z * np.sqrt(combined.interval_variance), np.isfinite([each.lower for each in parts]).any(axis=0)
    lower = estimate - reach - mean(stretch * [each.below for each in values])
    upper = estimate + reach + mean(stretch * [each.above for each in values])
    return replace(
        combined, estimate=estimate, lower=np.where(skewed, lower, np.nan), upper=np.where(skewed, upper, np.nan)
    )


def _stretch(old: Scale, new: Scale, amount: Floats) -> Floats:
    """What an error on one scale is multiplied by on another."""
    if type(old) is type(new):
        return np.ones_like(amount)
    return np.nan_to_num(new.slope(amount) / old.slope(amount))
