"""An unstructured model covariance A = LL', which reaches variances of 0 and correlations of ±1 exactly."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError, Notice
from sae_core.models.common.optimise import NOT_CONVERGED
from sae_core.models.common.standardise import outcome_name
from sae_core.models.joint.blocks import (
    Blocks,
    Prediction,
    Solution,
    estimate_parameters,
    estimation_error,
    information,
    ml_shortfall,
    predict,
    solve,
)


@dataclass(frozen=True)
class Unstructured:
    """The parameters are the lower triangle of L."""

    q: int

    @property
    def size(self) -> int:
        return self.q * (self.q + 1) // 2

    def _cells(self) -> Floats:
        return np.eye(self.q**2).reshape(self.q, self.q, self.q, self.q)[np.tril_indices(self.q)]

    def starts(self) -> list[Floats]:
        """A large, a middling and a small A, since the likelihood can have a second maximum at or near 0."""
        apart = np.eye(self.q)
        together = np.linalg.cholesky(0.2 * apart + 0.8)
        return [factor[np.tril_indices(self.q)] for factor in (1.5 * apart, 0.5 * together, 0.03 * apart)]

    def covariance(self, point: Floats) -> Floats:
        factor = np.tensordot(point, self._cells(), axes=1)
        return factor @ factor.T

    def jacobian(self, point: Floats) -> Floats:
        half = self._cells() @ np.tensordot(point, self._cells(), axes=1).T
        return half + half.swapaxes(1, 2)

    def adjustment(self, point: Floats) -> tuple[float, Floats]:
        diagonal = np.equal(*np.tril_indices(self.q))
        roots = np.where(diagonal & (point != 0), point, np.where(diagonal, 1e-12, 1.0))  # a step can land on 0
        return float(np.log(np.abs(roots)).sum()), diagonal / roots

    def directions(self) -> Floats:
        """Derivatives with respect to the entries of A, which unlike those of L do not vanish at the boundary."""
        return np.maximum(self._cells(), self._cells().swapaxes(1, 2))


def require_overlap(observed: Mask) -> None:
    """A covariance can be estimated only from rows that have both outcomes."""
    apart = np.argwhere(~(observed.T @ observed))
    if len(apart):
        raise InputError(
            f"No area has direct estimates of both {outcome_name(apart[0, 0])} and {outcome_name(apart[0, 1])}, so "
            "their covariance cannot be estimated. Model them separately.",
            code="no-overlap",
        )


def boundary_notices(standardised: Floats) -> tuple[Notice, ...]:
    """Say so when an estimated covariance is singular."""
    if np.diag(standardised).max() < 1e-10:
        message = "The model variance is estimated as 0, so the estimates are those of the regression."
        return (Notice("zero-model-variance", message),)
    if np.linalg.eigvalsh(standardised)[0] < 1e-10:
        message = (
            "The outcomes' model errors are estimated to be perfectly related, as with a correlation of ±1. This is "
            "common when sampling errors are large; the estimates remain valid, but the correlation is uncertain."
        )
        return (Notice("singular-model-covariance", message, "info"),)
    return ()


def fit_unstructured(
    blocks: Blocks, restricted: bool, adjusted: bool = False, structure: Unstructured | None = None
) -> tuple[Solution, Prediction, tuple[Notice, ...]]:
    """Estimate A and predict. With one outcome the MSE is the usual one of the Fay-Herriot model.

    If `adjusted`, A maximises the likelihood times √det A, and the error has one g3, as in `adjusted_interval`.
    """
    structure = structure or Unstructured(blocks.y.shape[1])
    require_overlap(blocks.observed.reshape(-1, structure.q))
    point, converged = estimate_parameters(blocks, structure, restricted, adjusted)
    fit = solve(blocks, structure.covariance(point))
    directions = structure.directions()
    fisher = information(fit, directions)
    allowance = estimation_error(fit, directions, fisher) / (2 if adjusted else 1)
    if not restricted:
        allowance += ml_shortfall(fit, directions, fisher)
    notices = boundary_notices(fit.model_covariance) + (() if converged else (NOT_CONVERGED,))
    return fit, predict(blocks, fit, allowance), notices
