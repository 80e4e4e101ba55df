from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.census_update.base_units import Units, base_unit_update
from sae_core.models.census_update.share_regression import ratio_correlation, single_indicator_average


def miss(update, truth):
    return np.abs(update.estimate / truth - 1).mean()


def people(rng, areas=60):
    return rng.lognormal(9, 0.6, (areas, 1)) * rng.lognormal(0, 0.1, (areas, 3)).cumprod(axis=1)


def test_the_average_is_exact_when_every_register_tracks_the_count():
    rng = np.random.default_rng(0)
    counts = people(rng)
    symptoms = counts[:, None, :] * rng.uniform(0.1, 2, (3, 3))  # coverage changes, alike in all areas
    assert_allclose(single_indicator_average(counts[:, :2], symptoms, counts[:, 2].sum()).estimate, counts[:, 2])
    with pytest.raises(InputError):  # the multiple regression cannot tell such registers apart
        ratio_correlation(counts[:, :2], symptoms, counts[:, 2].sum())


@pytest.mark.parametrize(("later_noise", "average_wins"), [((0.01, 0.05), False), ((0.05, 0.01), True)])
def test_the_average_wins_only_when_the_better_register_changes(later_noise, average_wins):
    rng, misses = np.random.default_rng(1), []
    for _ in range(30):
        counts = people(rng)
        steps = rng.normal(size=(60, 2, 3)) * np.array([(0, 0), (0.01, 0.05), later_noise]).T
        inputs = counts[:, :2], counts[:, None, :] * np.exp(steps.cumsum(axis=2)), counts[:, 2].sum()
        misses.append([miss(method(*inputs), counts[:, 2]) for method in (single_indicator_average, ratio_correlation)])
    average, multiple = np.mean(misses, axis=0)
    assert 0.005 < average < 0.7 * multiple if average_wins else average > 1.5 * multiple


def blocks(rng, area_spread=0.0, survey_noise=0.0, sampled=0.2):
    """Three kinds of block, whose growth is no straight line in their register's. Five areas have no sample."""
    area = np.repeat(np.arange(30), 20)
    kind = np.concatenate([rng.choice(3, 20, p=mix) for mix in rng.dirichlet(np.ones(3), 30)])
    census = rng.uniform(50, 500, 600)
    now = census * np.array([1.3, 0.8, 1.6])[kind] * rng.lognormal(0, area_spread, 30)[area]
    symptoms = np.column_stack([census, census * (np.array([0.7, 1.0, 1.5])[kind] + rng.uniform(0, 0.03, 600))])
    survey = np.where((rng.random(600) < sampled) & (area >= 5), now * rng.normal(1, survey_noise, 600), np.nan)
    return np.bincount(area, census), Units(area, census, survey, symptoms[:, None]), np.bincount(area, now)


@pytest.mark.parametrize("classes", [None, 3, 6])
def test_base_units_are_exact_when_each_class_grows_alike(classes):
    census, units, truth = blocks(np.random.default_rng(2))
    update = base_unit_update(census, units, classes=classes)
    assert_allclose(update.estimate, truth)
    assert len(update.growth) == (classes or 3)
    assert miss(base_unit_update(census, units, classes=2), truth) > 0.01


def test_a_larger_sample_removes_survey_error_but_not_an_areas_own_growth():
    def mean_miss(**settings):
        drawn = [blocks(np.random.default_rng(seed), **settings) for seed in range(10)]
        return np.mean([miss(base_unit_update(census, units, classes=3), truth) for census, units, truth in drawn])

    assert mean_miss(survey_noise=0.1, sampled=1) < 0.5 * mean_miss(survey_noise=0.1, sampled=0.1)
    assert mean_miss(area_spread=0.05, sampled=1) == pytest.approx(0.05 * np.sqrt(2 / np.pi), rel=0.2)


def test_one_class_is_the_weighted_ratio_and_row_order_plays_no_part():
    rng = np.random.default_rng(3)
    census, units, _ = blocks(rng, 0.05, 0.1)
    units, seen = replace(units, weight=rng.uniform(1, 9, 600)), np.isfinite(units.survey)
    ratio = units.weight[seen] @ units.survey[seen] / (units.weight[seen] @ units.census[seen])
    assert_allclose(base_unit_update(census, units, classes=1).estimate, census * ratio)
    order = rng.permutation(600)
    shuffled = Units(*(values[order] for values in vars(units).values()))
    assert_allclose(base_unit_update(census, shuffled, 1e6).estimate, base_unit_update(census, units, 1e6).estimate)


def test_gaps_in_the_base_units_are_told_and_bad_counts_refused():
    census, units, _ = blocks(np.random.default_rng(4))
    units.symptoms[0], units.census[20:40] = np.nan, 0
    told = {each.code: each.areas for each in base_unit_update(census, units).notices}
    assert (told["unit-unclassed"], told["no-units"], told["unit-was-empty"]) == (("no. 1",), ("no. 2",), ("no. 2",))
    with pytest.raises(InputError, match="Fewer than two"):
        base_unit_update(census, replace(units, survey=np.full(600, np.nan)))
    units.census[45] = -1
    with pytest.raises(InputError, match="negative or missing") as refused:
        base_unit_update(census, units)
    assert tuple(refused.value.areas) == ("no. 3",)
