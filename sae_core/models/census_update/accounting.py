"""Symptomatic accounting: updates by components of change, by housing units and by vital rates."""

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice
from sae_core.models.census_update.share_regression import share_change
from sae_core.models.census_update.update import (
    Names,
    Update,
    counts,
    floor_at_zero,
    named,
    notice_for,
    positive_total,
    table_of,
)


def components(
    census: Floats, births: Floats, deaths: Floats, migration: Floats | None = None, areas: Names = None
) -> Update:
    """Add up the components of change since the census, each [h] (Purcell and Kish 1980, section 2.1).

    `migration` is net, so it may be negative; `migration_from_enrolment` estimates it.
    """
    census = counts(census, "census counts", (None,), areas)
    estimate = census + _natural_increase(births, deaths, census.shape, areas)
    notices: tuple[Notice, ...] = ()
    if migration is None:
        notices = (Notice("no-migration", "No migration was given, so it is taken to be zero everywhere."),)
    else:
        estimate = estimate + table_of(migration, "net migration", census.shape)
    unknown = ~np.isfinite(estimate)
    notices += notice_for(unknown, areas, "no-estimate", "A component is missing, so there is no estimate.")
    update = floor_at_zero(np.where(unknown, np.nan, estimate), areas)
    return Update(update.estimate, notices + update.notices)


def migration_from_enrolment(
    census: Floats, births: Floats, deaths: Floats, enrolment: Floats, factor: float = 1.0, areas: Names = None
) -> Floats:
    """Net migrants, if everyone migrates at `factor` times the rate of school children; NaN where that is unknown.

    `enrolment[h, 2]` holds the pupils expected now had nobody moved, and those enrolled. The rate,
    enrolled / expected - 1, applies to the census count plus half the natural increase.
    """
    census = counts(census, "census counts", (None,), areas)
    enrolment = counts(enrolment, "expected and actual enrolment", (len(census), 2), areas, gaps=True)
    exposed = census + _natural_increase(births, deaths, census.shape, areas) / 2
    return factor * (divide(enrolment[:, 1], enrolment[:, 0]) - 1) * exposed


def _natural_increase(births: Floats, deaths: Floats, shape: tuple[int, ...], areas: Names) -> Floats:
    return counts(births, "births", shape, areas, gaps=True) - counts(deaths, "deaths", shape, areas, gaps=True)


def housing_units(
    census: Floats,
    units: Floats,
    group_quarters: Floats | None = None,
    people_per_unit_change: Floats | float = 1.0,
    areas: Names = None,
) -> Update:
    """Current units x people per unit + people in group quarters (Purcell and Kish 1980, section 2.1).

    `units[h, 2]` and `group_quarters[h, 2]` hold values at the census and now. People per unit (occupancy times
    household size) are as at the census, times `people_per_unit_change`: one ratio, or one for each area.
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
            "More people are in group quarters than the census counted in all.",
            code="bad-counts",
            areas=named(in_households < 0, areas),
            advice="Check the two columns.",
        )
    estimate = units[:, 1] * divide(in_households, units[:, 0]) * change + quarters[:, 1]
    message = "There were no housing units at the census, or a value is missing, so there is no estimate."
    return Update(estimate, notice_for(np.isnan(estimate), areas, "no-estimate", message))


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
