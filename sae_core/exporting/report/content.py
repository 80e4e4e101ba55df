"""What a report is made of, whichever way it is written out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import TypeAlias

import plotly.graph_objects as go

from sae_core.common.arrays import Mask
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import sentences
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.shrinkage import shrunk
from sae_core.evaluation.units import amount_format
from sae_core.exporting.tables import attempt
from sae_core.exporting.withholding import hidden_rows
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_WHOLE, _FIRST = 60, 20  # rows: of a table that is printed whole, and of a longer one
SHORT, WIDE = 20, 8  # the most rows that are kept on one page, and the most columns in type of the usual size
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Aside:
    """Small print."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]


@dataclass(frozen=True)
class Chart:
    """Drawn only if it is wanted, which in Word it is not."""

    make: Callable[[], go.Figure | None]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Panel:
    title: str
    png: bytes


@dataclass(frozen=True)
class Maps:
    """One picture, or two side by side. The legend is text, so it can be edited and is in the reader's fonts."""

    panels: tuple[Panel, ...]
    shape: float  # a picture's height over its width
    legend: tuple[tuple[str, str], ...]  # each class's label and colour


Part: TypeAlias = str | Heading | Aside | Bullets | Sheet | Chart | Maps


@dataclass(frozen=True)
class Section:
    title: str
    finding: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    first_page: Section
    findings: tuple[Section, ...]
    appendices: tuple[Section, ...]

    @property
    def dated(self) -> str:
        return f"{self.subtitle} · {datetime.now(UTC):%d %B %Y}"


@dataclass(frozen=True, eq=False)
class Account:
    """The study being reported. Whatever shows a single area's value must take it from `released`."""

    study: Study
    result: Result
    amounts: Format
    hidden: Mask  # the withheld estimates, if they are to be blanked

    @property
    def blanked(self) -> bool:
        return bool(self.hidden.any())

    @property
    def released(self) -> Result:
        return self.result.narrowed(~self.hidden) if self.blanked else self.result

    @property
    def modelled(self) -> bool:
        return not self.result.model.final and bool(shrunk(self.result).any())

    @cached_property
    def scoring(self) -> census.Scoring | str:
        """Against the census or, failing that, the reason. Empty if the study has no census."""
        return attempt(lambda: census.score(self.study, self.result)) if self.study.roles.truth else ""


def account_of(study: Study) -> Account:
    result = run_study(study)
    return Account(study, result, amount_format(study, result), hidden_rows(study, result))


def section(title: str, finding: str, *parts: Part | None) -> Section:
    """Without the parts that have nothing in them."""
    kept = (part for part in parts if part and not (isinstance(part, Sheet) and part.frame.empty))
    return Section(title, finding, tuple(_filled(part) if isinstance(part, Sheet) else part for part in kept))


def _filled(sheet: Sheet) -> Sheet:
    """Without the columns of text that are empty."""
    empty = [name for name, cells in sheet.frame.items() if name not in sheet.formats and cells.eq("").all()]
    return replace(sheet, frame=sheet.frame.drop(columns=empty))


def printed_rows(sheet: Sheet) -> int:
    return len(sheet.frame) if len(sheet.frame) <= _WHOLE else _FIRST


def printed_note(sheet: Sheet) -> str:
    cut = f"The first {_FIRST} of {len(sheet.frame):,} rows; the workbook has them all."
    return sentences(cut if len(sheet.frame) > _WHOLE else "", sheet.note)


def printable(text: str) -> str:
    """A control character becomes its visible sign. Word will not open a file that holds one."""
    return _UNPRINTABLE.sub(lambda found: chr(0x2400 + ord(found[0])) if found[0] < " " else "\ufffd", text)
