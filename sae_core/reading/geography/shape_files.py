"""Opening a GeoJSON file or a zipped shapefile as features, and turning their coordinates into degrees."""

import io
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.reading.cells import shorten
from sae_core.reading.formats import archives
from sae_core.reading.formats.decoding import dbf_encoding, decode
from sae_core.reading.formats.file_sizes import check_bytes
from sae_core.reading.formats.json_tables import parse_json

_KINDS = "Give a GeoJSON file, or a zip archive of a shapefile's .shp, .dbf and .prj files."


@dataclass(frozen=True)
class Shapes:
    """A GeoJSON feature collection, not yet checked, and the name or WKT of its coordinate system, if stated."""

    collection: dict[str, Any]
    crs: str | None
    notices: tuple[Notice, ...] = ()


def open_shapes(data: bytes) -> Shapes:
    check_bytes(len(data))
    data = archives.decompress(data)
    if not data.startswith(b"PK"):
        return _geojson(data)
    archive = archives.open_zip(data)
    layers = archives.members(archive, ["shp"]) or archives.members(archive, ["geojson", "json"])
    if not layers:
        raise _wrong(f"The zip archive holds no boundaries. {_KINDS}")
    if len(layers) > 1:
        raise _wrong(f"The zip archive holds several layers ({name_some(layers)}). Zip only the one with your areas.")
    if layers[0].lower().endswith(".shp"):
        return _shapefile(archive, layers[0])
    return _geojson(archives.read_member(archive, layers[0]))


def _wrong(message: str) -> InputError:
    return InputError(message, code="boundaries")


def _geojson(data: bytes) -> Shapes:
    if data.startswith(b"\x00\x00\x27\x0a"):
        raise _wrong("A .shp file cannot be read alone. Zip it together with its .dbf and .prj files.")
    if b"{" not in data[:1024] or data[:1024].lstrip()[:1] == b"<":
        raise _wrong(f"The file holds no boundaries of a known kind. {_KINDS}")
    document = parse_json(decode(data, None).utf8.decode())
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise _wrong("The file is TopoJSON. Convert it to GeoJSON, for example with mapshaper or QGIS.")
    if kind == "Feature" or isinstance(document, list):
        document = {"features": [document] if kind else document}
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise _wrong(f"The JSON is not a GeoJSON collection of features. {_KINDS}")
    with archives.damaged_as("GeoJSON"):
        stated = (document.get("crs") or {}).get("properties") or {}
        crs = stated.get("name") or ("code" in stated and f"EPSG:{stated['code']}")
    return Shapes(document, str(crs) if crs else None)


def _shapefile(archive: zipfile.ZipFile, layer: str) -> Shapes:
    import shapefile

    names = {name.lower(): name for name in archive.namelist()}
    paths = {kind: names.get(f"{layer[:-3].lower()}{kind}") for kind in ("shp", "shx", "dbf", "prj", "cpg")}
    parts = {kind: archives.read_member(archive, path) for kind, path in paths.items() if path}
    if "dbf" not in parts:
        raise _wrong("The shapefile's .dbf file, which holds the areas' ids, is not in the zip archive. Add it.")

    def features(encoding: str) -> list[dict[str, Any]]:
        streams: dict[str, Any] = {kind: io.BytesIO(parts[kind]) for kind in ("shp", "shx", "dbf") if kind in parts}
        reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
        records = reader.iterRecords(deleted_as_None=True)
        return [
            {"properties": record.as_dict(), "geometry": shape.__geo_interface__ if shape.points else None}
            for shape, record in zip(reader.iterShapes(), records, strict=True)
            if record is not None and shape is not None
        ]

    with archives.damaged_as("a shapefile"), warnings.catch_warnings(action="ignore"):
        encoding = dbf_encoding(parts["dbf"], parts.get("cpg", b""))
        found = features(encoding or "cp1252")
    crs = parts.get("prj", b"").decode("utf-8-sig", "replace").strip() or None
    return Shapes({"features": found}, crs, () if encoding else _taken_as_western(found))


def _taken_as_western(features: list[dict[str, Any]]) -> tuple[Notice, ...]:
    values = (str(value) for feature in features for value in feature["properties"].values())
    names = list(dict.fromkeys(shorten(value) for value in values if not value.isascii()))
    message = f"The shapefile names no code page, so its text was read as Western (cp1252): {name_some(names, 3)}."
    return (
        (
            Notice(
                "code-page",
                message,
                advice="If that is garbled, add a .cpg file that names the code page, such as 1250.",
            ),
        )
        if names
        else ()
    )


def to_degrees(points: Floats, crs: str | None) -> Floats:
    """Longitude and latitude, kept in one piece where a country crosses the 180th meridian."""
    degrees = points.copy() if crs is None else _transformed(points, crs)
    if not (np.abs(degrees) <= (360, 90)).all():
        raise _wrong(
            "The coordinates are not longitude and latitude, and the file does not say correctly what they are. "
            "Add the shapefile's .prj file, or export the boundaries in WGS 84 (EPSG:4326)."
        )
    longitude = degrees[:, 0]
    east = longitude > 0
    if np.ptp(longitude) > 180 > np.ptp(longitude - 360 * east):
        longitude += 360 * (~east) if east.mean() > 0.5 else -360 * east
    return degrees


def _transformed(points: Floats, crs: str) -> Floats:
    import pyproj
    import pyproj.network

    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(pyproj.CRS.from_user_input(crs), "EPSG:4326", always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
    except pyproj.exceptions.ProjError:
        raise _wrong(
            f"The coordinate system {shorten(crs)} is not known. Export the boundaries in WGS 84 (EPSG:4326)."
        ) from None
