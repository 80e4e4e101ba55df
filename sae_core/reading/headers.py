"""Finding a grid's header among titles, and naming the columns from it."""

import re
from dataclasses import dataclass

import numpy as np

from sae_core.arrays import Ints, Mask
from sae_core.notices import InputError
from sae_core.reading.cells import shorten
from sae_core.reading.grid import Grid

_TOP_ROWS = 300
_CENSUS_IDS = {"GEO_ID": ("geography", "id"), "GEO.id": ("id",)}


@dataclass(frozen=True, eq=False)
class Header:
    """Positions of the row of names (-1 if none), a row of group names above it and a row of labels below it."""

    row: int
    numeric: Mask
    above: int | None = None
    below: int | None = None

    @property
    def end(self) -> int:
        return self.row if self.below is None else self.below


def find_header(grid: Grid, rows: Ints, chosen: int | None) -> Header:
    """The header among the non-empty `rows`; `chosen` is the user's row number."""
    top = (rows if chosen is None else rows[rows >= chosen - 1])[:_TOP_ROWS]
    if chosen is not None and (chosen < 0 or not len(top) or (chosen and top[0] != chosen - 1)):
        raise InputError(f"Row {chosen:,} is empty or not in the table. Set another header row.", code="header")
    numbers, words = grid.kinds(top)
    filled = grid.filled[top]
    counts = filled.sum(axis=1)
    wide = counts >= min(2, counts.max())
    numeric = numbers[wide].sum(axis=0) >= np.maximum(words[wide].sum(axis=0), 1)
    if chosen == 0:
        return Header(-1, numeric)
    at = 0 if chosen else _header_position(grid, top, wide, numbers & numeric, words)
    below = at + 1 < len(top) and _holds_labels(grid, top[at], top[at + 1], numeric, words[at + 1], numbers[at + 1])
    row = int(top[at])
    if not chosen:
        _check_not_data(grid, row, numeric, numbers[at], words[at])
    return Header(row, numeric, row - 1 if _has_groups(grid, row) else None, int(top[at + 1]) if below else None)


def _header_position(grid: Grid, top: Ints, wide: Mask, figures: Mask, words: Mask) -> int:
    """The fullest row in the block of text that stands just above the first row of figures."""
    filled = grid.filled[top]
    counts = filled.sum(axis=1)
    usual = np.median(counts[wide])
    remark = np.array([grid.line(row).startswith("#") for row in top[:50]] + [False] * len(top[50:]))
    full = wide & (counts > usual / 2) & ~(remark & (counts != usual))
    if not full.any():
        return 0
    numeric = figures.any(axis=0)
    naming = full & ((words & numeric).sum(axis=1) > figures.sum(axis=1))
    naming |= full & (counts >= usual - 1) & (np.cumsum(full & (counts >= usual - 1)) == 1)
    data = np.flatnonzero(full & ~naming & figures.any(axis=1))
    if not len(data):
        return int((full & (counts >= usual - 1) & (counts >= 0.75 * usual)).argmax())
    # A short "Year, 2019" line above the real header is not the first row of figures.
    start = next((at for at in data if naming[:at].any()), data[0])
    candidates = np.flatnonzero(naming[:start])
    if not len(candidates):
        return int(start)
    gaps = np.flatnonzero(np.diff(top[candidates]) > 1)
    block = candidates[gaps[-1] + 1 :] if len(gaps) else candidates
    used = filled[start:].any(axis=0)
    return int(max(block, key=lambda at: ((filled[at] & used).sum(), len(set(grid.row(int(top[at])))) > 2, -at)))


def _holds_labels(grid: Grid, header: int, row: int, numeric: Mask, words: Mask, numbers: Mask) -> bool:
    """Whether the row under the header gives long labels or units, as in a Census Bureau download."""
    names, cells = grid.row(header), grid.row(row)
    if any(cell.lower() in _CENSUS_IDS.get(name, ()) for name, cell in zip(names, cells, strict=True)):
        return True
    if numbers.any() or cells == names:
        return False
    labels = {cell for cell, word in zip(cells, words & numeric, strict=True) if word}
    no_id = not cells[int(grid.filled[header].argmax())]
    return bool(labels) and (no_id or (len(labels) > 1 and bool(words[numeric].all())))


def _check_not_data(grid: Grid, row: int, numeric: Mask, numbers: Mask, words: Mask) -> None:
    figures = [cell for cell, figure in zip(grid.row(row), numbers & numeric, strict=True) if figure]
    if figures and not (words & numeric).any() and not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in figures):
        raise InputError(
            f"Row {row + 1:,} ({shorten(grid.line(row))}) looks like data, not column names. Add a row of names, "
            f"or set the header row: {row + 1:,} if these are the names, 0 if there are none.",
            code="header",
        )


def _has_groups(grid: Grid, row: int) -> bool:
    """Whether the row above completes the header: its merged cells tell repeated names apart, or fill blank ones."""
    if row == 0 or grid.filled[row - 1].sum() < 2:
        return False
    names = [name for name in grid.row(row) if name]
    over_data = grid.filled[row + 1 : row + _TOP_ROWS].any(axis=0)
    return len(set(names)) < len(names) or bool((grid.filled[row - 1] & ~grid.filled[row] & over_data).any())


def header_cells(grid: Grid, header: Header) -> tuple[list[str], list[str]]:
    """A name and a label for each column of the grid; either may be blank."""
    blank = [""] * len(grid.columns)
    names = grid.row(header.row) if header.row >= 0 else blank
    labels = blank if header.below is None else grid.row(header.below)
    if header.above is not None:
        return _grouped(grid.row(header.above), names), labels
    if any(label and not name for name, label in zip(names, labels, strict=True)):
        return _grouped(names, labels), blank
    return names, labels


def _grouped(groups: list[str], names: list[str]) -> list[str]:
    """Names with their group's in front; a merged cell holds its text only in its first column."""
    joined, current = [], ""
    for group, name in zip(groups, names, strict=True):
        current = group or (current if name else "")
        joined.append(f"{current} {name}".strip())
    return joined
