"""Reading a large table without a Python object for every cell: its rows are counted, then taken in batches."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from typing import TypeVar

import numpy as np
import pyarrow as pa

from sae_core.reading.cells import as_text
from sae_core.reading.limits import check_shape

BATCH_CELLS = 50_000
SCAN_BYTES = 2**22

_Row = TypeVar("_Row", bound=Sized)
_Key = TypeVar("_Key", bound=Hashable)


def unquoted_marks(text: bytes, marks: bytes) -> Iterator[np.ndarray]:
    """Those of these characters that are not between quotation marks, in order, as arrays of their codes."""
    others, inside = bytes(set(range(256)) - set(marks + b'"')), False
    for start in range(0, len(text), SCAN_BYTES):
        codes = np.frombuffer(text[start : start + SCAN_BYTES].translate(None, others).replace(b'""', b""), np.uint8)
        if len(codes):
            quotes = codes == ord('"')
            quoted = np.logical_xor.accumulate(quotes) ^ inside
            inside = bool(quoted[-1])
            yield codes[~(quoted | quotes)]


def in_batches(rows: Iterable[_Row]) -> Iterator[list[_Row]]:
    batch, cells = [], 0
    for row in rows:
        batch.append(row)
        cells += len(row) + 1
        if cells >= BATCH_CELLS:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


def stacked(batches: Iterable[tuple[int, Mapping[_Key, pa.Array]]]) -> dict[_Key, pa.Array]:
    """Whole columns from each batch's number of rows and its columns, blank where a batch lacks one."""
    pieces: dict[_Key, list[pa.Array]] = {}
    rows = 0
    for count, columns in batches:
        check_shape(rows + count - 1, len(pieces.keys() | columns.keys()))  # one row may be the header
        pieces |= {key: [_blanks(rows)] for key in columns if key not in pieces}
        for key, column in pieces.items():
            column.append(columns[key] if key in columns else _blanks(count))
        rows += count
    return {key: pa.concat_arrays(pieces.pop(key)) for key in list(pieces)}


def _blanks(count: int) -> pa.Array:
    return as_text(pa.nulls(count))
