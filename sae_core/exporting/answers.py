"""The answers that the workbook and the report carry: ranks always, and the rest once the study asks for them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.questions import money_chart, threshold_chart, totals_chart
from sae_core.common.arrays import Mask
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import sentences
from sae_core.evaluation.focus import each_category
from sae_core.evaluation.questions import money, ranks, threshold, totals
from sae_core.exporting.tables import attempt
from sae_core.exporting.withholding import hidden_rows, released_notices
from sae_core.pipeline.run import Result
from sae_core.study.procedure import Funding
from sae_core.study.study import Study

_MOST_LISTED = 100_000  # areas; beyond that a table of every area would take minutes
_WITHOUT_WITHHELD = "Areas whose estimates are withheld are left out."


@dataclass(frozen=True)
class Answer:
    name: str
    finding: str
    sheet: Sheet
    chart: Callable[[], go.Figure | None] = lambda: None


def answers(study: Study, result: Result, amounts: Format) -> Iterator[Answer]:
    """Nothing in them lets a blanked estimate be worked out."""
    shown = ~hidden_rows(study, result)
    if study.add_up_by:
        yield _or_why_not("Added up", lambda: _added_up(study, result, amounts, blank=not shown.all()))
    by_area = {"Ranks": partial(_ranks, result, amounts, shown)}
    if result.threshold is not None:
        by_area["Threshold"] = partial(_threshold, result, amounts, shown)
    if study.funding:
        by_area["Money"] = partial(_money, result, study.funding, amounts, shown)
    for name, make in by_area.items():
        too_many = len(result) > _MOST_LISTED
        yield _not_given(name, "There are too many areas to list.") if too_many else _or_why_not(name, make)


def _not_given(name: str, reason: str) -> Answer:
    return Answer(name, "", Sheet(name, pd.DataFrame({"Not given": [reason]})))


def _or_why_not(name: str, make: Callable[[], Answer]) -> Answer:
    found = attempt(make)
    return _not_given(name, found) if isinstance(found, str) else found


def _noting(sheet: Sheet, *notes: str) -> Sheet:
    return replace(sheet, note=sentences(sheet.note, *notes))


def _added_up(study: Study, result: Result, amounts: Format, blank: bool) -> Answer:
    found = totals.add_up(result, study.add_up_by, totals.usual_weight(study.roles), np.ones(len(result), dtype=bool))
    sheet = _noting(
        totals.totals_sheet(result, found, amounts, blank), *map(str, released_notices(study, result, found.notices))
    )
    if blank and found.withheld.any():
        return Answer("Added up", "", sheet)
    finding = totals.totals_finding(result, found, amounts)
    return Answer("Added up", finding, sheet, lambda: totals_chart(found, amounts))


def _ranks(result: Result, amounts: Format, shown: Mask) -> Answer:
    tables = [ranks.rank_table(result, shown & view.shown) for view in each_category(result)]
    sheet, *more = (ranks.ranks_sheet(result, table, amounts) for table in tables)
    if more:
        frame = pd.concat([each.frame for each in (sheet, *more)])
        sheet = replace(sheet, frame=frame, note=sentences("Each category is ranked by itself.", sheet.note))
    sheet = _noting(sheet, "" if shown.all() else _WITHOUT_WITHHELD)
    first = next((table for table in tables if table["rank"].notna().any()), tables[0])
    return Answer("Ranks", ranks.ranks_finding(result, first, amounts), sheet)


def _threshold(result: Result, amounts: Format, shown: Mask) -> Answer:
    sheet = threshold.chances_sheet(result, amounts, shown)
    sheet = _noting(sheet, "" if shown.all() else _WITHOUT_WITHHELD)
    finding = threshold.chances_finding(result, amounts, shown)
    return Answer("Threshold", finding, sheet, lambda: threshold_chart(result, amounts, shown))


def _money(result: Result, funding: Funding, amounts: Format, rows: Mask) -> Answer:
    if not rows.all():
        return _not_given("Money", "The allocations would give away the withheld estimates.")
    found, currency = money.share_money(result, funding), money.currency_format(amounts)
    finding, sheet = (
        money.money_finding(found, currency, rows, result.nouns),
        money.money_sheet(result, found, amounts, rows),
    )
    return Answer("Money", finding, sheet, lambda: money_chart(result, found, currency, rows))
