"""The housing-unit update: people are counted through the dwellings that they live in."""

import numpy as np

from sae_core.arrays import Floats, divide
from sae_core.models.census_update.update import Names, Update, counts, named, notice_for
from sae_core.notices import InputError


def housing_units(
    census: Floats,
    units: Floats,
    group_quarters: Floats | None = None,
    people_per_unit_change: Floats | float = 1.0,
    areas: Names = None,
) -> Update:
    """Current units x people per unit + people in group quarters (Purcell and Kish 1980, section 2.1).

    `units[h, 2]` and `group_quarters[h, 2]` hold values at the census and now. People per unit (occupancy times
    household size) are as at the census, times `people_per_unit_change`: one ratio, or one an area.
    """
    census = counts(census, "census counts", (None,), areas)
    units = counts(units, "housing units", (len(census), 2), areas, gaps=True)
    quarters = np.zeros_like(units) if group_quarters is None else group_quarters
    quarters = counts(quarters, "people in group quarters", units.shape, areas, gaps=True)
    change = np.asarray(people_per_unit_change, dtype=float)
    change = change if change.ndim else np.full(len(census), change)
    change = counts(change, "changes in people per unit", census.shape, areas, gaps=True)
    in_households = census - quarters[:, 0]
    if (in_households < 0).any():
        raise InputError(
            "More people are in group quarters than the census counted in all. Check the two columns.",
            code="bad-counts",
            areas=named(in_households < 0, areas),
        )
    estimate = units[:, 1] * divide(in_households, units[:, 0]) * change + quarters[:, 1]
    message = "There were no housing units at the census, or a value is missing, so there is no estimate."
    return Update(estimate, notice_for(np.isnan(estimate), areas, "no-estimate", message))
