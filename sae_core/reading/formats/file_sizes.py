"""The largest input that is read, and reading a large table in batches so that memory stays bounded."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from typing import TypeVar

import numpy as np
import pyarrow as pa

from sae_core.common.notices import InputError
from sae_core.reading.cells import as_text

MAX_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_NESTED_VALUES = 10_000_000  # in JSON that must be parsed whole, at about 100 bytes a value
MAX_R_TEXTS = 3_000_000  # an R file is parsed whole, at about 500 bytes a cell of text
_ADVICE = "Keep only the rows and columns that you need, and save it again."
BATCH_CELLS = 50_000
SCAN_BYTES = 2**22
_Row = TypeVar("_Row", bound=Sized)
_Key = TypeVar("_Key", bound=Hashable)


def check_bytes(size: int, whole: bool = True) -> None:
    """`size` is that of the whole file, or else of as much as has come."""
    if size == 0:
        raise InputError("The file is empty.", code="empty", advice="Save or download it again.")
    if size > MAX_BYTES:
        subject = f"The file is {size / 2**20:,.0f} MB," if whole else "The input is"
        raise InputError(f"{subject} over the limit of {MAX_BYTES / 2**20:,.0f} MB.", advice=_ADVICE, code="too-large")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} MB.",
            advice=_ADVICE,
            code="too-large",
        )


def check_shape(rows: int, columns: int) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells"))
    for size, limit, noun in sizes:
        if size > limit:
            raise InputError(
                f"The table spans {size:,} {noun} or more, over the limit of {limit:,}.",
                advice=_ADVICE,
                code="too-large",
            )


def most_rows(columns: int) -> int:
    return min(MAX_ROWS, MAX_CELLS // max(columns, 1))


def check_nested_values(count: int) -> None:
    if count > MAX_NESTED_VALUES:
        raise InputError(
            f"The JSON holds {count:,} values or more, over the limit of {MAX_NESTED_VALUES:,} for JSON of this form.",
            code="too-large",
            advice="Save it as CSV, as a plain list of records, or with one record a line.",
        )


def check_r_texts(count: int) -> None:
    if count > MAX_R_TEXTS:
        raise InputError(
            f"The R file holds {count:,} cells of text, over the limit of {MAX_R_TEXTS:,}.",
            code="too-large",
            advice="Save the table as CSV or Parquet, or make its columns of text factors.",
        )


def out_of_memory() -> InputError:
    return InputError("There is not enough free memory to read the file.", advice=_ADVICE, code="too-large")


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
