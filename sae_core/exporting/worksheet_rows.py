"""The rows of a workbook's tables, written a column at a time and never to a temporary file.

XlsxWriter takes minutes and gigabytes over millions of cells. So it makes all of the workbook but the tables' rows,
with stand-ins that carry their formats, and the rows are put in as its archive is copied (ECMA-376, part 1, 18.3).
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from sae_core.arrays import Floats
from sae_core.by_column import blocks, run_together, split

_STRINGS = "xl/sharedStrings.xml"
_LONGEST_TEXT = 32_767  # in a cell, as UTF-16 counts
_MOST_PLAIN_CELLS = 30_000_000  # with more, a worksheet may pass the 2 GB of a plain zip file
# What XML cannot hold is written as _x0001_, and so is the start of any text that looks like that.
_CODED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}[_\x00-\x08\x0b-\x1f\ufffe\uffff])")


@dataclass(frozen=True, eq=False)
class Rows:
    part: str  # the worksheet's name in the archive
    first: int  # as Excel numbers them
    frame: pd.DataFrame


def reserve(page: Any, top: int, frame: pd.DataFrame, styles: Sequence[Any]) -> list[Rows]:
    """Writes stand-ins for the first row, which give the formats, and for the last, which give the sheet's extent."""
    if frame.empty:
        return []
    for row in (top, top + len(frame) - 1):
        for column, style in enumerate(styles):
            page.write_number(row, column, 0, style)
    return [Rows(f"xl/worksheets/sheet{page.index + 1}.xml", top + 1, frame)]


def filled(workbook: io.BytesIO, reserved: Sequence[Rows]) -> bytes:
    """The workbook with the rows in place of their stand-ins."""
    buffer = io.BytesIO()
    with ZipFile(workbook) as source, ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as target:
        strings = _SharedStrings(source.read(_STRINGS).decode())
        for name in sorted(source.namelist(), key=lambda name: name == _STRINGS):
            tables = [rows for rows in reserved if rows.part == name]
            large = sum(rows.frame.size for rows in tables) > _MOST_PLAIN_CELLS
            with target.open(name, "w", force_zip64=large) as part:
                part.writelines(strings.xml() if name == _STRINGS else _spliced(source.read(name), tables, strings))
    return buffer.getvalue()


class _SharedStrings:
    """A workbook holds each text once, in a list to which its cells point."""

    def __init__(self, xml: str) -> None:
        self._start = re.sub(r' (count|uniqueCount)="\d+"', "", xml.removesuffix("</sst>"), count=2)
        self._before = xml.count("<si>")
        self._added: dict[str, int] = {}

    def position(self, text: str) -> int:
        return self._added.setdefault(text, self._before + len(self._added))

    def xml(self) -> Iterator[bytes]:
        yield self._start.encode()
        yield "".join(f'<si><t xml:space="preserve">{_escaped(text)}</t></si>' for text in self._added).encode()
        yield b"</sst>"


def _escaped(text: str) -> str:
    if len(text) > _LONGEST_TEXT // 2:
        text = text.encode("utf-16-le")[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore")
    return text if text.isalnum() else escape(_CODED.sub(lambda found: f"_x{ord(found[0]):04X}_", text), quote=False)


def _spliced(xml: bytes, tables: Sequence[Rows], strings: _SharedStrings) -> Iterator[bytes]:
    done = 0
    for rows in tables:
        start = xml.index(b'<row r="%d"' % rows.first, done)
        yield xml[done:start]
        done = xml.index(b"</row>", xml.index(b'<row r="%d"' % (rows.first + len(rows.frame) - 1), start)) + 6
        styles = re.findall(r'<c r="\w+"( s="\d+")?>', xml[start : xml.index(b"</row>", start)].decode())
        yield from _rows_xml(rows, styles, strings)
    yield xml[done:]


def _rows_xml(rows: Rows, styles: Sequence[str], strings: _SharedStrings) -> Iterator[bytes]:
    for span, columns in blocks(rows.frame, lambda values: _held(values, strings)):
        numbers = pa.array(rows.first + np.arange(span.start, span.stop)).cast(pa.string())
        cells = []
        for column, ((kind, held), style) in enumerate(zip(columns, styles, strict=True)):
            opening = f'<c r="{xl_col_to_name(column)}', numbers, f'"{style}{kind}><v>'
            cells.append(pc.binary_join_element_wise(*opening, held, "</v></c>", ""))
        yield run_together(
            pc.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "", null_handling="skip")
        )


def _held(values: pd.Series, strings: _SharedStrings) -> tuple[str, pa.Array]:
    """The cells' type, and what each holds: null if nothing."""
    if values.dtype == bool:
        return ' t="b"', pc.if_else(values.to_numpy(), "1", "0")
    if pd.api.types.is_numeric_dtype(values):
        return "", _numbers(values.to_numpy(dtype=float))
    codes, texts = pd.factorize(values.astype(str))
    positions = pa.array([strings.position(text) if text else None for text in texts.tolist()], pa.int64())
    return ' t="s"', positions.cast(pa.string()).take(pa.array(codes, mask=codes < 0))


def _numbers(values: Floats) -> pa.Array:
    """To 16 digits, as XlsxWriter gives them. One long format takes half the time of many short ones."""
    codes, distinct = pd.factorize(np.where(np.isfinite(values), values, np.nan))
    listed = b"%.16G " * len(distinct) % tuple(distinct.tolist())
    return split(listed, b" ").take(pa.array(codes, mask=codes < 0))
