"""Covariates that are survey estimates themselves: the model of Ybarra and Lohr."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sae_core.arrays import Floats
from sae_core.display import WHOLE_PERCENT, Sheet, significant
from sae_core.models import borrowing
from sae_core.notices import InputError, Notice, name_some
from sae_core.study.areas import Areas
from sae_core.study.design import Term
from sae_core.study.families.base import Fit, Problem
from sae_core.study.families.borrowing.base import Borrowing, unrepeated
from sae_core.study.families.borrowing.regressors import regressors_of
from sae_core.study.families.borrowing.settings import Surveyed
from sae_core.study.families.borrowing.sheets import by_area, scale_note
from sae_core.study.families.borrowing.surveys import read_survey
from sae_core.study.families.fay_herriot import as_fit

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

YBARRA_LOHR_2008 = (
    "Ybarra, L. M. R. and Lohr, S. L. (2008). Small area estimation when auxiliary information is measured with "
    "error. Biometrika 95, 919-931."
)
_NONE_NOISY = Notice(
    "no-noisy-covariate",
    "None of this regression's covariates is marked as having sampling error, so all are taken as exact.",
    "info",
)
_INDEPENDENT = Notice(
    "score-may-mislead",
    "A covariate's sampling error is taken as independent of the estimate's. If both come from the same sample, the "
    "predictive score and the margins of error flatter the model: make it a related outcome, with its covariance.",
    "info",
)


@dataclass(frozen=True, eq=False)
class NoisyDetail:
    areas: Areas
    result: borrowing.YbarraLohrFit
    inputs: tuple[Floats, Floats, Floats]  # y, its variances and the design

    @cached_property
    def plain_weight(self) -> Floats:
        """With the covariates taken as exact."""
        return borrowing.fit_ybarra_lohr(*self.inputs, np.zeros_like(self.inputs[2])).weight


class YbarraLohr(Borrowing, frozen=True):
    noisy: tuple[Surveyed, ...] = ()  # each counts in the regressions that have it as a covariate

    title: ClassVar[str] = "Covariates with sampling error"
    references: ClassVar[tuple[str, ...]] = (YBARRA_LOHR_2008,)

    def describe(self) -> str:
        listed = name_some([f"“{each.column}”" for each in self.noisy]) or "no covariate"
        return f"Ybarra-Lohr with sampling error in {listed}, and a jackknife MSE{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        inputs = problem.y, problem.variance, problem.design.matrix
        variances = np.zeros_like(problem.design.matrix)
        notices: list[Notice] = []
        noisy = {each.column: each for each in self.noisy}
        for at, regressor in enumerate(regressors_of(problem)):
            if regressor.term and regressor.term.column in noisy:
                survey = read_survey(problem.areas, noisy[regressor.term.column])
                variances[:, at] = _variance(problem, survey, regressor.term)
                notices += survey.notices
        result = borrowing.fit_ybarra_lohr(*inputs, variances)
        fit = as_fit(
            result,
            area_model_variance=result.model_variance + result.covariate_variance,
            log_score=result.log_score,
            notices=(*notices, *unrepeated(result.notices), _INDEPENDENT if variances.any() else _NONE_NOISY),
        )
        return replace(fit, detail=NoisyDetail(problem.areas, result, inputs))

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [noise_sheet(fit)]


def _variance(problem: Problem, survey: Areas, term: Term) -> Floats:
    """Of the covariate as it enters the regression; in logs by the delta method."""
    rows = problem.design.rows
    variance = survey.variance[rows]
    if (lacking := np.isnan(variance)).any():
        raise InputError(
            f"The uncertainty of “{term.column}” is missing or negative. Correct it, or use 0 where it is exact.",
            code="bad-covariate-variance",
            column=term.column,
            areas=survey.ids[rows[lacking]],
        )
    return variance / survey.direct[rows] ** 2 if term.log else variance


def noise_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: NoisyDetail) -> dict[str, object]:
        return {
            "Error from the covariates": np.sqrt(detail.result.covariate_variance),
            "Survey's weight if exact": detail.plain_weight,
            "Survey's weight": detail.result.weight,
        }

    frame = by_area(fit, columns)
    error, *weights = frame.columns[-3:]
    note = f"“If exact” is the same fit with the covariates' errors ignored. {scale_note(fit)}"
    formats = {error: significant(frame[error], 3), **dict.fromkeys(weights, WHOLE_PERCENT)}
    return Sheet("What the covariates' errors change", frame, formats, note)
