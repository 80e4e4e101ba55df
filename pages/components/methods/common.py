"""What a family gives the Models page, and the controls that several share."""

from collections.abc import Callable
from dataclasses import dataclass

from pages.components import controls
from pages.components.controls import Slot
from sae_core.explaining.base import BACK_TRANSFORMS, LIKELIHOODS, SCALES
from sae_core.families import Model
from sae_core.study.study import Study


@dataclass(frozen=True)
class Panel:
    start: Callable[[Study], Model | None]  # its first settings, or None if it does not suit the data
    settings: Callable[[Study, Slot], None]  # short controls, in a row beside the choice of model
    more_settings: Callable[[Study, Slot], None] | None = None  # whatever needs the page's width, below that row
    needs: str = ""  # what the data lack when `start` gives None


def _way_back_matters(study: Study, model: Slot) -> bool:
    """A working response always gives means. Logits have one, and so do amounts with variances at the prediction."""
    scale, plain = model.value.scale, model.value.back_transform == "plain"
    if (smoothing := study.variances.smoothing) and smoothing.method == "power":
        return False
    return scale != "none" and not (scale == "logit" and plain and study.interval_policy.linearise_all_logits)


def scale_settings(study: Study, model: Slot) -> None:
    scales = {name: label for name, label in SCALES.items() if study.roles.whole or name in ("none", "log")}
    controls.select(
        "Scale",
        model / "scale",
        scales,
        "Logs suit amounts whose error grows with their size, such as income. Logit and arcsine keep rates in range.",
        width=130,
    )
    if _way_back_matters(study, model):
        controls.select(
            "Back to your units",
            model / "back_transform",
            BACK_TRANSFORMS,
            "The plain way gives a median, which lies a little off the mean. The correction removes that bias.",
            width=200,
        )


def whole_error_scale(study: Study, model: Slot) -> None:
    controls.select(
        "Scale",
        model / "scale",
        {name: label for name, label in SCALES.items() if study.roles.whole or name in ("none", "log")},
        "Logs suit amounts whose error grows with their size, such as income. Every outcome and year takes this scale.",
        width=130,
    )
    if _way_back_matters(study, model):
        controls.select(
            "Back to your units",
            (model / "back_transform").view(
                "corrected", lambda way: way != "plain", lambda _, corrected: "corrected-mse" if corrected else "plain"
            ),
            {False: "Plain", True: "Bias-corrected"},
            "The plain way gives a median, which lies a little off the mean. The correction removes that bias.",
            width=170,
        )


def likelihood_settings(study: Study, model: Slot) -> None:
    controls.select(
        "Estimate A by", model / "method", LIKELIHOODS, "REML is the usual choice, and less biased.", width=200
    )
    whole_error_scale(study, model)
