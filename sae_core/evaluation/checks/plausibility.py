"""Checks on the estimates as a set: their spread, their range, and how far their intervals can be trusted."""

import numpy as np

from sae_core.common.arrays import Ints
from sae_core.common.display import WHOLE_PERCENT, Format
from sae_core.common.notices import Notice, counted
from sae_core.evaluation.census.scoring import census_coverage, coverage_sentence, coverage_warnings
from sae_core.evaluation.checks import adjusting, harm, remodelling
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.evaluation.checks.remedy import trial
from sae_core.evaluation.checks.verdict import Check, skipped
from sae_core.evaluation.units import format_of
from sae_core.models.published_error import CONFIDENCE
from sae_core.pipeline.notices import weight_at_zero
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

# The warnings which say that the intervals hold the truth less often than they claim.
INTERVAL_WARNINGS = frozenset(
    {
        "far-outside",
        "few-events",
        "no-spare-areas",
        "noisy-variances",
        "small-rate-samples",
        "uncertain-intervals",
        "zero-rates-set-aside",
    }
)


def check_over_shrinkage(result: Result, rows: Ints) -> Check:
    """The true values' variance is estimated as that of the estimates plus their average MSE."""
    title, modelled = "Over-shrinkage", result.modelled
    advice = "The estimates understate how unequal the areas are. Better covariates help most."
    remedies = (*remodelling.ABOVE_ZERO, adjusting.LIMIT, adjusting.SEE_COVARIATES)
    if (zero := modelled.model_variance[rows] == 0).mean() > 0.25:
        weight = weight_at_zero(modelled.weight[rows[zero]])
        finding = (
            f"A* is 0 for {WHOLE_PERCENT(zero.mean())} of areas, so their own {result.nouns.figure}s get {weight}."
        )
        return Check("shrinkage", title, finding, advice=advice, remedies=remedies, caution=True)
    spread = result.published.estimate[rows].var()
    kept = np.sqrt(spread / (spread + np.nanmean(result.published.rmse[rows] ** 2)))
    finding = f"By their own errors, the estimates keep about {WHOLE_PERCENT(kept)} of the true spread among areas."
    if kept >= 0.7:
        return Check("shrinkage", title, finding)
    if result.model.for_counts:  # a count's noise is known, so it cannot have been overstated
        why = "With so few events a correct model keeps no more, so the areas are more unequal than they look."
        return skipped("shrinkage", title, f"{finding} {why}")
    return Check("shrinkage", title, finding, advice=advice, remedies=remedies, caution=True)


def check_range(study: Study, result: Result) -> Check:
    """What the gate at the exit had to correct."""
    possible, title = result.possible, "Possible range"
    low, shown = possible.low, format_of(study, 0).exact
    high = (
        "the population" if np.ndim(possible.high) else shown(float(possible.high)) * bool(np.isfinite(possible.high))
    )
    if np.isinf(low) and not high:
        return skipped("range", title, "No range is known.", "Set one to check it.")
    span = f"up to {high}" if np.isinf(low) else f"{shown(low)} to {high}" if high else f"{shown(low)} and up"
    advice = "Use a model that cannot leave the range, or check the covariates of these areas."
    remedies = (remodelling.COUNTS, *remodelling.IN_RANGE, adjusting.HOLD, adjusting.SEE_COVARIATES)
    outside, cut = (
        tuple(area for each in result.notices if each.code == code for area in each.areas)
        for code in ("impossible", "limits-in-range")
    )
    if outside:
        finding = f"Estimates were outside {span}, and are withheld: {counted(len(outside))}."
        return Check("range", title, finding, len(outside) / len(result), advice, remedies, outside, caution=True)
    if cut:
        finding = f"Every estimate is in range ({span}), but intervals were cut at its edge in {counted(len(cut))}."
        return Check("range", title, finding, 0.0, advice, remedies, cut, caution=len(cut) > len(result) / 10)
    intervals = " and interval" if result.table["lower"].notna().any() else ""
    return Check("range", title, f"Every estimate{intervals} is in range ({span}).")


def interval_warnings(result: Result) -> list[Notice]:
    return [each for each in result.notices if each.code in INTERVAL_WARNINGS and each.severity == "warning"]


def interval_checks(study: Study, result: Result) -> list[Check]:
    """No test of the fit can see these faults. Their harm is what a run with the first remedy says of the intervals."""
    if not (found := interval_warnings(result)):
        return []
    said = " ".join(dict.fromkeys(each.fact for each in found))
    areas = tuple(dict.fromkeys(area for each in found for area in each.areas))
    advice = " ".join(dict.fromkeys(each.advice for each in found)).strip()
    mended = (next(filter(None, (trial(study, each) for each in remedies_of(study, notice))), None) for notice in found)
    cost = max((harm.if_right(result, run_study(each)) for each in mended if each), default=0.0)
    remedies = (*remedies_of(study, *found), adjusting.SEE_VARIANCES)
    return [Check("intervals", "Reliability of the intervals", said, cost, advice, remedies, areas, caution=True)]


def census_checks(result: Result, amounts: Format) -> list[Check]:
    """A gap in level may lie in what the census measures, so only what is left without it counts as harm."""
    if (coverage := census_coverage(result)) is None:
        return []
    title = "Against the census"
    for warning in coverage_warnings(result, amounts):
        level = coverage.held_when_level
        cost = (CONFIDENCE - level / coverage.areas) * coverage.is_short(level)
        return [Check("census", title, warning.fact, cost, warning.advice, (adjusting.SEE_COVARIATES,), caution=True)]
    return [Check("census", title, coverage_sentence(coverage))]
