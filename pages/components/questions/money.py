"""What does each area get, and how much goes to the wrong place?"""

import streamlit as st

from pages.components import controls, show
from pages.components.controls import STUDY
from pages.components.questions.common import View, amount_box
from sae_core.charts.questions import money_chart
from sae_core.evaluation.money import RULES, currency_format, money_finding, money_sheet, share_money
from sae_core.evaluation.units import format_of
from sae_core.evaluation.wording import worded
from sae_core.study.funding import Funding
from sae_core.study.study import Study

_FUNDING = (STUDY / "funding").view("set", lambda funding: funding or Funding(), lambda _, new: new)


def funding_controls(study: Study) -> Funding:
    funding = study.funding or Funding()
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
    return funding


def draw(view: View) -> None:
    result, currency = view.result.whole, currency_format(view.amounts)
    money = share_money(result, funding_controls(view.study))
    view.answer(worded(result, money_finding(money, currency, view.rows)))
    show.chart(money_chart(result, money, currency, view.rows), "Money", areas=True)
    show.sheet(money_sheet(result, money, view.amounts, view.rows))
