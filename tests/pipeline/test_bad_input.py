"""Each kind of bad input is named with its column and areas, and has a way forward."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sae_core import InputError, run_study
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.choices import Correction, Smoothing, VariancePolicy, positive_only
from sae_core.preparing.derived import Combined
from sae_core.preparing.design import Term
from sae_core.preparing.roles import StandardError
from sae_core.reading.table import Table
from sae_core.study.first_guesses import with_joined_table
from sae_core.study.procedure import Grouping
from tests.studies import codes, notice, simulated, study_from


def spoiled(column, value, rows=(3, 7)):
    frame = simulated().astype({column: object})
    frame.loc[list(rows), column] = value
    return frame


def refusal(study):
    with pytest.raises(InputError) as raised:
        run_study(study)
    return raised.value.code, raised.value.column, raised.value.areas


@pytest.mark.parametrize(
    ("column", "value", "code"),
    [
        ("v", -1.0, "bad-variance"),
        ("v", None, "bad-variance"),
        ("v", 0.0, "zero-variance"),
        ("y", "4O.5", "unreadable"),
        ("x", "inf", "unreadable"),
    ],
)
def test_a_bad_cell_is_named(column, value, code):
    assert refusal(study_from(spoiled(column, value), "x")) == (code, column, ("a003", "a007"))


def test_a_negative_standard_error_is_not_squared_away():
    assert refusal(study_from(spoiled("v", -1.0), roles={"uncertainty": StandardError("v")}))[0] == "bad-variance"


def test_the_user_says_what_zero_means():
    frame = spoiled("v", 0.0)
    full = run_study(study_from(frame, "x", variances=VariancePolicy("full-count"))).estimates.iloc[3]
    assert (full.estimate, full.lower, full.rmse) == (frame.y[3], frame.y[3], 0)
    doubted = run_study(study_from(frame, "x", variances=VariancePolicy("untrusted")))
    np.testing.assert_allclose(
        doubted.estimates.estimate, run_study(study_from(spoiled("y", None), "x")).estimates.estimate
    )
    assert notice(doubted, "variance-set-aside").areas == ("a003", "a007")


def test_tiny_variances_are_valid():
    frame = spoiled("v", 1e-18)
    result = run_study(study_from(frame, "x"))
    assert result.estimates.estimate[3] == pytest.approx(frame.y[3], rel=1e-12)
    assert [(each.code, each.areas) for each in result.notices] == [("tiny-variance", ("a003", "a007"))]
    doubted = run_study(study_from(frame, "x", variances=VariancePolicy(zero="untrusted")))
    assert notice(doubted, "variance-set-aside").areas == ("a003", "a007")


def test_a_correction_replaces_a_mistyped_cell():
    fixes = (Correction("y", "a003", simulated().y[3]), Correction("y", "a007", simulated().y[7]))
    result = run_study(study_from(spoiled("y", "oops"), "x", corrections=fixes))
    np.testing.assert_array_equal(result.estimates.estimate, run_study(study_from(simulated(), "x")).estimates.estimate)
    assert result.estimates.note[3] == "y corrected"


@pytest.mark.parametrize("column", ["y", "n"])
def test_values_with_no_logarithm(column):
    study = study_from(spoiled(column, 0.0), Term("n", log=True), model=FayHerriot(scale="log"))
    assert refusal(study) == ("nonpositive", column, ("a003", "a007"))
    assert run_study(study.change(edits=(positive_only(column),))).estimates.estimate.notna().all()


def test_repeated_and_blank_ids():
    study = study_from(spoiled("id", "a000"), "x")
    assert refusal(study) == ("repeated-id", "id", ("a000",))
    combined = study.change(derived=(Combined("both", ("id", "n")),)).put("roles.id", "both")
    assert run_study(combined).estimates.area.is_unique
    assert refusal(study_from(spoiled("id", ""), "x"))[0] == "blank-id"


@pytest.mark.parametrize(
    ("change", "roles", "code"),
    [
        (lambda f: f.assign(y=1000 * f.y, v=1000 * f.v**0.5), {}, "looks-like-se"),
        (lambda f: f.assign(y=f.y / 100, v=f.v**0.5 / 100), {}, "looks-like-se"),
        (lambda f: f.assign(v=f.v**0.5 / 100), {"uncertainty": StandardError("v")}, "percent-or-proportion"),
        (lambda f: f.assign(y=f.y / 100, v=f.v**0.5), {"uncertainty": StandardError("v")}, "percent-or-proportion"),
    ],
)
def test_mistaken_units_are_pointed_out(change, roles, code):
    assert notice(run_study(study_from(change(simulated()), "x", roles=roles)), code).column == "v"


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_right_units_raise_no_doubt(unit):
    assert not run_study(study_from(simulated().assign(y=lambda f: unit * f.y, v=lambda f: unit**2 * f.v), "x")).notices


def test_percentages_declared_as_proportions_are_refused():
    assert refusal(study_from(simulated(), roles={"kind": "proportion"}))[0] == "outside-range"


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda f: 7.0, "“w” is the same in every area"),
        (lambda f: 2 * f.x - 5 * f.z + 1, "“w” follows exactly from “x”, “z”"),
        (
            lambda f: f.region.map({"north": "top", "south": "low", "east": "low", "west": "low"}),
            "“w = top” follows exactly from “region = north”",
        ),
    ],
)
def test_redundant_covariates_are_named_and_change_nothing(extra, words):
    frame = simulated().assign(w=extra)
    result = run_study(study_from(frame, "x", "z", "region", "w"))
    assert words in notice(result, "redundant").message
    np.testing.assert_allclose(
        result.estimates.estimate, run_study(study_from(frame, "x", "z", "region")).estimates.estimate
    )


def test_a_group_with_a_single_county_still_gets_a_fit():
    frame = simulated().assign(county_value=lambda f: f.z.where(f.region != "north", 1.5))
    frame.loc[0, "y"] = np.nan
    result = run_study(study_from(frame, "county_value", grouping=Grouping(("region",))))
    assert result.modelled.covered.all()
    assert "in north" in notice(result, "redundant").message


def test_a_category_seen_only_in_unsampled_areas():
    frame = spoiled("y", None)
    frame.loc[3, "region"] = "abroad"
    result = run_study(study_from(frame, "region"))
    assert notice(result, "unseen-category").areas == ("a003",)
    assert result.estimates.estimate.isna().tolist() == [row == 3 for row in range(60)]


def test_codes_with_leading_zeros_are_not_quietly_numbers():
    frame = simulated().assign(code=np.resize(["01", "02", "10"], 60))
    assert notice(run_study(study_from(frame, "code")), "looks-like-code").column == "code"
    assert not run_study(study_from(frame, Term("code", categorical=True))).notices


@pytest.mark.parametrize("spelling", ["North", "north.", "ｎｏｒｔｈ"])
def test_a_category_spelled_another_way_gives_the_clean_result(spelling):
    for terms, choices in ((("region",), {}), (("x",), {"grouping": Grouping(("region",))})):
        clean, result = (
            run_study(study_from(frame, *terms, **choices)) for frame in (simulated(), spoiled("region", spelling, [4]))
        )
        np.testing.assert_array_equal(result.estimates.estimate, clean.estimates.estimate)
        assert notice(result, "respelled").areas == ("a004",)


def test_a_mistyped_category_is_pointed_out():
    assert notice(run_study(study_from(spoiled("region", "nroth", [4]), "region")), "lone-category").areas == ("a004",)


def test_an_empty_covariate_is_named():
    with pytest.raises(InputError, match="“x” has no usable value"):
        run_study(study_from(simulated().assign(x=np.nan), "x"))


def test_more_coefficients_than_areas():
    with pytest.raises(InputError, match="more usable areas than its 4 coefficients, and has 3"):
        run_study(study_from(simulated(3), "x", "z", "n"))


def test_smoothing_by_regression_matches_statsmodels():
    frame = simulated().assign(v=lambda f: f.v * np.exp(0.5 * f.z))
    frame.loc[3, "v"] = 0
    known, design = frame.v > 0, sm.add_constant(np.log(frame.n))
    ols = sm.OLS(np.log(frame.v[known]), design[known]).fit()
    expected = np.exp(ols.predict(design)) * np.exp(ols.resid).mean()
    for everywhere in (True, False):
        policy = VariancePolicy("untrusted", smoothing=Smoothing("regression", everywhere))
        used = study_from(frame, roles={"sample_size": "n"}, variances=policy).areas.variance
        np.testing.assert_allclose(used, expected if everywhere else frame.v.where(known, expected))


@pytest.mark.parametrize(
    ("method", "kind", "law", "tolerance"),
    [
        ("cv", "amount", lambda f: 0.09 * f.y**2 / f.n, 1e-9),
        ("design-effect", "amount", lambda f: 7 / f.n, 1e-9),
    ],
)
def test_smoothing_recovers_its_own_law(method, kind, law, tolerance):
    frame = simulated().assign(v=law)
    policy = VariancePolicy(smoothing=Smoothing(method))
    study = study_from(
        frame.assign(v=frame.v.mask(frame.index < 5)), roles={"sample_size": "n", "kind": kind}, variances=policy
    )
    np.testing.assert_allclose(study.areas.variance, frame.v, rtol=tolerance)


def test_a_rates_design_effect_is_recovered_and_put_at_the_pooled_rate():
    frame = simulated().assign(v=lambda f: 2 * f.y * (100 - f.y) / f.n)
    roles, policy = {"sample_size": "n", "kind": "percent"}, VariancePolicy(smoothing=Smoothing("design-effect"))
    used = study_from(frame.assign(v=frame.v.mask(frame.index < 5)), roles=roles, variances=policy).areas.variance
    pooled = np.average(frame.y, weights=frame.n)
    np.testing.assert_allclose(used, frame.v.mask(frame.index < 5, 2 * pooled * (100 - pooled) / frame.n))


def test_two_files_give_the_result_of_one():
    frame = simulated()
    covariates = Table.from_frame("covariates.csv", frame[["id", "x"]][::-1])
    study = with_joined_table(study_from(frame[["id", "y", "v"]][:55], "x"), covariates)
    assert len(notice(run_study(study), "unused-rows").areas) == 5
    whole = (
        run_study(study.change(joins=(study.joins[0].change(add_areas=True),))).estimates.set_index("area").sort_index()
    )
    expected = run_study(study_from(frame.assign(y=frame.y[:55]), "x")).estimates.set_index("area")
    pd.testing.assert_frame_equal(whole, expected)


def test_county_covariates_join_onto_places_by_near_match():
    regions = Table.from_frame(
        "regions.csv", pd.DataFrame({"region": ["NORTH", "south", "east", "west"], "level": [1, 2, 3, 5]})
    )
    study = with_joined_table(study_from(simulated(), "level"), regions)
    assert {"unmatched", "near-matches"} <= codes(run_study(study))
    accepted = study.change(joins=(study.joins[0].change(near=True),))
    assert accepted.areas.values("level")[:5].tolist() == [1, 2, 3, 5, 1]
    assert len(run_study(accepted)) == 60


def test_a_total_row_is_pointed_out_and_can_be_left_out():
    study = study_from(spoiled("id", "Total", [59]), "x")
    assert notice(run_study(study), "total-rows").areas == ("Total",)
    np.testing.assert_allclose(
        run_study(study.change(excluded=("Total",))).estimates.estimate,
        run_study(study_from(simulated()[:59], "x")).estimates.estimate,
    )
