"""Page one: what is estimated, where it is high and low, what the model gained, and what to beware of."""

from collections.abc import Iterator
from dataclasses import replace
from textwrap import shorten

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import DIRECT, MODEL, axis, figure, in_units, points, say_if_thinned, thin
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import counted, sentences
from sae_core.evaluation import shrinkage
from sae_core.evaluation.advice.decision import staleness
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.checks import checks_finding, run_checks
from sae_core.evaluation.checks.release import release_finding, rescue_finding
from sae_core.evaluation.focus import category_shown, each_category
from sae_core.evaluation.story import ranking_finding
from sae_core.exporting import tables
from sae_core.exporting.report.content import Account, Aside, Bullets, Chart, Heading, Maps, Section, section
from sae_core.exporting.report.maps import draw_maps
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.preparing.roles import Exposure

_ENDS = 5  # areas listed at each end
_ABOUT, _WARNINGS = 330, 520  # characters that the page has room for
_MARKS = {"caution": ("†", "to be used with caution"), "withhold": ("‡", "too uncertain to publish")}


def subtitle(account: Account) -> str:
    count, kinds = len(account.result), len(each_category(account.result))
    return f"{count:,} estimates in {kinds} categories" if kinds > 1 else f"Estimates for {counted(count)}"


def first_page(account: Account) -> Section:
    category = category_shown(account.released)
    view = each_category(account.released)[0]
    about, gains = account.study.about, tuple(_gains(account))
    return section(
        "",
        _headline(account, view, category),
        Aside(shorten(about, _ABOUT, placeholder=" …")) if about else None,
        estimates_map(account, category) or Chart(lambda: _spread_chart(account, view)),
        ends_sheet(account, view),
        Heading("What the model gained" if account.modelled else "How good they are") if gains else None,
        Bullets(gains) if gains else None,
        Heading("What to beware of"),
        Bullets(tuple(_cautions(account))),
    )


def _headline(account: Account, view: Result, category: str) -> str:
    if account.hidden.all():
        return "Every estimate is withheld."
    scope = ", ".join(filter(None, (category, "leaving out those withheld" if account.blanked else "")))
    return ranking_finding(view, replace(account.amounts, name=""), scope)  # the title has said what they are of


def shapes_of(result: Result) -> Map | None:
    found = tables.attempt(lambda: result.areas.geography.map)
    return None if isinstance(found, str) else found


def of_category(result: Result, category: str) -> Result:
    values = result.areas.columns.identity.category
    return result if values is None else result.narrowed(values == category)


def estimates_map(account: Account, category: str) -> Maps | None:
    result, shapes = account.result, shapes_of(account.result)
    title = ", ".join(filter(None, (account.amounts.name, category)))
    panels = {account.amounts.titled(title): result.final.estimate}
    return None if shapes is None else draw_maps(account, of_category(result, category), shapes, panels)


def _spread_chart(account: Account, view: Result) -> go.Figure | None:
    """In place of a map: every area from the lowest to the highest."""
    estimate, lower, upper = (view.table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    rows, labels = thin(view.shown, estimate, most=200), (view.areas.ids, view.areas.names)
    if len(rows) < 2:
        return None
    place = pd.Series(np.where(view.shown, estimate, np.nan)).rank(method="first").to_numpy()
    across = axis("Areas, from the lowest estimate to the highest", showticklabels=False, showgrid=False)
    chart = figure(xaxis=across, yaxis=axis(account.amounts.name, account.amounts), height=280)
    if account.modelled:
        survey, hollow = view.areas.direct * view.factor, {"symbol": "circle-open", "size": 6}
        chart.add_trace(points(place, survey, rows, *labels, view.nouns.alone, DIRECT, marker=hollow))
    bars = {"array": (upper - estimate)[rows], "arrayminus": (estimate - lower)[rows], "width": 0, "thickness": 1}
    name = "Estimate, with its 95% interval" if np.isfinite(lower[rows]).any() else "Estimate"
    chart.add_trace(points(place, estimate, rows, *labels, name, MODEL, error_y=bars, marker={"size": 6}))
    chart.update_traces(hovertemplate="<b>%{text}</b><extra></extra>", showlegend=True)
    return say_if_thinned(in_units(chart, account.amounts, "y"), len(rows), int(np.isfinite(place).sum()))


def ends_sheet(account: Account, view: Result) -> Sheet | None:
    """The highest and the lowest side by side, with no area on both sides."""
    rows = np.flatnonzero(view.shown & np.isfinite(view.final.estimate))
    rows = rows[np.argsort(-view.final.estimate[rows], kind="stable")]
    if not (count := min(_ENDS, len(rows) // 2)):
        return None
    columns, formats, flags = dict[str, object](), dict[str, Format](), set[str]()
    for side, at, apart in (("Highest", rows[:count], ""), ("Lowest", rows[::-1][:count], " ")):
        table, ends = view.table.iloc[at], account.amounts.brief
        flagged = table["release"].where(table["rmse"].notna(), "").tolist()
        names = zip(view.areas.names[at], flagged, strict=True)
        columns[side] = [f"{name} {_MARKS[flag][0]}" if flag in _MARKS else name for name, flag in names]
        columns[f"Estimate{apart}"], formats[f"Estimate{apart}"] = table["estimate"].to_numpy(), ends
        if view.table["lower"].notna().any():
            pairs = zip(table["lower"], table["upper"], strict=True)
            columns[f"95% interval{apart}"] = [f"{ends(low)}\u00a0to\u00a0{ends(high)}" for low, high in pairs]
        flags |= set(flagged)
    unit = f"Unit: {account.amounts.unit}." if account.amounts.brief != account.amounts else ""
    marks = (f"{mark} {meaning.capitalize()}." for flag, (mark, meaning) in _MARKS.items() if flag in flags)
    return Sheet("The highest and the lowest", pd.DataFrame(columns), formats, sentences(unit, *marks))


def _gains(account: Account) -> Iterator[str]:
    study, result = account.study, account.result
    if account.modelled:
        yield _idea(result)
        yield shrinkage.shrinkage_finding(result)
    if np.isfinite(result.published.rmse).any():
        yield sentences(release_finding(study, result), rescue_finding(study, result))
    if not isinstance(scoring := account.scoring, str):
        yield f"We scored the estimates against the census. {census.census_finding(scoring, account.amounts)}"


def _idea(result: Result) -> str:
    if (result.modelled.weight[shrinkage.shrunk(result)] == 0).all():
        return (
            "Chance can explain all of the gaps between the areas' own figures and what else is known about them, so "
            "the model gives an area's own figure no weight."
        )
    if isinstance(result.areas.roles.uncertainty, Exposure):
        cause = "A small area has few events, so its own rate can be far off by chance."
    else:
        cause = "A survey reaches few people in a small area, so its figure can be far off by chance."
    others = any(fit.terms or fit.parts for fit in result.fits.values())
    return f"{cause} Each estimate here blends it with {'what else is known of the area' if others else 'the others'}."


def _cautions(account: Account) -> Iterator[str]:
    study, result = account.study, account.result
    checks = run_checks(study, result)
    told = (f"{check.title}: {check.finding}" for check in checks.raised if check.key not in ("intervals", "census"))
    yield sentences(checks_finding(checks), next(told, ""))  # those two are among the warnings
    if stale := staleness(study):
        yield stale
    if np.isnan(result.published.rmse).all():
        yield release_finding(study, result)
    elif flagged := _flagged(account):
        yield flagged
    yield from _warnings(account)
    if np.isfinite(result.published.rmse).any():
        yield "These are estimates, not counts. Areas with close estimates may truly stand in the other order."


def _flagged(account: Account) -> str:
    release, said = account.result.table["release"], []
    if wary := int((release == "caution").sum()):
        said.append(f"{counted(wary, 'estimate needs', 'estimates need')} caution")
    if withheld := int((release == "withhold").sum()):
        fate = "left out of" if account.blanked else "included in"
        said.append(
            f"{counted(withheld, 'estimate is', 'estimates are')} too uncertain to publish ({fate} this report)"
        )
    return f"{', and '.join(said)}." if said else ""


def _warnings(account: Account) -> Iterator[str]:
    """As many as there is room for, and a count of the rest."""
    found = [
        each
        for each in tables.all_notices(account.study, account.result, account.amounts)
        if each.severity == "warning"
    ]
    ours = [each for each in found if each.audience == "reader"]
    said = [each.fact + (f" ({counted(len(each.areas))})" if each.areas else "") for each in ours]
    fitting = min(int((np.cumsum([len(each) for each in said]) <= _WARNINGS).sum()), 3)
    yield from said[:fitting]
    if rest := len(found) - fitting:
        yield f"The appendix of notices has {counted(rest, 'more warning' if fitting else 'warning')}."
