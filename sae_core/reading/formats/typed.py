"""Turning typed columns into text, and reading the formats that store them: Parquet, Stata, SPSS and SAS."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
from msgspec.structs import replace

from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import column_text, trim, unique_names, value_text
from sae_core.reading.formats.archives import damaged_as
from sae_core.reading.formats.file_sizes import check_shape, check_unpacked, most_rows
from sae_core.reading.layout.framing import Reading, renamed
from sae_core.reading.layout.options import Layout, ReadOptions

_PACKAGES = {
    "dta": ("stata", "a Stata file"),
    "sav": ("spss", "an SPSS file"),
    "por": ("spss", "an SPSS portable file"),
    "sas7bdat": ("sas", "a SAS file"),
    "xport": ("sas", "a SAS transport file"),
}


def frame_reading(frame: pd.DataFrame, layout: Layout, options: ReadOptions, notices: list[Notice]) -> Reading:
    """Typed columns as text. Stored numbers keep their value whatever decimal mark the user gives for text."""
    check_shape(*frame.shape)
    columns = [typed_text(frame.iloc[:, at], options) for at in range(frame.shape[1])]
    return text_reading([str(header) for header in frame.columns], columns, layout, options, notices)


def text_reading(
    headers: list[str], columns: list[pa.Array], layout: Layout, options: ReadOptions, notices: list[Notice]
) -> Reading:
    if not columns or not len(columns[0]):
        raise InputError(
            "The file holds a table with no rows of data.", code="empty", advice="Check that it is the right one."
        )
    check_shape(len(columns[0]), len(columns))
    names = unique_names(headers)
    named = dict(zip(names, columns, strict=True))
    return Reading(named, replace(layout, decimal=options.decimal), notices + renamed(headers, names))


def typed_text(column: pd.Series, options: ReadOptions) -> pa.Array:
    if options.decimal == ",":
        stored = column.astype(object)
        column = stored.map(lambda cell: value_text(cell).replace(".", ",") if isinstance(cell, float) else cell)
    return trim(column_text(column))


def read_parquet(data: bytes, options: ReadOptions) -> Reading:
    import pyarrow.parquet

    with damaged_as("a Parquet file"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), arrow_extensions_enabled=False)
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        batches, size = [], 0
        for batch in file.iter_batches(batch_size=8192):  # repeated text grows far beyond its stored size
            batches.append(batch)
            size += batch.nbytes
            check_unpacked(size)
        table = pa.Table.from_batches(batches, file.schema_arrow).replace_schema_metadata()
        frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return frame_reading(frame.rename(columns={"__index_level_0__": "index"}), Layout("parquet"), options, [])


def read_package_file(data: bytes, kind: str, options: ReadOptions) -> Reading:
    """A Stata, SPSS or SAS file. Codes stay as they are, and their value labels come in a column beside them."""
    import pyreadstat

    format_name, description = _PACKAGES[kind]
    read = getattr(pyreadstat, f"read_{kind}")
    encoding = {"encoding": options.encoding} if options.encoding and kind != "por" else {}
    with damaged_as(description), warnings.catch_warnings(action="ignore"):
        try:
            _, about = read(io.BytesIO(data), metadataonly=True, **encoding)
            check_shape(about.number_rows or 0, about.number_columns)
            enough = most_rows(about.number_columns) + 1  # to refuse a file that does not state its rows
            frame, about = read(io.BytesIO(data), row_limit=0 if about.number_rows else enough, **encoding)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and "encoding" not in str(error):
                raise
            raise InputError(
                "The text in the file is not in the encoding expected.",
                code="encoding",
                advice="Set the encoding, such as cp1252 or utf-8.",
            ) from None
    labels = tuple((name, label) for name, label in about.column_names_to_labels.items() if label)
    notices = add_value_labels(frame, about.variable_value_labels)
    return frame_reading(frame, Layout(format_name, labels=labels), options, notices)


def add_value_labels(frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> list[Notice]:
    notices = []
    for column, meanings in labels.items():
        name = f"{column}_label"
        if column in frame and name not in frame and (words := frame[column].map(meanings)).notna().any():
            frame.insert(frame.columns.get_loc(column) + 1, name, words)
            message = f"'{column}' holds codes; their labels are in the added column '{name}'."
            notices.append(Notice("value-labels", message, "info", column))
    return notices
