"""Nothing is written over a file that a study was made from."""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from sae_core.notices import InputError
from sae_core.reading.paths import is_read_from
from sae_core.study.study import Study


def protect_inputs(targets: Iterable[Path], studies: Sequence[Study], read: Sequence[Path] = ()) -> None:
    """Refuse a target that is among the files `read`, or is an input of one of the studies.

    A study does not record where its inputs lay, so they are known by their checksum or, since they may have been
    edited, by their name. An earlier export that merely shares that name may be replaced.
    """
    tables = [table for study in studies for table in study.tables]
    checksums = {table.sha256 for table in tables}
    names = {table.name.casefold() for table in tables}
    names |= {study.boundaries.name.casefold() for study in studies if study.boundaries}
    for path in filter(Path.is_file, targets):
        if any(is_read_from(each, path) for each in read):
            raise _refusal(path, "which this run reads")
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() in checksums:
                raise _refusal(path, "an input file of this study")
        if path.name.casefold() in names and not _is_export(path.read_bytes()):
            raise _refusal(path, "which has the name of an input file of this study")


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
        return b"before_benchmark" in data
