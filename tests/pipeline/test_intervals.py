"""Intervals, flags and chances, against brute force and against a known truth."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sae_core import fit_fay_herriot, make_study, run_study
from sae_core.models.adjusted_interval import adjusted_interval
from sae_core.study.procedure import ReleaseBands
from tests.benchmarks.coverage import after_the_fit, basic
from tests.benchmarks.coverage.harness import Scenario, measure
from tests.studies import codes, notice, simulated

COLUMNS = {"id": "id", "estimate": "y", "variance": "v", "covariates": "x"}


def dense_interval(y, d, x):
    seen = np.isfinite(y)

    def parts(a):
        w = 1 / (a + d[seen])
        q = np.linalg.inv(x[seen].T * w @ x[seen])
        residual = y[seen] - x[seen] @ q @ (x[seen].T * w) @ y[seen]
        return w, q, (np.log(w).sum() + np.linalg.slogdet(q)[1] - w @ residual**2 + np.log(a)) / 2

    a = np.exp(optimize.minimize_scalar(lambda log: -parts(np.exp(log))[2], bounds=(-9, 5), options={"xatol": 1e-10}).x)
    w, q, _ = parts(a)
    b, leverage = np.where(seen, d / (a + d), 1), np.einsum("ij,jk,ik->i", x, q, x)
    return a, a * b + b**2 * leverage + np.where(seen, b**2 / (a + d) * 2 / (w @ w), 0)


@pytest.mark.parametrize("model_variance", [0.0, 1.0])
def test_the_interval_is_the_formula_at_the_adjusted_variance_and_the_error_is_as_it_was(model_variance):
    frame = simulated(25, model_variance)
    frame.loc[:2, "y"] = np.nan
    design, table = np.c_[np.ones(25), frame.x], run_study(make_study(frame, **COLUMNS)).estimates
    variance = dense_interval(frame.y.to_numpy(), frame.v.to_numpy(), design)[1]
    assert_allclose(
        [table.upper - table.estimate, table.estimate - table.lower], [1.959964 * variance**0.5] * 2, rtol=1e-5
    )
    assert_allclose(table.rmse**2, fit_fay_herriot(frame.y, frame.v, design).mse)
    assert_allclose(adjusted_interval(1e6 * frame.y, 1e12 * frame.v, design).variance, 1e12 * variance, rtol=1e-5)


def test_one_spare_area_is_said_to_be_too_few():
    assert notice(run_study(make_study(simulated(3), **COLUMNS)), "no-spare-areas").severity == "warning"


def classic(survey):
    def draw(random):
        study, truth = survey(random)
        return study.change(intervals="classic"), truth

    return draw


def many_countries(random, countries=300):
    """Each is a group of one study, which is quicker than a study each."""
    frame = pd.concat([basic.country(random, 15, 1.0).assign(country=each) for each in range(countries)])
    return basic.study_of(frame.assign(id=range(len(frame))), group="country"), frame.truth


@pytest.mark.slow
def test_adjusted_intervals_hold_where_the_classic_ones_do_not():
    old, new = (measure(Scenario("", each), 1) for each in (classic(many_countries), many_countries))
    assert old.coverage() < 0.935 < new.coverage()
    assert old.coverage(unsampled=True) < 0.9 < 0.92 < new.coverage(unsampled=True)


@pytest.mark.slow
@pytest.mark.parametrize("intervals", ["adjusted", "classic"])
def test_the_bootstrap_does_not_take_the_regression_to_be_perfect(intervals):
    """The true A is 0.25, but A* is 0. Simulated at A* = 0, such intervals are half as wide as they should be."""
    random = np.random.default_rng(0)
    while run_study(basic.study_of(frame := basic.country(random, 50, 0.25))).estimates.model_variance[0] > 0:
        pass
    formula = run_study(basic.study_of(frame)).estimates
    table = run_study(basic.study_of(frame, bootstrap=100).change(intervals=intervals)).estimates
    assert np.median((table.upper - table.lower) / (formula.upper - formula.lower)) > 0.85


def test_a_flag_goes_by_the_interval_where_that_is_wider():
    study = make_study(simulated(15, 0.0), **COLUMNS)
    table = run_study(study).estimates
    implied = (table.upper - table.lower) / 2 / 1.959964 / table.estimate
    row = (implied / table.cv).idxmax()
    strict = study.change(bands=ReleaseBands(caution=(implied[row] + table.cv[row]) / 2))
    new, old = (run_study(strict.change(intervals=each)).estimates.loc[row] for each in ("adjusted", "classic"))
    assert (new.release, old.release) == ("caution", "publish") and "flagged by its interval" in new.note


@pytest.mark.parametrize("cv", [0.0, 0.004])
def test_errors_given_a_total_are_those_of_the_conditional_normal(cv):
    frame = simulated(20)
    x, weight = np.c_[np.ones(20), frame.x], frame.n.to_numpy() / frame.n.sum()
    fit = fit_fay_herriot(frame.y, frame.v, x)
    leaning = (1 - fit.weight)[:, None] * x
    covariance = leaning @ fit.coefficient_covariance @ leaning.T
    np.fill_diagonal(covariance, fit.mse)
    total = weight @ fit.estimate + 1.5 * (weight @ covariance @ weight) ** 0.5
    gain = covariance @ weight / (weight @ covariance @ weight + (total * cv) ** 2)
    mean, variance = fit.estimate + gain * (total - weight @ fit.estimate), fit.mse - gain * (covariance @ weight)
    study = make_study(frame, **COLUMNS, population="n", benchmark="raking", benchmark_mean=total, benchmark_cv=cv)
    table = run_study(study).estimates
    assert_allclose(table.rmse**2, variance + (table.estimate - mean) ** 2, rtol=1e-9)


@pytest.mark.slow
def test_a_survey_that_is_off_in_level_gains_from_an_exact_total():
    def survey(random):
        frame = basic.country(random, 50, 1.0)
        frame["y"] -= 2.5
        return basic.study_of(frame, benchmark="additive", benchmark_mean=frame.truth.mean()), frame.truth

    found, (study, _) = measure(Scenario("", survey), 40), survey(np.random.default_rng(0))
    assert found.coverage() > 0.93 and 0.9 < found.error_ratio < 1.15 and found.warned("far-totals") == 1
    assert run_study(study).estimates.rmse.mean() < run_study(study.change(benchmark=None)).estimates.rmse.mean()


@pytest.mark.slow
def test_exact_totals_lower_the_stated_error_as_they_lower_the_true_one():
    survey = partial(after_the_fit.own_totals, areas=15, model_variance=1.0, by_region=True, benchmark="mse")
    old, new = (measure(Scenario("", each), 40) for each in (classic(survey), survey))
    assert old.error_ratio > 1.15 and 0.9 < new.error_ratio < 1.1 and new.coverage() > 0.93


@pytest.mark.parametrize("scale", ["none", "log"])
def test_the_chance_of_passing_an_end_of_the_published_interval_is_one_in_forty(scale):
    steps = {"limit": 0.5, "benchmark": "raking", "benchmark_mean": 55, "population": "n"}
    study = make_study(simulated().assign(growth=1.3), **COLUMNS, method="hb", scale=scale, **steps)
    study = study.change(update="growth", update_error=0.01)
    area = run_study(study).estimates.loc[7]
    chances = [
        run_study(study.put("model.threshold", end)).estimates.chance_above[7] for end in (area.lower, area.upper)
    ]
    assert_allclose(chances, [0.975, 0.025], atol=1e-4)


def test_an_updated_full_count_is_not_exact():
    frame = simulated().assign(growth=1.2)
    frame.loc[0, "v"] = 0
    study = make_study(frame, **COLUMNS, zero_variance="full-count").change(update="growth")
    unsaid, said = run_study(study), run_study(study.change(update_error=0.02))
    assert pd.isna(unsaid.estimates.loc[0, ["rmse", "lower", "upper"]]).all()
    assert unsaid.estimates.release[0] == "withhold"
    assert notice(unsaid, "updated-full-count").areas == ("a000",) and "updated-full-count" not in codes(said)
    area = said.estimates.loc[0]
    assert_allclose([area.cv, area.upper / area.estimate], [0.02, 1 + 0.02 * stats.norm.ppf(0.975)])


@pytest.mark.slow
def test_the_bootstrap_meets_a_known_mean_of_unweighted_rates():
    """As it does for the same numbers taken as amounts."""
    frame = simulated(20)
    flags = {"id": "id", "estimate": "y", "variance": "v", "benchmark": "raking", "benchmark_mean": 50.5}
    rates, amounts = (
        run_study(make_study(frame, **flags, bootstrap=20, kind=kind)).estimates for kind in ("percent", "amount")
    )
    assert_allclose(rates[["estimate", "rmse", "lower", "upper"]], amounts[["estimate", "rmse", "lower", "upper"]])
