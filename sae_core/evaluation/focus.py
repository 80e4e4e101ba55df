"""What a view can be narrowed to: a state, a size class, an age group. A focus refits nothing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_core.common.arrays import Mask, Texts
from sae_core.common.cache import cached
from sae_core.common.notices import name_some
from sae_core.pipeline.groups import Groups, class_order, group_areas
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import Areas
from sae_core.preparing.spelling import read_categories
from sae_core.study.study import Study

SIZE_CLASS = "Size class"
_MOST_VALUES, _MOST_COLUMNS = 400, 12


class Pick(NamedTuple):
    column: str
    value: str

    def __str__(self) -> str:
        return f"{self.value} ({self.column})"


@dataclass(frozen=True, eq=False)
class Filters:
    count: int
    values: dict[str, Texts]
    picks: tuple[Pick, ...]
    category: str | None  # the filter that holds the id's categories

    def __len__(self) -> int:
        return self.count

    def rows(self, picks: Iterable[Pick]) -> Mask:
        """The areas that have one of the picked values in each column that is picked from."""
        rows = np.ones(self.count, dtype=bool)
        for column, values in _by_column(picks).items():
            rows &= pd.Index(self.values[column], dtype=object).isin(values)
        return rows


def describe(picks: Iterable[Pick]) -> str:
    return "; ".join(f"{column}: {name_some(values, 4)}" for column, values in _by_column(picks).items())


def _by_column(picks: Iterable[Pick]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for column, value in picks:
        found.setdefault(column, []).append(value)
    return found


def categories_among(areas: Areas, rows: Mask) -> list[str]:
    category = areas.columns.identity.category
    return [] if category is None else sorted(set(category[rows]), key=class_order)


def mixed_categories(areas: Areas, rows: Mask, subject: str = "This") -> str:
    """A caution for a figure that takes in `rows`; blank if they are of one category."""
    if len(among := categories_among(areas, rows)) < 2:
        return ""
    return (
        f"{subject} takes {name_some(among, 4)} together, which suits parts of one population, not different "
        "indicators."
    )


def category_shown(result: Result) -> str:
    """The category that maps, rankings and Fig. 1 show: the first on view. Blank if the id has none."""
    return next(iter(categories_among(result.areas, result.shown)), "")


def one_category(result: Result, category: str | None = None) -> Result:
    values = result.areas.columns.identity.category
    return result if values is None else result.narrowed(values == (category or category_shown(result)))


def each_category(result: Result) -> list[Result]:
    """A view of each category; just the result if the id has none."""
    return [one_category(result, each) for each in categories_among(result.areas, result.shown)] or [result]


def filters(study: Study) -> Filters:
    """Columns of text or codes with few values, and any column that the study itself takes as categories."""
    used = [
        *study.grouping.columns,
        *study.add_up_by,
        *(each.parts.region for each in study.specifications if each.parts.region),
        *(term.column for each in study.specifications for term in each.terms if term.categorical),
    ]
    return _filters(study.areas, group_areas(study.areas, study.grouping), tuple(used))


@cached
def _filters(areas: Areas, groups: Groups, used: tuple[str, ...]) -> Filters:
    columns, found, seen = areas.columns, dict[str, Texts](), set[bytes]()
    texts = [name for name in columns.names if not columns.is_numeric(name)]
    codes = [name for name in columns.numeric if columns.is_code(name)]
    category = " and ".join(columns.identity.category_columns) or None
    if category and columns.identity.category is not None:
        found[category] = columns.identity.category
        seen.add(pd.factorize(found[category])[0].tobytes())
    for name in dict.fromkeys([columns.state_column or "", *used, *texts, *codes]):
        if len(found) < _MOST_COLUMNS and name in columns.names and name != areas.roles.id:
            division, levels = pd.factorize(columns.text(name))
            if 2 <= len(levels) <= min(_MOST_VALUES, len(areas) / 2) and division.tobytes() not in seen:
                seen.add(division.tobytes())  # a state's code and its name are one filter
                found[name] = read_categories(columns, name).values
    if len(set(groups.size_class)) > 1:
        found = {SIZE_CLASS: groups.size_class} | found
    picks = [Pick(name, one) for name, values in found.items() for one in sorted(set(values) - {""}, key=class_order)]
    return Filters(len(areas), found, tuple(picks), category)
