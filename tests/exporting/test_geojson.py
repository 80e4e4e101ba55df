import json

import numpy as np
import pandas as pd
import pyproj
import pytest

from sae_core.exporting.geojson import geojson_bytes
from sae_core.reading.geography.boundaries import Boundaries, read_boundaries
from sae_core.reading.geography.fips import packed_boundaries


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def uploaded(polygon, **more):
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": polygon}}
    return read_boundaries(json.dumps({"type": "FeatureCollection", "features": [feature], **more}).encode(), "map")


def polygons(geometry):
    parts = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    return [[np.array(ring) for ring in part] for part in parts]


def area(ring):
    x, y = (ring - ring[0]).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def exported(boundaries):
    """Each feature's polygons, which must keep to RFC 7946 and cover as much as they did."""
    shapes = np.arange(len(boundaries))
    features = json.loads(geojson_bytes(pd.DataFrame({"area": shapes}), boundaries, shapes))["features"]
    found = [polygons(feature["geometry"]) for feature in features]
    for parts, before in zip(found, boundaries.geojson["features"], strict=True):
        rings = [ring for part in parts for ring in part]
        assert all(abs(ring[:, 0]).max() <= 180 and (ring[0] == ring[-1]).all() for ring in rings)
        assert all((area(ring) > 0) == (at == 0) for part in parts for at, ring in enumerate(part))
        covered = -sum(area(ring) for part in polygons(before["geometry"]) for ring in part)
        assert sum(map(area, rings)) == pytest.approx(covered)
    return found


def spans(parts):
    return sorted([(ring[:, 0].min(), ring[:, 0].max()) for ring in part] for part in parts)


@pytest.mark.slow
def test_the_built_in_map_has_guam_and_the_aleutians_where_they_are():
    states = Boundaries("US", json.loads(packed_boundaries("states")))
    found = dict(zip(states.keys("id"), exported(states), strict=True))
    assert spans(found["66"])[0][0] == pytest.approx((144.6, 145.0), abs=0.1)
    assert spans(found["02"])[0][0][0] < -170 < 170 < spans(found["02"])[-1][0][0]


@pytest.mark.parametrize(
    ("polygon", "expected"),
    [
        ([box(200.1, 0, 210, 5)], [[(-159.9, -150)]]),
        ([box(180, 0, 190, 5)], [[(-180, -170)]]),
        ([box(-190, 0, -180, 5)], [[(170, 180)]]),
        ([box(170, 0, -170, 5)], [[(-180, -170)], [(170, 180)]]),
        ([box(170, 0, 190, 5), box(178, 1, 182, 2), box(184, 1, 185, 2)], [[(-180, -170), (-176, -175)], [(170, 180)]]),
        (  # a fork, with a hole in its longer prong
            [[[175, 0], [190, 0], [190, 3], [178, 3], [178, 6], [185, 6], [185, 9], [175, 9]], box(182, 1, 183, 2)],
            [[(-180, -175)], [(-180, -170), (-178, -177)], [(175, 180)]],
        ),
    ],
)
def test_shapes_are_moved_and_cut(polygon, expected):
    assert spans(exported(uploaded(polygon))[0]) == expected


def test_projected_shapes_across_the_line_are_cut():
    to_grid = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:3460", always_xy=True)  # Fiji's
    ring = [to_grid.transform(*point) for point in box(179, -17, -179, -16)]
    boundaries = uploaded([ring], crs={"type": "name", "properties": {"name": "EPSG:3460"}})
    assert spans(exported(boundaries)[0]) == [[(-180, -179)], [(179, 180)]]


@pytest.mark.parametrize("seed", range(10))
def test_a_ragged_shape_with_corners_on_the_line_keeps_its_area(seed):
    random, turn = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = random.uniform(8, 40, (24, 1)) * np.column_stack([np.cos(turn), np.sin(turn)])
    ring = ring.round() + np.array([180 - ring[random.choice([4, 5, 7, 8]), 0].round(), 0])
    assert len(exported(uploaded([ring.tolist()]))[0]) > 1
