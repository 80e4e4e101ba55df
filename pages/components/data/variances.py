"""What to do about doubtful sampling variances, and smoothing them."""

import streamlit as st

from pages.components import controls, focus, remedies, session, show
from pages.components.controls import STUDY
from sae_core.charts.data import smoothing_chart
from sae_core.evaluation.checks.remedies import remedies_of
from sae_core.pipeline.notices import small_sample_notices
from sae_core.preparing.choices import Smoothing
from sae_core.preparing.roles import SampleSize
from sae_core.study.study import Study

POLICY = STUDY / "variances"
_METHODS = {
    "auto": "Whatever suits the data",
    "shrink": "Pull towards the pooled variance",
    "regression": "Regression on sample size",
    "cv": "Constant CV",
    "design-effect": "Constant design effect",
    "power": "At the predicted amount",
}


def draw(study: Study) -> None:
    settings, picture = st.columns([1, 2], gap="medium")
    with settings:
        zero = {"full-count": "A full count: keep its value", "untrusted": "One cluster: do not trust it"}
        controls.select(
            "A variance of zero means",
            POLICY / "zero",
            zero,
            "Untrusted ones are smoothed, or else set aside.",
            optional=True,
            placeholder="Stop and ask",
        )
        controls.select(
            "If a variance is missing or negative",
            POLICY / "unusable",
            {"set-aside": "Set the estimate aside"},
            "The regression then predicts the area.",
            optional=True,
            placeholder="Stop and ask",
        )
        smoothing = POLICY / "smoothing"
        default = Smoothing("auto", everywhere=True)
        if isinstance(study.roles.uncertainty, SampleSize):
            show.aside("These variances come from the sample sizes, at the predicted rates. They need no smoothing.")
        elif controls.switch(
            "Smooth the variances",
            smoothing,
            default,
            "Estimated variances are noisy. The 1979 paper used a smooth function of sample size instead.",
        ):
            controls.select(
                "Method",
                smoothing / "method",
                _METHODS,
                "Pulling trusts an area's own variance by its degrees of freedom, and suits small samples. "
                "Regression: log variance on log sample size. Constant CV: CV = c/√n. Design effect: a "
                "multiple of 1/n and, for a rate, of p(1 − p) at the predicted rate. At the predicted amount: "
                "φθ^k/n, for skewed amounts and those with zeros.",
            )
            method = smoothing.value.suited_to(study.roles).method
            if smoothing.value.method == "auto":
                show.aside(f"Here that is: {_METHODS[method].lower()}.")
            if smoothing.value.method in ("regression", "shrink"):
                controls.multiselect(
                    "Also depends on",
                    smoothing / "columns",
                    study.columns.numeric,
                    "In logs where every value is positive.",
                )
            if smoothing.value.method in ("shrink", "power"):
                controls.select(
                    "Sampled clusters",
                    smoothing / "clusters",
                    study.columns.numeric,
                    "In a clustered sample, a variance rests on the clusters, not on the records.",
                    optional=True,
                    placeholder="Not clustered",
                )
            else:
                controls.select(
                    "Apply to",
                    smoothing / "everywhere",
                    {True: "All areas", False: "Only the unusable ones"},
                    "Full counts are never smoothed.",
                )
    with picture:
        if study.areas.variances is None:
            show.message("info", "Name the direct estimate and its uncertainty under Columns first.")
        else:
            terms = max((each.terms for each in study.specifications), key=len, default=())
            if found := small_sample_notices(study.areas, study.model_of(study.choice), terms):
                show.notices(found, "small-samples")
                remedies.offer(remedies_of(session.study(), *found), "variances")
            show.chart(smoothing_chart(study.areas, focus.rows()), "Sampling errors", areas=study.roles_confirmed)
