"""Choosing related outcomes: their uncertainty, their covariates and their sampling covariances."""

from itertools import combinations

import streamlit as st

from pages.components import controls, show
from pages.components.controls import Slot
from sae_core.families.joint import first_settings
from sae_core.families.joint.base import Joint
from sae_core.families.joint.first_settings import outcome_columns
from sae_core.families.joint.settings import MOST_CHAINS, MOST_DRAWS, Outcome, SharedError
from sae_core.families.multivariate import MultivariateBayes
from sae_core.families.years import OverYears, TimeSeries
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed
from sae_core.preparing.roles import (
    CoefficientOfVariation,
    ConfidenceLimits,
    Exposure,
    MarginOfError,
    SampleCount,
    StandardError,
    Uncertainty,
    Variance,
)
from sae_core.reading.guessing.names import counterparts
from sae_core.study.linked_defaults import first_term
from sae_core.study.study import Study


def terms_in_use(study: Study, model: Slot) -> tuple[Term, ...]:
    """The covariates of the specifications that use this model."""
    using = [each for each in study.specifications if study.model_of(each.name) is model.value]
    return tuple(dict.fromkeys(term for each in using for term in each.terms))


def matched_terms(study: Study, model: Slot, outcome: str) -> tuple[Term, ...]:
    terms = terms_in_use(study, model)
    numbers = [term.column for term in terms if term.column in study.columns.numeric and not term.categorical]
    other = counterparts(numbers, study.roles.estimate or "", outcome, study.columns.numeric)
    return tuple(term.change(column=other.get(term.column, term.column)) for term in terms)


def choose_outcomes(study: Study, model: Slot) -> None:
    def write(old: Joint, columns: tuple[str, ...]) -> Joint:
        known = {each.column: each for each in old.outcomes}
        return old.with_outcomes(
            tuple(known.get(name) or first_settings.guess_outcome(study.areas, name) for name in columns)
        )

    over_years = isinstance(model.value, OverYears)
    likely = first_settings.surveyed_columns(study.areas, over_years)[::-1]
    controls.multiselect(
        "Related outcomes",
        model.view("related", lambda value: tuple(each.column for each in value.outcomes), write),
        [*likely, *first_settings.outcome_columns(study.areas, over_years)],
        "Other survey estimates that tend to be high where yours is. To blend several into one, make a weighted "
        "outcome under Data, New columns.",
        select_all=False,
    )


def _kinds(study: Study, current: Uncertainty) -> dict[Uncertainty, str]:
    column = current.column
    kinds: dict[Uncertainty, str] = {
        StandardError(column): "Standard error",
        Variance(column): "Variance",
        MarginOfError(column, 0.9): "90% margin of error",
        MarginOfError(column, 0.95): "95% margin of error",
        CoefficientOfVariation(column): "CV",
        CoefficientOfVariation(column, True): "CV in percent",
    }
    if isinstance(own := study.roles.uncertainty, MarginOfError | SampleCount | Exposure):
        kinds.setdefault(own.change(column=column), "As for the estimate")
    other = "Confidence limits" if isinstance(current, ConfidenceLimits) else "As first set"
    return kinds | {current: kinds.get(current, other)}


def uncertainty_boxes(study: Study, slot: Slot) -> None:
    """For the `Surveyed` at `slot`."""
    surveyed: Surveyed = slot.value

    def write(old: Uncertainty | None, column: str) -> Uncertainty:
        like = old or study.roles.uncertainty  # limits are two columns, so one column cannot stand for them
        return (
            StandardError(column) if like is None or isinstance(like, ConfidenceLimits) else like.change(column=column)
        )

    controls.select(
        show.plain(f"Uncertainty of {surveyed.column}"),
        (slot / "uncertainty").view("column", lambda value: value and value.column, write),
        study.columns.numeric,
        "A column of standard errors, variances, margins of error or CVs.",
        width=240,
    )
    if surveyed.uncertainty:
        kinds = _kinds(study, surveyed.uncertainty)
        named = {label: kind for kind, label in kinds.items()}
        controls.select(
            "Given as",
            (slot / "uncertainty").view("kind", kinds.__getitem__, lambda _, label: named[label]),
            list(named),
            "How that column measures uncertainty.",
            width=200,
        )


def own_terms(study: Study, slot: Slot, name: str, default: tuple[Term, ...], in_logs: bool, help: str) -> None:
    """Terms at `slot` that are None until the user wants others than `default`."""

    def write(old: tuple[Term, ...], columns: tuple[str, ...]) -> tuple[Term, ...]:
        known = {term.column: term for term in old}
        return tuple(known.get(each) or first_term(study, each, in_logs) for each in columns)

    def write_logs(old: tuple[Term, ...], logged: tuple[str, ...]) -> tuple[Term, ...]:
        return tuple(term.change(log=term.column in logged) for term in old)

    if not controls.switch("Other covariates", slot, default, help):
        return
    with st.container(horizontal=True):
        controls.multiselect(
            show.plain(f"Covariates of {name}"),
            slot.view("columns", lambda terms: tuple(term.column for term in terms), write),
            [column for column in study.columns.names if column not in (study.roles.id, name)],
            "A constant is always included.",
            select_all=False,
        )
        controls.multiselect(
            "Of these, in logs",
            slot.view("logs", lambda terms: tuple(term.column for term in terms if term.log), write_logs),
            [term.column for term in slot.value if term.column in study.columns.numeric],
            "Usual when the model is in logs too.",
            width=280,
        )


def _summary(study: Study, model: Slot, outcome: Outcome) -> str:
    if outcome.uncertainty is None:
        return f"{outcome.column} needs its uncertainty."
    terms = matched_terms(study, model, outcome.column) if outcome.terms is None else outcome.terms
    covariates = f"is regressed on {', '.join(term.label for term in terms)}" if terms else "has no covariates yet"
    return f"{outcome.column} takes its uncertainty from {outcome.uncertainty.column} and {covariates}."


def outcome_settings(study: Study, model: Slot) -> None:
    outcomes: tuple[Outcome, ...] = model.value.outcomes
    if not outcomes:
        return
    show.aside(" ".join(_summary(study, model, each) for each in outcomes))
    unfinished = any(each.uncertainty is None for each in outcomes)
    with st.expander("The outcomes' uncertainty, covariates and sampling covariances", expanded=unfinished):
        for position, outcome in enumerate(outcomes):
            slot = model / "outcomes" / position
            with st.container(horizontal=True, vertical_alignment="bottom"):
                uncertainty_boxes(study, slot)
                own_terms(
                    study,
                    slot / "terms",
                    outcome.column,
                    matched_terms(study, model, outcome.column),
                    model.value.scale == "log",
                    "Otherwise it has the regression's, each replaced by the column named after this outcome if "
                    "there is one: adj3 for adj4, when the outcomes are cps3 and cps4.",
                )
        for first, second in combinations([None, *(each.column for each in outcomes)], 2):
            _shared_error(study, model / "shared_errors", SharedError(first, second or ""))


def _shared_error(study: Study, shared: Slot, blank: SharedError) -> None:
    def same(pair: SharedError) -> bool:
        return {pair.first, pair.second} == {blank.first, blank.second}

    slot = shared.view(
        repr((blank.first, blank.second)),
        lambda pairs: next(filter(same, pairs), blank),
        lambda pairs, new: (*(pair for pair in pairs if not same(pair)), new),
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            show.plain(f"Sampling covariance of {blank.first or study.roles.estimate} and {blank.second}"),
            slot / "column",
            study.columns.numeric,
            "A column of covariances, in the outcomes' own units. It matters when both come from the same households.",
            optional=True,
            placeholder="No column",
            width=456,
        )
        if slot.value.column is None:
            controls.number(
                "Or one correlation",
                slot.view(
                    "correlation",
                    lambda pair: pair.correlation if pair.known else None,
                    lambda pair, new: pair.change(correlation=new or 0.0, stated=new == 0),
                ),
                "Of the two sampling errors, for all areas: 0 if the samples are separate. Until it is stated they are "
                "taken as independent, as Fay did, and Compare does not rank this model.",
                optional=True,
                placeholder="Not stated",
                min_value=-0.99,
                max_value=0.99,
                step=0.05,
                width=170,
            )


def simulation_settings(slot: Slot) -> None:
    with st.expander("Seed, chains and draws"), st.container(horizontal=True):
        for label, field, least, most, step, help in (
            ("Seed", "seed", 0, 2**31, 1, "The same seed gives the same estimates."),
            ("Chains", "chains", 2, MOST_CHAINS, 1, "Separate runs, which must agree for the fit to have converged."),
            ("Draws", "draws", 20, MOST_DRAWS, 500, "Kept from each chain. Add more if it has not converged."),
            ("Warm-up", "warmup", 0, MOST_DRAWS, 100, "Draws thrown away at the start of each chain."),
        ):
            controls.number(
                label, slot / field, help, whole=True, min_value=least, max_value=most, step=step, width=160
            )


def carried_over(areas: Areas, old: Joint, new: Joint) -> Joint:
    """`new` with what a change of model keeps: the related outcomes that suit it, the years and the simulation."""
    suitable = outcome_columns(areas, isinstance(new, OverYears))
    kept = old.with_outcomes(tuple(each for each in old.outcomes if each.column in suitable))
    if kept.outcomes and new.takes_outcomes:
        new = new.change(outcomes=kept.outcomes, shared_errors=kept.shared_errors)
    if isinstance(old, OverYears) and isinstance(new, OverYears):
        new = new.change(skipped=old.skipped, year_correlation=old.year_correlation)
    if isinstance(old, MultivariateBayes | TimeSeries) and isinstance(new, MultivariateBayes | TimeSeries):
        new = new.change(simulation=old.simulation)
    return new
