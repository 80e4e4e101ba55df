"""Update a census: what has changed since it was taken?"""

import streamlit as st

from pages.components import frame, session, show
from pages.components.sources import census_registers, census_results, census_tables, common
from sae_core.evaluation.sources.findings import case_finding, update_finding
from sae_core.notices import InputError
from sae_core.study.sources.census.source import CensusUpdate
from sae_core.study.study import Study

ESTIMATES, TABLES, METHOD, OTHERS, ACCURACY = "Estimates", "Tables", "How SPREE did it", "Other methods", "Accuracy"


def begin() -> None:
    show.finding("Bring the last census up to date, with current totals or with registers. No local sample is needed.")
    totals, registers = st.columns(2)
    with totals, st.container(border=True, height="stretch"):
        census_tables.first_upload("The last census, by area and group")
        show.aside("Next you add current totals, and SPREE fits the census to them.")
    with registers, st.container(border=True, height="stretch"):
        census_registers.first_upload("Or one row for each area, with its registers")
        show.aside("For ratio-correlation, vital rates, housing units and components of change.")
    common.examples(CensusUpdate.page)


def draw(study: Study, source: CensusUpdate) -> None:
    top, updated = st.container(), None
    try:
        updated = source.run(study.tables)
    except InputError as error:
        with top:
            common.explain(error)
            census_tables.remedies(error, study, source)
    crossed = updated.crossed if updated else None
    labels = [ESTIMATES, TABLES, *[METHOD] * bool(crossed), OTHERS, ACCURACY] if updated else [TABLES, OTHERS]
    tab = show.tabs(source.page, labels, None if updated or source.counts else OTHERS)
    if updated:
        with top, st.container(horizontal=True, vertical_alignment="center", wrap=False):
            if crossed and tab in (TABLES, METHOD):
                show.finding(case_finding(crossed))
            else:
                show.finding(update_finding(updated, common.in_use(study, updated.made)))
            if tab != TABLES:
                census_results.in_view(crossed)
    if tab == TABLES:
        census_tables.draw(study, source, crossed)
    elif tab == OTHERS:
        census_registers.draw(study, source, updated)
    elif tab == METHOD and crossed:
        census_results.method(crossed)
    elif tab == ACCURACY and updated:
        census_results.accuracy(updated)
    elif updated:
        census_results.estimates(study, updated)
    if updated and tab in (TABLES, OTHERS):
        common.notices(updated.made)


with frame.page(CensusUpdate.title, "What has changed since it was taken?"):
    study = session.current().study
    if study and isinstance(study.source, CensusUpdate):
        draw(study, study.source)
        with st.expander("Start again with other tables"):
            begin()
    else:
        begin()
