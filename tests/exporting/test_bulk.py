"""The writers that work a column at a time, against the libraries that work a cell at a time."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from sae_core import estimates_csv
from sae_core.common import bulk_text
from sae_core.exporting.workbook import filled, reserve

EDGES = [0.0, -0.0, 1.0, -3.0, 1e-4, 9.999999999999999e-5, 1e-5, 1e15, 9999999999999998.0, 1e16, 1e22, 5e-324]
LETTERS = [*"a1 ,;.\"'\n\r\t\x00\x1f<>&é東😀\uffff=", "_x0041_", "<si>"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(bulk_text, "_CELLS_AT_ONCE", 700)


def awkward(rows, seed=0):
    random = np.random.default_rng(seed)
    texts = ["".join(LETTERS[at] for at in random.integers(len(LETTERS), size=random.integers(5))) for _ in range(rows)]
    columns = {
        'a "text"; one, two': pd.Series(["n" + text for text in texts], dtype=str).mask(random.random(rows) < 0.1),
        "note": pd.Series(random.choice(["", " a, b ", "c;d"], rows), dtype=str),
        "bits": random.integers(2**63 - 2**53, size=rows).view(float),
        "sizes": random.standard_normal(rows) * 10.0 ** random.integers(-8, 20, rows),
        "short": random.integers(-999, 999, rows) / 10.0 ** random.integers(0, 7, rows),
        "edges": random.choice([*EDGES, np.nan, np.inf, -np.inf], rows),
        "blank": np.nan,
        "whole": random.integers(-(10**12), 10**12, rows),
        "flag": random.random(rows) < 0.5,
    }
    columns |= {"same": columns["short"], "zero": 0.0, "minus zero": -0.0, "plain": "a"}
    return pd.DataFrame(columns, index=range(rows)).set_axis(random.integers(5, size=rows))


@pytest.mark.slow
@pytest.mark.parametrize(("separator", "decimal"), [",.", ";,"])
def test_csv_is_byte_for_byte_what_pandas_writes(separator, decimal):
    table = awkward(1_000)
    others = table[:9].assign(single=np.float32(0.1), day=pd.Timestamp("2020-01-02"), mixed=[None, 1.5, "a"] * 3)
    for each in (table, table[:0], table[:1], pd.concat([table[:3], table[7:9]]), table[["blank"]], others):
        expected = each.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\n")
        assert estimates_csv(each, decimal_comma=decimal == ",") == expected


def test_csv_defuses_formulas_whatever_the_index():
    table = pd.DataFrame({"=a": ["=1", "b", " @c", "-1", "\u00a0+d", None], "n": -1.0}, index=[0, 0, 1, 1, 0, 2])
    assert estimates_csv(table).replace(",-1.0\n", "|") == "'=a,n\n'=1|b|' @c|-1|'\u00a0+d||"


def workbook(frames, by_cell):
    """The frames one under another, each below a title."""
    buffer, top, reserved = io.BytesIO(), 1, []
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.add_worksheet().write_string(0, 0, "<si>")
        page = book.add_worksheet()
        for frame in frames:
            page.write_string(top - 1, 0, "Title")
            styles = [book.add_format({"num_format": "0" * at}) if at else None for at in range(frame.shape[1])]
            if by_cell:
                write_cells(page, top, frame, styles)
            else:
                reserved += reserve(page, top, frame, styles)
            top += len(frame) + 1
    return buffer.getvalue() if by_cell else filled(buffer, reserved)


def write_cells(page, top, frame, styles):
    writers = {str: page.write_string, bool: page.write_boolean, int: page.write_number, float: page.write_number}
    for column, (_, values) in enumerate(frame.items()):
        for row, value in enumerate(values.tolist(), top):
            if value != "" and (isinstance(value, str) or np.isfinite(value)):
                writers[type(value)](row, column, value, styles[column])


def test_a_workbook_reads_as_if_written_cell_by_cell():
    texts = pd.DataFrame({"text": ["=1+1", "01001", "  a ", "x" * 40_000, "😀" * 20_000, "_x0041_", "a\r\nb"]})
    frames = [awkward(100), texts, awkward(0), awkward(1)]
    read = []
    for by_cell in (True, False):
        data = workbook(frames, by_cell)
        page = openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets[1]
        cells = [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in page.iter_rows()]
        read.append((cells, CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(1).to_python()))
    assert read[0] == read[1]
    assert [row[0] for row in read[1][1][102:106]] == ["=1+1", "01001", "  a ", "x" * 32_767]
