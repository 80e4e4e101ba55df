"""How the estimate's uncertainty is given."""

import streamlit as st

from pages.components import controls, session
from pages.components.controls import STUDY
from sae_core.explaining.registry import title_of
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.preparing.roles import (
    CoefficientOfVariation,
    ConfidenceLimits,
    Exposure,
    MarginOfError,
    SampleCount,
    SampleSize,
    StandardError,
    Uncertainty,
    Variance,
)
from sae_core.reading.guessing.uncertainty import named_limits
from sae_core.study.first_guesses import likely_form
from sae_core.study.study import Study

_FORMS: dict[type[Uncertainty], str] = {
    StandardError: "Standard error",
    Variance: "Variance",
    MarginOfError: "Margin of error",
    ConfidenceLimits: "Lower confidence limit",
    CoefficientOfVariation: "Coefficient of variation",
    SampleSize: "Sample size (for rates)",
    SampleCount: "Sample count",
    Exposure: "People at risk (for counts)",
}
UNCERTAINTY = STUDY / "roles" / "uncertainty"
_LEVEL_HELP = "The US Census Bureau uses 90. Most others use 95."


def _limits(study: Study, column: str) -> ConfidenceLimits | None:
    pair = next((each for each in named_limits(study.columns.numeric) if column in (each.lower, each.upper)), None)
    return ConfidenceLimits(pair.lower, pair.upper, pair.confidence or 0.95) if pair else None


def _with_column(study: Study, column: str | None) -> Study:
    """The form follows what the column seems to be. One that is named as one of two limits brings the other with it."""
    old = study.roles.uncertainty
    if column is None:
        return study.put("roles.uncertainty", None)
    seems = None if isinstance(old, Exposure) else _limits(study, column) or likely_form(study, column)
    if old and (seems is None or isinstance(seems, Exposure) or type(seems) is type(old) is not ConfidenceLimits):
        return study.put("roles.uncertainty", old.change(column=column))
    return _with_uncertainty(study, seems or StandardError(column))


def _given_as(study: Study, name: str) -> Study:
    form, column = next(form for form in _FORMS if form.__name__ == name), study.at("roles.uncertainty.column")
    return _with_uncertainty(study, (form is ConfidenceLimits and _limits(study, column)) or form(column))


def _with_uncertainty(study: Study, uncertainty: Uncertainty) -> Study:
    """Counts of events bring their own family of models with them, and take it away again."""
    study, counts = study.put("roles.uncertainty", uncertainty), isinstance(uncertainty, Exposure)
    if counts == study.model.for_counts:
        return study
    model = Counts() if counts else FayHerriot()
    session.tell("info", f"The model is now “{title_of(model)}”, to suit. You can change it on the Models page.")
    return study.change(model=model)


def column_box(study: Study, numeric: dict[str, str]) -> None:
    controls.select(
        "Its uncertainty",
        STUDY.view("uncertainty-column", lambda now: next(iter(now.roles.uncertainty_columns), None), _with_column),
        numeric,
        "A standard error, variance, margin of error, lower confidence limit, CV or sample count. For a rate, its "
        "sample size is enough. For events: the people at risk.",
        optional=True,
    )
    if study.roles.uncertainty:
        controls.select(
            "Given as",
            STUDY.view("uncertainty-kind", lambda now: type(now.roles.uncertainty).__name__, _given_as),
            {form.__name__: label for form, label in _FORMS.items()},
            "How that column measures uncertainty.",
        )


def settings(study: Study, numeric: dict[str, str]) -> None:
    """What else that form needs."""
    slot, uncertainty = UNCERTAINTY, study.roles.uncertainty
    if isinstance(uncertainty, ConfidenceLimits):
        controls.select("Upper limit", slot / "upper", numeric, "The other end of each interval.")
    match uncertainty:
        case MarginOfError() | ConfidenceLimits():
            level = controls.percent(slot / "confidence")
            controls.number("Confidence level (%)", level, _LEVEL_HELP, min_value=50.0, max_value=99.9)
        case CoefficientOfVariation():
            controls.toggle("In percent", slot / "percent", "On if 12 means 12%; off if 0.12 does.")
        case SampleSize():
            _design_effect(uncertainty, numeric)
        case SampleCount():
            controls.number(
                "CV at a count of 1",
                slot / "unit_cv",
                "The CV is this over the root of the count. Fay and Herriot found 3, so D = 9/N.",
                min_value=0.0001,
            )
        case Exposure():
            controls.number("Rates per", slot / "per", "Such as 1,000 or 100,000.", min_value=1.0)
            controls.toggle("It is an expected count", slot / "expected", "The estimates are then relative risks.")


def _design_effect(uncertainty: SampleSize, numeric: dict[str, str]) -> None:
    slot = UNCERTAINTY / "design_effect"
    column = slot.view("column", lambda effect: effect if isinstance(effect, str) else None, lambda _, new: new or 1.0)
    help = "If each area has its own."
    controls.select("Column of design effects", column, numeric, help, optional=True, placeholder="One for all")
    if not isinstance(uncertainty.design_effect, str):
        help = "How many times the variance of a simple random sample. Weights and clusters often make it 1.5 to 3."
        controls.number("Design effect", slot, help, min_value=0.01, step=0.1)
        if uncertainty.design_effect == 1:
            st.caption("1 is a simple random sample.")
