import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from sae_core.common.notices import InputError
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.saipe import fit_saipe

X = np.column_stack([np.ones(12), np.arange(12.0)])
RATE = np.array([0.01, 0.02, 0.01, 0.03, 0.02, 0.1, 0.2, 0.22, 0.35, 0.38, 0.5, 0.52])
SIZE = np.arange(20.0, 80.0, 5.0)


@pytest.fixture
def states(shared):
    table = pd.read_csv(shared / "data/saipe_states/children_1999.csv").assign(one=1.0)
    design = table[["one", "irs_poor", "irs_nonfiler", "prev_census_resid"]].to_numpy()
    return (table["cps"].to_numpy() / 100, table["variance"].to_numpy() / 1e4, design), table["census_benchmarked"]


@pytest.fixture
def rates():
    """Binomial rates of 51 areas, with variances computed from the rates themselves."""
    rng = np.random.default_rng(1997)
    x, size = rng.uniform(0.1, 0.3, 51), rng.integers(100, 600, 51)
    y = rng.binomial(size, x + rng.normal(0, 0.025, 51)) / size
    return y, y * (1 - y) / size, np.c_[np.ones(51), x]


def plain_ml(y, variance, design):
    def regression(a):
        root = (a + variance) ** -0.5
        return design @ np.linalg.lstsq(design * root[:, None], y * root)[0]

    def deviance(a):
        return np.sum(np.log(a + variance) + (y - regression(a)) ** 2 / (a + variance))

    a = minimize_scalar(deviance, bounds=(0, 0.01), options={"xatol": 1e-13}).x
    return a, regression(a)


def test_matches_a_plain_iteration(rates):
    y, variance, design = rates
    fit, rate = fit_saipe(y, variance, design), y
    assert len(fit.history) == 6
    for cycle in fit.history:
        used = variance * rate * (1 - rate) / (y * (1 - y))
        a, rate = plain_ml(y, used, design)
        assert_allclose(cycle.model_variance, a, 1e-5)
    assert_allclose(fit.variance, used, 1e-5)
    assert_allclose(fit.estimate, rate + a / (a + used) * (y - rate), 1e-5)
    assert fit.history[-1].largest_change < 1e-6


def test_errors_against_the_census(states):
    data, census = states
    estimates = [data[0], fit_fay_herriot(*data).estimate, fit_saipe(*data).estimate]
    assert_allclose([np.mean(abs(100 * values - census)) for values in estimates], [2.72, 1.11, 1.21], atol=0.005)


def test_one_cycle_is_plain_ml(rates):
    assert_allclose(fit_saipe(*rates, cycles=1).estimate, fit_fay_herriot(*rates, "ml").estimate)


def test_zero_rates_keep_or_borrow_a_variance():
    y = np.where(np.isin(np.arange(12), [3, 4]), 0.0, RATE)
    variance = y * (1 - y) / SIZE
    variance[3], y[6] = 0.004, np.nan
    fit = fit_saipe(y, variance, X, cycles=40)
    assert np.flatnonzero(fit.extreme_direct).tolist() == [3, 4]
    assert np.flatnonzero(fit.borrowed_variance).tolist() == [4]
    assert_allclose(fit.variance[[3, 4, 6]], [0.004, fit.regression[4] * (1 - fit.regression[4]) / 20, np.nan])
    assert fit.estimate[4] > 0


def test_predictions_outside_the_range_are_bounded_and_reported():
    y, design = np.r_[RATE, np.nan], np.r_[X, [[1, -5]]]
    fit = fit_saipe(y, y * (1 - y) / np.r_[SIZE, 1], design)
    assert fit.out_of_range[[0, 12]].all()
    assert not fit.out_of_range[3:12].any()
    assert fit.bounded[0]
    assert_allclose(fit.variance[0], 0.005 * 0.995 / 20)
    assert fit.clipped[12]
    assert fit.estimate[12] == 0
    mirrored = fit_saipe(1 - y, y * (1 - y) / np.r_[SIZE, 1], design)
    assert_allclose(1 - mirrored.estimate, fit.estimate, atol=1e-10)


@pytest.mark.parametrize(
    ("y", "cycles", "code"),
    [(RATE * 100, 6, "rate-out-of-range"), (RATE, 0, "bad-cycles"), (RATE * 0, 6, "no-design-effect")],
)
def test_bad_input_is_refused(y, cycles, code):
    with pytest.raises(InputError) as caught:
        fit_saipe(y, 1 / SIZE, X, cycles)
    assert caught.value.code == code
