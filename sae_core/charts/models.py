"""Pictures of the fits and of their comparison."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from sae_core.charts.maps import class_map
from sae_core.charts.theme import (
    ALERT,
    BAND,
    MODEL,
    NEUTRAL,
    OTHERS,
    axis,
    bars,
    category_axis,
    figure,
    in_units,
    line,
    text,
)
from sae_core.common.display import Format
from sae_core.evaluation.advice.comparison import CLEAR_GAP, Comparison
from sae_core.evaluation.advice.stakes import GAPS, Stakes
from sae_core.evaluation.fits import Fits, fitted_variances, variance_format
from sae_core.evaluation.units import plain_name
from sae_core.models.likelihood import PROFILE_DROP
from sae_core.preparing.geography import Map


def model_variance_chart(alike: Fits, in_use: list[str]) -> go.Figure | None:
    """Of one comparable set."""
    variances = fitted_variances(alike)
    if not any(variances.values()):
        return None
    values = np.array(list(variances.values()))
    colours = [MODEL if name in in_use else NEUTRAL for name in variances]
    title = "Model variance (A*)" + ", averaged over the groups" * (len(alike.groups) > 1)
    return bars(list(variances), values, variance_format(values), colours, title)


def comparison_chart(comparison: Comparison) -> go.Figure | None:
    """Predictive scores behind the best, with the margin within which a gap could be chance."""
    entries = [entry for entry in comparison.choices.values() if np.isfinite(entry.score_gap)]
    if len(entries) < 2:
        return None
    chart = figure(
        "Predictive score, less the best specification's (further right is better)",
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
        marker={"size": 13, "color": [MODEL if entry.name == comparison.advised else NEUTRAL for entry in entries]},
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


def stakes_chart(stakes: Stakes, amounts: Format, most: int = 10) -> go.Figure:
    """Each candidate's estimate in the areas where they differ most, over the interval of the model in use."""
    rows, result = stakes.widest[:most], stakes.result
    at, final = np.arange(len(rows)), result.final
    chart = figure(xaxis=axis("", amounts), yaxis=category_axis(list(result.areas.names[rows])), height=360)
    reach = {"base": final.lower[rows], "x": (final.upper - final.lower)[rows], "y": at, "orientation": "h"}
    chart.add_bar(showlegend=False, marker_color=BAND, width=0.8, hoverinfo="skip", **reach)
    looks = zip(cycle(OTHERS), cycle(("diamond", "square", "triangle-up", "x")))
    offsets = np.linspace(-0.22, 0.22, len(stakes.candidates))
    for name, values, offset in zip(stakes.candidates, stakes.estimates[:, rows], offsets, strict=True):
        colour, symbol = (MODEL, "circle") if name == result.choice else next(looks)
        marker, hover = {"color": colour, "symbol": symbol, "size": 8}, "%{x:,.4~r}"
        drawn = {"x": values, "y": at + offset, "customdata": result.areas.ids[rows], "hovertemplate": hover}
        chart.add_scatter(name=text(plain_name(name)), mode="markers", marker=marker, **drawn)
    return in_units(chart.update_layout(showlegend=True), amounts)


def stakes_map(stakes: Stakes, shapes: Map) -> go.Figure:
    colours = dict(zip(GAPS, ("#E3E8EE", "#F3B661", ALERT), strict=True))
    return class_map(stakes.result, shapes, stakes.classes, colours).update_layout(height=270)
