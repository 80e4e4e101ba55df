import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.stats.outliers_influence import variance_inflation_factor

from sae_core import InputError, run_study
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.evaluation.advice.search import search_covariates
from sae_core.evaluation.advice.stakes import Stakes
from sae_core.evaluation.fits import fit_all, term_tests
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Variance
from sae_core.study.procedure import Funding, Grouping
from tests.studies import simulated, specification, study_from

THREE = (specification("None"), specification("x", "x"), specification("x and z", "x", "z"))


def test_criteria_come_from_ml_whatever_the_method(reference):
    frame = pd.read_csv(reference / "milk" / "input.csv").rename(columns={"area": "id", "var": "v"})
    expected = json.loads((reference / "milk" / "expected.json").read_text())
    (entry,) = compare(study_from(frame, Term("major_area", categorical=True))).entries
    assert (entry.model_variance, entry.aic, entry.bic) == pytest.approx(
        (expected["reml"]["A"], expected["ml"]["aic"], expected["ml"]["bic"]), rel=1e-8
    )
    assert entry.profile.maximum == pytest.approx(entry.model_variance)


def test_specifications_are_compared_on_the_areas_they_share():
    frame = simulated()
    frame.loc[:9, "z"] = np.nan
    patchy, complete = (compare(study_from(rows, specifications=THREE)) for rows in (frame, frame[10:]))
    assert patchy.shared == 50
    for ours, theirs in zip(patchy.entries, complete.entries, strict=True):
        assert (ours.aic, ours.explained, ours.score_gap) == pytest.approx(
            (theirs.aic, theirs.explained, theirs.score_gap)
        )


@pytest.mark.slow
def test_grouped_criteria_are_sums_over_the_groups():
    study = study_from(simulated(120), specifications=THREE, grouping=Grouping(("region",)))
    assert compare(study).entries[1].aic == pytest.approx(
        sum(compare(study, group=at).entries[1].aic for at in range(4))
    )


@pytest.mark.slow
def test_the_recommendation_finds_the_true_model_and_admits_ties():
    comparisons = [compare(study_from(simulated(80, seed=seed), specifications=THREE)) for seed in range(30)]
    assert all(each.recommended == max(each.entries, key=lambda e: e.score_gap).name for each in comparisons)
    assert sum(each.recommended == "x" for each in comparisons) >= 21  # an idle covariate wins about one time in six
    assert sum("cannot tell it apart from “x" in each.recommendation for each in comparisons) >= 15
    assert "clearly better" in compare(study_from(simulated(), specifications=THREE), ("None", "x")).recommendation
    assert np.mean([each.entries[1].explained for each in comparisons]) == pytest.approx(0.9, abs=0.02)


def test_a_specification_that_fails_is_named_and_the_rest_compared():
    comparison = compare(study_from(simulated(), specifications=(*THREE, specification("Bad", Term("z", log=True)))))
    assert len(comparison.entries) == 3
    assert "“Bad” is left out" in comparison.notes[0]


def test_stepwise_search_ends_where_emdi_does(shared):
    frame = pd.read_csv(shared / "reference" / "eusilc" / "input.csv")
    expected = json.loads((shared / "reference" / "eusilc" / "expected.json").read_text())["stepwise"]
    study = study_from(frame, roles={"id": "area", "estimate": "income", "uncertainty": Variance("var_income")})
    search = search_covariates(study, tuple(map(Term, list(expected["full_model"]["beta"])[1:])), "aic")
    terms, criteria = search.best[0]
    assert not search.exhaustive
    assert [term.column for term in terms] == list(expected["aic"]["beta"])[1:]
    assert criteria.aic == pytest.approx(expected["aic"]["aic"], rel=1e-8)


@pytest.mark.slow
def test_stepwise_search_ends_where_no_single_change_helps():
    noise = pd.DataFrame(np.random.default_rng(3).normal(size=(60, 10))).add_prefix("z")
    frame, candidates = simulated().join(noise), ["x", *noise]

    def aic(columns):
        design = sm.add_constant(frame[sorted(columns)])

        def deviance(a):
            residual = sm.WLS(frame.y, design, 1 / (a + frame.v)).fit().resid
            return -2 * stats.norm.logpdf(residual, scale=(a + frame.v) ** 0.5).sum()

        return optimize.minimize_scalar(deviance, bounds=(0, 30)).fun + 2 * (len(columns) + 2)

    search = search_covariates(study_from(frame), tuple(map(Term, candidates)), "aic")
    terms, criteria = search.best[0]
    chosen = {term.column for term in terms}
    assert not search.exhaustive
    assert criteria.aic == pytest.approx(aic(chosen), rel=1e-8)
    assert all(aic(chosen ^ {column}) > criteria.aic for column in candidates)


def test_all_subsets_when_few():
    search = search_covariates(study_from(simulated(200)), (Term("z"), Term("x"), Term("region")))
    assert (search.exhaustive, search.tried, search.best[0][0]) == (True, 8, (Term("x"),))


def test_joint_tests_and_inflation_match_statsmodels():
    frame = simulated().assign(z=lambda f: f.z + 2 * f.x)
    each = fit_all(study_from(frame, "x", "z", "region")).in_group(0)["Model"]
    design, ours = each.design.matrix, term_tests(each).set_index("Term")
    wls = sm.WLS(frame.y.to_numpy(), design, 1 / (frame.v + each.fit.model_variance)).fit(cov_type="fixed scale")
    wald = wls.wald_test(np.eye(6)[3:], use_f=False, scalar=True)
    assert ours.loc["region", ["Wald statistic", "p-value"]].tolist() == pytest.approx([wald.statistic, wald.pvalue])
    assert ours.loc["z", "Inflation (VIF)"] == pytest.approx(variance_inflation_factor(design, 2))


def test_a_categorys_inflation_follows_its_canonical_correlation_whatever_the_baseline():
    frame = simulated().assign(x=lambda f: f.x + 3 * (f.region == "north"))
    explained = sm.OLS(frame.x, pd.get_dummies(frame.region, dtype=float)).fit().rsquared
    for regions in (frame.region, frame.region.replace("north", "a")):
        each = fit_all(study_from(frame.assign(region=regions), "x", "region")).in_group(0)["Model"]
        assert term_tests(each)["Inflation (VIF)"].tolist() == pytest.approx((1 - explained) ** -np.array([1, 1 / 3]))


@pytest.mark.parametrize(("rule", "power"), [("proportional", 1), ("inverse", -1)])
def test_money_is_shared_by_the_rule(rule, power):
    frame = simulated()
    study = study_from(frame, roles={"population": "n"}, specifications=THREE)
    results = {name: run_study(study, name) for name in ("None", "x")}
    money, claims = (
        Stakes(results["x"], results).money(Funding(1e6, rule)),
        frame.n * results["x"].final.estimate ** power,
    )
    np.testing.assert_allclose(money[1], 1e6 * claims / claims.sum())
    np.testing.assert_allclose(money.sum(axis=1), 1e6)


def test_a_decision_keeps_its_comparison_and_goes_stale():
    study = decide(study_from(simulated(), specifications=THREE), "x", " Simplest. ")
    assert (study.choice, study.decision.reason, [row[0] for row in study.decision.rows]) == (
        "x",
        "Simplest.",
        ["None", "x", "x and z", "Weighted average"],
    )
    assert staleness(study.change(title="Renamed", unit="$")) is None
    for change, part in (
        ({"limit": 1.0}, "the procedure"),
        ({"chosen": "None"}, "the model in use"),
        ({"tables": study_from(simulated(seed=2)).tables}, "the data"),
        ({"specifications": THREE[1:]}, "the specifications"),
    ):
        assert staleness(study.change(**change)).endswith(f"Changed since: {part}.")
    with pytest.raises(InputError, match="reason"):
        decide(study, "x", "  ")
