"""How each file was read, and how the files fit together."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from pages.components import controls, frame, session, show, uploads
from pages.components.controls import STUDY, Slot
from pages.components.data import replacing, shaping
from pages.components.uploads import ask_how_to_read
from sae_core.common.display import Sheet
from sae_core.common.notices import InputError, counted
from sae_core.reading.files import read_table
from sae_core.reading.table import ReadOptions, Table
from sae_core.sources.long_table import LongTable
from sae_core.study.first_guesses import guessed_study, with_joined_table
from sae_core.study.joining import with_keys
from sae_core.study.study import Study


def add_file(label: str, key: str, help: str, then: Callable[[Study], Study] = lambda study: study) -> None:
    uploads.table_upload(label, key, lambda table: session.change(lambda study: then(_joined(study, table))), help)


def _joined(study: Study, table: Table) -> Study:
    """A workbook that is added a second time gives its next sheet."""
    used = {each.layout.sheet for each in study.tables if each.sha256 == table.sha256}
    if used and table.original and (spare := [sheet for sheet in table.layout.sheets if sheet not in used]):
        table = read_table(table.original, table.name, ReadOptions(sheet=spare[0]))
    return with_joined_table(study, table)


def draw(study: Study) -> None:
    joined = {join.table: position for position, join in enumerate(study.joins)}
    for table in study.tables:
        with st.container(border=True):
            show.heading(table.name)
            show.paragraph(
                f"{counted(len(table), 'row')} and {counted(len(table.columns), 'column')}. {table.layout.describe()}"
            )
            show.notices(table.notices, f"file-{table.name}")
            if table.original is not None and (
                fold := show.fold("Read it another way", expanded=len(table.layout.sheets) > 1, key=table.name)
            ):
                with fold:
                    ask_how_to_read(f"read-{table.name}", partial(_reread, table), table.layout, table.options)
            replacing.draw(study, table)
            with frame.guard():
                if table.name in joined:
                    shaping.draw(study, table, _stuck(study, table))
                    join_editor(study, joined[table.name])
                elif table is study.tables[0] and (study.source is None or isinstance(study.source, LongTable)):
                    shaping.draw(study, table, _stuck(study, table))
    add_file(
        "Add a file of covariates or census values",
        "join",
        "It is matched to your areas on columns that the files share.",
    )


def _stuck(study: Study, table: Table) -> bool:
    """Whether the table has several rows for an area."""
    first = table is study.tables[0]
    names = [join.table for join in study.joins]
    try:
        ids = study.change(joins=() if first else study.joins[: names.index(table.name) + 1]).columns.ids
    except InputError as error:
        return error.code in ("repeated-id", "repeated-key")
    return first and not pd.Index(ids).is_unique


def _reread(table: Table, options: ReadOptions) -> None:
    def again(study: Study) -> Study:
        new = read_table(table.original or b"", table.name, options)
        if table is not study.tables[0] or set(table.columns) <= set(new.columns):
            return study.with_table(table.name, new)
        session.tell(
            "info",
            "The columns are different now, so their roles were guessed afresh. Undo brings back the study as it was.",
        )
        fresh = guessed_study(new)
        for join in study.joins:
            fresh = with_joined_table(fresh, study.table(join.table))
        return fresh

    session.change(again)


def _keys(slot: Slot, side: int, others: tuple[str, ...]) -> Slot:
    """One side of a join's key pairs. A new key is paired with the column of the same name, or else the first."""

    def write(pairs: tuple[tuple[str, str], ...], names: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
        partner = {pair[side]: pair[1 - side] for pair in pairs}
        paired = [(name, partner.get(name, name if name in others else others[0])) for name in names]
        return tuple(pair[::-1] if side else pair for pair in paired)

    return slot.view(f"side{side}", lambda pairs: tuple(pair[side] for pair in pairs), write)


def join_editor(study: Study, position: int) -> None:
    slot, join = STUDY / "joins" / position, study.joins[position]
    table = study.with_shape(study.shape(join.table).change(keep=())).rows_kept(join.table)
    before = study.change(joins=study.joins[:position]).columns
    earlier = study.labelled(name for name in before.names if name == study.roles.id or not before.recipe(name))
    keys = STUDY.view(
        f"keys-{position}", lambda now: now.joins[position].keys, lambda now, new: with_keys(now, position, new)
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.multiselect(
            "Match on your columns",
            _keys(keys, 0, table.columns),
            earlier,
            "One or several. A county code brings county values to each of its places.",
            width=300,
        )
        for at, (left, _) in enumerate(join.keys):
            controls.select(
                show.plain(f"Its column for {left}"),
                keys / at / 1,
                shaping.labelled(table),
                "The column with the same codes.",
                width=220,
            )
        controls.action(
            "Remove this file", partial(_without, name=table.name), "Undo brings it back.", key=f"remove-{table.name}"
        )
    match = study.columns.matches.get(table.name)
    if match is None:
        return
    left = (
        f"{counted(len(match.left_only), 'key')} of yours and {len(match.right_only):,} of this file's are left over."
    )
    show.message(
        "warning" if match.left_only else "success",
        f"{(match.rows >= 0).sum():,} of your {counted(len(match.rows), 'row')} matched. {left}",
    )
    if match.near:
        controls.toggle(
            f"Accept {counted(len(match.near), 'near match', 'near matches')}",
            slot / "near",
            "They differ only in case, accents, leading zeros or a Census prefix.",
        )
    if match.left_only and (study.own_group or any(map(study.columns.joined_from, study.grouping.columns))):
        controls.toggle(
            "Areas that a joined file lacks are a group of their own",
            STUDY.view(f"own-group-{position}", lambda now: now.own_group, lambda now, on: now.change(own_group=on)),
            "Where its columns say which areas are fitted, benchmarked or added up together.",
        )
    if match.right_only or join.add_areas:
        controls.toggle(
            "Add this file's leftovers as areas with no direct estimate",
            slot / "add_areas",
            "Right when the covariates cover areas that the survey missed.",
        )
    lists = (
        ("Near matches", pd.DataFrame(match.near, columns=["Yours", "This file's"])),
        ("Yours, unmatched", pd.DataFrame({"Key": match.left_only})),
        ("This file's, unmatched", pd.DataFrame({"Key": match.right_only})),
    )
    for title, rows in lists:
        if len(rows):
            with st.expander(f"{title} ({len(rows):,})"):
                show.sheet(Sheet(title, rows), key=table.name)


def _without(study: Study, name: str) -> Study:
    try:
        own = [column for column in study.columns.names if study.columns.joined_from(column) == name]
    except InputError:  # a file that cannot be joined can still be removed
        own = [
            each if each not in study.tables[0].columns else f"{each} ({name})" for each in study.table(name).columns
        ]
    return study.without_columns(
        own,
        tables=tuple(table for table in study.tables if table.name != name),
        joins=tuple(join for join in study.joins if join.table != name),
        shapes=tuple(shape for shape in study.shapes if shape.table != name),
    )
