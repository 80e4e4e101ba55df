"""Every family's controls, and the choice among the families."""

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.methods import anchored, multivariate, spatial, ybarra_lohr, years
from pages.components.methods.common import Panel, scale_settings
from pages.components.methods.joint import carried_over
from sae_core.common.notices import counted
from sae_core.explaining.counts import COUNT_METHOD_NAMES
from sae_core.explaining.fay_herriot import METHOD_NAMES
from sae_core.explaining.registry import EXPLAINERS, title_of
from sae_core.families import Model
from sae_core.families.anchored import Anchored
from sae_core.families.base import Family
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.families.james_stein import JamesStein
from sae_core.families.joint.base import Joint
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.power_variance import PowerVariance
from sae_core.families.saipe import Saipe
from sae_core.families.scaled import ScaledFamily
from sae_core.families.spatial import Spatial
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel
from sae_core.study.study import Study

_BAYES = Panel(lambda _: HierarchicalBayes(), scale_settings)
_POWER = Panel(lambda _: PowerVariance(), scale_settings)


def counts_settings(study: Study, model: Slot) -> None:
    suitable = {name: label for name, label in COUNT_METHOD_NAMES.items() if not Counts(name).unsuitable(study.areas)}
    controls.select(
        "Method",
        model / "method",
        suitable,
        "The Bayesian ones average over how much the rates vary. Empirical Bayes estimates that once, and widens its "
        "intervals to allow for it.",
        width=290,
    )


_COUNTS = Panel(lambda _: Counts(), counts_settings)


def fay_herriot_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Estimate A by",
        model / "method",
        METHOD_NAMES,
        "REML is the usual choice today, and the moment equation was the paper's. The adjusted likelihoods never "
        "give A* = 0.",
        width=230,
    )
    scale_settings(study, model)


_BASIC = Panel(lambda _: FayHerriot(), fay_herriot_settings)


def james_stein_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Variances",
        model / "proportional",
        {False: "Equal", True: "Proportional"},
        "Either way every area is shrunk by the same amount. These are baselines.",
        width=180,
    )
    scale_settings(study, model)


_JAMES_STEIN = Panel(lambda _: JamesStein(), james_stein_settings)


def saipe_settings(study: Study, model: Slot) -> None:
    controls.number(
        "Cycles",
        model / "cycles",
        "Each refits with variances taken at the last regression's rates. The Census Bureau used 6.",
        whole=True,
        min_value=1,
        max_value=50,
        width=150,
    )


_SAIPE = Panel(lambda _: Saipe(), saipe_settings)


def given_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Estimates",
        model / "column",
        study.columns.numeric,
        "Taken as they are: no limit, benchmark or update.",
        width=240,
    )
    controls.select(
        "Their errors",
        model / "rmse",
        study.columns.numeric,
        "A column of root mean squared errors, if there is one.",
        optional=True,
        width=240,
    )


_NEEDS = "This needs a numeric column of estimates made elsewhere."
_GIVEN = Panel(lambda study: next(map(Given, study.columns.numeric), None), given_settings, needs=_NEEDS)


PANELS: dict[type[Model], Panel] = {
    FayHerriot: _BASIC,
    HierarchicalBayes: _BAYES,
    Saipe: _SAIPE,
    Counts: _COUNTS,
    Multivariate: multivariate.PANEL,
    MultivariateBayes: multivariate.BAYES_PANEL,
    YearsPanel: years.PANEL,
    RaoYu: years.RAO_YU_PANEL,
    TimeSeries: years.TIME_SERIES_PANEL,
    Anchored: anchored.PANEL,
    Spatial: spatial.PANEL,
    YbarraLohr: ybarra_lohr.PANEL,
    JamesStein: _JAMES_STEIN,
    PowerVariance: _POWER,
    Given: _GIVEN,
}


def _offers(study: Study, regressions_only: bool) -> tuple[dict[str, Model], dict[str, list[str]]]:
    """The first settings of each family that can run on these data, by title; and the other titles, by reason."""
    starts: dict[str, Model] = {}
    others: dict[str, list[str]] = {}
    for family, panel in PANELS.items():
        title, model = EXPLAINERS[family].title, panel.start(study)
        reason = model.unsuitable(study.areas) if model else panel.needs
        if model and model.final and regressions_only:
            reason = "This is no regression. Give a specification a model of its own to use it."
        if model and not reason:
            starts[title] = model
        else:
            others.setdefault(reason or "It does not suit these data.", []).append(title)
    return starts, others


def _not_offered(others: dict[str, list[str]]) -> None:
    if count := sum(map(len, others.values())):
        with st.popover(f"Why not {counted(count, 'other model')}?", type="tertiary"):
            for reason, titles in others.items():
                st.markdown(f"**{show.plain('; '.join(titles))}**  \n{show.plain(reason)}")


def model_editor(study: Study, slot: Slot, regressions_only: bool = False) -> None:
    """Choose the family of the model at `slot`, among those that suit the data, and its settings."""
    starts, others = _offers(study, regressions_only)

    def switch(old: Model, title: str) -> Family:
        new: Family = starts[title]
        if isinstance(old, Joint) and isinstance(new, Joint):
            new = carried_over(study.areas, old, new)
        if isinstance(old, ScaledFamily) and isinstance(new, ScaledFamily):
            return new.change(scale=old.scale, back_transform=old.back_transform)
        return new

    panel = PANELS[type(slot.value)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "Model",
            slot.view("family", title_of, switch),
            list(starts),
            "Only the models that can run on your data are offered.",
            width=270,
        )
        panel.settings(study, slot)
        _not_offered(others)
    if reason := slot.value.unsuitable(study.areas):
        show.message("warning", reason)
    if panel.more_settings:
        panel.more_settings(study, slot)
