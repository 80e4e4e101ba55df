"""The largest input that is read, and the refusals beyond it."""

from sae_core.notices import InputError

MAX_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_NESTED_VALUES = 10_000_000  # in JSON that must be parsed whole, at about 100 bytes a value
MAX_R_TEXTS = 3_000_000  # an R file is parsed whole, at about 500 bytes a cell of text

_ADVICE = "Keep only the rows and columns that you need, and save it again."


def check_bytes(size: int, whole: bool = True) -> None:
    """`size` is that of the whole file, or else of as much as has come."""
    if size == 0:
        raise InputError("The file is empty. Save or download it again.", code="empty")
    if size > MAX_BYTES:
        subject = f"The file is {size / 2**20:,.0f} MB," if whole else "The input is"
        raise InputError(f"{subject} over the limit of {MAX_BYTES / 2**20:,.0f} MB. {_ADVICE}", code="too-large")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} MB. {_ADVICE}",
            code="too-large",
        )


def check_shape(rows: int, columns: int) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells"))
    for size, limit, noun in sizes:
        if size > limit:
            raise InputError(
                f"The table spans {size:,} {noun} or more, over the limit of {limit:,}. {_ADVICE}", code="too-large"
            )


def most_rows(columns: int) -> int:
    return min(MAX_ROWS, MAX_CELLS // max(columns, 1))


def check_nested_values(count: int) -> None:
    if count > MAX_NESTED_VALUES:
        raise InputError(
            f"The JSON holds {count:,} values or more, over the limit of {MAX_NESTED_VALUES:,} for JSON of this form. "
            "Save it as CSV, as a plain list of records, or with one record a line.",
            code="too-large",
        )


def check_r_texts(count: int) -> None:
    if count > MAX_R_TEXTS:
        raise InputError(
            f"The R file holds {count:,} cells of text, over the limit of {MAX_R_TEXTS:,}. Save the table as CSV or "
            "Parquet, or make its columns of text factors.",
            code="too-large",
        )


def out_of_memory() -> InputError:
    return InputError(f"There is not enough free memory to read the file. {_ADVICE}", code="too-large")
