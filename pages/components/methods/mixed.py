"""The switches for regions, neighbours, curves and what goes by the population."""

from collections.abc import Sequence

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.methods.spatial import neighbours_source
from sae_core.families import Model
from sae_core.families.base import Parts
from sae_core.families.counts import Counts
from sae_core.preparing.design import Term
from sae_core.study.first_guesses import region_columns
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

_FEW_AREAS = 200
_TRIALS = "In trials with about 50 areas they gained nothing, and curves could add to the error."


def parts_editor(study: Study, slot: Slot, model: Model, terms: Sequence[Term], twin: Specification) -> None:
    """Shown for a model that takes parts, and for any other until they are switched off.

    `twin` is the specification of which a button adds a copy without them.
    """
    parts: Parts = slot.value
    if not (model.takes_parts or parts):
        return
    numeric = [term.column for term in terms if term.column in study.columns.numeric and not term.categorical]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "Regions",
            slot / "region",
            region_columns(study),
            "A larger area, such as the state. An area with little data then leans on the rest of its region.",
            optional=True,
            width=200,
        )
        controls.multiselect(
            "Curves",
            slot / "curves",
            numeric,
            "Covariates that may bend. The data decide how much, and Details draws each curve.",
            select_all=False,
            width=360,
        )
        controls.toggle(
            "Neighbours",
            slot / "neighbours",
            "An area with little data then leans on those that it borders, from the map or your own list.",
        )
        if model.basic or parts.sized:
            _size_switches(study, slot)
        if twin.parts:
            plain = twin.change(name=study.unused_name(f"{twin.name}, plain"), parts=Parts(), pooled=False)
            added = any(each.change(name=plain.name, pooled=False) == plain for each in study.specifications)
            controls.action(
                "Add a copy without them",
                lambda now: now.with_specification(plain).change(chosen=now.choice),
                "Compare then says whether they help.",
                disabled=added,
            )
    if not model.takes_parts and not parts.unsized:
        show.aside("Only the Fay-Herriot model goes by the population, so this one has one model variance.")
    elif not model.takes_parts:
        show.message("warning", "This model takes no regions, neighbours or curves. Switch them off here.")
    elif isinstance(model, Counts):
        show.aside("Neighbours and regions help most where counts are small. Compare says whether they do here.")
    elif parts.unsized and len(study.areas) < _FEW_AREAS:
        show.message(
            "info", f"These parts help with many hundreds of areas, and you have {len(study.areas)}. {_TRIALS}"
        )
    else:
        show.aside(f"Regions, curves and neighbours help with many hundreds of areas. {_TRIALS}")
    if parts.neighbours and model.borrows_from != "neighbours":
        neighbours_source(study)


def _size_switches(study: Study, slot: Slot) -> None:
    lacking = "" if study.roles.population else " Name the population under Data first."
    help = "Small areas may then stray further from the regression than large ones: A* is a + b / population."
    controls.toggle("A* by size", slot / "by_size", help + lacking, disabled=bool(lacking) and not slot.value.by_size)
    if study.roles.is_total or slot.value.per_head:
        help = (
            "The total, and each covariate that is a count, is divided by the population. The result is multiplied "
            "back."
        )
        controls.toggle(
            "Per head", slot / "per_head", help + lacking, disabled=bool(lacking) and not slot.value.per_head
        )
