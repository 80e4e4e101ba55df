"""Reading a survey column other than the study's own estimate, by the same rules."""

from dataclasses import replace

import numpy as np

from sae_core.common.arrays import divide
from sae_core.common.cache import cached
from sae_core.common.notices import InputError
from sae_core.common.values import Column, Value
from sae_core.preparing.areas import Areas
from sae_core.preparing.choices import VariancePolicy
from sae_core.preparing.rates import effective_sizes
from sae_core.preparing.roles import Exposure, Roles, Uncertainty
from sae_core.preparing.variances import sampling_variances

_LENIENT = VariancePolicy(zero="full-count", unusable="set-aside")


class Surveyed(Value, frozen=True):
    """A column of survey estimates, with its uncertainty."""

    column: Column
    uncertainty: Uncertainty | None = None


@cached
def read_survey(areas: Areas, surveyed: Surveyed) -> Areas:
    """The areas with this column as their estimate. A missing or negative variance is NaN; `notices` are its own."""
    column, uncertainty = surveyed.column, surveyed.uncertainty
    if uncertainty is None:
        message = f"“{column}” has no uncertainty yet."
        raise InputError(
            message, code="no-uncertainty", column=column, advice="Choose its column beside the choice of model."
        )
    direct = areas.values(column)
    if isinstance(uncertainty, Exposure):
        direct = uncertainty.per * divide(direct, areas.columns.numbers(uncertainty.column))
    roles = Roles(areas.roles.id, column, uncertainty, kind=areas.roles.kind)
    variances = sampling_variances(direct, roles, _LENIENT, areas.columns)
    doubts = [notice for notice in variances.notices if notice.severity == "warning"]
    notices = (*areas.columns.number_notices(column), *areas.columns.number_notices(uncertainty.column), *doubts)
    return replace(
        areas,
        roles=roles,
        reported=direct,
        direct=direct,
        variance=variances.used,
        variances=variances,
        notices=notices,
    )


def with_edge_variances(survey: Areas, own: Areas) -> Areas:
    """Rates of 0 or 100% with no variance get that of the average rate, since leaving them out would bias the rest.

    Their sample size is that of the study's `own` rate, times the ratio that is typical of the two elsewhere.
    """
    whole = own.roles.whole or 1.0
    rate, size = survey.direct / whole, effective_sizes(own, whole)[0]
    sized = np.isfinite(size) & (size > 0)
    edge = sized & ((rate == 0) | (rate == 1)) & (survey.variance == 0)
    inner = sized & (rate > 0) & (rate < 1) & (survey.variance > 0)
    if not (edge.any() and inner.any()):
        return survey
    ratio = np.median((rate * (1 - rate))[inner] / (survey.variance[inner] * size[inner]))
    average = rate[edge | (survey.variance > 0)].mean()
    variance = np.where(edge, divide(np.array(average * (1 - average)), ratio * size), survey.variance)
    message = (
        "Rates of 0 or 100% in a related outcome or another year have no sampling variance. Their samples were taken "
        "to be in proportion to those of the estimate."
    )
    notices = (*survey.notices, *survey.notice("related-edge-size", message, edge))
    return replace(survey, variance=variance, notices=notices)


def with_sampling_error(survey: Areas) -> Areas:
    """Only the estimates that have a positive variance, which these models need of every value."""
    usable = survey.variance > 0
    message = (
        "Values of a related outcome or another year have a sampling variance that is zero, negative or missing. "
        "They were set aside; the areas' own estimates are still modelled."
    )
    lost = survey.notice("related-set-aside", message, np.isfinite(survey.direct) & ~usable, warn=True)
    return replace(
        survey,
        direct=np.where(usable, survey.direct, np.nan),
        variance=np.where(usable, survey.variance, np.nan),
        notices=(*survey.notices, *lost),
    )
