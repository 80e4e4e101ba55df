"""A table as the user brought it, and the publisher's flags that stand beside its columns.

Every cell is text, and is turned into numbers only when its column is used as numbers.
"""

import difflib
import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import msgspec
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.arrays import Texts
from sae_core.common.notices import InputError, Notice, name_some, writable
from sae_core.reading.cells import (
    as_text,
    column_text,
    loose_name,
    matches,
    spread,
    to_frame,
    to_mask,
    trim,
    unique_names,
)
from sae_core.reading.layout.options import Layout, ReadOptions
from sae_core.reading.numbers.parsing import Numbers, Special, mostly_numbers, read_numbers

__all__ = ["Layout", "Numbers", "ReadOptions", "Special", "Table"]
T = TypeVar("T")
_BESIDE = {
    "obsvalue": ("obsflag", "obsstatus"),
    "value": ("status", "symbol", "flag", "flags", "flagcodes"),
    "datavalue": ("datavaluefootnotesymbol",),
}
_MARK = r"^[^\d\s]{1,3}$"
_NORMAL = "A"  # in SDMX a normal value, and for Statistics Canada an excellent one


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text ("" is blank) and how they were read. Tables are equal when their names and digests are."""

    name: str
    cells: pd.DataFrame = field(repr=False)
    layout: Layout = field(default_factory=Layout)
    options: ReadOptions = field(default_factory=ReadOptions)
    notices: tuple[Notice, ...] = ()
    sha256: str = ""
    original: bytes | None = field(default=None, repr=False)
    aliases: tuple[tuple[str, str], ...] = field(default=(), repr=False)  # other names by which columns are found

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame) -> Self:
        """A table from typed columns; the index is ignored."""
        columns = {}
        for at, column in enumerate(unique_names(str(header) for header in frame.columns)):
            try:
                column.encode()
                columns[column] = column_text(frame.iloc[:, at])
            except UnicodeEncodeError:
                message = (
                    f"The column “{writable(column)}” holds bytes that are not text. Read its file in its own encoding."
                )
                raise InputError(message, code="encoding") from None
        return cls(name, to_frame(columns))

    def with_missing(self, marks: Iterable[str]) -> Self:
        """The same cells, of which those that hold one of these marks are missing values."""
        missing = tuple(dict.fromkeys(filter(None, (mark.strip() for mark in marks))))
        layout = msgspec.structs.replace(self.layout, missing=missing)
        return replace(self, layout=layout, options=msgspec.structs.replace(self.options, missing=missing))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the cells and the layout."""
        layout = msgspec.structs.asdict(self.layout)
        if not self.layout.missing:  # recorded decisions hold digests made without this field
            del layout["missing"]
        digest = hashlib.sha256(msgspec.json.encode((layout, self.columns, len(self))))
        for column in self.columns:
            text = as_text(self.cells[column])
            digest.update(pc.binary_length(text).to_numpy().astype("<i8").tobytes())
            joined = pc.binary_join(pa.LargeListArray.from_arrays([0, len(text)], text), pa.scalar("", text.type))
            digest.update(joined[0].as_buffer())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.name, self.digest) == (other.name, other.digest)

    def __hash__(self) -> int:
        return hash((self.name, self.digest))

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells.columns)

    def find_column(self, name: str) -> str:
        """The column of this name; failing that, the only one that differs just in case, spaces or underscores."""
        if name in self.columns:
            return name
        alike = [column for column in self.columns if loose_name(column) == loose_name(name)]
        alike = alike or [own for own in self.also_called(name) if own in self.columns]
        if len(alike) == 1:
            return alike[0]
        by_loose_name = {loose_name(column): column for column in self.columns}
        near = alike or [by_loose_name[close] for close in difflib.get_close_matches(loose_name(name), by_loose_name)]
        advice = f"Did you mean {' or '.join(repr(column) for column in near)}? " if near else ""
        raise InputError(
            f"{self.name} has no column '{name}'. {advice}Its columns are: {name_some(self.columns, 20)}.",
            code="no-column",
            column=name,
        )

    def also_called(self, name: str) -> list[str]:
        return [own for alias, own in self.aliases if loose_name(alias) == loose_name(name)]

    def label(self, column: str) -> str:
        """The column's long label, or its name if the file gives none."""
        column = self.find_column(column)
        return dict(self.layout.labels).get(column, column)

    def arrow(self, column: str) -> pa.Array:
        """The trimmed cells as an Arrow array, for work on whole columns."""
        return self._once("arrow", column, lambda found: trim(as_text(self.cells[found])))

    def text(self, column: str) -> Texts:
        """The trimmed cells, read-only."""
        text = self._once("text", column, lambda found: self.arrow(found).to_numpy(zero_copy_only=False))
        text.setflags(write=False)
        return text

    def is_numeric(self, column: str) -> bool:
        """Whether the column is mostly numbers. False if there is no such column."""
        try:
            return self._once("is_numeric", column, lambda name: mostly_numbers(self.arrow(name), self.layout.missing))
        except InputError:
            return False

    def is_code(self, column: str) -> bool:
        """Whether the column holds digits padded with zeros, like 01001: labels, though they pass for numbers."""
        return bool(matches(spread(self.arrow(column)), r"^0\d+$").any())

    def numbers(self, column: str) -> Numbers:
        """The column as numbers. Raises InputError("ambiguous-decimal") if 1,234 could be read either way."""
        return self._once("numbers", column, lambda found: read_numbers(self.arrow(found), found, self.layout))

    @cached_property
    def _computed(self) -> dict[tuple[str, str], Any]:
        return {}

    def _once(self, kind: str, column: str, compute: Callable[[str], T]) -> T:
        key = (kind, self.find_column(column))
        if key not in self._computed:
            self._computed[key] = compute(key[1])
        return self._computed[key]


def flags_beside(table: Table, column: str) -> list[Special]:
    """The rows with each flag, from the columns of short marks that are named for this one."""
    name, found = loose_name(column), []
    wanted = (*_BESIDE.get(name, ()), f"{name}flag")
    for other in (each for each in table.columns if loose_name(each) in wanted):
        cells = table.arrow(other)
        flags = pc.unique(cells)
        for flag in flags.filter(matches(flags, _MARK)).to_pylist():
            meaning = f"The figure has the publisher's flag '{flag}' in “{other}”."
            found += [] if flag == _NORMAL else [Special(meaning, to_mask(pc.equal(cells, flag)), f"is flagged {flag}")]
    return found
