"""The SAIPE state model: rates, with sampling variances that follow the predicted rates."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from sae_core.display import COUNT, Sheet, significant
from sae_core.models.likelihood import leave_one_out
from sae_core.models.saipe import fit_saipe
from sae_core.models.scales import Scale
from sae_core.study.areas import Areas
from sae_core.study.families.base import Family, Fit, Observations, Problem
from sae_core.study.families.fay_herriot import FAY_HERRIOT_1979

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

FAY_TRAIN_1997 = (
    "Fay, R. E. and Train, G. (1997). Methodology of the 1993 state estimates of the Census Bureau's Small Area "
    "Income and Poverty Estimates project."
)


class Saipe(Family, frozen=True):
    cycles: int = 6

    title: ClassVar[str] = "SAIPE poverty rates"
    references: ClassVar[tuple[str, ...]] = (FAY_HERRIOT_1979, FAY_TRAIN_1997)

    def describe(self) -> str:
        return (
            "The SAIPE state model by maximum likelihood, with sampling variances re-derived from the regression "
            f"under a constant design effect over {self.cycles} cycles"
        )

    def unsuitable(self, areas: Areas) -> str | None:
        if areas.roles.whole is None:
            return "The SAIPE model is for rates. Say that the estimate is a proportion or a percentage."
        return super().unsuitable(areas)

    def observe(self, areas: Areas) -> Observations:
        return Observations(Scale(0.0, areas.roles.whole or 1.0), areas.direct, areas.variance)

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [cycles_sheet(fit)]

    def fit(self, problem: Problem) -> Fit:
        whole = problem.observed.scale.high
        fit = fit_saipe(problem.y / whole, problem.variance / whole**2, problem.design.matrix, self.cycles)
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
        return Fit(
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


def cycles_sheet(fit: "SpecificationFit") -> Sheet:
    """How the SAIPE model's iteration settled: A* in each cycle, and the largest change of any estimate."""
    whole, histories = fit.observed.scale.high, {each.group.label: one.detail.history for each, one in fit.fitted}
    variances = pd.DataFrame(
        {f"A*, {label}": [whole**2 * c.model_variance for c in cycles] for label, cycles in histories.items()}
    )
    change = whole * np.max([[cycle.largest_change for cycle in cycles] for cycles in histories.values()], axis=0)
    frame = variances.assign(**{"Largest change in an estimate": change})
    frame.insert(0, "Cycle", np.arange(1, len(frame) + 1))
    settled = change[-1] < 0.01 * np.nanmedian(np.sqrt(fit.gather("mse")))
    note = (
        "The last change is under 1% of the typical error: it has settled."
        if settled
        else "It is still moving: add cycles."
    )
    formats = {
        "Cycle": COUNT,
        **dict.fromkeys(variances, significant(variances.max(axis=None))),
        frame.columns[-1]: significant(change[0], 5),
    }
    return Sheet("Convergence", frame, formats, note)
