"""The basic area-level model, by each way of estimating A."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from sae_core.common.notices import Notice
from sae_core.families.base import Fit, Problem, as_fit, with_adjusted_interval
from sae_core.families.mixed import fit_with_parts
from sae_core.families.scaled import ScaledFamily
from sae_core.models.adjusted_interval import variance_about
from sae_core.models.fay_herriot import Method, fit_sample, sample_for

_BY_REML = Notice(
    "fitted-by-reml",
    "With regions, neighbours, curves, a variance by size or totals per head, the variances are estimated by REML, "
    "not the method chosen.",
    "info",
)


class FayHerriot(ScaledFamily, frozen=True):
    method: Method = "reml"

    basic: ClassVar[bool] = True
    plain_likelihood: ClassVar[bool] = True
    learns_from_full_counts: ClassVar[bool] = True
    takes_parts: ClassVar[bool] = True

    @property
    def adjusts_intervals(self) -> bool:
        return True

    @property
    def restricted(self) -> bool:
        return self.method not in ("ml", "li-lahiri-ml", "yoshimori-lahiri-ml")

    def fit(self, problem: Problem) -> Fit:
        if problem.parts:
            fit = fit_with_parts(problem)
            return fit if self.method == "reml" else replace(fit, notices=(*fit.notices, _BY_REML))
        inputs = problem.y, problem.variance, problem.design.matrix
        sample = sample_for(*inputs, self.method)
        fit = with_adjusted_interval(as_fit(fit_sample(sample, self.method)), problem, sample)
        if self.method == "prasad-rao" and fit.interval_variance is not None:  # unweighted, so it can stray far from Ã
            return replace(fit, interval_variance=variance_about(fit.estimate, *inputs, [np.ones(len(problem.y))]))
        return fit
