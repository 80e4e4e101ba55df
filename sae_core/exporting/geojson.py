"""The estimates with their shapes, as GeoJSON that keeps to RFC 7946."""

import json
from functools import cache

import numpy as np
import pandas as pd

from sae_core.arrays import Floats, Ints
from sae_core.exporting.antimeridian import Polygon, area, within_the_world
from sae_core.reading.boundaries import Boundaries, Json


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
