"""What neighbours add."""

import numpy as np

from sae_core.common.display import COUNT, Format, Sheet, significant
from sae_core.explaining.base import (
    LIKELIHOODS,
    Explainer,
    Explanation,
    Subject,
    against,
    by_area,
    by_group,
    citing,
    describe_scale,
    error_change,
    scale_note,
)
from sae_core.explaining.references import PRATESI_SALVATI_2008, SINGH_SHUKLA_KUNDU_2005
from sae_core.families.spatial import Spatial, SpatialDetail
from sae_core.pipeline.fitting import SpecificationFit


def describe(model: Spatial) -> str:
    return f"Spatial Fay-Herriot with SAR area effects, by {LIKELIHOODS[model.method]}{describe_scale(model)}"


def correlation_sheet(fit: SpecificationFit) -> Sheet:
    parts = (
        {
            "Spatial correlation (ρ)": [detail.result.spatial_correlation],
            "Its standard error": detail.result.spatial_correlation_se,
            "Model variance (A*)": detail.result.model_variance,
            "Pairs of neighbours": len(detail.pairs),
            "Areas with none": int(detail.result.islands.sum()),
        }
        for detail in fit.details(SpatialDetail)
    )
    frame = by_group(fit, parts)
    shown = (Format(3), Format(3), significant(frame["Model variance (A*)"]), COUNT, COUNT)
    note = "ρ is how much of its neighbours' average departure from the regression an area shares. A* is the rest."
    return Sheet("Spatial correlation", frame, dict(zip(frame.columns[-5:], shown, strict=True)), note)


def neighbours_sheet(subject: Subject) -> Sheet:
    parts = (
        {
            "Neighbours": np.bincount(detail.pairs.ravel(), minlength=len(detail.plain_mse)),
            "Moved by": detail.result.estimate - detail.plain_estimate,
            "Error alone": np.sqrt(detail.plain_mse),
            "Error with neighbours": np.sqrt(detail.result.mse),
        }
        for detail in subject.fit.details(SpatialDetail)
    )
    frame = by_area(subject, parts)
    shown = significant(frame["Error alone"], 3)
    formats = {"Neighbours": COUNT, "Moved by": shown.change, "Error alone": shown, "Error with neighbours": shown}
    note = f"Against the same regression without them. {scale_note(subject.fit)}"
    return Sheet("What neighbours add", frame, formats, note)


def finding(details: list[SpatialDetail]) -> str:
    alone, together = np.concatenate([(detail.plain_mse, detail.result.mse) for detail in details], axis=1)
    rho = float(np.median([detail.result.spatial_correlation for detail in details]))
    name = "typical spatial correlation" if len(details) > 1 else "spatial correlation"
    return f"Neighbours {error_change(alone, together)}. The {name} (ρ) is {Format(2)(rho)}."


def explain(model: Spatial, subject: Subject) -> Explanation:
    added = neighbours_sheet(subject)
    return Explanation(
        finding(subject.fit.details(SpatialDetail)),
        pictures=[against(added, "Error alone", "Error with neighbours", "Below the line, the stated error falls.")],
        sheets=[correlation_sheet(subject.fit), added],
    )


SPATIAL = Explainer[Spatial](
    "Neighbours (spatial)", describe, citing(PRATESI_SALVATI_2008, SINGH_SHUKLA_KUNDU_2005), explain
)
