"""Bringing a table to one row for each area: the rows to keep, the columns to spread, and an id."""

import pandas as pd
import streamlit as st

from pages.components import controls, show
from pages.components.controls import STUDY, Slot
from sae_core.pipeline.groups import natural_order
from sae_core.reading.geography.fips import code_parts
from sae_core.reading.guessing.names import labelled_name
from sae_core.reading.table import Table
from sae_core.sources.base import Keep
from sae_core.sources.long_table import LongTable
from sae_core.study.first_guesses import with_spread_table
from sae_core.study.joining import with_join_spread, with_made_id
from sae_core.study.shapes import FIPS_CODE, ROW_NUMBER
from sae_core.study.study import Study

_MOST_VALUES = 5_000


def labelled(table: Table) -> dict[str, str]:
    return {column: labelled_name(column, table.label(column)) for column in table.columns}


def draw(study: Study, table: Table, stuck: bool) -> None:
    """For the first table or a joined one. It is open if it is in use, or if the study is `stuck` for want of it."""
    name, first = table.name, table is study.tables[0]
    slot = STUDY.view(f"shape-{name}", lambda now: now.shape(name), Study.with_shape)
    shape = study.shape(name)
    across = STUDY.view(
        f"across-{name}",
        lambda now: now.source.across if first and isinstance(now.source, LongTable) else now.shape(name).across,
        with_spread_table if first else lambda now, columns: with_join_spread(now, name, columns),
    )
    ids = {study.roles.id} if first else set()
    if fold := show.fold(
        "Keep some rows, or spread them into columns", expanded=stuck or bool(shape.keep or across.value), key=name
    ):
        with fold:
            with st.container(horizontal=True):
                filters(slot / "keep", table)
                controls.multiselect(
                    "Spread into columns by",
                    across,
                    {column: label for column, label in labelled(table).items() if column not in ids},
                    "For a long table: each year or variable gets columns of its own, and each area one row.",
                    width=260,
                )
            if first:
                _ids(table, shape.code_parts)
                show.aside("To make each row an area of its own instead, combine columns into an id under New columns.")


def filters(slot: Slot, table: Table) -> None:
    def write(old: tuple[Keep, ...], columns: tuple[str, ...]) -> tuple[Keep, ...]:
        return tuple(next((each for each in old if each.column == column), Keep(column)) for column in columns)

    controls.multiselect(
        "Keep rows by",
        slot.view("columns", lambda keep: tuple(each.column for each in keep), write),
        labelled(table),
        "Such as the year, the sex or the kind of area. The file itself stays whole.",
        width=260,
    )
    for at, each in enumerate(slot.value):
        values = pd.unique(table.text(each.column))[:_MOST_VALUES] if each.column in table.columns else ()
        controls.multiselect(
            show.plain(f"Where {each.column} is"),
            slot / at / "values",
            {value: value or "(blank)" for value in sorted(values, key=natural_order)},
            "Rows with any of these values are kept.",
            placeholder="Anything",
            width=220,
        )


def _ids(table: Table, in_use: tuple[str, ...]) -> None:
    def made(column: str) -> Slot:
        return STUDY.view(
            f"id-{column}", lambda now: now.roles.id == column, lambda now, on: with_made_id(now, column, on)
        )

    with st.container(horizontal=True):
        if ROW_NUMBER not in table.columns:
            controls.toggle("Use row numbers as ids", made(ROW_NUMBER), "For a table with no id.")
        if FIPS_CODE not in table.columns and (parts := in_use or code_parts(table)):
            label = show.plain(f"Use {' + '.join(parts)} as a FIPS code")
            controls.toggle(label, made(FIPS_CODE), "01 and 001 make the id 01001.")
