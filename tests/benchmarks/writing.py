"""Writes the pages under docs/validation. A topic prints its section as Markdown, and `run` files what it printed."""

import io
import re
import sys
import textwrap
import time
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDER, SHARED = ROOT / "docs" / "validation", ROOT.parent / "shared"
_MARK = "<!-- topic: {} -->"
_failures = []


@dataclass(frozen=True)
class Topic:
    """One section of a page. `name` chooses it on the command line, and `measure(options)` prints its body."""

    name: str
    title: str
    measure: Callable


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    about: str
    topics: tuple[Topic, ...]


class NotMeasured(Exception):
    """Why a topic cannot be measured in full here. Its section is then left as it is."""


def shared(path):
    if not (SHARED / path).exists():
        raise NotMeasured(f"it needs ../shared/{path}")
    return SHARED / path


def wrapped(text):
    paragraphs = (" ".join(each.split()) for each in re.split(r"\n\s*\n", text.strip()))
    return "\n\n".join(textwrap.fill(each, 120, break_long_words=False, break_on_hyphens=False) for each in paragraphs)


def say(text):
    print(f"\n{wrapped(text)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def remark(message):
    """For whoever runs the command. It stays off the page."""
    print(message, file=sys.stderr, flush=True)


def fail(message):
    """The page is still written, and the command then exits with 1."""
    _failures.append(message)
    remark(f"FAILS: {message}")


class _Echo(io.StringIO):
    def __init__(self):
        super().__init__()
        self.screen = sys.stdout

    def write(self, text):
        print(text, end="", file=self.screen, flush=True)
        return super().write(text)


def write_section(target, page, topic, body):
    """Replaces the topic's section, and keeps the others that the page still lists."""
    path = FOLDER / f"{page.name}.md"
    _, *parts = re.split(_MARK.format(r"(\S+)"), path.read_text(encoding="utf-8") if path.exists() else "")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    sections[topic.name] = f"## {topic.title}\n\nFrom `make {target} ARGS={topic.name}`.\n\n{body.strip()}"
    source = f"`make {target}` writes this page from the code in `tests/benchmarks`, so do not edit it by hand."
    blocks = [f"# {page.title}", wrapped(f"{source} [Validation](../validation.md) has the summary.\n\n{page.about}")]
    blocks += [f"{_MARK.format(t.name)}\n\n{sections[t.name].strip()}" for t in page.topics if t.name in sections]
    FOLDER.mkdir(exist_ok=True)
    path.write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    return path.name


def parser_for(pages, description):
    parser, names = ArgumentParser(description=description), [each.name for page in pages for each in page.topics]

    def known(name):
        return name if name in names else parser.error(f"there is no topic {name!r}; choose from {', '.join(names)}")

    parser.add_argument("topics", nargs="*", type=known, metavar="TOPIC", help=f"{', '.join(names)} (default: all)")
    return parser


def run(target, pages, options, trial=False):
    """Measures the topics asked for. A `trial` leaves out rows or changes their design, so it is only printed."""
    asked = [(page, each) for page in pages for each in page.topics if each.name in (options.topics or [each.name])]
    for page, topic in asked:
        print(f"\n## {topic.title}", flush=True)
        start = time.perf_counter()
        try:
            with redirect_stdout(_Echo()) as printed:
                topic.measure(options)
        except NotMeasured as reason:
            remark(f"\nThe section {topic.name} of {page.name}.md is left as it is: {reason}.")
            continue
        done = "a trial writes no page" if trial else f"wrote {write_section(target, page, topic, printed.getvalue())}"
        remark(f"\n{topic.name} took {time.perf_counter() - start:.0f} s; {done}.")
    if _failures:
        sys.exit("\n".join(["Failed:", *_failures]))
