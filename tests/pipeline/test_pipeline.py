import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sae_core import InputError, fit_fay_herriot, run_study
from sae_core.families import NAMED_MODELS
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.models.fay_herriot import METHODS
from sae_core.models.published_error import half_width
from sae_core.pipeline.fitting import fit_specification
from sae_core.preparing.design import Term
from sae_core.preparing.roles import CoefficientOfVariation, MarginOfError, SampleCount, StandardError
from sae_core.study.procedure import Benchmark, Bootstrap, Control, Grouping
from sae_core.study.specifications import BEST, Block, Recipe
from tests.studies import codes, notice, simulated, specification, study_from

GENERAL = [*METHODS, "hb", "james-stein", "james-stein-proportional", "power-variance"]


def test_defaults_are_the_plain_reml_fit():
    frame = simulated()
    fit = fit_fay_herriot(frame.y, frame.v, np.column_stack([np.ones(60), frame.x]))
    table = run_study(study_from(frame, "x")).estimates
    np.testing.assert_allclose(
        table[["estimate", "rmse"]], np.column_stack([fit.estimate, np.sqrt(fit.mse)]), rtol=1e-12
    )
    classic = run_study(study_from(frame, "x", intervals="classic")).estimates
    np.testing.assert_allclose(classic.upper - table.estimate, 1.959963985 * table.rmse, rtol=1e-8)


@pytest.mark.parametrize(
    ("role", "values"),
    [
        (StandardError("u"), lambda f: f.v**0.5),
        (MarginOfError("u"), lambda f: 1.645 * f.v**0.5),
        (MarginOfError("u", 0.95), lambda f: 1.96 * f.v**0.5),
        (CoefficientOfVariation("u"), lambda f: f.v**0.5 / f.y),
        (CoefficientOfVariation("u", percent=True), lambda f: 100 * f.v**0.5 / f.y),
        (SampleCount("u", 2.0), lambda f: 4 * f.y**2 / f.v),
    ],
)
def test_every_measure_of_uncertainty_gives_the_same_estimates(role, values):
    frame = simulated().assign(u=values)
    other = run_study(study_from(frame, "x", roles={"uncertainty": role})).estimates
    pd.testing.assert_frame_equal(other, run_study(study_from(frame, "x")).estimates, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("scale", ["none", "log"])
def test_units_do_not_matter(method, scale):
    def estimates(unit):
        frame = simulated().assign(y=lambda f: f.y * unit, v=lambda f: f.v * unit**2, x=lambda f: f.x / unit)
        benchmark = Benchmark("raking", "n", (Control(("region",)),))
        study = study_from(frame, "x", model=NAMED_MODELS[method].change(scale=scale), limit=1.0, benchmark=benchmark)
        return run_study(study).estimates[["estimate", "rmse", "lower", "upper"]] / unit

    for unit in (1e-7, 1e8):
        np.testing.assert_allclose(estimates(unit), estimates(1), rtol=1e-5)


def test_groups_are_separate_problems():
    frame = simulated(80)
    together = run_study(study_from(frame, "x", grouping=Grouping(("region",)))).estimates
    north = frame.region == "north"
    np.testing.assert_allclose(together.estimate[north], run_study(study_from(frame[north], "x")).estimates.estimate)


def test_error_and_interval_describe_the_published_number():
    """Against draws from the model's own distribution of the truth."""
    benchmark = Benchmark("raking", "n", (Control(given=(("All areas", 52.0),)),))
    study = study_from(simulated(), "x", model=FayHerriot(scale="log"), limit=0.5, benchmark=benchmark)
    result = run_study(study.change(intervals="classic"))
    table, modelled = result.estimates, result.modelled
    normals = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    truth = np.exp(modelled.estimate + np.sqrt(modelled.mse) * normals)
    assert table.limited.any()
    np.testing.assert_allclose(np.sqrt(((truth - table.estimate.to_numpy()) ** 2).mean(axis=0)), table.rmse, rtol=1e-3)
    np.testing.assert_allclose(
        ((table.lower.to_numpy() <= truth) & (truth <= table.upper.to_numpy())).mean(axis=0), 0.95, atol=2e-4
    )


def test_half_width_is_the_folded_normal_quantile():
    shift = np.array([0, 1e-9, 0.1, 0.5, 1, 3, 30])
    np.testing.assert_allclose(half_width(2 * shift, np.full(7, 4.0)), 2 * stats.foldnorm.ppf(0.95, shift), rtol=1e-9)


def test_a_limit_of_zero_gives_the_survey_back():
    frame = simulated()
    np.testing.assert_allclose(run_study(study_from(frame, "x", limit=0.0)).estimates.estimate, frame.y)


def test_updating_multiplies_the_estimate_and_its_interval():
    frame = simulated().assign(growth=np.linspace(1.1, 1.5, 60))
    base, later = (run_study(study_from(frame, "x", update=column)).estimates for column in (None, "growth"))
    amounts = ["estimate", "rmse", "lower", "upper"]
    np.testing.assert_allclose(later[amounts], base[amounts].mul(frame.growth, axis=0))
    np.testing.assert_allclose(later.before_update, base.estimate)
    frame.loc[4, "growth"] = np.nan
    with pytest.raises(InputError, match=r"growth.*a004"):
        run_study(study_from(frame, "x", update="growth"))


def test_zero_model_variance_is_exact_and_explained():
    result = run_study(study_from(simulated().assign(y=lambda f: 50 + 3 * f.x + 0.1 * f.z), "x"))
    assert (result.estimates.model_variance == 0).all()
    assert "no weight" in notice(result, "zero-model-variance").message


def test_intervals_that_may_be_off_are_said_to_be():
    few, many = (study_from(simulated(areas, model_variance=0.25), "x", intervals="classic") for areas in (20, 2_000))
    assert "Adjusted intervals" in notice(run_study(few), "uncertain-intervals").message
    assert "uncertain-intervals" not in codes(run_study(few.change(intervals="adjusted")))
    assert "uncertain-intervals" not in codes(run_study(many)) | codes(run_study(few.change(model=NAMED_MODELS["hb"])))


def test_one_specification_for_all_falls_back_and_says_so():
    frame = simulated().assign(parent=48.0)
    frame.loc[[0, 1], "x"], frame.loc[[1, 2], "y"] = np.nan, np.nan
    result = run_study(study_from(frame, "x", roles={"parent": "parent"}))
    table = result.estimates
    assert table.estimate[:3].tolist() == [frame.y[0], 48.0, table.regression[2]]
    assert (notice(result, "no-regression").areas, notice(result, "parent-value").areas) == (("a000",), ("a001",))
    assert np.isnan(table.rmse[1])
    assert "no-estimate" in codes(run_study(study_from(frame, "x")))


def test_no_interval_is_invented_for_estimates_that_have_no_error():
    table = run_study(study_from(simulated(), specifications=(specification("Given", model=Given("truth")),))).estimates
    assert table[["rmse", "lower", "upper", "cv"]].isna().all(axis=None)
    assert (table.release == "").all()


def test_left_out_areas_do_not_move_the_fit():
    frame = simulated()
    frame.loc[0, "y"] = 500
    table = run_study(study_from(frame, "x", left_out=("a000",))).estimates
    assert table.estimate[0] == 500
    np.testing.assert_allclose(table.estimate[1:], run_study(study_from(frame[1:], "x")).estimates.estimate)


def test_changing_one_specification_refits_only_that_one():
    study = study_from(simulated(), specifications=(specification("A", "x"), specification("B", "z")))
    before = [fit_specification(study, each) for each in study.specifications]
    changed = study.with_specification(specification("C", "x", "z"), replacing="B").change(limit=1.0, title="Other")
    after = [fit_specification(changed, each) for each in changed.specifications]
    assert (after[0] is before[0], after[1] is before[1]) == (True, False)


def test_a_new_recipe_keeps_the_users_own_specifications():
    recipe = Recipe(Block("Base", (Term("x"),)), Block("z", (Term("z"),)))
    study = study_from(simulated(), specifications=Recipe().specifications()).with_recipe(recipe)
    study = study.with_specification(specification("Mine", "region")).change(chosen="Base + z")
    renamed = study.with_recipe(recipe.put("first.name", "other"))
    assert (renamed.choices[:-1], renamed.choice) == ((BEST, "Base", "Base + other", "Mine"), "Base + other")
    with pytest.raises(InputError, match="Two specifications"):
        study.with_specification(specification("Mine"))


@pytest.mark.slow
def test_bootstrap_agrees_with_a_plain_simulation_and_is_seeded():
    frame = simulated(100)
    study = study_from(frame, "x", limit=0.5, benchmark=Benchmark("raking", "n", (Control(("region",)),)))
    formula, booted = run_study(study).estimates, run_study(study.change(bootstrap=Bootstrap(200))).estimates
    np.testing.assert_array_equal(booted.estimate, formula.estimate)

    random, design, errors = np.random.default_rng(5), np.column_stack([np.ones(100), frame.x]), []
    deviation, weight, region = frame.v.to_numpy() ** 0.5, frame.n.to_numpy(), np.arange(100) % 4
    for _ in range(400):
        truth = random.normal(formula.regression, formula.model_variance**0.5)
        y = random.normal(truth, deviation)
        held = fit_fay_herriot(y, frame.v, design).estimate.clip(y - deviation / 2, y + deviation / 2)
        errors.append(held * (np.bincount(region, weight * y) / np.bincount(region, weight * held))[region] - truth)
    assert (booted.rmse**2).mean() == pytest.approx(np.mean(np.square(errors)), rel=0.05)

    backwards = run_study(study.change(tables=study_from(frame[::-1]).tables, bootstrap=Bootstrap(200))).estimates
    np.testing.assert_allclose(backwards[["rmse", "lower"]][::-1], booted[["rmse", "lower"]], rtol=1e-6)
    assert not np.allclose(run_study(study.change(bootstrap=Bootstrap(200, seed=2))).estimates.rmse, booted.rmse)


@pytest.mark.slow
def test_bootstrap_intervals_hold_the_truth():
    frames = [simulated(200, seed=seed) for seed in range(5)]
    tables = [run_study(study_from(frame, "x", limit=1.0, bootstrap=Bootstrap(100))).estimates for frame in frames]
    held = [frame.truth.between(table.lower, table.upper) for frame, table in zip(frames, tables, strict=True)]
    assert np.mean(held) == pytest.approx(0.95, abs=0.02)


@pytest.mark.slow
def test_bootstrap_matches_the_milk_reference(reference):
    frame = pd.read_csv(reference / "milk" / "input.csv").rename(columns={"area": "id", "var": "v"})
    expected = pd.read_csv(reference / "milk" / "expected_reml.csv")
    table = run_study(study_from(frame, Term("major_area", categorical=True), bootstrap=Bootstrap(600))).estimates
    np.testing.assert_allclose(table.estimate, expected.eblup, rtol=1e-8)
    assert (table.rmse**2 / expected.mse).mean() == pytest.approx(1, abs=0.08)  # the bootstrap omits one g3
