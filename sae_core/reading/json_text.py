"""From JSON text to values: all at once, or a row at a time."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from sae_core.notices import InputError
from sae_core.reading.batches import unquoted_marks
from sae_core.reading.cells import shorten

_SPACE = re.compile(r"\s*")
_STEPS = np.zeros(256, dtype=np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


@dataclass(frozen=True)
class Outline:
    """What the punctuation shows, before anything is parsed."""

    rows: int  # 0 unless rows follow one another, or are the items of one list
    listed: bool  # whether they are in such a list
    commas: int


def outline(utf8: bytes) -> Outline:
    depth = outermost = items = commas = 0
    for marks in unquoted_marks(utf8.replace(b"\\\\", b"").replace(b'\\"', b""), b"[]{},"):
        steps = _STEPS[marks[marks != ord(",")]]
        opened = (depth + np.cumsum(steps, dtype=np.int32))[steps > 0]
        outermost, items = outermost + int((opened == 1).sum()), items + int((opened == 2).sum())
        depth, commas = depth + int(steps.sum()), commas + len(marks) - len(steps)
    if outermost > 1:
        return Outline(outermost, False, commas)
    listed = bool(re.match(rb"\s*\[", utf8))
    return Outline(items if listed else 0, listed, commas)


def parse_json(text: str) -> Any:
    """One JSON value, or a list of them if several follow one another."""
    values = list(stream_rows(text.rstrip(), listed=False))
    return values[0] if len(values) == 1 else values


def stream_rows(text: str, listed: bool) -> Iterator[Any]:
    """The items of the list that is the whole text, or else the values that follow one another."""
    decode, at = json.JSONDecoder(object_pairs_hook=_object).raw_decode, _past_space(text, 0)
    with _naming_the_break(text):
        if not listed:
            while at < len(text):
                value, end = decode(text, at)
                at = _past_space(text, end)
                yield value
            return
        while True:
            value, end = decode(text, _past_space(text, at + 1))
            at = _past_space(text, end)
            yield value
            if not text.startswith(",", at):
                break
        if not text.startswith("]", at):
            raise json.JSONDecodeError("Expecting ',' delimiter", text, at)
        if (at := _past_space(text, at + 1)) < len(text):
            raise json.JSONDecodeError("Extra data", text, at)


def _past_space(text: str, at: int) -> int:
    found = _SPACE.match(text, at)
    return found.end() if found else at


@contextmanager
def _naming_the_break(text: str) -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON breaks at line {error.lineno:,}, column {error.colno:,} ({error.msg.lower()}), near "
            f"{shorten(text[max(error.pos - 20, 0) : error.pos + 20])}. It may be cut short; mend it or save it again.",
            code="damaged",
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise not_a_table() from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"A JSON object gives '{key}' more than once. Keep one of them.", code="damaged")
    return record


def not_a_table() -> InputError:
    return InputError(
        'The JSON holds no table. Give a list of records, like [{"area": "01001", "income": 29819}].', code="wrong-kind"
    )
