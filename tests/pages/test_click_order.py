"""The same choices give the same study in either order."""

import pytest

from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Variance
from sae_core.reading.table import Table
from sae_core.study.linked_defaults import follow
from sae_core.study.specifications import Recipe
from tests.pages.running import labelled, open_page, run, study_of, words
from tests.studies import simulated, specification, study_from

FRAME = simulated(40).rename(columns={"v": "y_var"}).assign(rent=lambda f: f.truth + f.z, rent_var=1.0)
FRAME = FRAME.assign(pay=FRAME.truth - FRAME.z, pay_var=2.0)
BARE = study_from(FRAME, roles={"uncertainty": Variance("y_var")}, specifications=Recipe().specifications())


def click(page, tab, kind, label, value):
    def step(study):
        return run(labelled(open_page(page, study, tab).get(kind), label).set_value(value))

    return step


def both_orders(study, first, second):
    """The one study that both orders give, and what the page says after `second`."""
    one, other = second(study_of(first(study))), first(study_of(second(study)))
    assert study_of(one) == study_of(other) != study
    return study_of(one), words(one)


def family(title):
    return click("models", "Specifications", "selectbox", "Model", title)


def covariates(*names):
    return click("models", "Specifications", "multiselect", "Base covariates", list(names))


def test_covariates_and_the_scale():
    study, said = both_orders(
        BARE, covariates("n", "x"), click("models", "Specifications", "selectbox", "Scale", "log")
    )
    assert study.specifications[0].terms == (Term("n", log=True), Term("x"))
    assert "now enter in logs: n" in said


def test_covariates_and_the_scale_of_a_specifications_own_model():
    own = BARE.change(specifications=(specification("Own", model=FayHerriot()),), chosen="Own")
    steps = ("multiselect", "Covariates", ["n"]), ("selectbox", "Scale", "log")
    study, _ = both_orders(own, *(click("models", "Specifications", *step) for step in steps))
    assert study.specifications[0].terms == (Term("n", log=True),)


def test_size_classes_and_the_sample_size():
    def classes(study):
        app = click("models", "Procedure", "toggle", "Fit groups apart", True)(study)
        return run(labelled(app.toggle, "And for each size class").set_value(True))

    study, said = both_orders(BARE, classes, click("data", None, "selectbox", "Sample size", "n"))
    assert (study.grouping.sizes.column, study.grouping.sizes.keep_largest) == ("n", True)
    assert "now go by “n”" in said


@pytest.mark.parametrize(
    ("title", "field", "column"),
    [("Covariates with sampling error", "noisy", "pay"), ("Related outcomes (Fay 1987)", "outcomes", "rent")],
)
def test_a_family_and_the_covariates(title, field, column):
    study, said = both_orders(BARE, family(title), covariates("pay"))
    assert [each.column for each in study.model.at(field)] == [column]
    assert f"“{column}”" in said


def test_a_related_outcome_and_the_kind_of_uncertainty():
    given_as = click("data", None, "selectbox", "Given as", "StandardError")
    study, said = both_orders(BARE, family("Related outcomes (Fay 1987)"), given_as)
    assert type(study.model.outcomes[0].uncertainty) is type(study.roles.uncertainty)
    assert "guessed afresh" in said


def test_what_the_user_set_stays_and_new_data_move_nothing():
    logged = BARE.change(specifications=(specification("Set", Term("n", log=True), Term("pay", categorical=True)),))
    after = logged.put("model.scale", "log")
    assert follow(logged, after) == (after, [])
    plain = BARE.change(specifications=(specification("Plain", "n"),))
    replaced = plain.put("model.scale", "log").change(tables=(Table.from_frame("next.csv", FRAME[:30]),))
    assert follow(plain, replaced) == (replaced, [])
