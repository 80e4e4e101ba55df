"""The area-level model by hierarchical Bayes."""

from typing import ClassVar

from sae_core.models.hierarchical_bayes import fit_hierarchical_bayes
from sae_core.study.families.base import Fit, Problem
from sae_core.study.families.fay_herriot import FAY_HERRIOT_1979, as_fit
from sae_core.study.families.scaled import ScaledFamily

KIM_2002 = "Kim, D. H. (2002). Small area estimation. Lecture notes, Kyungpook National University."


class HierarchicalBayes(ScaledFamily, frozen=True):
    threshold: float | None = None  # in the user's units

    title: ClassVar[str] = "Hierarchical Bayes"
    references: ClassVar[tuple[str, ...]] = (FAY_HERRIOT_1979, KIM_2002)
    plain_likelihood: ClassVar[bool] = True
    learns_from_full_counts: ClassVar[bool] = True

    def describe(self) -> str:
        return f"Hierarchical Bayes with flat priors on the coefficients and on A{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        result = fit_hierarchical_bayes(problem.y, problem.variance, problem.design.matrix)
        chance = None
        if self.threshold is not None:
            chance = result.chance_above(problem.on_scale(self.threshold))
        return as_fit(result, lower=result.lower, upper=result.upper, chance_above=chance)
