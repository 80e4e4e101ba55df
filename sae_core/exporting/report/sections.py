"""The report after page one: the results, then the decision, and last what an auditor needs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import plotly.graph_objects as go

from sae_core.charts import checks as check_charts
from sae_core.charts import shrinkage as shrinkage_charts
from sae_core.charts.areas import ranking_chart
from sae_core.charts.census import census_chart, errors_chart, pools_chart
from sae_core.charts.models import comparison_chart, model_variance_chart
from sae_core.common.notices import counted
from sae_core.evaluation import shrinkage
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.decision import decision_sentence, decision_sheet, staleness
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.evaluation.advice.suggesting import suggestion_sheet
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.census.pooling import pool, sorting_columns
from sae_core.evaluation.census.scoring import coverage_warnings
from sae_core.evaluation.checks import checks_finding, checks_sheet, run_checks
from sae_core.evaluation.checks.release import release_sheet
from sae_core.evaluation.data import data_finding, edits_sheet
from sae_core.evaluation.fits import coefficient_sheet, fit_all, fits_finding
from sae_core.evaluation.focus import category_shown, each_category
from sae_core.evaluation.units import plain_name, regression_miss
from sae_core.explaining.procedure import methods, references
from sae_core.explaining.registry import explain_whole
from sae_core.exporting import tables
from sae_core.exporting.answers import answers
from sae_core.exporting.report.content import Account, Aside, Bullets, Chart, Heading, Part, Section, section
from sae_core.exporting.report.first_page import estimates_map, of_category, shapes_of
from sae_core.exporting.report.maps import draw_maps
from sae_core.exporting.withholding import released_notices
from sae_core.pipeline.run import Result

_MOST_CATEGORIES, _CHARTED = 6, 10
_BLANKED = (
    "This report leaves out the withheld estimates, and the tables and charts that could give one away. Figures for "
    "the areas as a whole, such as the typical error, still count them."
)


def findings(account: Account) -> tuple[Section, ...]:
    return tuple(filter(None, (make(account) for make in (_areas, _gain, _census, _decision, _checks))))


def appendices(account: Account) -> tuple[Section, ...]:
    made = filter(None, (make(account) for make in (_notices, _methods, _fits, _data)))
    return tuple(replace(each, title=f"Appendix {'ABCD'[at]}. {each.title}") for at, each in enumerate(made))


def _low(make: Callable[[Result], go.Figure], result: Result, height: int, title: str) -> Chart:
    return Chart(lambda: make(result).update_layout(height=height), title)


def _categories(account: Account) -> tuple[list[Result], str | None]:
    """The categories that get pictures, and a word on any that do not."""
    views = each_category(account.released)
    rest = f"The first {_MOST_CATEGORIES} of {len(views)} categories are drawn."
    return views[:_MOST_CATEGORIES], rest if len(views) > _MOST_CATEGORIES else None


def _areas(account: Account) -> Section | None:
    if account.hidden.all():
        return None
    views, rest = _categories(account)
    parts: list[Part | None] = []
    for position, view in enumerate(views):
        category = category_shown(view)
        parts.append(estimates_map(account, category) if position else None)  # the first is on page one
        parts += _rankings(account, view, f", {category}" if category else "")
    for each in answers(account.study, account.result, account.amounts):
        parts += [each.finding, Chart(each.chart), each.sheet]
    return section("Results by area", "", *parts, rest)


def _rankings(account: Account, view: Result, category: str) -> list[Chart]:
    count = int((view.shown & np.isfinite(view.final.estimate)).sum())
    chart = partial(ranking_chart, view, account.amounts)
    if count <= 2 * _CHARTED:
        return [Chart(partial(chart, most=count), f"From the highest to the lowest{category}")] if count > 1 else []
    return [
        Chart(partial(chart, highest, most=_CHARTED), f"The {_CHARTED} {end}{category}")
        for end, highest in (("highest", True), ("lowest", False))
    ]


def _before_and_after(account: Account) -> Part | None:
    result, category = account.result, category_shown(account.released)
    if (shapes := shapes_of(result)) is None:
        return None
    pair = {
        result.nouns.alone: result.areas.direct * result.factor,
        "With the model": result.final.estimate,
    }
    panels = {account.amounts.titled(", ".join(filter(None, (side, category)))): pair[side] for side in pair}
    return draw_maps(account, of_category(result, category), shapes, panels)


def _gain(account: Account) -> Section | None:
    if not account.modelled:
        return None
    study, result, released = account.study, account.result, account.released
    drawn, weighted = shrinkage.shrunk(released), np.isfinite(result.modelled.weight)
    parts: list[Part | None] = [
        _before_and_after(account),
        _low(shrinkage_charts.precision_chart, released, 280, "Each area's error") if drawn.any() else None,
        shrinkage.precision_sheet(result),
        release_sheet(study, result),
    ]
    if (drawn & weighted).any():
        parts += [shrinkage.weight_finding(result), _low(shrinkage_charts.weight_chart, released, 260, "")]
    if study.limit is not None and drawn.any():
        parts += [
            shrinkage.limit_finding(result),
            _low(shrinkage_charts.limit_chart, released, 340, ""),
            shrinkage.other_limits_sheet(result, account.amounts),
        ]
    if study.benchmark:
        parts += [shrinkage.benchmark_finding(result), _low(shrinkage_charts.benchmark_chart, released, 220, "")]
    return section("What the model did", shrinkage.shrinkage_finding(result), *parts)


def _census(account: Account) -> Section | None:
    scoring, result, amounts = account.scoring, account.result, account.amounts
    if isinstance(scoring, str):
        return None
    views, rest = _categories(account)
    warnings = released_notices(account.study, result, coverage_warnings(result, amounts))
    return section(
        "Against the census",
        census.census_finding(scoring, amounts),
        *(f"Warning: {notice.for_reader}" for notice in warnings),
        *(
            Chart(partial(census_chart, replace(scoring, rows=rows), amounts, most_across=3))
            for view in views
            if (rows := scoring.rows & view.shown).any()
        ),
        rest,
        *tables.census_sheets(scoring, amounts),
        None if account.blanked else Chart(partial(errors_chart, scoring), "Each area's difference from the census"),
        *_pooled(account),
    )


def _pooled(account: Account) -> list[Part]:
    result, sheets = account.result, tables.pooled_sheets(account.result)
    if not sheets or account.blanked:
        return [*sheets]
    pools = pool(result, sorting_columns(result)[0], 10, None)
    return [*sheets, Chart(partial(pools_chart, pools, account.amounts), "Each group against the survey")]


def _compared(account: Account) -> list[Part]:
    if len(account.study.specifications) < 2:
        return []
    comparison = tables.attempt(lambda: compare(account.study))
    if isinstance(comparison, str):
        return [comparison]
    chart, sheet = Chart(partial(comparison_chart, comparison)), comparison_sheet(comparison)
    return [comparison.recommendation, chart, sheet]


def _decision(account: Account) -> Section | None:
    study, decision = account.study, account.study.decision
    grounds = [*_compared(account), suggestion_sheet(study)]
    if decision is None:
        finding = f"This report shows “{plain_name(account.result.choice)}”. No decision has been recorded."
        return section("The choice of model", finding, *grounds) if any(grounds) else None
    stale = staleness(study)
    then = decision_sheet(decision) if stale and decision.rows else None
    return section("The decision", decision_sentence(decision), f"Reason: {decision.reason}", stale, then, *grounds)


def _checks(account: Account) -> Section:
    checks = run_checks(account.study, account.result)
    sheet = checks_sheet(checks)
    return section(
        "Checks",
        checks_finding(checks),
        replace(sheet, frame=sheet.frame.drop(columns="What to do"), note=""),
    )


def _notices(account: Account) -> Section | None:
    shapes = tables.attempt(lambda: account.result.areas.geography.map)
    of_map = () if shapes is None or isinstance(shapes, str) else shapes.notices
    notices = tables.all_notices(account.study, account.result, account.amounts, *of_map)
    warnings, notes = ([n.for_reader for n in notices if n.severity == kind] for kind in ("warning", "info"))
    notes += [reason for reason in (shapes, account.scoring) if isinstance(reason, str) and reason]
    parts = [
        part
        for noun, listed in (("warning", warnings), ("note", notes))
        for part in (Heading(counted(len(listed), noun)), Bullets(tuple(listed)))
        if listed
    ]
    return section("Notices", "Everything that was dropped, replaced or found doubtful.", *parts) if parts else None


def _methods(account: Account) -> Section:
    cited = references(account.study, account.result)
    listed: list[Part] = [Heading("References"), *map(Aside, cited)] if cited else []
    blanked = _BLANKED if account.blanked else None
    return section("Methods", "", account.study.about, *methods(account.study, account.result), blanked, *listed)


def _explained(account: Account) -> Iterator[Part]:
    """What only this method has. It can hold any area's value, so none of it goes into a blanked report."""
    for each in [] if account.blanked else explain_whole(account.study, account.result):
        yield from filter(None, (each.finding, each.remark))
        yield from (Chart(partial(go.Figure, one.figure), note=one.note) for one in each.pictures)
        yield from each.sheets


def _fits(account: Account) -> Section | None:
    study, fits, extra = account.study, fit_all(account.study), list(_explained(account))
    if not fits.groups:
        return section("How the estimates were made", "", *extra) if extra else None
    one_group, miss = len(fits.groups) == 1, regression_miss(account.result, account.amounts)
    residuals = _low(check_charts.quantile_chart, account.result, 280, "Residuals against the normal distribution")
    return section(
        "Model variance and coefficients",
        fits_finding(study, fits),
        miss and f"In the estimates reported here, {miss}.",
        Chart(lambda: model_variance_chart(fits.comparable_sets(study)[0], list(account.result.fits))),
        *tables.variance_sheets(study, fits),
        coefficient_sheet(fits.in_group(0)) if one_group else "Each group's coefficients are in the workbook.",
        residuals if run_checks(study, account.result).modelled and not account.blanked else None,
        *extra,
    )


def _data(account: Account) -> Section:
    study, areas = account.study, account.result.areas
    return section(
        "Data and software",
        data_finding(areas),
        edits_sheet(areas, named=~account.hidden) if study.edits else None,
        tables.inputs_sheet(study),
        Aside(f"Software: {tables.software()}."),
    )
