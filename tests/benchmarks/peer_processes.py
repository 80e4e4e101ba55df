"""Installing each peer apart from Small Places, and running it within caps on time and memory."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

HERE = Path(__file__).parent
ENVIRONMENTS = user_cache_path("smallplaces") / "peers"
# The requirements and the oldest Python of each. saePy imports pandas without declaring it.
PYTHON_PEERS = {
    "svy-sae": (["svy-sae==0.4.1"], (3, 12)),
    "saePy": (["saePy==0.2.0", "pandas"], (3, 11)),
    "samplics": (["samplics==0.6.1"], (3, 11)),
}
PEERS = (*PYTHON_PEERS, "metafor")
PYTHON_VARIABLE = "SMALLPLACES_PEER_PYTHON"
INSTALL_SECONDS = 900


class NoAnswer(Exception):
    """Why a peer gave no answer, in words for its row of the table."""


@dataclass(frozen=True)
class Caps:
    seconds: float
    gigabytes: float


def command_for(peer):
    """The command that takes an input and an output path. A Python peer is installed if need be."""
    if peer in PYTHON_PEERS:
        return [_environment(peer), "-I", HERE / "peer_fits.py", peer]
    if not _succeeds("Rscript", "-e", "library(metafor)"):
        raise NoAnswer("not installed: run `apt-get install r-cran-metafor`, or `install.packages('metafor')` in R")
    return ["Rscript", HERE / "peer_metafor.R"]


def run_capped(command, caps):
    """Memory is watched, not limited: a limit on address space would stop JAX, which reserves more than it uses."""
    deadline = time.monotonic() + caps.seconds
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            while process.poll() is None:
                if time.monotonic() > deadline:
                    raise NoAnswer(f"stopped at the cap of {caps.seconds:g} s")
                if _resident_gigabytes(process.pid) > caps.gigabytes:
                    raise NoAnswer(f"stopped at the cap of {caps.gigabytes:g} GB")
                time.sleep(0.5)
        finally:
            process.kill()
        if process.returncode:
            log.seek(0)
            raise NoAnswer(f"failed with status {process.returncode}: {_last_line(log.read())}")


def _resident_gigabytes(process_id):
    kibibytes = subprocess.run(["ps", "-o", "rss=", "-p", str(process_id)], capture_output=True, text=True).stdout
    return int(kibibytes.strip() or 0) * 1024 / 1e9


def _environment(peer):
    requirements, oldest = PYTHON_PEERS[peer]
    folder = ENVIRONMENTS / requirements[0].replace("==", "-")
    python, finished = folder / "bin" / "python", folder / "installed"
    if not (finished.exists() and python.exists()):
        interpreter = _interpreter(oldest)
        print(f"Installing {peer} in {folder}", file=sys.stderr)
        _install(interpreter, "-m", "venv", "--clear", folder)
        _install(python, "-m", "pip", "install", "--disable-pip-version-check", *requirements)
        finished.touch()
    return python


def _install(*command):
    try:
        subprocess.run(command, capture_output=True, text=True, check=True, timeout=INSTALL_SECONDS)
    except subprocess.CalledProcessError as error:
        raise NoAnswer(f"not installed: {_last_line(error.stderr or error.stdout)}") from error
    except subprocess.TimeoutExpired as error:
        raise NoAnswer(f"not installed: gave up after {INSTALL_SECONDS} s") from error


def _interpreter(oldest):
    """The first that is new enough: the one named in the environment, ours, one on PATH, or one of pyenv's."""
    name = "{}.{}".format(*oldest)
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    candidates = [os.environ.get(PYTHON_VARIABLE), sys.executable, shutil.which(f"python{name}")]
    for candidate in filter(None, [*candidates, *sorted(pyenv.glob(f"{name}*/bin/python"))]):
        if _succeeds(candidate, "-c", f"import sys; sys.exit(sys.version_info < {oldest})"):
            return candidate
    raise NoAnswer(f"not installed: it needs Python {name}; put that on PATH, or its path in {PYTHON_VARIABLE}")


def _succeeds(program, *arguments):
    return bool(shutil.which(program)) and subprocess.run([program, *arguments], capture_output=True).returncode == 0


def _last_line(output):
    return output.strip().rpartition("\n")[2].replace("|", "/")
