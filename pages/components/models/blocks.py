"""Building the paper's four regressions at once, from a base and two blocks."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.components import controls, show
from pages.components.controls import STUDY, Slot
from pages.components.methods.mixed import parts_editor
from pages.components.methods.registry import model_editor
from pages.components.models.covariates import columns_of, covariate_names, term_forms
from sae_core.preparing.design import Term
from sae_core.study.first_guesses import suggested_recipe
from sae_core.study.presets import PAPER_MODEL
from sae_core.study.specifications import BEST, Recipe
from sae_core.study.study import Study

RECIPE = Slot("recipe", lambda study: study.recipe, Study.with_recipe)
_BLOCKS = (
    ("base", "Base covariates", "In every regression. In 1979: the county's income."),
    (
        "first",
        "First block",
        "Optional covariates that enter together. In 1979: housing values of the place and its county.",
    ),
    (
        "second",
        "Second block",
        "Optional covariates that enter together. In 1979: tax data of the place and its county.",
    ),
)


def _rewrite(recipe: Recipe, how: Callable[[Term], Term]) -> Recipe:
    for part, _, _ in _BLOCKS:
        recipe = recipe.put(f"{part}.terms", tuple(map(how, recipe.at(f"{part}.terms"))))
    return recipe


def _as_in_1979(study: Study, recipe: Recipe) -> Study:
    return study.change(model=PAPER_MODEL, limit=1.0).with_recipe(recipe).change(chosen=BEST)


def _terms(study: Study) -> tuple[Term, ...]:
    return tuple(term for part, _, _ in _BLOCKS for term in study.recipe.at(f"{part}.terms"))


def offer_1979(study: Study) -> None:
    if not _terms(study) and (suggestion := suggested_recipe(study)):
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            blocks = [block for block in (suggestion.base, suggestion.first, suggestion.second) if block.terms]
            base, *more = (" and ".join(term.column for term in block.terms) for block in blocks)
            show.paragraph(
                f"Your columns look like the 1979 paper's, with {base} as the base. Its blocks: {'; '.join(more)}."
            )
            controls.action(
                "Set up as in 1979",
                partial(_as_in_1979, recipe=suggestion),
                "These regressions, in logs, by the moment method, with the one-standard-error limit.",
                type="primary",
            )


def edit(study: Study) -> None:
    terms = _terms(study)
    for box, (part, label, help) in zip(st.columns(3), _BLOCKS, strict=True):
        with box:
            controls.multiselect(
                label, columns_of(study, RECIPE / part / "terms"), covariate_names(study), help, select_all=False
            )
    term_forms(study, RECIPE, terms, _rewrite)
    model_editor(study, STUDY / "model", regressions_only=True)
    parts_editor(study, RECIPE / "parts", study.model, terms, study.recipe.specifications()[-1])
    if fold := show.fold("Names and minimum cases"):
        with fold:
            cases = ("with no block", "with one block", "with both blocks")
            for position, (box, (part, label, _)) in enumerate(zip(st.columns(3), _BLOCKS, strict=True)):
                with box:
                    controls.text(
                        f"Name of the {label.lower()}",
                        RECIPE / part / "name",
                        "The regressions are named after their blocks.",
                    )
                    controls.number(
                        f"Fewest cases {cases[position]}",
                        RECIPE / "minimum_cases" / position,
                        "A group with fewer gets a dash. The paper used 8, 12 and 16.",
                        whole=True,
                        min_value=0,
                    )
