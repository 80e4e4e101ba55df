"""Telling from their names which columns are errors or confidence limits, of which estimate and at what level."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.reading.guessing.vocabulary import Concept, means, mentions, name_words, pairs, phrases, split_at, without

UncertaintyKind = Literal["variance", "se", "moe", "cv", "sample_count", "exposure", "lower", "sample_size"]
_UNCERTAINTIES: dict[UncertaintyKind, tuple[Concept, ...]] = {
    "cv": ("cv",),
    "variance": ("variance",),
    "se": ("se", "sd"),
    "moe": ("margin",),
}
_ENDINGS = (("M", "E"), ("_m", "_e"))  # the Census Bureau and tidycensus end a margin's and an estimate's names so
PART = ": "  # this stands between a column's name and that of a part which was split from its cells
_PARTS: dict[str, UncertaintyKind] = {"margin": "moe", "SE": "se", "CV": "cv"}
_SPLIT = (*_PARTS, "lower", "upper", "spread")


@dataclass(frozen=True)
class NamedUncertainty:
    column: str
    kind: UncertaintyKind
    subject: str  # the rest of its name, as `name_words` writes it


@lru_cache(16)
def named_uncertainties(columns: tuple[str, ...]) -> tuple[NamedUncertainty, ...]:
    """The columns that are named like an uncertainty; variances first."""
    names, found = {column: name_words(column) for column in columns}, dict[str, NamedUncertainty]()
    for column, name in names.items():
        whole, _, part = column.rpartition(PART)
        if whole in names and part in _PARTS:
            found[column] = NamedUncertainty(column, _PARTS[part], names[whole])
        if (whole in names and part in _SPLIT) or any(f"{column}{PART}{each}" in names for each in _SPLIT):
            continue  # once its cells are split, the SE in “Mean (SE)” says nothing of a column
        for estimate in (column.removesuffix(m) + e for m, e in _ENDINGS if column.endswith(m) and column != m):
            if estimate in names:
                found.setdefault(column, NamedUncertainty(column, "moe", names[estimate]))
        for kind, concepts in _UNCERTAINTIES.items():
            if len(parts := split_at(name, *concepts)) > 1:
                subject = parts[0] + re.sub(r"^_(?:90|95|99)(?=_|$)", "", f"_{parts[1]}")
                found.setdefault(column, NamedUncertainty(column, kind, subject.strip("_")))
        if means(name, "variance_symbol", "se_symbol"):
            found.setdefault(column, NamedUncertainty(column, "se" if means(name, "se_symbol") else "variance", ""))
        for subject in (name.removesuffix(se) for se in phrases("se") if name.endswith(se)):
            if subject in names.values():
                found.setdefault(column, NamedUncertainty(column, "se", subject))
    return tuple(sorted(found.values(), key=lambda each: ("variance", "se", "moe", "cv").index(each.kind)))


def uncertainty_named_for(estimate: str, columns: tuple[str, ...]) -> NamedUncertainty | None:
    """The column that is named as this estimate's uncertainty: rent_se, se_rent, rent_sd or rent_mse for rent."""
    subject = name_words(estimate)
    subjects = (subject, without(subject, "estimate", "estimate_tag") or subject)
    found = [each for each in named_uncertainties(columns) if each.column != estimate]
    return next((each for subject in subjects for each in found if each.subject == subject), None)


def names_an_error(column: str) -> bool:
    """Whether the name is that of some measure of error, even one too vague to be given a role."""
    return bool(named_uncertainties.__wrapped__((column,))) or mentions(column, "error", "spread")


def stated_confidence(column: str) -> float | None:
    """The level of a margin of error or of a limit, where its name gives it."""
    percent = re.search(r"(?<![\d.,])(68|80|85|9\d(?:[.,]\d)?) ?%", column)
    stated = percent or re.search(r"(?<!\d)(90|95|99)(?:[\W_]|$|c[il]|[lu]b)", column.lower())
    return round(float(stated[1].replace(",", ".")) / 100, 3) if stated else None


@dataclass(frozen=True)
class NamedLimits:
    lower: str
    upper: str
    subject: str  # the rest of their names, as `name_words` writes it
    confidence: float | None


@lru_cache(16)
def named_limits(columns: tuple[str, ...]) -> tuple[NamedLimits, ...]:
    """The pairs of columns whose names differ only as lower does from upper."""
    by_words, found = {tuple(name_words(column).split("_")): column for column in columns}, []
    for words, column in by_words.items():
        swaps = [
            (at, (*words[:at], name_words(upper), *words[at + 1 :]))
            for at, word in enumerate(words)
            for lower, upper in pairs("loose_limits", "limits")
            if word == lower
        ]
        for at, swapped in [swap for swap in swaps if swap[1] in by_words][-1:]:
            rest = without("_".join((*words[:at], *words[at + 1 :])), "interval", "about_limits")
            subject = re.sub(r"(?:^|_)9[059](?=_|$)", "", rest)
            found.append(NamedLimits(column, by_words[swapped], subject.strip("_"), stated_confidence(column)))
    return tuple(found)


def limits_named_for(estimate: str, columns: tuple[str, ...]) -> NamedLimits | None:
    """The limits that are named for this estimate: rent_lower and rent_upper for rent."""
    return next((pair for pair in named_limits(columns) if pair.subject == name_words(estimate)), None)


def bracketed(values: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether nearly all values lie between the limits, whichever way round those are."""
    known = np.isfinite(values + lower + upper)
    inside = (values >= np.minimum(lower, upper)) & (values <= np.maximum(lower, upper))
    return bool(known.any() and inside[known].mean() >= 0.9)
