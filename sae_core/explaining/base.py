"""What a method says about itself, in a form that the pages, the report and the workbook can all show."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import MODEL, NEUTRAL, axis, figure, in_units, line, points, say_if_thinned, thin
from sae_core.common.arrays import Floats, divide
from sae_core.common.display import WHOLE_PERCENT, Format, Sheet, significant
from sae_core.evaluation.shrinkage import median
from sae_core.families.base import BackTransform, ScaleName
from sae_core.families.scaled import ScaledFamily
from sae_core.models.common.inputs import LikelihoodMethod
from sae_core.pipeline.fitting import SpecificationFit
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

_M = TypeVar("_M", contravariant=True)
SCALES: dict[ScaleName, str] = {"none": "As given", "log": "Logs", "logit": "Logit", "arcsine": "Arcsine"}
BACK_TRANSFORMS: dict[BackTransform, str] = {
    "plain": "Plain (as in 1979)",
    "corrected": "Bias-corrected",
    "corrected-mse": "Bias-corrected with the whole MSE",
}
LIKELIHOODS: dict[LikelihoodMethod, str] = {"reml": "REML", "ml": "Maximum likelihood"}
Columns = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Picture:
    figure: go.Figure
    name: str
    note: str = ""
    of_areas: bool = False  # its points are areas, which a click can open


@dataclass(frozen=True, eq=False)
class CloseUp:
    """More about one group or area. A page lets the user pick which; an export shows it if there is only one."""

    label: str
    help: str
    options: Mapping[str, str]  # each one's label
    explain: Callable[[str], "Explanation"]


@dataclass(frozen=True, eq=False)
class Explanation:
    finding: str = ""
    remark: str = ""
    pictures: Sequence[Picture] = ()
    sheets: Sequence[Sheet] = ()
    close_up: CloseUp | None = None


@dataclass(frozen=True, eq=False)
class Subject:
    """What is to be explained: one of the fits behind a study's result, and how to show its amounts."""

    study: Study
    result: Result
    fit: SpecificationFit
    amounts: Format


@dataclass(frozen=True)
class Explainer(Generic[_M]):
    """A family or a source in words. `describe` states its settings, and `explain` gives what only it can show."""

    title: str
    describe: Callable[[_M], str]
    references: Callable[[_M], Sequence[str]] = lambda _: ()
    explain: Callable[[_M, Subject], Explanation] | None = None
    with_parts: "Explainer[_M] | None" = None  # takes over when regions, neighbours or curves are on


def citing(*papers: str) -> Callable[[object], Sequence[str]]:
    """References that do not depend on the settings."""
    return lambda _: papers


def describe_scale(model: ScaledFamily) -> str:
    if model.scale == "none":
        return ""
    if model.scale != "log" and model.back_transform == "plain":  # which a working response overrules
        return f", on the {model.scale} scale"
    way = "a plain" if model.back_transform == "plain" else "a bias-corrected"
    return f", on the {model.scale} scale with {way} back-transformation"


def by_group(fit: SpecificationFit, parts: Iterable[Columns]) -> pd.DataFrame:
    """The rows of each group that was fitted, one after another, under its label if there are several groups."""
    frames = [
        pd.DataFrame({**({"Group": each.group.label} if len(fit.groups) > 1 else {}), **columns})
        for (each, _), columns in zip(fit.fitted, parts, strict=True)
    ]
    return pd.concat(frames, ignore_index=True)


def by_area(subject: Subject, parts: Iterable[Columns]) -> pd.DataFrame:
    """The areas fitted, in input order. A group's columns are [m], or [m, n] for n rows an area."""
    areas, frames = subject.result.areas, []
    for (each, _), columns in zip(subject.fit.fitted, parts, strict=True):
        found = {name: np.ravel(values) for name, values in columns.items()}
        rows = np.repeat(each.design.rows, len(next(iter(found.values()))) // len(each.design.rows))
        names = {"Name": areas.names[rows]} if areas.named and (areas.names != areas.ids).any() else {}
        frames.append(pd.DataFrame({"Area": areas.ids[rows], **names, **found}, index=rows))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def scale_note(fit: SpecificationFit) -> str:
    scale = fit.model.fitted_scale
    if fit.model.for_counts:
        return "What is added is on the log or logit of the rate, where 0.1 is about 10%."
    if scale == "log":
        return "Figures are in logs, where 0.01 is about 1%."
    if fit.parts.per_head:
        return "Figures are per head."
    return "" if scale == "none" else f"Figures are on the {scale} scale."


def error_format(fit: SpecificationFit) -> Format:
    return significant(np.sqrt(fit.gather("mse")), 3)


def error_change(mse_before: Floats, mse_after: Floats, why_worse: str = "") -> str:
    """What something does to the error that the model states, as a phrase that starts with a plural verb."""
    saved = 1 - median(np.sqrt(divide(mse_after, mse_before)))
    if not abs(saved) >= 0.005:
        return "leave the typical stated error as it was"
    if saved > 0:
        return f"cut the typical stated error by {WHOLE_PERCENT(saved)}"
    return f"raise the typical stated error by {WHOLE_PERCENT(-saved)}{why_worse}"


def against(sheet: Sheet, x: str, y: str, note: str) -> Picture:
    """Two columns of a table of areas against each other, with the line on which they are equal."""
    frame, shown = sheet.frame, sheet.formats[y]
    across, up, ids = frame[x].to_numpy(), frame[y].to_numpy(), frame["Area"].to_numpy(dtype=object)
    names = frame["Name"].to_numpy(dtype=object) if "Name" in frame else ids
    rows, ends = thin(np.ones(len(frame), dtype=bool), across, up), [np.nanmin([across, up]), np.nanmax([across, up])]
    chart = figure(xaxis=axis(x, shown), yaxis=axis(y, shown), height=300)
    chart.add_trace(line(ends, ends, "No difference", NEUTRAL, "dot"))
    chart.add_trace(points(across, up, rows, ids, names, "Areas", MODEL, showlegend=False))
    return Picture(
        say_if_thinned(in_units(chart, shown, "xy"), len(rows), len(frame)), sheet.title, note, of_areas=True
    )
