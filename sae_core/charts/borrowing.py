"""Pictures of borrowed strength."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import DIRECT, MODEL, NEUTRAL, OTHERS, axis, bars, figure, line, points, say_if_thinned, thin
from sae_core.display import Format, significant

_MOST_YEAR_LABELS = 15


def moves_chart(moves: pd.Series) -> go.Figure:
    colours = [DIRECT, *OTHERS][: len(moves)]
    return bars(list(moves.index), moves.to_numpy(), significant(moves, 3), colours, "Average move of the estimate")


def against_chart(frame: pd.DataFrame, x: str, y: str, shown: Format) -> go.Figure:
    """Two columns of a table of areas against each other, with the line on which they are equal."""
    across, up, ids = frame[x].to_numpy(), frame[y].to_numpy(), frame["Area"].to_numpy(dtype=object)
    names = frame["Name"].to_numpy(dtype=object) if "Name" in frame else ids
    rows, ends = thin(np.ones(len(frame), dtype=bool), across, up), [np.nanmin([across, up]), np.nanmax([across, up])]
    chart = figure(xaxis=axis(x, shown), yaxis=axis(y, shown), height=300)
    chart.add_trace(line(ends, ends, "No difference", NEUTRAL, "dot"))
    chart.add_trace(points(across, up, rows, ids, names, "Areas", MODEL, showlegend=False))
    return say_if_thinned(chart, len(rows), len(frame))


def series_chart(series: pd.DataFrame, amounts: Format) -> go.Figure:
    """One area's rows of `series_sheet`."""
    years, known = series["Year"].to_numpy(), series[series["Estimate"].notna()]
    ticks = years[:: 1 + len(years) // _MOST_YEAR_LABELS].tolist()
    chart = figure(xaxis=axis(tickvals=ticks, tickformat="d"), yaxis=axis("", amounts), height=320)
    chart.add_scatter(
        x=[*known["Year"], *known["Year"][::-1]],
        y=[*known["95% to"], *known["95% from"][::-1]],
        mode="none",
        fill="toself",
        fillcolor=MODEL,
        opacity=0.25,
        name="95% band",
        hoverinfo="skip",
    )
    for column, label, colour, mode in (
        ("Estimate", "Model", MODEL, "lines+markers"),
        ("Direct", "Survey alone", DIRECT, "markers"),
    ):
        chart.add_scatter(
            x=years,
            y=series[column].to_numpy(),
            mode=mode,
            name=label,
            marker={"color": colour, "size": 8},
            line={"color": colour, "width": 2},
            hovertemplate="%{x}: %{y:,.4~r}",
        )
    return chart.update_layout(legend_traceorder="reversed")
