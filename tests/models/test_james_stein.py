import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.james_stein import fit_james_stein

RNG = np.random.default_rng(1961)
D = RNG.uniform(0.5, 4, 20)
X = np.column_stack([np.ones(20), RNG.normal(size=20)])
Y = X.sum(axis=1) + 3 * RNG.normal(size=20)


def test_efron_and_morris_baseball(shared):
    table = pd.read_csv(shared / "data/baseball_1970/players.csv")
    y, truth = (45**0.5 * np.arcsin(2 * rate - 1) for rate in (table["hits"] / 45, table["rest_average"]))
    fit = fit_james_stein(y, np.ones(18), np.ones((18, 1)), proportional=False)
    assert_allclose(fit.weight, 0.209, atol=5e-4)
    assert np.sum((fit.estimate - truth) ** 2) == pytest.approx(5.00, abs=5e-3)


def test_no_columns_gives_equation_2_2():
    fit = fit_james_stein(Y, D, np.empty((20, 0)), proportional=False)
    assert_allclose(fit.estimate, (1 - 18 * D.mean() / (Y @ Y)) * Y)


def test_the_proportional_form_is_equation_2_8_on_standardised_data():
    z, x = Y / D**0.5, X / D[:, None] ** 0.5
    residual = z - x @ np.linalg.lstsq(x, z)[0]
    fit = fit_james_stein(Y, D, X, proportional=True)
    assert_allclose(fit.estimate, (z - 16 / (residual @ residual) * residual) * D**0.5)
    assert_allclose(fit.area_model_variance / (fit.area_model_variance + D), fit.weight)


@pytest.mark.parametrize("proportional", [False, True])
def test_shrinkage_stops_at_the_regression(proportional):
    fit = fit_james_stein(Y / 100, D, X, proportional)
    assert fit.model_variance == 0.0
    assert_allclose(fit.estimate, fit.regression)


@pytest.mark.parametrize("proportional", [False, True])
def test_unsampled_and_fully_counted_areas_leave_the_rest_alone(proportional):
    fit = fit_james_stein(np.r_[np.nan, Y[1:]] * 1e6, np.r_[np.nan, 0, D[2:]] * 1e12, X, proportional)
    rest = fit_james_stein(Y[2:], D[2:], X[2:], proportional)
    assert_allclose(fit.estimate / 1e6, np.r_[X[0] @ rest.coefficients, Y[1], rest.estimate])
    assert_allclose(fit.mse[1:] / 1e12, np.r_[0, rest.mse])
    assert fit.mse[0] > fit.model_variance > 0


@pytest.mark.parametrize("proportional", [False, True])
def test_the_stated_error_is_near_the_real_one(proportional):
    rng, stated, real = np.random.default_rng(2), 0.0, 0.0
    for _ in range(400):
        truth = rng.normal(size=20) * np.sqrt(2 * D if proportional else 4)
        fit = fit_james_stein(truth + rng.normal(size=20) * D**0.5, D, X, proportional)
        stated, real = stated + fit.mse.sum(), real + np.sum((fit.estimate - truth) ** 2)
    assert stated == pytest.approx(real, rel=0.07)


def test_too_few_areas_are_refused():
    with pytest.raises(InputError, match="at least 5 areas"):
        fit_james_stein(Y[:4], D[:4], X[:4], proportional=False)
