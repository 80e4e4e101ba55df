"""Census: was it right?"""

import streamlit as st

from pages.components import focus, frame, scoring, show, views
from sae_core.charts.census import census_chart, errors_chart
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.census.scoring import coverage_warnings
from sae_core.evaluation.units import amount_format, plain_name

FIGURE, BY_AREA, POOLED = "Against the census (Fig. 1)", "Area by area (Table 3)", "Groups of ten (Table 4)"

with frame.page("Census", "Was it right?"):
    study, headline = frame.open_study(), st.empty()
    ready = study.roles.truth and not study.model_of(study.choice).unsuitable(study.areas)
    tab = show.tabs("census", [FIGURE, BY_AREA, POOLED, scoring.SOURCES])
    if tab == POOLED:
        scoring.groups_of_ten(study, focus.narrow(frame.results()[1]), headline)
    elif tab == scoring.SOURCES or not ready:
        with headline:
            show.finding(
                "Say which columns hold the census and the estimates to score."
                if ready
                else "Name the column of census values to score against. “Groups of ten” needs none."
            )
        scoring.sources(study)
    else:
        result = focus.narrow(frame.results()[1])
        result = focus.single(result) if tab == FIGURE else result
        amounts, picture = amount_format(study, result), st.container()
        with picture:
            show.notices(coverage_warnings(result, amounts), "census")
        beside = views.pick_some(
            "Score beside",
            *census.rivals(study, result),
            "rivals",
            "All are scored on the areas that every one of them covers.",
            select_all=False,
            format_func=plain_name,
        )
        scores = census.score(study, result, beside)
        key = "".join(f"{name}. " for each in scores.estimators if (name := plain_name(each.label)) != each.label)
        with headline:
            show.finding(census.census_finding(scores, amounts))
        if tab == FIGURE:
            with picture:
                note = f"{key}After Fay and Train (1997), Fig. 1."
                show.chart(census_chart(scores, amounts), "Estimates against the census", note, areas=True)
                show.aside(study.about)
                scoring.offer_previous(study)
            for sheet in census.criteria_sheets(scores, amounts)[: 1 + bool(beside)]:
                show.sheet(sheet, titled=True)
        else:
            with picture:
                note = f"{key}Each dot is an area. After Fay and Herriot (1979), Table 3."
                show.chart(errors_chart(scores), "Each area's difference from the census", note, areas=True)
                show.sheet(census.class_sheet(scores), titled=True)
                show.aside(study.about)
                show.sheet(census.place_sheet(scores, amounts), titled=True)
