"""The editor: one specification at a time, or all those that a base and two blocks make."""

from functools import partial

import streamlit as st

from pages.components import controls, frame, session, show
from pages.components.controls import STUDY, Slot
from pages.components.methods.anchored import anchor_button
from pages.components.methods.mixed import parts_editor
from pages.components.methods.registry import model_editor
from pages.components.models import blocks, cards, overview
from pages.components.models.covariates import columns_of, covariate_names, term_forms
from sae_core.evaluation.fits import Fits
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

_EDITED = "edited-specification"
_BLOCKS = ""  # no specification can have this name


def add(specification: Specification) -> None:
    """Add a specification under a free name, and open it for editing."""
    name = session.study().unused_name(specification.name)
    session.change(lambda study: study.with_specification(specification.change(name=name, pooled=False)))
    st.session_state[_EDITED] = name


def _slot(name: str) -> Slot:
    def put(study: Study, new: Specification) -> Study:
        changed = study.with_specification(new, replacing=name)
        st.session_state[_EDITED] = new.name
        return changed

    return Slot("specification", lambda study: study.specification(name), put)


def edit(name: str) -> None:
    """From a callback: open a specification in the editor, among its blocks if they made it."""
    st.session_state[_EDITED] = _place_of(session.study(), name)
    session.go("models", "Specifications")


def _place_of(study: Study, name: str) -> str:
    if all(each.name != name for each in study.specifications):  # a combination of them
        name = (study.pool or study.specifications)[0].name
    return _BLOCKS if study.specification(name) in study.recipe.specifications() else name


def _pick(study: Study) -> str:
    """The one last picked or changed, and until then the one in use."""
    labels = {_BLOCKS: "A base and two blocks (up to four at once)"} | {s.name: s.name for s in study.specifications}
    picked = st.session_state.get(_EDITED)
    st.session_state["edited-box"] = picked if picked in labels else _place_of(study, study.choice)
    return st.selectbox(
        "Edit",
        list(labels),
        format_func=labels.__getitem__,
        key="edited-box",
        on_change=lambda: st.session_state.update({_EDITED: st.session_state["edited-box"]}),
        help="The blocks make the 1979 paper's four regressions: the base alone, with each block, and with both. One "
        "that you edit by itself no longer follows them.",
        width=380,
    )


def draw(study: Study, fits: Fits) -> None:
    blocks.offer_1979(study)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = _pick(study)
        _buttons(study, name)
        anchor_button(study)
    editor, figures = st.columns([7, 2], gap="xsmall")
    with editor, st.container(border=True), frame.guard():
        if name == _BLOCKS:
            blocks.edit(study)
        else:
            _editor(study, _slot(name))
    with figures:
        made = [each.name for each in study.specifications if each in study.recipe.specifications()]
        cards.beside_the_editor(study, made if name == _BLOCKS else [name])
    overview.faults(study, fits)


def _buttons(study: Study, name: str) -> None:
    source = study.recipe.specifications()[-1] if name == _BLOCKS else study.specification(name)
    st.button(
        "New",
        icon=":material/add:",
        on_click=add,
        args=(Specification("My specification"),),
        help="Start from a constant alone.",
    )
    st.button(
        "Copy",
        icon=":material/content_copy:",
        on_click=add,
        args=(source.change(name=f"{source.name} copy"),),
        help=show.plain(f"Start from “{source.name}”."),
    )
    controls.action(
        "Delete",
        partial(Study.without_specification, name=name),
        "Choose one specification under Edit first." if name == _BLOCKS else "Undo brings it back.",
        icon=":material/delete:",
        disabled=name == _BLOCKS or len(study.specifications) == 1,
    )


def _editor(study: Study, slot: Slot) -> None:
    specification: Specification = slot.value
    regression = not study.model_of(specification.name).final
    left, right = st.columns([1, 2])
    with left:
        controls.text("Name", slot / "name", "As it appears on every page and in the exports.", max_chars=80)
    if regression:
        with right:
            controls.multiselect(
                "Covariates",
                columns_of(study.change(model=study.model_of(specification.name)), slot / "terms"),
                covariate_names(study),
                "A constant is always included.",
                select_all=False,
            )
        term_forms(study, slot / "terms", specification.terms, lambda terms, how: tuple(map(how, terms)))
    with st.container(horizontal=True, vertical_alignment="center"):
        own = controls.switch(
            "A model of its own", slot / "model", study.model, "Otherwise it shares the study's model with the others."
        )
        if not own:
            controls.toggle(
                "A candidate for “best available”",
                slot / "pooled",
                "Each area takes the candidate with the most covariates that it has data for.",
            )
        if regression:
            controls.number(
                "Fewest cases",
                slot / "minimum_cases",
                "A group with fewer usable areas is not fitted.",
                whole=True,
                min_value=0,
                width=140,
            )
    if own:
        model_editor(study, slot / "model")
    else:
        if sum(each.model is None for each in study.specifications) > 1:
            show.aside("The model below is shared: a change applies to every specification without one of its own.")
        model_editor(study, STUDY / "model", regressions_only=True)
    if regression:
        parts_editor(study, slot / "parts", study.model_of(specification.name), specification.terms, specification)
