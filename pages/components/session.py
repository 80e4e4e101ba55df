"""This browser session's study, its undo history, and what to tell the user next."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import streamlit as st

from sae_core.common.notices import InputError
from sae_core.evaluation.focus import Pick
from sae_core.saving.folder import StudyFolder, Ticket
from sae_core.study.study import Study

UNDO_STEPS = 50
Tone = Literal["success", "info", "warning", "error"]


@dataclass(frozen=True)
class Kept:
    """A study as it was last written to the private folder, or read from it."""

    study: Study
    folder: StudyFolder
    ticket: Ticket
    borrowed: bool = False  # from another window, so a change is saved as a copy


@dataclass
class Session:
    study: Study | None = None
    history: list[Study] = field(default_factory=list)
    example: str | None = None  # the example's key, for as long as the study is that example unchanged
    kept: Kept | None = None
    set_aside: list[Study] = field(default_factory=list)  # unsaved studies that others took the place of
    link: dict[str, str] = field(default_factory=dict)  # what the address said, as last seen
    seen: float = 0.0  # when a page was last drawn, by the monotonic clock
    messages: list[tuple[Tone, str]] = field(default_factory=list)
    destination: str | None = None
    area: str | None = None  # whose story the Areas page tells
    focus: tuple[Pick, ...] = ()
    focus_note: str = ""  # in this run, how the page in view follows the focus
    tour: int | None = None  # the step of the guided tour
    shown_errors: set[str] = field(default_factory=set)  # in this run, so that none is shown twice

    @property
    def unsaved(self) -> bool:
        """Whether the open study is nowhere but here, as the disk stands at this moment."""
        kept = self.kept
        on_disk = kept is not None and kept.study is self.study and kept.folder.holds(kept.ticket)
        return self.study is not None and self.example is None and not on_disk


def current() -> Session:
    session: Session = st.session_state.setdefault("session", Session())
    return session


def study() -> Study:
    open_study = current().study
    assert open_study is not None
    return open_study


def start(new: Study, page: str | None = None, example: str | None = None, kept: Kept | None = None) -> None:
    """Open another study. The one before stays among the recent studies, whether or not it is saved."""
    session = current()
    if session.study and session.unsaved and session.study != new:
        session.set_aside.append(session.study)
        tell("info", f"“{session.study.title}” is not saved. It stays on Start until this tab is refreshed or closed.")
    session.set_aside = [each for each in session.set_aside if each != new]
    session.study, session.example, session.kept, session.history = new, example, kept, []
    for key in [key for key in st.session_state if re.search(r"-tab(?:-last)?$", str(key))]:
        del st.session_state[key]  # each page opens where it suits this study
    session.area, session.tour, session.destination, session.focus = None, None, page, ()


def change(how: Callable[[Study], Study]) -> None:
    """Apply a change. One that is refused leaves the study as it was, and says why."""
    session, before = current(), study()
    try:
        after = how(before)
    except InputError as error:
        tell("error", str(error))
        return
    if after != before:
        session.history = [*session.history, before][-UNDO_STEPS:]
        session.study, session.example = after, None


def undo() -> None:
    session = current()
    if session.history:
        session.study, session.example = session.history.pop(), None


def tell(tone: Tone, message: str) -> None:
    """Show a message at the top of the next page drawn."""
    current().messages.append((tone, message))


def go(page: str, tab: str | None = None) -> None:
    """From a callback: open a page, on one of its tabs."""
    current().destination = page
    if tab:
        st.session_state[f"{page}-tab-wanted"] = tab
