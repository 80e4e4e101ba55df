"""Sums, differences, ranks, a threshold and money, against exact algebra and a known truth."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core import InputError, add_up, difference, example_study, make_study, ranks, run_study
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.evaluation.questions.money import share_money
from sae_core.evaluation.questions.ranks import rank_table, ranks_sheet
from sae_core.evaluation.questions.threshold import ABOVE, BELOW, sides
from sae_core.evaluation.units import amount_format
from sae_core.exporting.workbook import workbook_bytes
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.models.adjusted_interval import adjusted_interval
from sae_core.models.counts import fit_counts_with_parts
from sae_core.models.counts.with_parts import count_errors
from sae_core.models.mixed.fit import fit_mixed
from sae_core.models.mixed.prediction import mixed_errors
from sae_core.models.mixed.system import System
from sae_core.models.skewed import skewed_to
from sae_core.pipeline import draws
from sae_core.study.from_sources import with_source
from sae_core.study.linked_defaults import follow
from sae_core.study.procedure import Funding, ReleaseBands
from tests.benchmarks import questions
from tests.preparing.test_places import by_age
from tests.studies import gridded_country, simulated, specification, study_from


def study_of(frame, **flags):
    return make_study(frame, id="id", estimate="y", variance="v", covariates="x", population="n", **flags)


def all_gaps(result):
    return np.hstack(list(draws.draws_of(result).gaps()))


def test_a_sum_and_a_difference_match_the_exact_covariance():
    frame = simulated(200)
    frame.loc[frame.region == "west", "y"] = np.nan
    result, x = run_study(study_of(frame)), np.c_[np.ones(200), frame.x]
    a = adjusted_interval(frame.y, frame.v, x).model_variance
    prior = a * np.eye(200) + 1e6 * x @ x.T
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(frame.y.notna() / frame.v))
    table = add_up(result, by="region")
    weights = np.array([frame.n * (frame.region == name) for name in table.region])
    assert_allclose(table.total, weights @ result.estimates.estimate)
    assert_allclose(table.total_rmse, np.sqrt(np.diag(weights @ covariance @ weights.T)), rtol=0.05)
    assert_allclose(table.upper - table.lower, 3.92 * table.rmse, rtol=0.05)
    gap = difference(result, "a000", "a003")
    assert gap.estimate == pytest.approx(result.estimates.estimate[0] - result.estimates.estimate[3])
    assert gap.rmse**2 == pytest.approx(covariance[0, 0] + covariance[3, 3] - 2 * covariance[0, 3], rel=0.1)
    assert difference(result, "a003", "a000").upper == pytest.approx(-gap.lower)


def test_the_mixed_models_draws_have_its_exact_covariance():
    frame, pairs = gridded_country(6)
    pairs, m = pairs.map(lambda name: int(name[1:])).to_numpy(), len(frame)
    fit = fit_mixed(frame.y, frame.se**2, np.c_[np.ones(m), frame.z], frame.state, pairs)
    root = mixed_errors(fit.model, fit.interval_parameters)(lambda stream: np.eye(m, 5 * m, stream * m))
    system = System(fit.model, fit.interval_parameters)
    sampled = np.flatnonzero(frame.y.notna())
    # An estimate moves with a direct estimate by their covariance over its sampling variance.
    estimates = np.eye(m) - system.shrinkage[:, None] * system.solve(np.eye(m)).left
    deviation = np.sqrt(system.naive_mse())
    exact = estimates * fit.model.d / np.outer(deviation, deviation)
    assert_allclose((root @ root.T)[:, sampled], exact[:, sampled], atol=1e-8)


def test_the_skewed_shape_is_exact_for_a_lognormal():
    shape, z = skewed_to(*np.exp([[0.18], [-0.6 * 1.959964], [0.6 * 1.959964]])), np.array([[-2.0, 0.0, 3.0]])
    assert_allclose(np.exp(0.18) + shape.from_mean(z), np.exp(0.6 * z), rtol=1e-4)
    assert_allclose(shape.variance, np.exp(0.36) * np.expm1(0.36), rtol=1e-4)


@pytest.mark.parametrize(
    "flags",
    [
        {"scale": "log", "limit": 0.5, "benchmark": "raking"},
        {"method": "hb"},
        {"benchmark": "additive", "benchmark_cv": 0.001},
    ],
)
def test_each_published_interval_holds_95_percent_of_the_draws(flags):
    frame = simulated().assign(growth=1.3)
    if "benchmark_cv" in flags:
        flags = flags | {"benchmark_total": frame.n @ frame.truth}
    result = run_study(study_of(frame, **flags).change(update="growth", update_error=0.01))
    final = result.final
    values = final.estimate[:, None] + all_gaps(result)
    held = ((final.lower[:, None] <= values) & (values <= final.upper[:, None])).mean(axis=1)
    assert abs(held.mean() - 0.95) < 0.004 and np.abs(held - 0.95).max() < 0.02


def test_a_sum_that_meets_an_exact_total_has_no_error():
    frame = simulated()
    totals = (frame.n * frame.truth).groupby(frame.region).sum()
    result = run_study(study_of(frame, scale="log", benchmark="raking", benchmark_by="region", benchmark_total=totals))
    table = add_up(result, by="region")
    assert_allclose(table[["total_lower", "total_upper"]], np.c_[totals, totals])
    assert not table.rmse.any() and add_up(result, areas=frame.id[:7]).rmse[0] > 0


def test_the_bias_of_a_back_transformation_does_not_average_away():
    random = np.random.default_rng(3)
    truth = np.exp(0.5 * random.standard_normal(900))
    y = truth * np.exp(0.5 * random.standard_normal(900))
    frame = pd.DataFrame({"id": range(900), "y": y, "se": y / 2})
    whole = add_up(run_study(make_study(frame, id="id", estimate="y", se="se", scale="log"))).iloc[0]
    assert whole.lower < whole.estimate < 0.96 * truth.mean() < truth.mean() < whole.upper


@pytest.mark.slow
def test_answers_follow_ids_and_units():
    frame, pairs = gridded_country(7)
    other = frame.sample(frac=1, random_state=0).assign(y=lambda t: 1e6 * t.y, se=lambda t: 1e6 * t.se)
    for flags in ({}, {"region": "state", "neighbours": pairs}):
        one, two = (
            run_study(make_study(each, id="id", estimate="y", se="se", covariates="x", **flags))
            for each in (frame, other)
        )
        ends = ["estimate", "lower", "upper", "direct_se"]
        assert_allclose(1e6 * add_up(one, by="state")[ends], add_up(two, by="state")[ends], rtol=1e-4)
        assert_allclose(
            *(ranks(each).set_index("area").sort_index()[["lower", "upper"]] for each in (one, two)), atol=1
        )


def test_ranks_are_those_of_the_draws_however_they_are_chunked(monkeypatch):
    monkeypatch.setattr(draws, "_AT_ONCE", 2_000)
    monkeypatch.setattr(draws, "_MOST_KEPT", 0)
    result = run_study(study_of(simulated(40, seed=7)))
    drawn, table = pd.DataFrame(result.final.estimate[:, None] + all_gaps(result)).rank(ascending=False), ranks(result)
    assert_allclose(table[["lower", "upper"]], np.sort(drawn, axis=1)[:, [99, -100]])
    assert_allclose(table.chance_top_tenth, (drawn <= 4).mean(axis=1))
    assert table.chance_bottom_tenth.sum() == pytest.approx(4)
    north = result.areas.columns.text("region") == "north"
    sheet = ranks_sheet(result, rank_table(result, north), amount_format(result.study, result), highest=False)
    assert sheet.frame.Rank.tolist() == list(range(10, 0, -1)) and sheet.frame["Rank to"].max() == 10


def test_totals_are_added_funded_and_benchmarked_without_the_population():
    frame = simulated()
    result = run_study(study_of(frame, kind="total", benchmark="raking", benchmark_total=3000))
    estimate, table = result.estimates.estimate, add_up(result, by="region").set_index("region")
    assert estimate.sum() == pytest.approx(3000) and "unweighted-benchmark" not in [n.code for n in result.notices]
    assert_allclose(table.total, estimate.groupby(frame.region).sum()[table.index])
    assert_allclose(table.direct_total_se**2, frame.v.groupby(frame.region).sum()[table.index])
    assert_allclose(share_money(result, Funding(3000.0)).frame.allocation, estimate)
    assert add_up(result).total_rmse[0] == 0


@pytest.mark.slow
def test_a_source_says_when_its_estimates_are_totals():
    records = example_study("schools")
    totals = with_source(records, records.source.change(statistic="total"))
    assert totals.roles.population and not records.roles.is_total and example_study("labour-force").roles.is_total
    result = run_study(totals)
    assert add_up(result).total[0] == pytest.approx(result.estimates.estimate.sum())


def test_ranks_and_means_keep_to_an_areas_own_category():
    result = run_study(make_study(by_age(), id=["fips", "age_group"], estimate="y", se="se"))
    estimate, ages = result.estimates.estimate, result.estimates.age_group
    assert_allclose(ranks(result)["rank"], estimate.groupby(ages).rank(ascending=False))
    found = difference(result, "01 / 0-4")
    assert found.second.name == "all areas together, 0-4"
    assert found.estimate == pytest.approx(estimate[0] - estimate[ages == "0-4"].mean())
    assert difference(result, "01 / 0-4", within="fips").second.estimate == pytest.approx(estimate[[0, 51]].mean())


def test_a_sum_or_a_budget_over_several_categories_says_so():
    study = make_study(by_age(), id=["fips", "age_group"], estimate="y", se="se")
    result = run_study(study)
    assert "not different indicators" in " ".join(add_up(result).attrs["notes"])
    assert "not different indicators" not in " ".join(add_up(result, areas=["01 / 0-4", "02 / 0-4"]).attrs["notes"])


@pytest.mark.slow
def test_intervals_cover_a_known_truth():
    found = questions.measure(questions.SCENARIOS["The limit and raking"][0], 12).mean(axis=0)
    assert (found[[0, 2, 3]] > 0.9).all() and found[2] < 0.985 and 0.8 < found[4] / found[5] < 1.25


def test_estimates_without_errors_add_up_and_say_why_there_is_no_interval():
    frame = simulated()
    result = run_study(study_from(frame, specifications=(specification("Given", model=Given("truth")),)))
    table = add_up(result, by="region")
    assert_allclose(table.estimate, frame.groupby("region").truth.mean())
    assert table.lower.isna().all() and "no errors" in table.attrs["notes"][0]
    assert ranks(result).lower.isna().all() and "cannot be said" in repr(difference(result, "a000", "a001"))


def test_sums_say_when_the_model_lacks_their_regions():
    frame = simulated(200)
    assert not add_up(run_study(study_of(frame)), by="region").attrs["notes"]
    frame["y"] += np.resize([3, -3, 2, -2], 200)
    frame["v"] *= 4
    assert "too far" in add_up(run_study(study_of(frame)), by="region").attrs["notes"][0]


def test_a_threshold_agrees_with_the_interval_and_outlives_the_model():
    study = decide(study_from(simulated(), "x", model=FayHerriot(scale="log"), limit=1), "Model", "Simple.")
    upper = float(run_study(study).final.upper[5])
    result = run_study(marked := study.change(threshold=upper))
    chance, side = result.table.chance_above, sides(result)
    assert chance[5] == pytest.approx(0.025) and staleness(marked) is None
    assert (side == ABOVE).tolist() == (chance > 0.975).tolist() and side[5] == BELOW
    saved = study.change(model=HierarchicalBayes(threshold=50.0))
    assert run_study(follow(saved, saved.change(model=FayHerriot()))[0]).threshold == 50
    assert "chance_above" not in run_study(saved.change(threshold=None)).table


@pytest.mark.parametrize("rule", ["proportional", "inverse"])
def test_money_matches_brute_force(rule):
    frame = simulated()
    result, power = run_study(study_of(frame)), 1 if rule == "proportional" else -1

    def shares(values):
        claims = frame.n.to_numpy()[:, None] * values**power * (power * values >= power * 50)
        return 1e6 * claims / claims.sum(axis=0)

    estimate, money = result.final.estimate[:, None], share_money(result, Funding(1e6, rule, 50.0))
    due = shares(estimate + all_gaps(result))
    assert_allclose(money.frame.allocation, shares(estimate)[:, 0])
    wrong = [np.abs(shares(each) - due).sum(axis=0).mean() / 2 for each in (estimate, frame[["y"]].to_numpy())]
    assert_allclose(money.misplaced(result.shown), wrong)
    assert_allclose(money.frame.upper, np.sort(due, axis=1)[:, -100], rtol=0.03)
    with pytest.raises(InputError, match="No area qualifies"):
        share_money(result, Funding(1e6, rule, 50.0 + 100 * power))


@pytest.mark.slow
def test_a_blanked_workbook_gives_away_no_withheld_estimate():
    frame = simulated().assign(y=lambda t: t.y.mask(t.index == 0))
    study = study_of(frame).change(add_up_by=("region",), threshold=50.0, funding=Funding())
    table = run_study(study).table
    cv = np.sort(np.maximum(table.cv, (table.upper - table.lower) / 3.92 / table.estimate))
    study = study.change(bands=ReleaseBands(0.001, cv[-2:].mean()))
    (withheld,) = np.flatnonzero(run_study(study).table.release == "withhold")
    whole, blanked = (
        pd.read_excel(io.BytesIO(workbook_bytes(study.change(blank_withheld=blank))), None, engine="calamine")
        for blank in (False, True)
    )
    for name in ("Ranks", "Threshold", "Money"):
        assert frame.id[withheld] in whole[name].to_numpy() and frame.id[withheld] not in blanked[name].to_numpy()
    assert blanked["Ranks"].Rank.dropna().tolist()[:59] == list(range(1, 60)) and blanked["Money"].shape == (1, 1)
    sums = blanked["Added up"].iloc[:5].set_index("region")
    assert set(sums.index[sums.Mean.isna()]) == {frame.region[withheld], "All areas"}


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda result: ranks(result.study), "run_study"),
        (lambda result: add_up(result, by="state"), "no column called “state”"),
        (lambda result: add_up(result, by=3), "a column's name"),
        (lambda result: add_up(result, weight="x"), "negative"),
        (lambda result: add_up(result, weight="region"), "region"),
        (lambda result: add_up(result, areas=[]), "empty"),
        (lambda result: difference(result, "a000", "nowhere"), "nowhere"),
        (lambda result: difference(result, "a000", "a000"), "two different"),
        (lambda result: difference(result, "a000", "a001", within="region"), "not both"),
    ],
)
def test_wrong_arguments_are_named(ask, words):
    with pytest.raises(InputError, match=words):
        ask(run_study(study_of(simulated())))


@pytest.mark.slow
def test_the_draws_of_counts_with_parts_have_the_posteriors_covariance():
    random, m = np.random.default_rng(0), 64
    design, pairs = np.c_[np.ones(m), random.standard_normal(m)], questions.grid_pairs(8)
    joint = fit_counts_with_parts(random.poisson(5, m), np.full(m, 1e3), design, np.arange(m) // 8, pairs).joint
    root, solved = count_errors(joint)(lambda stream: np.eye(m, 4 * m, stream * m)), joint.typical()
    a = solved.deviations[0] ** 2
    leaning = 1 - a * solved.precision
    exact = np.outer(leaning, leaning) * solved.times_covariance(np.eye(m)) + np.diag(a * leaning)
    assert_allclose(root @ root.T, exact / np.sqrt(np.outer(np.diag(exact), np.diag(exact))), atol=1e-4)
