"""The report: one account of a study, written as HTML or for Word."""

from base64 import b64encode

import numpy as np
import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from sae_core.charts.theme import chart_note
from sae_core.common.assets import ASSETS
from sae_core.common.cache import cached
from sae_core.common.display import Sheet
from sae_core.common.notices import sentences
from sae_core.exporting.data_files import csv_bytes
from sae_core.exporting.report.content import (
    SHORT,
    WIDE,
    Chart,
    Part,
    Report,
    account_of,
    printable,
    printed_note,
    printed_rows,
)
from sae_core.exporting.report.first_page import first_page, subtitle
from sae_core.exporting.report.sections import appendices, findings
from sae_core.study.study import Study

_MOST_SAVED = 5_000  # rows of a table that is carried as a CSV file
_LIBRARY = "<!-- plotly -->"


def as_html(report: Report) -> str:
    environment = Environment(loader=FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True)
    environment.filters |= {"kind": _kind, "table": _table, "drawn": _drawn, "base64": _base64}
    page = printable(environment.get_template("report.html").render(report=report))
    return page.replace(_LIBRARY, f"<script>{get_plotlyjs()}</script>")


def _kind(part: Part) -> str:
    return type(part).__name__


def _base64(content: bytes) -> str:
    return b64encode(content).decode()


def _table(sheet: Sheet) -> dict[str, object]:
    return {
        "html": Markup(sheet.html(printed_rows(sheet))),
        "note": printed_note(sheet),
        "csv": _base64(csv_bytes(sheet.frame)) if len(sheet.frame) <= _MOST_SAVED else "",
        "short": printed_rows(sheet) <= SHORT,
        "wide": len(sheet.frame.columns) > WIDE,
    }


def _drawn(chart: Chart) -> dict[str, object] | None:
    figure = chart.make()
    if figure is None or _has_one_bar(figure):
        return None
    return {"json": figure.to_json(), "height": figure.layout.height, "note": sentences(chart.note, chart_note(figure))}


def _has_one_bar(figure: go.Figure) -> bool:
    """One number needs no chart: the sentence beside it has said it."""
    if any(trace.type != "bar" for trace in figure.data):
        return False
    lengths = (np.array(trace.x if trace.orientation == "h" else trace.y, dtype=float) for trace in figure.data)
    return sum(int(np.count_nonzero(np.nan_to_num(each))) for each in lengths) < 2


@cached
def report_of(study: Study) -> Report:
    account = account_of(study)
    return Report(study.heading, subtitle(account), first_page(account), findings(account), appendices(account))


def report_html(study: Study) -> str:

    return as_html(report_of(study))


def report_docx(study: Study) -> bytes:
    from sae_core.exporting.report.as_word import as_word  # late: only this export needs python-docx

    return as_word(report_of(study))
