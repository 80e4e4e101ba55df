import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from sae_core.common.notices import InputError
from sae_core.models.multivariate.fixed_covariance import project_covariance
from sae_core.models.multivariate.likelihood import fit_fixed_covariance, fit_multivariate, gain_over_univariate


def stacked(designs):
    m, q = len(designs[0]), len(designs)
    return block_diag(*designs).reshape(q, m, -1).swapaxes(0, 1).reshape(m * q, -1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize("case", ["two", "three", "separate", "gaps", "boundary"])
def test_matches_metafor(reference, case, method):
    assert_matches_metafor(reference / f"mv_{case}", method)


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize("case", ["berkey", "berkey_year"])
def test_matches_metafor_on_five_real_trials(shared, case, method):
    assert_matches_metafor(shared / "reference" / f"mv_{case}", method)


def assert_matches_metafor(folder, method):
    table, about = (
        pd.read_csv(folder / "input.csv").assign(intercept=1),
        json.loads((folder / "expected.json").read_text()),
    )
    expected, cells, q = about[method], pd.read_csv(folder / f"expected_{method}.csv"), about["outcomes"]
    names = [[f"v{k}" if k == j else f"v{min(k, j)}{max(k, j)}" for j in range(1, q + 1)] for k in range(1, q + 1)]
    data = (
        table[list(about["regressors"])],
        np.stack([table[row] for row in names], 1),
        [table[x] for x in about["regressors"].values()],
    )
    fit = fit_multivariate(*data, method=method)
    assert fit.converged
    assert fit.n_parameters == expected["n_parameters"]
    assert_allclose(fit.model_covariance, expected["A"], atol=1e-5 * np.max(expected["A"]), rtol=0)
    assert_allclose(fit.estimate.ravel(), cells.eblup_derived, rtol=1e-5)
    assert_allclose(fit.regression.ravel(), cells.synthetic, rtol=1e-5)
    assert_allclose(fit.coefficients, list(expected["beta"].values()), rtol=1e-5, atol=1e-7)
    assert_allclose(np.diag(fit.coefficient_covariance) ** 0.5, list(expected["se_beta"].values()), rtol=1e-5)
    if method == "ml":
        assert fit.log_likelihood == pytest.approx(expected["loglik"])
    else:
        assert fit.restricted_log_likelihood == pytest.approx(expected["restricted_loglik_derived"])
    known = fit_fixed_covariance(*data, fit.model_covariance)
    assert_allclose(known.mse.ravel(), cells.g1_derived + cells.g2_derived, rtol=1e-5)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_one_outcome_has_the_fay_herriot_mse(reference, method):
    milk, expected = (pd.read_csv(reference / "milk" / name) for name in ("input.csv", f"expected_{method}.csv"))
    fit = fit_multivariate(milk[["y"]], milk[["var"]], [pd.get_dummies(milk.major_area)], method)
    assert_allclose(fit.mse[:, 0], expected.mse, rtol=1e-7)
    assert_allclose(fit.weight[:, 0], expected.gamma, rtol=1e-7)


def test_allowance_for_estimating_a_against_numerical_derivatives(simulate, dense):
    y, d, designs, _ = simulate(25, 2)
    y[0, 0] = y[1] = np.nan
    fit, seen = fit_multivariate(y, d, designs), ~np.isnan(y.ravel())
    g, d, x = np.kron(np.eye(25), fit.model_covariance), block_diag(*d), stacked(designs)
    moves = [np.kron(np.eye(25), move) for move in ([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]])]
    at, v = dense(y.ravel(), d, x, g), (g + d)[seen][:, seen]
    slopes = np.array([(dense(y.ravel(), d, x, g + 1e-7 * move).gain - at.gain) / 1e-7 for move in moves])
    scaled = np.array([np.linalg.solve(v, move[seen][:, seen]) for move in moves])
    g3 = np.einsum("ab,aij,bij->i", np.linalg.inv(np.einsum("aij,bji->ab", scaled, scaled) / 2), slopes @ v, slopes)
    assert_allclose(fit.mse.ravel(), np.diag(at.errors) + 2 * g3, rtol=1e-6)


def test_log_score_is_that_of_refitting_without_the_value(simulate):
    y, d, designs, _ = simulate(20, 2)
    y[1, 1] = np.nan
    d *= np.eye(2)
    fit, held = fit_multivariate(y, d, designs), y[0, 0]
    y[0, 0] = np.nan
    without = fit_fixed_covariance(y, d, designs, fit.model_covariance)
    variance = without.mse[0, 0] + d[0, 0, 0]
    expected = -(np.log(2 * np.pi * variance) + (held - without.estimate[0, 0]) ** 2 / variance) / 2
    assert fit.log_score[0, 0] == pytest.approx(expected)
    assert np.isnan(fit.log_score[1, 1])


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_units_and_row_order(simulate, method):
    y, d, designs, _ = simulate(40, 3)
    y[:4, 1] = np.nan
    unit, order = np.array([1e-7, 1, 1e8]), np.random.default_rng(0).permutation(40)
    fit = fit_multivariate(y, d, designs, method)
    moved = fit_multivariate(
        (y * unit)[order], (d * np.outer(unit, unit))[order], [x[order] * [1, 1e9] for x in designs], method
    )
    assert_allclose(moved.estimate, (fit.estimate * unit)[order], rtol=1e-7)
    assert_allclose(moved.mse, (fit.mse * unit**2)[order], rtol=1e-6)
    assert_allclose(moved.contribution.sum(axis=2), moved.estimate - moved.regression, rtol=1e-6)
    assert not moved.contribution[order < 4, :, 1].any()


def test_data_on_the_regression_give_a_zero_covariance(simulate):
    _, d, designs, _ = simulate(20, 2)
    y = np.column_stack([x @ [1, 2] for x in designs])
    fit = fit_multivariate(y, d, designs)
    assert not fit.model_covariance.any()
    assert [notice.code for notice in fit.notices] == ["zero-model-variance"]
    assert_allclose(fit.estimate, y)
    assert (fit.mse > 0).all()


def test_an_opposed_outcome_reaches_a_correlation_of_minus_one(simulate):
    y, d, designs, _ = simulate(30, 1)
    fit = fit_multivariate(np.c_[y, -y], np.c_[d[:, 0], d[:, 0]], designs * 2)
    assert fit.model_correlation[0, 1] == pytest.approx(-1, abs=1e-12)


def test_gain_needs_a_correlation(simulate):
    y, d, designs, _ = simulate(200, 2)
    d *= np.eye(2)
    apart, close = (fit_fixed_covariance(y, d, designs, [[1, r], [r, 1]]) for r in (0, 0.9))
    assert_allclose(gain_over_univariate(apart, y, d, designs).mse_reduction, 0, atol=1e-12)
    assert gain_over_univariate(close, y, d, designs).mse_reduction.min() > 0.02
    gain = gain_over_univariate(fit_multivariate(y, d, designs), y, d, designs)
    assert_allclose(gain.univariate_mse[:, [1]], fit_multivariate(y[:, [1]], d[:, 1, [1]], designs[1:]).mse)


@pytest.mark.parametrize(
    ("array", "cell", "value", "code"),
    [
        (0, (2, 0), np.inf, "bad-estimate"),
        (0, (slice(2, None), 0), np.nan, "too-few-areas"),
        (0, (range(12), [0, 1] * 6), np.nan, "no-overlap"),
        (1, (2, 0, 0), 0, "bad-variance"),
        (1, (2, [0, 1], [1, 0]), 9, "bad-covariance"),
        (2, (2, 1), np.nan, "bad-covariate"),
        (2, (slice(None), 1), 3, "rank-deficient"),
    ],
)
def test_refusals(simulate, array, cell, value, code):
    y, d, designs, _ = simulate(12, 2)
    (y, d, designs[0])[array][cell] = value
    with pytest.raises(InputError) as caught:
        fit_multivariate(y, d, designs)
    assert caught.value.code == code


def test_impossible_settings_are_refused(simulate):
    y, d, designs, _ = simulate(12, 2)
    with pytest.raises(InputError, match="beyond ±1"):
        fit_fixed_covariance(y, d, designs, [[1, 2], [2, 1]])
    with pytest.raises(InputError, match="positive ratio"):
        project_covariance(np.eye(2), -1)
    with pytest.raises(InputError, match="2 outcomes but 1 designs"):
        fit_multivariate(y, d, designs[:1])
    with pytest.raises(InputError, match="'reml' or 'ml'"):
        fit_multivariate(y, d, designs, "moments")
