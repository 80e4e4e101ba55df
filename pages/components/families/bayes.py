"""Hierarchical Bayes on the Models page."""

import streamlit as st

from pages.components import controls, show, views
from pages.components.controls import Slot
from pages.components.families.basic import scale_settings
from sae_core.charts.bayes import posterior_chart
from sae_core.charts.theme import DIRECT, MODEL, NEUTRAL, bars
from sae_core.evaluation.bayes import ERRORS, chances_sheet, errors_sheet
from sae_core.evaluation.units import amount_format
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


def threshold_setting(model: Slot) -> None:
    controls.number(
        "Threshold",
        model / "threshold",
        "In the estimate's units. Each area gets its chance of being above it, under Details and in the exports.",
        optional=True,
        format="%.10g",
        width=170,
    )


def settings(study: Study, model: Slot) -> None:
    scale_settings(study, model)
    threshold_setting(model)


def chances(study: Study, result: Result) -> None:
    if sheet := chances_sheet(result, amount_format(study, result)):
        show.sheet(sheet, titled=True)
    else:
        show.aside("Set a threshold beside the choice of model to see each area's chance of passing it.")


def details(study: Study, result: Result, fit: SpecificationFit) -> None:
    posteriors = {each.group.label: one.detail for each, one in fit.fitted}
    group = next(iter(posteriors))
    if len(posteriors) > 1:
        group = views.pick("Group", list(posteriors), "posterior-group", "Each group has its own A.", width=300)
    sheet, (left, right) = errors_sheet(result, fit), st.columns(2)
    with left:
        show.chart(
            posterior_chart(posteriors[group].grid, posteriors[group].density),
            "Posterior of A",
            "The estimates average over every value of A, each by its probability.",
        )
    with right:
        averages = sheet.frame[list(ERRORS)].mean().to_numpy()
        show.chart(
            bars(
                list(ERRORS),
                averages,
                sheet.formats[ERRORS[0]],
                [DIRECT, NEUTRAL, NEUTRAL, MODEL],
                "Average standard error",
            ),
            "Standard errors",
        )
    chances(study, result)
    show.sheet(sheet, titled=True)
