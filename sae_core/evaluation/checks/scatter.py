"""The check that the survey scatters about the regression at least as much as its own errors require."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtr

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.display import WHOLE_PERCENT
from sae_core.evaluation.checks import adjusting, harm
from sae_core.evaluation.checks.verdict import Check, judged, skipped
from sae_core.pipeline.run import Result

_TITLE = "Too little scatter"
_FAR_SHORT = 0.9  # below it the data say nothing of A, whatever A* came out as
_LEVEL = 0.05  # a correct model reaches it only where A is all but 0, and real areas always differ by more


def check_scatter(result: Result, rows: Ints) -> Check:
    """The lower tail of the chi-square of the regression at A = 0. Even the true values would leave that misfit.

    Noisy variances inflate a weighted misfit, so where that finds nothing, the unweighted one is tested too.
    What is lacking has been taken from A*, so the harm is that of true values which stray by as much again.
    """
    if result.model.for_counts:
        return skipped("scatter", _TITLE, "A count's noise is known, so it cannot have been overstated.")
    modelled, survey = result.modelled, result.nouns.survey
    tests = [_misfit(result, weight) for weight in (divide(np.ones(1), modelled.variance), np.ones(len(result)))]
    if not tests[0][1]:
        return skipped("scatter", _TITLE, "Each regression has too few areas to tell.")
    p_values = [float(chdtr(freedom, freedom * ratio)) for ratio, freedom in tests]
    clearer = int(p_values[0] >= _LEVEL and p_values[1] < p_values[0])
    ratio, freedom = tests[clearer]
    lacking = (1 - ratio) * divide(modelled.variance * (1 - modelled.weight) ** 2, modelled.interval_variance)
    suspect = _suspect(result, (1 - ratio) * freedom) if ratio < 1 else None
    cause, ask = "Its variances are overstated.", "Find out how the variances were made."
    if suspect:
        shares = f"“{suspect}” comes from the same sample and shares its errors"
        joined = result.areas.columns.joined_from(suspect)
        cause = (
            f"Most likely its variances are overstated, unless {shares}."
            if joined
            else f"Either its variances are overstated, or {shares}."
        )
        ask = f"Find out how the variances were made, and leave “{suspect}” out only if it is from this survey."
    check = judged(
        "scatter",
        _TITLE,
        p_values[clearer],
        max(harm.missed(variance=1 + lacking[rows]), harm.GRAVE * (ratio < _FAR_SHORT)),
        f"The {survey} scatters about the regression at least as much as its own errors require, within chance.",
        f"The {survey} has only {WHOLE_PERCENT(ratio)} of the scatter about the regression that its own errors alone "
        f"would give, so the model trusts the regression too much. {cause}",
        ask,
        adjusting.SEE_ROLES,
        *([adjusting.without_covariate(suspect)] if suspect else []),
        level=_LEVEL,
    )
    return replace(check, users_call=True)


def _misfit(result: Result, weight: Floats) -> tuple[float, float]:
    """The least weighted misfit of the regressions in use over its expectation, and Satterthwaite's freedom."""
    modelled, misfit, expected, squares = result.modelled, 0.0, 0.0, 0.0
    gaps = (modelled.observed.y - modelled.regression) * np.sqrt(weight)
    for design, _, taken in modelled.sources():
        used = taken & np.isfinite(gaps[design.rows]) & (modelled.variance[design.rows] > 0)
        if used.sum() > design.matrix.shape[1]:
            rows, matrix = design.rows[used], design.matrix[used]
            matrix = matrix / np.abs(matrix).max(axis=0).clip(1e-300) * np.sqrt(weight[rows, None])
            basis = np.linalg.qr(matrix)[0]
            own, spare = (weight * modelled.variance)[rows], 1 - (basis**2).sum(axis=1)
            misfit += float(((gaps[rows] - basis @ (basis.T @ gaps[rows])) ** 2).sum())
            expected, squares = expected + own @ spare, squares + own**2 @ spare
    return (misfit / expected, expected**2 / squares) if squares > 0 else (np.nan, 0.0)


def _suspect(result: Result, lacking: float) -> str | None:
    """Of the covariates that could explain what is lacking, the strongest; one in the survey's own file comes first.

    The population is no estimate from the sample, so it is never named.
    """
    gains: dict[str, float] = {}
    sources = {term.label: term.column for each in result.modelled.fits for term in each.terms}
    for design, fit, _ in result.modelled.sources():
        if fit.coefficients is None or fit.coefficient_covariance is None:
            continue
        squares = divide(fit.coefficients**2, np.diag(fit.coefficient_covariance))
        for term, square in zip(design.terms, np.nan_to_num(squares), strict=True):
            if term in sources:
                gains[sources[term]] = gains.get(sources[term], 0) + square
    able = [name for name, gain in gains.items() if gain > lacking / 2 and name != result.areas.roles.population]
    return max(able, key=lambda name: (not result.areas.columns.joined_from(name), gains[name]), default=None)
