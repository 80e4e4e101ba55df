"""The very text of `DataFrame.to_csv`, ten times sooner."""

import csv
import io

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.arrays import Floats
from sae_core.by_column import blocks, run_together, split

_DECIMAL_COMMA = bytes.maketrans(b",.", b" ,")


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
