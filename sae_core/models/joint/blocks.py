"""The linear mixed model with independent blocks, behind the multivariate and panel models.

Block i has y = X beta + u + e, where u has covariance G in every block and e has the known covariance D. The cost is
linear in the blocks. P stands for the inverse of G + D over the observed cells, padded with zeros.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.optimise import invert_information, maximise
from sae_core.models.common.results import LikelihoodFit
from sae_core.models.common.standardise import Standardised


class Structure(Protocol):
    """How G depends on unbounded parameters."""

    def starts(self) -> list[Floats]: ...

    def covariance(self, point: Floats) -> Floats: ...

    def jacobian(self, point: Floats) -> Floats: ...

    def adjustment(self, point: Floats) -> tuple[float, Floats]:
        """Half the log determinant of each covariance that makes up G, summed, and its gradient."""


@dataclass(frozen=True, eq=False)
class Blocks:
    y: Floats  # [blocks, n]
    observed: Mask  # [blocks, n]
    covariance: Floats  # [blocks, n, n]
    design: Floats  # [blocks, n, p]


@dataclass(frozen=True, eq=False)
class Solution:
    """Generalised least squares at one G (Fay 1987, equations 3.2 and 3.4)."""

    model_covariance: Floats  # G
    precision: Floats  # P
    weighted_design: Floats  # PX
    coefficients: Floats
    coefficient_covariance: Floats  # Q
    residual: Floats  # r, 0 where not observed
    weighted_residual: Floats  # Pr
    log_likelihood: float
    restricted_log_likelihood: float

    def absorbed(self) -> Floats:
        """The sum over blocks of PXQX'P: the precision that estimating the coefficients uses up."""
        weighted = self.weighted_design
        return np.tensordot(_times(weighted, self.coefficient_covariance), weighted, axes=([0, 2], [0, 2]))


def _times(stack: Floats, matrix: Floats) -> Floats:
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(stack.shape)


def into_blocks(data: Standardised, rows: int = 1) -> Blocks:
    """Make a block of every `rows` consecutive rows, whose sampling errors are independent."""
    q = data.y.shape[1]
    n = rows * q
    covariance = np.einsum("itkl,ts->itksl", data.covariance.reshape(-1, rows, q, q), np.eye(rows))
    return Blocks(
        data.y.reshape(-1, n),
        data.observed.reshape(-1, n),
        covariance.reshape(-1, n, n),
        data.stacked_design().reshape(len(covariance), n, -1),
    )


def _log_determinant(matrices: Floats) -> float:
    return float(np.linalg.slogdet(matrices)[1].sum())


def solve(blocks: Blocks, model_covariance: Floats) -> Solution:
    both = blocks.observed[:, :, None] & blocks.observed[:, None, :]
    total = blocks.covariance + model_covariance * both
    precision = np.linalg.inv(total) * both
    weighted_design = precision @ blocks.design
    p = blocks.design.shape[-1]
    design, weighted = blocks.design.reshape(-1, p), weighted_design.reshape(-1, p)
    information = design.T @ weighted
    coefficient_covariance = np.linalg.inv(information).astype(float)
    coefficients = coefficient_covariance @ (weighted.T @ blocks.y.ravel())
    residual = (blocks.y - (design @ coefficients).reshape(blocks.y.shape)) * blocks.observed
    weighted_residual = np.einsum("ikl,il->ik", precision, residual)
    log_two_pi = np.log(2 * np.pi)
    deviance = blocks.observed.sum() * log_two_pi + _log_determinant(total) + (residual * weighted_residual).sum()
    return Solution(
        model_covariance,
        precision,
        weighted_design,
        coefficients,
        coefficient_covariance,
        residual,
        weighted_residual,
        log_likelihood=float(-deviance / 2),
        restricted_log_likelihood=float(-(deviance - p * log_two_pi + _log_determinant(information)) / 2),
    )


def estimate_parameters(
    blocks: Blocks, structure: Structure, restricted: bool, adjusted: bool = False
) -> tuple[Floats, bool]:
    """ML or REML estimates of G's parameters, by the score of Harville (1977). Also says whether the search converged.

    The `adjusted` likelihood has no maximum on the boundary, so one start serves.
    """
    count = blocks.observed.sum()

    def objective(point: Floats) -> tuple[float, Floats]:
        fit = solve(blocks, structure.covariance(point))
        slope = fit.weighted_residual.T @ fit.weighted_residual - fit.precision.sum(axis=0)
        if restricted:
            slope += fit.absorbed()
        value = fit.restricted_log_likelihood if restricted else fit.log_likelihood
        extra, extra_slope = structure.adjustment(point) if adjusted else (0.0, np.zeros(len(point)))
        return (value + extra) / count, (np.tensordot(structure.jacobian(point), slope) / 2 + extra_slope) / count

    return maximise(objective, structure.starts()[: 1 if adjusted else None])


@dataclass(frozen=True, eq=False)
class Prediction:
    """In standardised units, by block. With B = I - GP, the errors of two blocks have covariance (BX) Q (BX)'."""

    regression: Floats
    estimate: Floats
    shrinkage: Floats  # GP
    error_design: Floats  # BX
    error_covariance: Floats
    log_score: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockFit(LikelihoodFit):
    """A fit of the block model."""

    shared: Floats  # [rows, q, k]: errors in cells a and b of two blocks have the covariance shared[a] @ shared[b]


def information(fit: Solution, directions: Floats) -> Floats:
    """Fisher information tr(P Ga P Gb) / 2, where `directions` are the derivatives Ga of G."""
    n = len(fit.model_covariance)
    flat = fit.precision.reshape(-1, n * n)
    pairs = (flat.T @ flat).reshape(n, n, n, n)
    return np.einsum("ijkl,ajk,bli->ab", pairs, directions, directions, optimize=True) / 2


def restricted_information(fit: Solution, directions: Floats) -> Floats:
    """The REML information: `information` with P - PXQX'P in place of P (Harville 1977)."""
    whitened = fit.weighted_design @ np.linalg.cholesky(fit.coefficient_covariance)
    n = len(fit.model_covariance)
    hat = (whitened @ whitened.swapaxes(1, 2)).reshape(-1, n * n)
    pairs = (fit.precision.reshape(-1, n * n).T @ hat).reshape(n, n, n, n)
    cross = np.einsum("ijkl,ajk,bli->ab", pairs, directions, directions, optimize=True)
    small = np.array([np.tensordot(whitened, g @ whitened, axes=([0, 1], [0, 1])) for g in directions])
    return information(fit, directions) - cross + np.einsum("aij,bji->ab", small, small) / 2


def estimation_error(fit: Solution, directions: Floats, fisher_information: Floats) -> Floats:
    """The matrix C of each block for which BCB' = 2 g3, the allowance for estimating G (Prasad and Rao 1990)."""
    mixed = np.tensordot(invert_information(fisher_information), directions, axes=1)
    terms = (left @ fit.precision @ right for left, right in zip(directions, mixed, strict=True))
    return 2 * sum(terms, np.zeros_like(fit.precision))


def ml_shortfall(fit: Solution, directions: Floats, fisher_information: Floats) -> Floats:
    """How far ML underestimates G, to first order (Datta and Lahiri 2000), kept positive semi-definite."""
    bias = invert_information(fisher_information) @ np.tensordot(directions, fit.absorbed()) / 2
    roots, vectors = np.linalg.eigh(np.tensordot(bias, directions, axes=1))
    return (vectors * roots.clip(0)) @ vectors.T


def left_out_log_score(weighted_residual: Floats, precision: Floats, absorbed: Floats) -> Floats:
    """Leave-one-out log densities. With c the diagonal of P - PXQX'P, the error is (Pr)/c and its variance 1/c."""
    c = np.where(precision - absorbed > 1e-9 * precision, precision - absorbed, np.nan)
    return (np.log(c / (2 * np.pi)) - weighted_residual**2 / c) / 2


def _score_without_own_error(blocks: Blocks, fit: Solution) -> Floats:
    """Leave-one-out log densities that give no credit for predicting a value's sampling error.

    Value k is predicted from y_j - (D_jk / D_kk) y_k: the other values, cleared of the sampling error that they share
    with it. In the leave-one-out formula, row k of `share` then takes the place of the k-th unit vector.
    """
    share = blocks.covariance / np.einsum("ikk->ik", blocks.covariance)[..., None]
    weighted = share @ fit.weighted_design
    absorbed = (weighted @ fit.coefficient_covariance * weighted).sum(axis=-1)
    precision = (share @ fit.precision * share).sum(axis=-1)
    return left_out_log_score(np.einsum("ikl,il->ik", share, fit.weighted_residual), precision, absorbed)


def predict(blocks: Blocks, fit: Solution, allowance: Floats | float) -> Prediction:
    """The multivariate EBLUP (Fay 1987, equation 3.3), with error covariance g1 + g2 + B allowance B'."""
    g = fit.model_covariance
    shrinkage = g @ fit.precision
    rest = np.eye(len(g)) - shrinkage
    error_design = rest @ blocks.design
    regression = blocks.design @ fit.coefficients
    # g1 = BG, as a sum of two squares so that it stays positive when D is tiny beside G.
    errors = rest @ (g + allowance) @ rest.swapaxes(1, 2) + shrinkage @ blocks.covariance @ shrinkage.swapaxes(1, 2)
    errors += error_design @ fit.coefficient_covariance @ error_design.swapaxes(1, 2)
    return Prediction(
        regression=regression,
        estimate=regression + fit.weighted_residual @ g,
        shrinkage=shrinkage,
        error_design=error_design,
        error_covariance=errors,
        log_score=_score_without_own_error(blocks, fit),
    )


def likelihood_fields(data: Standardised, fit: Solution, prediction: Prediction) -> dict[str, Any]:
    """The fields of a `BlockFit` that follow from the block model, in the user's units, cells as [rows, q]."""
    shape = data.y.shape
    shared = prediction.error_design @ np.linalg.cholesky(fit.coefficient_covariance)
    return {
        "shared": shared.reshape(*shape, -1) * data.unit[:, None],
        "estimate": data.level(prediction.estimate),
        "mse": np.einsum("ikk->ik", prediction.error_covariance).reshape(shape) * data.unit**2,
        "regression": data.level(prediction.regression),
        "weight": np.einsum("ikk->ik", prediction.shrinkage).reshape(shape),
        "log_score": prediction.log_score.reshape(shape) - np.log(data.unit),
        "coefficients": data.origin + data.basis @ fit.coefficients,
        "coefficient_covariance": data.basis @ fit.coefficient_covariance @ data.basis.T,
        "log_likelihood": fit.log_likelihood - data.log_unit_sum,
        "restricted_log_likelihood": float(
            fit.restricted_log_likelihood - data.log_unit_sum + np.linalg.slogdet(data.basis)[1]
        ),
    }
