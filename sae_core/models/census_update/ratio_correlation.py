"""Ratio-correlation: a regression fitted between two censuses and applied to the years since."""

from dataclasses import replace

import numpy as np

from sae_core.arrays import Floats
from sae_core.models.census_update.share_regression import Form, RegressionUpdate, carry_forward, share_change
from sae_core.models.census_update.update import Names, counts, notice_for, positive_total


def ratio_correlation(
    censuses: Floats, symptoms: Floats, total: float, form: Form = "ratio", areas: Names = None
) -> RegressionUpdate:
    """Update the later of two censuses with symptomatic variables (Purcell and Kish 1980, section 2.3).

    `censuses[h, 2]` holds the earlier and the later count; `symptoms[h, p, 3]` holds p register counts at those
    two dates and now; `total` is the current total of all areas. Only the later census may not have NaN.
    """
    censuses = counts(censuses, "census counts", (None, 2), areas, gaps=True)
    latest = counts(censuses[:, 1], "later census counts", (None,), areas)
    symptoms = counts(symptoms, "symptomatic variables", (len(latest), None, 3), areas, gaps=True)
    outcome = share_change(censuses[:, 0], latest, form)
    past, recent = (share_change(symptoms[..., t], symptoms[..., t + 1], form) for t in (0, 1))
    update = carry_forward(latest, outcome, past, recent, positive_total(total), form, areas)
    message = "A zero or missing value at one of the censuses kept these areas out of the regression."
    unused = notice_for(np.isnan(outcome + past.sum(axis=1)), areas, "not-in-regression", message)
    return replace(update, notices=unused + update.notices)
