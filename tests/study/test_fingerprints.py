"""What makes a decision stale."""

import json

import numpy as np
import pytest

from sae_core import open_study, run_study
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.families.base import Parts
from sae_core.families.spatial import Spatial
from sae_core.preparing.geography import MapKeys
from sae_core.reading.geography.boundaries import read_boundaries
from sae_core.saving.study_file import study_bytes
from sae_core.study.fingerprints import NO_BEARING, PARTS
from sae_core.study.procedure import Funding, ReleaseBands, Round, Suggestion
from sae_core.study.specifications import Recipe
from sae_core.study.study import Study
from tests.studies import simulated, specification, study_from


def squares(across):
    def square(n):
        y, x = divmod(n, across)
        ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
        return {"type": "Feature", "id": f"a{n:03}", "geometry": {"type": "Polygon", "coordinates": [ring]}}

    collection = {"type": "FeatureCollection", "features": [square(n) for n in range(24)]}
    return read_boundaries(json.dumps(collection).encode(), "map.geojson")


def decided(**choices):
    return decide(study_from(simulated(24), "x", boundaries=squares(4), **choices), "Model", "Why not.")


def test_every_field_is_classed_once():
    classed = [*NO_BEARING, *(name for names in PARTS.values() for name in names)]
    assert sorted(classed) == sorted(Study.__struct_fields__)


def test_the_fields_of_no_bearing_change_no_estimate_and_no_decision():
    study = decided()
    others = dict.fromkeys(("title", "about", "unit", "indicator", "period"), "Other") | {
        "roles_confirmed": False,
        "recipe": Recipe(minimum_cases=(1, 2, 3)),
        "suggestion": Suggestion((), (), ""),
        "decision": study.decision.change(reason="Other"),
        "last_round": Round("2020", "2021-01-01", (), "Model", "", ""),
        "bands": ReleaseBands(0.001, 0.002),
        "add_up_by": ("region",),
        "threshold": 50.0,
        "funding": Funding(),
        "blank_withheld": True,
        "chosen": "Best available",
    }
    assert set(others) == set(NO_BEARING) and all(study.at(name) != value for name, value in others.items())
    changed, columns = study.change(**others), ["estimate", "rmse", "lower", "upper"]
    assert staleness(changed) is None
    np.testing.assert_array_equal(run_study(changed).table[columns], run_study(study).table[columns])


@pytest.mark.parametrize(
    "choices",
    [{"model": Spatial()}, {"specifications": (specification("Model", "x", parts=Parts(neighbours=True)),)}],
)
def test_the_boundaries_bear_on_a_model_that_takes_its_neighbours_from_them(choices):
    study = decided(**choices)
    before_they_counted = study.put("decision.basis", study.decision.basis[:-1])
    for each in (study, before_they_counted):
        opened = open_study(study_bytes(each)).study
        assert staleness(opened) is None
        assert "boundaries" in staleness(opened.change(boundaries=squares(6)))
        assert "boundaries" in staleness(opened.change(map_keys=MapKeys(column="region")))


def test_other_models_only_draw_on_the_boundaries():
    assert staleness(decided().change(boundaries=squares(6))) is None
