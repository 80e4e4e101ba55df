"""The model variance a + b / population, against the likelihood written out in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sae_core.models.by_size import SizedVariance, smallness
from sae_core.models.mixed.fit import fit_mixed


def areas(m=80, a=0.5, b=1.0, seed=0):
    random = np.random.default_rng(seed)
    design, variance = np.c_[np.ones(m), random.standard_normal(m)], random.uniform(0.2, 1.5, m)
    small = smallness(random.lognormal(8, 1.2, m), np.ones(m, dtype=bool))
    return design @ [5, 2] + np.sqrt(a + b * small + variance) * random.standard_normal(m), variance, design, small


def regression(y, design, total):
    covariance = np.linalg.inv(design.T / total @ design)
    return design @ covariance @ (design.T @ (y / total)), covariance


def brute_force(y, variance, design, small):
    def loss(logs):
        total = np.exp(logs) @ [np.ones(len(y)), small] + variance
        fitted, covariance = regression(y, design, total)
        deviance = np.log(total).sum() - np.linalg.slogdet(covariance)[1] + ((y - fitted) ** 2 / total).sum()
        return deviance / 2 - logs.sum() / 4

    best = minimize(loss, [0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}).x
    return np.exp(best) @ [np.ones(len(y)), small]


@pytest.mark.parametrize(("a", "b"), [(0.5, 1.0), (0.0, 0.0), (2.0, 0.0), (0.0, 2.0)])
def test_both_searches_reach_the_maximum_of_the_adjusted_likelihood(a, b):
    y, variance, design, small = areas(a=a, b=b)
    own = brute_force(y, variance, design, small)
    line = regression(y, design, own + variance)[0]
    eblup = line + own / (own + variance) * (y - line)
    fit, quick = fit_mixed(y, variance, design, smallness=small), SizedVariance(small)
    *_, (_, estimate, model_variance) = (quick.step(y, variance, design) for _ in range(200))
    assert_allclose([fit.own_variances, model_variance], [own, own], rtol=1e-4)
    assert_allclose([fit.estimate, estimate], [eblup, eblup], atol=1e-4)


def test_the_prediction_of_a_left_out_area_is_that_of_a_fit_without_it():
    y, variance, design, small = areas()
    fit = fit_mixed(y, variance, design, smallness=small)
    total = np.where(np.arange(len(y)) == 7, np.inf, fit.own_variances + variance)
    line, covariance = regression(y, design, total)
    spread = fit.own_variances[7] + design[7] @ covariance @ design[7]
    assert_allclose([each[7] for each in fit.left_out], [line[7], spread], rtol=1e-8)


def test_an_unsampled_area_is_never_taken_for_far_smaller_than_any_that_was_sampled():
    found = smallness(np.array([100, 400, 1600, 1, np.nan]), np.array([True, True, True, False, False]))
    assert_allclose(found, [4, 1, 0.25, 8, 4])
