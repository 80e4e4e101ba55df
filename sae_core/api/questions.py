"""Questions about several areas at once. The answers come from joint draws of the true values."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_core.api.studies import require
from sae_core.common.arrays import Ints
from sae_core.common.notices import InputError, name_some
from sae_core.evaluation.focus import each_category
from sae_core.evaluation.questions import differences, totals
from sae_core.evaluation.questions.ranks import rank_table
from sae_core.evaluation.questions.uncertainty import caveats
from sae_core.evaluation.units import amount_format
from sae_core.pipeline.groups import categories
from sae_core.pipeline.run import Result

if TYPE_CHECKING:
    from sae_core.api.results import StudyResult


def add_up(
    result: "StudyResult",
    by: str | Iterable[str] | None = None,
    weight: str | None = None,
    areas: Iterable[str | int] | None = None,
) -> pd.DataFrame:
    """Add areas up, with an interval that allows for how their errors move together.

    Parameters
    ----------
    result : StudyResult
        From `run_study`.
    by : str or list of str, optional
        Columns of the data. There is a row for each of their combinations; without any, one row for all areas.
    weight : str, optional
        A column, taken as exact. By default the study's population or exposure; with neither, or if the study's
        `kind` is "total", areas count alike.
    areas : list of ids, optional
        Add up only these.

    Returns
    -------
    DataFrame
        The columns of `by`; `estimate` (the weighted mean), `rmse`, `lower` and `upper` (95%); the same for the
        `total`, which for a rate is a count and needs a weight; the survey's own `direct` and `direct_se`; the number
        of `areas` and their `weight`. Errors are NaN where they cannot be known. `.attrs["notes"]` says why, and what
        was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> from sae_core import add_up, make_study, run_study
    >>> frame = pd.DataFrame({"area": list("abcdef"), "y": [3, 5, 4, 9, 8, 12], "se": 1.0, "state": list("NNNSSS")})
    >>> result = run_study(make_study(frame, id="area", estimate="y", se="se"))
    >>> add_up(result, by="state")[["state", "estimate"]].round(1).to_numpy().tolist()
    [['N', 4.2], ['S', 9.4]]
    """
    _require_result(result, "add_up")
    require(by, str | Iterable | None, "a column's name, or a list of them, as `by`", "add_up")
    columns = tuple(dict.fromkeys(_column(result, name, "add_up") for name in _listed(by)))
    rows = np.full(len(result), areas is None)
    rows[_rows(result, _listed(areas), "add_up")] = True
    if not rows.any():
        raise InputError("`add_up` was given an empty list of areas.", code="wrong-argument")
    found = totals.add_up(result, columns, _weight(result, weight, "add_up"), rows)
    table = found.frame.iloc[: len(found.first)].copy()
    for position, column in enumerate(columns):
        name = f"by_{column}" if column in table else column
        table.insert(position, name, categories(result.areas, column)[found.first])
    return _with_notes(table, caveats(result), *map(str, found.notices))


def difference(
    result: "StudyResult",
    first: str | int,
    second: str | int | None = None,
    *,
    within: str | None = None,
    weight: str | None = None,
) -> differences.Difference:
    """Compare an area with another, with its region, or with all areas.

    Parameters
    ----------
    result : StudyResult
        From `run_study`.
    first, second : id
        Without `second`, the first is compared with the weighted mean of all areas, itself among them. If
        the id has categories, that mean is of the first's category.
    within : str, optional
        In place of `second`, a column: the mean is of the areas that share the first's value of it.
    weight : str, optional
        For that mean, as in `add_up`.

    Returns
    -------
    Difference
        `.estimate` is the first less the second, with `.rmse`, `.lower` and `.upper` (95%). `.differs` is whether that
        interval leaves out 0, and `.chance_higher` the chance that the first is truly the higher. It prints its
        `.answer`, a sentence, and any `.note`.

    Examples
    --------
    >>> from sae_core import difference, example_study, run_study
    >>> result = run_study(example_study("milk"))
    >>> difference(result, "18", "37").differs
    True
    """
    _require_result(result, "difference")
    if second is not None and (within is not None or weight is not None):
        message = "`difference` takes a second area, or `within` and `weight` for a mean, but not both."
        raise InputError(message, code="wrong-argument")
    area, *other = map(int, _rows(result, [first] if second is None else [first, second], "difference"))
    amounts = amount_format(result.study, result)
    if other:
        return differences.between_areas(result, area, other[0], amounts)
    rows, name = np.ones(len(result), dtype=bool), "all areas together"
    if within is not None:
        rows, name = differences.region_of(result, area, _column(result, within, "difference"))
    return differences.against_others(result, area, rows, name, _weight(result, weight, "difference"), amounts)


def ranks(result: "StudyResult") -> pd.DataFrame:
    """Rank the areas, and say how sure each rank is. Each category of the id, such as an age group, is ranked apart.

    Parameters
    ----------
    result : StudyResult
        From `run_study`.

    Returns
    -------
    DataFrame
        A row for each area, in input order: `area`; its estimate's `rank`, where 1 is the highest; `lower` and `upper`,
        between which its true rank lies with 95% probability; `chance_top_tenth` and `chance_bottom_tenth`. What cannot
        be known is NaN, and `.attrs["notes"]` says why.

    Examples
    --------
    >>> from sae_core import example_study, ranks, run_study
    >>> table = ranks(run_study(example_study("milk")))
    >>> table.loc[table["rank"] == 1, "area"].item()
    '18'
    """
    _require_result(result, "ranks")
    table = pd.concat(rank_table(result, view.shown)[view.shown] for view in each_category(result)).sort_index()
    table.insert(0, "area", result.table["area"])
    return _with_notes(table, caveats(result))


def _require_result(value: object, function: str) -> None:
    require(value, Result, "the result of `run_study` as its first argument", function)


def _listed(given: object) -> list[object]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _column(result: Result, name: object, function: str) -> str:
    require(name, str, "the name of a column", function)
    if name not in (names := result.areas.columns.names):
        message = f"There is no column called “{name}”. The columns are: {name_some(names, 12)}."
        raise InputError(message, code="wrong-argument", column=str(name))
    return str(name)


def _weight(result: Result, weight: object, function: str) -> str | None:
    return totals.usual_weight(result.areas.roles) if weight is None else _column(result, weight, function)


def _rows(result: Result, ids: list[object], function: str) -> Ints:
    for each in ids:
        require(each, str | int | np.integer, "an area's id", function)
    wanted = pd.Index([str(each) for each in ids], dtype=object)
    rows = pd.Index(result.areas.ids, dtype=object).get_indexer(wanted)
    if (rows < 0).any():
        message = f"No area has this id. Ids look like {name_some(list(result.areas.ids[:3]))}."
        raise InputError(message, code="wrong-argument", areas=tuple(wanted[rows < 0]))
    return rows


def _with_notes(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    table.attrs["notes"] = [note for note in notes if note]
    return table
