"""The last steps: updating (Fay and Herriot 1979, section 4), intervals that reach 0 or 100%, and threshold chances."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError, Notice
from sae_core.models.published_error import CONFIDENCE, Z
from sae_core.models.scales import Scale
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.publishing import Published
from sae_core.preparing.areas import Areas
from sae_core.preparing.rates import effective_sizes

_SCORES = np.linspace(-6, 6, 121)


@dataclass(frozen=True, eq=False)
class Final:
    """The numbers of the estimates table, in the year that they are for."""

    factor: Floats | None
    estimate: Floats
    rmse: Floats
    lower: Floats
    upper: Floats
    notices: tuple[Notice, ...] = ()
    error: float | None = None  # the factors' relative standard error
    model_ends: tuple[Floats, Floats] | None = None  # the interval before it was taken to 0 or 100% anywhere


def carry_forward(published: Published, areas: Areas, column: str | None, error: float | None) -> Final:
    """`error` is the factors' relative standard error, taken as independent of the estimates' errors."""
    if column is None:
        return Final(None, published.estimate, published.rmse, published.lower, published.upper)
    factor = _factor(areas, column, published)
    estimate, rmse, lower, upper = (
        factor * each for each in (published.estimate, published.rmse, published.lower, published.upper)
    )
    if error is None:
        unknown = (rmse == 0) & (factor != 1)
        rmse, lower, upper = (np.where(unknown, np.nan, each) for each in (rmse, lower, upper))
        message = (
            f"Estimates were carried forward by “{column}”. Their errors treat that factor as exact, so they are too "
            "small."
        )
        notices = [Notice("updated", message, column=column, advice="Say how well the factor is known.")]
        message = "A full count that is carried forward is no longer exact, and has no error until the factor has one."
        notices += areas.notice("updated-full-count", message, unknown, "updated: error unknown", warn=True)
        return Final(factor, estimate, rmse, lower, upper, tuple(notices))
    if not 0 <= error < np.inf:
        raise InputError("The error of the updating factor must be a number from 0 up.", column=column)
    lower, upper = (
        estimate + side * np.hypot(end - estimate, Z * error * np.sqrt(np.abs(end * estimate)))
        for side, end in ((-1, lower), (1, upper))
    )
    lower = np.where(published.lower >= 0, lower.clip(0), lower)
    rmse = np.hypot(rmse, error * np.hypot(estimate, rmse))
    message = f"Estimates were carried forward by “{column}”. Their errors allow for {100 * error:g}% error in it."
    return Final(factor, estimate, rmse, lower, upper, (Notice("updated", message, "info", column),), error)


def _factor(areas: Areas, column: str, published: Published) -> Floats:
    factor = areas.values(column)
    if (lacking := ~(factor > 0) & np.isfinite(published.estimate)).any():
        raise InputError(
            f"The updating factor “{column}” is missing, zero or negative.",
            column=column,
            areas=areas.ids[lacking],
            advice="Correct it, or switch updating off.",
        )
    return factor


def reach_edges(published: Published, areas: Areas, scale: Scale) -> Published:
    """The same, with an interval taken to 0 or 100% where the sample is there and the whole area may be too."""
    whole = areas.roles.whole
    if whole is None:
        return published
    down, up = (_reaches(edge, published, areas, scale, whole) for edge in (0.0, whole))
    message = "The sample's rate is 0 or 100%, and the whole area's may be too, so the interval reaches that far."
    if not areas.roles.population:
        message += " If the areas are too large for that, name their population."
    notices = areas.notice("interval-to-edge", message, down | up, "interval reaches the edge")
    return replace(
        published,
        lower=np.where(down, 0.0, published.lower),
        upper=np.where(up, whole, published.upper),
        notices=(*published.notices, *notices),
    )


def _reaches(edge: float, published: Published, areas: Areas, scale: Scale, whole: float) -> Mask:
    """With a population, the chance that no one outside the sample differs must exceed the interval's tail.

    Without one, a sample at the interval's end must be more likely than not to look the same. The end must also be
    nearer the edge than the other end, since for an event that is rare everywhere an empty sample says nothing.
    """
    near, far = (published.lower, published.upper) if edge == 0 else (published.upper, published.lower)
    rows = (areas.direct == edge) & (areas.variance > 0) & (near > 0) & (near < whole)
    if not rows.any():
        return rows
    size, people = _sizes(areas, whole)[rows], areas.optional(areas.roles.population)[rows]
    near, far = near[rows], far[rows]
    gap = np.abs(near - edge)
    unresolved = ((1 - gap / whole) ** size > 0.5) & (gap < np.abs(far - near))
    ends = scale.forward(near), scale.forward(far)
    rates = scale.back((ends[0] + ends[1]) / 2 + (ends[1] - ends[0]) / (2 * Z) * _SCORES[:, None])
    alike = (1 - np.abs(rates - edge) / whole).clip(0) ** (people - size).clip(0)
    chance = np.average(alike, axis=0, weights=np.exp(-(_SCORES**2) / 2))
    rows[rows] = np.where(people > 0, chance > (1 - CONFIDENCE) / 2, unresolved)
    return rows


def _sizes(areas: Areas, whole: float) -> Floats:
    """The sample size or, where none is given, the effective one."""
    given = areas.optional(areas.roles.size)
    try:
        return np.where(given > 0, given, effective_sizes(areas, whole)[0])
    except InputError:
        return given


def chances_above(threshold: float, modelled: Modelled, final: Final) -> Floats:
    """The family's distribution, or else a normal one, is moved and stretched until its interval is the published one.

    So the limit, the benchmark, the bootstrap and updating all count. Taking an interval to 0 or 100% does not.
    """
    scale, factor = modelled.observed.scale, 1.0 if final.factor is None else final.factor
    amount = np.full(len(final.estimate), threshold) / factor
    family = (
        modelled.components[0].modelled if modelled.components else modelled
    )  # an average takes its heaviest's shape
    low, high = (scale.forward(scale.back(end)) for end in (family.lower, family.upper))
    ends = final.model_ends or (final.lower, final.upper)
    lower, upper, at = (scale.forward(each) for each in (ends[0] / factor, ends[1] / factor, amount))
    own, chance = low + (at - lower) * divide(high - low, upper - lower), np.full(len(amount), np.nan)
    for design, fit, taken in family.sources():
        if fit.chance_above:
            chance[design.rows[taken]] = fit.chance_above(np.nan_to_num(own[design.rows]))[taken]
    inside = (scale.low < amount) & (amount < scale.high)
    normal = _normal_chance(at, scale.forward(final.estimate / factor), lower, upper, ends[0] <= scale.low)
    chance = np.where(inside, np.where(np.isnan(own + chance), normal, chance), amount <= scale.low)
    chance = np.where(final.rmse == 0, final.estimate > threshold, chance)
    return np.where(np.isfinite(final.lower), chance, np.nan)


def _normal_chance(at: Floats, centre: Floats, lower: Floats, upper: Floats, cut_short: Mask) -> Floats:
    """Each side has its own spread. An end that stops at the edge of the range says nothing of that."""
    below, above = centre - lower, upper - centre
    reach = np.where(at > centre, above, np.where(cut_short, np.fmax(below, above), below))
    return ndtr(Z * divide(centre - at, reach))
