"""Scoring estimates against a census: Kim's four criteria, and Table 3 of Fay and Herriot (1979)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import bdtr

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.display import COUNT, PERCENT, WHOLE_PERCENT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import InputError, Notice, counted
from sae_core.evaluation.shrinkage import identities
from sae_core.evaluation.units import plain_name
from sae_core.pipeline.groups import class_order
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

ENOUGH = 0.9
Kind = Literal["previous", "direct", "parent", "regression", "census-fit", "other", "model"]
CRITERIA = (
    "Average relative error",
    "Average squared relative error",
    "Average absolute error",
    "Average squared error",
)
_FIXED: dict[str, Kind] = {
    "Previous census": "previous",
    "Survey alone": "direct",
    "Larger area's value": "parent",
    "Regression alone": "regression",
    "Regression fitted to the census": "census-fit",
}


@dataclass(frozen=True)
class CensusCoverage:
    areas: int
    held: int
    held_when_level: int  # with the estimates moved, all alike, to the census's average
    gap: float  # the estimates' average less the census's
    relative: bool  # whether the gap is a share of the census's average

    def is_short(self, held: int) -> bool:
        """Well under 95%, and by more than chance."""
        return held < ENOUGH * self.areas and bool(bdtr(held, self.areas, 0.95) < 0.01)


def census_coverage(result: Result) -> CensusCoverage | None:
    """Full counts are left out. The level is a factor for a model on logs or logits, and otherwise a shift."""
    truth = result.areas.optional(result.areas.roles.truth)
    estimate, lower, upper = (result.table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    rows = np.isfinite(truth + lower + upper) & (result.areas.variance != 0) & result.shown
    if not rows.any():
        return None
    truth, ours, theirs = truth[rows], float(estimate[rows].mean()), float(truth[rows].mean())

    def held(values: Floats) -> int:
        return int(((lower[rows] <= values) & (values <= upper[rows])).sum())

    if (result.model.fitted_scale in ("log", "logit") or result.model.for_counts) and min(ours, theirs) > 0:
        return CensusCoverage(len(truth), held(truth), held(truth * ours / theirs), ours / theirs - 1, True)
    return CensusCoverage(len(truth), held(truth), held(truth + ours - theirs), ours - theirs, False)


def coverage_sentence(coverage: CensusCoverage) -> str:
    only = "only " if coverage.is_short(coverage.held) else ""
    share = WHOLE_PERCENT(coverage.held / coverage.areas)
    return f"The model's 95% intervals hold the census value in {only}{share} of {counted(coverage.areas)}."


def coverage_warnings(result: Result, amounts: Format) -> list[Notice]:
    coverage = census_coverage(result)
    if coverage is None or not coverage.is_short(coverage.held):
        return []
    gap = typical_percent(abs(coverage.gap)) if coverage.relative else amounts.gap(abs(coverage.gap))
    too_narrow = coverage.is_short(coverage.held_when_level)
    advice = "" if too_narrow else "Check that both measure the same thing in the same year."
    meaning = (
        "So the level is not the whole cause: the intervals are too narrow, or the census measures something else."
        if too_narrow
        else "No interval allows for such a gap."
    )
    message = (
        f"{coverage_sentence(coverage)} The estimates run {gap} {'above' if coverage.gap > 0 else 'below'} the census "
        f"on average; with that gap in level removed, they hold it in "
        f"{WHOLE_PERCENT(coverage.held_when_level / coverage.areas)}. {meaning}"
    )
    return [Notice("census-coverage", message, column=result.areas.roles.truth, advice=advice)]


@dataclass(frozen=True, eq=False)
class Estimator:
    label: str
    kind: Kind
    values: Floats


@dataclass(frozen=True, eq=False)
class Scoring:
    """Estimators on the same areas. The model in use is the last."""

    result: Result
    truth: Floats
    estimators: tuple[Estimator, ...]
    rows: Mask

    def criteria(self, estimator: Estimator, rows: Mask | None = None) -> Floats:
        rows = self.rows if rows is None else rows
        return kim_criteria(estimator.values[rows], self.truth[rows])


def kim_criteria(estimate: Floats, truth: Floats) -> Floats:
    """The four criteria of Kim (2002), Part II. A truth of 0 has no relative error."""
    error = np.abs(estimate - truth)
    relative = (error / np.where(truth == 0, 1, np.abs(truth)))[truth != 0]
    return np.array([values.mean() if values.size else np.nan for values in (relative, relative**2, error, error**2)])


def usual_rows(result: Result) -> Mask:
    """The areas of the headline miss: those with a census value and, if any has one, a survey figure with an error."""
    areas = result.areas
    rows = result.shown & np.isfinite(areas.optional(areas.roles.truth) + result.final.estimate) & (areas.variance != 0)
    return sampled if (sampled := rows & np.isfinite(areas.direct)).any() else rows


def census_misses(result: Result) -> Floats:
    """NaN outside the `usual_rows`."""
    truth = result.areas.optional(result.areas.roles.truth)
    return np.where(usual_rows(result), np.abs(result.final.estimate - truth), np.nan)


def slope_through_origin(estimate: Floats, truth: Floats) -> float:
    return float(estimate @ truth / (truth @ truth)) if truth.any() else np.nan


def rivals(study: Study, result: Result) -> tuple[list[str], list[str]]:
    """What the model in use can be scored beside, and which of those are shown at first."""
    roles, regression = study.roles, np.isfinite(result.modelled.regression).any()
    has = {
        "previous": roles.previous,
        "direct": roles.estimate,
        "parent": roles.parent,
        "regression": regression,
        "census-fit": regression,
    }
    fixed = [label for label, kind in _FIXED.items() if has[kind]]
    others = [name for name in study.choices if name != result.choice and name not in _FIXED]
    given = [name for name in others if study.model_of(name).given_column not in (None, roles.estimate)]
    first = (
        ("previous", "direct", "census-fit")
        if roles.previous
        else ("direct", "parent" if roles.parent else "regression")
    )
    return [*fixed, *others], [*(label for label in fixed if _FIXED[label] in first), *given][:3]


def _own(name: str) -> str:
    """A specification's name, kept apart from the labels that these tables already use."""
    return f"“{name}”" if name in (*_FIXED, "Area", "Name") else name


def _estimator(label: str, study: Study, result: Result) -> Estimator:
    areas, kind = result.areas, _FIXED.get(label, "other")
    match kind:
        case "other":
            return Estimator(
                _own(label), kind, run_study(study.change(bootstrap=None), label).table["estimate"].to_numpy()
            )
        case "previous":
            return Estimator(label, kind, areas.optional(areas.roles.previous))
        case "census-fit":
            return Estimator(label, kind, _fitted_to_census(result))
    regression = result.modelled.observed.scale.back(result.modelled.regression)
    base = {"direct": areas.direct, "parent": areas.optional(areas.roles.parent), "regression": regression}[kind]
    return Estimator(label, kind, base * result.factor)


def _fitted_to_census(result: Result) -> Floats:
    """Least squares of the truth on each area's covariates: the best that they could do (Fay and Train, Fig. 1c)."""
    scale, fitted = result.modelled.observed.scale, np.full(len(result), np.nan)
    truth = scale.forward(result.areas.optional(result.areas.roles.truth))
    for position, fit in enumerate(result.fits.values()):
        for each, _ in fit.fitted:
            rows, matrix = each.design.rows, each.design.matrix
            known, taken = np.isfinite(truth[rows]), result.modelled.source[rows] == position
            if known.sum() > matrix.shape[1]:
                matrix = matrix / np.abs(matrix).max(axis=0)
                fitted[rows[taken]] = (matrix @ np.linalg.lstsq(matrix[known], truth[rows][known])[0])[taken]
    return scale.back(fitted)


def score(study: Study, result: Result, beside: Sequence[str] | None = None) -> Scoring:
    """Full counts are left out, since every estimator of ours gets them right."""
    truth = result.areas.optional(study.roles.truth)
    estimators = [
        _estimator(label, study, result) for label in (rivals(study, result)[1] if beside is None else beside)
    ]
    estimators.append(Estimator(_own(result.choice), "model", result.table["estimate"].to_numpy()))
    rows = np.logical_and.reduce(
        [result.shown, np.isfinite(truth), result.areas.variance != 0, *(np.isfinite(e.values) for e in estimators)]
    )
    if not rows.any():
        raise InputError(
            f"No area{' in focus' if result.focus else ''} has a census value and all of these estimates.",
            column=study.roles.truth,
            advice="Compare fewer of them.",
        )
    return Scoring(result, truth, tuple(estimators), rows)


def census_finding(scoring: Scoring, amounts: Format) -> str:
    """On the usual areas, whatever else is scored, unless the rival lacks some of them."""
    model, usual = scoring.estimators[-1], usual_rows(scoring.result)
    if len(scoring.estimators) == 1:
        ours, areas = scoring.criteria(model, usual), counted(int(usual.sum()))
        miss = f"{amounts.gap(ours[2])} on average ({typical_percent(ours[0])})"
        return f"“{model.label}” misses the census by {miss}, over {areas}."
    rival = next(
        (each for kind in ("direct", "previous") for each in scoring.estimators if each.kind == kind),
        scoring.estimators[-2],
    )
    rows = usual & np.isfinite(rival.values) if (usual & np.isfinite(rival.values)).any() else scoring.rows
    ours, theirs = (scoring.criteria(each, rows) for each in (model, rival))
    areas = counted(int(rows.sum())) if (rows == usual).all() else f"the {counted(int(rows.sum()))} that both cover"
    verdict = _verdict(ours[2], theirs[2])
    name = "the survey" if rival.kind == "direct" else f"“{plain_name(rival.label)}”"
    return (
        f"The average miss is {amounts.gap(ours[2])}, against {amounts.gap(theirs[2])} for {name}: {verdict}, in "
        f"{areas}."
    )


def _verdict(ours: float, theirs: float) -> str:
    if abs(ours - theirs) <= 0.01 * theirs:
        return "about the same"
    if ours < theirs:
        return f"{'a modest' if ours > 0.8 * theirs else 'a'} gain of {WHOLE_PERCENT(1 - ours / theirs)}"
    if ours < 2 * theirs:
        return f"worse by {WHOLE_PERCENT(ours / theirs - 1)}"
    return f"worse, at {ours / theirs:,.1f} times the miss" if theirs else "worse"


def scoring_notes(scoring: Scoring, amounts: Format) -> str:
    """What was left out of the scoring, and whether the intervals held."""
    result, known, notes = scoring.result, np.isfinite(scoring.truth) & scoring.result.shown, []
    model, full = scoring.estimators[-1], known & (result.areas.variance == 0)
    if (scoring.rows != usual_rows(result)).any():
        notes.append(f"This table is on the {counted(int(scoring.rows.sum()))} that all of these cover.")
    if full.any():
        notes.append(f"Not scored: {counted(int(full.sum()), 'full count')}.")
    if (rest := known & ~scoring.rows & ~full & np.isfinite(model.values)).any():
        miss = amounts.gap(scoring.criteria(model, rest)[2])
        notes.append(
            f"In {counted(int(rest.sum()))} without one of the other estimates, the model's average miss is {miss}."
        )
    if coverage := census_coverage(result):
        notes.append(coverage_sentence(coverage))
    if "update_factor" in result.table:
        notes.append("The survey, the regression and the larger area's value are carried forward by the same factors.")
    if zeros := int((scoring.truth[scoring.rows] == 0).sum()):
        notes.append(f"Relative errors leave out {counted(zeros)} with a census value of 0.")
    return " ".join(notes)


def criteria_sheets(scoring: Scoring, amounts: Format) -> tuple[Sheet, Sheet]:
    """Kim's Tables 1 and 2: the criteria, and the improvement of the model in use over each other estimator."""
    labels = [plain_name(estimator.label) for estimator in scoring.estimators]
    values = np.array([scoring.criteria(estimator) for estimator in scoring.estimators])
    frame = pd.DataFrame(values, columns=CRITERIA)
    gains = pd.DataFrame(1 - divide(values[-1], values[:-1]), columns=CRITERIA)
    frame.insert(0, "Estimator", labels)
    gains.insert(0, "Improvement over", labels[:-1])
    formats = (Format(2, percent=True), significant(values[:, 1]), amounts.gap, significant(values[:, 3]))
    return (
        Sheet(
            "Four criteria",
            frame,
            dict(zip(CRITERIA, formats, strict=True)),
            scoring_notes(scoring, amounts),
            (len(labels) - 1,),
        ),
        Sheet(
            f"Improvement of “{labels[-1]}”",
            gains,
            dict.fromkeys(CRITERIA, PERCENT),
            "Negative means that it does worse.",
        ),
    )


def scored_classes(scoring: Scoring) -> list[tuple[str, Mask]]:
    """The scored areas by size class, or else by group, and last all of them."""
    groups = scoring.result.groups
    classes = groups.size_class if groups.size_class[0] else groups.name
    names = sorted(set(classes[scoring.rows]) - {""}, key=class_order)
    return [*((name, scoring.rows & (classes == name)) for name in names), ("All areas", scoring.rows)]


def class_sheet(scoring: Scoring) -> Sheet:
    """Table 3's averages: percentage difference from the census in each class."""
    parts = scored_classes(scoring)
    labels = [estimator.label for estimator in scoring.estimators]
    rows = [(name, at.sum(), *(scoring.criteria(each, at)[0] for each in scoring.estimators)) for name, at in parts]
    frame = pd.DataFrame(rows, columns=["Class ", "Areas ", *labels])
    return Sheet(
        "Average percentage difference",
        frame,
        {"Areas ": COUNT, **dict.fromkeys(labels, PERCENT)},
        marked=(len(parts) - 1,),
    )


def place_sheet(scoring: Scoring, amounts: Format) -> Sheet:
    """Table 3 itself: each estimate and its percentage difference, area by area."""
    rows = scoring.rows
    frame, formats = identities(scoring.result, rows), {"Census ": amounts}
    frame["Census "] = truth = scoring.truth[rows]
    for estimator in scoring.estimators:
        frame[estimator.label] = estimator.values[rows]
        frame[f"{estimator.label}: off by"] = np.abs(divide(estimator.values[rows] - truth, truth))
        formats |= {estimator.label: amounts, f"{estimator.label}: off by": PERCENT}
    return Sheet("Area by area", frame, formats)
