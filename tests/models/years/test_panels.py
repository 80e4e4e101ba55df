import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from sae_core.common.notices import InputError
from sae_core.models.multivariate.likelihood import fit_multivariate
from sae_core.models.years.panel import fit_panel
from sae_core.models.years.rao_yu import fit_rao_yu
from sae_core.models.years.series import year_to_year_change

YEARS = np.array([1979, 1981, 1982, 1985])


def with_dummies(designs):
    m, t, _ = designs[0].shape
    return [np.c_[x.reshape(m * t, -1), np.tile(np.eye(t)[:, 1:], (m, 1))] for x in designs]


def written_out(dense, y, d, designs, area_block):
    m, t, q = y.shape
    x = block_diag(*with_dummies(designs)).reshape(q, m * t, -1).swapaxes(0, 1).reshape(y.size, -1)
    return dense(y.ravel(), block_diag(*d.reshape(-1, q, q)), x, np.kron(np.eye(m), area_block))


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_rao_yu_matches_sae2(reference, method):
    folder = reference / "rao_yu"
    table, cells = pd.read_csv(folder / "input.csv"), pd.read_csv(folder / f"expected_{method}.csv")
    expected = json.loads((folder / "expected.json").read_text())[method]
    y, variance, x = (table[name].to_numpy().reshape(30, 6) for name in ("y", "var", "x"))
    fit = fit_rao_yu(y, variance, np.dstack([np.ones_like(x), x]), range(1990, 2020, 5), method)
    found = fit.area_covariance.item(), fit.fading_covariance.item() * (1 - fit.autocorrelation**2), fit.autocorrelation
    assert_allclose(found, [expected[name] for name in ("sigma2_area", "sigma2_time", "rho")], rtol=1e-5)
    assert (fit.step, fit.log_likelihood) == (5, pytest.approx(expected["loglik"]))
    assert_allclose(fit.coefficients, list(expected["beta"].values()), rtol=1e-5)
    assert_allclose(fit.estimate.ravel(), cells.eblup, rtol=1e-5)
    assert_allclose(fit.mse.ravel(), cells.mse, rtol=1e-5)


def test_rao_yu_of_two_outcomes_is_the_maximum_of_the_written_out_likelihood(simulate_panel, dense):
    y, d, designs, _ = simulate_panel(20, 4, 2, persistence=1)
    y[0] = y[1, 2] = y[2, 3, 0] = np.nan
    fit = fit_rao_yu(y, d, designs, YEARS, "ml", year_effects=True)

    def at(lasting=1, fading=1, rho=1):
        decay = (rho * fit.autocorrelation) ** np.abs(YEARS[:, None] - YEARS)
        block = np.kron(np.ones((4, 4)), lasting * fit.area_covariance) + np.kron(decay, fading * fit.fading_covariance)
        return written_out(dense, y, d, designs, block)

    assert_allclose(fit.estimate.ravel(), at().estimate)
    assert fit.log_likelihood == pytest.approx(at().log_likelihood)
    for name in ("lasting", "fading", "rho"):
        assert max(at(**{name: factor}).log_likelihood for factor in (0.99, 1.01)) < fit.log_likelihood
    allowance = fit.mse - np.diag(at().errors).reshape(y.shape)
    assert_allclose(allowance[0], 0, atol=1e-9)
    assert (allowance[1:] > 0).all()


def test_rao_yu_mse_of_levels_and_change_is_honest(simulate_panel):
    y, d, designs, truth = simulate_panel(600, 4, 1, persistence=1)
    y[:200, 2] = np.nan
    fit = fit_rao_yu(y, d, designs, YEARS, year_effects=True)
    change = year_to_year_change(fit)
    assert ((fit.estimate - truth) ** 2 / fit.mse).mean() == pytest.approx(1, abs=0.1)
    assert ((change.difference - np.diff(truth, axis=1)) ** 2 / change.mse).mean() == pytest.approx(1, abs=0.1)


def test_a_gap_is_a_year_without_data(simulate_panel):
    y, d, designs, _ = simulate_panel(25, 5, 1, persistence=1)
    y[:, 1], kept = np.nan, [0, 2, 3, 4]
    full = fit_rao_yu(y, d, designs, range(5))
    short = fit_rao_yu(y[:, kept], d[:, kept], [designs[0][:, kept]], kept)
    assert_allclose(full.estimate[:, kept], short.estimate, rtol=1e-6)
    assert_allclose(full.mse[:, kept], short.mse, rtol=1e-5)


def test_panel_is_the_multivariate_model_of_stacked_years(simulate_panel, dense):
    y, d, designs, _ = simulate_panel(15, 4, 2)
    y[0, 1] = y[3, 2, 0] = np.nan
    fit = fit_panel(y, d, designs, YEARS)
    flat = fit_multivariate(y.reshape(60, 2), d.reshape(60, 2, 2), with_dummies(designs))
    assert_allclose(fit.mse.reshape(60, 2), flat.mse, rtol=1e-6)
    assert_allclose(fit.regression[..., 1], designs[1] @ fit.coefficients[2:] + fit.year_effects[:, 1])
    whole = written_out(dense, y, d, designs, np.kron(np.eye(4), fit.model_covariance))
    assert_allclose(fit.estimate.ravel(), whole.estimate)
    shared_error = np.einsum("ikik->ik", whole.errors.reshape(15, 4, 2, 15, 4, 2)[:, 0, :, :, 3])
    change = year_to_year_change(fit, [(1979, 1985)])
    assert_allclose(change.mse[:, 0], fit.mse[:, 0] + fit.mse[:, 3] - 2 * shared_error)
    assert_allclose(change.percent[:, 0], 100 * (fit.estimate[:, 3] / fit.estimate[:, 0] - 1))


@pytest.mark.parametrize("method", [fit_panel, fit_rao_yu])
def test_one_outcome_in_any_units_with_a_design_for_all_years(simulate_panel, method):
    y, d, designs, _ = simulate_panel(20, 4, 1, persistence=1)
    fit = method(y, d, [np.repeat(designs[0][:, :1], 4, axis=1)], YEARS)
    small = method(y[..., 0] * 1e-6, d[..., 0, 0] * 1e-12, designs[0][:, 0], YEARS)
    assert_allclose(small.estimate, fit.estimate[..., 0] * 1e-6, rtol=1e-6)
    assert_allclose(year_to_year_change(small).percent_mse, year_to_year_change(fit).percent_mse[..., 0], rtol=1e-5)


def test_an_outcome_absent_from_a_year_is_left_blank_there(simulate_panel):
    y, d, designs, _ = simulate_panel(15, 4, 2)
    y[:, 0, 1] = np.nan
    fit = fit_panel(y, d, designs, YEARS)
    assert (np.isnan(fit.estimate) == np.isnan(y)).all()
    assert "1979" in fit.notices[-1].message


@pytest.mark.parametrize("years", [[1, 1, 2, 3], [4, 3, 2, 1], [1, 1.5, 2, 3], [1, 2, 3]])
def test_bad_years_are_refused(simulate_panel, years):
    with pytest.raises(InputError, match="years"):
        fit_rao_yu(*simulate_panel(10, 4, 1)[:3], years)
