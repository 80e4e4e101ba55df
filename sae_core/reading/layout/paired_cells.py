"""Cells that hold an estimate and its uncertainty, as 34,000 ± 1,800 and 18.7 (16.3-21.1) do, made into columns."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sae_core.common.notices import Notice, name_some
from sae_core.reading.cells import as_text, filled, matches, spread, to_frame, trim
from sae_core.reading.guessing.uncertainty import PART, stated_confidence
from sae_core.reading.guessing.vocabulary import Concept, mentions
from sae_core.reading.numbers.notation import settle_decimal
from sae_core.reading.table import Table

_DIGITS = r"[-−]?\p{Sc}?(?:\d{1,3}(?:\p{Zs}\d{3})+(?:[.,]\d+)?|\d(?:[\d.,']*\d)?|[.,]\d+)\s?[%\p{Sc}]?"
_LIMITS = rf"(?P<lower>{_DIGITS})\s*(?:[-–—;]|,|to)\s*(?P<upper>{_DIGITS})"
_LEVEL = r"(?:9\d ?% ?CI[:,]? ?)?"
_SIGNED = rf"^(?P<value>[^±(]+?)\s*[(\[]?\s*(?:±|\+ ?/? ?[-−])\s*(?P<error>{_DIGITS}|[*]+)\s*[)\]]?$"
_WITH_LIMITS = rf"^(?P<value>{_DIGITS})\s*[(\[]\s*{_LEVEL}{_LIMITS}\s*[)\]]$"
_BRACKETED = rf"^(?P<value>{_DIGITS})\s*[(\[]\s*(?P<error>{_DIGITS})\s*[)\]]$"
_LIMITS_ALONE = rf"^[(\[]?\s*{_LIMITS}\s*[)\]]?$"

# What a header calls the second number. A standard deviation may be that of the people, so it gets no role.
_ERRORS: dict[str, tuple[Concept, ...]] = {
    "SE": ("se", "se_symbol"),
    "CV": ("cv",),
    "margin": ("margin",),
    "spread": ("sd", "spread"),
}
_RELATIVE = "percent of it"  # the 5% in 21,700 ± 5%, which is no margin in the estimate's units


def split_paired_cells(table: Table) -> Table:
    """The estimate stays under the column's name, and each other number gets a column after it."""
    split = {column: parts for column in table.columns if (parts := _split(table, column))}
    if not split:
        return table
    columns: dict[str, pa.Array] = {}
    for column in table.columns:
        columns |= {column: as_text(table.cells[column])} | split.get(column, {})
    layout = table.layout
    if layout.format == "text" and layout.decimal is None:
        layout = settle_decimal([cells for name, cells in columns.items() if name not in _unsplit(split)], layout)
    notices = [_notice(column, [name for name in parts if name != column]) for column, parts in split.items()]
    return replace(table, cells=to_frame(columns), layout=layout, notices=(*table.notices, *notices))


def _unsplit(split: dict[str, dict[str, pa.Array]]) -> set[str]:
    """Columns of limits alone, which stay as text."""
    return {column for column, parts in split.items() if column not in parts}


def _notice(column: str, new: list[str]) -> Notice:
    message = f"“{column}” has several numbers in a cell. They were split into {name_some([f'“{n}”' for n in new])}."
    if f"{column}{PART}{_RELATIVE}" in new:
        message += " That is a percentage of the estimate, so it is not taken for a margin in the estimate's units."
    return Notice("cells-split", message, "info", column)


def _split(table: Table, column: str) -> dict[str, pa.Array]:
    first = table.cells[column].iloc[:: max(len(table) // 30, 1)].tolist()
    if not any(re.search(r"[±(\[]|\+ ?/? ?[-−]|\d ?(?:[-–—;]|, |to) ?\d", cell) for cell in first):
        return {}
    text = table.arrow(column)
    named = next((part for part, concepts in _ERRORS.items() if mentions(column, *concepts)), None)
    patterns = [_SIGNED, _WITH_LIMITS]
    patterns += [_BRACKETED] if named else []  # else it may be a count with its percentage
    patterns += [_LIMITS_ALONE] if mentions(column, "interval") else []  # else it may be an age group
    sample = spread(text.filter(filled(text)), 200)
    with_digits = matches(sample, r"\d").sum()
    pattern = next((each for each in patterns if matches(sample, each).sum() > with_digits / 2), None)
    if pattern is None or (pattern == _LIMITS_ALONE and matches(sample, r"^[\d.,]+$").sum() > with_digits / 2):
        return {}
    found, parts = pc.extract_regex(text, pattern), {}
    error = _RELATIVE if named != "CV" and _is_relative(found) else named or "margin"
    level = _level_in_cells(text)
    for field in found.type:
        name = {"value": "", "error": f"{PART}{error}"}.get(field.name, f"{PART}{field.name}")
        name += level if field.name in ("lower", "upper") and not stated_confidence(column) else ""
        otherwise = text if field.name == "value" else pa.scalar("", text.type)  # a mark or a slip stays in view
        parts[column + name] = trim(as_text(pc.if_else(found.is_valid(), found.field(field.name), otherwise)))
    return {} if any(name != column and name in table.columns for name in parts) else parts


def _is_relative(found: pa.StructArray) -> bool:
    """Whether errors with a percent sign follow amounts. After 18.7 or 18.7%, they are percentage points."""
    if found.type.get_field_index("error") < 0:
        return False
    values = found.field("value").filter(matches(found.field("error"), "%"))
    amounts = matches(values, r"\p{Sc}|^[-−]?(?:[1-9]\d{3}|[2-9]\d\d|1[1-9]\d|10[1-9]|[1-9]\d{0,2}[,'\p{Zs}]\d{3})")
    return bool((amounts & ~matches(values, "%")).any())


def _level_in_cells(text: pa.Array) -> str:
    """What the limits' names must add for cells like 18.7 (90% CI 16.7-20.7). Unless they say, limits are at 95%."""
    levels = pc.unique(pc.extract_regex(text, r"(?P<level>9\d) ?% ?CI").drop_null().field("level")).to_pylist()
    return f" {levels[0]}%" if len(levels) == 1 and levels != ["95"] else ""
