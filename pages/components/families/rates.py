"""The SAIPE model and the models for counts on the Models page."""

from pages.components import controls, show
from pages.components.controls import Slot
from pages.components.families.bayes import chances, threshold_setting
from sae_core.evaluation.fits import coefficient_sheet
from sae_core.study.families.counts import COUNT_METHODS, Counts
from sae_core.study.families.saipe import cycles_sheet
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result
from sae_core.study.study import Study

_MOST_GROUPS_ACROSS = 8


def saipe_settings(study: Study, model: Slot) -> None:
    controls.number(
        "Cycles",
        model / "cycles",
        "Each refits with variances taken at the last regression's rates. The Census Bureau used 6.",
        whole=True,
        min_value=1,
        max_value=50,
        width=150,
    )


def saipe_details(study: Study, result: Result, fit: SpecificationFit) -> None:
    if len(fit.groups) <= _MOST_GROUPS_ACROSS:
        show.sheet(coefficient_sheet({each.group.label: each for each in fit.groups}), titled=True)
    show.sheet(cycles_sheet(fit), titled=True)


def start_counts(study: Study) -> Counts:
    return Counts("poisson-logit" if study.roles.per else "poisson-log")


def counts_settings(study: Study, model: Slot) -> None:
    suitable = {name: label for name, label in COUNT_METHODS.items() if not Counts(name).unsuitable(study.areas)}
    controls.select(
        "Method",
        model / "method",
        suitable,
        "The Bayesian ones allow for all uncertainty. Empirical Bayes intervals are a little narrow when there are "
        "few areas.",
        width=290,
    )
    threshold_setting(model)


def counts_details(study: Study, result: Result, fit: SpecificationFit) -> None:
    show.aside("Coefficients and A* are on the scale of the log or logit of the rate.")
    chances(study, result)
