"""The questions of the Areas page. Each view is of the areas in a mask of rows, and opens with its answer."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, session, show, views
from pages.components.controls import STUDY
from sae_core.charts.areas import ranking_chart
from sae_core.charts.questions import (
    difference_chart,
    gap_chart,
    money_chart,
    threshold_chart,
    threshold_map,
    totals_chart,
)
from sae_core.common.arrays import Mask
from sae_core.common.display import Format
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.focus import filters
from sae_core.evaluation.questions.differences import (
    Difference,
    against_others,
    between_areas,
    difference_sheet,
    region_of,
)
from sae_core.evaluation.questions.money import (
    RULES,
    currency_format,
    direction_note,
    funding_of,
    money_finding,
    money_sheet,
    share_money,
)
from sae_core.evaluation.questions.ranks import rank_table, ranks_finding, ranks_sheet
from sae_core.evaluation.questions.threshold import chances_finding, chances_sheet
from sae_core.evaluation.questions.totals import add_up, totals_finding, totals_sheet, usual_weight
from sae_core.evaluation.questions.uncertainty import beyond_bounds
from sae_core.evaluation.shrinkage import median
from sae_core.evaluation.units import format_of
from sae_core.pipeline.groups import EVERYWHERE
from sae_core.pipeline.run import Result
from sae_core.preparing.geography import Map
from sae_core.study.procedure import Funding
from sae_core.study.study import Study

_MOST_LISTED, _MOST_FOUND = 5_000, 200
_AREA, _REGION, _ALL = "Another area", "Its region", "All areas"
_THRESHOLD = STUDY.view(
    "threshold", lambda study: study.threshold_under(study.choice), lambda study, new: study.change(threshold=new)
)
_FUNDING = STUDY.view("funding.set", funding_of, lambda study, new: study.change(funding=new))


@dataclass(frozen=True, eq=False)
class View:
    study: Study
    result: Result
    amounts: Format
    headline: DeltaGenerator

    @property
    def rows(self) -> Mask:
        return self.result.shown

    def answer(self, sentence: str) -> None:
        with self.headline:
            show.finding(sentence)

    def among(self, ids: list[str]) -> Mask:
        return pd.Index(self.result.areas.ids, dtype=object).isin(ids)

    def on_offer(self, key: str, chosen: list[str]) -> dict[str, str]:
        """Labels by id, of the areas in view with an estimate. Too many to list get a search box."""
        areas, rows = self.result.areas, self.rows & np.isfinite(self.result.final.estimate)
        if rows.sum() > _MOST_LISTED:
            words = st.text_input(
                "Search",
                key=f"{key}-search",
                placeholder="Part of a name or an id",
                help="Narrows the lists beside it.",
                width=200,
            )
            found = rows & pd.Series(areas.labels, dtype="str").str.contains(words.strip(), case=False, regex=False)
            rows = rows & ((found & (found.cumsum() <= _MOST_FOUND)).to_numpy() | self.among(chosen))
        return dict(zip(areas.ids[rows], areas.labels[rows], strict=True))


def grouping_columns(view: View) -> list[str]:
    """The columns that put areas together, those that the study already uses in that way first."""
    return [name for name in filters(view.study).values if name in view.study.columns.names]


def amount_box(label: str, slot: controls.Slot, amounts: Format, help: str, **extra: Any) -> None:
    """An optional amount, typed as amounts are shown: 15 for a proportion of 0.15. The label says the unit."""
    times = amounts.multiplier
    shown = slot.view(
        "shown",
        lambda held: held and float(f"{held * times:.12g}"),
        lambda _, typed: typed and float(f"{typed / times:.12g}"),
    )
    words = amounts.titled(label)
    if not re.fullmatch(r"[a-zA-Z\d ,]*|[%$€£]", amounts.unit):  # screen readers would say needless escapes aloud
        words = show.plain(words)
    controls.number(words, slot if times == 1 else shown, help, optional=True, format="%.10g", **extra)


def ranking(view: View) -> None:
    result, amounts = view.result, view.amounts
    help = "Orders the picture and the table, which has every area."
    highest = (
        views.segments("Show the", ["Highest", "Lowest"], "ranking-end", help, label_visibility="collapsed")
        == "Highest"
    )
    ranks = rank_table(result, view.rows)
    view.answer(ranks_finding(result, ranks, amounts, highest) + beyond_bounds(result))
    show.chart(ranking_chart(result, amounts, highest, ranks=ranks), "Ranking", areas=True)
    show.sheet(ranks_sheet(result, ranks, amounts, highest))


def compare(view: View) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        found = _ask(view)
    view.answer(found.answer)
    both, gap = st.columns([3, 2], gap="medium")
    with both:
        show.chart(difference_chart(found), "Side by side")
    with gap:
        show.chart(gap_chart(found), "The difference")
    show.sheet(difference_sheet(found))


def _ask(view: View) -> Difference:
    result, amounts, regions, area = view.result, view.amounts, grouping_columns(view), session.current().area
    names = view.on_offer("compare", [area or "", *(st.session_state.get(f"compare-{n}", "") for n in (1, 2))])
    if len(names) < 2:
        raise InputError("It takes two areas with an estimate to compare.")

    def pick(label: str, key: str, options: list[str], default: str | None = None) -> int:
        help = "Type part of its name or id."
        chosen = views.pick(label, options, key, help, default, format_func=names.__getitem__, width=300)
        return int(view.among([chosen]).argmax())

    first = pick("Compare", "compare-1", list(names), area)
    help = "A region or all areas are taken as one weighted mean, with this area in it."
    against = views.segments("With", [_AREA, _REGION, _ALL] if regions else [_AREA, _ALL], "compare-with", help)
    if against == _AREA:
        others = [each for each in names if each != result.areas.ids[first]]
        return between_areas(result, first, pick("Other area", "compare-2", others), amounts)
    rows, name = view.rows, "all areas together" if np.all(view.rows) else "all areas in view"
    if against == _REGION:
        column = views.pick(
            "Region", regions, "compare-region", "The column that says which areas go together.", width=220
        )
        rows, name = region_of(result, first, column)
    return against_others(result, first, rows & view.rows, name, usual_weight(view.study.roles), amounts)


def adding_up(view: View) -> None:
    study, result, amounts = view.study, view.result, view.amounts
    with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
        controls.multiselect(
            "Add up for each",
            STUDY / "add_up_by",
            dict.fromkeys([*grouping_columns(view), *study.columns.names]).keys(),
            "Such as each state. The table then goes into the workbook and the report.",
            placeholder="All areas together",
            select_all=False,
            width=260,
        )
        picked = _picked(view)
    rows = view.among(picked) if picked else view.rows
    whole = f"The {counted(len(picked))} picked" if picked else EVERYWHERE if rows.all() else "All areas in view"
    totals, at = add_up(result, study.add_up_by, usual_weight(study.roles), rows, whole), -1
    if totals.by and len(totals.labels) <= 5_000:
        with bar:
            labels = [totals.labels[-1], *totals.labels[:-1]]
            at = labels.index(views.pick("Answer for", labels, "add-up-row", "The sum in the headline.", width=220)) - 1
    view.answer(totals_finding(result, totals, amounts, at))
    show.notices([each for each in totals.notices if each.severity == "warning"], "add-up")
    if totals.by or totals.frame["rmse"].iloc[0] > 0:  # one bare dot is no picture
        show.chart(totals_chart(totals, amounts, at), "Added up")
    show.sheet(totals_sheet(result, totals, amounts))
    show.notices([each for each in totals.notices if each.severity != "warning"], "add-up-notes")
    if not totals.plain and not result.model.final and not (totals.weight and study.roles.per):
        label = (
            "Say on Data if the estimates are totals"
            if totals.weight
            else "Name the population on Data, or say that the estimates are totals"
        )
        st.page_link("pages/data.py", label=label, icon=":material/arrow_forward:")


def _picked(view: View) -> list[str]:
    key = "add-up-areas"
    names = view.on_offer(key, before := st.session_state.get(key, []))
    if any(each not in names for each in before):
        st.session_state[key] = [each for each in before if each in names]
    return st.multiselect(
        "Only these areas",
        list(names),
        format_func=names.__getitem__,
        key=key,
        help="Pick your own set, such as a district's towns.",
        placeholder="All",
        select_all=False,
        persist_state="session",
        width=400,
    )


def threshold(view: View, shapes: Map | None) -> None:
    result, amounts, rows = view.result, view.amounts, view.rows
    with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
        help = "In the units shown on this page. It stays when the model changes, and goes into the exports."
        amount_box("Threshold", _THRESHOLD, amounts, help, width=220, step=_step(view))
    if result.threshold is None:
        typical = amounts(median(result.final.estimate[rows]))
        view.answer(f"Type a threshold to see who is surely above or below it. The middle area is at {typical}.")
        return
    view.answer(chances_finding(result, amounts, rows))
    with bar:
        help = "The same verdicts, in two pictures."
        mapped = shapes and views.segments("Show on the", ["Map", "Ranking"], "threshold-view", help) == "Map"
    if shapes and mapped:
        show.chart(threshold_map(result, shapes, rows), "Threshold map", areas=True)
    else:
        show.chart(threshold_chart(result, amounts, rows), "Threshold ranking", "Bars are 95% intervals.", areas=True)
    show.sheet(chances_sheet(result, amounts, rows))


def _step(view: View) -> float:
    return float(np.float_power(10, 1 - view.amounts.shown_decimals))


def funding_controls(study: Study) -> Funding:
    funding = funding_of(study)
    side = "or less" if funding.rule == "inverse" else "or more"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "The sum to share out. Once you change anything here, the allocations go into the workbook and report."
        controls.number("Budget", _FUNDING / "budget", help, min_value=1.0, step=1e6, format="%.0f", width=220)
        help = "The first suits poverty rates. The second gives more to areas with lower incomes."
        controls.select("Shared in proportion to", _FUNDING / "rule", RULES, help, width=240)
        amount_box(
            f"Only areas at this level {side}",
            _FUNDING / "cutoff",
            format_of(study, 0),
            "An eligibility threshold, in the units shown on this page. Areas on its other side get nothing.",
            placeholder="All are eligible",
            width=320,
        )
    show.aside(direction_note(study))
    return funding


def money(view: View) -> None:
    result, currency = view.result.whole, currency_format(view.amounts)
    money = share_money(result, funding_controls(view.study))
    view.answer(money_finding(money, currency, view.rows, result.nouns))
    show.chart(money_chart(result, money, currency, view.rows), "Money", areas=True)
    show.sheet(money_sheet(result, money, view.amounts, view.rows))
