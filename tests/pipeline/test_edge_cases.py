"""Degenerate data and awkward combinations of choices."""

import numpy as np
import pytest

from sae_core import InputError, export_study, open_study, run_study
from sae_core.common.display import COUNT
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.census import scoring
from sae_core.evaluation.checks import run_checks
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.choices import Edit, VariancePolicy
from sae_core.preparing.roles import Exposure
from sae_core.reading.table import Table
from sae_core.saving.study_file import study_bytes
from sae_core.study.first_guesses import with_joined_table
from sae_core.study.procedure import Benchmark, Bootstrap, Control, Grouping
from tests.studies import codes, notice, simulated, specification, study_from

LOGS = FayHerriot(scale="log")


def skewed():
    """Incomes that differ a hundredfold, each with a CV of 10%."""
    return simulated(100).assign(y=lambda f: np.exp(f.z), v=lambda f: 0.01 * f.y**2)


def test_the_bootstrap_gives_each_area_an_error_at_its_own_level():
    table = run_study(study_from(skewed(), model=LOGS, bootstrap=Bootstrap(100))).estimates
    assert table.cv.between(0.07, 0.13).all()


def test_one_full_count_cannot_make_every_area_exact():
    frame = simulated(30).assign(y=lambda f: 50 + 0.1 * f.z)
    frame.loc[0, "v"] = 0
    result = run_study(study_from(frame, variances=VariancePolicy("full-count")))
    np.testing.assert_allclose(result.estimates.rmse[1:], run_study(study_from(frame[1:])).estimates.rmse)
    assert (result.estimates.estimate[0], notice(result, "full-counts-apart").areas) == (frame.y[0], ("a000",))


@pytest.mark.parametrize("scale", ["log", "logit", "arcsine"])
def test_nearly_linear_scales_tie_whatever_the_effective_size(scale):
    specifications = (specification("Plain", "x"), specification("Other", "x", model=FayHerriot(scale=scale)))
    frame = simulated(100, model_variance=25).assign(size=lambda f: 1.5 * 2_500 / f.v)
    comparison = compare(
        study_from(frame, roles={"kind": "percent", "effective_size": "size"}, specifications=specifications)
    )
    assert min(entry.score_gap for entry in comparison.entries) > -3


def test_a_value_set_aside_is_said_to_count_in_the_surveys_total():
    frame = simulated()
    frame.loc[0, "y"] = 9_999
    found = notice(
        run_study(study_from(frame, "x", edits=(Edit("y", "y", maximum=100),), benchmark=Benchmark())),
        "set-aside-in-totals",
    )
    assert (found.severity, found.areas) == ("warning", ("a000",))


def test_an_edit_that_cannot_be_tested_says_so():
    frame = simulated().assign(z=lambda f: f.z.mask(f.index == 4))
    assert notice(run_study(study_from(frame, "x", edits=(Edit("x", "z", maximum=9),))), "edit-untested").areas == (
        "a004",
    )


def test_a_bias_correction_beyond_the_limit_is_said():
    frame = skewed().assign(v=lambda f: 0.6 * f.y**2)
    plain, corrected = (
        run_study(study_from(frame, model=LOGS.change(back_transform=way), limit=0.5)) for way in ("plain", "corrected")
    )
    assert "beyond-limit" not in codes(plain)
    assert "bias correction" in notice(corrected, "beyond-limit").message


def test_an_estimate_at_the_edge_still_has_an_interval():
    benchmark = Benchmark("additive", None, (Control(given=(("All areas", 0.8),)),))
    table = run_study(study_from(skewed(), model=LOGS, benchmark=benchmark)).estimates
    assert (table.estimate == 0).any()
    assert ((table.lower <= table.estimate) & (table.estimate < table.upper)).all()


def test_added_areas_take_the_columns_that_both_files_have():
    frame = simulated()
    study = study_from(frame[["id", "y", "v", "region"]][:50], "x", grouping=Grouping(("region",)))
    study = with_joined_table(study, Table.from_frame("all.csv", frame[["id", "region", "x"]]))
    table = run_study(study.change(joins=(study.joins[0].change(keys=(("id", "id"),), add_areas=True),))).estimates
    assert (table.area.tolist(), table.group.tolist()) == (frame.id.tolist(), frame.region.tolist())
    assert table.estimate.notna().all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Area", "Survey alone"])
def test_a_specification_may_share_a_name_with_our_columns(name, tmp_path):
    study = study_from(simulated(), roles={"truth": "truth"}, specifications=(specification(name, "x"),))
    sheet = scoring.place_sheet(scoring.score(study, run_study(study)), COUNT).frame
    assert (sheet["Area"][0], sheet["Survey alone"][0]) == ("a000", simulated().y[0])
    assert export_study(study, tmp_path)


@pytest.mark.parametrize("value", [0.0, 50.0])
def test_equal_estimates_can_be_checked(value):
    study = study_from(simulated(20).assign(y=value), "x")
    assert run_checks(study, run_study(study))["curvature"].grade == "skipped"


def test_counts_with_no_events():
    with pytest.raises(InputError, match="no events"):
        run_study(study_from(simulated().assign(y=0), roles={"uncertainty": Exposure("n")}))


def test_numpy_numbers_are_saved():
    assert open_study(study_bytes(study_from(simulated(), limit=np.float64(1.5)))).study.limit == 1.5
