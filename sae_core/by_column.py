"""Text that is made a column at a time, which is many times faster than a cell at a time."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_CELLS_AT_ONCE = 200_000
_T = TypeVar("_T")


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
