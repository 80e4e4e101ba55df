"""A model variance that follows the sampling variance."""

from sae_core.common.notices import Notice
from sae_core.families.base import Fit, Problem, as_fit, with_interval
from sae_core.families.scaled import ScaledFamily
from sae_core.models.adjusted_interval import variance_about
from sae_core.models.likelihood import leave_one_out
from sae_core.models.power_variance import fit_power_variance, power_shapes


class PowerVariance(ScaledFamily, frozen=True):
    @property
    def adjusts_intervals(self) -> bool:
        return True

    def fit(self, problem: Problem) -> Fit:
        inputs = problem.y, problem.variance, problem.design.matrix
        result = fit_power_variance(*inputs)
        caution = Notice(
            "alpha-caution",
            "Fay and Herriot advise the A·D^α model only with hundreds of areas in a group and sampling variances "
            "known almost exactly; otherwise α is too uncertain to help, and intervals can be a little narrow.",
            "warning" if problem.design.cases < 200 else "info",
        )
        total = problem.variance + result.area_model_variance
        score = leave_one_out(problem.y, total, problem.design.matrix, 0.0).log_score
        fit = as_fit(result, area_model_variance=result.area_model_variance, log_score=score, notices=(caution,))
        shapes = power_shapes(result, problem.y, problem.variance)
        return with_interval(fit, problem, lambda: variance_about(result.estimate, *inputs, shapes))
