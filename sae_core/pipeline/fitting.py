"""Fitting one specification in every group."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice, counted, merged, name_some
from sae_core.families import Model
from sae_core.families.base import CLASSIC, Fit, IntervalPolicy, Observations, Parts, Problem
from sae_core.pipeline.extrapolation import near_the_sample
from sae_core.pipeline.groups import Group, Groups, group_areas
from sae_core.pipeline.working_response import with_working_response
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design, Term, build_design, per_head_terms, read_covariate, refuse_many_categories
from sae_core.preparing.roles import Exposure
from sae_core.preparing.spelling import read_categories
from sae_core.study.procedure import Grouping
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

ENOUGH_EVENTS = 50  # in the median area; below it the bias nears 3% (docs/validation/coverage.md)
_D = TypeVar("_D")


def few_events_notices(areas: Areas, model: Model) -> list[Notice]:
    """An area with fewer events by chance gets a smaller variance, so more weight, and pulls every estimate down."""
    if model.for_counts or not isinstance(areas.roles.uncertainty, Exposure):
        return []
    events = areas.optional(areas.roles.estimate)[np.isfinite(areas.direct)]
    if not events.size or (typical := float(np.median(events))) >= ENOUGH_EVENTS:
        return []
    message = (
        f"The typical area's count is {typical:g}, too few events for a model that takes errors to be normal. Its "
        "estimates are biased (on the plain scale, 15% too low or more at 3 events an area, and 3% at 35), and its "
        "intervals miss too often and can go below zero."
    )
    return [
        Notice(
            "few-events",
            message,
            column=areas.roles.estimate,
            advice="Use a model for counts: “Counts of events” under Models, or --method poisson-log.",
        )
    ]


def term_notices(term: Term, designs: Sequence[Design], areas: Areas) -> list[Notice]:
    column, covariate = term.column, read_covariate(areas, term)
    doubts = {
        "blank-covariate": (np.isnan(covariate.values).all(), "has no usable value in any area."),
        "truth-as-covariate": (
            column == areas.roles.truth,
            "is both the truth and a covariate, so the census comparison will flatter.",
        ),
        "looks-like-code": (
            covariate.levels is None and areas.columns.is_code(column),
            "has leading zeros, like a code, but is used as a number. Should it be categories?",
        ),
    }
    notices = [Notice(code, f"“{column}” {words}", column=column) for code, (found, words) in doubts.items() if found]
    if covariate.levels is None:
        return notices + areas.columns.number_notices(column)
    alone = np.zeros(len(areas), dtype=bool)
    for design in designs:
        rows = design.rows[design.fitted]
        levels = covariate.values[rows].astype(int)
        alone[rows] = np.bincount(levels)[levels] == 1
    message = (
        f"The only sampled area in its category of “{column}”, so the regression just returns its direct estimate."
    )
    return [
        *notices,
        *read_categories(areas.columns, column).notices,
        *areas.notice(
            "lone-category", message, alone, f"alone in its {column}", warn=True, advice="Is it a typing error?"
        ),
    ]


@dataclass(frozen=True, eq=False)
class GroupFit:
    group: Group
    design: Design
    fit: Fit | None = None
    reason: str = ""  # why there is no fit, as a clause
    advice: str = ""


@dataclass(frozen=True, eq=False)
class SpecificationFit:
    """One specification's fits in all groups."""

    model: Model
    terms: tuple[Term, ...]
    minimum_cases: int
    observed: Observations
    groups: tuple[GroupFit, ...]
    notices: tuple[Notice, ...] = ()
    parts: Parts = field(default_factory=Parts)
    intervals: IntervalPolicy = CLASSIC
    hold: bool = False  # unsampled areas near the sampled range

    def __len__(self) -> int:
        return len(self.observed.y)

    @property
    def plain_likelihood(self) -> bool:
        """Whether y ~ N(x'b, A + D) with independent areas, so that AIC and the likelihood profile apply."""
        return self.model.plain_likelihood and not self.parts

    @property
    def independent(self) -> bool:
        """The same, but that A may go by size and y be per head. That is all that the bootstrap and influence need."""
        return self.model.plain_likelihood and not self.parts.unsized

    @property
    def fitted(self) -> list[tuple[GroupFit, Fit]]:
        return [(each, each.fit) for each in self.groups if each.fit is not None]

    def details(self, kind: type[_D]) -> list[_D]:
        """The method's own result in each group that was fitted."""
        found = [fit.detail for _, fit in self.fitted if isinstance(fit.detail, kind)]
        assert len(found) == len(self.fitted), f"{type(self.model).__name__} gives no {kind.__name__}"
        return found

    def gather(self, name: str) -> Floats:
        """A field of the groups' fits as one value for each area, NaN where there is none."""
        values = np.full(len(self), np.nan)
        for each, fit in self.fitted:
            if (value := getattr(fit, name)) is not None:
                values[each.design.rows] = value
        return values


def fit_specification(study: Study, specification: Specification) -> SpecificationFit:
    """Remembered by what matters to the fit, so renaming a specification or changing another refits nothing."""
    model = specification.model or study.model
    if model.final:
        return _pass_through(study.areas, model, study.interval_policy)
    groups = group_areas(study.areas, study.grouping)
    unnamed = specification.change(name="", model=None, pooled=False)
    return _fit(study.areas, groups, study.left_out, unnamed, model, study.interval_policy, study.hold_unsampled)


def left_out_rows(areas: Areas, left_out: tuple[str, ...]) -> Mask:
    """The areas that the user keeps out of every fit. They keep their direct estimate."""
    return np.isfinite(areas.direct) & (pd.Index(areas.ids, dtype=object).isin(left_out) if left_out else False)


def plan_designs(areas: Areas, groups: Groups, terms: tuple[Term, ...], eligible: Mask) -> list[GroupFit]:
    """Each group's design, for its `eligible` areas that have every covariate."""
    covariates = [read_covariate(areas, term) for term in terms]
    complete = np.logical_and.reduce([eligible, *(np.isfinite(covariate.values) for covariate in covariates)])
    sampled = np.isfinite(areas.direct)
    members = [group.rows[complete[group.rows]] for group in groups.modelled]
    refuse_many_categories(covariates, [(rows, sampled[rows]) for rows in members])
    return [
        GroupFit(group, build_design(covariates, rows, sampled[rows]))
        for group, rows in zip(groups.modelled, members, strict=True)
    ]


def refit(fit: SpecificationFit, areas: Areas, observed: Observations) -> SpecificationFit:
    """The same designs fitted to other direct estimates."""
    groups = tuple(
        _fit_group(each.group, Problem(areas, each.design, observed, fit.parts, fit.intervals), fit)
        for each in fit.groups
    )
    return replace(fit, observed=observed, groups=groups)


@cached
def _fit(
    areas: Areas,
    groups: Groups,
    left_out: tuple[str, ...],
    specification: Specification,
    model: Model,
    intervals: IntervalPolicy,
    hold: bool,
) -> SpecificationFit:
    parts, unused = _usable_parts(specification.parts, model, areas)
    terms = per_head_terms(areas, specification.terms) if parts.per_head else specification.terms
    if parts and not model.takes_parts:
        message = "This model takes no regions, neighbours or curves."
        raise InputError(message, code="unsuitable", advice="Switch them off, or choose another model.")
    if reason := model.unsuitable(areas):
        raise InputError(reason, code="unsuitable")
    if any(term.column == areas.roles.estimate for term in terms):
        raise InputError(f"“{areas.roles.estimate}” is the direct estimate, so it cannot also be a covariate.")
    observed = model.observe(areas)
    apart = (areas.variance == 0) & (np.isnan(observed.y) | (not model.learns_from_full_counts))
    apart |= np.isnan(areas.population) & parts.per_head
    plans = plan_designs(areas, groups, terms, ~(apart | left_out_rows(areas, left_out)))
    problems = [Problem(areas, each.design, observed, parts, intervals) for each in plans]
    observed = with_working_response(observed, problems, areas)
    planned = SpecificationFit(
        model, terms, specification.minimum_cases, observed, tuple(plans), (), parts, intervals, hold
    )
    fit = refit(planned, areas, observed)
    return replace(fit, notices=merged([*unused, *_notices(fit, areas)]))


def _usable_parts(parts: Parts, model: Model, areas: Areas) -> tuple[Parts, list[Notice]]:
    """The two that go by the population are passed over where they cannot apply, so that a model can be switched."""
    if not parts.sized:
        return parts, []
    if not (model.basic and np.isfinite(areas.population).any()):
        cause = "No population is named" if model.basic else "Only the Fay-Herriot model can go by the population"
        message = f"{cause}, so every area has one model variance{', and totals are not per head' * parts.per_head}."
        return parts.unsized, [Notice("not-by-size", message)]
    if parts.per_head and not areas.roles.is_total:
        return parts.change(per_head=False), [
            Notice("not-per-head", "The estimate is no total, so it is not per head.")
        ]
    return parts, []


@cached
def _pass_through(areas: Areas, model: Model, intervals: IntervalPolicy) -> SpecificationFit:
    everywhere = group_areas(areas, Grouping()).modelled[0]
    design = Design(everywhere.rows, np.isfinite(areas.direct), np.empty((len(areas), 0)), (), ())
    observed = model.observe(areas)
    fit = model.fit(Problem(areas, design, observed, intervals=intervals))
    return SpecificationFit(
        model, (), 0, observed, (GroupFit(everywhere, design, fit),), fit.notices, intervals=intervals
    )


def _fit_group(group: Group, problem: Problem, planned: SpecificationFit) -> GroupFit:
    model, minimum_cases = planned.model, planned.minimum_cases
    design, coefficients = problem.design, len(problem.design.names)
    if design.cases < minimum_cases:
        return GroupFit(group, design, reason=f"it has fewer than its minimum of {minimum_cases} usable areas")
    if design.cases <= coefficients:
        reason = f"it needs more usable areas than its {counted(coefficients, 'coefficient')}, and has {design.cases}"
        return GroupFit(group, design, reason=reason)
    try:
        fit = near_the_sample(partial(_fit_problem, model), problem, planned.hold)
    except InputError as error:
        if error.column:  # a fault in the data, which the user must mend, rather than in this group
            raise
        return GroupFit(group, design, reason=error.for_reader.rstrip("."), advice=error.advice)
    return GroupFit(group, design, fit)


def _fit_problem(model: Model, problem: Problem) -> Fit:
    fit, full = model.fit(problem), problem.variance == 0
    variance = fit.area_model_variance if problem.parts.per_head else fit.model_variance
    if full.any() and np.max(variance if variance is not None else 0) <= 1e-9 * np.nanmax(problem.variance):
        return _without_full_counts(model, problem)
    return fit


def _without_full_counts(model: Model, problem: Problem) -> Fit:
    """With A* = 0 the regression would pass through each full count, and claim to know every other area exactly."""
    observed, full = problem.observed, problem.variance == 0
    fit = model.fit(
        replace(problem, observed=replace(observed, y=np.where(observed.variance == 0, np.nan, observed.y)))
    )
    message = (
        "A* was 0 with these full counts in the fit, which would make every error vanish. It was fitted without them."
    )
    weight = None if fit.weight is None else np.where(full, 1, fit.weight)
    return replace(
        fit, weight=weight, notices=(*fit.notices, *problem.notice("full-counts-apart", message, full, warn=True))
    )


def _notices(fit: SpecificationFit, areas: Areas) -> list[Notice]:
    designs = [each.design for each, _ in fit.fitted]
    notices = [*fit.observed.notices, *(notice for term in fit.terms for notice in term_notices(term, designs, areas))]
    notices += few_events_notices(areas, fit.model)
    if fit.parts.per_head:
        counts = name_some([f"“{term.column}”" for term in fit.terms if term.per_head], 8)
        message = f"Totals are modelled per head of “{areas.roles.population}”, and multiplied back."
        notices.append(
            Notice("per-head", message + f" These covariates are per head too: {counts}." * bool(counts), "info")
        )
    dropped: dict[str, list[str]] = defaultdict(list)
    unpredictable = np.zeros(len(areas), dtype=bool)
    for each, group_fit in fit.fitted:
        notices += group_fit.notices
        unpredictable[list(each.design.unpredictable)] = True
        for sentence in each.design.dropped:
            dropped[sentence].append(each.group.label)
    for sentence, labels in dropped.items():
        where = f" in {name_some(labels, 3)}" if len(fit.groups) > 1 else ""
        notices.append(Notice("redundant", f"{sentence}{where}, so it was left out of the regression."))
    message = (
        "A category or covariate value is seen only in areas with no direct estimate, so the regression has no "
        "coefficient for it and cannot predict them."
    )
    return notices + areas.notice(
        "unseen-category",
        message,
        unpredictable,
        "category seen in no sampled area",
        True,
        advice="Merge it with another category, or drop that covariate.",
    )
