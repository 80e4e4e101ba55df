"""The second step: the specifications side by side under one piece of advice, and closer looks at them."""

from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import frame, show, views
from pages.components.methods.anchored import anchor_button
from pages.components.models import cards, coefficients, correlations, details, overview, steps
from sae_core.charts.models import comparison_chart, profile_chart
from sae_core.evaluation.comparison import Comparison, compare, comparison_sheet
from sae_core.evaluation.fits import Fits
from sae_core.notices import InputError
from sae_core.pipeline.groups import group_areas
from sae_core.pipeline.run import run_study
from sae_core.study.study import Study

_EVERY_GROUP = "All groups"


def draw(study: Study, fits: Fits, headline: DeltaGenerator) -> None:
    whole: Comparison | None = None
    with suppress(InputError):  # the headline says why
        whole = compare(study)
    steps.advise(study, headline)
    with st.container(key="presented-cards"):
        cards.draw(study, fits, whole)
        correlations.ask(study)
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        view = steps.open_view(steps.COMPARE, "Fit" if fits.fitted and len(study.choices) == 1 else "Scores")
        anchor_button(study)
    match view:
        case "Scores":
            _scores(study)
        case "Fit":
            overview.draw(study, fits)
        case "Coefficients":
            coefficients.draw(study, fits)
        case "Details":
            details.draw(study, run_study(study))


def _scores(study: Study) -> None:
    picture, choices = st.container(), st.container(horizontal=True, vertical_alignment="bottom")
    names = [each.name for each in study.specifications]
    labels = [group.label for group in group_areas(study.areas, study.grouping).modelled]
    with choices:
        chosen = views.pick_some(
            "Score only", names, names, "compared", "The fewer you score, the more areas they share.", placeholder="All"
        )
        group = _EVERY_GROUP
        if len(labels) > 1:
            group = views.pick("In", [_EVERY_GROUP, *labels], "compared-group", "Each group has its own A*.", width=240)
    with picture, frame.guard():
        some = tuple(name for name in names if name in chosen or not chosen)
        comparison = compare(study, some, None if group == _EVERY_GROUP else labels.index(group))
        if len(some) < len(names) or group != _EVERY_GROUP:
            show.aside("These scores are for the part chosen below. The advice and the cards are for the whole study.")
        if chart := comparison_chart(comparison):
            show.chart(
                chart,
                "Predictive scores",
                "Each area is predicted without its own figure. A bar that reaches the dotted line could trail by "
                "chance.",
            )
        show.sheet(comparison_sheet(comparison))
        if chart := profile_chart(comparison):
            with (box := st.expander("The likelihood profile of A", key="profile-open", on_change="rerun")):
                if box.open:
                    show.chart(chart, "Likelihood profiles", "The wider a curve, the less the data say about A.")
