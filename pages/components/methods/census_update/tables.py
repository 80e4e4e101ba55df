"""The tables of SPREE: adding them, saying how each is laid out, and mending what does not fit."""

from functools import partial

import streamlit as st

from pages.components import controls, session, show, uploads
from pages.components.controls import Slot
from pages.components.methods import sources
from pages.components.methods.sources import SOURCE
from sae_core.common.notices import InputError, counted, name_some
from sae_core.models.census_update.tables import small_constant
from sae_core.reading.table import Table
from sae_core.sources.census_update.guessing import AXES_OF, with_counts
from sae_core.sources.census_update.settings import Axis, CountTable, Part, Relabel
from sae_core.sources.census_update.source import CensusUpdate, SpreeResults
from sae_core.sources.census_update.structure import UnmatchedError, line_up, total_labels
from sae_core.study.from_sources import new_study, with_source
from sae_core.study.study import Study

_MOST_MATCHED_HERE = 6
_PARTS: dict[Part, tuple[str, str]] = {
    "census": ("The census", "Counts by area, category and group; or by area and group; or three two-way tables."),
    "current": ("Current totals", "Today's counts by category and group, for all areas together."),
    "local": ("Current local totals", "Optional. Today's count in each area, or in each area and group."),
    "truth": ("True values", "Optional. A later census by area and category, to score the estimates."),
    "population": ("Current population", "Optional. Turns totals, such as income, into values per head."),
}
_AXIS_HELP: dict[Axis, str] = {
    "area": "The column of area ids.",
    "category": "What you want to estimate, such as employed and unemployed. Leave it empty for a plain total.",
    "group": "What goes with the category, such as age and sex: any number of columns.",
    "year": "If the table covers several years. The census is the last one up to the first current totals.",
}
_HEADERS = {
    "area": "Areas",
    "category": "Categories",
    "group": "Groups",
    "year": "Years",
    "both": "Category, then group",
}
_RESCALE = {"area": "Scale the local totals", "category_group": "Scale the totals by category and group"}


def first_upload(label: str) -> None:
    def begin(table: Table) -> None:
        session.start(new_study(with_counts(CensusUpdate(), "census", table, (table,)), table))
        session.go("census_update", "Tables")

    uploads.table_upload(label, "first-census", begin, f"{_PARTS['census'][1]} Long or wide. Starts a new study.")


def _add(study: Study, table: Table, part: Part) -> Study:
    assert isinstance(study.source, CensusUpdate)
    return with_source(study, with_counts(study.source, part, table, study.tables))


def draw(study: Study, source: CensusUpdate, crossed: SpreeResults | None) -> None:
    show.aside("Check how each table was read. It is summed over every column that is not named here.")
    if crossed and (totals := total_labels(crossed.structure.levels)):
        show.message("warning", f"{name_some([each.label for each in totals])}: totals would be counted twice.")
        without = (*source.relabels, *totals)
        st.button("Leave the totals out", on_click=(SOURCE / "relabels").set, args=(without,), help="In every table.")
    for part, (title, help) in _PARTS.items():
        held = [at for at, counts in enumerate(source.counts) if counts.part == part]
        for at in held:
            with st.container(border=True, key=f"counts-{at}", gap="xsmall"):
                _editor(study, source.counts[at], at, title)
        if not held and part in ("census", "current"):
            with st.container(border=True):
                _offer(study, part, title, help)
        elif not held or (part == "census" and len(held) < 3 and not _is_full(source.counts[held[0]])):
            title = "Another census table" if held else title
            with st.expander(f"Add: {title.lower()}"):
                _offer(study, part, title, help)
    _options(source)


def _is_full(counts: CountTable) -> bool:
    return counts.has("area") and counts.has("category") and counts.has("group")


def _offer(study: Study, part: Part, label: str, help: str) -> None:
    show.aside(help)
    with st.container(horizontal=True, vertical_alignment="center"):
        sources.add_table(label, f"add-{part}", help, partial(_add, part=part))
        reuse = controls.STUDY.view(f"reuse-{part}", lambda _: None, lambda now, name: _add(now, now.table(name), part))
        names = [table.name for table in study.tables]
        controls.select("Or use a table again", reuse, names, "One file can serve twice.", optional=True, width=240)


def _editor(study: Study, counts: CountTable, at: int, title: str) -> None:
    slot, table = SOURCE / "counts" / at, study.table(counts.table)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{title}** · {show.plain(table.name)}, {counted(len(table), 'row')}", width="stretch")
        sources.preview(table, str(at))
        if len(SOURCE.value.counts) > 1 or SOURCE.value.registers:
            remove = (SOURCE / "counts").remove
            st.button("Remove", key=f"remove-{at}", on_click=remove, args=(at,), help="Undo brings it back.")
    with st.container(horizontal=True):
        for axis in AXES_OF[counts.part]:
            pick = sources.column if axis in ("area", "year") else sources.columns
            pick(axis.capitalize(), slot / axis, table.columns, _AXIS_HELP[axis])
        sources.columns("Counts", slot / "values", sources.numeric(table), "One column; several if the table is wide.")
        if len(counts.values) > 1:
            axes = AXES_OF[counts.part]
            offered = {
                key: label
                for key, label in _HEADERS.items()
                if key in axes or (key == "both" and {"category", "group"} <= set(axes))
            }
            controls.select("Their headers are", slot / "headers", offered, "What a wide table runs across.", width=200)


def _options(source: CensusUpdate) -> None:
    changed = bool(source.rescale or source.constant or source.relabels)
    with st.expander("Remedies and options", expanded=changed):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            help = "Either choice also reconciles two-way census tables that were rounded separately."
            controls.select(
                "If totals disagree", SOURCE / "rescale", _RESCALE, help, True, placeholder="Stop", width=340
            )
            help = "An empty census cell stays empty unless it is given something to grow from."
            controls.number("Constant for empty cells", SOURCE / "constant", help, min_value=0.0, width=200)
            help = "The cases that need fewer tables, and both synthetic estimators."
            controls.toggle("Fit the simpler methods too", SOURCE / "compare", help)
        if source.relabels:
            show.aside("; ".join(each.describe() for each in source.relabels[:20]) + ".")
            restore = (SOURCE / "relabels").set
            st.button("Restore the labels", on_click=restore, args=((),), help="Read every table as it is written.")


def remedies(error: InputError, study: Study, source: CensusUpdate) -> None:
    def button(label: str, slot: Slot, value: object, help: str) -> None:
        st.button(label, on_click=slot.set, args=(value,), help=help)

    if isinstance(error, UnmatchedError):
        _match(error, source)
    elif error.code in ("margins-disagree", "margin-unreachable", "raking-diverged"):
        structure = line_up(source.counts, source.relabels, study.tables)
        with st.container(horizontal=True):
            if error.code == "margins-disagree" and source.rescale is None:
                offered = _RESCALE if structure.local is not None else {"area": "Reconcile the census tables"}
                for which, label in offered.items():
                    button(
                        label, SOURCE / "rescale", which, "Multiplies them until they agree. A notice says by how much."
                    )
            if not source.constant and structure.has_empty_cells:
                constant = small_constant(structure.census)
                help = "A hundredth of the smallest cell that is not empty."
                button(f"Add {constant:g} to the empty cells", SOURCE / "constant", constant, help)


def _match(error: UnmatchedError, source: CensusUpdate) -> None:
    """A label that is left over can be read as one that both tables have, which also merges categories."""
    relabels = SOURCE / "relabels"
    shared = [label for label in error.known if label not in error.missing]
    choices = {label: [*error.missing, *shared] for label in error.extra} or dict.fromkeys(error.missing, shared)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for label, options in list(choices.items())[:_MOST_MATCHED_HERE]:
            slot = relabels.view(f"{error.axis}-{label}", lambda _: None, partial(_relabelled, error.axis, label))
            help = "In every table. Labels that become the same are added together."
            controls.select(
                show.plain(f"Read “{label}” as"), slot, options, help, True, placeholder="Choose", width=220
            )
        if shared:
            dropped = (*source.relabels, *(Relabel(error.axis, label) for label in (*error.extra, *error.missing)))
            st.button("Leave them out", on_click=relabels.set, args=(dropped,), help="Their rows are not counted.")


def _relabelled(axis: Axis, label: str, relabels: tuple[Relabel, ...], to: str) -> tuple[Relabel, ...]:
    return (*relabels, Relabel(axis, label, to))
