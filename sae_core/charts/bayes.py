"""Pictures of a Bayesian fit."""

import plotly.graph_objects as go

from sae_core.arrays import Floats
from sae_core.charts.theme import MODEL, axis, figure, line
from sae_core.display import Format


def posterior_chart(grid: Floats, density: Floats) -> go.Figure:
    shown = grid <= grid[density > 0.003 * density.max()].max()
    chart = figure(
        xaxis=axis("Model variance (A)", Format(), rangemode="tozero"),
        yaxis=axis("Posterior density", showticklabels=False, rangemode="tozero"),
        height=280,
    )
    return chart.add_trace(line(grid[shown], density[shown], colour=MODEL, fill="tozeroy"))
