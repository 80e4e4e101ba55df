"""The model of Rao and Yu (1994): a lasting area effect, and an area-by-year effect that fades as an AR(1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Ints
from sae_core.common.notices import InputError, Notice
from sae_core.models.common.inputs import LikelihoodMethod, is_restricted
from sae_core.models.common.optimise import LARGEST_CORRELATION, NOT_CONVERGED, at_limit, correlation_from
from sae_core.models.joint.blocks import (
    estimate_parameters,
    estimation_error,
    information,
    predict,
    restricted_information,
    solve,
)
from sae_core.models.joint.unstructured import Unstructured, boundary_notices, require_overlap
from sae_core.models.years.series import (
    PanelDesigns,
    PanelFit,
    checked_panel,
    with_year_effects,
    without_year_effects,
    year_blocks,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class RaoYuFit(PanelFit):
    """`model_covariance` is the sum of the two parts. The AR(1) innovations have fading_covariance (1 - rho^2)."""

    area_covariance: Floats  # [q, q], of the lasting effect
    fading_covariance: Floats  # [q, q], stationary, of the area-by-year effect
    autocorrelation: float  # rho, over `step` years
    step: int  # the greatest common divisor of the gaps between years


@dataclass(frozen=True, eq=False)
class _LastingAndFading:
    """G = 11' ⊗ S + rho^lag ⊗ A. The parameters are the factor of S, that of A, and an angle for rho."""

    part: Unstructured
    lag: Ints

    def split(self, point: Floats) -> tuple[Floats, Floats, float]:
        size = self.part.size
        return self.part.covariance(point[:size]), self.part.covariance(point[size:-1]), correlation_from(point[-1])

    def starts(self) -> list[Floats]:
        factor = self.part.starts()[1]
        return [np.r_[a * factor, b * factor, angle] for a, b, angle in ((1, 1, 0.4), (0.3, 1, 1.1), (1, 0.3, -0.5))]

    def covariance(self, point: Floats) -> Floats:
        lasting, fading, rho = self.split(point)
        return np.kron(np.ones(self.lag.shape), lasting) + np.kron(rho**self.lag, fading)

    def jacobian(self, point: Floats) -> Floats:
        lasting, fading = (self.part.jacobian(half) for half in np.split(point[:-1], 2))
        return self._derivatives(point, lasting, fading, LARGEST_CORRELATION * np.cos(point[-1]))

    def adjustment(self, point: Floats) -> tuple[float, Floats]:
        """√(1 - rho²) keeps rho from its limits, as the determinants keep the variances from 0."""
        (lasting, of_lasting), (fading, of_fading) = map(self.part.adjustment, np.split(point[:-1], 2))
        rho = correlation_from(point[-1])
        of_angle = -rho / (1 - rho**2) * LARGEST_CORRELATION * np.cos(point[-1])
        return lasting + fading + np.log1p(-(rho**2)) / 2, np.r_[of_lasting, of_fading, of_angle]

    def directions(self, point: Floats) -> Floats:
        return self._derivatives(point, self.part.directions(), self.part.directions(), 1.0)

    def _derivatives(self, point: Floats, of_lasting: Floats, of_fading: Floats, of_rho: float) -> Floats:
        _, fading, rho = self.split(point)
        slope = of_rho * self.lag * rho ** np.maximum(self.lag - 1, 0)
        parts = np.kron(np.ones(self.lag.shape), of_lasting), np.kron(rho**self.lag, of_fading)
        return np.concatenate([*parts, np.kron(slope, fading)[None]])


def fit_rao_yu(
    y: ArrayLike,
    covariance: ArrayLike,
    designs: PanelDesigns,
    years: ArrayLike,
    method: LikelihoodMethod = "reml",
    *,
    year_effects: bool = False,
    adjusted: bool = False,
    error_correlation: float = 0.0,
) -> RaoYuFit:
    """The EBLUP from all of an area's years. The arguments are those of `fit_panel`; years are whole numbers.

    Several outcomes share one rho. `year_effects` adds a fixed effect for each year, which a trending series needs
    unless a covariate carries the trend. Sampling errors are AR(1), with `error_correlation` between one year and the
    next. The MSE is g1 + g2 + 2 g3 under both methods.
    """
    restricted = is_restricted(method)
    panel = checked_panel(y, covariance, designs, years, fewest=3)
    m, t, q = panel.y.shape
    lag, step = _lags(panel.years)
    effects = with_year_effects(panel) if year_effects else without_year_effects(panel)
    data = effects.standardised()
    require_overlap(data.observed)
    blocks, structure = year_blocks(data, panel.years, error_correlation), _LastingAndFading(Unstructured(q), lag)
    point, converged = estimate_parameters(blocks, structure, restricted, adjusted)
    if not structure.split(point)[1].any():
        point[-1] = 0  # with no fading effect rho is not identified, yet g3 would depend on where the search left it
    fit, directions = solve(blocks, structure.covariance(point)), structure.directions(point)
    fisher = (restricted_information if restricted else information)(fit, directions)
    prediction = predict(blocks, fit, estimation_error(fit, directions, fisher) / (2 if adjusted else 1))
    year_covariance = np.einsum("isktk->istk", prediction.error_covariance.reshape(m, t, q, t, q))
    lasting, fading, rho = structure.split(point)
    notices = boundary_notices(lasting + fading) + _persistence_notices(fading, rho) + effects.notices()
    return RaoYuFit(
        **effects.fields(data, fit, prediction, year_covariance),
        n_parameters=len(fit.coefficients) + len(point),
        converged=converged,
        notices=notices + (() if converged else (NOT_CONVERGED,)),
        model_covariance=(lasting + fading) * data.squared_unit,
        area_covariance=lasting * data.squared_unit,
        fading_covariance=fading * data.squared_unit,
        autocorrelation=rho if fading.any() else np.nan,
        step=step,
    )


def _lags(years: Floats) -> tuple[Ints, int]:
    if (years != years.round()).any():
        raise InputError(
            "The Rao-Yu model needs whole-number years.", code="bad-years", advice="Number the periods 1, 2, 3."
        )
    lag = np.abs(years[:, None] - years).astype(np.intp)
    step = int(np.gcd.reduce(lag[0]))
    return lag // step, step


def _persistence_notices(fading: Floats, rho: float) -> tuple[Notice, ...]:
    if not fading.any():
        message = "Each area's departure from the regression is estimated to be the same in every year."
        return (Notice("no-fading-effect", message, "info"),)
    if at_limit(rho):
        message = "The correlation between years is at its limit, so the split into lasting and fading parts is unsure."
        return (Notice("autocorrelation-at-limit", message, "info"),)
    return ()
