"""Pictures of the input, and of what has changed since the last file."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.charts.theme import (
    ALERT,
    DIRECT,
    MODEL,
    NEUTRAL,
    REGRESSION,
    axis,
    category_axis,
    figure,
    line,
    log_axis,
    points,
    say_if_thinned,
    thin,
)
from sae_core.common.arrays import Floats, Mask
from sae_core.common.display import Format
from sae_core.evaluation.data import Exploration, lowess_curve
from sae_core.evaluation.year_on_year import Changes
from sae_core.models.published_error import Z
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import Areas


def smoothing_chart(areas: Areas, among: Mask | None = None) -> go.Figure:
    """Standard errors as given and as smoothed, against sample size or, without one, the estimate."""
    assert areas.variances is not None
    raw, smoothed = areas.variances.raw, areas.variances.smoothed
    x = areas.optional(areas.roles.size) if areas.roles.size else areas.reported
    x = x if among is None else np.where(among, x, np.nan)
    given = np.sqrt(np.where(raw >= 0, raw, np.nan))
    rows, labels = thin(np.isfinite(given), x, given), (areas.ids, areas.names)
    chart = figure(xaxis=log_axis("Sample size" if areas.roles.size else "Direct estimate", x[rows]), showlegend=True)
    chart.update_layout(yaxis=axis("Standard error", Format(), rangemode="tozero"))
    chart.add_trace(points(x, given, rows, *labels, "As given", DIRECT))
    if smoothed is not None:
        chart.add_trace(points(x, np.sqrt(smoothed), rows, *labels, "Smoothed", MODEL))
        filled = thin(~(raw > 0) & (areas.variance > 0), x)
        chart.add_trace(points(x, np.sqrt(smoothed), filled, *labels, "Filled in", ALERT, marker={"symbol": "x"}))
    return say_if_thinned(chart, len(rows), int(np.isfinite(given + x).sum()))


def covariate_chart(found: Exploration, column: str) -> go.Figure:
    """The direct estimate against one covariate, in their own units. A dot's area grows with its precision."""
    areas, fitted, x = found.areas, found.lines[column], found.x(column)
    rows = thin(found.among, x, found.y)
    error = np.sqrt(found.variance[rows])
    least = np.quantile(error[error > 0], 0.05) if error.any() else 1.0  # a full count is no larger than these
    size = ((15 if len(rows) > 200 else 24) * least / error.clip(least)).clip(4)
    across, up = (np.exp if logged else np.asarray for logged in (fitted.logged, found.logged))
    chart = figure(
        xaxis=_scale(column, across(x[rows]), fitted.logged),
        yaxis=_scale("Direct estimate", areas.direct[rows], found.logged),
        height=350,
        showlegend=True,
    )
    label, marker = "An area: larger if more precise", {"size": size.round(1), "line": {"width": 0}}
    chart.add_trace(points(across(x), areas.direct, rows, areas.ids, areas.names, label, DIRECT, marker=marker))
    span = np.linspace(x[rows].min(), x[rows].max(), 2)
    chart.add_trace(line(across(span), up(fitted.intercept + fitted.slope * span), "Straight line", NEUTRAL, "dash"))
    at, curve = lowess_curve(x, found.y)
    if len(at):
        chart.add_trace(line(across(at), up(curve), "Local trend (lowess)", REGRESSION).update(line_width=4))
    return say_if_thinned(chart, len(rows), fitted.areas)


def _scale(title: str, values: Floats, logged: bool) -> dict[str, Any]:
    if not logged:
        return axis(title, Format())
    return log_axis(f"{title} (log scale)", values) | {"type": "log"}


def correlation_chart(matrix: pd.DataFrame) -> go.Figure:
    """Below the diagonal only. The columns are the rows again, by number."""
    count = len(matrix)
    values = np.where(np.tri(count, k=-1, dtype=bool), matrix.to_numpy(), np.nan)
    numbers = [str(at + 1) for at in range(count)]
    chart = figure(
        xaxis=axis(tickvals=list(range(count)), ticktext=numbers, showgrid=False, range=[-0.5, count - 1.5]),
        yaxis=category_axis([f"{name}  {number}" for number, name in zip(numbers, matrix.index, strict=True)]),
        height=60 + 28 * max(count, 5),
        margin={"l": 10, "r": 16, "t": 10, "b": 10},
    )
    return chart.add_heatmap(
        z=values,
        text=[["" if np.isnan(value) else Format(2)(value) for value in row] for row in values],
        texttemplate="%{text}",
        textfont={"size": 14},
        colorscale=[
            [0, "rgba(230, 159, 0, 0.75)"],
            [0.5, "rgba(138, 143, 152, 0.05)"],
            [1, "rgba(42, 133, 200, 0.75)"],
        ],
        zmin=-1,
        zmax=1,
        xgap=2,
        ygap=2,
        showscale=False,
        hoverinfo="skip",
    )


def changes_chart(changes: Changes, result: Result, amounts: Format) -> go.Figure | None:
    then, now, errors = (changes.moves[name].to_numpy() for name in ("Then", "Now", "In standard errors"))
    both, far = result.shown & np.isfinite(then + now), np.abs(errors) > Z
    if not both.any():
        return None
    chart = theme.figure(xaxis=theme.axis(f"Then: {changes.last.label}", amounts), yaxis=theme.axis("Now", amounts))
    drawn = theme.thin(both, then, now, now - then)
    for rows, label, colour in (
        (drawn[~far[drawn]], "Within the errors" if np.isfinite(errors).any() else "Areas", theme.NEUTRAL),
        (drawn[far[drawn]], "Moved by more than the errors explain", theme.MODEL),
    ):
        if len(rows):
            chart.add_trace(theme.points(then, now, rows, result.areas.ids, result.areas.names, label, colour))
    ends = [min(then[both].min(), now[both].min()), max(then[both].max(), now[both].max())]
    chart.add_trace(theme.line(ends, ends, "No change", dash="dash"))
    return theme.say_if_thinned(chart, len(drawn), int(both.sum()))
