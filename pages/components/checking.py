"""The tabs of the Checks page."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, remedies, show, views
from pages.components.controls import STUDY
from pages.components.questions import amount_box
from sae_core.charts import checks as charts
from sae_core.common.display import Format
from sae_core.common.notices import InputError
from sae_core.evaluation.advice.decision import Switch, switch_finding
from sae_core.evaluation.checks import Checks, checks_sheet, run_checks, unusual_sheet
from sae_core.evaluation.checks.adjusting import SEE_UNUSUAL
from sae_core.evaluation.checks.plausibility import release_counts, release_sheet
from sae_core.evaluation.checks.residuals import category_columns
from sae_core.evaluation.checks.verdict import VERDICTS, Check
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_PICTURES = {
    "Bell curve (QQ)": "shape",
    "Against prediction": "curvature",
    "Against variance": "spread",
    "By group": "groups",
    "Direct against model": "bias",
}
_BADGES = {"fail": "red", "watch": "orange", "pass": "green", "skipped": "gray"}


def _verdict(check: Check, listed: bool = True) -> DeltaGenerator:
    """Returns the place for its buttons."""
    badge, words = st.columns([1, 8], gap="xsmall")
    badge.markdown(f":{_BADGES[check.verdict]}-badge[{VERDICTS[check.verdict]}]")
    advice = f"  \n*What to do:* {show.plain(check.advice)}" if check.advice else ""
    words.markdown(f"**{check.title}.** {show.plain(check.finding)}{advice}")
    buttons = words.container() if check.remedies else words
    if check.areas and listed:
        with words, (box := st.expander("List them", key=f"check-{check.key}", on_change="rerun")):
            if box.open:
                show.area_list(check.title, check.areas, check.key)
    return buttons


def _offer(check: Check, place: DeltaGenerator) -> None:
    """Each remedy is tried before it is offered, so this comes after whatever there is to read."""
    with place:
        remedies.offer(check.remedies, f"remedy-{check.key}")


def verdicts(checks: Checks, amounts: Format) -> None:
    with st.container(gap="xsmall"):
        places = [_verdict(check) for check in checks.checks]
    for check, place in zip(checks.checks, places, strict=True):
        _offer(check, place)
    show.footer(checks_sheet(checks))
    if fold := show.fold("The possible range"):
        with fold, st.container(horizontal=True):
            help = "Estimates outside the range are withheld. If empty: 0, unless the survey has negative values."
            amount_box("Lowest possible", STUDY / "possible" / 0, amounts, help, width=260)
            help = "If empty: 100% for a rate, the population for a number of people, and otherwise no limit."
            amount_box("Highest possible", STUDY / "possible" / 1, amounts, help, width=260)


def residuals(study: Study, result: Result, amounts: Format) -> None:
    if not np.isfinite(result.modelled.residual[result.shown]).any():
        raise InputError("No area in focus has a residual.", advice="Change the focus, in the sidebar.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = _PICTURES[
            views.segments(
                "Picture",
                list(_PICTURES),
                "residual-view",
                "Residuals are (direct − regression) / √(A* + D).",
                label_visibility="collapsed",
            )
        ]
        columns = category_columns(result) if key == "groups" else []
        by = (
            views.pick("Check by", columns, "check-by", "A grouping that the regression does not use.", width=200)
            if columns
            else None
        )
    picture = {
        "shape": lambda: charts.quantile_chart(result),
        "curvature": lambda: charts.against_fitted_chart(result, amounts),
        "spread": lambda: charts.against_variance_chart(result),
        "groups": lambda: charts.by_group_chart(result, by),
        "bias": lambda: charts.agreement_chart(result, amounts),
    }[key]()
    check = run_checks(study, result.whole, by)[key]
    place = _verdict(check)
    show.chart(picture, check.title, areas=key != "groups")
    _offer(check, place)


def unusual(study: Study, result: Result, checks: Checks, amounts: Format) -> None:
    for key in ("outliers", "influence"):
        with _verdict(checks[key], listed=False):
            remedies.offer([each for each in checks[key].remedies if each != SEE_UNUSUAL], f"remedy-{key}")
    sheet, left_out = unusual_sheet(result, checks, amounts), STUDY / "left_out"
    areas = result.areas
    names = dict(zip(areas.ids, areas.labels, strict=True))
    offered = [*sheet.frame["Area"], *study.left_out, *(areas.ids if len(areas) <= 5_000 else ())]
    controls.multiselect(
        "Refit without",
        left_out,
        {area: names.get(area, area) for area in offered},
        "They stay out of the regression and keep their direct estimate.",
        select_all=False,
    )
    if study.left_out:
        moved = Switch(run_study(study.change(left_out=(), bootstrap=None)), result.whole)
        show.message("info", switch_finding(moved, amounts, "Leaving them out"))
    show.sheet(sheet)


def release(study: Study, result: Result) -> None:
    show.chart(charts.release_chart(release_counts(study, result)), "Release")
    with st.container(horizontal=True):
        bands = study.bands
        controls.number(
            "Caution above a CV of (%)",
            controls.percent(STUDY / "bands" / "caution"),
            "Up to this, publish without remark.",
            min_value=0.0,
            max_value=round(100 * bands.withhold, 9),
            width=240,
        )
        controls.number(
            "Withhold above a CV of (%)",
            controls.percent(STUDY / "bands" / "withhold"),
            "Every export carries these flags.",
            min_value=round(100 * bands.caution, 9),
            width=240,
        )
    show.sheet(release_sheet(study, result))
