import datetime

import msgspec
import pandas as pd
import pytest

from sae_core.common.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.table import Layout, Table

TEXT = b"Area;Median income;kind\n01001;1.234,5;a\nNA;2.000;b\n01005;1O0;c\n"


def test_a_table_rebuilt_from_its_saved_parts_is_the_same():
    table = read_table(TEXT, "t.csv")
    layout = msgspec.json.decode(msgspec.json.encode(table.layout), type=Layout)
    again = Table("t.csv", pd.DataFrame(table.cells.to_dict("list"), dtype=object), layout)
    assert {table: "found"}[again] == "found"
    assert again.numbers("Median income").values[:2].tolist() == [1234.5, 2000]


def test_the_digest_sees_cells_their_borders_and_the_layout():
    cells = [pd.DataFrame({"x": pair}) for pair in (["ab", "c"], ["a", "bc"], ["a", "bd"])]
    tables = [*(Table("t", frame) for frame in cells), Table("t", cells[0], Layout(decimal=","))]
    assert len({table.digest for table in tables}) == 4


def test_ids_stay_text_and_one_slip_leaves_a_column_numeric():
    table = read_table(TEXT, "t.csv")
    assert table.text("area").tolist() == ["01001", "NA", "01005"]
    assert table.is_code("area") and not table.is_code("median_income")
    assert [table.is_numeric(name) for name in ("median_income", "kind", "absent")] == [True, False, False]


def test_a_missing_column_lists_near_names():
    with pytest.raises(InputError, match="Did you mean 'Median income'"):
        read_table(TEXT, "t.csv").find_column("medain income")


def test_shared_arrays_cannot_be_changed():
    table = read_table(TEXT, "t.csv")
    for array in (table.text("kind"), table.numbers("median income").values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_any_frame_becomes_text():
    frame = pd.DataFrame(
        {
            "count": pd.array([2**60 + 1, None], dtype="Int64"),
            "group": pd.Categorical([1.0, None]),
            "day": [datetime.datetime(2020, 4, 1), None],
            "flag": [True, False],
            3: ["a", 2.0],
        }
    )
    assert Table.from_frame("t", frame).cells.to_dict("list") == {
        "count": [str(2**60 + 1), ""],
        "group": ["1", ""],
        "day": ["2020-04-01", ""],
        "flag": ["True", "False"],
        "3": ["a", "2"],
    }
    assert len(Table.from_frame("t", frame[:0]).numbers("count").values) == 0


def test_the_layout_is_told_in_a_sentence():
    assert read_table(TEXT, "t.csv").layout.describe() == (
        "Read as semicolon-separated text (utf-8), with column names in row 1, data down to row 4 and decimal commas."
    )
