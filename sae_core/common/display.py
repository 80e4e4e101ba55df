"""How numbers and tables read, the same on a page, in the report and in the workbook."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from html import escape

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats

DASH = "–"


@dataclass(frozen=True)
class Format:
    decimals: int = 0  # of the percentage if `percent`; otherwise of the value as it is held, before `times`
    prefix: str = ""
    suffix: str = ""
    percent: bool = False  # the value is a proportion, shown as a percentage
    signed: bool = False
    times: int = 1  # a power of ten: with 1,000, a rate of 0.0021 is shown as 2.1, and the suffix says per what
    name: str = ""  # of what is measured

    def __call__(self, value: float) -> str:
        if pd.isna(value):
            return DASH
        digits = "∞" if math.isinf(value) else f"{abs(value) * self.multiplier:,.{self.shown_decimals}f}"
        sign = "" if not digits.strip("0.,") else "−" if value < 0 else self.plus
        return f"{sign}{self.prefix}{digits}{'%' if self.percent else self.suffix}"

    def exact(self, value: float) -> str:
        """With every digit that was typed."""
        digits = f"{value * (100 if self.percent else 1):.10f}".rstrip("0").partition(".")[2]
        return replace(self, decimals=len(digits))(value)

    @property
    def multiplier(self) -> int:
        """A value as it is shown, or typed, is this times the value as it is held."""
        return 100 if self.percent else self.times

    @property
    def shown_decimals(self) -> int:
        return max(self.decimals - round(math.log10(self.times)), 0)

    @property
    def unit(self) -> str:
        """'$', '%' or 'per 1,000'."""
        return "%" if self.percent else self.prefix or self.suffix.strip()

    def titled(self, words: str = "") -> str:
        """For an axis, a legend or a box to type in: 'Poverty rate (%)', or other `words` with the unit."""
        return f"{words or self.name} ({self.unit})" if self.unit else words or self.name

    @property
    def plus(self) -> str:
        return "+" if self.signed else ""

    @property
    def change(self) -> "Format":
        """The format of a difference, with a sign on gains too."""
        return replace(self.gap, signed=True)

    @property
    def gap(self) -> "Format":
        """The format of a difference: between percentages, that is points."""
        if self.percent:
            return replace(self, decimals=self.decimals + 2, percent=False, times=100, suffix=" points")
        return replace(self, suffix=" points") if self.suffix == "%" else self

    @property
    def brief(self) -> "Format":
        """Without a unit in words, for the ends of an interval whose estimate has it."""
        return self if self.suffix == "%" else replace(self, suffix="")

    @property
    def excel(self) -> str:
        """A cell's format cannot multiply, but by 100: a rate per 1,000 shows as it is held, with no unit."""
        if self.times == 100:
            return Format(self.shown_decimals, percent=True).excel

        def literal(text: str) -> str:
            return "".join("\\" + character for character in text)

        digits = "#,##0" + ("." + "0" * self.decimals if self.decimals else "")
        return (
            literal(self.prefix) + digits + ("%" if self.percent else literal(self.suffix if self.times == 1 else ""))
        )


COUNT = Format()
PERCENT = Format(1, percent=True)
WHOLE_PERCENT = Format(0, percent=True)


def significant(values: Floats | pd.Series | float, digits: int = 3) -> Format:
    """A format that gives the typical one of `values` so many significant digits."""
    sizes = np.abs(np.atleast_1d(np.asarray(values, dtype=float)))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return Format(int(np.clip(digits - 1 - np.floor(np.log10(np.median(sizes))), 0, 14)) if sizes.size else 0)


def typical_percent(value: float) -> str:
    """'19%', but '4.2%' and '0.35%'."""
    return "under 0.01%" if 0 < value < 1e-4 else Format(significant(100 * value, 2).decimals, percent=True)(value)


def slug(text: str) -> str:
    """A safe file name."""
    return re.sub(r"\W+", "-", text.lower()).strip("-")[:80] or "study"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of full-precision values, with how to show them."""

    title: str
    frame: pd.DataFrame
    formats: dict[str, Format] = field(default_factory=dict)
    note: str = ""
    marked: tuple[int, ...] = ()  # positions of the rows to emphasise
    labels: dict[str, str] = field(default_factory=dict)  # for readers, where a column's name is for programs

    @property
    def headers(self) -> list[str]:
        return [self.labels.get(column, column) for column in self.frame]

    def shown(self, most: int | None = None) -> pd.DataFrame:
        """The first rows as text."""
        frame = self.frame.iloc[:most]
        return pd.DataFrame(
            {
                column: frame[column].map(self.formats[column]) if column in self.formats else _text(frame[column])
                for column in frame
            }
        )

    def html(self, most: int | None = None) -> str:
        shown = self.shown(most)
        kinds = [' class="number"' if column in self.formats else "" for column in shown]

        def cells(tag: str, values: Iterable[object]) -> str:
            return "".join(f"<{tag}{kind}>{escape(str(v))}</{tag}>" for kind, v in zip(kinds, values, strict=True))

        rows = [
            ('<tr class="marked">' if position in self.marked else "<tr>") + cells("td", row) + "</tr>"
            for position, row in enumerate(shown.itertuples(index=False))
        ]
        head = f"<thead><tr>{cells('th', self.headers)}</tr></thead>"
        return f'<table class="sheet" aria-label="{escape(self.title)}">{head}<tbody>{"".join(rows)}</tbody></table>'


def _text(values: pd.Series) -> pd.Series:
    return values.map({True: "yes", False: ""}) if values.dtype == bool else values.fillna("").astype(str)
