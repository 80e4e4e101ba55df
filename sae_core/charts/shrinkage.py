"""Pictures of what the model did to the survey's numbers."""

import numpy as np
import plotly.graph_objects as go

from sae_core.charts.theme import (
    ALERT,
    BAND,
    DIRECT,
    MODEL,
    NEUTRAL,
    REGRESSION,
    axis,
    category_axis,
    figure,
    in_units,
    line,
    log_axis,
    points,
    say_if_thinned,
    thin,
)
from sae_core.common.arrays import Floats
from sae_core.common.display import PERCENT, Format
from sae_core.evaluation.shrinkage import benchmark_factors, median, moves_in_errors, relative_errors, shrunk
from sae_core.pipeline.run import Result


def _size(result: Result) -> tuple[Floats, str]:
    areas = result.areas
    if areas.roles.size:
        return areas.values(areas.roles.size), f"Sample size ({areas.roles.size})"
    variance = result.modelled.variance
    return median(variance[shrunk(result)]) / np.where(
        variance > 0, variance, np.nan
    ), f"Precision of the {result.nouns.survey} (the typical area is 1)"


def precision_chart(result: Result) -> go.Figure:
    (size, title), (before, after) = _size(result), relative_errors(result)
    rows, labels = thin(shrunk(result), size, before, most=1_000), (result.areas.ids, result.areas.names)
    chart = figure(
        xaxis=log_axis(title, size[rows]),
        yaxis=axis("Relative error (CV)", PERCENT, rangemode="tozero"),
        showlegend=True,
    )
    chart.add_traces(
        [
            points(size, before, rows, *labels, result.nouns.alone, DIRECT),
            points(size, after, rows, *labels, "Final estimate", MODEL),
        ]
    )
    return say_if_thinned(chart, len(rows), int((shrunk(result) & np.isfinite(size + before)).sum()))


def weight_chart(result: Result) -> go.Figure:
    (size, title), weight = _size(result), result.modelled.weight
    rows = thin(shrunk(result), size, weight)
    chart = figure(
        xaxis=log_axis(title, size[rows]),
        yaxis=axis(f"Weight on the {result.nouns.survey}", PERCENT, range=[-0.03, 1.03]),
        showlegend=False,
    )
    chart.add_trace(points(size, weight, rows, result.areas.ids, result.areas.names, "Weight", MODEL))
    return say_if_thinned(chart, len(rows), int((shrunk(result) & np.isfinite(size + weight)).sum()))


def movement_chart(result: Result, amounts: Format, most: int = 16) -> go.Figure:
    """Each area's direct estimate, its regression prediction, and the final estimate between them."""
    direct, final, regression = result.areas.direct, result.published.estimate, result.table["regression"].to_numpy()
    every = np.flatnonzero(shrunk(result))
    every = every[np.argsort(-result.modelled.variance[every], kind="stable")]
    spare, steps = len(every) - most, np.arange(most)  # an even step, and a growing one: the noisiest tell most
    rows = every[steps + (spare * (steps / (most - 1)) ** 2).round().astype(int)] if spare > most / 4 else every
    place = np.zeros(len(result))
    place[rows] = np.arange(len(rows))
    chart = figure(
        xaxis=axis("", amounts),
        yaxis=category_axis(list(result.areas.names[rows])),
        height=100 + 22 * len(rows),
    )
    gaps = np.full(len(rows), np.nan)
    chart.add_trace(line(np.column_stack([direct[rows], final[rows], gaps]).ravel(), np.repeat(place[rows], 3)))
    for values, label, colour, marker in (
        (direct, result.nouns.alone, DIRECT, {"size": 11}),
        (regression, "Regression alone", REGRESSION, {"size": 10, "symbol": "diamond-open", "line": {"width": 2}}),
        (
            final,
            "Before updating" if "before_update" in result.table else "Final estimate",
            MODEL,
            {"size": 10, "symbol": "square"},
        ),
    ):
        trace = points(values, place, rows, result.areas.ids, result.areas.names, label, colour, marker=marker)
        chart.add_trace(trace.update(hovertemplate="<b>%{text}</b><br>" + label + ": %{x:,.4~r}<extra></extra>"))
    note = (
        f"Drawing {len(rows)} of {len(every):,} areas, from the noisiest {result.nouns.figure} at the top to the most "
        "precise."
    )
    return in_units(chart, amounts).update_layout(meta={"note": note})


def limit_chart(result: Result) -> go.Figure:
    pull, move = moves_in_errors(result)
    multiple, labels = 1.0 if result.limit is None else result.limit, (result.areas.ids, result.areas.names)
    rows = thin(shrunk(result), pull, move)
    hits, free = rows[result.published.limited[rows]], rows[~result.published.limited[rows]]
    chart = figure(
        f"Regression minus {result.nouns.survey} (standard errors of the {result.nouns.survey})",
        "Move (standard errors)",
        showlegend=True,
    )
    band = {
        "x0": 0,
        "x1": 1,
        "xref": "paper",
        "y0": -multiple,
        "y1": multiple,
        "fillcolor": BAND,
        "line_width": 0,
        "layer": "below",
    }
    chart.add_shape(type="rect", name=f"Within {multiple:g} standard error", showlegend=True, **band)
    chart.add_trace(points(pull, move, free, *labels, "Moved freely", MODEL))
    if hits.size:
        chart.add_trace(
            points(pull, move, hits, *labels, "Where it wanted to go", NEUTRAL, marker={"symbol": "circle-open"})
        )
        chart.add_trace(
            points(
                pull,
                move.clip(-multiple, multiple),
                hits,
                *labels,
                "Held at the limit",
                ALERT,
                marker={"symbol": "x", "size": 8},
            )
        )
    return say_if_thinned(chart, len(rows), int((shrunk(result) & np.isfinite(pull)).sum()))


def benchmark_chart(result: Result) -> go.Figure:
    change = benchmark_factors(result)[result.shown] - 1
    counts, edges = np.histogram(change[np.isfinite(change)].round(12), 40)
    chart = figure(
        xaxis=axis("Change made by the benchmark", PERCENT), yaxis=axis("Areas", Format()), height=300, bargap=0.05
    )
    return chart.add_bar(
        x=(edges[1:] + edges[:-1]) / 2, y=counts, marker_color=MODEL, hovertemplate="%{y:,} areas<extra></extra>"
    )
