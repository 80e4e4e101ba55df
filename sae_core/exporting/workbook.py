"""The formatted Excel workbook. Text is always written as text, so nothing becomes a formula."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import xlsxwriter

from sae_core.display import Format, Sheet
from sae_core.evaluation import census
from sae_core.evaluation.census_coverage import coverage_warnings
from sae_core.evaluation.checks import checks_sheet, run_checks
from sae_core.evaluation.comparison import compare, comparison_sheet
from sae_core.evaluation.decision import decision_sentence, staleness
from sae_core.evaluation.fits import coefficient_frame, fit_all
from sae_core.evaluation.shrinkage import estimates_sheet
from sae_core.evaluation.units import amount_format
from sae_core.explaining.procedure import methods
from sae_core.exporting import tables
from sae_core.exporting.answers import answers
from sae_core.exporting.withholding import hidden_rows, released_table
from sae_core.exporting.worksheet_rows import Rows, filled, reserve
from sae_core.pipeline.estimates import meaning
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_MOST_ROWS = 1_000_000  # on one worksheet; Excel's own limit is a little higher
_WIDEST = 70


def workbook_bytes(study: Study) -> bytes:
    """If the study blanks withheld estimates, the other tables that list areas' values are left out."""
    result = run_study(study)
    amounts, fits = amount_format(study, result), fit_all(study)
    estimates, blank = estimates_sheet(released_table(study, result), amounts), hidden_rows(study, result).any()
    coefficients = coefficient_frame(fits)
    digits = dict.fromkeys(coefficients.columns[3:], Format(6))
    comparison = tables.attempt(lambda: comparison_sheet(compare(study)))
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
