"""One verdict, by harm, and the same on every page and export."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

from sae_core import check, example_study, export_study, make_study, run_study
from sae_core.cli import main
from sae_core.evaluation.advice.suggesting import usual_offer
from sae_core.evaluation.checks import checks_finding, harm, run_checks
from sae_core.evaluation.checks.fixing import best_fix
from sae_core.evaluation.checks.remedy import in_force
from tests.benchmarks.validate import populations
from tests.pages.running import open_page, run, study_of, words
from tests.studies import simulated, study_from

COLUMNS = {"id": "id", "estimate": "y", "se": "se"}


def survey(areas=300, seed=0, overstated=1.0):
    random = np.random.default_rng(seed)
    x, se = random.standard_normal(areas), 2 ** random.uniform(-0.5, 0.5, areas)
    truth = 20 + x + 0.7 * random.standard_normal(areas)
    y = truth + se * random.standard_normal(areas)
    shared = y + 0.7 * random.standard_normal(areas)
    return pd.DataFrame({"id": range(areas), "y": y, "se": overstated * se, "x": x, "shared": shared, "truth": truth})


def coverage(study, truth):
    table = run_study(study).estimates
    return truth.between(table.lower, table.upper).mean()


def checks_of(study):
    return run_checks(study, run_study(study))


def test_harm_is_the_share_of_intervals_that_miss_beyond_one_in_twenty():
    errors = np.random.default_rng(0).normal(0.8, 1.5, 400_000)
    assert harm.missed(0.8, 1.5**2) == pytest.approx((np.abs(errors) > norm.ppf(0.975)).mean() - 0.05, abs=0.002)
    assert harm.missed(0.0, np.array([0.1, 4.0])) == pytest.approx(harm.missed(0.0, 4.0) / 2)


def test_a_known_bias_is_given_the_harm_that_it_does():
    frame = survey(3000)
    study = make_study(frame, **COLUMNS, covariates="x", benchmark="additive", benchmark_mean=20.9, intervals="classic")
    stated = make_study(frame, **COLUMNS, covariates="x")
    moved = run_study(study).estimates.estimate - run_study(stated).estimates.estimate
    found = harm.of_gap(run_study(stated), np.arange(3000), moved.to_numpy())
    assert found == pytest.approx(0.95 - coverage(stated, frame.truth - moved), abs=0.02) and found > 0.2


def test_a_flaw_that_only_many_areas_show_leaves_the_estimates_ready():
    frame = survey(20_000).eval("y = y + 0.04 * x**2")
    found = check(make_study(frame, **COLUMNS, covariates="x"))
    assert found.table.set_index("check").p_value["curvature"] < 1e-4 and found.verdict == "ready"


@pytest.mark.parametrize("auto", [False, True])
def test_a_covariate_that_shares_the_surveys_error_is_named(auto):
    frame = survey()
    study = make_study(frame.drop(columns="truth"), **COLUMNS, covariates=["x", "shared"], auto=auto)
    worst = check(study).table.iloc[0]
    assert coverage(study, frame.truth) < 0.6 and check(study).verdict == "not ready"
    assert worst.check == "scatter" and "“shared”" in worst.finding
    assert any("Checks: Not ready" in each.message for each in run_study(study).notices) == auto
    assert best_fix(checks_of(study)) is None
    mended = in_force(study, checks_of(study)["scatter"].remedies[-1])
    assert "Not ready" not in words(open_page("models", mended, "Suggest"))
    assert check(mended).verdict != "not ready" and coverage(mended, frame.truth) > 0.9


def test_the_verdict_does_not_depend_on_units_or_row_order():
    frame = survey(overstated=1.5)
    other = frame.sample(frac=1, random_state=0).eval("y = y / 1000").eval("se = se / 1000")
    first, second = (check(make_study(each, **COLUMNS, covariates="x")).table for each in (frame, other))
    pd.testing.assert_series_equal(first.harm, second.harm, atol=1e-6)


def test_overstated_variances_in_a_real_form(shared):
    flags = {"id": "area", "estimate": "poor", "variance": "var", "covariates": "x", "auto": True}
    found = check(make_study(shared / "cases" / "ht_variance.csv", **flags))
    assert found.verdict == "not ready" and "69%" in found.table.finding[0]
    assert found.table.p_value[0] == pytest.approx(0.003, abs=0.001)


def test_covariates_from_the_same_households_are_not_ready(shared):
    for draw in range(3):
        frame = populations.from_file("same_sample_covariates", draw)
        bare = make_study(frame, id="area", estimate="y", se="se", covariates=list(frame.filter(like="x_")))
        for found in (check(populations.suggested(frame).study), check(bare)):
            assert found.verdict == "not ready" and "“x_food”" in found.table.finding[0]


def test_a_column_with_an_uncertainty_of_its_own_is_not_offered():
    frame = survey().assign(obesity_pct=lambda f: f.x**3, obesity_se=0.5, smoking_rate=lambda f: np.sin(f.x))
    frame = frame.assign(smoking_lower=frame.smoking_rate - 1, smoking_upper=frame.smoking_rate + 1)
    offer = usual_offer(make_study(frame.drop(columns=["truth", "shared"]), **COLUMNS))
    assert [term.column for term in offer.terms] == ["x"]


def test_the_suggestion_takes_a_remedy_that_helps_and_says_so():
    frame = survey(120).eval("y = y + 1.5 * x**2")
    study = make_study(frame.drop(columns="truth"), **COLUMNS, covariates="x", auto=True)
    assert [each.choice for each in study.suggestion.reasons if each.topic == "Checks"] == ["Add curves"]
    assert run_study(study).parts.curves == ("x",) and check(study).verdict == "ready"


def test_a_census_that_the_intervals_miss_is_a_finding():
    frame = simulated(200)
    studies = [
        study_from(frame.assign(c=each), "x", roles={"truth": "c"}) for each in (frame.truth, frame.truth + 3 * frame.z)
    ]
    assert [check(each).verdict for each in studies] == ["ready", "not ready"]


@pytest.mark.slow
@pytest.mark.parametrize(("overstated", "verdict"), [(1.0, "Ready:"), (2.0, "Not ready:")])
def test_every_page_and_export_gives_the_same_verdict(overstated, verdict, tmp_path, capsys):
    survey(overstated=overstated).to_csv(file := tmp_path / "areas.csv", index=False)
    study = make_study(file, **COLUMNS, covariates="x", auto=True)
    said = checks_finding(checks_of(study))
    assert said.startswith(verdict) and all(
        said in " ".join(str(each).split()) for each in (check(study), run_study(study))
    )
    for page, tab in (("checks", None), ("export", None), ("models", "Suggest")):
        assert said in words(open_page(page, study, tab)), page
    export_study(study, tmp_path / "out")
    cells = openpyxl.load_workbook(tmp_path / "out" / "workbook.xlsx")["Checks"].iter_rows(values_only=True)
    assert said in (tmp_path / "out" / "report.html").read_text(encoding="utf-8") and said in str(list(cells))
    assert (
        main(["estimate", str(file), *(f"--{k}={v}" for k, v in COLUMNS.items()), "--covariates", "x", "--auto"]) == 0
    )
    assert said in capsys.readouterr().err


def test_the_first_button_on_checks_puts_the_fix_in_use():
    frame = survey().eval("y = y + 1.5 * x**2")
    app = open_page("checks", make_study(frame, **COLUMNS, covariates="x"))
    assert "the verdict would be “ready”" in words(app)
    app = run(app.button(key="best-fix").click())
    assert "Ready: all" in words(app) and run_study(study_of(app)).parts.curves == ("x",)


def test_a_remedy_that_was_tried_in_vain_is_named():
    assert "We tried “Smooth the variances”" in words(open_page("checks", example_study("california")))


def test_the_population_is_never_blamed_for_sharing_the_surveys_error():
    frame = survey(overstated=1.5).eval("people = 1000 + 100 * x")
    named, unnamed = (
        check(make_study(frame, **COLUMNS, covariates="people", population=each)).table.finding[0]
        for each in ("people", None)
    )
    assert "“people”" in unnamed and "“people”" not in named and "overstated" in named
