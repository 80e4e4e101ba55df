import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammainc, gammaincinv

from sae_core.common.notices import InputError
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.hierarchical_bayes import fit_hierarchical_bayes


@pytest.fixture
def milk(reference):
    table = pd.read_csv(reference / "milk/input.csv")
    design = np.column_stack([np.ones(43), np.eye(4)[table["major_area"] - 1, 1:]])
    return table["y"].to_numpy(copy=True), table["var"].to_numpy(copy=True), design


@pytest.mark.parametrize("unit", [1.0, 1e-10, 1e10])
def test_milk_matches_the_exact_integral(reference, milk, unit):
    exact = pd.read_csv(reference / "milk_hb/expected_exact_derived.csv")
    scalars = json.loads((reference / "milk_hb/expected.json").read_text())["exact_derived"]
    fit = fit_hierarchical_bayes(milk[0] * unit, milk[1] * unit**2, milk[2])
    found = np.column_stack([fit.estimate, fit.mse**0.5, fit.lower, fit.upper])
    assert_allclose(found / unit, exact[["mean", "sd", "q025", "q975"]], 1e-6)
    assert_allclose(fit.chance_above(exact["q500"].to_numpy() * unit), 0.5, 1e-6)
    assert_allclose(fit.model_variance / unit**2, scalars["A"]["mean"], 1e-6)
    beta = pd.DataFrame(scalars["beta"]).T
    assert_allclose(fit.coefficients / unit, beta["mean"], 1e-6)
    assert_allclose(np.diag(fit.coefficient_covariance) ** 0.5 / unit, beta["sd"], 1e-6)
    below = fit.grid < scalars["A"]["q500"] * unit**2
    assert np.trapezoid(fit.density, fit.grid) == pytest.approx(1, abs=2e-3)
    assert np.trapezoid(fit.density[below], fit.grid[below]) == pytest.approx(0.5, abs=0.02)


def test_milk_matches_jags(reference, milk):
    jags = pd.read_csv(reference / "milk_hb/expected_jags.csv")
    fit = fit_hierarchical_bayes(*milk)
    for name, values in {"mean": fit.estimate, "sd": fit.mse**0.5, "q025": fit.lower, "q975": fit.upper}.items():
        assert (abs(values - jags[name]) < 4 * jags[f"mcse_{name}"]).all()


def test_kims_table_3(shared):
    table = pd.read_csv(shared / "data/median_income/income_1979.csv").assign(one=1.0)
    table = table.merge(pd.read_csv(shared / "published/kim_2002_table3.csv"), on="state")
    fit = fit_hierarchical_bayes(table["cps4"], table["se4"] ** 2, table[["one", "adj4", "base4"]])
    assert fit.cases == 51
    assert_allclose(fit.mse**0.5, table["sd_hb"], atol=30)


@pytest.mark.slow
@pytest.mark.parametrize("areas", [4, 5, 6, 40, 5000])
@pytest.mark.parametrize("spread", [0.9, 3.0, 1e4])
def test_equal_variances_match_the_closed_form(areas, spread):
    """With D = 1 the shrinkage B = 1/(1 + A) is gamma((m - 3)/2, S/2), cut off at 1."""
    y = np.random.default_rng(areas).normal(size=areas) * spread
    residual = y - y.mean()
    shape, rate = (areas - 3) / 2, residual @ residual / 2
    mass = gammainc(shape, rate)
    first = shape / rate * gammainc(shape + 1, rate) / mass
    second = shape * (shape + 1) / rate**2 * gammainc(shape + 2, rate) / mass
    fit = fit_hierarchical_bayes(y, np.ones(areas), np.ones((areas, 1)))
    assert_allclose(fit.estimate, y - first * residual, atol=1e-7 * spread)
    assert_allclose(fit.mse, 1 - first * (1 - 1 / areas) + (second - first**2) * residual**2, 1e-6)
    if areas > 5:
        assert_allclose(fit.model_variance, rate / (shape - 1) * gammainc(shape - 1, rate) / mass - 1, 1e-6)
    else:
        assert_allclose(fit.model_variance, rate / gammaincinv(shape, mass / 2) - 1, 1e-3)


def test_unsampled_and_fully_counted_areas(milk):
    y, variance, design = milk
    y[0], variance[1] = np.nan, 0
    fit = fit_hierarchical_bayes(y, variance, design)
    assert fit.weight[:2].tolist() == [0, 1]
    assert_allclose(fit.estimate[0], fit.regression[0])
    assert_allclose(fit.mse[0], fit.model_variance + fit.coefficient_covariance[0, 0])
    assert (fit.estimate[1], fit.lower[1], fit.upper[1], fit.mse[1]) == (y[1], y[1], y[1], 0)
    assert (fit.chance_above(y[1] - 1e-9)[1], fit.chance_above(y[1])[1]) == pytest.approx((1, 0))
    assert_allclose(np.delete(fit.chance_above(fit.upper), 1), 0.025, 1e-6)


def test_many_areas_approach_reml():
    rng = np.random.default_rng(3)
    variance = np.exp(rng.normal(size=3000))
    data = rng.normal(size=3000) * np.sqrt(1 + variance), variance, np.ones((3000, 1))
    bayes, reml = fit_hierarchical_bayes(*data), fit_fay_herriot(*data)
    assert_allclose(bayes.estimate, reml.estimate, atol=0.01)
    assert_allclose(bayes.mse, reml.mse, 0.01)


def test_an_infinite_variance_is_blank_but_its_interval_is_not():
    fit = fit_hierarchical_bayes([1, 2, 4, 3, np.nan], np.ones(5), np.ones((5, 1)))
    assert np.isnan(fit.mse).tolist() == [False] * 4 + [True]
    assert_allclose(fit.chance_above(fit.lower), 0.975, 1e-6)


@pytest.mark.parametrize(
    ("y", "variance"), [([1, 2, 4], [1, 1, 1]), ([0, 0, 0, 1, 3, 2, 5], [0, 0, 0, 1, 1, 1, 1])], ids=["few", "exact"]
)
def test_an_improper_posterior_is_refused(y, variance):
    with pytest.raises(InputError) as caught:
        fit_hierarchical_bayes(y, variance, np.ones((len(y), 1)))
    assert caught.value.code == "improper-posterior"
