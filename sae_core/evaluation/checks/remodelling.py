"""The remedies that add a specification."""

from collections.abc import Callable

import pandas as pd

from sae_core.evaluation.checks.remedy import Remodel
from sae_core.families import Model
from sae_core.families.base import BackTransform, Parts, ScaleName
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.families.power_variance import PowerVariance
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Exposure
from sae_core.study.linked_defaults import first_term
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

_Change = Callable[[Study, Specification], Specification]
_FEWEST_VALUES = 10  # of a covariate that is to bend


def _varied(study: Study, term: Term) -> bool:
    numeric = not term.categorical and study.columns.is_numeric(term.column)
    return numeric and pd.Series(study.areas.values(term.column)).nunique() >= _FEWEST_VALUES


def _on_scale(scale: ScaleName) -> _Change:
    """Rates take the logit or arcsine, and amounts logs. Covariates follow, as they do when the user picks a scale."""

    def change(study: Study, old: Specification) -> Specification:
        suits = scale == "none" or (scale == "log") == (study.roles.whole is None)
        if not (old.model and old.model.takes_scale and suits) or old.model.fitted_scale == scale:
            return old
        was, now = old.model.fitted_scale == "log", scale == "log"
        terms = tuple(
            first_term(study, term.column, now) if term == first_term(study, term.column, was) else term
            for term in old.terms
        )
        way_back: BackTransform = "corrected" if scale in ("log", "arcsine") else "plain"
        return old.change(terms=terms, model=old.model.with_scale(scale, way_back))

    return change


def _logged_covariates(study: Study, old: Specification) -> Specification:
    return old.change(terms=tuple(first_term(study, t.column, True) if _varied(study, t) else t for t in old.terms))


def _corrected(_: Study, old: Specification) -> Specification:
    if old.model and old.model.fitted_scale in ("log", "arcsine") and not old.model.corrects_bias:
        return old.put("model.back_transform", "corrected")
    return old


def _with_parts(study: Study, old: Specification, parts: Parts) -> Specification:
    """Counts take a model for counts, where a normal one could give negative risks."""
    assert old.model is not None
    if isinstance(study.roles.uncertainty, Exposure) and not old.model.for_counts and parts != old.parts:
        return old.change(model=Counts(), parts=parts)
    found = old.model.taking(parts)
    return old.change(model=found[0], parts=found[1]) if found else old


def _curved(study: Study, old: Specification) -> Specification:
    columns = [term.column for term in old.terms if _varied(study, term)]
    return _with_parts(study, old, old.parts.change(curves=tuple(dict.fromkeys([*old.parts.curves, *columns]))))


def _with_neighbours(study: Study, old: Specification) -> Specification:
    return _with_parts(study, old, old.parts.change(neighbours=True)) if study.areas.geography.neighbours else old


def _by_size(study: Study, old: Specification) -> Specification:
    if not study.roles.population or isinstance(study.roles.uncertainty, Exposure):
        return old
    return _with_parts(study, old, old.parts.change(by_size=True, per_head=study.roles.is_total))


def _in_place_of_basic(new: Model) -> _Change:
    def change(_: Study, old: Specification) -> Specification:
        if not (old.model and old.model.basic) or old.parts:
            return old
        return old.change(model=new.with_scale(old.model.fitted_scale, old.at("model.back_transform")))

    return change


def _longer(_: Study, old: Specification) -> Specification:
    return old.change(model=old.model and old.model.simulated_longer())


def regions(column: str) -> Remodel:
    return Remodel(
        f"Add regions by {column}",
        "Each region gets an effect of its own, shrunk by how little is known of it.",
        f"regions by {column}",
        lambda study, old: old if old.parts.region else _with_parts(study, old, old.parts.change(region=column)),
    )


def covariate(column: str) -> Remodel:
    return Remodel(
        f"Add {column} as a covariate",
        "Each of its categories gets a level of its own. That suits a few large groups.",
        f"with {column}",
        lambda _, old: old.change(terms=tuple(dict.fromkeys((*old.terms, Term(column))))),
    )


LOGS = Remodel("Fit on logs", "For amounts whose spread grows with their size.", "on logs", _on_scale("log"))
LOGIT = Remodel("Fit on the logit scale", "It keeps rates in range.", "on logits", _on_scale("logit"))
ARCSINE = Remodel("Fit on the arcsine scale", "It keeps rates in range.", "on arcsines", _on_scale("arcsine"))
UNTRANSFORMED = Remodel("Fit untransformed", "In the estimate's own units.", "untransformed", _on_scale("none"))
IN_RANGE = (LOGS, LOGIT, ARCSINE)
LOGGED_COVARIATES = Remodel(
    "Take logs of the covariates", "Of those that are always positive.", "covariates in logs", _logged_covariates
)
CORRECTED = Remodel(
    "Correct the bias of the scale", "The plain way back gives medians, not means.", "bias-corrected", _corrected
)
CURVES = Remodel("Add curves", "Each covariate may bend, as far as the data ask.", "with curves", _curved)
NEIGHBOURS = Remodel(
    "Add neighbours", "An area with little data leans on those that it borders.", "with neighbours", _with_neighbours
)

BY_SIZE = Remodel(
    "Let A* go by size",
    "Small areas may then stray further from the regression than large ones. A total is modelled per head.",
    "by size",
    _by_size,
)
POWER_VARIANCE = Remodel(
    "Let A* vary with the sample",
    "The A·D^α model, in which areas with small samples may stray more, or less. It needs hundreds of areas.",
    "A·D^α",
    _in_place_of_basic(PowerVariance()),
)
ABOVE_ZERO = (
    Remodel(
        "Keep A* above 0",
        "Li and Lahiri's adjusted likelihood, which gives each area's own figure more weight.",
        "Li-Lahiri",
        _in_place_of_basic(FayHerriot("li-lahiri")),
    ),
    Remodel(
        "Use hierarchical Bayes",
        "It averages over every A* that the data allow.",
        "hierarchical Bayes",
        _in_place_of_basic(HierarchicalBayes()),
    ),
)
COUNTS = Remodel(
    "Use a model for counts",
    "It takes the events as Poisson, so that few events do no harm.",
    "for counts",
    lambda _, old: old.change(model=Counts(), parts=old.parts.unsized),
)
LONGER_CHAINS = Remodel(
    "Simulate for longer", "Four times the draws or more, under the prior scaled to the data.", "longer", _longer
)
