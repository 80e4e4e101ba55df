import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sae_core.common.notices import InputError
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.power_variance import ALPHA_RANGE, fit_power_variance

RNG = np.random.default_rng(1979)
D = np.exp(RNG.normal(1, 1, 250))
X = np.column_stack([np.ones(250), RNG.normal(size=250)])
Y = X.sum(axis=1) + RNG.normal(size=250) * np.sqrt(D + 3 * D**0.6)


@pytest.fixture(scope="module")
def fit():
    return fit_power_variance(Y, D, X)


def deviance(beta, log_a, alpha):
    total = D + np.exp(log_a) * D**alpha
    return np.sum(np.log(2 * np.pi * total) + (Y - X @ beta) ** 2 / total)


def test_solves_equations_a4_and_a5(fit):
    total, squares = D + fit.area_model_variance, (Y - fit.regression) ** 2
    for factor in (D**fit.alpha, D**fit.alpha * np.log(D)):
        assert_allclose(np.sum(squares * factor / total**2), np.sum(factor / total), 1e-6)


def test_matches_a_general_optimiser(fit):
    best = minimize(lambda v: deviance(v[:2], v[2], v[3]), np.zeros(4))
    assert_allclose([*fit.coefficients, fit.alpha], best.x[[0, 1, 3]], 1e-4)
    assert_allclose(fit.area_model_variance, np.exp(best.x[2]) * D ** best.x[3], 1e-4)
    assert_allclose(-2 * fit.log_likelihood, best.fun, 1e-9)
    for end in (fit.alpha_lower, fit.alpha_upper):
        held = minimize(lambda v, alpha: deviance(v[:2], v[2], alpha), np.zeros(3), args=(end,))
        assert held.fun - best.fun == pytest.approx(3.8415, abs=1e-3)
    assert fit.alpha_lower < fit.alpha < fit.alpha_upper


def test_the_mse_follows_the_information_matrix(fit):
    total = D + fit.area_model_variance
    gradient = np.array([D**fit.alpha, fit.area_model_variance * np.log(D)])
    inverse = np.linalg.inv(gradient / total**2 @ gradient.T / 2)
    spread = np.diag(X @ fit.coefficient_covariance @ X.T)
    bias = -inverse @ (gradient @ (spread / total**2)) / 2
    g3 = D**2 / total**3 * np.diag(gradient.T @ inverse @ gradient)
    shrinkage = D / total
    assert_allclose(fit.mse, D * (1 - shrinkage) + shrinkage**2 * (spread - bias @ gradient) + 2 * g3)


def test_units_and_areas_set_aside_change_nothing(fit):
    other = fit_power_variance(np.r_[Y, np.nan, 7] * 1e5, np.r_[D, np.nan, 0] * 1e10, np.r_[X, X[:2]])
    assert_allclose(other.alpha, fit.alpha, 1e-5)
    assert_allclose(other.model_variance / 1e10, fit.model_variance, 1e-5)
    assert_allclose(other.estimate / 1e5, np.r_[fit.estimate, fit.regression[0], 7], atol=1e-5)
    assert other.mse[-1] == 0
    assert other.mse[-2] > other.model_variance


def test_without_model_variance_alpha_is_unbounded():
    y = X.sum(axis=1) + np.resize([0.1, -0.1], 250) * D**0.5
    fit = fit_power_variance(y, D, X)
    assert (fit.model_variance, fit.alpha, (fit.alpha_lower, fit.alpha_upper)) == (0.0, 0.0, ALPHA_RANGE)
    assert_allclose(fit.estimate, fit_fay_herriot(y, D, X, "ml").estimate)


def test_equal_variances_are_refused():
    with pytest.raises(InputError, match="same sampling variance"):
        fit_power_variance(Y, np.ones(250), X)
