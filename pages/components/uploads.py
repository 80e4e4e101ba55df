"""Taking in the user's files. One that cannot be read leaves the open study as it was."""

from collections.abc import Callable

import msgspec
import pandas as pd
import streamlit as st

from pages.components import controls, session
from sae_core.common.notices import InputError
from sae_core.examples.country import simulate_country
from sae_core.exporting.data_files import csv_bytes
from sae_core.reading.files import read_pasted, read_table
from sae_core.reading.layout.options import DELIMITER_NAMES, Layout, ReadOptions
from sae_core.reading.table import Table
from sae_core.saving.study_file import EXTENSION, open_study
from sae_core.study.first_guesses import guessed_study

_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "mac_roman",
)
_SHEETS = ("text", "xlsx", "xls", "ods")
_DIRECTIONS = {"rows": "Rows", "columns": "Columns"}
_MARKS = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
FORMATS = "CSV, Excel, OpenDocument, Parquet, Stata, SPSS, SAS, R or JSON."
_ANSWERABLE = ("encoding", "delimiter", "sheet", "header")


def ask_how_to_read(
    key: str, read: Callable[[ReadOptions], None], layout: Layout | None = None, options: ReadOptions | None = None
) -> None:
    """A form of overrules. Each empty box shows what was worked out."""
    found, chosen = layout or Layout("text"), options or ReadOptions()
    worked_out = msgspec.structs.asdict(found)
    key = f"{key}-{hash(chosen)}"

    def choice(label: str, field: str, names: dict[str, str], help: str, typed: bool = False) -> None:
        value, values = getattr(chosen, field), list(names)
        if value is not None and value not in names:
            values.append(value)
        st.selectbox(
            label,
            values,
            None if value is None else values.index(value),
            lambda option: names.get(option, option),
            key=f"{key}-{field}",
            help=help,
            placeholder=names.get(worked_out.get(field, ""), worked_out.get(field)) or "Work it out",
            accept_new_options=typed,
            width=190,
        )

    def submit() -> None:
        given = {field: st.session_state.get(f"{key}-{field}") for field in ReadOptions.__struct_fields__}
        read(msgspec.convert({field: value for field, value in given.items() if value is not None}, ReadOptions))

    with st.form(key, border=False):
        with st.container(horizontal=True):
            if found.sheets or layout is None:
                choice(
                    "Sheet",
                    "sheet",
                    {name: name for name in found.sheets},
                    "The sheet, or the object or file within.",
                    layout is None,
                )
            if found.format == "text":
                choice("Separator", "delimiter", DELIMITER_NAMES, "What separates the columns.")
                choice(
                    "Encoding",
                    "encoding",
                    {name: name for name in _ENCODINGS},
                    "Change it if accents look wrong.",
                    True,
                )
            choice("Decimal mark", "decimal", _MARKS, "Decides whether 1,234 is over a thousand or just over one.")
            for label, field, help in (
                ("Header row", "header_row", "The row of column names, as a spreadsheet counts. 0 if there is none."),
                ("Last row", "last_row", "The last row of data. Anything below is ignored."),
            ):
                hint = str(getattr(found, field) or "")
                st.number_input(
                    label, 0, None, getattr(chosen, field), key=f"{key}-{field}", help=help, placeholder=hint, width=130
                )
            if found.format in _SHEETS:
                choice("Areas are in", "areas_in", _DIRECTIONS, "A table with a column for each area is turned.")
            st.multiselect(
                "More marks for missing",
                chosen.missing,
                chosen.missing,
                key=f"{key}-missing",
                help="Cells that hold one of these are missing values. The usual ones, like NA and :, are known.",
                placeholder="Type one, such as -9",
                accept_new_options=True,
                width=240,
            )
        st.form_submit_button("Read it again", on_click=submit, help="Empty boxes are worked out from the file.")


def table_upload(label: str, key: str, receive: Callable[[Table], None], help: str, **extra: object) -> None:
    """A file box for a table. If an option would make a refused file readable, the options are offered."""

    def read(data: bytes, name: str, options: ReadOptions | None = None) -> None:
        st.session_state.pop(f"{key}-refused", None)
        try:
            table = read_table(data, name, options or ReadOptions())
        except InputError as error:
            session.tell("error", f"{name} could not be read. {error}")
            if options or error.code in _ANSWERABLE:
                st.session_state[f"{key}-refused"] = (data, name)
        else:
            receive(table)

    controls.upload(label, key, read, f"{help} {FORMATS}", **extra)
    if refused := st.session_state.get(f"{key}-refused"):
        ask_how_to_read(key, lambda options: read(refused[0], refused[1], options))


def _begin(table: Table) -> None:
    session.start(guessed_study(table))
    session.go("data", "Columns")


def estimates_upload(label: str) -> None:
    table_upload(
        label,
        "estimates",
        _begin,
        "One row for each area: an id, the survey's estimate, its uncertainty and any covariates.",
    )


def paste_box() -> None:
    def read() -> None:
        try:
            _begin(read_pasted(st.session_state["pasted"]))
        except InputError as error:
            session.tell("error", str(error))

    with (
        st.popover("Paste a table", icon=":material/content_paste:", help="Copy cells from a spreadsheet."),
        st.form("paste", border=False),
    ):
        st.text_area(
            "Cells, with their header row",
            key="pasted",
            height=180,
            width=460,
            help="Select them in the spreadsheet, copy, and paste here.",
        )
        st.form_submit_button("Read the table", on_click=read, type="primary", help="Starts a new study.")


def _simple_template() -> pd.DataFrame:
    places = simulate_country(40, 1).dropna()
    error = (3 * places["pci"].abs() / places["sample_count"] ** 0.5).round()
    columns = {
        "place": "area",
        "name": "name",
        "pci": "estimate",
        "sample_count": "sample_size",
        "housing": "covariate_1",
        "tax": "covariate_2",
    }
    simple = places[list(columns)].rename(columns=columns)
    simple.insert(3, "standard_error", error)
    return simple


def templates() -> None:
    def offer(label: str, name: str, make: Callable[[], pd.DataFrame]) -> None:
        st.download_button(
            label,
            lambda: csv_bytes(make()),
            name,
            "text/csv",
            on_click="ignore",
            help="Replace its simulated rows with yours.",
        )

    with st.popover("Templates", icon=":material/download:", help="Files to fill in. Their rows are simulated."):
        offer("Estimates and covariates", "template.csv", _simple_template)
        offer("The whole 1979 procedure", "template-1979.csv", lambda: simulate_country(240, 1))


def study_upload() -> None:
    def receive(data: bytes, name: str) -> None:
        try:
            saved = open_study(data)
        except InputError as error:
            session.tell("error", f"{name} could not be opened. {error}")
            return
        session.start(saved.study, "models" if saved.study.roles_confirmed else "data")
        try:
            differences = [str(notice) for notice in saved.differences()]
        except InputError as error:
            differences = [f"This study gave estimates when it was saved, but gives none today: {error}"]
        for difference in differences:
            session.tell("warning", difference)
        if saved.estimates is not None and not differences:
            session.tell("success", f"Today's estimates are the same as those saved on {saved.saved[:10]}.")

    controls.upload(
        "Open a study file",
        "study-file",
        receive,
        f"A .{EXTENSION} file saved from the Export page or the command line.",
    )
