"""Estimates made elsewhere, taken as they are so that they can be compared, mapped and scored."""

from typing import ClassVar

from sae_core.study.areas import Areas
from sae_core.study.families.base import Family, Fit, Problem


class Given(Family, frozen=True):
    column: str
    rmse: str | None = None

    title: ClassVar[str] = "A column of estimates"
    final: ClassVar[bool] = True

    def describe(self) -> str:
        return f"The estimates in the column “{self.column}”, with no further adjustment"

    def unsuitable(self, areas: Areas) -> str | None:
        return None

    def fit(self, problem: Problem) -> Fit:
        areas, rows = problem.areas, problem.design.rows
        return Fit(areas.values(self.column)[rows], areas.optional(self.rmse)[rows] ** 2)
