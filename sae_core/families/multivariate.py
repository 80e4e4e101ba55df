"""Related outcomes in one year: Fay's multivariate model, by likelihood or by hierarchical Bayes."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.families.base import Fit, Lender, Problem, StudySoFar
from sae_core.families.joint.base import Joint, JointDetail, simulating
from sae_core.families.joint.first_settings import first_typed, guess_census, with_outcomes_reguessed
from sae_core.families.joint.outcome_arrays import OutcomeArrays, chosen
from sae_core.families.joint.settings import CensusCovariance, CensusOutcome, Outcome, Simulation, TypedCovariance
from sae_core.models.common.inputs import LikelihoodMethod
from sae_core.models.common.standardise import outcomes_called
from sae_core.models.joint.priors import InverseWishart, centred_prior
from sae_core.models.multivariate.bayes import fit_multivariate_bayes
from sae_core.models.multivariate.fixed_covariance import (
    CovarianceComparison,
    census_covariance,
    compare_with_fixed,
    project_covariance,
)
from sae_core.models.multivariate.likelihood import (
    Gain,
    MultivariateFit,
    fit_adjusted,
    fit_fixed_covariance,
    fit_multivariate,
    gain_over_univariate,
)
from sae_core.preparing.design import refuse_nonpositive

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class MultivariateDetail(JointDetail[MultivariateFit]):
    method: LikelihoodMethod
    test: CovarianceComparison | None = None  # of a fixed A

    @cached_property
    def gain(self) -> Gain:
        return gain_over_univariate(self.result, *self.cells.one_year, self.method)


class Multivariate(Joint, frozen=True):
    method: LikelihoodMethod = "reml"
    fixed: TypedCovariance | CensusCovariance | None = None
    growth: tuple[float, ...] = ()  # of each outcome since the year of a fixed A; not used on a transformed scale

    borrows_from: ClassVar[Lender | None] = "outcomes"

    @property
    def adjusts_intervals(self) -> bool:
        return self.fixed is None

    @property
    def projected(self) -> bool:
        return self.fixed is not None and self.scale == "none" and any(ratio != 1 for ratio in self.growth)

    def with_outcomes(self, outcomes: tuple[Outcome, ...]) -> Self:
        """A fixed A keeps its entries for the outcomes that stay. Those of a new outcome are for the user to fill."""
        place = {each.column: k for k, each in enumerate(self.outcomes, 1)}
        old = [0, *(place.get(each.column, -1) for each in outcomes)]  # -1 takes the blank added at the end
        fixed = self.fixed
        if isinstance(fixed, TypedCovariance):
            fixed = TypedCovariance(tuple(map(tuple, np.pad(fixed.rows, (0, 1))[np.ix_(old, old)].tolist())))
        elif fixed:
            fixed = CensusCovariance(tuple((*fixed.outcomes, CensusOutcome())[k] for k in old))
        growth = tuple((*self.growth, self.growth[0])[k] for k in old) if self.growth else ()
        return super().with_outcomes(outcomes).change(fixed=fixed, growth=growth)

    def reguessed(self, old: Self, before: StudySoFar, after: StudySoFar) -> tuple[Self, list[str]]:
        model, said = with_outcomes_reguessed(old, self, before, after)
        if model.fixed is None or old.fixed != model.fixed or (old, before.roles) == (model, after.roles):
            return model, said
        was, fixed = (
            first_typed(study.areas, each)
            if isinstance(model.fixed, TypedCovariance)
            else guess_census(study.areas, each.outcomes, study.roles.previous or study.roles.truth)
            for study, each in ((before, old), (after, model))
        )
        if model.fixed != was or model.fixed == fixed:
            return model, said
        afresh = "The fixed A was still at its first guess, so it was guessed afresh. Check it on Models."
        return model.change(fixed=fixed), [*said, afresh]

    def fit(self, problem: Problem) -> Fit:
        cells, test = self.read(problem), None
        notices: list[Notice] = []
        with outcomes_called(cells.outcomes):
            if self.fixed is None:
                result = fit_multivariate(*cells.one_year, self.method)
            else:
                fixed, notices = self._fixed_covariance(self.fixed, problem, cells)
                result = fit_fixed_covariance(*cells.one_year, fixed)
                test = compare_with_fixed(*cells.one_year, fixed)
                notices.append(_verdict(test))
        detail = MultivariateDetail(cells, result, result.model_covariance, method=self.method, test=test)
        if self.fixed is None:
            return self.adjusted_fit(problem, detail, lambda: fit_adjusted(*cells.one_year), cells.spare_areas)
        return self.target_fit(problem, detail, *notices)

    def _fixed_covariance(
        self, fixed: TypedCovariance | CensusCovariance, problem: Problem, cells: OutcomeArrays
    ) -> tuple[Floats, list[Notice]]:
        count = len(cells.outcomes)
        notices: list[Notice] = []
        sizes = (
            [len(fixed.rows), *map(len, fixed.rows)] if isinstance(fixed, TypedCovariance) else [len(fixed.outcomes)]
        )
        if {*sizes, len(self.growth) or count} != {count}:
            message = "The fixed A is for another number of outcomes."
            raise InputError(message, code="unsuitable", column=cells.outcomes[0], advice="Set it again.")
        if isinstance(fixed, TypedCovariance):
            matrix = np.array(fixed.rows)
        else:
            matrix, notices = self._from_census(fixed, problem, cells)
        try:
            return project_covariance(matrix, self.growth if self.projected else 1), notices
        except InputError as error:
            raise error.changed(column=cells.outcomes[0]) from error

    def _from_census(
        self, fixed: CensusCovariance, problem: Problem, cells: OutcomeArrays
    ) -> tuple[Floats, list[Notice]]:
        values, designs = [], []
        notices: list[Notice] = []
        for k, each in enumerate(fixed.outcomes):
            design = np.where(cells.known[:, 0, [k]], cells.designs[k][:, 0], np.nan)
            if each.terms is not None:
                regressors, dropped = chosen(problem, each.terms)
                design, notices = np.column_stack([one.values for one in regressors]), notices + dropped
            census = self._census_values(problem, each, cells.outcomes[k])
            values.append(np.where(np.isnan(design).any(axis=1), np.nan, census))
            designs.append(np.nan_to_num(design))
            if each.column in cells.regressors[k] and each.terms is None:
                message = f"“{each.column}” cannot be a covariate of its own census fit."
                raise InputError(
                    message, code="unsuitable", column=each.column, advice="Choose that year's covariates."
                )
        if (truth := problem.areas.roles.truth) in [each.column for each in fixed.outcomes]:
            message = (
                f"A comes from “{truth}”, which is also the truth, so the census comparison will flatter a little."
            )
            notices.append(Notice("truth-in-covariance", message, "info", truth))
        message = "Areas lack a census value or covariate, and have no part in the census fit of A."
        notices += problem.notice("census-incomplete", message, np.isnan(np.sum(values, axis=0)))
        return census_covariance(np.column_stack(values), designs), notices

    def _census_values(self, problem: Problem, census: CensusOutcome, outcome: str) -> Floats:
        if census.column is None:
            raise InputError(f"Choose the column of census values for “{outcome}”.", code="unsuitable", column=outcome)
        values = problem.areas.values(census.column)
        if self.scale == "log":
            refuse_nonpositive(problem.areas, census.column, values <= 0)
        return problem.observed.scale.forward(values[problem.design.rows])


def _verdict(test: CovarianceComparison) -> Notice:
    if test.p_value < SIGNIFICANCE:
        message = "The survey contradicts the fixed A (likelihood-ratio test at 5%)."
        return Notice("fixed-covariance-rejected", message, advice="Check its units, or estimate it.")
    return Notice("fixed-covariance", "A is fixed, and the margins of error take it as exact.", "info")


class MultivariateBayes(Joint, frozen=True):
    prior: Literal["flat", "scaled"] = "flat"
    simulation: Simulation = Simulation()

    borrows_from: ClassVar[Lender | None] = "outcomes"

    def simulated_longer(self) -> Self:
        return self.change(simulation=self.simulation.longer(), prior="scaled")

    def reguessed(self, old: Self, before: StudySoFar, after: StudySoFar) -> tuple[Self, list[str]]:
        return with_outcomes_reguessed(old, self, before, after)

    def fit(self, problem: Problem) -> Fit:
        cells = self.read(problem)
        with outcomes_called(cells.outcomes):
            prior = _scaled_prior(cells) if self.prior == "scaled" else None
            result = fit_multivariate_bayes(
                *cells.one_year, prior=prior, sampling=self.simulation.sampling(), progress=simulating
            )
        detail = JointDetail(cells, result, result.model_covariance, {"model": prior} if prior else {})
        if prior:  # it is centred on the data's own A, so the posterior is too sure of that value
            return self.adjusted_fit(problem, detail, lambda: fit_adjusted(*cells.one_year), cells.spare_areas)
        return self.target_fit(problem, detail)


def _scaled_prior(cells: OutcomeArrays) -> InverseWishart:
    """Centred on the REML estimate plus a tenth of the median sampling variances, as in the time-series model."""
    y, covariance, designs = cells.one_year
    typical = np.nanmedian(np.where(np.isnan(y), np.nan, np.einsum("ikk->ik", covariance)), axis=0)
    return centred_prior(fit_multivariate(y, covariance, designs).model_covariance + np.diag(typical) / 10)
