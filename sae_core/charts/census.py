"""Estimators against the census: Fig. 1 of Fay and Train (1997), and Tables 3 and 4 of Fay and Herriot (1979)."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from sae_core.charts.theme import (
    DIRECT,
    MODEL,
    NEUTRAL,
    OTHERS,
    PARENT,
    REGRESSION,
    axis,
    category_axis,
    figure,
    in_units,
    line,
    points,
    say_if_thinned,
    text,
    thin,
)
from sae_core.common.arrays import divide
from sae_core.common.display import PERCENT, Format
from sae_core.evaluation.census.pooling import Pools
from sae_core.evaluation.census.scoring import Scoring, scored_classes, slope_through_origin
from sae_core.evaluation.focus import categories_among

_COLOURS = {
    "direct": DIRECT,
    "model": MODEL,
    "regression": REGRESSION,
    "parent": PARENT,
    "previous": OTHERS[0],
    "census-fit": "#76A93A",
}
_MOST_CLASSES = 6


def _colours(scoring: Scoring) -> list[str]:
    spare = cycle(OTHERS[1:])
    return [_COLOURS.get(each.kind) or next(spare) for each in scoring.estimators]


def census_chart(scoring: Scoring, amounts: Format, most_across: int = 4) -> go.Figure:
    """Fig. 1: a panel for each estimator, on shared axes."""
    truth, estimators, areas = scoring.truth, scoring.estimators, scoring.result.areas
    across = len(estimators) if len(estimators) <= most_across else 3
    down = -(-len(estimators) // across)
    rows = thin(scoring.rows, truth, *(each.values for each in estimators), most=4_500 // len(estimators))
    drawn = np.concatenate([truth[rows], *(each.values[rows] for each in estimators)])
    span = np.array([drawn.min(), drawn.max()]) + np.array([-0.04, 0.04]) * (np.ptp(drawn) or 1)
    reach = amounts.times * span
    chart = figure(
        height=130 + down * (290 if across < 4 else 240),
        margin={"l": 10, "r": 10, "t": 48, "b": 10},
        legend={"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
    )
    categories = categories_among(areas, scoring.rows)
    colours, layout, titles = _colours(scoring), {}, []
    for position, estimator in enumerate(estimators):
        level, column = divmod(position, across)
        n = str(position + 1) if position else ""
        on = {"xaxis": f"x{n}", "yaxis": f"y{n}"}
        left, top = column / across, 1 - level / down
        shared = {"range": reach, "nticks": 6, **({"tickformat": "~s"} if np.abs(reach).max() >= 5_000 else {})}
        layout[f"xaxis{n}"] = axis(
            f"Census, {categories[0]}" if len(categories) == 1 else "Census",
            amounts,
            domain=[left, left + 1 / across - 0.025],
            anchor=f"y{n}",
            matches="x" if n else None,
            tickangle=0,
            **shared,
        )
        layout[f"yaxis{n}"] = axis(
            "" if column else amounts.name if 0 < len(amounts.name) <= 32 else "Estimate",
            amounts,
            domain=[top - 1 / down + (0.32 / down) * (level < down - 1), top],
            anchor=f"x{n}",
            matches="y" if n else None,
            showticklabels=not column,
            **shared,
        )
        slope = slope_through_origin(estimator.values[scoring.rows], truth[scoring.rows])
        chart.add_traces(
            [
                points(
                    truth,
                    estimator.values,
                    rows,
                    areas.ids,
                    areas.names,
                    estimator.label,
                    colours[position],
                    showlegend=False,
                    **on,
                ),
                line(span, span, "" if n else "Equal to the census", NEUTRAL, "dash", **on),
                line(span, slope * span, "" if n else "Least-squares line through the origin", NEUTRAL, **on),
            ]
        )
        heading = (
            f"<b>{text(estimator.label[:32])}</b><br>miss {text(amounts.gap(scoring.criteria(estimator)[2]))}, "
            f"slope {slope:.2f}"
        )
        titles.append(
            {
                "text": heading,
                "x": 0.5,
                "y": 1,
                "xref": f"x{n} domain",
                "yref": f"y{n} domain",
                "yanchor": "bottom",
                "showarrow": False,
                "font": {"size": 14},
            }
        )
    in_units(chart.update_layout(**layout, annotations=titles), amounts, "xy")
    chart.update_xaxes(title_text=chart.layout.xaxis.title.text)
    return say_if_thinned(chart, len(rows), int(scoring.rows.sum()))


def errors_chart(scoring: Scoring) -> go.Figure:
    """Table 3: each area's percentage difference from the census, in a strip for each class and estimator."""
    areas, estimators, classes = scoring.result.areas, scoring.estimators, scored_classes(scoring)
    classes = classes[:-1] if 2 < len(classes) <= _MOST_CLASSES + 1 else classes[-1:]
    errors = [np.abs(divide(each.values - scoring.truth, scoring.truth)) for each in estimators]
    rows = thin(scoring.rows, *errors, most=4_500 // len(estimators))
    level = np.select([among for _, among in classes], np.arange(len(classes), dtype=float), np.nan)
    lane, scatter = 0.84 / len(estimators), np.random.default_rng(0).uniform(-0.27, 0.27, len(level))
    edge = max((float(each[rows].max(initial=0)) for each in errors), default=0) or 1
    chart = figure(
        height=min(130 + max(30 * len(classes), 55) * len(estimators), 470),
        xaxis=axis("Difference from the census", PERCENT, range=[-0.01 * edge, 1.02 * edge]),
        yaxis=category_axis([name for name, _ in classes]) | {"range": [len(classes) - 0.5, -0.5]},
        margin={"l": 10, "r": 130, "t": 36, "b": 10},
    )
    beside = {"x": 1, "xref": "paper", "xanchor": "left", "xshift": 10, "showarrow": False}
    notes = [{"text": "<b>Average</b>", "y": 1, "yref": "paper", "yanchor": "bottom", **beside}]
    averages, heights = [], []
    for position, (estimator, colour) in enumerate(zip(estimators, _colours(scoring), strict=True)):
        shift = lane * (position - (len(estimators) - 1) / 2)
        at = level + shift + lane * scatter
        dots = points(errors[position], at, rows, areas.ids, areas.names, estimator.label, colour)
        chart.add_trace(dots.update(hovertemplate="<b>%{text}</b><br>%{x:.1%} off<extra></extra>"))
        averages += [scoring.criteria(estimator, among)[0] for _, among in classes]
        heights += [at + shift for at in range(len(classes))]
    notes += [{"text": PERCENT(value), "y": at, **beside} for value, at in zip(averages, heights, strict=True)]
    marker = {"symbol": "diamond", "size": 13, "color": "#1C2430", "line": {"color": "white", "width": 1.5}}
    chart.add_scatter(x=averages, y=heights, mode="markers", marker=marker, name="Average", hoverinfo="skip")
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": NEUTRAL, "width": 1}}
    rules = [rule | {"y0": at - 0.5, "y1": at - 0.5} for at in range(1, len(classes))]
    chart.update_layout(annotations=notes, shapes=rules)
    return say_if_thinned(chart, len(rows), int(np.isfinite(errors[-1][scoring.rows]).sum()))


def pools_chart(pools: Pools, amounts: Format) -> go.Figure:
    """Table 4: how far each group's estimate lies from the survey's, beside the survey's own standard errors."""
    count = len(pools.survey)
    rows = thin(np.ones(count, dtype=bool), *(each - pools.survey for each in pools.estimates.values()), most=400)
    chart = figure(
        height=360,
        xaxis=axis(f"Groups of {pools.size}, from the lowest {pools.by} to the highest", showgrid=False),
        yaxis=axis("Difference from the survey", amounts.change, zeroline=True, zerolinecolor=DIRECT, zerolinewidth=2),
    )
    edges = np.concatenate([[rows[0] + 0.5], (rows[1:] + rows[:-1]) / 2 + 1, [rows[-1] + 1.5]])
    x, reach = np.repeat(edges, 2)[1:-1], np.repeat(pools.error[rows], 2)
    for times, label, opacity in ((2, "Two standard errors", 0.14), (1, "One standard error", 0.28)):
        chart.add_scatter(
            x=np.concatenate([x, x[::-1]]),
            y=times * np.concatenate([reach, -reach[::-1]]),
            mode="none",
            fill="toself",
            fillcolor=f"rgba(230, 159, 0, {opacity})",
            name=label,
            hoverinfo="skip",
        )
    colours = {"Model": MODEL, "Larger area's value": PARENT, "Regression alone": REGRESSION}
    for name, values in reversed(pools.estimates.items()):
        said = [
            text(f"{name} {amounts(ours)}, survey {amounts(theirs)}")
            for ours, theirs in zip(values[rows], pools.survey[rows], strict=True)
        ]
        chart.add_scatter(
            x=rows + 1,
            y=(values - pools.survey)[rows],
            mode="markers",
            marker={"color": colours[name], "size": 8, "symbol": "circle" if name == "Model" else "square"},
            name=name,
            hovertext=said,
            hoverinfo="text",
        )
    if count < 12:
        chart.update_xaxes(dtick=1)
    if len(rows) < count:
        chart.update_layout(meta={"note": f"Drawing {len(rows):,} of {count:,} groups: a sample and the extremes."})
    return in_units(chart.update_layout(legend={"traceorder": "reversed"}), amounts.change, "y")
