"""Each of the two other sources, from upload to export."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.assets import ASSETS


def exported(visitor):
    return pd.read_csv(io.BytesIO(visitor.go("Export").download("CSV"))).set_index("area")


@pytest.mark.walk
def test_a_census_is_updated_and_exported(visit, reference, tmp_path):
    folder = reference / "spree_api"
    local = pd.read_csv(folder / "margin_area.csv")
    local.assign(count=2 * local["count"]).to_csv(tmp_path / "local.csv", index=False)
    visitor = visit().click("Survey records or an old census").click("An old census")
    visitor.upload("The last census, by area and group", folder / "input.csv").sees("Now add the current totals")
    visitor.upload("Current totals", folder / "margin_category_group.csv").sees("This is SPREE (a)")
    visitor.press("Add: current local totals").upload("Current local totals", tmp_path / "local.csv")
    visitor.sees("Rescale one margin").click("Scale the local totals").sees("This is SPREE (b)")
    visitor.tab("Estimates").choose("Category", "award_yes").sees("for “award_yes” in 38 areas")
    expected = pd.read_csv(folder / "expected_area_category.csv").query("category == 'award_yes'")
    found = exported(visitor)
    assert_allclose(found.estimate[expected.area], expected.case_b, rtol=1e-8)
    assert found.rmse.isna().all()


@pytest.mark.walk
def test_survey_records_are_modelled_and_exported(visit, reference):
    visitor = visit().click("Survey records or an old census").click("A survey's own records")
    visitor.upload("Survey records, one row for each respondent", ASSETS / "examples/california_school_sample.csv")
    visitor.sees("200 records give direct estimates for 40 areas")
    visitor.upload("A population file", ASSETS / "examples/california_counties.csv").sees("40 of 57 areas")
    visitor.tab("Nested-error model").add("Covariates", "meals").sees("also covers 17 unsampled areas")
    assert [row[0] for row in visitor.rows("Nested-error coefficients")] == ["Constant", "meals"]
    visitor.click("Model these estimates").sees("Which specification should we use?")
    expected = pd.read_csv(reference / "survey_api/expected_strat.csv")
    found = exported(visitor)
    assert_allclose(found.direct[expected.area], expected["mean"], rtol=1e-9)
    assert list(found.specification.unique()) == ["Fay-Herriot"]
    assert found.rmse.gt(0).sum() == 57
