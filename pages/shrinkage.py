"""Shrinkage: what did the model do to the direct estimates?"""

import streamlit as st

from pages.components import focus, frame, session, show
from pages.components.controls import STUDY
from sae_core.charts import shrinkage as charts
from sae_core.common.notices import InputError
from sae_core.evaluation import shrinkage
from sae_core.evaluation.units import amount_format, typical_miss

with frame.page("Shrinkage", "What did the model do to the direct estimates?"):
    study, result = frame.results()
    if result.model.final or not shrinkage.shrunk(result).any():
        raise frame.MissingStepError(
            "No direct estimate was shrunk by this model. Choose or set up a regression.", "models", "Go to Models"
        )
    result = focus.narrow(result)
    if not shrinkage.shrunk(result).any():
        raise InputError(
            "No direct estimate in focus was shrunk by this model.", advice="Change the focus, in the sidebar."
        )
    amounts, headline = amount_format(study, result), st.empty()
    tab = show.tabs("shrinkage", ["Precision", "Weights", "Direct to final", "The limit", "Benchmark"])
    findings = {
        "Weights": shrinkage.weight_finding,
        "The limit": shrinkage.limit_finding,
        "Benchmark": shrinkage.benchmark_finding,
    }
    with headline:
        show.finding(findings.get(tab, shrinkage.shrinkage_finding)(result))
    match tab:
        case "Precision":
            show.chart(charts.precision_chart(result), "Precision gained", areas=True)
            show.sheet(shrinkage.precision_sheet(result))
        case "Weights":
            miss = typical_miss(result, amounts)
            show.chart(
                charts.weight_chart(result),
                "Weights",
                f"The rest of the weight goes to the regression{miss and f', which typically misses by {miss}'}. "
                "Each group and regression has its own curve.",
                areas=True,
            )
            show.sheet(shrinkage.precision_sheet(result))
        case "Direct to final":
            show.chart(charts.movement_chart(result, amounts), "Direct to final", areas=True)
            show.sheet(shrinkage.estimates_sheet(result.table[result.shown], amounts))
        case "The limit":
            show.chart(charts.limit_chart(result), "The limit", areas=True)
            show.sheet(shrinkage.other_limits_sheet(result, amounts), titled=True)
            with st.container(horizontal=True):
                for label, multiple in (("Use 1", 1.0), ("Use 1.5", 1.5), ("Use 2", 2.0), ("Use no limit", None)):
                    st.button(
                        label,
                        on_click=(STUDY / "limit").set,
                        args=(multiple,),
                        disabled=multiple == study.limit,
                        help="Set any other under Models, Procedure.",
                    )
            if result.published.limited[result.shown].any():
                show.sheet(shrinkage.hits_sheet(result, amounts), titled=True)
        case _ if study.benchmark:
            show.chart(charts.benchmark_chart(result), "Benchmark factors")
            show.notices(result.published.notices, "benchmark")
            show.sheet(shrinkage.benchmark_sheet(result, amounts))
        case _:
            st.button(
                "Set up a benchmark",
                on_click=session.go,
                args=("models", "Procedure"),
                help="It makes the estimates add up to known totals.",
            )
    frame.warnings(result, "shrinkage")
