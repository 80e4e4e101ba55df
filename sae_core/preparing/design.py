"""From covariates to a design matrix of full rank for each group."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import InputError, counted, name_some
from sae_core.common.values import Column, Value
from sae_core.preparing.areas import Areas
from sae_core.preparing.spelling import read_categories

INTERCEPT = "Constant"
MOST_CATEGORIES = 500
MOST_WORK = 3e9  # areas times coefficients squared, which a fit's time follows: 51 states on 900,000 areas pass
_UNSAMPLED_WORK = 0.2  # of a sampled area's, since it is predicted just once
_COLLINEAR = 1e-7  # share of a column's spread that the earlier columns must leave unexplained


NEAR = 0.25  # how far beyond the sampled range a covariate may lie, as a share of that range


class Term(Value, frozen=True):
    """A covariate: a number, its natural log, or categories. A column of text is always categories."""

    column: Column
    log: bool = False
    categorical: bool = False
    per_head: bool = False  # divided by the population, before any log

    @property
    def label(self) -> str:
        name = f"{self.column} per head" if self.per_head else self.column
        return f"log {name}" if self.log and not self.categorical else name


@dataclass(frozen=True)
class Covariate:
    term: Term
    values: Floats  # category codes where there are levels; NaN where missing
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Design:
    """One group's regression. `rows` are the areas that it can predict, and `fitted` marks those it learns from."""

    rows: Ints
    fitted: Mask
    matrix: Floats
    names: tuple[str, ...]
    terms: tuple[str, ...]  # the label of the term that each column comes from
    dropped: tuple[str, ...] = ()  # a sentence for each redundant column
    unpredictable: tuple[int, ...] = ()  # rows that need a coefficient which the fitted areas cannot give

    @property
    def cases(self) -> int:
        return int(self.fitted.sum())


def read_covariate(areas: Areas, term: Term) -> Covariate:
    if term.categorical or not areas.columns.is_numeric(term.column):
        text = read_categories(areas.columns, term.column).values
        codes, levels = pd.factorize(pd.Series(text).mask((text == "") | areas.edited_out(term.column)), sort=True)
        return Covariate(term.change(categorical=True), np.where(codes < 0, np.nan, codes), tuple(levels))
    values = areas.values(term.column) / areas.population if term.per_head else areas.values(term.column)
    if term.log:
        refuse_nonpositive(areas, term.column, values <= 0)
        values = np.log(values)
    return Covariate(term, values)


def per_head_terms(areas: Areas, terms: Iterable[Term]) -> tuple[Term, ...]:
    """For a total that is modelled per head: each covariate that is itself a count, and not the population, is too."""

    def is_count(term: Term) -> bool:
        if term.categorical or not areas.columns.is_numeric(term.column):
            return False
        values = areas.values(term.column)
        rows = (values > 0) & (areas.population > 0)
        if (values < 0).any() or rows.sum() < 3:
            return False
        whole, per_head = np.log(values[rows]).std(), np.log(values[rows] / areas.population[rows]).std()
        return bool(1e-3 < per_head < whole)

    return tuple(term.change(per_head=True) if is_count(term) else term for term in terms)


def held_in_range(design: Design) -> Design:
    """With each unsampled area's covariates held within a quarter of the sampled range beyond either end."""
    if design.fitted.all() or not design.fitted.any():
        return design
    low, high = design.matrix[design.fitted].min(axis=0), design.matrix[design.fitted].max(axis=0)
    return replace(design, matrix=design.matrix.clip(low - NEAR * (high - low), high + NEAR * (high - low)))


def refuse_nonpositive(areas: Areas, column: str | None, rows: Mask) -> None:
    if rows.any():
        raise InputError(
            f"“{column}” is zero or negative in places, and has no logarithm there.",
            code="nonpositive",
            column=column,
            areas=areas.ids[rows],
            advice="Set those values aside, or do without logs.",
        )


def refuse_many_categories(
    covariates: Sequence[Covariate], groups: Iterable[tuple[Ints, Mask]], fits: float = 1
) -> None:
    """Refuse, before it is built, a design that categories make too large to fit `fits` times.

    Each group is its rows, and which of those are fitted. Numbers alone are never refused: they are no larger as a
    design than they were as a table.
    """
    coded = [each for each in covariates if each.levels is not None]
    numbers, work, areas, most = len(covariates) - len(coded), 0.0, 0, np.zeros(len(coded), dtype=int)
    for rows, fitted in groups if coded else ():
        counts = np.array([len(pd.unique(each.values[rows[fitted]])) for each in coded])
        if (indicators := int(counts.sum()) - len(coded)) > numbers:
            work += np.where(fitted, 1, _UNSAMPLED_WORK).sum() * (1 + numbers + indicators) ** 2
        areas, most = areas + len(rows), np.maximum(most, counts)
    if most.max(initial=0) > MOST_CATEGORIES:
        why = f"and the limit is {MOST_CATEGORIES}"
    elif work * fits > MOST_WORK:
        why = f"and a coefficient for each would take too much time and memory on {counted(areas)}"
    else:
        return
    column = coded[most.argmax()].term.column
    raise InputError(
        f"“{column}” has {most.max():,} categories, {why}.",
        code="many-categories",
        column=column,
        advice=(
            "Give it a region effect instead, which is quick and steadier for small categories; or use a coarser "
            "column."
        ),
    )


def build_design(covariates: Sequence[Covariate], rows: Ints, fitted: Mask) -> Design:
    """The design for `rows`, all of which have every covariate, less the columns that add nothing among `fitted`."""
    refuse_many_categories(covariates, [(rows, fitted)])
    columns, names, terms = [np.ones(len(rows))], [INTERCEPT], [INTERCEPT]
    for covariate in covariates:
        for name, column in _expand(covariate, rows, fitted):
            columns.append(column)
            names.append(name)
            terms.append(covariate.term.label)
    matrix = np.column_stack(columns)
    columns.clear()
    if not fitted.any():
        return Design(rows, fitted, matrix, tuple(names), tuple(terms))
    keep, dropped, predictable = _independent(matrix, fitted, names)
    return Design(
        rows[predictable],
        fitted[predictable],
        matrix[predictable][:, keep],
        tuple(names[j] for j in keep),
        tuple(terms[j] for j in keep),
        tuple(dropped),
        tuple(rows[~predictable]),
    )


def _expand(covariate: Covariate, rows: Ints, fitted: Mask) -> list[tuple[str, Floats]]:
    values, label = covariate.values[rows], covariate.term.label
    if covariate.levels is None:
        return [(label, values)]
    seen = np.unique(values[fitted])
    if len(seen) == 1 and (values == seen[0]).all():
        return [(label, np.ones(len(rows)))]
    indicators = [(f"{label} = {covariate.levels[int(code)]}", (values == code).astype(float)) for code in seen[1:]]
    if (unseen := ~np.isin(values, seen)).any():
        listed = name_some([covariate.levels[int(code)] for code in np.unique(values[unseen])])
        indicators.append((f"{label} = {listed}", unseen.astype(float)))
    return indicators


def _independent(matrix: Floats, fitted: Mask, names: Sequence[str]) -> tuple[list[int], list[str], Mask]:
    """The columns to keep, why the others go, and the rows in which what goes follows from what stays."""
    sample = matrix if fitted.all() else matrix[fitted]
    centred = matrix - sample.mean(axis=0)
    spread, size = np.ptp(sample, axis=0), np.abs(sample).max(axis=0)
    constant = spread <= 1e-12 * size
    predictable = (np.abs(centred[:, constant]) <= 1e-9 * size[constant]).all(axis=1)
    dropped = [f"“{names[j]}” is the same in every area fitted" for j in np.flatnonzero(constant)[1:]]
    keep: list[int] = np.flatnonzero(~constant).tolist()
    centred /= np.where(constant, 1, spread)
    while 1 < len(keep) < len(sample):
        triangle = np.asarray(np.linalg.qr(centred[np.flatnonzero(fitted)[:, None], keep], mode="r"))
        weak = np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR * np.linalg.norm(triangle, axis=0))
        if not weak.size:
            break
        j = int(weak[0])
        mix = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        predictable &= np.abs(centred[:, keep[j]] - centred[:, keep[:j]] @ mix) < 1e-4
        others = name_some([f"“{names[keep[k]]}”" for k in np.flatnonzero(np.abs(mix) > 1e-6)], 3)
        dropped.append(f"“{names[keep.pop(j)]}” follows exactly from {others}")
    return [0, *keep], dropped, predictable | fitted
