import json
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.survey_records.direct import SurveyDesign, direct_estimates

DESIGNS = {
    "strat": {"strata": "stratum", "stratum_size": "fpc"},
    "strat_no_fpc": {"strata": "stratum"},
    "clus2": {"clusters": "district", "stratum_size": "fpc1", "cluster_size": "fpc2"},
    "clus2_no_fpc": {"clusters": "district"},
}
Y, AREA, NAMES = np.array([1.0, 4, 2, 8, 5, 7]), np.array([0, 0, 0, 1, 1, 1]), ["Ash", "Birch"]


def codes(result):
    return {notice.code: notice.areas for notice in result.notices}


@pytest.mark.parametrize("name", DESIGNS)
def test_matches_the_survey_package(reference, name):
    folder = reference / "survey_api"
    records = pd.read_csv(folder / f"input_{name.split('_')[0]}.csv").sample(frac=1, random_state=1)
    records["stratum"] = pd.factorize(records.school_type)[0]
    expected, summary = pd.read_csv(folder / f"expected_{name}.csv"), json.loads((folder / "expected.json").read_text())
    design = SurveyDesign(records.weight.to_numpy(), **{k: records[v].to_numpy() for k, v in DESIGNS[name].items()})
    area = pd.Index(expected.area).get_indexer(records.area)
    score, award = (direct_estimates(records[y], area, list(expected.area), design) for y in ("api00", "award"))
    found = [score.records, score.clusters, score.sum_weights, score.mean, score.mean_se, score.total, score.total_se]
    assert_allclose(np.column_stack([*found, award.mean, award.mean_se]), expected.iloc[:, 1:], rtol=1e-9, atol=1e-12)
    assert np.sum(score.mean_se == 0) == summary[name]["areas_with_zero_se"]
    assert list(score.needs_smoothing) == list(expected.n_psu == 1)
    whole = direct_estimates(records.api00, area * 0, ["All"], design)
    figures = [summary[name][key] for key in ("overall_mean", "overall_se", "design_df")]
    assert_allclose([whole.mean[0], whole.mean_se[0], whole.degrees_of_freedom], figures, rtol=1e-9)


def test_variance_of_totals_is_unbiased_over_all_stratified_two_stage_samples():
    rng = np.random.default_rng(2)
    y, area = rng.normal(5, 2, (2, 3, 3)), rng.integers(2, size=(2, 3, 3))
    two = list(combinations(range(3), 2))
    drawn = [[(0, c, u) for c, us in zip(cs, uss, strict=True) for u in us] for cs in two for uss in product(two, two)]
    totals, variances = [], []
    for first, last in product(drawn, two):
        stratum, cluster, unit = at = tuple(np.array(first + [(1, 0, u) for u in last]).T)
        weights, sizes = np.where(stratum, 1.5, 2.25), np.where(stratum, 1, 3)
        design = SurveyDesign(weights, stratum, cluster, sizes, np.full(len(unit), 3))
        result = direct_estimates(y[at], area[at], NAMES, design)
        totals.append(np.nan_to_num(result.total))
        variances.append(np.nan_to_num(result.total_variance))
    assert_allclose(np.mean(variances, axis=0), np.var(totals, axis=0))


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_a_simple_random_sample_in_any_unit(unit):
    result = direct_estimates(Y * unit, AREA * 0, ["All"], SurveyDesign(np.full(6, 10.0), stratum_size=np.full(6, 60)))
    assert_allclose(result.mean_variance, 0.9 * Y.var(ddof=1) / 6 * unit**2)
    assert_allclose([result.effective_size[0], result.kish_size[0]], [5 / 0.9, 6])


def test_missing_values_stay_in_the_design():
    design = SurveyDesign(Y + 1)
    gap = direct_estimates(np.append(np.nan, Y[1:]), AREA, [*NAMES, "Cedar"], design)
    moved = direct_estimates(Y, np.append(2, AREA[1:]), [*NAMES, "Cedar"], design)
    assert_allclose(gap.mean_variance, [*moved.mean_variance[:2], np.nan])
    assert codes(gap) == {"records-dropped": ("Ash",), "no-sample": ("Cedar",)}


def test_zero_variance_is_doubted_unless_everyone_was_counted():
    y = np.append([0.1] * 3, Y[3:])
    result = direct_estimates(y, AREA, NAMES, SurveyDesign(Y / 7))
    assert codes(result) == {"zero-variance": ("Ash",)}
    assert np.isnan(result.effective_size[0])
    census = direct_estimates(y, AREA, NAMES, SurveyDesign(np.ones(6), stratum_size=np.full(6, 6)))
    assert not census.needs_smoothing.any()


def test_a_stratum_with_one_cluster_is_centred_on_zero():
    result = direct_estimates(Y, AREA, NAMES, SurveyDesign(np.ones(6), AREA, np.array([0, 0, 0, 0, 1, 2])))
    assert_allclose(result.total_variance, [7**2, 3 * Y[3:].var(ddof=1)])
    assert codes(result) == {"lone-cluster": ("Ash",), "one-cluster": ("Ash",)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights": Y - 2}, "negative or missing.*Ash"),
        ({"weights": Y[1:]}, "each of 6 records"),
        ({"strata": -AREA}, "no stratum.*Birch"),
        ({"stratum_size": np.full(6, 0.1)}, "not fractions"),
        ({"stratum_size": Y + 10}, "varies within a stratum"),
        ({"cluster_size": Y}, "need the clusters"),
    ],
)
def test_bad_designs(options, words):
    with pytest.raises(InputError, match=words):
        direct_estimates(Y, AREA, NAMES, SurveyDesign(**{"weights": np.ones(6), **options}))
