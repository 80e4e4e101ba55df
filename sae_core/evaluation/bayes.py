"""What a Bayesian fit adds: errors that allow for not knowing A, and chances of passing a threshold."""

import numpy as np

from sae_core.display import WHOLE_PERCENT, Format, Sheet, significant
from sae_core.evaluation.shrinkage import identities
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result

ERRORS = ("Direct", "Naive empirical Bayes", "Second-order", "Hierarchical Bayes")


def errors_sheet(result: Result, fit: SpecificationFit) -> Sheet:
    """Standard errors side by side on the model's scale, as in Table 3 of Kim (2002)."""
    observed, errors = fit.observed, np.full((len(result), 4), np.nan)
    for each, bayes in fit.fitted:
        rows = each.design.rows
        plain = fit_fay_herriot(observed.y[rows], observed.variance[rows], each.design.matrix, "reml")
        errors[rows] = np.sqrt(np.column_stack([observed.variance[rows], plain.naive_mse, plain.mse, bayes.detail.mse]))
    known = np.isfinite(errors[:, 1])
    frame = identities(result, known).assign(**dict(zip(ERRORS, errors[known].T, strict=True)))
    note = (
        "On the model's scale. The naive error takes A (by REML) as known; the last two allow for having estimated it."
    )
    return Sheet("Standard errors, four ways", frame, dict.fromkeys(ERRORS, significant(errors[:, 3], 3)), note)


def chances_sheet(result: Result, amounts: Format) -> Sheet | None:
    if "chance_above" not in result.table:
        return None
    chance, threshold = result.table["chance_above"], amounts(getattr(result.model, "threshold", np.nan))
    frame = identities(result).assign(Direct=result.table["direct"], Estimate=result.table["estimate"], Chance=chance)
    note = (
        f"{(chance > 0.9).sum():,} areas are more than 90% likely to be above it, and {(chance < 0.1).sum():,} less "
        "than 10%."
    )
    formats = {"Direct": amounts, "Estimate": amounts, "Chance": WHOLE_PERCENT}
    return Sheet(
        f"Chance that the true value is above {threshold}",
        frame.sort_values("Chance", ascending=False, kind="stable"),
        formats,
        note,
    )
