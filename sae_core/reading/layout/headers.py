"""Finding a grid's header among titles, and naming the columns from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, groupby, product

import numpy as np

from sae_core.common.arrays import Ints, Mask
from sae_core.common.notices import InputError
from sae_core.reading.cells import shorten
from sae_core.reading.layout.grid import Grid
from sae_core.reading.numbers.marks import RANGE

Rows = Sequence[Sequence[str]]
Path = tuple[str, ...]  # a column's headings, from the top down
_TOP_ROWS = 300
_TITLE_ROWS = 50
_CENSUS_IDS = {"GEO_ID": ("geography", "id"), "GEO.id": ("id",)}
_MOST_TIERS = 4  # above the main row, and below it
_YEAR = r"(?:19|20)\d\d"
_STUB = re.compile(r"(?i)(?:geo|area|region|district|county)?[ _]?\(?(?:id|codes?|labels?|name)?\)?")


@dataclass(frozen=True)
class Tiers:
    """How many rows above and below the main one go into the names, and the headings that result."""

    above: int
    below: int
    paths: list[Path]


def choose_tiers(above: Rows, main: Sequence[str], below: Rows, used: Mask) -> Tiers:
    """The fewest rows that best tell the `used` columns apart. `above` starts with the nearest row."""
    choices = (
        Tiers(up, down, _paths([*reversed(above[:up]), main, *below[:down]]))
        for down, up in product(range(len(below) + 1), range(len(above) + 1))
    )
    return min(choices, key=lambda tiers: faults(tiers.paths, used))


def faults(names: Sequence[Path] | Sequence[str], used: Mask) -> int:
    """How many of the used columns have no name, or the name of an earlier one."""
    kept = [name for name, use in zip(names, used, strict=True) if use]
    return len(kept) - len(set(filter(None, kept)))


def _paths(rows: Rows) -> list[Path]:
    """A merged cell holds its text only in its first column. It reaches as far as there are headings under it."""
    paths, current = [], [""] * len(rows)
    for cells in zip(*rows, strict=True):
        first = next((tier for tier, cell in enumerate(cells) if cell), 0)
        current = [*current[:first], *cells[first:]]
        paths.append(tuple(heading for heading, _ in groupby(filter(None, current))))
    return paths


@dataclass(frozen=True, eq=False)
class Header:
    """Positions of the main row of names (-1 if none), of all the rows of names, and of the rows of labels below."""

    row: int
    numeric: Mask
    paths: list[Path]
    tiers: tuple[int, ...] = ()
    labels: tuple[int, ...] = ()

    @property
    def rows(self) -> tuple[int, ...]:
        return (*self.tiers, *self.labels)

    @property
    def start(self) -> int:
        return min(self.rows, default=-1)

    @property
    def end(self) -> int:
        return max(self.rows, default=-1)


def find_header(grid: Grid, rows: Ints, chosen: int | None) -> Header:
    """The header among the non-empty `rows`; `chosen` is the user's row number."""
    top = (rows if chosen is None else rows[rows >= chosen - 1])[:_TOP_ROWS]
    if chosen is not None and (chosen < 0 or not len(top) or (chosen and top[0] != chosen - 1)):
        raise InputError(
            f"Row {chosen:,} is empty or not in the table.", code="header", advice="Set another header row."
        )
    numbers, words = grid.kinds(top)
    filled = grid.filled[top]
    counts = filled.sum(axis=1)
    wide = counts >= min(2, counts.max())
    numeric = numbers[wide].sum(axis=0) >= np.maximum(words[wide].sum(axis=0), 1)
    if chosen == 0:
        return Header(-1, numeric, [()] * len(numeric))
    lead = int((2 * filled[wide].sum(axis=0) > wide.sum()).argmax())  # the first column that most rows fill
    words[np.ix_(_withheld_rows(grid, top, lead, numbers, words, numeric), numeric)] = False
    at = 0 if chosen else _header_position(grid, top, wide, numbers & numeric, words)
    if not chosen:
        _check_not_data(grid, int(top[at]), numeric, numbers[at], words[at])
    below = _rows_below(grid, top[at:], lead, numeric, numbers[at:], words[at:])
    return _stacked(grid, int(top[at]), below, lead, numeric, grid.used(top[at + len(below) + 1 :]))


def _withheld_rows(grid: Grid, top: Ints, lead: int, numbers: Mask, words: Mask, numeric: Mask) -> list[int]:
    """Rows near the top that are areas though they have words for figures.

    Such a row has an id like the next area's, or words that stand among the figures lower down too.
    """
    marks, found = words & numeric, []
    figured = (numbers & numeric).sum(axis=1) > marks.sum(axis=1)
    among_figures = np.flatnonzero(marks[1:].any(axis=1) & figured[:-1] & (np.diff(top) == 1))[:_TITLE_ROWS] + 1
    lower = {at: grid.row(top[at]) for at in among_figures}
    for at in np.flatnonzero(marks[:_TITLE_ROWS].any(axis=1) & grid.filled[top[:_TITLE_ROWS], lead]):
        if not figured[at + 1 :].any() or not (words[:at].sum(axis=1) + numbers[:at].sum(axis=1) > 1).any():
            continue
        cells = grid.row(top[at])
        own = set(compress(cells, marks[at]))
        next_id = grid.row(top[at + 1 + figured[at + 1 :].argmax()])[lead]
        shape, next_shape = (re.sub(r"\d", "0", cell) for cell in (cells[lead], next_id))
        again = {cell for row, other in lower.items() if row > at and other[lead] != cells[lead] for cell in other}
        named = not faults(grid.row(top[at - 1]), grid.filled[top[at]])
        if ("0" in shape and shape == next_shape) or own <= again or (named and all(re.match(RANGE, x) for x in own)):
            found.append(int(at))
    return found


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
    figures = grid.kinds(top[start : start + 1])[0][0]
    if first == start and words[start].any() and not _all_years(grid.row(top[start]), figures):
        figures[: words[start].argmax()] = False  # a code before the name
        while first and figures.any() and not grid.filled[top[first - 1], 0] and words[first - 1][figures].all():
            first -= 1  # Destatis leaves the code and the name without a heading
        if first < start:
            return first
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


def _rows_below(grid: Grid, top: Ints, lead: int, numeric: Mask, numbers: Mask, words: Mask) -> list[int]:
    """The rows after the first of `top` that go on with the header: lower headings, long labels or units."""
    names, below = grid.row(top[0]), list[int]()
    if len(top) > 1 and any(x.lower() in _CENSUS_IDS.get(n, ()) for n, x in zip(names, grid.row(top[1]), strict=True)):
        return [int(top[1])]
    unclear = faults(names, grid.used(top)) > 0
    for at in range(1, min(len(top), _MOST_TIERS + 1)):
        cells, filled = grid.row(top[at]), grid.filled[top[at]]
        labels = set(compress(cells, words[at] & numeric))
        if numbers[at].any():
            more = at + 1 < len(top) and not _all_years(grid.row(top[at + 1]), numbers[at + 1] & numeric)
            years = _all_years(cells, numbers[at]) and more
            goes_on = years and (not cells[lead] or (unclear and numbers[at].sum() > 1 and numbers[at][numeric].all()))
        elif not cells[lead]:
            goes_on = bool(labels) or not filled[~numeric].any() or (unclear and numbers[at:].any())
        elif not filled[numeric].any() and numeric.any():
            goes_on = unclear and all(_STUB.fullmatch(cell) for cell in cells)
        else:
            goes_on = len(labels) > 1 and words[at][numeric].all() and (unclear or not below)
        if cells == names or not goes_on:
            break
        below.append(int(top[at]))
    return below


def _all_years(cells: list[str], figures: Mask) -> bool:
    return bool(figures.any()) and all(re.fullmatch(_YEAR, cell) for cell in compress(cells, figures))


def _check_not_data(grid: Grid, row: int, numeric: Mask, numbers: Mask, words: Mask) -> None:
    figures = numbers & numeric
    if figures.any() and not (words & numeric).any() and not _all_years(grid.row(row), figures):
        raise InputError(
            f"Row {row + 1:,} ({shorten(grid.line(row))}) looks like data, not column names.",
            code="header",
            advice=(
                f"Add a row of names, or set the header row: {row + 1:,} if these are the names, 0 if there are none."
            ),
        )


def _stacked(grid: Grid, row: int, below: list[int], lead: int, numeric: Mask, used: Mask) -> Header:
    """The header, with those of the rows around `row` that are needed to name the columns."""
    above = []
    for at in range(row - 1, max(row - _MOST_TIERS, 0) - 1, -1):
        if not grid.filled[at, lead + 1 :].any() or _is_remark(grid.row(at), grid.filled[row].sum()):
            break
        above.append(at)
    while above and grid.filled[above[-1]].sum() < 2:  # a lone cell over everything is a title
        above.pop()
    tiers = choose_tiers([*map(grid.row, above)], grid.row(row), [*map(grid.row, below)], used)
    rows = (*reversed(above[: tiers.above]), row, *below[: tiers.below])
    return Header(row, numeric, tiers.paths, rows, tuple(below[tiers.below :]))


def header_cells(grid: Grid, header: Header) -> tuple[list[str], list[str]]:
    """A name and a label for each column of the grid; either may be blank."""
    rows = [grid.row(row) for row in header.labels]
    labels = [" ".join(filter(None, (row[at] for row in rows))) for at in range(len(grid.columns))]
    return [" ".join(path) for path in header.paths], labels
