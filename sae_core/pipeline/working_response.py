"""A working response in the place of rates from small samples, and of amounts whose variance follows their level."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sae_core.common.arrays import Mask
from sae_core.common.notices import InputError, Notice
from sae_core.families.base import Observations, Problem
from sae_core.models.gvf import PowerFunction
from sae_core.models.scales import LogScale, RateScale
from sae_core.models.working_response import WorkingResponse, amount_response, working_response
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design
from sae_core.preparing.rates import typical_events

FEW_EVENTS = 30  # in the typical sample; with more, a rate's own variance or logit costs under 3% of bias

_AS_MEANS = " The estimates come back from logs as means, whichever back-transformation is chosen."


def with_working_response(observed: Observations, problems: Sequence[Problem], areas: Areas) -> Observations:
    """Each problem's direct estimates, linearised at its own predictions."""
    if observed.function:
        return _of_amounts(observed, observed.function, problems, areas)
    return _of_rates(observed, problems, areas) if problems else observed


def _of_amounts(
    observed: Observations, function: PowerFunction, problems: Sequence[Problem], areas: Areas
) -> Observations:
    y, variance, density = observed.y.copy(), observed.variance.copy(), np.zeros(len(areas))
    logs, empty = isinstance(observed.scale, LogScale), np.zeros(len(areas), dtype=bool)
    for problem in problems:
        noisy = problem.design.fitted & (areas.variance[problem.design.rows] > 0)
        rows, heads = problem.design.rows[noisy], problem.heads[noisy]
        if not (areas.direct[rows] > 0).any():
            empty[rows], y[rows] = True, np.nan
            continue
        weight = replace(function, weight=function.weight[rows]).per(heads).weight
        linearised = partial(amount_response, areas.direct[rows] / heads, weight, function.power, scale=observed.scale)
        working = _with_design(linearised, problem, noisy)
        y[rows] = working.y + np.log(heads) if logs else areas.direct[rows]
        variance[rows] = working.variance * (1 if logs else heads**2)
        density[rows] = working.to_density - logs * (areas.direct[rows] > 0) * np.log(heads)
    message = (
        "Each sampling variance was taken at the value that the model predicts, not at the area's own, so that a "
        "figure that is low by chance does not pass for a precise one."
    )
    notices = [*observed.notices, Notice("working-response", message + _AS_MEANS * logs, "info")]
    message = "Every direct estimate in this fit is 0, so the model has nothing to learn from."
    notices += areas.notice("no-cases", message, empty, warn=True, advice="Fit these areas together with others.")
    return Observations(observed.scale, y, variance, tuple(notices), to_density=density, skewed=logs)


def _of_rates(observed: Observations, problems: Sequence[Problem], areas: Areas) -> Observations:
    """A study with classic intervals keeps its plain logits, unless its samples are so small that they mislead."""
    size, whole = observed.rate_sizes, areas.roles.whole
    assert areas.variances is not None
    if size is None or whole is None:
        return observed
    edge = (areas.variance > 0) & ((areas.direct == 0) | (areas.direct == whole))
    small = areas.variances.follow_prediction or edge.any() or typical_events(areas) < FEW_EVENTS
    if not (small or problems[0].intervals.linearise_all_logits):
        return observed
    scale = observed.scale if isinstance(observed.scale, LogScale) else replace(observed.scale, high=1.0)
    stretch = 1.0 if isinstance(scale, LogScale | RateScale) else whole  # from proportions to the user's units
    shift = np.log(whole) if isinstance(scale, LogScale) else 0.0
    y, variance, density = observed.y.copy(), observed.variance.copy(), np.zeros(len(areas))
    for problem in problems:
        design = problem.design
        if (noisy := design.fitted & np.isfinite(size[design.rows])).any():
            rows = design.rows[noisy]
            working = _with_design(
                partial(working_response, areas.direct[rows] / whole, size[rows], scale=scale), problem, noisy
            )
            y[rows], variance[rows] = stretch * working.y + shift, stretch**2 * working.variance
            density[rows] = working.to_density + np.log(stretch / whole)
    message = (
        "Each rate's sampling variance was taken at the rate that the model predicts, not at its own, so that a sample "
        "with few or no cases does not pass for a precise one."
    )
    if isinstance(scale, LogScale):
        message += _AS_MEANS
    notices = (*observed.notices, Notice("working-response", message, "info"))
    return Observations(
        observed.scale,
        y,
        variance,
        (*notices, *_edge_groups(areas, [each.design for each in problems])),
        to_density=density,
    )


def _edge_groups(areas: Areas, designs: Sequence[Design]) -> list[Notice]:
    alike = np.zeros(len(areas), dtype=bool)
    for design in designs:
        alike[design.rows] = set(areas.direct[design.rows[design.fitted]]) in ({0}, {areas.roles.whole})
    message = (
        "Every rate in this fit is 0, or every one is 100%, so the model has nothing to learn from, and its errors "
        "and intervals cannot be relied on."
    )
    return areas.notice(
        "no-cases", message, alike, "interval unreliable", warn=True, advice="Fit these areas together with others."
    )


def _with_design(linearised: Callable[..., WorkingResponse], problem: Problem, rows: Mask) -> WorkingResponse:
    small, matrix = problem.smallness, problem.design.matrix[rows]
    try:
        return linearised(matrix, smallness=None if small is None else small[rows])
    except InputError:  # without the full counts, a covariate does not vary
        return linearised(np.ones((len(matrix), 1)))
