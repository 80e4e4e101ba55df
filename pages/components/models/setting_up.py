"""Help with setting up: a suggested model, and a search of the covariates."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import frame, session, show, views
from pages.components.data import population
from pages.components.models import specifications, steps
from pages.components.models.covariates import covariate_names, default_term
from sae_core.common.display import Sheet
from sae_core.common.notices import counted, name_some
from sae_core.evaluation.advice.candidates import Candidate, candidates
from sae_core.evaluation.advice.populations import lenient_areas
from sae_core.evaluation.advice.search import search_covariates, search_sheet
from sae_core.evaluation.advice.suggesting import Offer, is_as_suggested, suggest, suggestion_sheet, usual_offer
from sae_core.evaluation.checks import checks_finding, run_checks
from sae_core.families.base import Parts
from sae_core.pipeline.run import run_study
from sae_core.study.first_guesses import region_columns
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

_NO_REGIONS = "None"


def offer_search(study: Study) -> None:
    if not study.model.unsuitable(study.areas) and (fold := show.fold("Search the covariates for me")):
        with fold, frame.guard():
            _search(study)


def _search(study: Study) -> None:
    known = {term.column: term for each in study.specifications for term in each.terms}
    names = covariate_names(study)
    with st.form("search", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        columns = views.pick_some(
            "Candidates",
            names,
            [name for name in known if name in names],
            "candidates",
            "Only areas that have them all take part.",
        )
        criterion = st.selectbox(
            "Rank by", ["BIC", "AIC"], help="BIC favours simpler regressions than AIC does.", width=120
        )
        st.form_submit_button(
            "Search",
            type="primary",
            on_click=st.session_state.update,
            args=({"search-now": True},),
            help="Every set if there are few candidates; otherwise step by step.",
        )
    if st.session_state.pop("search-now", False):
        st.session_state["searched"] = (study.tables, columns, criterion)
    if not columns or st.session_state.get("searched") != (study.tables, columns, criterion):
        return
    candidates = tuple(known.get(column) or default_term(study, column) for column in columns)
    search = search_covariates(
        study.change(specifications=(), chosen="", decision=None), candidates, "aic" if criterion == "AIC" else "bic"
    )
    show.sheet(search_sheet(search))
    with st.container(horizontal=True):
        for rank, (terms, _) in enumerate(search.best, 1):
            there = any(set(each.terms) == set(terms) for each in study.specifications)
            help = "The study has this one already." if there else "Add it as a specification."
            st.button(
                f"Add number {rank}",
                on_click=specifications.add,
                args=(Specification(f"Search {rank}", terms),),
                disabled=there,
                help=help,
            )


def suggestion(study: Study, headline: DeltaGenerator) -> None:
    if study.roles.estimate is None or study.roles.uncertainty is None:
        raise frame.MissingStepError("A model needs a direct estimate and its uncertainty.", "data", "Go to Data")
    if (sheet := suggestion_sheet(study)) is None:
        _ask(study, headline)
        return
    steps.advise(study, headline)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False), frame.guard():
        st.markdown(f"**{checks_finding(run_checks(study, run_study(study)))}**", width="content")
        st.page_link("pages/checks.py", label="Next: Checks", icon=":material/arrow_forward:")
    if is_as_suggested(study):
        show.sheet(sheet)
    else:
        with st.expander("The suggestion as it was made. The study has changed since."):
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
    population.ask(study)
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
