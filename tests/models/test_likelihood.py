import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from sae_core.common.notices import InputError
from sae_core.models.likelihood import leave_one_out, likelihood_profile


@pytest.fixture
def milk(reference):
    table = pd.read_csv(reference / "milk/input.csv")
    design = np.column_stack([np.ones(43), np.eye(4)[table["major_area"] - 1, 1:]])
    return table["y"].to_numpy(copy=True), table["var"].to_numpy(copy=True), design


def contrast_likelihood(a, y, variance, design):
    """REML from its definition: the density of the contrasts that are free of the coefficients."""
    contrasts = null_space(design.T)
    covariance, z = contrasts.T * (a + variance) @ contrasts, y @ contrasts
    return -(np.linalg.slogdet(covariance)[1] + z @ np.linalg.solve(covariance, z)) / 2


@pytest.mark.parametrize(
    ("restricted", "a", "height"), [(True, 0.0185503347628, 5.16561871059), (False, 0.0155175087124, 12.7711743117)]
)
def test_the_top_matches_the_milk_reference(milk, restricted, a, height):
    profile = likelihood_profile(*milk, restricted)
    assert_allclose([profile.maximum, profile.log_likelihood.max()], [a, height], 1e-9)
    assert profile.grid[profile.log_likelihood.argmax()] == profile.maximum
    assert profile.grid[0] < profile.lower < profile.maximum < profile.upper < profile.grid[-1]


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_the_interval_ends_where_the_likelihood_has_fallen_enough(milk, unit):
    y, variance, design = milk
    profile = likelihood_profile(y * unit, variance * unit**2, design, True)
    top, *ends = (contrast_likelihood(a / unit**2, *milk) for a in (profile.maximum, profile.lower, profile.upper))
    assert_allclose(2 * (top - np.array(ends)), 3.841459, 1e-6)


def test_two_areas_give_a_long_interval_from_zero():
    data = np.array([0.0, 0.5]), np.ones(2), np.ones((2, 1))
    profile = likelihood_profile(*data, True)
    assert profile.lower == profile.maximum == 0.0
    assert_allclose(2 * (contrast_likelihood(0, *data) - contrast_likelihood(profile.upper, *data)), 3.841459, 1e-6)


def test_a_full_count_does_not_stretch_the_ml_interval_to_zero(milk):
    y, variance, design = milk
    variance[0] = 0
    nearly = likelihood_profile(y, np.maximum(variance, 1e-5), design, False)
    assert_allclose(likelihood_profile(y, variance, design, False).lower, nearly.lower, 1e-2)


def test_leave_one_out_equals_refitting(milk):
    y, variance, design = milk
    result, total = leave_one_out(*milk, 0.02), 0.02 + variance
    information = design.T / total @ design
    full = np.linalg.solve(information, design.T @ (y / total))
    for area in range(43):
        weighted = design.T / total * (np.arange(43) != area)
        covariance = np.linalg.inv(weighted @ design)
        beta = covariance @ weighted @ y
        mean, spread = design[area] @ beta, total[area] + design[area] @ covariance @ design[area]
        score = np.log(np.exp(-((y[area] - mean) ** 2) / (2 * spread)) / np.sqrt(2 * np.pi * spread))
        cook = (full - beta) @ information @ (full - beta) / 4
        assert_allclose([values[area] for values in vars(result).values()], [mean, spread, score, cook])


def test_unsampled_areas_and_lone_categories_are_blank(milk):
    y, variance, design = milk
    y[3] = np.nan
    result = leave_one_out(y, variance, np.c_[design, np.eye(43)[7]], 0.02)
    for values in vars(result).values():
        assert np.flatnonzero(np.isnan(values)).tolist() == [3, 7]


def test_a_negative_model_variance_is_refused(milk):
    with pytest.raises(InputError, match="model variance"):
        leave_one_out(*milk, -1.0)
