"""What changes if we switch, in estimates and in money."""

import streamlit as st

from pages.components import focus, show, views
from pages.components.questions.money import funding_controls
from sae_core.charts.models import movers_chart
from sae_core.display import Format
from sae_core.evaluation.money import currency_format, population_note
from sae_core.evaluation.switching import ORDERS, Switch, moves_sheet, switch_finding, winners_finding, winners_sheet
from sae_core.evaluation.units import amount_format
from sae_core.pipeline.run import run_study
from sae_core.study.specifications import BEST
from sae_core.study.study import Study

_MONEY = "Money"


def draw(study: Study, advised: str | None) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        old = views.pick(
            "From", study.choices, f"switch-from-{study.choice}", "The model that you would leave.", study.choice
        )
        others = sorted((name for name in study.choices if name != old), key=lambda name: name == BEST)
        new = views.pick("To", others, "switch-to", "The model that you would move to.", advised)
        order = views.segments("Measured in", [*ORDERS, _MONEY], "switch-order", "How to say which areas move most.")
    quick = study.change(bootstrap=None)
    switch = Switch(focus.narrow(run_study(quick, old)), run_study(quick, new))
    amounts = amount_format(study, switch.old)
    if order == _MONEY:
        _money(study, switch, currency_format(amounts))
        return
    show.paragraph(switch_finding(switch, amounts))
    if not switch.moves()["Change"].any():
        return
    sheet, column = moves_sheet(switch, amounts, order), ORDERS[order]
    show.chart(movers_chart(sheet.frame, column, sheet.formats[column], column), "Areas that move most", areas=True)
    show.sheet(sheet)


def _money(study: Study, switch: Switch, currency: Format) -> None:
    money = switch.money(funding_controls(study))
    show.aside(population_note(switch.old))
    show.paragraph(winners_finding(money, currency, switch.old.focus is not None))
    sheet = winners_sheet(money, currency)
    show.chart(
        movers_chart(sheet.frame, "Change", currency.change, "Money gained or lost"),
        "Who gains and who loses",
        areas=True,
    )
    show.sheet(sheet)
