"""Pictures of the ranking, and of one area's story."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import (
    DIRECT,
    MODEL,
    NEUTRAL,
    REGRESSION,
    axis,
    category_axis,
    figure,
    in_units,
    line,
    points,
    text,
)
from sae_core.common.display import COUNT, Format
from sae_core.evaluation.focus import one_category
from sae_core.evaluation.story import Step
from sae_core.pipeline.run import Result

_STEPS = {"direct": DIRECT, "regression": REGRESSION, "step": NEUTRAL, "final": MODEL}


def ranking_chart(
    result: Result, amounts: Format, highest: bool = True, most: int = 15, ranks: pd.DataFrame | None = None
) -> go.Figure:
    """With `ranks`, of the areas that have one, each beside the range of its true rank."""
    table, areas = result.table, result.areas
    estimate, lower, upper = (table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    estimate = np.where(one_category(result).shown if ranks is None else ranks["rank"].notna(), estimate, np.nan)
    rows = np.argsort(-estimate if highest else estimate, kind="stable")[: min(most, int(np.isfinite(estimate).sum()))]
    place = np.zeros(len(result))
    place[rows] = np.arange(len(rows))
    chart = figure(xaxis=axis("", amounts), yaxis=category_axis(list(areas.names[rows])), height=100 + 22 * len(rows))
    whiskers = {
        "array": (upper - estimate)[rows],
        "arrayminus": (estimate - lower)[rows],
        "color": MODEL,
        "width": 0,
        "thickness": 2,
    }
    chart.add_traces(
        [
            points(
                areas.direct * result.factor,
                place,
                rows,
                areas.ids,
                areas.names,
                result.nouns.alone,
                DIRECT,
                marker={"symbol": "circle-open", "line": {"width": 2}},
            ),
            points(
                estimate,
                place,
                rows,
                areas.ids,
                areas.names,
                "Final estimate, with its 95% interval" if np.isfinite(lower).any() else "Final estimate",
                MODEL,
                error_x=whiskers,
                marker={"size": 10, "opacity": 1},
            ),
        ]
    )
    if ranks is not None and ranks["lower"].notna().any():
        _write_ranks(chart, ranks.iloc[rows])
    if result.threshold is not None:
        chart.add_trace(line([result.threshold] * 2, [-1, len(rows)], "Threshold", dash="dash"))
    chart.update_traces(visible=bool(np.isfinite(areas.direct).any()), selector=0)
    return in_units(chart.update_traces(hovertemplate="<b>%{text}</b><br>%{x:,.4~r}<extra></extra>"), amounts)


def _write_ranks(chart: go.Figure, ranks: pd.DataFrame) -> None:
    ranges = [
        "" if np.isnan(low) else COUNT(low) if low == high else f"{COUNT(low)} to {COUNT(high)}"
        for low, high in zip(ranks["lower"], ranks["upper"], strict=True)
    ]
    beside = {"x": 1, "xref": "paper", "xanchor": "left", "xshift": 10, "showarrow": False}
    heading = {"text": "<b>True rank</b>", "y": 1, "yref": "paper", "yanchor": "bottom", **beside}
    notes = [heading, *({"text": words, "y": at, **beside} for at, words in enumerate(ranges))]
    chart.update_layout(annotations=notes, margin={"r": 130})


def story_chart(steps: list[Step], amounts: Format) -> go.Figure:
    chart = figure(
        xaxis=axis("", amounts),
        yaxis=category_axis([step.label for step in steps]),
        height=90 + 50 * len(steps),
        showlegend=False,
        margin={"l": 10, "r": 30, "t": 16, "b": 10},
    )
    for at, step in enumerate(steps):
        colour = _STEPS[step.kind]
        whiskers = {
            "array": [step.upper - step.value],
            "arrayminus": [step.value - step.lower],
            "color": colour,
            "thickness": 3,
            "width": 6,
        }
        chart.add_scatter(
            x=[step.value],
            y=[at],
            mode="markers+text",
            marker={"color": colour, "size": 14},
            text=[text(amounts(step.value))],
            textposition="top center",
            textfont={"size": 15},
            error_x=whiskers if np.isfinite(step.lower + step.upper) else None,
            hoverinfo="skip",
            cliponaxis=False,
        )
    drawn = amounts.times * np.array([(step.value, step.lower, step.upper) for step in steps])
    if steps and np.nanmin(drawn) == (only := np.nanmax(drawn)):
        reach = abs(only) / 10 or 1
        chart.update_xaxes(range=[only - reach, only + reach])
    return in_units(chart, amounts)
