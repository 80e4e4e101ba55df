"""The check that the survey scatters about the regression at least as much as its own errors require."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtr

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.display import WHOLE_PERCENT
from sae_core.evaluation.checks import adjusting, harm
from sae_core.evaluation.checks.verdict import Check, judged, skipped
from sae_core.pipeline.notices import noisy_sample_size
from sae_core.pipeline.run import Result

_TITLE = "Too little scatter"
_FAR_SHORT = 0.9  # below it the data say nothing of A, whatever A* came out as
_LEVEL = 0.05  # a correct model reaches it only where A is all but 0, and real areas always differ by more


def check_scatter(result: Result, rows: Ints) -> Check:
    """The lower tail of the chi-square of the regression at A = 0. Even the true values would leave that misfit.

    What is lacking has been taken from A*, so the harm is that of true values which stray by as much again.
    """
    if result.model.for_counts:
        return skipped("scatter", _TITLE, "A count's noise is known, so it cannot have been overstated.")
    variance, survey = _steady_variances(result), result.nouns.survey
    misfit, freedom = _misfit(result, variance)
    if not freedom:
        return skipped("scatter", _TITLE, "Each regression has too few areas to tell.")
    ratio = misfit / freedom
    lacking = (1 - ratio) * divide(variance * (1 - result.modelled.weight) ** 2, result.modelled.interval_variance)
    suspect = _suspect(result, freedom - misfit) if ratio < 1 else None
    cause = f", or “{suspect}” comes from the same sample and shares its errors" if suspect else ""
    check = judged(
        "scatter",
        _TITLE,
        float(chdtr(freedom, misfit)),
        max(harm.missed(variance=1 + lacking[rows]), harm.GRAVE * (ratio < _FAR_SHORT)),
        f"The {survey} scatters about the regression at least as much as its own errors require, within chance.",
        f"The {survey} scatters about the regression only {WHOLE_PERCENT(ratio)} as much as its own errors alone "
        f"would make it. {'Either its' if suspect else 'Its'} variances are overstated{cause}.",
        "The model then trusts the regression far too much. Only you can tell which it is: "
        if suspect
        else "The model then trusts the regression far too much. ",
        *([adjusting.without_covariate(suspect)] if suspect else []),
        adjusting.SEE_ROLES,
        level=_LEVEL,
    )
    ask = f"find out where “{suspect}” comes from, and how" if suspect else "Find out how"
    return replace(check, advice=check.advice and f"{check.advice}{ask} the variances were made.", by=suspect)


def _steady_variances(result: Result) -> Floats:
    """Noisy variances inflate a chi-square, so each is moved to the pooled one at its sample size."""
    areas, variance = result.areas, result.modelled.variance
    if areas.variances is None or areas.variances.all_smoothed or not noisy_sample_size(areas):
        return variance
    size = areas.optional(areas.roles.size)
    unit = np.where(variance * size > 0, variance * size, np.nan)
    return np.where(np.isnan(unit), variance, np.nanmean(unit) / np.where(size > 0, size, np.nan))


def _misfit(result: Result, variance: Floats) -> tuple[float, int]:
    """The least chi-square that each regression in use can reach, and its degrees of freedom, added up."""
    modelled, misfit, freedom = result.modelled, 0.0, 0
    gaps = divide(modelled.observed.y - modelled.regression, np.sqrt(variance))
    for design, _, taken in modelled.sources():
        if (spare := int((used := taken & np.isfinite(gaps[design.rows])).sum()) - design.matrix.shape[1]) > 0:
            rows, matrix = design.rows[used], design.matrix[used]
            matrix = matrix / np.abs(matrix).max(axis=0).clip(1e-300) / np.sqrt(variance[rows, None])
            misfit += float(((gaps[rows] - matrix @ np.linalg.lstsq(matrix, gaps[rows])[0]) ** 2).sum())
            freedom += spare
    return misfit, freedom


def _suspect(result: Result, lacking: float) -> str | None:
    """The covariate that takes away most of the misfit, if it takes enough to explain what is lacking."""
    gains: dict[str, float] = {}
    sources = {term.label: term.column for each in result.modelled.fits for term in each.terms}
    for design, fit, _ in result.modelled.sources():
        if fit.coefficients is None or fit.coefficient_covariance is None:
            continue
        squares = divide(fit.coefficients**2, np.diag(fit.coefficient_covariance))
        for term, square in zip(design.terms, np.nan_to_num(squares), strict=True):
            if term in sources:
                gains[sources[term]] = gains.get(sources[term], 0) + square
    best = max(gains, key=gains.__getitem__, default=None)
    return best if best and gains[best] > lacking / 2 else None
