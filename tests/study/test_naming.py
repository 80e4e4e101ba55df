import pandas as pd

from sae_core.preparing.design import Term
from sae_core.preparing.roles import Roles, StandardError
from sae_core.reading.table import Table
from sae_core.study.linked_defaults import follow
from sae_core.study.naming import with_guessed_names
from sae_core.study.study import Study

COLUMNS = ("id", "poverty_rate", "pci", "se", "food_stamps", "tax", "rent")
TABLE = Table.from_frame("towns_2020.csv", pd.DataFrame({name: [1, 2, 3] for name in COLUMNS}))
PLAIN = Study((TABLE,), Roles("id", "poverty_rate", StandardError("se")))
STUDY = with_guessed_names(PLAIN)


def filled(study, part, *columns):
    return follow(study, study.with_recipe(study.recipe.put(f"{part}.terms", tuple(map(Term, columns)))))[0]


def names(study):
    return [each.name for each in study.specifications]


def test_regressions_are_named_after_their_covariates():
    assert names(STUDY) == ["Constant"]
    study = filled(filled(STUDY, "base", "food_stamps"), "first", "tax").change(chosen="Food stamps + tax")
    assert filled(study, "first", "tax", "rent").choice == "Food stamps + tax, rent"
    assert names(filled(STUDY, "base", "tax", "rent", "pci")) == ["Tax and 2 more"]
    assert names(filled(filled(STUDY, "base", "tax"), "base")) == ["Constant"]


def test_typed_and_saved_names_stay():
    assert names(filled(STUDY.with_recipe(STUDY.recipe.put("base.name", "Mine")), "base", "tax")) == ["Mine"]
    assert names(follow(PLAIN, PLAIN.change(limit=1.0))[0]) == ["Base"]


def test_the_guessed_name_follows_the_estimate_until_it_is_typed():
    for study, heading in ((STUDY, "Per capita income, 2020"), (STUDY.change(indicator="Mine"), "Mine, 2020")):
        assert follow(study, study.put("roles.estimate", "pci"))[0].heading == heading
