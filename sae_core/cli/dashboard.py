"""Starting the dashboard."""

import os
import subprocess
import sys

from sae_core.assets import DASHBOARD


def launch(port: int | None, address: str, browser: bool) -> int:
    streamlit = [sys.executable, "-P", str(DASHBOARD / "pages" / "components" / "internals.py")]
    command = [*streamlit, "run", str(DASHBOARD / "app.py"), f"--server.address={address}"]
    command += ["--server.fileWatcherType=none", *([f"--server.port={port}"] if port else [])]
    command += [] if browser else ["--server.headless=true"]
    if os.name == "posix":
        os.execv(sys.executable, command)  # the server takes this process's place, so signals reach it
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 0
