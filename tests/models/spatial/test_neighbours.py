import json
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.spatial.neighbours import morans_i
from sae_core.models.spatial.sar import fit_spatial


def chain(m):
    return np.c_[np.arange(m - 1), np.arange(1, m)]


def weights(pairs, m):
    links = np.zeros((m, m))
    links[pairs[:, 0], pairs[:, 1]] = links[pairs[:, 1], pairs[:, 0]] = 1
    return links / np.maximum(links.sum(axis=1, keepdims=True), 1)


def along_a_chain(m=60, rho=0.7):
    """The last two areas are islands."""
    rng, pairs = np.random.default_rng(2), chain(m - 2)
    design, variance = np.c_[np.ones(m), rng.normal(size=m)], rng.uniform(0.3, 1, m)
    effects = np.linalg.solve(np.eye(m) - rho * weights(pairs, m), rng.normal(size=m))
    return design @ [20, 1] + effects + rng.normal(size=m) * variance**0.5, variance, design, pairs


@pytest.mark.slow
@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize("model", ["intercept", "no_intercept"])
def test_matches_sae(shared, model, method):
    folder = shared / "reference/grapes"
    table, cells = pd.read_csv(folder / "input.csv"), pd.read_csv(folder / f"expected_sar_{method}_{model}.csv")
    expected = json.loads((folder / "expected.json").read_text())[model][f"sar_{method}"]
    design, pairs = table.assign(intercept=1)[list(expected["beta"])], pd.read_csv(folder / "neighbours.csv") - 1
    fit = fit_spatial(table.y, table["var"], design, pairs, method)
    found = fit.model_variance, fit.spatial_correlation, fit.log_likelihood
    assert_allclose(found, [expected[name] for name in ("A", "rho", "loglik")], rtol=1e-7)
    assert_allclose(np.diag(fit.coefficient_covariance) ** 0.5, list(expected["se_beta"].values()), rtol=1e-7)
    assert_allclose(fit.estimate, cells.eblup, rtol=1e-7)
    assert_allclose(fit.mse, cells.mse, rtol=1e-7)


@pytest.mark.parametrize("rho", [0.7, -0.6])
def test_islands_and_missing_areas_against_the_written_out_model(dense, rho):
    y, variance, design, pairs = along_a_chain(rho=rho)
    y[[5, 59]] = np.nan
    fit = fit_spatial(y, variance, design, pairs)
    root = np.eye(60) - fit.spatial_correlation * weights(pairs, 60)
    rest = np.diag(variance), design, fit.model_variance * np.linalg.inv(root.T @ root)
    whole = dense(y, *rest)
    assert fit.spatial_correlation == pytest.approx(rho, abs=2 * fit.spatial_correlation_se)
    assert_allclose(fit.estimate, whole.estimate)
    assert_allclose(fit.weight[~np.isnan(y)], np.diag(whole.gain[~np.isnan(y)]))
    assert fit.log_likelihood == pytest.approx(whole.log_likelihood)
    assert np.flatnonzero(fit.islands).tolist() == [58, 59]
    without = dense(np.r_[np.nan, y[1:]], *rest)
    spread = without.errors[0, 0] + variance[0]
    assert fit.log_score[0] == pytest.approx(
        -(np.log(2 * np.pi * spread) + (y[0] - without.estimate[0]) ** 2 / spread) / 2
    )
    # An area without data is the limit of one with an enormous variance.
    vague = fit_spatial(np.nan_to_num(y, nan=20), np.where(np.isnan(y), 1e10, variance), design, pairs)
    assert_allclose(fit.mse, vague.mse, rtol=1e-5)


def test_units_row_order_and_repeated_pairs():
    y, variance, design, pairs = along_a_chain()
    fit = fit_spatial(y, variance, design, pairs)
    moved = fit_spatial(
        y[::-1] * 1e6, variance[::-1] * 1e12, design[::-1], 59 - np.r_[pairs, pairs[:9, ::-1], [[3, 3]]]
    )
    assert_allclose(moved.estimate[::-1], fit.estimate * 1e6, rtol=1e-7)
    assert_allclose(moved.mse[::-1], fit.mse * 1e12, rtol=1e-6)


def test_a_correlation_at_its_limit_keeps_the_mse_below_the_sampling_variance():
    fit = fit_spatial(np.linspace(0, 6, 40), np.ones(40), np.ones((40, 1)), chain(40))
    assert "spatial-correlation-at-limit" in [notice.code for notice in fit.notices]
    assert np.isnan(fit.spatial_correlation_se)
    assert 0 < fit.mse.min() < fit.mse.max() < 1


def test_zero_model_variance_gives_the_regression():
    y, variance, design, pairs = along_a_chain()
    fit = fit_spatial(y, variance * 1000, design, pairs)
    assert (fit.model_variance, fit.spatial_correlation) == (0, 0)
    assert_allclose(fit.estimate, fit.regression)
    assert (fit.mse > 0).all()


@pytest.mark.parametrize(
    ("m", "pairs", "words"),
    [
        (5000, chain(5000) * [0, 1], "too many neighbours"),
        (9, chain(10), "row numbers from 0 to 8"),
        (9, [], "No area has a neighbour"),
    ],
)
def test_refusals(m, pairs, words):
    with pytest.raises(InputError, match=words):
        fit_spatial(np.arange(m), np.ones(m), np.ones((m, 1)), pairs)


def test_moran_has_the_moments_of_all_permutations():
    values, pairs = np.array([1.0, 2, 2.5, 7, 4, 12, 30]), np.r_[chain(7), [[0, 2], [2, 5]]]
    z = np.array(list(permutations(values - values.mean())))
    every = (z @ weights(pairs, 7) * z).sum(axis=1) / (z[0] @ z[0])
    # Area 7 has no value, which leaves area 8 an island.
    test = morans_i(np.r_[values, np.nan, 99], np.r_[pairs, [[6, 7], [7, 8]]])
    assert_allclose([test.statistic, test.expected, test.variance], [every[0], every.mean(), every.var()])
    assert test.n_areas == 7


@pytest.mark.slow
def test_moran_holds_its_level_and_finds_a_pattern():
    rng = np.random.default_rng(0)
    rejected = [morans_i(rng.normal(size=60), chain(60)).p_value < 0.1 for _ in range(400)]
    assert np.mean(rejected) == pytest.approx(0.1, abs=0.04)
    y, _, design, pairs = along_a_chain()
    assert morans_i(y - design[:, 1], pairs).z > 3


@pytest.mark.parametrize(("values", "pairs"), [(np.ones(6), chain(6)), (range(6), list(combinations(range(6), 2)))])
def test_moran_refuses_what_cannot_vary(values, pairs):
    with pytest.raises(InputError, match="Check the neighbours"):
        morans_i(values, pairs)


@pytest.mark.parametrize("tiny", [1e-2, 1e-4, 1e-8])
def test_a_very_precise_area_keeps_a_small_error_when_a_is_zero(tiny):
    y, variance = np.r_[0, 0.3 * np.random.default_rng(1).normal(size=29)], np.r_[tiny, np.ones(29)]
    fit = fit_spatial(y, variance, np.ones((30, 1)), chain(30))
    assert fit.model_variance == 0
    assert tiny / 2 < fit.mse[0] < 4 * tiny
