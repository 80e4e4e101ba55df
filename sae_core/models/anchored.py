"""Several years of a survey, with the model variance anchored on the last census (after Fay 1987, section 4).

A survey alone cannot tell a persistent area effect from a sampling error that persists between years. A census has no
sampling error, so its residuals measure the area effects alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import shaped
from sae_core.models.common.optimise import around_best, maximise_between
from sae_core.models.common.standardise import Standardised
from sae_core.models.joint.blocks import predict, solve
from sae_core.models.multivariate.fixed_covariance import census_covariance
from sae_core.models.years.series import (
    LARGEST_ERROR_CORRELATION,
    PanelFit,
    checked_panel,
    with_year_effects,
    year_blocks,
)


@dataclass(frozen=True)
class Anchor:
    variance: float  # A0: the census's residual variance about the regression, `gap` years after the previous census
    year: float
    gap: float = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredFit(PanelFit):
    """`model_covariance` is that of the last year."""

    anchor: Anchor
    growth: Floats  # [t]
    model_variances: Floats  # [t]
    error_correlation: float  # rho, over one year; NaN if only one year has data


def census_variance(census: Floats, design: Floats) -> float:
    """A0: the residual mean square of least squares, on n - p degrees of freedom. NaN means no census value."""
    count = np.isfinite(census).sum()
    return float(census_covariance(census[:, None], [design])[0, 0] * count / (count - design.shape[1]))


def fit_anchored(
    y: ArrayLike,
    variance: ArrayLike,
    design: ArrayLike,
    years: ArrayLike,
    anchor: Anchor,
    growth: ArrayLike,
    error_correlation: float | None = None,
) -> AnchoredFit:
    """Year intercepts, common slopes, and Cov(u_s, u_t) = A0 g_s g_t min(s, t) / gap, in years since the census.

    The arrays are those of `fit_panel`, for one outcome; `growth` is g. Sampling errors are AR(1). Their correlation
    is the only parameter, and is estimated by REML unless it is given. The MSE is g1 + g2.
    """
    effects = with_year_effects(checked_panel(y, variance, design, years, fewest=1))
    m, t, q = effects.panel.y.shape
    years, ratio = effects.panel.years, shaped(growth, "growth ratios", (t,))
    since = years - anchor.year
    if q > 1 or not (since[0] > 0 and anchor.gap > 0 and anchor.variance >= 0 and (ratio > 0).all()):
        message = "This model needs one outcome, years after the census, and a positive gap and growth."
        raise InputError(message, code="bad-anchor")
    data = effects.standardised()
    walk = anchor.variance * np.outer(ratio, ratio) * np.minimum.outer(since, since) / anchor.gap
    several, standardised = (~effects.unknown).sum() > 1, walk / data.unit**2
    estimated = error_correlation is None and several
    rho = _likeliest_correlation(data, years, standardised) if estimated else error_correlation or 0.0
    blocks = year_blocks(data, years, rho)
    fit = solve(blocks, standardised)
    prediction = predict(blocks, fit, 0.0)
    return AnchoredFit(
        **effects.fields(data, fit, prediction, prediction.error_covariance.reshape(m, t, t, 1)),
        n_parameters=len(fit.coefficients) + int(estimated),
        converged=True,
        notices=effects.notices(),
        model_covariance=walk[-1:, -1:],
        anchor=anchor,
        growth=ratio,
        model_variances=np.diag(walk),
        error_correlation=rho if several else np.nan,
    )


def _likeliest_correlation(data: Standardised, years: Floats, model_covariance: Floats) -> float:
    """The REML estimate of rho. A grid comes first, since the likelihood can have several maxima."""
    lag = np.abs(years[:, None] - years)

    def likelihood(rho: float) -> tuple[float, float]:
        rho = max(rho, 1e-100)  # so that the covariances can be divided by it to give their derivative
        blocks = year_blocks(data, years, rho)
        fit = solve(blocks, model_covariance)
        absorbed = fit.weighted_design @ fit.coefficient_covariance @ fit.weighted_design.swapaxes(1, 2)
        by_covariance = fit.weighted_residual[:, :, None] * fit.weighted_residual[:, None] - fit.precision + absorbed
        return fit.restricted_log_likelihood, float(np.vdot(by_covariance, blocks.covariance * lag / rho)) / 2

    grid = np.linspace(0, LARGEST_ERROR_CORRELATION, 6)
    return maximise_between(likelihood, *around_best(grid, [likelihood(rho)[0] for rho in grid]))
