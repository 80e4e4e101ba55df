"""The Fay-Herriot model with measurement error: covariates that are survey estimates (Ybarra and Lohr 2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import InputError, Notice, counted
from sae_core.models.adjusted_interval import SPARE_AREAS
from sae_core.models.common.inputs import refuse_rows
from sae_core.models.common.optimise import NOT_CONVERGED
from sae_core.models.common.results import ArrayFit
from sae_core.models.common.standardise import standardise
from sae_core.models.common.variance_search import Likelihood, maximise
from sae_core.models.common.weighted import prepare
from sae_core.models.joint.inputs import covariance_matrices, one_outcome

MOST_SINGLE_DELETIONS = 4000
JACKKNIFE_GROUPS = 400
CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False, kw_only=True)
class YbarraLohrFit(ArrayFit):
    """A moment fit, so it has no likelihood. `coefficient_covariance` is the jackknife's.

    `log_score` is that of `LikelihoodFit`, with the coefficients of the jackknife fit that leaves the area out.
    """

    log_score: Floats
    model_variance: float
    covariate_variance: Floats  # beta'C beta: what the covariates' errors add to each area's regression estimate


@dataclass(frozen=True, eq=False)
class _Areas:
    """Standardised data. The methods take many fits at once, one a row."""

    y: Floats
    variance: Floats
    observed: Mask
    design: Floats
    errors: Floats  # C, flattened to [m, p * p]

    def covariate_variance(self, beta: Floats) -> Floats:
        return (beta[:, :, None] * beta[:, None, :]).reshape(len(beta), -1) @ self.errors.T

    def predict(self, beta: Floats, model_variance: Floats) -> tuple[Floats, Floats, Floats]:
        """The estimates, their weights gamma and g1, which is gamma D where there is a direct estimate."""
        regression = beta @ self.design.T
        spread = model_variance[:, None] + self.covariate_variance(beta)
        total = spread + self.variance
        weight = self.observed * spread / total
        g1 = np.where(self.observed, weight * self.variance, spread)
        return regression + weight * (self.y - regression), weight, g1


def fit_ybarra_lohr(y: ArrayLike, variance: ArrayLike, design: ArrayLike, design_variance: ArrayLike) -> YbarraLohrFit:
    """Fit the model, which gives the regression less weight in areas whose covariates are noisy.

    `y` and `variance` are [m]; `design` is [m, p]. `design_variance` is [m, p], with 0 for exact columns, or
    covariances [m, p, p]. The covariates' errors must be independent of those of `y`; if not, make the covariate an
    outcome of `fit_multivariate`. The MSE is by the jackknife of Jiang, Lahiri and Wan (2002).
    """
    values, sampling, (x,) = one_outcome(y, variance, design)
    data = standardise(values, sampling, [x])
    unit = data.unit[0]
    errors = data.basis.T @ _covariate_errors(x, design_variance) @ data.basis / unit**2
    # The correction for C is not invariant to taking a regression out of y, so y keeps its level.
    areas = _Areas(
        np.nan_to_num(values[:, 0]) / unit,
        data.covariance[:, 0, 0],
        data.observed[:, 0],
        data.designs[0],
        errors.reshape(len(x), -1),
    )
    beta, model_variance, converged = _solve(areas, areas.observed[None], areas.observed[None].astype(float))
    estimate, weight, _ = areas.predict(beta, model_variance)
    mse, shifts, notices = _jackknife(areas, beta, model_variance)
    coefficient_covariance = (1 - 1 / len(shifts)) * shifts.T @ shifts
    if model_variance[0] == 0:
        message = "The model variance is estimated as 0: sampling errors account for all of the regression's misses."
        notices.append(Notice("zero-model-variance", message))
    if not converged and NOT_CONVERGED not in notices:
        notices.append(NOT_CONVERGED)
    coefficients = data.basis @ beta[0]
    return YbarraLohrFit(
        estimate=estimate[0] * unit,
        mse=mse * unit**2,
        regression=x @ coefficients,
        weight=weight[0],
        coefficients=coefficients,
        coefficient_covariance=data.basis @ coefficient_covariance @ data.basis.T,
        converged=NOT_CONVERGED not in notices,
        notices=tuple(notices),
        log_score=_log_score(areas, beta, model_variance, shifts, coefficient_covariance) - np.log(unit),
        model_variance=float(model_variance[0] * unit**2),
        covariate_variance=areas.covariate_variance(beta)[0] * unit**2,
    )


def adjusted_variance(fit: YbarraLohrFit, y: Floats, variance: Floats, design: Floats) -> Floats:
    """The variance of an adjusted interval (see `adjusted_interval`), with β'Cβ as a known part of each area's error.

    The regression's own error is the jackknife's, or that of exact covariates if it is larger.
    """
    sampled = ~np.isnan(y)
    sample = prepare(y, variance + fit.covariate_variance, design, spare=SPARE_AREAS)
    a = maximise(Likelihood(sample, restricted=True, adjustment="root"))
    solution = sample.solve(a)
    spread, precision = a * sample.unit + fit.covariate_variance, sample.to_all_areas(solution.weight, 0.0)
    shrinkage = np.where(sampled, variance * precision / sample.unit, 1.0)
    jackknife = (design @ fit.coefficient_covariance * design).sum(axis=1)
    g2 = np.maximum(jackknife, sample.predict(solution).variance)
    g3 = precision * sample.unit * 2 / (solution.weight @ solution.weight)
    gap = np.where(sampled, (1 - shrinkage - fit.weight) * (y - fit.regression), 0.0)
    return shrinkage * spread + shrinkage**2 * (g2 + g3) + gap**2


def _covariate_errors(x: Floats, design_variance: ArrayLike) -> Floats:
    errors = covariance_matrices(x, design_variance)
    variance = np.einsum("ikk->ik", errors)
    message = "A covariate's sampling variance is missing, negative or at odds with a covariance. Use 0 if it is exact."
    refuse_rows(~np.isfinite(errors).all(axis=-1) | (variance < 0), message, "bad-covariate-variance")
    sd = np.sqrt(np.where(variance > 0, variance, 1))
    smallest = np.linalg.eigvalsh(errors / sd[:, :, None] / sd[:, None, :])[:, 0]
    refuse_rows(smallest < -1e-8, message, "bad-covariate-variance")
    return errors


def _solve(areas: _Areas, kept: Mask, weights: Floats) -> tuple[Floats, Floats, bool]:
    """Iterate the corrected normal equations and the moment equation for A, for each row of `kept` areas."""
    x, p = areas.design, areas.design.shape[1]
    moments = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1) - areas.errors
    for iteration in range(500):
        normal = (weights @ moments).reshape(-1, p, p)
        _require_signal(normal)
        beta = np.linalg.solve(normal, (weights @ (x * areas.y[:, None]))[..., None])[..., 0].astype(float)
        noise = areas.variance + areas.covariate_variance(beta)
        excess = np.einsum("ji,ji->j", (areas.y - beta @ x.T) ** 2 - noise, kept)
        model_variance = (excess / (kept.sum(axis=1) - p)).clip(0)
        updated = kept / (model_variance[:, None] + noise)
        if (np.abs(updated - weights) <= 1e-9 * updated).all():
            return beta, model_variance, True
        weights = updated if iteration < 20 else (weights + updated) / 2  # damping breaks a cycle
    return beta, model_variance, False


def _require_signal(normal: Floats) -> None:
    roots = np.linalg.eigvalsh(normal)
    if (roots[:, 0] <= 1e-12 * np.abs(roots[:, -1])).any():
        raise InputError(
            "The covariates vary no more than their sampling errors explain, or do so only through a single area, so "
            "their coefficients cannot be estimated.",
            code="covariate-all-noise",
            advice="Leave out the noisiest covariate, or make it a second outcome.",
        )


def _groups(areas: _Areas) -> Ints:
    """Each observed area's jackknife group, or -1. Areas are dealt out in order of variance, not of row."""
    rows = np.flatnonzero(areas.observed)
    if len(rows) < areas.design.shape[1] + 2:
        raise InputError(
            "There are too few areas for the jackknife.", code="too-few-areas", advice="Use fewer covariates."
        )
    count = len(rows) if len(rows) <= MOST_SINGLE_DELETIONS else JACKKNIFE_GROUPS
    group = np.full(len(areas.y), -1, dtype=np.intp)
    group[rows[np.lexsort((areas.y[rows], areas.variance[rows]))]] = np.arange(len(rows)) % count
    return group


def _jackknife(areas: _Areas, beta: Floats, model_variance: Floats) -> tuple[Floats, Floats, list[Notice]]:
    """The jackknife MSE, the shift in the coefficients when each group is left out, and any notices."""
    estimate, _, g1 = areas.predict(beta, model_variance)
    weights = 1 / (model_variance + areas.variance + areas.covariate_variance(beta))
    group = _groups(areas)
    count = int(group.max()) + 1
    bias, spread, shifts, settled = np.zeros(len(group)), np.zeros(len(group)), [], True
    for batch in np.array_split(np.arange(count), min(count, 1 + count * len(group) // CELLS_AT_ONCE)):
        kept = areas.observed & (group != batch[:, None])
        betas, variances, converged = _solve(areas, kept, weights * kept)
        estimates, _, g1s = areas.predict(betas, variances)
        bias += (g1s - g1).sum(axis=0)
        spread += ((estimates - estimate) ** 2).sum(axis=0)
        shifts.append(betas - beta)
        settled &= converged
    factor = (count - 1) / count
    corrected = g1[0] - factor * bias
    notices = _jackknife_notices(count < areas.observed.sum(), int((corrected < 0).sum()), settled)
    return np.where(corrected < 0, g1[0], corrected) + factor * spread, np.vstack(shifts), notices


def _log_score(areas: _Areas, beta: Floats, model_variance: Floats, shifts: Floats, covariance: Floats) -> Floats:
    x = areas.design
    miss = areas.y - (x * (beta + shifts[_groups(areas)])).sum(axis=1)
    variance = model_variance + areas.variance + areas.covariate_variance(beta)[0] + (x @ covariance * x).sum(axis=1)
    return np.where(areas.observed, -(np.log(2 * np.pi * variance) + miss**2 / variance) / 2, np.nan)


def _jackknife_notices(grouped: bool, negative: int, settled: bool) -> list[Notice]:
    notices = [] if settled else [NOT_CONVERGED]
    if grouped:
        message = f"With this many areas the jackknife leaves out {JACKKNIFE_GROUPS} groups in turn, not single areas."
        notices.append(Notice("grouped-jackknife", message, "info"))
    if negative:
        message = (
            f"The jackknife's bias correction gave a negative variance in {counted(negative)} and was left out there."
        )
        notices.append(Notice("jackknife-uncorrected", message, "info"))
    return notices
