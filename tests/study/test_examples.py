import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sae_core.common.assets import ASSETS
from sae_core.examples import EXAMPLES


def test_the_start_pages_picture_is_current():
    def captions(page):
        return [part.split("</figcaption>")[0] for part in page.split("<figcaption>")[1:]]

    poster_html = runpy.run_path(str(ASSETS / "poster" / "build.py"))["poster_html"]
    stored = captions((ASSETS / "poster" / "poster.html").read_text(encoding="utf-8"))
    assert len(stored) == 2 and stored == captions(poster_html()), "run PYTHONPATH=. python assets/poster/build.py"


def test_each_simulated_state_is_in_one_piece():
    areas = EXAMPLES["1970"].study.areas
    pairs, state = areas.geography.neighbours.pairs, pd.factorize(areas.columns.text("state"))[0]
    within = pairs[state[pairs[:, 0]] == state[pairs[:, 1]]]
    pieces = connected_components(coo_array((np.ones(len(within)), within.T), (1500, 1500)), directed=False)[1]
    assert np.sort(np.bincount(pieces))[-4:].sum() >= 1490  # but for islets


@pytest.mark.parametrize("key", ["1970", "poverty", "labour-force", "milk"])
def test_a_heading_says_what_is_estimated_and_whether_it_is_simulated(key):
    heading = EXAMPLES[key].study.heading
    assert heading.startswith(EXAMPLES[key].indicator) and ("simulated" in heading) == (key != "milk")
