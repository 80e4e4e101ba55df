"""Bad input: its cause, its areas, and buttons for the ways forward."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import streamlit as st
from msgspec import structs

from pages.components import controls, session, show
from pages.components.controls import STUDY
from sae_core.common.notices import InputError
from sae_core.families.base import Parts
from sae_core.preparing.choices import Correction, Smoothing, positive_only
from sae_core.preparing.design import Term
from sae_core.reading.files import read_table
from sae_core.reading.layout.options import Decimal
from sae_core.sources.estimating import EstimatingSource
from sae_core.study.first_guesses import telling_apart, with_combined_id, with_spread_table
from sae_core.study.study import Study

_MOST_CORRECTED_HERE = 5
_READINGS: dict[Decimal, str] = {".": "The point is the decimal mark (1,234.5)", ",": "The comma is (1.234,5)"}


def explain(error: InputError, lead: str = "") -> None:
    shown = session.current().shown_errors
    if str(error) in shown:
        return
    shown.add(str(error))
    show.message("error", f"{lead}{error}")
    key = f"remedy-{len(shown)}"
    if session.current().study is None:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _offer(error, key)
    if len(error.areas) > 5:
        with st.expander(f"All {len(error.areas):,}"):
            show.area_list("Areas with a fault", error.areas, key)


def _offer(error: InputError, key: str) -> None:
    column, policy = error.column or "", STUDY / "variances"

    def button(label: str, slot: controls.Slot, value: object, help: str) -> None:
        st.button(label, key=f"{key}-{label}", help=help, on_click=slot.set, args=(value,))

    match error.code:
        case "zero-variance":
            button("They are full counts", policy / "zero", "full-count", "Keep their direct values, with no error.")
            button("They cannot be trusted", policy / "zero", "untrusted", "Smooth their variances or predict them.")
        case "bad-variance":
            button("Set those estimates aside", policy / "unusable", "set-aside", "The regression predicts them.")
            smoothing = Smoothing("auto")
            button("Smooth their variances", policy / "smoothing", smoothing, "Predict them from the other areas'.")
        case "smoothing" if session.study().variances.smoothing:
            button("Switch the smoothing off", policy / "smoothing", None, "Set it up again under Data, Variances.")
        case "nonpositive":
            button(
                "Set those values aside",
                STUDY / "edits",
                (*session.study().edits, positive_only(column)),
                "Adds an edit.",
            )
        case "blank-id" | "blank-group":
            if error.code == "blank-group" and session.study().columns.joined_from(column):
                button("Keep them as a group of their own", STUDY / "own_group", True, "They keep an estimate.")
            rows = (*session.study().excluded, *(error.areas or [""]))
            button("Leave those rows out", STUDY / "excluded", rows, "They get no estimate, and a notice says so.")
        case "unreadable":
            _offer_corrections(error, column, key)
        case "ambiguous-decimal":
            for mark, label in _READINGS.items():
                controls.action(
                    label, partial(_read_with, column=column, mark=mark), "Read the file that way.", key=f"{key}{mark}"
                )
        case "repeated-id" if session.study().source is None and (other := telling_apart(session.study())):
            controls.action(
                show.plain(f"Make each {column} and {other} an area"),
                partial(with_combined_id, columns=(column, other)),
                "Right for age groups or indicators. Each is fitted apart; change that under Models, Set up.",
                key=f"{key}-combine",
            )
            controls.action(
                show.plain(f"Spread {other} into columns"),
                partial(with_spread_table, across=(other,)),
                "Right for years or outcomes that should borrow strength from each other.",
                key=f"{key}-spread",
            )
            keep = show.plain(f"Keep one {other}")
            st.button(keep, f"{key}-keep", "Choose the rows to keep.", session.go, ("data", "Files"))
        case "many-categories":
            _offer_region(column, key)
        case "impossible-count" if not session.study().at("roles.uncertainty.expected"):
            button(
                "It is an expected count",
                STUDY / "roles" / "uncertainty" / "expected",
                True,
                "The estimates are then relative risks.",
            )
        case "unsuitable" | "no-column" if error.code == "no-column" or session.study().roles.uncertainty is None:
            st.button(
                "Look at the columns", key=key, help="On the Data page.", on_click=session.go, args=("data", "Columns")
            )
        case "repeated-id" | "repeated-key" | "no-rows":
            st.button(
                "Look at the files",
                key=key,
                help="Combine columns into an id, spread a long table, or change a join.",
                on_click=session.go,
                args=("data", "Files"),
            )
        case "not-fitted" | "unsuitable" | "improper-posterior":
            st.button(
                "Change the regressions",
                key=key,
                help="On the Models page.",
                on_click=session.go,
                args=("models", "Specifications"),
            )
        case "benchmark" | "margins-disagree" | "margin-unreachable" | "raking-diverged" if session.study().benchmark:
            button("Switch the benchmark off", STUDY / "benchmark", None, "Set it up again under Models, Set up.")
        case "source" if isinstance(source := session.study().source, EstimatingSource):
            st.page_link(f"pages/{source.page}.py", label=f"Go to {source.title}", icon=":material/arrow_forward:")
        case "bootstrap":
            button("Switch the bootstrap off", STUDY / "bootstrap", None, "Errors then come from the formulas.")


def _offer_region(column: str, key: str) -> None:
    study = session.study()
    users = [each for each in study.specifications if _has(each.terms, column)]
    if users and all((each.model or study.model).takes_parts and each.parts.region in (None, column) for each in users):
        controls.action(
            show.plain(f"Give {column} a region effect"),
            partial(_without_covariate, column=column, as_region=True),
            "In place of a coefficient for each category, in every regression that has it.",
            key=f"{key}-region",
        )
    if users:
        controls.action(
            show.plain(f"Leave {column} out"),
            partial(_without_covariate, column=column, as_region=False),
            "Of every regression that has it.",
            key=f"{key}-without",
        )


def _has(terms: Iterable[Term], column: str) -> bool:
    return any(term.column == column for term in terms)


def _without_covariate(study: Study, column: str, as_region: bool) -> Study:
    def rest(terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(term for term in terms if term.column != column)

    def parts(old: Parts) -> Parts:
        return old.change(region=column) if as_region else old

    recipe = study.recipe
    blocks = {"base": recipe.base, "first": recipe.first, "second": recipe.second}
    if any(_has(block.terms, column) for block in blocks.values()):
        fewer = {name: block.change(terms=rest(block.terms)) for name, block in blocks.items()}
        study = study.with_recipe(recipe.change(**fewer, parts=parts(recipe.parts)))
    for each in study.specifications:
        if _has(each.terms, column):
            study = study.with_specification(each.change(terms=rest(each.terms), parts=parts(each.parts)), each.name)
    return study


def _offer_corrections(error: InputError, column: str, key: str) -> None:
    corrections = STUDY / "corrections"
    for area in error.areas if len(error.areas) <= _MOST_CORRECTED_HERE else ():
        box = f"{key}-{column}-{area}"

        def correct(area: str = area, box: str = box) -> None:
            corrections.append(Correction(column, area, st.session_state[box]))

        help = "The study keeps your correction, and reports it."
        st.number_input(
            show.plain(f"Right value for {area}"),
            value=None,
            format="%g",
            key=box,
            on_change=correct,
            help=help,
            width=220,
        )
    blanks = (*corrections.value, *(Correction(column, area) for area in error.areas))
    st.button(
        "Treat them as missing", key=key, help="A notice will name them.", on_click=corrections.set, args=(blanks,)
    )


def _read_with(study: Study, column: str, mark: Decimal) -> Study:
    """Settle the decimal mark of each undecided table that has this column."""
    for table in study.tables:
        if table.layout.decimal is None and any(column.startswith(name) for name in table.columns):
            options = structs.replace(table.options, decimal=mark)
            settled = replace(table, layout=structs.replace(table.layout, decimal=mark), options=options)
            study = study.with_table(
                table.name, read_table(table.original, table.name, options) if table.original else settled
            )
    return study
