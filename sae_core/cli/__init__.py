"""The `smallplaces` command."""

import os
import subprocess
import sys
from argparse import Namespace
from collections.abc import Sequence

from sae_core.cli.arguments import build_parser
from sae_core.common.assets import DASHBOARD
from sae_core.common.notices import InputError, writable

__all__ = ["main"]
_NO_MEMORY = "There is not enough free memory. Use fewer rows, columns or covariates, or a computer with more memory."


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


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    options = build_parser(with_flags="estimate" in arguments).parse_args(arguments)
    if options.command is None:
        return launch(options.port, options.address, browser=not options.no_browser)
    try:
        problem = _carry_out(options)
    except MemoryError:
        problem = _NO_MEMORY
    if problem:
        print(f"smallplaces: error: {writable(problem)}", file=sys.stderr)
    return 2 if problem else 0


def _carry_out(options: Namespace) -> str | None:
    """What went wrong, if anything."""
    from sae_core.api.checking import FlagError, refuse_stray_bytes
    from sae_core.cli import commands  # late, so that the dashboard and --help start at once

    try:
        refuse_stray_bytes("rename", vars(options).get("rename"))
        (commands.estimate if options.command == "estimate" else commands.run)(options)
    except FlagError as error:
        return error.for_command
    except InputError as error:
        hint = _hint(error, options.command)
        return f"{error}\nsmallplaces: see {hint}" if hint else str(error)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return f"{error.filename or 'a file'}: {error.strerror or error}"
    return None


def _hint(error: InputError, command: str) -> str:
    from sae_core.evaluation.checks.remedies import flags_for

    flags = flags_for(error)
    if command == "estimate" or not flags:
        return flags
    return f"the study in the dashboard, or `smallplaces estimate` with {flags}"
