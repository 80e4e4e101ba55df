"""Errors of census updates against the truth, or against each other (Purcell and Kish 1980, sections 5 and 6)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.models.census_update.update import table_of


@dataclass(frozen=True)
class ArdSummary:
    """One entry of Table 3 or 4: the median and mean %ARD over `areas` areas, with `left_out` not scored."""

    estimator: str
    year: str
    category: str
    median: float
    mean: float
    areas: int
    left_out: int


def percent_ard(estimate: Floats, truth: Floats) -> Floats:
    """Percentage absolute relative difference, 100 |x - X| / X; NaN where the truth is zero or missing."""
    estimate = table_of(estimate, "estimates", np.shape(truth))
    return 100 * divide(np.abs(estimate - truth), np.abs(truth))


def percent_misallocated(estimate: Floats, truth: Floats) -> float:
    """The sum of absolute errors as a percentage of the true total, over the cells that have both values."""
    errors = np.abs(table_of(estimate, "estimates", np.shape(truth)) - truth)
    known = ~np.isnan(errors)
    return float(100 * divide(errors[known].sum(), np.abs(truth[known]).sum()))


def summarise_ard(
    estimates: Mapping[str, Floats], truth: Floats, categories: Sequence[str] = ("All",), year: str = ""
) -> tuple[ArdSummary, ...]:
    """%ARD of each named estimate, [h] or [h, i], in each category. Join the rows of several years for Fig. 2.

    All estimators are scored on the same areas: those with every estimate and a truth other than zero.
    For Table 4, pass the estimates from the full census as the truth.
    """
    errors = {
        name: table_of(percent_ard(estimate, truth).reshape(len(truth), -1), "true values", (None, len(categories)))
        for name, estimate in estimates.items()
    }
    scored = np.isfinite(np.sum(list(errors.values()), axis=0))
    rows = []
    for name, error in errors.items():
        for i, category in enumerate(categories):
            kept = error[scored[:, i], i]
            median, mean = (float(np.median(kept)), float(kept.mean())) if kept.size else (np.nan, np.nan)
            rows.append(ArdSummary(name, year, category, median, mean, kept.size, len(error) - kept.size))
    return tuple(rows)
