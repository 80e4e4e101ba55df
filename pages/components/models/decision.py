"""The last step: what a switch would change, and the chosen model on record with the reason."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, focus, frame, session, show, views
from pages.components.models import steps
from pages.components.questions import funding_controls
from sae_core.charts.models import movers_chart
from sae_core.common.display import Format
from sae_core.evaluation.advice.comparison import advised
from sae_core.evaluation.advice.decision import (
    ORDERS,
    Switch,
    decide,
    decision_sentence,
    decision_sheet,
    moves_sheet,
    staleness,
    switch_finding,
    winners_finding,
    winners_sheet,
)
from sae_core.evaluation.questions.money import currency_format, population_note
from sae_core.evaluation.units import amount_format
from sae_core.pipeline.run import run_study
from sae_core.study.specifications import BEST
from sae_core.study.study import Study

_MONEY = "Money"


def _switching(study: Study, advised: str | None) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        old = views.pick(
            "From", study.choices, f"switch-from-{study.choice}", "The model that you would leave.", study.choice
        )
        others = sorted((name for name in study.choices if name != old), key=lambda name: name == BEST)
        new = views.pick("To", others, "switch-to", "The model that you would move to.", advised)
        order = views.segments("Measured in", [*ORDERS, _MONEY], "switch-order", "How to say which areas move most.")
    quick = study.change(bootstrap=None)
    switch = Switch(focus.narrow(run_study(quick, old)), run_study(quick, new))
    amounts = amount_format(study, switch.old)
    if order == _MONEY:
        _money(study, switch, currency_format(amounts))
        return
    show.paragraph(switch_finding(switch, amounts))
    if not switch.moves()["Change"].any():
        return
    sheet, column = moves_sheet(switch, amounts, order), ORDERS[order]
    show.chart(movers_chart(sheet.frame, column, sheet.formats[column], column), "Areas that move most", areas=True)
    show.sheet(sheet)


def _money(study: Study, switch: Switch, currency: Format) -> None:
    money = switch.money(funding_controls(study))
    show.aside(population_note(switch.old))
    show.paragraph(winners_finding(money, currency, switch.old.focus is not None))
    sheet = winners_sheet(money, currency)
    show.chart(
        movers_chart(sheet.frame, "Change", currency.change, "Money gained or lost"),
        "Who gains and who loses",
        areas=True,
    )
    show.sheet(sheet)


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
            _switching(study, advised(study))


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
