import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.census_update.accuracy import percent_misallocated, summarise_ard
from sae_core.models.census_update.spree import spree
from sae_core.models.census_update.tables import CASES, Labels, TwoWayTables, small_constant
from sae_core.models.census_update.update import per_capita

LABELS = Labels(["Ash", "Birch", "Cedar", "Elm"], ["working", "idle"], ["young", "middle", "old"])
OLD, NEW = np.random.default_rng(0).lognormal(4, 0.7, (2, 4, 2, 3))
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.letter)


def table(frame, keys, column="count"):
    return frame.sort_values(keys)[column].to_numpy(float).reshape([frame[key].nunique() for key in keys])


def run(case, old, category_group, area_group, **options):
    census = {"full": old, "area_group": old.sum(1), "two_way": TwoWayTables.of(old)}[case.association]
    local = {"none": {}, "area": {"area": area_group.sum(1)}, "area_group": {"area_group": area_group}}
    return spree(census, category_group, **local[case.allocation], **options)


def effect(cells, axes):
    logs = np.log(cells)
    for k, axis in enumerate("hig"):
        logs = logs - logs.mean(k, keepdims=True) if axis in axes else logs.mean(k, keepdims=True)
    return logs


@each_case
@pytest.mark.parametrize("name", ["spree_api", "spree_api_zeros"])
def test_matches_loglin(reference, name, case):
    def read(file, keys, column="count"):
        return table(pd.read_csv(reference / name / f"{file}.csv"), keys, column)

    keys = ["area", "category", "group"]
    fit = run(case, read("input", keys), read("margin_category_group", keys[1:]), read("margin_area_group", keys[::2]))
    column = "case_two_way_hg" if case.letter == "g+" else f"case_{case.letter}"
    assert fit.case == case
    assert_allclose(fit.cells, read("expected_cells", keys, column), rtol=1e-8)
    assert_allclose(fit.area_category, read("expected_area_category", keys[:2], column), rtol=1e-8)


@pytest.mark.parametrize(
    ("file", "groups", "errors"),
    [("states_age_sex", [], [14.22, 6.58, 3.87]), ("connecticut_race_age_sex", ["race"], [23.56, 5.88, 4.96])],
)
def test_errors_against_the_2010_census(shared, file, groups, errors):
    frame = pd.read_csv(shared / f"data/spree_counts/{file}.csv")
    old, new = (table(frame, ["fips", "sex", "age", *groups], f"count_{year}") for year in (2000, 2010))
    old, new = old.reshape(len(old), 2, -1), new.reshape(len(new), 2, -1)
    estimates = [old, spree(old, new.sum(0)).cells, spree(old, new.sum(0), new.sum((1, 2))).cells]
    assert [round(percent_misallocated(estimate, new), 2) for estimate in estimates] == errors


def test_effects_are_those_of_table_1():
    rows = ["cnnccnc", "nnnccnc", "nnncnnc", "cnnzcnz", "nnnzcnz", "nnnznnz"]
    assert ["".join(source[0] for source in case.effects.values()) for case in CASES[:6]] == rows


@each_case
def test_the_fitted_table_has_the_effects_claimed(case):
    fit = run(case, OLD, NEW.sum(0), NEW.sum(1))
    for axes, source in case.effects.items():
        assert np.allclose(effect(fit.cells, axes), 0) == (source == "zero")
        if source != "zero":
            assert np.allclose(effect(fit.cells, axes), effect(fit.start, axes)) == (source == "census")


@each_case
def test_units_and_area_order_do_not_matter(case):
    fit = run(case, OLD, NEW.sum(0), NEW.sum(1))
    other = run(case, OLD[::-1] * 1e9, NEW.sum(0) * 1e-9, NEW.sum(1)[::-1] * 1e-9)
    assert_allclose(other.cells[::-1] * 1e9, fit.cells, rtol=1e-9)


@pytest.mark.parametrize("case", CASES[1:3], ids=["b", "c"])
def test_margins_that_disagree_are_refused_or_rescaled(case):
    drift = np.array([1.1, 1, 1.2]) if case.letter == "c" else 1.1
    with pytest.raises(InputError, match="Rescale") as caught:
        run(case, OLD, NEW.sum(0), NEW.sum(1) * drift)
    assert caught.value.code == "margins-disagree"
    plain = run(case, OLD, NEW.sum(0), NEW.sum(1), rescale="area")
    assert not plain.notices
    for which, factor in (("area", 1), ("category_group", drift)):
        fit = run(case, OLD, NEW.sum(0), NEW.sum(1) * drift, rescale=which)
        assert_allclose(fit.cells, plain.cells * factor)
        assert [notice.code for notice in fit.notices] == ["margin-rescaled"]


def test_a_group_that_disagrees_is_named_though_the_grand_totals_agree():
    with pytest.raises(InputError, match=r"working / young.*Ash / young"):
        spree(OLD, NEW.sum(0), area_group=NEW.sum(1) + np.array([1, -1, 0]), labels=LABELS)


def test_rounded_two_way_tables_can_be_reconciled():
    rounded = TwoWayTables(OLD.sum(2).round(), OLD.sum(1).round(), OLD.sum(0).round())
    with pytest.raises(InputError, match="census area by"):
        spree(rounded, NEW.sum(0))
    exact = spree(TwoWayTables.of(OLD), NEW.sum(0))
    assert_allclose(spree(rounded, NEW.sum(0), rescale="area").cells, exact.cells, rtol=0.02)


def test_a_new_town_needs_a_constant():
    old = OLD * np.array([1, 0, 1, 1])[:, None, None]
    with pytest.raises(InputError, match=r"Birch.*small constant"):
        spree(old, NEW.sum(0), NEW.sum((1, 2)), labels=LABELS)
    fit = spree(old, NEW.sum(0), NEW.sum((1, 2)), labels=LABELS, constant=small_constant(old))
    assert_allclose(fit.cells.sum((1, 2)), NEW.sum((1, 2)))
    assert [(notice.code, notice.areas) for notice in fit.notices] == [("constant-added", ("Birch",))]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"census": OLD[:, :, :2]}, "tables-mismatch"),
        ({"census": -OLD}, "bad-counts"),
        ({"area": np.ones(3)}, "tables-mismatch"),
        ({"area": np.ones(4), "area_group": NEW.sum(1)}, "area-totals-disagree"),
        ({"category_group": NEW.sum(0) * np.nan}, "margin-unreachable"),
        ({"constant": -1}, "bad-constant"),
    ],
)
def test_bad_input(change, code):
    with pytest.raises(InputError) as caught:
        spree(**{"census": OLD, "category_group": NEW.sum(0), **change})
    assert caught.value.code == code


def test_per_capita():
    update = per_capita(np.array([[10.0, 20], [5, 5]]), np.array([5.0, 0]), ["Ash", "Birch"])
    assert_allclose(update.estimate, [[2, 4], [np.nan, np.nan]])
    assert update.notices[0].areas == ("Birch",)


def test_ard_scores_all_estimators_on_the_same_areas():
    truth = np.array([100.0, 200, 50, 0, 10])
    estimates = {"a": np.array([110.0, 160, 80, 3, 99]), "b": np.array([100.0, 200, 50, 1, np.nan])}
    first, second = summarise_ard(estimates, truth, year="1970")
    assert (first.median, first.mean, first.areas, first.left_out) == pytest.approx((20, 30, 3, 2))
    assert (second.estimator, second.year, second.mean) == ("b", "1970", 0)
    rows = summarise_ard({"a": OLD.sum(2) * [1.1, 0.8]}, OLD.sum(2), LABELS.categories)
    assert {row.category: row.median for row in rows} == pytest.approx({"working": 10, "idle": 20})
