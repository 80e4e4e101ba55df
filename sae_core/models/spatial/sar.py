"""The Fay-Herriot model with simultaneously autoregressive (SAR) area effects (Pratesi and Salvati 2008).

It is the mixed model with neighbours as its only part: no area has an effect of its own, and rho may be negative. The
estimate is the spatial EBLUP, and its MSE is g1 + g2 + 2 g3 - g4 (Singh, Shukla and Kundu 2005), as in R's sae.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import Notice, counted
from sae_core.models.common.inputs import LikelihoodMethod, is_restricted
from sae_core.models.common.optimise import (
    LARGEST_CORRELATION,
    NOT_CONVERGED,
    at_limit,
    correlation_from,
    invert_information,
    maximise,
)
from sae_core.models.common.results import LikelihoodFit
from sae_core.models.common.sparse import one_thread
from sae_core.models.common.standardise import standardise
from sae_core.models.joint.inputs import one_outcome
from sae_core.models.mixed.autoregression import Graph
from sae_core.models.mixed.model import NEIGHBOURS, RHO, MixedModel
from sae_core.models.mixed.prediction import (
    estimation_error,
    in_user_units,
    likelihood_fields,
    shared_errors,
    whitened_residual,
)
from sae_core.models.mixed.search import for_intervals
from sae_core.models.mixed.system import System
from sae_core.models.spatial.neighbours import adjacency

COLUMNS_AT_ONCE = 96
MOST_CORRECTED = 6000  # areas; the full second-order MSE takes memory for one m x m matrix
_G3_REPLACED = Notice(
    "steadied-mse",
    "With A* near 0, the usual formula gave very precise areas an absurd error. A steadier one is used.",
    "info",
)
_IMPLAUSIBLE = 4  # an MSE this many times the sampling variance: an error twice that of the survey alone
_ESTIMATED = (-0.99, 0.99)  # beyond these, rho is at its limit


@dataclass(frozen=True, eq=False)
class SarErrors:
    mse: Floats
    rho_variance: float
    uncorrected: Mask  # where the second-order corrections were too large to trust
    g3_replaced: bool = False  # whether any area took the mixed model's g3


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


class _Terms:
    """The diagonals and traces that the MSE needs, gathered by sparse solves a few columns at a time.

    The effects have precision C / A and covariance G = A N, with N = C^-1. Write E for the sampling precisions,
    M = (C + A E)^-1 and K = dC/drho. Then V^-1 = EMC and I - GV^-1 = MC, g1 is the diagonal of A M, and G has the
    derivatives N in A and -A NKN in rho. Variables are named for these products: `nkm` holds columns of NKM. Axes of
    length 2 run over (A, rho).
    """

    def __init__(self, system: System, progress: Callable[[float], None]) -> None:
        assert system.sar
        m = len(system.w)
        self.system, self.a = system, system.parameters[NEIGHBOURS]
        self.times_n, self.weights = system.sar.times_covariance, system.sar.graph.weights
        self.c, self.k = system.prior[:m, :m], system.model.prior_slope(system.parameters[RHO])[:m, :m]
        self.g1_slope, self.g3, self.g4 = np.empty((2, m)), np.empty((2, 2, m)), np.zeros((2, 2, m))
        self.traces = np.zeros((2, 2))  # tr(V^-1 Ga V^-1 Gb)
        knem = np.empty((m, m))
        for start in range(0, m, COLUMNS_AT_ONCE):
            at = slice(start, min(start + COLUMNS_AT_ONCE, m))
            knem[at] = self._gather(at).T
            progress(at.stop / m)
        self.traces[1] = self.traces[0, 1], self.a**2 * np.einsum("ij,ji->", knem, knem)

    def times_m(self, columns: Floats) -> Floats:
        """M times these columns. The system has one more unknown, a placeholder for regions, which is padded out."""
        return self.system.factor.solve(np.pad(columns, [(0, 1), (0, 0)]))[:-1]

    def _gather(self, at: slice) -> Floats:
        """Fill in these areas' terms, and return their columns of KNEM."""
        a, e = self.a, self.system.w
        m = self.times_m(np.eye(len(e), at.stop - at.start, -at.start))
        em, cm, km, wm = e[:, None] * m, self.c @ m, self.k @ m, self.weights @ m
        mem, mkm, nkm = self.times_m(em), self.times_m(km), self.times_n(km)
        self.g1_slope[:, at] = _dot(m, cm), -a * _dot(m, km)
        self.g3[0, 0, at] = _dot(mem, cm)
        self.g3[0, 1, at] = self.g3[1, 0, at] = -a * _dot(mem, km)
        self.g3[1, 1, at] = a * a * _dot(nkm, e[:, None] * mkm)
        self.g4[0, 1, at] = self.g4[1, 0, at] = -_dot(m, km) / 2
        self.g4[1, 1, at] = a * (_dot(km, nkm) - _dot(wm, wm))
        self.traces[0] += e[at] @ _dot(m, em), -a * e[at] @ _dot(nkm, em)
        return self.k @ self.times_n(em)

    def restricted_information(self) -> tuple[Floats, Floats]:
        """The REML information, and tr(QX'V^-1 Ga V^-1 X), which drives the bias of ML."""
        e = self.system.w[:, None]
        u = e * self.system.spread
        nu = self.times_n(u)
        moved = np.array([nu, -self.a * self.times_n(self.k @ nu)])
        small = u.T @ moved
        cross = np.einsum("aip,bip->ab", moved, np.array([e * self.times_m(self.c @ part) for part in moved]))
        return (self.traces - 2 * cross + np.einsum("aij,bji->ab", small, small)) / 2, np.einsum("aii->a", small)


def sar_errors(system: System, restricted: bool, progress: Callable[[float], None]) -> SarErrors:
    """Both methods use the REML information, as R's sae does; ML also allows for the bias of its estimates."""
    terms = _Terms(system, progress)
    information, absorbed = terms.restricted_information()
    if at_limit(system.parameters[RHO]):  # the expansion in rho needs room on both sides, so take rho as known
        information[1] = information[:, 1] = 0
    covariance = invert_information(information)
    plain = system.naive_mse() + 2 * np.tensordot(covariance, terms.g3)
    correction = -np.tensordot(covariance, terms.g4)
    if not restricted:
        correction += covariance @ absorbed @ terms.g1_slope / 2
    # These grow without bound as A nears 0, where rho is barely identified and the expansion behind them fails.
    uncorrected = (correction < -plain / 2) | (correction > plain)
    return SarErrors(np.where(uncorrected, plain, plain + correction), covariance[1, 1], uncorrected)


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialFit(LikelihoodFit):
    """Neighbours move an estimate too, so it is not a weighted mean of `regression` and the direct estimate."""

    model_variance: float  # A, of the innovations in u = rho W u + v
    spatial_correlation: float  # rho
    spatial_correlation_se: float  # NaN when A is 0 or rho is at its limit
    islands: Mask
    residual: Floats  # standardised and whitened, so independent if the model is right
    shared: Floats  # as `shared_errors` gives it
    interval_variance: Floats  # g1 + g2 + g3 at the adjusted maximum
    model: MixedModel
    interval_parameters: Floats


@one_thread()
def fit_spatial(
    y: ArrayLike,
    variance: ArrayLike,
    design: ArrayLike,
    pairs: ArrayLike,
    method: LikelihoodMethod = "reml",
    *,
    progress: Callable[[float], None] = lambda _: None,
) -> SpatialFit:
    """Let neighbours share their departures from the regression, with G = A [(I - rho W)'(I - rho W)]^-1.

    `y` and `variance` are [m] and `design` is [m, p]. `pairs` is [n, 2], row numbers from 0, in either or both
    directions; W is their row-standardised adjacency. An island's effect is independent, with variance A. Beyond
    `MOST_CORRECTED` areas the MSE is g1 + g2 + 2 g3, without two corrections that shrink as 1/m.
    """
    restricted = is_restricted(method)
    data = standardise(*one_outcome(y, variance, design))
    graph = Graph(adjacency(pairs, len(data.y)))
    model = MixedModel(data, graph=graph, area_effect=False)
    system, converged = _estimate(model, restricted, lambda step: progress(0.4 * step / (step + 10)))
    errors = _errors(system, restricted, lambda share: progress(0.4 + 0.5 * share))
    wide = for_intervals(system, _ESTIMATED, lambda step: progress(0.9 + 0.1 * step / (step + 2)))
    return SpatialFit(
        **likelihood_fields(system),
        mse=in_user_units(system, errors.mse),
        converged=converged,
        notices=_notices(system, graph.islands, errors.uncorrected)
        + ((_G3_REPLACED,) if errors.g3_replaced else ())
        + (() if converged else (NOT_CONVERGED,)),
        model_variance=float(system.parameters[NEIGHBOURS] * data.unit[0] ** 2),
        spatial_correlation=float(system.parameters[RHO]),
        spatial_correlation_se=float(np.sqrt(errors.rho_variance)) or np.nan,
        islands=graph.islands,
        residual=whitened_residual(system, model.d, 1e-9),
        shared=shared_errors(system),
        interval_variance=in_user_units(wide, wide.naive_mse() + estimation_error(wide, _ESTIMATED)[0]),
        model=model,
        interval_parameters=wide.parameters,
    )


def _estimate(model: MixedModel, restricted: bool, stepped: Callable[[int], None]) -> tuple[System, bool]:
    """Climb from the best point of a coarse grid, as the likelihood can have a maximum for each sign of rho.

    The search is over the root of A and an angle for rho.
    """
    cases, steps = model.sampled.sum(), count()

    def at(root: float, angle: float) -> System:
        stepped(next(steps))
        return System(model, np.array([0, 0, root**2, correlation_from(angle), 0]))

    def objective(point: Floats) -> tuple[float, Floats]:
        system, chain = at(*point), np.array([2 * point[0], LARGEST_CORRELATION * np.cos(point[1])])
        return system.log_likelihood(restricted) / cases, system.gradient(restricted)[[NEIGHBOURS, RHO]] * chain / cases

    grid = product((0.1, 0.4, 1.0), (-0.7, 0.1, 0.7, 1.2))
    start = max(grid, key=lambda point: at(*point).log_likelihood(restricted))
    (root, angle), converged = maximise(objective, [np.array(start)])
    return at(0, 0) if root**2 < 1e-8 * model.d[model.sampled].min() else at(root, angle), converged


def _errors(system: System, restricted: bool, progress: Callable[[float], None]) -> SarErrors:
    if len(system.w) <= MOST_CORRECTED:
        return _with_bounded_g3(system, sar_errors(system, restricted, progress))
    g3, covariance = estimation_error(system, _ESTIMATED)
    return SarErrors(system.naive_mse() + 2 * g3, covariance[RHO, RHO], np.zeros(len(g3), dtype=bool))


def _with_bounded_g3(system: System, errors: SarErrors) -> SarErrors:
    """Where the MSE is implausibly large, use the mixed model's g3, which lets the coefficients vary with A.

    The usual g3 holds them fixed. With A near 0 a very precise area determines them, and that g3 grows as 1/D.
    """
    implausible = system.model.sampled & (errors.mse > _IMPLAUSIBLE * system.model.d)
    if not implausible.any():
        return errors
    bounded = system.naive_mse() + 2 * estimation_error(system, _ESTIMATED)[0]
    return replace(errors, mse=np.where(implausible, np.minimum(bounded, errors.mse), errors.mse), g3_replaced=True)


def _notices(system: System, islands: Mask, uncorrected: Mask) -> tuple[Notice, ...]:
    notices = []
    if islands.any():
        message = f"No neighbour is listed for {counted(int(islands.sum()))}; only the regression helps there."
        notices.append(Notice("islands", message, "info"))
    if system.parameters[NEIGHBOURS] == 0:
        message = (
            "The model variance is estimated as 0, so neighbours play no part and the estimates are the regression's."
        )
        notices.append(Notice("zero-model-variance", message))
    if at_limit(system.parameters[RHO]):
        message = (
            "The spatial correlation is at its limit, and the margins of error take it as known. Either the data say "
            "little about it, or a covariate for a broad regional pattern is missing."
        )
        notices.append(Notice("spatial-correlation-at-limit", message))
    if uncorrected.any():
        message = (
            "The spatial correlation is poorly determined, so the margins of error of "
            f"{counted(int(uncorrected.sum()))} leave out a correction that depends on it. "
            "The model without neighbours may serve as well."
        )
        notices.append(Notice("spatial-mse-uncorrected", message))
    return tuple(notices)
