"""What makes the table of areas when the user's first table is not one, and keeping only some of a table's rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_core.common.arrays import Mask
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.common.values import Column, Value
from sae_core.reading.table import Table


class Source(Value, frozen=True):
    """A recipe for a table with one row for each area. Subclasses are listed in `sources.AnySource`."""

    def build(self, tables: tuple[Table, ...]) -> Table:
        """Make the table from the study's tables. Its notices become the study's."""
        raise NotImplementedError

    def subject(self, tables: tuple[Table, ...]) -> str:
        """What the estimates are of, where the tables hold several things: a category and a year."""
        return ""


class Keep(Value, frozen=True):
    """The rows that have one of these values in the column. With no values, all rows."""

    column: Column
    values: tuple[str, ...] = ()

    def describe(self) -> str:
        return f"“{self.column}” is {' or '.join(value or 'blank' for value in self.values)}"


def condition(keep: Sequence[Keep]) -> str:
    """In words; blank if every row is kept."""
    return " and ".join(each.describe() for each in keep if each.values)


def kept_rows(table: Table, keep: Sequence[Keep]) -> tuple[Mask, list[Notice]]:
    kept, notices = np.ones(len(table), dtype=bool), []
    for each in (each for each in keep if each.values):
        cells = pd.Index(table.text(each.column), dtype=object)
        left = cells[kept].unique()
        kept &= cells.isin(each.values)
        if not kept.any():
            raise InputError(
                f"No row of {table.name} is left where {each.describe()}.",
                code="no-rows",
                column=each.column,
                advice=f"Choose among: {name_some(list(left), 12)}.",
            )
        if absent := tuple(value for value in each.values if value not in left):
            notices.append(
                Notice("no-such-rows", f"{table.name} has no row where {Keep(each.column, absent).describe()}.")
            )
    message = f"Of the {len(table):,} rows of {table.name}, the {kept.sum():,} where {condition(keep)} are used."
    notices.append(Notice("filtered", message, "info"))
    return kept, notices
