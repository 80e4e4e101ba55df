"""A comparison as a table, and one choice's figures for its card."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.common.display import COUNT, DASH, PERCENT, WHOLE_PERCENT, Format, Sheet, significant
from sae_core.common.notices import counted
from sae_core.evaluation.advice.comparison import Comparison, Entry
from sae_core.evaluation.fits import variance_format

A_STAR = "Model variance (A*)"
_LABELS = {"Weight": "Share of the average", "Census error": "Census miss"}


def figures_of(entry: Entry, comparison: Comparison, limited: bool) -> dict[str, str]:
    """By label, without those that do not apply."""
    figures = {
        A_STAR: variance_format(np.array([entry.model_variance]))(entry.model_variance),
        "Weight on the survey": WHOLE_PERCENT(entry.survey_weight),
        "Typical error": PERCENT(entry.typical_error),
        "Constraint hits": COUNT(entry.hits) if limited else DASH,
        "Precise enough": COUNT(entry.publishable) if np.isfinite(entry.average_cv) else DASH,
        "Census miss": comparison.amounts.gap(entry.census_error),
    }
    return {label: value for label, value in figures.items() if value != DASH}


def standing(entry: Entry, comparison: Comparison) -> str:
    """The predictive score in a few words. With nothing to hold it against, it is the score itself."""
    if entry.scores is None:
        return DASH
    if sum(each.scores is not None for each in comparison.entries) < 2:
        return Format(1)(np.nansum(entry.scores))
    return "The best" if entry.score_gap == 0 else f"{Format(1)(-entry.score_gap)} behind"


def comparison_sheet(comparison: Comparison, for_programs: bool = False) -> Sheet:
    """Only programs get the average CV, which the typical error says better."""
    entries = list(comparison.choices.values())

    def column(field: str) -> Floats:
        return np.array([getattr(entry, field) for entry in entries], dtype=float)

    variances = column("model_variance")
    own = [variance_format(np.array([value])) for value in variances]
    shown = variance_format(variances)
    apart = any(0 < value < np.nanmax(variances) / 100 for value in variances)
    each_own = list(zip(own if apart else [shown] * len(own), entries, strict=True))  # as on different scales
    intervals = [f"{f(e.profile.lower)}\u00a0to\u00a0{f(e.profile.upper)}" if e.profile else DASH for f, e in each_own]
    score = significant(column("score_error"), 2)
    columns: dict[str, tuple[object, Format | None]] = {
        "Specification": ([entry.name for entry in entries], None),
        A_STAR: ([f(e.model_variance) for f, e in each_own], None) if apart else (variances, shown),
        "95% interval": (intervals, None),
        "Variance explained": (column("explained"), WHOLE_PERCENT),
        "AIC": (column("aic"), Format(1)),
        "BIC": (column("bic"), Format(1)),
        "Predictive score, less the best": (column("score_gap"), score),
        "Its standard error": (column("score_error"), score),
        "Weight": (column("weight"), WHOLE_PERCENT),
        "Average CV": (column("average_cv"), PERCENT),
        "Constraint hits": (column("hits"), COUNT),
        "Census error": (column("census_error"), comparison.amounts.gap),
        "Typical error": (column("typical_error"), PERCENT),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    empty = [name for name in frame.columns[1:] if (frame[name].isna() | (frame[name] == DASH)).all()]
    empty += [] if for_programs or "Average CV" in empty else ["Average CV"]
    fair = "The scores, the variance explained and the average CV" if for_programs else "The scores and criteria"
    note = f"{fair} are on the {counted(comparison.shared)} that the specifications share."
    if "AIC" not in empty:
        note += " Lower AIC and BIC are better; they come from maximum likelihood fits."
    if "Weight" not in empty:
        note += " Shares of the weighted average are in proportion to exp(score / 2)."
    marked = tuple(at for at, entry in enumerate(entries) if entry.name == comparison.advised)
    formats = {name: shown for name, (_, shown) in columns.items() if shown}
    return Sheet("Comparison", frame.drop(columns=empty), formats, " ".join([note, *comparison.notes]), marked, _LABELS)
