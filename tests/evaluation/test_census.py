import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sae_core import run_study
from sae_core.common.display import COUNT
from sae_core.evaluation import shrinkage
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.census.pooling import pooled_test
from sae_core.evaluation.story import story_paragraph, story_steps
from sae_core.evaluation.units import amount_format
from sae_core.examples import EXAMPLES
from sae_core.preparing.roles import StandardError
from tests.studies import simulated, study_from


def scored(study, beside=None):
    return census.score(study, run_study(study), beside)


def test_table_3_of_1979():
    shown = census.class_sheet(scored(EXAMPLES["table-3"].study)).shown()
    assert shown.to_numpy().tolist()[:2] == [
        ["under 500", "17", "28.6%", "31.6%", "22.3%"],
        ["500 to 999", "7", "19.1%", "19.3%", "15.6%"],
    ]


def test_fays_original_method_scores_as_published():
    scoring = scored(EXAMPLES["fay-1987"].study, ["Original method"])
    assert scoring.criteria(scoring.estimators[0]) == pytest.approx([0.03247, 0.00165, 722.92, 835_852], rel=3e-3)


def test_kims_table_1(shared):
    frame = pd.read_csv(shared / "data" / "median_income" / "income_1979.csv")
    roles = {"id": "state", "estimate": "cps4", "uncertainty": StandardError("se4"), "truth": "census4"}
    criteria, gains = census.criteria_sheets(
        scored(study_from(frame, "adj4", "base4", roles=roles), ["Survey alone"]), COUNT
    )
    assert criteria.frame.iloc[:, 3:].to_numpy().round(2).tolist() == [[1090.41, 1_631_203.47], [458.73, 346_085.33]]
    assert criteria.frame.iloc[:, 1:3].to_numpy().round(5).tolist() == [[0.04984, 0.0034], [0.02074, 0.00069]]
    assert gains.frame.iloc[0, 3] == pytest.approx(1 - 458.73 / 1090.41, abs=1e-5)


def test_truth_for_some_areas_and_the_regression_fitted_to_it():
    frame = simulated().assign(truth=lambda f: f.truth[:25])
    scoring = scored(study_from(frame, "x", roles={"truth": "truth"}), ["Regression fitted to the census"])
    assert scoring.rows.sum() == 25
    np.testing.assert_allclose(
        scoring.estimators[0].values[:25], sm.OLS(frame.truth[:25], sm.add_constant(frame.x[:25])).fit().fittedvalues
    )
    assert census.slope_through_origin(frame.y[:25], frame.truth[:25]) == pytest.approx(
        sm.OLS(frame.y[:25], frame.truth[:25]).fit().params.iloc[0]
    )


def test_california_has_a_modest_gain_and_full_counts():
    study = EXAMPLES["california"].study
    scoring = scored(study)
    assert census.census_finding(scoring, COUNT).startswith("The average miss is 22, against 28 for the survey")
    assert "modest" in study.about
    assert "45 full counts" in census.scoring_notes(scoring, COUNT)


def test_groups_of_ten_against_a_plain_loop():
    frame = simulated(205, seed=4).assign(parent=lambda f: 50 - f.x)
    result = run_study(study_from(frame, "x", roles={"parent": "parent", "population": "n"}))
    ordered = frame.assign(model=result.estimates.estimate).sort_values("x")
    expected = np.zeros((7, 2))
    for start in range(0, 200, 10):
        ten = ordered.iloc[start : start + 10]
        survey, error = (ten.n * ten.y).sum(), (ten.n**2 * ten.v).sum() ** 0.5
        gaps = [abs((ten.n * ten[column]).sum() - survey) for column in ("model", "parent")]
        for side, gap in enumerate(gaps):
            expected[:, side] += [
                1,
                gap <= survey / 10,
                gap > survey / 10,
                gap <= error,
                error < gap <= 2 * error,
                gap > 2 * error,
                gap == min(gaps),
            ]
    sheet = pooled_test(result, "x")[1]
    np.testing.assert_array_equal(sheet.frame.iloc[:, [1, 3]], expected)
    assert "5 areas" in sheet.note


def test_other_limits_are_what_setting_them_gives():
    study = study_from(simulated(200), "x", limit=1.0)
    sheet = shrinkage.other_limits_sheet(run_study(study), COUNT).frame.set_index("Limit (standard errors)")
    for label, limit in (("0.5", 0.5), ("1", 1.0), ("none", None)):
        table = run_study(study.change(limit=limit)).estimates
        assert sheet.loc[label, ["Constraint hits", "Average stated error"]].tolist() == pytest.approx(
            [table.limited.sum(), table.cv.mean()]
        )


@pytest.mark.parametrize("key", ["1970", "california", "table-3"])
def test_every_areas_story_ends_at_its_estimate(key):
    study = EXAMPLES[key].study
    result = run_study(study)
    amounts = amount_format(study, result)
    for row in result.estimates.drop_duplicates(["note", "limited"]).index:
        words, area = story_paragraph(result, row, amounts), result.estimates.iloc[row]
        assert amounts(area.estimate) in words and "final estimate" in words
        assert ("was held at" in words, "–" in words) == (area.limited, False)
        assert story_steps(result, row)[-1].value == area.estimate
