"""Pictures of sums, differences, a threshold and money."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from sae_core.charts import maps
from sae_core.charts.theme import (
    ALERT,
    BAND,
    DIRECT,
    MODEL,
    NEUTRAL,
    axis,
    bars,
    category_axis,
    figure,
    in_units,
    line,
    points,
    say_if_thinned,
    text,
)
from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.display import Format
from sae_core.evaluation.questions.differences import Difference
from sae_core.evaluation.questions.money import Money
from sae_core.evaluation.questions.threshold import SIDES, sides
from sae_core.evaluation.questions.totals import Totals
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map

SIDE_COLOURS = dict(zip(SIDES, (ALERT, "#B9BDC4", MODEL), strict=True))
_MOST_ROWS, _MOST_NAMED, _MOST_BARS = 14, 60, 400


def _intervals(
    labels: Sequence[str],
    middle: Floats,
    ends: Sequence[Floats],
    survey: Floats,
    scale: dict,
    name: str,
    survey_name: str = "Survey alone",
) -> go.Figure:
    """Dots with their intervals, beside the survey's: in rows if they are few, and else standing side by side."""
    across, at = len(labels) <= _MOST_ROWS, np.arange(len(labels))
    written = [text(label) for label in labels]
    if across:
        chart = figure(xaxis=scale, yaxis=category_axis(list(labels)), height=110 + max(22 * len(at), 70))
    else:
        short = [text(label if len(label) <= 22 else label[:20] + "…") for label in labels]
        names = axis(tickvals=at, ticktext=short, tickangle=-55, showgrid=False, range=[-1, len(at)])
        chart = figure(xaxis=names if len(at) <= _MOST_NAMED else {"visible": False}, yaxis=scale, height=360)
    value, place = ("x", "y") if across else ("y", "x")
    size = 10 if across else 7 if len(at) <= _MOST_NAMED else 4
    common = {place: at, "mode": "markers", "text": written, "hovertemplate": f"<b>%{{text}}</b><br>%{{{value}:,.4~r}}"}
    if np.isfinite(survey).any():
        marker = {"color": DIRECT, "symbol": "circle-open", "line": {"width": size / 5}, "size": size}
        chart.add_scatter(name=survey_name, marker=marker, **{value: survey}, **common)
    whiskers = {"array": ends[1] - middle, "arrayminus": middle - ends[0], "color": MODEL, "width": 0}
    name += ", with its 95% interval" if np.isfinite(ends[0]).any() else ""
    drawn = {value: middle, f"error_{value}": whiskers | {"thickness": size / 5}}
    chart.add_scatter(name=name, marker={"color": MODEL, "size": size}, **drawn, **common)
    return chart.update_layout(showlegend=True)


def _evenly(order: Ints) -> Ints:
    return order[np.unique(np.linspace(0, len(order) - 1, _MOST_BARS).round().astype(int))] if len(order) else order


def totals_chart(totals: Totals, amounts: Format, marked: int = -1) -> go.Figure:
    """From the highest to the lowest, with a band behind the `marked` one."""
    estimate, lower, upper, direct = totals.leading[["estimate", "lower", "upper", "direct"]].to_numpy().T
    sums = len(totals.first) if totals.plain else len(estimate)  # a grand total would dwarf its parts
    rows = _evenly(np.argsort(-estimate[:sums], kind="stable"))
    labels, ends = [totals.labels[row] for row in rows], (lower[rows], upper[rows])
    chart = _intervals(labels, estimate[rows], ends, direct[rows], axis("", amounts), "Added up", totals.direct_name)
    for at in np.flatnonzero(rows == marked % len(estimate)) if len(rows) > 1 else ():
        band = chart.add_hrect if len(rows) <= _MOST_ROWS else chart.add_vrect
        band(at - 0.5, at + 0.5, fillcolor=BAND, line_width=0, layer="below")
    if len(rows) < sums:
        chart.update_layout(meta={"note": f"Drawing {len(rows):,} of {sums:,} sums, evenly by rank."})
    return in_units(chart, amounts, "x" if len(rows) <= _MOST_ROWS else "y")


def difference_chart(found: Difference) -> go.Figure:
    both = (found.first, found.second)
    estimate, *ends = np.array([(side.estimate, side.lower, side.upper) for side in both]).T
    names = [side.name for side in both]
    chart = _intervals(names, estimate, ends, np.full(2, np.nan), axis("", found.amounts), "Estimate")
    return in_units(chart, found.amounts)


def gap_chart(found: Difference) -> go.Figure:
    estimate, *ends = np.array([[found.estimate], [found.lower], [found.upper]])
    chart = _intervals([""], estimate, ends, np.full(1, np.nan), axis("Difference", found.amounts.change), "Difference")
    return in_units(chart.add_trace(line([0, 0], [-1, 1], dash="dash")), found.amounts.change)


def money_chart(result: Result, money: Money, currency: Format, rows: Mask) -> go.Figure:
    """The largest gains and losses against the survey alone or, where there are none, the largest allocations."""
    given, survey = money.frame[["allocation", "survey"]].to_numpy().T
    change, areas = np.where(rows, np.nan_to_num(given - survey), 0), result.areas
    order = np.argsort(-change, kind="stable")
    if (at := np.concatenate([order[change[order] > 0][:6], order[change[order] < 0][-6:]])).size:
        title = f"Gained or lost by using the model in place of the {result.nouns.survey} alone"
        colours = [MODEL if each > 0 else ALERT for each in change[at]]
        return bars(list(areas.names[at]), change[at], currency.change, colours, title, customdata=areas.ids[at])
    paid = np.flatnonzero(rows & np.isfinite(given))
    at = paid[np.argsort(-given[paid], kind="stable")][:12]
    colours = [MODEL] * len(at)
    return bars(
        list(areas.names[at]), given[at], currency, colours, "The largest allocations", customdata=areas.ids[at]
    )


def threshold_chart(result: Result, amounts: Format, rows: Mask) -> go.Figure:
    """From the highest to the lowest, each interval in the colour of its verdict."""
    final, areas, side = result.final, result.areas, sides(result)
    order = np.flatnonzero(rows & np.isfinite(final.estimate))
    order = order[np.argsort(-final.estimate[order], kind="stable")]
    rank, drawn = np.zeros(len(result)), _evenly(order)
    rank[order] = 1 + np.arange(len(order))
    chart, few = figure(xaxis=axis("Rank", Format(), showgrid=False), yaxis=axis("", amounts)), len(drawn) <= 120
    for label, colour in (SIDE_COLOURS | {"": NEUTRAL}).items():
        if (at := drawn[side[drawn] == label]).size:
            reach = {"array": (final.upper - final.estimate)[at], "arrayminus": (final.estimate - final.lower)[at]}
            look = {"error_y": reach | {"color": colour, "width": 0, "thickness": 2 if few else 1}}
            look["marker"] = {"size": 7 if few else 3, "opacity": 1}
            name = label or "No stated error"
            chart.add_trace(points(rank, final.estimate, at, areas.ids, areas.names, name, colour, **look))
    chart.update_traces(hovertemplate="<b>%{text}</b><br>%{y:,.4~r}<extra></extra>")
    chart.add_trace(line([0, len(order) + 1], [result.threshold] * 2, "Threshold", "#6B7078", "dash"))
    return say_if_thinned(in_units(chart, amounts, "y"), len(drawn), len(order))


def threshold_map(result: Result, geography: Map, rows: Mask, width: int = 980) -> go.Figure:
    chart = maps.class_map(result, geography, np.where(rows, sides(result), ""), SIDE_COLOURS, width)
    return chart.update_layout(height=chart.layout.height - 38)  # the controls above it have labels
