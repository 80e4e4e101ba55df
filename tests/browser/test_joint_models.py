"""Borrowing strength on the papers' own data, by clicking."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

UPLOAD = "Direct estimates, with or without their covariates"


@pytest.mark.walk
def test_fays_table_1(visit, shared):
    user = visit("/data").upload(UPLOAD, shared / "data/median_income/income_1979.csv").click("Confirm these roles")
    user.tab("New columns").choose("Make", "A weighted outcome, with its variance")
    user.add("Outcomes to blend", "cps3", "cps5").type("Weight of cps3", 0.75).type("Weight of cps5", 0.25)
    user.click("Add the column").go("Models").tab("Specifications").add("Base covariates", "adj4", "base4")
    user.choose("Model", "Related outcomes (Fay 1987)").choose("Get A from", "Maximum likelihood")
    found = pd.read_csv(io.BytesIO(user.tab("Details").download("CSV")))
    assert_allclose(found["Estimate"], pd.read_csv(shared / "published/fay_1987_table1.csv").multivariate_ml, atol=1)


@pytest.mark.walk
def test_a_panel_from_a_long_table_is_scored_against_the_census(visit, shared):
    folder = shared / "data/median_income"
    user = visit("/data").upload(UPLOAD, folder / "cps_1979_1989.csv").click("Spread year into columns")
    user.tab("Files").upload("Add a file of covariates or census values", folder / "income_1989.csv")
    user.tab("Columns").choose("Census truth", "census4").click("Confirm these roles")
    user.tab("New columns").choose("Make", "A census value adjusted for growth").choose("Census value", "base4")
    user.choose("Indicator now", "pci [1989]").choose("Indicator then", "pci_base").click("Add the column")
    user.go("Models").tab("Specifications")
    user.add("Base covariates", "adjusted base4 [1989]").choose("Model", "Several years: panel")
    assert [row[0] for row in user.tab("Details").rows("One area's years")] == [
        "1979",
        *map(str, range(1981, 1990)),
    ]
    user.go("Census").sees("against 2,929 for the survey")
