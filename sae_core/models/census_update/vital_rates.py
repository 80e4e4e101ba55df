"""The vital-rates update: local birth and death rates are taken to move as those of the whole do."""

import numpy as np

from sae_core.arrays import Floats, divide
from sae_core.models.census_update.share_regression import share_change
from sae_core.models.census_update.update import Names, Update, counts, notice_for, positive_total


def vital_rates(census: Floats, events: Floats, total: float, areas: Names = None) -> Update:
    """Current events over updated rates, averaged over kinds of event (Purcell and Kish 1980, section 2.1).

    `events[h, k, 2]` holds k kinds of event, such as births and deaths, in the census year and now; `total` is the
    current population of all areas. `update.scale_to_total` makes the estimates add up to it.
    """
    census = counts(census, "census counts", (None,), areas)
    events = counts(events, "registered events", (len(census), None, 2), areas, gaps=True)
    growth = positive_total(total) / positive_total(census.sum(), "census total")
    change = share_change(events[..., 0], events[..., 1], "ratio")
    usable = change > 0
    mean_change = divide(np.where(usable, change, 0).sum(axis=1), usable.sum(axis=1))
    none = np.isnan(mean_change)
    partly = "A kind of event is zero or missing in one of the years, so only the others were used."
    wholly = "Every kind of event is zero or missing in one of the years, so there is no estimate."
    notices = notice_for(~usable.all(axis=1) & ~none, areas, "event-unused", partly)
    return Update(census * growth * mean_change, notices + notice_for(none, areas, "no-estimate", wholly))
