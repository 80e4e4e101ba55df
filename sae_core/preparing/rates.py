"""Rates as samples: how many people each one is worth."""

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice
from sae_core.preparing.areas import Areas


def effective_sizes(areas: Areas, whole: float) -> tuple[Floats, list[Notice]]:
    """The simple random sample that would give each rate its variance; infinite for a full count."""
    assert areas.variances is not None
    rate, pooled, overall = areas.direct / whole, areas.variances.pooled, areas.variances.pooled_rate
    sampled, notices = areas.variance > 0, []
    if column := areas.roles.effective_size:
        size = areas.values(column)
        if (lacking := sampled & ~pooled & ~(size > 0)).any():
            message = f"“{column}” must be a positive effective sample size wherever there is a direct estimate."
            raise InputError(message, column=column, areas=areas.ids[lacking])
    else:
        edge = sampled & ((rate == 0) | (rate == 1))
        if not (sampled & ~edge).any():
            raise InputError(
                "Every rate is 0 or 100%, so effective sample sizes cannot be worked out.", advice="Name a column."
            )
        typical = np.where(edge, np.mean(rate[sampled]), rate)
        size = divide(typical * (1 - typical) * whole**2, areas.variance)
        message = "Where the rate is 0 or 100%, the effective sample size was worked out at the average rate."
        notices = areas.notice("edge-size", message, edge & ~pooled)
    size = np.where(pooled, divide(np.array(overall * (1 - overall) * whole**2), areas.variance), size)
    return np.where(sampled, size, np.where(areas.variance == 0, np.inf, np.nan)), notices


def typical_events(areas: Areas) -> float:
    """The events, or non-events if those are fewer, that the median sample expects at the pooled rate."""
    if areas.roles.whole is None or areas.variances is None or not (areas.variance > 0).any():
        return np.nan
    try:
        size = effective_sizes(areas, areas.roles.whole)[0]
    except InputError:
        return np.nan
    rate = areas.variances.pooled_rate
    return float(np.median(size[areas.variance > 0])) * min(rate, 1 - rate)
