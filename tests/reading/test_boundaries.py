import io
import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile

from sae_core.common.notices import InputError
from sae_core.reading.geography import boundaries as module
from sae_core.reading.geography.boundaries import best_field, built_in_boundaries, neighbours, read_boundaries
from sae_core.reading.geography.fips import recognise


def box(x, y, width=1, height=1):
    return [[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]


def collection(*polygons, **extra):
    features = [
        {"type": "Feature", "properties": {"code": 1001 + at}, "geometry": {"type": "Polygon", "coordinates": rings}}
        for at, rings in enumerate(polygons)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **extra}).encode()


def texts(values):
    return np.array([str(value) for value in values], dtype=object)


def pairs(boundaries):
    return {(int(a), int(b)) for a, b in zip(*neighbours(boundaries), strict=True)}


def outlines(boundaries):
    return [np.array(feature["geometry"]["coordinates"][0]) for feature in boundaries.geojson["features"]]


def area(ring):
    x, y = np.array(ring).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_outer_rings_run_clockwise_and_holes_the_other_way():
    found = read_boundaries(collection([box(0, 0, 3, 3), box(1, 1)], [box(1, 1)[::-1]]), "b")
    rings = [ring for feature in found.geojson["features"] for ring in feature["geometry"]["coordinates"]]
    assert [area(ring) for ring in rings] == [-9, 1, -1]
    assert pairs(found) == {(0, 1), (1, 0)}


def test_a_corner_is_no_border_but_part_of_a_side_is():
    found = read_boundaries(collection([box(0, 0, 4)], [box(1, 1)], [box(3, 1, 2)], [box(5, 2)]), "b")
    assert pairs(found) == {(0, 1), (1, 0), (0, 2), (2, 0)}


def test_thinning_opens_no_gaps_and_a_saved_copy_is_identical(monkeypatch):
    monkeypatch.setattr(module, "MAX_POINTS", 400)
    y = np.linspace(0, 1, 2000)
    lines = [np.column_stack([at + 0.2 * np.sin(9 * y + at), y]).tolist() for at in range(4)]
    found = read_boundaries(collection(*([lines[at] + lines[at + 1][::-1]] for at in range(3))), "b")
    left, middle, _ = ({tuple(point) for point in ring if 0.7 < point[0] < 1.3} for ring in outlines(found))
    assert sum(map(len, outlines(found))) < 450
    assert left == middle and len(left) > 10
    assert area(outlines(found)[0]) == pytest.approx(area([*lines[0], *lines[1][::-1], lines[0][0]]), rel=0.01)
    again = read_boundaries(found.to_bytes(), "copy")
    assert again == found and pairs(again) == {(0, 1), (1, 0), (1, 2), (2, 1)}


def test_an_edited_copy_has_its_borders_found_again():
    document = json.loads(read_boundaries(collection([box(0, 0)], [box(1, 0)], [box(2, 0)]), "b").to_bytes())
    del document["features"][1]
    assert pairs(read_boundaries(json.dumps(document).encode(), "b")) == set()


def zipped_shapefile(without=""):
    parts = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding="cp1252") as writer:
        writer.field("NAME", "C")
        for at, name in enumerate(["Doña", "Peña"]):
            writer.poly([box(500_000 + 1000 * at, 0, 1000, 1000)[::-1]])
            writer.record(name)
    files = {kind: stream.getvalue() for kind, stream in parts.items()}
    files["prj"] = pyproj.CRS("EPSG:32633").to_wkt("WKT1_ESRI")
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for kind in files.keys() - {without}:
            archive.writestr(f"folder/towns.{kind}", files[kind])
    return stream.getvalue()


def test_projected_coordinates_become_degrees():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    towns = read_boundaries(zipped_shapefile(), "b.zip")
    assert towns.keys("NAME").tolist() == ["Doña", "Peña"] and pairs(towns) == {(0, 1), (1, 0)}
    for found in (towns, read_boundaries(collection([box(500_000, 0, 1000, 1000)], crs=crs), "b")):
        # UTM zone 33 puts easting 500,000 on the equator at 15 degrees east; a kilometre is 0.009 degrees.
        assert outlines(found)[0].min(axis=0) == pytest.approx([15, 0], abs=1e-6)
        assert outlines(found)[0].max(axis=0) == pytest.approx([15.009, 0.009], abs=1e-4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped_shapefile(without="prj"), "Add the shapefile's .prj"),
        (zipped_shapefile(without="dbf"), ".dbf"),
        (zipped_shapefile()[:300], "cut short"),
        (collection([box(0, 0)])[:-20], "cut short"),
        (collection([[[0, 0], [1, None], [1, 1]]]), "not a number"),
        (collection([[[0, 0], [0, 0], [0, 0]]]), "no polygons"),
        (collection([box(0, 0)], crs={"properties": {"name": "mine"}}), "'mine' is not known"),
        (b'{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}', "no polygons"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b"area,y\n", "GeoJSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_boundaries_get_their_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_boundaries(data, "b")


def test_a_feature_without_an_outline_is_named():
    found = read_boundaries(collection([box(0, 0)], [], [box(1, 0)]), "b")
    assert found.notices[0].areas == ("#2",) and pairs(found) == {(0, 1), (1, 0)}


def test_the_best_field():
    found = read_boundaries(collection([box(0, 0)], [box(1, 0)]), "b")
    assert best_field(found, texts(["01001", "01002"])) == "code"
    assert best_field(found, texts([1, 2])) is None


def built_in(ids):
    fips = recognise(ids)
    return fips and built_in_boundaries(fips)


def test_built_in_states_and_their_neighbours():
    assert built_in(texts(range(1, 52))) is None
    states = built_in(texts(code for code in range(1, 57) if code not in (3, 7, 14, 43, 52)))
    names = states.keys("name")
    beside = {(names[a], names[b]) for a, b in pairs(states)}
    assert len(states) == 51
    assert {b for a, b in beside if a == "Utah"} == {"Nevada", "Idaho", "Wyoming", "Colorado", "Arizona"}
    assert {b for a, b in beside if a == "Maine"} == {"New Hampshire"}
    assert read_boundaries(states.to_bytes(), "copy") == states


@pytest.mark.parametrize("pattern", ["{:05}", "{}", "0500000US{:05}"])
def test_built_in_counties_cover_the_states_concerned(pattern):
    counties = built_in(texts(pattern.format(code) for code in (9001, 9003, 9005)))
    assert counties.keys("id").tolist() == [f"09{code:03}" for code in range(1, 16, 2)]


@pytest.mark.parametrize("ids", [range(1, 44), range(15, 43), [1, 2], range(1001, 1044), ["Avon"], []])
def test_other_ids_are_not_fips_codes(ids):
    assert built_in(texts(ids)) is None
