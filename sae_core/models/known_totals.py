"""Condition the areas' true values on known totals, as a benchmark to external totals requires.

The true values are normal, with the covariance Σ = diag(own) + LL'. A total observes Wθ with the error variance S, so
the values move by K(total - Wθ̂) and their covariance falls by KWΣ, where K = ΣW'(WΣW' + S)⁻¹.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import pinvh

from sae_core.common.arrays import Floats

_AT_ONCE = 4_000_000  # cells of ΣW', so that many areas and many totals need no large matrix


def condition_on_totals(
    own: Floats, shared: sparse.csr_array, weights: sparse.csr_array, gaps: Floats, error_variance: Floats
) -> tuple[Floats, Floats]:
    """Each area's move, and the fall in its variance. `shared` is L, [m, k], and `weights` is W, [totals, m]."""
    through_own, through_shared, inverse = _solved(own, shared, weights, error_variance)
    move, fall, step = np.empty(len(own)), np.empty(len(own)), max(_AT_ONCE // len(gaps), 1)
    for start in range(0, len(own), step):
        rows = slice(start, start + step)
        cross = through_own[rows] + shared[rows] @ through_shared
        gain = cross @ inverse
        move[rows], fall[rows] = gain @ gaps, cross.multiply(gain).sum(axis=1)
    return move, fall


def gain_of_totals(
    own: Floats, shared: sparse.csr_array, weights: sparse.csr_array, error_variance: Floats
) -> Callable[[Floats], Floats]:
    """A function that multiplies the totals' gaps, [totals, draws], by the gain K."""
    through_own, through_shared, inverse = _solved(own, shared, weights, error_variance)

    def moves(gaps: Floats) -> Floats:
        pull = inverse @ gaps
        return through_own @ pull + shared @ (through_shared @ pull)

    return moves


def _solved(
    own: Floats, shared: sparse.csr_array, weights: sparse.csr_array, error_variance: Floats
) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """diag(own) W', L'W' and (WΣW' + S)⁻¹."""
    through_own, through_shared = (sparse.diags_array(own) @ weights.T).tocsr(), (shared.T @ weights.T).tocsr()
    covariance = (weights @ through_own + through_shared.T @ through_shared).toarray() + np.diag(error_variance)
    size = np.sqrt(np.diag(covariance))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    inverse = pinvh(covariance * scale * scale[:, None], rtol=1e-10) * scale * scale[:, None]  # totals may repeat
    return through_own, through_shared, inverse


def level_errors(
    own: Floats,
    shared: sparse.csr_array,
    weights: sparse.csr_array,
    gaps: Floats,
    error_variance: Floats,
    moved: Floats,
) -> sparse.csr_array:
    """Further columns of L, one for each total that is missed by more than two standard errors.

    Such a miss shows a bias common to the survey's areas in that total. The bias is taken to be spread over them as
    the benchmark `moved` them, with just enough variance to bring the miss down to two standard errors.
    """
    through_shared = weights @ shared
    expected = weights.multiply(weights) @ own + through_shared.multiply(through_shared).sum(axis=1) + error_variance
    excess, reach = (gaps**2 - 4 * expected).clip(0) / 4, np.abs(weights @ moved)
    size = np.divide(np.sqrt(excess), np.maximum(reach, np.abs(gaps)), out=np.zeros_like(reach), where=excess > 0)
    return (sparse.diags_array(moved) @ (weights != 0).T @ sparse.diags_array(size)).tocsr()
