"""Saying which covariates have sampling error."""

import streamlit as st

from pages.components import controls
from pages.components.controls import Slot
from pages.components.methods.common import Panel, whole_error_scale
from pages.components.methods.joint import terms_in_use, uncertainty_boxes
from sae_core.families import Model
from sae_core.families.joint import first_settings
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.preparing.other_surveys import Surveyed
from sae_core.study.study import Study


def start_noisy(study: Study) -> Model | None:
    if len(first_settings.outcome_columns(study.areas, over_years=False)) < 2:
        return None
    return YbarraLohr(first_settings.first_noisy(study.areas, study.covariates))


def noisy_more(study: Study, model: Slot) -> None:
    def write(old: tuple[Surveyed, ...], columns: tuple[str, ...]) -> tuple[Surveyed, ...]:
        known = {each.column: each for each in old}
        return tuple(
            known.get(name) or Surveyed(name, first_settings.guess_uncertainty(study.areas, name)) for name in columns
        )

    slot = model / "noisy"
    controls.multiselect(
        "Covariates that have sampling error",
        slot.view("columns", lambda noisy: tuple(each.column for each in noisy), write),
        [term.column for term in terms_in_use(study, model) if term.column in study.columns.numeric],
        "Those of the regression's covariates that come from another survey. The rest are taken as exact.",
        placeholder="Choose among the regression's covariates",
        select_all=False,
    )
    for position in range(len(slot.value)):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            uncertainty_boxes(study, slot / position)


_NEEDS = "This model needs a covariate from another survey, with a column for its uncertainty."
PANEL = Panel(start_noisy, whole_error_scale, noisy_more, _NEEDS)
