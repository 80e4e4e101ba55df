"""Programs read exports by position, so a column never moves: new ones go at the end."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from sae_core import export_study, open_study

PINNED = Path(__file__).with_name("column_order.json")
RELEASED = Path(__file__).parents[1] / "saving" / "released"
STUDIES = (
    *("version-1-1970", "version-1-decided-census", "version-1-decided-counts", "version-1-decided-records"),
    *("version-1-poverty", "version-1-registers", "version-2-decided-parts", "version-2-decided-suggested"),
    "version-2-milk",
)
READERS = {
    ".csv": lambda path: pd.read_csv(path, sep=";" if "semicolon" in path.name else ","),
    ".parquet": pd.read_parquet,
    ".dta": pd.read_stata,
    ".geojson": lambda path: json.loads(path.read_bytes())["features"][0]["properties"],
}


def headers(name, folder):
    """The header of each table in each export, by its file or its sheet of the workbook."""
    found = {}
    for path in export_study(open_study(RELEASED / f"{name}.smallplaces").study, folder):
        if path.suffix in READERS:
            found[path.name] = [" | ".join(READERS[path.suffix](path))]
        for sheet in openpyxl.load_workbook(path) if path.suffix == ".xlsx" else ():
            rows = (row for row in sheet.iter_rows() if row[0].font.b and row[0].fill.fill_type)
            found[sheet.title] = [" | ".join(str(cell.value) for cell in row if cell.value) for row in rows]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_table_still_starts_with_the_columns_that_it_had(name, tmp_path):
    today, pinned = headers(name, tmp_path), json.loads(PINNED.read_text(encoding="utf-8"))[name]
    assert len(pinned["Estimates"]) == 1
    for place, tables in pinned.items():
        later = iter(today[place])
        assert not [old for old in tables if not any(f"{new} | ".startswith(f"{old} | ") for new in later)], place
