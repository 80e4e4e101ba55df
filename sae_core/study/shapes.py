"""Bringing a table to one row for each area: the rows to keep, an id where there is none, and columns to spread.

The stored table stays whole, so the same shape applies to next year's file.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.common.arrays import Texts
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice
from sae_core.common.values import Column, TableName, Value
from sae_core.reading.cells import as_text, to_frame
from sae_core.reading.geography.fips import joined_code
from sae_core.reading.table import Table
from sae_core.sources.base import Keep, condition, kept_rows
from sae_core.sources.long_table import spread_table

ROW_NUMBER = "Row number"
FIPS_CODE = "FIPS code"


class Shape(Value, frozen=True):
    """What is done to a table before it is used, in the order of these fields."""

    table: TableName
    numbered: bool = False  # adds the column ROW_NUMBER
    code_parts: tuple[Column, ...] = ()  # state, county and perhaps tract, which make the column FIPS_CODE
    keep: tuple[Keep, ...] = ()
    across: tuple[Column, ...] = ()  # each combination of these gets columns of its own

    def describe(self) -> list[str]:
        """A sentence for each step."""
        steps = [
            (self.numbered, f"The rows of {self.table} are numbered in “{ROW_NUMBER}”, to serve as ids."),
            (self.code_parts, f"In {self.table}, {' and '.join(self.code_parts)} together make “{FIPS_CODE}”."),
            (self.condition, f"Only the rows of {self.table} where {self.condition} are used."),
            (self.across, f"{self.table} is spread into columns for each {' and '.join(self.across)}."),
        ]
        return [sentence for taken, sentence in steps if taken]

    @property
    def condition(self) -> str:
        return condition(self.keep)


@cached
def shaped(table: Table, shape: Shape, ids: tuple[str, ...] = ()) -> Table:
    """The table in its shape. It is spread only if the columns of its `ids` are given."""
    if shape.numbered:
        table = _with_column(table, ROW_NUMBER, np.arange(1, len(table) + 1).astype(str).astype(object))
    if shape.code_parts:
        table = _with_column(table, FIPS_CODE, joined_code([table.text(part) for part in shape.code_parts]))
    if said := shape.change(keep=(), across=()).describe():
        table = replace(table, notices=(*table.notices, *(Notice("id-made", each, "info") for each in said)))
    if shape.condition:
        table = _filtered(table, shape)
    return spread_table(table, ids, shape.across) if shape.across and ids else table


def _with_column(table: Table, name: str, cells: Texts) -> Table:
    if name in table.columns:
        raise InputError(
            f"{table.name} has a column “{name}” of its own.", column=name, advice="Use that, and make none."
        )
    return replace(table, cells=pd.concat([to_frame({name: as_text(cells)}), table.cells], axis=1))


def _filtered(table: Table, shape: Shape) -> Table:
    kept, notices = kept_rows(table, shape.keep)
    return replace(table, cells=table.cells[kept].reset_index(drop=True), notices=(*table.notices, *notices))
