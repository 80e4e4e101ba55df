"""Boundaries flattened onto the page. Maps are drawn as SVG paths, so they need no network and no GPU."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Texts
from sae_core.common.cache import cached
from sae_core.reading.geography.boundaries import Boundaries

_EARTH_RADIUS = 6_371_000.0
_UNITS = 30_000  # along the longer side: fine enough to zoom in on a town
# States that the built-in maps draw apart: code -> scale, and position as shares of the mainland's width and height.
_INSETS = {"02": (0.35, 0.0, -0.04), "15": (1.0, 0.25, 0.0), "72": (1.0, 0.88, 0.0)}


@dataclass(frozen=True, eq=False)
class Outlines:
    """In whole units from the bottom left corner."""

    width: int
    height: int
    paths: Texts  # each feature's rings as an SVG path, whose y runs downwards
    centres: Floats  # of each feature's largest ring
    boxes: Floats  # each feature's least x and y, then its greatest
    segments: Ints  # the feature, then x and y of both ends as in the paths

    def __len__(self) -> int:
        return len(self.paths)


def _albers(degrees: Floats) -> Floats:
    """An equal-area conic fitted to the points; near the equator or for the whole world, a plain grid."""
    from pyproj import Proj  # late: only a map needs it

    known = np.isfinite(degrees[:, 0])  # NaN ends a ring
    longitude, latitude = degrees[known].T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:
        longitude = longitude % 360  # the land crosses the date line
    east, south, north = longitude - (longitude.min() + longitude.max()) / 2, latitude.min(), latitude.max()
    first, second = south + (north - south) / 6, north - (north - south) / 6
    if abs(np.sin(np.radians([first, second])).mean()) < 0.25 or east.max() > 90:
        project = Proj(proj="eqc", lat_ts=(south + north) / 2, R=_EARTH_RADIUS, over=True)
    else:
        project = Proj(proj="aea", lat_1=first, lat_2=second, R=_EARTH_RADIUS)
    points = np.full_like(degrees, np.nan)
    points[known] = np.column_stack(project(east, latitude))
    return points


def _project(boundaries: Boundaries, degrees: Floats, feature: Ints) -> Floats:
    state = np.array([key[:2] for key in boundaries.keys("id")])[feature]
    apart = np.isin(state, list(_INSETS)) & (boundaries.name in ("US states", "US counties"))
    if apart.all() or not apart.any():
        return _albers(degrees)
    points = np.empty_like(degrees)
    points[~apart] = mainland = _albers(degrees[~apart])
    corner, size = np.nanmin(mainland, axis=0), np.nanmax(mainland, axis=0) - np.nanmin(mainland, axis=0)
    for code, (scale, *position) in _INSETS.items():
        if (rows := state == code).any():
            inset = scale * _albers(degrees[rows])
            points[rows] = inset - np.nanmin(inset, axis=0) + corner + size * position
    return points


@cached
def outlines(boundaries: Boundaries) -> Outlines:
    rings = [
        (position, [*ring, [np.nan, np.nan]])
        for position, one in enumerate(boundaries.geojson["features"])
        for polygon in (
            [one["geometry"]["coordinates"]] if one["geometry"]["type"] == "Polygon" else one["geometry"]["coordinates"]
        )
        for ring in polygon
    ]
    owner, sizes = np.array([position for position, _ in rings]), [len(ring) for _, ring in rings]
    feature, ring = np.repeat(owner, sizes), np.repeat(np.arange(len(rings)), sizes)
    points = _project(boundaries, np.array([point for _, ring in rings for point in ring], dtype=float), feature)
    points -= np.nanmin(points, axis=0)
    points *= _UNITS / np.nanmax(points)
    cross = np.nan_to_num(points[:-1, 0] * points[1:, 1] - points[1:, 0] * points[:-1, 1])
    area = np.bincount(ring[:-1], cross)
    moments = np.column_stack(
        [np.bincount(ring[:-1], cross * np.nan_to_num(points[:-1, k] + points[1:, k])) for k in (0, 1)]
    )
    centres = np.zeros((len(boundaries), 2))
    order = np.argsort(np.abs(area))  # the largest ring of a feature is written last
    centres[owner[order]] = (moments / np.where(area == 0, 1, 3 * area)[:, None])[order]
    width, height = np.ceil(np.nanmax(points, axis=0)).astype(int).tolist()
    grid = np.nan_to_num(points * [1, -1] + [0, height]).round().astype(int)
    steps, paths = np.diff(grid, axis=0).ravel().astype(str).tolist(), np.full(len(boundaries), "", dtype=object)
    for position, end, size in zip(owner.tolist(), np.cumsum(sizes).tolist(), sizes, strict=True):
        start = end - size
        paths[position] += f"M{grid[start, 0]} {grid[start, 1]}l{' '.join(steps[2 * start : 2 * (end - 2)])}z"
    known = np.isfinite(points[:, 0])
    spans = pd.DataFrame(points[known]).groupby(feature[known])
    segments = np.column_stack([feature[:-1], grid[:-1], grid[1:]])[known[:-1] & known[1:]]
    return Outlines(width, height, paths, centres, np.hstack([spans.min(), spans.max()]), segments)


@cached
def region_borders(shapes: Outlines, regions: tuple[int, ...]) -> str:
    """An SVG path along every edge that no two features of one region share."""
    ends = shapes.segments[:, 1::2] * 2**15 + shapes.segments[:, 2::2]
    edges = pd.DataFrame(np.sort(ends, axis=1)).assign(region=np.array(regions)[shapes.segments[:, 0]])
    kept = shapes.segments[~edges.duplicated(keep=False).to_numpy() & (ends[:, 0] != ends[:, 1]), 1:]
    joined = np.append(False, (kept[1:, :2] == kept[:-1, 2:]).all(axis=1))
    return "".join(
        f" {x1 - x0} {y1 - y0}" if follows else f"M{x0} {y0}l{x1 - x0} {y1 - y0}"
        for (x0, y0, x1, y1), follows in zip(kept.tolist(), joined.tolist(), strict=False)
    )
