"""Finding the last census among the columns: its values, its year, and the covariates as they stood then."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.preparing.areas import Areas
from sae_core.preparing.columns import Columns
from sae_core.reading.guessing.names import series, stem, year_of
from sae_core.reading.guessing.vocabulary import contains, name_words

_FIRST_CALENDAR_YEAR = 1800


def agree(first: Floats, second: Floats) -> bool:
    """Whether two columns hold the same figures, but for rounding, wherever both have one."""
    both = np.isfinite(first + second)
    return bool(both.sum() > 2 and np.allclose(first[both], second[both], rtol=1e-4, atol=0))


def readable(columns: Columns) -> Iterator[tuple[str, Floats]]:
    for name in columns.numeric:
        with suppress(InputError):
            yield name, columns.numbers(name)


def _copies(columns: Columns, column: str) -> list[str]:
    """The column, then the others that hold the same figures."""
    own = columns.numbers(column)
    return [column, *(name for name, values in readable(columns) if name != column and agree(own, values))]


def _dated(areas: Areas, column: str) -> int | None:
    """The year in a column's name, or else in its file's, if that is before the estimate's."""
    table, name = areas.columns.source(column)
    year, now = year_of(name) or year_of(table), year_of(areas.roles.estimate)
    alike = year is not None and now is not None and (year < _FIRST_CALENDAR_YEAR) == (now < _FIRST_CALENDAR_YEAR)
    return year if alike and (year or 0) < (now or 0) else None


def guess_census_column(areas: Areas) -> str | None:
    """The column with that role, or else the latest earlier one called a census that is most like the estimate."""
    if areas.roles.previous:
        return areas.roles.previous
    words = set(name_words(stem(areas.roles.estimate or "")).split("_"))

    def likelihood(name: str) -> tuple[int, int, float]:
        shared = words & set(name_words(stem(areas.columns.source(name)[1])).split("_"))
        closeness = pd.Series(areas.columns.numbers(name)).corr(pd.Series(areas.direct))
        return _dated(areas, name) or 0, len(shared), float(np.nan_to_num(closeness))

    named = (name for name, _ in readable(areas.columns) if contains(areas.columns.source(name)[1], "census"))
    return max((name for name in named if _dated(areas, name)), key=likelihood, default=None)


def guess_census_year(areas: Areas, census: str) -> int | None:
    """The year in the name of the column or its file. A copy of the column that is called a census is tried first."""
    named = [name for name in _copies(areas.columns, census) if contains(name, "census")]
    return next(filter(None, (_dated(areas, name) for name in (*named, census))), None)


def guess_then(areas: Areas, column: str, census: str, year: int) -> str | None:
    """The column that stood for this covariate in the census's year.

    That is its own column of that year, or its namesake in the census's file. Failing both, a covariate with no
    year stands for itself. It is never the census, which cannot explain itself.
    """
    columns, now = areas.columns, year_of(areas.roles.estimate) or 0
    files = {columns.source(name)[0] for name in _copies(columns, census) if _dated(areas, name) == year}
    in_files = {columns.source(name)[1]: name for name in columns.numeric if columns.source(name)[0] in files}
    copies, found = _copies(columns, column), []
    for name in copies:
        if (own := year_of(name)) is not None:
            found.append(series(name, columns.numeric).get(own - (now - year)))
    found += [in_files.get(columns.source(name)[1]) for name in copies if columns.source(name)[0] not in files]
    if year_of(columns.source(column)[1]) is None:
        found.append(column)
    values = columns.numbers(census)
    return next((name for name in found if name and not agree(columns.numbers(name), values)), None)
