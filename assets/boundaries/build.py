"""Make the built-in boundaries from the TopoJSON of two editions of us-atlas; README.md gives the commands."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from sae_core.reading.geography.boundaries import read_boundaries

# Retired codes, with today's counties that make up their land.
RETIRED = {
    "02201": ("Prince of Wales-Outer Ketchikan", ["02198"]),
    "02231": ("Skagway-Yakutat-Angoon", ["02105", "02230", "02282"]),
    "02232": ("Skagway-Hoonah-Angoon", ["02105", "02230"]),
    "02261": ("Valdez-Cordova", ["02063", "02066"]),
    "02270": ("Wade Hampton", ["02158"]),
    "02280": ("Wrangell-Petersburg", ["02195", "02275"]),
    "12025": ("Dade", ["12086"]),
    "46113": ("Shannon", ["46102"]),
}
# Cities with no outline in either edition: their neighbours, longitude and latitude.
SPECKS = {
    "51515": ("Bedford", ["51019"], -79.52, 37.33),
    "51560": ("Clifton Forge", ["51005"], -79.82, 37.82),
    "51610": ("Falls Church", ["51013", "51059"], -77.175, 38.885),
    "51780": ("South Boston", ["51083"], -78.90, 36.70),
}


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


def read(folder: str, level: str) -> dict:
    topology = json.loads((Path(folder) / f"{level}-10m.json").read_text("utf-8"))
    collection = {"type": "FeatureCollection", "features": features(topology, level)}
    return read_boundaries(json.dumps(collection).encode(), level).geojson


def full_name(code: str, name: str) -> str:
    state = code[:2]
    if state in ("02", "11", "60", "66", "69", "78") or code == "32510":
        return name
    if state in ("24", "29", "51") and code[2:] >= "510":
        return f"{name} city"
    if code.startswith("091"):
        return f"{name} Planning Region"
    return f"{name} { {'22': 'Parish', '72': 'Municipio'}.get(state, 'County') }"


def polygons(feature: dict) -> list:
    geometry = feature["geometry"]
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


def square(x: float, y: float) -> list:
    corners = ((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))
    return [[[round(x + 0.019 * east, 3), round(y + 0.015 * north, 3)] for east, north in corners]]


def touching(collection: dict) -> set[tuple[str, ...]]:
    codes = [one["id"] for one in collection["features"]]
    return {(codes[first], codes[second]) for first, second in collection["borders"]}


def counties(old: dict, new: dict) -> dict:
    """Every code of either edition, and the retired ones. Among the old edition's codes, its own borders stand."""
    standard, today = ({one["id"]: one for one in each["features"]} for each in (old, new))
    shapes = {code: (one["properties"]["name"], polygons(one)) for code, one in (standard | today).items()}
    for code, (name, parts) in RETIRED.items():
        shapes[code] = name, [polygon for part in parts for polygon in polygons(today[part])]
    shapes |= {code: (name, [square(x, y)]) for code, (name, _, x, y) in SPECKS.items()}

    def standing_for(part: str) -> set[str]:
        return {part, *(code for code, (_, parts) in RETIRED.items() if part in parts)}

    pairs = touching(old) | {(county, code) for code, (_, around, *_) in SPECKS.items() for county in around}
    for first, second in touching(new):
        left, right = standing_for(first), standing_for(second)
        pairs |= {(a, b) for a in left - right for b in right - left if not {a, b} <= standard.keys()}
    editions = [([code], parts) for code, (_, parts) in RETIRED.items() if code not in standard]
    editions += [([code], []) for code in SPECKS]
    editions += [(["02063", "02066"], ["02261"])]
    editions += [tuple([code for code in each if code.startswith("09")] for each in (today, standard))]
    assert {code for codes, _ in editions for code in codes} == shapes.keys() - standard.keys()
    order = {code: at for at, code in enumerate(sorted(shapes))}
    return {
        "type": "FeatureCollection",
        "features": [feature(code, *shapes[code]) for code in order],
        "borders": sorted({tuple(sorted((order[a], order[b]))) for a, b in pairs}),
        "other_codes": [{"codes": codes, "instead_of": instead} for codes, instead in editions],
    }


def feature(code: str, name: str, parts: list) -> dict:
    geometry = (
        {"type": "MultiPolygon", "coordinates": parts} if parts[1:] else {"type": "Polygon", "coordinates": parts[0]}
    )
    return {"type": "Feature", "id": code, "properties": {"name": full_name(code, name)}, "geometry": geometry}


if __name__ == "__main__":
    old, new = sys.argv[1:]
    made = {"states": read(old, "states"), "counties": counties(read(old, "counties"), read(new, "counties"))}
    for level, collection in made.items():
        packed = json.dumps(collection, separators=(",", ":"), ensure_ascii=False).encode()
        Path(__file__).with_name(f"us_{level}.geojson.gz").write_bytes(gzip.compress(packed, mtime=0))
        print(len(collection["features"]), level)
