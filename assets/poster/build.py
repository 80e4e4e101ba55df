"""The Start page's picture, drawn from the first example. It is stored, so that Start fits no model.

`PYTHONPATH=. python assets/poster/build.py` draws it again, in the browser tests' Chromium.
"""

import io
import shutil
from base64 import b64encode
from collections.abc import Callable

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from sae_core.charts.maps import border_path, map_svg
from sae_core.charts.projection import outlines
from sae_core.charts.theme import ALERT, BAND
from sae_core.common.arrays import Floats
from sae_core.common.assets import ASSETS
from sae_core.examples import EXAMPLES
from sae_core.pipeline.run import run_study

_LIMITS = (0.1, 0.2)
_CLASSES = {"within 10% of the truth": "#CFE3F3", "10% to 20% off": "#F5CF87", "over 20% off": ALERT}


def _as_pixels(svg: str) -> str:
    """Pixels take half the room of thousands of paths."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_content(f'<div style="width: 900px">{svg}</div>')
        png = page.locator("svg").screenshot(omit_background=True)
    Image.open(io.BytesIO(png)).save(webp := io.BytesIO(), "WEBP", quality=88)
    return f"data:image/webp;base64,{b64encode(webp.getvalue()).decode()}"


def poster_html(source: Callable[[str], str] = lambda svg: "") -> str:
    """Two maps of each place's miss, on the places that have a survey figure."""
    result = run_study(EXAMPLES["1970"].study)
    areas, geography = result.areas, result.areas.geography.map
    assert geography is not None
    shapes, truth = outlines(geography.boundaries), areas.optional(areas.roles.truth)
    borders, surveyed = border_path(result, geography, shapes), np.isfinite(areas.direct)

    def panel(title: str, values: Floats) -> str:
        codes = np.full(len(shapes), len(_CLASSES))
        codes[geography.shapes[surveyed]] = np.searchsorted(_LIMITS, np.abs(values / truth - 1)[surveyed])
        svg = map_svg(shapes, codes, [*_CLASSES.values(), BAND, BAND], borders, 1.7 * shapes.width)
        says = f"{np.count_nonzero(codes == len(_LIMITS))} places are over 20% off"
        image = f'<img alt="Map: {says}" src="{source(svg)}">'
        return f"<figure>{image}<figcaption><b>{title}</b><br>{says}</figcaption></figure>"

    key = "".join(f'<span><i style="background: {colour}"></i>{label}</span>' for label, colour in _CLASSES.items())
    about = f"<span>Income in {surveyed.sum():,} simulated places:</span>"
    panels = panel("The survey alone", areas.direct), panel("With Small Places", result.published.estimate)
    return f'<div class="poster">\n{panels[0]}\n{panels[1]}\n<p class="aside">{about}{key}</p>\n</div>\n'


if __name__ == "__main__":
    (ASSETS / "poster" / "poster.html").write_text(poster_html(_as_pixels), encoding="utf-8")
