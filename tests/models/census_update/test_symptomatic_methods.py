import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import linregress

from sae_core.common.notices import InputError
from sae_core.models.census_update.accounting import components, housing_units, migration_from_enrolment, vital_rates
from sae_core.models.census_update.composite import best_weights, composite, composite_with_survey
from sae_core.models.census_update.share_regression import ratio_correlation, sample_regression
from sae_core.models.census_update.spree import spree, synthetic_means, synthetic_totals
from sae_core.models.census_update.update import scale_to_total

FORMS = {
    "ratio": (lambda a, b: b / a, lambda share, change: share * change),
    "difference": (lambda a, b: b - a, lambda share, change: share + change),
    "log": (lambda a, b: np.log(b / a), lambda share, change: share * np.exp(change)),
}


def history(noise=0.02, areas=40):
    """Population [h, 3] at two censuses and now, and two registers [h, 2, 3] that follow it."""
    rng = np.random.default_rng(3)
    people = rng.lognormal(9, 0.4, (areas, 1)) * rng.lognormal(0.05, 0.15, (areas, 3)).cumprod(axis=1)
    return people, people[:, None] * np.array([[0.02], [0.3]]) * rng.lognormal(0, noise, (areas, 2, 3))


def codes(update):
    return {notice.code: notice.areas for notice in update.notices}


def test_synthetic_estimators():
    census = np.array([[30.0, 10], [10, 30], [0, 0]])
    means = synthetic_means(census, np.array([0.2, 0.6]))
    assert_allclose(means.estimate, [0.3, 0.5, np.nan])
    assert codes(means) == {"empty-area": ("no. 3",)}
    totals = np.array([[8.0, 4], [40, 80]])
    assert_allclose(synthetic_totals(census, totals[0]).estimate, [7, 5, 0])
    assert_allclose(synthetic_totals(census, totals).estimate, spree(census, totals).area_category)
    with pytest.raises(InputError, match=r"\(old\)"):
        synthetic_totals(census * [1, 0], totals, groups=["young", "old"])


@pytest.mark.parametrize("form", FORMS)
def test_regressions_match_scipy(form):
    people, symptoms = history()
    change, move = FORMS[form]
    p, s, total = people / people.sum(0), symptoms[:, 0] / symptoms[:, 0].sum(0), people[:, 2].sum()
    past, recent = change(s[:, 0], s[:, 1]), change(s[:, 1], s[:, 2])
    direct = np.where(np.arange(40) < 15, people[:, 2], np.nan)
    pairs = [
        (ratio_correlation(people[:, :2], symptoms[:, :1], total, form), linregress(past, change(p[:, 0], p[:, 1]))),
        (
            sample_regression(people[:, 1], direct, symptoms[:, :1, 1:], total, form),
            linregress(recent[:15], change(p[:15, 1], p[:15, 2])),
        ),
    ]
    for update, line in pairs:
        shares = move(p[:, 1], line.intercept + line.slope * recent)
        assert_allclose(update.estimate, total * shares / shares.sum())
        assert_allclose(update.regression.standard_errors, [line.intercept_stderr, line.stderr])
        assert update.regression.r_squared == pytest.approx(line.rvalue**2)


@pytest.mark.parametrize("form", FORMS)
def test_a_perfect_symptom_in_any_unit_recovers_the_truth(form):
    people, symptoms = history()
    symptoms[:, 0] = people * [1e-6, 1, 1e6]
    assert_allclose(ratio_correlation(people[:, :2], symptoms, people[:, 2].sum(), form).estimate, people[:, 2])


def test_regressions_with_gaps_and_too_little_to_go_on():
    people, symptoms = history()
    symptoms[0, 0, 0], symptoms[1, 1, 2] = 0, np.nan
    update = ratio_correlation(people[:, :2], symptoms, 1e6)
    assert (codes(update)["not-in-regression"], codes(update)["share-kept"]) == (("no. 1",), ("no. 2",))
    assert update.estimate.sum() == pytest.approx(1e6)
    with pytest.raises(InputError, match="combination of the others"):
        ratio_correlation(people[:, :2], symptoms[:, [0, 0]], 1e6)
    with pytest.raises(InputError, match="only 0 areas"):
        sample_regression(people[:, 1], np.full(40, np.nan), symptoms[..., 1:], 1e6)


def test_vital_rates_by_way_of_the_rates():
    people, symptoms = history()
    census, events, total = people[:, 1], symptoms[..., 1:], people[:, 2].sum()
    trend = (events[..., 1].sum(0) / total) / (events[..., 0].sum(0) / census.sum())
    rates = events[..., 0] / census[:, None] * trend
    update = vital_rates(census, events, total)
    assert_allclose(update.estimate, (events[..., 1] / rates).mean(1))
    assert scale_to_total(update, total).estimate.sum() == pytest.approx(total)
    events[0, 0, 1] = events[1, :, 0] = 0
    assert codes(vital_rates(census, events, total)) == {"event-unused": ("no. 1",), "no-estimate": ("no. 2",)}


def test_housing_units():
    census, units = np.array([1100.0, 50]), np.array([[400.0, 500], [0, 9]])
    update = housing_units(census, units, np.array([[100.0, 80], [0, 0]]), 0.9)
    assert_allclose(update.estimate, [500 * 2.5 * 0.9 + 80, np.nan])
    assert codes(update) == {"no-estimate": ("no. 2",)}
    with pytest.raises(InputError, match="group quarters"):
        housing_units(census, units, np.full((2, 2), 60.0))


def test_components():
    census, births, deaths = np.array([[1000.0, 10, 10], [150, 0, np.nan], [50, 2, 1]])
    update = components(census, births, deaths, np.array([-30.0, -20, 0]))
    assert_allclose(update.estimate, [1070, 0, np.nan])
    assert codes(update) == {"no-estimate": ("no. 3",), "negative-estimate": ("no. 2",)}
    assert "no-migration" in codes(components(census, births, deaths))
    enrolment = np.array([[200.0, 220], [0, 1], [1, 1]])
    assert_allclose(migration_from_enrolment(census, births, deaths, enrolment), [105, np.nan, np.nan])


def test_composite_shares_out_the_weight_of_a_missing_predictor():
    update = composite(np.array([[10.0, 20], [np.nan, 20], [np.nan, np.nan]]), np.array([3.0, 1]))
    assert_allclose(update.estimate, [12.5, 20, np.nan])
    assert codes(update) == {"predictor-missing": ("no. 2",), "no-estimate": ("no. 3",)}


def test_best_weights_match_a_grid_search():
    rng = np.random.default_rng(5)
    truth = rng.lognormal(8, 1, 60)
    predictors = truth[:, None] * rng.lognormal([0.05, 0.02, 0.5], [0.1, 0.05, 0.1], (60, 3))
    grid = np.array([(a, b, 200 - a - b) for a in range(201) for b in range(201 - a)]) / 200
    loss = (((grid @ predictors.T - truth) / predictors.mean(1)) ** 2).sum(1)
    assert_allclose(best_weights(predictors * 1e-9, truth * 1e-9), grid[loss.argmin()], atol=0.005)


def test_composite_with_survey_finds_the_optimal_weights():
    rng = np.random.default_rng(6)
    truth = rng.lognormal(8, 1, 4000)
    noisy = truth[:, None] * rng.normal(1, [0.05, 0.05, 0.1], (4000, 3))
    noisy[0, 0] = noisy[1, 1:] = np.nan
    update = composite_with_survey(noisy[:, 0], (0.05 * truth) ** 2, noisy[:, 1:])
    assert_allclose(update.weights[2:].mean(0), [4 / 9, 4 / 9, 1 / 9], atol=0.03)
    assert_allclose(update.weights[:2, 0], [0, 1])
    assert np.std(update.estimate / truth) == pytest.approx(0.05 * 2 / 3, rel=0.05)
