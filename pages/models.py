"""Models: which specification should we use?"""

import streamlit as st

from pages.components import frame, show
from pages.components.models import comparison, decision, overview, procedure, setting_up, specifications, steps
from sae_core.evaluation.fits import fit_all, fits_finding
from sae_core.pipeline.run import run_study

with frame.page("Models", "Which specification should we use?"):
    study = frame.open_study()
    with st.spinner("Fitting"):
        fits = fit_all(study)
    with st.container():
        headline = st.empty()
        decision.status(study)
        with frame.guard():
            run_study(study)
    tab = steps.open_tab(study, fits)
    if tab in ("Specifications", "Procedure", "Fit", "Coefficients", "Details"):
        with headline:
            show.finding(fits_finding(study, fits))
    match tab:
        case "Suggest":
            setting_up.suggestion(study, headline)
        case "Specifications":
            specifications.draw(study, fits)
            setting_up.offer_search(study)
        case "Procedure":
            procedure.draw(study)
        case "Compare":
            comparison.draw(study, fits, headline)
        case "Fit":
            overview.draw(study, fits)
        case "Coefficients":
            comparison.coefficients(study, fits)
        case "Details":
            comparison.details(study, run_study(study))
        case "Decide":
            decision.draw(study, headline)
