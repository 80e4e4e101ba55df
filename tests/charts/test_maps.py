import re
from base64 import b64decode

import numpy as np

from sae_core import run_study
from sae_core.charts.maps import map_chart
from sae_core.charts.projection import region_borders
from sae_core.common.display import Format
from tests.charts.test_projection import squares
from tests.preparing.test_places import NEAR, OLD, by_age, study_of, table


def mapped(result, **choices):
    return map_chart(result, result.areas.geography.map, Format(), **choices)


def fills(image):
    return re.findall(r'<path fill="(.*?)".*? d="(.*?)"', b64decode(image.source.split(",")[1]).decode())


def test_a_regions_border_leaves_out_the_edges_within_it():
    shapes = squares([(0, 0), (1, 0), (2, 0)])
    edges = [
        len(re.findall(r"-?\d+", re.sub(r"M\d+ \d+", "", region_borders(shapes, regions)))) / 2
        for regions in ((0, 0, 0), (0, 0, 1))
    ]
    assert edges == [8, 6 + 4]


def test_the_map_zooms_to_the_focus_and_one_panel_keeps_the_shared_classes():
    result = run_study(study_of(table(fips=OLD + NEAR)))
    whole, zoomed = mapped(result), mapped(result.narrowed(result.areas.columns.text("state") == "Rhode Island"))
    targets, (left, right) = zoomed.data[0], zoomed.layout.xaxis.range
    assert list(targets.customdata) == NEAR[-5:] and ((left < targets.x) & (targets.x < right)).all()
    assert right - left < np.ptp(whole.layout.xaxis.range) / 3
    alone = mapped(result, only="Final estimate")
    assert [fills(each) for each in alone.layout.images] == [fills(whole.layout.images[1])] != [[]]


def test_a_map_shows_one_category_and_says_which():
    result = run_study(study_of(by_age(), ["fips", "age_group"]))
    for view, age in ((result, "0-4"), (result.narrowed(np.arange(102) >= 51), "65+")):
        chart = mapped(view, view="Release")
        assert len(chart.data[0].customdata) == 51 and all(each.endswith(age) for each in chart.data[0].customdata)
        assert age in chart.layout.legend.title.text


def test_one_panel_gives_its_whole_height_to_the_map_and_no_class_lies_above_every_value():
    chart = mapped(run_study(study_of(table(fips=OLD + NEAR).assign(se=np.geomspace(0.01, 2, 27)))), view="Weight")
    assert chart.layout.height > 500 and chart.layout.margin.t == 0 and "Weight" in chart.layout.legend.title.text
    assert "100% up" not in [each.name for each in chart.data]


def test_what_is_out_of_focus_is_hatched_and_no_pen_grows_in_print():
    result = run_study(study_of(table(fips=OLD + NEAR)))
    for view, hatched in ((result, False), (result.narrowed(np.arange(27) < 5), True)):
        svg = b64decode(mapped(view, view="Residuals").layout.images[0].source.split(",")[1]).decode()
        assert ('fill="url(#out)"' in svg) == hatched and "non-scaling-stroke" not in svg
