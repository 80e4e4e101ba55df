"""Iterative proportional fitting (IPF, or raking): scale cells by a factor for each category to meet given margins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import InputError, name_some

ROUNDING = 1e-9  # margins that differ by less than this share are taken to agree
_PATIENCE = 20  # cycles allowed without the gap falling by a tenth
_LONGEST_STEP = 5.0  # in the log of a cell
_FILL_ZEROS = "Add a small constant to the empty cells, or merge categories."


@dataclass(frozen=True)
class Margin:
    """Totals to be met: cell i counts towards `totals[codes[i]]`. `name` and `labels` appear in messages."""

    name: str
    codes: Ints
    totals: Floats
    labels: Sequence[str] | None = None

    def sums(self, cells: Floats) -> Floats:
        """What the cells add up to in each category."""
        return np.bincount(self.codes, cells, len(self.totals)).astype(float, copy=False)

    def describe(self, chosen: Mask) -> str:
        """The margin's name and the labels of the chosen categories."""
        labels = [f"no. {k + 1}" if self.labels is None else self.labels[int(k)] for k in np.flatnonzero(chosen)]
        return f"'{self.name}' ({name_some(labels)})"


@dataclass(frozen=True)
class ProportionalFit:
    """Fitted `cells`: each starting cell times the factors of its categories.

    `factors` has one array a margin. A category with a zero total has factor 0, or 1 if its cells were all zero.
    `history` is the largest relative gap between a total and its cells after each cycle.
    """

    cells: Floats
    factors: tuple[Floats, ...]
    history: Floats


def fit_margins(
    cells: Floats, margins: Sequence[Margin], tolerance: float = 1e-12, max_cycles: int = 200
) -> ProportionalFit:
    """Scale flat, non-negative cells to each margin in turn until all are met (Deming and Stephan 1940).

    Zeros stay zero. Where cycles gain little, a Newton step on the log factors leads to the same limit sooner.
    Raises InputError with code "margins-disagree", "margin-unreachable" (a negative total, or zeros in the way)
    or "raking-diverged".
    """
    cells = np.asarray(cells, dtype=float)
    margins = [replace(m, codes=np.asarray(m.codes, np.intp), totals=np.asarray(m.totals, float)) for m in margins]
    _check_values(cells, margins)
    live = np.logical_and.reduce([cells > 0, *(m.totals[m.codes] > 0 for m in margins)])
    reconciled = _reconcile([replace(m, codes=m.codes[live]) for m in margins])
    fit = _iterate(cells[live], reconciled, tolerance, max_cycles)
    fitted = np.zeros_like(cells)
    fitted[live] = fit.cells
    factors = [
        np.where((m.totals == 0) & (m.sums(cells) > 0), 0.0, f) for m, f in zip(margins, fit.factors, strict=True)
    ]
    return ProportionalFit(fitted, tuple(factors), fit.history)


def _check_values(cells: Floats, margins: Sequence[Margin]) -> None:
    if not margins:
        raise InputError("There are no totals to fit.", code="no-margins", advice="Give at least one margin.")
    bad = ~np.isfinite(cells) | (cells < 0)
    if bad.any():
        where = margins[0].describe(margins[0].sums(bad.astype(float)) > 0)
        raise InputError(
            f"Some values in {where} are negative or missing, so they cannot be scaled.",
            code="bad-cells",
            advice="Correct them or set them to 0.",
        )
    for margin in margins:
        bad = ~np.isfinite(margin.totals) | (margin.totals < 0)
        if bad.any():
            raise InputError(
                f"The totals of {margin.describe(bad)} are negative or missing, and scaling cannot reach them.",
                code="margin-unreachable",
                advice="Correct them or merge categories.",
            )
    for first, second in combinations(margins, 2):
        if _differ(first.totals.sum(), second.totals.sum()):
            raise InputError(
                f"The totals of '{first.name}' add up to {first.totals.sum():,.12g} and those of '{second.name}' to "
                f"{second.totals.sum():,.12g}.",
                code="margins-disagree",
                advice="Rescale one margin to the other, or correct the totals.",
            )


def _differ(first: Floats, second: Floats) -> Mask:
    return np.abs(first - second) > ROUNDING * np.maximum(first, second)


def _reconcile(margins: list[Margin]) -> list[Margin]:
    """Refuse margins that cannot hold together, and remove differences that are only rounding."""
    for margin in margins:
        empty = (margin.totals > 0) & (np.bincount(margin.codes, minlength=len(margin.totals)) == 0)
        if empty.any():
            raise InputError(
                f"The totals of {margin.describe(empty)} are positive, but each of their cells is zero or is held at "
                "zero by another margin.",
                code="margin-unreachable",
                advice=_FILL_ZEROS,
            )
    for j, k in combinations(range(len(margins)), 2):
        margins[k] = _agree_by_block(margins[j], margins[k])
    return margins


def _agree_by_block(first: Margin, second: Margin) -> Margin:
    """Categories linked by cells form blocks, and both margins count the same cells in each block."""
    split, size = len(first.totals), len(first.totals) + len(second.totals)
    links = sparse.coo_array((np.ones(len(first.codes)), (first.codes, split + second.codes)), shape=(size, size))
    count, block = connected_components(links, directed=False)
    ours = np.bincount(block[:split], first.totals, count).astype(float)
    theirs = np.bincount(block[split:], second.totals, count).astype(float)
    wrong = np.flatnonzero(_differ(ours, theirs))
    if wrong.size:
        worst = wrong[np.argmin(np.bincount(block)[wrong])]
        raise InputError(
            f"The totals of {first.describe(block[:split] == worst)} add up to {ours[worst]:,.12g} and those of "
            f"{second.describe(block[split:] == worst)} to {theirs[worst]:,.12g}, yet they cover the same non-zero "
            "cells.",
            code="margins-disagree",
            advice="Rescale one margin to the other; if empty cells are the cause, add a small constant to them.",
        )
    return replace(second, totals=second.totals * _ratio(ours, theirs)[block[split:]])


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.ones_like(top), where=bottom > 0)


def _gaps(cells: Floats, margin: Margin) -> Floats:
    return np.abs(_ratio(margin.sums(cells), margin.totals) - 1)


def _iterate(cells: Floats, margins: list[Margin], tolerance: float, max_cycles: int) -> ProportionalFit:
    logs = [np.zeros(len(margin.totals)) for margin in margins]
    history: list[float] = []
    while len(history) < max_cycles and not _stalled(history):
        if len(history) >= 4 and history[-1] > history[-2] / 2:
            _check_reach(margins, logs)
            for margin, log, step in zip(margins, logs, _newton_step(cells, margins), strict=True):
                cells = cells * np.exp(step[margin.codes])
                log += step
        for margin, log in zip(margins, logs, strict=True):
            factor = _ratio(margin.totals, margin.sums(cells))
            cells = cells * factor[margin.codes]
            log += np.log(factor)
        history.append(max(_gaps(cells, margin).max(initial=0.0) for margin in margins))
        if history[-1] <= tolerance:
            return ProportionalFit(cells, tuple(np.exp(log) for log in logs), np.array(history))
    _check_reach(margins, logs)
    raise _diverged(cells, margins, len(history))


def _stalled(history: list[float]) -> bool:
    return len(history) > _PATIENCE and min(history[-_PATIENCE:]) > 0.9 * min(history[:-_PATIENCE])


def _newton_step(cells: Floats, margins: list[Margin]) -> list[Floats]:
    """A step in the log factors down the convex function sum(cells) - sum(totals x log factors)."""
    starts = np.cumsum([0, *(len(margin.totals) for margin in margins)])
    columns = np.column_stack([start + margin.codes for start, margin in zip(starts, margins, strict=False)]).ravel()
    rows = np.arange(0, columns.size + 1, len(margins))
    member = sparse.csr_array((np.ones(columns.size), columns, rows), shape=(len(cells), starts[-1]))
    transposed = member.T
    sums = transposed @ cells
    shortfall = np.concatenate([margin.totals for margin in margins]) - sums
    scale = 1 / np.sqrt(np.where(sums > 0, sums, np.inf))

    def curvature(vector: Floats) -> Floats:
        return scale * (transposed @ (cells * (member @ (scale * vector)))) + 1e-14 * vector

    operator = LinearOperator((len(sums), len(sums)), matvec=curvature, dtype=float)
    step = scale * cg(operator, scale * shortfall, rtol=1e-3, maxiter=200)[0]
    change = member @ step
    length = _LONGEST_STEP / max(np.abs(change).max(), np.abs(step).max(), _LONGEST_STEP)
    for _ in range(20):
        if cells @ (np.expm1(length * change) - length * change) < length * (shortfall @ step):
            break
        length /= 2
    return np.split(length * step, starts[1:-1])


def _check_reach(margins: list[Margin], logs: list[Floats]) -> None:
    """Refuse totals that cannot be met: a set of categories that needs more than another margin allows their cells.

    The factors of such a set grow without bound, so it is sought among the categories with the largest factors.
    """
    for (needy, log), (other, _) in permutations(zip(margins, logs, strict=True), 2):
        order = np.argsort(-log)
        rank = np.argsort(order)
        first_use = np.full(len(other.totals), len(order))
        np.minimum.at(first_use, other.codes, rank[needy.codes])
        need = np.cumsum(needy.totals[order])
        room = np.cumsum(np.bincount(first_use, other.totals, len(order) + 1))[:-1]
        short = np.flatnonzero(need > room * (1 + ROUNDING))
        if short.size:
            last = short[0]
            raise InputError(
                f"The totals of {needy.describe((rank <= last) & (needy.totals > 0))} need {need[last]:,.12g}, but "
                f"their non-zero cells all lie in {other.describe(first_use <= last)}, with only {room[last]:,.12g}.",
                code="margin-unreachable",
                advice=_FILL_ZEROS,
            )


def _diverged(cells: Floats, margins: list[Margin], cycles: int) -> InputError:
    margin = max(margins, key=lambda m: _gaps(cells, m).max())
    gaps = _gaps(cells, margin)
    return InputError(
        f"After {cycles} cycles the totals of {margin.describe(gaps >= gaps.max() / 2)} are still missed by up to "
        f"{100 * gaps.max():.2g}%. The margins may not be able to hold together.",
        code="raking-diverged",
        advice=_FILL_ZEROS,
    )
