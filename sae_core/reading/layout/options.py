"""How a file was read, and the user's say in it."""

from typing import Literal

from msgspec import Struct

Decimal = Literal[".", ","]

DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_FORMAT_NAMES = {
    "text": "text",
    "xlsx": "an Excel workbook",
    "xls": "an Excel 97-2003 workbook",
    "ods": "an OpenDocument spreadsheet",
    "parquet": "a Parquet file",
    "stata": "a Stata file",
    "spss": "an SPSS file",
    "sas": "a SAS file",
    "r": "an R data file",
    "json": "JSON records",
}


class ReadOptions(Struct, frozen=True):
    """The user's overrules; None means "work it out".

    Rows count from 1, as a spreadsheet shows them, and `header_row=0` says that there is no header. `sheet` also
    chooses an object in an RData file or a file in a zip archive. `missing` names further marks for a missing value.
    """

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    decimal: Decimal | None = None
    missing: tuple[str, ...] = ()
    areas_in: Literal["rows", "columns"] | None = None


class Layout(Struct, frozen=True):
    """How the file was read. `decimal` is None where the file as a whole does not settle it."""

    format: str = "table"
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    decimal: Decimal | None = None
    labels: tuple[tuple[str, str], ...] = ()
    some_decimal_commas: bool = False
    missing: tuple[str, ...] = ()

    @property
    def points_are_decimal(self) -> bool:
        """Whether 1.234 needs no other evidence: in typed files, and comma-separated text free of decimal commas."""
        return self.format != "text" or (self.delimiter in (",", None) and not self.some_decimal_commas)

    def describe(self) -> str:
        """One plain sentence."""
        if self.format not in _FORMAT_NAMES:
            return "A ready-made table."
        kind = _FORMAT_NAMES[self.format]
        if self.delimiter:
            kind = f"{DELIMITER_NAMES.get(self.delimiter, repr(self.delimiter))}-separated text"
        opening = f"Read as {kind}" + (f" ({self.encoding})" if self.encoding else "")
        if self.sheet is not None:
            opening += f", from '{self.sheet}'"
        details = []
        if self.header_row is not None:
            details.append(f"column names in row {self.header_row:,}" if self.header_row else "no header row")
        if self.last_row:
            details.append(f"data down to row {self.last_row:,}")
        if self.decimal:
            details.append("decimal points" if self.decimal == "." else "decimal commas")
        if not details:
            return f"{opening}."
        listed = " and ".join(filter(None, [", ".join(details[:-1]), details[-1]]))
        return f"{opening}, with {listed}."
