"""Checks on the estimates as a set: their spread, their range, and how many can be released."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Ints
from sae_core.common.display import COUNT, PERCENT, WHOLE_PERCENT, Sheet
from sae_core.common.notices import Notice, counted
from sae_core.evaluation.checks import adjusting, remodelling
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.evaluation.checks.verdict import Check
from sae_core.evaluation.units import format_of
from sae_core.pipeline.notices import weight_at_zero
from sae_core.pipeline.release import RELEASES, release_flags
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

# The warnings which say that the intervals hold the truth less often than they claim.
INTERVAL_WARNINGS = frozenset(
    {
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
        return Check(
            "shrinkage",
            title,
            "watch",
            f"A* is 0 for {WHOLE_PERCENT(zero.mean())} of areas, so their own {result.nouns.figure}s get {weight}.",
            advice,
            remedies,
        )
    spread = result.published.estimate[rows].var()
    kept = np.sqrt(spread / (spread + np.nanmean(result.published.rmse[rows] ** 2)))
    finding = f"By their own errors, the estimates keep about {WHOLE_PERCENT(kept)} of the true spread among areas."
    if kept >= 0.7:
        return Check("shrinkage", title, "pass", finding)
    if result.model.for_counts:  # a count's noise is known, so it cannot have been overstated
        why = "With so few events a correct model keeps no more, so the areas are more unequal than they look."
        return Check("shrinkage", title, "skipped", f"{finding} {why}")
    return Check("shrinkage", title, "watch", finding, advice, remedies)


def check_range(study: Study, result: Result) -> Check:
    """What the gate at the exit had to correct."""
    possible, title = result.possible, "Possible range"
    low, shown = possible.low, format_of(study, 0).exact
    high = (
        "the population" if np.ndim(possible.high) else shown(float(possible.high)) * bool(np.isfinite(possible.high))
    )
    if np.isinf(low) and not high:
        return Check("range", title, "skipped", "No range is known.", "Set one to check it.")
    span = f"up to {high}" if np.isinf(low) else f"{shown(low)} to {high}" if high else f"{shown(low)} and up"
    advice = "Use a model that cannot leave the range, or check the covariates of these areas."
    remedies = (remodelling.COUNTS, *remodelling.IN_RANGE, adjusting.HOLD, adjusting.SEE_COVARIATES)
    outside, cut = (
        tuple(area for each in result.notices if each.code == code for area in each.areas)
        for code in ("impossible", "limits-in-range")
    )
    if outside:
        finding = f"Estimates were outside {span}, and are withheld: {counted(len(outside))}."
        return Check("range", title, "fail", finding, advice, remedies, outside)
    if cut:
        finding = f"Every estimate is in range ({span}), but intervals were cut at its edge in {counted(len(cut))}."
        return Check("range", title, "watch", finding, advice, remedies, cut)
    intervals = " and interval" if result.table["lower"].notna().any() else ""
    return Check("range", title, "pass", f"Every estimate{intervals} is in range ({span}).")


def interval_warnings(result: Result) -> list[Notice]:
    return [each for each in result.notices if each.code in INTERVAL_WARNINGS and each.severity == "warning"]


def interval_checks(study: Study, result: Result) -> list[Check]:
    """No test of the fit can see these faults, so the warnings stand among the verdicts."""
    if not (found := interval_warnings(result)):
        return []
    said = " ".join(dict.fromkeys(each.fact for each in found))
    areas = tuple(dict.fromkeys(area for each in found for area in each.areas))
    mend = " ".join(dict.fromkeys(each.advice for each in found)).strip() or "Mend the cause."
    advice = f"{mend} Otherwise, publish this warning with the intervals and release flags."
    remedies = (*remedies_of(study, *found), adjusting.SEE_VARIANCES)
    return [
        Check(
            "intervals", "Reliability of the intervals", "watch", said, advice, remedies, areas, doubts_intervals=True
        )
    ]


def release_counts(study: Study, result: Result) -> pd.DataFrame:
    """Areas in each band, by the survey alone and with the model. Having no usable error counts as withheld."""
    survey = release_flags(np.sqrt(result.areas.variance), result.areas.direct, study.bands)
    flags = {result.nouns.alone: survey, "With the model": result.table["release"].to_numpy()}
    if result.areas.variances is None:
        flags = {"These estimates": flags["With the model"]}
    counts = {
        name: [int((values[result.shown] == band).sum()) for band in RELEASES[:2]] for name, values in flags.items()
    }
    total = int(result.shown.sum())
    return pd.DataFrame({name: [*two, total - sum(two)] for name, two in counts.items()}, index=list(RELEASES))


def release_finding(study: Study, result: Result) -> str:
    if np.isnan(result.published.rmse).all():
        return "These estimates come with no errors, so none can be marked for release."
    *survey, after = release_counts(study, result).loc["publish"]
    sentence = (
        f"By their stated errors, {after:,} of {counted(int(result.shown.sum()))} can be published without caution"
    )
    if survey:
        gain = after - survey[0]
        change = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than" if gain else "as many as"
        sentence += f", {change} with the {result.nouns.survey} alone"
    return f"{sentence}. A warning puts those errors in doubt." if interval_warnings(result) else f"{sentence}."


def rescue_finding(study: Study, result: Result) -> str:
    """Empty unless the model leaves fewer areas withheld."""
    *survey, after = release_counts(study, result).loc["withhold"]
    if not survey or after >= survey[0]:
        return ""
    before = f"With the {result.nouns.survey} alone, {counted(int(survey[0]))} would be too uncertain to publish"
    return f"{before}; with the model, {f'{after:,}' if after else 'none'}."


def release_sheet(study: Study, result: Result) -> Sheet:
    frame, bands = release_counts(study, result), study.bands
    frame.insert(
        0,
        "Relative error (CV)",
        [f"up to {PERCENT(bands.caution)}", f"up to {PERCENT(bands.withhold)}", "higher, or unknown"],
    )
    frame.insert(0, "Release", ["Publish", "Publish with caution", "Withhold"])
    return Sheet("Release", frame, dict.fromkeys(frame.columns[2:], COUNT))
