"""The tables of a census update, and the cases of SPREE that they allow.

The axes are h for areas, i for categories of the variable of interest, and g for associated groups.
"""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.models.census_update.update import Names, counts
from sae_core.models.proportional_fitting import Margin, fit_margins

_AXES = {"h": "area", "i": "category", "g": "group"}
Association = Literal["full", "area_group", "two_way"]
Allocation = Literal["none", "area", "area_group"]
Source = Literal["census", "new", "zero"]
EFFECTS = {
    "h": "area",
    "i": "category",
    "g": "group",
    "hi": "area by category",
    "hg": "area by group",
    "ig": "category by group",
    "hig": "area by category by group",
}
_ABSENT = {"full": (), "area_group": ("hi", "hig"), "two_way": ("hig",)}
_RENEWED = {"none": (), "area": ("h",), "area_group": ("h", "hg")}
_CENSUS_WORDS = {
    "full": "The full census table",
    "area_group": "The census table of area by group",
    "two_way": "The three two-way census tables",
}
_CURRENT_WORDS = {"none": "", "area": " and by area", "area_group": " and by area and group"}


@dataclass(frozen=True)
class Labels:
    """Names along each axis, for messages. An axis without names is numbered."""

    areas: Names = None
    categories: Names = None
    groups: Names = None


@dataclass(frozen=True)
class TwoWayTables:
    """A census published only as its three two-way tables: [h, i], [h, g] and [i, g]."""

    area_category: Floats
    area_group: Floats
    category_group: Floats

    @classmethod
    def of(cls, census: Floats) -> "TwoWayTables":
        """The two-way tables of a full table [h, i, g]."""
        return cls(census.sum(axis=2), census.sum(axis=1), census.sum(axis=0))


def table_margin(period: str, axes: str, totals: Floats, shape: tuple[int, ...], labels: Labels) -> Margin:
    """The margin of a flattened [h, i, g] table that keeps `axes`, such as "ig"."""
    kept = [size if axis in axes else 1 for axis, size in zip("hig", shape, strict=True)]
    codes = np.broadcast_to(np.arange(totals.size).reshape(kept), shape).ravel()
    given = {"h": labels.areas, "i": labels.categories, "g": labels.groups}
    names = [_axis_names(axis, size, given[axis]) for axis, size in zip(axes, totals.shape, strict=True)]
    title = f"{period} {' by '.join(_AXES[axis] for axis in axes)}"
    return Margin(title, codes, totals.ravel(), [" / ".join(parts) for parts in product(*names)])


def _axis_names(axis: str, size: int, names: Names) -> list[str]:
    return [f"{_AXES[axis]} {k + 1}" for k in range(size)] if names is None else [str(name) for name in names]


def match_sums(table: Floats, sums: Floats) -> Floats:
    """Scale a table so that it adds up over its first axis to `sums`. What is all zero stays so."""
    return table * np.nan_to_num(divide(sums, table.sum(axis=0)), nan=1.0)


def fit_two_way(tables: TwoWayTables, labels: Labels, rescale: bool) -> Floats:
    """The table with these margins and no three-way interaction (Purcell and Kish 1980, section 6).

    With `rescale`, the other two tables are first made to agree with area by group.
    """
    area_group = counts(tables.area_group, "census area by group", (None, None), labels.areas)
    area_category = counts(tables.area_category, "census area by category", (len(area_group), None), labels.areas)
    shape = (*area_category.shape, area_group.shape[1])
    category_group = tables.category_group
    if rescale:
        category_group = match_sums(category_group, area_group.sum(axis=0))
        flat = (*area_category.shape, 1)
        sides = [
            table_margin("census", axis, table.sum(axis=1), flat, labels)
            for axis, table in (("h", area_group), ("i", category_group))
        ]
        area_category = fit_margins(area_category.ravel(), sides).cells.reshape(area_category.shape)
    given = {"hg": area_group, "hi": area_category, "ig": category_group}
    margins = [table_margin("census", axes, totals, shape, labels) for axes, totals in given.items()]
    return fit_margins(np.ones(shape).ravel(), margins).cells.reshape(shape)


def small_constant(census: Floats | TwoWayTables) -> float:
    """A constant for empty cells that suits the table's units: a hundredth of its smallest positive cell."""
    cells = np.asarray(census.area_group if isinstance(census, TwoWayTables) else census, dtype=float)
    positive = cells[cells > 0]
    return float(positive.min()) / 100 if positive.size else 1.0


@dataclass(frozen=True)
class Case:
    """What is known from the census (`association`) and, besides category by group, today (`allocation`)."""

    letter: str
    association: Association
    allocation: Allocation

    @property
    def description(self) -> str:
        census, current = _CENSUS_WORDS[self.association], _CURRENT_WORDS[self.allocation]
        return f"{census}, fitted to current totals by category and group{current}"

    @property
    def effects(self) -> dict[str, Source]:
        """The source of each log-linear effect in `EFFECTS` (Purcell and Kish 1980, Table 1 and section 6)."""
        sources: dict[str, Source] = dict.fromkeys(EFFECTS, "census")
        for effect in _ABSENT[self.association]:
            sources[effect] = "zero"
        for effect in ("i", "g", "ig", *_RENEWED[self.allocation]):
            sources[effect] = "new"
        return sources


CASES = (
    Case("a", "full", "none"),
    Case("b", "full", "area"),
    Case("c", "full", "area_group"),
    Case("d", "area_group", "none"),
    Case("e", "area_group", "area"),
    Case("f", "area_group", "area_group"),
    Case("g", "two_way", "area"),
    Case("h", "two_way", "none"),
    Case("g+", "two_way", "area_group"),  # the ninth combination has no letter in the paper
)


def find_case(association: Association, allocation: Allocation) -> Case:
    """The case that uses these two structures."""
    return next(case for case in CASES if (case.association, case.allocation) == (association, allocation))
