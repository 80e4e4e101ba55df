"""Polygons brought to longitudes from -180° to 180°, and cut where they cross that line (RFC 7946, section 3.1.9)."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sae_core.arrays import Floats

Polygon: TypeAlias = list[Floats]  # closed rings, with the inside on their left: the outer one first, then the holes
_DECIMALS = 9  # finer than any map's, so that rounding takes off only the error of adding 360


def area(ring: Floats) -> float:
    """Positive if it runs anticlockwise."""
    return float(-np.diff(ring[:, 0]) @ (ring[1:, 1] + ring[:-1, 1] - 2 * ring[0, 1]) / 2)


def within_the_world(polygon: Polygon) -> list[Polygon]:
    longitudes = np.concatenate(polygon)[:, 0]
    if np.abs(longitudes).max() <= 180:
        return [polygon]
    parts = []
    for turn in range(int((longitudes.min() + 180) // 360), int((longitudes.max() + 180) // 360) + 1):
        moved = [(ring - (360 * turn, 0)).round(_DECIMALS) for ring in polygon]
        # Half a revolution about the origin keeps the winding, and makes the western edge the eastern one.
        parts += [[-ring for ring in part] for west in _cut(moved) for part in _cut([-ring for ring in west])]
    return parts


def _cut(polygon: Polygon) -> list[Polygon]:
    """The parts that lie west of 180°."""
    if polygon[0][:, 0].max() <= 180:
        return [polygon]
    rings = [ring for ring in polygon if ring[:, 0].max() < 180]
    rings += _joined([arc for ring in polygon if ring[:, 0].max() >= 180 for arc in _arcs(ring)])
    parts, holes = [[ring] for ring in rings if area(ring) > 0], [ring for ring in rings if area(ring) < 0]
    for hole in holes if parts else ():
        max(parts, key=lambda part: sum(_inside(point, part[0]) for point in hole)).append(hole)
    return parts


def _arcs(ring: Floats) -> Iterator[Floats]:
    """Each stretch of a ring that leaves the line westwards and comes back to it."""
    ring = np.roll(ring[:-1], -np.argmax(ring[:-1, 0]), axis=0)
    ring = np.vstack([ring, ring[0]])
    for before, last in np.flatnonzero(np.diff(ring[:, 0] < 180)).reshape(-1, 2):
        start, end = _crossing(ring[before + 1], ring[before]), _crossing(ring[last], ring[last + 1])
        yield np.vstack([start, ring[before + 1 : last + 1], end])


def _crossing(west: Floats, east: Floats) -> tuple[float, float]:
    return 180.0, round(np.interp(180, (west[0], east[0]), (west[1], east[1])), _DECIMALS)


def _joined(arcs: list[Floats]) -> Iterator[Floats]:
    """With the inside on the left, a ring goes north along the line, from each arc's end to the next start."""
    ends = sorted(range(len(arcs)), key=lambda at: (arcs[at][-1, 1], _slope(arcs[at][-1], arcs[at][-2])))
    starts = sorted(range(len(arcs)), key=lambda at: (arcs[at][0, 1], _slope(arcs[at][0], arcs[at][1])))
    following = dict(zip(ends, starts, strict=True))
    while following:
        at, chain = next(iter(following)), []
        while at in following:
            chain.append(arcs[at])
            at = following.pop(at)
        ring = np.vstack([*chain, chain[0][0]])
        yield ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]


def _slope(on_line: Floats, west: Floats) -> float:
    """Puts arcs that meet the line at one point in order, from south to north."""
    return float((west[1] - on_line[1]) / (180 - west[0]))


def _inside(point: Floats, ring: Floats) -> bool:
    """Whether the ring passes north of the point an odd number of times."""
    edges = np.flatnonzero(np.diff(ring[:, 0] < point[0]))
    (x, y), (run, rise) = ring[edges].T, (ring[edges + 1] - ring[edges]).T
    return bool((y + (point[0] - x) * rise / run > point[1]).sum() % 2)
