"""Checks: can we publish?"""

import streamlit as st

from pages.components import checking, focus, frame, show
from sae_core.evaluation.checks import checks_finding, run_checks
from sae_core.evaluation.checks.release import release_finding
from sae_core.evaluation.units import amount_format

with frame.page("Checks", "Can we publish?"):
    study, result = frame.results()
    amounts, checks, headline = amount_format(study, result), run_checks(study, result), st.empty()
    tab = show.tabs("checks", ["Verdicts", *(["Unusual areas"] if checks.modelled else []), "Release"])
    if tab != "Verdicts":
        result = focus.narrow(result, "" if tab == "Release" else "The verdicts are about all areas.")
    with headline:
        show.finding(release_finding(study, result) if tab == "Release" else checks_finding(checks))
    match tab:
        case "Verdicts":
            checking.verdicts(checks, result, amounts)
        case "Unusual areas":
            checking.unusual(study, result, checks, amounts)
        case "Release":
            checking.release(study, result)
    frame.warnings(result, "checks")
