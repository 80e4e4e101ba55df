"""Set up, compare, decide: the cards, the one editor and the one piece of advice."""

import re

import pytest

import sae_core
from pages.components.methods.registry import PANELS
from sae_core.evaluation.advice.comparison import compare
from sae_core.explaining.registry import EXPLAINERS
from sae_core.exporting.report import report_html
from sae_core.pipeline.run import run_study
from sae_core.study.procedure import Benchmark, Bootstrap, Control
from sae_core.study.specifications import AVERAGE
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, specification, study_from

THREE = (specification("None"), specification("X", "x"), specification("Z", "z"))


@pytest.fixture(scope="module")
def suggested():
    return sae_core.make_study(simulated(), id="id", estimate="y", variance="v", covariates=["x", "z"], auto=True)


def test_a_card_shows_the_figures_of_its_estimates_and_puts_them_in_use():
    study = study_from(simulated(), specifications=THREE, chosen="None", limit=0.5).put("roles.truth", "truth")
    app, table = open_page("models", study), run_study(study, "X").estimates
    card = words(app).split('"card-title">X')[1].split("card-title")[0]
    shown = dict(re.findall(r"<span>([^<]*)</span><b>([^<]*)</b>", card))
    assert float(shown["Model variance (A*)"]) == pytest.approx(table.model_variance[0], rel=0.01)
    assert shown["Weight on the survey"] == f"{table.weight.median():.0%}"
    assert int(shown["Constraint hits"]) == table.limited.sum() > 0
    assert float(shown["Census miss"]) == pytest.approx((table.estimate - simulated().truth).abs().mean(), rel=0.05)
    assert "The regression typically misses by" in card
    assert "Recommended" in card and words(app).count('class="badge"') == 1
    assert study_of(run(app.button(key="use-X").click())).choice == "X"
    assert labelled(run(app.button(key="edit-Z").click()).text_input, "Name").value == "Z"


def test_a_card_says_what_its_specification_cannot_cover():
    frame = simulated().assign(z=lambda f: f.z.mask(f.index < 3))
    app = open_page("models", study_from(frame, specifications=(*THREE, specification("Lost", "gone")), chosen="X"))
    assert words(app).count("Leaves 3 areas without a model") == 1
    assert "It cannot be fitted" in words(app) and app.button(key="use-Lost").disabled


def test_a_suggested_study_gets_the_same_advice_everywhere(suggested):
    comparison = sae_core.compare(suggested)
    advice = compare(suggested).recommendation
    assert comparison.advised == suggested.choice == AVERAGE
    assert advice.startswith(f"We recommend “{AVERAGE}”. “{comparison.recommended}” predicts")
    assert comparison.recommended == comparison.table.specification[comparison.table.score.idxmax()]
    assert advice in " ".join(str(comparison.summary()).split()) and advice in report_html(suggested)
    for place in ("Suggest", "Compare", "Decide"):
        said = words(open_page("models", suggested, place))
        assert all(each in said for each in advice.partition(". ")[::2]) and said.count("We recommend") == 1


def test_the_average_is_not_advised_where_it_cannot_be_used(suggested):
    comparison = compare(suggested.change(bootstrap=Bootstrap()))
    assert comparison.advised == comparison.recommended != AVERAGE


def test_scoring_some_leaves_the_advice_alone():
    app = open_page("models", study_from(simulated(), specifications=THREE, chosen="X"), "Scores")
    said = words(run(labelled(app.multiselect, "Score only").set_value(["None", "Z"])))
    assert re.findall("We recommend “(.*?)”", said) == ["X"]


def test_every_model_is_offered_or_has_its_reason():
    app = open_page("models", study_from(simulated(), "x"), "Specifications")
    offered, said = labelled(app.selectbox, "Model").options, words(app)
    for family in PANELS:
        title = EXPLAINERS[family].title
        assert (title in offered) != bool(re.search(rf"(\*\*|; ){re.escape(title)}(\*\*|; )", said)), title
    assert "needs to know which areas are neighbours" in said


def test_a_national_rate_is_typed_as_a_percentage():
    frame = simulated().assign(y=lambda f: f.y / 200, v=lambda f: f.v / 200**2)
    own = Benchmark(controls=(Control(given=(("All areas", 0.25),), given_as="mean"),))
    app = open_page("models", study_from(frame, "x", benchmark=own).put("roles.kind", "proportion"), "Procedure")
    box = next(box for box in app.number_input if box.label.startswith("Figure for"))
    assert box.value == 25 and "%" in box.label
    assert study_of(run(box.set_value(26.0))).benchmark.controls[0].given[0][1] == 0.26
