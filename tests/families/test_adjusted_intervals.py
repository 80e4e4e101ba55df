"""The intervals of the families beyond the basic model. tests/benchmarks/coverage measures their coverage."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sae_core import run_study
from sae_core.families.james_stein import JamesStein
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.power_variance import PowerVariance
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel, yearly_estimates
from sae_core.models.adjusted_interval import adjusted_interval, variance_about
from sae_core.models.multivariate.likelihood import fit_adjusted
from sae_core.models.published_error import Z
from sae_core.models.survey_records.nested_error import fit_nested_error
from sae_core.models.ybarra_lohr import adjusted_variance, fit_ybarra_lohr
from sae_core.models.years.rao_yu import fit_rao_yu
from tests.benchmarks.coverage import other_families as worlds

SURVEYS = {
    "James-Stein": partial(worlds.powers, model=JamesStein(), alpha=0),
    "power variance": partial(worlds.powers, model=PowerVariance(), alpha=0.5),
    "Ybarra-Lohr": worlds.noisy_covariate,
    "multivariate": partial(worlds.outcomes, model=Multivariate()),
    "scaled Bayes": partial(worlds.outcomes, model=MultivariateBayes("scaled", worlds.SHORT)),
    "panel": partial(worlds.years, model=YearsPanel()),
    "Rao-Yu": partial(worlds.years, model=RaoYu()),
    "nested error": worlds.records,
}


def fit_of(result):
    return next(fit for _, fit, _ in result.modelled.sources())


@pytest.mark.slow
@pytest.mark.parametrize("name", SURVEYS)
def test_an_unsampled_areas_interval_does_not_collapse_with_the_model_variance(name):
    drawn = [SURVEYS[name](np.random.default_rng(seed), areas=12, a=0.0)[0] for seed in range(3)]
    study = min(drawn, key=lambda each: run_study(each.change(intervals="classic")).estimates.rmse[12:].mean())
    new, old = (run_study(study.change(intervals=kind)).estimates for kind in ("adjusted", "classic"))
    assert_allclose(new[["estimate", "rmse"]], old[["estimate", "rmse"]])
    assert_allclose(old.upper - old.estimate, Z * old.rmse)
    assert ((new.upper - new.lower) / (old.upper - old.lower))[12:].mean() > 1.05


def test_each_reduces_to_the_basic_models_interval():
    random = np.random.default_rng(0)
    x, variance = np.column_stack([np.ones(20), random.normal(size=20)]), random.uniform(0.3, 3, 20)
    y = np.where(np.arange(20) < 16, random.normal(0, np.sqrt(1 + variance)), np.nan)
    basic = adjusted_interval(y, variance, x)
    assert_allclose(fit_adjusted(y[:, None], variance[:, None], [x]).mse[:, 0], basic.variance, rtol=1e-5)
    assert_allclose(variance_about(basic.estimate + 1, y, variance, x, [np.full(20, 7.0)]), basic.variance + 1)
    exact = replace(fit_ybarra_lohr(y, variance, x, 0 * x), coefficient_covariance=np.zeros((2, 2)), regression=y)
    assert_allclose(adjusted_variance(exact, y, variance, x), basic.variance)
    shapes = [variance**power for power in (-1, 0, 1)]
    in_cents = variance_about(100 * basic.estimate, 100 * y, 1e4 * variance, x * [1, 50], shapes)
    assert_allclose(in_cents, 1e4 * variance_about(basic.estimate, y, variance, x, shapes), rtol=1e-6)


def restricted(y, covariance):
    """The restricted log-likelihood of a constant mean, from the whole matrix."""
    precision = np.linalg.inv(covariance)
    miss = y - precision.sum(axis=0) @ y / precision.sum()
    return -(np.linalg.slogdet(covariance)[1] + np.log(precision.sum()) + miss @ precision @ miss) / 2


def test_the_adjusted_variances_are_those_of_brute_force():
    y = np.random.default_rng(1).normal(0, 1.3, (10, 4))

    def rao_yu(point):
        (lasting, fading), rho = np.exp(point[:2]), np.tanh(point[2])
        covariance = np.kron(np.eye(10), lasting + fading * rho**worlds.LAG + np.eye(4))
        return -restricted(y.ravel(), covariance) - np.log(lasting * fading * (1 - rho**2)) / 2

    def nested(point):
        covariance = np.kron(np.eye(10), np.exp(point[0]) + np.exp(point[1]) * np.eye(4))
        return -restricted(y.ravel(), covariance) - (point[0] - point[1]) / 2

    fit, best = (
        fit_rao_yu(y, np.ones((10, 4)), np.ones((10, 1)), range(4), adjusted=True),
        minimize(rao_yu, np.zeros(3)).x,
    )
    found = [fit.area_covariance[0, 0], fit.fading_covariance[0, 0], fit.autocorrelation]
    assert_allclose(found, [*np.exp(best[:2]), np.tanh(best[2])], rtol=2e-3)
    inputs = y.ravel(), np.repeat(range(10), 4), list("abcdefghij"), np.ones((40, 1)), np.ones((10, 1))
    model = fit_nested_error(*inputs, adjusted=True).model
    assert_allclose([model.area_variance, model.unit_variance], np.exp(minimize(nested, np.zeros(2)).x), rtol=1e-3)


def test_the_yearly_series_has_the_published_interval():
    study, _ = SURVEYS["Rao-Yu"](np.random.default_rng(3), areas=12, a=0.0)
    result = run_study(study)
    series = yearly_estimates(study.model, result.modelled.observed.scale, fit_of(result).detail)
    assert_allclose(np.column_stack([series.lower[:, -1], series.upper[:, -1]]), result.estimates[["lower", "upper"]])


def test_too_few_areas_for_an_adjusted_interval_is_a_warning():
    study, _ = SURVEYS["multivariate"](np.random.default_rng(0), areas=3, a=1.0)
    assert "no-spare-areas" in {notice.code for notice in run_study(study).notices}


def test_small_samples_of_other_years_do_not_bias_the_logits():
    """Plain logits, less the rates of 0, put the earlier years too high."""
    study, _ = worlds.rates(np.random.default_rng(0), YearsPanel(), areas=300)
    result = run_study(study.put("model.back_transform", "corrected"))
    series = yearly_estimates(result.model, result.modelled.observed.scale, fit_of(result).detail)
    surveyed = [np.nanmean(study.areas.values(f"y_{year}")) for year in worlds.YEARS]
    assert_allclose(series.estimate[:300].mean(axis=0), surveyed, rtol=0.04)


def test_areas_share_the_error_that_the_whole_matrix_gives():
    """An exact total removes that error, so too much of it makes the intervals too narrow."""
    study, _ = SURVEYS["Rao-Yu"](np.random.default_rng(3), areas=12, a=1.0)
    fit = fit_of(run_study(study))
    result, cells = fit.detail.result, fit.detail.cells
    one = result.area_covariance + result.fading_covariance * result.autocorrelation**worlds.LAG
    model, x = (
        np.kron(np.eye(12), one),
        np.column_stack([np.tile(np.eye(4), (12, 1)), cells.designs[0][:12, :, 1].ravel()]),
    )
    precision = np.linalg.inv(model + np.diag(cells.covariance[:12].ravel()))
    lever = (x - model @ precision @ x)[3::4]
    assert_allclose(fit.shared[:12] @ fit.shared[:12].T, lever @ np.linalg.solve(x.T @ precision @ x, lever.T))


def test_the_time_series_areas_share_only_a_small_part_of_their_error():
    study, _ = worlds.years(np.random.default_rng(3), 30, 1.0, TimeSeries(simulation=worlds.SHORT))
    fit = fit_of(run_study(study))
    assert 0.01 < np.mean((fit.shared**2).sum(axis=1) / fit.mse) < 0.15
