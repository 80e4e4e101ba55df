"""Outlines of areas, from a file or built in, with their field of ids and the pairs that share a border."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import msgspec
import numpy as np
import pyarrow.compute as pc

from sae_core.common.arrays import Floats, Ints, Texts
from sae_core.common.notices import InputError, Notice, counted
from sae_core.reading.cells import as_text, filled, trim, value_text
from sae_core.reading.formats.archives import damaged_as
from sae_core.reading.geography.fips import Fips, Level, codes_to_draw, packed_boundaries
from sae_core.reading.geography.rings import Rings, shared_borders, simplify
from sae_core.reading.geography.shape_files import open_shapes, to_degrees
from sae_core.reading.joins import loose_keys

MAX_POINTS = 150_000

Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Boundaries:
    """A GeoJSON FeatureCollection in degrees, with clockwise outer rings and every id and property as text.

    The collection also carries `borders`, found before its outlines were thinned, and a `checksum` by which an
    unedited copy is known when it is read again.
    """

    name: str
    geojson: Json = field(repr=False)
    notices: tuple[Notice, ...] = ()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.to_bytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Boundaries) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __len__(self) -> int:
        return len(self.geojson["features"])

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """What a feature can be known by: "id", then its properties."""
        return tuple(dict.fromkeys(["id", *(key for one in self.geojson["features"] for key in one["properties"])]))

    def keys(self, field: str) -> Texts:
        """Each feature's value of a field."""
        if field not in self.fields:
            raise InputError(
                f"The boundaries have no field '{field}'.",
                code="boundaries",
                advice=f"Choose one of: {', '.join(self.fields)}.",
            )
        features = self.geojson["features"]
        values = [one["id"] if field == "id" else one["properties"].get(field, "") for one in features]
        return np.array(values, dtype=object)

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self.geojson)


def read_boundaries(data: bytes, name: str) -> Boundaries:
    """Read GeoJSON or a zipped shapefile, in any stated coordinate system."""
    shapes = open_shapes(data)
    with damaged_as("boundaries"):
        features = shapes.collection["features"]
        outlines = [list(_polygons(feature.get("geometry"))) for feature in features]
        labels = [_label(feature, at) for at, feature in enumerate(features)]
        borders = shapes.collection.get("borders")
        if borders is not None and shapes.collection == _collection(features, borders):
            return Boundaries(name, shapes.collection)
    rings = _rings(outlines)
    borders = shared_borders(rings)
    rings = simplify(replace(rings, points=to_degrees(rings.points, shapes.crs)), MAX_POINTS)
    geometries = _geometries(_rounded(rings))
    if not geometries:
        raise _no_polygons()
    drawn = [{"type": "Feature", **labels[at], "geometry": geometry} for at, geometry in geometries.items()]
    left_out = tuple(label["id"] for at, label in enumerate(labels) if at not in geometries)
    message = f"Left off the map: {counted(len(left_out), 'feature')} with no outline to draw."
    notices = (Notice("no-outline", message, areas=left_out),) if left_out else ()
    return Boundaries(name, _collection(drawn, _among(borders, list(geometries))), (*shapes.notices, *notices))


def neighbours(boundaries: Boundaries) -> tuple[Ints, Ints]:
    """Positions of the features that share a stretch of border, each pair in both directions."""
    pairs = np.array(boundaries.geojson["borders"], dtype=np.intp).reshape(-1, 2)
    both = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0)
    return both[:, 0], both[:, 1]


def best_field(boundaries: Boundaries, ids: Texts) -> str | None:
    """The field that matches most ids, exactly or nearly; None if none matches any."""
    wanted = pc.unique(trim(as_text(ids)))
    wanted = wanted.filter(filled(wanted))
    loosely_wanted = loose_keys(wanted)
    numbered = boundaries.keys("id").tolist() == [_number(at) for at in range(len(boundaries))]

    def matched(field: str) -> tuple[int, bool, int]:
        keys = pc.unique(as_text(boundaries.keys(field)))
        loose, exact = pc.is_in(loosely_wanted, loose_keys(keys)), pc.is_in(wanted, keys)
        return loose.true_count, len(keys) == len(boundaries), exact.true_count

    scores = {field: matched(field) for field in boundaries.fields[numbered:]}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best][0] else None


def built_in_boundaries(fips: Fips) -> Boundaries:
    """US states, or the counties of the states concerned. The features' ids are the full codes."""
    return _part_of_built_in(fips.level, frozenset(codes_to_draw(fips)))


@cache
def _built_in(level: Level) -> Boundaries:
    return Boundaries(f"US {level}", msgspec.json.decode(packed_boundaries(level)))


@lru_cache(maxsize=8)
def _part_of_built_in(level: Level, codes: frozenset[str]) -> Boundaries:
    whole = _built_in(level)
    kept = [at for at, code in enumerate(whole.keys("id")) if code in codes]
    borders = _among(np.array(whole.geojson["borders"]), kept)
    return Boundaries(whole.name, _collection([whole.geojson["features"][at] for at in kept], borders))


def _collection(features: list[Json], borders: list[list[int]]) -> Json:
    checksum = hashlib.sha256(msgspec.json.encode([features, borders])).hexdigest()
    return {"type": "FeatureCollection", "features": features, "borders": borders, "checksum": checksum}


def _among(pairs: Ints, kept: list[int]) -> list[list[int]]:
    """The pairs within the kept positions, renumbered."""
    return np.searchsorted(kept, pairs[np.isin(pairs, kept).all(axis=1)]).tolist()


def _number(at: int) -> str:
    return f"#{at + 1}"


def _label(feature: Json, at: int) -> Json:
    """A feature's id and properties as text. A property called "id" is the id; a feature with none is numbered."""
    properties = {str(key): _field_text(value) for key, value in (feature.get("properties") or {}).items()}
    own = properties.pop("id", "")
    return {"id": own or _field_text(feature.get("id")) or _number(at), "properties": properties}


def _field_text(value: object) -> str:
    return value_text(value).strip().encode("utf-8", "replace").decode()


def _polygons(geometry: Json | None) -> Iterator[list[Floats]]:
    """The polygons of a geometry, each a list of rings. Points and lines have none."""
    geometry = geometry or {}
    if geometry.get("type") == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif geometry.get("type") in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]:
            rings = [np.array(ring, dtype=float)[:, [0, 1]] for ring in polygon if len(ring)]
            if not all(ring.ndim == 2 and (np.abs(ring) < 1e12).all() for ring in rings):
                raise ValueError("a coordinate is not a number")
            yield rings


def _rings(outlines: list[list[list[Floats]]]) -> Rings:
    found = [
        (ring, feature, place == 0)
        for feature, polygons in enumerate(outlines)
        for polygon in polygons
        for place, ring in enumerate(polygon)
    ]
    if not found:
        raise _no_polygons()
    points, feature, outer = zip(*found, strict=True)
    ring = np.repeat(np.arange(len(points)), [len(one) for one in points])
    rings = Rings(np.concatenate(points), ring, np.array(feature), np.array(outer)).without_repeats()
    if not rings.areas().any():
        raise _no_polygons()
    return rings


def _no_polygons() -> InputError:
    return InputError(
        "The file has no polygons: points and lines cannot be shaded.",
        code="boundaries",
        advice="Give the outlines of the areas.",
    )


def _rounded(rings: Rings) -> Rings:
    """Round to a ten-thousandth of the map, or finer if the smallest area needs it."""
    areas = np.bincount(rings.feature, np.abs(rings.areas()))
    step = min(rings.extent / 1e4, np.sqrt(areas[areas > 0].min(initial=1.0)) / 20)
    decimals = int(np.clip(np.ceil(-np.log10(max(step, 1e-7))), 3, 7))
    return replace(rings, points=rings.points.round(decimals)).without_repeats()


def _geometries(rings: Rings) -> dict[int, Json]:
    """A geometry for each feature that has one, outer rings clockwise and holes anticlockwise, as Plotly needs."""
    polygons: dict[int, list[list[list[list[float]]]]] = {}
    areas, sizes = rings.areas(), rings.sizes
    drawable = np.abs(areas) > 1e-16 * rings.extent**2 if len(rings.ring) else sizes > 0
    current: list[list[list[float]]] | None = None
    for at, points in enumerate(np.split(rings.points, np.cumsum(sizes)[:-1])):
        if rings.outer[at]:
            current = [] if drawable[at] else None
            if current is not None:
                polygons.setdefault(int(rings.feature[at]), []).append(current)
        if current is not None and drawable[at]:
            wound = (points[::-1] if (areas[at] > 0) == rings.outer[at] else points).tolist()
            current.append([*wound, wound[0]])
    return {
        at: {"type": "MultiPolygon", "coordinates": parts}
        if parts[1:]
        else {"type": "Polygon", "coordinates": parts[0]}
        for at, parts in polygons.items()
    }
