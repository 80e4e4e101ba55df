"""The weighted average of specifications."""

import numpy as np
import pytest

from sae_core import compare, run_study
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.story import story_paragraph, story_steps
from sae_core.evaluation.units import amount_format
from sae_core.explaining.procedure import methods
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.preparing.design import Term
from sae_core.study.procedure import Benchmark
from sae_core.study.specifications import AVERAGE
from tests.studies import notice, simulated, specification, study_from

RIVALS = (
    specification("x", "x"),
    specification("x and z", "x", "z"),
    specification("Logs", "x", model=FayHerriot(scale="log", back_transform="corrected")),
    specification("Bayes", "x", model=HierarchicalBayes(threshold=50)),
    specification("None"),
)


def averaged(frame, rivals=RIVALS, **choices):
    return study_from(frame, specifications=rivals, chosen=AVERAGE, **choices)


@pytest.mark.slow
@pytest.mark.parametrize("rivals", [RIVALS, RIVALS[1:3], RIVALS[1:4:2]])
def test_it_is_the_average_of_the_estimates_with_the_weights_that_compare_shows(rivals):
    study = averaged(simulated(), rivals)
    result, table = run_study(study), compare(study).table.set_index("specification")
    weights = np.exp(table.score / 2) / np.exp(table.score / 2).sum()
    assert table.weight.tolist() == pytest.approx(weights.tolist(), abs=1e-6)
    assert result.weights == pytest.approx(table.weight[table.weight > 0].to_dict())
    parts = {name: run_study(study, name).estimates for name in result.weights}
    mean = sum(result.weights[name] * each.estimate for name, each in parts.items())
    mse = sum(result.weights[name] * (e.rmse**2 + (e.estimate - mean) ** 2) for name, e in parts.items())
    np.testing.assert_allclose(result.estimates.estimate, mean, rtol=1e-9)
    np.testing.assert_allclose(result.estimates.rmse, mse**0.5, rtol=2e-3)
    assert set(result.estimates.specification) == {AVERAGE}


def test_a_specification_with_all_the_weight_gives_its_own_numbers():
    study, columns = averaged(simulated(), RIVALS[2::2]), ["estimate", "rmse", "lower", "upper", "regression", "weight"]
    assert run_study(study).weights == {"Logs": 1}
    np.testing.assert_allclose(run_study(study).estimates[columns], run_study(study, "Logs").estimates[columns])


def test_an_area_that_lacks_a_covariate_takes_the_specifications_that_it_can():
    frame = simulated()
    frame.loc[:2, "x"], frame.loc[2:4, "y"] = np.nan, np.nan
    study = averaged(frame, RIVALS[::4])
    result = run_study(study)
    assert notice(result, "reweighted").areas == ("a000", "a001", "a002")
    assert result.estimates.upper[:3].tolist() == pytest.approx(run_study(study, "None").estimates.upper[:3].tolist())
    assert result.estimates.upper[3:].tolist() == pytest.approx(run_study(study, "x").estimates.upper[3:].tolist())


def test_one_that_cannot_be_fitted_is_named():
    result = run_study(averaged(simulated(), (*RIVALS[:2], specification("Bad", Term("z", log=True)))))
    assert "“Bad” is not in the average" in notice(result, "not-averaged").message
    assert set(result.weights) == {"x", "x and z"}


def test_it_is_a_model_like_any_other():
    study = decide(averaged(simulated(), limit=1.0, benchmark=Benchmark()), AVERAGE, "None stood out.")
    result = run_study(study)
    assert staleness(study) is None
    assert study.decision.rows[-1][0] == AVERAGE
    assert result.estimates.estimate.sum() == pytest.approx(result.estimates.direct.sum())
    assert run_checks(study, result).modelled
    assert all(f"“{name}”" in methods(study, result)[1] for name in result.weights)
    assert f"“{next(iter(result.weights))}” gives" in story_paragraph(result, 0, amount_format(study, result))
    assert sum("%" in step.label for step in story_steps(result, 0)) == len(result.weights) == 4


def test_its_name_gives_way_to_a_specification_and_it_needs_two():
    named = averaged(simulated(), (RIVALS[0], specification(AVERAGE)))
    assert named.choices == ("x", AVERAGE)
    assert not run_study(named).weights
    assert averaged(simulated(), RIVALS[:2]).without_specification("x").choice == "x and z"
