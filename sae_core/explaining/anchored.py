"""What the model that is anchored on the last census shows: where its model variance comes from."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sae_core.common.display import COUNT, Format, Sheet, significant
from sae_core.common.notices import InputError, name_some
from sae_core.explaining.base import (
    Columns,
    Explainer,
    Explanation,
    Subject,
    by_group,
    citing,
    describe_scale,
    scale_note,
)
from sae_core.explaining.references import FAY_1987
from sae_core.explaining.years import explain as explain_years
from sae_core.families.anchored import Anchored, AnchoredDetail
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.pipeline.fitting import SpecificationFit


def describe(model: Anchored) -> str:
    census = f" (“{model.census}”)" if model.census else ""
    skipped = f", without {name_some(model.skipped, 12)}" if model.skipped else ""
    rho = "by REML" if model.year_correlation is None else f"stated as {model.year_correlation:g}"
    return (
        f"Several years anchored on the last census{census}, with {model.gap} years between censuses and the "
        f"sampling correlation between years {rho}{skipped}{describe_scale(model)}"
    )


def _survey_variance(detail: AnchoredDetail) -> float:
    """A by REML, from the year of the estimate alone."""
    y, covariance, designs = detail.cells.one_year
    with suppress(InputError):
        return fit_fay_herriot(y[:, 0], covariance[:, 0, 0], designs[0]).model_variance
    return np.nan


def anchor_sheet(fit: SpecificationFit, details: list[AnchoredDetail]) -> Sheet:
    def columns(detail: AnchoredDetail) -> Columns:
        return {
            "Areas in the census fit": [detail.census_areas],
            "Census variance (A0)": detail.result.anchor.variance,
            "Growth since": detail.result.growth[detail.cells.now],
            "Model variance (A*)": detail.model_covariance[0, 0],
            "By the survey alone": _survey_variance(detail),
            "Sampling correlation (ρ)": detail.result.error_correlation,
        }

    frame, first = by_group(fit, map(columns, details)), details[0]
    variance = significant(frame["Census variance (A0)"], 6)
    formats = dict(zip(frame.columns[-6:], (COUNT, variance, Format(2), variance, variance, Format(2)), strict=True))
    used = [f"“{then}” for “{now}”" if then else f"nothing for “{now}”" for now, then in first.then.items()]
    note = (
        f"A0 is what the regression leaves of “{first.census}”{', with ' if used else ''}{name_some(used, 12)}. ρ is "
        f"between one year's sampling error and the next's. {scale_note(fit)}"
    )
    return Sheet("The anchor", frame, formats, note)


def explain(model: Anchored, subject: Subject) -> Explanation:
    details, series = subject.fit.details(AnchoredDetail), explain_years(model, subject)
    anchor = anchor_sheet(subject.fit, details)
    times = anchor.frame["By the survey alone"].mean() / anchor.frame["Model variance (A*)"].mean()
    remark = (
        "Errors and intervals are those at twice the anchored variance. That factor and this design were found after "
        "seeing one truth, and the model did not always win on another."
    )
    if np.isfinite(times):
        remark = f"This year's survey alone would put the model variance at {times:.1f} times the anchor's. {remark}"
    sheets = [sheet for sheet in series.sheets if sheet.title != "Model covariance (A)"]
    return replace(series, remark=remark, sheets=[anchor, *sheets])


ANCHORED = Explainer[Anchored]("Anchored on the last census", describe, citing(FAY_1987), explain)
