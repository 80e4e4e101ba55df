"""Variances at the predicted amount, totals per head, and areas far outside the sample."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sae_core import InputError, make_study, run_study
from sae_core.evaluation.advice.populations import growth_with
from sae_core.evaluation.advice.suggesting import suggest, usual_offer
from sae_core.evaluation.fits import size_sheet
from sae_core.evaluation.units import format_of
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.gvf import level_slope
from sae_core.models.scales import LogScale
from sae_core.models.working_response import amount_response
from tests.benchmarks.coverage import sizes
from tests.benchmarks.validate import populations
from tests.studies import codes, notice, simulated

FIGURES = ["estimate", "rmse", "lower", "upper"]
BY_HAND = {"smooth": "power", "scale": "log", "zero_variance": "untrusted"}


def country(seed=0, **world):
    return sizes.country(np.random.default_rng(seed), **world)


def figures(frame, **flags):
    return run_study(sizes.study_of(frame, **flags)).estimates[FIGURES]


def test_the_working_response_gives_the_posterior_of_a_poisson_mean():
    """With a power of 1 and the weight n, n times the estimate is a Poisson count."""
    random, n, design = np.random.default_rng(0), np.full(400, 12.0), np.ones((400, 1))
    y = random.poisson(n * np.exp(-1 + 0.4 * random.standard_normal(400))) / n
    working = amount_response(y, n, 1.0001, design, LogScale())
    fit = fit_fay_herriot(working.y, working.variance, design)
    grid = np.exp(stats.norm.ppf(np.linspace(0, 1, 2001)[1:-1], fit.regression[0], fit.model_variance**0.5))[:, None]
    likelihood = stats.poisson.pmf((n * y).round(), n * grid)
    ours = LogScale().moments(fit.estimate, fit.model_variance * (1 - fit.weight))[0]
    assert (y == 0).any()
    assert_allclose(ours, (grid * likelihood).sum(axis=0) / likelihood.sum(axis=0), rtol=0.015)


def test_the_power_is_the_slope_of_log_variance_on_log_level():
    y = np.geomspace(1, 50, 20)
    assert level_slope(y, 3 * y**1.4, np.ones(20), np.empty((20, 0))) == pytest.approx(1.4)


def test_an_estimate_of_zero_is_ordinary_data():
    frame = country(records=(3, 8))
    table = run_study(sizes.study_of(frame, **BY_HAND)).estimates
    zero = table[table.direct == 0]
    assert len(zero) > 2 and (zero.weight > 0).all() and (zero.lower > 0).all()
    assert (zero.estimate < zero.regression * 1.05).all()


def test_a_negative_amount_cannot_follow_a_power():
    frame = country()
    frame.loc[4, "y"] = -1.0
    with pytest.raises(InputError, match="never negative") as raised:
        figures(frame, **BY_HAND)
    assert (raised.value.column, raised.value.areas) == ("y", ("4",))


@pytest.mark.parametrize("kind", ["amount", "total"])
def test_the_units_of_the_estimate_and_of_the_population_change_nothing(kind):
    frame = country(kind=kind)
    other = frame.assign(y=frame.y * 1000, se=frame.se * 1000, people=frame.people * 4000)
    flags = BY_HAND | {"kind": kind, "by_size": True, "per_head": kind == "total"}
    assert_allclose(figures(other, **flags), 1000 * figures(frame, **flags), rtol=1e-6)


@pytest.mark.parametrize("flags", [BY_HAND, {"zero_variance": "untrusted", "lowest": -1e9}])
def test_a_total_per_head_is_the_model_of_its_mean_multiplied_back(flags):
    totals = country(kind="total").assign(x=lambda f: np.exp(f.x) * f.people)
    means = totals.assign(**{name: totals[name] / totals.people for name in ("y", "se", "x")})
    flags = flags | {"by_size": True, "log_covariates": "x", "highest": 1e12}
    found = figures(totals, kind="total", per_head=True, **flags)
    assert_allclose(found, figures(means, **flags).mul(totals.people, axis=0), rtol=1e-6)


def test_the_model_variance_is_shown_for_a_small_a_typical_and_a_large_area():
    study = sizes.study_of(country(areas=300, spread=0.4), by_size=True, **BY_HAND)
    result = run_study(study)
    shown = size_sheet(result.areas, result.fits[result.choice], format_of(study, 0)).frame
    assert shown["Population"].is_monotonic_increasing and shown["Model variance (A*)"].is_monotonic_decreasing
    assert set(shown["Model variance (A*)"]) <= set(result.estimates.model_variance)


def with_a_city():
    frame = simulated(40)
    frame.loc[[0, 1], ["y", "x"]] = [[np.nan, 25.0], [np.nan, 0.5]]
    return frame


@pytest.mark.parametrize("method", ["reml", "moments", "hb"])
def test_an_area_far_outside_the_sample_is_named_and_can_be_held(method):
    frame, flags = with_a_city(), {"id": "id", "estimate": "y", "variance": "v", "covariates": "x", "method": method}
    free, held = (run_study(make_study(frame, hold_unsampled=hold, **flags)) for hold in (False, True))
    assert notice(free, "far-outside").areas == notice(held, "held-near-sample").areas == ("a000",)
    before, after, x = free.estimates, held.estimates, frame.x[2:]
    assert after.estimate[0] == pytest.approx(50 + 3 * (x.max() + np.ptp(x) / 4), abs=2)
    assert after.lower[0] <= before.lower[0] and after.upper[0] >= before.upper[0] - 1e-9
    pd.testing.assert_frame_equal(after[FIGURES][1:], before[FIGURES][1:])


def test_counts_far_outside_the_sample_are_named_too():
    frame = with_a_city().assign(events=lambda f: f.y.round(), people=1000)
    study = make_study(frame, id="id", estimate="events", exposure="people", covariates="x", method="poisson-gamma")
    assert notice(run_study(study), "far-outside").areas == ("a000",)


def test_the_suggestion_finds_a_total_and_models_it_per_head():
    study = sizes.study_of(country(kind="total"), auto=True)
    assert study.roles.kind == "total" and study.hold_unsampled and study.variances.smoothing.method == "power"
    assert all(each.parts.per_head and each.parts.by_size for each in study.specifications)


@pytest.mark.parametrize(("column", "words"), [("people", "Is it “people”?"), (None, "Add one")])
def test_a_total_with_no_population_is_asked_about_or_warned_of(column, words):
    frame = country(kind="total").drop(columns=[] if column else "people")
    result = run_study(sizes.study_of(frame, auto=True, population=None, kind="total"))
    (said,) = [each for each in result.notices if each.message.startswith("Population")]
    assert said.severity == "warning" and words in said.message and "per head" in said.message


def test_visits_per_person_are_no_percentage():
    assert sizes.study_of(country(records=(3, 8)), auto=True).roles.kind == "amount"


def test_an_area_that_lacks_a_covariate_uses_those_that_it_has():
    frame = simulated(80).assign(w=lambda f: f.truth + np.cos(np.arange(80)))
    frame.loc[:5, "y"] = np.nan
    frame.loc[:2, "x"], frame.loc[3:5, "w"] = np.nan, np.nan
    result = run_study(make_study(frame, id="id", estimate="y", variance="v", covariates=["x", "w", "z"], auto=True))
    assert (result.estimates.estimate - frame.truth)[:6].abs().max() < 2.5
    assert "only-the-mean" not in codes(result)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "trial"), populations.TRIAL.items())
def test_the_suggestion_holds_on_surveys_of_real_populations(shared, name, trial):
    found = populations.figures(populations.scored(populations.given(name, "")))
    assert populations.meets(found, trial), found


@pytest.mark.parametrize(("everywhere", "method"), [(False, "power"), (True, "regression")])
def test_only_a_smoothing_of_every_variance_binds_the_suggestion(everywhere, method):
    study = sizes.study_of(country(), smooth="regression", smooth_all=everywhere, zero_variance="untrusted")
    assert suggest(study, usual_offer(study)).variances.smoothing.method == method


def test_a_covariate_that_is_per_head_can_bend():
    frame = country(kind="total").assign(x=lambda f: np.exp(f.x / 2) * f.people)
    result = run_study(sizes.study_of(frame, kind="total", per_head=True, curves="x", **BY_HAND))
    assert "“x”" in notice(result, "per-head").message and "no-curve" not in codes(result)


def reason(frame, topic):
    return next(each for each in populations.suggested(frame).study.suggestion.reasons if each.topic == topic)


def skewed_means(level, records=40, shape=0.1, loss=0.0):
    random = np.random.default_rng(5)
    people = random.gamma(shape, level[:, None] / shape, (len(level), records)) - loss
    frame = pd.DataFrame({"y": people.mean(axis=1), "se": stats.sem(people, axis=1), "n": records, "x_0": level})
    return frame.assign(area=frame.index, truth=level - loss)


def test_a_skewed_amount_under_one_is_no_proportion():
    frame = skewed_means(np.geomspace(0.05, 0.3, 80))
    assert frame.y.max() < 1 and reason(frame, "Kind of estimate").choice == "An amount"
    rate = np.random.default_rng(5).binomial(40, frame.truth) / 40
    frame = frame.assign(y=rate, se=np.sqrt(rate * (1 - rate) / 39))
    assert reason(frame, "Kind of estimate").choice == "A proportion"


def test_a_skewed_amount_with_losses_has_its_variances_predicted():
    frame = skewed_means(np.geomspace(100, 2000, 80), loss=90)
    smoothing = populations.suggested(frame).study.variances.smoothing
    assert (frame.y < 0).any() and (smoothing.method, smoothing.columns) == ("regression", ("x_0",))


def test_a_loose_guess_of_a_total_is_doubtful_and_caps_nothing():
    people = np.geomspace(100, 3000, 80).round()
    level = 2 * people**0.85 * np.random.default_rng(1).lognormal(0, 0.9, 80)
    frame = skewed_means(level, shape=0.3).assign(population=people)
    found = reason(frame, "Kind of estimate")
    assert found.choice == "A total" and found.doubtful
    assert (populations.suggested(frame).estimates.estimate > people).any()


def test_zeros_do_not_hide_that_a_count_grows_with_the_population():
    people = np.geomspace(100, 10_000, 400)
    count = np.random.default_rng(2).poisson(people / 4000).astype(float)
    assert growth_with(count, people) and not growth_with(count[count > 0], people[count > 0])


def test_a_huge_model_variance_gives_no_wild_mean():
    frame = skewed_means(np.random.default_rng(3).lognormal(0, 4, 60), shape=2).drop(columns="x_0")
    frame.loc[0, ["y", "se"]] = np.nan
    row = run_study(make_study(frame, id="area", estimate="y", se="se", sample_size="n", **BY_HAND)).row(0)
    assert row["model_variance"] > 10 and row["estimate"] == pytest.approx(np.e**2 * row["regression"])


def test_zeros_among_very_skewed_amounts_do_not_inflate_the_rest():
    frame = skewed_means(np.random.default_rng(3).lognormal(0, 0.5, 60), records=20, shape=0.05)
    frame.loc[frame.y.rank() <= 12, ["y", "se"]] = 0.0
    table = populations.suggested(frame).estimates
    assert table.model_variance.max() < 4 and table.estimate.sum() == pytest.approx(frame.y.sum(), rel=0.1)


def test_the_limit_holds_a_skewed_amount_between_the_model_and_the_survey():
    frame = country(records=(3, 8))
    table = run_study(sizes.study_of(frame, limit=1, **BY_HAND)).estimates.query("limited")
    assert len(table) > 5
    assert_allclose((table.estimate - table.direct) / table.direct_se, np.sign(table.before_limit - table.direct))


def test_what_looks_like_a_proportion_is_warned_of_if_it_passes_one():
    frame = pd.DataFrame({"id": range(20), "y": np.linspace(0.5, 1, 20), "se": 0.1})
    flags = {"id": "id", "estimate": "y", "se": "se"}
    assert "above-one" in codes(run_study(make_study(frame, **flags)))
    assert "above-one" not in codes(run_study(make_study(frame, kind="proportion", **flags)))
