"""Estimates made elsewhere, taken as they are so that they can be compared, mapped and scored."""

from typing import ClassVar

from sae_core.common.values import Column
from sae_core.families.base import Family, Fit, Problem
from sae_core.preparing.areas import Areas


def interval_column(rmse: str) -> str:
    """The column, if there is one beside this column of errors, that takes its place in adjusted intervals."""
    return f"{rmse} for intervals"


class Given(Family, frozen=True):
    column: Column
    rmse: Column | None = None

    final: ClassVar[bool] = True

    @property
    def given_column(self) -> str | None:
        return self.column

    def unsuitable(self, areas: Areas) -> str | None:
        return None

    def fit(self, problem: Problem) -> Fit:
        areas, rows = problem.areas, problem.design.rows
        wide = interval_column(self.rmse) if self.rmse and problem.intervals.adjusted else None
        variance = areas.optional(wide)[rows] ** 2 if wide in areas.columns.names else None
        return Fit(areas.values(self.column)[rows], areas.optional(self.rmse)[rows] ** 2, interval_variance=variance)
