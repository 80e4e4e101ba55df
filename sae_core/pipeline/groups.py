"""Dividing the areas into separate estimation problems (Fay and Herriot 1979, section 3)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sae_core.common.arrays import Ints, Mask, Texts
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice
from sae_core.preparing.areas import Areas
from sae_core.preparing.spelling import read_categories
from sae_core.study.procedure import Grouping, SizeClasses

EVERYWHERE = "All areas"


@dataclass(frozen=True, eq=False)
class Group:
    name: str  # its values of the grouping columns
    size_class: str
    rows: Ints

    @property
    def label(self) -> str:
        return ", ".join(part for part in (self.name, self.size_class) if part) or EVERYWHERE


@dataclass(frozen=True, eq=False)
class Groups:
    modelled: tuple[Group, ...]
    name: Texts  # of each area's group
    size_class: Texts
    large: Mask  # in the top size class, which keeps its direct estimates
    notices: tuple[Notice, ...]


def natural_order(label: str) -> tuple[list[str | float], str]:
    """A sort key that puts "5-17" before "18-64"."""
    return [float(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", label))], label


def class_order(label: str) -> tuple[bool, tuple[list[str | float], str]]:
    return not label.startswith("under"), natural_order(label)


def combinations(parts: Sequence[Texts], count: int) -> tuple[Ints, list[str]]:
    """A code for each row's combination of values, and the label of each code, in sorted order."""
    codes = np.zeros(count, dtype=np.intp)
    for part in parts:
        levels, values = pd.factorize(part)
        place = np.argsort([at for _, at in sorted(zip(map(natural_order, values), range(len(values)), strict=True))])
        codes = np.unique(codes * len(values) + place[levels], return_inverse=True)[1]
    first = np.unique(codes, return_index=True)[1]
    return codes, [", ".join(part[row] for part in parts) for row in first]


def categories(areas: Areas, column: str) -> Texts:
    """A column that every area must have a value in."""
    values = areas.columns.grouped(column, read_categories(areas.columns, column).values)
    if (blank := values == "").any() and (table := areas.columns.joined_from(column)):
        raise InputError(
            f"{table} gives some areas no “{column}”, so they belong to no group.",
            code="blank-group",
            column=column,
            areas=areas.ids[blank],
            advice="Check the join's keys, keep them as a group of their own (--own-group), or leave them out.",
        )
    if blank.any():
        raise InputError(
            f"“{column}” is blank for some areas, so they belong to no group.",
            code="blank-group",
            column=column,
            areas=areas.ids[blank],
            advice="Fill it in, or leave them out.",
        )
    return values


def size_labels(breaks: Sequence[float]) -> list[str]:
    whole = all(float(limit).is_integer() for limit in breaks)
    middle = [f"{a:.12g} to {b - 1:.12g}" if whole else f"{a:.12g} to under {b:.12g}" for a, b in pairwise(breaks)]
    return [f"under {breaks[0]:.12g}", *middle, f"{breaks[-1]:.12g} and over"]


@cached
def group_areas(areas: Areas, grouping: Grouping) -> Groups:
    codes, names = combinations([categories(areas, column) for column in grouping.columns], len(areas))
    classes, labels, notices = _size_classes(areas, grouping.sizes)
    notices += [notice for column in grouping.columns for notice in read_categories(areas.columns, column).notices]
    notices += _category_notices(areas, codes)
    large = (classes == len(labels) - 1) & bool(grouping.sizes and grouping.sizes.keep_largest)
    key = codes * len(labels) + classes
    order = np.flatnonzero(~large)[np.argsort(key[~large], kind="stable")]
    members = np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(order) else []
    modelled = tuple(Group(names[codes[rows[0]]], labels[classes[rows[0]]], rows) for rows in members)
    message = f"Areas in the size class “{labels[-1]}” are not modelled: they start from their direct estimate."
    notices += areas.notice(
        "large", message, large & np.isfinite(areas.direct), "large: not modelled", warn=not modelled
    )
    name, size_class = np.array(names, dtype=object)[codes], np.array(labels, dtype=object)[classes]
    return Groups(modelled, name, size_class, large, tuple(notices))


def _category_notices(areas: Areas, groups: Ints) -> list[Notice]:
    identity = areas.columns.identity
    if identity.category is None:
        return []
    named = " and ".join(f"“{column}”" for column in identity.category_columns)
    if len(set(zip(groups.tolist(), identity.category, strict=True))) == groups.max() + 1:
        return [Notice("categories-apart", f"Each {named} is fitted apart, with its own model variance.", "info")]
    message = (
        f"All values of {named} are pooled in one regression with one model variance. If they differ in level or "
        "spread, the model helps far less than it could."
    )
    return [Notice("categories-pooled", message, advice="Fit each apart, unless pooling is what you mean.")]


def _size_classes(areas: Areas, sizes: SizeClasses | None) -> tuple[Ints, list[str], list[Notice]]:
    if sizes is None:
        return np.zeros(len(areas), dtype=np.intp), [""], []
    if not sizes.breaks:
        raise InputError("Size classes need at least one break, such as 500.")
    breaks, size = sorted(set(sizes.breaks)), areas.columns.numbers(sizes.column)
    notices = areas.notice("no-size", f"“{sizes.column}” is missing: counted in the smallest class.", np.isnan(size))
    return np.searchsorted(breaks, np.nan_to_num(size, nan=-np.inf), side="right"), size_labels(breaks), notices
