"""Update a census: what has changed since it was taken?"""

import streamlit as st

from pages.components import frame, session, show
from pages.components.methods import sources
from pages.components.methods.census_update import registers as census_registers
from pages.components.methods.census_update import results, tables
from sae_core.common.notices import InputError
from sae_core.explaining.census_update import case_finding, update_finding
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.study.study import Study

ESTIMATES, TABLES, METHOD, OTHERS, ACCURACY = "Estimates", "Tables", "How SPREE did it", "Other methods", "Accuracy"


def begin() -> None:
    show.finding("Bring the last census up to date, with current totals or with registers. No local sample is needed.")
    totals, registers = st.columns(2)
    with totals, st.container(border=True, height="stretch"):
        tables.first_upload("The last census, by area and group")
        show.aside("Next you add current totals, and SPREE fits the census to them.")
    with registers, st.container(border=True, height="stretch"):
        census_registers.first_upload("Or one row for each area, with its registers")
        show.aside("For ratio-correlation, vital rates, housing units and components of change.")
    sources.examples(CensusUpdate.page)


def draw(study: Study, source: CensusUpdate) -> None:
    top, updated = st.container(), None
    try:
        updated = source.run(study.tables)
    except InputError as error:
        with top:
            sources.explain(error)
            tables.remedies(error, study, source)
    crossed = updated.crossed if updated else None
    labels = [ESTIMATES, TABLES, *([METHOD] if crossed else []), OTHERS, ACCURACY] if updated else [TABLES, OTHERS]
    tab = show.tabs(source.page, labels, None if updated or source.counts else OTHERS)
    if updated:
        with top:
            if crossed and tab in (TABLES, METHOD):
                show.finding(case_finding(crossed))
            else:
                show.finding(update_finding(updated, sources.in_use(study, updated.estimated)))
    if tab == TABLES:
        tables.draw(study, source, crossed)
    elif tab == OTHERS:
        census_registers.draw(study, source, updated)
    elif tab == METHOD and crossed:
        results.method(crossed)
    elif tab == ACCURACY and updated:
        results.accuracy(updated)
    elif updated:
        results.estimates(study, updated)
    if updated and tab in (TABLES, OTHERS):
        sources.notices(updated.estimated)


with frame.page(CensusUpdate.title, "What has changed since it was taken?"):
    study = session.current().study
    if study and isinstance(study.source, CensusUpdate):
        draw(study, study.source)
        with st.expander("Start again with other tables"):
            begin()
    else:
        begin()
