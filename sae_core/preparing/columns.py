"""The user's tables seen as one: every column by name, one row for each area."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask, Texts
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice, counted, merged, name_some
from sae_core.preparing.choices import Correction, Join
from sae_core.preparing.derived import Combined, Derived
from sae_core.preparing.identity import Identity, identify
from sae_core.reading.cells import as_text, loose_name, matches
from sae_core.reading.geography.larger_areas import TOTAL
from sae_core.reading.guessing.names import labelled_name
from sae_core.reading.joins import Match, match_rows
from sae_core.reading.table import Table, flags_beside


@dataclass(frozen=True)
class _Origin:
    """Where a column's cells are: a row of `table` for each area, or -1."""

    table: Table
    column: str
    rows: Ints
    otherwise: "_Origin | None" = None  # for areas that a joined table added, if it has this column too

    def take(self, read: Callable[[Table, str], np.ndarray], blank: object) -> np.ndarray:
        values = read(self.table, self.column)
        rest = self.otherwise.take(read, blank) if self.otherwise else np.array(blank, dtype=values.dtype)
        return np.where(self.rows >= 0, values[self.rows], rest)

    def select(self, rows: Ints) -> "_Origin":
        return replace(
            self,
            rows=np.where(rows >= 0, self.rows[rows], -1),
            otherwise=self.otherwise and self.otherwise.select(rows),
        )

    def completed(self, other: "_Origin") -> "_Origin":
        return replace(self, otherwise=self.otherwise.completed(other) if self.otherwise else other)


class Columns:
    """Joined, derived, supplied and corrected columns. Rows left out of the study are gone from every one of them."""

    def __init__(
        self,
        main: Table,
        joined: Sequence[tuple[Join, Table]] = (),
        derived: Sequence[Derived] = (),
        id_column: str | None = None,
        excluded: Sequence[str] = (),
        corrections: Sequence[Correction] = (),
        own_group: bool = False,
    ) -> None:
        self._count = len(main)
        self._origins = {name: _Origin(main, name, np.arange(len(main))) for name in main.columns}
        self._texts: dict[str, Texts] = {}
        self._numbers: dict[str, Floats] = {}
        self._derived = {column.name: column for column in derived}
        self._id, self._corrections = id_column, corrections
        self._identity: Identity | None = None
        self._main, self._own_group, self._blanks_excluded = main, own_group, "" in excluded
        self.matches: dict[str, Match] = {}
        self.notices: list[Notice] = list(
            merged(notice for table in (main, *(t for _, t in joined)) for notice in table.notices)
        )
        for join, table in joined:
            if join.keys:
                self._join(join, table)
            else:
                self.notices.append(Notice("no-keys", f"{table.name} is not used: choose the columns to match on."))
        if excluded and id_column:
            self._exclude(excluded)
        if id_column in self._origins:
            self._drop_nameless_totals()

    def __len__(self) -> int:
        return self._count

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.own_names, *self._supplied())

    @property
    def own_names(self) -> tuple[str, ...]:
        """The user's columns, without the state that FIPS codes supply."""
        return (*self._origins, *self._derived)

    @property
    def id_parts(self) -> tuple[str, ...]:
        """The columns of the user's tables that the id is made of."""
        made = self._derived.get(self._id or "")
        parts = made.columns if isinstance(made, Combined) else (self._id or "",)
        return tuple(name for name in parts if name in self._origins and name not in self._derived)

    @property
    def identity(self) -> Identity:
        if self._identity is None:
            self._identity = identify({name: self.text(name) for name in self.id_parts})
        return self._identity

    @property
    def state_column(self) -> str | None:
        """With FIPS codes, the column of states' names: the user's own if it has the very same, else a supplied one."""
        if (fips := self.identity.fips) is None:
            return None
        taken, name = {loose_name(name): name for name in self.own_names}, "state"
        while own := taken.get(loose_name(name)):
            if own in self._origins and (self.text(own) == fips.states).all():
                return own
            name = "state_name" if name == "state" else f"us_{name}"
        return name

    def _supplied(self) -> tuple[str, ...]:
        name = self.state_column
        return () if name is None or name in self._origins else (name,)

    @cached_property
    def numeric(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if self.is_numeric(name))

    def is_numeric(self, column: str) -> bool:
        if column in self._derived:
            return not isinstance(self._derived[column], Combined)
        if self._is_supplied(column):
            return False
        origin = self._origin(column)
        return origin.table.is_numeric(origin.column)

    @property
    def ids(self) -> Texts:
        if self._id is None:
            return np.array([f"row {row + 1}" for row in range(len(self))], dtype=object)
        return self.text(self._id)

    def text(self, column: str) -> Texts:
        if column not in self._texts:
            if column in self._derived:
                cells = pd.Series(self._derived[column].compute(self))
                self._texts[column] = cells.astype(str).fillna("").to_numpy(dtype=object)
            elif self._is_supplied(column):
                assert self.identity.fips
                return self.identity.fips.states
            else:
                origin = self._origin(column)
                self._texts[column] = origin.take(Table.text, "")
        return self._texts[column]

    def numbers(self, column: str) -> Floats:
        """The column as read-only numbers, NaN where missing. A cell that is no number stops the work."""
        if column not in self._numbers:
            values = self._read_numbers(column)
            values.flags.writeable = False
            self._numbers[column] = values
        return self._numbers[column]

    def controlled(self, column: str) -> Mask:
        """Cells that the publisher marks as having no sampling error."""
        if column in self._derived or self._is_supplied(column):
            return np.zeros(len(self), dtype=bool)
        return self._origin(column).take(lambda table, name: table.numbers(name).controlled, False)

    def has_percent_signs(self, column: str) -> bool:
        return column in self._origins and self._origins[column].table.numbers(self._origins[column].column).percent

    def source(self, column: str) -> tuple[str, str]:
        """The name of a column's table, blank for a new column, and its own name there."""
        origin = self._origins.get(column)
        return (origin.table.name, origin.column) if origin else ("", column)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The name and label of each column whose file gives it one."""
        given = {table: dict(table.layout.labels) for table in {origin.table for origin in self._origins.values()}}
        found = {name: given[origin.table].get(origin.column, origin.column) for name, origin in self._origins.items()}
        return {
            name: labelled_name(name, label) for name, label in found.items() if label != self._origins[name].column
        }

    def grouped(self, column: str, values: Texts) -> Texts:
        """A column's categories. If the study says so, areas that its joined table lacks have one of their own."""
        table = self.joined_from(column)
        return np.where(values == "", f"Not in {table}", values) if self._own_group and table else values

    def joined_from(self, column: str) -> str | None:
        """The name of the column's table, if that is a joined one."""
        origin = self._origins.get(column)
        return origin.table.name if origin and origin.table is not self._main else None

    def recipe(self, column: str) -> Derived | None:
        """How a new column is made; None for a column of the user's tables."""
        return self._derived.get(column)

    def is_code(self, column: str) -> bool:
        return column in self._origins and self._origins[column].table.is_code(self._origins[column].column)

    def number_notices(self, column: str) -> list[Notice]:
        """The symbols, codes and corrections met in reading a column as numbers."""
        notices = []
        if origin := self._origins.get(column):
            for special in (*origin.table.numbers(origin.column).special, *flags_beside(origin.table, origin.column)):
                if (rows := (origin.rows >= 0) & special.rows[origin.rows]).any():
                    areas = tuple(self.ids[rows])
                    notices.append(special.notice(column, areas))
        if corrected := tuple(fix.area for fix in self._corrections if fix.column == column):
            message = f"“{column}” was corrected after the file was read."
            notices.append(Notice("corrected", message, "info", column, corrected, f"{column} corrected"))
        return notices

    def _is_supplied(self, column: str) -> bool:
        return column not in self._origins and column not in self._derived and column in self._supplied()

    def _origin(self, column: str) -> _Origin:
        if column not in self._origins:
            raise InputError(
                f"There is no column “{column}”. The columns are {name_some(self.names, 20)}.",
                code="no-column",
                column=column,
            )
        return self._origins[column]

    def _read_numbers(self, column: str) -> Floats:
        if column in self._derived or self._is_supplied(column):
            if not self.is_numeric(column):
                raise InputError(f"“{column}” is text, and numbers are needed here.", column=column)
            return np.asarray(self._derived[column].compute(self), dtype=float)
        origin = self._origin(column)
        values = origin.take(lambda table, name: table.numbers(name).values, np.nan)
        unreadable = origin.take(lambda table, name: table.numbers(name).unreadable, False)
        if fixes := {fix.area: fix.value for fix in self._corrections if fix.column == column}:
            for row in np.flatnonzero(pd.Index(self.ids).isin(fixes)):
                value = fixes[self.ids[row]]
                values[row], unreadable[row] = np.nan if value is None else value, False
        if unreadable.any():
            cells = name_some([f"“{cell}”" for cell in dict.fromkeys(self.text(column)[unreadable])], 3)
            raise InputError(
                f"“{column}” should hold finite numbers, but has {cells}.",
                code="unreadable",
                column=column,
                areas=self.ids[unreadable],
                advice="Correct the cells, or leave them blank.",
            )
        return values

    def _join(self, join: Join, table: Table) -> None:
        right_keys = [table.text(table.find_column(right)) for _, right in join.keys]
        match = match_rows([self.text(left) for left, _ in join.keys], right_keys, near=join.near, codes=join.codes)
        self.matches[table.name] = match
        rows = match.rows
        if join.add_areas:
            named = np.logical_and.reduce([key != "" for key in right_keys])
            extra = np.setdiff1d(np.flatnonzero(named), rows)
            added = np.append(np.full(len(self), -1), extra)
            self._select(np.append(np.arange(len(self)), np.full(len(extra), -1)))
            for left, right in ({name: name for name in table.columns} | dict(join.keys)).items():
                if left in self._origins:
                    self._origins[left] = self._origins[left].completed(_Origin(table, right, added))
            rows = np.append(rows, extra)
            self._name_added(join, table, added)
        for column in table.columns:
            if column not in {right for _, right in join.keys}:
                self._origins[f"{column} ({table.name})" if column in self.own_names else column] = _Origin(
                    table, column, rows
                )
        self.notices += _join_notices(join, match)
        self._identity = None

    def _name_added(self, join: Join, table: Table, added: Ints) -> None:
        """Added areas whose table lacks the id take it from the key: whole, or split into state and county."""
        lacking = [part for part in self.id_parts if part not in table.columns and part not in dict(join.keys)]
        if not lacking or self._blanks_excluded:
            return
        keys = pd.Series([" / ".join(key) for key in zip(*(table.text(right) for _, right in join.keys), strict=True)])
        cells = {lacking[-1]: keys}
        if len(lacking) == 2 and (codes := keys.str.extract(r"(?:^|US)(\d{1,2})(\d{3})$")).notna().any(axis=None):
            padded = any(cell.startswith("0") for part in lacking for cell in self.text(part))
            parts = (codes[0].str.zfill(2), codes[1]) if padded else (codes[at].str.lstrip("0") for at in (0, 1))
            cells = dict(zip(lacking, parts, strict=True))
        named = Table.from_frame(table.name, pd.DataFrame(cells))
        for column in cells:
            self._origins[column] = self._origins[column].completed(_Origin(named, column, added))
        self._texts = {}

    def _drop_nameless_totals(self) -> None:
        """A row with no id that calls itself a total, in any column, is no area."""
        if not (blank := np.flatnonzero(self.ids == "")).size:
            return
        said = [matches(as_text(self.text(name)[blank]), TOTAL) for name in self._origins]
        if (totals := blank[np.logical_or.reduce(said)]).size:
            message = f"Left out as totals, which have no id: {counted(len(totals), 'row')} of {self._main.name}."
            self.notices.append(Notice("totals-left-out", message, "info"))
            self._select(np.setdiff1d(np.arange(len(self)), totals))

    def _exclude(self, excluded: Sequence[str]) -> None:
        out = pd.Index(self.ids).isin(excluded)
        if absent := tuple(sorted(set(excluded) - set(self.ids[out]))):
            self.notices.append(Notice("not-excluded", "Rows to leave out were not found.", areas=absent))
        if out.any():
            message = "Rows were left out of the study at your request, and get no estimate."
            self.notices.append(Notice("excluded", message, "info", areas=tuple(self.ids[out])))
            self._select(np.flatnonzero(~out))

    def _select(self, rows: Ints) -> None:
        """Keep these rows, in this order; -1 adds a blank one."""
        self._origins = {name: origin.select(rows) for name, origin in self._origins.items()}
        self._count, self._texts, self._numbers, self._identity = len(rows), {}, {}, None


def _join_notices(join: Join, match: Match) -> list[Notice]:
    notices = []
    if (match.rows < 0).all():
        message = f"The join of {join.table} matched nothing, so its columns are missing everywhere."
        notices.append(Notice("unmatched", message, areas=match.left_only, advice="Check its keys."))
    elif match.left_only:
        message = f"No row of {join.table} matches, so its columns are missing for these."
        notices.append(Notice("unmatched", message, areas=match.left_only))
    if match.right_only and join.add_areas:
        message = f"Rows that only {join.table} has were added as areas with no direct estimate."
        notices.append(Notice("areas-added", message, "info", areas=match.right_only))
    elif match.right_only:
        notices.append(
            Notice("unused-rows", f"Rows of {join.table} match no area and are not used.", areas=match.right_only)
        )
    if match.same_codes:
        pairs = name_some([f"{left} = {right}" for left, right in match.same_codes], 3)
        message = f"Codes in {join.table} that differ only in leading zeros or a Census prefix are matched: {pairs}."
        notices.append(Notice("same-codes", message, "info"))
    if match.near:
        pairs = name_some([f"{left} = {right}" for left, right in match.near], 3)
        verdict = "accepted" if join.near else "not used unless you accept near matches"
        message = f"{counted(len(match.near), 'near match', 'near matches')} in {join.table}, {verdict}: {pairs}."
        notices.append(Notice("near-matches", message, "info" if join.near else "warning"))
    return notices


gather_columns = cached(Columns)
