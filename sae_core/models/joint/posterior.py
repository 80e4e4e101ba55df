"""Rao-Blackwellised summaries of the sampler's draws (Gelfand and Smith 1991), and its convergence diagnostics."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import Notice
from sae_core.models.common.results import ArrayFit
from sae_core.models.common.standardise import Standardised
from sae_core.models.joint import gibbs
from sae_core.models.joint.gibbs import Draws, Observed, RandomWalk, Sampling, sample
from sae_core.models.joint.priors import InverseWishart

Progress = Callable[[float], None]
LARGEST_R_HAT = 1.05
SMALLEST_SAMPLE_SIZE = 400
VALUES_AT_ONCE = 500_000
SAMPLING_SHARE = 0.8  # of the progress bar
CELL_FIELDS = (
    "estimate",
    "mse",
    "regression",
    "weight",
    "variance_of_means",
    "mean_of_variances",
    "monte_carlo_error",
    "r_hat",
    "effective_sample_size",
    "log_score",
)


def diagnose(draws: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective sample size of the mean, for draws [chains, n, ...]. A constant passes both."""
    from scipy import fft

    n = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :n], draws[:, -n:]])
    count, means = len(halves) * n, halves.mean(axis=1)
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(halves - means[:, None], length, axis=1)
    autocovariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0), length, axis=0)[:n] / n
    constant = autocovariance[0] == 0
    within = np.where(constant, 1, autocovariance[0] * n / (n - 1))
    pooled = np.where(constant, 1, autocovariance[0] + means.var(axis=0, ddof=1))
    correlation = 1 - (within - autocovariance) / pooled
    # Geyer's (1992) initial monotone sequence.
    pairs = np.minimum.accumulate((correlation[: n - 1 : 2] + correlation[1::2]).clip(0), axis=0)
    return np.sqrt(pooled / within), count / np.maximum(2 * pairs.sum(axis=0) - 1, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class BayesFit(ArrayFit):
    """Posterior means, with `mse` the posterior variance. The arrays below have the shape of `y`.

    The diagnostics are of each estimate's conditional mean, which mixes more slowly than a draw of the value would.
    `converged` asks R-hat below 1.05, of the model variances too, and an effective sample size of 400 throughout.
    `log_score` is that of `LikelihoodFit`, by importance sampling, and allows for estimating the variances.
    """

    variance_of_means: Floats  # V1 of Kim (2002), Table 8: due to not knowing the coefficients and covariances
    mean_of_variances: Floats  # V2: what would remain if they were known; mse = V1 + V2
    monte_carlo_error: Floats  # standard error of the estimate due to simulation, Table 8's SSD
    r_hat: Floats
    effective_sample_size: Floats
    log_score: Floats


def run(
    data: Standardised, prior: InverseWishart, walk: RandomWalk | None, sampling: Sampling, progress: Progress | None
) -> tuple[Draws, dict[str, Any]]:
    """The draws, and the fields of a `BayesFit` with cells as [m, t, q], plus `year_covariance`."""
    report = progress or (lambda _: None)
    cells = Observed(data, len(walk.gaps) if walk else 1)
    draws = sample(cells, prior, walk, sampling, lambda share: report(SAMPLING_SHARE * share))
    q, _, t, m = cells.y.shape
    width = max(VALUES_AT_ONCE // (sampling.chains * sampling.draws * t * q * q), 1)
    parts = []
    for start in range(0, m, width):
        parts.append(_summarise(cells, draws, slice(start, start + width)))
        report(1 - (1 - SAMPLING_SHARE) * max(m - start - width, 0) / m)
    fields = _in_user_units(data, {name: np.concatenate([part[name].T for part in parts]) for name in parts[0]})
    coefficients = data.origin + draws.coefficients.reshape(-1, len(data.origin)) @ data.basis.T
    notices = _convergence_notices(fields, draws)
    return draws, fields | {
        "coefficients": coefficients.mean(axis=0),
        "coefficient_covariance": np.atleast_2d(np.cov(coefficients.T)),
        "converged": not notices,
        "notices": notices,
    }


def _merged(draws: Floats) -> Floats:
    return draws.reshape(-1, *draws.shape[2:])


def _summarise(cells: Observed, draws: Draws, areas: slice) -> dict[str, Floats]:
    """Average the moments of the true values given each draw. Results are [q, t, areas]."""
    model_covariance = gibbs.matrix_first(_merged(draws.model_covariance))[..., None]
    precision = cells.precision(model_covariance, areas)
    regression = cells.regression(_merged(draws.coefficients), _merged(draws.year_effects), areas)
    weighted_residual = gibbs.times(precision, cells.y[..., areas] - regression)
    means = regression + gibbs.times(model_covariance, weighted_residual)
    shrinkage = gibbs.product(model_covariance, precision)
    variances = gibbs.diagonal(model_covariance) - (shrinkage * model_covariance).sum(axis=1)
    q, count, t, width = means.shape
    r_hat, sample_size = diagnose(means.swapaxes(0, 1).reshape(len(draws.coefficients), -1, q, t, width))
    centred = (means - means.mean(axis=1, keepdims=True)).transpose(0, 3, 2, 1).copy()
    return {
        "estimate": means.mean(axis=1),
        "regression": regression.mean(axis=1),
        "weight": gibbs.diagonal(shrinkage).mean(axis=1),
        "mean_of_variances": variances.mean(axis=1).clip(0),
        "r_hat": r_hat,
        "effective_sample_size": sample_size,
        "year_covariance": np.moveaxis(centred @ centred.swapaxes(-1, -2) / count, 1, -1),
        "log_score": _log_score(weighted_residual, precision, cells.covariance[..., areas]),
    }


def _log_score(weighted_residual: Floats, precision: Floats, covariance: Floats) -> Floats:
    """The log conditional predictive ordinate: the harmonic mean over draws of each value's leave-one-out density.

    The density is given the area's other outcomes, cleared of the sampling error that they share with the value.
    """
    share = covariance / gibbs.diagonal(covariance)[:, None]
    weighted_residual = gibbs.times(share, weighted_residual)
    precision = (gibbs.product(share, precision) * share).sum(axis=1)
    precision = np.where(precision > 0, precision, np.nan)
    surprise = (weighted_residual**2 / precision - np.log(precision / (2 * np.pi))) / 2
    most = surprise.max(axis=1, keepdims=True)
    return -most[:, 0] - np.log(np.exp(surprise - most).mean(axis=1))


def _in_user_units(data: Standardised, found: dict[str, Floats]) -> dict[str, Any]:
    shape = found["estimate"].shape
    year_covariance = found["year_covariance"] * data.unit**2
    between, within = np.einsum("ittk->itk", year_covariance).copy(), found["mean_of_variances"] * data.unit**2
    year_covariance[:, range(shape[1]), range(shape[1])] += within
    return found | {
        "estimate": data.level(found["estimate"]).reshape(shape),
        "regression": data.level(found["regression"]).reshape(shape),
        "mse": between + within,
        "variance_of_means": between,
        "mean_of_variances": within,
        "monte_carlo_error": np.sqrt(between / found["effective_sample_size"]),
        "year_covariance": year_covariance,
        "log_score": found["log_score"] - np.log(data.unit),
    }


def _convergence_notices(fields: dict[str, Any], draws: Draws) -> tuple[Notice, ...]:
    of_variances, _ = diagnose(np.log(np.einsum("...kk->...k", draws.model_covariance)))
    r_hat, sample_size = max(fields["r_hat"].max(), of_variances.max()), fields["effective_sample_size"].min()
    if r_hat < LARGEST_R_HAT and sample_size >= SMALLEST_SAMPLE_SIZE:
        return ()
    message = (
        "The simulation has not converged, so another seed could give different estimates. The largest R-hat is "
        f"{r_hat:.2f} (wanted: under {LARGEST_R_HAT}) and the smallest effective sample size is {int(sample_size):,} "
        f"(wanted: {SMALLEST_SAMPLE_SIZE} or more)."
    )
    return (Notice("not-converged", message, advice="Use more draws."),)
