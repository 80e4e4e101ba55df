"""What an example is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sae_core.common.assets import ASSETS
from sae_core.reading.files import read_table
from sae_core.reading.table import Table
from sae_core.study.study import Study


@dataclass(frozen=True)
class Example:
    key: str  # its name in a link
    title: str
    origin: Literal["Simulated", "Real", "Published"]
    summary: str  # one line for its card
    about: str  # what it is and where it comes from
    build: Callable[[], Study]
    page: str = "shrinkage"  # where it opens
    indicator: str = field(kw_only=True)
    period: str = field(kw_only=True)
    unit: str = field(kw_only=True)

    @cached_property
    def study(self) -> Study:
        return self.build().change(
            title=self._labelled(self.title),
            about=self.about,
            indicator=self.indicator,
            period=self._labelled(self.period),
            unit=self.unit,
        )

    def _labelled(self, words: str) -> str:
        """Every heading of simulated data says that they are."""
        return f"{words} (simulated)" if self.origin == "Simulated" and "simulated" not in words else words


def bundled(name: str) -> Table:
    return read_table((ASSETS / "examples" / name).read_bytes(), name)
