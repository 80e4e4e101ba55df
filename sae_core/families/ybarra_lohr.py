"""Covariates that are survey estimates themselves: the model of Ybarra and Lohr."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.families.base import Fit, Problem, StudySoFar, as_fit, unrepeated, with_interval
from sae_core.families.joint.first_settings import first_noisy, inputs_changed, listed
from sae_core.families.joint.outcome_arrays import regressors_of
from sae_core.families.scaled import WholeErrorFamily
from sae_core.models.ybarra_lohr import YbarraLohrFit, adjusted_variance, fit_ybarra_lohr
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed, read_survey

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
class YbarraLohrDetail:
    result: YbarraLohrFit
    inputs: tuple[Floats, Floats, Floats]  # y, its variances and the design

    @cached_property
    def plain_weight(self) -> Floats:
        """With the covariates taken as exact."""
        return fit_ybarra_lohr(*self.inputs, np.zeros_like(self.inputs[2])).weight


class YbarraLohr(WholeErrorFamily, frozen=True):
    noisy: tuple[Surveyed, ...] = ()  # each counts in the regressions that have it as a covariate

    @property
    def adjusts_intervals(self) -> bool:
        return True

    def reguessed(self, old: Self, before: StudySoFar, after: StudySoFar) -> tuple[Self, list[str]]:
        if inputs_changed(before, after):
            was, noisy = (first_noisy(each.areas, each.covariates) for each in (before, after))
            if old.noisy == was and self.noisy != noisy:
                return self.change(noisy=noisy), [f"Covariates taken to have sampling error: {listed(noisy)}."]
        return self, []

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
        result = fit_ybarra_lohr(*inputs, variances)
        fit = as_fit(
            result,
            area_model_variance=result.model_variance + result.covariate_variance,
            log_score=result.log_score,
            notices=(*notices, *unrepeated(result.notices), _INDEPENDENT if variances.any() else _NONE_NOISY),
        )
        fit = with_interval(fit, problem, lambda: adjusted_variance(result, *inputs))
        return replace(fit, detail=YbarraLohrDetail(result, inputs))


def _variance(problem: Problem, survey: Areas, term: Term) -> Floats:
    """Of the covariate as it enters the regression; in logs by the delta method."""
    rows = problem.design.rows
    variance = survey.variance[rows]
    if (lacking := np.isnan(variance)).any():
        raise InputError(
            f"The uncertainty of “{term.column}” is missing or negative.",
            code="bad-covariate-variance",
            column=term.column,
            areas=survey.ids[rows[lacking]],
            advice="Correct it, or use 0 where it is exact.",
        )
    return variance / survey.direct[rows] ** 2 if term.log else variance
