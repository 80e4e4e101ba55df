import json

import numpy as np
import pytest

from sae_core.charts.projection import outlines
from sae_core.reading.geography.boundaries import read_boundaries


def squares(corners):
    features = [
        {
            "type": "Feature",
            "properties": {"id": str(at)},
            "geometry": {"type": "Polygon", "coordinates": [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]]},
        }
        for at, (x, y) in enumerate(corners)
    ]
    return outlines(
        read_boundaries(json.dumps({"type": "FeatureCollection", "features": features}).encode(), "a.geojson")
    )


def area(path):
    points = np.cumsum(np.array(path.split("l")[1].rstrip("z").split(), dtype=float).reshape(-1, 2), axis=0)
    return abs(np.sum(points[:-1, 0] * points[1:, 1] - points[1:, 0] * points[:-1, 1])) / 2


@pytest.mark.parametrize("south", [30, -61])
def test_a_map_keeps_areas_and_has_north_at_the_top(south):
    drawn = squares([(10, south), (14, south + 30)])
    on_globe = [np.diff(np.sin(np.radians([y, y + 1])))[0] for y in (south, south + 30)]
    assert area(drawn.paths[0]) / area(drawn.paths[1]) == pytest.approx(on_globe[0] / on_globe[1], rel=0.01)
    assert (drawn.centres[1] > drawn.centres[0]).all()


@pytest.mark.parametrize("latitude", [0, 52])
def test_land_across_the_date_line_stays_together(latitude):
    across, plain = squares([(178, latitude), (-179, latitude)]), squares([(8, latitude), (11, latitude)])
    np.testing.assert_allclose(across.centres, plain.centres, atol=1)
