"""Regions, neighbours and curves, from the flags to the exports."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core import InputError, export_study, make_study, open_study, run_study
from sae_core.cli import main
from sae_core.common.display import Format
from sae_core.common.progress import listening
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.checks import run_checks, what_to_do
from sae_core.evaluation.story import story_paragraph, story_steps
from sae_core.explaining.procedure import methods
from sae_core.explaining.registry import explain_whole
from sae_core.families.base import Parts
from sae_core.models.mixed.fit import fit_mixed
from sae_core.preparing.design import Term
from sae_core.study.specifications import BEST, Block, Specification
from tests.studies import gridded_country

ROLES = {"id": "id", "estimate": "y", "se": "se", "covariates": ["x", "z"]}
FRAME, PAIRS = gridded_country()
EVERY = {"region": "state", "neighbours": PAIRS, "curves": "x"}


def codes(result):
    return {notice.code: notice for notice in result.notices}


@pytest.mark.slow
def test_the_command_gives_the_cores_numbers_and_saves_them(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("areas.csv", index=False)
    PAIRS.to_csv("pairs.csv", index=False)
    flags = "--id id --estimate y --se se --covariates z --curves x --region state --neighbours pairs.csv --save s.zip"
    main(["estimate", "areas.csv", *flags.split()])
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    design, pairs = np.c_[np.ones(len(FRAME)), FRAME.z, FRAME.x], PAIRS.map(lambda area: int(area[1:]))
    fit = fit_mixed(FRAME.y, FRAME.se**2, design, FRAME.state, pairs, [2])
    assert_allclose(table[["estimate", "rmse"]].T, [fit.estimate, fit.mse**0.5], rtol=1e-6)
    assert_allclose(table.upper - table.estimate, 1.959964 * fit.interval_variance**0.5, rtol=1e-6)
    assert_allclose(run_study(open_study("s.zip").study).estimates["estimate"], table.estimate)


def test_the_spatial_model_takes_the_list_and_gets_adjusted_intervals():
    study = make_study(FRAME, **ROLES, method="spatial", neighbours=PAIRS)
    new, old = (run_study(study.change(intervals=kind)).estimates for kind in ("adjusted", "classic"))
    assert_allclose(new[["estimate", "rmse"]], old[["estimate", "rmse"]])
    assert_allclose(old.upper - old.estimate, 1.959964 * old.rmse, rtol=1e-6)
    assert (new.upper > old.upper)[FRAME.y.isna()].all()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"region": "state", "method": "hb"}, "`region` needs another `method`, such as: reml"),
        ({"curves": "state"}, "“state” is not one"),
        ({"neighbours": True}, "which areas are neighbours"),
        ({"neighbours": PAIRS[["a"]]}, "needs two columns"),
        ({"neighbours": 3}, "a DataFrame or a path of pairs"),
        ({"region": "county"}, "county"),
    ],
)
def test_refusals(flags, words):
    with pytest.raises(InputError, match=words):
        run_study(make_study(FRAME, **ROLES, **flags))


def test_what_is_changed_or_left_out_is_said():
    frame = FRAME.assign(state=FRAME.state.mask(FRAME.index == 70), half=FRAME.index < 48)
    result = run_study(make_study(frame, **ROLES, region="state", method="moments", bootstrap=50, group="half"))
    found = codes(result)
    assert found["blank-region"].areas == ("a70",)
    assert {"fitted-by-reml", "no-bootstrap"} <= set(found)
    assert set(found["no-regions"].areas) == set(frame.id[:48])
    assert "by REML, with an effect for each “state”" in " ".join(methods(result.study, result))
    stale = result.study.with_specification(Specification("z", (Term("z"),), parts=Parts(curves=("x",))))
    assert codes(run_study(stale, "z"))["no-curve"].column == "x"


def test_a_pair_taken_for_column_names_is_said():
    headless = PAIRS[1:].set_axis(list(PAIRS.iloc[0]), axis=1)
    assert "pair-as-names" in codes(run_study(make_study(FRAME, **ROLES, neighbours=headless)))


def test_best_available_gives_each_regression_the_parts():
    study = make_study(FRAME.assign(w=FRAME.x.mask(FRAME.index < 9)), **ROLES | {"covariates": "z"})
    recipe = study.recipe.change(first=Block("More", (Term("w"),)), parts=Parts("state", curves=("w",)))
    result = run_study(study.with_recipe(recipe), BEST)
    assert [fit.parts for fit in result.fits.values()] == [Parts("state"), recipe.parts]
    assert result.estimates.specification.tolist() == ["Base"] * 9 + ["Base + More"] * (len(FRAME) - 9)


def test_compare_prefers_the_parts_only_where_they_are_true():
    for strength, expected in ((1, "Base"), (0, "Plain")):
        study = make_study(gridded_country(strength=strength)[0], **ROLES, **EVERY)
        both = compare(study.with_specification(Specification("Plain", study.specifications[0].terms)))
        assert max(both.entries, key=lambda entry: entry.score_gap - 3 * (entry.name == "Base")).name == expected
        assert [np.isnan(entry.aic) for entry in both.entries] == [True, False]


def test_checks_point_to_the_switches_which_then_satisfy_them():
    full = make_study(FRAME, **ROLES, **EVERY)
    plain = full.with_recipe(full.recipe.change(parts=Parts()))
    before, after = (run_checks(study, run_study(study)) for study in (plain, full))
    assert "Add regions by state" in what_to_do(plain, before["groups"])
    assert "Add neighbours" in what_to_do(plain, before["neighbours"])
    assert [after[key].grade for key in ("groups", "neighbours", "curvature", "shape")] == ["pass"] * 4


def test_each_part_has_its_step_in_the_story():
    result = run_study(make_study(FRAME, **ROLES, **EVERY, scale="log"))
    fit = result.fits["Base"].fitted[0][1].detail.result
    steps = {step.label: step.value for step in story_steps(result, 1)}
    parts = ["Regression, straight lines", "With the curves", "With its region", "With its neighbours"]
    assert list(steps) == ["Survey alone", *parts, "Final: with its own figure"]
    effects = fit.curves[0].bend[1], fit.region_effect[1], fit.neighbour_effect[1]
    assert_allclose(np.diff(np.log([steps[part] for part in parts])), effects, atol=1e-12)
    assert "across its region (S0)" in story_paragraph(result, 1, Format(2))
    assert story_steps(result, 0)[-1].label == "Final: with its neighbours"  # it has no direct estimate


def test_the_bias_correction_uses_what_is_unknown_after_borrowing():
    plain, corrected = (
        run_study(make_study(FRAME, **ROLES, region="state", scale="log", back_transform=way))
        for way in ("plain", "corrected")
    )
    variance = 2 * np.log(corrected.estimates.estimate / plain.estimates.estimate)
    assert (variance < plain.modelled.mse).all()
    assert np.median(variance / plain.modelled.mse) > 0.9


@pytest.mark.slow
def test_details_and_exports_show_the_split_and_the_curve(tmp_path):
    study, heard = make_study(FRAME.assign(y=FRAME.y + 1), **ROLES, **EVERY), []
    with listening(lambda share, _: heard.append(share)):
        result = run_study(study)
    assert len(heard) > 3
    assert heard == sorted(heard)
    _, model, pictures = explain_whole(study, result)
    assert model.sheets[0].frame["Variance"].sum() == pytest.approx(result.estimates.model_variance[0])
    assert [picture.name for picture in pictures.pictures] == ["Unexplained variance", "Curve in x"]
    report = next(path for path in export_study(study, tmp_path) if path.suffix == ".html").read_text()
    assert "Where the unexplained variance lies" in report
    assert "Opsomer" in report


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{"region": "state"}, {"curves": "x"}, {**EVERY, "group": "state"}])
def test_details_survive_variances_of_zero_and_parts_left_out(flags):
    study = make_study(FRAME.assign(se=100.0), **ROLES, **flags)
    result = run_study(study)
    assert "zero-model-variance" in codes(result)
    model = explain_whole(study, result)[1]
    assert model.finding.startswith("These parts")
    assert len(model.sheets[-1].shown()) == np.isfinite(result.estimates.regression).sum()


def test_a_file_of_numbered_pairs_needs_no_row_of_names(tmp_path):
    number = dict(zip(FRAME.id, range(1, len(FRAME) + 1), strict=True))
    PAIRS.map(number.get).to_csv(path := tmp_path / "pairs.csv", header=False, index=False)
    study = make_study(FRAME.assign(id=FRAME.id.map(number)), **ROLES, neighbours=path)
    named = make_study(FRAME, **ROLES, neighbours=PAIRS)
    assert study.areas.geography.neighbours.pairs.tolist() == named.areas.geography.neighbours.pairs.tolist()


def test_pairs_of_other_ids_are_not_blamed_on_the_covariates():
    with pytest.raises(InputError, match=r"^No id in neighbours.*area ids\.$"):
        run_study(make_study(FRAME, **ROLES, neighbours=PAIRS + "?"))


def test_islands_are_not_said_to_share_with_neighbours():
    twins = FRAME.assign(y=FRAME.y + 8 * FRAME.index.isin([1, 2]))
    study = make_study(twins, **ROLES, neighbours=pd.DataFrame({"a": [FRAME.id[1]], "b": [FRAME.id[2]]}))
    result = run_study(study)
    split = explain_whole(study, result)[1].sheets[0].frame.set_index("Part")
    assert result.fits["Base"].fitted[0][1].detail.result.neighbour_variance > 0.5 * result.table.model_variance[0]
    assert split.Share["Neighbours"] < 0.25
    assert split.Share.sum() == pytest.approx(1)
    assert "It has no neighbour to borrow from." in story_paragraph(result, 50, Format(2))
    assert "With its neighbours" not in [step.label for step in story_steps(result, 50)]


def test_parts_that_were_all_left_out_are_named_and_get_no_credit():
    study = make_study(FRAME.assign(z=FRAME.index % 3), **ROLES, curves="z")
    result = run_study(study)
    assert codes(result)["no-curve"].message.endswith("That goes for “z”.")
    assert explain_whole(study, result)[1].finding.startswith("None of these parts")
