"""Exploring the covariates, against statsmodels' regression and a known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sae_core import InputError, make_study
from sae_core.charts.data import covariate_chart
from sae_core.evaluation import data
from tests.pages.running import labelled, open_page, run, words


def simulated(count=2000):
    random = np.random.default_rng(3)
    x, z, idle = random.normal(size=(3, count))
    se = random.uniform(0.2, 3, count)
    truth = 50 + 3 * x - z
    frame = pd.DataFrame({"area": range(count), "y": truth + se * random.normal(size=count), "se": se})
    return frame.assign(idle=idle, z=z, x=x, size=np.exp(x), same=1.0, true_copy=truth)


def study_of(frame, **flags):
    return make_study(frame, id="area", estimate="y", se="se", **flags)


def explored(frame, logs="none", among=None, **flags):
    return data.explore(study_of(frame, **flags).areas, np.ones(len(frame), bool) if among is None else among, logs)


def test_covariates_are_ranked_by_weighted_regressions():
    frame = simulated()
    found = explored(frame, truth="true_copy")
    assert list(found.lines) == ["x", "size", "z", "idle"] and found.unusable == ("same",)
    fit, line = sm.WLS(frame["y"], sm.add_constant(frame["z"]), found.weight).fit(), found.lines["z"]
    assert [line.explained, line.intercept, line.slope] == pytest.approx([fit.rsquared_adj, *fit.params])


def test_other_measures_of_sampling_error_are_no_covariates():
    frame = simulated(200)
    found = explored(frame.assign(gvfse=frame["se"].round(), y_moe=1.645 * frame["se"]))
    assert found.errors == ("gvfse", "y_moe") and not {*found.errors} & {*found.lines}
    assert "sampling error: gvfse, y_moe" in data.lines_sheet(found).note


def test_the_truth_explains_all_but_the_stated_sampling_error():
    found = explored(simulated())
    assert found.lines["true_copy"].explained == pytest.approx(found.ceiling, abs=0.02) and found.ceiling < 0.85


def test_logs_apply_where_they_exist_and_units_do_not_matter():
    frame = simulated()
    logged = explored(frame, "covariate").lines
    assert logged["size"].explained == pytest.approx(logged["x"].explained) and not logged["x"].logged
    scaled = explored(frame.assign(y=frame["y"] * 1e-8, se=frame["se"] * 1e-8, x=frame["x"] * 1e9)).lines
    assert scaled["x"].explained == pytest.approx(logged["x"].explained)


def test_a_focus_is_the_same_as_a_table_of_its_rows():
    frame = simulated(200)
    rows = (frame["idle"] > 0).to_numpy()
    narrowed, cut = explored(frame, among=rows), explored(frame[rows])
    assert narrowed.lines["x"].explained == pytest.approx(cut.lines["x"].explained)
    pd.testing.assert_frame_equal(data.correlations(narrowed), data.correlations(cut))
    with pytest.raises(InputError, match="Here there are 2"):
        explored(frame, among=np.arange(200) < 2)


@pytest.mark.parametrize("zeros", [0, 0.7])
def test_the_curve_follows_a_bend_even_where_most_values_tie(zeros):
    random = np.random.default_rng(1)
    x = random.uniform(0, 2, 3000) * (random.random(3000) >= zeros)
    at, curve = data.lowess_curve(x, x**2 + random.normal(0, 0.1, 3000))
    assert (
        np.abs(curve - at**2).max()
        < (0.45 if zeros else 0.2)
        < np.abs(np.polyval(np.polyfit(x, x**2, 1), at) - at**2).max()
    )


def test_precise_areas_get_the_larger_dots_and_full_counts_a_finite_one():
    frame = simulated(50)
    frame.loc[0, "se"] = 0
    size = covariate_chart(explored(frame, zero_variance="full-count"), "x").data[0].marker.size
    assert (np.diff(size[np.argsort(frame["se"])]) <= 0).all() and size.max() == size[0] > 2 * size.min()


def test_the_page_says_what_is_missing():
    frame = simulated(40)
    frame.loc[:2, "x"], frame.loc[2:3, "z"], frame.loc[9, "y"] = np.nan, np.nan, np.nan
    app = open_page("data", study_of(frame, truth="true_copy"), "Explore")
    assert "“x” explains" in words(app)
    assert "overlap most" in words(run(labelled(app.segmented_control, "Explore").set_value("Correlations")))
    page = words(run(labelled(app.segmented_control, "Explore").set_value("What is missing")))
    assert "Of 40 areas, 1 lacks a usable direct estimate and 4 lack a covariate." in page
