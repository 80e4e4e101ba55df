"""How well each specification predicts an area that it has not seen, on one footing for every scale and family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.families.base import Problem
from sae_core.models.fair_scores import amount_density, count_density, decoupled, power_density, rate_density
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.likelihood import leave_one_out
from sae_core.models.scales import Scale
from sae_core.pipeline.fitting import SpecificationFit, plan_designs
from sae_core.pipeline.groups import Groups
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design, Term, read_covariate
from sae_core.preparing.rates import effective_sizes
from sae_core.preparing.roles import Exposure

SPARE_AREAS = 3  # beyond the coefficients, which is what the most demanding method needs


def designs_on(areas: Areas, groups: Groups, terms: tuple[Term, ...], rows: Mask) -> list[Design]:
    return [plan.design for plan in plan_designs(areas, groups, terms, rows) if plan.design.cases]


def fit_for_all(areas: Areas, groups: Groups, candidates: Sequence[tuple[Term, ...]], rows: Mask) -> Mask:
    """Those of `rows` that have every candidate's covariates, in groups large enough for each."""
    rows = rows & np.isfinite(areas.direct)
    every_term = tuple(dict.fromkeys(term for each in candidates for term in each))
    for terms in dict.fromkeys([every_term, *candidates]):
        is_candidate, usable = terms in candidates, np.zeros(len(rows), dtype=bool)
        for design in designs_on(areas, groups, terms, rows):
            usable[design.rows] = not is_candidate or design.cases >= len(design.names) + SPARE_AREAS
        rows = usable
    return rows


def model_variance_on(areas: Areas, fit: SpecificationFit, design: Design) -> float:
    """A* of a basic model on this design, which is refitted unless it is the fit's own."""
    for each, one in fit.fitted:
        own = each.design
        if own.names == design.names and np.array_equal(own.rows[own.fitted], design.rows[design.fitted]):
            return one.model_variance or 0.0
    return fit.model.fit(Problem(areas, design, fit.observed)).model_variance or 0.0


@dataclass(frozen=True, eq=False)
class _LeftOut:
    """The basic model's prediction N(mean, spread) of each true value from the other areas, and its own score."""

    scale: Scale
    mean: Floats
    spread: Floats
    score: Floats


def predictive_scores(areas: Areas, groups: Groups, fits: Sequence[SpecificationFit], rows: Mask) -> list[Floats]:
    """Each area's log density under each fit, when it is left out. NaN outside `rows`, and for a fit with no score.

    Fits of the same observations are scored by their own likelihoods. Otherwise those would not be densities of one
    thing, as each has sampling variances that move with the value scored. The basic model is then scored with a
    sampling distribution that does not, and any other normal model keeps its own lead over the basic one.
    """
    normal = [fit for fit in fits if not (fit.model.final or fit.model.for_counts)]
    alike = _same_observations([fit for fit in fits if not fit.model.final])
    basic = {fit: _left_out(areas, groups, fit, rows) for fit in normal if fit.plain_likelihood or not alike}
    scores = {fit: basic[fit].score if fit.plain_likelihood else fit.gather("log_score") for fit in fits}
    if basic and not alike:
        for fit, fair in _fair_scores(areas, basic).items():
            scores[fit] = scores[fit] - basic[fit].score + fair
    return [np.where(rows, scores[fit], np.nan) for fit in fits]


def _variances(fit: SpecificationFit) -> Floats:
    return np.where(np.isnan(own := fit.gather("variance")), fit.observed.variance, own)


def _same_observations(fits: Sequence[SpecificationFit]) -> bool:
    return all(
        fit.model.for_counts == fits[0].model.for_counts
        and np.array_equal(fit.observed.y, fits[0].observed.y, equal_nan=True)
        and np.array_equal(_variances(fit), _variances(fits[0]), equal_nan=True)
        for fit in fits[1:]
    )


def _left_out(areas: Areas, groups: Groups, fit: SpecificationFit, rows: Mask) -> _LeftOut:
    """A basic model is refitted on `rows`. Any other gives its own, or has a stand-in on the areas that it had."""
    y, variance, found = fit.observed.y, _variances(fit), np.full((3, len(rows)), np.nan)
    if fit.fitted and all(one.left_out for _, one in fit.fitted):
        for each, one in fit.fitted:
            found[:2, each.design.rows] = one.left_out
        return _LeftOut(fit.observed.scale, found[0], found[1], fit.gather("log_score"))
    own = [each.design for each, _ in fit.fitted]
    for design in designs_on(areas, groups, fit.terms, rows) if fit.plain_likelihood else own:
        arrays = y[design.rows], variance[design.rows], design.matrix
        a = model_variance_on(areas, fit, design) if fit.plain_likelihood else fit_fay_herriot(*arrays).model_variance
        left = leave_one_out(*arrays, a)
        found[:, design.rows] = left.prediction, (left.variance - arrays[1]).clip(0), left.log_score
    return _LeftOut(fit.observed.scale, *found)


def _fair_scores(areas: Areas, basic: dict[SpecificationFit, _LeftOut]) -> dict[SpecificationFit, Floats]:
    roles, direct = areas.roles, areas.direct
    if isinstance(role := roles.uncertainty, Exposure):
        exposure = np.where(np.isnan(direct), np.nan, areas.columns.numbers(role.column) / role.per)
        return {fit: count_density(direct, exposure, e.scale, e.mean, e.spread) for fit, e in basic.items()}
    if areas.variances and (function := areas.variances.function):
        direct = np.where(areas.variance > 0, direct, np.nan)
        return {fit: power_density(direct, function, e.scale, e.mean, e.spread) for fit, e in basic.items()}
    guide = max(basic, key=lambda fit: (fit.model.fitted_scale != "none", len(fit.terms)))
    predicted, predictors = basic[guide].scale.back(basic[guide].mean), variance_predictors(areas, guide.terms)
    if whole := roles.whole:
        size = _sample_sizes(areas, whole, predicted, predictors)
        return {fit: rate_density(direct, size, whole, e.scale, e.mean, e.spread) for fit, e in basic.items()}
    variance = decoupled(areas.variance, direct**2, predicted**2, predictors)
    return {fit: amount_density(direct, variance, e.scale, e.mean, e.spread) for fit, e in basic.items()}


def variance_predictors(areas: Areas, terms: Sequence[Term]) -> Floats:
    """[m, k]: what a sampling variance may rightly depend on. The sizes come first, in logs."""
    sizes = [areas.values(column) for column in (areas.roles.size, areas.roles.population) if column]
    covariates = [read_covariate(areas, term) for term in terms]
    columns = [np.log(np.where(size > 0, size, np.nan)) for size in sizes]
    columns += [each.values for each in covariates if each.levels is None]
    return np.column_stack([np.empty((len(areas), 0)), *columns])


def _sample_sizes(areas: Areas, whole: float, predicted: Floats, predictors: Floats) -> Floats:
    """Effective sizes that do not move with the area's own rate. A full count has none."""
    assert areas.variances is not None
    size = effective_sizes(areas, whole)[0]
    if not (areas.variances.follow_prediction or areas.roles.effective_size):
        rate, pooled = areas.direct / whole, areas.variances.pooled_rate
        expected = np.clip(predicted / whole, pooled / 5, 1 - (1 - pooled) / 5)
        level = expected * (1 - expected)
        free = decoupled(areas.variance / whole**2, rate * (1 - rate), level, predictors)
        size = np.where(areas.variances.pooled, size, divide(level, free))
    return np.where(np.isfinite(size), size, np.nan)
