"""The other ways to update a census: which columns of the registers each one uses, and their composite."""

from contextlib import AbstractContextManager
from functools import partial

import streamlit as st

from pages.components import controls, session, show, uploads
from pages.components.controls import Slot
from pages.components.methods import sources
from pages.components.methods.sources import SOURCE
from sae_core.explaining.census_update import workings
from sae_core.models.census_update.base_units import MOST_CLASSES
from sae_core.reading.table import Table
from sae_core.sources.census_update import settings
from sae_core.sources.census_update.guessing import guess_base_units, guess_registers
from sae_core.sources.census_update.settings import Registers, Share
from sae_core.sources.census_update.source import CensusUpdate, UpdateResults
from sae_core.study.from_sources import new_study, with_source
from sae_core.study.study import Study

_HELP = "One row for each area: its last census count, and registers such as pupils, dwellings, births and deaths."
_ORDER = "Name the same ones for each date, in the same order."
# A method's title, the estimator that shows it to be running, its idea, and its fields as (label, help).
_METHODS = (
    (
        "Ratio-correlation",
        settings.CORRELATIONS["difference"],
        "Learns between two censuses how registers track the count, and applies that since. Three forms are fitted.",
        {
            "earlier_census": ("Earlier census", "The count at the census before the last."),
            "symptoms_earlier": ("Registers at the earlier census", _ORDER),
            "symptoms_then": ("Registers at the last census", _ORDER),
            "symptoms_now": ("Registers now", _ORDER),
        },
    ),
    (
        "Sample regression (Ericksen)",
        settings.SAMPLE_REGRESSION,
        "Learns from a current survey of some areas instead. It uses the registers at the last census and now, above.",
        {
            "survey": ("Survey estimate", "The current count; blank where the area was not sampled."),
            "survey_se": ("Its standard error", "Optional. Lets a composite or Fay-Herriot weigh the survey."),
        },
    ),
    (
        "Vital rates",
        settings.VITAL_RATES,
        "Local birth and death rates are taken to have moved as the overall rates have.",
        {
            "events_then": ("Events in the census year", f"Births, deaths or both. {_ORDER}"),
            "events_now": ("Events in the current year", _ORDER),
        },
    ),
    (
        "Housing units",
        settings.HOUSING_UNITS,
        "Dwellings now, times the people that each held at the census.",
        {
            "units_then": ("Dwellings at the census", "Housing units, occupied or not."),
            "units_now": ("Dwellings now", "From permits, meters or an address list."),
            "quarters_then": ("In institutions then", "Optional. People in barracks, halls and the like."),
            "quarters_now": ("In institutions now", "Optional. They are added as they are."),
        },
    ),
    (
        "Components of change",
        settings.COMPONENTS,
        "The census, plus births, less deaths, plus migration.",
        {
            "births": ("Births since", "All births since the census."),
            "deaths": ("Deaths since", "All deaths since the census."),
            "migration": ("Net migration", "If it is known. Otherwise school enrolment can estimate it."),
            "pupils_expected": ("Pupils expected", "Pupils now, had nobody moved."),
            "pupils_enrolled": ("Pupils enrolled", "Pupils now."),
        },
    ),
)
_UNITS_HELP = "One row for each block or other small part of an area, sampled or not: its area, counts and registers."
_UNIT_FIELDS = {
    "census": ("Unit's census count", "At the last census."),
    "survey": ("Unit's survey count", "The current count; blank where the unit was not sampled."),
    "weight": ("Sampling weight", "Optional. Needed if units were sampled with unequal chances."),
    "symptoms_then": ("Unit's registers at the census", _ORDER),
    "symptoms_now": ("Unit's registers now", _ORDER),
}


def first_upload(label: str) -> None:
    def begin(table: Table) -> None:
        session.start(new_study(CensusUpdate(registers=guess_registers(table)), table))
        session.go("census_update", "Other methods")

    uploads.table_upload(label, "first-registers", begin, f"{_HELP} Starts a new study.")


def _add(study: Study, table: Table) -> Study:
    assert isinstance(study.source, CensusUpdate)
    return with_source(study, study.source.change(registers=guess_registers(table)))


def draw(study: Study, source: CensusUpdate, updated: UpdateResults | None) -> None:
    running = list(updated.estimated.estimators) if updated else []
    if source.registers is None:
        show.aside("Registers give further estimates, which stand beside SPREE's if they update the same count.")
        sources.add_table("A table of registers", "add-registers", _HELP, _add)
    else:
        table = study.table(source.registers.table)
        _basics(source, table)
        for title, estimator, idea, fields in _METHODS:
            with _fold(title, estimator, running):
                show.aside(idea)
                _fields(SOURCE / "registers", table, fields)
        with _fold("Base units (Kalsbeek)", settings.BASE_UNITS, running):
            _base_units(study, source.registers)
    _composite(source, running)
    for sheet in workings(updated, source.registers) if updated else ():
        show.sheet(sheet, titled=True)


def _fold(title: str, estimator: str, running: list[str]) -> AbstractContextManager[object]:
    icon = ":material/check_circle:" if estimator in running else ":material/radio_button_unchecked:"
    key = f"method-{estimator}"
    st.session_state[key] = st.session_state.get(key, False)  # or a new icon makes a new fold, which starts shut
    return st.expander(title, icon=icon, key=key, on_change="rerun")


def _add_units(study: Study, table: Table) -> Study:
    assert isinstance(study.source, CensusUpdate) and study.source.registers
    registers = study.source.registers
    registers = registers.change(base_units=guess_base_units(table, registers))
    return with_source(study, study.source.change(registers=registers))


def _base_units(study: Study, registers: Registers) -> None:
    show.aside("Sorts small units into classes by how their registers changed. A survey gives each class's growth.")
    if registers.base_units is None:
        sources.add_table("A table of base units", "add-base-units", _UNITS_HELP, _add_units)
        return
    slot, table = SOURCE / "registers" / "base_units", study.table(registers.base_units.table)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sources.column("Unit's area", slot / "area", table.columns, "The column of area ids.")
        help = "Blank takes the number that best predicts each sampled unit from the others."
        counts = list(range(1, MOST_CLASSES + 1))
        controls.select("Classes", slot / "classes", counts, help, optional=True, placeholder="Automatic", width=170)
        st.markdown(show.plain(table.name), width="stretch", text_alignment="right")
        sources.preview(table, "base-units")
        st.button("Remove", key="remove-units", on_click=slot.set, args=(None,), help="Undo brings the units back.")
    _fields(slot, table, _UNIT_FIELDS)


def _basics(source: CensusUpdate, table: Table) -> None:
    slot, numeric = SOURCE / "registers", sources.numeric(table)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**The registers** · {show.plain(table.name)}", width="stretch")
        sources.preview(table, "registers")
        if source.counts:
            st.button("Remove", on_click=slot.set, args=(None,), help="Undo brings the registers back.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sources.column("Area", slot / "area", table.columns, "The column of area ids.")
        sources.column("Last census", slot / "census", numeric, "The count to bring up to date.")
        help = "Of all areas together. The regressions and vital rates need it."
        placeholder = "As the tables" if source.counts else "Needed"
        controls.number("Current total", slot / "total", help, True, placeholder=placeholder, format="%.0f", width=200)
        sources.column("True value", slot / "truth", numeric, "Optional. A later census, to score the methods.")


def _fields(slot: Slot, table: Table, fields: dict[str, tuple[str, str]]) -> None:
    with st.container(horizontal=True):
        for field, (label, help) in fields.items():
            pick = sources.columns if isinstance((slot / field).value, tuple) else sources.column
            pick(label, slot / field, sources.numeric(table), help)
        if "units_now" in fields:
            help = "0.95 if dwellings hold 5% fewer people than at the census."
            change = slot / "people_per_unit_change"
            controls.number("Change in people per dwelling", change, help, min_value=0.01, step=0.01, width=220)
    if "symptoms_earlier" in fields:
        help = "One estimate from each register alone, then their mean. Steadier if the registers' links have shifted."
        controls.toggle("Also average single-indicator estimates (Namboodiri)", slot / "average_singles", help)


def _with_members(shares: tuple[Share, ...], names: tuple[str, ...]) -> tuple[Share, ...]:
    known = {share.estimator: share for share in shares}
    return tuple(known.get(name, Share(name)) for name in names)


def _composite(source: CensusUpdate, running: list[str]) -> None:
    blend, blends = SOURCE / "blend", (settings.COMPOSITE, settings.WITH_SURVEY)
    with _fold("Composite of several methods", settings.COMPOSITE, running):
        members = blend.view("members", lambda shares: tuple(each.estimator for each in shares), _with_members)
        offered = [name for name in running if name not in blends]
        controls.multiselect("Predictors", members, offered, "Two or more, best with errors of different kinds.")
        weight = partial(controls.number, optional=True, min_value=0.0, placeholder="Automatic", width=180)
        with st.container(horizontal=True):
            for at, share in enumerate(source.blend):
                help = (
                    "On any scale. With all blank, the survey chooses the weights if there is one; else they are equal."
                )
                weight(share.estimator, blend / at / "weight", help)
