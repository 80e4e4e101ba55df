"""Finding a grid's header among titles, and naming the columns from it."""

import re
from dataclasses import dataclass

import numpy as np

from sae_core.arrays import Ints, Mask
from sae_core.notices import InputError
from sae_core.reading.cells import shorten
from sae_core.reading.grid import Grid

_TOP_ROWS = 300
_TITLE_ROWS = 50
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
    """The likeliest row in the block of text that stands just above the first row of figures."""
    counts = grid.filled[top].sum(axis=1)
    usual = np.median(counts[wide])
    full = wide & (counts > usual / 2)
    full[:_TITLE_ROWS] &= [not _is_remark(grid.row(row), usual) for row in top[:_TITLE_ROWS]]
    if not full.any():
        return 0
    worded = full & ((words & figures.any(axis=0)).sum(axis=1) > figures.sum(axis=1))
    data = full & ~worded & figures.any(axis=1)
    # A short line like "Year, 2019" is not data if a fuller row of words follows.
    for at in np.flatnonzero(worded[:_TITLE_ROWS]):
        if at and counts[at] > counts[:at].max() and top[at] - top[at - 1] > 1:
            data[:at] = False
    if not data.any():
        return int((full & (counts >= 0.75 * usual)).argmax())
    start = int(data.argmax())
    candidates = np.flatnonzero(worded[:start])
    if not len(candidates):
        return _first_row(grid, top, full, words, start)
    fullest = candidates[counts[candidates] >= counts[candidates].max() - 1]
    gaps = np.flatnonzero(np.diff(top[fullest]) > np.diff(fullest))
    block = fullest[gaps[-1] + 1 :] if len(gaps) else fullest
    covered = (grid.filled[top[block]] & grid.filled[top[start:]].any(axis=0)).sum(axis=1)
    best = block[covered == covered.max()]
    return int(best[1] if len(best) > 1 and _is_title_over(*(grid.row(top[at]) for at in best[:2])) else best[0])


def _first_row(grid: Grid, top: Ints, full: Mask, words: Mask, start: int) -> int:
    """With no full row of words above the figures, the names are years or symbols, or the first of two is blank."""
    first = int(full[: start + 1].argmax())
    unnamed_ids = first and not grid.filled[top[first - 1], 0] and grid.filled[top[first], 0]
    return first - 1 if unnamed_ids and len(grid.columns) == 2 and words[first - 1, 1] else first


def _is_title_over(upper: list[str], lower: list[str]) -> bool:
    """Whether a sentence that happens to split at its commas, like 'Income, by area, 2019', stands above names."""
    opening, *rest = filter(None, upper)
    names = list(filter(None, lower))
    sentence = opening[0].isupper() and all(not part[0].isupper() and (" " in part or part.isdigit()) for part in rest)
    return sentence and len(set(names)) == len(names) and "".join(upper).count(" ") > "".join(lower).count(" ")


def _is_remark(cells: list[str], usual: float) -> bool:
    """Whether a row is a '# comment', or a setting like 'Year:, 2019'."""
    cells = [cell for cell in cells if cell]
    return (cells[0].startswith("#") and len(cells) != usual) or (cells[0].endswith(":") and len(cells) == 2)


def _holds_labels(grid: Grid, header: int, row: int, numeric: Mask, words: Mask, numbers: Mask) -> bool:
    """Whether the row under the header gives long labels or units, as in a Census Bureau download."""
    names, cells = grid.row(header), grid.row(row)
    if any(cell.lower() in _CENSUS_IDS.get(name, ()) for name, cell in zip(names, cells, strict=True)):
        return True
    if numbers.any() or cells == names:
        return False
    labels = {cell for cell, word in zip(cells, words & numeric, strict=True) if word}
    no_id = not cells[int(grid.filled[header].argmax())]
    if no_id and (labels or not grid.filled[row, ~numeric].any()):
        return True
    return len(labels) > 1 and bool(words[numeric].all())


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
