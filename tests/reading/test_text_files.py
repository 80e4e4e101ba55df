import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sae_core.common.notices import InputError
from sae_core.reading.files import read_pasted, read_table
from sae_core.reading.table import ReadOptions

HEADER = "area,y,var\n"
BODY = "01,1.5,0.25\n02,2.5,0.5\n03,3.5,0.75\n"
CLEAN = {"area": ["01", "02", "03"], "y": ["1.5", "2.5", "3.5"], "var": ["0.25", "0.5", "0.75"]}


def read(text, encode="utf-8", **options):
    return read_table(text.encode(encode), "t.csv", ReadOptions(**options))


def codes(table):
    return [notice.code for notice in table.notices]


@pytest.mark.parametrize(
    "text",
    [
        f"```csv\n{HEADER}{BODY}```",
        "sep=;\n" + (HEADER + BODY).replace(",", ";"),
        (HEADER + BODY).replace("\n", "\r"),
        (HEADER + BODY).replace("\n", "\r\r\n"),
        (HEADER + BODY).replace("\n", ",,\n"),
        HEADER + BODY.replace("\n", ",\n"),
        HEADER.replace("\n", ",\n") + BODY,
        (HEADER + BODY).replace(",", "   "),
        '"area", "y", "var"\n' + BODY.replace(",", ", "),
        HEADER + '="01",1.5,0.25\n="02",2.5,0.5\n="03",3.5,0.75\x1a',
        ",,,,\n" * 3 + "".join(f",,{line}\n" for line in (HEADER + BODY).split()),
    ],
)
def test_harmless_differences_pass_without_remark(text):
    table = read(text)
    assert table.cells.to_dict("list") == CLEAN
    assert not table.notices


@pytest.mark.parametrize(
    "text",
    [
        "Income by area\n" + HEADER + BODY,
        "Income, by area, 2019\n\n" + HEADER + BODY,
        "Income, by area, 2019\n" + HEADER + BODY,
        "Income, by area, in dollars\n" + HEADER + BODY,
        "Survey:,ACS,\nYear:,2019,\n,,\n" + HEADER + BODY,
        "# made by, a program\n# on Monday\n" + HEADER + BODY,
        HEADER + BODY + "Source: Census Bureau, 2019",
        HEADER + BODY + "Source: Census Bureau, ACS, 2019\n",
        HEADER + BODY + "\nFigures are provisional,,\n1 Revised in May,,\n",
        HEADER + BODY.replace("02", HEADER + "02"),
        HEADER + BODY.replace("02", "# checked\n02"),
        HEADER + ",dollars,dollars squared\n" + BODY,
        HEADER + ",-,-\n" + BODY,
        HEADER + "---,---,---\n" + BODY,
    ],
)
def test_what_surrounds_the_table_is_skipped_with_a_notice(text):
    table = read(text)
    assert table.cells.to_dict("list") == CLEAN
    assert table.notices


@pytest.mark.parametrize("row", ["04,,", "04,NA,NA", "04,-,**", "04,n/a yet,"])
def test_an_area_without_figures_is_kept_at_either_end(row):
    assert read(f"{HEADER}{row}\n{BODY}{row}\n").text("area").tolist() == ["04", "01", "02", "03", "04"]


def test_names_like_notes_are_still_areas():
    table = read("town,y,var\nAvon,1,2\nBath,3,4\nEast Lyme town,,\nSource Lake,5,6\nNew Haven,,\n")
    assert len(table) == 5


@pytest.mark.parametrize("cell", ["NA", "", "pending"])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_an_unsampled_area_is_taken_for_neither_header_nor_note(cell, gap):
    table = read(f"Area name,State,Mean income\nAvon,CT,{cell}\nB,CT,1\nC,CT,2\nD,CT,3\n{gap}Bath town,CT,{cell}\n")
    assert table.text("area name").tolist() == ["Avon", "B", "C", "D", "Bath town"]


def test_a_series_saved_by_pandas():
    assert read(",y\nNew\u00a0Haven,1\nBath,2\n").text("column_1").tolist() == ["New Haven", "Bath"]


def test_mostly_unsampled_areas_are_all_kept():
    rows = "".join(f"a{at},{at if at == 7 else ''},{at if at == 7 else ''},,\n" for at in range(20))
    assert len(read("area,y,var,n,note\n" + rows)) == 20


def test_row_names_from_r():
    written_csv = read('"","area","y"\n"1","01",1.5\n"2","02",2.5\n')
    written_table = read('"area" "y"\n"1" "01" 1.5\n"2" "02" 2.5\n')
    for table in (written_csv, written_table):
        assert table.cells.to_dict("list") == {"column_1": ["1", "2"], "area": ["01", "02"], "y": ["1.5", "2.5"]}


def test_an_unnamed_last_column_does_not_shift_the_others():
    with pytest.raises(InputError, match="header has 2"):
        read("area,y\n01,1,234\n02,2,345\n03,3,456\n")


def test_repeated_names_are_numbered_and_merged_headers_joined():
    table = read("area,y,y,y_2\n" + "01,1,2,3\n")
    assert (table.columns, codes(table)) == (("area", "y", "y_3", "y_2"), ["repeated-column"])
    for top in (",Income,,Rent,\narea,", "area,Income,,Rent,\n,"):
        table = read(top + "Estimate,MOE,Estimate,MOE\n01,1,2,3,4\n02,5,6,7,8\n")
        assert table.columns == ("area", "Income Estimate", "Income MOE", "Rent Estimate", "Rent MOE")


def test_years_are_names_but_figures_are_not():
    assert read("Title\narea,2019,2020\na,1,2\nb,3,4\n").columns == ("area", "2019", "2020")
    with pytest.raises(InputError, match="looks like data"):
        read(BODY)
    assert len(read(BODY, header_row=0)) == 3


def test_the_user_can_overrule_the_rows():
    text = HEADER + BODY + "\nRegions\nregion,total,share\nN,5,0.5\nS,5,0.5\n"
    with pytest.raises(InputError, match="second table seems to start at row 7"):
        read(text)
    assert read(text, last_row=4).cells.to_dict("list") == CLEAN
    assert read(text, header_row=7).text("region").tolist() == ["N", "S"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        (HEADER, "no rows of data"),
        (HEADER + BODY + "04,4.", "cut short"),
        (HEADER + BODY + '04,4.5,"0.', "cut short"),
        (HEADER + "00,1,234.5,0.1\n" + BODY, "Row 2 .* has 4 cells"),
        (HEADER + '"00,1.5,0.1\n' + BODY, "row 2, a quotation mark"),
        (HEADER + '"00,1.5,0.1\n"01",2.5,0.1\n' + BODY, "row 2, a quotation mark"),
        (HEADER + BODY * 500 + "\0\0\0\0", "damaged"),
    ],
)
def test_broken_files_get_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_short_rows_are_pointed_out():
    assert codes(read(HEADER + "00,1.5\n" + BODY)) == ["short-rows"]


@pytest.mark.parametrize("options", [{"encoding": "hex"}, {"delimiter": "ab"}, {"header_row": 99}, {"last_row": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError) as raised:
        read(HEADER + BODY, **options)
    assert raised.value.code in ("encoding", "delimiter", "header")


def test_a_code_page_is_never_assumed_silently():
    western = read("area,y\nDoña Ana,1\n", "cp1252")
    assert "Doña" in western.notices[0].message
    with pytest.raises(InputError, match="Set the encoding"):
        read("area,y\nМосква,1\n", "cp1251")
    assert read("area,y\nМосква,1\n", "cp1251", encoding="windows-1251").text("area")[0] == "Москва"
    with pytest.raises(InputError, match="Line 3"):
        read_table("area,y\nDoña,1\n".encode() + "Peña,2\n".encode("cp1252"), "t.csv")


def test_a_pasted_table():
    assert read_pasted((HEADER + BODY).replace(",", "\t").strip()).cells.to_dict("list") == CLEAN


NAMES = ["Doña Ana", "NA", 'The "Loop"', "Bath, town of", "a;b|c", "=1+1", "<b>$5*</b>", "two\nlines", "O'Hare"]


def written(value, rng, decimal, group):
    if np.isnan(value):
        return rng.choice(["", "NA", "-"])
    digits = f"{abs(value):,.2f}".translate({ord(","): group, ord("."): decimal})
    digits = rng.choice(["{}", "{} €", "${}", " {} "]).format(digits)
    return rng.choice(["-{}", "({})"]).format(digits.strip()) if value < 0 else digits


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.slow
def test_tables_in_random_dialects_come_back(seed):
    rng = np.random.default_rng(seed)
    count, width = rng.integers(3, 25), rng.integers(1, 5)
    values = (rng.normal(size=(count, width)) * 10.0 ** rng.integers(0, 7, width)).round(2)
    values[rng.random(values.shape) < 0.1] = np.nan
    values[np.isin(values, [-999, -9999])] = 1
    ids, names = [f"{at:05}" for at in range(count)], rng.choice(NAMES, count).tolist()
    decimal = rng.choice([".", ","])
    group = rng.choice(["", " ", "\u00a0", "," if decimal == "." else "."])
    rows = [[ids[at], names[at], *(written(x, rng, decimal, group) for x in values[at])] for at in range(count)]
    header = [" Area ID", "NAME", *(f"x {at}" for at in range(width))]
    if rng.random() < 0.3:
        rows.insert(rng.integers(1, count), header if rng.random() < 0.5 else [])
    titles = [["Table 4. Income, by place"], ["2019"], []][: rng.integers(4)]
    notes = [[], ["Source: a survey; 2019"], ["* provisional"]][: rng.integers(4)]
    indent, padded = [""] * rng.integers(3), rng.random() < 0.5
    stream = io.StringIO()
    csv.writer(
        stream,
        delimiter=rng.choice(list(",;\t|")),
        lineterminator="\r\n" if rng.random() < 0.5 else "\n",
        quoting=csv.QUOTE_ALL if rng.random() < 0.3 else csv.QUOTE_MINIMAL,
    ).writerows(indent + row + [""] * (padded * (len(header) - len(row))) for row in [*titles, header, *rows, *notes])

    table = read(stream.getvalue(), rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))

    assert (table.text("area_id").tolist(), table.text("name").tolist()) == (ids, names)
    assert_array_equal(np.column_stack([table.numbers(f"x{at}").values for at in range(width)]), values)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_mangled_text_gives_a_table_or_a_message(seed):
    rng = np.random.default_rng(seed)
    pieces = [*',,,;\t"\n\n\r #-.%é', "1", "2.5", "1,234", "NA", "Source: x", HEADER, BODY]
    tables = 0
    for _ in range(30):
        try:
            table = read("".join(rng.choice(pieces, rng.integers(1, 25))))
            assert all(len(table.numbers(column).values) == len(table) for column in table.columns)
            tables += 1
        except InputError as error:
            assert error.code
    assert tables
