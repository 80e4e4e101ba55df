"""The estimates with their shapes, as GeoJSON that keeps to RFC 7946."""

import json
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints
from sae_core.reading.geography.boundaries import Boundaries, Json

Polygon: TypeAlias = list[Floats]  # closed rings, with the inside on their left: the outer one first, then the holes
_DECIMALS = 9  # finer than any map's, so that rounding takes off only the error of adding 360


# Polygons brought to longitudes from -180° to 180°, and cut where they cross that line (RFC 7946, section 3.1.9).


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


def geojson_bytes(table: pd.DataFrame, boundaries: Boundaries, shapes: Ints) -> bytes:
    """One feature for each area, in input order. `shapes` gives each area's feature; with -1 its geometry is null."""
    known = boundaries.geojson["features"]
    geometry = cache(lambda shape: _standard(known[shape]["geometry"]) if shape >= 0 else None)
    records = table.replace([np.inf, -np.inf], np.nan).astype(object).where(lambda cells: cells.notna(), None)
    features = [
        {"type": "Feature", "id": row["area"], "properties": row, "geometry": geometry(shape)}
        for row, shape in zip(records.to_dict("records"), shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def _standard(geometry: Json) -> Json:
    """The map keeps a country in one piece, with longitudes beyond 180° if need be. A file may not."""
    single = geometry["type"] == "Polygon"
    polygons = [geometry["coordinates"]] if single else geometry["coordinates"]
    parts = [[ring.tolist() for ring in part] for polygon in polygons for part in within_the_world(_wound(polygon))]
    if single and len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}


def _wound(polygon: list[list[list[float]]]) -> Polygon:
    """The outer ring anticlockwise and holes clockwise (section 3.1.6)."""
    rings: list[Floats] = [np.array(ring, dtype=float) for ring in polygon]
    return [ring if (area(ring) > 0) == (at == 0) else ring[::-1] for at, ring in enumerate(rings)]
