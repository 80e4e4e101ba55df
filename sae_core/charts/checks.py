"""Pictures of the residuals, and of how many areas can be released."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import (
    ALERT,
    DIRECT,
    MODEL,
    NEUTRAL,
    axis,
    category_axis,
    figure,
    in_units,
    line,
    log_axis,
    points,
    say_if_thinned,
    text,
    thin,
)
from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.display import Format
from sae_core.evaluation.checks.residuals import normal_scores, outlier_threshold, residual_rows
from sae_core.evaluation.checks.verdict import Check
from sae_core.pipeline.run import Result


def _residual_chart(result: Result, x: Floats, x_axis: dict) -> go.Figure:
    residual, count = result.modelled.residual, len(residual_rows(result))
    shown = np.isfinite(residual) & result.shown
    rows, labels = thin(shown, x, residual), (result.areas.ids, result.areas.names)
    far = np.abs(residual[rows]) > outlier_threshold(count)
    chart = figure(
        y="Standardised residual",
        xaxis=x_axis,
        showlegend=False,
    )
    chart.add_traces(
        [
            points(x, residual, rows[~far], *labels, "", MODEL),
            points(x, residual, rows[far], *labels, "", ALERT, marker={"symbol": "x"}),
        ]
    )
    return say_if_thinned(chart, len(rows), int(shown.sum()))


def _with_zero(chart: go.Figure) -> go.Figure:
    return chart.update_yaxes(zeroline=True, zerolinecolor=NEUTRAL)


def _normal_quantiles(values: Floats, rows: Ints) -> tuple[Floats, go.Scatter]:
    """Where a bell curve would put each of these rows, and the line that they would then follow."""
    scores, expected = normal_scores(len(rows)), np.full(len(values), np.nan)
    expected[rows[np.argsort(values[rows])]] = scores
    return expected, line(scores[[0, -1]], scores[[0, -1]], dash="dash")


def quantile_chart(result: Result) -> go.Figure:
    expected, diagonal = _normal_quantiles(result.modelled.residual, residual_rows(result))
    return _residual_chart(result, expected, axis("Expected under a bell curve")).add_trace(diagonal)


def against_fitted_chart(result: Result, amounts: Format) -> go.Figure:
    chart = _residual_chart(result, result.table["regression"].to_numpy(), axis("Regression prediction", amounts))
    return _with_zero(in_units(chart, amounts))


def against_variance_chart(result: Result) -> go.Figure:
    variance = result.modelled.variance
    return _with_zero(
        _residual_chart(
            result, variance, log_axis("Sampling variance (model's scale)", variance[residual_rows(result)])
        )
    )


def by_group_chart(result: Result, column: str | None, most: int = 30) -> go.Figure:
    """Quartiles and extremes of the residuals in each category of `column`, or in each group that was fitted."""
    rows = np.flatnonzero(np.isfinite(result.modelled.residual) & result.shown)
    labels = (
        result.areas.columns.text(column)
        if column
        else np.where(result.groups.name == "", result.groups.size_class, result.groups.name)
    )
    groups = pd.Series(result.modelled.residual[rows]).groupby(labels[rows])
    standing = (groups.mean().abs() * np.sqrt(groups.size())).nlargest(most).index
    summary = groups.quantile([0, 0.25, 0.5, 0.75, 1]).unstack().loc[standing].sort_values(0.5)
    at = list(range(len(summary)))
    ticks = axis(
        column or "Group",
        tickvals=at,
        ticktext=[text(name[:14] or "All areas") for name in summary.index],
        tickfont={"size": 11},
        showgrid=False,
    )
    chart = figure(
        y="Standardised residual",
        xaxis=ticks,
        showlegend=False,
    )
    parts = dict(zip(("lowerfence", "q1", "median", "q3", "upperfence"), summary.to_numpy().T, strict=True))
    chart.add_box(x=at, marker_color=MODEL, hoverinfo="skip", **parts)
    if groups.ngroups > most:
        chart.update_layout(meta={"note": f"Drawing the {most} of {groups.ngroups:,} groups that stand out most."})
    return _with_zero(chart)


def agreement_chart(result: Result, amounts: Format, other: Floats | None = None, name: str = "") -> go.Figure:
    """The estimates against the survey, or against `other` figures of the final year."""
    direct, final = (
        (result.areas.direct, result.published.estimate) if other is None else (other, result.final.estimate)
    )
    rows = thin(result.modelled.covered & result.shown, final, direct)
    chart = figure(
        xaxis=axis("Final estimate", amounts),
        yaxis=axis(name or result.nouns.alone, amounts),
        showlegend=False,
    )
    ends = [np.nanmin(final), np.nanmax(final)]
    chart.add_traces(
        [points(final, direct, rows, result.areas.ids, result.areas.names, "", DIRECT), line(ends, ends, dash="dash")]
    )
    in_units(chart, amounts, "xy")
    return say_if_thinned(chart, len(rows), int((result.modelled.covered & result.shown & np.isfinite(direct)).sum()))


def scatter_chart(result: Result) -> go.Figure:
    """The gaps over the survey's own errors. Even the true values would follow the line; a flatter row is too calm."""
    modelled = result.modelled
    gaps = divide(modelled.observed.y - modelled.regression, np.sqrt(modelled.variance))
    expected, diagonal = _normal_quantiles(gaps, np.flatnonzero(np.isfinite(gaps)))
    drawn = thin(np.isfinite(gaps) & result.shown, expected, gaps)
    chart = figure("Expected from sampling error alone", "Gap in standard errors", showlegend=False)
    chart.add_trace(points(expected, gaps, drawn, result.areas.ids, result.areas.names, "", MODEL))
    return chart.add_trace(diagonal)


def check_chart(check: Check, result: Result, amounts: Format) -> go.Figure | None:
    """The picture in which a check's fault would show, if there is one."""
    if check.grade == "skipped" or not np.isfinite(result.modelled.residual[result.shown]).any():
        return None
    match check.key:
        case "shape":
            return quantile_chart(result)
        case "curvature" | "outliers" | "influence":
            return against_fitted_chart(result, amounts)
        case "spread" | "intervals":
            return against_variance_chart(result)
        case "groups":
            return by_group_chart(result, check.by, most=12)
        case "scatter":
            return scatter_chart(result)
        case "neighbours":
            return neighbours_chart(result)
        case "bias" | "fit" | "coverage" | "calibration" | "shrinkage" | "range":
            return agreement_chart(result, amounts)
        case "census":
            return agreement_chart(result, amounts, result.areas.optional(result.areas.roles.truth), "Census")
    return None


def neighbours_chart(result: Result) -> go.Figure | None:
    """Moran's scatterplot: it slopes upwards if neighbours stray together."""
    if (found := result.areas.geography.neighbours) is None:
        return None
    residual = result.modelled.residual
    own, other = np.vstack([found.pairs, found.pairs[:, ::-1]]).T
    around = pd.Series(residual[other]).groupby(own).mean().reindex(range(len(result))).to_numpy()
    return _with_zero(_residual_chart(result, around, axis("Its neighbours' average residual")))


def release_chart(counts: pd.DataFrame) -> go.Figure:
    chart = figure(
        xaxis=axis("Areas", Format()), yaxis=category_axis(list(counts.columns)), height=210, barmode="stack"
    )
    for (band, values), colour in zip(counts.iterrows(), ("#0B5C8F", "#8FC1E3", "#B9BDC4"), strict=True):
        written = [f"{value:,}" if value else "" for value in values]
        chart.add_bar(
            x=values.to_numpy(),
            y=list(range(len(values))),
            orientation="h",
            name=str(band).capitalize(),
            marker_color=colour,
            text=written,
            textposition="inside",
            insidetextanchor="middle",
            hoverinfo="name+x",
        )
    return chart.update_layout(legend_traceorder="normal")
