"""Suggesting a model."""

import numpy as np
import pandas as pd
import pytest

from sae_core import InputError, make_study, open_study, run_study, save_study
from sae_core.cli import main
from sae_core.evaluation.advice.candidates import candidates
from sae_core.evaluation.advice.suggesting import is_as_suggested, suggest, usual_offer
from sae_core.families.counts import Counts
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.preparing.design import Term
from sae_core.reading.table import Table
from sae_core.study.first_guesses import guessed_study
from sae_core.study.naming import with_guessed_names
from sae_core.study.specifications import AVERAGE
from tests.benchmarks.coverage import amounts, rates
from tests.benchmarks.coverage.advice import suggested_counts, table
from tests.studies import gridded_country, simulated, specification, study_from

COLUMNS = {"id": "id", "estimate": "y", "variance": "v"}


def auto(frame, **flags):
    return make_study(frame, **COLUMNS | flags, auto=True)


def used(study):
    return {term.column for each in study.specifications for term in each.terms}


def choices(study):
    return {each.topic: each.choice for each in study.suggestion.reasons}


def test_it_never_takes_an_id_an_error_the_truth_or_the_same_survey():
    frame, noise = simulated(), np.random.default_rng(2).normal(size=(4, 60))
    traps = {
        "serial": range(1, 61),
        "district_code": np.random.default_rng(0).permutation(60) + 100,
        "town": frame.id + "ville",
        "y_se": frame.v**0.5,
        "precision_check": 3 * frame.v,
        "ci_lower": frame.y - 2 * frame.v**0.5,
        "rent": frame.y + 3 * noise[0],
        "rent_moe": 5.0 + noise[1],
        "incomeE": frame.y + 3 * noise[2],
        "incomeM": 5.0 + noise[3],
        "B19013_001E": frame.y + 3 * noise[3],
        "rounded": frame.y.round(),
        "men": 20 * noise[1],
        "women": frame.y - 20 * noise[1],
    }
    frame = frame.assign(**traps, var1=np.exp(noise[0]), upper_school=np.exp(noise[2]))
    study = auto(frame, covariates=list(frame))
    assert used(study) == {"x", "z", "region", "var1", "upper_school"}
    warnings = " ".join(each.message for each in run_study(study).notices if each.severity == "warning")
    assert all(column in warnings for column in (*traps, "truth"))


def test_a_covariate_that_fits_as_well_as_the_truth_would_is_kept():
    frame = simulated(model_variance=0).assign(v=lambda f: 2 * f.v)
    assert used(auto(frame, covariates=["x"])) == {"x"}


def test_the_census_bureaus_tables_give_up_only_their_real_covariates(shared):
    def offered(name):
        study = guessed_study(Table.from_frame(name, pd.read_csv(shared / "data" / name, dtype=str)))
        return {each.term.column for each in candidates(study) if not each.objection}

    assert offered("median_income/income_1979.csv") == {"pci", "pci_base"} | {
        f"{stem}{size}" for stem in ("adj", "base") for size in "345"
    }
    assert not offered("connecticut_towns/acs_2012_2016.csv") & {"home_value", "home_value_moe", "county_pci"}


@pytest.mark.parametrize(("whole", "kind"), [(1, "proportion"), (100, "percent")])
def test_rates_are_recognised_and_their_zeros_smoothed(whole, kind):
    frame = rates.country(np.random.default_rng(0), "logit").eval(f"y = {whole} * y").eval(f"v = {whole**2} * v")
    study = auto(frame, covariates="x", sample_size="n")
    estimates = run_study(study).estimates
    assert (study.roles.kind, study.variances.smoothing.everywhere) == (kind, True)
    assert (estimates.direct == 0).any()
    assert (estimates.rmse > 0.005 * whole).all()


def test_variances_are_smoothed_only_if_they_are_estimated():
    random = np.random.default_rng(0)
    assert amounts.means(random, (3, 10), auto=True)[0].variances.smoothing.of_all
    known = simulated().assign(n=lambda f: 8 / f.v)
    for kind in ("amount", "percent"):
        assert auto(known, covariates="x", sample_size="n", kind=kind).variances.smoothing is None
    assert auto(known, covariates="x", sample_size="n").roles.kind == "amount"


def test_counts_get_a_model_for_counts():
    study = suggested_counts(np.random.default_rng(0))[0]
    assert all(isinstance(study.model_of(each.name), Counts) for each in study.specifications)


@pytest.mark.slow
def test_too_many_covariates_are_cut_to_the_real_ones():
    frame = table(np.random.default_rng(1), 40, 60, [3, 3, 3])[0]
    terms = auto(frame, covariates=list(frame)[:60]).specifications[0].terms
    assert {Term("x0"), Term("x1"), Term("x2")} <= set(terms)
    assert len(terms) <= 5


def test_a_covariate_enters_in_logs_if_that_is_how_it_acts():
    frame = simulated().assign(x=lambda f: np.exp(f.x), z=lambda f: np.exp(f.z))
    assert auto(frame, covariates=["x", "z"], scale="none").specifications[0].terms == (Term("x", log=True), Term("z"))


@pytest.mark.slow
def test_regions_neighbours_and_curves_win_where_they_are_real():
    frame, pairs = gridded_country(15)
    study = make_study(
        frame,
        id="id",
        estimate="y",
        se="se",
        covariates=["x", "z", "state"],
        neighbours=pairs,
        region="state",
        auto=True,
    )
    assert run_study(study).weights == {"With regions, neighbours and curves": 1}
    assert "x" in study.specification("With regions, neighbours and curves").parts.curves


def test_every_area_is_estimated_whatever_it_lacks():
    frame = simulated()
    frame.loc[:2, "x"], frame.loc[2:5, "y"], frame.loc[7, "v"], frame.loc[8, "v"] = np.nan, np.nan, np.nan, 0
    frame.loc[5, "region"] = "offshore"
    study = auto(frame, covariates=["x", "z", "region"])
    assert (run_study(study).estimates.rmse > 0).all()
    assert {"Missing covariates", "Unusable variances", "Variances of zero"} <= set(choices(study))


@pytest.mark.parametrize("areas", [3, 4, 6])
def test_a_handful_of_areas_is_enough(areas):
    assert run_study(auto(simulated(areas), covariates=["x", "z"])).estimates.estimate.notna().all()


def test_flags_win():
    frame = simulated().assign(w=lambda f: np.exp(f.z))
    study = auto(frame, covariates="x", log_covariates="w", method="hb", scale="log", limit=1, kind="amount")
    assert (study.model, study.limit, len(study.specifications)) == (HierarchicalBayes(scale="log"), 1, 1)
    assert Term("w", log=True) in study.specifications[0].terms
    with pytest.raises(InputError, match="not both"):
        make_study(frame, preset="census-1970", auto=True)


def test_suggesting_again_replaces_the_suggestion_and_keeps_the_users_own():
    own = study_from(simulated().drop(columns="truth"), specifications=(specification("Mine", "z"),))
    once = suggest(own, usual_offer(own))
    assert suggest(once, usual_offer(once)) == once
    assert (once.specification("Mine"), once.model, once.choice) == (own.specifications[0], own.model, AVERAGE)


def test_the_reasons_are_saved_and_are_notices_until_the_model_changes(tmp_path, capsys):
    study = auto(simulated(), covariates="x")
    save_study(study, tmp_path / "a.study")
    assert is_as_suggested(open_study(tmp_path / "a.study").study)
    edited = study.with_specification(specification("Mine", "z"))
    assert not any(each.code == "suggested" for each in run_study(edited).notices)
    simulated().to_csv(tmp_path / "a.csv", index=False)
    main(
        [
            "estimate",
            str(tmp_path / "a.csv"),
            *["--id", "id", "--estimate", "y", "--variance", "v", "--covariates", "x", "--auto"],
        ]
    )
    said = capsys.readouterr().err
    assert all(f"note: {each.topic}: {each.choice}." in said for each in study.suggestion.reasons)


def test_each_doubtful_column_is_named_with_its_reason():
    frame = simulated()
    frame = frame.assign(state_y=frame.y.groupby(np.arange(60) % 6).transform("mean"), y_se=frame.v**0.5)
    reasons = auto(frame, covariates=["x", "state_y", "y_se", "id"]).suggestion.reasons
    doubts = {each.choice: each.why for each in reasons if each.doubtful}
    assert doubts["y_se"] == "It is a measure of sampling error."
    assert "same survey" in doubts["state_y"]


def test_with_a_dozen_areas_real_covariates_are_not_simply_dropped():
    random = np.random.default_rng(3)
    frame = pd.DataFrame(random.normal(size=(12, 4)), columns=list("abcd"))
    true = 50 + 3 * frame.sum(axis=1)
    result = run_study(auto(frame.assign(id=range(12), y=true + random.normal(size=12), v=1), covariates=list("abcd")))
    assert result.weights["All covariates"] > 0.9
    assert (result.estimates.estimate - true).abs().mean() < (result.estimates.direct - true).abs().mean()


def test_no_group_is_left_too_small_for_all_the_covariates():
    frame = pd.DataFrame(np.random.default_rng(3).normal(size=(30, 5)), columns=list("abcdy"))
    frame = frame.assign(id=range(30), y=frame.y + frame.a, v=0.5, part=np.repeat(["p", "q", "r"], [12, 12, 6]))
    assert used(auto(frame, covariates=list("abcd"), group="part")) < set("abcd")


def test_a_bootstrap_that_is_asked_for_is_run():
    study = auto(simulated(), covariates="x", bootstrap=20)
    assert study.averaged and study.choice == study.suggestion.reasons[-1].choice != AVERAGE
    assert "bootstrap" in {notice.code for notice in run_study(study).notices}


def test_a_method_that_has_no_score_is_used_alone():
    frame = simulated()
    census = 0.9 * frame.y + np.random.default_rng(0).normal(size=60)
    frame = frame.assign(y_2020=frame.y, census_2010=census)
    flags = {"estimate": "y_2020", "covariates": "x", "method": "anchored", "previous": "census_2010"}
    suggested, plain = (run_study(each(frame, **COLUMNS | flags)).estimates for each in (auto, make_study))
    pd.testing.assert_series_equal(suggested.estimate, plain.estimate)


def test_the_empty_regression_of_a_new_study_does_not_count_twice():
    rng = np.random.default_rng(0)
    population = rng.integers(500, 5000, 40)
    deaths = rng.poisson(population * rng.gamma(8, 0.001, 40))
    frame = pd.DataFrame({"city": range(1, 41), "population": population, "deaths": deaths})
    study = with_guessed_names(guessed_study(Table.from_frame("cities.csv", frame)))
    made = suggest(study, usual_offer(study))
    assert tuple(each.name for each in made.specifications) == made.suggestion.specifications
    assert len({made.model_of(each.name) for each in made.specifications}) == len(made.specifications)
