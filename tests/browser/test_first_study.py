"""From an uploaded file to exported estimates, then a review meeting on them, all by clicking."""

import io

import pandas as pd
import pytest

BLOCKS = {
    "Base covariates": ["state_pci"],
    "First block": ["home_value_2010", "state_home_value"],
    "Second block": ["agi_per_exemption", "state_agi_per_exemption"],
}
HOUSING = "State pci + home value 2010, state home value"


@pytest.fixture
def counties(shared):
    return shared / "data" / "county_income" / "acs_2015_2019.csv"


def downloaded(analyst):
    return pd.read_csv(io.BytesIO(analyst.go("Export").download("CSV")), dtype={"area": str})


def test_a_deep_link_as_the_servers_first_request(visit):
    analyst = visit("/census?example=table-3").sees("Per capita income, 1972")
    assert analyst.page.get_by_test_id("stSidebarNavLink").first.inner_text().endswith("Start")
    assert analyst.tab("Area by area (Table 3)").rows("Average percentage difference")[0] == [
        "under 500",
        "17",
        "28.6%",
        "31.6%",
        "22.3%",
    ]
    analyst.open("/shrinkage").sees("There is no study yet").open("/start").sees("What do you have?")


@pytest.mark.walk
def test_the_four_regressions_on_real_counties(visit, counties):
    analyst = visit().upload("A table of direct estimates", counties).sees("We read 3,142 rows")
    analyst.click("Confirm these roles").go("Models").tab("Specifications")
    analyst.choose("Estimate A by", "Moments (1979)").choose("Scale", "Logs")
    for label, columns in BLOCKS.items():
        analyst.add(label, *columns)
    analyst.sees("Survey's weight").tab("Fit")
    expected = [["0.0377", "3,142"], ["0.0177", "3,141"], ["0.0091", "3,138"], ["0.0081", "3,138"]]
    assert [row[1:3] for row in analyst.rows("Model variance")] == expected
    analyst.choose("Model in use", HOUSING).go("Shrinkage").sees("3,142 areas").go("Models")
    assert [row[1:3] for row in analyst.rows("Model variance")] == expected
    table = downloaded(analyst)
    assert (len(table), table.area[0], table.specification[0]) == (3142, "01001", HOUSING)
    assert table.model_variance[0] == pytest.approx(0.0177, abs=5e-5)


def test_a_review_meeting(visit, counties):
    room = visit("/data").upload("Direct estimates, with or without their covariates", counties)
    room.click("Confirm these roles").go("Models").tab("Specifications").click("Set up as in 1979")
    room.click("Copy").type("Name", "With 2010 income").add("Covariates", "pci_2010")
    room.tab("Compare").sees("“With 2010 income” scores best").sees("3,138 areas that the specifications share")
    assert len(room.rows("Comparison")) == 7
    room.tab("Decide").sees("The choice").sees("would change hands")
    room.go("Checks").sees("What would help most").go("Areas")

    box = room.main.get_by_test_id("stPlotlyChart").locator("image").last.bounding_box()
    nevada = box["x"] + 0.14 * box["width"], box["y"] + 0.33 * box["height"]
    room.page.mouse.move(*nevada)
    room.sees("Eureka County").settle()  # Plotly drops a click that comes before a delayed hover
    room.page.mouse.down()
    room.page.mouse.up()
    room.sees("The survey puts Eureka County").settle()
    room.choose("Find an area", "Loving County, Texas (48301)").sees("The survey puts Loving County")

    room.go("Models").tab("Decide").choose("Chosen model", "With 2010 income").type("Reason", "It predicts best.")
    room.click("Record the decision").sees("“With 2010 income” was chosen on")
    assert (downloaded(room).specification == "With 2010 income").sum() == 3138
    room.go("Shrinkage").tab("The limit").click("Use 2").go("Export").sees("Changed since: the procedure")
