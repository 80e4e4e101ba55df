"""Looking at the covariates before any model is fitted."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import focus, show, views
from sae_core.charts.data import correlation_chart, covariate_chart
from sae_core.common.display import WHOLE_PERCENT
from sae_core.common.notices import InputError, counted
from sae_core.evaluation import data
from sae_core.study.study import Study

_VIEWS = COVARIATES, CORRELATIONS, MISSING = "Covariates", "Correlations", "What is missing"
_LOGS: dict[str, data.Logs] = {"No logs": "none", "Log covariate": "covariate", "Log both": "both"}


def draw(study: Study, headline: DeltaGenerator) -> None:
    areas, bar = study.areas, st.container(horizontal=True)
    among = np.ones(len(areas), dtype=bool) if (rows := focus.rows()) is None else rows
    with bar:
        view = views.segments("Explore", _VIEWS, "explore-view", "No model is fitted.", label_visibility="collapsed")
    if view == MISSING:
        finding, sheet = data.missing(areas, among)
        with headline:
            show.finding(finding)
        if len(sheet.frame):
            show.sheet(sheet)
        else:
            show.aside(sheet.note)
        return
    with bar:
        help = "A covariate with zeros or negative values stays as it is."
        logs = _LOGS[views.segments("Scale", list(_LOGS), "explore-logs", help, label_visibility="collapsed")]
    try:
        found = data.explore(areas, focus.one_category_of(areas, among), logs)
    except InputError as error:
        if error.code != "nothing-to-explore":
            raise
        show.message("info", error)
        return
    if not found.lines:
        show.message("info", "There is no numeric covariate to explore. Add a file of them under Files.")
        return
    if view == CORRELATIONS:
        _correlations(found, headline)
        return
    with bar:
        column = views.pick(
            "Covariate",
            list(found.lines),
            "explore-column",
            "In order of how much each explains.",
            format_func=lambda name: f"{name} ({WHOLE_PERCENT(found.lines[name].explained)})",
            label_visibility="collapsed",
        )
    with headline:
        show.finding(data.line_finding(found, column))
    show.chart(covariate_chart(found, column), "Estimate against a covariate", _left_as_is(found, column, logs))
    show.sheet(data.lines_sheet(found))


def _left_as_is(found: data.Exploration, column: str, logs: data.Logs) -> str:
    notes = ["Where the trend leaves the straight line, try logs or a curve."]
    if logs != "none" and not found.lines[column].logged:
        notes.append(f"“{column}” has zeros or negative values, so it has no logarithm.")
    if found.logged and (lost := int((found.among & (found.areas.direct <= 0)).sum())):
        notes.append(f"Left out: {counted(lost)} whose estimate has no logarithm.")
    return " ".join(notes)


def _correlations(found: data.Exploration, headline: DeltaGenerator) -> None:
    matrix = data.correlations(found)
    pairs = data.pairs_sheet(matrix)
    with headline:
        show.finding(data.pairs_finding(pairs))
    note = (
        f"The {len(matrix)} of {len(found.lines):,} covariates that explain most."
        if len(matrix) < len(found.lines)
        else ""
    )
    show.chart(correlation_chart(matrix), "Correlations", note)
    show.sheet(pairs)
