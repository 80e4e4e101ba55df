"""First settings, and new columns, guessed from the columns' names."""

import re
from collections.abc import Sequence

import numpy as np
from msgspec.structs import asdict

from sae_core.study.areas import Areas
from sae_core.study.derived import Combined, Derived, Weighted, WeightedVariance
from sae_core.study.families.borrowing.base import Joint
from sae_core.study.families.borrowing.names import (
    blended_name,
    counterpart,
    series,
    stem,
    suffixed,
    with_year,
    year_of,
)
from sae_core.study.families.borrowing.settings import (
    CensusCovariance,
    CensusOutcome,
    Outcome,
    Surveyed,
    TypedCovariance,
)
from sae_core.study.families.borrowing.surveys import read_survey, with_sampling_error
from sae_core.study.families.borrowing.years import OverYears
from sae_core.study.roles import MarginOfError, StandardError, Uncertainty, Variance

_AFFIXES: dict[str, type[Uncertainty]] = {
    "se": StandardError,
    "var": Variance,
    "variance": Variance,
    "mse": Variance,
    "moe": MarginOfError,
}
_AN_ERROR = re.compile(r"(?i)(?<![a-z])(se|sd|std|stderr|err|error|var|variance|mse|moe|cv)(?![a-z])")


def guess_uncertainty(areas: Areas, column: str) -> Uncertainty | None:
    """The column that is to this one as the study's uncertainty is to its estimate, or one named after it."""
    names, own = areas.columns.numeric, areas.roles.uncertainty
    if column == areas.roles.estimate:
        return own
    if own and (found := counterpart(own.column, areas.roles.estimate or "", column, names)) and found != column:
        return own.change(column=found)
    for affix, kind in _AFFIXES.items():
        for name in (suffixed(column, affix), f"{column}_{affix}", f"{affix}_{column}"):
            if name in names:
                return kind(name)
    return None


def guess_outcome(areas: Areas, column: str) -> Outcome:
    return Outcome(column, guess_uncertainty(areas, column))


def outcome_columns(areas: Areas, over_years: bool) -> list[str]:
    """The columns that could be a related outcome. In a model of several years, each series is offered once."""
    roles = areas.roles
    taken = (roles.id, roles.estimate, roles.uncertainty and roles.uncertainty.column, roles.truth)
    columns = [name for name in areas.columns.numeric if name not in taken]
    return [name for name in columns if year_of(name) == year_of(roles.estimate)] if over_years else columns


def surveyed_columns(areas: Areas, over_years: bool = False) -> list[str]:
    """Those of them that seem to have an uncertainty column, the likeliest last: other years come first."""
    found = [name for name in outcome_columns(areas, over_years) if guess_uncertainty(areas, name)]
    return sorted(found, key=lambda name: year_of(name) == year_of(areas.roles.estimate))


def carried_over(areas: Areas, old: Joint, new: Joint) -> dict[str, object]:
    """The settings that a change of model keeps: the related outcomes that suit it, the years and the simulation."""
    suitable = outcome_columns(areas, isinstance(new, OverYears))
    kept = old.with_outcomes(tuple(each for each in old.outcomes if each.column in suitable))
    fields = ["skipped", "simulation", *(("outcomes", "shared_errors") if kept.outcomes else ())]
    return {field: getattr(kept, field) for field in fields if hasattr(old, field) and hasattr(new, field)}


def guess_census(areas: Areas, outcomes: tuple[Outcome, ...], column: str | None) -> CensusCovariance:
    """`column` holds the census values of the study's own estimate."""
    target, names = areas.roles.estimate or "", areas.columns.numeric
    others = [column and counterpart(column, target, each.column, names) for each in outcomes]
    return CensusCovariance(tuple(map(CensusOutcome, (column, *others))))


def first_typed(areas: Areas, model: Joint) -> TypedCovariance:
    """Something of the right size to type over: the median sampling variances, to two digits, and no covariance."""
    related = [
        with_sampling_error(read_survey(areas, Surveyed(each.column, each.uncertainty))) for each in model.outcomes
    ]
    variances = [model.observe(survey).variance for survey in (areas, *related)]
    typical = [float(f"{np.median(each[each > 0]):.2g}") if (each > 0).any() else 0.0 for each in variances]
    return TypedCovariance(tuple(map(tuple, np.diag(typical).tolist())))


def matching_blends(blend: Weighted, names: Sequence[str], but: Sequence[str]) -> list[Weighted]:
    """The same weights on every other set of columns that is named as the blend's are: adj3 and adj5, say."""
    first, found = blend.columns[0], []
    for name in names:
        columns = tuple(filter(None, [name, *(counterpart(name, first, other, names) for other in blend.columns[1:])]))
        usable = len(columns) == len(blend.columns) and not {*columns} & {*blend.columns, *but}
        usable = usable and not _AN_ERROR.search(name)  # errors do not blend as values do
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
