"""The model variance A·D^α in words, and its fitted power."""

from sae_core.common.display import Format, Sheet
from sae_core.explaining.base import Explainer, Explanation, Subject, by_group, citing, describe_scale
from sae_core.explaining.references import DATTA_LAHIRI_2000, FAY_HERRIOT_1979
from sae_core.families.power_variance import PowerVariance
from sae_core.models.power_variance import PowerVarianceFit


def describe(model: PowerVariance) -> str:
    return f"Fay-Herriot with model variance A·D^α by maximum likelihood{describe_scale(model)}"


def explain(model: PowerVariance, subject: Subject) -> Explanation:
    fits = subject.fit.details(PowerVarianceFit)
    parts = ({"Power (α)": [fit.alpha], "95% from": fit.alpha_lower, "95% to": fit.alpha_upper} for fit in fits)
    frame = by_group(subject.fit, parts)
    note = "α = 0 is the usual model, and α = 1 makes model variance proportional to sampling variance."
    return Explanation(sheets=[Sheet("The power α", frame, dict.fromkeys(frame.columns[-3:], Format(2)), note)])


POWER_VARIANCE = Explainer[PowerVariance](
    "Model variance tied to size (A·D^α)", describe, citing(DATTA_LAHIRI_2000, FAY_HERRIOT_1979), explain
)
