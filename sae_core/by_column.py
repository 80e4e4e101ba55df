"""Text that is made a column at a time, which is many times faster than a cell at a time."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_CELLS_AT_ONCE = 200_000


def blocks(frame: pd.DataFrame) -> Iterator[tuple[int, list[pd.Series]]]:
    """Some rows at a time, so that memory stays bounded: the position of the first, and their columns."""
    rows = max(_CELLS_AT_ONCE // len(frame.columns), 1)
    for start in range(0, len(frame), rows):
        yield start, [values for _, values in frame.iloc[start : start + rows].items()]


def run_together(texts: pa.Array, separator: str = "") -> bytes:
    whole = pa.ListArray.from_arrays([0, len(texts)], texts)
    return bytes(pc.binary_join(whole, separator)[0].as_buffer())
