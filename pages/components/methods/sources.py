"""What the two pages share: the source as a place in the study, its files, and the ways on from its estimates."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.components import autosave, controls, session, show, uploads, views
from pages.components.controls import Slot
from sae_core.common.notices import InputError
from sae_core.examples.sources import SOURCES
from sae_core.reading.table import Table
from sae_core.sources.estimating import DIRECT, AreaEstimates
from sae_core.study.from_sources import with_covariate, with_source, with_survey_table
from sae_core.study.study import Study

SOURCE = Slot("source", lambda study: study.source, with_source)


def ways_in() -> None:
    """The Start page's doors to the two pages."""
    for label, page, about in (
        ("A survey's own records", "survey_records", "One row for each respondent."),
        ("An old census", "census_update", "With current totals or registers."),
    ):
        st.button(
            label, on_click=session.go, args=(page,), help="Opens its page, under Other sources.", width="stretch"
        )
        show.aside(about)


def examples(page: str) -> None:
    chosen = [example for example in SOURCES if example.page == page]
    show.heading("Or open an example")
    for box, example in zip(st.columns(3), chosen, strict=False):
        with box, st.container(border=True, height="stretch", gap="xsmall"):
            st.button(
                example.title,
                on_click=autosave.open_example,
                args=(example.key, page),
                help=show.plain(example.about),
                width="stretch",
            )
            show.aside(f"{example.origin}. {example.summary}")


def explain(error: InputError) -> None:
    """A step still to take is no fault."""
    if error.code == "incomplete":
        show.finding(str(error))
    else:
        show.message("error", error)


def add_table(label: str, key: str, help: str, how: Callable[[Study, Table], Study], **extra: object) -> None:
    """A file box. `how` gets the study with the table already in it."""

    def add(study: Study, table: Table) -> Study:
        added = study if table in study.tables else study.with_new_table(table)
        return how(added, table if added is study else added.tables[-1])

    uploads.table_upload(label, key, lambda table: session.change(partial(add, table=table)), help, **extra)


def preview(table: Table, key: str) -> None:
    with st.popover("Look at it", key=f"look-{key}", help="The first rows, as they were read."):
        st.dataframe(table.cells.head(50), hide_index=True, height=280, alt=f"The first rows of {table.name}")


def notices(estimated: AreaEstimates) -> None:
    """Warnings stay in view; the rest are folded away."""
    show.notices([each for each in estimated.table.notices if each.severity == "warning"], "source-warnings")
    if notes := [each for each in estimated.table.notices if each.severity == "info"]:
        with (box := st.expander(f"Notes ({len(notes)})", key="source-notes", on_change="rerun")):
            if box.open:
                show.notices(notes, "source-notes")


def onward(study: Study) -> None:
    with st.container(horizontal=True):
        st.page_link("pages/areas.py", label="Map and rank them", icon=":material/map:")
        if study.roles.truth:
            st.page_link("pages/census.py", label="Score them", icon=":material/target:")
        st.page_link("pages/export.py", label="Export", icon=":material/download:")


def change_and_go(how: Callable[[Study], Study], page: str, tab: str) -> None:
    waiting = len(session.current().messages)
    session.change(how)
    if len(session.current().messages) == waiting:
        session.go(page, tab)


def covariate(study: Study, estimated: AreaEstimates, from_same_sample: bool = False) -> None:
    """One click from an estimator to a Fay-Herriot model that has it as its covariate."""
    names = [name for name in estimated.estimators if name != DIRECT]
    if not names:
        return
    show.heading("Use an estimate as a covariate")
    if not (study.roles.uncertainty or estimated.roles.uncertainty):
        show.aside("A Fay-Herriot model weighs a survey against its covariates. Add the survey's figures first.")
        uploads.table_upload(
            "A survey's estimates for these areas",
            "source-survey",
            lambda table: session.change(partial(with_survey_table, table=table)),
            "One row for each area: its id, the estimate and its standard error or variance.",
        )
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "The model weighs the survey against a regression on this estimate."
        synthetic = [name for name in names if "synthetic" in name.lower()]
        default = synthetic[-1] if from_same_sample and synthetic else study.choice
        name = views.pick("Covariate", names, f"source-covariate-{default}", help, default, width=260)
        st.button(
            "Fit Fay-Herriot with it",
            on_click=change_and_go,
            args=(partial(with_covariate, column=name), "models", "Fit"),
            help="Adds a specification, and opens Models.",
        )
    if from_same_sample:
        show.aside(
            "An estimate that draws on an area's own sample shares the survey's error, so the model will look better "
            "than it is. The synthetic estimates are the safe covariates."
        )


def in_use(study: Study, estimated: AreaEstimates) -> str:
    """The estimator that the study shows, or else the source's first."""
    return study.choice if study.choice in estimated.estimators else next(iter(estimated.estimators))


def column(label: str, slot: Slot, options: tuple[str, ...], help: str) -> None:
    controls.select(label, slot, options, help, optional=True, width=170)


def columns(label: str, slot: Slot, options: tuple[str, ...], help: str) -> None:
    width = min(max(110 + sum(38 + 7 * len(name) for name in slot.value), 180), 460)
    controls.multiselect(label, slot, options, help, width=width, select_all=False)


def numeric(table: Table) -> tuple[str, ...]:
    return tuple(filter(table.is_numeric, table.columns))
