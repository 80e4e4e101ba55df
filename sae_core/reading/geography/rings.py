"""Polygon outlines as flat arrays: who borders whom, and thinning them for the screen."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask

_SAME_POINT = 1e-8  # as a share of the map's extent
_MOST_LOOSE_EDGES = 200_000


@dataclass(frozen=True, eq=False)
class Rings:
    """Every vertex of every ring, without the closing repeat.

    `ring` numbers each point's ring, in rising order; `feature` and `outer` have an entry for each ring. A hole
    follows its outer ring.
    """

    points: Floats
    ring: Ints
    feature: Ints
    outer: Mask

    def keep(self, points: Mask) -> Self:
        return replace(self, points=self.points[points], ring=self.ring[points])

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.ring, minlength=len(self.feature))

    @property
    def extent(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    def step(self, by: int) -> Ints:
        """The position of each point's successor (1) or predecessor (-1) around its ring."""
        sizes = self.sizes
        first = (np.cumsum(sizes) - sizes)[self.ring]
        return first + (np.arange(len(self.ring)) - first + by) % sizes[self.ring]

    def without_repeats(self) -> Self:
        return self.keep((self.points != self.points[self.step(-1)]).any(axis=1))

    def areas(self) -> Floats:
        """Signed areas by the shoelace formula, positive anticlockwise."""
        here = self.points - self.points[np.searchsorted(self.ring, self.ring)]
        return np.bincount(self.ring, _cross(here, here[self.step(1)]), len(self.feature)) / 2

    def vertex_ids(self) -> Ints:
        """A number for each point, shared by points that coincide."""
        cells = np.rint((self.points - self.points.min(axis=0)) / (self.extent * _SAME_POINT)).astype(np.int64)
        return np.unique(cells[:, 0] << 32 | cells[:, 1], return_inverse=True)[1]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _pair_codes(a: Ints, b: Ints) -> Ints:
    """One number for each unordered pair."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def shared_borders(rings: Rings) -> Ints:
    """Pairs (i < j) of features that share a stretch of border; touching at a corner is not enough."""
    vertex, following = rings.vertex_ids(), rings.step(1)
    starts = np.flatnonzero(vertex != vertex[following])
    ends, owner = following[starts], rings.feature[rings.ring[starts]]
    edges = _pair_codes(vertex[starts], vertex[ends])
    _, which, uses = np.unique(edges, return_inverse=True, return_counts=True)
    loose = uses[which] == 1
    if 0 < loose.sum() <= _MOST_LOOSE_EDGES:
        first, second, source = _split_edges(rings, starts[loose], ends[loose])
        edges = np.concatenate([edges[~loose], _pair_codes(vertex[first], vertex[second])])
        owner = np.concatenate([owner[~loose], owner[loose][source]])
        proper = edges >> 32 != edges & 0xFFFFFFFF
        edges, owner = edges[proper], owner[proper]
    order = np.argsort(edges, kind="stable")
    edges, owner = edges[order], owner[order]
    same = (edges[1:] == edges[:-1]) & (owner[1:] != owner[:-1])
    pairs = np.unique(_pair_codes(owner[1:][same], owner[:-1][same]))
    return np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF]).astype(np.intp)


def _split_edges(rings: Rings, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """Cut edges at the vertices that lie on them, as where two small areas abut one side of a large one.

    Returns the two ends of each piece and the edge that it came from.
    """
    from scipy.spatial import KDTree

    a, b = rings.points[starts], rings.points[ends]
    length, slack = np.hypot(*(b - a).T), 10 * _SAME_POINT * rings.extent
    corners = np.union1d(starts, ends)
    tree, middle, reach = KDTree(rings.points[corners]), (a + b) / 2, length / 2 + slack
    reach[tree.query_ball_point(middle, reach, return_length=True) > 200] = 0  # a long edge beside a winding coast
    nearby = tree.query_ball_point(middle, reach)
    edge = np.repeat(np.arange(len(a)), [len(found) for found in nearby])
    point = corners[np.fromiter(chain.from_iterable(nearby), np.intp)]
    direction, offset = (b - a)[edge], rings.points[point] - a[edge]
    on_edge = np.abs(_cross(direction, offset)) <= slack * length[edge]
    order = np.lexsort(((direction * offset).sum(axis=1)[on_edge], edge[on_edge]))
    edge, point = edge[on_edge][order], point[on_edge][order]
    piece = edge[1:] == edge[:-1]
    return point[:-1][piece], point[1:][piece], edge[1:][piece]


def simplify(rings: Rings, most: int) -> Rings:
    """Thin to about `most` points by dropping the vertices that span least area (Visvalingam and Whyatt, 1993).

    Both sides of a border lose the same vertices and junctions stay, so no gaps open. Areas are taken relative to
    their ring's width, so that a small town keeps its shape beside a large county.
    """
    if len(rings.ring) <= most:
        return rings
    vertex = rings.vertex_ids()
    width = np.sqrt(np.abs(rings.areas())) + rings.extent * _SAME_POINT
    random = np.random.default_rng(0)
    while (excess := len(vertex) - most) > most / 20:
        before, after = rings.step(-1), rings.step(1)
        worth = _worth(rings, vertex, before, after, width)
        rank = min(excess, len(vertex) * 2 // 3)
        slight = np.isfinite(worth) & (worth <= np.partition(worth, rank)[rank])
        lot = np.where(slight, random.random(vertex.max() + 1)[vertex], np.inf)
        drop = (lot < lot[before]) & (lot < lot[after])  # never two in a row, whose worth depends on each other
        if drop.sum() < len(vertex) / 200:
            break
        rings, vertex = rings.keep(~drop), vertex[~drop]
    return rings


def _worth(rings: Rings, vertex: Ints, before: Ints, after: Ints, width: Floats) -> Floats:
    """What each point's vertex adds to the ring that needs it most; infinite at junctions and in tiny rings."""
    points = rings.points
    own = np.abs(_cross(points[before] - points, points[after] - points)) / width[rings.ring]
    between = _pair_codes(vertex[before], vertex[after])
    seen = np.zeros(vertex.max() + 1, dtype=np.int64)
    seen[vertex] = between
    own[(between != seen[vertex]) | (rings.sizes[rings.ring] < 8)] = np.inf
    worth = np.zeros(len(seen))
    np.maximum.at(worth, vertex, own)
    return worth[vertex]
