"""Ways of showing things in which users' text stays text."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import session
from sae_core.charts.theme import chart_note, enlarged, with_room_for_axes
from sae_core.common.display import DASH, Sheet, slug
from sae_core.common.notices import InputError, Notice, counted, sentences, warnings_first
from sae_core.exporting.data_files import csv_bytes
from sae_core.preparing.naming import full_names

_MOST_PLAIN_ROWS = 26
_ICONS = {"success": "check_circle", "info": "info", "warning": "warning", "error": "error"}


def plain(text: object) -> str:
    """Text for anything that renders Markdown. A word joiner breaks up what would become an emoji, link or arrow."""
    joined = re.sub(r"(:(?=[^\s:])|@|www(?=\.)|[-<>](?=[-=>]))", "\\1\u2060", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def finding(sentence: str) -> None:
    # A sign stays on the line of its "$".
    unbroken = re.sub(r"[−+][^\w\s]\d", r"<span style='white-space: nowrap'>\g<0></span>", escape(sentence))
    st.html(f'<p class="finding">{unbroken}</p>')


def aside(sentence: str) -> None:
    if sentence:
        st.html(f'<p class="aside">{escape(sentence)}</p>')


def paragraph(words: str) -> None:
    st.html(f"<p style='margin: 0'>{escape(words)}</p>")


def heading(words: str) -> None:
    st.subheader(plain(words), anchor=False)


def message(tone: session.Tone, words: object) -> None:
    getattr(st, tone)(plain(words), icon=f":material/{_ICONS[tone]}:")


def tabs(page: str, labels: Sequence[str], default: str | None = None) -> str:
    """Tabs of which only the open one is computed. Returns its label; draw its content after the call."""
    key = f"{page}-tab"
    wanted = (
        st.session_state.pop(f"{key}-wanted", None) or st.session_state.get(key) or st.session_state.get(f"{key}-last")
    )
    opened = str(wanted) if wanted in labels else default or labels[0]
    if st.session_state.get(key) != opened or st.session_state.get(f"{key}-labels") != list(labels):
        st.session_state[key] = opened  # tabs whose labels change are new tabs, and would open at the first
    st.session_state[f"{key}-last"], st.session_state[f"{key}-labels"] = opened, list(labels)
    st.tabs(labels, key=key, on_change="rerun")
    return opened


def fold(label: str, expanded: bool = False, key: str = "") -> DeltaGenerator | None:
    """A fold of controls. Returns it if it is open: what a closed one holds would still take time to draw."""
    key = f"fold-{slug(label)}-{key}"
    if key not in st.session_state or st.session_state.get(f"{key}-wanted") != expanded:
        st.session_state[key] = st.session_state[f"{key}-wanted"] = expanded
    box = st.expander(label, key=key, on_change="rerun")
    return box if box.open else None


def chart(figure: go.Figure, name: str, note: str = "", areas: bool = False, quiet: bool = False) -> None:
    """With `areas`, clicking a point opens that area's story. A `quiet` chart does not say so."""
    figure = with_room_for_axes(figure)
    figure = enlarged(figure) if st.session_state.get("present") else figure
    key = f"chart-{name}"

    def open_area() -> None:
        for point in st.session_state[key].selection.points[:1]:
            if (area := point.get("customdata")) is not None:
                session.current().area = str(area)
                session.go("areas", "One area")

    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "sendChartToCloud"],
        "toImageButtonOptions": {
            "format": st.session_state.get("chart-format", "PNG").lower(),
            "filename": slug(name),
            "scale": 2,
        },
    }
    clicks: dict[str, Any] = {"on_select": open_area, "selection_mode": "points"} if areas else {}
    st.plotly_chart(figure, key=key, config=config, alt=f"{name}. {note}".strip(), **clicks)
    aside(sentences(note, chart_note(figure), "Click an area for its story." if areas and not quiet else ""))


def sheet(table: Sheet, titled: bool = False, key: str = "", released: bool = False) -> None:
    """A table with its note and a CSV button: as text if short, else as a grid that sorts and searches."""
    if titled:
        heading(table.title)
    if len(table.frame) <= _MOST_PLAIN_ROWS:
        st.html(f'<div class="scroll">{table.html()}</div>')
    else:
        _grid(table)
    footer(table.title, lambda: table.frame, table.note, key, released)


def footer(
    title: str, frame: Callable[[], pd.DataFrame], note: str = "", key: str = "", released: bool = False
) -> None:
    """A table's note and its CSV button. Only a `released` table follows the study's choice to blank."""
    study = session.current().study
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="right", wrap=False):
        aside(note)
        st.download_button(
            "CSV (not blanked)" if study and study.blank_withheld and not released else "CSV",
            lambda: csv_bytes(frame()),
            f"{slug(title)}.csv",
            "text/csv",
            key=f"csv-{title}-{key}",
            help="Save this table at full precision.",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )


def _grid(table: Sheet) -> None:
    formats = {column: shown for column, shown in table.formats.items() if column in table.frame}
    frame = table.frame.assign(
        **{name: shown.multiplier * table.frame[name] for name, shown in formats.items() if shown.multiplier != 1}
    )
    config = {column: st.column_config.Column(label) for column, label in table.labels.items()}
    config |= {
        column: st.column_config.NumberColumn(
            table.labels.get(column),
            format=f"{shown.prefix.replace('%', '%%')}%{shown.plus},.{shown.shown_decimals}f"
            + ("%" if shown.percent else shown.suffix).replace("%", "%%"),
        )
        for column, shown in formats.items()
    }
    st.dataframe(frame, column_config=config, hide_index=True, height=390, placeholder=DASH, alt=table.title)


def folded_notices(found: Sequence[Notice], about: str, key: str) -> DeltaGenerator | None:
    """Warnings folded into one line. Returns the fold if it is open."""
    if not found:
        return None
    box = st.expander(
        f"{counted(len(found), 'warning')} about {about}",
        icon=":material/warning:",
        key=f"{key}-warnings",
        on_change="rerun",
    )
    if not box.open:
        return None
    with box:
        notices(found, key)
    return box


def area_list(title: str, ids: Sequence[str], key: str = "") -> None:
    """The areas that a notice or an error names, with their names where the study has them."""
    frame = pd.DataFrame({"Area": pd.array(ids, dtype="str")})
    study = session.study()
    with suppress(InputError):
        columns = study.change(excluded=()).columns
        if (study.roles.name or columns.identity.fips) and len(columns):
            frame["Name"] = frame["Area"].map(
                dict(zip(columns.ids, full_names(columns, study.roles.name), strict=True))
            )
    sheet(Sheet(title, frame), key=key)


def notices(found: Iterable[Notice], key: str) -> None:
    """Warnings first. A notice that names areas opens to list them all."""
    for position, notice in enumerate(warnings_first(found)):
        if not notice.areas:
            message(notice.severity, notice.message)
            continue
        label = f"**{counted(len(notice.areas))}** · {plain(notice.message)}"
        icon = f":material/{_ICONS[notice.severity]}:"
        with (box := st.expander(label, icon=icon, key=f"{key}-notice-{position}", on_change="rerun")):
            if box.open:
                area_list(notice.code, notice.areas, f"{key}-{position}")
