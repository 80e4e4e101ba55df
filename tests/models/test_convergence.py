"""Searches end on a root of their score, in the awkward cases too."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sae_core.models import working_response
from sae_core.models.common.optimise import maximise, maximise_between
from sae_core.models.gvf import shrink_variances
from sae_core.models.scales import ArcsineScale
from sae_core.models.years.rao_yu import fit_rao_yu


@pytest.mark.parametrize(("low", "high", "expected"), [(0, 3, np.log(2)), (0, 0.5, 0.5), (1, 3, 1)])
def test_a_maximum_between_limits_is_found_to_rounding(low, high, expected):
    def objective(x):
        return 1e6 + 2 * x - np.exp(x), 2 - np.exp(x)

    assert maximise_between(objective, low, (low + high) / 2, high) == pytest.approx(expected, abs=1e-12)


def test_a_flat_stretch_does_not_hide_the_maximum():
    def objective(x):
        return (x - x**2, 1 - 2 * x) if x < 1 else (0.0, 0.0)

    assert maximise_between(objective, 0, 0.1, 9) == pytest.approx(0.5, abs=1e-12)


def test_one_parameter_at_its_bound_leaves_the_other_exact():
    def objective(point):
        return 2 * point.sum() - np.exp(point).sum(), 2 - np.exp(point)

    point, converged = maximise(objective, [np.zeros(2)], (-1.0, np.array([0.5, 3.0])))
    assert converged
    assert_allclose(point, [0.5, np.log(2)], rtol=1e-11)


def test_the_variance_function_solves_its_score_equations_despite_long_tails():
    for seed in range(60):
        random = np.random.default_rng(seed)
        design, variance = np.c_[np.ones(20), random.standard_normal(20)], random.lognormal(0, 2.5, 20)
        twice, trusted = np.vstack([design, design]), np.arange(40) < 20  # an untrusted area gets the fitted variance
        fitted = shrink_variances(np.tile(variance, 2), np.full(40, 9.0), twice, trusted).variance[20:]
        assert_allclose((variance / fitted - 1) @ design, 0, atol=1e-10)


def test_the_working_response_of_widely_spread_rates_settles_within_its_cycles(monkeypatch):
    for seed in range(3):
        random = np.random.default_rng(seed)
        size, design = random.integers(2, 30, 40), np.c_[np.ones(40), random.standard_normal(40)]
        rate = random.binomial(size, 1 / (1 + np.exp(-3 * random.standard_normal(40)))) / size
        found = working_response.working_response(rate, size, design, ArcsineScale())
        with monkeypatch.context() as patch:
            patch.setattr(working_response, "_MOST_CYCLES", 1000)
            assert_allclose(found.y, working_response.working_response(rate, size, design, ArcsineScale()).y, 1e-9)


@pytest.mark.slow
def test_rao_yu_errors_do_not_depend_on_a_correlation_that_is_not_identified():
    random = np.random.default_rng(12)
    y, variance = 2 * random.standard_normal((12, 1)) + 0.3 * random.standard_normal((12, 4)), np.ones((12, 4))
    fit = fit_rao_yu(y, variance, np.ones((12, 1)), range(4))
    assert not fit.fading_covariance.any()
    for order in (random.permutation(12) for _ in range(6)):
        assert_allclose(fit_rao_yu(y[order], variance, np.ones((12, 1)), range(4)).mse, fit.mse[order], rtol=1e-8)
