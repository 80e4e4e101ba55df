import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.survey_records.nested_error import fit_nested_error

COUNTS = np.tile([0, 2, 4, 8], 10)
NAMES, AREA = [f"A{k}" for k in range(40)], np.repeat(np.arange(40), COUNTS)
RNG = np.random.default_rng(0)
DESIGN, MEANS = (np.column_stack([np.ones(size), RNG.normal(size=size)]) for size in (140, 40))
Y = DESIGN @ [1, 2] + RNG.normal(size=40)[AREA] + RNG.normal(size=140)


@pytest.mark.parametrize("crop", ["corn", "soybeans"])
@pytest.mark.parametrize("sample", ["all37", "drop33"])
def test_matches_sae_on_the_iowa_crops(reference, crop, sample):
    folder = reference / "cornsoybean"
    records, counties = pd.read_csv(folder / "input.csv"), pd.read_csv(folder / "population.csv")
    y = records[f"{crop}_hec"].mask((records.segment == 33) & (sample == "drop33"))
    design, means = (frame.assign(one=1)[["one", "corn_pix", "soybeans_pix"]] for frame in (records, counties))
    arguments = y, records.area - 1, list(counties.county_name), design, means
    fit = fit_nested_error(*arguments, counties.n_population)
    expected = pd.read_csv(folder / f"expected_{crop}_{sample}.csv")
    scalars = json.loads((folder / "expected.json").read_text())[f"{crop}_{sample}"]
    found = [fit.model.area_variance, fit.model.unit_variance, fit.model.restricted_loglik]
    assert_allclose(found, [scalars[key] for key in ("sigma2_u", "sigma2_e", "restricted_loglik")], rtol=1e-6)
    assert_allclose(fit.model.coefficients, list(scalars["beta"].values()), rtol=1e-6)
    assert_allclose(fit.coefficient_se, list(scalars["se_beta"].values()), rtol=1e-6)
    assert_allclose(fit.estimate, expected.eblup, rtol=1e-6)
    assert_allclose(fit.area_effect, expected.random_effect, rtol=1e-6)
    assert_allclose(fit_nested_error(*arguments).estimate, expected.eblup_no_fpc_derived, rtol=1e-6)


def test_mse_against_dense_matrices():
    fit = fit_nested_error(Y, AREA, NAMES, DESIGN, MEANS)
    member, theta = np.eye(40)[AREA], np.array([fit.model.area_variance, fit.model.unit_variance])
    parts = np.array([member @ member.T, np.eye(140)])

    def gain(theta):
        return theta[0] * np.linalg.solve(np.tensordot(theta, parts, 1), member).T

    joint = np.tensordot(theta, parts, 1)
    inverse, lever = np.linalg.inv(joint), MEANS - gain(theta) @ DESIGN
    g1 = theta[0] * (1 - np.diag(gain(theta) @ member))
    g2 = np.diag(lever @ np.linalg.solve(DESIGN.T @ inverse @ DESIGN, lever.T))
    information = np.einsum("aij,bji->ab", inverse @ parts, inverse @ parts) / 2
    slopes = np.array([(gain(theta + step) - gain(theta - step)) / 2e-5 for step in 1e-5 * np.eye(2)])
    g3 = np.einsum("aki,bki,ab->k", slopes @ joint, slopes, np.linalg.inv(information))
    assert_allclose(fit.mse, g1 + g2 + 2 * g3, rtol=1e-7)


def simulate(repeats):
    """Mean estimated MSE over the real one, for areas of 0, 2, 4 and 8 records out of 16 units."""
    rng = np.random.default_rng(1)
    design = np.stack([np.ones((40, 16)), rng.normal(size=(40, 16)) + rng.normal(size=(40, 1))], axis=2)
    seen, estimated, real = np.arange(16) < COUNTS[:, None], 0, 0
    for _ in range(repeats):
        y = design @ [1, 2] + rng.normal(0, 0.6, (40, 1)) + rng.normal(size=(40, 16))
        fit = fit_nested_error(y[seen], AREA, NAMES, design[seen], design.mean(1), np.full(40, 16))
        estimated, real = estimated + fit.mse, real + (fit.estimate - y.mean(1)) ** 2
    return estimated.reshape(10, 4).sum(0) / real.reshape(10, 4).sum(0)


@pytest.mark.slow
def test_mse_by_simulation():
    assert_allclose(simulate(400), 1, atol=0.08)  # about three standard errors


def test_units_and_row_order_do_not_matter():
    fit = fit_nested_error(Y, AREA, NAMES, DESIGN, MEANS)
    other = fit_nested_error((Y[::-1] + 1e4) * 1e-9, AREA[::-1], NAMES, DESIGN[::-1] * [1, 1e12], MEANS * [1, 1e12])
    assert_allclose(other.estimate * 1e9 - 1e4, fit.estimate, rtol=1e-7)
    assert_allclose(other.mse * 1e18, fit.mse, rtol=1e-7)


def test_areas_counted_in_full_unsampled_or_without_covariates():
    means = np.vstack([[1, np.nan], MEANS[1:]])
    fit = fit_nested_error(Y, AREA, NAMES, DESIGN, means, np.full(40, 8))
    assert_allclose([fit.estimate[3], fit.mse[3]], [Y[AREA == 3].mean(), 0])
    assert fit.estimate[4] == fit.regression[4]
    assert {n.code: n.areas for n in fit.notices} == {"no-estimate": ("A0",), "no-sample": tuple(NAMES[4::4])}


def test_areas_with_equal_means_have_no_variance():
    y = Y - pd.Series(Y).groupby(AREA).transform("mean").to_numpy()
    fit = fit_nested_error(y, AREA, NAMES, DESIGN[:, :1], MEANS[:, :1])
    assert (fit.model.area_variance, fit.notices[-1].code) == (0, "zero-area-variance")
    assert fit.model.unit_variance == pytest.approx(y.var(ddof=1))


@pytest.mark.parametrize(
    ("y", "area", "design", "code"),
    [
        (Y, AREA, DESIGN[:, [0, 0]], "collinear"),
        (Y, AREA * 0, DESIGN, "too-few-areas"),
        (Y[:40], np.arange(40), DESIGN[:40], "too-few-records"),
        (DESIGN[:, 1] + AREA, AREA, DESIGN, "no-unit-variance"),
        (Y, AREA, DESIGN[:, :1], "lengths-differ"),
    ],
)
def test_models_that_cannot_be_fitted(y, area, design, code):
    with pytest.raises(InputError) as caught:
        fit_nested_error(y, area, NAMES, design, MEANS)
    assert caught.value.code == code
