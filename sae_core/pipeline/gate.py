"""The gate at the exit, which every estimate passes: nothing impossible is published, and a weak figure says so."""

from dataclasses import dataclass, replace

import numpy as np

from sae_core.common.arrays import Floats, Mask, Texts
from sae_core.common.notices import InputError, Notice
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.final import Final
from sae_core.pipeline.publishing import Published
from sae_core.preparing.areas import Areas

Possible = tuple[float | None, float | None]  # the user's own ends of the range
_SELDOM = 0.05
FAR_MOVE = 2.5  # standard errors of the survey


@dataclass(frozen=True)
class Range:
    """What an estimate can be. A count of people has its area's population as its `high`."""

    low: float
    high: float | Floats


ANY_VALUE = Range(-np.inf, np.inf)


def possible_range(areas: Areas, given: Possible) -> Range:
    """The user's ends; failing those, a rate's, or what none of the direct estimates goes beyond."""
    low, high, roles = *given, areas.roles
    sampled = np.isfinite(areas.reported)
    if low is None:
        low = 0.0 if roles.whole or (sampled.any() and not (areas.reported < 0).any()) else -np.inf
    if high is None and roles.is_total and low >= 0 and (known := sampled & np.isfinite(areas.population)).any():
        # A weighted sample can count more people than there are, but seldom, and not by much more than its error.
        over = areas.reported - 2 * np.sqrt(np.nan_to_num(areas.variance)) > areas.population
        if not over.any() and (areas.reported > areas.population)[known].mean() <= _SELDOM:
            return Range(low, np.nan_to_num(areas.population, nan=np.inf))
    return Range(low, (roles.per or np.inf) if high is None else high)


def gated(
    areas: Areas, modelled: Modelled, published: Published, final: Final, release: Texts, possible: Range
) -> tuple[Published, Final, Texts, list[Notice]]:
    """The same figures and release flags, after the gate. Its notices about the range are among those of `Final`."""
    fitted = modelled.covered & (not modelled.fits[0].model.final) & np.isfinite(modelled.mse)
    held, withheld = _within_range(final, areas, possible, fitted)
    if held is not final:
        factor = 1.0 if final.factor is None else final.factor

        def followed(name: str) -> Floats:
            old, new = getattr(final, name), getattr(held, name)
            return np.where((old == new) | np.isnan(old), getattr(published, name), new / factor)

        changed = {name: followed(name) for name in ("estimate", "rmse", "lower", "upper")}
        published = replace(published, **changed, before_gate=published.estimate)  # type: ignore[arg-type]
    notices, only_mean = _model_notices(areas, modelled, published)
    notices += _unnamed_proportion(areas, held)
    withheld |= modelled.covered & np.isnan(held.estimate)
    release = np.where(withheld, "withhold", np.where(only_mean & (release == "publish"), "caution", release))
    return published, held, release.astype(object), notices


def _within_range(final: Final, areas: Areas, possible: Range, modelled: Mask) -> tuple[Final, Mask]:
    """Without any figure that cannot be, and which estimates are to be withheld for it.

    An estimate outside the range is set to its edge. No figure is left if its whole interval lies outside too, or if a
    model gives it no finite error. Nor is one for an unsampled amount: a rate can well be 0, but no income is.
    """
    low, high = possible.low, possible.high
    if np.ndim(high) and final.factor is not None:  # the population is that of the survey's year
        high = high * final.factor
    if not (low < high if np.ndim(high) == 0 else True):
        raise InputError("The lowest possible value must be below the highest.", code="possible-range")
    estimate, rmse, lower, upper = final.estimate, final.rmse, final.lower, final.upper
    known, noisy = ~np.isnan(estimate), ~(areas.variance == 0)
    outside = (estimate < low) | (estimate > high)
    beyond = noisy & ((upper <= low) | (lower >= high)) & (outside | modelled)
    beyond |= outside & modelled & np.isnan(areas.direct) & (areas.roles.whole is None)
    endless = known & modelled & noisy & ~np.isfinite(rmse + lower + upper) & ~beyond
    unstated = known & np.isnan(rmse) & np.isfinite(rmse).any() & ~endless
    gone, cut = beyond | endless, ((lower < low) | (upper > high)) & ~(outside | beyond | endless)
    advice = "If such values are possible after all, set the possible range."
    notices = [
        *areas.notice(
            "impossible",
            "The model gives values that are not possible. They are set to the edge of the possible range, and "
            "withheld.",
            outside & ~gone,
            "withheld: outside the possible range",
            True,
            advice,
        ),
        *areas.notice(
            "impossible",
            "The model's prediction lies outside the possible range, so no estimate is given.",
            beyond,
            "withheld: predicted outside the possible range",
            True,
            advice,
        ),
        *areas.notice(
            "endless-error",
            "The model's error is not finite, so no estimate is given.",
            endless,
            "withheld: no finite error",
            True,
        ),
        *areas.notice(
            "no-error", "These estimates have no error, so they are withheld.", unstated, "withheld: no error", True
        ),
        *areas.notice(
            "limits-in-range",
            "Intervals went outside the possible range, and stop at its edge."
            + " The total is taken to count people, so it cannot pass the population."
            * bool(np.ndim(high) and (upper > high).any()),
            cut,
            "interval cut at the possible range",
            advice=advice,
        ),
    ]
    if not notices:
        return final, gone
    estimate, lower, upper = (np.where(gone, np.nan, np.clip(each, low, high)) for each in (estimate, lower, upper))
    held = Final(
        final.factor, estimate, np.where(gone, np.nan, rmse), lower, upper, (*final.notices, *notices), final.error
    )
    return replace(held, model_ends=final.model_ends or (final.lower, final.upper)), outside | gone | unstated


def _unnamed_proportion(areas: Areas, final: Final) -> list[Notice]:
    """An amount may pass 1, so nothing is cut."""
    given = areas.reported[np.isfinite(areas.reported)]
    likely = areas.roles.kind == "amount" and not areas.roles.per and given.size and ((given >= 0) & (given <= 1)).all()
    message = "Every direct estimate lies within 0 to 1, as a proportion would, but these intervals go above 1."
    advice = "If it is a proportion, say so under Data, Columns, or with --kind proportion."
    return areas.notice("above-one", message, (final.upper > 1) & bool(likely), warn=True, advice=advice)


def _model_notices(areas: Areas, modelled: Modelled, published: Published) -> tuple[list[Notice], Mask]:
    """What a reader of one area's figure should know, and which estimates are only the overall mean."""
    bare = [
        not (fit.terms or fit.parts.link_areas or fit.model.borrows_from or fit.model.final) for fit in modelled.fits
    ]
    if modelled.components:
        alone = np.array([each.shares for each in modelled.components])[~np.array(bare)].sum(axis=0) == 0
    else:
        alone = np.array(bare)[modelled.source]
    mean = alone & modelled.covered & (modelled.weight < 0.005) & ~published.limited & ~(areas.variance == 0)
    message = "These estimates are only the overall mean: they use nothing that is known of the area itself."
    notices = areas.notice("only-the-mean", message, mean, "only the overall mean", True, "Add covariates.")
    far = (
        modelled.covered
        & (np.abs(published.estimate - areas.direct) > FAR_MOVE * np.sqrt(areas.own_variance))
        & (not modelled.fits[0].model.final)
    )
    survey = areas.roles.nouns.survey
    message = f"These estimates lie more than {FAR_MOVE:g} of the {survey}'s standard errors from its own figure."
    return notices + areas.notice("moved-far", message, far, f"moved over {FAR_MOVE:g} standard errors"), mean
