"""Changing a study on the pages: the ways forward from bad input, and the controls."""

import numpy as np
import pytest

from sae_core import run_study
from sae_core.examples import EXAMPLES
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.reading.files import read_table
from sae_core.study.first_guesses import guessed_study
from sae_core.study.procedure import Grouping
from tests.pages.running import every_tab, labelled, open_page, run, study_of, words
from tests.studies import codes, simulated, specification, study_from


def spoiled(column, value, **choices):
    frame = simulated().astype({column: object})
    frame.loc[3, column] = value
    return study_from(frame, "x", **choices)


@pytest.mark.parametrize(
    ("study", "remedy"),
    [
        (spoiled("v", 0), "They are full counts"),
        (spoiled("v", 0), "They cannot be trusted"),
        (spoiled("v", -1), "Smooth their variances"),
        (spoiled("v", None), "Set those estimates aside"),
        (spoiled("y", -5, model=FayHerriot(scale="log")), "Set those values aside"),
        (spoiled("x", "1O"), "Treat them as missing"),
        (spoiled("id", ""), "Leave those rows out"),
        (spoiled("region", "", grouping=Grouping(("region",))), "Leave those rows out"),
    ],
)
def test_each_remedy_gets_to_estimates_and_undo_takes_it_back(study, remedy):
    app = open_page("shrinkage", study)
    assert len(app.error) == 1
    app = run(labelled(app.button, remedy).click())
    assert not app.error
    assert "Typical error" in words(app)
    assert study_of(run(labelled(app.button, "Undo").click())) == study


@pytest.mark.slow
def test_no_page_crashes_on_a_study_that_cannot_run():
    for study in (
        spoiled("id", "a000"),
        spoiled("v", 0),
        study_from(simulated(), "gone"),
        study_from(simulated(), roles={"uncertainty": None}),
    ):
        for page in ("data", "models", "areas", "checks", "census", "export"):
            assert any(app.error or app.info for app in list(every_tab(page, study))) or page == "census"


def test_an_ambiguous_number_is_asked_about():
    rows = "".join(f"p{n};{n + 1},{100 + 7 * n};{n + 2}\n" for n in range(12))
    app = open_page("data", guessed_study(read_table(f"id;estimate;se\n{rows}".encode(), "a.csv")))
    assert "1,100" in words(app)
    app = run(labelled(app.button, "The comma is (1.234,5)").click())
    assert study_of(app).areas.direct[0] == 1.1


def test_the_reading_can_be_overruled():
    study = guessed_study(
        read_table(simulated().rename(columns={"v": "variance"}).to_csv(index=False).encode(), "a.csv")
    )
    app = open_page("data", study, "Files")
    labelled(app.number_input, "Last row").set_value(21)
    assert len(study_of(run(labelled(app.button, "Read it again").click())).areas) == 20


def test_an_edit_is_added_counted_and_applied():
    app = run(labelled(open_page("data", study_from(simulated(), "x"), "Edits").button, "Add an edit").click())
    app = run(labelled(app.number_input, "Is below").set_value(47.0))
    below = int((simulated().y < 47).sum())
    assert f"{below} areas" in words(app)
    assert np.isnan(study_of(app).areas.direct).sum() == below > 1


def test_counts_bring_their_own_model():
    app = open_page("data", study_from(simulated().round({"y": 0}).assign(v=1_000)))
    assert isinstance(study_of(run(labelled(app.selectbox, "Given as").set_value("Exposure"))).model, Counts)


def test_each_step_of_the_procedure_can_be_switched_off():
    app = open_page("models", EXAMPLES["1970"].study, "Procedure")
    for step in ("Benchmark to totals", "Limit how far an estimate moves", "And for each size class"):
        app = run(labelled(app.toggle, step).set_value(False))
    result = run_study(study_of(app))
    assert result.modelled.covered.all()
    np.testing.assert_array_equal(result.estimates.estimate, result.estimates.before_limit)


def test_a_benchmark_to_the_users_own_figure():
    app = run(
        labelled(
            open_page("models", study_from(simulated(), "x"), "Procedure").toggle, "Benchmark to totals"
        ).set_value(True)
    )
    app = run(labelled(app.toggle, "My own figures").set_value(True))
    app = run(labelled(app.number_input, "Figure for All areas").set_value(51.0))
    assert run_study(study_of(app)).estimates.estimate.mean() == pytest.approx(51)


def test_specifications_are_copied_renamed_and_deleted():
    app = run(labelled(open_page("models", study_from(simulated(), "x"), "Specifications").button, "Copy").click())
    app = run(labelled(app.text_input, "Name").set_value("Model"))
    assert "Two specifications would be called" in words(app)
    app = run(labelled(app.text_input, "Name").set_value("Mine"))
    assert study_of(app).choices == ("Model", "Mine", "Weighted average")
    assert study_of(run(labelled(app.button, "Delete").click())).choices == ("Model",)


def test_the_search_offers_its_best():
    app = open_page("models", study_from(simulated(200), "z"), "Specifications")
    labelled(app.multiselect, "Candidates").set_value(["x", "z"])
    app = run(labelled(run(labelled(app.button, "Search").click()).button, "Add number 1").click())
    assert study_of(app).specifications[-1] == specification("Search 1", "x")


def test_adjusted_likelihood_is_offered_when_model_variance_is_zero():
    app = open_page("models", study_from(simulated().assign(y=lambda f: 50 + 3 * f.x + 0.1 * f.z), "x"), "Fit")
    assert run_study(study_of(run(labelled(app.button, "Use Li-Lahiri").click()))).estimates.model_variance.min() > 0


def test_a_study_with_classic_intervals_is_offered_the_adjusted_ones():
    study = study_from(simulated(15, model_variance=0.25), "x", intervals="classic")
    app = open_page("shrinkage", study)
    app.session_state["shrinkage-warnings"] = True
    button = labelled(run(app).button, "Use adjusted intervals")
    app.session_state["shrinkage-warnings"] = True
    assert study_of(run(button.click())) == study.change(intervals="adjusted")
    app = open_page("models", study, "Procedure")
    assert study_of(run(labelled(app.button, "Use adjusted intervals").click())).intervals == "adjusted"


def test_a_benchmark_is_the_same_whether_the_population_is_named_before_or_after():
    def switched_on(study):
        return run(labelled(open_page("models", study, "Procedure").toggle, "Benchmark to totals").set_value(True))

    first = study_of(switched_on(study_from(simulated(), "x", roles={"population": "n"})))
    app = switched_on(study_from(simulated(), "x"))
    assert "unweighted-benchmark" in codes(run_study(study_of(app)))
    assert study_of(run(labelled(app.selectbox, "Population").select("n"))) == first
    table = run_study(first).estimates
    assert table.estimate @ simulated().n == pytest.approx(table.direct @ simulated().n)


def test_each_check_that_passed_can_show_its_picture():
    app = open_page("checks", study_from(simulated(), "x"))
    for title in ("Pattern against the prediction", "Sampling variances", "Whole groups", "Too little scatter", "Bias"):
        app = run(labelled(app.selectbox, "Picture").set_value(title))
        assert app.get("plotly_chart")[-1].key == f"chart-{title}"


def test_flagged_areas_can_be_left_out_of_the_fit():
    app = open_page("checks", spoiled("y", 90), "Unusual areas")
    app = run(labelled(app.button, "Refit without them").click())
    assert "a003" in study_of(app).left_out
    assert "Leaving them out moves" in words(app)


def test_estimates_made_elsewhere_are_scored_with_no_model():
    study = study_from(simulated(), roles={"estimate": None, "uncertainty": None})
    app = run(labelled(open_page("census", study).selectbox, "Census truth").set_value("truth"))
    app = run(labelled(app.multiselect, "Estimates made elsewhere").set_value(["y"]))
    assert f"misses the census by {(simulated().y - simulated().truth).abs().mean():.2f}" in words(app)
