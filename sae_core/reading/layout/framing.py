"""Cutting the table out of a grid, between its header and its footnotes, with a notice for everything left behind.

The result is a `Reading`, which is what the reader of every format returns.
"""

import dataclasses
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec.structs import replace

from sae_core.common.arrays import Ints, Mask
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.reading.cells import matches, shorten, take_rows, to_mask, unique_names
from sae_core.reading.formats.file_sizes import MAX_COLUMNS
from sae_core.reading.layout.grid import Grid
from sae_core.reading.layout.headers import Header, find_header, header_cells
from sae_core.reading.layout.options import Layout, ReadOptions
from sae_core.reading.layout.transposing import (
    is_census_view,
    is_transposed_view,
    says_areas_across,
    transposed_back,
    turn,
)
from sae_core.reading.numbers.marks import ANY_SYMBOL

TAIL_ROWS = 200
_RULE = r"[-=_~*+:| —–─═]*[-=_—–─═]{3}[-=_~*+:| —–─═]*|[*~]{6,}"
_SOURCE = (
    r"(?i)(?:(?:data ?)?sources?|(?:foot)?notes?|notas?|(?:daten)?quellen?|anmerkung(?:en)?|stand|fuentes?|fontes?"
    r"|fonti|bron|källa|kilde|lähde|źródło|zdroj|forrás|sursa|kaynak|источник|elabora\S+|last updated?|extracted on)"
    r"(?:\(s\))? ?:"
)
_NOTE = re.compile(
    r"(?i)(?:(?:data )?sources?|notes?|footnotes?|quelle|fuente|fonte|generated|exported|downloaded|copyright)\b"
    r"|[*#†‡©¹²³].* |[(\[]\w[)\]] |\(?\d+ (?:rows|records)|end of "
)


def footer_start(grid: Grid, body: Ints, header: Header) -> int:
    """Where the notes begin: at the first row like a note that has no row of figures after it."""
    start, first = len(body), max(len(body) - TAIL_ROWS, 0)
    if start < 2:
        return start
    numbers, _ = grid.kinds(body[first:])
    usual = np.median(grid.filled[body[:TAIL_ROWS]].sum(axis=1))
    for at in range(len(body) - 1, max(first - 1, 0), -1):
        filled = grid.filled[body[at]]
        lead = int(filled.argmax())
        text = grid.row(body[at])[lead]
        figures = int((numbers[at - first] & header.numeric)[lead + 1 :].sum())
        sparse = filled.sum() <= max(usual / 2, 1) or (not figures and header.numeric[lead + 1 :].any())
        marked = bool(_NOTE.match(text))
        if _is_aside(grid, body[: at + 1], numbers[at - first]) or (
            marked and (sparse or (":" in text and figures < 2)) and usual > 1
        ):
            start = at
        elif figures or not sparse:
            break
        elif not numbers[at - first].any() and _unlike_an_area(grid, body[: at + 1], lead, header):
            start = at
    return start


def _is_aside(grid: Grid, rows: Ints, numbers: Mask) -> bool:
    """Whether the last of these rows is a rule, or a source line that stands where an area's id or name would.

    Before a source there may only be cells that the rows above have too, such as a year filled down.
    """
    cells = grid.row(rows[-1])
    if re.fullmatch(_RULE, grid.line(rows[-1])) and len(cells) > 1:
        return True
    at = next((at for at, cell in enumerate(cells) if re.match(_SOURCE, cell)), None)
    if at is None or numbers[at + 1 :].any():
        return False
    above = [grid.row(row)[:at] for row in rows[-4:-1]]
    return all(not cell or any(cell == row[column] for row in above) for column, cell in enumerate(cells[:at]))


def _unlike_an_area(grid: Grid, rows: Ints, column: int, header: Header) -> bool:
    """Whether the last of these rows, which has no figures, is a note rather than an area that lacks them."""
    text = grid.row(rows[-1])[column]
    above = [cells.take(rows[:-1][-TAIL_ROWS:]) for cells in grid.columns]
    others = zip(above[column + 1 :], grid.row(rows[-1])[column + 1 :], strict=True)
    if any(cell and (re.match(ANY_SYMBOL, cell) or cell in cells.to_pylist()) for cells, cell in others):
        return False
    longest = pc.max(pc.utf8_length(above[column])).as_py()
    after_gap = rows[-1] - rows[-2] > 1 and (len(rows) < 3 or rows[-2] - rows[-3] == 1)
    if " " not in grid.line(rows[-1]):
        return bool(after_gap and header.numeric[column])
    return bool(after_gap or header.numeric[column] or (len(text) > 1.5 * longest and text.count(" ") > 2))


def remark_rows(grid: Grid, body: Ints) -> Mask:
    """Rules, and lines that hold nothing but a source or a comment that starts with '# '."""
    found, counts = np.zeros(len(body), dtype=bool), grid.filled.sum(axis=1, dtype=np.int16)[body]
    lead = int(grid.used(body[:TAIL_ROWS]).argmax())
    first = take_rows(grid.columns[lead], body)
    found[counts == 1] = matches(first.filter(counts == 1), f"^# |^(?:{_SOURCE})")
    rules = np.flatnonzero(~to_mask(pc.ascii_is_alnum(first)))
    rules = rules[matches(first.take(rules), r"^(?:[-=_~*+:|—–─═]|$)")]
    if len(grid.columns) > 1:
        for column in grid.columns:
            rules = rules[matches(column.take(body[rules]), r"^[^\pL\pN]*$")]
        found[rules] |= np.array([bool(re.fullmatch(_RULE, grid.line(row))) for row in body[rules]], dtype=bool)
    found[0] |= bool(re.fullmatch(r"[-=:+ ]{6,}", grid.line(body[0])))
    return found


@dataclass(frozen=True, eq=False)
class Reading:
    """What every format's reader returns: named columns of text, how they were found, and what was left out."""

    columns: dict[str, pa.Array]
    layout: Layout
    notices: list[Notice] = field(default_factory=list)
    aliases: tuple[tuple[str, str], ...] = ()


def cut_table(grid: Grid, layout: Layout, options: ReadOptions) -> Reading:
    """Find the header and the last row, and drop the empty rows and columns between."""
    grid = dataclasses.replace(grid, missing=options.missing)
    rows = np.flatnonzero(grid.filled.any(axis=1))
    if not len(rows):
        raise InputError("There is no table here: every cell is empty.", code="empty")
    within = rows if options.last_row is None else rows[rows < options.last_row]
    if not len(within):
        raise InputError(
            f"There is nothing down to row {options.last_row}.", code="header", advice="Set a later last row."
        )
    header = find_header(grid, within, options.header_row)
    body = within[within > header.end]
    if options.last_row is None:
        body = body[: footer_start(grid, body, header)]
    if not len(body):
        raise InputError(
            f"There are no rows of data under row {header.end + 1:,} ({shorten(grid.line(header.end))}).",
            code="header",
            advice="Check that this is the right file, and its header row and last row.",
        )
    repeats, remarks = _repeated_headers(grid, body, header), remark_rows(grid, body)
    notices = [
        *_skipped(grid, rows[rows < header.start], "above the header"),
        *_skipped(grid, body[repeats], "repeating the header"),
        *_skipped(grid, body[remarks], "holding only a comment, a source or a rule"),
        *_skipped(grid, rows[rows > body[-1]], "below the table"),
    ]
    if options.last_row is None:
        _check_one_table(grid, body[~repeats], header)
    layout = replace(layout, header_row=header.row + 1, last_row=int(body[-1]) + 1)
    body = body[~repeats & ~remarks]
    if not len(body):
        raise InputError(
            "There are no rows of data under the header.", code="empty", advice="Check that this is the right file."
        )
    return _turned(grid, body, header, layout, notices, options) or _named_columns(grid, body, header, layout, notices)


def _turned(
    grid: Grid, body: Ints, header: Header, layout: Layout, notices: list[Notice], options: ReadOptions
) -> Reading | None:
    """The table with a row for each area, if it has a column for each."""
    if options.areas_in == "rows" or (options.areas_in is None and len(body) > MAX_COLUMNS):
        return None
    labels = header_cells(grid, header)[1]
    kept = [at for at, used in enumerate(grid.used(body)) if used or header.paths[at]]
    paths = [(*header.paths[at], *filter(None, [labels[at]])) for at in kept]
    columns = [take_rows(grid.columns[at], body) for at in kept]
    numbers, indents = (body + 1).tolist(), [grid.indents[row] if grid.indents else 0 for row in body]
    if census := is_transposed_view(paths, columns):
        paths, columns = transposed_back(paths, columns, indents)
        numbers, indents = list(range(2, len(columns[0]) + 2)), [0] * len(columns[0])
    census = census or is_census_view(paths, columns)
    if not (census or options.areas_in or says_areas_across(paths)):
        return None
    short = _check_lengths(grid, body, header.row, [" ".join(path) for path in header.paths]) if header.tiers else []
    turned, notice = turn(paths, columns, numbers, indents)
    return Reading(turned, replace(layout, decimal="." if census else None), [*notices, *short, notice])


def _named_columns(grid: Grid, body: Ints, header: Header, layout: Layout, notices: list[Notice]) -> Reading:
    names, labels = header_cells(grid, header)
    if layout.delimiter != "," and _lacks_row_name(grid, body, header):
        names, labels = ["", *names[:-1]], ["", *labels[:-1]]
        message = "The header is one name short, so the first column was taken as row names, as R writes them."
        notices.append(Notice("row-names", message))
    elif header.row >= 0:
        notices += _check_lengths(grid, body, header.row, names)
    has_data = grid.used(body)
    kept = [at for at, name in enumerate(names) if name or has_data[at]]
    headers = [names[at] for at in kept]
    unique = unique_names(headers)
    if header.row >= 0:
        notices += renamed(headers, unique)
    if len(header.tiers) > 1:
        message = (
            f"{_row_numbers(np.array(header.tiers))} were joined to name the columns, as in {shorten(unique[-1])}."
        )
        notices.append(Notice("stacked-header", message, "info"))
    for row in header.labels:
        message = f"Row {row + 1:,} ({shorten(grid.line(row))}) was read as labels for the columns."
        notices.append(Notice("label-row", message, "info"))
    columns = {name: take_rows(grid.columns[at], body) for name, at in zip(unique, kept, strict=True)}
    named = tuple((name, labels[at]) for name, at in zip(unique, kept, strict=True) if labels[at])
    aliases = _numbered_headings(grid, header, kept, unique)
    return Reading(columns, replace(layout, labels=named), notices, aliases)


def _numbered_headings(grid: Grid, header: Header, kept: list[int], names: list[str]) -> tuple[tuple[str, str], ...]:
    """Where repeated headings are told apart by the row below, 2021 and 2021_2 still find 2021 Pay and 2021 SE."""
    rows = ([cells[at] for at in kept] for cells in map(grid.row, header.tiers[:-1]))
    return tuple(pair for row in rows if all(row[1:]) for pair in zip(unique_names(row), names, strict=True))


def renamed(headers: list[str], names: list[str]) -> list[Notice]:
    """Notices for columns that had no name, or the name of another."""
    notices = []
    for header, name in zip(headers, names, strict=True):
        if not header.strip():
            notices.append(Notice("unnamed-column", f"A column with no name is called '{name}'.", "info", name))
        elif name != " ".join(header.split()):
            message = f"More than one column is called '{header}'; a later one is now '{name}'."
            notices.append(Notice("repeated-column", message, column=name))
    return notices


def _repeated_headers(grid: Grid, body: Ints, header: Header) -> Mask:
    repeats = np.zeros(len(body), dtype=bool)
    for row in header.rows:
        same = np.arange(len(body))
        for column, name in zip(grid.columns, grid.row(row), strict=True):
            same = same[to_mask(pc.equal(take_rows(column, body[same]), name))] if len(same) else same
        repeats[same] = True
    return repeats


def _check_one_table(grid: Grid, body: Ints, header: Header) -> None:
    """Refuse a second table under the first: its columns may mean something else."""
    gaps = np.flatnonzero(np.diff(body) > 1)[:TAIL_ROWS]
    if not len(gaps) or header.numeric.sum() < 2:
        return
    for step in (1, 2):  # the second table may have a title
        before = gaps[gaps + step < len(body) - 1]
        numbers, words = grid.kinds(body[before + step])
        for at in before[((words & header.numeric).sum(axis=1) > 1) & ~numbers.any(axis=1)]:
            raise InputError(
                f"A second table seems to start at row {body[at + step] + 1:,} "
                f"({shorten(grid.line(body[at + step]))}).",
                code="header",
                advice=f"Set the last row to {body[at] + 1:,} to read the first, or the header row to read the second.",
            )


def _lacks_row_name(grid: Grid, body: Ints, header: Header) -> bool:
    """Whether every row is one cell longer than the header, as R's write.table leaves it."""
    if grid.lengths is None or header.row < 0:
        return False
    width = grid.lengths[header.row]
    if not (grid.lengths[body] == width + 1).all() or not grid.filled[body, width].any():
        return False
    first = grid.columns[0].take(body)
    return len(pc.unique(first)) == len(first) and bool(grid.filled[header.row, :width].all())


def _check_lengths(grid: Grid, body: Ints, header: int, names: list[str]) -> list[Notice]:
    """Refuse rows whose cells cannot be under the right names, and point out those that end early."""
    if grid.lengths is None:
        return []
    width, lengths = grid.lengths[header], grid.lengths[body]
    usual = np.median(lengths)
    spilt = grid.filled[body, width:].any(axis=1) | ((lengths > max(width, usual)) & ~grid.filled[body, width - 1])
    if spilt.any():
        row = body[spilt.argmax()]
        raise InputError(
            f"Row {row + 1:,} ({shorten(grid.line(row))}) has {grid.lengths[row]} cells, but the header has {width} "
            f"({counted(int(spilt.sum()), 'such row')} in all).",
            code="delimiter",
            advice=(
                "Put quotation marks around a name or number that holds the delimiter, or set another delimiter or "
                "header row."
            ),
        )
    short = body[lengths < max(at + 1 for at, name in enumerate(names) if name)]
    if not len(short):
        return []
    if grid.unfinished and short[0] == len(grid.lengths) - 1:
        raise InputError(
            f"The file stops in the middle of row {short[0] + 1:,} ({shorten(grid.line(short[0]))}), so it was "
            "probably cut short.",
            code="header",
            advice=f"Download it again, or set the last row to {short[0]:,}.",
        )
    message = (
        f"{_row_numbers(short)}: fewer cells than the header. The last columns were read as blank; "
        "check that no cell was left out earlier in the row."
    )
    return [Notice("short-rows", message)]


def _skipped(grid: Grid, rows: Ints, where: str) -> list[Notice]:
    if not len(rows):
        return []
    message = f"Skipped {counted(len(rows), 'row')} {where}. {_row_numbers(rows)}: {shorten(grid.line(rows[0]))}"
    return [Notice("skipped-rows", message + (" and so on." if len(rows) > 1 else "."), "info")]


def _row_numbers(rows: Ints) -> str:
    return f"{'Row' if len(rows) == 1 else 'Rows'} {name_some((rows + 1).tolist())}"
