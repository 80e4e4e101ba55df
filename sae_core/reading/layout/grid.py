"""A sheet of text before anyone knows where its table is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Self

import numpy as np
import pyarrow as pa

from sae_core.common.arrays import Ints, Mask
from sae_core.reading.cells import among, as_text, filled, matches, trim
from sae_core.reading.formats.file_sizes import check_shape, in_batches, stacked
from sae_core.reading.numbers import marks
from sae_core.reading.numbers.marks import looks_flagged
from sae_core.reading.numbers.notation import looks_numeric


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed columns of equal length; position 0 is row 1 of the file.

    Delimited text also has `lengths`, the cells that each row really had, and may be `unfinished`: without a last
    line break.
    """

    columns: Sequence[pa.Array]
    lengths: Ints | None = None
    unfinished: bool = False
    indents: Sequence[int] = ()  # of each row's first cell, where the file shows them
    missing: Sequence[str] = ()  # the user's own marks

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]]) -> Self:
        lengths = [np.empty(0, dtype=np.intp)]

        def turned(batch: list[Sequence[str]]) -> tuple[int, dict[int, pa.Array]]:
            lengths.append(np.array([len(row) for row in batch], dtype=np.intp))
            check_shape(len(batch) - 1, int(lengths[-1].max()))
            return len(batch), {at: trim(as_text(cells)) for at, cells in enumerate(zip_longest(*batch, fillvalue=""))}

        columns = stacked(map(turned, in_batches(rows)))
        return cls(list(columns.values()), np.concatenate(lengths))

    @cached_property
    def filled(self) -> Mask:
        """Rows by columns: which cells hold something."""
        return np.array([filled(column) for column in self.columns]).T if self.columns else np.zeros((0, 0), bool)

    def used(self, rows: Ints) -> Mask:
        """Which columns hold something in these rows."""
        return np.array([column[rows].any() for column in self.filled.T], dtype=bool)

    def row(self, at: int) -> list[str]:
        return [column[int(at)].as_py() for column in self.columns]

    def line(self, at: int) -> str:
        """A row as one line, for a message."""
        return " ".join(filter(None, self.row(at)))

    def kinds(self, rows: Ints) -> tuple[Mask, Mask]:
        """For these rows, by column: which cells are numbers, and which are words (not missing-value symbols)."""
        text = pa.concat_arrays([column.take(rows) for column in self.columns])
        numbers = looks_numeric(text) | looks_flagged(text)
        words = filled(text) & ~numbers & ~matches(text, marks.ANY_SYMBOL) & ~among(text, self.missing)
        shape = (len(self.columns), len(rows))
        return numbers.reshape(shape).T, words.reshape(shape).T
