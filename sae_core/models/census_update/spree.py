"""Structure preserving estimation (SPREE) and synthetic estimates, after Purcell and Kish (1980)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sae_core.common import summaries
from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.models.census_update.tables import (
    Allocation,
    Association,
    Case,
    Labels,
    TwoWayTables,
    find_case,
    fit_two_way,
    match_sums,
    table_margin,
)
from sae_core.models.census_update.update import Names, Update, counts, named, notice_for, table_of
from sae_core.models.proportional_fitting import ROUNDING, fit_margins

Rescale = Literal["area", "category_group"]
_UNNAMED = Labels()


@dataclass(frozen=True)
class SpreeFit:
    """The updated table `cells[h, i, g]`, fitted from `start[h, i, g]`. The method gives no standard error.

    `history` is the largest relative gap from a current total after each cycle.
    """

    cells: Floats
    start: Floats
    case: Case
    history: Floats
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        facts = [
            ("Case", self.case.description),
            ("Cells", "{:,} areas x {:,} categories x {:,} groups".format(*self.cells.shape)),
            ("Total", f"{self.cells.sum():,.6g}"),
            ("Cycles", len(self.history)),
        ]
        return summaries.summary(
            f"SPREE ({self.case.letter})", summaries.facts(facts), summaries.notice_lines(self.notices)
        )

    @property
    def area_category(self) -> Floats:
        """The estimates of interest, [h, i]: the cells summed over groups."""
        return self.cells.sum(axis=2)


def spree(
    census: Floats | TwoWayTables,
    category_group: Floats,
    area: Floats | None = None,
    area_group: Floats | None = None,
    *,
    labels: Labels = _UNNAMED,
    rescale: Rescale | None = None,
    constant: float = 0.0,
) -> SpreeFit:
    """Fit an old table to current totals, keeping every interaction that those totals do not restate.

    The case of Purcell and Kish (1980) follows from what is given:

        census          category_group[i, g] alone    with area[h]    with area_group[h, g]
        [h, i, g]       a                             b               c
        [h, g]          d                             e               f
        TwoWayTables    h                             g               g+

    Parameters
    ----------
    census : array [h, i, g] or [h, g]
        The old counts or totals, by area, category and group.
    category_group : array [i, g]
        The current totals of all areas together.
    area, area_group : array [h] or [h, g], optional
        Current local totals; give at most one.
    labels : Labels, optional
        Names for the messages.
    rescale : str, optional
        The current margin to scale until it agrees with the other ("area" also stands for `area_group`). Either value
        also reconciles two-way census tables.
    constant : float
        What to put in the census's empty cells.

    Returns
    -------
    SpreeFit
        `.cells` [h, i, g] is the updated table, and `.area_category` its sum over the groups.

    Examples
    --------
    >>> from sae_core import spree
    >>> census = [[[10], [30]], [[30], [30]]]
    >>> spree(census, [[80], [60]]).area_category.round(6).tolist()
    [[20.0, 30.0], [60.0, 30.0]]
    """
    category_group = table_of(category_group, "current category by group", (None, None))
    association, start = _starting_table(census, category_group.shape, labels, rescale is not None)
    allocation, local = _local_totals(area, area_group, start.shape, labels)
    start, notices = _fill_zeros(start, constant, labels)
    if rescale and association == "two_way":
        message = "The census's two-way tables were scaled, where they differed, to agree with area by group."
        notices.append(Notice("census-rescaled", message, "info"))
    if rescale and local is not None:
        category_group, local, rescaled = _rescale(category_group, local, rescale)
        notices += rescaled
    margins = [table_margin("current", "ig", category_group, start.shape, labels)]
    if local is not None:
        margins.append(table_margin("current", "hg"[: local.ndim], local, start.shape, labels))
    fit = fit_margins(start.ravel(), margins)
    case = find_case(association, allocation)
    return SpreeFit(fit.cells.reshape(start.shape), start, case, fit.history, tuple(notices))


def _starting_table(
    census: Floats | TwoWayTables, shape: tuple[int, ...], labels: Labels, rescale: bool
) -> tuple[Association, Floats]:
    if isinstance(census, TwoWayTables):
        census = replace(
            census,
            area_category=table_of(census.area_category, "census area by category", (None, shape[0])),
            area_group=table_of(census.area_group, "census area by group", (None, shape[1])),
            category_group=table_of(census.category_group, "census category by group", shape),
        )
        return "two_way", fit_two_way(census, labels, rescale)
    if np.ndim(census) == 2:
        table = counts(census, "census area by group", (None, shape[1]), labels.areas)
        return "area_group", np.repeat(table[:, None, :] / shape[0], shape[0], axis=1)
    return "full", counts(census, "census cells", (None, *shape), labels.areas)


def _local_totals(
    area: Floats | None, area_group: Floats | None, shape: tuple[int, ...], labels: Labels
) -> tuple[Allocation, Floats | None]:
    if area is not None:
        area = counts(area, "current area totals", shape[:1], labels.areas)
    if area_group is None:
        return ("none" if area is None else "area"), area
    area_group = counts(area_group, "current area by group", (shape[0], shape[2]), labels.areas)
    if area is not None and (differs := np.abs(area_group.sum(axis=1) - area) > ROUNDING * area).any():
        raise InputError(
            "The current totals by area and group do not add up to the current area totals.",
            code="area-totals-disagree",
            areas=named(differs, labels.areas),
            advice="Give only one of the two.",
        )
    return "area_group", area_group


def _fill_zeros(start: Floats, constant: float, labels: Labels) -> tuple[Floats, list[Notice]]:
    if not 0 <= constant < np.inf:
        raise InputError("The constant for empty cells must be zero or a positive number.", code="bad-constant")
    empty = start == 0
    if not empty.any():
        return start, []
    cells, areas = counted(int(empty.sum()), "empty census cell"), named(empty, labels.areas)
    if constant:
        notice = Notice("constant-added", f"{constant:g} was added to {cells}.", areas=areas)
    else:
        notice = Notice("zeros-kept", f"The update leaves {cells} at zero.", "info", areas=areas)
    return np.where(empty, constant, start), [notice]


def _rescale(category_group: Floats, local: Floats, which: Rescale) -> tuple[Floats, Floats, list[Notice]]:
    """Make the margins agree in their grand total or, given totals by area and group, group by group."""
    national = category_group if local.ndim == 2 else category_group.ravel()
    moved, fixed = (local, national) if which == "area" else (national, local)
    factors = np.nan_to_num(np.atleast_1d(divide(fixed.sum(axis=0), moved.sum(axis=0))), nan=1.0)
    if (np.abs(factors - 1) <= ROUNDING).all():
        return category_group, local, []
    moved = match_sums(moved, fixed.sum(axis=0))
    by = f"{factors[0]:.6g}" if factors.size == 1 else f"factors from {factors.min():.6g} to {factors.max():.6g}"
    name = "area" if which == "area" else "category and group"
    notices = [Notice("margin-rescaled", f"The current totals by {name} were multiplied by {by} to match the others.")]
    if which == "area":
        return category_group, moved, notices
    return moved.reshape(category_group.shape), local, notices


def synthetic_means(census: Floats, group_means: Floats, areas: Names = None, groups: Names = None) -> Update:
    """Current means or rates, [g] or [i, g], weighted by each area's census[h, g] (Purcell and Kish 1980, eq. 3)."""
    census, group_means = _checked(census, group_means, areas, groups)
    sizes = census.sum(axis=1, keepdims=True)
    notices = notice_for(sizes == 0, areas, "empty-area", "The census counted nobody here, so there is no estimate.")
    return Update(divide(census, sizes) @ group_means.T, notices)


def synthetic_totals(census: Floats, group_totals: Floats, areas: Names = None, groups: Names = None) -> Update:
    """Current totals, [g] or [i, g], shared out as in census[h, g] (Purcell and Kish 1980, eq. 2; SPREE case d)."""
    census, group_totals = _checked(census, group_totals, areas, groups)
    sizes = census.sum(axis=0)
    stranded = (sizes == 0) & (group_totals != 0)
    if stranded.any():
        raise InputError(
            f"The census has nobody in some groups ({name_some(named(stranded.T, groups))}), so their current totals "
            "cannot be shared out.",
            code="margin-unreachable",
            advice="Merge groups, or add a small constant to the empty cells.",
        )
    return Update(np.nan_to_num(divide(census, sizes)) @ group_totals.T, ())


def _checked(census: Floats, current: Floats, areas: Names, groups: Names) -> tuple[Floats, Floats]:
    census = counts(census, "census area by group", (None, None), areas)
    size = census.shape[1]
    current = table_of(current, "current values by group", (size,) if np.ndim(current) == 1 else (None, size))
    if not np.isfinite(current).all():
        missing = name_some(named(~np.isfinite(current.T), groups))
        raise InputError(
            f"Some groups have no current value ({missing}).", code="bad-counts", advice="Merge them with others."
        )
    return census, current
