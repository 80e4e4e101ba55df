"""JSON: a list of records, one record a line, columns by name, or rows under a header as the Census API gives."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import shorten
from sae_core.reading.formats.archives import find_sheet, other_sheets
from sae_core.reading.formats.file_sizes import check_nested_values, check_shape, in_batches, stacked, unquoted_marks
from sae_core.reading.formats.typed import text_reading, typed_text
from sae_core.reading.layout.framing import Reading
from sae_core.reading.layout.options import Layout, ReadOptions

_SPACE = re.compile(r"\s*")
_STEPS = np.zeros(256, dtype=np.int8)


_STEPS.put(list(b"[{]}"), [1, 1, -1, -1])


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
        raise InputError(f"A JSON object gives '{key}' more than once.", code="damaged", advice="Keep one of them.")
    return record


def not_a_table() -> InputError:
    return InputError(
        "The JSON holds no table.",
        code="wrong-kind",
        advice='Give a list of records, like [{"area": "01001", "income": 29819}].',
    )


def read_json(utf8: bytes, encoding: str, options: ReadOptions) -> Reading:
    """A plain list of rows, or one row a line, is read row by row. Any other form is parsed whole."""
    found = outline(utf8)
    layout, notices = Layout("json", encoding=encoding), list[Notice]()
    try:
        if found.rows:
            check_shape(found.rows - (not re.match(rb"[\s\[]*\{", utf8)), 1)  # lists have a header
            rows, count = stream_rows(utf8.decode(), found.listed), found.rows
        else:
            check_nested_values(found.commas)
            tables = _tables(parse_json(utf8.decode()))
            name, notices = _chosen(tables, options)
            layout = Layout("json", tuple(filter(None, tables)), name or None, encoding)
            rows, count = iter(tables[name]), len(tables[name])
        return text_reading(*_columns(rows, count, options), layout, options, notices)
    except (RecursionError, UnicodeError):
        raise not_a_table() from None


def _chosen(tables: dict[str, list[Any]], options: ReadOptions) -> tuple[str, list[Notice]]:
    names = [name for name in tables if name]
    if options.sheet is not None and names:
        return find_sheet(options.sheet, names, "list"), []
    name = max(tables, key=lambda name: len(tables[name]))
    return name, other_sheets(name, names, "list")


def _is_rows(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and set(map(type, value)) in ({dict}, {list})


def _tables(document: Any) -> dict[str, list[Any]]:
    """Each list of rows in the document, by its key; the key is blank if the document is the table."""
    if _is_rows(document):
        return {"": document}
    if not isinstance(document, dict) or not document:
        raise not_a_table()
    if document.get("type") == "FeatureCollection" and _is_rows(features := document.get("features")):
        return {"": [{"id": feature.get("id"), **(feature.get("properties") or {})} for feature in features]}
    if isinstance(document.get("columns"), list) and _is_rows(rows := document.get("data")) and type(rows[0]) is list:
        return {"": [document["columns"], *rows]}
    if lists := {key: value for key, value in document.items() if _is_rows(value)}:
        return lists
    values = list(document.values())
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        check_shape(len(values[0]), len(values))
        return {"": [list(document), *map(list, zip(*values, strict=True))]}
    inner = [value for value in values if isinstance(value, dict)]
    if len(inner) == len(values) and all(key.isdigit() for value in inner for key in value):  # pandas' default
        return {"": [{name: column.get(key) for name, column in document.items()} for key in inner[0]]}
    if len(inner) == len(values) > 1:
        return {"": [{"key": key, **record} for key, record in document.items()]}
    if len(inner) == 1:
        return _tables(inner[0])
    raise not_a_table()


def _columns(rows: Iterator[Any], count: int, options: ReadOptions) -> tuple[list[str], list[pa.Array]]:
    """The headers and the text of about `count` rows, which are records or else lists under a header."""

    def turned(batch: list[Any]) -> tuple[int, dict[Any, pa.Array]]:
        keys = list(dict.fromkeys(chain.from_iterable(batch)) if isinstance(first, dict) else range(len(batch[0])))
        check_shape(count - 1, len(keys))
        frame = pd.DataFrame(batch, columns=keys, dtype=object)
        return len(batch), {key: typed_text(frame[key], options) for key in keys}

    first = next(rows, None)
    body: Iterable[Any] = _records(chain([first], rows)) if isinstance(first, dict) else _under(first, rows)
    columns = stacked(map(turned, in_batches(body)))
    return list(columns if isinstance(first, dict) else first or ()), list(columns.values())


def _records(rows: Iterable[Any]) -> Iterator[dict[str, Any]]:
    for row in rows:
        if not isinstance(row, dict):
            raise not_a_table()
        yield _flat(row)


def _under(header: Any, rows: Iterable[Any]) -> Iterator[list[Any]]:
    if not isinstance(header, list) or not all(isinstance(name, str) for name in header):
        raise not_a_table()
    for number, row in enumerate(rows, 2):
        if not isinstance(row, list):
            raise not_a_table()
        if len(row) != len(header):
            raise InputError(
                f"Row {number:,} of the JSON has {len(row)} values, but the header has {len(header)}.",
                code="damaged",
                advice="Mend that row.",
            )
        yield row


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A record with {"income": {"moe": 3}} as {"income.moe": 3}."""
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = isinstance(value, dict)
        flat |= {f"{key}.{name}": cell for name, cell in _flat(value).items()} if inner else {key: value}
    return flat
