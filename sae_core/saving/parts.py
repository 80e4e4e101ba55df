"""A study as named parts in open formats. The study file zips them; the private folder keeps them loose."""

import io
import platform
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata

import msgspec
import numpy as np
import pyarrow as pa
from pyarrow import csv

from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import as_text, to_frame
from sae_core.reading.geography.boundaries import Boundaries, read_boundaries
from sae_core.reading.table import Layout, ReadOptions, Table
from sae_core.study.fingerprints import with_whole_basis
from sae_core.study.study import Study
from sae_core.version import __version__

FORMAT = "smallplaces-study"
FORMAT_VERSION = 3
MANIFEST = "study.json"
Parts = dict[str, Callable[[], bytes]]


class Heading(msgspec.Struct):
    """What any version of the format starts with."""

    format: str
    version: int
    title: str = ""
    saved: str = ""
    software: dict[str, str] = {}


class _SavedTable(msgspec.Struct):
    name: str
    file: str
    columns: tuple[str, ...]
    rows: int
    input_sha256: str
    layout: Layout
    options: ReadOptions
    notices: tuple[Notice, ...]
    original: str | None = None


class _SavedBoundaries(msgspec.Struct):
    name: str
    file: str


class _Manifest(Heading, kw_only=True):
    tables: list[_SavedTable]
    boundaries: _SavedBoundaries | None
    study: Study


@cache
def software_versions() -> dict[str, str]:
    libraries = {package: metadata.version(package) for package in ("numpy", "scipy", "pandas")}
    return {"smallplaces": __version__, "python": platform.python_version(), **libraries}


def to_parts(study: Study, originals: bool = False) -> Parts:
    """Parts other than the manifest are named by their content, so one already written need not be written again."""
    parts: Parts = {}
    tables = []
    for table in study.tables:
        file = f"table-{table.digest[:24]}.csv"
        parts[file] = partial(_cells_as_csv, table)
        original = f"upload-{table.sha256[:24]}" if originals and table.original is not None else None
        if original:
            parts[original] = partial(bytes, table.original or b"")
        details = (table.sha256, table.layout, table.options, table.notices, original)
        tables.append(_SavedTable(table.name, file, table.columns, len(table), *details))
    boundaries = None
    if study.boundaries:
        boundaries = _SavedBoundaries(study.boundaries.name, f"boundaries-{study.boundaries.digest[:24]}.geojson")
        parts[boundaries.file] = study.boundaries.to_bytes
    manifest = _Manifest(
        FORMAT,
        FORMAT_VERSION,
        study.title,
        datetime.now(UTC).isoformat(),
        software_versions(),
        tables=tables,
        boundaries=boundaries,
        study=study.change(tables=(), boundaries=None),
    )
    return {**parts, MANIFEST: lambda: msgspec.json.format(msgspec.json.encode(manifest, enc_hook=_plain_number))}


def _plain_number(value: np.generic) -> object:
    return value.item()


def damaged(cause: object) -> InputError:
    return InputError(
        f"This study file is damaged, or is not a study file: {cause}.", code="damaged", advice="Try another copy."
    )


def any_heading(manifest: bytes) -> Heading:
    """Of any version, even one that cannot be opened."""
    try:
        heading = msgspec.json.decode(manifest, type=Heading)
    except (msgspec.MsgspecError, RecursionError, UnicodeDecodeError) as error:
        raise damaged(error) from error
    if heading.format != FORMAT or heading.version < 1:
        raise damaged("it is of another kind")
    return heading


def read_heading(manifest: bytes) -> Heading:
    heading = any_heading(manifest)
    if heading.version > FORMAT_VERSION:
        raise InputError(
            f"This study was saved by a newer Small Places (format {heading.version}; this one reads up to "
            f"{FORMAT_VERSION}).",
            code="newer-format",
            advice="Upgrade Small Places to open it.",
        )
    return heading


def from_parts(read: Callable[[str], bytes]) -> tuple[Study, Heading]:
    """`read` gives a part by name, and raises InputError if it cannot."""
    text = read(MANIFEST)
    heading = read_heading(text)
    try:
        manifest = msgspec.json.decode(text, type=_Manifest)
        tables = tuple(_read_table(saved, read) for saved in manifest.tables)
    except (msgspec.MsgspecError, pa.ArrowException) as error:
        raise damaged(error) from error
    if not tables or not manifest.study.specifications:
        raise damaged("it has no table or no specification")
    boundaries: Boundaries | None = None
    if manifest.boundaries:
        boundaries = read_boundaries(read(manifest.boundaries.file), manifest.boundaries.name)
    study = with_whole_basis(manifest.study.change(tables=tables, boundaries=boundaries))
    return study.change(intervals="classic") if heading.version == 1 else study, heading


def _cells_as_csv(table: Table) -> bytes:
    buffer = io.BytesIO()
    csv.write_csv(pa.table({column: as_text(table.cells[column]) for column in table.columns}), buffer)
    return buffer.getvalue()


def _read_table(saved: _SavedTable, read: Callable[[str], bytes]) -> Table:
    cells = csv.read_csv(
        io.BytesIO(read(saved.file)),
        csv.ReadOptions(block_size=1 << 25),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(column_types=dict.fromkeys(saved.columns, pa.large_string())),
    )
    if cells.num_rows != saved.rows or tuple(cells.column_names) != saved.columns:
        raise damaged(f"the table {saved.name} is not the size that was saved")
    frame = to_frame({column: cells[column].combine_chunks() for column in saved.columns})
    original = read(saved.original) if saved.original else None
    return Table(saved.name, frame, saved.layout, saved.options, saved.notices, saved.input_sha256, original)
