import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models import ybarra_lohr
from sae_core.models.ybarra_lohr import fit_ybarra_lohr


def noisy(m, error=0.3):
    rng = np.random.default_rng(1)
    x, variance = rng.normal(size=m), rng.uniform(0.5, 1.5, m)
    y = 5 + 2 * x + rng.normal(size=m) * np.sqrt(1 + variance)
    return y, variance, np.c_[np.ones(m), x + rng.normal(size=m) * error**0.5], np.tile([0, error], (m, 1))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_matches_emdi_in_any_units(shared, unit):
    folder = shared / "reference/eusilc"
    table, cells = pd.read_csv(folder / "input.csv"), pd.read_csv(folder / "expected_ybarra_lohr.csv")
    expected = json.loads((folder / "expected.json").read_text())["ybarra_lohr"]
    design, errors = np.c_[np.ones(94), table.cash_direct], np.c_[np.zeros(94), table.var_cash_direct]
    fit = fit_ybarra_lohr(table.income * unit, table.var_income * unit**2, design, errors)
    assert_allclose(fit.model_variance, expected["A"] * unit**2, rtol=1e-7)
    assert_allclose(fit.coefficients / unit, list(expected["beta"].values()), rtol=1e-7)
    assert_allclose(fit.estimate, cells.eblup * unit, rtol=1e-7)
    assert_allclose(fit.weight, cells.gamma, rtol=1e-7)
    assert_allclose(fit.mse, cells.mse_jackknife * unit**2, rtol=1e-7)


def test_matches_a_plain_iteration_and_jackknife():
    y, d, x, c = noisy(60)
    c = c * np.linspace(0.5, 1.5, 60)[:, None]

    def predicted(kept):
        """Every area's estimate and g1, from a fit to the kept ones."""
        w = kept * 1.0
        for _ in range(100):
            beta = np.linalg.solve(x.T * w @ x - np.diag(w @ c), x.T * w @ y)
            a = max(0, kept @ ((y - x @ beta) ** 2 - d - c @ beta**2) / (kept.sum() - 2))
            w = kept / (a + d + c @ beta**2)
        gamma = 1 - d / (a + d + c @ beta**2)
        return gamma * y + (1 - gamma) * (x @ beta), gamma * d

    estimate, g1 = predicted(np.ones(60))
    without = [predicted(1 - row) for row in np.eye(60)]
    fit = fit_ybarra_lohr(y, d, x, c)
    assert fit.model_variance > 0
    assert_allclose(fit.estimate, estimate, rtol=1e-7)
    assert_allclose(fit.mse, g1 + 59 / 60 * sum(g1 - g + (e - estimate) ** 2 for e, g in without), rtol=1e-6)


def test_undoes_attenuation_and_predicts_areas_without_data():
    y, variance, design, errors = noisy(1000)
    y[0] = variance[0] = np.nan
    fit = fit_ybarra_lohr(y, variance, design, errors)
    assert abs(fit.coefficients[1] - 2) < 3 * fit.coefficient_covariance[1, 1] ** 0.5 < 0.3
    assert (fit.weight[0], fit.estimate[0]) == (0, pytest.approx(fit.regression[0]))
    assert fit.mse[0] == pytest.approx(fit.model_variance + fit.covariate_variance[0], rel=0.05)


def test_grouped_jackknife_is_close_to_the_full_one(monkeypatch):
    full = fit_ybarra_lohr(*noisy(800))
    monkeypatch.setattr(ybarra_lohr, "MOST_SINGLE_DELETIONS", 500)
    grouped = fit_ybarra_lohr(*noisy(800))
    assert [notice.code for notice in grouped.notices] == ["grouped-jackknife"]
    assert_allclose(grouped.mse, full.mse, rtol=0.01)


@pytest.mark.parametrize(("factor", "code"), [(20, "covariate-all-noise"), (-1, "bad-covariate-variance")])
def test_refusals(factor, code):
    y, variance, design, errors = noisy(30)
    with pytest.raises(InputError) as caught:
        fit_ybarra_lohr(y, variance, design, errors * factor)
    assert caught.value.code == code
