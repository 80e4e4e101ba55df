import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sae_core.common.notices import InputError
from sae_core.reading.files import read_table
from sae_core.reading.table import ReadOptions, Table


def numbers(*cells, decimal=None, delimiter="\t", beside="7"):
    rows = [("area", "x", "z"), *((f"a{at}", f'"{cell}"', f'"{beside}"') for at, cell in enumerate(cells))]
    text = "".join(delimiter.join(row) + "\n" for row in rows)
    return read_table(text.encode(), "t.csv", ReadOptions(decimal=decimal, header_row=1)).numbers("x")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567", 1234567),
        ("1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ("$1,234", 1234),
        ("-$5.25", -5.25),
        ("$-5.25", -5.25),
        ("($1,234.00)", -1234),
        ("$(12.5)", -12.5),
        ("12,50 €", 12.5),
        ("EUR 3", 3),
        ("±4,825.0", 4825),
        ("+/-31", 31),
        ("−2.5", -2.5),
        ("+.5", 0.5),
        ("0.31-", -0.31),
        ("１２．５", 12.5),
        ("1,5E-3", 0.0015),
        ("\u00a0 4 ", 4),
    ],
)
def test_numbers_as_people_write_them(cell, value):
    assert numbers(cell).values[0] == value


@pytest.mark.parametrize(
    "cell", ["1O5", "1.2.3", "12,34", "1 2", "inf", "-Infinity", "1e999", "0x10", "5 kg", "12¹", "3-4", "$"]
)
def test_one_bad_cell_is_marked_and_the_rest_are_read(cell):
    found = numbers("1.5", "2.25", cell, "3.5")
    assert_array_equal(found.values, [1.5, 2.25, np.nan, 3.5])
    assert found.unreadable.tolist() == [False, False, True, False]


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", ","), ("1,234", "\t"), ("1.234", ";")])
def test_a_number_that_could_be_either_is_asked_about(cell, delimiter):
    with pytest.raises(InputError, match=cell) as raised:
        numbers(cell, "56", delimiter=delimiter)
    assert (raised.value.code, raised.value.column) == ("ambiguous-decimal", "x")
    answers = {numbers(cell, "56", delimiter=delimiter, decimal=mark).values[0] for mark in ".,"}
    assert answers == {1234, 1.234}


def test_the_rest_of_the_file_settles_the_mark():
    assert numbers("1.234", "2.345", delimiter=",").values[0] == 1.234
    assert numbers("1,234", "2,345", beside="0.5").values[0] == 1234
    assert numbers("1,234", "2,345", beside="0,5").values[0] == 1.234
    assert numbers("12,340", "987", "55").values[0] == 12340


def test_dates_and_one_slip_settle_nothing():
    with pytest.raises(InputError):
        numbers("1.234", "2.345", beside="01.02.2020")
    with pytest.raises(InputError):
        numbers("1,234", "2,345", "3,456", "45,67")


def test_decimal_commas_never_silently_make_thousands_of_points_in_comma_separated_text():
    for cells, beside in ((["1.234", "2.345"], "1,2"), (["1.234", "2.345", "1,5", "2,5"], "7")):
        with pytest.raises(InputError, match=r"1\.234"):
            numbers(*cells, beside=beside, delimiter=",")
    assert numbers("1.234", "1.234,5", "0,5", delimiter=",").values.tolist() == [1234, 1234.5, 0.5]


def test_the_wrong_mark_in_one_cell_is_not_a_thousandfold_value():
    assert numbers("1.099", "0.975", "1,105", "0.62").unreadable.tolist() == [False, False, True, False]
    assert numbers("999.5", "850.25", "1,200", "70.5").values[2] == 1200


def test_percent_signs_are_kept_apart_from_proportions():
    found = numbers("12%", "7.5 %", "0.12", "0")
    assert found.percent
    assert_array_equal(found.values, [12, 7.5, np.nan, 0])
    assert found.unreadable.tolist() == [False, False, True, False]
    assert not numbers("12", "7.5").percent


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [
        "-",
        "**",
        "***",
        "N",
        "(X)",
        "250,000+",
        "2,500-",
        "10.0-",
        "<5",
        "NA",
        "nan",
        ".",
        "#N/A",
        "#DIV/0!",
        "(D)",
        "-9999",
    ]
    + [f"-{str(digit) * 9}" for digit in "23689"]
    + ["-666666666.0"],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_symbols_and_codes_never_become_numbers(cell, delimiter):
    found = numbers("10", cell, "", "30", delimiter=delimiter)
    assert_array_equal(found.values, [10, np.nan, np.nan, 30])
    assert [kind.rows.tolist() for kind in found.special] == [[False, True, False, False]]
    assert not found.unreadable.any()


def test_a_filler_code_among_real_negatives_is_a_number():
    assert numbers("-999", "-5", "3").values[0] == -999


def test_controlled_estimates_have_no_error():
    found = numbers("*****", "-555555555", "12")
    assert found.values.tolist() == [0, 0, 12]
    assert found.controlled.tolist() == [True, True, False]
    assert not found.special and not found.unreadable.any()


def test_typed_columns_come_back_exactly():
    rng = np.random.default_rng(1)
    values = np.append(rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500), [1.234, np.nan, 1001.0])
    table = Table.from_frame("t", pd.DataFrame({"x": values}, index=np.arange(503) + 9))
    assert_array_equal(table.numbers("x").values, values)
    assert table.text("x")[-2:].tolist() == ["", "1001"]


def test_a_trailing_minus_after_many_decimals_is_no_bottom_code():
    table = read_table(b"id,x\na,1.5644-\nb,0.2193-\nc,10.0000-\nd,2.5\n", "t.csv")
    np.testing.assert_array_equal(table.numbers("x").values, [-1.5644, -0.2193, np.nan, 2.5])
