"""What a stranger reads in the stories, the charts and the report."""

import numpy as np
import pandas as pd
import pytest
from plotly.colors import hex_to_rgb

from sae_core import make_study, run_study
from sae_core.charts.maps import ESTIMATE_PALETTE, colour_classes
from sae_core.charts.questions import totals_chart
from sae_core.common.display import Format
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.checks.release import rescue_finding
from sae_core.evaluation.questions.totals import add_up, totals_sheet
from sae_core.evaluation.story import story_finding, story_paragraph
from sae_core.evaluation.units import amount_format
from sae_core.examples import EXAMPLES
from sae_core.exporting.report import report_of
from sae_core.exporting.report.content import Chart
from tests.studies import simulated


@pytest.fixture(scope="module")
def country():
    return EXAMPLES["1970"].build()


@pytest.fixture(scope="module")
def counts():
    frame = pd.DataFrame({"id": list("abcdefghijkl"), "people": 1000, "deaths": [3, 4, 5, 6, 7, 8] * 2})
    frame.loc[0, ["people", "deaths"]] = 100_000, 550
    return make_study(frame, id="id", estimate="deaths", exposure="people")


def test_a_story_names_the_covariates_of_an_unnamed_regression():
    frame = simulated().rename(columns={"x": "tax_returns"})
    study = make_study(frame, id="id", estimate="y", variance="v", covariates=["tax_returns"])
    assert "known of it (tax returns), a place" in story_paragraph(run_study(study), 0, Format(1))


def test_a_story_without_covariates_claims_to_know_nothing_else(counts):
    assert "Going by the areas as a whole" in story_paragraph(run_study(counts), 1, Format(4))


def test_a_census_update_says_its_category_and_what_its_case_uses():
    study = EXAMPLES["labour-force"].study
    result = run_study(study)
    amounts = amount_format(study, result)
    assert "(unemployed, 2020) in District 01" in story_finding(result, 0, amounts)
    assert "full census, area-group totals" in story_paragraph(result, 0, amounts)


def test_sums_of_counts_do_not_speak_of_a_survey(counts):
    result = run_study(counts)
    totals = add_up(result, (), "people", result.shown)
    assert "Raw rate alone" in totals_sheet(result, totals, Format(4)).frame
    assert totals_chart(totals, Format(4)).data[0].name == "Raw rate alone"


def test_a_higher_estimate_is_darker():
    colours = colour_classes(np.arange(6.0), Format(), ESTIMATE_PALETTE).colours.values()
    assert (np.diff([sum(hex_to_rgb(colour)) for colour in colours]) < 0).all()


@pytest.mark.slow
def test_the_advice_is_the_best_choice_for_all_the_areas(country):
    comparison = compare(country)
    best, own = (
        run_study(country, name).modelled.covered.sum() for name in (comparison.advised, comparison.recommended)
    )
    assert comparison.headline == "We recommend “Best available”."
    assert f"it leaves {best - own} areas without a model" in comparison.why


def test_the_gain_counts_the_areas_saved_from_being_withheld(country):
    result = run_study(country)
    assert rescue_finding(country, result).endswith(f"with the model, {(result.table.release == 'withhold').sum()}.")


@pytest.mark.slow
@pytest.mark.parametrize(("blank", "drawn"), [(False, 2), (True, 0)])
def test_the_census_tables_have_their_plots_unless_estimates_are_blanked(country, blank, drawn):
    (census,) = [
        each for each in report_of(country.change(blank_withheld=blank)).findings if each.title == "Against the census"
    ]
    assert len([part for part in census.parts if isinstance(part, Chart) and part.title]) == drawn
