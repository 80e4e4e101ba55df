"""Guessing what each column is for, to be shown to the user for confirmation."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError
from sae_core.reading.cells import filled, matches, spread
from sae_core.reading.geography.larger_areas import total_rows
from sae_core.reading.guessing.indicator import guess_kind
from sae_core.reading.guessing.uncertainty import (
    NamedLimits,
    UncertaintyKind,
    bracketed,
    named_limits,
    named_uncertainties,
    stated_confidence,
    uncertainty_named_for,
)
from sae_core.reading.guessing.vocabulary import (
    ANY_AREA,
    Concept,
    ends_with,
    means,
    mentions,
    name_words,
    phrases,
    without,
)
from sae_core.reading.table import Table

__all__ = ["RoleGuess", "UncertaintyKind", "guess_roles", "total_rows"]


CENSUS_CONFIDENCE = 0.90

_MEASURES: tuple[Concept, ...] = ("measure", "rate", "value", "share", "percent")
_TRUTHS: tuple[Concept, ...] = ("truth", "actual", "census")
_BLOCK_LABELS: tuple[Concept, ...] = ("housing", "tax")


@dataclass(frozen=True)
class RoleGuess:
    """Column names, each None if nothing fits. A block pairs a covariate with the larger area's value of it."""

    id: str | None = None
    name: str | None = None
    estimate: str | None = None
    uncertainty: str | None = None
    uncertainty_kind: UncertaintyKind | None = None
    confidence: float | None = None
    expected: bool = False  # the exposure is an expected count
    kind: Literal["amount", "proportion", "percent"] = "amount"
    sample_size: str | None = None
    population: str | None = None
    truth: str | None = None
    parent: str | None = None
    blocks: tuple[tuple[str, tuple[str, ...]], ...] = ()
    upper: str | None = None  # the upper limits, where `uncertainty` holds the lower
    design_effect: str | None = None


def guess_roles(table: Table, estimate: str | None = None) -> RoleGuess:
    """Guess from the columns' names, labels and contents. Given the `estimate`, guess what goes with it."""
    names = {column: name_words(column) for column in table.columns}
    area = _id(table, {column: name for column, name in names.items() if column != estimate})
    numeric = {c: name for c, name in names.items() if c != area and table.is_numeric(c) and not table.is_code(c)}
    texts = {column: name for column, name in names.items() if column != area and not table.is_numeric(column)}
    census, given = _census_pair(table, estimate), estimate
    uncertainty: str | None
    kind: UncertaintyKind | None
    if census:
        estimate, uncertainty, kind = census[0], census[1], "moe"
    elif estimate:
        named = uncertainty_named_for(estimate, tuple(numeric))
        uncertainty, kind = (named.column, named.kind) if named else (None, None)
    else:
        estimate, uncertainty, kind = _estimate_and_uncertainty(table, numeric)
    if uncertainty is None and (counted := _events_and_exposure(table, numeric, given, estimate)):
        estimate, uncertainty, kind = *counted, "exposure"
    limits = None
    if uncertainty is None and (found := _with_limits(table, numeric, given)):
        estimate, limits = found
        uncertainty, kind = limits.lower, "lower"
    taken = (estimate, uncertainty, limits and limits.upper)
    rest = {column: name for column, name in numeric.items() if column not in taken}
    measure = names[estimate] if estimate else ""
    count = _first(numeric, "sample_count")
    if uncertainty is None and count:
        uncertainty, kind = count, "sample_count"
    size = count or _first(rest, "sample_size")
    measured = guess_kind(table, estimate) if estimate and kind != "exposure" else "amount"
    if uncertainty is None and size and measured != "amount":
        uncertainty, kind = size, "sample_size"
    stated = limits.confidence if limits else stated_confidence(uncertainty or "") if kind == "moe" else None
    parent = _larger_area_value(measure, rest) if measure else None
    return RoleGuess(
        id=area,
        name=_first(texts, "name", "other_name") or next((c for c in texts if _distinct(table, c) > 0.9), None),
        estimate=estimate,
        uncertainty=uncertainty,
        uncertainty_kind=kind,
        confidence=CENSUS_CONFIDENCE if census else stated,
        expected=bool(uncertainty and means(uncertainty, "expected")),
        kind=measured,
        sample_size=size,
        population=next(filter(is_population, rest), None),
        truth=_truth(measure, rest),
        parent=parent,
        blocks=_blocks({column: name for column, name in rest.items() if column != parent}),
        upper=limits.upper if limits else None,
        design_effect=_first(rest, "design_effect") if kind == "sample_size" else None,
    )


def _first(columns: Collection[str], *concepts: Concept) -> str | None:
    """The first column that means the first concept, or failing that the next."""
    return next((column for concept in concepts for column in columns if means(column, concept)), None)


def _named(names: dict[str, str], *wanted: str) -> str | None:
    return next((column for column, name in names.items() if name in wanted), None)


def _is_estimate(column: str) -> bool:
    return mentions(column, "direct", "estimate") or means(column, "estimate_symbol")


def is_population(column: str) -> bool:
    return means(re.sub(r"_\d{4}$", "", name_words(column)), "population")


def _distinct(table: Table, column: str) -> float:
    text = table.arrow(column)
    return len(pc.unique(text.filter(filled(text)))) / max(len(text), 1)


def _id(table: Table, names: dict[str, str]) -> str | None:
    """A column named like an id that tells the rows apart; failing that, the first that could be one."""
    if "GEO.id2" in names:
        return "GEO.id2"
    named = [c for concepts in (("area_id", "id"), ("area", "place")) for c in names if means(c, *concepts)]
    named += [c for c, name in names.items() if ends_with(c, "id") or name.endswith(phrases("area_id"))]
    errors = named_uncertainties(tuple(names))
    measured = {each.column for each in errors} | {c for c in names if names[c] in {each.subject for each in errors}}
    measured |= {c for c in list(names)[:30] if _is_estimate(c) or means(c, *_MEASURES)}
    free = [c for c in list(names)[:30] if c not in measured or not table.is_numeric(c)]
    whole = [c for c in free if not matches(spread(table.arrow(c), 200), r"^-?\d*[.,]\d+$").any()]
    labels = [c for c in whole if c in table.columns[:1] or not table.is_numeric(c) or table.is_code(c)]
    labels.sort(key=lambda column: column == "column_1" and table.is_numeric(column))  # R's row numbers come last
    serial = [c for c in whole if c not in labels and _looks_like_codes(table, c, names[c])]
    unique = (c for c in [*named, *labels, *serial] if _distinct(table, c) > 0.8)
    return next(unique, next(iter([*named, *labels]), None))


def _looks_like_codes(table: Table, column: str, name: str) -> bool:
    """Whole numbers that are named like a kind of area, or that never repeat and run in order, nearly without gaps."""
    if means(name, *ANY_AREA, "key", "serial"):
        return True
    steps = np.diff(_values(table, column))
    return len(steps) > 1 and bool((steps > 0).all() and np.median(steps) <= 2)


def _values(table: Table, column: str) -> Floats:
    try:
        return table.numbers(column).values
    except InputError:  # the decimal mark is still to be settled
        return np.full(len(table), np.nan)


def _events_and_exposure(
    table: Table, numeric: dict[str, str], given: str | None, guessed: str | None
) -> tuple[str, str] | None:
    """The columns of events and of their exposure, which are preferred to a guessed rate that is just their ratio."""
    events = _first(numeric, "events")
    exposure = _first(numeric, "expected", "at_risk") or next(filter(is_population, numeric), None)
    if not (events and exposure) or given not in (None, events):
        return None
    if guessed and guessed != events:
        per = divide(_values(table, guessed) * _values(table, exposure), _values(table, events))
        if not (known := per[per > 0]).size or np.median(np.abs(known / np.median(known) - 1)) > 0.01:
            return None
    return events, exposure


def _with_limits(table: Table, numeric: dict[str, str], estimate: str | None) -> tuple[str, NamedLimits] | None:
    """The first pair of limits that has an estimate between them: the one named so, or else the nearest on the left."""
    pairs, order = named_limits(tuple(numeric)), list(numeric)
    free = [c for c in ([estimate] if estimate else order) if not any(c in (p.lower, p.upper) for p in pairs)]
    for pair in pairs:
        at, lower, upper = order.index(pair.lower), _values(table, pair.lower), _values(table, pair.upper)
        near = sorted((c for c in free if c in numeric), key=lambda c: abs(order.index(c) - at + 0.9))
        for column in sorted(near, key=lambda c: numeric[c] != pair.subject)[:12]:
            if bracketed(_values(table, column), lower, upper) or numeric[column] == pair.subject:
                return column, pair
    return None


def _census_pair(table: Table, estimate: str | None) -> tuple[str, str] | None:
    """The first estimate and margin of a Census Bureau table, by their codes or their labels."""
    by_label = {table.label(column): column for column in table.columns}
    for label, column in by_label.items():
        code = re.sub(r"^([A-Z]+\d\w*_\d{3,4}P?)E$", r"\1M", column)
        margin = by_label.get(re.sub(r"\bEstimate(?=!!|;)|(?<=!!)Estimate", "Margin of Error", label, count=1))
        for other in (code, margin):
            if (
                other
                and other != column
                and estimate in (None, column)
                and other in table.columns
                and table.is_numeric(column)
            ):
                return column, other
    return None


def _estimate_and_uncertainty(
    table: Table, numeric: dict[str, str]
) -> tuple[str | None, str | None, UncertaintyKind | None]:
    marked = {each.column: (each.kind, each.subject) for each in named_uncertainties(tuple(numeric))}
    plain = {c: name for c, name in numeric.items() if c not in marked}
    plain = {c: n for c, n in plain.items() if not means(n, "sample_count", "sample_size", "year", *_TRUTHS)}
    for column, (kind, subject) in marked.items():
        tagged = (f"{subject}_{tag}" for tag in phrases("estimate", "estimate_tag"))
        if subject and (estimate := _named(plain, subject) or _named(plain, *tagged)):
            return estimate, column, kind
    estimate = next(filter(_is_estimate, plain), None)
    limits = {column for pair in named_limits(tuple(numeric)) for column in (pair.lower, pair.upper)}
    plain = {c: name for c, name in plain.items() if c not in limits and not is_population(c)}
    for column, (kind, subject) in marked.items():
        before = [other for other in list(numeric)[: list(numeric).index(column)] if other in plain]
        alike = [other for other in before if subject and plain[other].endswith(f"_{subject}")]  # cps4 for se4
        return estimate or _measured_by(table, column, kind, alike or before, plain), column, kind
    likeliest = next(filter(None, (_named(plain, phrase) for phrase in phrases("measure"))), None)
    return estimate or likeliest or _first(plain, *_MEASURES) or _named_as_rate(table, plain), None, None


def _measured_by(
    table: Table, errors: str, kind: UncertaintyKind, before: list[str], plain: dict[str, str]
) -> str | None:
    """The estimate that a column of errors belongs to but does not name. If several could be it, their names decide."""

    def could_be(column: str) -> bool:
        values, error = _values(table, column), _values(table, errors)
        known = np.isfinite(values + error) & (error > 0)
        if known.sum() < 5:
            return True
        typical = np.median(np.sqrt(error[known]) if kind == "variance" else error[known])
        return bool(0.3 * typical < np.std(values[known]) < 60 * typical)

    if before and (kind == "cv" or len(table) < 5):  # the values cannot tell
        return before[-1]
    fitting = [column for column in before if could_be(column)] or before
    if len(fitting) == 1:
        return fitting[0]
    measure = next((column for column in fitting or plain if means(column, *_MEASURES)), None)
    return measure or _named_as_rate(table, fitting)


def _named_as_rate(table: Table, names: Iterable[str]) -> str | None:
    return next((c for c in list(names)[:30] if guess_kind(table, c) != "amount"), None)


def _truth(measure: str, rest: dict[str, str]) -> str | None:
    subjects = {measure, measure.rpartition("_")[2]} - {""}
    found = [c for c in rest if mentions(c, *_TRUTHS) and without(c, *_TRUTHS) in subjects]
    found += [c for c in rest if means(c, *_TRUTHS)]
    return next(iter(found + [c for c, name in rest.items() if means(name.partition("_")[0], "truth")]), None)


def _larger_area_value(name: str, rest: dict[str, str]) -> str | None:
    """The column that holds the same measure for the county, state or region: state_pci for pci or pci_2010."""
    stems = name, without(re.sub(r"_(?:19|20)\d\d$", "", name), "direct")
    areas = phrases("larger_area", "of_larger_area")
    return next(filter(None, (_named(rest, f"{a}_{stem}", f"{stem}_{a}") for stem in stems for a in areas)), None)


def _blocks(rest: dict[str, str]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    blocks: dict[str, tuple[str, ...]] = {}
    larger = {column: name for column, name in rest.items() if mentions(name, "larger_area", "of_larger_area")}
    for column, name in rest.items():
        if not (is_population(name) or means(name, "sample_size")) and (other := _larger_area_value(name, larger)):
            blocks[_block_label(column, blocks)] = (column, other)
            del larger[other]
    return tuple(blocks.items())


def _block_label(column: str, taken: Iterable[str]) -> str:
    return next((label for label in _BLOCK_LABELS if label not in taken and mentions(column, label)), column)
