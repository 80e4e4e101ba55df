"""The one look: colours, type, and the handling of users' text and of too many points."""

import re
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from sae_core.common.arrays import Floats, Ints, Mask, Texts
from sae_core.common.display import Format

# Okabe and Ito's colour-blind-safe palette, in shades that read on white and on near-black.
DIRECT, MODEL, REGRESSION, PARENT, ALERT = "#E69F00", "#2A85C8", "#009E73", "#CC79A7", "#D55E00"
NEUTRAL, BAND = "#8A8F98", "rgba(138, 143, 152, 0.18)"
OTHERS = ("#8E7CC3", "#56B4E9", "#A6761D", "#B5A800", NEUTRAL)
MOST_POINTS = 1_600


def text(value: object) -> str:
    """Users' text, made safe from Plotly's HTML."""
    return escape(str(value), quote=False)


def figure(x: str = "", y: str = "", height: int = 380, **layout: Any) -> go.Figure:
    return go.Figure(
        layout={
            "template": "none",
            "height": height,
            "font": {"size": 14},
            "margin": {"l": 10, "r": 16, "t": 36, "b": 10},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "font": {"size": 14},
                "itemsizing": "constant",
            },
            "hovermode": "closest",
            "hoverlabel": {"font": {"size": 14}},
            "xaxis": axis(x),
            "yaxis": axis(y),
            **layout,
        }
    )


def with_room_for_axes(chart: go.Figure) -> go.Figure:
    """Plotly draws every dot again each time that an axis has to widen its margin. So many dots get room enough."""
    dots = sum(len(trace.customdata) for trace in chart.data if trace.customdata is not None)
    if dots > 200 and chart.layout.xaxis.visible is not False:
        chart.layout.margin.update(l=104, b=68, r=max(chart.layout.margin.r, 40))
    return chart


def enlarged(chart: go.Figure, times: float = 1.25) -> go.Figure:
    """A copy with larger type, for presenting."""

    def grow(part: Any, is_font: bool = False) -> Any:
        if isinstance(part, list | tuple):
            return [grow(each) for each in part]
        if not isinstance(part, dict):
            return part
        return {
            key: value * times if is_font and key == "size" else grow(value, key.endswith("font"))
            for key, value in part.items()
        }

    larger = go.Figure(chart.data, grow(chart.layout.to_plotly_json()))
    margin = chart.layout.margin
    return larger.update_layout(margin={side: times * margin[side] for side in "lrtb" if margin[side]})


def axis(title: str = "", shown: Format | None = None, **settings: Any) -> dict[str, Any]:
    ticks: dict[str, Any] = {}
    if shown:
        ticks = {
            "tickformat": ",~%" if shown.percent else ",~r",
            "tickprefix": "" if shown.signed else text(shown.prefix),
        }
        ticks["ticksuffix"] = "%" if shown.suffix == "%" else ""
    look = {"tickfont": {"size": 13}, "automargin": True, "zeroline": False, "gridcolor": BAND}
    return {"title": {"text": text(title), "font": {"size": 14}, "standoff": 16}, **look, **ticks, **settings}


def log_axis(title: str, values: Floats, shown: Format | None = None) -> dict[str, Any]:
    """Logarithmic if the values are positive and span more than a factor of 20."""
    values = values[np.isfinite(values)]
    if not values.size or values.min() <= 0 or values.max() < 20 * values.min():
        return axis(title, shown or Format())
    powers = np.arange(np.floor(np.log10(values.min())), np.ceil(np.log10(values.max())) + 1)
    steps = [1] if len(powers) > 5 else [1, 2, 5]
    return axis(title, shown or Format(), type="log", tickvals=np.outer(10**powers, steps).ravel().tolist())


def thin(rows: Mask, *coordinates: Floats, most: int = MOST_POINTS) -> Ints:
    """Positions to draw: all of `rows` up to `most`, else half as many: an even sample, and each coordinate's ends."""
    chosen = np.flatnonzero(np.logical_and.reduce([rows, *(np.isfinite(values) for values in coordinates)]))
    if len(chosen) <= most:
        return chosen
    tail = max(most // 80, 2)
    ranked = [chosen[np.argsort(values[chosen])] for values in coordinates]
    extremes = [end for order in ranked for end in (order[:tail], order[-tail:])]
    sample = np.random.default_rng(0).choice(chosen, max(most // 2 - 2 * tail * len(coordinates), tail), replace=False)
    return np.unique(np.concatenate([sample, *extremes]))


def say_if_thinned(chart: go.Figure, drawn: int, total: int) -> go.Figure:
    if drawn < total:
        chart.update_layout(meta={"note": f"Drawing {drawn:,} of {total:,} areas: an even sample and the extremes."})
    return chart


def chart_note(chart: go.Figure) -> str:
    return str((chart.layout.meta or {}).get("note", ""))


def points(
    x: Floats, y: Floats, rows: Ints, ids: Texts, names: Texts, label: str, colour: str, **trace: Any
) -> go.Scatter:
    """Areas as dots that carry their ids, so that a click can open one."""
    crowded = len(rows) > 200
    marker = {"color": colour, "size": 8, "opacity": 0.85}
    if crowded:  # a browser paints a translucent colour much faster than a translucent dot
        marker = {"color": "rgba({}, {}, {}, 0.55)".format(*hex_to_rgb(colour)), "size": 5}
    return go.Scatter(
        x=x[rows],
        y=y[rows],
        mode="markers",
        name=text(label),
        marker=marker | trace.pop("marker", {}),
        customdata=ids[rows],
        text=np.array([text(name) for name in names[rows]], dtype=object),
        hovertemplate="<b>%{text}</b><br>%{x:,.4~r}, %{y:,.4~r}<extra></extra>",
        **trace,
    )


def line(x: Any, y: Any, label: str = "", colour: str = NEUTRAL, dash: str = "solid", **trace: Any) -> go.Scatter:
    style = {"color": colour, "dash": dash, "width": 2}
    trace.setdefault("showlegend", bool(label))
    return go.Scatter(x=x, y=y, mode="lines", name=text(label), line=style, hoverinfo="skip", **trace)


def bars(labels: list[str], values: Floats, shown: Format, colours: list[str], title: str, **trace: Any) -> go.Figure:
    """Labelled horizontal bars, the first at the top."""
    chart = figure(
        height=max(150, 70 + (38 if len(labels) < 7 else 28) * len(labels)),
        showlegend=False,
        margin={"l": 10, "r": 16, "t": 10, "b": 10},
    )
    at = list(range(len(labels)))
    written = [text(shown(value)) for value in values]
    chart.add_bar(
        x=values,
        y=at,
        orientation="h",
        marker_color=colours,
        text=written,
        textposition="outside",
        cliponaxis=False,
        hoverinfo="none",
        **trace,
    )
    ends = np.array([end(values, initial=0, where=np.isfinite(values)) for end in (np.min, np.max)])
    low, high = (ends + 0.18 * np.ptp(ends) * np.sign(ends)).tolist()  # room for the labels
    chart.update_layout(xaxis=axis(title, shown, range=[low, high or 1]), yaxis=category_axis(labels))
    return chart


def category_axis(labels: list[str]) -> dict[str, Any]:
    """Rows by position, so that labels that repeat or look like numbers stay apart."""
    short = [text(label if len(label) <= 46 else label[:44] + "…") + " " for label in labels]
    return axis(
        tickvals=list(range(len(labels))),
        ticktext=short,
        range=[len(labels) - 0.4, -0.6],
        showgrid=False,
        tickfont={"size": 14},
    )


def in_units(chart: go.Figure, amounts: Format, axes: str = "x") -> go.Figure:
    """Finish a chart that has amounts along `axes` ("x", "y" or "xy"): their titles and hovers gain the unit."""
    for name in axes:
        along = chart.layout[f"{name}axis"]
        title = along.title.text or text(amounts.name)
        along.title.text = f"{title} ({text(amounts.unit)})" if title and amounts.unit else title or text(amounts.unit)
        for trace in chart.data:
            if trace.hovertemplate:
                trace.hovertemplate = _hover(trace.hovertemplate, name, amounts)
            if amounts.times != 1:
                _multiply(trace, name, amounts.times)
    return chart


def _hover(template: str, name: str, amounts: Format) -> str:
    digits = f"%{{{name}:,.{amounts.shown_decimals}{'%' if amounts.percent else 'f'}}}"
    shown = text(amounts.prefix) + digits + text(amounts.suffix)
    return re.sub(rf"%\{{{name}:[^}}]*\}}", lambda _: shown, template)


def _multiply(trace: Any, name: str, times: int) -> None:
    errors = trace[f"error_{name}"]
    for holder, key in ((trace, name), (errors, "array"), (errors, "arrayminus")):
        if holder[key] is not None:
            holder[key] = times * np.asarray(holder[key], dtype=float)
