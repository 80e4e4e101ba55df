import gzip
import io
import json
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt
from numpy.testing import assert_array_equal

from sae_core.common.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.formats import file_sizes
from sae_core.reading.table import ReadOptions

FRAME = pd.DataFrame(
    {"area": ["01001", "NA", "Doña"], "code": [1001.0, 1003.0, 1005.0], "y": [1.234, np.nan, 0.5]}
).astype({"area": object})


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([FRAME.columns, *FRAME.astype(object).fillna("").to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=3, startcol=2),
    "ods": lambda path: FRAME.to_excel(path, index=False, engine="odf"),
    "xls": write_xls,
    "parquet": FRAME.to_parquet,
    "dta": lambda path: pyreadstat.write_dta(FRAME, path),
    "old.dta": lambda path: FRAME.to_stata(path, version=114, write_index=False),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
    "rds": lambda path: rdata.write_rds(path, FRAME),
    "rda": lambda path: rdata.write_rda(path, {"small": FRAME[:1], "areas": FRAME}, compression="xz"),
    "json": lambda path: FRAME.to_json(path, orient="records"),
    "jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "columns.json": FRAME.to_json,
    "split.json": lambda path: FRAME.to_json(path, orient="split"),
    "csv.gz": lambda path: FRAME.astype({"code": int}).to_csv(path, index=False),
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    path = tmp_path / f"areas.{request.param}"
    WRITERS[request.param](path)
    return path.read_bytes()


@pytest.mark.slow
def test_every_format_gives_the_same_table_whatever_its_name(saved):
    table = read_table(saved, "areas.csv")
    assert table.columns == ("area", "code", "y")
    assert table.text("area").tolist() == ["01001", "NA", "Doña"]
    assert table.text("code").tolist() == ["1001", "1003", "1005"]
    assert_array_equal(table.numbers("y").values, FRAME["y"])


def test_stored_numbers_ignore_the_decimal_option(saved):
    table = read_table(saved, "areas", ReadOptions(decimal=","))
    assert table.numbers("y").values[0] == (1234 if table.layout.format == "text" else 1.234)


def test_half_a_file_is_refused(saved):
    with pytest.raises(InputError):
        read_table(saved[: len(saved) // 2], "areas")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def edited(data, part, old, new):
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = {name: archive.read(name) for name in archive.namelist()}
    assert old in files[part]
    return zipped(files | {part: files[part].replace(old, new, 1)})


ROWS = [["area", "y"], ["a", 1], ["b", 2], ["c", 3]]


def test_the_sheet_with_figures_is_chosen_and_can_be_overruled():
    data = workbook(Front=[["About these figures"]], Data=ROWS, Old=ROWS[:2])
    table = read_table(data, "t.xlsx")
    assert (table.layout.sheet, table.layout.sheets) == ("Data", ("Front", "Data", "Old"))
    assert "'Old'" in table.notices[0].message
    assert len(read_table(data, "t.xlsx", ReadOptions(sheet="old"))) == 1
    with pytest.raises(InputError, match="Front, Data, Old"):
        read_table(data, "t.xlsx", ReadOptions(sheet="New"))


def test_typed_and_stored_numbers_in_one_column():
    table = read_table(workbook(Data=[["area", "y"], ["a", 1.234], ["b", "2,5"], ["c", "1.000,5"]]), "t.xlsx")
    assert table.numbers("y").values.tolist() == [1.234, 2.5, 1000.5]
    one_slip = read_table(workbook(Data=[["area", "y"], ["a", 1.234], ["b", "2,5"]]), "t.xlsx")
    assert one_slip.numbers("y").values.tolist() == [1.234, 2.5]
    with pytest.raises(InputError, match="1,234"):
        read_table(workbook(Data=[["area", "y"], ["a", 0.5], ["b", 0.25], ["c", "1,234"]]), "t.xlsx").numbers("y")


@pytest.mark.parametrize("cell", ["=B2*2", "#DIV/0!"])
def test_formulas_without_a_result_are_pointed_out(cell):
    assert [n.code for n in read_table(workbook(Data=[*ROWS, ["d", cell]]), "t.xlsx").notices] == ["formulas"]


def test_labels_from_stata(tmp_path):
    labels = {"column_labels": {"y": "Mean income"}, "variable_value_labels": {"region": {1: "North", 2: "South"}}}
    pyreadstat.write_dta(pd.DataFrame({"region": [1, 2], "y": [1.5, 2.5]}), tmp_path / "t.dta", **labels)
    table = read_table((tmp_path / "t.dta").read_bytes(), "t.dta")
    assert table.label("y") == "Mean income"
    assert (table.text("region").tolist(), table.text("region_label").tolist()) == (["1", "2"], ["North", "South"])


def test_census_api_and_nested_json():
    api = [["NAME", "B19013_001E", "state"], ["Loving County", "-666666666", "48"]]
    assert read_table(json.dumps(api).encode(), "t").numbers("B19013_001E").special
    nested = {"meta": {"year": 2019}, "data": [{"id": 1, "y": {"se": 2}}, {"id": 2}]}
    assert read_table(json.dumps(nested).encode(), "t").cells.to_dict("list") == {"id": ["1", "2"], "y.se": ["2", ""]}


def test_the_data_file_of_a_census_zip_is_chosen():
    data = zipped({"T-Column-Metadata.csv": "name,label\n" + "a,b\n" * 99, "T-Data.csv": "area,y\na,1\n"})
    assert read_table(data, "t.zip").columns == ("area", "y")
    assert len(read_table(data, "t.zip", ReadOptions(sheet="T-Column-Metadata.csv"))) == 99


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"\n<!DOCTYPE html><p>Not found", "web page"),
        (pickle.dumps(ROWS), "pickle"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "document"),
        (np.random.default_rng(0).bytes(2000), "not a table"),
        (b'{"a": 1}', "no table"),
        (b'[{"a": 1, "a": 2}]', "more than once"),
        (b"[" * 100_000, "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_kinds_of_file_are_named(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data, "t.csv")


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_BYTES", b"a,b\n" + b"1,2\n" * 300),
        ("MAX_ROWS", b"a,b\n" + b"1,2\n" * 1001),
        ("MAX_COLUMNS", b"a," * 1001 + b"\n" + b"1," * 1001),
        ("MAX_UNPACKED_BYTES", gzip.compress(b"1,2\n" * 300)),
        ("MAX_UNPACKED_BYTES", workbook(Data=ROWS)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, data):
    monkeypatch.setattr(file_sizes, limit, 1000)
    with pytest.raises(InputError, match="limit"):
        read_table(data, "t")


def test_one_far_cell_is_refused_before_the_sheet_is_loaded():
    far = b'<row r="1048576"><c r="XFD1048576"%s</row></sheetData>'
    sheet = (workbook(Data=ROWS), "xl/worksheets/sheet1.xml", b"</sheetData>")
    with pytest.raises(InputError, match="limit"):
        read_table(edited(*sheet, far % b"><v>1</v></c>"), "t.xlsx")
    assert len(read_table(edited(*sheet, far % b' s="0"/>'), "t.xlsx")) == 3


def test_an_ods_cell_repeated_without_end_is_refused(tmp_path):
    WRITERS["ods"](tmp_path / "t.ods")
    row = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        b'office:value="1" table:number-columns-repeated="16000"/></table:table-row></table:table>'
    )
    with pytest.raises(InputError):
        read_table(edited((tmp_path / "t.ods").read_bytes(), "content.xml", b"</table:table>", row), "t.ods")
