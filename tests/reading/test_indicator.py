import numpy as np
import pandas as pd
import pytest

from sae_core.reading.files import read_table
from sae_core.reading.guessing.indicator import IndicatorGuess, guess_indicator, guess_kind
from sae_core.reading.table import Table


@pytest.mark.parametrize(
    ("file", "header", "guess"),
    [
        ("acs_2007_2011.csv", "poverty_rate", ("Poverty rate", "", "2007–2011")),
        ("towns 2024-03-01.csv", "pci", ("Per capita income", "", "")),
        ("unemployment_2021.xlsx", "direct_est", ("Unemployment", "", "2021")),
        ("x_2024.csv", "Median rent in 2019 (€)", ("Median rent", "€", "2019")),
        ("x.csv", "deaths_per_100000", ("Deaths", "per 100,000", "")),
        ("x_1979_1989.csv", "cps4 [1989]", ("", "", "1989")),
        (
            "ACSDT5Y2020.B19013-Data.csv",
            "Estimate!!Median income in the past 12 months (in 2020 inflation-adjusted dollars)",
            ("Median income", "$", "2016–2020"),
        ),
    ],
)
def test_name_unit_and_period(file, header, guess):
    assert guess_indicator(Table.from_frame(file, pd.DataFrame({header: [1.5]})), header) == IndicatorGuess(*guess)


@pytest.mark.parametrize(
    ("header", "times", "kind"),
    [
        ("poverty", 0.01, "proportion"),
        ("poverty", 1, "percent"),
        ("poverty", 100, "amount"),
        ("y", 1, "percent"),
        ("phat", 0.01, "proportion"),
        ("Income (95% CI)", 1, "amount"),
        ("Estimate!!Percent below poverty level", 1, "percent"),
        ("y", 0.2, "amount"),
        ("test_score", 1, "amount"),
        ("death_rate", 1, "amount"),
    ],
)
def test_kind(header, times, kind):
    values = np.linspace(5.1, 30.2, 20)
    table = Table.from_frame("x.csv", pd.DataFrame({header: times * values, "tax_poor": values + 1}))
    assert guess_kind(table, header) == kind


@pytest.mark.parametrize("file", ["children_1999.csv", "cps_1989.csv"])
def test_state_poverty_is_a_percentage(shared, file):
    assert guess_kind(read_table((shared / "data/saipe_states" / file).read_bytes(), file), "cps") == "percent"


def test_the_mark_of_an_estimate_is_no_part_of_its_name():
    table = Table.from_frame("x.csv", pd.DataFrame({"incomeE": [1.5], "incomeM": [0.5]}))
    assert guess_indicator(table, "incomeE").name == "Income"
