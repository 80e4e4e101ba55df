"""A search among the covariates, whose best sets can be added as specifications."""

import streamlit as st

from pages.components import frame, show, views
from pages.components.models import specifications
from pages.components.models.covariates import covariate_names, default_term
from sae_core.evaluation.search import search_covariates, search_sheet
from sae_core.study.specifications import Specification
from sae_core.study.study import Study


def draw(study: Study) -> None:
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
