"""The SAIPE state model: rates, with sampling variances that follow the predicted rates."""

from typing import ClassVar

import numpy as np

from sae_core.common.arrays import divide
from sae_core.families.base import Family, Fit, Observations, Problem, with_adjusted_interval
from sae_core.models.common.weighted import prepare
from sae_core.models.likelihood import leave_one_out
from sae_core.models.saipe import fit_saipe
from sae_core.models.scales import Scale
from sae_core.preparing.areas import Areas


class Saipe(Family, frozen=True):
    cycles: int = 6

    predicts_variances: ClassVar[bool] = True

    @property
    def adjusts_intervals(self) -> bool:
        return True

    def unsuitable(self, areas: Areas) -> str | None:
        if areas.roles.whole is None:
            return "The SAIPE model is for rates. Say that the estimate is a proportion or a percentage."
        return super().unsuitable(areas)

    def observe(self, areas: Areas) -> Observations:
        return Observations(Scale(0.0, areas.roles.whole or 1.0), areas.direct, areas.variance)

    def fit(self, problem: Problem) -> Fit:
        whole, variances = problem.observed.scale.high, problem.areas.variances
        assert variances is not None
        at_pooled_rate = divide(
            np.array(whole**2 * variances.pooled_rate * (1 - variances.pooled_rate)), problem.variance
        )
        sizes = np.where(variances.pooled[problem.design.rows], at_pooled_rate, np.nan)
        fit = fit_saipe(problem.y / whole, problem.variance / whole**2, problem.design.matrix, self.cycles, sizes=sizes)
        notices = [
            *problem.notice(
                "extreme-rate",
                "A direct rate of 0 or 100% has no design effect, so its sampling variance was kept as given.",
                fit.extreme_direct,
                "rate at the edge: variance kept",
            ),
            *problem.notice(
                "prediction-bounded",
                "The regression predicts a rate outside the possible range or very near its edge. The sampling "
                "variance was worked out half way between that edge and the nearest direct rate.",
                fit.bounded | fit.out_of_range,
                "prediction at or past the edge",
                warn=True,
            ),
            *problem.notice(
                "clipped",
                "Estimates outside the possible range were set to its edge.",
                fit.clipped,
                "set to the edge",
                warn=True,
            ),
        ]
        answer = Fit(
            whole * fit.estimate,
            whole**2 * fit.mse,
            whole * fit.regression,
            fit.weight,
            whole**2 * fit.model_variance,
            whole * fit.coefficients,
            whole**2 * fit.coefficient_covariance,
            variance=whole**2 * fit.variance,
            log_score=leave_one_out(
                problem.y, whole**2 * fit.variance, problem.design.matrix, whole**2 * fit.model_variance
            ).log_score,
            notices=tuple(notices),
            detail=fit,
        )
        return with_adjusted_interval(
            answer, problem, prepare(problem.y, whole**2 * fit.variance, problem.design.matrix)
        )
