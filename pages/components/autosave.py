"""Keeping the study through a refresh or a restart: the private folder, and the address that names the study."""

import hashlib
import os
import time
from urllib.parse import urlsplit
from weakref import WeakValueDictionary

import streamlit as st

from pages.components import internals, session
from pages.components.session import Kept, Session
from sae_core.common.notices import InputError
from sae_core.examples import EXAMPLES
from sae_core.saving.corrections import correction_message, corrections
from sae_core.saving.folder import StudyFolder, default_root

_LOOPBACK = {"127.0.0.1", "localhost", "::1"}
_LOST = (
    "Work that was not saved is not here: it stays with the tab that made it, and ends when that tab is refreshed or "
    "closed. If you downloaded its study file, open that on Start."
)
_GRACE = 120  # seconds for which a window that has gone, with all of its work saved, may come back to its undo history
_windows = WeakValueDictionary[str, Session]()  # by Streamlit's id of the browser session


def _is_private() -> bool:
    """Whether only this machine's user can be the visitor: the server is on loopback, with no proxy before it."""
    headers = st.context.headers
    proxied = any(name in headers for name in ("X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip", "Forwarded"))
    host = urlsplit("//" + headers.get("Host", "localhost")).hostname
    return st.get_option("server.address") in _LOOPBACK and host in _LOOPBACK and not proxied


def folder() -> StudyFolder | None:
    """Where this visitor's studies are kept, if anywhere."""
    if header := os.environ.get("SMALLPLACES_USER_HEADER"):
        user = st.context.headers.get(header)
        return StudyFolder(default_root() / f"user-{hashlib.sha256(user.encode()).hexdigest()[:32]}") if user else None
    keep = os.environ.get("SMALLPLACES_KEEP")
    return StudyFolder(default_root()) if keep == "1" or (keep != "0" and _is_private()) else None


def _other_windows(connected: bool) -> dict[str, Session]:
    others = {name: state for name, state in _windows.copy().items() if name != internals.session_id()}
    return {name: state for name, state in others.items() if internals.is_connected(name) == connected}


def open_kept(key: str, page: str | None = None) -> None:
    """Open a kept study. If another window has it open, this one works on a copy."""
    kept = folder()
    try:
        if kept is None:
            raise InputError(
                "This server keeps no studies, so the link cannot be opened.", advice="Open a study file instead."
            )
        study, ticket = kept.open(key)
    except InputError as error:
        session.tell("error", str(error))
        return
    held = (state.kept for state in _other_windows(connected=True).values())
    in_use = any(each and each.ticket.key == key and not each.borrowed for each in held)
    session.start(study, page, kept=Kept(study, kept, ticket, borrowed=in_use))
    if corrected := corrections(study, ticket.version):
        session.tell("warning", correction_message(corrected))
    if in_use:
        session.tell(
            "info", "This study is open in another window, so you are working on a copy. A change saves it apart."
        )


def open_example(key: str, page: str | None = None) -> None:
    if key in EXAMPLES:
        session.start(EXAMPLES[key].study, page, example=key)
    else:
        session.tell("error", f"There is no example called “{key}”. The examples are: {', '.join(EXAMPLES)}.")


def delete_kept(key: str) -> None:
    state = session.current()
    newer = state.unsaved  # work that is not in the deleted copy stays open
    try:
        if kept := folder():
            kept.delete(key)
    except OSError as error:
        session.tell("error", f"The study could not be deleted ({error.strerror}). What is left of it is still listed.")
        return
    if state.kept and state.kept.ticket.key == key and not newer:
        st.session_state["session"] = Session(link=state.link, set_aside=state.set_aside)


def follow_link() -> None:
    """Open what the address names, when the visitor has just arrived by it."""
    state, link = session.current(), st.query_params.to_dict()
    if state.study is None and link != state.link:
        if key := link.get("study"):
            open_kept(key)
        elif example := link.get("example"):
            open_example(example)
        if "unsaved" in link:
            session.tell("warning", _LOST + (" This is the study as it was last saved." if key and state.study else ""))
    state.link = link


def keep() -> str | None:
    """Save a changed study, and name it in the address so that a refresh finds it. Returns why it is not saved."""
    state = session.current()
    _windows[internals.session_id()], state.seen = state, time.monotonic()
    problem = _save(state) if state.unsaved else None
    wanted = {"example": state.example} if state.example else {"study": state.kept.ticket.key} if state.kept else {}
    wanted |= {"unsaved": "1"} if problem or state.set_aside else {}
    if st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)
    state.link = wanted
    _let_go_of_closed_windows()
    return problem


def _save(state: Session) -> str | None:
    study, last, place = session.study(), state.kept, folder()
    if place is None:
        return "This server keeps no studies."
    if last and last.study is study:  # to save it again unasked would bring back data that the user deleted
        return "Another window deleted or changed the saved study. Your next change saves it anew."
    try:
        state.kept = Kept(study, place, place.keep(study, last.ticket if last and not last.borrowed else None))
    except OSError as error:
        return f"The folder of studies cannot be written to ({error.strerror})."
    return None


def _let_go_of_closed_windows() -> None:
    """The server holds a window's session for days, for a laptop that sleeps. Only unsaved work needs that."""
    for name, state in _other_windows(connected=False).items():
        if time.monotonic() - state.seen > _GRACE and not state.unsaved and not state.set_aside:
            _windows.pop(name, None)
            internals.close_session(name)
