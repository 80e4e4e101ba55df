"""Sampling variances: from whatever measure of uncertainty the user has to one that a model can trust."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.display import typical_percent
from sae_core.common.notices import InputError, Notice
from sae_core.models.gvf import PowerFunction
from sae_core.preparing.choices import VariancePolicy
from sae_core.preparing.columns import Columns
from sae_core.preparing.confidence import critical_value, errors_from_limits
from sae_core.preparing.roles import (
    CoefficientOfVariation,
    ConfidenceLimits,
    Exposure,
    FromSize,
    MarginOfError,
    Roles,
    SampleCount,
    SampleSize,
    StandardError,
    Variance,
)
from sae_core.preparing.smoothing import SMOOTHERS, pooled_rate, smooth
from sae_core.reading.guessing.vocabulary import contains, mentions

# A standard error below this share of its estimate is rounding for certain; and below this, may be, in single precision
# or from a difference of two squares.
SURELY_NOISE, MAYBE_NOISE = 1e-12, 1e-6


def rounding_noise(direct: Floats, variance: Floats, share: float) -> Mask:
    """Variances that are zero but for rounding: negligible beside both their estimate and the other variances."""
    size, known = np.abs(variance), np.isfinite(direct + variance)
    if not known.any():
        return known
    tiny = np.sqrt(size) < share * np.fmax(np.abs(direct), np.abs(direct[known]).mean())
    others = size[known & ~tiny]
    return tiny & (size > 0) & (size < 1e-8 * (np.median(others) if others.size else size[known].max()))


def unit_doubts(direct: Floats, raw: Floats, roles: Roles) -> list[Notice]:
    """Signs that the uncertainty column is not what it was said to be."""
    assert roles.uncertainty is not None
    column, rows = roles.uncertainty.column, (raw > 0) & (direct != 0)
    if rows.sum() < 5 or isinstance(roles.uncertainty, FromSize):
        return []
    y, variance = direct[rows], raw[rows]
    spread, typical = float(np.var(y, ddof=1)), float(np.median(variance))
    cv = float(np.median(np.sqrt(variance) / np.abs(y)))
    too_large, too_small = typical > 4 * spread > 0, cv < 0.01 and typical < 1e-3 * spread
    too_large &= bool(raw[raw >= 0].mean() > 4 * np.var(direct[raw >= 0], ddof=1))  # rare rates differ by their zeros
    size = f"Read as declared, it gives a typical relative error of {typical_percent(cv)}"
    if isinstance(roles.uncertainty, Variance):
        named = mentions(column, "se", "sd", "spread", "margin") and not contains(column, "variance")
        fits = 1e-3 * spread < typical**2 < 2 * spread and 0.005 < np.median(variance / np.abs(y)) < 1
        if named or (fits and (too_large or too_small)):
            message = f"“{column}” was declared as variances but looks like standard errors. {size}."
            return [Notice("looks-like-se", message, column=column, advice="Check its role.")]
    if too_large or (too_small and y.min() >= 0 and 1 < y.max() <= 100):
        message = (
            f"“{column}” may not be in the units of “{roles.estimate}”: is one a percentage and the other a "
            f"proportion? {size}, far {'more' if too_large else 'less'} than the areas differ."
        )
        return [Notice("percent-or-proportion", message, column=column)]
    return []


@dataclass(frozen=True)
class Variances:
    raw: Floats  # as the file gives them
    smoothed: Floats | None
    used: Floats  # NaN where the direct estimate is set aside, 0 for a full count
    notices: list[Notice]
    all_smoothed: bool
    pooled: Mask  # rates whose variance in `used` is that of `pooled_rate`, not of their own rate
    pooled_rate: float  # as a proportion; NaN for an amount
    follow_prediction: bool  # whether a model should move every variance to the rate that it predicts
    function: PowerFunction | None = None  # of an amount's true value, at which a model should take its variance


def sampling_variances(direct: Floats, roles: Roles, policy: VariancePolicy, columns: Columns) -> Variances:
    """`direct` is NaN where there is no usable estimate; the variances of those areas are never looked at."""
    assert roles.uncertainty is not None
    column, ids, present = roles.uncertainty.column, columns.ids, np.isfinite(direct)
    given, notices = _as_given(direct, roles, policy, columns)
    raw = np.where(present, given, np.nan)
    estimated = not isinstance(roles.uncertainty, FromSize)
    noise = rounding_noise(direct, raw, MAYBE_NOISE if policy.zero else SURELY_NOISE) & estimated
    raw[noise] = 0
    notices += unit_doubts(direct, raw, roles)
    if estimated and (doubtful := rounding_noise(direct, raw, MAYBE_NOISE) & (raw > 0)).any():
        message = (
            "Some variances are so small beside the others that they may be zeros with rounding noise. They are "
            "believed, so those areas look exact."
        )
        notices.append(
            Notice(
                "tiny-variance",
                message,
                "warning",
                column,
                tuple(ids[doubtful]),
                "variance near zero",
                advice="If they are zeros, say what a variance of zero means.",
            )
        )

    def tell(code: str, message: str, rows: Mask, note: str = "") -> None:
        if rows.any():
            notices.append(Notice(code, message, "info", column, tuple(ids[rows]), note))

    zero, controlled = raw == 0, columns.controlled(column)
    if isinstance(roles.uncertainty, SampleSize):  # a rate of 0 or 100% is then no full count
        zero = controlled = np.zeros(len(raw), dtype=bool)
    if policy.zero is None and (zero & ~controlled).any():
        what = "zero, or zero but for rounding noise" if noise.any() else "zero"
        raise InputError(
            f"“{column}” gives a sampling variance of {what}. That can mean a full count, whose direct value should "
            "be kept, or a sample of one cluster or with no case, which cannot be trusted.",
            code="zero-variance",
            column=column,
            areas=ids[zero & ~controlled],
            advice="Say which.",
        )
    message = "Variances that are negligible beside their estimates and the others were read as zero."
    tell("rounding-noise", message, noise)
    full = zero & (controlled | (policy.zero == "full-count"))
    message = "Areas with no sampling error keep their direct value."
    tell("full-count", message, full, "full count: direct value kept")
    used, smoothed, function = np.where((raw > 0) | full, raw, np.nan), None, None
    rate = pooled_rate(direct, roles, columns, present & ~full) if roles.whole else np.nan
    pooled, follow_prediction = np.zeros(len(used), dtype=bool), False
    if isinstance(roles.uncertainty, SampleSize):
        pooled, follow_prediction = raw == 0, True
        used = np.where(pooled, _binomial(np.full(len(raw), rate), roles, columns), used)
        message = "A rate of 0 or 100% has no variance by its own formula, so that of the pooled rate is shown."
        tell("binomial-variance", message, pooled, "variance at the pooled rate")
    elif smoothing := policy.smoothing and policy.smoothing.suited_to(roles):
        made = smooth(smoothing, direct, raw, roles, columns, rate)
        smoothed, function = made.variance, made.function
        replaced = present & ~full & (smoothed > 0) & (smoothing.of_all | np.isnan(used))
        used = np.where(replaced, smoothed, used)
        if roles.whole and smoothing.method != "cv":
            pooled, follow_prediction = replaced, smoothing.method != "regression" and bool(replaced.any())
        message = f"Sampling variances were replaced by smoothed ones, from {SMOOTHERS[smoothing.method]}."
        if made.prior_weight:
            message += f" The pooled one counts as {made.prior_weight:,.0f} degrees of freedom."
        if function:
            message += f" The power is {function.power:.2f}."
        tell("smoothed", message, replaced, "variance smoothed")
    if roles.whole and roles.effective_size and (zero & np.isnan(used)).any():
        size = columns.numbers(roles.effective_size)
        filled = zero & np.isnan(used) & (size > 0)
        used, pooled = (
            np.where(filled, divide(np.array(roles.whole**2 * rate * (1 - rate)), size), used),
            pooled | filled,
        )
        message = (
            f"Variances of zero were replaced by the binomial one at the pooled rate, for “{roles.effective_size}”."
        )
        tell("binomial-variance", message, filled, "variance from the effective sample size")
    unusable = present & np.isnan(used)
    if policy.unusable is None and (unusable & ~zero).any():
        kinds = [word for word, rows in (("negative", raw < 0), ("missing", np.isnan(raw))) if (rows & unusable).any()]
        raise InputError(
            f"“{column}” is {' or '.join(kinds)} for areas that have a direct estimate.",
            code="bad-variance",
            column=column,
            areas=ids[unusable & ~zero],
            advice=(
                "Correct it, smooth the variances, or set those direct estimates aside so that the regression "
                "predicts them."
            ),
        )
    message = "Direct estimates with no trustworthy sampling variance were set aside."
    tell("variance-set-aside", message, unusable, "direct estimate set aside: no usable variance")
    all_smoothed = isinstance(roles.uncertainty, SampleSize) or bool(policy.smoothing and policy.smoothing.of_all)
    return Variances(raw, smoothed, used, notices, all_smoothed, pooled, rate, follow_prediction, function)


def _as_given(direct: Floats, roles: Roles, policy: VariancePolicy, columns: Columns) -> tuple[Floats, list[Notice]]:
    if isinstance(roles.uncertainty, ConfidenceLimits):
        lenient = bool(policy.unusable or policy.smoothing)
        errors, notices = errors_from_limits(direct, roles.uncertainty, columns, lenient)
        return errors**2, notices
    if isinstance(roles.uncertainty, SampleSize):
        message = "The standard errors are those of p(1 − p)/n."
        if roles.uncertainty.design_effect == 1 and roles.uncertainty.column != roles.effective_size:
            message += " With no design effect they are too small for a weighted or clustered sample."
        if policy.smoothing:
            message += " They are taken at the predicted rates, and get no other smoothing."
        notice = Notice("from-sample-size", message, "info", roles.uncertainty.column)
        return _binomial(direct / (roles.whole or 1), roles, columns), [notice]
    return _as_variance(roles, direct, columns), []


def _binomial(rate: Floats, roles: Roles, columns: Columns) -> Floats:
    """`rate` is a proportion, and the variance in the estimate's own units."""
    assert isinstance(roles.uncertainty, SampleSize)
    effect, size = roles.uncertainty.design_effect, columns.numbers(roles.uncertainty.column)
    if roles.whole is None:
        raise InputError(
            "A sample size gives the uncertainty only of a rate.",
            code="not-a-rate",
            column=roles.estimate,
            advice=(
                f"Say that “{roles.estimate}” is a proportion or a percentage, or name another measure of uncertainty."
            ),
        )
    if not isinstance(effect, str) and not 0 < effect < np.inf:
        raise InputError(f"A design effect must be above 0, and is {effect:g}. A simple random sample has 1.")
    effects = columns.numbers(effect) if isinstance(effect, str) else effect
    return divide(roles.whole**2 * rate * (1 - rate) * effects, np.where((size > 0) & (effects > 0), size, np.nan))


def _as_variance(roles: Roles, direct: Floats, columns: Columns) -> Floats:
    """A negative measure gives a negative variance, so that squaring cannot hide it."""
    uncertainty = roles.uncertainty
    assert uncertainty is not None and not isinstance(uncertainty, ConfidenceLimits | SampleSize)
    values = columns.numbers(uncertainty.column)
    square = values * np.abs(values)
    match uncertainty:
        case Variance():
            return values
        case StandardError():
            return square
        case MarginOfError(confidence=confidence):
            return square / critical_value(confidence) ** 2
        case CoefficientOfVariation(percent=percent):
            return square * (direct / (100 if percent or columns.has_percent_signs(uncertainty.column) else 1)) ** 2
        case SampleCount(unit_cv=unit_cv):
            return divide((unit_cv * direct) ** 2, values)
        case Exposure(per=per):  # Poisson; with no events, at the overall rate, since zero would claim certainty
            known = np.isfinite(direct)
            overall = np.average(direct[known], weights=values[known]) if known.any() else np.nan
            return divide(per * np.where(direct > 0, direct, overall), values)
