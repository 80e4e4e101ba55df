"""What an export may not show, once a study blanks its withheld estimates."""

from collections.abc import Iterable

import pandas as pd
from msgspec import structs

from sae_core.common.arrays import Mask
from sae_core.common.notices import Notice, counted
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

# Every column from which a withheld estimate could be read or rebuilt.
_FIGURES: tuple[str, ...] = ("direct", "direct_se", "regression", "before_limit", "before_benchmark", "before_update")
_FIGURES += ("estimate", "rmse", "lower", "upper", "cv", "weight", "chance_above", "count", "count_rmse")


def hidden_rows(study: Study, result: Result) -> Mask:
    return (result.table["release"] == "withhold").to_numpy() & study.blank_withheld


def released_table(study: Study, result: Result) -> pd.DataFrame:
    """A note keeps only why the area is withheld, since one such as "no events" gives the figure away."""
    table, hidden = result.estimates, hidden_rows(study, result)
    if not hidden.any():
        return table
    figures = {name: table[name].mask(hidden) for name in _FIGURES if name in table}
    reason = table["note"].str.extract(r"(withheld: [^;]*)", expand=False).fillna("")
    return table.assign(**figures, note=table["note"].mask(hidden, reason))


def released_notices(study: Study, result: Result, notices: Iterable[Notice]) -> list[Notice]:
    """They count the hidden areas that they are about, and do not name them."""
    hidden, released = set(result.areas.ids[hidden_rows(study, result)]), []
    if not hidden:
        return list(notices)
    for notice in notices:
        named = tuple(area for area in notice.areas if area not in hidden)
        unnamed = counted(len(notice.areas) - len(named), "withheld area")
        message = f"{notice.fact} This {'also ' if named else ''}applies to {unnamed}, not named."
        released.append(notice if named == notice.areas else structs.replace(notice, message=message, areas=named))
    return released
