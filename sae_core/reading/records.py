"""JSON: a list of records, one record a line, columns by name, or rows under a header as the Census API gives."""

import json
from collections import Counter
from typing import Any, TypeGuard

import pandas as pd

from sae_core.notices import InputError, Notice
from sae_core.reading.archives import find_sheet, other_sheets
from sae_core.reading.cells import shorten
from sae_core.reading.framing import Reading
from sae_core.reading.layout import Layout, ReadOptions
from sae_core.reading.limits import check_shape
from sae_core.reading.typed import frame_reading


def read_json(text: str, encoding: str, options: ReadOptions) -> Reading:
    try:
        tables = _tables(parse_json(text))
        names = [name for name in tables if name]
        notices: list[Notice] = []
        if options.sheet is not None and names:
            name = find_sheet(options.sheet, names, "list")
        else:
            name = max(tables, key=lambda name: len(tables[name]))
            notices = other_sheets(name, names, "list")
        frame = _frame(tables[name])
        return frame_reading(frame, Layout("json", tuple(names), name or None, encoding), options, notices)
    except (RecursionError, UnicodeError):
        raise _not_a_table() from None


def parse_json(text: str) -> Any:
    """One JSON value, or a list of them if several follow one another."""
    decoder, values, at = json.JSONDecoder(object_pairs_hook=_object), [], 0
    text = text.rstrip()
    try:
        while at < len(text):
            if text[at].isspace():
                at += 1
            else:
                value, at = decoder.raw_decode(text, at)
                values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON breaks at line {error.lineno:,}, column {error.colno:,} ({error.msg.lower()}), near "
            f"{shorten(text[max(error.pos - 20, 0) : error.pos + 20])}. It may be cut short; mend it or save it again.",
            code="damaged",
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise _not_a_table() from None
    return values[0] if len(values) == 1 else values


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"A JSON object gives '{key}' more than once. Keep one of them.", code="damaged")
    return record


def _is_rows(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and set(map(type, value)) in ({dict}, {list})


def _tables(document: Any) -> dict[str, list[Any]]:
    """Each list of rows in the document, by its key; the key is blank if the document is the table."""
    if _is_rows(document):
        return {"": document}
    if not isinstance(document, dict) or not document:
        raise _not_a_table()
    if document.get("type") == "FeatureCollection" and _is_rows(features := document.get("features")):
        return {"": [{"id": feature.get("id"), **(feature.get("properties") or {})} for feature in features]}
    if isinstance(document.get("columns"), list) and _is_rows(rows := document.get("data")) and type(rows[0]) is list:
        return {"": [document["columns"], *rows]}
    if lists := {key: value for key, value in document.items() if _is_rows(value)}:
        return lists
    values = list(document.values())
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return {"": [list(document), *map(list, zip(*values, strict=True))]}
    inner = [value for value in values if isinstance(value, dict)]
    if len(inner) == len(values) and all(key.isdigit() for value in inner for key in value):  # pandas' default
        return {"": [{name: column.get(key) for name, column in document.items()} for key in inner[0]]}
    if len(inner) == len(values) > 1:
        return {"": [{"key": key, **record} for key, record in document.items()]}
    if len(inner) == 1:
        return _tables(inner[0])
    raise _not_a_table()


def _frame(rows: list[Any]) -> pd.DataFrame:
    if isinstance(rows[0], dict):
        records = [_flat(row) for row in rows]
        header = list(dict.fromkeys(key for record in records for key in record))
        check_shape(len(records), len(header))
        return pd.DataFrame(records, columns=header, dtype=object)
    header, *body = rows
    if not all(isinstance(name, str) for name in header):
        raise _not_a_table()
    for number, row in enumerate(body, 2):
        if len(row) != len(header):
            raise InputError(
                f"Row {number:,} of the JSON has {len(row)} values, but the header has {len(header)}. Mend that row.",
                code="damaged",
            )
    return pd.DataFrame(body, columns=header, dtype=object)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A record with {"income": {"moe": 3}} as {"income.moe": 3}."""
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = isinstance(value, dict)
        flat |= {f"{key}.{name}": cell for name, cell in _flat(value).items()} if inner else {key: value}
    return flat


def _not_a_table() -> InputError:
    return InputError(
        'The JSON holds no table. Give a list of records, like [{"area": "01001", "income": 29819}].', code="wrong-kind"
    )
