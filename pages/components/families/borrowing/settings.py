"""How each model that borrows strength starts, and its controls."""

from collections.abc import Callable

import streamlit as st

from pages.components import controls, frame, geography, show
from pages.components.controls import Slot
from pages.components.families.borrowing import fixed, outcomes
from sae_core.models.borrowing import MOST_SPATIAL_AREAS
from sae_core.notices import name_some
from sae_core.study.families import Model
from sae_core.study.families.borrowing import guessing
from sae_core.study.families.borrowing.names import year_of
from sae_core.study.families.borrowing.noisy import YbarraLohr
from sae_core.study.families.borrowing.outcomes import METHODS, Multivariate, MultivariateBayes
from sae_core.study.families.borrowing.regressors import yearly_columns
from sae_core.study.families.borrowing.settings import MOST_CHAINS, MOST_DRAWS, Surveyed
from sae_core.study.families.borrowing.spatial import Spatial
from sae_core.study.families.borrowing.years import years_on_offer
from sae_core.study.families.scaled import SCALES
from sae_core.study.study import Study


def start_joint(family: type[Multivariate | MultivariateBayes]) -> Callable[[Study], Model | None]:
    def start(study: Study) -> Model | None:
        if len(guessing.outcome_columns(study.areas, over_years=False)) < 2:  # an estimate and its uncertainty
            return None
        covariates = {term.column for each in study.specifications for term in each.terms}
        likeliest = [column for column in guessing.surveyed_columns(study.areas) if column not in covariates][-1:]
        return family(outcomes=tuple(guessing.guess_outcome(study.areas, column) for column in likeliest))

    return start


def start_noisy(study: Study) -> Model | None:
    if len(guessing.outcome_columns(study.areas, over_years=False)) < 2:
        return None
    columns = dict.fromkeys(term.column for each in study.specifications for term in each.terms)
    found = [Surveyed(column, guessing.guess_uncertainty(study.areas, column)) for column in columns]
    return YbarraLohr(tuple(each for each in found if each.uncertainty))


def start_spatial(study: Study) -> Model | None:
    """Offered with no map too, since a list of neighbours is one of its settings."""
    return Spatial() if len(study.areas) <= MOST_SPATIAL_AREAS or study.grouping.columns else None


def scale(study: Study, model: Slot) -> None:
    controls.select(
        "Scale",
        model / "scale",
        {name: label for name, label in SCALES.items() if study.roles.whole or name in ("none", "log")},
        "Logs suit amounts whose error grows with their size, such as income. Every outcome and year takes this scale.",
        width=130,
    )
    if model.value.scale != "none":
        controls.select(
            "Back to your units",
            (model / "back_transform").view(
                "corrected", lambda way: way != "plain", lambda _, corrected: "corrected-mse" if corrected else "plain"
            ),
            {False: "Plain", True: "Bias-corrected"},
            "The plain way gives a median, which lies a little off the mean. The correction removes that bias.",
            width=170,
        )


def likelihood(study: Study, model: Slot) -> None:
    controls.select("Estimate A by", model / "method", METHODS, "REML is the usual choice, and less biased.", width=200)
    scale(study, model)


def multivariate(study: Study, model: Slot) -> None:
    fixed.choose_way(study, model)
    scale(study, model)


def multivariate_more(study: Study, model: Slot) -> None:
    outcomes.choose_outcomes(study, model)
    outcomes.outcome_settings(study, model)
    fixed.fixed_settings(study, model)


def multivariate_bayes(study: Study, model: Slot) -> None:
    controls.select(
        "Prior",
        model / "prior",
        {"flat": "Flat, as published", "scaled": "Scaled to the data"},
        "Both mean the same in any units. The scaled one, an inverse Wishart, also works with few areas. Details "
        "states the one in use.",
        width=200,
    )
    scale(study, model)


def multivariate_bayes_more(study: Study, model: Slot) -> None:
    outcomes.choose_outcomes(study, model)
    outcomes.outcome_settings(study, model)
    _simulation(model / "simulation")


def rao_yu(study: Study, model: Slot) -> None:
    likelihood(study, model)
    controls.toggle("Year effects", model / "year_effects", "Keep them unless the covariates carry the whole trend.")


def time_series(study: Study, model: Slot) -> None:
    controls.select(
        "Prior",
        model / "prior",
        {"scaled": "Scaled to the data", "published": "As published"},
        "Both are inverse Wishart, and Details states them. The published one has a fixed scale of 0.00005, and does "
        "not converge on amounts such as dollars.",
        width=200,
    )
    scale(study, model)


def years_more(study: Study, model: Slot) -> None:
    offered, own = years_on_offer(study.areas), year_of(study.roles.estimate)
    used = (model / "skipped").view(
        "used",
        lambda skipped: tuple(year for year in offered if year == own or year not in skipped),
        lambda _, kept: tuple(year for year in offered if year != own and year not in kept),
    )
    help = "Found from the columns' names. Gaps are fine. The year of your direct estimate always stays."
    controls.multiselect("Years", used, offered, help, select_all=False)
    terms = outcomes.terms_in_use(study, model)
    numbers = [term.column for term in terms if term.column in study.columns.numeric and not term.categorical]
    yearly = [name for name in numbers if own and yearly_columns(name, own, used.value, study.columns.names)]
    constant = [term.column for term in terms if term.column not in yearly]
    told = [f"The other years' columns of {name_some([study.roles.estimate, *yearly])} are found by name."]
    show.aside(" ".join(told + [f"The same in every year: {name_some(constant)}."] * bool(constant)))
    outcomes.choose_outcomes(study, model)
    outcomes.outcome_settings(study, model)


def time_series_more(study: Study, model: Slot) -> None:
    years_more(study, model)
    _simulation(model / "simulation")


def _simulation(slot: Slot) -> None:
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


def spatial_more(study: Study, model: Slot) -> None:
    where = study.areas.geography
    unmapped = study.edge_list is not None or where.map is None
    with st.expander("Which areas are neighbours", expanded=unmapped), frame.guard():
        geography.neighbours(study)


def noisy_more(study: Study, model: Slot) -> None:
    def write(old: tuple[Surveyed, ...], columns: tuple[str, ...]) -> tuple[Surveyed, ...]:
        known = {each.column: each for each in old}
        return tuple(
            known.get(name) or Surveyed(name, guessing.guess_uncertainty(study.areas, name)) for name in columns
        )

    slot = model / "noisy"
    controls.multiselect(
        "Covariates that have sampling error",
        slot.view("columns", lambda noisy: tuple(each.column for each in noisy), write),
        [term.column for term in outcomes.terms_in_use(study, model) if term.column in study.columns.numeric],
        "Those of the regression's covariates that come from another survey. The rest are taken as exact.",
        placeholder="Choose among the regression's covariates",
        select_all=False,
    )
    for position in range(len(slot.value)):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            outcomes.uncertainty_boxes(study, slot / position)
