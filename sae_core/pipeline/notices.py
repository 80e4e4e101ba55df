"""What the user should know of a run: how each area came by its model, and where small samples mislead."""

from collections.abc import Sequence

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.display import typical_percent
from sae_core.common.notices import Notice, counted, name_some
from sae_core.families.base import Family
from sae_core.models.fair_scores import coupling
from sae_core.models.scales import LogScale
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.fitting import SpecificationFit, left_out_rows
from sae_core.pipeline.groups import Groups
from sae_core.pipeline.publishing import Published
from sae_core.pipeline.scores import variance_predictors
from sae_core.pipeline.working_response import FEW_EVENTS
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term
from sae_core.preparing.rates import typical_events
from sae_core.preparing.roles import Exposure, SampleCount

MOST_BIAS = 0.025  # foreseen, so that a true bias of 3% is not missed
FEW_RECORDS = 30  # with more, a sample's estimated variance is steady enough to weight by


def weight_at_zero(weights: Floats) -> str:
    """What the survey gets in areas whose A* is 0. Morris's method leaves it some weight even there."""
    most = float(np.max(weights, initial=0, where=np.isfinite(weights)))
    return f"at most {typical_percent(most)} of the weight" if most > 1e-9 else "no weight"


def zero_variance_meaning(weights: Floats) -> str:
    return (
        "Sampling error alone can explain the gaps between the survey and the regression, so an area's own figure "
        f"gets {weight_at_zero(weights)}. That does not prove the regression perfect: with few or noisy areas A* is "
        "often 0 by chance. An adjusted likelihood or hierarchical Bayes keeps A above 0."
    )


def classic_interval_notices(areas: Areas, modelled: Modelled) -> list[Notice]:
    """For a study that keeps classic intervals: a warning where A* is less than twice its standard error."""
    shaky = np.zeros(len(areas), dtype=bool)
    for design, fit, taken in modelled.sources():
        variance = fit.model_variance or 0.0
        total = variance + modelled.variance[design.rows[design.fitted]]
        shaky[design.rows[taken]] = variance == 0 or np.nansum((variance / total) ** 2) < 8
    message = (
        "This study has the classic intervals of the first release. The data say little about the model variance "
        "(A*), so they can be much too narrow."
    )
    return areas.notice("uncertain-intervals", message, shaky, warn=True, advice="Adjusted intervals allow for that.")


def fit_notices(
    areas: Areas,
    groups: Groups,
    fits: dict[str, SpecificationFit],
    modelled: Modelled,
    published: Published,
    left_out: tuple[str, ...],
) -> list[Notice]:
    notices = [notice for fit in fits.values() for notice in fit.notices]
    for name, fit in fits.items():
        if unfitted := [each for each in fit.groups if each.fit is None]:
            labels = name_some([f"“{each.group.label}”" for each in unfitted], 3)
            message = f"“{name}” was not fitted in {counted(len(unfitted), 'group')} ({labels}): {unfitted[0].reason}."
            notices.append(Notice("not-fitted", message, "info", advice=unfitted[0].advice))
    zero = modelled.covered & (modelled.model_variance == 0)
    message = f"Model variance (A*) is 0. {zero_variance_meaning(modelled.weight[zero & (areas.variance > 0)])}"
    notices += areas.notice("zero-model-variance", message, zero, "A* is 0", True)
    kept, blank = left_out_rows(areas, left_out), np.isnan(published.estimate) & ~modelled.covered
    message = "Left out of the fit at your request, so the direct estimate is kept."
    notices += areas.notice("left-out", message, kept, "left out of the fit: direct kept")
    bare, sampled = ~modelled.covered & ~blank, np.isfinite(areas.direct)
    kept |= areas.variance == 0
    message = (
        "No regression applies (a covariate is missing, or the group is too small), so the direct estimate is kept."
    )
    notices += areas.notice(
        "no-regression", message, bare & sampled & ~kept & ~groups.large, "no regression: direct kept", True
    )
    message = f"With no regression and no direct estimate, “{areas.roles.parent}” is used, with no stated error."
    notices += areas.notice("parent-value", message, bare & ~sampled, f"no regression: {areas.roles.parent} used", True)
    notices += areas.notice(
        "no-estimate",
        "There is no estimate: neither a regression nor a direct estimate is available.",
        blank,
        "no estimate",
        True,
    )
    return notices


def follows_own_rate(areas: Areas, terms: Sequence[Term]) -> bool:
    """Whether the variances are nearer to p(1 - p) / n at each area's own rate than to being free of it."""
    level = areas.direct * ((areas.roles.whole or np.nan) - areas.direct)
    return coupling(areas.variance, level, variance_predictors(areas, terms)) > 0.5


def small_sample_notices(areas: Areas, model: Family, terms: Sequence[Term]) -> list[Notice]:
    """Where simulation shows that the estimates or their intervals miss their targets (docs/validation/coverage.md)."""
    if model.final or areas.variances is None or isinstance(areas.roles.uncertainty, Exposure):
        return []
    notices = _edge_notices(areas)
    predicted = areas.variances.follow_prediction or model.predicts_variances or model.fitted_scale == "logit"
    if not predicted and typical_events(areas) < FEW_EVENTS and follows_own_rate(areas, terms):
        message = (
            f"The typical sample has only about {typical_events(areas):.0f} cases. A variance worked out from so few "
            "is smallest where the rate happens to be extreme, so the estimates are biased and the intervals too "
            "narrow."
        )
        return [
            *notices,
            Notice(
                "small-rate-samples", message, advice="Smooth the variances, which takes them at the predicted rates."
            ),
        ]
    if not areas.variances.all_smoothed and (size := noisy_sample_size(areas)):
        message = (
            f"A quarter of the samples have {size:,.0f} records or fewer, so their variances are too noisy to weight "
            "by: the intervals can be too narrow, and the estimates biased."
        )
        notices.append(Notice("noisy-variances", message, advice="Smooth the variances."))
    return notices


def scale_bias_notices(areas: Areas, modelled: Modelled, published: Published) -> list[Notice]:
    """For estimates that no benchmark brings back to the survey's level.

    The log of a noisy estimate lies D/2 below the log of the truth, and the plain way back gives a median, not a mean.
    """
    observed, rows = modelled.observed, modelled.covered & (areas.variance > 0) & (modelled.weight >= 0)
    if modelled.fits[0].model.fitted_scale == "none" or observed.to_density is not None or not rows.any():
        return []
    conditional = np.minimum(modelled.model_variance * (1 - modelled.weight), modelled.mse)
    means = observed.scale.moments(modelled.estimate, conditional)[0]
    shortfall = 1 - min(float(np.mean(divide(published.before_limit[rows], means[rows]))), 1.0)
    if isinstance(observed.scale, LogScale):
        variance = observed.variance[rows]
        shortfall += np.average(variance, weights=1 / (variance + modelled.model_variance[rows])) / 2
    if not shortfall > MOST_BIAS:
        return []
    message = (
        f"With errors this large, fitting on the {modelled.fits[0].model.fitted_scale} scale can put the estimates off "
        f"by about {typical_percent(shortfall)} overall."
    )
    return [Notice("scale-bias", message, advice="A benchmark to the survey's total removes that.")]


def _edge_notices(areas: Areas) -> list[Notice]:
    """A rate of 0 from a small sample has an estimated variance of 0. Either way of taking that literally misleads."""
    assert areas.variances is not None and areas.roles.uncertainty is not None
    edge = (areas.variances.raw == 0) & ((areas.reported == 0) | (areas.reported == areas.roles.whole))
    edge &= ~(areas.variance > 0) & ~areas.columns.controlled(areas.roles.uncertainty.column)
    message = (
        "Rates of 0 or 100% with a variance of zero were set aside or taken as exact. If they come from samples, "
        "that biases the estimates."
    )
    return areas.notice(
        "zero-rates-set-aside",
        message,
        edge & (areas.roles.whole is not None),
        warn=True,
        advice="Smooth the variances, so that they count for what they are worth.",
    )


def noisy_sample_size(areas: Areas) -> float | None:
    """The lower quartile of the sample sizes, if it is small and the variances scatter as estimated ones would."""
    assert areas.variances is not None
    size, raw, whole = areas.optional(areas.roles.size), areas.variances.raw, areas.roles.whole
    unit = divide(raw, areas.direct * (whole - areas.direct)) if whole else raw
    known = (size > 1) & (unit > 0)
    if (
        isinstance(areas.roles.uncertainty, SampleCount)
        or known.sum() < 5
        or (small := float(np.quantile(size[known], 0.25))) >= FEW_RECORDS
    ):
        return None
    trend, logs = np.column_stack([np.ones(known.sum()), np.log(size[known])]), np.log(unit[known])
    scatter = np.var(logs - trend @ np.linalg.lstsq(trend, logs)[0])
    return small if scatter > 0.25 * np.mean(2 / size[known]) else None
