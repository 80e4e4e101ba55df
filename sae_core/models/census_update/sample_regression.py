"""Ericksen's sample regression: the coefficients come from a current survey of some of the areas."""

from dataclasses import replace

import numpy as np

from sae_core.arrays import Floats
from sae_core.models.census_update.share_regression import (
    Form,
    RegressionUpdate,
    carry_forward,
    change_between,
    share_change,
)
from sae_core.models.census_update.update import Names, counts, notice_for, positive_total


def sample_regression(
    census: Floats, direct: Floats, symptoms: Floats, total: float, form: Form = "ratio", areas: Names = None
) -> RegressionUpdate:
    """Update a census for all areas from survey estimates for some (Purcell and Kish 1980, section 2.4).

    `direct[h]` is NaN outside the sample; `symptoms[h, p, 2]` holds p register counts at the census and now;
    `total` is the current total of all areas. To use a synthetic estimate as a further predictor, add the pair
    (census, synthetic estimate) as a symptom.
    """
    census = counts(census, "census counts", (None,), areas)
    direct = counts(direct, "survey estimates", census.shape, areas, gaps=True)
    symptoms = counts(symptoms, "symptomatic variables", (len(census), None, 2), areas, gaps=True)
    shares = census / positive_total(census.sum(), "census total")
    outcome = change_between(shares, direct / positive_total(total), form)
    recent = share_change(symptoms[..., 0], symptoms[..., 1], form)
    update = carry_forward(census, outcome, recent, recent, total, form, areas)
    message = "A zero or missing value kept these sampled areas out of the regression."
    unused = ~np.isnan(direct) & np.isnan(outcome + recent.sum(axis=1))
    return replace(update, notices=notice_for(unused, areas, "not-in-regression", message) + update.notices)
