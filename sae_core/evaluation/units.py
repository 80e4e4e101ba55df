"""How a study's figures are shown: its amounts in their units and digits, and its estimators by plain names."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from sae_core.common.display import Format, significant, slug, typical_percent
from sae_core.families.base import Family, Parts
from sae_core.models.census_update.tables import CASES
from sae_core.models.scales import Scale
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import Exposure
from sae_core.sources.census_update.settings import spree_name
from sae_core.study.study import Study

_CENSUS = {"full": "full census", "area_group": "group sizes", "two_way": "two-way tables"}
_TOTALS = {"none": "overall totals", "area": "area totals", "area_group": "area-group totals"}
_NAMES = {
    spree_name(case): f"{spree_name(case)}: {_CENSUS[case.association]}, {_TOTALS[case.allocation]}" for case in CASES
}
KEY = (
    "Each case of SPREE is named for what it keeps of the census (the full table, its two-way tables, or only each "
    "area's group sizes), and for the finest current totals that it meets."
)


def amount_format(study: Study, result: Result) -> Format:
    """Two significant digits of the typical error; with no errors, four of the typical estimate."""
    errors = result.published.rmse
    digits = significant(errors, 2) if np.any(errors > 0) else significant(result.published.estimate, 4)
    return format_of(study, digits.decimals)


def format_of(study: Study, decimals: int) -> Format:
    """Proportions and common events read as percentages, and others per 1,000 or 100,000, unless the unit says."""
    roles, unit = study.roles, study.unit.strip()
    plain, exposure = Format(decimals, name=_measure(study)), roles.uncertainty
    if isinstance(exposure, Exposure) and not exposure.expected and not re.search(r"\bper\b|[/%‰]", unit):
        times = _per(study, exposure) if exposure.per == 1 else 1
        if times == 100 and not unit:
            return replace(plain, decimals=max(decimals - 2, 0), percent=True)
        per = f"per {exposure.per * times:,.10g}" if exposure.per * times != 1 else ""
        return replace(plain, suffix=f" {unit} {per}".replace("  ", " ").rstrip(), times=times)
    if roles.kind == "proportion" and not isinstance(exposure, Exposure):
        return replace(plain, decimals=max(decimals - 2, 0), percent=True)
    if unit == "%" or (roles.kind == "percent" and not unit):
        return replace(plain, suffix="%")
    if unit and unicodedata.category(unit[-1]) == "Sc":  # a currency sign
        return replace(plain, prefix=unit)
    return replace(plain, suffix=f" {unit}".rstrip())


def _measure(study: Study) -> str:
    """With the category and year that a census update has in view."""
    subject = study.source.subject(study.tables) if study.source and study.indicator else ""
    return f"{study.measure} ({subject})" if subject else study.measure


def _per(study: Study, exposure: Exposure) -> int:
    """Settled by the overall raw rate, so that every model of a study reads alike."""
    rates, sizes = study.areas.direct, study.columns.numbers(exposure.column)
    known = np.isfinite(rates * sizes)
    overall = np.average(rates[known], weights=sizes[known]) if known.any() else 1
    if overall >= 0.1 and (rates[known] <= 1).all() and known.any():
        return 100
    return 1 if overall >= 1 else 1_000 if overall >= 0.001 else 100_000


def file_stem(study: Study) -> str:
    """How the names of a study's files begin: 'poverty-rate-2007-2011'."""
    return slug(study.heading)


def typical_miss(result: Result, amounts: Format) -> str:
    """The root of A* in the typical area: '$2,200', '2.1 points' or '9%'. Empty for a model without an A*."""
    modelled = result.modelled
    rows = result.shown & np.isfinite(modelled.model_variance + modelled.regression)
    if not rows.any():
        return ""
    variance, middle = np.median(modelled.model_variance[rows]), np.median(modelled.regression[rows])
    return miss_in_words(result.model, result.parts, modelled.observed.scale, variance, middle, amounts)


def miss_in_words(model: Family, parts: Parts, scale: Scale, variance: float, level: float, amounts: Format) -> str:
    """The root of a model variance, for an area whose regression on that scale is `level`."""
    if (spread := variance**0.5) == 0:
        return "nothing measurable"
    if (share := model.relative_miss(spread, level, scale, parts)) is not None:
        return typical_percent(share)
    if model.fitted_scale != "none":
        spread = np.ptp(scale.back(level + np.array([-spread, spread]))) / 2
    rounded = float(f"{spread:.2g}")
    return replace(amounts.gap, decimals=significant(rounded, 2).decimals)(rounded)


def regression_miss(result: Result, amounts: Format) -> str:
    """A* in plain words: 'the regression typically misses by $2,200'. Empty for a model without an A*."""
    miss = typical_miss(result, amounts)
    return miss and f"the regression typically misses by {miss}"


def plain_name(estimator: str) -> str:
    return _NAMES.get(estimator, estimator)
