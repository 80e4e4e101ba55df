"""The specifications side by side under one piece of advice, and closer looks at them."""

from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import focus, frame, session, show, views
from pages.components.methods.anchored import anchor_button
from pages.components.methods.years import YEAR_CORRELATION_HELP
from pages.components.models import cards, specifications, steps
from sae_core.charts.models import comparison_chart, profile_chart
from sae_core.common.notices import InputError
from sae_core.evaluation.advice.comparison import Comparison, compare
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.evaluation.fits import Fits, coefficient_sheet, terms_sheet
from sae_core.explaining.base import CloseUp, Explanation
from sae_core.explaining.registry import description_of, explain_model, explain_source, fitted_names
from sae_core.families.base import Lender
from sae_core.models.years.series import LARGEST_ERROR_CORRELATION
from sae_core.pipeline.groups import group_areas
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

_MOST_GROUPS_ACROSS = 8
_EVERY_GROUP = "All groups"


def coefficients(study: Study, fits: Fits) -> None:
    group = fits.groups[0]
    if len(fits.groups) > 1:
        group = views.pick("Group", fits.groups, "coefficient-group", "Each group has its own coefficients.", width=300)
    columns = fits.in_group(fits.groups.index(group))
    show.sheet(coefficient_sheet(columns))
    if 1 < len(fits.groups) <= _MOST_GROUPS_ACROSS and (fit := fits.fitted.get(study.choice)):
        show.sheet(
            coefficient_sheet({each.group.label: each for each in fit.groups}, f"“{study.choice}” in every group"),
            titled=True,
        )
    if len((tests := terms_sheet(columns)).frame):
        show.sheet(tests, titled=True)


def details(study: Study, result: Result) -> None:
    names = fitted_names(result)
    name = next(iter(names), None)
    if len(names) > 1:
        name = st.selectbox("Regression", names, help="The model in use draws on each of these.", width=380)
    explanation = explain_source(study, result) if result.model.final else explain_model(study, result, name)
    notices = result.fits[name].notices if name else ()
    if explanation.finding:
        st.markdown(f"**{show.plain(explanation.finding)}**")
    model, parts = (result.fits[name].model, result.fits[name].parts) if name else (result.model, None)
    show.aside(f"{description_of(model, parts)}. {explanation.remark}")
    show.notices([notice for notice in notices if notice.severity == "warning"], "details")
    close = _close_up(explanation.close_up) if explanation.close_up else Explanation()
    pictures, sheets = [*close.pictures, *explanation.pictures], [*close.sheets, *explanation.sheets]
    across = 2 if len(pictures) > 1 else 1
    for start in range(0, len(pictures), across):
        for column, picture in zip(st.columns(across), pictures[start:], strict=False):
            with column:
                show.chart(picture.figure, picture.name, picture.note, areas=picture.of_areas)
    for sheet in sheets:
        show.sheet(focus.listing(sheet), titled=True)
    show.notices([notice for notice in notices if notice.severity != "warning"], "details-notes")


def _close_up(close_up: CloseUp) -> Explanation:
    options = close_up.options
    if len(options) == 1:
        return close_up.explain(*options)
    key = f"details-{close_up.label}"
    return close_up.explain(
        views.pick(close_up.label, list(options), key, close_up.help, format_func=options.get, width=300)
    )


def _box(label: str, lowest: float, help: str, between: Lender) -> None:
    def enter() -> None:
        if (value := st.session_state.pop(label)) is not None:
            session.change(lambda study: study.with_correlation(between, value))
            session.tell("success", f"{label}: {value:g}. Change it in each model's settings.")

    highest = LARGEST_ERROR_CORRELATION
    st.number_input(label, lowest, highest, None, 0.05, "%g", label, help, enter, placeholder="Not stated", width=330)


def ask(study: Study) -> None:
    outcomes, years = (any(each in model.unstated for model in study.models) for each in ("outcomes", "years"))
    if not (outcomes or years):
        return
    with st.container(horizontal=True):
        if outcomes:
            help = "Of their sampling errors, for every pair that has none. 0 if they come from separate samples."
            _box("Sampling correlation between outcomes", -0.95, help, "outcomes")
        if years:
            _box("Sampling correlation between years", 0.0, YEAR_CORRELATION_HELP, "years")


def draw(study: Study, fits: Fits, headline: DeltaGenerator) -> None:
    whole: Comparison | None = None
    with suppress(InputError):  # the headline says why
        whole = compare(study)
    steps.advise(study, headline)
    with st.container(key="presented-cards"):
        cards.draw(study, fits, whole, specifications.edit)
        ask(study)
    anchor_button(study)
    if whole or len(study.specifications) > 1:
        _scores(study)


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
