"""Smoothed sampling variances. A rate's is taken at the pooled rate, never at the area's own."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError, counted
from sae_core.models.gvf import (
    PowerFunction,
    level_slope,
    proportional_variance,
    regress_log_variance,
    shrink_variances,
)
from sae_core.preparing.choices import Smoothing, SmoothingMethod
from sae_core.preparing.columns import Columns
from sae_core.preparing.roles import Roles

SMOOTHERS: dict[SmoothingMethod, str] = {
    "shrink": "an average of each area's own and the pooled one, by its degrees of freedom",
    "regression": "a regression of the log variance on sample size",
    "cv": "a constant CV for a given sample size",
    "design-effect": "a constant design effect",
    "power": "a power of the true value, over the sample size",
}

_POWERS = (1.01, 1.95)  # between a count's and a constant CV's, where an estimate can be exactly 0

_MOST_WITH_ZEROS = 1.5  # nearer 2, only an absurdly small true value could give a 0, and A would soar to allow it
_POOLED_FREEDOM = 100  # what the pooled dispersion counts for. In skewed data an area's own is low where its mean is


@dataclass(frozen=True)
class Smoothed:
    variance: Floats
    prior_weight: float | None = None  # of "shrink"
    function: PowerFunction | None = None  # of "power"


def pooled_rate(direct: Floats, roles: Roles, columns: Columns, sampled: Mask) -> float:
    """As a proportion. Half an event on each side keeps it from 0 and 1."""
    size = np.nan_to_num(columns.numbers(roles.size)).clip(0) if roles.size else np.ones(len(direct))
    events, whole = direct[sampled] @ size[sampled] / (roles.whole or 1), size[sampled].sum()
    return float(events / whole if 0 < events < whole else (events + 0.5) / (whole + 1))


def smooth(
    smoothing: Smoothing, direct: Floats, raw: Floats, roles: Roles, columns: Columns, pooled: float
) -> Smoothed:
    if smoothing.method == "power":
        return _by_power(smoothing, direct, raw, roles, columns)
    method, size = smoothing.method, _sizes(smoothing, direct, raw, roles, columns)
    extra = [_predictor(columns.numbers(name)) for name in smoothing.columns if method in ("regression", "shrink")]
    design = np.column_stack([np.ones(len(size)), np.log(size), *extra])
    trusted = (raw > 0) & np.isfinite(design).all(axis=1) & ((direct != 0) | (method != "cv"))
    if trusted.sum() <= design.shape[1]:
        raise _too_few(trusted)
    if method == "regression":
        return Smoothed(regress_log_variance(raw, design, trusted))
    if method == "cv":
        return Smoothed(proportional_variance(raw, direct**2 / size, trusted))
    own, common = 1 / size, 1 / size  # each variance in a simple random sample, but for a constant
    if whole := roles.whole:
        own, common = direct * (whole - direct) / size, whole**2 * pooled * (1 - pooled) / size
        if not (trusted := trusted & (own > 0)).any():
            raise InputError("Every rate is 0 or 100%, so there is no design effect to smooth by.", code="smoothing")
    units = divide(raw, own)
    if method == "design-effect":
        return Smoothed(common * units[trusted].mean())
    freedom = np.nan_to_num(columns.numbers(smoothing.clusters) if smoothing.clusters else size) - 1
    if (trusted & (freedom > 0)).sum() <= design.shape[1]:
        raise InputError("Too few areas have two or more records or clusters to smooth from.", code="smoothing")
    shrunk = shrink_variances(units, freedom, np.delete(design, 1, axis=1), trusted)
    return Smoothed(common * shrunk.variance, shrunk.prior_weight)


def variance_power(direct: Floats, raw: Floats, roles: Roles, columns: Columns) -> float:
    """The power of the estimate to which its variance is in proportion, at a given sample size. A total is per head."""
    heads, size = _heads(roles, columns), _positive(roles.size, columns)
    if roles.size:
        return level_slope(direct / heads, size * raw / heads**2, np.clip(size - 1, 0, 30), np.empty((len(raw), 0)))
    others = np.log(_positive(roles.population, columns))[:, None]  # which stands in for the sample size
    return level_slope(direct / heads, raw / heads**2, np.ones(len(raw)), others[:, : bool(roles.population)])


def _positive(column: str | None, columns: Columns) -> Floats:
    values = columns.numbers(column) if column else np.ones(len(columns))
    return np.where(values > 0, values, np.nan)


def _heads(roles: Roles, columns: Columns) -> Floats:
    heads = _positive(roles.population if roles.is_total else None, columns)
    return np.where(np.isnan(heads), np.nanmedian(heads) if np.isfinite(heads).any() else 1, heads)


def _by_power(smoothing: Smoothing, direct: Floats, raw: Floats, roles: Roles, columns: Columns) -> Smoothed:
    """The variance that is shown is that at the area's own value or, where that is 0, at the mean."""
    if roles.whole or (direct < 0).any():
        raise InputError(
            "Variances can follow a power of the true value only for an amount that is never negative.",
            code="smoothing",
            column=roles.estimate,
            areas=columns.ids[direct < 0],
            advice="Smooth them another way.",
        )
    heads, size, trusted = _heads(roles, columns), _positive(roles.size, columns), (raw > 0) & (direct > 0)
    if (trusted := trusted & (size > 0)).sum() < 3:
        raise _too_few(trusted)
    y, variance = direct / heads, raw / heads**2
    power = float(np.clip(variance_power(direct, raw, roles, columns), *_POWERS))
    power = min(power, _MOST_WITH_ZEROS) if (direct == 0).any() else power
    own = divide(size * variance, y**power)  # each area's dispersion φ
    freedom = np.nan_to_num(columns.numbers(smoothing.clusters) if smoothing.clusters else size) - 1
    if roles.size and (trust := np.where(trusted, freedom.clip(0), 0)).any():
        pooled = np.average(own[trusted], weights=trust[trusted].clip(max=30))
        dispersion = (trust * np.where(trusted, own, 0) + _POOLED_FREEDOM * pooled) / (trust + _POOLED_FREEDOM)
    else:
        dispersion = np.where(trusted, own, np.quantile(own[trusted], 0.75))
    function = PowerFunction(power, size / dispersion).per(1 / heads)
    return Smoothed(function.at(heads * np.where(y > 0, y, np.nanmean(y))), function=function)


def _too_few(trusted: Mask) -> InputError:
    some = counted(int(trusted.sum()), "area has", "areas have")
    return InputError(f"Only {some} a usable variance: too few to smooth from.", code="smoothing")


def _sizes(smoothing: Smoothing, direct: Floats, raw: Floats, roles: Roles, columns: Columns) -> Floats:
    """With no column of sizes, a rate's variance implies one. A rate of 0 or 100% then takes the lower quartile."""
    if roles.size:
        size = columns.numbers(roles.size)
        return np.where(size > 0, size, np.nan)
    if roles.whole and smoothing.method in ("design-effect", "shrink"):
        implied = divide(direct * (roles.whole - direct), raw)
        if (known := implied > 0).any():
            return np.where(known, implied, np.quantile(implied[known], 0.25))
    if smoothing.method == "cv" or (smoothing.columns and smoothing.method != "shrink"):
        return np.ones(len(direct))
    raise InputError(
        "Smoothing the variances this way needs a sample size column.", code="smoothing", advice="Name one."
    )


def _predictor(values: Floats) -> Floats:
    return values if (values <= 0).any() else np.log(values)
