"""What each model that borrows strength shows under Details."""

from collections.abc import Iterable
from dataclasses import replace

import streamlit as st

from pages.components import show, views
from sae_core.charts.borrowing import against_chart, moves_chart, series_chart
from sae_core.charts.theme import MODEL, NEUTRAL, bars
from sae_core.display import Sheet, significant
from sae_core.evaluation import borrowing as findings
from sae_core.evaluation.units import amount_format
from sae_core.study.families.borrowing import noisy, series_sheets, sheets, spatial
from sae_core.study.families.borrowing.years import TimeSeries
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


def _lead(sentence: str) -> None:
    st.markdown(f"**{show.plain(sentence)}**")


def _warnings(fit: SpecificationFit) -> None:
    show.notices([notice for notice in fit.notices if notice.severity == "warning"], "borrowing")


def _rest(fit: SpecificationFit, tables: Iterable[Sheet]) -> None:
    for table in tables:
        show.sheet(table, titled=True)
    show.notices([notice for notice in fit.notices if notice.severity != "warning"], "borrowing-notes")


def _against(table: Sheet, x: str, y: str, note: str) -> None:
    show.chart(against_chart(table.frame, x, y, table.formats[y]), table.title, note, areas=True)


def multivariate(study: Study, result: Result, fit: SpecificationFit) -> None:
    tested = f" {findings.fixed_finding(fit)}" if fit.fitted[0][1].detail.test else ""
    _lead(findings.outcomes_finding(fit) + tested)
    _warnings(fit)
    left, right = st.columns(2)
    with left:
        note = "How far each outcome's gap between survey and regression moves your estimate."
        show.chart(moves_chart(findings.average_moves(fit)), "Moves", f"{note} {sheets.scale_note(fit)}")
    with right:
        _against(sheets.gain_sheet(fit), "Error alone", "Error jointly", "Areas below the line gain.")
    _rest(fit, fit.model.sheets(fit))


def _posterior(fit: SpecificationFit) -> None:
    split = sheets.variance_split_sheet(fit).frame[["V1", "V2"]].mean()
    labels = ["Not knowing the parameters (V1)", "Left if they were known (V2)"]
    chart = bars(labels, split.to_numpy(), significant(split, 3), [NEUTRAL, MODEL], "Average posterior variance")
    show.chart(chart, "Posterior variance")


def multivariate_bayes(study: Study, result: Result, fit: SpecificationFit) -> None:
    _lead(findings.posterior_finding(fit))
    _warnings(fit)
    _posterior(fit)
    _rest(fit, fit.model.sheets(fit))


def years(study: Study, result: Result, fit: SpecificationFit) -> None:
    amounts, simulated = amount_format(study, result), isinstance(fit.model, TimeSeries)
    series = series_sheets.series_sheet(fit, amounts)
    _lead(findings.series_finding(series.frame, amounts))
    if simulated:
        show.paragraph(findings.posterior_finding(fit))
    _warnings(fit)
    names = dict(zip(result.areas.ids, result.areas.names, strict=True))
    left, right = st.columns([1, 4])
    with left:
        area = views.pick(
            "Area",
            list(series.frame["Area"].unique()),
            "series-area",
            "Whose series to draw.",
            format_func=lambda each: each if names[each] == each else f"{names[each]} ({each})",
        )
    own = series.frame[series.frame["Area"] == area]
    with right:
        show.chart(series_chart(own, amounts), "Series")
    show.sheet(replace(series, title="One area's years", frame=own.loc[:, "Year":]))
    tables = [series if table.title == series.title else table for table in fit.model.sheets(fit)]
    _rest(fit, sorted(tables, key=lambda table: table.title != "Convergence"))


def neighbours(study: Study, result: Result, fit: SpecificationFit) -> None:
    _lead(findings.spatial_finding(fit))
    _warnings(fit)
    _against(spatial.neighbours_sheet(fit), "Error alone", "Error with neighbours", "Areas below the line gain.")
    _rest(fit, fit.model.sheets(fit))


def noisy_covariates(study: Study, result: Result, fit: SpecificationFit) -> None:
    _lead(findings.noise_finding(fit))
    _warnings(fit)
    note = "Above the line, noisy covariates hand some of the say back to the survey."
    _against(noisy.noise_sheet(fit), "Survey's weight if exact", "Survey's weight", note)
    _rest(fit, fit.model.sheets(fit))
