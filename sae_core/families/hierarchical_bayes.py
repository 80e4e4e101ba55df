"""The area-level model by hierarchical Bayes."""

from functools import partial
from typing import ClassVar

from sae_core.families.base import Family, Fit, Parts, Problem, as_fit
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.scaled import ScaledFamily
from sae_core.models.fay_herriot import basic_errors
from sae_core.models.hierarchical_bayes import fit_hierarchical_bayes


class HierarchicalBayes(ScaledFamily, frozen=True):
    threshold: float | None = None  # in the user's units

    plain_likelihood: ClassVar[bool] = True
    learns_from_full_counts: ClassVar[bool] = True

    @property
    def chance_threshold(self) -> float | None:
        return self.threshold

    def taking(self, parts: Parts) -> tuple[Family, Parts] | None:
        return (FayHerriot(scale=self.scale, back_transform=self.back_transform), parts) if parts else None

    def fit(self, problem: Problem) -> Fit:
        arrays = problem.y, problem.variance, problem.design.matrix
        result = fit_hierarchical_bayes(*arrays)
        errors = partial(basic_errors, *arrays, result.model_variance)
        return as_fit(
            result, lower=result.lower, upper=result.upper, chance_above=result.chance_above, joint_errors=errors
        )
