"""The focus: one filter in the sidebar that narrows what the pages show. It is no part of the study."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from html import escape

import numpy as np
import streamlit as st

from pages.components import session, show
from sae_core.common.arrays import Mask
from sae_core.common.display import Sheet
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.focus import Filters, Pick, categories_among, describe, filters
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import Areas

_EVERY = Pick("", "All")
_HELP = (
    "Narrows the charts, maps and tables to a state, a class or a group; type to search. Nothing is refitted, and "
    "exports keep every area."
)


def _on_offer() -> Filters | None:
    with suppress(InputError):
        if study := session.current().study:
            return filters(study)
    return None


def _picks(offered: Filters) -> list[Pick]:
    """What the study no longer has is passed over, and applies again after an undo."""
    return [pick for pick in session.current().focus if pick in offered.picks]


def applies() -> bool:
    return bool(session.current().focus and (offered := _on_offer()) and _picks(offered))


def control() -> None:
    if (offered := _on_offer()) is None:
        return
    state, picks = session.current(), _picks(offered)
    category = [pick for pick in picks if pick.column == offered.category]
    others = [pick for pick in picks if pick not in category]
    if offered.category:
        st.session_state["category"] = category[0] if category else _EVERY

        def keep_category() -> None:
            state.focus = (*others, *{st.session_state["category"]} - {_EVERY})

        st.selectbox(
            show.plain(offered.category),
            [_EVERY, *(pick for pick in offered.picks if pick.column == offered.category)],
            format_func=lambda pick: pick.value,
            key="category",
            on_change=keep_category,
            help="Part of the focus. Maps, rankings and the chart against the census show one at a time.",
        )
    if options := [pick for pick in offered.picks if pick.column != offered.category]:
        st.session_state["focus"] = others

        def keep() -> None:
            state.focus = (*st.session_state["focus"], *category)

        st.multiselect(
            "Focus", options, key="focus", on_change=keep, help=_HELP, placeholder="All areas", select_all=False
        )


def rows(note: str = "") -> Mask | None:
    """The areas in focus, or None if no focus applies. Asking tells the banner that the view is narrowed."""
    if not session.current().focus or (offered := _on_offer()) is None or not (picks := _picks(offered)):
        return None
    aside(note)
    if not (found := offered.rows(picks)).any():
        raise InputError("No area is in all of the groups in focus.", advice="Take one out, in the sidebar.")
    return found


def narrow(result: Result, note: str = "") -> Result:
    """The result as a view of the areas in focus: its `shown` is their mask."""
    return result.narrowed(rows(note))


def one_category_of(areas: Areas, among: Mask) -> Mask:
    """Of these rows, those of the first category, which the banner then names."""
    identity = areas.columns.identity
    if len(categories := categories_among(areas, among)) < 2:
        return among
    column = " and ".join(identity.category_columns)
    aside(f"Showing {column} {categories[0]}, the first of {len(categories)}. Choose another in the sidebar.")
    return among & (identity.category == categories[0])


def single(result: Result) -> Result:
    """A narrowed result with one category on view, for a map, a ranking or Fig. 1."""
    if result.areas.columns.identity.category is None:
        return result
    return result.narrowed(one_category_of(result.areas, result.shown))


def listing(sheet: Sheet) -> Sheet:
    """A method's own table, narrowed if it lists the study's areas by id or by name."""
    if "Area" not in sheet.frame or not applies():
        return sheet
    areas, listed = session.study().areas, sheet.frame["Area"]
    for keys in (areas.ids, areas.columns.text(areas.roles.name or areas.roles.id)):
        if listed.isin(keys).mean() > 0.5:
            kept = listed.isin(keys[rows("The lists of areas are narrowed; the rest is about all areas.")])
            return replace(sheet, frame=sheet.frame[kept], marked=())
    return sheet


def aside(note: str) -> None:
    """Say in the banner how this view stands to the focus."""
    session.current().focus_note = note


@contextmanager
def banner() -> Iterator[None]:
    """Says what is in focus and, if nothing inside asks for it, that this view is not narrowed."""
    state, place, said = session.current(), st.empty(), ""

    def say(note: str) -> None:
        if said or note:
            place.html(f'<p class="focus">{said} {escape(note)}</p>')

    if state.focus and (offered := _on_offer()) and (picks := _picks(offered)):
        count = f"{np.count_nonzero(offered.rows(picks)):,} of {counted(len(offered))}"
        said = f"<b>Focus on</b> {escape(describe(picks))} ({count})."
    say("")
    aside("This view is not narrowed: it is about all areas." if said else "")
    yield
    say(state.focus_note)
