"""Settings of the basic model and its classical relatives."""

import pandas as pd

from pages.components import controls, show
from pages.components.controls import Slot
from sae_core.display import Format, Sheet
from sae_core.study.families.fay_herriot import METHOD_NAMES
from sae_core.study.families.scaled import BACK_TRANSFORMS, SCALES
from sae_core.study.fitting import SpecificationFit
from sae_core.study.pipeline import Result
from sae_core.study.study import Study


def scale_settings(study: Study, model: Slot) -> None:
    scales = {name: label for name, label in SCALES.items() if study.roles.whole or name in ("none", "log")}
    controls.select(
        "Scale",
        model / "scale",
        scales,
        "Logs suit amounts whose error grows with their size, such as income. Logit and arcsine keep rates in range.",
        width=130,
    )
    if model.value.scale != "none":
        controls.select(
            "Back to your units",
            model / "back_transform",
            BACK_TRANSFORMS,
            "The plain way gives a median, which lies a little off the mean. The correction removes that bias.",
            width=200,
        )


def fay_herriot_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Estimate A by",
        model / "method",
        METHOD_NAMES,
        "REML is the usual choice today, and the moment equation was the paper's. The adjusted likelihoods never "
        "give A* = 0.",
        width=230,
    )
    scale_settings(study, model)


def james_stein_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Variances",
        model / "proportional",
        {False: "Equal", True: "Proportional"},
        "Either way every area is shrunk by the same amount. These are baselines.",
        width=180,
    )
    scale_settings(study, model)


def given_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Estimates",
        model / "column",
        study.columns.numeric,
        "Taken as they are: no limit, benchmark or update.",
        width=240,
    )
    controls.select(
        "Their errors",
        model / "rmse",
        study.columns.numeric,
        "A column of root mean squared errors, if there is one.",
        optional=True,
        width=240,
    )


def power_variance_details(study: Study, result: Result, fit: SpecificationFit) -> None:
    rows = [
        (each.group.label, one.detail.alpha, one.detail.alpha_lower, one.detail.alpha_upper) for each, one in fit.fitted
    ]
    frame = pd.DataFrame(rows, columns=["Group", "Power (α)", "95% from", "95% to"])
    note = "α = 0 is the usual model, and α = 1 makes model variance proportional to sampling variance."
    show.sheet(Sheet("The power α", frame, dict.fromkeys(frame.columns[1:], Format(2)), note), titled=True)
    show.notices([notice for notice in fit.notices if notice.code == "alpha-caution"][:1], "alpha")
