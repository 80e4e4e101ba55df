"""The steps around the model, each of which can be changed or switched off."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pages.components import controls, frame, remedies, show
from pages.components.controls import STUDY, Slot
from pages.components.questions import amount_box
from sae_core.common.display import Format
from sae_core.common.notices import InputError
from sae_core.evaluation.checks.adjusting import ADJUSTED_INTERVALS
from sae_core.evaluation.units import format_of
from sae_core.pipeline.benchmark import BENCHMARK_NAMES, control_categories
from sae_core.pipeline.groups import group_areas
from sae_core.study.linked_defaults import first_size_classes
from sae_core.study.procedure import Benchmark, Bootstrap, Control, Grouping
from sae_core.study.study import Study


def _benchmark(study: Study) -> None:
    slot = STUDY / "benchmark"
    default = Benchmark(by_population=True)
    if not controls.switch(
        "Benchmark to totals", slot, default, "Makes the estimates add up to figures that are already published."
    ):
        return
    with st.container(horizontal=True):
        controls.select(
            "Method",
            slot / "method",
            BENCHMARK_NAMES,
            "Raking multiplies, as in 1979. Additive shifts every area alike; weighted by MSE, it shifts uncertain "
            "areas more.",
        )
        _weight(study, slot)
    if slot.value.weighted_for(study.roles).weight is None and slot.value.by_population and not study.roles.is_total:
        show.message("warning", "No population is named, so every area counts once. Name it here, or choose a weight.")
        controls.select(
            "Population", STUDY / "roles" / "population", study.columns.numeric, "People in each area.", optional=True
        )
    for position in range(len(slot.value.controls)):
        _control(study, slot / "controls", position)
    st.button(
        "Add a set of totals",
        icon=":material/add:",
        on_click=(slot / "controls").append,
        args=(Control(),),
        help="All sets are met together. The paper had two.",
    )


def _weight(study: Study, slot: Slot) -> None:
    population = study.roles.population
    usual = f"Population: {population}" if population else "Population"
    options: dict[str | bool, str] = {
        True: "None, as the estimates are totals" if study.roles.is_total else usual,
        False: "Every area counts once",
        **{name: name for name in study.columns.numeric},
    }

    def write(old: Benchmark, weight: str | bool) -> Benchmark:
        return old.change(weight=weight if isinstance(weight, str) else None, by_population=weight is True)

    controls.select(
        "Weight",
        slot.view("weighting", lambda benchmark: benchmark.weight or benchmark.by_population, write),
        options,
        "A total is the sum of weight × estimate. Means and rates are weighted by population.",
    )


def _control(study: Study, sets: Slot, position: int) -> None:
    slot = sets / position
    regroup = slot.view(
        "columns", lambda control: control.columns, lambda control, new: control.change(columns=new, given=())
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.multiselect(
            f"Totals {position + 1}: for each",
            regroup,
            study.columns.names,
            "Such as each county.",
            placeholder="All areas together",
            select_all=False,
        )
        st.button(
            "Remove",
            key=f"control-{position}",
            type="tertiary",
            on_click=sets.remove,
            args=(position,),
            disabled=len(sets.value) == 1,
            help="Drop this set of totals.",
        )
    with st.container(horizontal=True):
        if study.grouping.sizes or slot.value.by_size:
            by_size = slot.view(
                "by_size", lambda control: control.by_size, lambda control, on: control.change(by_size=on, given=())
            )
            controls.toggle("And size class", by_size, "Totals for each size class within those.")
        own = st.toggle(
            "My own figures",
            bool(slot.value.given),
            key=f"own-{position}-{bool(slot.value.given)}",
            on_change=(slot / "given").set,
            args=((),),
            help="Otherwise the totals are the survey's.",
        )
    if own:
        _own_figures(study, slot)


def _own_figures(study: Study, slot: Slot) -> None:
    control: Control = slot.value
    labels = control_categories(study.areas, group_areas(study.areas, study.grouping), control)[1]
    with st.container(horizontal=True):
        controls.select(
            "My figures are",
            slot / "given_as",
            {
                "mean": "Averages",
                "total": "Counts" if study.roles.per else "Totals",
            },
            "A national rate is an average, in the estimate's units; a national count is a total of weight × estimate.",
        )
        if study.interval_policy.gain_from_totals:
            controls.number(
                "Their standard error (%)",
                controls.percent(slot / "given_error"),
                "0 for a census or a register. For another survey's figure, its standard error as a percentage of it. "
                "The better a total is known, the more it lowers the areas' errors.",
                min_value=0.0,
                step=0.5,
                width=190,
            )
    given, amounts = dict(control.given), format_of(study, 0) if control.given_as == "mean" else Format()
    if len(labels) == 1:
        figure = (slot / "given").view(
            "one", lambda _: given.get(labels[0]), lambda _, value: () if value is None else ((labels[0], value),)
        )
        label = f"Figure for {labels[0]}"  # the box makes it plain itself when it adds a unit
        amount_box(label if amounts.unit else show.plain(label), figure, amounts, "Empty means the survey's own.")
        return
    key = f"{slot.key}-figures-{hash(control)}"

    def save() -> None:
        typed = {labels[int(row)]: cells["Figure"] for row, cells in st.session_state[key]["edited_rows"].items()}
        edited = {label: value and value / amounts.multiplier for label, value in typed.items()}
        (slot / "given").set(
            tuple((label, float(value)) for label, value in (given | edited).items() if value is not None)
        )

    figures = pd.DataFrame(
        {"Category": labels, "Figure": pd.Series([given.get(label) for label in labels], dtype=float)}
    )
    figures["Figure"] *= amounts.multiplier
    st.data_editor(
        figures,
        key=key,
        on_change=save,
        column_config={"Figure": amounts.titled("Figure")},
        disabled=["Category"],
        hide_index=True,
        height=220,
        placeholder="the survey's",
    )
    show.aside("Type or paste your figures. An empty cell keeps the survey's total.")


def draw(study: Study) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        for step in (_groups, _limit, _update_and_errors):
            with st.container(border=True), frame.guard():
                step(study)
    with right, st.container(border=True), frame.guard():
        _benchmark(study)


def _breaks(_: object, entered: str) -> tuple[float, ...]:
    try:
        breaks = tuple(sorted({float(part) for part in entered.replace(";", " ").replace(", ", " ").split()}))
    except ValueError:
        breaks = ()
    if not breaks or not all(abs(limit) < float("inf") for limit in breaks):
        raise InputError("Give the size breaks as numbers with spaces between them, such as 500 1000.")
    return breaks


def _step(label: str, is_on: bool, switch_off: Callable[[Study], Study], help: str) -> bool:
    """The switch of a step that needs a column first, so that being on may not yet show in the study."""
    key = f"step-{label}"
    st.session_state[key] = is_on or (st.session_state.get(key, False) and not st.session_state.get(f"{key}-was"))
    st.session_state[f"{key}-was"] = is_on

    def flipped() -> None:
        if is_on:
            STUDY.set(switch_off(STUDY.value))

    return st.toggle(label, key=key, help=help, on_change=flipped)


def _groups(study: Study) -> None:
    grouping, numeric = STUDY / "grouping", study.columns.numeric
    help = "Each group gets its own coefficients and A*."
    if not _step("Fit groups apart", study.grouping != Grouping(), lambda now: now.change(grouping=Grouping()), help):
        return
    controls.multiselect(
        "Fit apart for each",
        grouping / "columns",
        study.columns.names,
        "Each group gets its own coefficients and A*. In 1979: each state.",
        placeholder="No groups: all areas together",
        select_all=False,
    )
    default = first_size_classes(study)
    if controls.switch("And for each size class", grouping / "sizes", default, "In 1979: under 500, and 500 to 999."):
        sizes = grouping / "sizes"
        with st.container(horizontal=True):
            controls.select("Size", sizes / "column", numeric, "The column that decides an area's class.")
            written = (sizes / "breaks").view(
                "text", lambda breaks: " ".join(f"{limit:.12g}" for limit in breaks), _breaks
            )
            controls.text("Breaks", written, "Where each new class starts, with spaces between.")
        controls.toggle(
            "The largest class keeps its direct estimates",
            sizes / "keep_largest",
            "As places of 1,000 and over did in 1979.",
        )


def _limit(study: Study) -> None:
    if controls.switch(
        "Limit how far an estimate moves",
        STUDY / "limit",
        1.0,
        "Protects an area that truly differs from the regression.",
    ):
        controls.number(
            "Standard errors from the direct estimate", STUDY / "limit", "The paper used 1.", min_value=0.0, step=0.25
        )
    controls.toggle(
        "Hold unsampled areas near the sample",
        STUDY / "hold_unsampled",
        "An unsampled area whose covariates lie far outside the sampled range is predicted as if it lay just beyond "
        "it. Its interval gets wider, never narrower.",
    )


def _update_and_errors(study: Study) -> None:
    help = "By a column of growth factors, applied last, as in section 4 of the paper."
    if _step("Carry to a later year", bool(study.update), lambda now: now.change(update=None), help):
        controls.select("Growth factors", STUDY / "update", study.columns.numeric, help, placeholder="Choose a column")
    if study.update:
        controls.number(
            "The factors' standard error (%)",
            controls.percent(STUDY / "update_error"),
            "How far a factor may be from an area's true growth. Until you say, the errors leave that out.",
            optional=True,
            placeholder="Not known",
            min_value=0.0,
            step=0.5,
        )
    if not study.interval_policy.adjusted:
        show.aside("This study has the classic intervals of the first release. They can be too narrow.")
        remedies.offer([ADJUSTED_INTERVALS], "procedure")
    bootstrap = STUDY / "bootstrap"
    if controls.switch(
        "Errors and intervals by bootstrap",
        bootstrap,
        Bootstrap(),
        "Reruns the whole procedure on simulated surveys. Every change then takes longer, so switch it on last.",
    ):
        with st.container(horizontal=True):
            controls.number(
                "Replicates",
                bootstrap / "replicates",
                "More are steadier and slower.",
                whole=True,
                min_value=20,
                step=100,
            )
            controls.number("Seed", bootstrap / "seed", "The same seed gives the same result.", whole=True, min_value=0)
