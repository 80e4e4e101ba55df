"""What the covariates' sampling errors change."""

import numpy as np

from sae_core.common.display import WHOLE_PERCENT, Sheet, significant
from sae_core.common.notices import name_some
from sae_core.evaluation.shrinkage import median
from sae_core.explaining.base import (
    Explainer,
    Explanation,
    Subject,
    against,
    by_area,
    citing,
    describe_scale,
    scale_note,
)
from sae_core.explaining.references import JIANG_LAHIRI_WAN_2002, YBARRA_LOHR_2008
from sae_core.families.ybarra_lohr import YbarraLohr, YbarraLohrDetail


def describe(model: YbarraLohr) -> str:
    listed = name_some([f"“{each.column}”" for each in model.noisy]) or "no covariate"
    return f"Ybarra-Lohr with sampling error in {listed}, and a jackknife MSE{describe_scale(model)}"


def noise_sheet(subject: Subject) -> Sheet:
    parts = (
        {
            "Error from the covariates": np.sqrt(detail.result.covariate_variance),
            "Survey's weight if exact": detail.plain_weight,
            "Survey's weight": detail.result.weight,
        }
        for detail in subject.fit.details(YbarraLohrDetail)
    )
    frame = by_area(subject, parts)
    error, *weights = frame.columns[-3:]
    note = f"“If exact” is the same fit with the covariates' errors ignored. {scale_note(subject.fit)}"
    formats = {error: significant(frame[error], 3), **dict.fromkeys(weights, WHOLE_PERCENT)}
    return Sheet("What the covariates' errors change", frame, formats, note)


def finding(details: list[YbarraLohrDetail]) -> str:
    if not any(detail.result.covariate_variance.any() for detail in details):
        return "No covariate of this regression is marked as having sampling error, so this is the basic model."
    weights = np.concatenate([(detail.plain_weight, detail.result.weight) for detail in details], axis=1)
    exact, allowed = (WHOLE_PERCENT(median(each)) for each in weights)
    return f"The survey typically has {allowed} of the say. With the covariates taken as exact it would have {exact}."


def explain(model: YbarraLohr, subject: Subject) -> Explanation:
    sheet, note = noise_sheet(subject), "Above the line, noisy covariates hand some of the say back to the survey."
    return Explanation(
        finding(subject.fit.details(YbarraLohrDetail)),
        pictures=[against(sheet, "Survey's weight if exact", "Survey's weight", note)],
        sheets=[sheet],
    )


YBARRA_LOHR = Explainer[YbarraLohr](
    "Covariates with sampling error", describe, citing(JIANG_LAHIRI_WAN_2002, YBARRA_LOHR_2008), explain
)
