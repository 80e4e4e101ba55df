"""How many estimates are precise enough to release, by the survey alone and with the model."""

import numpy as np
import pandas as pd

from sae_core.common.display import COUNT, PERCENT, Sheet
from sae_core.common.notices import counted
from sae_core.evaluation.checks import run_checks
from sae_core.pipeline.release import RELEASES, release_flags
from sae_core.pipeline.run import Result
from sae_core.study.study import Study


def release_counts(study: Study, result: Result) -> pd.DataFrame:
    """Areas in each band, by the survey alone and with the model. Having no usable error counts as withheld."""
    survey = release_flags(np.sqrt(result.areas.own_variance), result.areas.direct, study.bands)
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
    doubted, of = run_checks(study, result).verdict == "not ready", f"{after:,} of {counted(int(result.shown.sum()))}"
    sentence = (
        f"By their stated errors, {of} {'would be' if doubted else 'are'} precise enough to publish without caution"
    )
    if survey:
        gain = after - survey[0]
        change = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than" if gain else "as many as"
        sentence += f", {change} with the {result.nouns.survey} alone"
    return (
        f"{sentence}. But the checks doubt those errors, so the estimates are not ready." if doubted else f"{sentence}."
    )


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
    doubted = run_checks(study, result).verdict == "not ready"
    note = "These flags take the stated errors at their word. The checks do not: nothing is ready to publish yet."
    return Sheet("Release", frame, dict.fromkeys(frame.columns[2:], COUNT), note * doubted)
