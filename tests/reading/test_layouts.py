from pathlib import Path

import pytest

from sae_core.common.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.table import ReadOptions

CASES = Path(__file__).parents[1] / "cases"
BODY = "Avon,1.5,0.2,2.5,0.3\nBath,3.5,0.4,4.5,0.5\nCory,5.5,0.6,6.5,0.7\nDale,7.5,0.8,8.5,0.9\n"
HEADER = "Area,a,b,c,d\n"
AREAS = ["Avon", "Bath", "Cory", "Dale"]


def read(text, **options):
    return read_table(text.encode(), "t.csv", ReadOptions(**options))


def case(name):
    return read_table((CASES / name).read_bytes(), name)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("suppressed_first_row.xlsx", 13), ("wonder_footer.txt", 12), ("source_in_second_column.csv", 12)],
)
def test_offices_files_have_their_areas_and_no_more(name, rows):
    assert len(case(name)) == rows


@pytest.mark.parametrize(
    ("header", "last"),
    [
        ("Area,2021,,2022,\n,Pay,CV,Pay,CV\n", "2022 CV"),
        ("Area,2021,2021,2022,2022\nArea,Pay,CV,Pay,CV\n", "2022 CV"),
        ("Area,Pay,,CV,\n,2021,2022,2021,2022\n", "CV 2022"),
        (",Pay,Pay,CV,CV\nArea,2021,2022,2021,2022\n", "CV 2022"),
        (",Pay,,CV,\nArea,2021,2022,2021,2022\n", "CV 2022"),
        (",Men,Men,Women,Women\n,Pay,CV,Pay,CV\nArea,,,,\n", "Women CV"),
        ("Table 1\nArea,Year and sex,,,\n,2021,,2022,\n,Men,Women,Men,Women\n", "Year and sex 2022 Women"),
        (",North,,South,\n,Men,,Men,\nArea,Pay,CV,Pay,CV\n", "South Men CV"),
        ("Area,Men,,Women,\n,Pay,CV,Pay,CV\n,EUR,%,EUR,%\n\n", "Women CV"),
        ("Area,Men,,Women,\n,0-4,5-9,0-4,5-9\n", "Women 5-9"),
    ],
)
@pytest.mark.parametrize("first", ["", "Old Town,!,!,#,#\n"])
def test_stacked_headers_are_no_data(header, last, first):
    table = read(header + first + BODY)
    assert (table.columns[0], table.columns[-1]) == ("Area", last)
    assert table.text("Area").tolist() == (["Old Town", *AREAS] if first else AREAS)
    assert "stacked-header" in [notice.code for notice in table.notices]


@pytest.mark.parametrize(
    "rows",
    [
        "X00,gone,lost\nX01,1,2\nX02,3,4\nX03,5,6\n",
        "Old,gone,lost\nA,1,2\nB,gone,lost\nC,5,6\n",
        "Old,1-9,10-50\nA,1,2\nB,3,4\nC,5,6\n",
    ],
)
def test_a_first_area_with_unusual_marks_is_an_area(rows):
    table = read("Area,y,se\n\n" + rows)
    assert (table.columns, len(table)) == (("Area", "y", "se"), 4)


@pytest.mark.parametrize(
    "line", ["---,,,,", "_____,,,,", "=====,=====,=====,=====,=====", "Källa: SCB,,,,", "Source(s): a survey,,,,"]
)
def test_rules_and_sources_are_no_areas(line):
    for text in (f"{BODY}{line}\n", BODY.replace("Cory", f"{line}\nCory")):
        table = read(HEADER + text)
        assert table.text("Area").tolist() == AREAS
        assert [notice.code for notice in table.notices] == ["skipped-rows"]


@pytest.mark.parametrize("line", ["Eden,---,---,---,---", "Eden,,,,Note: not sampled"])
def test_an_area_with_dashes_or_a_note_stays(line):
    assert len(read(f"{HEADER}{BODY}{line}\n")) == 5


@pytest.mark.parametrize("name", ["areas_in_columns.csv", "areas_in_columns.xlsx"])
def test_the_census_table_view_is_turned(name):
    table = case(name)
    guess = guess_roles(table)
    assert (len(table), table.text(guess.id)[0]) == (12, "Ashwick County, Norland")
    assert [table.numbers(column).values[0] for column in (guess.estimate, guess.uncertainty)] == [34000, 600]


def test_indented_labels_keep_their_parents():
    text = (
        "Label (Grouping),A!!Estimate,A!!Margin of Error,B!!Estimate,B!!Margin of Error\nSEX,,,,\n"
        '>Male:,"1,000",±1,2,±3\n>>Young,4,±5,6,±7\n>Female:,8,±9,10,±11\n>>Young,12,±13,14,±15\n'
    )
    table = read(text.replace(">", "\u00a0" * 4))
    assert table.numbers("Margin of Error!!SEX!!Female:!!Young").values.tolist() == [13, 15]
    assert table.numbers("Estimate!!SEX!!Male:").values.tolist() == [1000, 2]
    assert read(text.replace(">", "")).text("Estimate!!Young (row 6)").tolist() == ["12", "14"]
    assert len(read(text, areas_in="rows")) == 5


def test_the_transposed_table_view():
    text = "Label (Grouping),Total:,Total:!!Male\nA,,\nEstimate,1,2\nMargin of Error,±3,±4\n"
    table = read(text + "B,,\nEstimate,5,6\nMargin of Error,±7,±8\n")
    assert table.text("Area").tolist() == ["A", "B"]
    assert table.numbers("Margin of Error!!Total:!!Male").values.tolist() == [4, 8]


def test_any_table_is_turned_on_request():
    table = read("Measure,Unit,Avon,Bath\nPay,EUR,1.5,2.5\nSE,EUR,0.1,0.2\n", areas_in="columns")
    assert table.cells.to_dict("list") == {"Area": AREAS[:2], "Pay EUR": ["1.5", "2.5"], "SE EUR": ["0.1", "0.2"]}
    with pytest.raises(InputError, match="2 columns are headed 'Avon'"):
        read("Measure,Avon,Avon\nPay,1.5,2.5\nSE,0.1,0.2\n", areas_in="columns")


def test_eurostats_packed_column_is_split():
    table = read("freq,unit,sex,geo\\TIME_PERIOD\t2021 \nA,PC,F,ZZ1\t: \nA,PC,F,ZZ2\t1.5 e\nA,PC,F,ZZ3\t2.5 e\n")
    assert table.columns == ("freq", "unit", "sex", "geo", "2021")
    assert table.text("geo").tolist() == ["ZZ1", "ZZ2", "ZZ3"]
