"""The controls of the models of several years."""

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.methods.common import Panel, likelihood_settings, whole_error_scale
from pages.components.methods.joint import choose_outcomes, outcome_settings, simulation_settings, terms_in_use
from sae_core.common.notices import name_some
from sae_core.families.joint.outcome_arrays import yearly_columns
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel
from sae_core.models.years.series import LARGEST_ERROR_CORRELATION
from sae_core.reading.guessing.names import year_of
from sae_core.study.study import Study

YEAR_CORRELATION_HELP = (
    "Of one year's sampling error and the next's; k years apart, it is this to the power k. It is 0 if each year has "
    "a fresh sample, and seldom above the share of households that stay."
)


def rao_yu(study: Study, model: Slot) -> None:
    likelihood_settings(study, model)
    controls.toggle("Year effects", model / "year_effects", "Keep them unless the covariates carry the whole trend.")


def time_series(study: Study, model: Slot) -> None:
    controls.select(
        "Prior",
        model / "prior",
        {"scaled": "Scaled to the data", "published": "As published"},
        "Both are inverse Wishart, and Details states them. The published one has a fixed scale of 0.00005, and does "
        "not converge on amounts such as dollars.",
        width=200,
    )
    whole_error_scale(study, model)


def choose_years(study: Study, model: Slot, unstated: str = "Not stated") -> None:
    offered, own = model.value.change(skipped=()).years(study.areas), year_of(study.roles.estimate)
    used = (model / "skipped").view(
        "used",
        lambda skipped: tuple(year for year in offered if year == own or year not in skipped),
        lambda _, kept: tuple(year for year in offered if year != own and year not in kept),
    )
    help = "Found from the columns' names. Gaps are fine. The year of your direct estimate always stays."
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.multiselect("Years", used, offered, help, select_all=False)
        controls.number(
            "Sampling correlation between years",
            model / "year_correlation",
            YEAR_CORRELATION_HELP,
            optional=True,
            placeholder=unstated,
            min_value=0.0,
            max_value=LARGEST_ERROR_CORRELATION,
            step=0.05,
            width=280,
        )
    terms = terms_in_use(study, model)
    numbers = [term.column for term in terms if term.column in study.columns.numeric and not term.categorical]
    yearly = [name for name in numbers if own and yearly_columns(name, own, used.value, study.columns.names)]
    constant = [term.column for term in terms if term.column not in yearly]
    told = [f"The other years' columns of {name_some([study.roles.estimate, *yearly])} are found by name."]
    if constant:
        told.append(f"The same in every year: {name_some(constant)}.")
    show.aside(" ".join(told))


def years_more(study: Study, model: Slot) -> None:
    choose_years(study, model)
    choose_outcomes(study, model)
    outcome_settings(study, model)


def time_series_more(study: Study, model: Slot) -> None:
    years_more(study, model)
    simulation_settings(model / "simulation")


PANEL = Panel(lambda _: YearsPanel(), likelihood_settings, years_more)
RAO_YU_PANEL = Panel(lambda _: RaoYu(), rao_yu, years_more)
TIME_SERIES_PANEL = Panel(lambda _: TimeSeries(), time_series, time_series_more)
