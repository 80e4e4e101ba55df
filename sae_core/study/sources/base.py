"""What makes the table of areas when the user's first table is not one."""

from typing import ClassVar

from sae_core.display import Sheet
from sae_core.reading.table import Table
from sae_core.study.values import Value


class Source(Value, frozen=True):
    """A recipe for a table with one row for each area. Subclasses are listed in `sources.AnySource`."""

    references: ClassVar[tuple[str, ...]] = ()

    def build(self, tables: tuple[Table, ...]) -> Table:
        """Make the table from the study's tables. Its notices become the study's."""
        raise NotImplementedError

    def sheets(self, tables: tuple[Table, ...]) -> list[Sheet]:
        """Tables about how it was made, for the report and the workbook."""
        return []

    def subject(self, tables: tuple[Table, ...]) -> str:
        """What the estimates are of, where the tables hold several things: a category and a year."""
        return ""

    def describe(self) -> str:
        """A sentence for the Data page and the report's methods section."""
        raise NotImplementedError
