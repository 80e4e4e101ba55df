"""A model variance that falls with the area's size: A = a + b / population.

The mean of few people strays further from any regression than that of many. The restricted likelihood is multiplied by
(ab)^¼, so that neither term is ever 0. `fit_mixed` gives the full fit, and `SizedVariance` the quick one that a
working response repeats.
"""

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.weighted import prepare

POWER = 0.25


def smallness(population: Floats, sampled: Mask) -> Floats:
    """The typical sampled area's population over each area's own.

    An unsampled area counts as at least half the smallest sampled one, and one of unknown size as that one's equal.
    """
    known = population[sampled & (population > 0)]
    return np.median(known) / np.where(population > 0, np.fmax(population, known.min() / 2), known.min())


class SizedVariance:
    """Finds a and b by Fisher scoring, one step for each call, while the data that it is given settle too."""

    def __init__(self, small: Floats) -> None:
        self._slopes = np.array([np.ones(len(small)), small])  # of A in a and in b
        self._terms: Floats | None = None
        self.change = np.inf  # the larger relative change of a and b in the last step

    def step(self, y: Floats, variance: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
        """Each area's regression, EBLUP and model variance, at the a and b that the step starts from."""
        sample = prepare(y, variance, design)
        terms = np.full(2, 0.5) if self._terms is None else self._terms / sample.unit
        model_variance = terms @ self._slopes
        solution = sample.solve(model_variance)
        prediction, weight = sample.predict(solution), solution.weight
        expected_squares = solution.residual**2 + prediction.variance / sample.unit
        slopes = self._slopes * terms[:, None]  # in log a and log b
        score = slopes @ (weight**2 * expected_squares - weight) / 2 + POWER
        information = (slopes * weight**2) @ slopes.T / 2 + POWER * np.eye(2)
        move = np.linalg.solve(information, score)
        self.change = float(np.abs(move).max())
        self._terms = terms * np.exp(move / max(self.change, 1)) * sample.unit
        estimate = prediction.regression + model_variance * weight * (y - prediction.regression)
        return prediction.regression, estimate, model_variance * sample.unit
