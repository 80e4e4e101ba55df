"""Every relative link and anchor in the README and under docs/ resolves."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings: a repeat gets -1, -2 and so on."""
    titles = (re.sub(r"\]\([^)]*\)", "", each) for each in re.findall(r"^#+ +(.+?) *$", prose(page), re.M))
    names = Counter(re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles)
    return {f"{name}-{repeat}" if repeat else name for name, count in names.items() for repeat in range(count)}


def resolves(page, link):
    target = (page.parent / unquote(link.path)).resolve() if link.path else page
    if not (target.exists() and target.is_relative_to(ROOT)):
        return False
    return not link.fragment or target.suffix != ".md" or unquote(link.fragment) in anchors(target)


def broken_links(page):
    links = map(urlsplit, re.findall(r"\]\(([^)\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose(page))))
    return [link.geturl() for link in links if not link.scheme and not resolves(page, link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    assert broken_links(page) == []
