"""What the atlas holds, read back from the file."""

import gzip
import json
import re
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest

from sae_core import make_study, ranks, run_study
from sae_core.evaluation.story import story_paragraph
from sae_core.evaluation.units import amount_format
from sae_core.examples import EXAMPLES
from sae_core.exporting import atlas
from sae_core.families.given import Given
from sae_core.pipeline.run import run_study as run


def held(html):
    return json.loads(gzip.decompress(b64decode(re.search(r'id="data"[^>]*>([^<]*)<', html)[1])))


def survey():
    rng = np.random.default_rng(3)
    x = rng.normal(size=30)
    return pd.DataFrame(
        {"id": [f"a{n:02}" for n in range(30)], "x": x, "y": 50 + 5 * x + rng.normal(0, 4, 30), "se": 2}
    )


def test_each_area_has_the_products_own_figures_and_story():
    study = make_study(survey(), id="id", estimate="y", se="se", covariates=["x"])
    result, ranked = run(study), ranks(run_study(study)).set_index("area")
    amounts, areas = amount_format(study, result), held(atlas.atlas_html(study))["areas"]
    assert len(areas) == 30
    for row, area in enumerate(areas):
        own, rank = result.table.iloc[row], ranked.loc[area["id"]]
        assert area["value"] == amounts(own["estimate"])
        assert area["interval"] == f"{amounts(own['lower'])} to {amounts(own['upper'])}"
        assert area["rank"] == rank["rank"]
        assert area["ranks"] in (f"{rank['lower']:.0f} to {rank['upper']:.0f}", "")
        assert bool(area["ranks"]) == (rank["lower"] < rank["upper"])
        assert area["story"] == story_paragraph(result, row, amounts)


def test_a_blanked_atlas_is_the_same_whatever_the_withheld_estimate():
    def made(value, blank):
        frame = survey()
        frame.loc[7, ["y", "se"]] = value, 900
        study = make_study(frame.sort_values("y"), id="id", estimate="y", se="se")
        return atlas.atlas_html(study.change(model=Given("y", "se"), blank_withheld=blank))

    assert made(1, blank=True) == made(777, blank=True)
    assert set(held(made(1, blank=True))["areas"][7]) == {"id", "name", "place", "view", "shape", "withheld", "story"}
    shown = held(made(777, blank=False))["areas"][7]
    assert (shown["rank"], shown["flag"]) == (1, "Too uncertain to rely on")


def test_an_atlas_with_everything_withheld_says_so():
    study = make_study(survey(), id="id", estimate="y", se="se")
    html = atlas.atlas_html(study.change(bands=study.bands.change(caution=1e-6, withhold=1e-6), blank_withheld=True))
    assert "No area has an estimate to show" in html
    assert all(area["withheld"] for area in held(html)["areas"])


def test_each_category_is_ranked_by_itself():
    data = held(atlas.atlas_html(EXAMPLES["poverty"].study))
    assert len(data["views"]) == 4
    assert sorted(area["view"] for area in data["areas"] if area["rank"] == 1) == [0, 1, 2, 3]


def test_estimates_without_errors_have_no_intervals():
    html = atlas.atlas_html(EXAMPLES["labour-force"].study)
    assert "come with no intervals" in html
    assert not any(area["interval"] or area["ranks"] for area in held(html)["areas"])


@pytest.mark.parametrize(("most", "refused"), [(29, True), (30, False)])
def test_a_study_that_is_too_large_is_told_so(monkeypatch, most, refused):
    monkeypatch.setattr(atlas, "MOST_AREAS", most)
    html = atlas.atlas_html(make_study(survey(), id="id", estimate="y", se="se"))
    assert ("too large for an atlas: it has 30 areas" in html) == refused
    assert ("<script" in html) != refused


def test_a_large_atlas_keeps_its_figures_and_says_that_it_has_no_stories(monkeypatch):
    monkeypatch.setattr("sae_core.exporting.atlas.MOST_STORIES", 20)
    areas = held(atlas.atlas_html(make_study(survey(), id="id", estimate="y", se="se")))["areas"]
    assert all(area["interval"] and "does not tell" in area["story"] for area in areas)
