"""The width of an interval that holds when the model variance is poorly known.

An interval from the MSE collapses whenever the estimate A* falls near 0 by chance. So the width is taken at the Ã that
maximises an adjusted restricted likelihood: the REML likelihood times √A. Ã is never 0, and is close to A* wherever the
data determine A well.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.models.common.inputs import require_areas
from sae_core.models.common.variance_search import Likelihood, maximise
from sae_core.models.common.weighted import Sample, prepare
from sae_core.models.fay_herriot import best_predictor, weighted_average

SPARE_AREAS = 2  # beyond the coefficients; with fewer, the adjusted likelihood has no maximum


@dataclass(frozen=True)
class AdjustedInterval:
    model_variance: float  # Ã
    variance: Floats  # g1 + g2 + g3 at Ã; for an area with no direct estimate, Ã + x'Qx
    estimate: Floats  # the EBLUP at Ã


def adjusted_interval(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> AdjustedInterval:
    """The arguments are those of `fit_fay_herriot`. g1, g2 and g3 are as in Datta and Lahiri (2000)."""
    return interval_of(prepare(y, variance, design, spare=SPARE_AREAS))


def interval_of(sample: Sample) -> AdjustedInterval:
    """`adjusted_interval` for a sample that a fit has already prepared."""
    require_areas(sample.cases, sample.size, SPARE_AREAS)
    a = maximise(Likelihood(sample, restricted=True, adjustment="root"))
    solution = sample.solve(a)
    prediction = sample.predict(solution)
    weight, known = best_predictor(sample, a, solution, prediction)
    precision = sample.to_all_areas(solution.weight, 0.0)
    g3 = (1 - weight) ** 2 * precision * sample.unit * 2 / (solution.weight @ solution.weight)
    estimate = weighted_average(sample.y, prediction.regression, weight)
    return AdjustedInterval(a * sample.unit, known + g3, estimate)


def _adjusted_log_likelihood(sample: Sample, model_variance: float) -> float:
    """The log of the restricted likelihood times √A, in the user's units and up to a constant."""
    working = Likelihood(sample, restricted=True, adjustment="root").at(model_variance / sample.unit)
    return float(working + np.linalg.slogdet(sample.basis)[1] - (sample.freedom - 1) * np.log(sample.unit) / 2)


def variance_about(estimate: Floats, y: Floats, variance: Floats, design: Floats, shapes: Iterable[Floats]) -> Floats:
    """The adjusted interval's variance about another method's `estimate`, whose squared gap from the EBLUP is added.

    A shape gives each area's model variance as a multiple of A. The results for several shapes are averaged, each
    weighted by its adjusted likelihood.
    """
    heights, variances = [], []
    for shape in shapes:
        size = np.sqrt(shape / np.exp(np.log(shape[~np.isnan(y)]).mean()))  # so that the Jacobian is 1
        sample = prepare(y / size, variance / size**2, design / size[:, None], spare=SPARE_AREAS)
        plain = interval_of(sample)
        heights.append(_adjusted_log_likelihood(sample, plain.model_variance))
        variances.append(size**2 * plain.variance + (estimate - size * plain.estimate) ** 2)
    return np.average(variances, axis=0, weights=np.exp(np.array(heights) - max(heights)))
