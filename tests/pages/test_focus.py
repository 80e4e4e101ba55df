"""The focus narrows what is shown, and nothing else."""

import re

import numpy as np
import pytest

from sae_core import example_study, run_study
from sae_core.common.display import Format
from sae_core.evaluation.advice.stakes import Stakes
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.focus import SIZE_CLASS, Pick, filters
from sae_core.exporting.answers import answers
from tests.pages.running import labelled, open_page, run, study_of, words


def focused(page, study, *picks, tab=None):
    return run(labelled(open_page(page, study, tab).multiselect, "Focus").set_value(list(picks)))


def test_values_of_one_column_add_and_columns_cross():
    study = example_study("poverty")
    state, age = (study.columns.text(name) for name in ("state", "age_group"))
    picks = [Pick("state", "State 01"), Pick("state", "State 07"), Pick("age_group", age[0])]
    expected = ((state == "State 01") | (state == "State 07")) & (age == age[0])
    assert (filters(study).rows(picks) == expected).all() and expected.sum() == 2


def test_a_narrowed_result_scores_its_rows_and_shares_money_among_all():
    study = example_study("poverty")
    whole, rows = run_study(study), study.columns.text("state") == "State 03"
    view, other = whole.narrowed(rows), run_study(study, study.choices[1])
    scoring = census.score(study, view)
    miss = np.abs(whole.estimates["estimate"] - study.columns.numbers("true_rate"))[rows].mean()
    assert scoring.criteria(scoring.estimators[-1])[2] == pytest.approx(miss)
    part, everyone = (Stakes(each, {"a": whole, "b": other}).gaps for each in (view, whole))
    assert (part[rows] == everyone[rows]).all() and np.isnan(part[~rows]).all() and view.whole is whole


def test_the_focus_follows_from_page_to_page_and_leaves_the_study_alone():
    study = example_study("poverty")
    app = focused("shrinkage", study, Pick("state", "State 03"))
    assert "state: State 03 (4 of 200 areas)" in words(app) and " in 4 areas, by" in words(app)
    assert "not narrowed" not in words(app) and study_of(app) is study
    assert "This view is not narrowed" in words(run(app.switch_page("pages/checks.py")))
    page = words(run(app.switch_page("pages/export.py")))
    assert "Exports are not narrowed" in page


def test_a_focus_on_areas_that_are_not_modelled_says_so():
    app = focused("shrinkage", example_study("1970"), Pick(SIZE_CLASS, "1000 and over"))
    assert "Change the focus" in words(app)


@pytest.mark.parametrize("tab", ["Ranking", "One area", "Compare", "Add up", "Threshold", "Money"])
def test_every_question_keeps_to_the_focus(tab):
    study = example_study("poverty").change(threshold=15.0)
    app = focused("areas", study, Pick("state", "State 03"), Pick("state", "State 09"), tab=tab)
    offered = " ".join(option for box in app.main.selectbox for option in box.options)
    assert set(re.findall(r"State \d\d", words(app) + offered)) == {"State 03", "State 09"} and not app.dataframe


def test_rankings_and_the_census_chart_take_one_category():
    study = example_study("poverty")
    app = open_page("areas", study, "Ranking")
    first, second = app.selectbox(key="category").options[1:3]
    assert f"Showing age_group {first}, the first of 4" in words(app) and "estimate of 50 areas," in words(app)
    app = run(app.selectbox(key="category").set_value(Pick("age_group", second)))
    assert f", {second} has the highest estimate of 50 areas," in words(app)
    assert "in 50 areas" in words(run(app.switch_page("pages/census.py")))
    ranks = next(each for each in answers(study, run_study(study), Format()) if each.name == "Ranks").sheet.frame
    assert (ranks["Rank"] == 1).sum() == 4 and len(ranks) == 200
