"""Finding an area and telling its story."""

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import session, show
from sae_core.charts.areas import story_chart
from sae_core.common.display import Format
from sae_core.evaluation.story import story_finding, story_paragraph, story_steps
from sae_core.pipeline.run import Result

_MOST_LISTED = 5_000


def find(result: Result) -> int:
    """A search box. Returns the row of the area chosen in it or clicked in a chart: at first, the one moved most."""
    areas, state = result.areas, session.current()
    ids = pd.Index(areas.ids, dtype=object)
    rows = np.flatnonzero(result.shown)
    if state.area not in ids[rows]:
        state.area = ids[rows[np.argmax(np.nan_to_num(np.abs(result.published.estimate - areas.direct))[rows])]]
    row = ids.get_loc(state.area)
    labels = pd.Series(areas.labels, dtype="str")
    with st.container(horizontal=True):
        if len(rows) > _MOST_LISTED:
            words = st.text_input(
                "Search", placeholder="Part of a name or an id", help="Narrows the list beside it.", width=260
            )
            found = labels.str.contains(words.strip(), case=False, regex=False) & result.shown
            rows = np.union1d(np.flatnonzero(found)[:200], [row])
        names = dict(zip(areas.ids[rows], labels.iloc[rows], strict=True))
        st.session_state["area"] = state.area

        def choose() -> None:
            state.area = st.session_state["area"]

        st.selectbox(
            "Find an area",
            list(names),
            format_func=names.__getitem__,
            key="area",
            on_change=choose,
            help="Type part of its name or id.",
            width=460,
        )
    return int(row)


def draw(result: Result, amounts: Format, headline: DeltaGenerator) -> None:
    row = find(result)
    area = result.table.iloc[row]
    with headline:
        show.finding(story_finding(result, row, amounts))
    picture, words = st.columns([3, 2], gap="medium")
    with picture:
        steps = story_steps(result, row)
        note = "Bars are 95% intervals." if any(step.upper > step.lower for step in steps) else ""
        show.chart(story_chart(steps, amounts), "One area step by step", note)
    with words:
        show.paragraph(story_paragraph(result, row, amounts))
        show.aside(f"In the exports, its note reads “{area['note']}”." if area["note"] else "")
