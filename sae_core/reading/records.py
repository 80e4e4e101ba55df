"""JSON: a list of records, one record a line, columns by name, or rows under a header as the Census API gives."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TypeGuard

import pandas as pd
import pyarrow as pa

from sae_core.notices import InputError, Notice
from sae_core.reading.archives import find_sheet, other_sheets
from sae_core.reading.batches import in_batches, stacked
from sae_core.reading.framing import Reading
from sae_core.reading.json_text import not_a_table, outline, parse_json, stream_rows
from sae_core.reading.layout import Layout, ReadOptions
from sae_core.reading.limits import check_nested_values, check_shape
from sae_core.reading.typed import text_reading, typed_text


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
                f"Row {number:,} of the JSON has {len(row)} values, but the header has {len(header)}. Mend that row.",
                code="damaged",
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
