"""The last step: where the choice matters, and the chosen model on record with the reason."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, focus, frame, session, show, views
from pages.components.questions import funding_controls
from sae_core.charts.models import stakes_chart, stakes_map
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import InputError, name_some
from sae_core.evaluation.advice.comparison import advice
from sae_core.evaluation.advice.decision import decide, decision_sentence, decision_sheet, staleness, standing_decision
from sae_core.evaluation.advice.stakes import Stakes, contenders, money_at_stake, stakes_finding, stakes_sheet
from sae_core.evaluation.questions.money import direction_note, funding_of
from sae_core.evaluation.units import amount_format, plain_name
from sae_core.pipeline.run import run_study
from sae_core.study.procedure import Decision, Funding
from sae_core.study.study import Study


def _stakes(study: Study, headline: DeltaGenerator | None) -> None:
    """`headline` is where its finding goes, if not above its pictures."""
    evidence, usual = st.container(), contenders(study)
    with (box := st.expander("Candidates and budget", key="stakes-open", on_change="rerun")):
        help = "At first: the model in use, the one that we recommend, and those that could score as well."
        names = views.pick_some("Candidates", study.choices, usual, "candidates-decided", help)
        if box.open:
            funding_controls(study)
    if len(names) < 2:
        raise InputError("It takes two candidates to differ.", advice="Pick them under “Candidates and budget”.")
    result, quick = run_study(study), study.change(bootstrap=None)
    stakes = Stakes(focus.narrow(result), {name: run_study(quick, name) for name in names})
    amounts, listed = amount_format(study, result), name_some([f"“{plain_name(name)}”" for name in names])
    funding: Funding | None
    try:
        funding = funding_of(study)
        money = f"{money_at_stake(stakes, funding, amounts)} {direction_note(study)}"
    except InputError as error:
        funding, money = None, error.for_reader
    with headline or evidence:
        (show.finding if headline else show.heading)(stakes_finding(stakes, amounts))
    with evidence:
        show.aside(f"Candidates: {listed}. {money} Change these below the list.")
        if len((sheet := stakes_sheet(stakes, amounts, funding)).frame):
            _evidence(stakes, sheet, amounts)


def _evidence(stakes: Stakes, sheet: Sheet, amounts: Format) -> None:
    if shapes := stakes.result.areas.geography.map if np.isfinite(stakes.result.final.rmse).any() else None:
        chart, note = stakes_map(stakes, shapes), "How far apart the candidates are."
    else:
        chart, note = stakes_chart(stakes, amounts), "The widest gaps, over the 95% intervals of the model in use."
    show.chart(chart, "Where the choice matters", note, areas=True)
    show.sheet(sheet)


def status(study: Study) -> None:
    if stale := staleness(study):
        show.message("warning", stale)


def draw(study: Study, headline: DeltaGenerator) -> None:
    decided = standing_decision(study)
    if study.decision:
        _recorded(study.decision, headline if decided else None)
    if len(study.choices) > 1:
        with frame.guard():
            _stakes(study, None if decided else headline)
    elif not decided:
        with headline:
            show.finding(f"“{plain_name(study.choice)}” is the only candidate. Record it, with your reason.")
    with st.container(border=True):
        _record(study)


def _recorded(decision: Decision, headline: DeltaGenerator | None) -> None:
    with headline or st.container():
        (show.finding if headline else show.paragraph)(decision_sentence(decision))
    st.text(f"Reason: {decision.reason}")
    with st.expander("The comparison as it stood"):
        show.sheet(decision_sheet(decision))


def _record(study: Study) -> None:
    decision = study.decision
    show.paragraph(" ".join(advice(study)) if len(study.choices) > 1 else "The decision goes into the report.")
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
