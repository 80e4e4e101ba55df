"""The classical James-Stein estimators, which shrink every area by the same share. They serve as baselines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.models.common.inputs import direct_estimates, require_areas
from sae_core.models.common.weighted import prepare
from sae_core.models.fay_herriot import FayHerriotFit, weighted_average


@dataclass(frozen=True)
class JamesSteinFit(FayHerriotFit):
    """`model_variance` is the one that the shrinkage implies for an area with the mean sampling variance."""

    area_model_variance: Floats


def fit_james_stein(y: ArrayLike, variance: ArrayLike, design: ArrayLike, proportional: bool) -> JamesSteinFit:
    """The positive-part estimator of Fay and Herriot (1979), equation 2.8; with no columns in the design, 2.2.

    It takes every sampling variance to equal their mean or, if `proportional`, is applied to y/√D (equation 2.14).
    Fully counted areas keep their direct estimates and take no part in the fit.
    """
    y, variance, design = direct_estimates(y, variance, design)
    fitted = ~np.isnan(y) & (variance > 0)
    full_count = ~np.isnan(y) & ~fitted
    require_areas(int(fitted.sum()), design.shape[1], spare=3)
    mean_variance = float(variance[fitted].mean())
    assumed = np.where(fitted & proportional, variance, mean_variance)

    sample = prepare(np.where(fitted, y, np.nan), assumed, design)
    solution = sample.solve(0.0)
    inflation = max(float(solution.weight @ solution.residual**2) / (sample.freedom - 2), 1.0)  # (A + D)/D
    solution = sample.solve((inflation - 1) * sample.d)
    prediction = sample.predict(solution)

    shrinkage = np.select([fitted, full_count], [1 / inflation, 0.0], 1.0)
    area_model_variance = (inflation - 1) * assumed
    naive_mse = (1 - shrinkage) ** 2 * np.where(fitted, variance, 0.0)
    naive_mse += shrinkage**2 * (area_model_variance + prediction.variance)
    pull = shrinkage * np.where(fitted, y - prediction.regression, 0.0)
    return JamesSteinFit(
        method="james-stein-proportional" if proportional else "james-stein",
        cases=sample.cases,
        model_variance=(inflation - 1) * mean_variance,
        coefficients=prediction.coefficients,
        coefficient_covariance=prediction.covariance,
        regression=prediction.regression,
        weight=1 - shrinkage,
        estimate=weighted_average(y, prediction.regression, 1 - shrinkage),
        mse=naive_mse + 2 * pull**2 / (sample.freedom - 2),  # the cost of estimating the shrinkage (Morris 1983)
        naive_mse=naive_mse,
        log_likelihood=sample.log_likelihood(solution),
        area_model_variance=area_model_variance,
    )
