"""Counts whose log or logit rate is regression + curves + region + neighbours + area, by hierarchical Bayes.

Neighbours and area together are BYM2 (Riebler et al. 2016). There is no sampler: expectation propagation gives the
posterior at fixed standard deviations, and quadrature integrates over those.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, softmax

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import InputError, Notice
from sae_core.models.common.results import FIRST_SPARE, OWN, SHARED, JointErrors, Noise, through_loadings
from sae_core.models.counts.field import AREA, FIRST_CURVE, NEIGHBOURS, REGION, Field, Solved, intrinsic_effect
from sae_core.models.counts.field_posterior import (
    Point,
    Propagation,
    Settled,
    find_mode,
    spread_points,
    without_area_effect,
)
from sae_core.models.counts.inputs import Binomial, Link, Poisson, prepare_counts
from sae_core.models.counts.posterior import mixed_left_out, tabulate
from sae_core.models.counts.propagation import Areas, Sites
from sae_core.models.counts.result import CountFit
from sae_core.models.mixed.fit import CURVE_POINTS, Curve
from sae_core.models.mixed.model import Bends, usable_parts

Likelihood = Literal["poisson-log", "poisson-logit", "binomial"]
_MOST_TOTALS = 100  # regions whose shared errors are kept
_NEIGHBOURS, _REGIONS = range(FIRST_SPARE, FIRST_SPARE + 2)  # streams of noise


class Joint(NamedTuple):
    """The joint posterior.

    To draw from it, pick a point by its probability, then η from `solved(point)`, and then each area's θ from its
    likelihood times N(η, the variance of the areas' own effects).
    """

    layout: Field
    probability: Floats
    deviations: Floats  # [points, parts]
    sites: list[Sites]

    def solved(self, point: int) -> Solved:
        deviations = self.deviations[point]
        return Solved(self.layout, deviations, without_area_effect(self.sites[point], deviations[AREA] ** 2))

    def typical(self) -> Solved:
        """The field's posterior at the point nearest to the posterior mean of the deviations."""
        return self.solved(int(((self.deviations - self.probability @ self.deviations) ** 2).sum(axis=1).argmin()))


@dataclass(frozen=True, kw_only=True)
class CountPartsFit(CountFit):
    """Variances and effects are posterior means on the log or logit scale. What belongs to an absent part is None.

    `regression` includes the curves. `model_variance` is the sum of the three variances. `weight` is the share of an
    area's precision that comes from its own count.
    """

    area_variance: float
    region_variance: float | None
    neighbour_variance: float | None
    region_effect: Floats | None  # one for each area
    neighbour_effect: Floats | None
    islands: Mask | None
    curves: tuple[Curve, ...]
    notices: tuple[Notice, ...]
    joint: Joint = field(repr=False)
    link: Link
    spatial_correlation: None = None  # an intrinsic autoregression has none to estimate

    def regression_with(self, effect: Floats) -> Floats:
        """The regression's rate, once `effect` is added to its log or logit."""
        return self.regression * np.exp(effect) if self.link == "log" else expit(logit(self.regression) + effect)


class _Node(NamedTuple):
    """What is kept of the posterior at one point."""

    log_density: float
    deviations: Floats
    areas: Areas
    sites: Sites
    effects: Floats  # [parts, m]; the row AREA holds the whole of η
    dense: Floats  # coefficients and curves
    covariance: Floats
    freedom: Floats


def fit_counts_with_parts(
    events: ArrayLike,
    exposure: ArrayLike,
    design: ArrayLike,
    regions: ArrayLike | None = None,
    pairs: ArrayLike | None = None,
    curves: Sequence[int] = (),
    *,
    likelihood: Likelihood = "poisson-log",
    progress: Callable[[float], None] = lambda _: None,
) -> CountPartsFit:
    """Posterior means, variances and 95% intervals of the rates. The parts are given as to `fit_mixed`.

    β has a flat prior. Each standard deviation is gamma with shape 2 and rate 3; a curve's has shape 1. As in BYM2,
    neighbours and area share one standard deviation, and the neighbours' share of that variance has a uniform prior.
    """
    if likelihood not in ("poisson-log", "poisson-logit", "binomial"):
        raise InputError(f"There is no likelihood {likelihood!r}.", code="unknown-link")
    counts = prepare_counts(events, exposure, design, proportions=likelihood != "poisson-log")
    model = (Binomial if likelihood == "binomial" else Poisson)(
        counts, "log" if likelihood == "poisson-log" else "logit"
    )
    matrix = np.asarray(design, dtype=float)
    parts = usable_parts(matrix, counts.exposure > 0, regions, pairs, curves)
    graph = None if parts.links is None else intrinsic_effect(parts.links)
    centre = counts.starting_coefficients(model.theta(counts.smoothed_rates()))
    layout = Field(
        counts.columns, centre, graph, parts.regions, [each(matrix[:, j]) for j, each in parts.bends.items()]
    )
    probability, nodes = _integrate(Propagation(model, layout), progress)

    joint = Joint(layout, probability, np.array([node.deviations for node in nodes]), [node.sites for node in nodes])
    areas = Areas(*np.array([node.areas for node in nodes]).swapaxes(0, 1))
    variances, effects = probability @ joint.deviations**2, np.tensordot(probability, [n.effects for n in nodes], 1)
    dense, covariance = _mixed_moments(probability, nodes)
    p, posterior = len(centre), tabulate(model, probability, areas)
    upper = posterior.quantile(0.975)
    # A poorly known variance gives a rate with little data a tail so long that it alone would set the mean and error.
    estimate, mse = posterior.moments(ceiling=np.maximum(2 * upper, upper[counts.events > 0].max()))
    mixture = _Mixture(model, layout, dense, covariance, effects, variances, probability @ [n.freedom for n in nodes])
    return CountPartsFit(
        method=f"{likelihood}-normal",
        cases=counts.cases,
        model_variance=float(variances[:FIRST_CURVE].sum()),
        coefficients=counts.basis @ (centre + dense[:p]),
        coefficient_covariance=counts.basis @ covariance[:p, :p] @ counts.basis.T,
        regression=model.rate(effects[AREA] - effects[REGION] - effects[NEIGHBOURS]),
        weight=(probability @ (1 - areas.variance / areas.prior_variance)).clip(0, 1),
        estimate=estimate,
        mse=mse,
        lower=posterior.quantile(0.025),
        upper=upper,
        posterior=posterior,
        left_out=mixed_left_out(model, probability, areas),
        shared=model.rate_slope(estimate)[:, None] * _shared_errors(joint, parts.regions),
        area_variance=float(variances[AREA]),
        region_variance=None if parts.regions is None else float(variances[REGION]),
        neighbour_variance=float(variances[NEIGHBOURS]) if graph else None,
        region_effect=None if parts.regions is None else effects[REGION],
        neighbour_effect=effects[NEIGHBOURS] if graph else None,
        islands=graph.islands if graph else None,
        curves=tuple(
            mixture.curve(FIRST_CURVE + k, j, matrix[:, j], parts.bends[j]) for k, j in enumerate(parts.bends)
        ),
        notices=parts.notices,
        joint=joint,
        link=model.link,
    )


def _integrate(propagation: Propagation, progress: Callable[[float], None]) -> tuple[Floats, list[_Node]]:
    """The quadrature points over the standard deviations, with their posterior probabilities.

    With more areas that posterior is nearer to normal and matters less, so fewer points suffice.
    """
    steps, size, cases = count(1), int(propagation.field.present.sum()), propagation.model.counts.cases

    def density(scores: Floats) -> Point:
        step = next(steps)
        progress(0.7 * step / (step + 4 * size))
        return propagation.at(scores).point

    mode, root = find_mode(density, np.zeros(size), (1 + cases / 20) ** -0.5)
    wanted = min(24 * size, 64) if cases <= 300 else min(10 * size, 32) if cases <= 5000 else 4 * size
    points, log_volumes = spread_points(density, mode, root, wanted)
    nodes = []
    for done, scores in enumerate(points):
        progress(0.7 + 0.25 * done / len(points))
        nodes.append(_node(propagation.at(scores)))
    probability = softmax(log_volumes + [node.log_density for node in nodes])
    kept = probability > 1e-7
    return probability[kept] / probability[kept].sum(), [node for node, keep in zip(nodes, kept, strict=True) if keep]


def _node(settled: Settled) -> _Node:
    solved, layout = settled.solved, settled.solved.field
    effects = np.zeros((len(layout.present), len(solved.mean)))
    for part in np.flatnonzero(layout.present):
        effects[part] = solved.mean if part == AREA else solved.effect(int(part))
    real = layout.dense_prior > 0
    scales, covariance = solved.scales[real], solved.dense_covariance[np.ix_(real, real)]
    dense = scales * solved.dense[real], covariance * np.outer(scales, scales), 1 - covariance.diagonal()
    return _Node(settled.point.log_density, solved.deviations, settled.areas, settled.sites, effects, *dense)


def _mixed_moments(probability: Floats, nodes: list[_Node]) -> tuple[Floats, Floats]:
    each = np.array([node.dense for node in nodes])
    mean = probability @ each
    within = np.tensordot(probability, [node.covariance for node in nodes], 1)
    return mean, within + (probability * (each - mean).T) @ (each - mean)


def _shared_errors(joint: Joint, regions: Ints | None) -> Floats:
    """Loadings of θ on the totals that matter most: along each dense column, and over each of the largest regions."""
    solved = joint.typical()
    totals = joint.layout.columns[:, joint.layout.dense_prior > 0]
    if regions is not None:
        largest = np.argsort(-np.bincount(regions), kind="stable")[:_MOST_TOTALS]
        totals = np.column_stack([totals, regions[:, None] == largest])
    totals = totals / np.linalg.norm(totals, axis=0)
    with_totals = solved.times_covariance(totals)
    values, vectors = np.linalg.eigh(totals.T @ with_totals)
    kept = values > 1e-9 * values[-1]
    leaning = 1 - solved.deviations[AREA] ** 2 * solved.precision
    return leaning[:, None] * with_totals @ (vectors[:, kept] / np.sqrt(values[kept]))


class _Mixture(NamedTuple):
    """Posterior means over all points."""

    model: Poisson
    layout: Field
    dense: Floats
    covariance: Floats
    effects: Floats
    variances: Floats
    freedom: Floats

    def curve(self, part: int, column: int, values: Floats, bends: Bends) -> Curve:
        counts, span, start = self.model.counts, self.layout.curves[part], self.layout.centre
        sampled, at = counts.exposure > 0, np.linspace(values.min(), values.max(), CURVE_POINTS)
        points = np.r_[at, values]
        contrast = np.zeros((len(points), len(self.dense)))
        contrast[:, span] = bends(points)
        contrast[:, : len(start)] = np.outer(points - values[sampled].mean(), counts.basis[column])
        height, on_curve = contrast @ self.dense + contrast[:, : len(start)] @ start, contrast[: len(at)]
        own = self.model.theta(counts.smoothed_rates()) - self.effects[AREA]
        return Curve(
            column,
            variance=float(self.variances[part]),
            freedom=1 + float(self.freedom[span].sum()),
            at=at,
            value=height[: len(at)],
            straight=height[: len(at)] - on_curve[:, span] @ self.dense[span],
            se=np.sqrt(((on_curve @ self.covariance) * on_curve).sum(axis=1)),
            bend=self.effects[part],
            partial=np.where(sampled, height[len(at) :] + own, np.nan),
        )


def count_errors(joint: Joint) -> JointErrors:
    """Joint errors from the normal approximation at typical standard deviations.

    An area takes the error of η in proportion to its shrinkage, which is less the more its own count says.
    """
    from scipy.sparse import csr_array

    solved, members = joint.typical(), joint.layout.members
    a, dense, region = solved.deviations[AREA] ** 2, through_loadings(solved.dense_loadings()), members[REGION]
    leaning = (1 - a * solved.precision)[:, None]
    deviation = np.sqrt(leaning * (a + leaning * solved.variance[:, None]))
    by_region = csr_array((np.bincount(region)[region] ** -0.5, (region, np.arange(len(region)))))

    def errors(noise: Noise) -> Floats:
        white = by_region @ noise(_REGIONS)
        if NEIGHBOURS in members:
            white[members[NEIGHBOURS]] = noise(_NEIGHBOURS)
        shared = solved.sparse_errors(white) + dense(noise(SHARED))
        return (np.sqrt(a * leaning) * noise(OWN) + leaning * shared) / deviation

    return errors
