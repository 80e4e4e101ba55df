"""Columns made from other columns."""

from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np
from msgspec.structs import asdict

from sae_core.common.arrays import Floats, Mask, Texts, divide
from sae_core.common.notices import InputError
from sae_core.common.values import Column, Value
from sae_core.reading.guessing.names import blended_name, counterpart, series, stem, with_year, year_of
from sae_core.reading.guessing.uncertainty import names_an_error


class ColumnSource(Protocol):
    def text(self, column: str) -> Texts: ...
    def numbers(self, column: str) -> Floats: ...


class Combined(Value, frozen=True):
    """Several columns as one text, such as an id made of state and county."""

    name: str
    columns: tuple[Column, ...]

    def compute(self, source: ColumnSource) -> Texts:
        parts = zip(*(source.text(column) for column in self.columns), strict=True)
        return np.array([" / ".join(row) for row in parts], dtype=object)

    def describe(self) -> str:
        return " and ".join(self.columns) + " together"


class Ratio(Value, frozen=True):
    """`times` x `numerator` / `denominator`. With a census value as `times`, the adjusted census value."""

    name: str
    numerator: Column
    denominator: Column
    times: Column | None = None

    def compute(self, source: ColumnSource) -> Floats:
        quotient = divide(source.numbers(self.numerator), source.numbers(self.denominator))
        return quotient * source.numbers(self.times) if self.times else quotient

    def describe(self) -> str:
        return f"{self.times + ' × ' if self.times else ''}{self.numerator} / {self.denominator}"


class SurveyShare(Value, frozen=True):
    """One survey estimate over another, as a proportion or, with `per` 100, a percentage."""

    name: str
    numerator: Column
    denominator: Column
    per: float = 1.0

    def compute(self, source: ColumnSource) -> Floats:
        return self.per * divide(source.numbers(self.numerator), source.numbers(self.denominator))

    def describe(self) -> str:
        return f"{'' if self.per == 1 else f'{self.per:,g} × '}{self.numerator} / {self.denominator}"


class ShareError(Value, frozen=True):
    """The margin of error of X / Y from those of X and Y, or likewise its standard error.

    By the Census Bureau's approximations: sqrt(M_X^2 - (X/Y)^2 M_Y^2) / Y where X is `part` of Y. For any other ratio,
    and where that leaves nothing under the root, the two terms are added.
    """

    name: str
    numerator: Column
    denominator: Column
    numerator_error: Column
    denominator_error: Column | None = None  # None if the denominator is exact
    part: bool = True
    per: float = 1.0

    def compute(self, source: ColumnSource) -> Floats:
        top, bottom = self._terms(source)
        squares = np.where(self.part & (top > bottom), top - bottom, top + bottom)
        return self.per * divide(np.sqrt(squares), np.abs(source.numbers(self.denominator)))

    def taken_as_ratio(self, source: ColumnSource) -> Mask:
        """Where the formula for a share fails."""
        top, bottom = self._terms(source)
        return self.part & (top <= bottom) & (bottom > 0)

    def _terms(self, source: ColumnSource) -> tuple[Floats, Floats]:
        ratio = divide(source.numbers(self.numerator), source.numbers(self.denominator))
        top = source.numbers(self.numerator_error)
        bottom = source.numbers(self.denominator_error) if self.denominator_error else np.zeros(len(top))
        return np.where(top < 0, np.nan, top**2), np.where(bottom < 0, np.nan, (ratio * bottom) ** 2)

    def describe(self) -> str:
        errors = f"{self.numerator_error} and {self.denominator_error or 'an exact denominator'}"
        return (
            f"the error of {self.numerator} / {self.denominator}, from {errors}, by the Census Bureau's formula for "
            f"a {'share' if self.part else 'ratio'}"
        )


class Residual(Value, frozen=True):
    """What least squares on `predictors` leaves of `column`: Fay and Train's (1997) cross-sectional residual."""

    name: str
    column: Column
    predictors: tuple[Column, ...]
    within: Column | None = None  # fit apart in each value of this column, such as an age group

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
                    f"Too few complete areas to make “{self.name}”{f' in {group}' if group else ''}: {rows.sum()} for "
                    f"{design.shape[1]} coefficients.",
                    column=self.column,
                    advice="Use fewer predictors.",
                )
            size = np.abs(design[rows]).max(axis=0)
            scaled = design[rows] / np.where(size > 0, size, 1)
            residual[rows] = y[rows] - scaled @ np.linalg.lstsq(scaled, y[rows])[0]
        return residual

    def describe(self) -> str:
        within = f", within each {self.within}" if self.within else ""
        return f"the residual of {self.column} on {', '.join(self.predictors) or 'a constant'}{within}"


class Weighted(Value, frozen=True):
    """A weighted sum, such as Fay's (1987, section 3) 3/4 of one median and 1/4 of another."""

    name: str
    columns: tuple[Column, ...]
    weights: tuple[float, ...]

    def compute(self, source: ColumnSource) -> Floats:
        return _side_by_side(source, self.name, self.columns, self.weights) @ np.array(self.weights)

    def describe(self) -> str:
        return " + ".join(f"{weight:g} × {column}" for weight, column in zip(self.weights, self.columns, strict=False))


ErrorKind = Literal["se", "variance", "moe90", "moe95"]
ERROR_KINDS: dict[ErrorKind, str] = {
    "se": "Standard errors",
    "variance": "Variances",
    "moe90": "90% margins of error",
    "moe95": "95% margins of error",
}


class WeightedVariance(Value, frozen=True):
    """The sampling variance of a `Weighted` column, w'Dw, from its parts' uncertainty columns."""

    name: str
    columns: tuple[Column, ...]
    weights: tuple[float, ...]
    given_as: ErrorKind = "se"
    correlation: float = 0.0  # between the sampling errors of any two parts

    def compute(self, source: ColumnSource) -> Floats:
        given = _side_by_side(source, self.name, self.columns, self.weights)
        if not -1 <= self.correlation * (len(self.columns) - 1) <= len(self.columns) - 1:
            raise InputError(f"The parts of “{self.name}” cannot all have a correlation of {self.correlation:g}.")
        given = np.where(given < 0, np.nan, given)
        errors = np.sqrt(given) if self.given_as == "variance" else given
        parts = errors * self.weights / {"moe90": 1.645, "moe95": 1.96}.get(self.given_as, 1)
        return (1 - self.correlation) * (parts**2).sum(axis=1) + self.correlation * parts.sum(axis=1) ** 2

    def describe(self) -> str:
        how = f"with a correlation of {self.correlation:g}" if self.correlation else "taken as independent"
        weights = ", ".join(f"{weight:g}" for weight in self.weights)
        given = f"{ERROR_KINDS[self.given_as].lower()} {', '.join(self.columns)}"
        return f"the variance of a sum with weights {weights}, from the {given}, {how}"


def _side_by_side(source: ColumnSource, name: str, columns: tuple[str, ...], weights: tuple[float, ...]) -> Floats:
    if len(columns) != len(weights) or not any(weights):
        raise InputError(f"“{name}” needs one weight for each of its columns, and not all 0.", column=name)
    return np.column_stack([source.numbers(column) for column in columns])


Derived = Combined | Ratio | SurveyShare | ShareError | Residual | Weighted | WeightedVariance


def matching_blends(blend: Weighted, names: Sequence[str], but: Sequence[str]) -> list[Weighted]:
    """The same weights on every other set of columns that is named as the blend's are: adj3 and adj5, say."""
    first, found = blend.columns[0], []
    for name in names:
        columns = tuple(filter(None, [name, *(counterpart(name, first, other, names) for other in blend.columns[1:])]))
        usable = len(columns) == len(blend.columns) and not {*columns} & {*blend.columns, *but}
        usable = usable and not names_an_error(name)  # errors do not blend as values do
        if usable and year_of(name) in (None, year_of(first)) and blended_name(columns) not in (*names, blend.name):
            found.append(Weighted(blended_name(columns), columns, blend.weights))
    return found


def for_every_year(column: Derived, names: Sequence[str]) -> list[Derived]:
    """A new column, once for each year that has its parts. The latest year's parts move; earlier ones are a base."""
    fields = {field: value for field, value in asdict(column).items() if field != "name"}
    used = [part for value in fields.values() for part in (value if isinstance(value, tuple) else [value])]
    dated = {name: year for name in used if name in names and (year := year_of(name)) is not None}
    year = max(dated.values(), default=0)
    yearly = {name: series(name, names) for name in dated if dated[name] == year}
    years = sorted(set.intersection(*map(set, yearly.values()))) if yearly else []
    across_years = isinstance(column, Weighted | WeightedVariance) and len(set(dated.values())) > 1
    if len(years) < 2 or across_years or isinstance(column, Combined):
        return [column]
    name = column.name
    if year_of(name) != year or name.count(str(year)) > 1:
        name = f"{name.replace(f' [{year}]', '')} [{year}]"

    def moved(value: object, to: int) -> object:
        if isinstance(value, tuple):
            return tuple(moved(part, to) for part in value)
        return yearly[value][to] if isinstance(value, str) and value in yearly else value

    return [
        column.change(name=with_year(name, to), **{field: moved(value, to) for field, value in fields.items()})
        for to in years
    ]


def by_series(columns: Sequence[Derived]) -> list[list[Derived]]:
    """New columns, with those that differ only by their year together."""
    found: dict[tuple[str, bool], list[Derived]] = {}
    for column in columns:
        found.setdefault((stem(column.name), year_of(column.name) is None), []).append(column)
    return list(found.values())
