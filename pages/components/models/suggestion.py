"""Suggest a model: the candidates first, then one button, then each choice with its reason."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import frame, session, show, views
from sae_core.display import Sheet
from sae_core.evaluation.comparison import advice
from sae_core.evaluation.suggesting import (
    Offer,
    is_as_suggested,
    suggest,
    suggestion_sheet,
    usual_offer,
)
from sae_core.evaluation.suggesting.candidates import Candidate, candidates
from sae_core.evaluation.suggesting.estimate import lenient_areas
from sae_core.families.parts import Parts
from sae_core.notices import counted, name_some
from sae_core.study.study import Study
from sae_core.study.suggestions import region_columns

_NO_REGIONS = "None"


def draw(study: Study, headline: DeltaGenerator) -> None:
    if study.roles.estimate is None or study.roles.uncertainty is None:
        raise frame.MissingStepError("A model needs a direct estimate and its uncertainty.", "data", "Go to Data")
    if (sheet := suggestion_sheet(study)) is None:
        _ask(study, headline)
        return
    if is_as_suggested(study):
        with headline:
            show.finding(advice(study))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.page_link("pages/checks.py", label="Next: Checks", icon=":material/arrow_forward:")
        show.aside("These are ordinary specifications: see them under Compare, and edit them under Specifications.")
    show.sheet(sheet)
    with (box := st.expander("Suggest again", key="suggest-again", on_change="rerun")):
        if box.open:
            _ask(study, None)


def _ask(study: Study, headline: DeltaGenerator | None) -> None:
    found, usual = candidates(study), usual_offer(study)
    if headline:
        with headline:
            plausible = counted(len(usual.terms), "column looks like a covariate", "columns look like covariates")
            show.finding(f"{plausible}. Check the list, and we will suggest a model." if usual.terms else _NONE)
    terms = {each.term.column: each.term for each in found if not each.barred}
    help = "Take out any that comes from the same survey as the estimate: it would share the survey's error."
    columns = views.pick_some("Candidate covariates", list(terms), [t.column for t in usual.terms], "offered", help)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pressed = st.button(
            "Suggest a model",
            type="primary",
            help="Settles the kind of estimate, the variances, the scale and the family. It replaces any earlier "
            "suggestion, and keeps your own specifications. Undo takes it back.",
        )
        parts = _parts(study, usual.parts)
    if pressed:
        with st.spinner("Trying models"):
            suggested = suggest(study, Offer(tuple(terms[column] for column in columns), parts))
        session.change(lambda _: suggested)
        st.rerun()
    if left := [each for each in found if each.objection and each.term.column not in (*columns, parts.region)]:
        show.sheet(_left_out(left), titled=True)


_NONE = "No column looks like a covariate. We can still suggest a model that leans on the overall level."


def _parts(study: Study, usual: Parts) -> Parts:
    region, neighbours = _NO_REGIONS, False
    if regions := region_columns(study):
        help = "A column of larger regions, such as states, whose areas may stray from the regression together."
        key = f"offered-region-{hash(tuple(regions))}"
        region = views.pick("Try regions", [_NO_REGIONS, *regions], key, help, usual.region, width=220)
    if lenient_areas(study).geography.neighbours is not None:
        help = "Neighbouring areas may stray together. With thousands of areas this takes a few seconds more."
        neighbours = st.toggle("Try neighbours", usual.neighbours, help=help)
    return Parts(None if region == _NO_REGIONS else region, neighbours)


def _left_out(left: list[Candidate]) -> Sheet:
    rows = [
        (name_some(names, 6), objection[0].upper() + objection[1:])
        for objection in dict.fromkeys(each.objection for each in left)
        for names in [[each.term.column for each in left if each.objection == objection]]
    ]
    return Sheet("Left out", pd.DataFrame(rows, columns=["Columns", "Why"]))
