"""Where a fixed model covariance comes from, and whether the survey agrees with it (Fay 1987, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import shaped
from sae_core.models.common.standardise import orthonormal_basis, outcome_name
from sae_core.models.joint.inputs import design_matrices, estimates_array, model_covariance_matrix
from sae_core.models.joint.unstructured import Unstructured
from sae_core.models.multivariate.likelihood import fit_fixed_covariance, fit_multivariate


@dataclass(frozen=True, eq=False)
class CovarianceComparison:
    """A row of Fay's Table 4. A small `p_value` says that the survey contradicts the fixed covariance."""

    fixed: Floats
    estimated: Floats  # by ML
    statistic: float  # twice the difference in log-likelihood
    degrees_of_freedom: int
    p_value: float


def census_covariance(census: ArrayLike, designs: Sequence[ArrayLike]) -> Floats:
    """Fay's A0 (section 4.1): the mean products of least-squares residuals of census values [m, q].

    The designs are those of the census year. Only areas with every outcome count.
    """
    values = estimates_array(census, "one row for each area and one column for each outcome", 2)
    complete = ~np.isnan(values).any(axis=1)
    residuals = []
    for k, design in enumerate(design_matrices(designs, values.shape)):
        x = design[complete] @ orthonormal_basis(design[complete], f"The census fit of {outcome_name(k)}")
        residuals.append(values[complete, k] - x @ (x.T @ values[complete, k]))
    return np.array(residuals) @ np.array(residuals).T / complete.sum()


def project_covariance(model_covariance: ArrayLike, growth: ArrayLike) -> Floats:
    """Carry A forward by squared growth (section 4.2). `growth` is one ratio, such as 1.16, or one per outcome."""
    q = len(np.atleast_2d(model_covariance))
    ratio = np.broadcast_to(shaped(growth, "growth ratios", (q,), ()), q)
    if not (np.isfinite(ratio) & (ratio > 0)).all():
        raise InputError("Growth must be a positive ratio, such as 1.16 for a rise of 16%.", code="bad-growth")
    return model_covariance_matrix(model_covariance, q) * np.outer(ratio, ratio)


def compare_with_fixed(
    y: ArrayLike, covariance: ArrayLike, designs: Sequence[ArrayLike], model_covariance: ArrayLike
) -> CovarianceComparison:
    """The likelihood-ratio test of Table 4. Near a correlation of ±1 its chi-square reference errs towards passing."""
    from scipy.special import chdtrc

    fixed = fit_fixed_covariance(y, covariance, designs, model_covariance)
    free = fit_multivariate(y, covariance, designs, "ml")
    statistic = max(2 * (free.log_likelihood - fixed.log_likelihood), 0.0)
    freedom = Unstructured(len(free.model_covariance)).size
    return CovarianceComparison(
        fixed.model_covariance, free.model_covariance, statistic, freedom, float(chdtrc(freedom, statistic))
    )
