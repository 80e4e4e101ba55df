"""Table 4 of Fay and Herriot (1979): a test that needs no census.

Pooled in groups that are formed without looking at the sample, the direct estimates become precise enough to judge by.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.display import COUNT, PERCENT, WHOLE_PERCENT, Format, Sheet
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.shrinkage import shrunk
from sae_core.pipeline.run import Result

ROWS = (
    "Total groups",
    "Within 10% of the survey",
    "Outside 10% of the survey",
    "Within one standard error",
    "Between one and two standard errors",
    "Outside two standard errors",
    "Closer to the survey",
)


def sorting_columns(result: Result) -> list[str]:
    """Numeric columns that owe nothing to the sample. The last covariate that differs most among areas comes first."""
    roles, columns = result.areas.roles, result.areas.columns
    sampled = (roles.id, roles.estimate, *roles.uncertainty_columns, roles.truth)
    used = [term.column for fit in result.fits.values() for term in fit.terms if term.column in columns.numeric][::-1]
    varied = [column for column in used if len(np.unique(result.areas.values(column))) > len(result) / 4]
    return [column for column in dict.fromkeys([*varied, *used, *columns.numeric]) if column not in sampled]


@dataclass(frozen=True, eq=False)
class Pools:
    """Each group's weighted means, in the order of the column that they were sorted by."""

    by: str
    size: int
    left_over: int
    order: Floats
    survey: Floats
    error: Floats  # the survey's standard error
    estimates: dict[str, Floats]  # the model's, then its rival's
    regression: Floats


def pool(result: Result, by: str, size: int = 10, among: Mask | None = None) -> Pools:
    """The model's rival is the larger area's value or, without one, the regression."""
    areas, roles = result.areas, result.areas.roles
    rival = areas.optional(roles.parent) if roles.parent else result.table["regression"].to_numpy()
    rival_name = "Larger area's value" if roles.parent else "Regression alone"
    weight = areas.values(roles.weight) if roles.weight else np.ones(len(areas))
    order = areas.values(by)
    rows = np.flatnonzero(
        shrunk(result) & np.isfinite(order + rival) & (weight > 0) & (True if among is None else among)
    )
    if len(rows) < size:
        raise InputError(
            f"Areas with a direct estimate, a model and “{by}”: {len(rows):,}, too few for a group of {size}."
        )
    pools = rows[np.lexsort((areas.ids[rows].astype(str), order[rows]))][: len(rows) // size * size].reshape(-1, size)
    shares = weight[pools] / weight[pools].sum(axis=1, keepdims=True)

    def mean(values: Floats) -> Floats:
        return np.asarray((shares * values[pools]).sum(axis=1))

    error = np.sqrt((shares**2 * areas.own_variance[pools]).sum(axis=1))
    estimates = {"Model": mean(result.published.estimate), rival_name: mean(rival)}
    regression = mean(result.table["regression"].to_numpy())
    return Pools(by, size, len(rows) % size, mean(order), mean(areas.direct), error, estimates, regression)


def pooled_test(result: Result, by: str, size: int = 10, among: Mask | None = None) -> tuple[str, Sheet]:
    """The finding and the table.

    The model lies between the survey and the regression, so it would beat the regression however wrong it was.
    """
    pools, roles = pool(result, by, size, among), result.areas.roles
    survey, error = pools.survey, pools.error
    gaps = [np.abs(values - survey) for values in pools.estimates.values()]
    frame = pd.DataFrame({"Relation to the survey": ROWS})
    formats: dict[str, Format] = {}
    for name, gap, other in zip(pools.estimates, gaps, gaps[::-1], strict=True):
        near = gap <= 0.1 * np.abs(survey)
        tests = (gap >= 0, near, ~near, gap <= error, (gap > error) & (gap <= 2 * error), gap > 2 * error, gap < other)
        frame[f"{name}: groups"] = [int(test.sum()) for test in tests]
        frame[f"{name}: share"] = [test.mean() for test in tests]
        formats |= {f"{name}: groups": COUNT, f"{name}: share": PERCENT}
    note = f"Modelled areas sorted by {by}{f' and weighted by {roles.weight}' if roles.weight else ''}."
    note += f" Left over at the top: {counted(pools.left_over)}." if pools.left_over else ""
    note += " The model contains each area's survey figure, so a mere copy of the survey would do best here."
    groups = f"{counted(len(survey), 'group')} of {size}"
    if among is not None and (left := int((shrunk(result) & ~among).sum())):
        note += f" Outside the selection: {counted(left, 'modelled area')}."
    if not roles.parent:
        ours, alone = (WHOLE_PERCENT((gap <= 2 * error).mean()) for gap in gaps)
        finding = (
            f"The model is within two standard errors of the survey in {ours} of {groups}, and the regression alone "
            f"in {alone}. That names no winner, since the model contains the survey."
        )
        return finding, Sheet(f"Groups of {size}", frame.iloc[:-1], formats, note)
    regression = np.abs(pools.regression - survey)
    finding = (
        f"In {WHOLE_PERCENT((gaps[0] < gaps[1]).mean())} of {groups}, the model is closer to the survey than the "
        "larger area's value is, helped by containing the survey."
    )
    if np.isfinite(regression).all():
        finding += f" The regression alone, a fairer test, is closer in {WHOLE_PERCENT((regression < gaps[1]).mean())}."
    return finding, Sheet(f"Groups of {size}", frame, formats, note)
