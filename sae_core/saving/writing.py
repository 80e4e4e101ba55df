"""Writing files so that they are all whole or all as they were, and never over a study's inputs."""

import errno
import hashlib
import io
import os
import secrets
import stat
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from sae_core.common.notices import InputError
from sae_core.reading.files import is_read_from, read_table
from sae_core.study.study import Study

_TABLES = (".csv", ".xlsx", ".parquet", ".dta")
_MARK = "before_benchmark"  # a column that every export of the estimates has


def write_whole(files: Mapping[Path, Callable[[], bytes]], private: bool = False) -> None:
    """Each is made and written aside; only then do they take their places, in order.

    A file that is replaced keeps its permissions. A new one has the user's usual ones or, if `private`, is readable
    by its owner alone. An OSError names the file that was asked for.
    """
    targets = {path: Path(os.path.realpath(path)) for path in files}  # through a link, as any other writer goes
    aside = {path: target.with_name(f".{secrets.token_hex(8)}.partial") for path, target in targets.items()}
    modes = {path: _mode_to_keep(path) for path in files}
    try:
        for path, make in files.items():
            _write(aside[path], make(), path, 0o600 if private else modes[path])
        for path, target in targets.items():
            with _naming(path):
                aside[path].replace(target)
    finally:
        for leftover in aside.values():
            with suppress(OSError):
                leftover.unlink()


def _mode_to_keep(path: Path) -> int | None:
    if not path.parent.is_dir():
        raise OSError(errno.ENOENT, f"There is no folder {path.parent}", str(path))
    if not path.exists():
        return None
    if not path.is_file():
        code = errno.EISDIR if path.is_dir() else errno.EINVAL
        raise OSError(code, os.strerror(code) if path.is_dir() else "Not an ordinary file", str(path))
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "The file is read-only", str(path))
    return stat.S_IMODE(path.stat().st_mode)


def _write(aside: Path, data: bytes, path: Path, mode: int | None) -> None:
    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else mode)

    with _naming(path), open(aside, "xb", opener=create) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if mode is not None:
        with suppress(OSError):  # some shared drives have no permissions to set
            aside.chmod(mode)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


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
    message = f"That would overwrite {path}, {which}. Nothing was written."
    return InputError(message, code="overwrites-input", advice="Choose another name or folder.")


def _is_export(data: bytes) -> bool:
    """Every export of the estimates names their columns; the workbook has a sheet for that."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            sheets = book.read("xl/workbook.xml")
            return all(b'name="%s"' % name in sheets for name in (b"Columns", b"Checks", b"Settings"))
    except (zipfile.BadZipFile, KeyError):
        return _MARK.encode() in data
