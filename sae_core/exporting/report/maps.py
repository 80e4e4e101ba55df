"""The report's maps, as pictures drawn without a browser. Darker is higher, so they also print in grey."""

import io
from dataclasses import replace
from itertools import pairwise

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from sae_core.charts.maps import border_path
from sae_core.charts.projection import outlines
from sae_core.common.arrays import Floats, Ints
from sae_core.common.cache import cached
from sae_core.common.display import Format
from sae_core.exporting.report.content import Account, Maps, Panel
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.reading.geography.boundaries import Boundaries

_RAMP = ("#FFF3B0", "#C7E9B4", "#7FCDBB", "#41B6C4", "#1D91C0", "#225EA8", "#0C2C6B")
_WITHHELD, _NO_VALUE, _BORDER = "#8A8F98", "#E2E3E6", "#1C2430"
_SIDE, _MARGIN = 1_800, 4  # pixels: along the longer side, which is 250 to the inch across a page
_CROWDED = 2_000  # shapes, among which the larger borders must be thin
_MOST_OUTLINED = 500  # shapes; the outlines of more would hide their colours


def draw_maps(account: Account, view: Result, geography: Map, panels: dict[str, Floats]) -> Maps | None:
    """The areas of `view`, less any that are blanked, in classes of their final estimates."""
    rows = (geography.shapes >= 0) & view.shown
    estimates = view.final.estimate[rows & ~account.hidden]
    if not np.isfinite(estimates).any():
        return None
    limits, legend = _classes(estimates[np.isfinite(estimates)], account.amounts.brief)
    colours, used, pictures = [*legend.values(), _WITHHELD, _NO_VALUE], set[int](), []
    withheld, lacking = len(legend), len(legend) + 1
    borders = border_path(view, geography, outlines(geography.boundaries))
    for title, values in panels.items():
        own = np.where(np.isfinite(values), np.searchsorted(limits, values, "right"), lacking)
        codes = np.full(len(geography.boundaries), lacking)
        codes[geography.shapes[rows]] = np.where(account.hidden, withheld, own)[rows]
        used |= set(codes.tolist())
        pictures.append(Panel(title, _png(geography.boundaries, codes, colours, borders, _SIDE // len(panels))))
    legend |= {label: colours[at] for label, at in (("withheld", withheld), ("no value", lacking)) if at in used}
    shapes = outlines(geography.boundaries)
    return Maps(tuple(pictures), shapes.height / shapes.width, tuple(legend.items()))


def _classes(values: Floats, shown: Format) -> tuple[Floats, dict[str, str]]:
    """The inner limits, which are rounded quantiles, and each class's colour by its label."""
    limits = np.quantile(values, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    if (gaps := np.diff(np.unique(limits))).size:  # to the first digit of the narrowest class
        limits = limits.round(-int(np.floor(np.log10(gaps.min()))))
    limits = np.unique(limits.round(_places(shown)))
    while shown.shown_decimals and np.allclose(limits, coarser := limits.round(_places(shown) - 1), atol=0):
        limits, shown = coarser, replace(shown, decimals=shown.decimals - 1)  # "7%", not "7.0%"
    limits = limits[(limits > values.min()) & (limits <= values.max())]
    if not limits.size:
        return limits, {f"about {shown(values[0])}": _RAMP[3]}
    between = (f"{shown(low)} to {shown(high)}" for low, high in pairwise(limits))
    labels = [f"under {shown(limits[0])}", *between, f"{shown(limits[-1])} or more"]
    steps = np.linspace(0, len(_RAMP) - 1, len(labels)).round().astype(int)
    return limits, {label: _RAMP[step] for label, step in zip(labels, steps, strict=True)}


def _places(shown: Format) -> int:
    """The decimals of a value as it is held that the format shows."""
    return shown.shown_decimals + round(np.log10(shown.multiplier))


def _lines(path: str) -> list[Floats]:
    """The points of each piece of one of our SVG paths: a move, then relative steps."""
    pieces = path.replace("l", " ").replace("z", "").split("M")[1:]
    return [np.array(piece.split(), dtype=float).reshape(-1, 2).cumsum(axis=0) for piece in pieces]


@cached
def _rings(boundaries: Boundaries) -> list[tuple[int, Floats]]:
    """Each with its feature, or -1 for a hole. The largest come first, so an enclave is painted over its hole."""
    found = []
    for feature, (one, path) in enumerate(zip(boundaries.geojson["features"], outlines(boundaries).paths, strict=True)):
        geometry = one["geometry"]
        polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
        owners = [-1 if at else feature for polygon in polygons for at in range(len(polygon))]
        found += [(owner, points) for owner, points in zip(owners, _lines(path), strict=True) if len(points) > 1]
    return sorted(found, key=lambda ring: (-np.ptp(ring[1], axis=0).prod(), ring[0]))


def _png(boundaries: Boundaries, codes: Ints, colours: list[str], borders: str, side: int) -> bytes:
    """Drawn at twice the size and halved, which smooths the edges."""
    shapes = outlines(boundaries)
    scale = 2 * (side - 2 * _MARGIN) / max(shapes.width, shapes.height)
    size = (round(shapes.width * scale) + 4 * _MARGIN, round(shapes.height * scale) + 4 * _MARGIN)
    image = Image.new("RGB", size, "white")
    pen, fills = ImageDraw.Draw(image), [ImageColor.getrgb(colour) for colour in colours]

    def placed(points: Floats) -> list[float]:
        return list((points * scale + 2 * _MARGIN).ravel().tolist())

    rings = [(feature, placed(points)) for feature, points in _rings(boundaries)]
    for feature, points in rings:
        pen.polygon(points, fill="white" if feature < 0 else fills[codes[feature]])
    for _, points in rings if len(shapes) <= _MOST_OUTLINED else ():
        pen.line([*points, *points[:2]], fill="#5B626D", width=2)
    lines, width = [placed(line) for line in _lines(borders)], side // (600 if len(shapes) > _CROWDED else 240)
    for colour, times in (("white", 2), (_BORDER, 1)):  # one or the other shows on every class
        for line in lines:
            pen.line(line, fill=colour, width=times * width)
    buffer = io.BytesIO()
    image.reduce(2).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()
