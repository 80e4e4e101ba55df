"""Buttons for the remedies of checks, warnings and errors."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import cast

import streamlit as st

from pages.components import session, show
from sae_core.common.notices import InputError
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.evaluation.checks.remedy import Adjust, Inspect, Remedy, Remodel, Retype, Topic, on_offer
from sae_core.sources.estimating import EstimatingSource
from sae_core.study.specifications import AVERAGE

_PLACES: dict[Topic, tuple[str, str]] = {
    "files": ("data", "Files"),
    "roles": ("data", "Columns"),
    "variances": ("data", "Variances"),
    "covariates": ("models", "Specifications"),
    "procedure": ("models", "Procedure"),
    "unusual": ("checks", "Unusual areas"),
}


def _add(remedy: Remodel) -> None:
    before = session.study()
    new = remedy.specification(before)
    session.change(remedy.apply)
    how = "was in the study already" if new in before.specifications else "was added"
    then = f"“{before.choice}” stays in use until you choose another."
    if before.averaged and before.choice == AVERAGE and new not in before.specifications:
        then = "It joins the weighted average in use, and moves the estimates as far as it earns weight."
    session.tell("success", f"“{new.name}” {how}. {then}")
    session.go("models", "Compare")


def _adjust(remedy: Adjust) -> None:
    session.change(remedy.apply)
    if remedy.done:
        session.tell("success", f"{remedy.done} This holds for every specification, and Undo takes it back.")


def _button(remedy: Remedy, key: str) -> None:
    label = show.plain(remedy.label)
    match remedy:
        case Remodel():
            help = f"{remedy.help} Adds this as a specification, and opens the comparison."
            st.button(label, key, show.plain(help), _add, (remedy,), icon=":material/add:")
        case Adjust():
            help = f"{remedy.help} Changes the study, for every specification."
            st.button(label, key, show.plain(help), _adjust, (remedy,), icon=":material/tune:")
        case Inspect():
            source = session.study().source
            page, tab = _PLACES.get(remedy.topic) or (cast(EstimatingSource, source).page, "")
            help = f"Opens {page.capitalize()}, {tab}. Changes nothing." if tab else "Changes nothing."
            st.button(label, key, help, session.go, (page, tab), icon=":material/arrow_forward:")
        case Retype():
            help = "The study keeps your correction, and reports it."
            st.number_input(
                label, value=None, format="%g", key=key, help=help, on_change=_retype, args=(remedy, key), width=220
            )


def _retype(remedy: Retype, key: str) -> None:
    session.change(partial(remedy.apply, value=st.session_state[key]))


def _buttons(remedies: Sequence[Remedy], key: str) -> None:
    if remedies:
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            for remedy in remedies:
                _button(remedy, f"{key}-{remedy.label}")


def offer(remedies: Iterable[Remedy], key: str) -> None:
    """A button for each of these that can run on the study's data."""
    _buttons(on_offer(session.study(), remedies), key)


def explain(error: InputError, lead: str = "") -> None:
    """Bad input: its cause, its areas and its remedies. They get no trial run, since another fault may follow."""
    shown = session.current().shown_errors
    if str(error) in shown:
        return
    shown.add(str(error))
    show.message("error", f"{lead}{error}")
    if study := session.current().study:
        key = f"remedy-{len(shown)}-{error.column}"
        _buttons(remedies_of(study, error), key)
        if len(error.areas) > 5:
            with st.expander(f"All {len(error.areas):,}"):
                show.area_list("Areas with a fault", error.areas, key)
