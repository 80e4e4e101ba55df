"""The fields that the results of this package share, and ways of drawing their errors jointly."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import Notice

# Independent standard normal values, [areas, draws], for each numbered stream. A value belongs to its area, so two fits
# that use the same area draw on the same noise, just as they use the same direct estimate.
Noise: TypeAlias = Callable[[int], Floats]
# Errors in units of their own standard deviations, [areas, draws]. They are linear in the noise.
JointErrors: TypeAlias = Callable[[Noise], Floats]
OWN, SHARED, FIRST_SPARE = range(3)  # streams: each area's own error, the regression's, then any that a model adds


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayFit:
    """The first four fields have the shape of `y`. Coefficients are flat: one outcome's after another's."""

    estimate: Floats
    mse: Floats
    regression: Floats
    weight: Floats  # on that same cell's direct estimate; 0 where there is none
    coefficients: Floats
    coefficient_covariance: Floats
    converged: bool
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodFit(ArrayFit):
    """A fit by ML or REML.

    `log_likelihood` is the ordinary one at the fitted parameters, under REML too. It compares only fits of the same
    values. `log_score` compares any: it is the log density of each direct estimate, predicted without it from all
    other values (the area's other outcomes and years included, less the sampling error that they share with it),
    with the coefficients refitted and the variance parameters kept. It has the shape of `y`, with NaN where there is
    nothing to score. Sum it over the target outcome and year; higher is better. For a model of log y, subtract log y
    first.
    """

    log_likelihood: float
    restricted_log_likelihood: float
    n_parameters: int
    log_score: Floats


def through_loadings(loadings: Floats) -> Callable[[Floats], Floats]:
    """A function that gives white noise the covariance LL'. It uses the symmetric root, so row order plays no part."""
    vectors, lengths, _ = np.linalg.svd(loadings, full_matrices=False)
    stretched = vectors * lengths
    return lambda noise: stretched @ (vectors.T @ noise)


def low_rank_errors(own: Floats, loadings: Floats) -> JointErrors:
    """Errors with the covariance diag(own) + LL'. An area whose variance is 0 or unknown is independent of the rest."""
    own, loadings = np.nan_to_num(own).clip(0), np.nan_to_num(loadings)
    total = own + (loadings**2).sum(axis=1)
    alone = np.sqrt(np.nan_to_num(divide(own, total), nan=1.0))[:, None]
    shared = through_loadings(np.nan_to_num(divide(loadings, np.sqrt(total)[:, None])))
    return lambda noise: alone * noise(OWN) + shared(noise(SHARED))


def covariance_root(covariance: Floats) -> Floats:
    """R with RR' = covariance, whatever the units of its rows."""
    errors = np.sqrt(np.diag(covariance))
    roots, vectors = np.linalg.eigh(np.nan_to_num(divide(covariance, np.outer(errors, errors))))
    return errors[:, None] * vectors * np.sqrt(roots.clip(0))
