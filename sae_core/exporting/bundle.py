"""Every export, by name. Each is made only when it is asked for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd

from sae_core.common.notices import InputError
from sae_core.explaining.census_update import cells_frame
from sae_core.exporting import data_files
from sae_core.exporting.geojson import geojson_bytes
from sae_core.exporting.withholding import hidden_rows, released_table
from sae_core.pipeline.run import run_study
from sae_core.reading.files import is_read_from
from sae_core.saving.study_file import EXTENSION, holds, study_bytes
from sae_core.saving.writing import protect_inputs, write_whole
from sae_core.sources.census_update.source import CensusUpdate, SpreeResults
from sae_core.study.study import Study


@dataclass(frozen=True)
class Export:
    file: str
    label: str
    audience: Literal["data", "people", "audit"]
    help: str
    make: Callable[[Study], bytes]


def blanking(study: Study, blank: bool | None) -> Study:
    """None leaves the study's own choice."""
    return study if blank is None else study.change(blank_withheld=bool(blank))


def _of_table(write: Callable[[pd.DataFrame], bytes]) -> Callable[[Study], bytes]:
    return lambda study: write(released_table(study, run_study(study)))


def _geojson(study: Study) -> bytes:
    shapes = study.areas.geography.map
    assert shapes is not None
    return geojson_bytes(released_table(study, run_study(study)), shapes.boundaries, shapes.shapes)


def updated_table(study: Study) -> SpreeResults | None:
    """The cells of a census update, if the study is one that can be run."""
    with suppress(InputError):
        if isinstance(study.source, CensusUpdate):
            return study.source.run(study.tables).crossed
    return None


def _cells(study: Study) -> bytes:
    crossed = updated_table(study)
    assert crossed is not None
    cells, result = cells_frame(crossed), run_study(study)
    hidden = cells["area"].isin(result.areas.ids[hidden_rows(study, result)])
    return data_files.csv_bytes(cells.assign(estimate=cells["estimate"].mask(hidden)))


def _workbook(study: Study) -> bytes:
    from sae_core.exporting.workbook import workbook_bytes

    return workbook_bytes(study)


def _report(study: Study) -> bytes:
    from sae_core.exporting.report import report_html

    return report_html(study).encode()


def _word_report(study: Study) -> bytes:
    from sae_core.exporting.report import report_docx

    return report_docx(study)


def _atlas(study: Study) -> bytes:
    from sae_core.exporting.atlas import atlas_html

    return atlas_html(study).encode()


def _script(study: Study) -> bytes:
    blanked = "saved.study.change(blank_withheld=True)" if study.blank_withheld else "saved.study"
    return _SCRIPT.replace("{study}", blanked).encode()


_SCRIPT = f'''"""Reproduce a Small Places study: python reproduce.py [STUDY_FILE] > estimates.csv

With no argument it opens the study file that lies beside it. It exits with 1 if the results differ from those saved.
"""

import sys
from pathlib import Path

from sae_core import estimates_csv, open_study, run_study

files = sys.argv[1:] or list(Path(__file__).parent.glob("*.{EXTENSION}"))
if len(files) != 1:
    sys.exit("Name one study file: python reproduce.py STUDY_FILE")

saved = open_study(files[0])
study = {{study}}
result = run_study(study)  # to try another model: run_study(study, one of study.choices)
differences = saved.differences()

for notice in (*result.notices, *differences):
    print(notice, file=sys.stderr)
sys.stdout.buffer.write(estimates_csv(result.for_release).encode())
sys.exit(1 if differences else 0)
'''

STUDY_FILE = Export(
    f"study.{EXTENSION}",
    "Study file",
    "audit",
    "Your data and every choice. It holds everything, withheld estimates too, so treat it as confidential.",
    study_bytes,
)
ATLAS = Export(
    "atlas.html",
    "Atlas",
    "people",
    "One offline file to hand out: a map, a search box and a fact sheet for each area.",
    _atlas,
)
_GEOJSON = Export("estimates.geojson", "GeoJSON", "data", "The estimates with the map's simplified shapes.", _geojson)
_CELLS = Export("every-cell.csv", "Every cell", "data", "SPREE's table, by area, category, group and year.", _cells)
_EXPORTS = (
    Export(
        "estimates.csv",
        "CSV",
        "data",
        "At full precision, with your ids as you typed them.",
        _of_table(data_files.csv_bytes),
    ),
    Export(
        "workbook.xlsx",
        "Excel workbook",
        "data",
        "The estimates, a column dictionary, the model tables, notices and settings.",
        _workbook,
    ),
    Export(
        "estimates-semicolon.csv",
        "CSV with semicolons",
        "data",
        "And decimal commas, as Excel expects in much of Europe.",
        _of_table(lambda table: data_files.csv_bytes(table, decimal_comma=True)),
    ),
    Export("estimates.parquet", "Parquet", "data", "For R and Python.", _of_table(data_files.parquet_bytes)),
    Export(
        "estimates.dta", "Stata", "data", "With variable labels. Stata 14 and later.", _of_table(data_files.stata_bytes)
    ),
    _GEOJSON,
    _CELLS,
    Export(
        "report.html",
        "Report",
        "people",
        "One file that opens offline and prints to PDF. Page one has the map and the findings.",
        _report,
    ),
    Export(
        "report.docx", "Report for Word", "people", "The same text, tables and maps, to edit; no charts.", _word_report
    ),
    ATLAS,
    STUDY_FILE,
    Export(
        "reproduce.py", "Python script", "audit", "Put it beside the study file to get these estimates again.", _script
    ),
)


def exports(study: Study) -> list[Export]:
    possible = {_GEOJSON: study.areas.geography.map is not None, _CELLS: updated_table(study) is not None}
    return [export for export in _EXPORTS if possible.get(export, True)]


def export_study(study: Study, folder: Path, source: Path | None = None, copy: Path | None = None) -> list[Path]:
    """Write every export into a folder, and with them any `copy` of the study file; or write nothing.

    `source` is the study's own file, which is left as it is.
    """
    files = {folder / export.file: partial(export.make, study) for export in exports(study)}
    paths, saved = list(files), folder / STUDY_FILE.file
    if saved.is_file() and ((source and is_read_from(source, saved)) or holds(saved, study)):
        del files[saved]
    if copy and copy.resolve() != saved.resolve():
        if copy.resolve() in [path.resolve() for path in paths]:
            raise InputError(f"{copy} is the name of another export.", advice="Choose another for the study file.")
        files[copy] = partial(study_bytes, study)
    protect_inputs(files, [study], [source] if source else [])
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(files)
    return paths
