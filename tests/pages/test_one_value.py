"""Each headline figure has one value, on every page and in the exports."""

import re

import numpy as np
import pytest

from sae_core import compare, example_study, make_study, run_study
from sae_core.evaluation.advice.decision import decide
from sae_core.evaluation.advice.stakes import Stakes, money_at_stake, stakes_finding
from sae_core.evaluation.advice.suggesting import suggest, usual_offer
from sae_core.evaluation.census.scoring import census_misses
from sae_core.evaluation.questions.money import funding_of
from sae_core.evaluation.shrinkage import shrinkage_finding
from sae_core.evaluation.units import amount_format
from sae_core.exporting.report import report_html
from tests.benchmarks.coverage import sizes
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, specification, study_from

THREE = (specification("None"), specification("X", "x"), specification("Z", "z"))


def card(page, name):
    text = re.split(f'"card-title">{re.escape(name)}(?:<| <)', page)[1].split("card-title")[0]
    return dict(re.findall(r"<span>([^<]*)</span><b>([^<]*)</b>", text))


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["Best available", "County", "County + housing + tax"])
def test_the_cards_of_1970_agree_with_every_other_page_and_the_report(choice):
    study = example_study("1970").change(chosen=choice)
    shown, report = card(words(open_page("models", study, "Compare")), choice), report_html(study)

    def on(page, tab, pattern):
        found = re.search(pattern, words(open_page(page, study, tab)))
        assert found[0] in report
        return found[1]

    assert shown["Census miss"] == on("census", None, r"The average miss is (\S+),")
    assert shown["Weight on the survey"] == on("shrinkage", "Weights", r"gets (\S+) of the weight")
    assert shown["Constraint hits"] == on("shrinkage", "The limit", r"held back (\S+) of")
    assert shown["Precise enough"] == on("export", None, r"errors, (\S+) of 1,500")
    assert on("data", None, r"a typical error of (\S+%)") == on("shrinkage", None, r"Typical error \w+ from (\S+)")
    after = on("shrinkage", None, r"Typical error \w+ from \S+ to (\S+)%")
    assert float(after) == pytest.approx(float(shown["Typical error"][:-1]), abs=0.5)
    on("census", "Groups of ten (Table 4)", r"(<td>Total groups</td><td[^>]*>\d+)")
    if choice != "Best available":
        value = compare(study).table.set_index("specification").model_variance[choice]
        assert float(shown["Model variance (A*)"]) == pytest.approx(value, abs=5e-5)
        row = f'<td>{choice}</td><td class="number">{shown["Model variance (A*)"]}'
        assert row in words(open_page("models", study, "Fit")) and report.count(row) == 2


def test_the_advice_for_1970_models_every_area_that_any_regression_can():
    study = example_study("1970")
    covered = {name: run_study(study, name).modelled.covered.sum() for name in study.choices}
    assert covered[compare(study).advised] == max(covered.values()) > covered[compare(study).recommended]


def test_the_surveys_error_is_its_own_whatever_the_smoothing():
    frame = sizes.country(np.random.default_rng(0))
    result = run_study(sizes.study_of(frame, auto=True))
    assert not np.allclose(result.estimates.direct_se, frame.se, rtol=0.2, equal_nan=True)
    assert f"from {(frame.se / frame.y).median():.0%} to" in shrinkage_finding(result)


def test_the_editor_shows_what_a_change_did():
    app = open_page("models", study_from(simulated(), specifications=THREE, chosen="Z"), "Specifications")
    before = card(words(app), "Z")
    after = card(words(run(labelled(app.multiselect, "Covariates").set_value(["x"]))), "Z")
    assert list(before) == ["A*", "Survey's weight", "Score"] and before["Score"].endswith("behind")
    assert float(after["A*"]) < float(before["A*"]) and after["Score"] == "The best"


def test_a_step_of_the_procedure_shows_its_settings_only_once_it_is_on():
    app = open_page("models", study_from(simulated(), "x"), "Procedure")
    assert not (app.main.selectbox or app.main.multiselect or app.main.number_input)
    app = run(labelled(app.toggle, "Fit groups apart").set_value(True))
    app = run(labelled(app.multiselect, "Fit apart for each").set_value(["region"]))
    assert study_of(app).grouping.columns == ("region",)
    app = run(labelled(app.toggle, "Fit groups apart").set_value(False))
    assert study_of(app).grouping.columns == () and not app.main.multiselect


def test_the_stakes_are_those_worked_out_by_hand():
    study = study_from(simulated(), specifications=THREE, chosen="X")
    results = {name: run_study(study, name) for name in ("None", "X")}
    first, second = (each.estimates for each in results.values())
    stakes, amounts = Stakes(results["X"], results), amount_format(study, results["X"])
    far = ((first.estimate - second.estimate).abs() > second.rmse).sum()
    assert far and f" {far} of 60 areas" in stakes_finding(stakes, amounts)
    moved = 1e8 * (first.estimate / first.estimate.sum() - second.estimate / second.estimate.sum()).abs().sum() / 2
    assert f"up to {moved:,.0f} " in money_at_stake(stakes, funding_of(study), amounts)


def test_decide_opens_with_the_stakes_and_then_with_the_decision():
    study = study_from(simulated(), specifications=THREE, chosen="X")
    assert '"finding">The choice ' in words(open_page("models", study, "Decide"))
    for tab in ("Compare", "Decide"):
        assert '"finding">“X” was chosen' in words(open_page("models", decide(study, "X", "Simple."), tab))


@pytest.mark.parametrize(
    ("name", "rule"),
    [("median_income", "inverse"), ("pci", "inverse"), ("low_income_families", "proportional"), ("y", "proportional")],
)
def test_money_goes_where_the_need_is_guessed_to_be(name, rule):
    study = make_study(simulated().rename(columns={"y": name}), id="id", estimate=name, variance="v")
    assert funding_of(study).rule == rule


@pytest.mark.slow
def test_a_suggestion_does_not_make_1970_worse():
    study = example_study("1970")
    suggested = suggest(study, usual_offer(study))
    before, after = (np.nanmean(census_misses(run_study(each))) for each in (study, suggested))
    assert suggested.variances.smoothing is None and after < 1.02 * before
