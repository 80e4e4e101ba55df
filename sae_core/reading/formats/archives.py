"""Zip archives and compressed files, opened without trusting their size.

Other formats share its messages for a damaged file and its way of choosing one of several sheets or members.
"""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath

from sae_core.common.notices import InputError, Notice, name_some
from sae_core.reading.cells import loose_name, shorten
from sae_core.reading.formats.file_sizes import check_unpacked

CHUNK = 2**24


@contextmanager
def damaged_as(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a message. Rust libraries raise outside Exception."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"The file cannot be read as {kind}: it may be damaged, cut short or protected by a password "
            f"({shorten(str(error) or type(error).__name__, 100)}).",
            code="damaged",
            advice="Download or save it again, or save it as CSV.",
        ) from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open an archive of bounded size: zipfile never returns more of a member than its declared size."""
    with damaged_as("a workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


def members(archive: zipfile.ZipFile, extensions: Sequence[str]) -> list[str]:
    """The files with these extensions, leaving out the hidden copies that macOS adds."""
    paths = {name: PurePosixPath(name) for name in archive.namelist()}
    return [name for name, path in paths.items() if path.suffix[1:].lower() in extensions and path.name[0] != "."]


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with damaged_as("a zip archive"), archive.open(name) as member:
        content = io.BytesIO()
        shutil.copyfileobj(member, content, CHUNK)
        return content.getvalue()


def decompress(data: bytes) -> bytes:
    """Undo gzip, bzip2 or xz; other data comes back as it is."""
    stream: io.BufferedIOBase
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        stream = bz2.BZ2File(io.BytesIO(data))
    elif data.startswith(b"\xfd7zXZ"):
        stream = lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115
    else:
        return data
    unpacked = io.BytesIO()
    with damaged_as("a compressed file"), stream:
        while chunk := stream.read(CHUNK):
            unpacked.write(chunk)
            check_unpacked(unpacked.tell())
    return unpacked.getvalue()


def find_sheet(wanted: str, names: Sequence[str], noun: str = "sheet") -> str:
    """The sheet, object or member that the user named."""
    found = [name for name in names if name == wanted] or [n for n in names if loose_name(n) == loose_name(wanted)]
    if len(found) != 1:
        raise InputError(
            f"There is no {noun} '{wanted}'.", code="sheet", advice=f"Choose one of: {name_some(names, 20)}."
        )
    return found[0]


def other_sheets(read: str, names: Sequence[str], noun: str = "sheet") -> list[Notice]:
    """A notice that only one of several was read."""
    others = [f"'{name}'" for name in names if name != read]
    message = f"Only the {noun} '{read}' was read, not {name_some(others)}."
    return [Notice("other-sheets", message, advice="You can choose another.")] if others else []
