"""Columns made from other columns."""

from typing import Protocol

import numpy as np

from sae_core.arrays import Floats, Texts
from sae_core.notices import InputError
from sae_core.study.values import Value


class ColumnSource(Protocol):
    def text(self, column: str) -> Texts: ...
    def numbers(self, column: str) -> Floats: ...


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A quotient that is missing where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


class Combined(Value, frozen=True):
    """Several columns as one text, such as an id made of state and county."""

    name: str
    columns: tuple[str, ...]

    def compute(self, source: ColumnSource) -> Texts:
        parts = zip(*(source.text(column) for column in self.columns), strict=True)
        return np.array([" / ".join(row) for row in parts], dtype=object)

    def describe(self) -> str:
        return " and ".join(self.columns) + " together"


class Ratio(Value, frozen=True):
    """`times` x `numerator` / `denominator`. With a census value as `times`, the adjusted census value."""

    name: str
    numerator: str
    denominator: str
    times: str | None = None

    def compute(self, source: ColumnSource) -> Floats:
        quotient = ratio(source.numbers(self.numerator), source.numbers(self.denominator))
        return quotient * source.numbers(self.times) if self.times else quotient

    def describe(self) -> str:
        return f"{self.times + ' × ' if self.times else ''}{self.numerator} / {self.denominator}"


class Residual(Value, frozen=True):
    """What least squares on `predictors` leaves of `column`: Fay and Train's (1997) cross-sectional residual."""

    name: str
    column: str
    predictors: tuple[str, ...]
    within: str | None = None  # fit apart in each value of this column, such as an age group

    def compute(self, source: ColumnSource) -> Floats:
        y = source.numbers(self.column)
        design = np.column_stack([np.ones(len(y)), *(source.numbers(column) for column in self.predictors)])
        complete = np.isfinite(y) & np.isfinite(design).all(axis=1)
        groups = source.text(self.within) if self.within else np.full(len(y), "", dtype=object)
        residual = np.full(len(y), np.nan)
        for group in set(groups):
            rows = complete & (groups == group)
            if rows.sum() <= design.shape[1]:
                raise InputError(
                    f"Too few complete areas to make “{self.name}”{f' in {group}' if group else ''}: "
                    f"{rows.sum()} for {design.shape[1]} coefficients. Use fewer predictors.",
                    column=self.column,
                )
            size = np.abs(design[rows]).max(axis=0)
            scaled = design[rows] / np.where(size > 0, size, 1)
            residual[rows] = y[rows] - scaled @ np.linalg.lstsq(scaled, y[rows])[0]
        return residual

    def describe(self) -> str:
        within = f", within each {self.within}" if self.within else ""
        return f"the residual of {self.column} on {', '.join(self.predictors) or 'a constant'}{within}"


Derived = Combined | Ratio | Residual
