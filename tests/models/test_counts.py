"""Figures from R 4.2.2. The JAGS 4.3.1 runs used one chain, seed 1985, 2,000 burn-in steps, thinning by 2, and

for (i in 1:m) { y[i] ~ dpois(n[i] * r[i]); LINK(r[i]) <- t[i]; t[i] ~ dnorm(inprod(X[i,], b), 1 / A) }
for (j in 1:p) { b[j] ~ dnorm(0, 1e-8) }
A ~ dunif(0, 100)
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.special import betaln, expit
from statsmodels.discrete.discrete_model import NegativeBinomial

from sae_core.common.assets import ASSETS
from sae_core.common.notices import InputError
from sae_core.models.counts import fit_beta_binomial, fit_poisson_gamma, fit_poisson_normal

fit_poisson_logit = partial(fit_poisson_normal, link="logit")
FITS = [fit_poisson_gamma, fit_beta_binomial, fit_poisson_normal, fit_poisson_logit]


@pytest.fixture
def missouri(shared):
    table = pd.read_csv(shared / "data/missouri_lung_cancer/cities.csv")
    return table["deaths"].to_numpy(), table["population"].to_numpy(), np.ones((84, 1))


@pytest.fixture
def scotland(shared):
    table = pd.read_csv(shared / "data/scottish_lip_cancer/districts.csv")
    return table["cases"].to_numpy(), table["expected"].to_numpy(), np.column_stack([np.ones(56), table["aff"]])


@pytest.fixture
def carolina():
    table = pd.read_csv(ASSETS / "examples/north_carolina_sids.csv")
    return table.deaths.to_numpy(), table.births.to_numpy(), np.c_[np.ones(100), table.nonwhite_births / table.births]


def simulate(rng, areas=40, cv=0.5):
    design = np.column_stack([np.ones(areas), rng.normal(size=areas)])
    people = np.ceil(np.exp(rng.normal(6, 1, areas)))
    rate = 0.02 * np.exp(0.2 * design[:, 1]) * rng.gamma(cv**-2, cv**2, areas)
    return (rng.binomial(people.astype(int), rate).astype(float), people, design), rate


def standard_errors(fit):
    return np.sqrt(np.diag(fit.coefficient_covariance))


def assert_matches_jags(fit, threshold, variance, coefficients, areas):
    """`variance` and `coefficients` are means and SDs. `areas` adds the 95% limits and the chance above."""
    assert abs(fit.model_variance - variance[0]) < 0.03 * variance[1]
    mean, sd = np.transpose(coefficients)
    assert (abs(fit.coefficients - mean) < 0.02 * sd).all()
    assert_allclose(standard_errors(fit), sd, 0.02)
    found = np.column_stack([fit.estimate, fit.mse**0.5, fit.lower, fit.upper, fit.chance_above(threshold)])
    for number, expected in areas.items():
        assert_allclose(found[number - 1, :2], expected[:2], atol=0.015 * expected[1])
        assert_allclose(found[number - 1, 2:4], expected[2:4], atol=0.06 * expected[1])
        assert found[number - 1, 4] == pytest.approx(expected[4], abs=0.005)


def test_missouri_matches_jags(missouri):
    areas = {  # logit link, 150,000 steps
        1: (0.006494, 0.001547, 0.003701, 0.009753, 0.0598),
        4: (0.007470, 0.0003665, 0.006768, 0.008206, 0.0),
        16: (0.008165, 0.002136, 0.004544, 0.01296, 0.3093),
        55: (0.009145, 0.002291, 0.005377, 0.01435, 0.4812),
        84: (0.01446, 0.0007968, 0.01295, 0.01605, 1.0),
    }
    assert_matches_jags(fit_poisson_logit(*missouri), 0.009, (0.07303, 0.03232), [(-4.74048, 0.05984)], areas)


def test_scotland_matches_jags(scotland):
    areas = {  # log link, 200,000 steps
        1: (4.779, 1.627, 2.234, 8.543, 1.0),
        10: (2.862, 0.623, 1.786, 4.210, 1.0),
        16: (1.945, 0.5772, 1.000, 3.247, 0.975),
        55: (0.661, 0.308, 0.2103, 1.398, 0.1327),
    }
    assert_matches_jags(fit_poisson_normal(*scotland), 1, (0.42, 0.1238), [(-0.4997, 0.1684), (6.84, 1.507)], areas)


def test_sparse_counts_match_jags():
    events = [0, 0, 1, 0, 3, 0, 2, 0, 0, 6, 1, 0, 0, 1, 4, 0, 2, 0, 1, np.nan]
    fit = fit_poisson_normal(events, [0.5, 1, 1.5, 2] * 5, np.column_stack([np.ones(20), np.linspace(-1, 1, 20)]))
    areas = {  # log link, 400,000 steps
        1: (0.2981, 0.607, 2.037e-05, 1.984, 0.0778),
        4: (0.1394, 0.2253, 3.109e-05, 0.7837, 0.0128),
        10: (5.362, 2.306, 1.859, 10.75, 0.9984),
    }
    assert_matches_jags(fit, 1, (8.366, 9.259), [(-1.525, 1.078), (0.772, 1.486)], areas)
    assert fit.conjugate_fallback.tolist() == [False] * 19 + [True]  # JAGS gives it an upper limit of 305


def test_scotland_is_near_lme4(scotland):
    # glmer(cases ~ aff + offset(log(expected)) + (1 | district), family = poisson, nAGQ = 25): ML, so only near
    fit = fit_poisson_normal(*scotland)
    assert (abs(fit.coefficients - [-0.490146, 6.830056]) < 0.1 * standard_errors(fit)).all()


def test_poisson_gamma_matches_mass(scotland, missouri):
    # glm.nb(cases ~ aff + offset(log(expected))); glm.nb(deaths ~ offset(log(population))): coef, se, theta
    for data, expected in (
        (scotland, [-0.352768646, 7.148155082, 0.149535681, 1.324296383, 2.984280250]),
        (missouri, [-4.7132514134, 0.0552649941, 17.8077426440]),
    ):
        fit, shape = fit_poisson_gamma(*data), expected[-1]
        assert_allclose([*fit.coefficients, *standard_errors(fit), 1 / fit.model_variance], expected, 1e-5)
        mean = np.exp(data[2] @ expected[: data[2].shape[1]])
        assert_allclose(fit.estimate, (data[0] + shape) / (data[1] + shape / mean), 1e-5)


def test_poisson_gamma_matches_statsmodels(carolina):
    deaths, births, design = carolina
    expected = NegativeBinomial(deaths, design, exposure=births).fit(method="bfgs", gtol=1e-9, maxiter=200, disp=False)
    fit, shape = fit_poisson_gamma(*carolina), 1 / expected.params[-1]
    assert_allclose([*fit.coefficients, fit.model_variance], expected.params, 1e-5)
    assert_allclose(fit.estimate, (deaths + shape) / (births + shape / np.exp(design @ expected.params[:-1])), 1e-5)


def test_beta_binomial_matches_a_general_optimiser(carolina):
    def shapes(values, x):
        return np.exp(values[-1]) * expit(x @ values[:-1]), np.exp(values[-1]) * expit(-x @ values[:-1])

    def loss(values, y, n, x):
        a, b = shapes(values, x)
        return np.sum(betaln(a, b) - betaln(a + y, b + n - y))

    for y, n, x in (carolina, simulate(np.random.default_rng(1986))[0]):
        options = {"xatol": 1e-8, "fatol": 1e-8}
        best = minimize(loss, np.ones(x.shape[1] + 1), args=(y, n, x), method="Nelder-Mead", options=options).x
        fit, (a, b) = fit_beta_binomial(y, n, x), shapes(best, x)
        assert_allclose(fit.coefficients, best[:-1], atol=1e-4)
        assert_allclose(fit.model_variance, 1 / (1 + np.exp(best[-1])), 1e-3)
        assert_allclose(fit.estimate, (y + a) / (n + a + b), 1e-3)


@pytest.mark.parametrize("fit_counts", FITS[:2])
def test_without_overdispersion_every_area_gets_the_pooled_rate(fit_counts):
    fit = fit_counts([1, 2, 3, 5, 5], [100, 200, 300, 400, 500], np.ones((5, 1)))
    assert fit.model_variance == 0.0
    assert_allclose(fit.estimate, 16 / 1500)
    assert (fit.upper > 1.4 * fit.estimate).all()


@pytest.mark.parametrize("fit_counts", FITS[:2])
@pytest.mark.slow
def test_empirical_bayes_intervals_cover(fit_counts):
    rng, covered = np.random.default_rng(1987), []
    for _ in range(25):
        data, rate = simulate(rng)
        fit = fit_counts(*data)
        covered.append((fit.lower < rate) & (rate < fit.upper))
    assert 0.93 < np.mean(covered) < 0.97


@pytest.mark.slow
def test_adjusted_intervals_cover_unsampled_areas_when_the_dispersion_is_poorly_known():
    rng, covered = np.random.default_rng(3), []
    for _ in range(20):
        (events, people, design), rate = simulate(rng, cv=0.3)
        events[10:] = np.nan
        fits = [fit_poisson_gamma(events, people, design, adjusted) for adjusted in (False, True)]
        assert_allclose(fits[0].mse, fits[1].mse)
        covered.append([np.mean(((fit.lower < rate) & (rate < fit.upper))[10:]) for fit in fits])
    plain, adjusted = np.mean(covered, axis=0)
    assert plain < 0.93 < adjusted


@pytest.mark.slow
@pytest.mark.parametrize(("fit_counts", "within"), [(FITS[0], 0.15), (FITS[1], 0.15), (FITS[2], 0.01)])
def test_left_out_predictions_match_refits(fit_counts, within, scotland):
    events, exposure, design = scotland
    exposure = np.round(30 * exposure)
    left_out, edges = fit_counts(events, exposure, design).left_out, np.geomspace(1e-4, 0.999, 200)
    for area in (0, 21, 48, 54):
        others = np.where(np.arange(56) == area, np.nan, events)
        refit = fit_counts(others, exposure, design, adjusted=False)
        mass, rates = -np.diff([refit.chance_above(edge)[area] for edge in edges]), np.sqrt(edges[1:] * edges[:-1])
        binomial = fit_counts is fit_beta_binomial
        count = stats.binom(exposure[area], rates) if binomial else stats.poisson(exposure[area] * rates)
        assert left_out.log_probability[area] == pytest.approx(np.log(mass @ count.pmf(events[area])), abs=within)
        assert left_out.below[area] == pytest.approx(mass @ count.cdf(events[area] - 1), abs=within / 10)


@pytest.mark.slow
@pytest.mark.parametrize("fit_counts", FITS)
def test_unsampled_areas_order_and_covariate_units_change_nothing(fit_counts):
    (events, people, design), _ = simulate(np.random.default_rng(1))
    events[2] = 0
    fit = fit_counts(events[2:], people[2:], design[2:])
    events[:2], people[:2] = (np.nan, 0), (np.nan, 0)
    other = fit_counts(events[::-1], people[::-1], design[::-1] * [1, 1e9])
    assert other.cases == 38
    assert_allclose(other.estimate[::-1][2:], fit.estimate, 1e-3)
    assert_allclose(other.mse[::-1][2:], fit.mse, 1e-3)
    assert_allclose(other.weight[-2:], 0, atol=1e-6)
    assert_allclose(other.estimate[-2:], other.regression[-2:], 0.3)
    assert ((other.lower > 0) & (other.lower < other.estimate) & (other.estimate < other.upper)).all()
    assert_allclose(other.chance_above(other.lower), 0.975, 1e-6)
    assert_allclose([other.chance_above(-1), other.chance_above(1e9)], [[1] * 40, [0] * 40], atol=1e-9)


@pytest.mark.parametrize("fit_counts", [fit_poisson_gamma, fit_poisson_normal])
def test_the_units_of_exposure_do_not_matter(fit_counts, carolina):
    events, births, design = carolina
    assert_allclose(fit_counts(events, births * 1e9, design).upper * 1e9, fit_counts(*carolina).upper, 1e-4)


@pytest.mark.parametrize("fit_counts", FITS)
def test_huge_counts_speak_for_themselves(fit_counts):
    events = np.array([1.0, 3, 2, 8, 5, 4, 6, 2]) * 1e6
    fit = fit_counts(events, np.full(8, 1e9), np.ones((8, 1)))
    assert_allclose(fit.estimate, events / 1e9, 1e-5)
    assert_allclose(fit.mse, events / 1e18, 0.01)


@pytest.mark.parametrize(
    ("fit_counts", "events", "exposure", "code"),
    [
        (fit_poisson_gamma, [-1, 2, 3, 4, 5, 6], [9] * 6, "bad-count"),
        (fit_poisson_gamma, [1, 2, 3, 4, 5, 6], [0] + [9] * 5, "bad-exposure"),
        (fit_poisson_normal, [1, 2, 3, 4, 5, 6], [np.nan] + [9] * 5, "bad-exposure"),
        (fit_beta_binomial, [1, 2, 3, 4, 5, 6], [5] * 6, "events-exceed-exposure"),
        (fit_poisson_logit, [1, 2, 3, 4, 5, 6], [5] * 6, "events-exceed-exposure"),
        (fit_poisson_gamma, [0] * 6, [9] * 6, "too-few-events"),
        (fit_poisson_gamma, [1, 2, 3, 0, 0, 0], [9] * 6, "too-few-events"),
        (fit_beta_binomial, [1, 2, 3, 9, 9, 9], [9] * 6, "too-few-events"),
        (fit_poisson_normal, [1, 2, 0, 4, 5, 0], [9] * 6, "improper-posterior"),
        (partial(fit_poisson_normal, link="probit"), [1] * 6, [9] * 6, "unknown-link"),
    ],
)
def test_bad_input_is_refused(fit_counts, events, exposure, code):
    with pytest.raises(InputError) as caught:
        fit_counts(events, exposure, np.column_stack([np.ones(6), np.arange(6) > 2]))
    assert caught.value.code == code
