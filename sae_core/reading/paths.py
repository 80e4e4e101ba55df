"""Reading from a path: a file, a pipe, or `-` for standard input."""

import io
import os
import re
import stat
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import BinaryIO

from sae_core.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.layout import ReadOptions
from sae_core.reading.limits import check_bytes
from sae_core.reading.table import Table
from sae_core.unicode import writable

_STANDARD_INPUT = "-"
_NAMELESS = re.compile(r"-|/dev/stdin|/(?:dev|proc/\w+)/fd/\d+")
_PIPED = "piped input"
_CHUNK = 2**20


def read_file(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Table:
    """Read a table of any supported kind."""
    return read_table(*read_bytes(path), options or ReadOptions())


def read_bytes(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """The content, and a name that is safe to show and save. Raises InputError if it is unreadable, empty or too large.

    A pipe can be read only once, so keep what this returns.
    """
    given = os.fspath(path)
    name = _PIPED if _NAMELESS.fullmatch(given) else writable(Path(given).name)
    try:
        with _opened(given) as stream:
            return _content(stream), name
    except OSError as error:
        raise InputError(
            f"{writable(given) or 'A blank file name'}: {error.strerror or error}", code="no-file"
        ) from error


def is_read_from(path: str | os.PathLike[str], target: str | os.PathLike[str]) -> bool:
    """Whether `read_bytes(path)` reads the file `target`, under whatever name."""
    try:
        source = os.fstat(sys.stdin.fileno()) if os.fspath(path) == _STANDARD_INPUT else Path(path).stat()
        return os.path.samestat(source, Path(target).stat())
    except OSError:
        return False


def _opened(path: str) -> AbstractContextManager[BinaryIO]:
    if path == _STANDARD_INPUT:
        if sys.stdin is None:
            raise OSError("Standard input is closed")
        return nullcontext(sys.stdin.buffer)
    if not path or Path(path).is_dir():
        raise OSError("That is a folder. Name a file in it" if path else "Name a file")
    return Path(path).open("rb")


def _content(stream: BinaryIO) -> bytes:
    """A file is refused by its size before it is loaded; a pipe, as soon as too much has come."""
    about = os.fstat(stream.fileno())
    if stat.S_ISREG(about.st_mode):
        check_bytes(about.st_size)
        return stream.read()
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        check_bytes(content.tell(), whole=False)
    if not content.tell():
        raise InputError(
            "Nothing came through the pipe. Check the command that feeds it, and that only one input is read from it.",
            code="empty",
        )
    return content.getvalue()
