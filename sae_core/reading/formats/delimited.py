"""From delimited text to a grid: finding the delimiter and splitting the rows."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sae_core.common.arrays import Ints
from sae_core.common.notices import InputError
from sae_core.reading.cells import as_text, shorten, to_mask, trim
from sae_core.reading.formats.file_sizes import MAX_COLUMNS, check_shape, unquoted_marks
from sae_core.reading.layout.grid import Grid
from sae_core.reading.layout.options import DELIMITER_NAMES

_SAMPLE_BYTES = 2**19
_SAMPLE_ROWS = 300
_DECLARATION = re.compile(rb'"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SPELLINGS = {name: mark for mark, name in DELIMITER_NAMES.items()} | {"\\t": "\t", "pipe": "|"}


def read_delimited(utf8: bytes, delimiter: str | None) -> tuple[Grid, str]:
    """Split text into a grid, and say which delimiter did it."""
    utf8 = utf8.removesuffix(b"\x1a")  # the end-of-file mark of DOS programs
    if declared := _DECLARATION.match(utf8):
        utf8, delimiter = utf8[declared.end() :], delimiter or declared[1].decode("latin-1")
    sample = utf8[:_SAMPLE_BYTES].decode("utf-8", "ignore")
    delimiter = _one_character(delimiter) if delimiter else _find_delimiter(sample)
    width = _usual_width(_sample_rows(sample, delimiter))[0]
    check_shape(_row_count(utf8) - 1, width)
    try:
        if delimiter == " " or f'{delimiter} "' in sample:
            grid = Grid.from_rows(_records(io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline=""), delimiter))
        else:
            grid = _split(utf8, delimiter, width)
    except (csv.Error, pa.ArrowInvalid):
        raise InputError(
            "The text cannot be split into rows: a quotation mark is opened and never closed, or one cell is enormous.",
            code="quotes",
            advice="Mend the file, or save it again as CSV.",
        ) from None
    if b'"' in utf8:
        _check_quotes(grid, utf8, delimiter)
    columns = [_unguarded(column) for column in grid.columns] if b'="' in utf8 else grid.columns
    unfinished = not utf8.endswith((b"\n", b"\r"))
    return Grid(
        columns, grid.lengths, unfinished, _indents(utf8, delimiter, len(columns[0]) if columns else 0)
    ), delimiter


def _row_count(utf8: bytes) -> int:
    """The line breaks outside quoted cells. A stray quotation mark hides some, so the rows are counted again later."""
    breaks = unquoted_marks(utf8, b"\n" if b"\n" in utf8 else b"\r")
    return sum(map(len, breaks))


def _indents(utf8: bytes, delimiter: str, rows: int) -> list[int]:
    """How far each row's label is set in, if there are few enough rows to become columns and each is one line."""
    lines = utf8.splitlines() if rows <= MAX_COLUMNS and delimiter != " " else []
    starts = [line[:200].decode("utf-8", "ignore").removeprefix('"') for line in lines]
    return [len(start) - len(start.lstrip(" \u00a0")) for start in starts] if len(lines) == rows else []


def _one_character(delimiter: str) -> str:
    mark = _SPELLINGS.get(delimiter.lower(), delimiter)
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise InputError(
            f"{shorten(delimiter)} cannot be the delimiter.",
            code="delimiter",
            advice=f"Give one character, or one of: {', '.join(DELIMITER_NAMES.values())}.",
        )
    return mark


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    source = map(_without_last_spaces, lines) if delimiter == " " else lines
    return csv.reader(source, delimiter=delimiter, skipinitialspace=True)


def _without_last_spaces(line: str) -> str:
    text = line.rstrip("\r\n")
    return text.rstrip(" ") + line[len(text) :] if text.endswith(" ") else line


def _lines(text: str) -> Iterable[str]:
    return io.StringIO(text, newline="")


def _sample_rows(sample: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(filter(any, _records(_lines(sample), delimiter)), _SAMPLE_ROWS))
    except csv.Error:  # a quotation mark that is open under this delimiter; the rows before it still count
        return rows
    return rows


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells in rows that are split at all, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: (item[1], item[0]), default=(1, 0))


def _find_delimiter(sample: str) -> str:
    """The delimiter that splits most rows evenly. A comma loses ties, as commas also occur in numbers and names."""
    scores = {}
    for mark in (mark for mark in "\t;|," if mark in sample):
        rows = _sample_rows(sample, mark)
        width, count = _usual_width(rows)
        split = sum(len(row) > 1 for row in rows)
        if split > 1 or split == len(rows) > 0:
            strays = sum(any(re.search(r'\t.|[;|].*[;|\d]|"[,;|]', cell[:200]) for cell in row) for row in rows)
            scores[mark] = (count + split - strays / 2, mark != ",", width)
    rows = _sample_rows(sample, " ")
    lined_up = len(rows) > 2 and _usual_width(rows)[1] >= len(rows) - 1 and len(rows[0]) > 1
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or (lined_up and scores[best][0] < len(rows)):
        return " " if lined_up else ","
    return best


def _split(utf8: bytes, delimiter: str, width: int) -> Grid:
    """Arrow splits the rows of the usual width; the others are split one by one and put back in their places."""
    check_shape(utf8.count(b"\n") // 4, width)  # whatever the quotation marks
    places, ends, odd = array("q"), array("q", [0]), bytearray()

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        places.append(row.number - 1)
        odd.extend(row.text.encode())
        ends.append(len(odd))
        return "skip"

    names = [str(at) for at in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(utf8 or b"\n"),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    check_shape(len(table) + len(places) - 1, width)
    usual = Grid([trim(as_text(column)) for column in table.columns], np.full(len(table), width))
    if not places:
        return usual
    rows = (next(_records(_lines(odd[start:end].decode()), delimiter)) for start, end in pairwise(ends))
    return _interleave(usual, Grid.from_rows(rows), np.asarray(places))


def _interleave(usual: Grid, odd: Grid, places: Ints) -> Grid:
    assert usual.lengths is not None and odd.lengths is not None
    lengths = np.concatenate([usual.lengths, odd.lengths])
    width = max(len(usual.columns), len(odd.columns))
    check_shape(len(lengths) - 1, width)
    is_odd = np.zeros(len(lengths), dtype=bool)
    is_odd[places] = True
    order = np.where(is_odd, len(usual.lengths) + is_odd.cumsum(), (~is_odd).cumsum()) - 1

    def padded(grid: Grid, at: int) -> pa.Array:
        return grid.columns[at] if at < len(grid.columns) else as_text(pa.nulls(len(grid.columns[0])))

    columns = [pa.concat_arrays([padded(usual, at), padded(odd, at)]).take(order) for at in range(width)]
    return Grid(columns, lengths[order])


def _check_quotes(grid: Grid, utf8: bytes, delimiter: str) -> None:
    """Refuse a quotation mark that swallowed the rows after it, or that the end of the file left open."""
    assert grid.lengths is not None
    width = int(np.median(grid.lengths))
    one_line_each = utf8.count(b"\n") + (not utf8.endswith(b"\n")) == len(grid.lengths)
    for column in [] if one_line_each else grid.columns:
        for at in np.flatnonzero(to_mask(pc.match_substring_regex(column, r"[\r\n]"))):
            cell = column[int(at)].as_py()
            below = (grid.lengths[at + 1 :] > 1).any() or not utf8.rstrip(b"\r\n,;\t| ").endswith(b'"')
            if at > 0 and below and cell.count(delimiter) >= max(width - 1, 1) and re.search(r"\d", cell):
                raise _open_quote(int(at), cell)
    last = utf8.rstrip(b"\r\n")[-4096:].splitlines()[-1]
    opened = re.search(rb"(?:^|" + re.escape(delimiter.encode()) + rb')"((?:[^"]|"")+)$', last)
    if opened and utf8.count(b'"') % 2 and last.count(b'"') % 2:
        raise _open_quote(len(grid.lengths) - 1, opened[1].decode("utf-8", "ignore"))


def _open_quote(at: int, cell: str) -> InputError:
    return InputError(
        f"In row {at + 1:,}, a quotation mark opens before {shorten(cell, 40)} and is not closed in that row. "
        "Close or remove it; if this is the last row, the file may have been cut short.",
        code="quotes",
    )


def _unguarded(column: pa.Array) -> pa.Array:
    """01001 from ="01001", which some programs write so that Excel keeps the zero."""
    return pc.replace_substring_regex(column, r'^="([^"]*)"$', r"\1")
