"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from msgspec.structs import replace
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import as_text, column_text, trim, value_text
from sae_core.reading.formats.archives import CHUNK, damaged_as, find_sheet, other_sheets
from sae_core.reading.formats.file_sizes import MAX_CELLS, check_shape
from sae_core.reading.layout.framing import Reading, cut_table
from sae_core.reading.layout.grid import Grid
from sae_core.reading.layout.options import Decimal, Layout, ReadOptions
from sae_core.reading.numbers.notation import looks_numeric, settle_decimal

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_FAR_COLUMN = re.compile(rb"""r=["']([A-Z]{2,})\d""")
_FAR_ROW = re.compile(rb"""r=["'][A-Z]*\d{8}""")
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_NOTES_SHEET = re.compile(r"(?i)read ?me|notes?|info|information|about|cover|contents|metadata|instructions")


@dataclass(frozen=True, eq=False)
class _Column:
    """A column as text, and which of its cells the workbook stores as numbers."""

    text: pa.Array
    stored: np.ndarray

    def typed(self) -> pa.Array:
        """The cells that hold a number typed as text."""
        words = self.text.filter(~self.stored)
        return words.filter(looks_numeric(words))

    def written_with(self, decimal: Decimal | None) -> pa.Array:
        if decimal != ",":
            return self.text
        return pc.if_else(self.stored, pc.replace_substring(self.text, ".", ","), self.text)


def read_workbook(data: bytes, kind: str, options: ReadOptions, archive: zipfile.ZipFile | None = None) -> Reading:
    """Read one sheet. Stored numbers keep their value whatever decimal mark the typed ones use."""
    with damaged_as("a workbook"):
        notices = _inspect(archive) if archive else []
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheet = _best_sheet(book) if options.sheet is None else book.get_sheet_by_name(find_sheet(options.sheet, names))
        columns = _columns(sheet)
    if not columns:
        raise InputError(f"The sheet '{sheet.name}' is empty.", code="sheet", advice="Choose another sheet or file.")
    layout = Layout(kind, tuple(names), sheet.name)
    decimal = options.decimal or settle_decimal((column.typed() for column in columns), layout).decimal
    reading = cut_table(Grid([column.written_with(decimal) for column in columns]), layout, options)
    if options.sheet is None:
        notices += other_sheets(sheet.name, names)
    return Reading(
        reading.columns,
        replace(reading.layout, decimal=decimal or reading.layout.decimal),
        notices + reading.notices,
        reading.aliases,
    )


def _best_sheet(book: CalamineWorkbook) -> CalamineSheet:
    """The first visible sheet with a table of figures, passing over covers and notes; else the largest."""
    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    listed.sort(key=lambda sheet: (sheet.visible != SheetVisibleEnum.Visible, bool(_NOTES_SHEET.fullmatch(sheet.name))))
    passed = []
    for entry in listed:
        sheet = book.get_sheet_by_name(entry.name)
        if len(listed) == 1 or (sheet.width > 1 and _has_figures(sheet)):
            return sheet
        passed.append(sheet)
    return max(
        passed,
        key=lambda sheet: (sheet.width > 2 and not _NOTES_SHEET.fullmatch(sheet.name), sheet.height * sheet.width),
    )


def _has_figures(sheet: CalamineSheet) -> bool:
    rows = sheet.to_python(nrows=50)
    return sum(bool(looks_numeric(as_text([value_text(cell) for cell in row])).any()) for row in rows) > 2


def _columns(sheet: CalamineSheet) -> list[_Column]:
    if sheet.end is None:
        return []
    check_shape(sheet.end[0], sheet.end[1] + 1)
    return [_column(cells) for cells in zip(*sheet.to_python(skip_empty_area=False), strict=True)]


def _column(cells: Sequence[object]) -> _Column:
    values = np.array(cells, dtype=object)
    stored = np.array([type(cell) is float for cell in cells], dtype=bool)
    numbers = column_text(pd.Series(np.where(stored, values, 0).astype(float)))
    others = trim(as_text([value_text(cell) for cell in values[~stored]]))
    return _Column(pc.replace_with_mask(numbers, pa.array(~stored), others), stored)


def _inspect(archive: zipfile.ZipFile) -> list[Notice]:
    """Look through the parts before they are loaded: one stray cell far away would cost gigabytes.

    Reading each part to its end also proves its declared size, by its checksum.
    """
    uncalculated = errors = False
    for part in archive.namelist():
        width = 26
        for chunk in _chunks(archive, part):
            if b"sheetData" in chunk or "worksheets/" in part:
                width = max([width, *map(_column_number, set(_FAR_COLUMN.findall(chunk)))])
                width = width * 2**20 if _FAR_ROW.search(chunk) else width
                uncalculated |= bool(_UNCALCULATED.search(chunk))
                errors |= b't="e"' in chunk
        if width * 2**20 > MAX_CELLS:
            _check_extent(archive, part)
    messages = {
        "Some formulas in the workbook have no saved result and were read as blank. Open it in a spreadsheet "
        "program and save it again.": uncalculated,
        "Cells that show a spreadsheet error, such as #N/A or #DIV/0!, were read as blank.": errors,
    }
    return [Notice("formulas", message) for message, found in messages.items() if found]


def _check_extent(archive: zipfile.ZipFile, part: str) -> None:
    rows = columns = 0
    for chunk in _chunks(archive, part):
        cells = _CELL.findall(chunk)
        rows = max([rows, *(int(row) for _, row in cells)])
        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
        check_shape(rows, columns)


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part in pieces that overlap, so that no tag is missed at a seam."""
    with archive.open(part) as stream:
        seam = b""
        while chunk := stream.read(CHUNK):
            yield seam + chunk
            seam = chunk[-256:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
