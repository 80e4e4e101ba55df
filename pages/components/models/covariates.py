"""Controls for a regression's covariates, and the form in which each enters."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.components import controls
from pages.components.controls import Slot
from sae_core.preparing.design import Term
from sae_core.study.linked_defaults import first_term
from sae_core.study.study import Study


def covariate_names(study: Study) -> list[str]:
    roles = study.roles
    own = (roles.id, roles.name, roles.estimate, *roles.uncertainty_columns, roles.truth)
    return [name for name in study.columns.names if name not in own]


def default_term(study: Study, column: str) -> Term:
    return first_term(study, column, study.model.fitted_scale == "log")


def columns_of(study: Study, terms: Slot) -> Slot:
    """Terms as the names of their columns."""

    def write(old: tuple[Term, ...], columns: tuple[str, ...]) -> tuple[Term, ...]:
        known = {term.column: term for term in old}
        return tuple(known.get(column) or default_term(study, column) for column in columns)

    return terms.view("columns", lambda value: tuple(term.column for term in value), write)


def term_forms(
    study: Study, slot: Slot, terms: tuple[Term, ...], rewrite: Callable[[Any, Callable[[Term], Term]], Any]
) -> None:
    """Which numeric terms enter in logs, and which as categories. `rewrite` applies a change to each term at `slot`."""
    numeric = [term.column for term in terms if term.column in study.columns.numeric]
    forms = (
        ("log", "In logs", "Usual when the estimate is in logs too."),
        (
            "categorical",
            "As categories",
            "For numbers that are codes, such as regions 1 to 4. Text is always categories.",
        ),
    )
    for box, (form, label, help) in zip(st.columns([2, 1]), forms, strict=True):

        def write(value: Any, chosen: tuple[str, ...], form: str = form) -> Any:
            return rewrite(value, lambda term: term.change(**{form: term.column in chosen}))

        def read(_: Any, form: str = form) -> tuple[str, ...]:
            return tuple(dict.fromkeys(term.column for term in terms if getattr(term, form)))

        with box:
            controls.multiselect(label, slot.view(form, read, write), numeric, help, disabled=not numeric)
