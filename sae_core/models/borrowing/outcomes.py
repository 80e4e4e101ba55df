"""Forming a weighted outcome, and measuring what the other outcomes add."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.arrays import Floats
from sae_core.models.borrowing import checks
from sae_core.models.borrowing.multivariate import MultivariateFit, fit_fixed_covariance, fit_multivariate
from sae_core.notices import InputError


@dataclass(frozen=True, eq=False)
class WeightedOutcome:
    """Each field is NaN where an outcome with a weight is missing."""

    value: Floats
    variance: Floats
    covariance: Floats  # with each of the original outcomes, [..., q]


@dataclass(frozen=True, eq=False)
class Gain:
    """Each outcome modelled alone, beside the joint fit. All are [m, q]."""

    univariate_estimate: Floats
    univariate_mse: Floats
    mse_reduction: Floats  # 1 - joint / univariate; negative where estimating more of A costs more than it brings


def weighted_outcome(y: ArrayLike, covariance: ArrayLike, weights: ArrayLike) -> WeightedOutcome:
    """w'y with variance w'Dw, such as Fay's (1987, section 3) 3/4 of one median and 1/4 of another.

    `y` is [m, q] or [m, t, q]. A fit's `estimate` and `error_covariance` can be combined in the same way.
    """
    values = checks.direct_estimates(y, "the outcomes along the last axis", 2, 3)
    w = checks.shaped(weights, "weights", values.shape[-1:])
    if not np.isfinite(w).all() or not w.any():
        raise InputError("The weights must be numbers, and not all 0. Give one for each outcome.", code="bad-weights")
    used = w != 0
    value = values[..., used] @ w[used]
    cross = checks.covariance_matrices(values, covariance)[..., used] @ w[used]
    cross[np.isnan(value)] = np.nan
    return WeightedOutcome(value, cross[..., used] @ w[used], cross)


def gain_over_univariate(
    fit: MultivariateFit,
    y: ArrayLike,
    covariance: ArrayLike,
    designs: Sequence[ArrayLike],
    method: checks.Method = "reml",
) -> Gain:
    """Refit each outcome of `fit` alone: by `method`, or with its own variance if A was fixed."""
    values, matrices, xs = checks.several_outcomes(y, covariance, designs)
    was_fixed = fit.n_parameters == len(fit.coefficients)

    def alone(k: int) -> MultivariateFit:
        inputs = values[:, [k]], matrices[:, k, [k]], [xs[k]]
        if was_fixed:
            return fit_fixed_covariance(*inputs, fit.model_covariance[k, k])
        return fit_multivariate(*inputs, method)

    fits = [alone(k) for k in range(len(xs))]
    mse = np.hstack([one.mse for one in fits])
    return Gain(np.hstack([one.estimate for one in fits]), mse, 1 - fit.mse / np.where(mse > 0, mse, np.nan))
