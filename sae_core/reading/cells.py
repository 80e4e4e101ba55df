"""Columns of text: making them from typed values, trimming them, searching them and naming them."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Ints, Mask

_PADDING = "\0 \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_LARGEST_WHOLE = 2.0**63
_FLOATS = (float, np.floating)


def as_text(values: Iterable[str] | pd.Series | pa.Array | pa.ChunkedArray) -> pa.Array:
    """One Arrow array of strings, with "" for nulls."""
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, pa.large_string(), from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    return values.cast(pa.large_string()).fill_null("")


def trim(text: pa.Array) -> pa.Array:
    """Cells without padding, and with ordinary spaces for the non-breaking ones inside."""
    text = pc.utf8_trim(text, _PADDING)
    return text if is_ascii(text) else pc.replace_substring(text, "\u00a0", " ")


def is_ascii(text: pa.Array) -> bool:
    return pc.string_is_ascii(text).false_count == 0


def to_mask(flags: pa.Array) -> Mask:
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matches(text: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(text, pattern))


def among(text: pa.Array, marks: Iterable[str]) -> Mask:
    """Which cells are one of these marks, in either case."""
    wanted = [mark.strip().lower() for mark in marks if mark.strip()]
    if not wanted:
        return np.zeros(len(text), dtype=bool)
    return to_mask(pc.is_in(pc.utf8_lower(text), pa.array(wanted, text.type)))


def filled(text: pa.Array) -> Mask:
    return pc.binary_length(text).to_numpy() > 0


def spread(text: pa.Array, most: int = 2000) -> pa.Array:
    """At most `most` cells, taken evenly from top to bottom."""
    return text if len(text) <= most else text.take(np.linspace(0, len(text) - 1, most).astype(np.intp))


def take_rows(column: pa.Array, rows: Ints) -> pa.Array:
    """The cells of these rising rows. Rows that follow one another need no copy."""
    return column[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] + 1 == len(rows) else column.take(rows)


def value_text(value: object) -> str:
    """One typed value as text: floats in full, whole numbers without '.0', midnight without its time."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, _FLOATS):
        if value != value:
            return ""
        return str(int(value)) if abs(float(value)) < _LARGEST_WHOLE and value == int(value) else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return str(value)


def column_text(column: pd.Series) -> pa.Array:
    """A typed column as text, as `value_text` would write it."""
    if isinstance(column.dtype, pd.StringDtype):
        return as_text(column)
    if pd.api.types.is_integer_dtype(column.dtype):
        return as_text(pa.array(column))
    if pd.api.types.is_float_dtype(column.dtype):
        return _float_text(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return as_text(column_text(column.cat.categories.to_series()).take(pa.array(codes, mask=codes < 0)))
    return as_text([value_text(value) for value in column.tolist()])


def _float_text(values: np.ndarray) -> pa.Array:
    with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals
        whole = (np.abs(values) < _LARGEST_WHOLE) & (values == np.trunc(values))
    integers = as_text(pa.array(np.where(whole, values, 0).astype(np.int64)))
    return integers if whole.all() else pc.if_else(whole, integers, as_text(pa.array(values, from_pandas=True)))


def to_frame(columns: Mapping[str, pa.Array]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.array(text, dtype="str") for name, text in columns.items()}, copy=False)


def unique_names(headers: Iterable[str]) -> list[str]:
    """Headers on one line each; a blank one is named for its position, and a repeat is numbered."""
    tidy = [" ".join(header.strip(_PADDING).split()) for header in headers]
    reserved, names = set(tidy), dict[str, None]()
    for position, header in enumerate(tidy, 1):
        name = stem = header or f"column_{position}"
        copy = 1
        while name in names or (name != header and name in reserved):
            copy += 1
            name = f"{stem}_{copy}"
        names[name] = None
    return list(names)


def loose_name(name: str) -> str:
    """A column name without its case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def shorten(text: str, most: int = 60) -> str:
    """Text quoted for a message, on one line."""
    text = " ".join(text[: 4 * most].split())
    return f"'{text}'" if len(text) <= most else f"'{text[: most - 1]}…'"
