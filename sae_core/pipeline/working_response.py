"""A working response in the place of rates from small samples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.families.base import IntervalPolicy, Observations
from sae_core.models.scales import LogScale, RateScale, Scale
from sae_core.models.working_response import WorkingResponse, working_response
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design
from sae_core.preparing.rates import typical_events

FEW_EVENTS = 30  # in the typical sample; with more, a rate's own variance or logit costs under 3% of bias


def with_working_response(
    observed: Observations, areas: Areas, designs: Sequence[Design], intervals: IntervalPolicy
) -> Observations:
    """Each design's rates, linearised at its own predictions.

    A study with classic intervals keeps its plain logits, unless its samples are small enough for them to mislead.
    """
    size, whole = observed.rate_sizes, areas.roles.whole
    assert areas.variances is not None
    if size is None or whole is None:
        return observed
    edge = (areas.variance > 0) & ((areas.direct == 0) | (areas.direct == whole))
    small = areas.variances.follow_prediction or edge.any() or typical_events(areas) < FEW_EVENTS
    if not (small or intervals.linearise_all_logits):
        return observed
    scale = observed.scale if isinstance(observed.scale, LogScale) else replace(observed.scale, high=1.0)
    stretch = 1.0 if isinstance(scale, LogScale | RateScale) else whole  # from proportions to the user's units
    shift = np.log(whole) if isinstance(scale, LogScale) else 0.0
    y, variance, density = observed.y.copy(), observed.variance.copy(), np.zeros(len(areas))
    for design in designs:
        if (noisy := design.fitted & np.isfinite(size[design.rows])).any():
            rows, matrix = design.rows[noisy], design.matrix[noisy]
            working = _working(areas.direct[rows] / whole, size[rows], matrix, scale)
            y[rows], variance[rows] = stretch * working.y + shift, stretch**2 * working.variance
            density[rows] = working.to_rate_density + np.log(stretch / whole)
    message = (
        "Each rate's sampling variance was taken at the rate that the model predicts, not at its own, so that a sample "
        "with few or no cases does not pass for a precise one."
    )
    if isinstance(scale, LogScale):
        message += " The estimates come back from logs as means, whichever back-transformation is chosen."
    notices = (*observed.notices, Notice("working-response", message, "info"))
    return Observations(observed.scale, y, variance, (*notices, *_edge_groups(areas, designs)), to_density=density)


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


def _working(rate: Floats, size: Floats, design: Floats, scale: Scale) -> WorkingResponse:
    try:
        return working_response(rate, size, design, scale)
    except InputError:  # a covariate varies only among the full counts
        return working_response(rate, size, design[:, :1], scale)
