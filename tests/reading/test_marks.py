from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sae_core import make_study, open_study, run_study, save_study
from sae_core.common.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.table import ReadOptions, Table

CASES = Path(__file__).parents[1] / "cases"


def column(*cells):
    return Table.from_frame("t", pd.DataFrame({"x": cells}))


@pytest.mark.parametrize("mark", ["!", "#", "~", ":", "[x]", "[w]", "F", "Unreliable", "No Data", "1-9", ": c", "/"])
def test_a_withheld_figure_is_missing_with_a_notice(mark):
    found = column("10", mark, "30").numbers("x")
    assert_array_equal(found.values, [10, np.nan, 30])
    assert [kind.rows.tolist() for kind in found.special] == [[False, True, False]]
    assert not found.unreadable.any()


@pytest.mark.parametrize("flag", [" u", " bu", "E", " E", "*", "†", " [p]", "(r)", " (Unreliable)", " [note 2]"])
@pytest.mark.parametrize(("cell", "other"), [("1,022.8", "1.5"), ("1022,8", "1,5")])
def test_a_flagged_number_keeps_its_value(flag, cell, other):
    found = column(other, cell + flag, other).numbers("x")
    assert found.values.tolist() == [1.5, 1022.8, 1.5]
    assert [kind.notice("x", ("b",)).note for kind in found.special] == [f"x is flagged {flag.strip()}"]


@pytest.mark.parametrize(
    "slip", ["1O.4", "10.O", "1l", "5k", "3 m", "2.5B", "3 bn", "2A", "9-1", "4 pc", "1O.4 u", "u 4"]
)
def test_slips_and_units_are_refused(slip):
    assert column("10", slip, "30").numbers("x").unreadable.tolist() == [False, True, False]


def test_quality_grades_are_flags():
    assert column("1.5A", "2.5B", "3.5 C", "4.5E").numbers("x").values.tolist() == [1.5, 2.5, 3.5, 4.5]


def test_categories_that_look_like_marks_stay_categories():
    for cells in (("F", "M", "F"), ("1", "2", "3-4", "5-9", "10-19"), ("1A", "2C", "3E"), ("1", "F", "F")):
        assert not column(*cells).is_numeric("x")
    for cells in (("1.5 e", "2.5 e"), ("!", "!", "!", "2.5"), ("1-9", "1-9", "1-9", "164")):
        assert column(*cells).is_numeric("x")


def test_more_marks_can_be_named_and_are_saved(tmp_path):
    rows = "".join(f"a{at},{at * at % 7},1\n" for at in range(8))
    data = f"area,y,se\nb,not asked,not asked\nc,-9.0,1\n{rows}".encode()
    plain, table = read_table(data, "t"), read_table(data, "t", ReadOptions(missing=("Not asked", "-9")))
    assert plain.numbers("y").unreadable[0] and plain != table
    assert np.isnan(table.numbers("y").values).tolist() == [True, True] + [False] * 8
    study = make_study(table.cells, id="area", estimate="y", se="se").change(tables=(table,))
    save_study(study, tmp_path / "s")
    assert run_study(open_study(tmp_path / "s").study).table["direct"].isna().sum() == 2


def test_flags_and_marks_reach_the_note():
    study = make_study(CASES / "flags_eurostat.tsv", id="geo", estimate="2021", variance="2020")
    table = run_study(study).table.set_index("area")
    assert (table.at["ZZ12", "direct"], table.at["ZZ12", "note"]) == (22.8, "2021 is flagged u")
    assert "2021 is marked : c" in table.at["ZZ15", "note"]


def test_a_file_has_its_estimates_parted_from_their_margins():
    table = read_table("area,y\na,34 ± 2\nb,!\nc,36 ± 3\nd,31 ± 4\n".encode(), "t")
    assert_array_equal(table.numbers("y").values, [34, np.nan, 36, 31])


def test_a_currency_in_the_header_settles_thousands():
    data = (CASES / "thousands_in_comma_csv.csv").read_bytes()
    assert read_table(data, "t").numbers("Net income (£)").values[0] == 34000
    with pytest.raises(InputError, match="could be 34000"):
        read_table(data.replace("£".encode(), b"R$"), "t").numbers("Net income (R$)")
