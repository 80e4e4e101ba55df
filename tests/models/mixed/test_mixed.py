import json
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from sae_core.common.notices import InputError
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.mixed import prediction
from sae_core.models.mixed.fit import RHO_LIMITS, fit_mixed
from sae_core.models.mixed.model import FIRST_CURVE, RHO, SIZE, Bends


def country(m=70, seed=5):
    """Two chains of areas and two islands. The last region, an island and two more areas have no sample."""
    rng, regions = np.random.default_rng(seed), np.arange(m) % 7
    pairs = np.delete(np.c_[np.arange(m - 3), np.arange(1, m - 2)], m // 3, axis=0)
    links = np.zeros((m, m))
    links[pairs[:, 0], pairs[:, 1]] = links[pairs[:, 1], pairs[:, 0]] = 1
    weights = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    design, variance = np.c_[np.ones(m), rng.normal(size=(m, 2))], rng.uniform(0.1, 1, m)
    truth = design @ [20, 1, -1] + 2 * np.cos(1.5 * design[:, 1]) + rng.normal(size=7)[regions] + rng.normal(size=m)
    y = truth + np.linalg.solve(np.eye(m) - 0.8 * weights, rng.normal(size=m)) / 2 + rng.normal(size=m) * variance**0.5
    y[(regions == 6) | np.isin(np.arange(m), [3, 40, m - 1])] = np.nan
    return SimpleNamespace(y=y, variance=variance, design=design, regions=regions, pairs=pairs, weights=weights)


def fitted(data, regions=True, neighbours=True, curve=True):
    parts = data.regions if regions else None, data.pairs if neighbours else None, [1] if curve else []
    return fit_mixed(data.y, data.variance, data.design, *parts)


def covariance(data, area, region, innovations, rho, curve=0.0):
    m, x = len(data.y), data.design[:, 1]
    root, bends = np.eye(m) - rho * data.weights, Bends(x[~np.isnan(data.y)])(x)
    shared = region * (data.regions[:, None] == data.regions) + innovations * np.linalg.inv(root.T @ root)
    return area * np.eye(m) + shared + curve * bends @ bends.T


def parameters(fit):
    found = fit.area_variance, fit.region_variance, fit.innovation_variance, fit.spatial_correlation
    return np.array([each or 0 for each in found] + [curve.variance for curve in fit.curves])


def projection(data, g):
    """P, and the restricted log-likelihood."""
    seen = ~np.isnan(data.y)
    x, y, v = data.design[seen], data.y[seen], (g + np.diag(data.variance))[np.ix_(seen, seen)]
    inverse = np.linalg.inv(v)
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    logs = np.linalg.slogdet(2 * np.pi * v)[1] + np.linalg.slogdet(x.T @ inverse @ x / (2 * np.pi))[1]
    return p, -(logs + y @ p @ y) / 2


def g3(data, point, free):
    """From numerical derivatives of the estimator's weights and of the covariance."""
    seen, d = ~np.isnan(data.y), np.diag(data.variance)

    def at(where):
        g = covariance(data, *where)
        x, v = data.design, (g + d)[np.ix_(seen, seen)]
        regression = np.linalg.solve(x[seen].T @ np.linalg.solve(v, x[seen]), np.linalg.solve(v, x[seen]).T)
        return x @ regression + g[:, seen] @ projection(data, g)[0], g

    g = covariance(data, *point)
    shifts = 1e-5 * np.eye(len(point))[free]
    slopes = [[(a - b) / 2e-5 for a, b in zip(at(point + s), at(point - s), strict=True)] for s in shifts]
    moves = [projection(data, g)[0] @ each[np.ix_(seen, seen)] for _, each in slopes]
    inverse = np.linalg.inv([[np.trace(a @ b) / 2 for a in moves] for b in moves])
    weights = np.array([each for each, _ in slopes])
    return np.einsum("ab,aij,bij->i", inverse, weights @ (g + d)[np.ix_(seen, seen)], weights)


def test_regions_match_metafor(reference):
    table, areas = (pd.read_csv(reference / "regions" / name) for name in ("input.csv", "expected_reml.csv"))
    expected = json.loads((reference / "regions/expected.json").read_text())
    fit = fit_mixed(table.y, table["var"], np.c_[np.ones(len(table)), table.x], table.region)
    assert_allclose([fit.region_variance, fit.area_variance], expected["region_and_area_variance"], rtol=1e-5)
    assert_allclose(fit.coefficients, expected["beta"], rtol=1e-6)
    assert_allclose(np.diag(fit.coefficient_covariance) ** 0.5, expected["se_beta"], rtol=1e-5)
    assert fit.restricted_log_likelihood == pytest.approx(expected["restricted_loglik"], rel=1e-9)
    assert_allclose(fit.estimate, areas.eblup, rtol=1e-6)
    assert_allclose(fit.region_effect, areas.region_effect, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("parts", list(product([False, True], repeat=3)))
def test_every_combination_against_the_written_out_model(dense, parts):
    data = country()
    fit = fitted(data, *parts)
    point, free = parameters(fit), np.delete(fit.model.free, SIZE).copy()
    g = covariance(data, *point)
    whole, seen = dense(data.y, np.diag(data.variance), data.design, g), ~np.isnan(data.y)
    p, likelihood = projection(data, g)
    assert fit.converged
    if parts[1]:
        free[RHO] = RHO_LIMITS[0] < point[RHO] < RHO_LIMITS[1]
    assert_allclose(fit.estimate, whole.estimate)
    assert_allclose(fit.weight[seen], np.diag(whole.gain[seen]))
    assert_allclose([fit.log_likelihood, fit.restricted_log_likelihood], [whole.log_likelihood, likelihood])
    for shift in np.r_[np.eye(len(point))[free], -np.eye(len(point))[free]]:
        if (nearby := point + shift / 2000).min() >= 0:
            assert projection(data, covariance(data, *nearby))[1] < likelihood
    assert_allclose(fit.mse, np.diag(whole.errors) + 2 * g3(data, point, free), rtol=1e-6)
    without = dense(np.r_[np.nan, data.y[1:]], np.diag(data.variance), data.design, g)
    spread = without.errors[0, 0] + data.variance[0]
    miss = data.y[0] - without.estimate[0]
    assert fit.log_score[0] == pytest.approx(-(np.log(2 * np.pi * spread) + miss**2 / spread) / 2)
    shared = fit.regression + sum(each for each in (fit.region_effect, fit.neighbour_effect) if each is not None)
    assert_allclose((fit.estimate - shared)[seen], fit.area_variance * p @ data.y[seen], atol=1e-9)
    assert_allclose(fit.estimate[~seen], shared[~seen])


def test_intervals_come_from_the_adjusted_maximum(dense):
    data = country()
    fit = fitted(data)

    def loss(point):
        return -projection(data, covariance(data, *point))[1] - np.log(np.delete(point, RHO)).sum() / 2

    bounds = [RHO_LIMITS if k == RHO else (1e-3, None) for k in range(5)]
    best = minimize(loss, parameters(fit), bounds=bounds, tol=1e-12).x
    whole = dense(data.y, np.diag(data.variance), data.design, covariance(data, *best))
    assert_allclose(
        fit.interval_variance, np.diag(whole.errors) + g3(data, best, np.delete(fit.model.free, SIZE)), rtol=5e-3
    )


def test_residuals_and_the_neighbours_variance_against_the_written_out_model():
    data = country()
    fit, seen = fitted(data), ~np.isnan(data.y)
    g, scale = covariance(data, *parameters(fit)), np.sqrt(fit.model_variance + data.variance[seen])
    values, vectors = np.linalg.eigh((g + np.diag(data.variance))[np.ix_(seen, seen)] / np.outer(scale, scale))
    residual = (data.y - data.design @ fit.coefficients)[seen] / scale
    assert_allclose(fit.residual[seen], vectors / values**0.5 @ vectors.T @ residual, atol=1e-3)
    own = covariance(data, 0, 0, fit.innovation_variance, fit.spatial_correlation)[np.ix_(seen, seen)]
    unknown = own - own @ projection(data, g)[0] @ own
    expected = fit.neighbour_effect[seen].var() + np.diag(unknown).mean() - unknown.mean()
    assert fit.neighbour_variance == pytest.approx(expected)


def test_with_no_parts_it_is_the_basic_model():
    data = country()
    fit, plain = fitted(data, False, False, False), fit_fay_herriot(data.y, data.variance, data.design)
    assert fit.model_variance == pytest.approx(plain.model_variance, rel=1e-5)
    assert_allclose(fit.estimate, plain.estimate, rtol=1e-6)
    assert_allclose(fit.mse, plain.mse, rtol=0.01)


def test_bends_carry_the_penalty_of_a_natural_spline():
    x = np.random.default_rng(0).lognormal(size=40)
    bends, knots = Bends(x), np.quantile(x, np.linspace(0, 1, 10))
    grid, spline = np.linspace(x.min(), x.max(), 20_001), CubicSpline(knots, bends(knots), bc_type="natural")
    assert_allclose(bends(grid), spline(grid), atol=1e-9)
    penalty = spline(grid, 2).T @ spline(grid, 2)
    assert_allclose(penalty / penalty[0, 0], np.eye(8), atol=1e-3)
    assert_allclose(np.diff(bends(x.max() * np.arange(1, 5)), 2, axis=0), 0, atol=1e-9)


def test_a_curve_is_found_and_its_band_holds_it():
    data = country(400)
    fit = fitted(data, neighbours=False)
    (curve,), x = fit.curves, data.design[~np.isnan(data.y), 1]
    truth = curve.at + 2 * np.cos(1.5 * curve.at) - np.mean(x + 2 * np.cos(1.5 * x))
    assert np.mean(np.abs(curve.value - truth) < 2 * curve.se) > 0.9
    wide, seen = fit.interval_parameters * fit.model.data.unit[0] ** 2, ~np.isnan(data.y)
    v = (covariance(data, wide[0], wide[1], 0, 0) + np.diag(data.variance))[np.ix_(seen, seen)]
    columns = np.c_[data.design[seen], Bends(x)(x)]
    precision = columns.T @ np.linalg.solve(v, columns) + np.diag(np.arange(columns.shape[1]) > 2) / wide[FIRST_CURVE]
    rows = np.c_[np.outer(curve.at - x.mean(), [0, 1, 0]), Bends(x)(curve.at)]
    assert_allclose(curve.se**2, np.diag(rows @ np.linalg.solve(precision, rows.T)), rtol=1e-6)
    assert 4 < curve.freedom < 12
    assert_allclose(fit.regression, data.design @ fit.coefficients + curve.bend)


@pytest.mark.parametrize("most_exact", [prediction.MOST_EXACT, 0])
def test_units_and_row_order(monkeypatch, most_exact):
    monkeypatch.setattr(prediction, "MOST_EXACT", most_exact)
    data = country()
    fit, design = fitted(data), (data.design * [1, 1e-7, 1e5] + [0, 1e-6, 0])[::-1]
    labels = np.array(list("gfedcba"))[data.regions[::-1]]
    moved = fit_mixed(data.y[::-1] * 1e6, data.variance[::-1] * 1e12, design, labels, 69 - data.pairs, [1])
    assert_allclose(moved.estimate[::-1], fit.estimate * 1e6, rtol=1e-7)
    assert_allclose(moved.mse[::-1], fit.mse * 1e12, rtol=1e-6)
    assert_allclose(moved.interval_variance[::-1], fit.interval_variance * 1e12, rtol=1e-6)


@pytest.mark.slow
def test_simulated_surveys_give_nearly_the_exact_error(monkeypatch):
    data = country(310)
    simulated = fitted(data)
    monkeypatch.setattr(prediction, "MOST_EXACT", 10_000)
    gaps = np.abs(simulated.mse / fitted(data).mse - 1)
    assert 0 < np.median(gaps) < 0.005
    assert gaps.max() < 0.05


def test_variances_at_zero_give_the_regression_and_still_an_interval():
    data = country()
    data.variance *= 1000
    fit = fitted(data)
    assert (fit.model_variance, fit.spatial_correlation, fit.curves[0].variance) == (0, None, 0)
    assert_allclose(fit.estimate, fit_fay_herriot(data.y, data.variance, data.design).regression)
    assert (fit.interval_variance > np.diag(data.design @ fit.coefficient_covariance @ data.design.T) * 1.5).all()


def test_a_full_count_stands_and_is_the_limit_of_a_precise_one():
    data = country()
    data.variance[:3] = 1e-6
    precise = fitted(data)
    data.variance[:3] = 0
    fit = fitted(data)
    assert_allclose(fit.estimate[:3], data.y[:3], rtol=1e-14)
    assert (*fit.mse[:3], *fit.interval_variance[:3], *fit.weight[:3]) == (0, 0, 0, 0, 0, 0, 1, 1, 1)
    assert_allclose(fit.mse[3:], precise.mse[3:], rtol=1e-4)


def test_parts_that_the_data_cannot_show_are_left_out_with_a_notice():
    data = country()
    dummies = np.c_[data.design, data.regions[:, None] == np.arange(1, 6)]
    for design, parts, words in [
        (data.design, {"regions": data.regions // 3}, "Fewer than three regions"),
        (data.design, {"regions": np.arange(70)}, "No region has two areas"),
        (dummies, {"regions": data.regions}, "already give the regions"),
        (data.design, {"pairs": []}, "No two areas are neighbours"),
        (dummies, {"curves": [3]}, "straight line was kept"),
    ]:
        fit = fit_mixed(data.y, data.variance, design, **parts)
        assert words in fit.notices[0].message
        assert_allclose(fit.estimate, fit_fay_herriot(data.y, data.variance, design).estimate, rtol=1e-6)


def test_refusals():
    data = country()
    with pytest.raises(InputError, match="nothing to model"):
        fit_mixed(data.design @ [1, 2, 3], np.zeros(70), data.design, data.regions)
    with pytest.raises(InputError, match="table of regions"):
        fit_mixed(data.y, data.variance, data.design, data.regions[1:])
    with pytest.raises(InputError, match="at least 6 areas"):
        fit_mixed(data.y[7:12], data.variance[7:12], data.design[7:12], pairs=[[0, 1], [1, 2]])


def test_shared_errors_give_the_covariances_between_areas(dense, monkeypatch):
    data = country()
    fit, apart = fitted(data), ~np.eye(70, dtype=bool)
    whole = dense(data.y, np.diag(data.variance), data.design, covariance(data, *parameters(fit))).errors
    assert_allclose((fit.shared @ fit.shared.T)[apart], whole[apart], atol=1e-9)
    for most in (20, 5):  # columns for each region, and for none: an approximation
        monkeypatch.setattr(prediction, "_MOST_SHARED", most)
        shared = fitted(data).shared
        total = (shared.sum(axis=0) ** 2).sum() + np.trace(whole) - (shared**2).sum()
        assert total == pytest.approx(whole.sum(), rel=0.2)
