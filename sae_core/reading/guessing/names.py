"""Relating columns by their names, and making names for new ones.

The year of "cps4 [1989]" or cps4_1989 is 1989, and adj3 is to cps3 as adj4 is to cps4.
"""

import re
from collections.abc import Collection, Sequence
from functools import cache

from sae_core.reading.guessing.vocabulary import phrases


@cache
def _year_patterns() -> list[re.Pattern[str]]:
    numbered = rf"(?i)(?:^|[_. ])(?:{'|'.join(phrases('year', 'wave'))})_?(\d{{1,2}})$"
    patterns = r"(?<!\d)((?:1[89]|2[01])\d\d)(?!\d)", r"(?:\[|, )(\d{1,6})(?=\]|, )", numbered, r"[_.](\d{1,2})$"
    return list(map(re.compile, patterns))


def _find_year(name: str) -> re.Match[str] | None:
    return next((found[-1] for pattern in _year_patterns() if (found := list(pattern.finditer(name)))), None)


def year_of(name: str | None) -> int | None:
    """A calendar year anywhere in the name, or a period's number in brackets or at its end."""
    found = _find_year(name or "")
    return int(found[1]) if found else None


def with_year(name: str, year: int | str) -> str:
    """The name with another year, or as it is if it has none."""
    found = _find_year(name)
    return f"{name[: found.start(1)]}{year}{name[found.end(1) :]}" if found else name


def stem(name: str) -> str:
    """What a series is called in all years."""
    return re.sub(r" ?\[\0\]|, \0|\0, |[_. ]?\0", "", with_year(name, "\0")).strip("_ ") or name


def series(name: str, names: Collection[str]) -> dict[int, str]:
    """The columns that differ from this one only by their year, in order of the years."""
    pattern = with_year(name, "\0")
    found = {
        year: other for other in names if (year := year_of(other)) is not None and with_year(other, "\0") == pattern
    }
    return dict(sorted(found.items()))


def _words(name: str) -> list[str]:
    """Unlike `name_words`, this keeps case and punctuation, so that the pieces can be joined into a name again."""
    return re.findall(r"\d+|[^\W\d_]+|.", name, re.S)


def _split(names: Sequence[str]) -> tuple[str, list[str], str]:
    """The names' common start, what differs in each, and their common end. Words and numbers are kept whole."""
    words = [_words(name) for name in names]
    room = min(map(len, words)) - 1
    start = next((n for n in range(room) if len({each[n] for each in words}) > 1), room)
    end = next((n for n in range(room - start) if len({each[-1 - n] for each in words}) > 1), room - start)
    middles = ["".join(each[start : len(each) - end]) for each in words]
    return "".join(words[0][:start]), middles, "".join(words[0][len(words[0]) - end :])


def _swaps(name: str, old: str, new: str) -> list[str]:
    words, width = _words(name), len(_words(old))
    places = [at for at in range(len(words)) if "".join(words[at : at + width]) == old]
    return ["".join([*words[:at], new, *words[at + width :]]) for at in places]


def counterpart(name: str, target: str, other: str, names: Collection[str]) -> str | None:
    """The column that is to `other` as `name` is to `target`, if there is one."""
    _, (old, new), _ = _split([target, other])
    return next((swapped for swapped in _swaps(name, old, new) if swapped in names and swapped != name), None)


def counterparts(columns: Sequence[str], target: str, other: str, names: Collection[str]) -> dict[str, str]:
    """Each covariate's column for another outcome. With x1 and x2 both among them, x2 is no counterpart of x1."""
    free = {*names} - {*columns}
    return {column: counterpart(column, target, other, free) or column for column in columns}


def blended_name(names: Sequence[str]) -> str:
    """A name for a blend of these columns: cps35 for cps3 and cps5."""
    start, middles, end = _split(names)
    return start + ("" if all(middle.isdigit() for middle in middles) else "_").join(middles) + end


def labelled_name(name: str, label: str) -> str:
    """The name with the levels of its Census Bureau label: "S1701_C03_001E: Percent below poverty level, People"."""
    levels = [level.strip(" :") for level in label.split("!!")]
    levels = levels[1:] if len(levels) > 1 and levels[0] == "Estimate" else levels
    return name if label in ("", name) else f"{name}: {', '.join(levels)}"


def suffixed(name: str, word: str) -> str:
    """A word added to a name, ahead of any brackets at its end."""
    found = re.search(r" \[[^\[]*\]$", name)
    return f"{name[: found.start()]} {word}{found[0]}" if found else f"{name} {word}"
