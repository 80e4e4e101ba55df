"""Make the built-in boundaries from the TopoJSON of the us-atlas package; README.md gives the commands."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from sae_core.reading.boundaries import read_boundaries


def features(topology: dict, level: str) -> list[dict]:
    """Decode the arcs, which are stored as steps on an integer grid, and string them into rings."""
    transform = topology["transform"]
    arcs = [(np.cumsum(arc, axis=0) * transform["scale"] + transform["translate"]).tolist() for arc in topology["arcs"]]

    def ring(numbers: list[int]) -> list:
        return [point for number in numbers for point in (arcs[number] if number >= 0 else arcs[~number][::-1])]

    def feature(shape: dict) -> dict:
        polygons = [shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"]
        geometry = {"type": "MultiPolygon", "coordinates": [list(map(ring, polygon)) for polygon in polygons]}
        return {"type": "Feature", "id": shape["id"], "properties": shape["properties"], "geometry": geometry}

    return sorted(map(feature, topology["objects"][level]["geometries"]), key=lambda one: one["id"])


if __name__ == "__main__":
    for level in ("states", "counties"):
        topology = json.loads((Path(sys.argv[1]) / f"{level}-10m.json").read_text("utf-8"))
        collection = {"type": "FeatureCollection", "features": features(topology, level)}
        boundaries = read_boundaries(json.dumps(collection).encode(), level)
        Path(__file__).with_name(f"us_{level}.geojson.gz").write_bytes(gzip.compress(boundaries.to_bytes(), mtime=0))
        print(len(boundaries), level, *boundaries.notices)
