"""Each family of models on the Models page: how it starts, its settings, and what it adds under Details."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.families import basic, bayes, rates
from pages.components.families.borrowing import details, settings
from sae_core.study.families import Model
from sae_core.study.families.bayes import HierarchicalBayes
from sae_core.study.families.borrowing.base import Joint
from sae_core.study.families.borrowing.guessing import carried_over
from sae_core.study.families.borrowing.noisy import YbarraLohr
from sae_core.study.families.borrowing.outcomes import Multivariate, MultivariateBayes
from sae_core.study.families.borrowing.spatial import Spatial
from sae_core.study.families.borrowing.years import RaoYu, TimeSeries, YearsPanel
from sae_core.study.families.counts import Counts
from sae_core.study.families.fay_herriot import FayHerriot, JamesStein, PowerVariance
from sae_core.study.families.given import Given
from sae_core.study.families.saipe import Saipe
from sae_core.study.families.scaled import ScaledFamily
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


@dataclass(frozen=True)
class Panel:
    start: Callable[[Study], Model | None]  # its first settings, or None if it does not suit the data
    settings: Callable[[Study, Slot], None]  # short controls, in a row beside the choice of model
    more_settings: Callable[[Study, Slot], None] | None = None  # whatever needs the page's width, below that row
    details: Callable[[Study, Result, SpecificationFit], None] | None = None


PANELS: dict[type[Model], Panel] = {
    FayHerriot: Panel(lambda _: FayHerriot(), basic.fay_herriot_settings),
    HierarchicalBayes: Panel(lambda _: HierarchicalBayes(), bayes.settings, details=bayes.details),
    Saipe: Panel(lambda _: Saipe(), rates.saipe_settings, details=rates.saipe_details),
    Counts: Panel(rates.start_counts, rates.counts_settings, details=rates.counts_details),
    Multivariate: Panel(
        settings.start_joint(Multivariate), settings.multivariate, settings.multivariate_more, details.multivariate
    ),
    MultivariateBayes: Panel(
        settings.start_joint(MultivariateBayes),
        settings.multivariate_bayes,
        settings.multivariate_bayes_more,
        details.multivariate_bayes,
    ),
    YearsPanel: Panel(lambda _: YearsPanel(), settings.likelihood, settings.years_more, details.years),
    RaoYu: Panel(lambda _: RaoYu(), settings.rao_yu, settings.years_more, details.years),
    TimeSeries: Panel(lambda _: TimeSeries(), settings.time_series, settings.time_series_more, details.years),
    Spatial: Panel(settings.start_spatial, settings.likelihood, settings.spatial_more, details.neighbours),
    YbarraLohr: Panel(settings.start_noisy, settings.scale, settings.noisy_more, details.noisy_covariates),
    JamesStein: Panel(lambda _: JamesStein(), basic.james_stein_settings),
    PowerVariance: Panel(lambda _: PowerVariance(), basic.scale_settings, details=basic.power_variance_details),
    Given: Panel(lambda study: next(map(Given, study.columns.numeric), None), basic.given_settings),
}


def model_editor(study: Study, slot: Slot, regressions_only: bool = False) -> None:
    """Choose the family of the model at `slot`, among those that suit the data, and its settings."""
    starts = {family.title: model for family, panel in PANELS.items() if (model := panel.start(study))}
    offered = [
        title
        for title, model in starts.items()
        if not model.unsuitable(study.areas) and not (regressions_only and model.final)
    ]

    def switch(old: Model, title: str) -> Model:
        new = starts[title]
        if isinstance(old, Joint) and isinstance(new, Joint):
            new = new.change(**carried_over(study.areas, old, new))
        if isinstance(old, ScaledFamily) and isinstance(new, ScaledFamily):
            return new.change(scale=old.scale, back_transform=old.back_transform)
        return new

    panel = PANELS[type(slot.value)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "Model",
            slot.view("family", lambda model: model.title, switch),
            offered,
            "Only the models that suit your data are offered. Those of several years need a column for each year, "
            "such as income_2019 and income_2020, or a long table spread by year under Data, Files.",
            width=270,
        )
        panel.settings(study, slot)
    if reason := slot.value.unsuitable(study.areas):
        show.message("warning", reason)
    if panel.more_settings:
        panel.more_settings(study, slot)
