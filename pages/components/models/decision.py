"""The last step: what a switch would change, and the chosen model on record with the reason."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, frame, session, show, views
from pages.components.models import steps, switching
from sae_core.evaluation.comparison import advised
from sae_core.evaluation.decision import decide, decision_sentence, decision_sheet, staleness
from sae_core.study.study import Study


def status(study: Study) -> None:
    if stale := staleness(study):
        show.message("warning", stale)


def draw(study: Study, headline: DeltaGenerator) -> None:
    steps.advise(study, headline)
    with st.container(border=True):
        _record(study)
    if len(study.choices) > 1:
        show.heading("What a switch would change")
        with frame.guard():
            switching.draw(study, advised(study))


def _record(study: Study) -> None:
    decision = study.decision
    if decision:
        if not staleness(study):
            show.message("success", decision_sentence(decision))
        else:
            show.paragraph(decision_sentence(decision))
        st.text(f"Reason: {decision.reason}")
        with st.expander("The comparison as it stood"):
            show.sheet(decision_sheet(decision))
    key = f"decision-{study.choice}"

    def record() -> None:
        session.change(lambda now: decide(now, st.session_state[key], st.session_state["decision-reason"]))

    left, right = st.columns([2, 3])
    with right:
        st.text_area(
            "Reason",
            key="decision-reason",
            persist_state="session",
            placeholder="What the meeting weighed, and who was there",
            help="It goes into the study file and the report.",
        )
    with left:
        views.pick("Chosen model", study.choices, key, "It becomes the model in use.", study.choice)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(
                "Record the decision again" if decision else "Record the decision",
                type="primary",
                on_click=record,
                help="The comparison is kept with it, as it stands now.",
            )
            if decision:
                controls.action(
                    "Withdraw the decision",
                    lambda now: now.change(decision=None),
                    "Undo brings it back.",
                    type="tertiary",
                )
