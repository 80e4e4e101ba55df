"""The report's maps, as pictures drawn without a browser."""

import io

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from sae_core.charts.maps import border_path, estimate_classes
from sae_core.charts.projection import outlines
from sae_core.common.arrays import Floats, Ints
from sae_core.common.cache import cached
from sae_core.exporting.report.content import Account, Maps, Panel
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.reading.geography.boundaries import Boundaries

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
    classes = estimate_classes(view.narrowed(~account.hidden), account.amounts)
    legend = dict(classes.colours)
    colours, used, pictures = [*legend.values(), _WITHHELD, _NO_VALUE], set[int](), []
    withheld, lacking = len(legend), len(legend) + 1
    borders = border_path(view, geography, outlines(geography.boundaries))
    for title, values in panels.items():
        own = np.where(np.isfinite(values), classes.of(values), lacking)
        codes = np.full(len(geography.boundaries), lacking)
        codes[geography.shapes[rows]] = np.where(account.hidden, withheld, own)[rows]
        used |= set(codes.tolist())
        pictures.append(Panel(title, _png(geography.boundaries, codes, colours, borders, _SIDE // len(panels))))
    legend |= {label: colours[at] for label, at in (("withheld", withheld), ("no value", lacking)) if at in used}
    shapes = outlines(geography.boundaries)
    return Maps(tuple(pictures), shapes.height / shapes.width, tuple(legend.items()))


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
