"""What every page starts with: its heading, the study in view, and a net that no traceback gets through."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from html import escape

import streamlit as st

from pages.components import focus, internals, remedies, session, show
from sae_core.common.notices import InputError
from sae_core.common.progress import listening
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.evaluation.units import plain_name
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_log = logging.getLogger("smallplaces")


class MissingStepError(Exception):
    """The page can show nothing until something is done on another."""

    def __init__(self, message: str, page: str, label: str) -> None:
        super().__init__(message)
        self.page, self.label = page, label


@contextmanager
def guard() -> Iterator[None]:
    """Turn a failure inside into a message, and go on with the rest of the page."""
    try:
        yield
    except MissingStepError as step:
        show.message("info", step)
        st.page_link(f"pages/{step.page}.py", label=step.label, icon=":material/arrow_forward:")
    except InputError as error:
        remedies.explain(error)
    except Exception:
        _log.exception("Unexpected failure")
        show.message(
            "error",
            "Something went wrong that is our fault, not yours. Your study is safe: Undo takes back the last change. "
            "The details are in the terminal.",
        )


@contextmanager
def page(title: str, question: str) -> Iterator[None]:
    if not internals.stay_offline():
        show.message("error", internals.NOT_OFFLINE)
        st.stop()
    internals.enter_through_app()
    st.set_page_config(page_title=f"{title} · Small Places")
    state = session.current()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        st.title(title, anchor=False, width="content")
        byline = st.empty()
    with st.container():  # always there, so that what follows keeps its place from run to run
        while state.messages:
            show.message(*state.messages.pop(0))
        bar = st.empty()

    def progress(fraction: float, task: str) -> None:
        bar.progress(min(max(fraction, 0.0), 1.0), task)

    with listening(progress), guard():  # the heading may run a census update, which can be slow
        study = state.study
        in_view = f"{study.heading} · {plain_name(study.choice)}" if study and title != "Start" else ""
        byline.html(
            '<p class="aside" style="display: flex; flex-wrap: wrap; gap: 0 2rem; justify-content: space-between; '
            f'padding-bottom: 0.1rem"><span>{escape(question)}</span><span>{escape(in_view)}</span></p>'
        )
    with listening(progress), nullcontext() if title == "Start" else focus.banner(), guard():
        yield
    bar.empty()


def open_study() -> Study:
    """The session's study, once its roles are confirmed."""
    study = session.current().study
    if study is None:
        raise MissingStepError("There is no study yet. Open an example or upload your data.", "start", "Go to Start")
    if not study.roles_confirmed:
        raise MissingStepError("The columns' roles are still guesses. Confirm them first.", "data", "Go to Data")
    return study


def results() -> tuple[Study, Result]:
    study = open_study()
    with st.spinner("Fitting"):
        return study, run_study(study)


def warnings(result: Result, key: str) -> None:
    found = [notice for notice in result.notices if notice.severity == "warning"]
    if box := show.folded_notices(found, "these estimates", key):
        with box:
            remedies.offer(remedies_of(session.study(), *found), key)
