"""The SAIPE state model (Fay and Train 1997): Fay-Herriot on rates, with variances that follow the predicted rates.

A survey variance is small wherever the survey's rate happens to be low, which would give low rates too much weight.
So each variance is moved to the regression's rate, keeping its design effect, and the model is fitted again.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import direct_estimates, refuse_rows
from sae_core.models.fay_herriot import FayHerriotFit, Method, fit_fay_herriot


@dataclass(frozen=True)
class Cycle:
    """One fit in the iteration."""

    model_variance: float
    coefficients: Floats
    largest_change: float  # of any estimate since the cycle before; in the first, from the direct rates


@dataclass(frozen=True)
class SaipeFit(FayHerriotFit):
    """The last cycle's fit, on proportions, and what was done to get it."""

    variance: Floats  # the sampling variances of the last cycle; NaN where there is no direct rate
    history: tuple[Cycle, ...]
    extreme_direct: Mask  # a direct rate of 0 or 1, which has no design effect
    borrowed_variance: Mask  # those of them whose variance was 0, and was replaced
    out_of_range: Mask  # a final prediction below 0 or above 1; `regression` still holds it
    bounded: Mask  # a prediction so near or past an end that the variance was taken at a bound instead
    clipped: Mask  # an estimate that was moved to 0 or 1


def fit_saipe(
    y: ArrayLike,
    variance: ArrayLike,
    design: ArrayLike,
    cycles: int = 6,
    method: Method = "ml",
    sizes: Floats | None = None,
) -> SaipeFit:
    """Fit proportions, re-deriving the variances between cycles by equation 8: v(p) = v(p₀) p(1 - p) / (p₀(1 - p₀)).

    A direct rate of 0 or 1 keeps its stated variance throughout. If that is 0, the area is given the smallest
    effective sample size of the others, starting from their mean rate. So that no variance collapses, a predicted rate
    is kept at least half as far from 0 and 1 as the nearest direct rate strictly between them. Where `sizes` is not
    NaN, it gives the effective sample size, and the stated variance is not used.
    """
    y, variance, design = direct_estimates(y, variance, design)
    refuse_rows((y < 0) | (y > 1), "A rate is outside 0 to 1. Divide percentages by 100.", "rate-out-of-range")
    if cycles < 1:
        raise InputError("The model needs at least one cycle.", code="bad-cycles")
    interior, extreme = (y > 0) & (y < 1), (y == 0) | (y == 1)
    if not (variance[interior] > 0).any():
        raise InputError(
            "No area has a rate between 0 and 1 with a positive sampling variance, so there is no design effect to "
            "work from.",
            code="no-design-effect",
            advice="Use a model for counts.",
        )
    borrowed = extreme & (variance == 0)
    rederived = interior | borrowed
    rate = np.where(interior, y, y[interior].mean())
    per_unit = variance / (rate * (1 - rate))  # 1 / effective sample size
    per_unit[borrowed] = per_unit[interior].max()
    if sizes is not None:
        given = np.isfinite(sizes + y)
        per_unit, rederived, extreme = np.where(given, 1 / sizes, per_unit), rederived | given, extreme & ~given
        rate[given] = np.average(y[given], weights=sizes[given]) if given.any() else np.nan
    bounds = y[interior].min() / 2, (1 + y[interior].max()) / 2

    history, previous = [], y
    for _ in range(cycles):
        held = np.clip(rate, *bounds)
        bounded = rederived & (held != rate)
        used = np.where(rederived, per_unit * held * (1 - held), variance)
        fit = fit_fay_herriot(y, used, design, method)
        history.append(Cycle(fit.model_variance, fit.coefficients, float(np.nanmax(np.abs(fit.estimate - previous)))))
        rate, previous = fit.regression, fit.estimate

    estimate = np.clip(fit.estimate, 0.0, 1.0)
    return SaipeFit(
        **vars(replace(fit, method="saipe", estimate=estimate)),
        variance=np.where(np.isnan(y), np.nan, used),
        history=tuple(history),
        extreme_direct=extreme,
        borrowed_variance=borrowed,
        out_of_range=(rate < 0) | (rate > 1),
        bounded=bounded,
        clipped=estimate != fit.estimate,
    )
