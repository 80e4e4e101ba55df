"""Tables as text, made a column at a time, which is ten times faster than a cell at a time."""

import csv
import io
from collections.abc import Callable, Iterator
from typing import TypeVar

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Floats

_CELLS_AT_ONCE = 200_000
_T = TypeVar("_T")
_DECIMAL_COMMA = bytes.maketrans(b",.", b" ,")


def blocks(frame: pd.DataFrame, write: Callable[[pd.Series], _T]) -> Iterator[tuple[range, list[_T]]]:
    """Some rows at a time, so that memory stays bounded: their positions, and their columns as written.

    Equal columns are written once. An estimate often equals those before the limit and the benchmark.
    """
    rows = max(_CELLS_AT_ONCE // len(frame.columns), 1)
    for start in range(0, len(frame), rows):
        block = frame.iloc[start : start + rows]
        keys = [
            values.to_numpy().tobytes() if values.dtype == float else at for at, (_, values) in enumerate(block.items())
        ]
        written = {key: write(block.iloc[:, keys.index(key)]) for key in dict.fromkeys(keys)}
        yield range(start, start + len(block)), [written[key] for key in keys]


def split(listed: bytes, separator: bytes) -> pa.Array:
    """The texts that are each followed by the separator. Far quicker than Arrow's own search."""
    ends = np.flatnonzero(np.frombuffer(listed, np.uint8) == ord(separator))
    offsets = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
    return pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(listed.replace(separator, b"")))


def run_together(texts: pa.Array, separator: str = "") -> bytes:
    whole = pa.ListArray.from_arrays([0, len(texts)], texts)
    return bytes(pc.binary_join(whole, separator)[0].as_buffer())


def csv_text(table: pd.DataFrame, separator: str = ",", decimal: str = ".") -> str:
    """A table with other than text, doubles, integers and booleans is left to pandas."""
    options = {"index": False, "sep": separator, "decimal": decimal, "lineterminator": "\n"}
    if len(table.columns) < 2 or not all(kind in ("str", float, int, bool) for kind in table.dtypes):
        return str(table.to_csv(**options))
    parts = [table.iloc[:0].to_csv(**options)]
    for _, cells in blocks(table, lambda values: _cells(values, separator, decimal)):
        lines = pc.binary_join_element_wise(*cells, separator, null_handling="replace")
        parts += [run_together(lines, "\n").decode(), "\n"]
    return "".join(parts)


def _cells(values: pd.Series, separator: str, decimal: str) -> pa.Array:
    if values.dtype == float:
        return _numbers(values.to_numpy(), decimal)
    if values.dtype == bool:
        return pc.if_else(values.to_numpy(), "True", "False")
    texts = pa.chunked_array(pa.array(values)).combine_chunks().cast(pa.string())
    pattern = rf'[{separator}"\x00-\x1f]'
    if not pc.match_substring_regex(pa.array([run_together(texts.drop_null())]), pattern).true_count:
        return texts
    awkward = pc.match_substring_regex(texts, pattern).fill_null(False)
    found = texts.filter(awkward).dictionary_encode()
    quoted = pa.array([_quoted(text, separator) for text in found.dictionary.to_pylist()], pa.string())
    return pc.replace_with_mask(texts, awkward, quoted.take(found.indices))


def _quoted(text: str, separator: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=separator, lineterminator="\n").writerow([text])
    return line.getvalue()[:-1]


def _numbers(values: Floats, decimal: str) -> pa.Array:
    """JSON has the digits of `repr`, and its form too wherever that has no exponent."""
    listed = msgspec.json.encode(values.tolist())[1:-1] + b","
    texts = split(listed, b",") if decimal == "." else split(listed.translate(_DECIMAL_COMMA), b" ")
    size, missing = np.abs(values), np.isnan(values)
    if (other := (size >= 1e16) | ((size > 0) & (size < 1e-4))).any():
        distinct, codes = np.unique(values[other], return_inverse=True)
        written = pa.array([repr(value).replace(".", decimal) for value in distinct.tolist()])
        texts = pc.replace_with_mask(texts, other, written.take(codes))
    return pc.if_else(missing, "", texts) if missing.any() else texts
