"""The forms for uncertainty as it is published."""

from pathlib import Path

import pytest

from sae_core.preparing.roles import ConfidenceLimits, MarginOfError, SampleSize
from sae_core.reading.files import read_file
from sae_core.sources.survey_records.guessing import guess_records
from sae_core.study.first_guesses import guessed_study
from sae_core.study.from_sources import new_study
from tests.pages.running import labelled, open_page, run, study_of, words

CASES = Path(__file__).parents[1] / "cases"


def opened(name, tab="Columns"):
    return open_page("data", guessed_study(read_file(CASES / name)), tab)


def test_one_limit_brings_the_other():
    app = run(labelled(opened("limits_only.csv").selectbox, "Its uncertainty").set_value(None))
    app = run(labelled(app.selectbox, "Its uncertainty").set_value("Upper 95% Limit"))
    assert study_of(app).roles.uncertainty == ConfidenceLimits("Lower 95% Limit", "Upper 95% Limit")


def test_a_design_effect():
    app = run(labelled(opened("proportion_and_n.csv").number_input, "Design effect").set_value(2.0))
    assert study_of(app).roles.uncertainty == SampleSize("n", 2.0)


def test_a_share_takes_the_place_of_its_part():
    app = opened("count_and_total.csv", "New columns")
    for label, value in (("Make", "A share of two estimates, with its margin"), ("The part", "poorE")):
        app = run(labelled(app.selectbox, label).set_value(value))
    app = run(labelled(app.selectbox, "The whole").set_value("totalE"))
    study = study_of(run(labelled(app.button, "Add the column").click()))
    assert (study.roles.kind, study.roles.uncertainty) == ("proportion", MarginOfError("poorE / totalE moe"))
    assert 1.645 * study.areas.variance[0] ** 0.5 == pytest.approx(0.0194, abs=5e-5)


def test_replicate_weights():
    table = read_file(CASES / "replicates/fay.csv")
    app = open_page("survey_records", new_study(guess_records(table), table), "Columns")
    assert labelled(app.number_input, "Fay's coefficient").value == 0.3
    app = run(labelled(app.text_input, "Multipliers").set_value("a quarter"))
    assert "as numbers" in words(app)
    app = run(labelled(app.text_input, "Multipliers").set_value("0.25"))
    assert study_of(app).source.replicates.multipliers == (0.25,)
