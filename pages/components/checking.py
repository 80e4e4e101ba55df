"""The tabs of the Checks page."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from pages.components import controls, remedies, session, show, views
from pages.components.controls import STUDY
from pages.components.questions import amount_box
from sae_core.charts import checks as charts
from sae_core.common.display import Format
from sae_core.common.notices import counted, sentences
from sae_core.evaluation.advice.stakes import Stakes, moved_finding
from sae_core.evaluation.checks import Checks, checks_sheet, unusual_sheet
from sae_core.evaluation.checks.adjusting import SEE_UNUSUAL
from sae_core.evaluation.checks.fixing import Fix, best_fix, fix_finding, no_fix_finding
from sae_core.evaluation.checks.release import release_counts, release_finding, release_sheet
from sae_core.evaluation.checks.remedy import Inspect, in_force
from sae_core.evaluation.checks.verdict import GRADES, Check
from sae_core.pipeline.run import Result, run_study
from sae_core.study.study import Study

_PICTURED = ("shape", "curvature", "spread", "groups", "neighbours", "scatter", "bias")
_BADGES = {"fail": "red", "watch": "orange", "pass": "green", "skipped": "gray"}


def _words(check: Check) -> None:
    st.markdown(f":{_BADGES[check.grade]}-badge[{GRADES[check.grade]}] **{check.title}.** {show.plain(check.finding)}")
    if said := sentences(check.cost, check.advice):
        show.aside(said)


def _finding(check: Check, result: Result, amounts: Format) -> None:
    """Its remedies are tried before they are offered, so they wait in a fold."""
    words, picture = st.columns([3, 2])
    with words:
        _words(check)
        if check.remedies and (fold := show.fold("Things to try", key=check.key)):
            with fold:
                remedies.offer(check.remedies, f"remedy-{check.key}")
        if check.areas and (fold := show.fold(f"The {counted(len(check.areas))}", key=check.key)):
            with fold:
                show.area_list(check.title, check.areas, check.key)
    if chart := charts.check_chart(check, result, amounts):
        with picture:
            _small(chart, check)


def _small(chart: go.Figure, check: Check) -> None:
    show.chart(
        chart.update_layout(height=200, margin={"t": 6, "b": 0}), check.title, areas=check.key != "groups", quiet=True
    )


def _apply(fix: Fix) -> None:
    session.change(partial(in_force, remedy=fix.remedy))
    session.tell("success", f"Done: {fix.remedy.label}. Undo takes it back.")


def _best_fix(checks: Checks) -> None:
    worst = checks.raised[0]
    with st.container(border=True):
        with st.spinner("Trying the remedies"):
            fix = best_fix(checks)
        words, button = st.columns([5, 2], vertical_alignment="center")
        if fix:
            words.markdown(f"**What would help most.** {show.plain(fix_finding(fix, checks.verdict))}")
            help = show.plain(f"{fix.remedy.help} It takes effect at once, and Undo takes it back.")
            button.button(
                show.plain(fix.remedy.label), "best-fix", help, _apply, (fix,), type="primary", width="stretch"
            )
        elif worst.users_call:
            words.markdown(f"**Only you can settle this.** {show.plain(worst.advice)}")
            with button:
                remedies.offer(worst.remedies, "best-fix")
        else:
            rest = worst.advice if worst.grade == "fail" else "You can publish, and state the cautions below."
            words.markdown(f"**No quick fix.** {show.plain(no_fix_finding(checks))} {show.plain(rest)}")
            with button:
                remedies.offer([each for each in worst.remedies if isinstance(each, Inspect)][:1], "best-fix")


def _passes(rest: Sequence[Check], result: Result, amounts: Format) -> None:
    words, picture = st.columns([3, 2])
    with words:
        for check in rest:
            _words(check)
    if titles := {check.title: check for check in rest if check.key in _PICTURED and check.grade == "pass"}:
        with picture:
            check = titles[views.pick("Picture", list(titles), "check-picture", "Where this check's fault would show.")]
            if chart := charts.check_chart(check, result, amounts):
                show.chart(chart, check.title, areas=check.key != "groups")


def verdicts(checks: Checks, result: Result, amounts: Format) -> None:
    first = st.container()
    for check in checks.raised:
        with st.container(border=True):
            _finding(check, result, amounts)
    if not checks.raised and np.isfinite(result.final.rmse).any():
        show.chart(
            charts.release_chart(release_counts(checks.study, result)), "Release", release_finding(checks.study, result)
        )
    rest = checks.checks[len(checks.raised) :]
    passed = sum(check.grade == "pass" for check in rest)
    label = f"{counted(passed, 'check')} passed" + f", and {len(rest) - passed} could not be run" * (passed < len(rest))
    if fold := show.fold(label, key="passes"):
        with fold:
            _passes(rest, result, amounts)
    if fold := show.fold("The possible range"):
        with fold, st.container(horizontal=True):
            help = "Estimates outside the range are withheld. If empty: 0, unless the survey has negative values."
            amount_box("Lowest possible", STUDY / "possible" / 0, amounts, help, width=260)
            help = "If empty: 100% for a rate, the population for a number of people, and otherwise no limit."
            amount_box("Highest possible", STUDY / "possible" / 1, amounts, help, width=260)
    show.footer("Verdicts", lambda: checks_sheet(checks).frame)
    if checks.raised and checks.modelled:
        with first:
            _best_fix(checks)


def unusual(study: Study, result: Result, checks: Checks, amounts: Format) -> None:
    for key in ("outliers", "influence"):
        _words(checks[key])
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
        both = {"With": run_study(study.change(left_out=(), bootstrap=None)), "Without": result.whole}
        show.message("info", moved_finding(Stakes(result.whole, both), amounts, "Leaving them out"))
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
