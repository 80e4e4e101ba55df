"""What the sources that make estimates share: reading the user's tables, and the table of areas that they return."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from msgspec import structs

from sae_core.common.arrays import Floats, Texts
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.preparing.roles import Roles
from sae_core.reading.table import Table
from sae_core.sources.base import Source

DIRECT, VARIANCE, TRUTH = "Direct estimate", "Sampling variance", "True value"


@dataclass(frozen=True, eq=False)
class AreaEstimates:
    """A table of areas, and the roles of its columns.

    `estimators` maps each column of estimates to its column of errors, if it has one. The first is the one to use.
    """

    table: Table
    roles: Roles
    estimators: dict[str, str | None]

    def __len__(self) -> int:
        return len(self.table)

    def values(self, column: str | None) -> Floats:
        return self.table.numbers(column).values if column else np.full(len(self), np.nan)


class EstimatingSource(Source, frozen=True):
    """A source whose columns are estimates. `study.from_sources` keeps a study in step with it."""

    title: ClassVar[str]  # of the page where it is set up
    page: ClassVar[str]
    own_columns: ClassVar[tuple[str, ...]]  # every column that a role or a specification may take from it

    def make(self, tables: tuple[Table, ...]) -> AreaEstimates:
        raise NotImplementedError

    def used_tables(self) -> set[str]:
        raise NotImplementedError

    def build(self, tables: tuple[Table, ...]) -> Table:
        try:
            return self.make(tables).table
        except InputError as error:
            advice = f"{error.advice} This is set up on the page “{self.title}”.".lstrip()
            raise error.changed(code="source", advice=advice) from error


@dataclass
class Findings:
    """Estimates by method, gathered one at a time, so that a method which fails leaves the others standing."""

    estimates: dict[str, Floats] = field(default_factory=dict)
    _said: dict[Notice, list[str]] = field(default_factory=dict)

    def add(self, name: str, estimate: Floats, notices: Iterable[Notice] = ()) -> None:
        self.estimates[name] = estimate
        self.tell(name, notices)

    def tell(self, name: str, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._said.setdefault(notice, []).append(name)

    def attempt(self, name: str, method: Callable[[], object]) -> None:
        try:
            method()
        except InputError as error:
            self.tell(name, [error.as_notice("method-failed", "No estimates were made.")])

    @property
    def notices(self) -> list[Notice]:
        """Each once, after the names of the methods that gave it."""
        return [
            structs.replace(notice, message=f"{name_some(list(dict.fromkeys(names)), 3)}: {notice.message}")
            for notice, names in self._said.items()
        ]


def incomplete(message: str) -> InputError:
    """A step that the user has yet to take, as against a fault in the data."""
    return InputError(message, code="incomplete")


def table_called(name: str, tables: tuple[Table, ...]) -> Table:
    for table in tables:
        if table.name == name:
            return table
    raise incomplete(f"The study has no table called “{name}”. Upload it again.")


def numbers_of(table: Table, column: str) -> Floats:
    """A column's numbers, NaN where blank. A cell that is no number stops the work."""
    read = table.numbers(column)
    if read.unreadable.any():
        cells = name_some([f"“{cell}”" for cell in dict.fromkeys(table.text(column)[read.unreadable])], 3)
        raise InputError(
            f"“{column}” in {table.name} should hold numbers, but has {cells}.",
            code="not-numbers",
            advice="Correct the cells, or choose another column.",
        )
    return read.values


def labels_of(table: Table, column: str) -> Texts:
    """A column of ids or categories, none of which may be blank."""
    labels = table.text(column)
    if (blank := np.flatnonzero(labels == "")).size:
        raise InputError(
            f"“{column}” is blank in {counted(blank.size, 'row')} of {table.name} (data row "
            f"{name_some(list(blank + 1))}).",
            code="blank-label",
            advice="Fill it in, or remove those rows.",
        )
    return labels


def other_columns(table: Table, area: str, ids: Texts) -> dict[str, np.ndarray]:
    """The columns that have one value in each area, for use as names and covariates; blank for areas not there."""
    codes, found = pd.factorize(table.text(area))
    first, rows = np.unique(codes, return_index=True)[1], pd.Index(found).get_indexer(pd.Index(ids))
    columns: dict[str, np.ndarray] = {}
    for column in table.columns:
        text = table.text(column)
        if column != area and (text == text[first][codes]).all():
            numbers = _clean_numbers(table, column)
            values, blank = (text, "") if numbers is None else (numbers, np.nan)
            columns[column] = np.where(rows >= 0, values[first][rows], blank)
    return columns


def _clean_numbers(table: Table, column: str) -> Floats | None:
    try:
        return numbers_of(table, column) if table.is_numeric(column) and not table.is_code(column) else None
    except InputError:
        return None


def name_column(columns: Mapping[str, np.ndarray]) -> str | None:
    """The first column of text that tells most of the areas apart."""
    texts = ((name, cells) for name, cells in columns.items() if cells.dtype == object)
    return next((name for name, cells in texts if len(set(cells)) > 0.5 * len(cells) and not cells[0].isdigit()), None)


def area_table(
    name: str, own: Mapping[str, np.ndarray], others: Mapping[str, np.ndarray], notices: Iterable[Notice]
) -> Table:
    """The source's own columns, then those of the user's whose names are still free."""
    frame = pd.DataFrame({**own, **{column: cells for column, cells in others.items() if column not in own}})
    return replace(Table.from_frame(name, frame), notices=tuple(dict.fromkeys(notices)))
