"""The Fay-Herriot model with parts: regions, neighbours, curves, a variance by size, and totals per head."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask, Texts
from sae_core.common.notices import InputError, Notice
from sae_core.common.progress import report_progress
from sae_core.families.base import Fit, Problem, Stage
from sae_core.models.counts import CountPartsFit
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.mixed.fit import MixedFit, fit_mixed
from sae_core.models.mixed.prediction import mixed_errors
from sae_core.models.scales import LogScale
from sae_core.preparing.design import Term
from sae_core.preparing.spelling import read_categories

PartsFit = MixedFit | CountPartsFit


@dataclass(frozen=True, eq=False)
class Regions:
    codes: Ints  # for each of the problem's areas, from 0
    names: Texts  # for each code; blank for an area that stands alone
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class MixedDetail:
    result: PartsFit
    regions: Regions | None
    plain_estimate: Floats  # of the same regression without the parts
    plain_mse: Floats


@dataclass(frozen=True, eq=False)
class Asked:
    """A problem's parts, as the array functions take them."""

    regions: Regions | None
    pairs: Ints | None
    curves: list[int]
    notices: list[Notice]

    @property
    def arguments(self) -> tuple[Ints | None, Ints | None, list[int]]:
        return self.regions.codes if self.regions else None, self.pairs, self.curves


def read_parts(problem: Problem) -> Asked:
    regions = find_regions(problem)
    pairs, notices = find_neighbours(problem) if problem.parts.neighbours else (None, [])
    curves, straight = find_curves(problem)
    return Asked(regions, pairs, curves, [*notices, *straight, *(regions.notices if regions else ())])


def parts_notices(problem: Problem, asked: Asked, result: PartsFit) -> tuple[Notice, ...]:
    notices = list(asked.notices)
    for notice in result.notices:
        message = notice.fact
        if notice.code == "no-curve":
            straight = sorted(set(asked.curves) - {curve.column for curve in result.curves})
            message += f" That goes for {', '.join(f'“{problem.design.names[j]}”' for j in straight)}."
        notices += problem.notice(
            notice.code, message, np.ones(len(problem.y), dtype=bool), warn=True, advice=notice.advice
        )
    if result.islands is not None:
        notices += island_notices(problem, result.islands)
    return tuple(notices)


def fit_with_parts(problem: Problem) -> Fit:
    """The array functions see values per head. What the pipeline gets is of the totals again."""
    asked, smallness, logs = read_parts(problem), problem.smallness, isinstance(problem.observed.scale, LogScale)
    shift, times = (np.log(problem.heads), np.ones(len(problem.y))) if logs else (0.0, problem.heads)
    inputs = (problem.y - shift) / times, problem.variance / times**2, problem.design.matrix

    def level(values: Floats) -> Floats:
        return values * times + shift

    parts_progress(0.0)
    result = fit_mixed(*inputs, *asked.arguments, smallness=smallness, progress=parts_progress)
    plain, sized = fit_fay_herriot(*inputs), problem.parts.sized
    shared_variance = result.model_variance - result.area_variance
    return Fit(
        level(result.estimate),
        result.mse * times**2,
        level(result.regression),
        result.weight,
        result.model_variance,
        result.coefficients,
        result.coefficient_covariance,
        area_model_variance=(result.own_variances + shared_variance) * times**2 if sized else None,
        residual=result.residual,
        log_score=result.log_score - np.log(times),
        left_out=(level(result.left_out[0]), result.left_out[1] * times**2) if sized else None,
        interval_variance=result.interval_variance * times**2 if problem.intervals.adjusted else None,
        conditional_variance=result.conditional_variance * times**2,
        shared=result.shared * times[:, None],
        joint_errors=partial(mixed_errors, result.model, result.interval_parameters),
        stages=stages_of(result, lambda effect: level(result.regression + effect)),
        notices=(*parts_notices(problem, asked, result), *_size_notices(problem, smallness is not None)),
        detail=MixedDetail(result, asked.regions, plain.estimate, plain.mse),
    )


def _size_notices(problem: Problem, used: bool) -> list[Notice]:
    if not problem.parts.by_size:
        return []
    if not used:
        message = "The areas are too few, or too alike in population, for the model variance to go by size."
        return problem.notice("one-model-variance", message, np.ones(len(problem.y), dtype=bool))
    message = "The population is missing, so the model variance is that of the smallest sampled area."
    return problem.notice("no-population", message, np.isnan(problem.areas.population[problem.design.rows]), warn=True)


def parts_progress(share: float) -> None:
    report_progress(share, "Fitting regions, neighbours and curves")


def from_neighbours(result: PartsFit) -> Floats:
    """NaN for an island, whose effect comes from its own figure alone."""
    assert result.islands is not None
    assert result.neighbour_effect is not None
    return np.where(result.islands, np.nan, result.neighbour_effect)


def stages_of(result: PartsFit, regression_with: Callable[[Floats], Floats]) -> dict[Stage, Floats]:
    effects: dict[Stage, Floats] = {}
    so_far = np.zeros(len(result.regression))
    if result.curves:
        effects["straight"] = so_far - sum(curve.bend for curve in result.curves)
    if result.region_effect is not None:
        effects["region"] = so_far = result.region_effect
    if result.neighbour_effect is not None:
        effects["neighbours"] = so_far + from_neighbours(result)
    return {stage: regression_with(effect) for stage, effect in effects.items()}


def find_regions(problem: Problem) -> Regions | None:
    """An area whose region is blank is a region by itself."""
    if (column := problem.parts.region) is None:
        return None
    categories = read_categories(problem.areas.columns, column)
    labels = np.where(problem.areas.edited_out(column), "", categories.values)[problem.design.rows]
    blank, codes = labels == "", np.empty(len(labels), dtype=np.intp)
    codes[~blank], names = pd.factorize(labels[~blank], sort=True)
    codes[blank] = len(names) + np.arange(blank.sum())
    message = f"“{column}” is blank, so each of these areas is taken as a region by itself."
    notices = (*categories.notices, *problem.notice("blank-region", message, blank, "no region", warn=True))
    return Regions(codes, np.concatenate([names, labels[blank]]), notices)


def find_neighbours(problem: Problem) -> tuple[Ints, list[Notice]]:
    """Pairs of positions among the problem's areas."""
    areas, rows = problem.areas, problem.design.rows
    try:
        found = areas.geography.neighbours
    except InputError as error:  # with a column it is a fault of the data, and not of one group
        raise error.changed(column=areas.roles.id) from error
    if found is None:
        raise InputError(
            "This model needs to know which areas are neighbours.",
            code="no-neighbours",
            column=areas.roles.id,
            advice=(
                "Add a list of them below the choice of model (--neighbours FILE), or boundaries on the Areas page. "
                "US states and counties are built in for FIPS codes."
            ),
        )
    position = np.full(len(areas), -1)
    position[rows] = np.arange(len(rows))
    pairs = position[found.pairs]
    return pairs[(pairs >= 0).all(axis=1)], list(found.notices)


def island_notices(problem: Problem, islands: Mask) -> list[Notice]:
    message = "Areas have no neighbour among those fitted with them, so they borrow from none."
    return problem.notice("islands", message, islands, "no neighbour")


def find_curves(problem: Problem) -> tuple[list[int], list[Notice]]:
    """The columns of the design that may bend."""
    names, found, notices = problem.design.names, [], []
    for column in dict.fromkeys(problem.parts.curves):
        forms = [Term(column, log, per_head=per_head) for log in (True, False) for per_head in (True, False)]
        at = [names.index(term.label) for term in forms if term.label in names[1:]]
        found += at[:1]
        if not at:
            message = f"“{column}” is not a numeric covariate of this regression, so it has no curve."
            notices.append(Notice("no-curve", message, column=column))
    return found, notices
