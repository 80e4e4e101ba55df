"""A card for each specification, and a strip for each way of combining them, with a button that puts it in use."""

from collections.abc import Callable
from contextlib import suppress
from html import escape
from math import ceil

import numpy as np
import streamlit as st

from pages.components import session, show
from pages.components.controls import STUDY
from sae_core.common.assets import ASSETS
from sae_core.common.notices import InputError, counted, name_some
from sae_core.evaluation.advice.comparison import Comparison, Entry, compare
from sae_core.evaluation.advice.scoreboard import A_STAR, figures_of, standing
from sae_core.evaluation.fits import Fits
from sae_core.explaining.registry import description_of
from sae_core.study.specifications import AVERAGE, BEST, Specification
from sae_core.study.study import Study

_MOST_ACROSS = 4
_MOST_COVARIATES = 5
_SHORT = {A_STAR: "A*", "Weight on the survey": "Survey's weight"}
_COMBINED = {
    BEST: "Each area takes the richest regression that it has the data for, as in 1979.",
    AVERAGE: "Each specification counts by how well it predicts.",
}


def draw(study: Study, fits: Fits, comparison: Comparison | None, edit: Callable[[str], None]) -> None:
    """Without a comparison the cards have no figures, but can still be put in use."""
    st.html(ASSETS / "cards.css")
    first = comparison is not None and comparison.advised in _COMBINED
    if first:
        _combinations(study, comparison)
    every = study.specifications
    across = max(2, ceil(len(every) / ceil(len(every) / _MOST_ACROSS)))
    for start in range(0, len(every), across):
        for column, each in zip(st.columns(across, gap="xsmall"), every[start:], strict=False):
            with column, st.container(border=True, height="stretch", gap="xsmall", vertical_alignment="distribute"):
                _card(study, each, fits, comparison, edit)
    if not first:
        _combinations(study, comparison)
    if comparison:
        show.aside(_note(study, comparison))


def _note(study: Study, comparison: Comparison) -> str:
    note = "The weight is the median over the modelled areas, and the error over all areas."
    note += " “Precise enough” counts the areas that need no caution."
    if study.limit is not None:
        note += " A constraint hit is an estimate held back by the limit."
    if any(np.isfinite(entry.census_error) for entry in comparison.entries):
        note += " The census miss is the average distance from the census."
    return note


def beside_the_editor(study: Study, names: list[str]) -> None:
    """What a change has just done to each of these specifications."""
    with suppress(InputError):  # the faults are explained below the editor
        comparison = compare(study)
        st.html(ASSETS / "cards.css")
        for entry in (comparison.choices[name] for name in names if name in comparison.choices):
            figures = figures_of(entry, comparison, limited=False).items()
            rows = [(_SHORT[label], value) for label, value in figures if label in _SHORT]
            rows.append(("Score", standing(entry, comparison)))
            with st.container(border=True):
                st.html(_title(entry.name, None) + "".join(_row(*each) for each in rows))
        show.aside("The score says how well it predicts left-out areas. Higher is better.")


def _card(
    study: Study, specification: Specification, fits: Fits, comparison: Comparison | None, edit: Callable[[str], None]
) -> None:
    name = specification.name
    entry = comparison.choices.get(name) if comparison else None
    lines = [_title(name, comparison), *(_line(words) for words in _contents(study, specification))]
    if name in fits.failed:
        why = str(fits.failed[name])
        lines.append(_line(f"It cannot be fitted. {'See above.' if why in session.current().shown_errors else why}"))
    if entry and entry.left_out:
        lines.append(_line(f"Leaves {counted(entry.left_out)} without a model."))
    st.html("".join(lines))
    with st.container(gap="xsmall"):
        if entry and comparison:
            figures = figures_of(entry, comparison, study.limit is not None)
            st.html(_miss(entry) + "".join(_row(*each) for each in figures.items()))
        with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
            _use(study, name, comparison, name not in fits.failed)
            st.button("Edit", f"edit-{name}", "Opens it under Specifications.", edit, (name,), type="tertiary")


def _contents(study: Study, specification: Specification) -> list[str]:
    """Its covariates and, unless all have the same, its model."""
    described = {each.name: description_of(study.model_of(each.name), each.parts) for each in study.specifications}
    model = described[specification.name]
    if study.model_of(specification.name).final:
        return [model]
    covariates = name_some([term.label for term in specification.terms], _MOST_COVARIATES) or "No covariates"
    return [covariates] if len(set(described.values())) == 1 < len(described) else [covariates, model]


def _miss(entry: Entry) -> str:
    return _line(f"{entry.miss[0].upper()}{entry.miss[1:]}.", "card-miss") if entry.miss else ""


def _combinations(study: Study, comparison: Comparison | None) -> None:
    if not (names := [name for name in _COMBINED if name in study.choices and (name == BEST or study.averaged)]):
        return
    for column, name in zip(st.columns(len(names), gap="xsmall"), names, strict=True):
        with column, st.container(border=True, height="stretch", gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.html(_title(name, comparison) + _line(_COMBINED[name]))
                _use(study, name, comparison, name == BEST or not study.bootstrap)
            if comparison and (entry := comparison.choices.get(name)):
                figures = figures_of(entry, comparison, study.limit is not None)
                st.html(f'<div class="card-rows">{"".join(_row(*each) for each in figures.items())}</div>')


def _use(study: Study, name: str, comparison: Comparison | None, possible: bool) -> None:
    in_use = name == study.choice
    why_not = "The bootstrap cannot take an average." if name == AVERAGE else "It cannot be fitted."
    st.button(
        "In use" if in_use else "Use this",
        f"use-{name}",
        "Every page and export shows the model in use." if possible else why_not,
        (STUDY / "chosen").set,
        (name,),
        type="primary" if comparison and name == comparison.advised and not in_use else "secondary",
        icon=":material/check:" if in_use else None,
        disabled=in_use or not possible,
    )


def _title(name: str, comparison: Comparison | None) -> str:
    badge = ' <span class="badge">Recommended</span>' if comparison and name == comparison.advised else ""
    return f'<p class="card-title">{escape(name)}{badge}</p>'


def _line(words: str, style: str = "card-line") -> str:
    return f'<p class="{style}">{escape(words)}</p>'


def _row(label: str, value: str) -> str:
    return f'<p class="card-row"><span>{escape(label)}</span><b>{escape(value)}</b></p>'
