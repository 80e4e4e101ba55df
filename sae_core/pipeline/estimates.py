"""The estimates table, which every method returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_core.common.arrays import Texts
from sae_core.common.notices import Notice
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.final import Final
from sae_core.pipeline.groups import Groups
from sae_core.pipeline.publishing import Published
from sae_core.pipeline.release import relative_error
from sae_core.preparing.areas import Areas
from sae_core.preparing.naming import plain_names

COLUMNS = {
    "area": "The area's id, as in the input",
    "name": "The area's name",
    "group": "The group in which its regression was fitted",
    "size_class": "Its size class",
    "direct": "The survey's direct estimate, as reported",
    "direct_se": "Standard error of the direct estimate; blank where the direct estimate was not used",
    "regression": "What the regression alone predicts",
    "weight": "Weight on the direct estimate, from 0 to 1; the rest is on the regression",
    "before_limit": "The weighted average of the direct estimate and the regression",
    "limited": "Whether the limit pulled that average back towards the direct estimate",
    "before_benchmark": "The estimate after the limit and before the benchmark",
    "before_update": "The estimate after the benchmark, in the survey's year",
    "update_factor": "The factor that carries it to the later year",
    "estimate": "The final estimate",
    "rmse": "Its root mean squared error, allowing for the limit, the back-transformation and the benchmark",
    "lower": "Lower end of its 95% interval",
    "upper": "Upper end of its 95% interval",
    "cv": "Its relative error: rmse / estimate, as a proportion",
    "release": "publish, caution or withhold, by its relative error, interval or note; blank if no area has an error",
    "chance_above": "The chance that the true value is above the threshold that you set",
    "count": "The rate as a count: population x estimate",
    "count_rmse": "The count's root mean squared error, taking the population as exact",
    "specification": "The regression that the area took",
    "model_variance": "Model variance (A*) of that regression, on the model's scale",
    "note": "Anything unusual about the area",
}


def estimates_table(
    areas: Areas,
    groups: Groups,
    names: Sequence[str],
    modelled: Modelled,
    published: Published,
    final: Final,
    release: Texts,
    notices: Sequence[Notice],
) -> pd.DataFrame:
    roles, factor = areas.roles, final.factor
    base = areas.values(roles.population) / roles.per if roles.population and roles.per else None
    columns = {
        "area": areas.ids,
        "name": plain_names(areas.columns, roles.name) if roles.name else None,
        "group": groups.name if groups.name[0] else None,
        "size_class": groups.size_class if groups.size_class[0] else None,
        "direct": areas.reported,
        "direct_se": np.sqrt(areas.variance),
        "regression": modelled.observed.scale.back(modelled.regression),
        "weight": modelled.weight,
        "before_limit": published.before_limit,
        "limited": published.limited,
        "before_benchmark": published.before_benchmark,
        "before_update": None if factor is None else published.estimate,
        "update_factor": factor,
        "estimate": final.estimate,
        "rmse": final.rmse,
        "lower": final.lower,
        "upper": final.upper,
        "cv": relative_error(final.rmse, final.estimate),
        "release": release,
        "count": None if base is None else base * final.estimate,
        "count_rmse": None if base is None else base * final.rmse,
        "specification": np.array([*names, ""], dtype=object)[modelled.source],
        "model_variance": modelled.model_variance,
        "note": _notes(areas.ids, notices),
    }
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None} | _places(areas))


def meaning(column: str) -> str:
    return COLUMNS.get(column, "Which place or category it is: a part of the id, or the state of its FIPS code")


def _places(areas: Areas) -> dict[str, Texts]:
    """The parts of a combined id, and what FIPS codes supply. They come last, so that the rest keep their places."""
    columns, fips = areas.columns, areas.columns.identity.fips
    wanted = [name for name in columns.id_parts if name != areas.roles.id]
    wanted += [columns.state_column or ""] if fips and fips.level == "counties" else []
    found = {f"{name}_of_id" if name in COLUMNS else name: columns.text(name) for name in wanted}
    supplied = None if areas.roles.name else plain_names(columns, None)
    return found if supplied is None else {"name": supplied} | found


def _notes(ids: Texts, notices: Sequence[Notice]) -> Texts:
    index, notes = pd.Index(ids, dtype=object), np.full(len(ids), "", dtype=object)
    areas_by_note: dict[str, list[str]] = {}
    for notice in notices:
        if notice.note:
            areas_by_note.setdefault(notice.note, []).extend(notice.areas)
    for note, areas in areas_by_note.items():
        rows = np.setdiff1d(index.get_indexer(pd.Index(areas, dtype=object)), [-1])
        notes[rows] += np.where(notes[rows] == "", note, "; " + note).astype(object)
    return notes
