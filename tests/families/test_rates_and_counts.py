import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from sae_core import InputError, run_study
from sae_core.api.questions import add_up
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.evaluation.checks import run_checks
from sae_core.examples import EXAMPLES
from sae_core.explaining.hierarchical_bayes import errors_sheet
from sae_core.explaining.saipe import cycles_sheet
from sae_core.families.counts import COUNT_METHODS, Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.families.saipe import Saipe
from sae_core.models.counts import fit_poisson_gamma
from sae_core.preparing.choices import Smoothing, VariancePolicy
from sae_core.preparing.derived import Ratio, Residual
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Exposure, StandardError, Variance
from tests.studies import codes, notice, simulated, specification, study_from


def test_child_poverty_against_the_census(shared):
    frame = pd.read_csv(shared / "data" / "saipe_states" / "children_1999.csv")
    roles = {"id": "state", "estimate": "cps", "uncertainty": Variance("variance"), "kind": "percent"}
    study = study_from(frame, "irs_poor", "irs_nonfiler", "prev_census_resid", roles=roles)
    misses = [
        (run_study(study.change(model=model)).estimates.estimate - frame.census_benchmarked).abs().mean()
        for model in (FayHerriot(), Saipe())
    ]
    assert np.round([(frame.cps - frame.census_benchmarked).abs().mean(), *misses], 2).tolist() == [2.72, 1.11, 1.21]


def test_saipe_is_the_same_on_proportions_and_percentages():
    frame = simulated()
    percent = run_study(study_from(frame, "x", roles={"kind": "percent"}, model=Saipe()))
    proportion = run_study(
        study_from(frame.assign(y=frame.y / 100, v=frame.v / 1e4), "x", roles={"kind": "proportion"}, model=Saipe())
    )
    columns = ["estimate", "rmse", "lower", "regression"]
    np.testing.assert_allclose(percent.estimates[columns], 100 * proportion.estimates[columns], rtol=1e-8)
    assert "settled" in cycles_sheet(percent.fits["Model"]).note


def test_saipe_reports_a_zero_rate_and_a_prediction_out_of_range():
    frame = simulated().assign(y=lambda f: (f.y - 45).clip(lower=0.5))
    frame.loc[0, ["y", "v", "x"]] = 0, 0, -4
    policy = VariancePolicy("untrusted", smoothing=Smoothing("design-effect"))
    result = run_study(
        study_from(frame, "x", roles={"kind": "percent", "sample_size": "n"}, model=Saipe(), variances=policy)
    )
    assert notice(result, "smoothed").areas == ("a000",)
    frame.loc[0, "v"] = 1
    given = run_study(study_from(frame, "x", roles={"kind": "percent"}, model=Saipe()))
    assert notice(given, "extreme-rate").areas == ("a000",)
    assert "a000" in notice(result, "prediction-bounded").areas
    assert result.estimates.lower.min() >= 0


def test_a_family_that_does_not_suit_says_why():
    for model, words in ((Saipe(), "is for rates"), (Counts(), "people at risk")):
        with pytest.raises(InputError, match=words):
            run_study(study_from(simulated(), model=model))


def test_census_residual_and_adjusted_median_match_the_sources(shared):
    frame = (
        pd.read_csv(shared / "data" / "saipe_states" / "census_1989_1999.csv")
        .query("year == 1989")
        .reset_index(names="id")
    )
    residual = Residual("r", "census", ("irs_poor", "irs_nonfiler", "program_rate"), "age_group")
    np.testing.assert_allclose(
        study_from(frame, derived=(residual,)).columns.numbers("r"), frame.census_resid, atol=1e-5
    )
    incomes = pd.read_csv(shared / "data" / "median_income" / "income_1979.csv").reset_index(names="id")
    adjusted = study_from(incomes, derived=(Ratio("a", "pci", "pci_base", "base4"),)).columns.numbers("a")
    np.testing.assert_allclose(adjusted, incomes.adj4, rtol=1e-8)


def test_age_groups_add_up_to_the_national_totals():
    study = EXAMPLES["poverty"].study
    result = run_study(study)
    by_age = add_up(result, "age_group").set_index("age_group")
    assert by_age.total.to_dict() == pytest.approx(dict(study.benchmark.controls[0].given))
    assert not by_age.total_rmse.any()
    first = result.estimates[study.columns.text("state") == "State 01"]
    people = study.areas.values("population")[first.index] / 100
    row = add_up(result, "state").iloc[0]
    assert row.total == pytest.approx(people @ first.estimate)
    assert row.total_rmse == pytest.approx(np.linalg.norm(people * first.rmse), rel=0.15)


def test_errors_side_by_side_match_kim(shared):
    frame = pd.read_csv(shared / "data" / "median_income" / "income_1979.csv")
    roles = {"id": "state", "estimate": "cps4", "uncertainty": StandardError("se4")}
    result = run_study(study_from(frame, "adj4", "base4", roles=roles, model=HierarchicalBayes()))
    ours, printed = (
        errors_sheet(result, result.fits["Model"]).frame,
        pd.read_csv(shared / "published" / "kim_2002_table3.csv"),
    )
    np.testing.assert_allclose(ours[["Direct", "Naive empirical Bayes"]], printed.iloc[:, -3:-1], atol=0.51)
    np.testing.assert_allclose(ours["Hierarchical Bayes"], printed.iloc[:, -1], atol=30)


def test_bayes_intervals_are_the_posterior_quantiles(reference):
    frame = pd.read_csv(reference / "milk" / "input.csv").rename(columns={"area": "id", "var": "v"})
    expected = pd.read_csv(reference / "milk_hb" / "expected_exact_derived.csv")
    model = HierarchicalBayes(threshold=float(expected.q975[0]))
    table = run_study(study_from(frame, Term("major_area", categorical=True), model=model)).estimates
    np.testing.assert_allclose(
        table[["estimate", "rmse", "lower", "upper"]], expected[["mean", "sd", "q025", "q975"]], rtol=1e-6
    )
    assert table.chance_above[0] == pytest.approx(0.025, rel=1e-4)


def test_a_threshold_on_logs_is_in_the_users_units():
    study = study_from(simulated(), "x", model=HierarchicalBayes(scale="log"))
    lower = float(run_study(study).estimates.lower[0])
    assert run_study(study.put("model.threshold", lower)).estimates.chance_above[0] == pytest.approx(0.975, rel=1e-5)
    assert (run_study(study.put("model.threshold", -1.0)).estimates.chance_above > 1 - 1e-12).all()


def test_too_few_areas_for_a_posterior():
    with pytest.raises(InputError, match=r"cannot be fitted.*at least 5"):
        run_study(study_from(simulated(4), "x", model=HierarchicalBayes()))


@pytest.mark.slow
@pytest.mark.parametrize("method", COUNT_METHODS)
def test_zero_counts_are_ordinary(method):
    study = EXAMPLES["sids"].study.put("model.method", method)
    result = run_study(study)
    table = result.estimates
    assert (table.direct == 0).sum() == 13
    assert ((table.lower > 0) & (table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert table["count"].sum() == pytest.approx(667, rel=0.01)
    assert codes(result) <= {"flag-by-interval", "fips"}
    assert run_checks(study, result)["shape"].grade == "pass"


def test_count_scores_are_close_to_refitting_without_each_area():
    study = EXAMPLES["sids"].study.put("model.method", "poisson-gamma")
    events, births = study.areas.values("deaths"), study.areas.values("births")
    design = sm.add_constant(study.areas.values("nonwhite_share"))
    scores = run_study(study).fits[study.choice].gather("log_score") - np.log(births / 1_000)
    whole, exact = fit_poisson_gamma(events, births, design), []
    for row in range(0, 100, 5):
        rest = np.arange(100) != row
        family = sm.families.NegativeBinomial(alpha=whole.model_variance)
        mean = (
            births[row]
            * sm.GLM(events[rest], design[rest], family, exposure=births[rest]).fit().predict(design[[row]])[0]
        )
        exact.append(stats.nbinom.logpmf(events[row], 1 / whole.model_variance, 1 / (1 + mean * whole.model_variance)))
    np.testing.assert_allclose(scores[::5], exact, atol=0.1)


@pytest.mark.parametrize(
    ("key", "best"), [("sids", "Constant + non-white share"), ("poverty", "Indicators + census residual")]
)
def test_specifications_of_rates_and_counts_are_ranked(key, best):
    study = EXAMPLES[key].study
    assert compare(study, study.choices[1:3]).recommended == best


def test_expected_counts_give_relative_risks(shared):
    frame = pd.read_csv(shared / "data" / "scottish_lip_cancer" / "districts.csv")
    roles = {"id": "district", "estimate": "cases", "uncertainty": Exposure("expected", expected=True)}
    study = study_from(frame, "aff", roles=roles, model=Counts("poisson-gamma"))
    expected = fit_poisson_gamma(frame.cases, frame.expected, sm.add_constant(frame.aff))
    np.testing.assert_allclose(
        run_study(study).estimates[["estimate", "lower"]], np.column_stack([expected.estimate, expected.lower])
    )
    with pytest.raises(InputError, match="people at risk"):
        run_study(study.put("model.method", "beta-binomial"))


def test_columns_that_do_not_apply_across_families_are_blank_with_the_reason():
    specifications = (
        specification("Plain", "x"),
        specification("SAIPE", "x", model=Saipe()),
        specification("Logs", "x", model=FayHerriot(scale="log")),
    )
    sheet = comparison_sheet(compare(study_from(simulated(), roles={"kind": "percent"}, specifications=specifications)))
    assert sheet.frame.AIC.notna().tolist() == [True, False, False, False]
    assert sheet.frame["Typical error"].notna().all()
    assert "do not apply to “SAIPE”, “Logs”" in sheet.note
    assert "A* and the variance explained cannot rank them" in sheet.note
