"""Tables 1 and 2 of the paper, live: model variance by group and regression."""

from dataclasses import replace

import streamlit as st

from pages.components import controls, remedies, show, views
from sae_core.charts.models import model_variance_chart
from sae_core.common.notices import InputError, merged, name_some
from sae_core.evaluation.checks.remedy import in_use
from sae_core.evaluation.fits import QUANTITIES, Fits, group_sheets, size_sheet, summary_sheet
from sae_core.evaluation.units import format_of
from sae_core.explaining.registry import by_model
from sae_core.pipeline.notices import zero_variance_meaning
from sae_core.study.specifications import BEST
from sae_core.study.study import Study


def faults(study: Study, fits: Fits) -> None:
    for name, error in fits.failed.items():
        remedies.explain(error, f"“{name}” cannot be fitted. ")
    found = [notice for fit in fits.fitted.values() for notice in fit.notices if notice.severity == "warning"]
    show.notices(merged(found), "fits")
    zero_variance(study, fits)


def draw(study: Study, fits: Fits) -> None:
    for alike in fits.comparable_sets(study)[:1]:
        in_use = [each.name for each in study.pool] if study.choice == BEST else [study.choice]
        if chart := model_variance_chart(alike, in_use):
            show.chart(chart, "Model variance")
    sheets = by_model(study, fits, lambda alike: [summary_sheet(study, alike)])
    for position, sheet in enumerate(sheets):
        show.sheet(sheet, titled=len(sheets) > 1, key=f"summary-{position}")
    faults(study, fits)
    _by_size(study, fits)
    if len(fits.groups) > 1:
        quantity = views.segments(
            "By group", QUANTITIES, "quantity", "Each group is fitted apart, as in Tables 1 and 2 of the 1979 paper."
        )
        for position, sheet in enumerate(by_model(study, fits, lambda alike: group_sheets(study, alike, quantity))):
            show.sheet(sheet, titled=True, key=f"groups-{position}")


def _by_size(study: Study, fits: Fits) -> None:
    """Of the specification in use, or the heaviest in an average."""
    try:
        name = in_use(study).name
    except InputError:  # which the top of the page explains
        return
    if name in fits.fitted and (sheet := size_sheet(study.areas, fits.fitted[name], format_of(study, 0))):
        show.sheet(replace(sheet, title=f"{sheet.title}, in “{name}”"), titled=True, key="by-size")


def zero_variance(study: Study, fits: Fits) -> None:
    meanings: dict[str, list[str]] = {}
    for name, fit in fits.fitted.items():
        if (zero := fit.gather("model_variance") == 0).any():
            meanings.setdefault(
                zero_variance_meaning(fit.gather("weight")[zero & (fit.observed.variance > 0)]), []
            ).append(f"“{name}”")
    if not meanings:
        return
    for meaning, names in meanings.items():
        show.message("info", f"Where A* is 0, in {name_some(names, 3)}: {meaning}")
    if study.model.basic:
        with st.container(horizontal=True):
            for method, label, help in (
                ("li-lahiri", "Use Li-Lahiri", "Keeps A* well above 0, which widens the intervals."),
                ("yoshimori-lahiri", "Use Yoshimori-Lahiri", "Keeps A* just above 0, and otherwise close to REML."),
            ):
                st.button(label, help=help, on_click=(controls.STUDY / "model" / "method").set, args=(method,))
