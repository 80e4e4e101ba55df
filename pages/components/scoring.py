"""The Census page's controls: the truth, rival estimates, and the test that needs no truth."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, session, show, views
from pages.components.controls import STUDY
from pages.components.data import files
from sae_core.charts.census import pools_chart
from sae_core.evaluation.census.pooling import pool, pooled_test, sorting_columns
from sae_core.evaluation.units import amount_format
from sae_core.families.given import Given
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import edit_breaks
from sae_core.preparing.choices import Edit
from sae_core.reading.guessing.roles import guess_roles
from sae_core.study.joining import with_one_layer
from sae_core.study.shapes import Shape
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

SOURCES = "Truth and other estimates"


def _given(study: Study) -> dict[str, str]:
    return {column: each.name for each in study.specifications if each.model and (column := each.model.given_column)}


def _with_given(study: Study, columns: tuple[str, ...]) -> Study:
    known = _given(study)
    for column in (name for name in columns if name not in known):
        study = study.with_specification(Specification(study.unused_name(column), model=Given(column)))
        if study.roles.uncertainty is None and not study.model_of(study.choice).final:
            study = study.change(chosen=study.specifications[-1].name)  # no model can be fitted, so show this one
    for column in (name for name in known if name not in columns):
        study = study.without_specification(known[column])
    return study


def _with_truth(study: Study) -> Study:
    truth = guess_roles(study.tables[-1]).truth
    if study.roles.truth or truth is None or truth in study.main.columns:
        return study
    session.tell("info", f"“{truth}” is taken as the census truth.")
    return study.put("roles.truth", truth)


def _joined(study: Study) -> Study:
    """Which rows of a long file to take, and as what, is for the user to say."""
    study = with_one_layer(study)
    if not (shape := study.shape(study.joins[-1].table)).keep:
        return _with_truth(study)
    session.tell("info", f"{shape.table} has several rows for each area. Choose which to take, then name its column.")
    return study


def _with_rows(study: Study, shape: Shape) -> Study:
    """A choice that leaves no row is refused, since the page could not then offer another."""
    study = study.with_shape(shape)
    study.rows_kept(shape.table)
    return study


def _rows_taken(study: Study, name: str) -> None:
    shape, table = study.shape(name), study.table(name)
    keep = STUDY.view(f"shape-{name}", lambda now: now.shape(name), _with_rows) / "keep"
    among = np.ones(len(table), dtype=bool)
    with st.container(horizontal=True):
        for at, each in enumerate(shape.keep):
            cells = table.text(each.column)
            if len(each.values) == 1:
                label, help = show.plain(f"Take the rows where {each.column} is"), "The other rows are not used."
                controls.select(label, keep / at / "values" / 0, dict.fromkeys(cells[among]).keys(), help, width=280)
            among &= np.isin(cells, each.values) | (not each.values)


def offer_previous(study: Study) -> None:
    if not study.roles.previous and not study.model_of(study.choice).final:
        st.button(
            "Add a previous census, for all four panels of Fig. 1",
            on_click=session.go,
            args=("census", SOURCES),
            type="tertiary",
            icon=":material/add:",
            help="The paper sets the model beside the previous census, the survey and a regression on the census.",
        )


def sources(study: Study) -> None:
    """Where the truth and any estimates made elsewhere come from."""
    left, middle, right = st.columns(3)
    with left:
        controls.select(
            "Census truth",
            STUDY / "roles" / "truth",
            study.columns.numeric,
            "The true value, for some or all areas.",
            optional=True,
        )
    with middle:
        help = "The same measure at the census before: the first panel of Fig. 1."
        controls.select("Previous census", STUDY / "roles" / "previous", study.columns.numeric, help, optional=True)
    with right:
        given = STUDY.view("given", lambda now: tuple(_given(now)), _with_given)
        controls.multiselect(
            "Estimates made elsewhere",
            given,
            study.columns.numeric,
            "Columns to score beside the model.",
            select_all=False,
        )
    help = "It is matched to your areas by their ids, and may hold several years or groups."
    files.add_file("If they are in another file", "truth", help, _joined)
    for position in range(len(study.joins))[-1:]:
        show.aside(study.joins[position].table)
        _rows_taken(study, study.joins[position].table)
        files.join_editor(study, position)


def groups_of_ten(study: Study, result: Result, headline: DeltaGenerator) -> None:
    columns, classes = (
        sorting_columns(result),
        list(dict.fromkeys(group.size_class for group in result.groups.modelled)),
    )
    if not columns or result.model.final:
        show.message(
            "info", "This test needs a model fitted to direct estimates, and a numeric covariate to sort the areas by."
        )
        return
    among, picture = result.modelled.covered, st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = views.pick(
            "Sort the areas by",
            columns,
            "pool-by",
            "Something that owes nothing to the sample. The paper used tax income.",
            width=240,
        )
        size = st.number_input(
            "In groups of", 2, 1000, 10, key="pool-size", help="The paper used 10.", persist_state="session", width=140
        )
        if len(classes) > 1:
            size_class = views.pick(
                "Size class", ["All", *classes], "pool-class", "The paper tested the smallest places.", width=180
            )
            among = among & ((result.groups.size_class == size_class) | (size_class == "All"))
        with st.popover("Select areas", help="The paper took places with 0.8 to 1.1 tax exemptions a person."):
            numeric = result.areas.columns.numeric
            tested = st.selectbox("Keep areas where", numeric, None, help="Leave empty to keep them all.")
            per = st.selectbox("Divided by", numeric, None, help="To select on a ratio.")
            low = st.number_input("Is at least", value=0.8, help="The paper's was 0.8.")
            high = st.number_input("And at most", value=1.1, help="The paper's was 1.1.")
    if tested:
        among = among & ~edit_breaks(Edit(tested, tested, low, high, per), result.areas.columns)
    finding, sheet = pooled_test(result, by, size, among)
    with headline:
        show.finding(finding)
    with picture:
        note = "The bands are the survey's own error in each group. After Fay and Herriot (1979), Table 4."
        show.chart(pools_chart(pool(result, by, size, among), amount_format(study, result)), sheet.title, note)
    show.sheet(sheet)
