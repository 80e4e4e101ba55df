"""Maps of the estimates, in classes of colour that panels share."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from sae_core.charts.projection import Outlines, outlines, region_borders
from sae_core.charts.theme import ALERT, BAND, figure, text
from sae_core.common.arrays import Floats, Ints, Texts
from sae_core.common.display import DASH, PERCENT, WHOLE_PERCENT, Format
from sae_core.evaluation.focus import category_shown, one_category
from sae_core.evaluation.shrinkage import relative_errors
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.preparing.naming import region_column

_NO_VALUE = "rgba(138, 143, 152, 0.4)"
_HATCHING = (  # for what is out of focus: no class is hatched, and it suits any background
    '<pattern id="out" width="{0}" height="{0}" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="{1}" height="{0}" fill="#8A8F98" fill-opacity="0.22"/></pattern>'
)
_FINE = 500  # from so many areas on, their own borders would hide their colours
_SPECKS = 12  # the smallest shapes are drawn again on top, since a city may lie within a county's outline
_TALLEST, _BANNER, _LEGEND_WIDTH = 536, 46, 140  # in pixels, on a screen of 1366 x 768
_LEGEND: dict[str, Any] = {"font": {"size": 13}, "itemwidth": 30, "itemclick": False, "itemdoubleclick": False}
_BELOW = {"orientation": "h", "y": 0, "yanchor": "top", "x": 0.5, "xanchor": "center"}
_BESIDE = {"y": 0.5, "yanchor": "middle", "x": 1, "xanchor": "left"}
VIEWS = ("Estimates", "Error (CV)", "Weight", "Change", "Release", "Residuals")
ESTIMATE_PALETTE = "YlGnBu"  # darker is higher, so it also prints in grey
PAIRED = VIEWS[:2]
_RELEASES = {"publish": "#C6DFF1", "caution": "#F2C14E", "withhold": ALERT}
_MIDDLE = "#F3EBD8"  # of a diverging scale, whose own is the white of the page
_RESIDUAL_LIMITS = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])


@dataclass(frozen=True, eq=False)
class Classes:
    """A value under the first limit takes the first colour, and so on."""

    limits: Floats
    colours: dict[str, str]  # by label
    say: Callable[[float], str]
    title: str = ""  # what is measured, with its unit

    def of(self, values: Floats) -> Ints:
        """Each value's position among the colours."""
        return np.searchsorted(self.limits, values, "right")


def drawn_rows(result: Result, geography: Map) -> Ints:
    return np.flatnonzero((geography.shapes >= 0) & result.shown)


def choropleth(result: Result, geography: Map, panels: dict[str, Floats], classes: Classes, room: int) -> go.Figure:
    shapes, rows = outlines(geography.boundaries), drawn_rows(result, geography)
    at, colours = geography.shapes[rows], [*classes.colours.values(), _NO_VALUE, "url(#out)" if result.focus else BAND]
    x, y = _window(shapes, at if result.focus and len(at) else np.arange(len(shapes)))
    alone = len(panels) == 1  # its title then heads the legend, which leaves the whole height to the map
    heading = _heading(next(iter(panels)), classes.title) if alone else text(classes.title)
    chart = figure(
        height=_height(np.ptp(y) / np.ptp(x), room, len(panels), bool(result.focus)),
        margin={"l": 0, "r": 0, "t": 0 if alone else 28, "b": 0},
        dragmode="pan",
        hoverdistance=60,
        legend=(_BESIDE if alone else _BELOW) | _LEGEND,
    )
    layout: dict[str, Any] = {"annotations": [], "images": []}
    layout["legend_title"] = {"text": heading, "font": {"size": 15}, "side": "top" if alone else "top center"}
    borders, lacking = border_path(result, geography, shapes), False
    for position, (title, values) in enumerate(panels.items()):
        n = str(position + 1) if position else ""
        known, codes = np.isfinite(values[rows]), np.full(len(shapes), len(colours) - 1)
        codes[at] = np.where(known, classes.of(values[rows]), len(colours) - 2)
        lacking |= not known.all()
        picture = _picture(
            shapes, map_svg(shapes, codes, colours, borders, span=max(np.ptp(x), np.ptp(y)) * (1 if alone else 1.7))
        )
        layout["images"].append(picture | {"xref": f"x{n}", "yref": f"y{n}"})
        chart.add_trace(_targets(result, rows, shapes.centres[at], list(map(classes.say, values[rows])), n))
        domain = [position / len(panels) + 0.005, (position + 1) / len(panels) - 0.005]
        layout[f"xaxis{n}"] = {"visible": False, "domain": domain, "anchor": f"y{n}", "range": x}
        layout[f"yaxis{n}"] = {"visible": False, "anchor": f"x{n}", "range": y}
        layout[f"xaxis{n}"] |= {"matches": "x"} if n else {}
        layout[f"yaxis{n}"] |= {"matches": "y"} if n else {"scaleanchor": "x"}
        layout["annotations"] += [] if alone else [_title(title, sum(domain) / 2)]
    for label, colour in (classes.colours | ({"no value": _NO_VALUE} if lacking else {})).items():
        marker = {"color": colour, "symbol": "square", "size": 14}
        chart.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=text(label), showlegend=True)
    return chart.update_layout(**layout)


def _window(shapes: Outlines, at: Ints) -> tuple[list[float], list[float]]:
    low, high = shapes.boxes[at, :2].min(axis=0), shapes.boxes[at, 2:].max(axis=0)
    margin = 0.02 * (high - low).max()
    return [low[0] - margin, high[0] + margin], [low[1] - margin, high[1] + margin]


def _height(shape: float, room: int, panels: int, in_focus: bool) -> int:
    """No taller than a projector shows without scrolling. A focus puts its banner above the map."""
    if panels > 1:
        return int(np.clip(120 + room / panels * shape, 260, 450))
    return int(np.clip((room - _LEGEND_WIDTH) * shape, 260, _TALLEST - (_BANNER if in_focus else 0)))


def border_path(result: Result, geography: Map, shapes: Outlines) -> str:
    """Of the model's regions or, without any, of the states or the like."""
    column = result.parts.region or region_column(result.areas.columns)
    if column is None or not geography.boundaries.geojson["borders"]:
        return ""
    regions, rows = np.full(len(shapes), -1), geography.shapes >= 0
    regions[geography.shapes[rows]] = pd.factorize(result.areas.columns.text(column)[rows])[0]
    if geography.boundaries.name == "US counties" and column == result.areas.columns.state_column:
        regions = pd.factorize(np.array([code[:2] for code in geography.boundaries.keys("id")]))[0]
    return region_borders(shapes, tuple(regions.tolist())) if 1 < len(set(regions)) < len(shapes) else ""


def _targets(result: Result, rows: Ints, centres: Floats, said: list[str], n: str) -> go.Scatter:
    """For hover and click. They answer without being drawn, which would take longer than the map itself."""
    names = result.areas.names[rows]
    hover = [f"<b>{text(name)}</b><br>{text(words)}" for name, words in zip(names, said, strict=True)]
    return go.Scatter(
        x=centres[:, 0].astype(np.float32),
        y=centres[:, 1].astype(np.float32),
        mode="markers",
        marker={"opacity": 0, "size": 3, "color": "#444", "maxdisplayed": 1},
        hovertext=np.array(hover, dtype=object),
        hoverinfo="text",
        customdata=result.areas.ids[rows],
        showlegend=False,
        xaxis=f"x{n}",
        yaxis=f"y{n}",
    )


def _heading(title: str, measure: str) -> str:
    return "<br>".join([*(f"<b>{text(line)}</b>" for line in wrap(title, 18)), *map(text, wrap(measure, 21))])


def _title(title: str, x: float) -> dict[str, object]:
    place = {"x": x, "y": 1, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return {"text": f"<b>{text(title)}</b>", "showarrow": False, "font": {"size": 15}, **place}


def map_svg(shapes: Outlines, codes: Ints, colours: list[str], borders: str, span: float) -> str:
    """The last two colours are for no value and for shapes that are not on view. `span` is what 800 pixels show.

    Pens are in the map's own units: a printer scales a non-scaling stroke, until the borders cover the areas.
    """
    outside, pixel = len(colours) - 1, span / 800
    fine = np.count_nonzero(codes != outside) >= _FINE

    def filled(code: int, path: str) -> str:
        if code == outside:
            pen = f'stroke="#8A8F98" stroke-opacity="0.3" stroke-width="{0.4 * pixel:.3g}"'
        elif fine:  # in its own colour, which closes the seams between neighbours
            pen = f'stroke="{colours[code]}" stroke-width="{0.4 * pixel:.3g}"'
        else:
            pen = f'stroke="#6B717B" stroke-opacity="0.7" stroke-width="{pixel:.3g}"'
        return f'<path fill="{colours[code]}" {pen} d="{path}"/>'

    paths = [filled(code, "".join(shapes.paths[codes == code])) for code in reversed(range(len(colours)))]
    specks = np.argsort((shapes.boxes[:, 2:] - shapes.boxes[:, :2]).prod(axis=1))[:_SPECKS]
    paths += [filled(codes[at], shapes.paths[at]) for at in specks if codes[at] < len(colours) - 2]
    if borders:
        width = pixel * (0.8 if fine and len(shapes) > 2_000 else 1.3)
        for colour, times in (
            ("#FFFFFF", 2.8 if len(shapes) <= 2_000 else 2),
            ("#20242B", 1),
        ):  # one or the other shows on every class
            paths.append(f'<path fill="none" stroke="{colour}" stroke-width="{times * width:.3g}" d="{borders}"/>')
    hatching = _HATCHING.format(round(9 * pixel, 1), round(2 * pixel, 1))
    frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {shapes.width} {shapes.height}" stroke-linejoin="round"'
    return f"<svg {frame}>{hatching}{''.join(paths)}</svg>"


def _picture(shapes: Outlines, svg: str) -> dict[str, object]:
    """One SVG image under the axes. Plotly would take a second to lay out the same shapes as traces."""
    place = {"x": 0, "y": shapes.height, "sizex": shapes.width, "sizey": shapes.height}
    source = "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
    return {"source": source, "sizing": "stretch", "layer": "below", **place}


def map_views(result: Result) -> list[str]:
    """The views that have something to show."""
    published, modelled = result.published, result.modelled
    needs = (
        published.estimate,
        published.rmse,
        modelled.weight,
        result.areas.direct,
        published.rmse,
        modelled.residual,
    )
    return [view for view, values in zip(VIEWS, needs, strict=True) if np.isfinite(values).any()] or [VIEWS[0]]


def map_chart(
    result: Result, geography: Map, amounts: Format, view: str = VIEWS[0], width: int = 980, only: str | None = None
) -> go.Figure:
    """`only` is one of `panel_titles`, to draw by itself on the scale that both share."""
    if view == "Release":
        return class_map(result, geography, result.table["release"].to_numpy(), _RELEASES, width, "Release flag")
    result, survey, pair = one_category(result), result.nouns.survey, panel_titles(result)
    direct, final = result.areas.direct * result.factor, result.table["estimate"].to_numpy()
    residuals = {f"{survey.capitalize()} minus regression, in standard deviations": result.modelled.residual}
    panels, shown, palette = {
        "Estimates": (dict(zip(pair, (direct, final), strict=True)), amounts, ESTIMATE_PALETTE),
        "Error (CV)": (dict(zip(pair, relative_errors(result), strict=True)), PERCENT, "YlOrBr"),
        "Weight": ({f"Weight on the {survey}": result.modelled.weight}, WHOLE_PERCENT, "Blues"),
        "Change": ({f"Final estimate minus {survey}": final - direct}, amounts.change, "PuOr"),
        "Residuals": (residuals, Format(1, signed=True), "PuOr"),
    }[view]
    panels = {title: values for title, values in panels.items() if np.isfinite(values).any()} or {
        "Nothing to map": np.full(len(result), np.nan)
    }
    if view == "Estimates":
        classes = estimate_classes(result, amounts)
    else:
        values = np.concatenate([each[drawn_rows(result, geography)] for each in panels.values()])
        limits = _RESIDUAL_LIMITS if view == "Residuals" else _class_limits(values, shown, view == "Change")
        classes = colour_classes(limits, shown, palette)
    panels = {only: panels[only]} if only and only in panels else panels
    measure = {"Estimates": amounts.titled(), "Change": shown.titled(), "Error (CV)": "Relative error"}.get(view, "")
    return choropleth(result, geography, _titled(panels, result), replace(classes, title=measure), width)


def panel_titles(result: Result) -> tuple[str, str]:
    return result.nouns.alone, "Final estimate"


def estimate_classes(view: Result, amounts: Format) -> Classes:
    """The classes of the final estimates on view, for the dashboard, the report and the atlas alike."""
    values = view.final.estimate[view.shown & np.isfinite(view.final.estimate)]
    limits = _class_limits(values, amounts, diverging=False)
    classes = colour_classes(limits[(limits > values.min(initial=np.inf))], amounts, ESTIMATE_PALETTE)
    if classes.colours or not values.size:
        return classes
    return replace(classes, colours={f"about {classes.say(values[0])}": _colours(ESTIMATE_PALETTE, 3)[1]})


def class_map(
    result: Result, geography: Map, classes: Texts, colours: dict[str, str], width: int = 980, title: str = ""
) -> go.Figure:
    """Areas in named classes, each with its colour. Any other area has no value."""
    result, labels = one_category(result), list(colours)
    codes = np.select([classes == name for name in labels], np.arange(len(labels), dtype=float), np.nan)
    named = Classes(np.arange(1.0, len(labels)), colours, lambda code: labels[int(code)] if code >= 0 else DASH)
    return choropleth(result, geography, _titled({title: codes}, result), named, width)


def _titled(panels: dict[str, Floats], result: Result) -> dict[str, Floats]:
    return {", ".join(filter(None, [title, category_shown(result)])): values for title, values in panels.items()}


def colour_classes(limits: Floats, shown: Format, palette: str) -> Classes:
    shown = brief = shown.brief  # a unit in words would crowd the legend
    places = shown.shown_decimals + round(np.log10(shown.multiplier))
    while brief.shown_decimals and np.allclose(limits, limits.round(places := places - 1), atol=0):
        brief = replace(brief, decimals=brief.decimals - 1)  # "7%", not "7.0%"
    labels = [f"under {brief(limit)}" for limit in limits[:1]]
    labels += [f"{brief(a)} to {replace(brief, prefix='')(b)}" for a, b in pairwise(limits)]
    labels += [f"{brief(limit)} or more" for limit in limits[-1:]]
    colours = _colours(palette, len(labels))
    if palette == "PuOr" and len(colours) % 2:
        colours[len(colours) // 2] = _MIDDLE
    return Classes(limits, dict(zip(labels, colours, strict=True)), shown)


def _colours(palette: str, count: int) -> list[str]:
    sampled = sample_colorscale(palette, np.linspace(0.08, 0.95, count), colortype="tuple")
    return ["#" + "".join(f"{round(255 * part):02X}" for part in colour) for colour in sampled]


def _class_limits(values: Floats, shown: Format, diverging: bool) -> Floats:
    """Inner class limits: quantiles, rounded as they are shown, and symmetric about 0 for a change."""
    values = values[np.isfinite(values)]
    if not values.size:
        return values
    if diverging:
        sizes = np.quantile(np.abs(values), [0.4, 0.7, 0.9])
        limits = np.concatenate([-sizes, sizes])
    else:
        limits = np.quantile(values, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    digits = 1 - int(np.floor(np.log10(np.ptp(limits) / 2))) if np.ptp(limits) else shown.decimals + 2
    limits = np.unique(limits.round(min(digits, shown.decimals + 2 * shown.percent)))
    inside = (limits > values.min()) & (limits <= values.max())
    return limits if diverging or not inside.any() else limits[inside]
