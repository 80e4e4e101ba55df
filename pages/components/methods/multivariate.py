"""The controls of the multivariate model, whose A is estimated, typed in or taken from a census fit."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.methods.common import Panel, whole_error_scale
from pages.components.methods.joint import (
    choose_outcomes,
    matched_terms,
    outcome_settings,
    own_terms,
    simulation_settings,
)
from sae_core.explaining.base import LIKELIHOODS
from sae_core.families import Model
from sae_core.families.joint import first_settings
from sae_core.families.joint.first_settings import first_typed, guess_census
from sae_core.families.joint.settings import CensusCovariance, TypedCovariance
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.study.study import Study

_WAYS = dict([*LIKELIHOODS.items(), ("census", "A census fit"), ("typed", "Typing it in")])
Rows = tuple[tuple[float, ...], ...]


def choose_way(study: Study, model: Slot) -> None:
    def read(value: Multivariate) -> str:
        return (
            value.method if value.fixed is None else "typed" if isinstance(value.fixed, TypedCovariance) else "census"
        )

    def write(old: Multivariate, way: str) -> Multivariate:
        if way == "census":
            return old.change(fixed=guess_census(study.areas, old.outcomes, study.roles.previous or study.roles.truth))
        if way == "typed":
            return old.change(fixed=first_typed(study.areas, old))
        return old.change(method=way, fixed=None, growth=())

    controls.select(
        "Get A from",
        model.view("way", read, write),
        _WAYS,
        "A says how the outcomes stray from their regressions together. Fay estimated it by maximum likelihood, but "
        "preferred a census's, which is steadier from year to year.",
        width=200,
    )


def fixed_settings(study: Study, model: Slot) -> None:
    value: Multivariate = model.value
    if value.fixed is None:
        return
    names = [study.roles.estimate or "", *(each.column for each in value.outcomes)]
    with st.container(border=True):
        if isinstance(value.fixed, CensusCovariance):
            _census(study, model, names)
        elif len(value.fixed.rows) == len(names):
            _typed(model / "fixed" / "rows", names)
        if value.scale == "none":
            _growth(model / "growth", names)


def _census(study: Study, model: Slot, names: list[str]) -> None:
    def write_first(old: CensusCovariance, column: str) -> CensusCovariance:
        guessed = guess_census(study.areas, model.value.outcomes, column).outcomes
        pairs = zip(old.outcomes, guessed, strict=False)
        return CensusCovariance(tuple(was.change(column=new.column or was.column) for was, new in pairs))

    for position, (name, census) in enumerate(zip(names, model.value.fixed.outcomes, strict=False)):
        slot = model / "fixed" / "outcomes" / position
        first = (model / "fixed").view("first", lambda fixed: fixed.outcomes[0].column, write_first)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.select(
                show.plain(f"Census values of {name}"),
                slot / "column" if position else first,
                study.columns.numeric,
                "What least squares leaves of these gives A.",
                width=240,
            )
            own_terms(
                study,
                slot / "terms",
                census.column or name,
                matched_terms(study, model, name),
                model.value.scale == "log",
                "For an earlier census, choose the covariates as they stood in its year.",
            )


def _entry(rows: Slot, j: int, k: int) -> Slot:
    def write(old: Rows, value: float) -> Rows:
        return tuple(
            tuple(value if {a, b} == {j, k} else cell for b, cell in enumerate(row)) for a, row in enumerate(old)
        )

    return rows.view(f"{j}-{k}", lambda value: value[j][k], write)


def _typed(rows: Slot, names: list[str]) -> None:
    pairs = sorted(combinations_with_replacement(range(len(names)), 2), key=lambda pair: pair[0] != pair[1])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for j, k in pairs:
            label = f"Variance of {names[j]}" if j == k else f"Covariance of {names[j]} and {names[k]}"
            help = "An entry of A, on the model's scale. The variances start at the median sampling variance."
            controls.number(show.plain(label), _entry(rows, j, k), help, format="%.10g", width=260)


def _growth(growth: Slot, names: list[str]) -> None:
    filled = growth.view("filled", lambda ratios: (*ratios, *[1.0] * len(names))[: len(names)], lambda _, new: new)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for position, name in enumerate(names):
            controls.number(
                show.plain(f"Growth of {name} since A's year"),
                filled / position,
                "The national figure now over that in A's year: 1.16 for a rise of 16%. A grows by its square.",
                min_value=0.001,
                step=0.01,
                width=260,
            )


def start_joint(family: type[Multivariate | MultivariateBayes]) -> Callable[[Study], Model | None]:
    def start(study: Study) -> Model | None:
        if len(first_settings.outcome_columns(study.areas, over_years=False)) < 2:  # an estimate and its uncertainty
            return None
        return family(outcomes=first_settings.first_outcomes(study.areas, study.covariates))

    return start


def multivariate(study: Study, model: Slot) -> None:
    choose_way(study, model)
    whole_error_scale(study, model)


def multivariate_more(study: Study, model: Slot) -> None:
    choose_outcomes(study, model)
    outcome_settings(study, model)
    fixed_settings(study, model)


def multivariate_bayes(study: Study, model: Slot) -> None:
    controls.select(
        "Prior",
        model / "prior",
        {"flat": "Flat, as published", "scaled": "Scaled to the data"},
        "Both mean the same in any units. The scaled one, an inverse Wishart, also works with few areas. Details "
        "states the one in use.",
        width=200,
    )
    whole_error_scale(study, model)


def multivariate_bayes_more(study: Study, model: Slot) -> None:
    choose_outcomes(study, model)
    outcome_settings(study, model)
    simulation_settings(model / "simulation")


_NEEDS = "This model needs a second survey estimate for the same areas, with a column for its uncertainty."
PANEL = Panel(start_joint(Multivariate), multivariate, multivariate_more, _NEEDS)
BAYES_PANEL = Panel(start_joint(MultivariateBayes), multivariate_bayes, multivariate_bayes_more, _NEEDS)
