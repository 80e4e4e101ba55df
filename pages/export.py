"""Export: the final estimates, the workbook, the reports, the atlas and the study file."""

import streamlit as st

from pages.components import controls, downloads, focus, frame, show
from pages.components.controls import STUDY
from sae_core.evaluation.advice.decision import staleness
from sae_core.evaluation.checks import checks_finding, run_checks
from sae_core.evaluation.checks.release import release_finding
from sae_core.evaluation.shrinkage import estimates_sheet
from sae_core.evaluation.units import amount_format
from sae_core.exporting.atlas import too_large
from sae_core.exporting.bundle import ATLAS, STUDY_FILE, exports
from sae_core.exporting.data_files import formula_notices
from sae_core.exporting.withholding import released_table

with frame.page("Export", "What do we hand over?"):
    if focus.applies():
        focus.aside("Exports are not narrowed: they have every area.")
    study, top = frame.open_study(), st.container()
    estimates, people, audit = (box.container(border=True, height="stretch") for box in st.columns([5, 3, 3]))
    with audit:  # first, so that a study which cannot be run can still be saved
        st.markdown("**To reproduce it**")
        downloads.button(STUDY_FILE, study)
        show.aside("The study file holds everything: your data, and any withheld estimates.")
    study, result = frame.results()
    with top:
        checks = run_checks(study, result)
        show.finding(checks_finding(checks))
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            show.aside(release_finding(study, result))
            if checks.raised:
                st.page_link("pages/checks.py", label="See Checks", icon=":material/arrow_forward:")
        if stale := staleness(study):
            show.message("warning", stale)
    withheld = int((result.table["release"] == "withhold").sum())
    controls.toggle(
        f"Blank the withheld estimates ({withheld:,})",
        STUDY / "blank_withheld",
        "In every export here but the study file. Rows stay, with their flag. The choice is kept in the study.",
    )
    estimates.markdown("**The estimates**")
    people.markdown("**For stakeholders**")
    boxes = {"data": estimates.container(horizontal=True), "people": people, "audit": audit}
    for position, export in enumerate(exports(study)):
        if export is ATLAS and (reason := too_large(study)):
            people.caption(reason)
        elif export is not STUDY_FILE:
            with boxes[export.audience]:
                downloads.button(export, study, type="secondary" if position else "primary")
    if study.blank_withheld and withheld:
        show.message(
            "warning",
            "Not blanked: the study file, the other pages, and the charts and tables that you save from those pages.",
        )
    show.notices(formula_notices(result.table), "export")
    frame.warnings(result, "export")
    show.sheet(estimates_sheet(released_table(study, result), amount_format(study, result)), released=True)
