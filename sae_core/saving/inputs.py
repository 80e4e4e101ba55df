"""Nothing is written over a file that a study was made from."""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from sae_core.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.paths import is_read_from
from sae_core.study.study import Study

_TABLES = (".csv", ".xlsx", ".parquet", ".dta")
_MARK = "before_benchmark"  # a column that every export of the estimates has


def protect_inputs(targets: Iterable[Path], studies: Sequence[Study], read: Sequence[Path] = ()) -> None:
    """Refuse a target that is among the files `read`, or is an input of one of the studies.

    A study does not record where its inputs lay, so they are known by their checksum or, since they may have been
    edited or have come as a DataFrame, by their name or their columns.
    """
    tables = [table for study in studies for table in study.tables]
    for path in filter(Path.is_file, targets):
        if any(is_read_from(each, path) for each in read):
            raise _refusal(path, "which this run reads")
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() in {table.sha256 for table in tables}:
            raise _refusal(path, "an input file of this study")
        if _resembles_input(path, data, studies):
            raise _refusal(path, "which has the name or the columns of an input file of this study")


def _resembles_input(path: Path, data: bytes, studies: Sequence[Study]) -> bool:
    """An earlier export may share an input's name, and is known for what it is unless that input was an export too."""
    tables, name = [table for study in studies for table in study.tables], path.name.casefold()
    if any(study.boundaries and study.boundaries.name.casefold() == name for study in studies):
        return True
    named = [table for table in tables if table.name.casefold() == name]
    if _is_export(data):
        return any(_MARK in table.columns for table in named)
    if not named and path.suffix.lower() in _TABLES:
        with suppress(InputError):
            columns = set(read_table(data, path.name).columns)
            return any(len(columns.intersection(table.columns)) > len(table.columns) / 2 for table in tables)
    return bool(named)


def _refusal(path: Path, which: str) -> InputError:
    message = f"That would overwrite {path}, {which}. Nothing was written. Choose another name or folder."
    return InputError(message, code="overwrites-input")


def _is_export(data: bytes) -> bool:
    """Every export of the estimates names their columns; the workbook has a sheet for that."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            sheets = book.read("xl/workbook.xml")
            return all(b'name="%s"' % name in sheets for name in (b"Columns", b"Checks", b"Settings"))
    except (zipfile.BadZipFile, KeyError):
        return _MARK.encode() in data
