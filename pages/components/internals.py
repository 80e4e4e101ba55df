"""The only uses of Streamlit's private parts. Each is held in place by a test.

They are imported where they are used. If a later Streamlit has moved one, the pages go on without it, and the terminal
says so. The exception is staying offline, without which the dashboard does not run.

Run as a program, this is the `streamlit` command with them in force from the start.
"""

import logging
from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import ParamSpec, TypeVar, cast

import streamlit as st

_P = ParamSpec("_P")
_R = TypeVar("_R")
_LOOKUPS = ("get_external_ip", "get_internal_ip")
NOT_OFFLINE = (
    f"Small Places cannot stop Streamlit {st.__version__} from asking an outside service for this computer's address, "
    "so it will not run. Install the version of Streamlit that its requirements name."
)


def _or_else(otherwise: _R) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        @wraps(function)
        def softly(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
            try:
                return function(*arguments, **keywords)
            except (ImportError, AttributeError, TypeError) as error:
                _warn_once(function.__name__, str(error))
                return otherwise

        return softly

    return decorate


@cache
def _warn_once(name: str, cause: str) -> None:
    logging.getLogger("smallplaces").warning("Going on without %s in Streamlit %s: %s", name, st.__version__, cause)


def stay_offline() -> bool:
    """Streamlit asks an outside service for this machine's address, for its banner and to judge unknown origins.

    Returns whether that has been stopped.
    """
    try:
        known = vars(import_module("streamlit.net_util"))
    except ImportError:
        return False
    if found := all(name in known for name in _LOOKUPS):
        known.update(dict.fromkeys(_LOOKUPS, lambda: None))
    return found


@_or_else(None)
def enter_through_app() -> None:
    """Beside a `pages` folder, a deep link as the server's first request skips `app.py`. Start that run again."""
    from streamlit.runtime.pages_manager import PagesManager

    if PagesManager.uses_pages_directory:
        PagesManager.uses_pages_directory = False
        st.rerun()


@_or_else(None)
def forget_upload(file_id: str) -> None:
    """Streamlit would hold the bytes of every upload for as long as the session lasts."""
    from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


@_or_else("")
def session_id() -> str:
    """Streamlit's name for this browser session."""
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context = get_script_run_ctx()
    return context.session_id if context else ""


@_or_else(cast(bool | None, None))
def is_connected(name: str) -> bool | None:
    """Whether a browser still has this session open; None if there is no server to ask."""
    from streamlit import runtime

    return runtime.get_instance().is_active_session(name) if runtime.exists() else None


@_or_else(None)
def close_session(name: str) -> None:
    """Free a browser session's memory, unless it has come back. Only the server's own thread may do that."""
    from streamlit import runtime

    server = runtime.get_instance()

    @_or_else(None)
    def close() -> None:
        if not server.is_active_session(name):
            server.close_session(name)

    server._get_async_objs().eventloop.call_soon_threadsafe(close)


if __name__ == "__main__":
    import runpy
    import sys
    from importlib.util import find_spec
    from threading import Thread

    if not stay_offline():
        print(f"smallplaces: error: {NOT_OFFLINE}", file=sys.stderr)
        sys.exit(2)
    if find_spec("sae_core"):  # load it while the browser starts
        Thread(target=import_module, args=("sae_core.examples",), daemon=True).start()
    try:
        runpy.run_module("streamlit", run_name="__main__")
    except OSError as error:
        advice = "Check that --address is one of this machine's own."
        print(f"smallplaces: error: The dashboard cannot start: {error.strerror or error}. {advice}", file=sys.stderr)
        sys.exit(2)
