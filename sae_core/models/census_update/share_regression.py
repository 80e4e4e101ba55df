"""Ratio-correlation, sample regression and the single-indicator average.

Each regresses the change in an area's share of a count on the changes in its shares of symptomatic variables.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, counted
from sae_core.models.census_update.update import (
    Names,
    Update,
    counts,
    floor_at_zero,
    notice_for,
    positive_total,
    scale_to_total,
)
from sae_core.models.common.inputs import collinear

Form = Literal["ratio", "difference", "log"]


@dataclass(frozen=True)
class ShareRegression:
    """A least-squares fit to `areas` areas; `coefficients` has the intercept first, then one for each symptom."""

    coefficients: Floats
    standard_errors: Floats
    r_squared: float
    areas: int


@dataclass(frozen=True)
class RegressionUpdate(Update):
    """Estimates that add up to the current total, the regression behind them, and its predicted `change[h]`."""

    regression: ShareRegression
    change: Floats


def change_between(before: Floats, after: Floats, form: Form) -> Floats:
    """The ratio, difference or log ratio of two shares; NaN where a zero leaves it undefined."""
    if form == "difference":
        return after - before
    ratio = divide(after, before)
    return ratio if form == "ratio" else np.log(np.where(ratio > 0, ratio, np.nan))


def share_change(before: Floats, after: Floats, form: Form) -> Floats:
    """The change in each area's share of each column, among the areas that have both values."""
    unknown = np.isnan(before + after)
    before, after = (divide(values, np.where(unknown, 0, values).sum(axis=0)) for values in (before, after))
    return change_between(before, after, form)


def regress(outcome: Floats, predictors: Floats) -> ShareRegression:
    """Ordinary least squares with an intercept, on the areas that have every value."""
    used = np.isfinite(outcome) & np.isfinite(predictors).all(axis=1)
    y, design = outcome[used], np.column_stack([np.ones(used.sum()), predictors[used]])
    count, size = design.shape
    if count <= size:
        raise InputError(
            f"The regression has {size} coefficients and only {counted(count)} with every value.",
            code="too-few-areas",
            advice="Use fewer symptomatic variables or, if zeros are the cause, the difference form.",
        )
    if np.linalg.matrix_rank(design, rtol=1e-11) < size:  # shares have no units
        raise collinear("The regression on the changes in the registers", "collinear")
    solver = np.linalg.pinv(design)
    coefficients = solver @ y
    squares = np.sum((y - design @ coefficients) ** 2)
    errors = np.sqrt(squares / (count - size) * np.sum(solver**2, axis=1))
    return ShareRegression(coefficients, errors, float(1 - divide(squares, count * y.var())), count)


def carry_forward(
    census: Floats, outcome: Floats, fitted_on: Floats, predictors: Floats, total: float, form: Form, areas: Names
) -> RegressionUpdate:
    """Regress `outcome` on `fitted_on`, move the census shares by the change at `predictors`, and meet the total."""
    regression = regress(outcome, fitted_on)
    change = regression.coefficients[0] + predictors @ regression.coefficients[1:]
    share = census / census.sum()
    moved = share + change if form == "difference" else share * (change if form == "ratio" else np.exp(change))
    unknown = np.isnan(change)
    update = scale_to_total(floor_at_zero(total * np.where(unknown, share, moved), areas), total, areas)
    message = "A symptomatic variable is zero or missing, so these areas kept their census share before scaling."
    notices = notice_for(unknown, areas, "share-kept", message) + update.notices
    return RegressionUpdate(update.estimate, notices, regression, change)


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


@dataclass(frozen=True)
class AverageUpdate(Update):
    """`singles` has the update from each symptom alone."""

    singles: tuple[RegressionUpdate, ...]


def single_indicator_average(censuses: Floats, symptoms: Floats, total: float, areas: Names = None) -> AverageUpdate:
    """The averaging of univariate estimates in Purcell and Kish (1980), section 2.3.

    The arguments are those of `ratio_correlation`. Each single estimate meets the total, so their mean does too.
    """
    symptoms = counts(symptoms, "symptomatic variables", (None, None, 3), areas, gaps=True)
    singles = tuple(ratio_correlation(censuses, one[:, None], total, areas=areas) for one in symptoms.swapaxes(0, 1))
    notices = dict.fromkeys(notice for one in singles for notice in one.notices if notice.code != "scaled-to-total")
    return AverageUpdate(np.mean([one.estimate for one in singles], axis=0), tuple(notices), singles)
