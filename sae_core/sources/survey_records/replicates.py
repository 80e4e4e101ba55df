"""Columns of replicate weights: finding them, and reading them as a design."""

import re

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice
from sae_core.models.survey_records.replicates import (
    ReplicateDesign,
    Replication,
    apparent_method,
    replicate_multipliers,
)
from sae_core.reading.guessing.vocabulary import contains, means
from sae_core.reading.table import Table
from sae_core.sources.estimating import incomplete, numbers_of
from sae_core.sources.survey_records.settings import Replicates

METHODS: dict[Replication, tuple[str, str]] = {  # as a label, and within a sentence
    "successive-differences": ("Successive differences", "successive differences"),
    "brr": ("Balanced repeated replication", "balanced repeated replication"),
    "fay": ("Fay's method", "Fay's method"),
    "jk1": ("Jackknife", "the jackknife"),
    "jk2": ("Paired jackknife", "the paired jackknife"),
    "jkn": ("Stratified jackknife", "the stratified jackknife"),
    "bootstrap": ("Bootstrap", "the bootstrap"),
}
_CENSUS_BUREAU = r"(?i)p?wgtp|repwtp?|pwwgt"  # the ACS and the CPS give their replicate weights these names


def numbered_series(table: Table) -> dict[str, tuple[str, ...]]:
    """Numeric columns that differ only by a last number, from 1 up, by what comes before it: PWGTP for PWGTP1."""
    found: dict[str, list[str]] = {}
    for column in table.columns:
        if (parts := re.fullmatch(r"(.*\D)(\d+)", column)) and int(parts[2]) > 0:
            found.setdefault(parts[1], []).append(column)
    return {stem: tuple(all_) for stem, all_ in found.items() if len(all_) > 1 and table.is_numeric(all_[0])}


def likely_replicates(table: Table, weight: str | None) -> tuple[str, ...]:
    """The series that is named after the weight, or else the first of four or more that is named like weights."""
    series = {stem: columns for stem, columns in numbered_series(table).items() if len(columns) >= 4}
    own = [stem for stem in series if weight and stem.rstrip("_.") == weight.rstrip("_.0")]
    stems = own + [stem for stem in series if contains(stem, "weight", "replicate") or means(stem, "weight_symbol")]
    return series[stems[0]] if stems else ()


def guess_replicates(table: Table, weight: str | None, columns: tuple[str, ...]) -> Replicates:
    """The method that the weights look like, or that their names imply. It is None if neither tells."""
    try:
        weights = numbers_of(table, weight) if weight else None
        seen = None if weights is None else apparent_method(weights, _replicate_weights(table, columns, weights, []))
    except InputError:
        seen = None
    if seen is None and re.fullmatch(_CENSUS_BUREAU, columns[0].rstrip("0123456789")):
        seen = "successive-differences", 0.0
    method, fay = seen or (None, 0.0)
    return Replicates(columns, method, fay or 0.5)


def replicate_design(named: Replicates, table: Table, weights: Floats, notices: list[Notice]) -> ReplicateDesign:
    if len(named.columns) < 2:
        raise incomplete("Name two or more columns of replicate weights.")
    replicates = _replicate_weights(table, named.columns, weights, notices)
    if named.multipliers:
        multipliers = np.array(named.multipliers)
        if len(multipliers) not in (1, len(replicates)) or not (multipliers >= 0).all() or not multipliers.any():
            message = f"Give one positive multiplier, or one for each of the {len(replicates)} replicates."
            raise InputError(message, code="bad-design")
        return ReplicateDesign(weights, replicates, np.resize(multipliers, len(replicates)), named.about_estimate)
    if named.method is None:
        raise incomplete("Say how the replicate weights were made. The survey's documentation tells.")
    multipliers = replicate_multipliers(named.method, weights, replicates, named.fay)
    notices += _method_doubts(named, weights, replicates, multipliers)
    return ReplicateDesign(weights, replicates, multipliers, named.about_estimate)


def _replicate_weights(table: Table, columns: tuple[str, ...], weights: Floats, notices: list[Notice]) -> Floats:
    """They may be negative, as the ACS's are. Some surveys give factors, by which the weight is to be multiplied."""
    replicates = np.array([numbers_of(table, column) for column in columns])
    if (lacking := (np.isnan(replicates) & (weights > 0)).any(axis=1)).any():
        column = columns[int(lacking.argmax())]
        message = f"The replicate weight “{column}” is missing for some records."
        raise InputError(message, code="bad-weights", column=column, advice="Fill it in; 0 drops a record.")
    if not (rows := weights > 0).any():
        raise InputError("No record has a positive weight.", code="bad-weights")
    replicates = np.nan_to_num(replicates)
    means = replicates.mean(axis=0)[rows]
    typical, own = means.mean(), weights[rows].mean()
    if abs(typical - 1) < 0.2 and np.abs(means - 1).mean() < np.abs(means / weights[rows] - 1).mean() / 2:
        message = "The replicate weights lie around 1, so they were taken as factors that multiply the weight."
        notices.append(Notice("replicate-factors", message, "info"))
        return replicates * weights
    if not 0.8 < typical / own < 1.25:
        message = f"The replicate weights average {typical:,.4g} and the weight {own:,.4g}."
        notices.append(Notice("replicates-differ", message, advice="Check that they belong together."))
    return replicates


def _method_doubts(named: Replicates, weights: Floats, replicates: Floats, multipliers: Floats) -> list[Notice]:
    """Whatever the method, one record's squared factors less 1, times the multipliers, add up to about 1."""
    assert named.method is not None
    rows = weights > 0
    size = float(np.mean(multipliers @ (replicates[:, rows] / weights[rows] - 1) ** 2))
    if 0.5 < size < 1.9:
        return []
    seen = apparent_method(weights, replicates)
    looks = f" They look like those of {describe_method(seen[0], seen[1])}." if seen else ""
    message = (
        f"The replicate weights vary {'more' if size > 1 else 'less'} than those of "
        f"{describe_method(named.method, named.fay)} do, so the standard errors may be {np.sqrt(size):.2g} times what "
        "they should be."
    )
    return [Notice("replicate-method", message, advice=f"Check the method.{looks}")]


def describe_method(method: Replication, fay: float) -> str:
    return METHODS[method][1] + (f" with a coefficient of {fay:g}" if method == "fay" else "")


def describe_replicates(named: Replicates) -> str:
    how = describe_method(named.method, named.fay) if named.method and not named.multipliers else "given multipliers"
    centre = "the full-sample estimate" if named.about_estimate else "their mean"
    columns = f"“{named.columns[0]}” to “{named.columns[-1]}”" if named.columns else "none"
    return f"{len(named.columns)} replicate weights ({columns}), by {how}, about {centre}"
