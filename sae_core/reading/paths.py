"""Reading a table from a path."""

from os import PathLike
from pathlib import Path

from sae_core.reading.files import read_table
from sae_core.reading.layout import ReadOptions
from sae_core.reading.limits import check_bytes
from sae_core.reading.table import Table


def read_file(path: str | PathLike[str], options: ReadOptions | None = None) -> Table:
    """Read a table of any supported kind. A file past the size limit is refused before it is loaded."""
    file = Path(path)
    check_bytes(file.stat().st_size)
    return read_table(file.read_bytes(), file.name, options or ReadOptions())
