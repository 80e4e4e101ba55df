"""The formatted Excel workbook. Text is always written as text, so nothing becomes a formula."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from sae_core.common.arrays import Floats
from sae_core.common.bulk_text import blocks, run_together, split
from sae_core.common.display import Format, Sheet
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.decision import decision_sentence, staleness
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.census.scoring import coverage_warnings
from sae_core.evaluation.checks import checks_sheet, run_checks
from sae_core.evaluation.fits import coefficient_frame, fit_all
from sae_core.evaluation.shrinkage import estimates_sheet
from sae_core.evaluation.units import amount_format
from sae_core.explaining.procedure import methods
from sae_core.exporting import tables
from sae_core.exporting.answers import answers
from sae_core.exporting.withholding import hidden_rows, released_table
from sae_core.pipeline.estimates import meaning
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_STRINGS = "xl/sharedStrings.xml"
_LONGEST_TEXT = 32_767  # in a cell, as UTF-16 counts
_MOST_PLAIN_CELLS = 30_000_000  # with more, a worksheet may pass the 2 GB of a plain zip file
# What XML cannot hold is written as _x0001_, and so is the start of any text that looks like that.
_CODED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}[_\x00-\x08\x0b-\x1f\ufffe\uffff])")
_MOST_ROWS = 1_000_000  # on one worksheet; Excel's own limit is a little higher
_WIDEST = 70


# The rows of a workbook's tables, written a column at a time and never to a temporary file.
# XlsxWriter takes minutes and gigabytes over millions of cells. So it makes all of the workbook but the tables' rows,
# with stand-ins that carry their formats, and the rows are put in as its archive is copied (ECMA-376, part 1, 18.3).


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


def workbook_bytes(study: Study) -> bytes:
    """If the study blanks withheld estimates, the other tables that list areas' values are left out."""
    result = run_study(study)
    amounts, fits = amount_format(study, result), fit_all(study)
    estimates, blank = estimates_sheet(released_table(study, result), amounts), hidden_rows(study, result).any()
    coefficients = coefficient_frame(fits)
    digits = dict.fromkeys(coefficients.columns[3:], Format(6))
    comparison = tables.attempt(lambda: comparison_sheet(compare(study), for_programs=True))
    pages = {
        "Columns": [
            Sheet(
                "Columns",
                pd.DataFrame({"Column": list(result.table), "Meaning": [meaning(name) for name in result.table]}),
            )
        ],
        **{each.name: [each.sheet] for each in answers(study, result, amounts)},
        "Model variance": tables.variance_sheets(study, fits),
        "Coefficients": [Sheet("Coefficients", coefficients, digits)] if len(coefficients) else [],
        "Comparison": [
            Sheet("Comparison", pd.DataFrame({"Not possible": [comparison]}))
            if isinstance(comparison, str)
            else comparison
        ],
        "Method": [] if blank else tables.method_sheets(study, result),
        "Checks": [checks_sheet(run_checks(study, result))],
        "Census": [*_census(study, result, amounts, by_area=not blank), *tables.pooled_sheets(result)],
        "Notices": [tables.notices_sheet(tables.all_notices(study, result, amounts), 1_000)],
        "Settings": [_settings(study, result), tables.inputs_sheet(study)],
    }
    buffer, reserved = io.BytesIO(), []
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for part, start in enumerate(range(0, len(result), _MOST_ROWS)):
            rows = replace(estimates, frame=estimates.frame.iloc[start : start + _MOST_ROWS])
            reserved += _write_page(book, f"Estimates {part + 1}" if part else "Estimates", [rows])
        for name, sheets in pages.items():
            if sheets:
                reserved += _write_page(book, name, sheets)
    return filled(buffer, reserved)


def _census(study: Study, result: Result, amounts: Format, by_area: bool) -> list[Sheet]:
    scoring = tables.attempt(lambda: census.score(study, result)) if study.roles.truth else ""
    if isinstance(scoring, str):
        return []
    by_area = by_area and len(result) < _MOST_ROWS
    warnings = [notice.message for notice in coverage_warnings(result, amounts)]
    return [
        *([Sheet("Warning", pd.DataFrame({"The intervals against the census": warnings}))] if warnings else []),
        *tables.census_sheets(scoring, amounts),
        *([census.place_sheet(scoring, amounts)] if by_area else []),
    ]


def _settings(study: Study, result: Result) -> Sheet:
    rows = [("Study", study.heading), ("About", study.about), ("Model in use", result.choice)]
    rows += [
        (f"Role: {role}", value)
        for role in study.roles.__struct_fields__
        if isinstance(value := study.roles.at(role), str)
    ]
    rows += [("Method", paragraph) for paragraph in methods(study, result)]
    if study.decision:
        rows += [
            ("Decision", f"{decision_sentence(study.decision)} {staleness(study) or ''}"),
            ("Reason", study.decision.reason),
        ]
    rows += [("Withheld estimates", "blanked" if study.blank_withheld else "shown"), ("Software", tables.software())]
    return Sheet("Settings", pd.DataFrame([row for row in rows if row[1]], columns=["Setting", "Value"]))


def _write_page(book: Any, name: str, sheets: Sequence[Sheet]) -> list[Rows]:
    """One table starts in the first cell, with filters; several are stacked under their titles. Rows are reserved."""
    page, row, widths = book.add_worksheet(name), 0, dict[int, float]()
    title = book.add_format({"bold": True, "font_size": 13})
    header = book.add_format({"bold": True, "bg_color": "#DCEAF5", "bottom": 1, "text_wrap": True, "valign": "bottom"})
    text = book.add_format({"num_format": "@", "valign": "top", "text_wrap": not name.startswith("Estimates")})
    reserved = []
    for sheet in sheets:
        if len(sheets) > 1:
            _write_text(page, row, 0, sheet.title, title)
            row += 1
        sample, styles = sheet.shown(200), []
        for column, label in enumerate(sheet.frame):
            _write_text(page, row, column, label.strip(), header)
            shown = sheet.formats.get(label)
            style = book.add_format({"num_format": shown.excel, "valign": "top"}) if shown else text
            styles.append(None if sheet.frame[label].dtype == bool else style)
            widest = max([min(len(label), 18), *map(len, sample[label])])
            widths[column] = max(widths.get(column, 0), min(widest + 3, _WIDEST))
        reserved += reserve(page, row + 1, sheet.frame, styles)
        if len(sheets) == 1:
            page.freeze_panes(1, 1)
            page.autofilter(0, 0, len(sheet.frame), len(sheet.frame.columns) - 1)
        row += len(sheet.frame) + 2
        if sheet.note:
            _write_text(page, row, 0, sheet.note, None)
            row += 2
    for column, width in widths.items():
        page.set_column(column, column, width)
    return reserved


def _write_text(page: Any, row: int, column: int, value: str, style: Any) -> None:
    if value.startswith("<r>"):  # which the writer would take for its own rich-text markup
        page.write_rich_string(row, column, value[:1], value[1:-1], value[-1:], *([] if style is None else [style]))
    else:
        page.write_string(row, column, value, style)
