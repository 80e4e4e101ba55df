"""A solved system's EBLUPs, their MSEs and scores, and draws of their joint errors."""

from typing import Any

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.models.common.optimise import invert_information
from sae_core.models.common.results import FIRST_SPARE, OWN, SHARED, JointErrors, Noise, through_loadings
from sae_core.models.joint.blocks import left_out_log_score
from sae_core.models.mixed.model import NEIGHBOURS, REGION, RHO, MixedModel
from sae_core.models.mixed.system import System

_MOST_SHARED, _SHARED_CELLS = 300, 4_000_000  # columns and cells of `shared_errors`
MOST_EXACT = 1200  # areas times parts, up to which g3 is exact
_SURVEYS = 96  # simulated to estimate g3 beyond that
_AT_ONCE = 100_000  # areas times surveys
_LANCZOS_STEPS = 100
_SURVEY, _REGIONS, _NEIGHBOURS = range(FIRST_SPARE, FIRST_SPARE + 3)  # streams of noise


def likelihood_fields(system: System) -> dict[str, Any]:
    """The fields of a `LikelihoodFit` that follow from the system. The curves are part of the regression."""
    model, data, w, dense = system.model, system.model.data, system.w, system.fitted.dense[:, 0]
    left, first = system.fitted.left[:, 0], model.curve_columns
    root, shrinkage = data.basis @ system.dense_root[first:], system.shrinkage * _true_share(system)
    weight = w * (system.own + system.shrinkage * system.shared_variance(regression=False))
    return {
        "estimate": data.level(model.y - shrinkage * left)[:, 0],
        "regression": data.level(system.columns @ dense)[:, 0],
        "weight": 1 - (1 - weight) * _true_share(system),
        "coefficients": data.origin + data.basis @ dense[first:],
        "coefficient_covariance": root @ root.T,
        "log_likelihood": system.log_likelihood(False) - data.log_unit_sum,
        "restricted_log_likelihood": float(
            system.log_likelihood(True) - data.log_unit_sum + np.linalg.slogdet(data.basis)[1]
        ),
        "n_parameters": len(data.origin) + int(model.free.sum()),
        "log_score": _log_score(system) - np.log(data.unit[0]),
    }


def shared_errors(system: System) -> Floats:
    """Loadings L, [m, k], such that LL' is a low-rank approximation to the covariances between areas' errors.

    The columns cover the errors of the regression and the curves, and of every sparse unknown if those are few.
    Otherwise they cover the regions' effects, if few, and the totals of the neighbours' effects by region or overall.
    """
    model, m = system.model, len(system.w)
    most, regions = min(_MOST_SHARED, _SHARED_CELLS // m), model.spans[REGION]
    if model.size <= most:
        watched = np.eye(model.size)
    else:
        count, codes = regions.stop - regions.start, model.members[REGION] - regions.start
        if count * len(model.members) > most:
            count, codes = 1, np.zeros_like(codes)
        watched = np.zeros((model.size, count * len(model.members)))
        for k, members in enumerate(model.members.values()):
            watched[members, k * count + codes] = 1
    covariances = system.factor.solve(watched)
    sparse = system.z @ covariances @ np.linalg.inv(np.linalg.cholesky(watched.T @ covariances)).T
    size = system.shrinkage * np.sqrt(_true_share(system)) * model.data.unit[0]
    return size[:, None] * np.hstack([system.spread, sparse])


def in_user_units(system: System, mse: Floats) -> Floats:
    return mse * _true_share(system) * system.model.data.unit[0] ** 2


def _true_share(system: System) -> Floats:
    """Each stated sampling variance over the floored one that the fit uses: 1, or as little as 0 for a full count."""
    return system.model.data.covariance[:, 0, 0] / system.model.d


def _log_score(system: System) -> Floats:
    w = system.w
    precision = w * (1 - w * system.shared_variance(False))
    absorbed = w**2 * (system.spread[:, system.model.curve_columns :] ** 2).sum(axis=1)
    return left_out_log_score(w * system.fitted.left[:, 0], precision.clip(0), absorbed)


def left_out_predictions(system: System) -> tuple[Floats, Floats]:
    """The mean and variance of each true value given the other areas alone, in the user's units, or NaN."""
    model, w = system.model, system.w
    precision = w * (1 - w * system.shared_variance())
    precision = np.where(precision > 1e-9 * w, precision, np.nan)
    mean = model.y - w * system.fitted.left[:, 0] / precision
    return model.data.level(mean)[:, 0], (1 / precision - model.d).clip(0) * model.data.unit[0] ** 2


def estimation_error(system: System, rho_limits: tuple[float, float]) -> tuple[Floats, Floats]:
    """The Prasad-Rao term g3, and the covariance of the variance parameters, which is the inverse REML information.

    Both are expectations of squares of linear functions of the direct estimates. For few areas they are summed exactly
    over a root of the covariance. For many, where g3 is a small part of the error, they are averaged over a fixed set
    of simulated surveys. A rho at a limit is taken as known.
    """
    model, noise = system.model, _noise(system)
    count, width = model.free.sum(), max(_AT_ONCE // len(model.y), 16)
    information, products = np.zeros((count, count)), np.zeros((len(model.y), count, count))
    for start in range(0, noise.shape[2], width):
        more, slopes = system.sensitivity(system.solve(_surveys(system, noise[:, :, start : start + width])))
        information += more
        products += slopes.swapaxes(0, 1) @ slopes.transpose(1, 2, 0)
    known = (np.flatnonzero(model.free) == RHO) & (not rho_is_estimated(system, rho_limits))
    information[known] = information[:, known] = 0
    covariance = np.zeros((len(model.free), len(model.free)))
    covariance[np.ix_(model.free, model.free)] = inverse = invert_information(information)
    return np.tensordot(products, inverse), covariance


def rho_is_estimated(system: System, limits: tuple[float, float]) -> bool:
    return bool(system.parameters[NEIGHBOURS] > 0 and limits[0] + 1e-9 < system.parameters[RHO] < limits[1] - 1e-9)


def _noise(system: System) -> Floats:
    """White noise Z, [parts, areas, columns], with ZZ' = I: exactly for few areas, and in expectation for many."""
    model = system.model
    parts, m = 1 + len(model.shared_parts), len(model.y)
    if parts * m <= MOST_EXACT:
        return np.eye(parts * m).reshape(parts, m, -1)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (parts, m, _SURVEYS))
    keys = np.round([model.data.least_squares[:, 0] / model.data.unit, np.log(model.d), model.y], 7)
    return signs[:, np.argsort(np.lexsort(keys))] / np.sqrt(_SURVEYS)  # the noise follows an area's data, not its row


def _surveys(system: System, noise: Floats) -> Floats:
    """Direct estimates about the regression, with the model's covariance if the noise is white."""
    model = system.model
    values = np.sqrt(system.own + model.d)[:, None] * noise[0]
    for part, white in zip(model.shared_parts, noise[1:], strict=True):
        if part == NEIGHBOURS and system.sar:
            effect = system.sar.effects(white)
        elif part == REGION:
            members = model.members[REGION] - model.spans[REGION].start
            sums = np.zeros((members.max() + 1, white.shape[1]))
            np.add.at(sums, members, white)
            effect = sums[members] / np.sqrt(np.bincount(members)[members, None])
        else:
            basis, lengths, _ = np.linalg.svd(system.columns[:, model.curves[part]] / system.roots[part], False)
            effect = basis * lengths @ (basis.T @ white)
        values += system.roots[part] * effect
    return values


def whitened_residual(system: System, variance: Floats, tolerance: float) -> Floats:
    """R^-1/2 z, where z = (y - Xb) / sqrt(variance) has covariance R, by Lanczos's method.

    The symmetric root keeps each value closest to its own area's residual. With no parts it is r / sqrt(A + D). It is
    NaN where there is no direct estimate.
    """
    model = system.model
    sd = model.sampled * np.sqrt(variance)
    residual = model.y - model.design @ system.fitted.dense[model.curve_columns :, 0]
    vector = start = model.sampled * residual / np.sqrt(variance)
    basis, images = np.zeros((2, _LANCZOS_STEPS, len(start)))
    steps, size, whitened = 0, 0.0, np.zeros(len(start))
    while steps < _LANCZOS_STEPS and np.linalg.norm(vector) > 1e-8 * size:
        basis[steps] = vector / np.linalg.norm(vector)
        images[steps] = sd * system.w * system.solve((sd * basis[steps])[:, None], regression=False).left[:, 0]
        vector, size, steps = images[steps], float(np.linalg.norm(images[steps])), steps + 1
        for _ in range(2):  # once is not enough in floating point
            vector = vector - basis[:steps] @ vector @ basis[:steps]
        if steps % 10 == 0:
            before, whitened = whitened, _root_times(basis[:steps], images[:steps], start)
            if np.abs(whitened - before).max() < tolerance:
                break
    return np.where(model.sampled, _root_times(basis[:steps], images[:steps], start), np.nan)


def _root_times(basis: Floats, images: Floats, vector: Floats) -> Floats:
    values, vectors = np.linalg.eigh(basis @ images.T)
    return (vectors * np.sqrt(values.clip(0))) @ (vectors.T @ (basis @ vector)) @ basis


def mixed_errors(model: MixedModel, parameters: Floats) -> JointErrors:
    """Joint draws of the EBLUPs' errors.

    The sparse unknowns have the precision H = prior + Z'wZ, so H⁻¹b is a draw of their error if b has the covariance H.
    Each term of b is made from the areas' own noise, so the order of elimination plays no part.
    """
    from scipy.sparse import csr_array

    system, m = System(model, parameters), len(model.y)
    codes = model.members[REGION] - model.spans[REGION].start
    by_region = csr_array((np.bincount(codes)[codes] ** -0.5, (codes, np.arange(m))))
    deviation = np.sqrt(system.naive_mse())
    own, leaning = np.sqrt(system.shrinkage * system.own) / deviation, system.shrinkage / deviation
    dense, seen = through_loadings(system.spread), system.z.T.multiply(np.sqrt(system.w)).tocsr()

    def errors(noise: Noise) -> Floats:
        pull = seen @ noise(_SURVEY)
        if model.free[REGION]:
            pull[model.spans[REGION]] += by_region @ noise(_REGIONS)
        if model.graph:
            white = noise(_NEIGHBOURS)
            pull[model.spans[NEIGHBOURS]] += white - parameters[RHO] * (model.graph.weights.T @ white)
        shared = system.z @ system.factor.solve(pull) + dense(noise(SHARED))
        return own[:, None] * noise(OWN) + leaning[:, None] * shared

    return errors
