"""A card for each specification, and a strip for each way of combining them, with a button that puts it in use."""

from html import escape
from math import ceil

import numpy as np
import streamlit as st

from pages.components import session, show
from pages.components.controls import STUDY
from pages.components.models import specifications
from sae_core.common.assets import ASSETS
from sae_core.common.display import COUNT, DASH, WHOLE_PERCENT
from sae_core.common.notices import counted, name_some
from sae_core.evaluation.advice.comparison import Comparison, Entry
from sae_core.evaluation.fits import Fits, variance_format
from sae_core.explaining.registry import description_of
from sae_core.study.specifications import AVERAGE, BEST, Specification
from sae_core.study.study import Study

_MOST_ACROSS = 4
_MOST_COVARIATES = 8
_COMBINED = {
    BEST: "Each area takes the richest regression that it has the data for, as in 1979.",
    AVERAGE: "Each specification counts by how well it predicts.",
}


def draw(study: Study, fits: Fits, comparison: Comparison | None) -> None:
    """Without a comparison the cards have no figures, but can still be put in use."""
    st.html(ASSETS / "cards.css")
    first = comparison is not None and comparison.advised == AVERAGE
    if first:
        _combinations(study, comparison)
    every = study.specifications
    across = max(2, ceil(len(every) / ceil(len(every) / _MOST_ACROSS)))
    for start in range(0, len(every), across):
        for column, each in zip(st.columns(across, gap="xsmall"), every[start:], strict=False):
            with column, st.container(border=True, height="stretch", gap="xsmall", vertical_alignment="distribute"):
                _card(study, each, fits, comparison)
    if not first:
        _combinations(study, comparison)
    if comparison:
        show.aside(_note(study, comparison))


def _note(study: Study, comparison: Comparison) -> str:
    shared = " that they share" if len(comparison.entries) > 1 else ""
    note = f"On the {counted(comparison.shared)}{shared}. The typical weight is the survey's, in the median area."
    if study.limit is not None:
        note += " A constraint hit is an estimate held back by the limit."
    if any(np.isfinite(entry.census_error) for entry in comparison.entries):
        note += " The census error is the average distance from the census."
    return note


def _card(study: Study, specification: Specification, fits: Fits, comparison: Comparison | None) -> None:
    name = specification.name
    entry = next((each for each in comparison.entries if each.name == name), None) if comparison else None
    lines = [_title(name, comparison), *(_line(words) for words in _contents(study, specification))]
    if name in fits.failed:
        why = str(fits.failed[name])
        lines.append(_line(f"It cannot be fitted. {'See above.' if why in session.current().shown_errors else why}"))
    if entry and entry.left_out:
        lines.append(_line(f"Leaves {counted(entry.left_out)} to the survey alone."))
    st.html("".join(lines))
    with st.container(gap="xsmall"):
        if entry and comparison:
            st.html(_model_variance(entry) + "".join(_row(*each) for each in _figures(study, entry, comparison)))
        with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
            _use(study, name, comparison, name not in fits.failed)
            st.button("Edit", f"edit-{name}", "Opens it under Set up.", specifications.edit, (name,), type="tertiary")


def _contents(study: Study, specification: Specification) -> list[str]:
    """Its covariates and, unless all have the same, its model."""
    described = {each.name: description_of(study.model_of(each.name), each.parts) for each in study.specifications}
    model = described[specification.name]
    if study.model_of(specification.name).final:
        return [model]
    covariates = name_some([term.label for term in specification.terms], _MOST_COVARIATES) or "No covariates"
    return [covariates] if len(set(described.values())) == 1 < len(described) else [covariates, model]


def _model_variance(entry: Entry) -> str:
    shown = variance_format(np.array([entry.model_variance]))(entry.model_variance)
    words = _line(f"{entry.miss[0].upper()}{entry.miss[1:]}.", "card-miss") if entry.miss else ""
    return words + _row("Model variance (A*)", shown)


def _figures(study: Study, entry: Entry, comparison: Comparison) -> list[tuple[str, str]]:
    figures = [
        ("Typical weight", WHOLE_PERCENT(entry.survey_weight)),
        ("Constraint hits", "No limit" if study.limit is None else COUNT(entry.hits)),
    ]
    if (census := comparison.amounts.gap(entry.census_error)) != DASH:
        figures.append(("Census error", census))
    return figures


def _combinations(study: Study, comparison: Comparison | None) -> None:
    if not (names := [name for name in _COMBINED if name in study.choices and (name == BEST or study.averaged)]):
        return
    for column, name in zip(st.columns(len(names), gap="xsmall"), names, strict=True):
        lines = [_COMBINED[name]]
        if name == AVERAGE and comparison and comparison.average:
            figures = _figures(study, comparison.average, comparison)
            lines.append(" · ".join(f"{label}: {value}" for label, value in figures))
        with (
            column,
            st.container(border=True, height="stretch", horizontal=True, vertical_alignment="center", wrap=False),
        ):
            st.html(_title(name, comparison) + "".join(map(_line, lines)))
            _use(study, name, comparison, name == BEST or not study.bootstrap)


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
