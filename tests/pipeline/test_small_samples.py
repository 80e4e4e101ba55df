"""Rates and variances from a handful of records."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from sae_core import InputError, compare, make_study, run_study
from sae_core.evaluation.shrinkage import shrinkage_finding
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.gvf import shrink_variances
from sae_core.models.likelihood import leave_one_out
from sae_core.models.scales import LogitScale
from sae_core.models.working_response import working_response
from tests.benchmarks.coverage import amounts, rates
from tests.benchmarks.coverage.harness import Scenario, measure
from tests.studies import codes, notice, simulated

CASES = Path(__file__).parents[1] / "cases"


def zero_rates(frame=None, **flags):
    frame = pd.read_csv(CASES / "zero_rates.csv") if frame is None else frame
    columns = {"id": "id", "estimate": "rate", "se": "se", "sample_size": "n", "covariates": "x"}
    return make_study(
        frame, **{"kind": "proportion", "zero_variance": "untrusted", "smooth": "design-effect"} | columns | flags
    )


@pytest.mark.slow
@pytest.mark.parametrize("flags", [*({"scale": scale} for scale in rates.SCALES), {"method": "saipe"}], ids=str)
@pytest.mark.parametrize("everywhere", [True, False])
def test_a_rate_of_zero_is_not_taken_for_a_precise_one(flags, everywhere):
    table = run_study(zero_rates(smooth_all=everywhere, **flags)).estimates.set_index("area")
    area, width = table.loc["a16"], table.upper - table.lower
    assert area.direct == 0 and area.weight < 0.5 and 0.5 < width["a16"] / width.median() < 1.5


@pytest.mark.parametrize("scale", rates.SCALES)
def test_percentages_and_row_order_change_nothing(scale):
    frame = pd.read_csv(CASES / "zero_rates.csv")
    other = frame.assign(rate=100 * frame.rate, se=100 * frame.se)[::-1]
    ours, theirs = (
        run_study(zero_rates(data, scale=scale, kind=kind, smooth="shrink")).estimates[
            ["estimate", "rmse", "lower", "upper"]
        ]
        for data, kind in ((frame, "proportion"), (other, "percent"))
    )
    assert_allclose(100 * ours, theirs[::-1], rtol=1e-4)


@pytest.mark.parametrize("scale", ["none", "logit", "arcsine"])
def test_rates_near_one_mirror_those_near_zero(scale):
    frame = pd.read_csv(CASES / "zero_rates.csv")
    low, high = (
        run_study(zero_rates(data, scale=scale)).estimates for data in (frame, frame.assign(rate=1 - frame.rate))
    )
    assert_allclose(low[["estimate", "lower"]], 1 - high[["estimate", "upper"]], atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("scale", rates.SCALES)
def test_small_samples_of_rates_are_covered_without_bias(scale):
    found = measure(Scenario("", partial(rates.survey, scale=scale, world={"spread": 0.4}, **rates.SMOOTHED)), 25)
    assert found.coverage() > 0.92 and abs(found.bias) < 0.03 and not found.warnings["small-rate-samples"]


def test_rates_at_face_value_run_low_and_say_so():
    found = measure(Scenario("", partial(rates.survey, scale="none")), 10)
    assert found.bias < -0.05 and found.warned("small-rate-samples") == found.warned("zero-rates-set-aside") == 1


def test_the_working_response_gives_the_binomial_posterior_and_its_score():
    """Against numerical integration of the logit-normal model at the same coefficients and A."""
    frame = rates.country(np.random.default_rng(3), "logit", spread=0.6, areas=400).dropna()
    y, n, design = frame.y.to_numpy(), frame.n.to_numpy(dtype=float), np.c_[np.ones(400), frame.x]
    working = working_response(y, n, design, LogitScale())
    fit = fit_fay_herriot(working.y, working.variance, design)
    grid = expit(fit.regression + fit.model_variance**0.5 * stats.norm.ppf((np.arange(2_000) + 0.5) / 2_000)[:, None])
    likelihood = stats.binom.pmf((n * y).round(), n, grid)
    ours = LogitScale().moments(fit.estimate, fit.model_variance * (1 - fit.weight))[0]
    assert_allclose(ours, (grid * likelihood).sum(axis=0) / likelihood.sum(axis=0), rtol=0.01)
    score = leave_one_out(working.y, working.variance, design, fit.model_variance).log_score + working.to_density
    assert_allclose(score, np.log(n * likelihood.mean(axis=0)), atol=0.06)


def test_a_category_with_no_cases_is_fitted_and_withheld():
    frame = pd.read_csv(CASES / "zero_rates.csv")
    frame["kind"] = np.where(frame.rate == 0, "none", "some")
    table = run_study(zero_rates(frame, scale="logit", covariates=["x", "kind"])).estimates
    assert np.isfinite(table[["estimate", "rmse", "lower", "upper"]]).all(axis=None)
    assert set(table.release[frame.rate == 0]) == {"withhold"}


def test_working_responses_rank_the_true_covariate_first():
    frame = rates.country(np.random.default_rng(1), "logit", areas=200).assign(
        z=np.random.default_rng(2).normal(size=240)
    )
    assert (
        compare(rates.study_of(frame, scale="logit", specification={"z": "z"}, **rates.SMOOTHED)).recommended == "Base"
    )


def test_rounding_noise_is_asked_about_and_then_treated_as_zero():
    frame = pd.read_csv(CASES / "rounding_noise_variance.csv")
    columns = {"id": "district", "estimate": "poor", "variance": "poor_var", "covariates": "x"}
    for unit in (1e-9, 1.0, 1e12):
        scaled = frame.assign(poor=unit * frame.poor, poor_var=unit**2 * frame.poor_var)
        with pytest.raises(InputError, match=r"rounding noise.*2 areas: 103"):
            run_study(make_study(scaled, **columns))
        area = run_study(make_study(scaled, **columns, zero_variance="untrusted")).estimates.loc[2]
        assert (round(area.estimate / unit, 3), round(area.rmse / unit, 3)) == (0.204, 0.027)


def test_precise_estimates_are_not_rounding_noise():
    frame = simulated().assign(y=lambda f: f.y + 1e9)  # every error is a billionth of its estimate
    large = simulated().assign(v=lambda f: f.v * np.where(f.index == 0, 1e-6, 1))
    for data in (frame, large):
        assert "rounding-noise" not in codes(run_study(make_study(data, id="id", estimate="y", variance="v")))


@pytest.mark.parametrize("weight", [4, 60])
def test_the_prior_weight_is_estimated_and_shrinking_beats_both_ends(weight):
    random = np.random.default_rng(0)
    freedom = random.integers(2, 30, 3_000).astype(float)
    truth = 5 * weight / random.chisquare(weight + 2, 3_000)
    own = truth * random.chisquare(freedom) / freedom
    shrunk = shrink_variances(own, freedom, np.ones((3_000, 1)), own > 0)
    assert shrunk.prior_weight == pytest.approx(weight, rel=0.35)
    errors = [np.mean(np.log(each / truth) ** 2) for each in (shrunk.variance, own, own.mean())]
    assert errors[0] < min(errors[1:])


@pytest.mark.slow
def test_noisy_variances_are_offered_the_smoother_that_mends_them():
    own, shrunk = (
        measure(Scenario("", partial(amounts.means, sizes=(10, 10), skewed=True, smooth=way)), 20)
        for way in (None, "shrink")
    )
    assert own.coverage() < 0.9 < 0.92 < shrunk.coverage() and shrunk.sums[3] < 0.9 * own.sums[3]
    assert (own.warned("noisy-variances"), shrunk.warned("noisy-variances")) == (1, 0)


@pytest.mark.slow
def test_the_bias_of_logs_is_foreseen():
    study, _ = amounts.logs(np.random.default_rng(0), cv=0.35)
    foreseen = float(re.search(r"about ([\d.]+)%", notice(run_study(study), "scale-bias").message)[1]) / 100
    assert measure(Scenario("", partial(amounts.logs, cv=0.35)), 20).bias == pytest.approx(-foreseen, abs=0.015)
    assert "scale-bias" not in codes(run_study(amounts.logs(np.random.default_rng(0), cv=0.1)[0]))


@pytest.mark.parametrize("scale", rates.SCALES)
def test_a_group_with_no_cases_has_intervals_of_a_sensible_width(scale):
    frame = pd.read_csv(CASES / "zero_rates.csv").assign(empty=np.arange(100) < 12)
    frame.loc[frame["empty"], ["rate", "se"]] = 0.0
    result = run_study(zero_rates(frame, scale=scale, group="empty"))
    assert notice(result, "no-cases").areas == tuple(frame.id[frame["empty"]])
    table = result.estimates[frame["empty"]]
    rule_of_three = 3 / frame.n[frame["empty"]].sum()
    assert 0.9 * rule_of_three < table.upper.median() < 0.5 and np.isfinite(table.rmse).all()


def test_rare_rates_are_described_truly():
    cases = np.array([0] * 14 + [1] * 6)
    size = np.arange(20) + 20
    rate = cases / size
    frame = pd.DataFrame({"id": range(20), "rate": rate, "se": np.sqrt(rate * (1 - rate) / size), "n": size})
    result = run_study(zero_rates(frame, covariates=None, scale="arcsine"))
    assert "percent-or-proportion" not in codes(result)
    assert "∞" not in shrinkage_finding(result) and "is 0 in half of them" in shrinkage_finding(result)
    assert "plain back" not in " ".join(str(result).split())


def test_a_printed_warning_keeps_its_remedy():
    result = run_study(make_study(CASES / "few_events.csv", id="id", estimate="k", exposure="n"))
    assert "poisson-log" in str(result)
