import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sae_core.common.notices import InputError
from sae_core.models.joint.gibbs import Sampling
from sae_core.models.joint.posterior import diagnose
from sae_core.models.joint.priors import InverseWishart, TimeSeriesPrior, published_prior
from sae_core.models.multivariate.bayes import fit_multivariate_bayes
from sae_core.models.multivariate.likelihood import fit_fixed_covariance
from sae_core.models.years.series import year_to_year_change
from sae_core.models.years.time_series import fit_time_series

BRIEF = Sampling(draws=40, warmup=10, chains=2)


@pytest.mark.slow
def test_one_outcome_matches_numerical_integration(reference):
    milk, exact = (pd.read_csv(reference / name) for name in ("milk/input.csv", "milk_hb/expected_exact_derived.csv"))
    fit = fit_multivariate_bayes(milk[["y"]], milk[["var"]], [pd.get_dummies(milk.major_area)])
    assert fit.converged
    assert (np.abs(fit.estimate[:, 0] - exact["mean"]) < 4 * fit.monte_carlo_error[:, 0]).all()
    assert_allclose(fit.mse[:, 0] ** 0.5, exact.sd, rtol=0.02)


@pytest.mark.slow
def test_flat_prior_of_two_outcomes_matches_quadrature(simulate):
    y, d, _, _ = simulate(30, 2)
    fit = fit_multivariate_bayes(y, d, [np.ones((30, 1))] * 2, sampling=Sampling(chains=8))
    nodes, masses = np.polynomial.legendre.leggauss(24)
    s1, s2, r = (axis.ravel() for axis in np.meshgrid(2 + 2 * nodes, 2 + 2 * nodes, nodes, indexing="ij"))
    a = np.array([[s1**2, r * s1 * s2], [r * s1 * s2, s2**2]]).T
    p = np.linalg.inv(a[:, None] + d)
    residual = y - np.linalg.solve(p.sum(axis=1), np.einsum("gikl,il->gk", p, y)[..., None]).swapaxes(1, 2)
    weighted = np.einsum("gikl,gil->gik", p, residual)
    deviance = (
        (residual * weighted).sum(axis=(1, 2))
        - np.linalg.slogdet(p)[1].sum(axis=1)
        + np.linalg.slogdet(p.sum(axis=1))[1]
    )
    mass = np.einsum("i,j,k->ijk", masses, masses, masses).ravel() * (s1 * s2) ** 2 * np.exp(-deviance / 2)
    mass /= mass.sum()
    assert (np.abs(fit.estimate - np.tensordot(mass, y - residual + weighted @ a, 1)) < 4 * fit.monte_carlo_error).all()
    assert_allclose(fit.model_covariance, np.tensordot(mass, a, 1), atol=0.05)


@pytest.mark.slow
def test_time_series_matches_jags(simulate_panel):
    """JAGS 4.3.1, 400,000 iterations thinned by 20, on these data, with a step for each calendar year:

    a[k], s[k] ~ dnorm(0, 1e-6); Winv ~ dwish(0.5 I, 4); step[j, ] ~ dmnorm(0, Winv); b[j, ] <- sum(step[1:year[j], ])
    P[, , j] ~ dwish(S, 5); theta[i, j, ] ~ dmnorm(a + s * x[i, j, ] + b[j, ], P[, , j])
    y[i, j, ] ~ dmnorm(theta, D^-1)
    """
    y, d, designs, _ = simulate_panel(12, 4, 2, seed=3)
    y[0, 3] = y[1, 3, 0] = np.nan
    prior = TimeSeriesPrior(InverseWishart(np.array([[2, 0.5], [0.5, 3]]), 5), InverseWishart(0.5 * np.eye(2), 4))
    fit = fit_time_series(y, d, designs, [1, 2, 5, 6], prior=prior, sampling=Sampling(chains=8))
    sd = np.array([[1.765, 1.061], [1.635, 0.764], [1.016, 0.990]])
    simulation_error = np.sqrt(fit.monte_carlo_error[:3, 3] ** 2 + sd**2 / 18_000)
    assert (
        np.abs(fit.estimate[:3, 3] - [[10.905, 11.023], [11.086, 10.952], [14.876, 13.894]]) < 4 * simulation_error
    ).all()
    assert_allclose(fit.mse[:3, 3] ** 0.5, sd, rtol=0.025)
    assert_allclose(fit.model_covariance[3], [[2.935, 0.846], [0.846, 0.968]], rtol=0.06)
    assert_allclose(year_to_year_change(fit, [(5, 6)]).mse[:3, 0, 0] ** 0.5, [1.848, 1.706, 1.194], rtol=0.025)
    assert fit.converged


@pytest.mark.slow
def test_a_tight_prior_gives_the_fixed_covariance_fit(simulate):
    y, d, designs, _ = simulate(40, 3)
    y[0, 1] = y[1] = np.nan
    a = 0.4 * np.eye(3) + 0.6
    fit, fixed = (
        fit_multivariate_bayes(y, d, designs, prior=InverseWishart(1e7 * a, 1e7)),
        fit_fixed_covariance(y, d, designs, a),
    )
    assert_allclose(fit.mse, fixed.mse, rtol=0.03)
    assert_allclose(fit.weight, fixed.weight, atol=1e-3)
    assert_allclose(fit.log_score, fixed.log_score, atol=0.1)
    assert_allclose(fit.mean_of_variances[1], np.diag(a), rtol=1e-3)
    assert_allclose(np.diag(fit.coefficient_covariance), np.diag(fixed.coefficient_covariance), rtol=0.1)


@pytest.mark.slow
def test_default_prior_scales_and_an_empty_year_is_predicted(simulate_panel):
    y, d, designs, _ = simulate_panel(15, 4, 1)
    y[:, 2] = np.nan
    fit, large, reseeded = (
        fit_time_series(
            y[..., 0] * unit, d[..., 0, 0] * unit**2, designs[0], range(4), sampling=Sampling(100, 20, seed=seed)
        )
        for unit, seed in ((1, 0), (2.0**20, 0), (1, 1))
    )
    assert_allclose(large.estimate, fit.estimate * 2**20, rtol=1e-6)
    assert not np.allclose(reseeded.estimate, fit.estimate)
    assert fit.mse[:, 2].min() > fit.mse[:, 1].max()


def test_a_short_run_reports_progress_and_warns(simulate_panel):
    y, d, designs, _ = simulate_panel(15, 3, 2)
    shares = []
    fit = fit_time_series(y, d, designs, range(3), prior=published_prior(2), sampling=BRIEF, progress=shares.append)
    assert not fit.converged
    assert [notice.code for notice in fit.notices] == ["not-converged", "prior-off-scale"]
    assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))


def test_diagnostics_of_known_chains():
    chains = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(4, 5000, 20)), axis=1)
    r_hat, sample_size = diagnose(chains)
    assert r_hat.max() < 1.01
    assert sample_size.mean() == pytest.approx(20_000 * 0.4 / 1.6, rel=0.05)
    chains[0] += 2
    r_hat, sample_size = diagnose(chains)
    assert r_hat.min() > 1.1
    assert sample_size.max() < 50


def test_refusals(simulate):
    y, d, designs, _ = simulate(8, 2)
    with pytest.raises(InputError, match="at least 9 areas"):
        fit_multivariate_bayes(y, d, designs)
    with pytest.raises(InputError, match="prior is unusable"):
        fit_multivariate_bayes(y, d, designs, prior=InverseWishart(np.eye(2), 1))
    with pytest.raises(InputError, match="at least 2 chains"):
        Sampling(chains=1)
