"""Reshaping tables that have their areas in columns, or several of Eurostat's columns packed into one."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.notices import InputError, Notice, counted
from sae_core.reading.cells import as_text, filled, matches, shorten, trim, unique_names
from sae_core.reading.formats.file_sizes import check_shape
from sae_core.reading.layout.headers import Path
from sae_core.reading.numbers.marks import ANY_SYMBOL
from sae_core.reading.numbers.parsing import mostly_numbers

Columns = dict[str, pa.Array]

_CENSUS_MEASURE = re.compile(r"(?:Percent )?(?:Estimate|Margin of Error)|Percent")
_PACKED = re.compile(r"(\w+(?:,\w+)+)\\\w+")


def is_census_view(paths: Sequence[Path], columns: Sequence[pa.Array]) -> bool:
    """Whether this is the table that data.census.gov shows, with its areas across the page."""
    stub, *others = (_parts(path) for path in paths)
    if stub not in (("Label (Grouping)",), ("Label",)) or not others:
        return False
    if all(len(path) > 1 and _CENSUS_MEASURE.fullmatch(path[-1]) for path in others):
        return True
    return bool(matches(columns[0][:1], "^Total:$").all()) or (
        stub == ("Label (Grouping)",) and all(len(path) == 1 and ", " in path[0] for path in others)
    )


def is_transposed_view(paths: Sequence[Path], columns: Sequence[pa.Array]) -> bool:
    """Whether this is that table after its Transpose button: under each area, a row of estimates and one of margins."""
    measures = matches(columns[0], f"^(?:{_CENSUS_MEASURE.pattern})$")
    return paths[0] in (("Label (Grouping)",), ("Label",)) and len(paths) > 1 and not measures[0] and measures.sum() > 1


def transposed_back(
    paths: Sequence[Path], columns: Sequence[pa.Array], indents: Sequence[int]
) -> tuple[list[Path], list[pa.Array]]:
    """The headings and columns that the table had before it was transposed."""
    labels, *figures = (column.to_pylist() for column in columns)
    depths = indents if any(indents) else [int(bool(_CENSUS_MEASURE.fullmatch(label))) for label in labels]
    headings = _row_labels(labels, range(len(labels)), depths)
    rows = [(heading, cells) for heading, *cells in zip(headings, *figures, strict=True) if any(cells)]
    stub = as_text(["!!".join(path) for path in paths[1:]])
    return [paths[0], *((heading,) for heading, _ in rows)], [stub, *(as_text(cells) for _, cells in rows)]


def says_areas_across(paths: Sequence[Path]) -> bool:
    r"""Eurostat names what runs across the page after a backslash: unit,time\geo."""
    return bool(paths[0]) and paths[0][-1].lower().endswith("\\geo")


def _parts(path: Path) -> Path:
    return tuple(part.strip() for heading in path for part in heading.split("!!"))


def turn(
    paths: Sequence[Path], columns: Sequence[pa.Array], numbers: Sequence[int], indents: Sequence[int]
) -> tuple[Columns, Notice]:
    """A row for each top heading, and a column for each row and lower heading, named as the Census Bureau names them.

    `numbers` and `indents` are those of the rows in the file.
    """
    stubs = next((at for at in range(1, len(columns)) if not _holds_words(columns[at])), len(columns))
    across = [_parts(path) for path in paths[stubs:]]
    _check_headings(across)
    areas = list(dict.fromkeys(path[0] for path in across))
    measures = list(dict.fromkeys(path[1:] for path in across))
    count = len(columns[0])
    check_shape(len(areas), count * len(measures))
    starts = {path: at * count for at, path in enumerate(across)}
    cells = pa.concat_arrays([*columns[stubs:], as_text([""] * count)])
    rows = zip(*(column.to_pylist() for column in columns[:stubs]), strict=True)
    labels = _row_labels([" ".join(filter(None, row)) for row in rows], numbers, indents)
    firsts = [np.array([starts.get((area, *each), len(across) * count) for area in areas]) for each in measures]
    names, turned = ["Area"], [as_text(areas)]
    for row, label in enumerate(labels):
        for measure, first in zip(measures, firsts, strict=True):
            if filled(column := cells.take(first + row)).any():
                names.append("!!".join([*measure[-1:], *measure[:-1], label]))
                turned.append(column)
    message = (
        f"The table was turned to give {counted(len(areas))}, from {shorten(areas[0])} "
        f"to {shorten(areas[-1])}, each in one row."
    )
    return dict(zip(unique_names(names), turned, strict=True)), Notice("areas-in-columns", message, "info")


def _holds_words(column: pa.Array) -> bool:
    words = filled(column) & ~matches(column, ANY_SYMBOL) & matches(column, r"\pL\pL")
    return bool(words.any()) and not mostly_numbers(column)


def _check_headings(across: Sequence[Path]) -> None:
    if not across or not all(across):
        raise InputError(
            "With areas in columns, each column of figures needs its area's name above it.",
            code="header",
            advice="Check the header row.",
        )
    path, count = Counter(across).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"With areas in columns, {counted(count, 'column')} are headed {shorten(' '.join(path))}.",
            code="header",
            advice="Give each a name of its own.",
        )


def _row_labels(labels: Sequence[str], numbers: Sequence[int], indents: Sequence[int]) -> list[str]:
    """Each label after those that it is indented under. Any that are still alike get their row's number."""
    parents: list[tuple[int, str]] = []
    full = []
    for label, indent in zip(labels, indents, strict=True):
        parents = [*(parent for parent in parents if parent[0] < indent), (indent, label)]
        full.append("!!".join(name for _, name in parents))
    uses = Counter(full)
    return [
        name if name and uses[name] == 1 else f"{name} (row {number})".strip()
        for name, number in zip(full, numbers, strict=True)
    ]


def unpack(columns: Columns) -> tuple[Columns, list[Notice]]:
    r"""Eurostat's first column, such as unit,geo\time with cells like PC,DE11, as one column for each part."""
    first, *others = columns
    packed = _PACKED.fullmatch(first)
    if not packed:
        return columns, []
    names, cells = packed[1].split(","), pc.split_pattern(columns[first], ",")
    if (odd := pc.list_value_length(cells).to_numpy() != len(names)).any():
        cell = shorten(columns[first][int(odd.argmax())].as_py())
        message = f"'{first}' was not split into {len(names)} columns, because {cell} has another number of parts."
        return columns, [Notice("packed-column", message, column=first)]
    parts = [trim(as_text(pc.list_element(cells, at))) for at in range(len(names))]
    split = dict(zip(unique_names([*names, *others]), [*parts, *(columns[name] for name in others)], strict=True))
    return split, [Notice("packed-column", f"'{first}' was split into the columns {', '.join(names)}.", "info")]
