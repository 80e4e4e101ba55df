"""The Cholesky factor of a sparse positive definite matrix: determinant, solves, entries of the inverse, and draws.

SciPy's factor gives no part of the inverse, so the factor is made here by the multifrontal method, in dense blocks of
columns (supernodes). Selected inversion, the recursion of Takahashi, Fagan and Chen (1973), then gives the inverse
wherever the factor has an entry. Work out a `SparsePattern` once, and use it for every matrix with that pattern.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from sae_core.common.arrays import Floats, Ints
from sae_core.common.notices import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray

MOST_FACTOR_ENTRIES = 40_000_000
_SPARE_ZEROS = 1200  # storing this many in a block costs less than the calls for one more block
_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True, eq=False)
class Block:
    """A supernode: consecutive columns of the reordered matrix, whose factor is stored as dense on `rows`."""

    columns: slice
    width: int
    rows: Ints  # its own columns, then `below`
    below: Ints
    parent: int  # the block that holds the first row below, or -1
    in_parent: Ints  # where `below` stands in the parent's rows


@dataclass(frozen=True)
class _Group:
    """A supernode while it is being assembled."""

    columns: list[int]
    below: int  # a set of rows, held as the bits of an integer so that unions and counts are quick
    needed: int  # entries of the factor in these columns

    def joined(self, other: "_Group", below: int) -> "_Group | None":
        """The two as one, unless that stores too many zeros."""
        width, needed = len(self.columns) + len(other.columns), self.needed + other.needed
        zeros = width * (width + 1) // 2 + width * below.bit_count() - needed
        return _Group(other.columns + self.columns, below, needed) if zeros <= _SPARE_ZEROS + needed / 6 else None


def plan_elimination(matrix: "sparray") -> tuple[Ints, list[Block]]:
    """Symbolic factorisation: the order in which rows are eliminated, and the blocks, each before its parent."""
    from scipy.sparse import csr_array, triu

    entries = matrix.tocoo()
    links = csr_array((np.ones(entries.nnz), (entries.row, entries.col)), shape=matrix.shape)
    links = links + links.T
    order = _minimum_degree(links)
    groups = _groups(triu(links[order][:, order], 1, format="csr"))
    regrouped = np.concatenate([group.columns for group in groups])
    return order[regrouped], _blocks(groups, np.argsort(regrouped))


def _minimum_degree(links: "csr_array") -> Ints:
    """SuperLU's minimum-degree ordering, read from a cheap incomplete factor. Nearly dense rows slow it, so go last."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spilu

    full = np.diff(links.indptr) > 10 * np.sqrt(links.shape[0])
    rest = np.flatnonzero(~full)
    if len(rest):
        part = links[rest][:, rest]
        dominant = (part + diags_array(part.sum(axis=1) + 1)).tocsc()
        options = {"SymmetricMode": True}
        factor = spilu(dominant, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        rest = rest[np.argsort(factor.perm_c)]
    return np.r_[rest, np.flatnonzero(full)]


def _groups(later: "csr_array") -> list[_Group]:
    """Walk the elimination tree, merging columns into supernodes.

    Eliminating a column fills in among the rows below it, and passes them to the first of those rows, its parent.
    """
    starts, rows = later.indptr.tolist(), later.indices.tolist()
    waiting: dict[int, list[_Group]] = {}
    done, entries = [], 0
    for column in range(later.shape[0]):
        children = waiting.pop(column, [])
        below = sum(1 << row for row in rows[starts[column] : starts[column + 1]])
        for child in children:
            below |= child.below ^ (1 << column)
        group, apart = _Group([column], below, below.bit_count() + 1), []
        _refuse_beyond(entries := entries + group.needed)
        for child in sorted(children, key=lambda child: -child.below.bit_count()):
            if joined := group.joined(child, below):
                group = joined
            else:
                apart.append(child)
        done += _packed(apart)
        waiting.setdefault((below & -below).bit_length() - 1, []).append(group)
    return done + _packed(waiting[-1])


def _packed(siblings: list[_Group]) -> list[_Group]:
    packed = siblings[:1]
    for group in siblings[1:]:
        if joined := packed[-1].joined(group, packed[-1].below | group.below):
            packed[-1] = joined
        else:
            packed.append(group)
    return packed


def _refuse_beyond(entries: int) -> None:
    if entries > MOST_FACTOR_ENTRIES:
        raise too_many_neighbours()


def too_many_neighbours() -> InputError:
    return InputError(
        "The areas have too many neighbours, or too many distant ones, for a model with neighbours.",
        code="too-large",
        advice="Keep only the areas that share a border, or each area's nearest few.",
    )


def _blocks(groups: list[_Group], place: Ints) -> list[Block]:
    widths = [len(group.columns) for group in groups]
    starts, owner = np.r_[0, np.cumsum(widths)], np.repeat(np.arange(len(groups)), widths)
    belows = [np.sort(place[_members(group.below)]) for group in groups]
    rows = [np.concatenate([np.arange(starts[k], starts[k + 1]), below]) for k, below in enumerate(belows)]
    parents = [int(owner[below[0]]) if len(below) else -1 for below in belows]
    return [
        Block(slice(starts[k], starts[k + 1]), widths[k], rows[k], below, parent, np.searchsorted(rows[parent], below))
        for k, (below, parent) in enumerate(zip(belows, parents, strict=True))
    ]


def _members(bits: int) -> Ints:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread during a fit. The factor's blocks are too small to repay waking more."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


class SparsePattern:
    """Where a symmetric matrix may have entries: the diagonal, and wherever `matrix` or its transpose stores one.

    Sums and products of sparse matrices drop entries that cancel, so build the pattern from positive values. One that
    would fill in beyond a computer's memory is refused with the code `too-large`.
    """

    def __init__(self, matrix: "sparray") -> None:
        self.order, self.blocks = plan_elimination(matrix)
        self.size = len(self.order)
        self.place = np.argsort(self.order)
        self._width = np.array([block.width for block in self.blocks])
        self._owner = np.repeat(np.arange(len(self.blocks)), self._width)
        self._keys = np.concatenate([k * self.size + block.rows for k, block in enumerate(self.blocks)])
        self._row_starts = np.r_[0, np.cumsum(np.repeat(self._width, [len(block.rows) for block in self.blocks]))]
        self._column = np.concatenate([np.arange(width) for width in self._width])
        self.entries = int(self._row_starts[-1])

    def locate(self, rows: Ints, columns: Ints) -> Ints:
        """Where these entries are stored. An entry and its mirror image share a place."""
        first, second = self.place[rows], self.place[columns]
        column = np.minimum(first, second)
        keys = self._owner[column] * self.size + np.maximum(first, second)
        found = np.searchsorted(self._keys, keys)
        if (self._keys.take(found, mode="clip") != keys).any():
            raise ValueError("An entry lies outside the pattern.")
        return self._row_starts[found] + self._column[column]

    def factorise(self, matrix: "sparray") -> "SparseFactor":
        """Only the lower triangle is read. Raises `LinAlgError` unless the matrix is positive definite."""
        entries = matrix.tocoo()
        lower = entries.row >= entries.col
        return self.factorise_at(self.locate(entries.row[lower], entries.col[lower]), entries.data[lower])

    def factorise_at(self, places: Ints, values: Floats) -> "SparseFactor":
        """Factorise from one triangle's values, at places saved from `locate`. Values at the same place are summed."""
        panels = self.panels(np.bincount(places, values, self.entries).astype(float, copy=False))
        waiting: dict[int, list[tuple[Ints, Floats]]] = {}
        steps = []
        for k, (block, panel) in enumerate(zip(self.blocks, panels, strict=True)):
            front = np.zeros((len(panel), len(panel)))
            front[:, : block.width] = panel
            for at, update in waiting.pop(k, ()):
                front[at[:, None], at] += update
            step, update = _eliminate(front, block.width)
            steps.append(step)
            waiting.setdefault(block.parent, []).append((block.in_parent, update))
        return SparseFactor(self, steps)

    def panels(self, stored: Floats) -> list[Floats]:
        """Views of the stored entries: each block's columns, on the rows where they may have one."""
        parts = np.split(stored, np.cumsum([block.width * len(block.rows) for block in self.blocks[:-1]], dtype=int))
        return [part.reshape(-1, block.width) for part, block in zip(parts, self.blocks, strict=True)]


@dataclass(frozen=True, eq=False)
class _Step:
    inverse_root: Floats  # of the diagonal block, lower triangular
    multipliers: Floats  # the rows below it, times its inverse


def _eliminate(front: Floats, width: int) -> tuple[_Step, Floats]:
    """Eliminate the first columns of a dense matrix given by its lower triangle, and return the Schur complement."""
    root, failed = lapack.dpotrf(front[:width, :width], lower=True)
    if failed:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    inverse_root = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    below = front[width:, :width] @ inverse_root.T
    return _Step(inverse_root, below @ inverse_root), front[width:, width:] - below @ below.T


class SparseFactor:
    """A supernodal Cholesky factor. Its methods take one vector, or several as the columns of a matrix."""

    def __init__(self, pattern: SparsePattern, steps: list[_Step]) -> None:
        self.pattern = pattern
        self._steps: list[tuple[Block, _Step]] = list(zip(pattern.blocks, steps, strict=True))
        self.log_determinant = -2 * float(np.log(np.concatenate([s.inverse_root.diagonal() for s in steps])).sum())

    def solve(self, vectors: Floats) -> Floats:
        x = np.asarray(vectors, dtype=float)[self.pattern.order]
        for block, step in self._steps:
            x[block.below] -= step.multipliers @ x[block.columns]
            x[block.columns] = step.inverse_root @ x[block.columns]
        return self._back(x)

    def draws(self, noise: Floats) -> Floats:
        """Turns independent standard normal values into draws whose covariance is the inverse of the matrix."""
        return self._back(np.asarray(noise, dtype=float)[self.pattern.order])

    def _back(self, x: Floats) -> Floats:
        for block, step in reversed(self._steps):
            x[block.columns] = step.inverse_root.T @ x[block.columns] - step.multipliers.T @ x[block.below]
        return x[self.pattern.place]

    def inverse_diagonal(self) -> Floats:
        every = np.arange(self.pattern.size)
        return self.inverse_at(every, every)

    def inverse_at(self, rows: Ints, columns: Ints) -> Floats:
        """Entries of the inverse, at places in the pattern."""
        return self.stored_inverse[self.pattern.locate(rows, columns)]

    @cached_property
    def stored_inverse(self) -> Floats:
        """The selected inverse, by the Takahashi recursion. Index it by places from `locate`."""
        stored = np.empty(self.pattern.entries)
        panels, fronts = self.pattern.panels(stored), {-1: np.empty((0, 0))}
        first_child = {block.parent: k for k, block in reversed(list(enumerate(self.pattern.blocks)))}
        for k, (block, step) in reversed(list(enumerate(self._steps))):
            width, front = block.width, np.empty((len(block.rows), len(block.rows)))
            front[width:, width:] = known = fronts[block.parent][block.in_parent[:, None], block.in_parent]
            front[width:, :width] = side = -(known @ step.multipliers)
            front[:width, width:] = side.T
            front[:width, :width] = step.inverse_root.T @ step.inverse_root - step.multipliers.T @ side
            panels[k][:] = front[:, :width]
            if k in first_child:
                fronts[k] = front
            if first_child[block.parent] == k:
                del fronts[block.parent]
        return stored


def factorise(matrix: "sparray") -> SparseFactor:
    """For a matrix that is factorised only once."""
    return SparsePattern(matrix).factorise(matrix)
