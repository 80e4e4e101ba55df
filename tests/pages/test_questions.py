"""The questions of the Areas page, asked through its controls."""

import numpy as np
import pandas as pd

from sae_core import add_up, make_study, run_study
from sae_core.evaluation.focus import Pick
from sae_core.study.procedure import Funding, ReleaseBands
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, study_from

STUDY = study_from(simulated(), "x", roles={"population": "n"})


def test_the_lowest_come_first_in_the_table_too():
    app = run(labelled(open_page("areas", STUDY, "Ranking").get("button_group"), "Show the").set_value("Lowest"))
    assert app.dataframe[0].value["Rank"].tolist() == list(range(60, 0, -1)) and "lowest estimate" in words(app)


def test_picked_areas_add_up_and_a_focus_drops_those_outside_it():
    app, ids = open_page("areas", STUDY, "Add up"), ["a000", "a001", "a004"]
    app = run(labelled(app.multiselect, "Only these areas").set_value(ids))
    assert f"The 3 areas picked: a mean of {add_up(run_study(STUDY), areas=ids).estimate[0]:.2f}" in words(app)
    assert "The 2 areas picked" in words(run(labelled(app.multiselect, "Focus").set_value([Pick("region", "north")])))


def test_the_headline_of_a_sum_says_what_kind_of_sum_it_is():
    total = run_study(STUDY).table.estimate.sum()
    assert f"All areas: a total of {total:,.0f} (" in words(
        open_page("areas", STUDY.put("roles.kind", "total"), "Add up")
    )
    said = words(open_page("areas", STUDY.put("roles.population", None), "Add up"))
    assert "All areas: an unweighted mean of" in said and "a total of" not in said


def test_blanking_is_a_part_of_the_study_and_says_where_it_does_not_reach():
    app = open_page("export", STUDY.change(bands=ReleaseBands(0.001, 0.002)))
    assert "Not blanked" not in words(app) and "The study file holds everything" in words(app)
    run(app.toggle(key="study.blank_withheld").set_value(True))
    assert study_of(app).blank_withheld and "Not blanked: the study file" in words(app)
    assert app.dataframe[0].value["estimate"].isna().all()
    other = open_page("areas", study_of(app), "Ranking")
    assert {button.proto.label for button in other.get("download_button")} >= {"CSV (not blanked)"}


def test_the_threshold_and_the_formula_are_kept_in_the_study():
    app = run(labelled(open_page("areas", STUDY, "Threshold").number_input, "Threshold").set_value(50.0))
    assert study_of(app).threshold == 50 and "surely above 50" in words(app)
    app = open_page("areas", study_of(app), "Money")
    app = run(labelled(app.number_input, "Only areas at this level or more").set_value(52.0))
    assert study_of(app).funding == Funding(cutoff=52.0) and "wrong place" in words(app)


def test_a_threshold_for_proportions_is_typed_as_a_percentage():
    frame = pd.DataFrame({"id": range(30), "rate": np.linspace(0.05, 0.4, 30), "se": 0.02})
    study = make_study(frame, id="id", estimate="rate", se="se", kind="proportion")
    app = run(labelled(open_page("areas", study, "Threshold").number_input, "Threshold (%)").set_value(17.5))
    assert study_of(app).threshold == 0.175 and "surely above 17.5%" in words(app)
    assert labelled(app.number_input, "Threshold (%)").value == 17.5
