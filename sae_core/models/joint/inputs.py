"""Checks on the arrays of the methods that take covariances, or several values for each area."""

from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import (
    numbers,
    refuse_infinite_estimates,
    refuse_missing_covariates,
    refuse_rows,
    shaped,
)


def estimates_array(y: ArrayLike, layout: str, *dimensions: int) -> Floats:
    array = numbers(y)
    if array.ndim not in dimensions or array.size == 0:
        raise InputError(
            f"The direct estimates have shape {array.shape}.", code="wrong-shape", advice=f"Give {layout}."
        )
    refuse_infinite_estimates(array)
    return array


def covariance_matrices(y: Floats, covariance: ArrayLike) -> Floats:
    """One matrix for each row of outcomes; variances alone, in the shape of `y`, mean no covariance."""
    q = y.shape[-1]
    given = shaped(covariance, "sampling variances", (*y.shape, q), y.shape)
    return np.where(np.eye(q, dtype=bool), given[..., None], 0.0) if given.shape == y.shape else given


def sampling_covariances(y: Floats, covariance: ArrayLike) -> Floats:
    """Checked matrices, in which the rows and columns of missing outcomes are those of the identity."""
    observed = ~np.isnan(y)
    both = observed[..., :, None] & observed[..., None, :]
    filled = np.where(both, covariance_matrices(y, covariance), np.eye(y.shape[-1]))
    variance = np.einsum("...kk->...k", filled)
    refuse_rows(
        ~np.isfinite(filled).all(axis=-1) | (variance <= 0),
        "A direct estimate has a sampling variance that is missing, zero or negative, or lacks a covariance. "
        "Supply it, or leave the direct estimate blank.",
        "bad-variance",
    )
    sd = np.sqrt(variance)
    correlation = filled / sd[..., :, None] / sd[..., None, :]
    lopsided = np.abs(correlation - correlation.swapaxes(-1, -2)).max(axis=(-1, -2)) > 1e-8
    refuse_rows(
        lopsided | (np.linalg.eigvalsh(correlation)[..., 0] < 1e-10),
        "The sampling covariances are not symmetric, or imply a correlation of 1 or more between outcomes. "
        "Correct them, or take them as zero.",
        "bad-covariance",
    )
    return filled


def design_matrices(designs: Sequence[ArrayLike], shape: tuple[int, ...]) -> list[Floats]:
    """One design for each outcome of a `y` of this shape. In a panel, a design without a year axis fits every year."""
    *rows, q = shape
    if not isinstance(designs, Sized):
        raise InputError("The designs must be a list, with a matrix for each outcome.", code="wrong-shape")
    if len(designs) != q:
        raise InputError(
            f"There are {q} outcomes but {len(designs)} designs.", code="wrong-shape", advice="Give one for each."
        )
    checked = []
    for design in map(numbers, designs):
        p = design.shape[-1] if design.ndim > 1 else 1
        x = shaped(design, "covariates", *dict.fromkeys([(*rows, p), (rows[0], p)]))
        if p == 0:
            raise InputError("A design has no columns.", code="wrong-shape", advice="Give at least an intercept.")
        refuse_missing_covariates(x)
        checked.append(x if x.ndim == len(shape) else np.repeat(x[:, None], rows[1], axis=1))
    return checked


def one_outcome(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> tuple[Floats, Floats, list[Floats]]:
    """Vectors and a design, checked and given an axis for the outcomes."""
    values = estimates_array(y, "one value for each area", 1)[:, None]
    variances = shaped(variance, "sampling variances", (len(values),))[:, None]
    return values, sampling_covariances(values, variances), design_matrices([design], values.shape)


def several_outcomes(
    y: ArrayLike, covariance: ArrayLike, designs: Sequence[ArrayLike]
) -> tuple[Floats, Floats, list[Floats]]:
    values = estimates_array(y, "one row for each area and one column for each outcome", 2)
    return values, sampling_covariances(values, covariance), design_matrices(designs, values.shape)


def model_covariance_matrix(values: ArrayLike, q: int, name: str = "model covariances") -> Floats:
    """A symmetric, positive semi-definite matrix. A correlation that rounding put just past 1 is brought back."""
    matrix = shaped(np.atleast_2d(numbers(values)), name, (q, q))
    if np.isfinite(matrix).all() and (np.diag(matrix) >= 0).all():
        bound = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
        correlation = matrix / np.where(bound > 0, bound, 1)
        roots, vectors = np.linalg.eigh(correlation)
        if np.allclose(correlation, correlation.T) and roots[0] > -1e-3 and not matrix[bound == 0].any():
            return matrix if roots[0] >= 0 else (vectors * roots.clip(0)) @ vectors.T * bound
    raise InputError(
        f"The {name} are impossible.",
        code="bad-model-covariance",
        advice="Give a symmetric table with no negative variance and no correlation beyond ±1.",
    )
