"""First settings for related outcomes and noisy covariates, guessed from the columns' names."""

from typing import TypeVar

import numpy as np

from sae_core.common.notices import name_some
from sae_core.families.base import StudySoFar
from sae_core.families.joint.base import Joint
from sae_core.families.joint.settings import CensusCovariance, CensusOutcome, Outcome, TypedCovariance
from sae_core.preparing.areas import Areas
from sae_core.preparing.other_surveys import Surveyed, read_survey, with_sampling_error
from sae_core.preparing.roles import ConfidenceLimits, Uncertainty, uncertainty_of_kind
from sae_core.reading.guessing.names import counterpart, year_of
from sae_core.reading.guessing.uncertainty import limits_named_for, stated_confidence, uncertainty_named_for

_J = TypeVar("_J", bound=Joint)


def guess_uncertainty(areas: Areas, column: str) -> Uncertainty | None:
    """The column that is to this one as the study's uncertainty is to its estimate, or one named after it."""
    names, own = areas.columns.numeric, areas.roles.uncertainty
    if column == areas.roles.estimate:
        return own
    alike = own and own.renamed(lambda name: counterpart(name, areas.roles.estimate or "", column, names))
    if alike and column not in alike.columns:
        return alike
    if limits := limits_named_for(column, names):
        return ConfidenceLimits(limits.lower, limits.upper, limits.confidence or 0.95)
    named = uncertainty_named_for(column, names)
    return uncertainty_of_kind(named.kind, named.column, stated_confidence(named.column)) if named else None


def guess_outcome(areas: Areas, column: str) -> Outcome:
    return Outcome(column, guess_uncertainty(areas, column))


def outcome_columns(areas: Areas, over_years: bool) -> list[str]:
    """The columns that could be a related outcome. In a model of several years, each series is offered once."""
    roles = areas.roles
    taken = (roles.id, roles.estimate, *roles.uncertainty_columns, roles.truth)
    columns = [name for name in areas.columns.numeric if name not in taken]
    return [name for name in columns if year_of(name) == year_of(roles.estimate)] if over_years else columns


def surveyed_columns(areas: Areas, over_years: bool = False) -> list[str]:
    """Those of them that seem to have an uncertainty column, the likeliest last: other years come first."""
    found = [name for name in outcome_columns(areas, over_years) if guess_uncertainty(areas, name)]
    return sorted(found, key=lambda name: year_of(name) == year_of(areas.roles.estimate))


def first_outcomes(areas: Areas, covariates: list[str]) -> tuple[Outcome, ...]:
    """The likeliest related outcome that is not a covariate, if there is one."""
    return tuple(guess_outcome(areas, name) for name in surveyed_columns(areas) if name not in covariates)[-1:]


def first_noisy(areas: Areas, covariates: list[str]) -> tuple[Surveyed, ...]:
    """The covariates that seem to have an uncertainty column."""
    found = (Surveyed(column, guess_uncertainty(areas, column)) for column in covariates)
    return tuple(each for each in found if each.uncertainty)


def guess_census(areas: Areas, outcomes: tuple[Outcome, ...], column: str | None) -> CensusCovariance:
    """`column` holds the census values of the study's own estimate."""
    target, names = areas.roles.estimate or "", areas.columns.numeric
    others = [column and counterpart(column, target, each.column, names) for each in outcomes]
    return CensusCovariance(tuple(map(CensusOutcome, (column, *others))))


def first_typed(areas: Areas, model: Joint) -> TypedCovariance:
    """Something of the right size to type over: the median sampling variances, to two digits, and no covariance."""
    related = [
        with_sampling_error(read_survey(areas, Surveyed(each.column, each.uncertainty))) for each in model.outcomes
    ]
    variances = [model.observe(survey).variance for survey in (areas, *related)]
    typical = [float(f"{np.median(each[each > 0]):.2g}") if (each > 0).any() else 0.0 for each in variances]
    return TypedCovariance(tuple(map(tuple, np.diag(typical).tolist())))


def listed(surveys: tuple[Surveyed, ...]) -> str:
    return name_some([f"“{each.column}”" for each in surveys]) or "none"


def inputs_changed(before: StudySoFar, after: StudySoFar) -> bool:
    return before.roles != after.roles or before.covariates != after.covariates


def with_outcomes_reguessed(old: _J, model: _J, before: StudySoFar, after: StudySoFar) -> tuple[_J, list[str]]:
    """`Family.reguessed` for the related outcomes of one year."""
    if inputs_changed(before, after):
        were, outcomes = (first_outcomes(each.areas, each.covariates) for each in (before, after))
        if old.outcomes == were and model.outcomes != outcomes:
            return model.with_outcomes(outcomes), [f"The related outcome was guessed afresh: {listed(outcomes)}."]
    return model, []
