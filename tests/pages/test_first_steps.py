"""What a new user meets with files that do not say what they are."""

import numpy as np
import pandas as pd
import pytest

from sae_core import make_study, run_study
from sae_core.charts.shrinkage import movement_chart
from sae_core.common.display import Format
from sae_core.evaluation.data import data_finding
from sae_core.evaluation.shrinkage import shrinkage_finding
from sae_core.evaluation.story import ranking_finding
from sae_core.families.counts import Counts
from sae_core.preparing.roles import Exposure, MarginOfError, StandardError
from sae_core.reading.table import Table
from sae_core.study.first_guesses import guessed_study
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, specification, study_from

PLAYERS = pd.DataFrame({"player": list("abcdefgh"), "at_bats": 45, "hits": [18, 17, 16, 14, 11, 10, 0, 0]})


@pytest.mark.parametrize(
    ("column", "form"),
    [("at_bats", Exposure("at_bats")), ("x_moe95", MarginOfError("x_moe95", 0.95)), ("noise", StandardError("noise"))],
)
def test_a_picked_uncertainty_takes_the_form_that_it_seems_to_have(column, form):
    study = guessed_study(Table.from_frame("players.csv", PLAYERS.assign(noise=2.5, x_moe95=3, x=1)))
    app = open_page("data", study.put("roles.estimate", "hits").put("roles.uncertainty", None))
    assert "cannot tell which column is the estimate's uncertainty" in words(app)
    run(labelled(app.selectbox, "Its uncertainty").set_value(column))
    assert study_of(app).roles.uncertainty == form
    assert isinstance(study_of(app).model, Counts) == isinstance(form, Exposure)


def test_a_missing_role_is_said_once_and_another_study_starts_at_the_first_step():
    app = open_page("models", guessed_study(Table.from_frame("p.csv", PLAYERS)).change(roles_confirmed=True), "Compare")
    assert words(app).count("A model needs a direct estimate") == 1
    run(app.switch_page("pages/start.py"))
    run(labelled(app.button, "A simulated 1970 country").click())
    assert "models-tab-last" not in app.session_state


def test_data_and_shrinkage_agree_on_the_typical_error_with_rates_of_zero():
    result = run_study(make_study(PLAYERS, id="player", estimate="hits", exposure="at_bats"))
    assert "typical error of 28%" in data_finding(result.areas) and "at 28%" in shrinkage_finding(result)


def test_shared_endings_are_left_off_and_a_top_code_qualifies_the_highest():
    frame = simulated(12).assign(name=[f"Tract {n}, Kings County, New York" for n in range(12)]).astype({"y": str})
    frame.loc[3, "y"] = "250+"
    result = run_study(study_from(frame, "x", roles={"name": "name"}))
    assert result.areas.names[0] == "Tract 0" and result.estimates.name[0] == "Tract 0, Kings County, New York"
    assert "only a bound for 1 area" in ranking_finding(result, Format())
    assert "bound" not in ranking_finding(result.narrowed(np.arange(12) != 3), Format())


@pytest.mark.parametrize(("areas", "drawn"), [(18, 18), (21, 16), (300, 16)])
def test_the_moves_of_a_few_areas_are_all_drawn(areas, drawn):
    chart = movement_chart(run_study(study_from(simulated(areas), "x")), Format())
    assert len(set(chart.data[-1].customdata)) == drawn


def test_a_switch_that_changes_nothing_has_no_chart():
    study = study_from(simulated(20), specifications=(specification("One", "x"), specification("Same", "x")))
    app = open_page("models", study, "Decide")
    assert "The choice does not matter" in words(app) and not app.get("plotly_chart")
