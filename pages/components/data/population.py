"""Asking for the areas' populations, which the model variance and totals go by."""

import streamlit as st

from pages.components import controls, show
from sae_core.evaluation.advice.populations import ask_for_population
from sae_core.study.study import Study


def ask(study: Study) -> None:
    """Nothing, once one is named."""
    if (question := ask_for_population(study)) is None:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Which column is each area's population?** {show.plain(question.harm)}", width="stretch")
        if column := question.likely:
            controls.action(
                show.plain(f"Use “{column}”"),
                lambda now: now.put("roles.population", column),
                "Names it as the population. Change that under Data, Columns, More roles.",
            )
        controls.select(
            "Population, if you have one",
            (controls.STUDY / "roles").view(
                "ask-population", lambda _: None, lambda old, new: old.change(population=new)
            ),
            study.labelled(question.columns),
            "People, households or whatever is surveyed. If it is in another file, join that under Data, Files.",
            optional=True,
            placeholder="Choose a column",
            label_visibility="collapsed",
            width=220,
        )
