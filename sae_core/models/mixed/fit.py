"""Fit the Fay-Herriot model with any of its parts: regions, neighbours (SAR) and curves (penalised splines)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import direct_estimates, require_areas
from sae_core.models.common.optimise import NOT_CONVERGED
from sae_core.models.common.results import LikelihoodFit
from sae_core.models.common.sparse import one_thread
from sae_core.models.common.standardise import Standardised, standardise
from sae_core.models.mixed.autoregression import Graph
from sae_core.models.mixed.model import (
    AREA,
    FIRST_CURVE,
    NEIGHBOURS,
    REGION,
    RHO,
    SIZE,
    Bends,
    MixedModel,
    usable_parts,
)
from sae_core.models.mixed.prediction import (
    estimation_error,
    in_user_units,
    left_out_predictions,
    likelihood_fields,
    shared_errors,
    whitened_residual,
)
from sae_core.models.mixed.search import Search, for_intervals
from sae_core.models.mixed.system import System

RHO_LIMITS = (0.5, 0.99)  # near 0 the neighbours' effect could not be told from the area's own
CURVE_POINTS = 101  # at which a curve is given for plotting


@dataclass(frozen=True, eq=False)
class Curve:
    """What one covariate adds to the regression, centred on the areas with a direct estimate."""

    column: int  # of the design
    variance: float  # the variance component of the spline's non-linear part, its "bends"
    freedom: float  # effective degrees of freedom; 1 is a straight line
    at: Floats  # the covariate, from its least value to its greatest
    value: Floats
    straight: Floats  # the value without the bends
    se: Floats  # at the variances of the intervals
    bend: Floats  # what it adds to the straight line, in each area
    partial: Floats  # partial residuals: the direct estimate less the other covariates' and the shared effects


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedFit(LikelihoodFit):
    """`estimate` is `regression`, which includes the curves, plus the region's, the neighbours' and the area's effects.

    What belongs to an absent part is None.
    """

    area_variance: float  # of the area's own effect, where `smallness` is 1
    own_variances: Floats  # the same for each area
    left_out: tuple[Floats, Floats]  # as `left_out_predictions` gives them
    region_variance: float | None
    neighbour_variance: float | None  # of the neighbours' effects across these areas, given the data
    innovation_variance: float | None  # of v in u = rho W u + v
    spatial_correlation: float | None  # rho; None too when the neighbours' variance is 0
    region_effect: Floats | None  # one for each area
    neighbour_effect: Floats | None
    islands: Mask | None
    curves: tuple[Curve, ...]
    conditional_variance: Floats  # g1
    shared: Floats  # as `shared_errors` gives it
    interval_variance: Floats  # g1 + g2 + g3 at the adjusted maximum
    residual: Floats  # standardised and whitened, so independent if the model is right
    model: MixedModel
    interval_parameters: Floats  # `System(model, interval_parameters)` holds the joint distribution of the errors

    @property
    def model_variance(self) -> float:
        """All that the regression leaves unexplained."""
        return self.area_variance + (self.region_variance or 0) + (self.neighbour_variance or 0)


@one_thread()
def fit_mixed(
    y: ArrayLike,
    variance: ArrayLike,
    design: ArrayLike,
    regions: ArrayLike | None = None,
    pairs: ArrayLike | None = None,
    curves: Sequence[int] = (),
    *,
    smallness: Floats | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> MixedFit:
    """Every area's EBLUP, with variance components by REML. The MSE is g1 + g2 + 2 g3 (Prasad and Rao 1990).

    `y` and `variance` are [m], and `design` is [m, p] with its intercept. NaN in `y` means no direct estimate, and a
    variance of 0 a full count. `regions` labels each area. `pairs` is [n, 2], row numbers from 0 of neighbours.
    `curves` are the columns of the design that may bend. A part that the data cannot show is left out, with a notice
    whose code is `no-regions`, `no-neighbours` or `no-curve`.
    """
    y, variance, design = direct_estimates(y, variance, design)
    data = _standardised(y, variance, design)
    sampled = data.observed[:, 0]
    codes, links, bends, notices = usable_parts(design, sampled, regions, pairs, curves)
    graph = None if links is None else Graph(links)
    model = MixedModel(data, codes, graph, [each(design[:, j]) for j, each in bends.items()], smallness=smallness)
    require_areas(int(sampled.sum()), design.shape[1], spare=len(model.variances) + 1)
    system, converged = Search(model, RHO_LIMITS).climb(_start(model), lambda step: progress(0.6 * step / (step + 4)))
    mse = system.naive_mse() + 2 * estimation_error(system, RHO_LIMITS)[0]
    wide = for_intervals(system, RHO_LIMITS, lambda step: progress(0.65 + 0.3 * step / (step + 2)))
    known, estimated = wide.naive_mse(), estimation_error(wide, RHO_LIMITS)[0]
    # With several variances at 0, g3 can be absurdly large, so cap the MSE at D or at the adjusted fit's MSE if larger.
    mse = np.minimum(mse, np.maximum(known + 2 * estimated, np.where(model.sampled, model.d, np.inf)))
    unit, found = data.unit[0], system.parameters
    spread = _neighbour_variance(system) if graph else 0.0
    return MixedFit(
        **likelihood_fields(system),
        mse=in_user_units(system, mse),
        converged=converged,
        notices=(*notices, *(() if converged else (NOT_CONVERGED,))),
        area_variance=(found[AREA] + found[SIZE]) * unit**2,
        own_variances=system.own * unit**2,
        left_out=left_out_predictions(system),
        region_variance=None if codes is None else found[REGION] * unit**2,
        neighbour_variance=spread * unit**2 if graph else None,
        innovation_variance=found[NEIGHBOURS] * unit**2 if graph else None,
        spatial_correlation=found[RHO] if found[NEIGHBOURS] > 0 else None,
        region_effect=None if codes is None else _effect(system, REGION),
        neighbour_effect=_effect(system, NEIGHBOURS) if graph else None,
        islands=graph.islands if graph else None,
        curves=tuple(_curve(system, wide, FIRST_CURVE + k, j, design[:, j], bends[j]) for k, j in enumerate(bends)),
        conditional_variance=in_user_units(system, system.naive_mse(regression=False)),
        shared=shared_errors(system),
        interval_variance=in_user_units(wide, known + estimated),
        residual=whitened_residual(system, system.own + found[REGION] + spread + model.d, 1e-2),
        model=model,
        interval_parameters=wide.parameters,
    )


def _standardised(y: Floats, variance: Floats, design: Floats) -> Standardised:
    with np.errstate(divide="ignore", invalid="ignore"):
        data = standardise(y[:, None], np.where(np.isnan(y), np.nan, variance)[:, None, None], [design])
    if data.unit[0] <= 1e-12 * np.nanmax(np.abs(y)):
        message = "Most areas have no sampling error and lie exactly on the regression, so there is nothing to model."
        raise InputError(message, code="nothing-to-model")
    return data


def _start(model: MixedModel) -> Floats:
    """Starting values: a rough moment estimate of the total variance, most of it given to the areas' own effects."""
    y, d = model.y[model.sampled], model.d[model.sampled]
    total = max(float(np.average(y**2 - d, weights=1 / (1 + d) ** 2)), 0.05)
    start = total * np.array([0.6, 0.1, 0.1, 0, 0.1, *[0.05] * len(model.bends)]) * model.free
    start[RHO] = 0.85
    return start


def _effect(system: System, part: int) -> Floats:
    return system.part(system.fitted, part)[:, 0] * (system.parameters[part] > 0) * system.model.data.unit[0]


def _neighbour_variance(system: System) -> float:
    """The posterior mean of the variance of the neighbours' effects across the sampled areas.

    Unlike their prior variance, it leaves out their common level, which the intercept absorbs, and is not inflated by
    a small disconnected piece of the map.
    """
    model, rows = system.model, np.flatnonzero(system.model.sampled)
    share = np.zeros(model.size)
    share[rows] = 1 / len(rows)
    known = share @ system.factor.inverse_diagonal() - share @ system.factor.solve(share)
    dense = (system.absorbed[rows] @ system.dense_root).var(axis=0).sum()
    return float(system.parameters[NEIGHBOURS] * (system.fitted.sparse[rows, 0].var() + known + dense))


def _curve(system: System, wide: System, part: int, column: int, values: Floats, bends: Bends) -> Curve:
    model, data, span = system.model, system.model.data, system.model.curves[part]
    at, centre, unit = (
        np.linspace(values.min(), values.max(), CURVE_POINTS),
        values[model.sampled].mean(),
        data.unit[0],
    )

    def contrast(solved: System, points: Floats) -> Floats:
        rows = np.zeros((len(points), solved.columns.shape[1]))
        rows[:, span] = bends(points) * solved.roots[part] * unit
        rows[:, model.curve_columns :] = np.outer(points - centre, data.basis[column])
        return rows

    def height(points: Floats) -> Floats:
        return contrast(system, points) @ system.fitted.dense[:, 0] + data.origin[column] * (points - centre)

    return Curve(
        column,
        variance=system.parameters[part] * unit**2,
        freedom=1 + float(system.freedom()[span].sum()),
        at=at,
        value=height(at),
        straight=height(at) - bends(at) @ system.fitted.dense[span, 0] * system.roots[part] * unit,
        se=np.linalg.norm(contrast(wide, at) @ wide.dense_root, axis=1),
        bend=_effect(system, part),
        partial=np.where(model.sampled, height(values) + system.fitted.left[:, 0] * unit, np.nan),
    )
