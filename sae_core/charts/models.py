"""Pictures of the fits and of their comparison."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import ALERT, MODEL, NEUTRAL, OTHERS, axis, bars, category_axis, figure, line
from sae_core.common.display import Format
from sae_core.evaluation.advice.comparison import CLEAR_GAP, Comparison
from sae_core.evaluation.fits import Fits, shared_variances, variance_format
from sae_core.models.likelihood import PROFILE_DROP


def model_variance_chart(alike: Fits, in_use: list[str]) -> go.Figure | None:
    """One comparable set, on the groups in which all of it is fitted."""
    variances, shared = shared_variances(alike)
    if not shared.any() or not any(variances.values()):
        return None
    values = np.array(list(variances.values()))
    colours = [MODEL if name in in_use else NEUTRAL for name in variances]
    groups = "the groups" if shared.all() else "the groups with every regression fitted"
    title = "Model variance (A*)" + (f", averaged over {groups}" if len(shared) > 1 else "")
    return bars(list(variances), values, variance_format(values), colours, title)


def comparison_chart(comparison: Comparison) -> go.Figure | None:
    """Predictive scores behind the best, with the margin within which a gap could be chance."""
    entries = [entry for entry in comparison.entries if np.isfinite(entry.score_gap)]
    if len(entries) < 2:
        return None
    chart = figure(
        "Predictive score, less the best (further right is better)",
        height=80 + 32 * len(entries),
        showlegend=False,
        margin={"l": 10, "r": 16, "t": 6, "b": 10},
    )
    chart.add_scatter(
        x=[entry.score_gap for entry in entries],
        y=list(range(len(entries))),
        error_x={
            "array": [CLEAR_GAP * entry.score_error for entry in entries],
            "color": NEUTRAL,
            "width": 0,
            "thickness": 3,
        },
        mode="markers",
        marker={"size": 13, "color": [MODEL if entry.name == comparison.recommended else NEUTRAL for entry in entries]},
        hovertemplate="%{x:,.1f}<extra></extra>",
    )
    chart.add_shape(type="line", x0=0, x1=0, y0=0, y1=1, yref="paper", line={"color": NEUTRAL, "dash": "dot"})
    return chart.update_layout(yaxis=category_axis([entry.name for entry in entries]))


def profile_chart(comparison: Comparison) -> go.Figure | None:
    """A specification on another scale, which has no AIC, is left out: its A is in other units."""
    profiles = {entry.name: entry.profile for entry in comparison.entries if entry.profile and np.isfinite(entry.aic)}
    if not profiles:
        return None
    chart = figure(
        xaxis=axis("Model variance (A)", Format(), rangemode="tozero"),
        yaxis=axis("Log-likelihood, less its peak", range=[-6, 0.4]),
        showlegend=True,
        height=340,
    )
    for colour, (name, profile) in zip(cycle(OTHERS), profiles.items()):
        height = profile.log_likelihood - profile.log_likelihood.max()
        chart.add_trace(line(profile.grid, height, name, MODEL if name == comparison.recommended else colour))
    cut = {"x0": 0, "x1": 1, "xref": "paper", "y0": -PROFILE_DROP, "y1": -PROFILE_DROP}
    chart.add_shape(
        type="line",
        line={"color": NEUTRAL, "dash": "dot"},
        label={"text": "95% interval", "textposition": "end"},
        **cut,
    )
    return chart


def movers_chart(frame: pd.DataFrame, column: str, shown: Format, title: str, most: int = 10) -> go.Figure:
    """The first rows of a table of changes, gains in one colour and losses in another."""
    top = frame.head(most)
    values = top[column].to_numpy()
    labels = (
        top["Name"].tolist() if "Name" in top else [f"Area {each}" if each.isdigit() else each for each in top["Area"]]
    )
    colours = [MODEL if value > 0 else ALERT for value in values]
    as_shown = replace(shown, decimals=shown.shown_decimals, times=1)  # so that the axis agrees with the labels
    return bars(labels, values * shown.times, as_shown, colours, shown.titled(title), customdata=top["Area"].tolist())
