"""Time Small Places against its targets and its peers. A missed target is printed; a wrong answer also exits 1."""

import argparse
import os
import platform
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import sae_core
from tests.benchmarks import methods, peers, scale
from tests.benchmarks.peer_processes import Caps

PARTS = ("peers", "scale", "methods", "clicks", "memory")
LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "streamlit")


def arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seconds", type=float, default=180, help="cap on each peer's time (default: %(default)s)")
    parser.add_argument("--gigabytes", type=float, default=4, help="cap on each peer's memory (default: %(default)s)")
    chosen = parser.parse_args()
    if unknown := [part for part in chosen.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    return chosen


def processor():
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    return next((line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def describe_machine():
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    threads = os.environ.get("OPENBLAS_NUM_THREADS", "not set")
    print(f"- {processor()}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()} {platform.machine()}")
    print(f"- Small Places {sae_core.__version__}, Python {platform.python_version()}, {libraries}")
    print(f"- OPENBLAS_NUM_THREADS is {threads}; the load average at the start is {os.getloadavg()[0]:.1f}.")


def in_browser(part):
    return import_module(f"tests.benchmarks.{part}").main()  # late: only these parts need Playwright


def main():
    chosen = arguments()
    parts = {
        "peers": lambda: peers.main(Caps(chosen.seconds, chosen.gigabytes)),
        "scale": scale.main,
        "methods": methods.main,
        "clicks": lambda: in_browser("clicks"),
        "memory": lambda: in_browser("memory"),
    }
    describe_machine()
    wrong = []
    for part in chosen.parts or PARTS:
        print(f"\n## {part.capitalize()}\n", flush=True)
        start = time.perf_counter()
        if not parts[part]():
            wrong.append(part)
        print(f"\nThis part took {time.perf_counter() - start:.0f} s.", flush=True)
    if wrong:
        sys.exit(f"Answers disagree in: {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
