"""The models for counts, through the whole pipeline."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sae_core import compare, make_study, run_study
from sae_core.cli import main
from sae_core.common.display import Format
from sae_core.common.progress import listening
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.checks.remodelling import NEIGHBOURS
from sae_core.evaluation.shrinkage import weight_finding
from sae_core.evaluation.story import story_paragraph, story_steps
from sae_core.explaining.registry import explain_whole
from sae_core.families.base import Parts
from sae_core.families.counts import COUNT_METHODS, Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.roles import Exposure
from tests.studies import codes, gridded_country, notice, study_from

CASES = Path(__file__).parents[1] / "cases"
ROLES = {"estimate": "k", "uncertainty": Exposure("n")}


def counts(seed, areas, events, cv=0.4):
    random = np.random.default_rng(seed)
    x, people = random.uniform(-1.5, 1.5, areas), np.ceil(100 * events * np.exp(random.normal(-0.3, 0.8, areas)))
    truth = 0.01 * np.exp(0.2 * x) * random.gamma(cv**-2, cv**2, areas)
    columns = {"k": random.poisson(people * truth).astype(float), "n": people, "x": x, "truth": truth}
    return pd.DataFrame({"id": [f"a{n}" for n in range(areas)], **columns})


def run(frame, model, *terms, **choices):
    return run_study(study_from(frame, *terms, roles=ROLES, model=model, **choices))


@pytest.mark.slow
@pytest.mark.parametrize("method", COUNT_METHODS)
def test_areas_with_next_to_no_data_get_about_the_pooled_rate(method):
    frame = pd.read_csv(CASES / "sparse_counts.csv")
    frame.loc[11] = "tiny", 0, 1
    result = run(frame, Counts(method))
    last = result.table.tail(2)
    assert_allclose(last.estimate, 0.0028, 0.05)
    assert (last.rmse < 0.01).all()
    assert last.upper.between(0.01, 0.05).all()
    if method in ("poisson-log", "poisson-logit"):
        assert notice(result, "steadied").areas == ("k", "tiny")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_small_group_gives_no_absurd_mean_or_error(seed):
    frame = counts(seed, 8, 10, 0.7)
    frame.loc[6:, ["k", "n"]] = [[0, 1], [np.nan, 100]]
    last, pooled = run(frame, Counts()).table.tail(2), frame.k.sum() / frame.n[:7].sum()
    assert last.estimate.between(pooled / 2, pooled * 2).all()
    assert (last.rmse < 4 * pooled).all()


def test_a_prediction_far_outside_the_data_is_warned_of():
    frame = counts(1, 30, 8)
    frame.loc[28:, ["k", "x"]] = [[np.nan, 1], [np.nan, 30]]
    assert notice(run(frame, Counts("poisson-gamma"), "x"), "far-prediction").areas == ("a29",)


@pytest.mark.slow
@pytest.mark.parametrize("method", COUNT_METHODS)
def test_residuals_are_standard_normal_with_mostly_zeros_in_any_row_order(method):
    frame = counts(2, 600, 0.6)
    study = study_from(frame, "x", roles=ROLES, model=Counts(method))
    result = run_study(study)
    assert (frame.k == 0).mean() > 0.55
    assert stats.kstest(result.modelled.residual, "norm").pvalue > 0.05
    checks = run_checks(study, result)
    assert {checks[key].grade for key in ("shape", "spread", "curvature", "bias", "coverage")} == {"pass"}
    assert_allclose(run(frame[::-1], Counts(method), "x").modelled.residual[::-1], result.modelled.residual, atol=1e-3)


def test_checks_still_find_a_bend_and_an_outlier():
    frame = counts(3, 200, 10, 0.2)
    frame["k"] = np.random.default_rng(0).poisson(frame.n * frame.truth * np.exp(0.5 * frame.x**2 + frame.x / 2))
    frame.loc[7, "k"] = 0.3 * frame.n[7] // 1
    study = study_from(frame, "x", roles=ROLES, model=Counts())
    checks = run_checks(study, run_study(study))
    assert checks["curvature"].raised
    assert checks["outliers"].areas == ("a7",)


def test_few_events_in_a_normal_model_are_warned_of():
    frame = pd.read_csv(CASES / "few_events.csv")
    result = run(frame, FayHerriot())
    assert result.table.estimate.sum() < 0.9 * frame.truth.sum()
    warning = notice(result, "few-events")
    assert warning.severity == "warning"
    assert "poisson-log" in warning.message
    assert "few-events" not in codes(run(frame, Counts())) | codes(run(counts(1, 50, 200), FayHerriot()))


def test_common_events_in_a_poisson_model_are_warned_of():
    frame = counts(1, 20, 30).assign(n=100, k=lambda frame: frame.k.clip(20, 60))
    assert "beta-binomial" in notice(run(frame, Counts("poisson-gamma")), "common-events").message
    assert "common-events" not in codes(run(frame, Counts("beta-binomial")))


def clustered():
    """Counts on a grid whose risk comes in waves, and the flags that read them."""
    frame, pairs = gridded_country(side=8)
    row, column = np.divmod(np.arange(64), 8)
    events = np.random.default_rng(4).poisson(8 * np.exp(0.8 * np.sin(column / 1.5) * np.cos(row / 2) + 0.2 * frame.x))
    return frame.assign(k=events, n=4000), pairs, {"id": "id", "estimate": "k", "exposure": "n", "covariates": "x"}


@pytest.mark.slow
def test_checks_point_to_neighbours_which_then_predict_better():
    frame, pairs, flags = clustered()
    study = make_study(frame, **flags, neighbours=pairs)
    assert study.model == Counts("poisson-log")
    plain = study.change(specifications=(study.specifications[0].change(name="Plain", parts=Parts()),))
    for model in (Counts(), FayHerriot()):
        assert NEIGHBOURS in run_checks(plain, run_study(plain.change(model=model)))["neighbours"].remedies
        mended = NEIGHBOURS.change(plain, plain.specifications[0].change(model=model))
        assert (mended.model, mended.parts) == (Counts(), Parts(neighbours=True))
    assert run_checks(study, run_study(study))["neighbours"].grade == "pass"
    assert compare(study.with_specification(plain.specifications[0])).recommended == "Base"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["poisson-logit", "beta-binomial"])
def test_parts_are_explained_in_the_units_of_the_rate(method):
    frame, pairs, flags = clustered()
    study = make_study(frame, **flags, neighbours=pairs, region="state", curves="x", method=method)
    study, shares = study.put("roles.uncertainty.per", 1000.0).put("model.threshold", 2.0), []
    with listening(lambda share, _: shares.append(share)):
        result = run_study(study)
    assert shares == sorted(shares)
    assert shares[-1] > 0.9
    assert ("normal-effects" in codes(result)) == (method == "beta-binomial")
    assert ((result.table.chance_above > 0.975) == (result.table.lower > 2)).all()
    steps = {step.label: step.value for step in story_steps(result, 3)}
    assert steps["With its neighbours"] == pytest.approx(result.table.estimate[3], rel=0.3)
    explanation = next(each for each in explain_whole(study, result) if each.finding)
    assert "with its neighbours" in explanation.finding
    assert "BYM2" in explanation.remark


@pytest.mark.slow
def test_the_command_says_which_model_it_took(tmp_path, capsys):
    frame, pairs, _ = clustered()
    frame.to_csv(areas := tmp_path / "areas.csv", index=False)
    pairs.to_csv(links := tmp_path / "pairs.csv", index=False)
    main(["estimate", str(areas), "--id", "id", "--estimate", "k", "--exposure", "n", "--neighbours", str(links)])
    assert "fitted by poisson-log" in capsys.readouterr().err


def test_a_correct_model_of_sparse_counts_is_not_blamed_for_shrinking():
    result = run(counts(1, 300, 0.6), Counts("poisson-gamma"), "x")
    check = run_checks(result.study, result)["shrinkage"]
    assert check.grade == "skipped"
    assert "more unequal than they look" in check.finding


@pytest.mark.slow
def test_counts_are_not_called_a_survey_and_the_story_reaches_its_estimate():
    frame, pairs, flags = clustered()
    frame = frame.assign(k=frame.k.mask(frame.index == 0), state=frame.state + " Survey")
    study = make_study(frame, **flags, neighbours=pairs, region="state", limit=1).put("roles.uncertainty.per", 1e5)
    result = run_study(study)
    stories = [story_paragraph(result, row, Format(1)) for row in range(64)]
    assert f"so its average is {Format(1)(result.table.estimate[0])}." in stories[0]
    assert "(S0 Survey)" in stories[0]
    checks = [check.finding for check in run_checks(study, result).checks]
    said = " ".join([*stories, *checks, weight_finding(result), *(step.label for step in story_steps(result, 1))])
    assert "survey" not in said.replace(" Survey)", "").lower()
