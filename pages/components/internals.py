"""The only uses of Streamlit's private parts. Each is held in place by a test.

Run as a program, this is the `streamlit` command with them in force from the start.
"""

import streamlit as st
from streamlit import net_util, runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.pages_manager import PagesManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def enter_through_app() -> None:
    """Beside a `pages` folder, a deep link as the server's first request skips `app.py`. Start that run again."""
    if PagesManager.uses_pages_directory:
        PagesManager.uses_pages_directory = False
        st.rerun()


def stay_offline() -> None:
    """Streamlit asks an outside service for this machine's address, for its banner and to judge unknown origins."""
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def forget_upload(file: UploadedFile) -> None:
    """Streamlit would hold the bytes of every upload for as long as the session lasts."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)


def close_session(name: str) -> None:
    """Free a browser session's memory, unless it has come back. Only the server's own thread may do that."""
    server = runtime.get_instance()

    def close() -> None:
        if not server.is_active_session(name):
            server.close_session(name)

    server._get_async_objs().eventloop.call_soon_threadsafe(close)


if __name__ == "__main__":
    import sys
    from importlib import import_module
    from importlib.util import find_spec
    from threading import Thread

    from streamlit.web.cli import main

    stay_offline()
    if find_spec("sae_core"):  # load it while the browser starts
        Thread(target=import_module, args=("sae_core.examples",), daemon=True).start()
    try:
        main(prog_name="streamlit")
    except OSError as error:
        advice = "Check that --address is one of this machine's own."
        print(f"smallplaces: error: The dashboard cannot start: {error.strerror or error}. {advice}", file=sys.stderr)
        sys.exit(2)
