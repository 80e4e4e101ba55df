"""Studies saved by earlier releases. The files are never regenerated: if one fails, the code needs a migration."""

from pathlib import Path

import pytest

from sae_core import make_study, open_study, run_study
from sae_core.evaluation.advice.decision import staleness
from sae_core.saving.corrections import corrections
from sae_core.saving.parts import FORMAT_VERSION
from tests.studies import simulated

FOLDER = Path(__file__).with_name("released")
# Those with numbers that were plainly wrong, and what the notice must say of them.
CORRECTED = {"version-1-1970": ["in rmse, lower, upper.", "the bootstrap took the regression to be perfect"]}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.smallplaces")), ids=lambda path: path.stem)
def test_a_released_study_opens_whole_with_its_results(path):
    saved = open_study(path)
    assert saved.estimates["estimate"].notna().any()
    if path.stem in CORRECTED:
        (notice,) = saved.differences()
        assert notice.code == "results-corrected" and all(words in notice.message for words in CORRECTED[path.stem])
    else:
        assert saved.differences() == ()
    assert staleness(saved.study) is None
    for choice in saved.study.choices:
        assert len(run_study(saved.study.change(bootstrap=None), choice)) == len(saved.estimates)


def test_every_version_has_a_file():
    assert {path.name.split("-")[1] for path in FOLDER.iterdir()} == {str(n + 1) for n in range(FORMAT_VERSION)}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*-decided-*")), ids=lambda path: path.stem)
def test_a_released_decision_is_current_until_the_study_changes(path):
    study = open_study(path).study
    assert study.decision is not None
    assert staleness(study) is None
    assert "the procedure" in staleness(study.change(limit=2.5))


@pytest.mark.parametrize(("limit", "corrected"), [(0.1, True), (50.0, False)])
def test_chances_are_said_to_be_corrected_only_if_the_limit_held_an_area(limit, corrected):
    study = make_study(simulated(15), id="id", estimate="y", variance="v", method="hb", limit=limit)
    assert bool(corrections(study.put("model.threshold", 10.0), 1)) == corrected


@pytest.mark.parametrize(("column", "corrected"), [("x", True), ("z", False)])
def test_a_trailing_minus_is_said_to_be_corrected_only_in_a_column_in_use(column, corrected):
    frame = simulated(15).astype({column: str})
    frame.loc[0, column] = "1.5644-"
    assert bool(corrections(make_study(frame, id="id", estimate="y", variance="v", covariates=["x"]), 1)) == corrected


def test_a_released_study_keeps_its_choice_to_blank():
    table = run_study(open_study(FOLDER / "version-2-decided-blanked.smallplaces").study).for_release
    assert table.estimate.isna().any() and table.estimate.isna().equals(table.release == "withhold")
    assert not open_study(FOLDER / "version-2-milk.smallplaces").study.blank_withheld
