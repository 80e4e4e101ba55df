"""Every family and source, with what it says about itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sae_core.common.display import Sheet
from sae_core.evaluation.fits import Fits
from sae_core.evaluation.units import amount_format
from sae_core.explaining.anchored import ANCHORED
from sae_core.explaining.base import Explainer, Explanation, Subject, citing, describe_scale
from sae_core.explaining.census_update import CENSUS_UPDATE
from sae_core.explaining.counts import COUNTS
from sae_core.explaining.fay_herriot import FAY_HERRIOT
from sae_core.explaining.hierarchical_bayes import HIERARCHICAL_BAYES
from sae_core.explaining.mixed import describe_parts
from sae_core.explaining.multivariate import MULTIVARIATE, MULTIVARIATE_BAYES
from sae_core.explaining.power_variance import POWER_VARIANCE
from sae_core.explaining.references import FAY_HERRIOT_1979, JAMES_STEIN_1961, MORRIS_1983
from sae_core.explaining.saipe import SAIPE
from sae_core.explaining.spatial import SPATIAL
from sae_core.explaining.survey_records import SURVEY_RECORDS
from sae_core.explaining.ybarra_lohr import YBARRA_LOHR
from sae_core.explaining.years import PANEL, RAO_YU, TIME_SERIES
from sae_core.families.anchored import Anchored
from sae_core.families.base import Family, Parts
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.families.james_stein import JamesStein
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.power_variance import PowerVariance
from sae_core.families.saipe import Saipe
from sae_core.families.spatial import Spatial
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel
from sae_core.pipeline.fitting import SpecificationFit
from sae_core.pipeline.run import Result, run_study
from sae_core.sources.base import Source
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.long_table import LongTable
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.study import Study

LONG_TABLE = Explainer[LongTable]("A long table", lambda source: source.notice.message)


def _describe_given(model: Given) -> str:
    return f"The estimates in the column “{model.column}”, with no further adjustment"


GIVEN = Explainer[Given]("A column of estimates", _describe_given)


def _describe_james_stein(model: JamesStein) -> str:
    variances = "proportional" if model.proportional else "equal"
    return f"Positive-part James-Stein with {variances} variances{describe_scale(model)}"


JAMES_STEIN = Explainer[JamesStein](
    "Classical James-Stein", _describe_james_stein, citing(FAY_HERRIOT_1979, JAMES_STEIN_1961, MORRIS_1983)
)


EXPLAINERS: dict[type[Family | Source], Explainer[Any]] = {
    FayHerriot: FAY_HERRIOT,
    HierarchicalBayes: HIERARCHICAL_BAYES,
    Saipe: SAIPE,
    Counts: COUNTS,
    Multivariate: MULTIVARIATE,
    MultivariateBayes: MULTIVARIATE_BAYES,
    YearsPanel: PANEL,
    RaoYu: RAO_YU,
    TimeSeries: TIME_SERIES,
    Anchored: ANCHORED,
    Spatial: SPATIAL,
    YbarraLohr: YBARRA_LOHR,
    JamesStein: JAMES_STEIN,
    PowerVariance: POWER_VARIANCE,
    Given: GIVEN,
    CensusUpdate: CENSUS_UPDATE,
    SurveyRecords: SURVEY_RECORDS,
    LongTable: LONG_TABLE,
}


def title_of(method: Family | Source) -> str:
    return EXPLAINERS[type(method)].title


def _explainer(method: Family | Source, parts: Parts | None) -> Explainer[Any]:
    explainer = EXPLAINERS[type(method)]
    return explainer.with_parts if parts and explainer.with_parts else explainer


def description_of(method: Family | Source, parts: Parts | None = None) -> str:
    """A family and its settings as a phrase, or a source and its settings in sentences."""
    return _explainer(method, parts).describe(method) + (f", with {describe_parts(parts)}" if parts else "")


def references_of(method: Family | Source, parts: Parts | None = None) -> Sequence[str]:
    return _explainer(method, parts).references(method)


def fitted_names(result: Result) -> list[str]:
    """The specifications behind a result that were fitted anywhere, the richest or the heaviest first."""
    return list(result.weights) or [name for name, fit in reversed(result.fits.items()) if fit.fitted]


def explain_model(study: Study, result: Result, name: str | None = None) -> Explanation:
    """What only the model in use can show, of the specification called `name` or else of the richest."""
    if (name := name or next(iter(fitted_names(result)), None)) is None:
        return Explanation()
    return _explain(
        result.fits[name].model, study, run_study(study, name) if result.weights else result, result.fits[name]
    )


def explain_source(study: Study, result: Result) -> Explanation:
    """How the table of areas was made, if it was not simply read."""
    return _explain(study.source, study, result, next(iter(result.fits.values()))) if study.source else Explanation()


def explain_whole(study: Study, result: Result) -> list[Explanation]:
    """The source and the model, for a reader who cannot click."""
    found = []
    for each in (explain_source(study, result), explain_model(study, result)):
        found.append(each)
        if each.close_up and len(each.close_up.options) == 1:
            found.append(each.close_up.explain(*each.close_up.options))
    return found


def _explain(method: Family | Source, study: Study, result: Result, fit: SpecificationFit) -> Explanation:
    explain = _explainer(method, fit.parts).explain
    return explain(method, Subject(study, result, fit, amount_format(study, result))) if explain else Explanation()


def has_details(study: Study, result: Result) -> bool:
    """Whether the model in use, or the source of final estimates, has anything of its own to show."""
    if result.model.final:
        return study.source is not None and _explainer(study.source, None).explain is not None
    return any(_explainer(fit.model, fit.parts).explain for fit in result.fits.values())


def by_model(study: Study, fits: Fits, make: Callable[[Fits], Sequence[Sheet]]) -> list[Sheet]:
    """The tables that `make` gives for each comparable set. With several sets, each title names its model."""
    sets = fits.comparable_sets(study)
    if len(sets) == 1:
        return list(make(sets[0]))
    return [
        replace(sheet, title=f"{sheet.title}: {description_of(first.model, first.parts)}")
        for alike, first in ((each, next(iter(each.fitted.values()))) for each in sets)
        for sheet in make(alike)
    ]
