"""Rules that set values aside, corrected cells, and rows left out."""

import streamlit as st

from pages.components import controls, frame, show
from pages.components.controls import STUDY
from sae_core.common.notices import counted
from sae_core.preparing.areas import edit_breaks
from sae_core.preparing.choices import Edit
from sae_core.study.study import Study

EDITS = STUDY / "edits"


def draw(study: Study) -> None:
    columns = study.columns
    show.aside("An edit treats a value as missing where it cannot be trusted. The area stays in the study.")
    for position, edit in enumerate(study.edits):
        with frame.guard():
            _edit(study, position, edit)
    first = study.roles.estimate or columns.names[0]
    st.button(
        "Add an edit",
        icon=":material/add:",
        on_click=EDITS.append,
        args=(Edit(first, first),),
        help="Then choose its column and limits.",
    )
    show.heading("Rows that are not areas")
    everyone = study.change(excluded=()).columns.ids
    controls.multiselect(
        "Leave out",
        STUDY / "excluded",
        everyone if len(everyone) <= 5_000 else (),
        "Such as a state or total row. They get no estimate. In a long table, type the id.",
        accept_new_options=len(everyone) > 5_000,
        select_all=False,
    )
    if study.corrections:
        show.heading("Corrected cells")
    for position, fix in enumerate(study.corrections[:50]):
        with st.container(horizontal=True, vertical_alignment="center"):
            show.paragraph(
                f"{fix.column} of {fix.area} is {'missing' if fix.value is None else format(fix.value, ',g')}"
            )
            st.button(
                "Remove",
                key=f"correction-{position}",
                on_click=(STUDY / "corrections").remove,
                args=(position,),
                help="Go back to the file's cell.",
            )


def _edit(study: Study, position: int, edit: Edit) -> None:
    columns, slot = study.columns, EDITS / position
    known = {edit.target, edit.column, edit.per or edit.column} <= set(columns.names)
    ids = list(columns.ids[edit_breaks(edit, columns)]) if known and columns.is_numeric(edit.column) else []
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{counted(len(ids))}** · {show.plain(edit.describe())}", width="stretch")
            unset = edit.minimum is None and edit.maximum is None
            opened = st.toggle(
                "Details", unset, key=f"edit-open-{position}", help="Change this edit, and list its areas."
            )
            st.button(
                "Remove",
                key=f"edit-remove-{position}",
                type="tertiary",
                on_click=EDITS.remove,
                args=(position,),
                help="Switch this edit off.",
            )
        if not opened:
            return
        with st.container(horizontal=True):
            controls.select("Set aside", slot / "target", columns.names, "The value that becomes missing.")
            controls.select("Where", slot / "column", columns.numeric, "The column that is tested.")
            controls.select("Divided by", slot / "per", columns.numeric, "To test a ratio.", optional=True)
            controls.number("Is below", slot / "minimum", "Leave empty for no lower limit.", optional=True)
            controls.number("Or above", slot / "maximum", "Leave empty for no upper limit.", optional=True)
        if ids:
            show.area_list("Areas edited", ids, str(position))
