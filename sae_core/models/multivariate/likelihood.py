"""The multivariate Fay-Herriot model (Fay 1987): its EBLUP by REML or ML, or with a fixed model covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common import summaries
from sae_core.common.arrays import Floats
from sae_core.common.notices import Notice
from sae_core.models.common.inputs import LikelihoodMethod, is_restricted
from sae_core.models.common.optimise import NOT_CONVERGED
from sae_core.models.common.standardise import Standardised, standardise
from sae_core.models.joint.blocks import BlockFit, Prediction, Solution, into_blocks, likelihood_fields, predict, solve
from sae_core.models.joint.inputs import model_covariance_matrix, several_outcomes
from sae_core.models.joint.unstructured import Unstructured, fit_unstructured


@dataclass(frozen=True, eq=False, kw_only=True)
class MultivariateFit(BlockFit):
    """`contribution[i, k, l]` is how far outcome l's residual moves outcome k's estimate in area i.

    It is `shrinkage[i, k, l]` times that residual, and sums over l to `estimate - regression`.
    """

    model_covariance: Floats  # A, [q, q]
    error_covariance: Floats  # [m, q, q], with `mse` on its diagonal
    shrinkage: Floats  # A(A + D)^-1, [m, q, q], with `weight` on its diagonal
    contribution: Floats  # [m, q, q]

    def __repr__(self) -> str:
        outcomes = [f"outcome {k}" for k in range(len(self.model_covariance))]
        rows = [
            (name, *(f"{value:.5g}" for value in row))
            for name, row in zip(outcomes, self.model_covariance, strict=True)
        ]
        facts = [("Areas", f"{len(self.estimate):,}"), ("Log-likelihood", f"{self.log_likelihood:.2f}")]
        names = [f"column {at}" for at in range(len(self.coefficients))]
        return summaries.summary(
            "Multivariate Fay-Herriot model",
            summaries.facts(facts),
            summaries.columns(["Model covariance (A)", *outcomes], rows),
            summaries.coefficient_columns(names, self.coefficients, np.diag(self.coefficient_covariance)),
            summaries.notice_lines(self.notices),
        )

    @property
    def model_correlation(self) -> Floats:
        """NaN for an outcome whose model variance is 0."""
        sd = np.sqrt(np.diag(self.model_covariance))
        sd = np.where(sd > 0, sd, np.nan)
        return (self.model_covariance / np.outer(sd, sd)).clip(-1, 1)


def fit_multivariate(
    y: ArrayLike, covariance: ArrayLike, designs: Sequence[ArrayLike], method: LikelihoodMethod = "reml"
) -> MultivariateFit:
    """Estimate q outcomes together, with an unstructured model covariance A (Fay 1987, equations 3.1 to 3.4).

    Parameters
    ----------
    y : array [m, q]
        The direct estimates, with NaN where there is none.
    covariance : array [m, q, q] or [m, q]
        Their sampling covariances; or variances alone, to take the covariances as zero.
    designs : q arrays [m, p]
        Each outcome's covariates, with the intercept.
    method : "reml" or "ml"

    Returns
    -------
    MultivariateFit
        `.model_covariance` [q, q], and `.estimate` and `.mse` [m, q]. The MSE is g1 + g2 + 2 g3, and under ML also
        allows for the bias of A.

    Examples
    --------
    >>> import numpy as np
    >>> from sae_core import fit_multivariate
    >>> y = np.array([[6, 5], [8, 9], [10, 8], [12, 14], [14, 14]])
    >>> fit = fit_multivariate(y, np.ones((5, 2)), [np.ones((5, 1))] * 2)
    >>> fit.model_covariance.round(1).tolist()
    [[9.0, 11.5], [11.5, 14.5]]
    """
    restricted = is_restricted(method)
    data = standardise(*several_outcomes(y, covariance, designs))
    fit, prediction, notices = fit_unstructured(into_blocks(data), restricted)
    return _result(data, fit, prediction, notices, Unstructured(len(data.unit)).size)


def fit_adjusted(y: ArrayLike, covariance: ArrayLike, designs: Sequence[ArrayLike]) -> MultivariateFit:
    """The fit that sets the width of adjusted intervals: see `fit_unstructured`."""
    data = standardise(*several_outcomes(y, covariance, designs))
    return _result(data, *fit_unstructured(into_blocks(data), True, adjusted=True), Unstructured(len(data.unit)).size)


def fit_fixed_covariance(
    y: ArrayLike, covariance: ArrayLike, designs: Sequence[ArrayLike], model_covariance: ArrayLike
) -> MultivariateFit:
    """The same model with A given (Fay 1987, section 4). The MSE, g1 + g2, takes A as exact."""
    data = standardise(*several_outcomes(y, covariance, designs))
    blocks = into_blocks(data)
    fit = solve(blocks, model_covariance_matrix(model_covariance, len(data.unit)) / data.squared_unit)
    return _result(data, fit, predict(blocks, fit, 0.0), (), 0)


def _result(
    data: Standardised, fit: Solution, prediction: Prediction, notices: tuple[Notice, ...], n_estimated: int
) -> MultivariateFit:
    shrinkage = prediction.shrinkage * data.unit[:, None] / data.unit
    return MultivariateFit(
        **likelihood_fields(data, fit, prediction),
        n_parameters=len(fit.coefficients) + n_estimated,
        converged=NOT_CONVERGED not in notices,
        notices=notices,
        model_covariance=fit.model_covariance * data.squared_unit,
        error_covariance=prediction.error_covariance * data.squared_unit,
        shrinkage=shrinkage,
        contribution=shrinkage * (fit.residual * data.unit)[:, None, :],
    )


@dataclass(frozen=True, eq=False)
class Gain:
    """Each outcome modelled alone, beside the joint fit. All are [m, q]."""

    univariate_estimate: Floats
    univariate_mse: Floats
    mse_reduction: Floats  # 1 - joint / univariate; negative where estimating more of A costs more than it brings


def gain_over_univariate(
    fit: MultivariateFit,
    y: ArrayLike,
    covariance: ArrayLike,
    designs: Sequence[ArrayLike],
    method: LikelihoodMethod = "reml",
) -> Gain:
    """Refit each outcome of `fit` alone: by `method`, or with its own variance if A was fixed."""
    values, matrices, xs = several_outcomes(y, covariance, designs)
    was_fixed = fit.n_parameters == len(fit.coefficients)

    def alone(k: int) -> MultivariateFit:
        inputs = values[:, [k]], matrices[:, k, [k]], [xs[k]]
        if was_fixed:
            return fit_fixed_covariance(*inputs, fit.model_covariance[k, k])
        return fit_multivariate(*inputs, method)

    fits = [alone(k) for k in range(len(xs))]
    mse = np.hstack([one.mse for one in fits])
    return Gain(np.hstack([one.estimate for one in fits]), mse, 1 - fit.mse / np.where(mse > 0, mse, np.nan))
