"""Times Small Places and its peers, and writes docs/validation/speed.md. Exits with 1 on a wrong answer."""

import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import sae_core
from tests.benchmarks import methods, peers, questions, scale
from tests.benchmarks.writing import Page, Topic, parser_for, run, say

LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "streamlit")
THREADS = os.environ.get("OPENBLAS_NUM_THREADS", "not set")  # now, since the browser's topics set it
ABOUT = """
Each section names its machine, so compare times only within a section. Timings can vary by a fifth or more from run to
run. All the topics take about twenty minutes.
"""


def processor():
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    return next((line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def describe_machine():
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    say(f"""
        Measured on {processor()}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()} {platform.machine()},
        with Small Places {sae_core.__version__}, Python {platform.python_version()}, {libraries}. OPENBLAS_NUM_THREADS
        was {THREADS}, and the load average at the start was {os.getloadavg()[0]:.1f}.
    """)


def timed(name, title, measure):
    def on_this_machine(options):
        describe_machine()
        measure(options)

    return Topic(name, title, on_this_machine)


def in_browser(name):
    return lambda options: import_module(f"tests.benchmarks.{name}").main(options)  # late: only these need Playwright


TOPICS = (
    timed("peers", "Against other packages", peers.main),
    timed("scale", "At scale", scale.main),
    timed("methods", "The slower methods", methods.main),
    timed("questions", "Sums, differences, ranks and money", questions.speed),
    timed("clicks", "Clicks in the browser", in_browser("clicks")),
    timed("memory", "Memory over many studies", in_browser("memory")),
)
PAGES = [Page("speed", "Speed and memory", ABOUT, TOPICS)]


def main():
    parser = parser_for(PAGES, __doc__)
    parser.add_argument("--seconds", type=float, default=180, help="cap on each peer's time (default: %(default)s)")
    parser.add_argument("--gigabytes", type=float, default=4, help="cap on each peer's memory (default: %(default)s)")
    run("benchmark", PAGES, parser.parse_args())


if __name__ == "__main__":
    main()
