"""The panel model: fixed year effects and one model covariance for all years, fitted by REML or ML."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.models.common.inputs import LikelihoodMethod, is_restricted
from sae_core.models.common.optimise import NOT_CONVERGED
from sae_core.models.joint.blocks import into_blocks
from sae_core.models.joint.unstructured import Unstructured, fit_unstructured
from sae_core.models.years.series import PanelDesigns, PanelFit, checked_panel, with_year_effects, year_blocks


@dataclass(frozen=True)
class _NewEachYear(Unstructured):
    """G = I ⊗ A, for a block of all an area's years."""

    t: int

    def covariance(self, point: Floats) -> Floats:
        return np.kron(np.eye(self.t), super().covariance(point)).astype(float)

    def jacobian(self, point: Floats) -> Floats:
        return np.kron(np.eye(self.t), super().jacobian(point)).astype(float)

    def directions(self) -> Floats:
        return np.kron(np.eye(self.t), super().directions()).astype(float)


def fit_panel(
    y: ArrayLike,
    covariance: ArrayLike,
    designs: PanelDesigns,
    years: ArrayLike,
    method: LikelihoodMethod = "reml",
    *,
    adjusted: bool = False,
    error_correlation: float = 0.0,
) -> PanelFit:
    """y[i, t] = X[i, t] beta + b[t] + u[i, t] + e[i, t], with b fixed and u ~ N(0, A) drawn afresh each year.

    One outcome: `y` and `covariance` are [m, t], and `designs` is one array, [m, t, p] or [m, p].
    Several: `y` is [m, t, q], `covariance` is [m, t, q, q] or variances [m, t, q], and `designs` holds q such arrays.
    `years` are increasing and may have gaps. Other years help by pinning down beta and A; to let an area's own
    past move its estimate, use `fit_rao_yu`. `adjusted` gives the fit that sets the width of adjusted intervals.
    Sampling errors are AR(1), with `error_correlation` between one year and the next.
    """
    restricted = is_restricted(method)
    effects = with_year_effects(checked_panel(y, covariance, designs, years, fewest=2))
    m, t, q = effects.panel.y.shape
    data = effects.standardised()
    if error_correlation:
        blocks = year_blocks(data, effects.panel.years, error_correlation)
        fit, prediction, notices = fit_unstructured(blocks, restricted, adjusted, _NewEachYear(q, t))
        year_covariance = np.einsum("isktk->istk", prediction.error_covariance.reshape(m, t, q, t, q))
    else:
        fit, prediction, notices = fit_unstructured(into_blocks(data), restricted, adjusted)
        rows = prediction.error_design.reshape(m, t, q, -1)
        year_covariance = np.einsum("iskp,itkp->istk", rows @ fit.coefficient_covariance, rows)
        year_covariance[:, range(t), range(t)] = np.einsum("ikk->ik", prediction.error_covariance).reshape(m, t, q)
    return PanelFit(
        **effects.fields(data, fit, prediction, year_covariance),
        n_parameters=len(fit.coefficients) + Unstructured(q).size,
        converged=NOT_CONVERGED not in notices,
        notices=notices + effects.notices(),
        model_covariance=fit.model_covariance[:q, :q] * data.squared_unit,
    )
