"""A long table, with a row for each area and year (or outcome), turned into one row for each area."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from msgspec import structs

from sae_core.common.arrays import Texts
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.common.values import Column
from sae_core.preparing.roles import Roles
from sae_core.reading.table import Table
from sae_core.sources.base import Source

MOST_COLUMNS = 2_000


def wide_name(column: str, level: str) -> str:
    return f"{column} [{level}]"


def _natural(label: str) -> list[str]:
    """A key by which 9 comes before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


def carried_roles(roles: Roles, wide: Table) -> Roles:
    """The long table's roles in the wide one, all in the estimate's last year (or outcome) that has values."""
    start = f"{roles.estimate} ["
    levels = [
        name[len(start) : -1] for name in wide.columns if name.startswith(start) and (wide.text(name) != "").any()
    ]

    def carry(column: str) -> str | None:
        return next(
            (name for name in (column, *(wide_name(column, at) for at in levels[-1:])) if name in wide.columns), None
        )

    named = {
        role: column
        for role, column in structs.asdict(roles).items()
        if isinstance(column, str) and role not in ("id", "kind")
    }
    uncertainty = roles.uncertainty and roles.uncertainty.renamed(carry)
    return roles.change(uncertainty=uncertainty, **{role: carry(column) for role, column in named.items()})


class LongTable(Source, frozen=True, tag="Widening"):
    """A column that varies within an area becomes one column for each combination of `across`."""

    id: Column
    across: tuple[Column, ...]

    @property
    def notice(self) -> Notice:
        message = (
            f"The table was spread into one row for each {self.id}, with columns for each {' and '.join(self.across)}."
        )
        return Notice("widened", message, "info")

    def build(self, tables: tuple[Table, ...]) -> Table:
        return spread_table(tables[0], (self.id,), self.across, self.notice)


def spread_table(long: Table, keys: tuple[str, ...], across: tuple[str, ...], notice: Notice | None = None) -> Table:
    """One row for each combination of `keys`. A column that varies within one becomes a column for each `across`."""
    by, each = " and ".join(keys), " and ".join(across)
    if both := set(keys) & set(across):
        raise InputError(f"“{both.pop()}” identifies the rows of {long.name}, so it cannot be spread into columns too.")
    area, ids = pd.factorize(_labels(long, keys, " / "))
    labels = _labels(long, across, ", ")
    levels = pd.Index(sorted(dict.fromkeys(labels), key=_natural), dtype=object)
    level = levels.get_indexer(pd.Index(labels, dtype=object))
    if (repeated := pd.Index(area * len(levels) + level).duplicated()).any():
        raise InputError(
            f"Some areas have several rows for the same {each} in {long.name}.",
            code="repeated-id",
            column=" / ".join(keys),
            areas=dict.fromkeys(ids[area[repeated]]),
            advice="Spread by another column too, or keep only the rows with one of its values.",
        )
    if len(levels) * len(long.columns) > MOST_COLUMNS:
        raise InputError(
            f"{name_some(across)} has {len(levels):,} values: too many to spread into columns.",
            advice="Keep only the rows of those that you need.",
        )
    rows = np.full((len(ids), len(levels)), -1)
    rows[area, level] = np.arange(len(long))
    first, wide = np.unique(area, return_index=True)[1], {}
    described = dict(long.layout.labels)
    for column in (name for name in long.columns if name not in across):
        cells = long.text(column)
        if (cells == cells[first][area]).all():
            wide[column] = cells[first]
            continue
        for name, at in zip(levels, rows.T, strict=True):
            wide[wide_name(column, name)] = np.where(at >= 0, cells[at], "")
            if column in described:
                described[wide_name(column, name)] = wide_name(described[column], name)
    message = f"{long.name} was spread into one row for each {by}, with columns for each {each}."
    notices = [notice or Notice("widened", message, "info")]
    if (gaps := (rows < 0).any(axis=1)).any():
        message = f"Some areas have no row for some {each}, and are blank there."
        notices.append(Notice("gaps", message, "info", areas=tuple(ids[gaps])))
    layout = structs.replace(long.layout, labels=tuple(described.items()))
    return replace(Table.from_frame(long.name, pd.DataFrame(wide)), layout=layout, notices=(*long.notices, *notices))


def _labels(table: Table, columns: tuple[str, ...], between: str) -> Texts:
    return np.array([between.join(parts) for parts in zip(*map(table.text, columns), strict=True)], dtype=object)
