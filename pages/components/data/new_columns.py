"""Making a column from other columns."""

from collections.abc import Callable

import streamlit as st

from pages.components import session, show
from pages.components.controls import STUDY
from sae_core.notices import InputError
from sae_core.study.derived import Combined, Derived, Ratio, Residual
from sae_core.study.study import Study

Form = Callable[[Study, str], tuple[Derived, ...] | None]  # the new columns, once its boxes are filled


def column_box(study: Study, label: str, help: str, text: bool = False) -> str | None:
    return st.selectbox(
        label, study.columns.names if text else study.columns.numeric, None, help=help, key=f"new-{label}"
    )


def _ratio(study: Study, name: str) -> tuple[Derived, ...] | None:
    top, bottom = (
        column_box(study, "Divide", "The numerator."),
        column_box(study, "By", "The denominator. Where it is 0 the ratio is missing."),
    )
    return (Ratio(name or f"{top} per {bottom}", top, bottom),) if top and bottom else None


def _adjusted(study: Study, name: str) -> tuple[Derived, ...] | None:
    base = column_box(study, "Census value", "The measure in the last census.")
    now, then = (
        column_box(study, "Indicator now", "Such as per capita income."),
        column_box(study, "Indicator then", "The same in the census year."),
    )
    return (Ratio(name or f"adjusted {base}", now, then, base),) if base and now and then else None


def _residual(study: Study, name: str) -> tuple[Derived, ...] | None:
    column = column_box(study, "Previous census", "The measure in the last census.")
    predictors = st.multiselect(
        "Its predictors in that year",
        study.columns.numeric,
        help="What they leave unexplained tends to persist.",
        key="new-predictors",
    )
    within = column_box(study, "Apart for each", "Optional: such as an age group.", text=True)
    return (
        (Residual(name or f"{column} residual", column, tuple(predictors), within),) if column and predictors else None
    )


def _combined(study: Study, name: str) -> tuple[Derived, ...] | None:
    parts = st.multiselect(
        "Columns", study.columns.names, help="Such as state and county, or state and age group.", key="new-parts"
    )
    return (Combined(name or " / ".join(parts), tuple(parts)),) if len(parts) > 1 else None


FORMS: dict[str, Form] = {
    "A ratio": _ratio,
    "A census value adjusted for growth": _adjusted,
    "The previous census's residual": _residual,
    "An id from several columns": _combined,
}


def _add(new: tuple[Derived, ...]) -> None:
    def how(study: Study) -> Study:
        if taken := [column.name for column in new if column.name in study.columns.names]:
            raise InputError(f"There is already a column called “{taken[0]}”. Choose another name.")
        grown = study.change(derived=(*study.derived, *new))
        if isinstance(new[0], Combined) and len(set(study.columns.ids)) < len(study.columns):
            session.tell("success", f"“{new[0].name}” is now the area id.")
            return grown.put("roles.id", new[0].name)
        for column in new:
            grown.columns.text(column.name)  # a column that cannot be computed is refused here
        return grown

    session.change(how)


def draw(study: Study) -> None:
    for position, column in enumerate(study.derived):
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            show.paragraph(f"“{column.name}” is {column.describe()}")
            st.button(
                "Remove",
                key=f"derived-{position}",
                type="tertiary",
                on_click=(STUDY / "derived").remove,
                args=(position,),
                help="Undo brings it back.",
            )
    with st.container(horizontal=True):
        kind = st.selectbox("Make", list(FORMS), help="The new column can take any role, or be a covariate.")
        name = st.text_input(
            "Call it", placeholder="A name is made up if you give none", help="The new column's name."
        ).strip()
    with st.container(horizontal=True):
        new = FORMS[kind](study, name)
    st.button(
        "Add the column",
        type="primary",
        disabled=new is None,
        on_click=_add,
        args=(new,),
        help="Fill in the boxes first.",
    )
