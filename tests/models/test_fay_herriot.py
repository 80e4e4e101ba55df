import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.common.variance_search import Likelihood
from sae_core.models.common.weighted import prepare
from sae_core.models.fay_herriot import METHODS, fit_fay_herriot


def simulate(seed, areas=30, a=1.0, spread=1.0):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(areas), rng.normal(size=(areas, 2))])
    variance = np.exp(spread * rng.normal(size=areas))
    return design.sum(axis=1) + rng.normal(size=areas) * np.sqrt(a + variance), variance, design


def two_camps(seed):
    """Precise areas that agree and noisy ones that do not, or the reverse: often two maxima."""
    rng = np.random.default_rng(seed)
    areas = rng.choice([6, 12, 40, 400])
    precise = np.arange(areas) < rng.integers(2, areas - 1)
    variance = np.where(precise, 10 ** rng.uniform(-4, -1), 1.0) * np.exp(0.3 * rng.normal(size=areas))
    y = rng.normal(size=areas) * np.sqrt(variance) * np.where(precise, rng.uniform(0.5, 2), rng.uniform(1, 6))
    return y, variance, np.column_stack([np.ones(areas), rng.normal(size=areas)])


def brute_force(grid, y, variance, design, method):
    root = (np.asarray(grid)[:, None] + variance) ** -0.5
    triangle = np.linalg.qr(root[:, :, None] * np.column_stack([design, y]), mode="r")
    diagonal = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    values = np.log(root).sum(axis=1) - diagonal[:, -1] ** 2 / 2
    if not (method == "ml" or method.endswith("-ml")):
        values -= np.log(diagonal[:, :-1]).sum(axis=1)
    if method.startswith("li"):
        values += np.log(grid)
    if method.startswith("yoshimori"):
        values += np.log(np.arctan(grid * (root**2).sum(axis=1))) / len(y)
    return values


def milk(folder):
    table = pd.read_csv(folder / "input.csv")
    return table["y"], table["var"], np.column_stack([np.ones(43), np.eye(4)[table["major_area"] - 1, 1:]])


@pytest.mark.parametrize(
    ("method", "name", "tolerance"),
    [
        ("reml", "reml", 1e-8),
        ("ml", "ml", 1e-8),
        ("moments", "fh", 1e-8),
        ("prasad-rao", "prasad_rao", 1e-8),
        ("li-lahiri", "amrl", 1e-6),
        ("li-lahiri-ml", "ampl", 1e-6),
        ("yoshimori-lahiri", "amrl_yl", 1e-6),
        ("yoshimori-lahiri-ml", "ampl_yl", 1e-6),
    ],
)
def test_milk_matches_r(reference, method, name, tolerance):
    folder = reference / "milk"
    scalars = json.loads((folder / "expected.json").read_text())[name]
    areas = pd.read_csv(folder / f"expected_{name}.csv").rename(columns={"mse_derived": "mse"})
    fit = fit_fay_herriot(*milk(folder), method)
    assert_allclose(fit.model_variance, scalars["A"], tolerance)
    assert_allclose(fit.coefficients, list(scalars["beta"].values()), tolerance)
    assert_allclose(np.diag(fit.coefficient_covariance) ** 0.5, list(scalars["se_beta"].values()), tolerance)
    if "loglik" in scalars:
        assert_allclose(fit.log_likelihood, scalars["loglik"], tolerance)
    fields = {"eblup": "estimate", "mse": "mse", "synthetic": "regression", "gamma": "weight"}
    for column in areas.columns[1:]:
        assert_allclose(getattr(fit, (fields | {"metafor_blup_var": "naive_mse"})[column]), areas[column], tolerance)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_unsampled_areas_match_emdi(reference, method):
    folder = reference / "milk_out_of_sample"
    expected = pd.read_csv(folder / f"expected_{method}.csv")
    fit = fit_fay_herriot(*milk(folder), method)
    out = expected["out_of_sample"].to_numpy() == 1
    plain = fit.naive_mse[out]
    assert fit.cases == 38
    assert not fit.weight[out].any()
    assert_allclose(fit.estimate, expected["estimate"], 1e-5)
    assert_allclose(fit.mse[~out], expected["mse"][~out], 1e-5)
    # Under ML emdi adds the bias of A where it should subtract it; under REML there is none.
    assert_allclose(2 * plain - fit.mse[out], expected["mse"][out], 1e-5)


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize("model", ["intercept", "no_intercept"])
def test_grapes_matches_sae(shared, method, model):
    table = pd.read_csv(shared / "reference/grapes/input.csv").assign(one=1.0)
    expected = pd.read_csv(shared / f"reference/grapes/expected_fh_{method}_{model}.csv")
    design = table[["surface", "workdays"] + ["one"] * (model == "intercept")]
    fit = fit_fay_herriot(table["y"], table["var"], design, method)
    assert_allclose(fit.estimate, expected["eblup"], 1e-7)
    assert_allclose(fit.mse, expected["mse"], 1e-7)


@pytest.mark.parametrize("method", ["moments", "prasad-rao", "ml", "reml"])
def test_kims_naive_errors_at_the_boundary(shared, method):
    table = pd.read_csv(shared / "data/median_income/income_1979.csv").assign(one=1.0)
    table = table.merge(pd.read_csv(shared / "published/kim_2002_table3.csv"), on="state")
    fit = fit_fay_herriot(table["cps4"], table["se4"] ** 2, table[["one", "adj4", "base4"]], method)
    assert fit.model_variance == 0.0
    assert fit.cases == 51
    assert_allclose(np.sqrt(fit.naive_mse), table["sd_naive_eb"], atol=0.51)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["reml", "ml", "li-lahiri", "yoshimori-lahiri-ml"])
def test_finds_the_global_maximum(method):
    grid = np.geomspace(1e-8, 1e3, 250)
    several = 0
    for seed in range(80):
        data = two_camps(seed)
        values = brute_force(grid, *data, method)
        rising = np.r_[True, np.diff(values) > 0, False]
        several += np.sum(rising[:-1] & ~rising[1:]) > 1
        found = fit_fay_herriot(*data, method).model_variance
        assert brute_force(np.array([found]), *data, method)[0] >= values.max() - 1e-9, seed
    assert several >= 10


def test_moments_solve_the_papers_equation():
    for seed in range(40):
        y, variance, design = two_camps(seed)
        fit = fit_fay_herriot(y, variance, design, "moments")
        ratio = np.sum((y - fit.regression) ** 2 / (fit.model_variance + variance)) / (len(y) - 2)
        assert ratio == pytest.approx(1, rel=1e-10) if fit.model_variance else ratio < 1


def test_morris_is_james_stein_when_variances_are_equal():
    y, _, design = simulate(1, a=3.0)
    hat = design @ np.linalg.pinv(design)
    residual = y - hat @ y
    shrinkage = 25 * 2.0 / (residual @ residual)
    fit = fit_fay_herriot(y, np.full(30, 2.0), design, "morris")
    assert_allclose(fit.estimate, y - shrinkage * residual)
    assert_allclose(fit.mse, 2.0 * (1 - (1 - np.diag(hat)) * shrinkage) + 2 / 25 * (shrinkage * residual) ** 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_and_row_order_do_not_matter(method, unit):
    y, variance, design = simulate(2, areas=350)
    y[:3] = np.nan
    fit = fit_fay_herriot(y, variance, design, method)
    other = fit_fay_herriot(y[::-1] * unit, variance[::-1] * unit**2, design[::-1] * [1, 1e-9, 1e14], method)
    assert_allclose(other.model_variance, fit.model_variance * unit**2, 1e-9)
    assert_allclose(other.estimate[::-1], fit.estimate * unit, 1e-8)
    assert_allclose(other.mse[::-1], fit.mse * unit**2, 1e-9)


def test_an_ill_conditioned_design_gives_the_same_fit():
    y, variance, _ = simulate(3)
    year = np.arange(1990.0, 2020.0)
    raw = fit_fay_herriot(y, variance, np.vander(year, 4))
    centred = fit_fay_herriot(y, variance, np.vander(year - 2005, 4))
    assert_allclose(raw.estimate, centred.estimate, atol=1e-6)
    assert_allclose(raw.mse, centred.mse, 1e-6)


def test_tiny_variances_match_exact_arithmetic():
    y, variance, design = simulate(4, areas=12, a=0.0)
    y, design = y / 10, design[:, :2]
    variance[5] = 1e-16
    fit = fit_fay_herriot(y, variance, design)
    exact = np.vectorize(Fraction)
    weighted = exact(design).T / exact(variance)
    (a, b), (_, d) = weighted @ exact(design)
    expected = np.array([[d, -b], [-b, a]]) @ (weighted @ exact(y)) / (a * d - b * b)
    assert fit.model_variance == 0.0
    assert_allclose(fit.coefficients, expected.astype(float), 1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("counted", [1, 5])
@pytest.mark.parametrize("a", [0.0, 2.0])
def test_full_counts_keep_their_values(method, counted, a):
    y, variance, design = simulate(5, a=a)
    variance[:counted] = 0
    fit = fit_fay_herriot(y, variance, design, method)
    assert (fit.estimate[:counted] == y[:counted]).all()
    assert (fit.weight[:counted] == 1).all()
    assert not fit.mse[:counted].any()
    assert (fit.mse[counted:] > 0).all()
    if a:
        nearly = fit_fay_herriot(y, np.maximum(variance, 1e-5), design, method)
        assert_allclose(fit.model_variance, nearly.model_variance, 1e-3)


def test_one_full_count_does_not_force_ml_to_zero():
    y, variance, design = simulate(6, areas=15)
    variance[0] = 0
    fit = fit_fay_herriot(y, variance, design, "ml")
    around = brute_force(fit.model_variance * np.array([0.99, 1, 1.01]), y, variance, design, "ml")
    assert around.argmax() == 1


def test_with_no_sampling_error_reml_is_least_squares():
    y, _, design = simulate(7)
    assert_allclose(fit_fay_herriot(y, np.zeros(30), design).model_variance, np.linalg.lstsq(design, y)[1][0] / 27)


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_fit_is_at_the_boundary_unless_adjusted(method):
    _, variance, design = simulate(8)
    fit = fit_fay_herriot(design.sum(axis=1), variance, design, method)
    assert (fit.model_variance > 0) == ("lahiri" in method)
    assert_allclose(fit.coefficients, 1)


def test_a_design_with_no_columns_shrinks_to_zero():
    y = simulate(9)[0]
    fit = fit_fay_herriot(y, np.ones(30), np.empty((30, 0)))
    assert_allclose(fit.estimate, y * (1 - 1 / np.mean(y**2)))


def test_the_moment_mse_stays_positive_where_its_formula_does_not():
    variance = np.r_[0.01, np.full(19, 10.0)]
    fit = fit_fay_herriot(np.linspace(0, 0.1, 20), variance, np.ones((20, 1)), "moments")
    s1, s2 = np.sum(1 / variance), np.sum(1 / variance**2)
    assert 1 / s1 + 4 * 20 / s1**2 / 10 - 2 * (20 * s2 - s1**2) / s1**3 < 0
    assert_allclose(fit.mse[1:], 1 / s1)


Y, D, X = simulate(10, areas=6)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ((Y, D, X, "bayes"), "unknown-method"),
        ((Y, D[:5], X), "wrong-shape"),
        ((Y, D, X[:, 0]), "wrong-shape"),
        ((["a"] * 6, D, X), "not-numeric"),
        ((np.r_[np.inf, Y[1:]], D, X), "bad-estimate"),
        ((Y, np.r_[-1, D[1:]], X), "bad-variance"),
        ((Y, np.r_[np.nan, D[1:]], X), "bad-variance"),
        ((Y, np.r_[np.inf, D[1:]], X), "bad-variance"),
        ((Y, D, X * [1, 1, np.nan]), "bad-covariate"),
        ((Y, D, X * [1, 1, 0]), "rank-deficient"),
        ((Y, D, np.c_[X, X @ [1e6, 0.1, 3]]), "rank-deficient"),
        ((np.r_[np.nan, Y[1:]], D, np.c_[X, np.eye(6)[0]]), "rank-deficient"),
        ((Y[:3], D[:3], X[:3]), "too-few-areas"),
        ((Y * np.nan, D, X), "too-few-areas"),
        ((Y[:5], D[:5], X[:5], "li-lahiri"), "too-few-areas"),
    ],
)
def test_bad_input_is_refused(arguments, code):
    with pytest.raises(InputError) as caught:
        fit_fay_herriot(*arguments)
    assert caught.value.code == code


def test_many_areas_solve_the_reml_equation():
    y, variance, design = simulate(11, areas=10_001, spread=3.0)
    fit = fit_fay_herriot(y, variance, design)
    weight = 1 / (fit.model_variance + variance)
    covariance = np.linalg.inv(design.T * weight @ design)
    assert_allclose(fit.coefficients, covariance @ design.T @ (weight * y))
    trace = weight.sum() - np.trace(covariance @ (design.T * weight**2 @ design))
    assert_allclose(np.sum((weight * (y - fit.regression)) ** 2), trace, 1e-10)


def test_the_scan_of_a_wide_design_is_close_to_the_exact_likelihood():
    random = np.random.default_rng(3)
    variance, design = random.uniform(0.5, 3, 5_000), random.standard_normal((5_000, 25))
    sample = prepare(design.sum(axis=1) + (1 + variance) ** 0.5 * random.standard_normal(5_000), variance, design)
    likelihood, grid = Likelihood(sample, restricted=True), sample.d.mean() * np.array([0.1, 0.5, 3])
    np.testing.assert_allclose(likelihood.scan(grid), likelihood.on(grid), atol=1)
