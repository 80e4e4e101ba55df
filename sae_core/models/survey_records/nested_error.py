"""The unit-level nested-error model of Battese, Harter and Fuller (1988): y = x'b + u + e for each record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from sae_core.common.arrays import Floats, Ints
from sae_core.common.notices import InputError, Notice
from sae_core.models.adjusted_interval import SPARE_AREAS
from sae_core.models.common.inputs import collinear
from sae_core.models.survey_records.records import AreaIndex, complete_records, index_areas, population_sizes

_RANK_TOLERANCE = 1e-10  # columns are scaled to length 1
_LARGEST_RATIO = 1e12


@dataclass(frozen=True)
class VarianceComponents:
    """The variances of u and e, and the coefficients with their covariance."""

    area_variance: float
    unit_variance: float
    coefficients: Floats
    covariance: Floats
    restricted_loglik: float


@dataclass(frozen=True)
class _Profile:
    """The likelihood as a function of the ratio var(u) / var(e) alone.

    `means` has the sampled areas' means of [x, y], and `within` the triangular factor of the deviations from them.
    """

    counts: Ints
    means: Floats
    within: Floats

    @property
    def freedom(self) -> int:
        return int(self.counts.sum()) - (self.means.shape[1] - 1)

    def factor(self, ratio: float) -> tuple[Floats, Floats]:
        """The weight of each area's mean, and the triangular factor of the generalised least squares."""
        weights = self.counts / (1 + self.counts * ratio)
        return weights, _triangle(np.vstack([self.within, np.sqrt(weights)[:, None] * self.means]))

    def loglik(self, ratio: float) -> float:
        logs = np.log(np.diag(self.factor(ratio)[1]) ** 2)
        fit = self.freedom * (1 + np.log(2 * np.pi / self.freedom) + logs[-1])
        return float(-(fit + logs[:-1].sum() + np.log1p(self.counts * ratio).sum()) / 2)

    def score(self, ratio: float) -> float:
        weights, factor = self.factor(ratio)
        parts = weights**2 @ (self.means @ np.linalg.inv(factor)) ** 2
        return float(self.freedom * parts[-1] + parts[:-1].sum() - weights.sum()) / 2


def fit_components(y: Floats, design: Floats, index: AreaIndex, adjusted: bool = False) -> VarianceComponents:
    """Maximise the restricted likelihood over both variances; that of the areas may be 0.

    If `adjusted`, the likelihood is multiplied by the root of their ratio, which keeps it from 0.
    """
    columns = np.column_stack([design, y])
    scale = np.linalg.norm(columns, axis=0)
    scale[scale == 0] = 1
    profile = _summarise(columns / scale, index)
    _check_estimable(profile, SPARE_AREAS if adjusted else 1)
    ratio = _best_ratio(profile, 0.5 if adjusted else 0.0)
    factor = profile.factor(ratio)[1] * scale
    inverse = np.linalg.inv(factor[:-1, :-1])
    unit = float(factor[-1, -1] ** 2 / profile.freedom)
    loglik = profile.loglik(ratio) - profile.freedom * np.log(scale[-1]) - np.log(scale[:-1]).sum()
    return VarianceComponents(ratio * unit, unit, inverse @ factor[:-1, -1], unit * inverse @ inverse.T, float(loglik))


def _triangle(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _summarise(columns: Floats, index: AreaIndex) -> _Profile:
    counts = index.counts
    means = np.column_stack([index.sums(column) for column in columns.T]) / np.maximum(counts, 1)[:, None]
    return _Profile(counts[counts > 0], means[counts > 0], _triangle(columns - means[index.codes]))


def _check_estimable(profile: _Profile, spare: int) -> None:
    def rank(matrix: Floats) -> int:
        return int(np.linalg.matrix_rank(matrix, tol=_RANK_TOLERANCE))

    size, varying = profile.means.shape[1] - 1, rank(profile.within[:, :-1])
    if profile.counts.sum() <= len(profile.counts) + varying:
        raise InputError(
            "Too few areas have more than one record to tell variation within areas from variation between them.",
            code="too-few-records",
            advice="Use fewer covariates, or merge areas.",
        )
    if rank(profile.factor(0)[1][:, :-1]) < size:
        raise collinear(code="collinear")
    if len(profile.counts) < size - varying + spare:
        raise InputError(
            "Too few areas are sampled to estimate the variance between them.",
            code="too-few-areas",
            advice="Add areas, or leave out covariates that are constant within areas.",
        )
    if rank(profile.within) == varying:
        raise _no_unit_variance()


def _no_unit_variance() -> InputError:
    return InputError(
        "The outcome does not vary within areas once the covariates are allowed for.",
        code="no-unit-variance",
        advice="Check that it is measured on each record and is not among the covariates.",
    )


def _best_ratio(profile: _Profile, power: float) -> float:
    """Bracket each local maximum of the likelihood times ratio^power on a grid, and keep the highest."""
    from scipy.optimize import brentq

    def score(ratio: float) -> float:
        return profile.score(ratio) + power / max(ratio, 1e-12 * grid[1])

    grid = np.append(0.0, np.geomspace(1e-3 / profile.counts.max(), _LARGEST_RATIO, 100))
    rising = np.array([score(ratio) > 0 for ratio in grid])
    if rising[-1]:
        raise _no_unit_variance()
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:])
    roots = [brentq(score, grid[k], grid[k + 1], xtol=1e-13 * grid[k + 1]) for k in peaks]
    return max([0.0, *roots], key=lambda ratio: profile.loglik(ratio) + xlogy(power, ratio))


@dataclass(frozen=True)
class NestedErrorFit:
    """For each area, the `estimate` of its mean with its `mse`, and the parts that it is made of.

    `regression` is x'b at the population means, and `weight` (gamma) the share of the area's mean residual that
    becomes its `area_effect`. An unsampled area has weight 0 and no `sample_mean`.
    """

    estimate: Floats
    mse: Floats
    regression: Floats
    area_effect: Floats
    weight: Floats
    sample_mean: Floats
    records: Ints
    model: VarianceComponents
    notices: tuple[Notice, ...]

    @property
    def coefficient_se(self) -> Floats:
        return np.sqrt(np.diag(self.model.covariance))


def fit_nested_error(
    y: Floats,
    area: Ints,
    areas: Sequence[str],
    design: Floats,
    population_means: Floats,
    population_size: Floats | None = None,
    *,
    adjusted: bool = False,
) -> NestedErrorFit:
    """The EBLUP of each area's mean by REML, with the MSE of Prasad and Rao (1990). Survey weights play no part.

    Record j lies in `areas[area[j]]`. `design[n, p]` includes its intercept, and `population_means[m, p]` has the
    same columns. With `population_size[m]` and f = n / N the estimate is f ybar + (Xbar - f xbar)'b + (1 - f) u;
    without it, f = 0. `adjusted` gives the fit that sets the width of adjusted intervals, whose MSE has one g3.
    """
    index, y, design = index_areas(area, areas), np.asarray(y, dtype=float), np.asarray(design, dtype=float)
    means = _checked_means(population_means, design, len(areas))
    complete, notices = complete_records(index, y, design)
    index, y, design = index.keep(complete), y[complete], design[complete]
    size = np.full(len(areas), np.inf) if population_size is None else population_sizes(population_size, index)
    model, counts = fit_components(y, design, index, adjusted), index.counts
    y_mean = index.sums(y) / np.maximum(counts, 1)
    x_mean = np.column_stack([index.sums(column) / np.maximum(counts, 1) for column in design.T])
    fraction = counts / size
    means = np.where(fraction[:, None] == 1, x_mean, means)
    weight = counts * model.area_variance / (counts * model.area_variance + model.unit_variance)
    kept = fraction + (1 - fraction) * weight
    residual = y_mean - x_mean @ model.coefficients
    regression = means @ model.coefficients
    lever = means - kept[:, None] * x_mean
    g1, g2 = (1 - weight) * model.area_variance, np.sum(lever @ model.covariance * lever, axis=1)
    g3 = _g3(model, counts, adjusted) * (1 if adjusted else 2)
    return NestedErrorFit(
        estimate=regression + kept * residual,
        mse=(1 - fraction) ** 2 * (g1 + g3) + g2 + (1 - fraction) * model.unit_variance / size,
        regression=regression,
        area_effect=weight * residual,
        weight=weight,
        sample_mean=np.where(counts > 0, y_mean, np.nan),
        records=counts,
        model=model,
        notices=notices + _notices(model, regression, index),
    )


def _checked_means(means: Floats, design: Floats, areas: int) -> Floats:
    means = np.asarray(means, dtype=float)
    if design.ndim != 2 or not design.shape[1] or means.shape != (areas, design.shape[1]):
        raise InputError("Give the population mean of every covariate in every area.", code="lengths-differ")
    return np.where(np.isfinite(means), means, np.nan)


def _g3(model: VarianceComponents, counts: Ints, unsampled_too: bool) -> Floats:
    """Prasad and Rao's g3: the error due to estimating the two variances, from the inverse of their information matrix.

    An unsampled area has none. With `unsampled_too` it gets that of a typical sample whose weight is 0.
    """
    ratio = model.area_variance / model.unit_variance
    n = counts[counts > 0]
    slopes = np.array([n, np.ones(len(n))]) / (1 + n * ratio)
    information = (slopes @ slopes.T + np.diag([0, np.sum(n - 1)])) / 2
    contrast = np.array([1, -ratio])
    ratio_variance = contrast @ np.linalg.solve(information, contrast)
    unsampled = 1 / (ratio + 1 / np.median(n)) if unsampled_too else 0.0
    return model.unit_variance * ratio_variance * np.where(counts > 0, counts / (1 + counts * ratio) ** 3, unsampled)


def _notices(model: VarianceComponents, regression: Floats, index: AreaIndex) -> tuple[Notice, ...]:
    unknown = np.isnan(regression)
    unsampled = (index.counts == 0) & ~unknown
    notices = index.notice(unknown, "no-estimate", "A covariate's population mean is missing, so there is no estimate.")
    notices += index.notice(unsampled, "no-sample", "There are no records, so the estimate is the regression alone.")
    if model.area_variance == 0:
        message = "The variance between areas is estimated as zero, so the estimates rest on the regression."
        notices += (Notice("zero-area-variance", message),)
    return notices
