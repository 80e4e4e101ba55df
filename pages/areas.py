"""Areas: where is it high or low, and why did my town get this number?"""

import streamlit as st

from pages.components import focus, frame, geography, one_area, questions, show
from pages.components.questions import View
from sae_core.evaluation.story import ranking_finding
from sae_core.evaluation.units import amount_format

QUESTIONS = {
    "Ranking": questions.ranking,
    "Compare": questions.compare,
    "Add up": questions.adding_up,
    "Money": questions.money,
}

with frame.page("Areas", "Where is it high or low, and why did my town get this number?"):
    study, result = frame.results()
    result = focus.narrow(result)
    amounts, headline, shapes = amount_format(study, result), st.empty(), None
    with st.container(), frame.guard():
        shapes = result.areas.geography.map
    tabs = ["Map", "Ranking", "One area", "Compare", "Add up", "Threshold", "Money"]
    tab = show.tabs("areas", tabs, "Map" if shapes else "Ranking")
    result = focus.single(result) if tab in ("Map", "Ranking", "Threshold") else result
    asked = View(study, result, amounts, headline)
    if tab == "One area":
        one_area.draw(result, amounts, headline)
    elif tab == "Threshold":
        questions.threshold(asked, shapes)
    elif tab in QUESTIONS:
        QUESTIONS[tab](asked)
    else:
        asked.answer(ranking_finding(result, amounts))
        if shapes:
            geography.draw_map(result, shapes, amounts)
        else:
            show.message("info", "There is no map yet. Upload the areas' boundaries; the other tabs work without them.")
        if fold := show.fold("Boundaries and neighbours", expanded=shapes is None):
            with fold:
                geography.boundaries(study)
                geography.neighbours(study)
    frame.warnings(result, "areas")
