"""From a path, bytes or pasted text to a table. The kind of file is told from its content, then from its name."""

import hashlib
import io
import os
import re
import stat
import sys
import zipfile
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from msgspec.structs import replace

from sae_core.common.notices import InputError, Notice, for_operator, writable
from sae_core.reading.cells import to_frame
from sae_core.reading.formats import archives
from sae_core.reading.formats.decoding import decode
from sae_core.reading.formats.delimited import read_delimited
from sae_core.reading.formats.file_sizes import MAX_BYTES, MAX_ROWS, check_bytes, out_of_memory
from sae_core.reading.formats.json_tables import read_json
from sae_core.reading.formats.typed import read_package_file, read_parquet
from sae_core.reading.formats.workbooks import read_workbook
from sae_core.reading.layout.framing import Reading, cut_table
from sae_core.reading.layout.options import Layout, ReadOptions
from sae_core.reading.layout.paired_cells import split_paired_cells
from sae_core.reading.layout.transposing import unpack
from sae_core.reading.numbers.notation import settle_decimal
from sae_core.reading.table import Table

__all__ = ["EXTENSIONS", "MAX_BYTES", "MAX_ROWS", "read_pasted", "read_table"]
_TABLE_EXTENSIONS = (
    *("csv", "tsv", "tab", "txt", "dat", "psv", "xlsx", "xlsm", "xls", "ods", "parquet", "dta", "sav", "zsav", "por"),
    *("sas7bdat", "xpt", "rds", "rdata", "rda", "json", "jsonl", "ndjson"),
)
EXTENSIONS = (*_TABLE_EXTENSIONS, "zip", "gz")  # lower case, without the dot
_AUTOMATIC = ReadOptions()
_JSON_START = re.compile(rb'\s*(?:\[\s*[\[{]|\{\s*")')
_JSON_LINE = re.compile(rb"(?m)^\s*[\[{]")
_SIGNATURES = {
    "zip": rb"PK[\x03\x05]",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "sav": rb"\$FL[23]",
    "por": rb".{0,400}SPSS PORT FILE",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "r": rb"RD[XA][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}",
}
_OTHER_KINDS = {
    "a PDF document": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a Python pickle, which is never opened because it can run code": rb"\x80[\x02-\x05]",
    "a web page or XML document": rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table)",
    "a database": rb"SQLite format|.{4}Standard (?:Jet|ACE)",
    "a 7z or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a word-processor document": rb"\{\\rtf",
    "a Feather file": rb"ARROW1\x00",
}
_STANDARD_INPUT = "-"
_NAMELESS = re.compile(r"-|/dev/stdin|/(?:dev|proc/\w+)/fd/\d+")
_PIPED = "piped input"
_CHUNK = 2**20


def read_table(data: bytes, name: str, options: ReadOptions = _AUTOMATIC) -> Table:
    """Read a file of any supported kind, or raise InputError."""
    check_bytes(len(data))
    with suppress(MemoryError):  # raised afresh below, so that what was read so far is let go
        return _table(data, writable(name), options)
    raise out_of_memory()


def _table(data: bytes, name: str, options: ReadOptions) -> Table:
    reading = _read(data, name, options)
    if options.areas_in == "columns" and reading.layout.header_row is None:
        raise InputError("Only text and workbooks can be read with areas in columns.", code="wrong-kind")
    columns, unpacked = unpack(reading.columns)
    notices = for_operator((*reading.notices, *unpacked))
    sha256 = hashlib.sha256(data).hexdigest()
    table = Table(name, to_frame(columns), reading.layout, options, notices, sha256, data, reading.aliases)
    return split_paired_cells(table.with_missing(options.missing))


def read_pasted(text: str, options: ReadOptions = _AUTOMATIC) -> Table:
    """Read a table pasted from a spreadsheet."""
    if not text.strip():
        raise InputError("Nothing was pasted. Copy the table with its header row, and paste it again.", code="empty")
    return read_table(text.encode("utf-8", "replace"), "Pasted table", replace(options, encoding=None))


def _read(data: bytes, name: str, options: ReadOptions, zipped: bool = False) -> Reading:
    data = archives.decompress(data)
    kind = _recognise(data, _SIGNATURES)
    if kind == "zip":
        return _read_zip(data, options, zipped)
    if kind == "xls":
        return read_workbook(data, "xls", options)
    if kind == "parquet":
        return read_parquet(data, options)
    if kind == "r":
        from sae_core.reading.formats.r_data import read_r

        return read_r(data, options)
    if kind:
        return read_package_file(data, kind, options)
    if other := _recognise(data, _OTHER_KINDS):
        raise _wrong_kind(other)
    return _read_text(data, name, options)


def _recognise(data: bytes, signatures: dict[str, bytes]) -> str | None:
    return next((kind for kind, start in signatures.items() if re.match(start, data[:512], re.DOTALL)), None)


def _wrong_kind(kind: str) -> InputError:
    return InputError(
        f"The file is {kind}.", code="wrong-kind", advice="Save the table as CSV or as an Excel workbook (.xlsx)."
    )


def _read_text(data: bytes, name: str, options: ReadOptions) -> Reading:
    decoded = decode(data, options.encoding)
    utf8 = _unfenced(decoded.utf8)
    if re.search(_JSON_LINE, utf8[:2000]) if "json" in PurePosixPath(name).suffix.lower() else _JSON_START.match(utf8):
        reading = read_json(utf8, decoded.encoding, options)
        return Reading(reading.columns, reading.layout, [*decoded.notices, *reading.notices], reading.aliases)
    grid, delimiter = read_delimited(utf8, options.delimiter)
    reading = cut_table(grid, Layout("text", encoding=decoded.encoding, delimiter=delimiter), options)
    layout = replace(reading.layout, decimal=options.decimal or reading.layout.decimal)
    if layout.decimal is None:
        layout = settle_decimal(reading.columns.values(), layout)
    notices = [*decoded.notices, *reading.notices]
    if len(reading.columns) == 1:
        notices.append(
            Notice("one-column", "Only one column was found.", advice="If there should be more, set the delimiter.")
        )
    return Reading(reading.columns, layout, notices, reading.aliases)


def _unfenced(utf8: bytes) -> bytes:
    """Text without the ``` lines that Markdown puts around it; the rows keep their numbers."""
    return re.sub(rb"(?m)^```\w*", b"", utf8) if utf8.startswith(b"```") else utf8


def _read_zip(data: bytes, options: ReadOptions, zipped: bool) -> Reading:
    archive = archives.open_zip(data)
    parts = archive.namelist()
    if "xl/workbook.xml" in parts:
        return read_workbook(data, "xlsx", options, archive)
    if "content.xml" in parts and "mimetype" in parts and b"spreadsheet" in archives.read_member(archive, "mimetype"):
        return read_workbook(data, "ods", options, archive)
    if "xl/workbook.bin" in parts:
        raise _wrong_kind("a binary Excel workbook (.xlsb)")
    if "[Content_Types].xml" in parts or "content.xml" in parts:
        raise _wrong_kind("a document or presentation")
    if archives.members(archive, ["shp"]):
        raise _wrong_kind("a shapefile, which gives boundaries for the map rather than a table")
    names = archives.members(archive, _TABLE_EXTENSIONS)
    if zipped or not names:
        raise _wrong_kind("a zip archive with no table in it")
    return _read_member(archive, names, options)


def _read_member(archive: zipfile.ZipFile, names: list[str], options: ReadOptions) -> Reading:
    """One file of an archive: the data file of a Census Bureau download, or else the largest."""
    notices = []
    if options.sheet is None or len(names) == 1:
        name = max(
            names, key=lambda n: (bool(re.search(r"-Data\.|with_ann|data_with", n)), archive.getinfo(n).file_size)
        )
        notices = archives.other_sheets(name, names, "file")
    else:
        name = archives.find_sheet(options.sheet, names, "file")
    inner = options if len(names) == 1 else replace(options, sheet=None)
    reading = _read(archives.read_member(archive, name), name, inner, zipped=True)
    layout = reading.layout if len(names) == 1 else replace(reading.layout, sheets=tuple(names), sheet=name)
    return Reading(reading.columns, layout, notices + reading.notices, reading.aliases)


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
            "Nothing came through the pipe.",
            code="empty",
            advice="Check the command that feeds it, and that only one input is read from it.",
        )
    return content.getvalue()
