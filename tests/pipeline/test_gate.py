"""The gate at the exit: nothing impossible is published, and a weak figure says so."""

import numpy as np
import pytest

from sae_core import InputError, add_up, make_study, run_study
from sae_core.evaluation.story import story_paragraph
from sae_core.evaluation.units import format_of
from sae_core.saving.corrections import corrections
from tests.studies import codes, notice, simulated

COLUMNS = {"id": "id", "estimate": "y", "variance": "v"}


def with_unsampled(*xs, **flags):
    """The line 50 + 3x is below 0 at x = -22."""
    frame = simulated()
    frame.loc[: len(xs) - 1, ["y", "x"]] = [[np.nan, x] for x in xs]
    return make_study(frame, **COLUMNS, covariates="x", **flags)


def story(study, row):
    return story_paragraph(run_study(study), row, format_of(study, 1))


@pytest.mark.parametrize("method", ["reml", "moments", "hb", "james-stein"])
def test_a_negative_amount_is_withheld_with_its_reason(method):
    result = run_study(with_unsampled(-22, -90, method=method))
    table = result.estimates
    assert list(table.release[:2]) == ["withhold"] * 2 and table.note[:2].str.contains("outside the possible").all()
    assert not (table[["estimate", "lower", "upper"]] < 0).any(axis=None)


def test_an_estimate_whose_whole_interval_is_impossible_is_left_blank():
    study = with_unsampled(-90)
    assert run_study(study).estimates.loc[0, ["estimate", "rmse", "lower", "upper"]].isna().all()
    assert "no possible value" in story(study, 0)
    assert corrections(study, 2) == ["Estimates outside the possible range were published."]


def test_the_user_can_say_that_negative_values_are_possible():
    result = run_study(with_unsampled(-90, lowest=-1000))
    assert result.estimates.estimate[0] < -150 and "impossible" not in codes(result)


def test_an_empty_range_is_refused():
    with pytest.raises(InputError, match="lowest possible value"):
        run_study(with_unsampled(0, lowest=5, highest=5))


def test_an_estimate_with_no_finite_error_is_withheld():
    table = run_study(with_unsampled(5e4, scale="log", back_transform="corrected")).estimates
    assert np.isnan(table.estimate[0]) and table.release[0] == "withhold" and "no finite error" in table.note[0]
    assert np.isfinite(table.estimate[1:]).all()


def test_a_proportion_and_its_sums_stay_within_0_and_1():
    frame = simulated(12).assign(y=lambda f: ((f.y - 46) / 7).clip(0.01, 0.99), v=0.08)
    frame["pair"] = frame.y.rank(method="first") // 2
    result = run_study(make_study(frame, **COLUMNS, covariates="x", kind="proportion"))
    for table in result.estimates, add_up(result, by="pair"):
        assert (table.lower.min(), table.upper.max()) == (0, 1)


def test_no_area_has_more_poor_than_people():
    frame = simulated().assign(people=400.0)
    frame.loc[0, ["y", "people"]] = np.nan, 49.0
    frame.loc[0, "x"] = 0
    area = run_study(make_study(frame, **COLUMNS, covariates="x", kind="total", population="people")).estimates.loc[0]
    assert np.isnan(area.estimate) and area.release == "withhold"


def test_an_estimate_that_is_only_the_overall_mean_is_at_best_a_caution():
    study = with_unsampled(0).change(specifications=make_study(simulated(), **COLUMNS).specifications)
    table = run_study(study).estimates
    assert table.cv[0] < 0.1 and table.release[0] == "caution" and "only the overall mean" in table.note[0]
    assert (table.release[1:] == "publish").all() and "only the overall mean" in story(study, 0)


def test_an_area_that_is_moved_far_says_so():
    frame = simulated()
    frame.loc[0, ["y", "v"]] = frame.truth[0] + 12, 4
    study = make_study(frame, **COLUMNS, covariates="x")
    table = run_study(study).estimates
    far = table.area[(table.estimate - table.direct).abs() > 2.5 * table.direct_se]
    assert "a000" in set(far) and notice(run_study(study), "moved-far").areas == tuple(far)
    assert "moved over 2.5 standard errors" in table.note[0] and "standard errors below the survey" in story(study, 0)
