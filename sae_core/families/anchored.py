"""Several years, with the model variance anchored on the last census."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice
from sae_core.common.values import Column
from sae_core.families.base import Fit, Problem
from sae_core.families.joint.base import JointDetail
from sae_core.families.joint.outcome_arrays import OutcomeArrays, in_column, regressors_of
from sae_core.families.years import OverYears
from sae_core.models.anchored import Anchor, AnchoredFit, census_variance, fit_anchored
from sae_core.models.years.series import LARGEST_ERROR_CORRELATION
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import refuse_nonpositive
from sae_core.preparing.last_census import guess_census_column, guess_census_year, guess_then
from sae_core.reading.guessing.names import year_of

DOUBT = 2.0  # errors and intervals are those at this many times A0: see docs/methods/anchored.md


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredDetail(JointDetail[AnchoredFit]):
    census: str
    census_areas: int
    then: dict[str, str | None]  # each numeric covariate's column in the census fit; None if it was left out


class Anchored(OverYears, frozen=True):
    """What is None is found from the columns. With no `year_correlation`, that is estimated."""

    census: Column | None = None
    census_year: int | None = None
    gap: int = 10  # years between that census and the one before
    then: tuple[
        tuple[Column, Column | None], ...
    ] = ()  # covariates, each with its column in the census's year, or none

    anchored: ClassVar[bool] = True
    fewest_years: ClassVar[int] = 1
    lasting_effects: ClassVar[bool] = True
    takes_outcomes: ClassVar[bool] = False

    @property
    def awaits_year_correlation(self) -> bool:
        return False

    @property
    def unranked(self) -> str | None:
        return (
            "its model variance comes from a census, while the score goes by the survey, in which lasting error "
            "passes for signal"
        )

    def census_column(self, areas: Areas) -> str | None:
        return self.census or guess_census_column(areas)

    def anchor_year(self, areas: Areas) -> int | None:
        census = self.census_column(areas)
        return guess_census_year(areas, census) if self.census_year is None and census else self.census_year

    def column_then(self, areas: Areas, column: str) -> str | None:
        census, year = self.census_column(areas), self.anchor_year(areas)
        if column in dict(self.then) or census is None or year is None:
            return dict(self.then).get(column)
        return guess_then(areas, column, census, year)

    def years(self, areas: Areas) -> tuple[int, ...]:
        census_year = self.anchor_year(areas)
        return tuple(year for year in super().years(areas) if census_year is None or year > census_year)

    def unsuitable(self, areas: Areas) -> str | None:
        if year_of(areas.roles.estimate) is None:
            return "This model needs the estimate's year in its column's name, such as income_2020."
        return "This model takes no related outcomes." if self.outcomes else super(OverYears, self).unsuitable(areas)

    def fit(self, problem: Problem) -> Fit:
        column, year = self._census_and_year(problem.areas)
        cells = self.read(problem, self.years(problem.areas))
        census, design, then = self._census_regression(problem, column)
        anchor = Anchor(_variance(census, design, column), year, self.gap)
        growth = _growth(cells, census, column) if self.scale == "none" else np.ones(len(cells.years))
        result = fit_anchored(*cells.all_years, anchor, growth, self.year_correlation)
        doubted = replace(anchor, variance=DOUBT * anchor.variance)
        wide = fit_anchored(*cells.all_years, doubted, growth, float(np.nan_to_num(result.error_correlation)))
        detail = AnchoredDetail(
            cells,
            replace(result, mse=wide.mse, year_covariance=wide.year_covariance, shared=wide.shared),
            result.model_variances[cells.now].reshape(1, 1),
            census=column,
            census_areas=int(np.isfinite(census).sum()),
            then=then,
        )
        message = "Areas lack a census value or covariate, and have no part in the census fit of A."
        lacking = problem.notice("census-incomplete", message, np.isnan(census))
        return self.target_fit(problem, detail, *lacking, *self._notices(problem.areas, detail))

    def _census_and_year(self, areas: Areas) -> tuple[str, int]:
        column, year, now = self.census_column(areas), self.anchor_year(areas), year_of(areas.roles.estimate) or 0
        if column is None:
            message = "Choose the column that holds the last census's values (--previous)."
            raise InputError(message, code="unsuitable", column=areas.roles.estimate)
        if year is None or year >= now or self.gap < 1:
            message = (
                f"Give the year of the census in “{column}” (--census-year), which must be before {now}, and at "
                "least 1 year between censuses."
            )
            raise InputError(message, code="unsuitable", column=column)
        return column, year

    def _census_regression(self, problem: Problem, column: str) -> tuple[Floats, Floats, dict[str, str | None]]:
        """The census on the model's scale, NaN where it or a covariate is missing, and that year's design."""
        areas, then, design = problem.areas, {}, []
        for each in regressors_of(problem):
            if each.term is None:
                design.append(each.values)
                continue
            now = each.term.column
            then[now] = self.column_then(areas, now)
            if then[now] is not None:
                design.append(in_column(problem, each, then[now]))
            elif now not in dict(self.then):
                message = (
                    f"The census is fitted on the covariates as they stood in its year, and none was found for “{now}”."
                )
                raise InputError(
                    message,
                    code="unsuitable",
                    column=now,
                    advice="Choose its column of that time (--census-covariates), or leave it out of that fit.",
                )
        values, matrix = areas.values(column), np.column_stack(design)
        if self.scale == "log":
            refuse_nonpositive(areas, column, values <= 0)
        census = problem.observed.scale.forward(values[problem.design.rows])
        return np.where(np.isfinite(census + matrix.sum(axis=1)), census, np.nan), np.nan_to_num(matrix), then

    def _notices(self, areas: Areas, detail: AnchoredDetail) -> list[Notice]:
        year = detail.result.anchor.year
        message = (
            f"A is anchored on “{detail.census}”, the census of {year:g}. Errors and intervals are those at twice that "
            "A, a factor which was found after seeing one truth."
        )
        notices = [Notice("anchored", message, "info")]
        if early := [str(each) for each in super().years(areas) if each <= year]:
            message = f"Surveys up to the census's own year are not used: {', '.join(early)}."
            notices.append(Notice("before-census", message, "info"))
        if detail.census == areas.roles.truth:
            message = f"“{detail.census}” is both the last census and the truth. One of those is mistaken."
            notices.append(Notice("truth-in-covariance", message, column=detail.census))
        if self.year_correlation is None and detail.result.error_correlation > LARGEST_ERROR_CORRELATION - 0.01:
            message = "The survey's departures last far more than the census allows."
            notices.append(Notice("anchor-contradicted", message, advice="Check the census and its units."))
        return notices


def _variance(census: Floats, design: Floats, column: str) -> float:
    variance = census_variance(census, design)
    if not variance > 1e-8 * np.nanvar(census):
        message = (
            f"The covariates reproduce “{column}” exactly, so it says nothing of their error. One of them is made "
            "from that census."
        )
        advice = "Choose its column of a census earlier, or leave it out of the census fit."
        raise InputError(message, code="unsuitable", column=column, advice=advice)
    return variance


def _growth(cells: OutcomeArrays, census: Floats, column: str) -> Floats:
    """The survey's mean over the census's, in the areas that have both. A year with no such area has the others'."""
    y = cells.y[..., 0]
    both = np.isfinite(y + census[:, None])
    growth = divide(np.where(both, y, 0).sum(axis=0), np.where(both, census[:, None], 0).sum(axis=0))
    if not (known := both.any(axis=0)).any() or not (growth[known] > 0).all():
        message = f"A grows with the survey's mean over that of “{column}”, so the two must have the same sign."
        raise InputError(message, code="unsuitable", column=column)
    return np.interp(cells.years, np.array(cells.years)[known], growth[known])
