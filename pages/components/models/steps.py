"""The tabs of the Models page, and the headline that several of them share."""

from contextlib import suppress

from streamlit.delta_generator import DeltaGenerator

from pages.components import session, show
from sae_core.common.notices import InputError
from sae_core.evaluation.advice.comparison import advice
from sae_core.evaluation.advice.decision import decision_sentence, standing_decision
from sae_core.evaluation.fits import Fits
from sae_core.explaining.registry import has_details
from sae_core.pipeline.run import run_study
from sae_core.study.study import Study

TABS = ("Suggest", "Specifications", "Procedure", "Compare", "Fit", "Coefficients", "Details", "Decide")


def is_bare(study: Study) -> bool:
    return not any(each.terms or each.model for each in study.specifications)


def open_tab(study: Study, fits: Fits) -> str:
    """Draw those that have something to show, and return the open one. A bare study starts at the first."""
    shown = {"Fit": bool(fits.fitted), "Coefficients": bool(fits.fitted), "Details": False}
    with suppress(InputError):
        shown["Details"] = has_details(study, run_study(study))
    return show.tabs("models", [tab for tab in TABS if shown.get(tab, True)], TABS[0] if is_bare(study) else "Compare")


def advise(study: Study, headline: DeltaGenerator) -> None:
    """A recorded decision takes the place of the advice. An error that stands just below is not repeated."""
    said, why = advice(study)
    why = "" if why in session.current().shown_errors else why
    if decision := standing_decision(study):
        said, why = decision_sentence(decision), f"{said} {why}"
    with headline.container(gap="xxsmall"):
        show.finding(said)
        show.aside(why)
