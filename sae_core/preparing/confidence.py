"""Standard errors from published confidence limits."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtri

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError, Notice
from sae_core.preparing.columns import Columns
from sae_core.preparing.roles import ConfidenceLimits
from sae_core.reading.guessing.uncertainty import stated_confidence


def critical_value(confidence: float) -> float:
    """To three decimals, since publishers use 1.645 and 1.96."""
    if not 0.5 <= confidence < 1:
        raise InputError(f"A confidence level of {100 * confidence:g}% is not between 50% and 100%.")
    return round(float(ndtri(0.5 + confidence / 2)), 3)


@dataclass(frozen=True)
class _Arms:
    """How far the limits lie below and above the estimates on some scale, times the slope of the way back."""

    scale: str
    below: Floats
    above: Floats

    def lopsided(self, rows: Mask) -> float:
        """The mean difference of the two arms, as a share of the width."""
        return float(np.mean(np.abs(self.above - self.below)[rows] / (self.above + self.below)[rows]))


def errors_from_limits(
    direct: Floats, limits: ConfidenceLimits, columns: Columns, lenient: bool
) -> tuple[Floats, list[Notice]]:
    """Half the width over the critical value, on the scale on which the limits are symmetric (the delta method).

    An estimate outside its limits stops the work or, if `lenient`, has no standard error.
    """
    if limits.upper is None:
        raise InputError(f"Name the upper limits that go with “{limits.column}”.", code="no-upper-limit")
    first, second = columns.numbers(limits.column), columns.numbers(limits.upper)
    lower, upper = np.minimum(first, second), np.maximum(first, second)
    slack = _rounding_step(direct) / 2 + _rounding_step(np.append(lower, upper)) / 2
    outside = (direct < lower - slack) | (direct > upper + slack)
    _refuse_outside(outside, np.isfinite(direct + lower), limits, columns, lenient)
    y = np.where(outside, np.nan, np.clip(direct, lower, upper))
    plain = _Arms("", y - lower, upper - y)
    cut = _cut_off(plain, lower, upper, slack)
    telling = (plain.below > 0) & (plain.above > 0) & ~cut
    arms = _most_symmetric(plain, y, lower, upper, telling, slack)
    usable = np.isfinite(arms.below + arms.above) & ~cut
    half = np.where(cut, np.maximum(plain.below, plain.above), (plain.below + plain.above) / 2)
    half = np.where(usable, (arms.below + arms.above) / 2, half)
    uneven = usable & (np.abs(arms.above - arms.below) > half + 4 * slack)
    rows = {"limits-swapped": (first > second) & np.isfinite(y), "limits-cut": cut, "limits-uneven": uneven}
    notices = [
        Notice(code, message, "warning" if warn else "info", limits.column, tuple(columns.ids[rows[code]]))
        for code, (message, warn) in _DOUBTS.items()
        if rows[code].any()
    ]
    return half / critical_value(limits.confidence), [*_level_notices(limits, arms.scale), *notices]


_DOUBTS = {
    "limits-swapped": ("The lower limit is above the upper one. They were taken the other way round.", True),
    "limits-cut": ("A limit is cut off at 0 or 100%, so the other limit alone gives the standard error.", False),
    "limits-uneven": (
        "One limit is over three times as far from the estimate as the other. The width was used: check for a slip.",
        True,
    ),
}


def _level_notices(limits: ConfidenceLimits, scale: str) -> list[Notice]:
    level, stated = f"{100 * limits.confidence:g}%", stated_confidence(limits.column)
    message = f"Standard errors were worked out from the confidence limits, taken to be at {level}."
    if scale:
        message += f" The limits are symmetric on {scale}, so their width was measured there and brought back."
    notices = [Notice("limits-on-scale" if scale else "limits", message, "info", limits.column)]
    if stated and not np.isclose(stated, limits.confidence):
        message = f"“{limits.column}” is named as a {100 * stated:g}% limit, but is taken to be at {level}."
        notices.append(Notice("limits-level", message, column=limits.column))
    return notices


def _refuse_outside(outside: Mask, known: Mask, limits: ConfidenceLimits, columns: Columns, lenient: bool) -> None:
    most = outside.sum() > known.sum() / 2
    if most or (outside.any() and not lenient):
        advice = (
            "Check that those are its limits, and in its units."
            if most
            else "Correct it, smooth the variances, or set those direct estimates aside."
        )
        raise InputError(
            f"The estimate lies outside its limits, “{limits.column}” and “{limits.upper}”.",
            code="wrong-limits" if most else "bad-variance",
            column=limits.column,
            areas=columns.ids[outside],
            advice=advice,
        )


def _rounding_step(values: Floats) -> float:
    """The largest power of ten of which every value is a multiple; 0 if they are not rounded."""
    values = values[np.isfinite(values) & (values != 0)]
    if not values.size:
        return 0.0
    steps = 10.0 ** (np.floor(np.log10(np.abs(values).max())) - np.arange(1, 9))
    return next((float(step) for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-6)), 0.0)


def _cut_off(plain: _Arms, lower: Floats, upper: Floats, slack: float) -> Mask:
    """Limits that stop at the edge of what is possible, short of where symmetry would put them."""
    if not np.isfinite(lower).any() or np.nanmin(lower) < 0:
        return np.zeros(len(lower), dtype=bool)
    at_top = (upper == np.nanmax(upper)) & np.isin(upper, (1, 100))
    return ((lower == 0) & (plain.above > plain.below + slack)) | (at_top & (plain.below > plain.above + slack))


def _most_symmetric(plain: _Arms, y: Floats, lower: Floats, upper: Floats, rows: Mask, slack: float) -> _Arms:
    """Another scale must take away most of the lopsidedness, and more than rounding could cause."""
    if not rows.any() or lower[rows].min() <= 0:
        return plain
    with np.errstate(all="ignore"):
        others = [_Arms("logs", y * np.log(y / lower), y * np.log(upper / y))]
        for whole in (whole for whole in (1, 100) if upper[rows].max() < whole):
            low, mid, high = (logit(each / whole) for each in (lower, y, upper))
            slope = y * (1 - y / whole)
            others.append(_Arms("logits", slope * (mid - low), slope * (high - mid)))
        best = min(others, key=lambda arms: arms.lopsided(rows))
        noise = np.mean(slack / (upper - lower)[rows]) / np.sqrt(rows.sum())
        return best if best.lopsided(rows) < 0.5 * plain.lopsided(rows) - noise - 1e-9 else plain
