"""What the survey records gave: direct estimates, Kim's estimators and the nested-error model."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, show, views
from pages.components.controls import Slot
from pages.components.sources import common, survey_setup
from pages.components.sources.common import SOURCE
from sae_core.charts.sources import intervals_chart
from sae_core.evaluation.sources import findings
from sae_core.reading.table import Table
from sae_core.study.sources.adopting import carried_forward
from sae_core.study.sources.estimating import DIRECT
from sae_core.study.sources.records import sheets
from sae_core.study.sources.records.estimators import Surveyed
from sae_core.study.sources.records.guessing import pair
from sae_core.study.sources.records.settings import FIXED_WEIGHT, NESTED_ERROR, Paired
from sae_core.study.sources.records.source import SurveyRecords
from sae_core.study.study import Study

_ERRORS = {"bayes": "Bayesian", "model": "Model-based"}


def carry(study: Study) -> None:
    if study.roles.estimate == DIRECT and study.pool:
        st.page_link("pages/models.py", label="Next: Models", icon=":material/arrow_forward:")
        return
    st.button(
        "Model these estimates",
        type="primary",
        on_click=common.change_and_go,
        args=(carried_forward, "models", "Regressions"),
        help="Fits Fay-Herriot to the direct estimates. Areas with one cluster get a smoothed variance.",
    )


def _chart(source: SurveyRecords, surveyed: Surveyed, *names: str) -> None:
    title = f"{source.statistic.capitalize()} of {source.outcome}"
    chart = intervals_chart(surveyed.made, (DIRECT, *names), surveyed.direct.records.astype(float), title)
    show.chart(chart, "Estimates by area", "Lines reach two standard errors each way, where there is one.")


def direct(study: Study, source: SurveyRecords, surveyed: Surveyed) -> None:
    _chart(source, surveyed)
    common.onward(study)
    show.paragraph(findings.overall_sentence(surveyed, source.statistic == "total"))
    show.sheet(sheets.direct_sheet(surveyed.made))
    common.notices(surveyed.made)


def _candidates(study: Study, source: SurveyRecords) -> tuple[str, ...]:
    return tuple(
        name for name in common.numeric(study.table(source.table)) if name not in (source.outcome, source.area)
    )


def _mean_of(slot: Slot, population: Table) -> None:
    label, help = show.plain(f"Area mean of {slot.value.column}"), "The column of the population file."
    controls.select(label, slot / "mean", common.numeric(population), help, width=220)


def _model_in_view(source: SurveyRecords, surveyed: Surveyed, name: str, headline: DeltaGenerator) -> None:
    with headline:
        show.finding(findings.model_finding(surveyed, name))
    _chart(source, surveyed, name)


def kim(study: Study, source: SurveyRecords, surveyed: Surveyed, headline: DeltaGenerator) -> None:
    if source.population is None or not surveyed.kim:
        show.message("info", "These estimators need the number of units in each area, from a population file.")
        survey_setup.population(study, source)
        common.notices(surveyed.made)
        return
    population, auxiliary = study.table(source.population.table), SOURCE / "auxiliary"
    with st.container(horizontal=True):
        best = [name for name in surveyed.kim if name != FIXED_WEIGHT][-1]
        name = views.pick("Show", list(surveyed.kim), f"kim-{best}", "The estimator in the chart.", best, width=180)
        named = auxiliary.view("column", lambda now: now and now.column, lambda _, new: new and pair(new, population))
        help = "A positive variable to which the outcome is roughly proportional. It adds the ratio estimators."
        common.column("Auxiliary variable", named, _candidates(study, source), help)
        if source.auxiliary:
            _mean_of(auxiliary, population)
        help = "Model-based takes the overall mean or ratio as known; Bayesian allows for estimating it."
        controls.select("Published errors", SOURCE / "errors", _ERRORS, help, width=160)
        help = (
            "Optional, from 0 to 1. Adds a mix with this weight on the direct estimate and the rest on the synthetic."
        )
        controls.number(
            "Fixed weight", SOURCE / "direct_weight", help, True, min_value=0.0, max_value=1.0, step=0.1, width=140
        )
    _model_in_view(source, surveyed, name, headline)
    show.sheet(sheets.kim_sheet(surveyed), titled=True)
    show.sheet(sheets.kim_area_sheet(surveyed), titled=True)
    common.notices(surveyed.made)
    common.covariate(study, surveyed.made, from_same_sample=True)


def nested(study: Study, source: SurveyRecords, surveyed: Surveyed, headline: DeltaGenerator) -> None:
    if source.population is None:
        survey_setup.population(study, source)
        return
    population, covariates = study.table(source.population.table), SOURCE / "covariates"

    def with_columns(now: tuple[Paired, ...], names: tuple[str, ...]) -> tuple[Paired, ...]:
        known = {each.column: each for each in now}
        return tuple(known.get(name) or pair(name, population) for name in names)

    with st.container(horizontal=True):
        named = covariates.view("columns", lambda now: tuple(each.column for each in now), with_columns)
        help = "Columns of the records whose mean is known in every area. Write a category as columns of 0 and 1."
        controls.multiselect("Covariates", named, _candidates(study, source), help, width=380, select_all=False)
        for at in range(len(source.covariates)):
            _mean_of(covariates / at, population)
    if surveyed.nested:
        _model_in_view(source, surveyed, NESTED_ERROR, headline)
        common.onward(study)
        show.sheet(sheets.coefficient_sheet(surveyed.nested, [each.column for each in source.covariates]), titled=True)
        show.sheet(sheets.nested_area_sheet(surveyed.made, surveyed.nested), titled=True)
    elif source.statistic == "total" and study.roles.population is None:
        show.message("info", "To model totals, name the population sizes under Columns.")
    common.notices(surveyed.made)
    common.covariate(study, surveyed.made, from_same_sample=True)
