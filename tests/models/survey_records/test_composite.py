import numpy as np
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.survey_records.composite import Auxiliary, composite_estimates

NAMES, SIZE = ["Ash", "Birch", "Cedar", "Elm"], np.array([9, 6, 3, 5])
AREA = np.repeat(np.arange(4), SIZE)
SEEN = np.isin(np.arange(23), [0, 1, 2, 3, 9, 10, 15, 16, 17])
AVERAGE = (np.arange(4)[:, None] == AREA) / SIZE[:, None]
X = np.random.default_rng(0).uniform(1, 5, 23)
Y = (2 * X + np.random.default_rng(1).normal(0, np.sqrt(X)))[SEEN]
ESTIMATORS = ["direct", "synthetic", "composite", "fixed_weight"]


def fit(y, x=X, **options):
    return composite_estimates(y, AREA[SEEN], NAMES, SIZE, Auxiliary(x[SEEN], AVERAGE @ x), **options)


def test_formulas_without_an_auxiliary_variable():
    result = composite_estimates(Y, AREA[SEEN], NAMES, SIZE, unit_variance=1)
    n, means = np.array([4, 2, 3, 0]), np.array([Y[:4].mean(), Y[4:6].mean(), Y[6:].mean(), np.nan])
    assert_allclose(result.direct.estimate, means)
    assert_allclose(result.synthetic.estimate, Y.mean())
    for found, weight in ((result.composite, n / SIZE), (result.fixed_weight, 9 / 23 * (n > 0))):
        assert_allclose(found.estimate, weight * np.nan_to_num(means) + (1 - weight) * Y.mean())
    assert_allclose(result.model_based_variance, (SIZE - n) / SIZE**2)
    assert_allclose(result.bayes_variance, (SIZE - n) / SIZE**2 + (1 - n / SIZE) ** 2 / 9)
    assert composite_estimates(Y, AREA[SEEN], NAMES, SIZE).unit_variance == pytest.approx(Y.var(ddof=1))


def test_ratio_estimators():
    result = fit(Y)
    assert_allclose(result.synthetic.estimate, Y.mean() / X[SEEN].mean() * (AVERAGE @ X))
    assert result.direct.estimate[0] == pytest.approx(Y[:4].mean() / X[:4].mean() * X[:9].mean())
    assert_allclose(fit(Y * 1e9, X * 1e-9).bayes_variance, result.bayes_variance * 1e18)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_mse_by_adding_up_the_error_due_to_each_unit(name):
    effect = np.array([getattr(fit(unit[SEEN]), name).estimate - AVERAGE @ unit for unit in np.eye(23)])
    assert_allclose(getattr(fit(Y, unit_variance=3), name).mse, 3 * X @ effect**2, atol=1e-12)


def test_bayesian_variances_by_conditioning_the_whole_population():
    def posterior(prior_variance):
        joint = 3 * np.diag(X) + prior_variance * np.outer(X, X)
        gain = np.linalg.solve(joint[SEEN][:, SEEN], joint[SEEN]).T
        return AVERAGE @ gain @ Y, np.diag(AVERAGE @ (joint - gain @ joint[SEEN]) @ AVERAGE.T)

    result, (mean, variance) = fit(Y, unit_variance=3), posterior(1e6)
    assert_allclose(result.composite.estimate, mean, rtol=1e-6)
    assert_allclose(result.bayes_variance, variance, atol=1e-6)
    assert_allclose(result.model_based_variance, posterior(0)[1], atol=1e-12)
    assert_allclose(result.synthetic.posterior_mse, variance + (result.synthetic.estimate - mean) ** 2, atol=1e-6)


def test_areas_that_differ_are_noticed():
    assert not fit(Y).notices
    assert [notice.code for notice in fit(Y * (1 + 2 * AREA[SEEN])).notices] == ["areas-differ"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population_size": SIZE - 1}, "smaller than the sample.*Cedar"),
        ({"auxiliary": Auxiliary(X[SEEN] * 0, AVERAGE @ X)}, "must be positive"),
        ({"auxiliary": Auxiliary(X[SEEN], AVERAGE @ X / 100)}, "more of the auxiliary"),
        ({"weight": 2}, "from 0 to 1"),
        ({"area": AREA[SEEN] - 1}, "area of 4 records"),
        ({"y": Y * np.nan}, "No record"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        composite_estimates(**{"y": Y, "area": AREA[SEEN], "areas": NAMES, "population_size": SIZE, **options})
