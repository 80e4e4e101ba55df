"""Survey records: what does the sample say about each area?"""

import streamlit as st

from pages.components import frame, session, show
from pages.components.methods import sources, survey_records
from sae_core.common.notices import InputError
from sae_core.explaining.survey_records import direct_finding
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.study import Study

DIRECT, COLUMNS, KIM, NESTED = "Direct estimates", "Columns", "Synthetic and composite", "Nested-error model"


def begin() -> None:
    show.finding("Turn a survey's records into an estimate and a standard error for each area, ready to be modelled.")
    with st.container(border=True):
        survey_records.first_upload("Survey records, one row for each respondent")
        show.aside("Weights, strata, clusters and replicate weights are allowed for.")
    sources.examples(SurveyRecords.page)


def draw(study: Study, source: SurveyRecords) -> None:
    top, surveyed = st.container(horizontal=True, vertical_alignment="center", wrap=False), None
    headline = top.empty()
    try:
        surveyed = source.run(study.tables)
    except InputError as error:
        with headline:
            sources.explain(error)
    else:
        with headline:
            show.finding(direct_finding(surveyed))
        with top:
            survey_records.carry(study)
    tab = show.tabs(source.page, [DIRECT, COLUMNS, KIM, NESTED] if surveyed else [COLUMNS])
    if surveyed is None or tab == COLUMNS:
        survey_records.draw(study, source)
    elif tab == KIM:
        survey_records.kim(study, source, surveyed, headline)
    elif tab == NESTED:
        survey_records.nested(study, source, surveyed, headline)
    else:
        survey_records.direct(study, source, surveyed)


with frame.page(SurveyRecords.title, "What does the sample say about each area?"):
    study = session.current().study
    if study and isinstance(study.source, SurveyRecords):
        draw(study, study.source)
        with st.expander("Start again with other records"):
            begin()
    else:
        begin()
