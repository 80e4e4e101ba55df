"""The Gibbs sampler (MCMC) of the multivariate and time-series Bayes models, for all chains at once.

y[t, i] = X[t, i] alpha + b[t] + u[t, i] + e[t, i], with u[t, i] ~ N(0, Psi[t]). The year effects b are a random walk
whose steps have covariance W; the one-year model has none. A sweep draws alpha and b together with u integrated out;
then u; then Psi twice, in its centred and non-centred forms (the interweaving of Yu and Meng 2011, which mixes well
whether Psi is large or small beside D); then W.

The data are standardised. Cell arrays are [q, chains, t, m] and their matrices [q, q, chains, t, m], so that each step
of the matrix algebra is one long vector operation. For q of 2 or 3 that is several times faster than calling LAPACK on
each matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.standardise import Standardised
from sae_core.models.joint.priors import InverseWishart, draw_inverse_wishart

CANDIDATES = 16  # fresh draws in each non-centred update of Psi
RIDGE = 0.01  # keeps the proposal for Psi proper in a year with few data


def matrix_first(stack: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(stack, (-2, -1), (0, 1)))


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices * vectors[None]).sum(axis=1)


def product(left: Floats, right: Floats) -> Floats:
    return np.einsum("kj...,jl...->kl...", left, right)


def diagonal(matrices: Floats) -> Floats:
    return np.einsum("kk...->k...", matrices)


def cholesky(matrices: Floats) -> Floats:
    return matrix_first(np.linalg.cholesky(np.moveaxis(matrices, (0, 1), (-2, -1))).astype(float))


def invert(matrices: Floats) -> Floats:
    """Gauss-Jordan elimination without pivoting, for positive definite matrices."""
    work = matrices.copy()
    for k in range(len(work)):
        column = work[:, k].copy()
        work[:, k] = 0
        work[k, k] = 1
        work[k] /= column[k]
        for other in range(len(work)):
            if other != k:
                work[other] -= column[other] * work[k]
    return work


@dataclass(frozen=True)
class Sampling:
    """`draws` and `warmup` are per chain."""

    draws: int = 1500
    warmup: int = 300
    chains: int = 4
    seed: int = 0

    def __post_init__(self) -> None:
        if self.draws < 20 or self.chains < 2 or min(self.warmup, self.seed) < 0:
            message = "Use at least 2 chains of 20 draws, and a warm-up and seed that are not negative."
            raise InputError(message, code="bad-sampling")


@dataclass(frozen=True, eq=False)
class RandomWalk:
    gaps: Floats  # years since the one before; the walk starts from 0 one year before the first
    prior: InverseWishart


@dataclass(frozen=True, eq=False)
class Draws:
    coefficients: Floats  # [chains, draws, p]
    year_effects: Floats  # [chains, draws, q, t]
    model_covariance: Floats  # [chains, draws, t, q, q]
    step_covariance: Floats  # [chains, draws, q, q]


class Observed:
    """The data in the sampler's layout, with a chain axis of length 1."""

    def __init__(self, data: Standardised, t: int) -> None:
        q = data.y.shape[1]
        self.y = data.y.reshape(1, -1, t, q).transpose(3, 0, 2, 1).copy()
        self.observed = data.observed.reshape(1, -1, t, q).transpose(3, 0, 2, 1).astype(float, order="C")
        self.both = self.observed[:, None] * self.observed[None]
        self.covariance = data.covariance.reshape(1, -1, t, q, q).transpose(3, 4, 0, 2, 1).copy()
        self.designs = [x.reshape(-1, t, x.shape[1]).swapaxes(0, 1).copy() for x in data.designs]  # [t, m, p]

    def regression(self, coefficients: Floats, year_effects: Floats, areas: slice = slice(None)) -> Floats:
        parts = np.split(coefficients, np.cumsum([x.shape[-1] for x in self.designs])[:-1], axis=1)
        fitted = [np.tensordot(part, x[:, areas], axes=(1, 2)) for part, x in zip(parts, self.designs, strict=True)]
        return np.array(fitted) + year_effects.swapaxes(0, 1)[..., None]

    def precision(self, model_covariance: Floats, areas: slice = slice(None)) -> Floats:
        """The inverse of Psi + D over the observed outcomes, for Psi as [q, q, chains, t, 1]."""
        both = self.both[..., areas]
        return invert(model_covariance * both + self.covariance[..., areas]) * both


def _draw_normal(rng: np.random.Generator, precision: Floats, shift: Floats, count: int) -> Floats:
    """`count` draws, along the last axis, from each N(precision^-1 shift, precision^-1)."""
    root = np.linalg.inv(np.linalg.cholesky(precision))
    return root.swapaxes(-1, -2) @ (root @ shift[..., None] + rng.standard_normal((*shift.shape, count)))


def _square(root: Floats) -> Floats:
    return root @ root.swapaxes(-1, -2)


def _by_year(vectors: Floats) -> Floats:
    """[q, chains, t, m] as [chains, t, q, m]."""
    return vectors.transpose(1, 2, 0, 3)


class _Chains:
    def __init__(self, cells: Observed, prior: InverseWishart, walk: RandomWalk | None, sampling: Sampling) -> None:
        self.cells, self.prior, self.walk = cells, prior, walk
        self.rng = np.random.default_rng(sampling.seed)
        q, _, t, _ = cells.y.shape
        self.noise_root = cholesky(cells.covariance)
        self.noise_precision = invert(cells.covariance) * cells.both
        self.sampled = cells.observed.max(axis=0)
        # The chains start far apart, from a tenth to three times the size of the residuals.
        spread = np.geomspace(0.1, 3, sampling.chains)[:, None, None] * np.eye(q)
        self.root = np.repeat(spread[:, None], t, axis=1)  # of Psi, [chains, t, q, q]
        self.step_covariance = _square(spread)
        self.coefficients, self.year_effects = np.empty(0), np.zeros((sampling.chains, q, t))

    def sweep(self) -> None:
        precision = self.cells.precision(matrix_first(_square(self.root))[..., None])
        self._draw_coefficients(precision)
        residual = self.cells.y - self.cells.regression(self.coefficients, self.year_effects)
        effects = _by_year(self._draw_effects(precision, residual) * self.sampled)
        self.root = draw_inverse_wishart(
            self.rng, self.prior.scale + _square(effects), self.prior.df + self.sampled.sum(axis=-1)
        )
        self._redraw_root(np.linalg.inv(self.root) @ effects, residual)
        if self.walk:
            steps = np.diff(self.year_effects, prepend=0) / np.sqrt(self.walk.gaps)
            scale, df = self.walk.prior.scale + _square(steps), self.walk.prior.df + len(self.walk.gaps)
            self.step_covariance = _square(draw_inverse_wishart(self.rng, scale, df))

    def _draw_coefficients(self, precision: Floats) -> None:
        designs, (chains, q, t) = self.cells.designs, self.year_effects.shape
        weighted_y = times(precision, self.cells.y)
        weighted = [
            np.concatenate([row[k, ..., None] * x for k, x in enumerate(designs)], axis=-1) for row in precision
        ]
        flat = [x.reshape(-1, x.shape[-1]) for x in designs]
        normal = np.hstack([x.T @ w.reshape(chains, len(x), -1) for x, w in zip(flat, weighted, strict=True)])
        shift = np.hstack([w.reshape(chains, -1) @ x for x, w in zip(flat, weighted_y, strict=True)])
        p = shift.shape[1]
        if self.walk:
            cross = np.hstack([w.sum(axis=2) for w in weighted])
            normal = np.block([[normal, cross.swapaxes(1, 2)], [cross, self._year_precision(precision, self.walk)]])
            shift = np.hstack([shift, *weighted_y.sum(axis=-1)])
        draw = _draw_normal(self.rng, normal, shift, 1)[..., 0]
        self.coefficients = draw[:, :p]
        if self.walk:
            self.year_effects = draw[:, p:].reshape(chains, q, t)

    def _year_precision(self, precision: Floats, walk: RandomWalk) -> Floats:
        chains, q, t = self.year_effects.shape
        steps = np.diff(np.eye(t), prepend=0) / np.sqrt(walk.gaps)
        from_data = np.einsum("klct,ts->cktls", precision.sum(axis=-1), np.eye(t))
        from_walk = np.einsum("ckl,ts->cktls", np.linalg.inv(self.step_covariance), _square(steps))
        return (from_data + from_walk).reshape(chains, q * t, q * t)

    def _draw_effects(self, precision: Floats, residual: Floats) -> Floats:
        """Draw from the prior, then correct by the gap between the data and data simulated from that draw."""
        guess = times(matrix_first(self.root)[..., None], self.rng.standard_normal(residual.shape))
        noise = times(self.noise_root, self.rng.standard_normal(residual.shape))
        model_covariance = matrix_first(_square(self.root))[..., None]
        return guess + times(model_covariance, times(precision, residual - guess - noise))

    def _redraw_root(self, z: Floats, residual: Floats) -> None:
        """The non-centred update of Psi = FF'. With u = Fz and z held fixed, F is a regression coefficient.

        Candidates are drawn from that regression. One of them, or the current F, is chosen by its importance weight.
        """
        chains, t, q, m = z.shape
        squares = (z[:, :, :, None] * z[:, :, None]).reshape(chains, t, q * q, m)
        noise = self.noise_precision.reshape(q * q, t, m).transpose(1, 2, 0)
        normal = (
            (squares @ noise).reshape(chains, t, q, q, q, q).transpose(0, 1, 4, 2, 5, 3).reshape(chains, t, q * q, -1)
        )
        shift = _by_year(times(self.noise_precision, residual)) @ z.swapaxes(-1, -2)
        fresh = _draw_normal(self.rng, normal + RIDGE * np.eye(q * q), shift.reshape(chains, t, -1), CANDIDATES)
        roots = np.concatenate([self.root[:, :, None], fresh.swapaxes(-1, -2).reshape(chains, t, -1, q, q)], axis=2)
        # The density of F is that of Psi = FF' times |F|.
        log_weight = RIDGE / 2 * (roots**2).sum(axis=(-1, -2)) - (self.prior.df + q) * np.linalg.slogdet(roots)[1]
        if self.prior.scale.any():
            log_weight -= ((np.linalg.inv(roots) @ np.linalg.cholesky(self.prior.scale)) ** 2).sum(axis=(-1, -2)) / 2
        chosen = (log_weight + self.rng.gumbel(size=log_weight.shape)).argmax(axis=-1)
        self.root = np.take_along_axis(roots, chosen[..., None, None, None], axis=2)[:, :, 0]


def sample(
    cells: Observed,
    prior: InverseWishart,
    walk: RandomWalk | None,
    sampling: Sampling,
    progress: Callable[[float], None],
) -> Draws:
    chains = _Chains(cells, prior, walk, sampling)
    total, kept = sampling.warmup + sampling.draws, []
    for done in range(total):
        if done % max(total // 50, 1) == 0:
            progress(done / total)
        chains.sweep()
        if done >= sampling.warmup:
            kept.append((chains.coefficients, chains.year_effects, _square(chains.root), chains.step_covariance))
    return Draws(*(np.stack(parameter, axis=1) for parameter in zip(*kept, strict=True)))
