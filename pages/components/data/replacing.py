"""Putting a new file in the place of an old one. Nothing changes until the whole study runs on it."""

from dataclasses import dataclass, field

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, focus, frame, session, show
from sae_core.charts.data import changes_chart
from sae_core.common.notices import InputError
from sae_core.evaluation import year_on_year
from sae_core.evaluation.units import amount_format
from sae_core.evaluation.year_on_year import next_round
from sae_core.reading.table import Table
from sae_core.study.replacing import Missing, MissingColumnsError, read_like
from sae_core.study.study import Study

TAB = "Since last round"
_PENDING, _WITHOUT = "replacing", ""


def changes(study: Study, headline: DeltaGenerator) -> None:
    assert study.last_round
    _, whole = frame.results()
    result, amounts = whole.narrowed(focus.rows()), amount_format(study, whole)
    changes = year_on_year.changes_since(study.last_round, whole)
    with headline:
        show.finding(year_on_year.changes_finding(changes, amounts, result.shown))
    if chart := changes_chart(changes, result, amounts):
        show.chart(chart, "Then and now", areas=True)
    show.notices([each for each in year_on_year.changes_notices(changes, whole) if not each.areas], "round")
    for sheet in (
        year_on_year.moves_sheet(changes, amounts, result.shown),
        year_on_year.turnover_sheet(changes, whole, amounts),
        year_on_year.parameters_sheet(changes),
    ):
        if len(sheet.frame):
            show.sheet(sheet, titled=True)
    if not (changes.new.any() or len(changes.gone)):
        show.aside("No area is new, and none is gone.")
    help = "The study file then no longer holds its estimates. Undo brings them back."
    controls.action("Forget the last round", lambda study: study.change(last_round=None), help)


@dataclass
class _Pending:
    old: Table
    new: Table
    asked: dict[str, Missing] = field(default_factory=dict)
    problem: str = ""
    can_force: bool = False


def draw(study: Study, table: Table) -> None:
    pending: _Pending | None = st.session_state.get(_PENDING)
    if pending and pending.old == table:
        _questions(pending)
        return
    if fold := show.fold("Replace this file", key=table.name):
        with fold:
            controls.upload(
                "The new file, such as next year's",
                f"replace-{study.tables.index(table)}",
                lambda data, name: _receive(table, data, name),
                "Roles, specifications and the procedure stay. You are then shown what has changed.",
            )


def _receive(old: Table, data: bytes, name: str) -> None:
    try:
        st.session_state[_PENDING] = pending = _Pending(old, read_like(old, data, name))
    except InputError as error:
        session.tell("error", f"{name} could not be read, and nothing was changed. {error}")
    else:
        _attempt(pending)


def _key(pending: _Pending, column: str) -> str:
    return f"replace-{pending.new.digest[:12]}-{column}"


def _attempt(pending: _Pending, must_run: bool = True) -> None:
    picked = {column: st.session_state.get(_key(pending, column)) for column in pending.asked}
    answers = {column: new or None for column, new in picked.items() if new is not None}
    pending.problem, pending.can_force = "", False
    try:
        new, notices = next_round(session.study(), pending.old.name, pending.new, answers, must_run)
    except MissingColumnsError as error:
        pending.problem = str(error) if all(each.column in pending.asked for each in error.missing) else ""
        pending.asked |= {each.column: each for each in error.missing}
    except InputError as error:
        pending.problem, pending.can_force = str(error), must_run and error.code != "needed-column"
    else:
        del st.session_state[_PENDING]
        if new != session.study():
            session.change(lambda _: new)
            session.tell("success", f"{pending.new.name} has replaced {pending.old.name}. Undo brings it back.")
            session.go("data", TAB if must_run and new.last_round else "Columns")
        for notice in notices:
            session.tell(notice.severity, str(notice))


def _questions(pending: _Pending) -> None:
    if pending.problem:
        show.message("error", f"{pending.new.name} has not replaced this file. {pending.problem}")
    else:
        show.message("info", f"{pending.new.name} lacks some of what the study uses. What takes its place?")
    with st.container(horizontal=True):
        for column, missing in pending.asked.items():
            options = [*missing.options, _WITHOUT]
            st.selectbox(
                show.plain(f"“{column}” is now"),
                options,
                options.index(missing.guess) if missing.guess else None,
                format_func=lambda name: name or "Gone: do without it",
                key=_key(pending, column),
                help="A covariate can be left out. The id, the estimate and its uncertainty cannot.",
                width=280,
            )
    with st.container(horizontal=True):
        if pending.asked:
            help = "Only if the study then runs."
            st.button("Replace the file", on_click=_attempt, args=(pending,), type="primary", help=help)
        if pending.can_force:
            help = "The study gives no estimates until that is settled. Undo brings the old file back."
            st.button("Replace it, and let me settle that", on_click=_attempt, args=(pending, False), help=help)
        st.button("Keep the old file", on_click=st.session_state.pop, args=(_PENDING,), help="Nothing changes.")
