"""Priors on the covariance matrices of the hierarchical Bayes models. Coefficients always have a flat prior."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.joint.inputs import model_covariance_matrix


@dataclass(frozen=True, eq=False)
class InverseWishart:
    """Density |A|^-(df + q + 1)/2 exp(-tr(scale A^-1) / 2), with `scale` [q, q] in the data's squared units."""

    scale: Floats
    df: float

    def standardised(self, squared_unit: Floats) -> "InverseWishart":
        q = len(squared_unit)
        scale = model_covariance_matrix(self.scale, q, "prior scales") / squared_unit
        if not q <= self.df < np.inf or np.linalg.eigvalsh(scale)[0] <= 0:
            message = "The prior is unusable."
            raise InputError(
                message,
                code="bad-prior",
                advice=f"Give a positive definite scale, and degrees of freedom of {q} or more.",
            )
        return InverseWishart(scale, self.df)


@dataclass(frozen=True, eq=False)
class TimeSeriesPrior:
    model_covariance: InverseWishart  # each year's Psi, independently
    step_covariance: InverseWishart  # W, of one year's step of the random walk


def flat_prior(q: int) -> InverseWishart:
    return InverseWishart(np.zeros((q, q)), -(q + 1))


def centred_prior(centre: Floats) -> InverseWishart:
    """The fewest whole degrees of freedom that give a mean. Each precision 1/A[k, k] has mean 1/centre[k, k]."""
    return InverseWishart(3 * centre, len(centre) + 2)


def published_prior(q: int) -> TimeSeriesPrior:
    """S = 0.00005 I and k = 7 (Kim 2002, Part II). It does not scale: its meaning changes with the data's units."""
    prior = InverseWishart(0.00005 * np.eye(q), 7)
    return TimeSeriesPrior(prior, prior)


def draw_inverse_wishart(rng: np.random.Generator, scale: Floats, df: Floats | float) -> Floats:
    """Square roots F of draws FF', for a stack of scales [..., q, q], by Bartlett's decomposition."""
    q = scale.shape[-1]
    bartlett = np.tril(rng.standard_normal(scale.shape), -1)
    freedom = np.broadcast_to(np.asarray(df)[..., None] - np.arange(q), scale.shape[:-1])
    bartlett[..., range(q), range(q)] = np.sqrt(rng.chisquare(freedom))
    return np.linalg.cholesky(scale) @ np.linalg.inv(bartlett).swapaxes(-1, -2)
