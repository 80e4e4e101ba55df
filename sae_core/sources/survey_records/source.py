"""Survey records as they are saved in a study, and their estimators: design-based, Kim's, and nested-error."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from msgspec import structs

from sae_core.common.arrays import Floats
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice
from sae_core.families.given import interval_column
from sae_core.models.survey_records.composite import Auxiliary, composite_estimates
from sae_core.models.survey_records.direct import DirectEstimates, direct_estimates
from sae_core.models.survey_records.nested_error import NestedErrorFit, fit_nested_error
from sae_core.preparing.roles import Roles, Variance
from sae_core.reading.numbers.marks import CONTROLLED_SYMBOL
from sae_core.reading.table import Table
from sae_core.sources.estimating import (
    DIRECT,
    TRUTH,
    VARIANCE,
    AreaEstimates,
    Findings,
    area_table,
    name_column,
    other_columns,
)
from sae_core.sources.survey_records import settings
from sae_core.sources.survey_records.sample import Sample, read_sample
from sae_core.sources.survey_records.settings import (
    FIXED_WEIGHT,
    KIM,
    KIM_RATIO,
    NESTED_ERROR,
    Paired,
    SurveySettings,
    error_name,
)

_EXPECTED = ("no-sample", "one-cluster", "zero-variance")


@dataclass(frozen=True, eq=False)
class SurveyEstimates:
    """`kim` has the model-based and the Bayesian variance of each of Kim's estimators."""

    estimated: AreaEstimates
    direct: DirectEstimates
    overall: DirectEstimates
    kim: dict[str, tuple[Floats, Floats]]
    understated: set[str]  # Kim's estimators whose model the records reject
    nested: NestedErrorFit | None


class _Models:
    """The estimators that need a population file. They estimate means, which `scale` turns into totals if need be."""

    def __init__(self, source: SurveySettings, sample: Sample, found: Findings) -> None:
        self.source, self.sample, self.found = source, sample, found
        self.sizes = sample.frame.sizes if sample.frame else None
        self.scale = self.sizes if source.statistic == "total" else np.ones(len(sample.ids))
        self.variances: dict[str, Floats] = {}
        self.interval_variances: dict[str, Floats] = {}
        self.kim: dict[str, tuple[Floats, Floats]] = {}
        self.understated: set[str] = set()
        self.nested: NestedErrorFit | None = None

    def run(self) -> None:
        if self.sample.frame is None or self.scale is None:
            return
        self.found.attempt(NESTED_ERROR, partial(self._nested_error, self.scale))
        if self.sizes is not None:
            self.found.attempt(KIM[2], partial(self._kim, KIM, None, self.sizes, self.scale))
            if auxiliary := self.source.auxiliary:
                self.found.attempt(KIM_RATIO[2], partial(self._kim, KIM_RATIO, auxiliary, self.sizes, self.scale))

    def _nested_error(self, scale: Floats) -> None:
        sample = self.sample
        pairs = [(np.ones(len(sample.y)), np.ones(len(sample.ids))), *map(sample.paired, self.source.covariates)]
        design, means = (np.column_stack(columns) for columns in zip(*pairs, strict=True))
        fitted = partial(fit_nested_error, sample.y, sample.area, list(sample.ids), design, means, self.sizes)
        self.nested = fit = fitted()
        self.found.add(NESTED_ERROR, fit.estimate * scale, map(_calm, fit.notices))
        self.variances[NESTED_ERROR] = fit.mse * scale**2
        try:
            wide = fitted(adjusted=True)
            self.interval_variances[NESTED_ERROR] = (wide.mse + (fit.estimate - wide.estimate) ** 2) * scale**2
        except InputError:
            message = (
                "So few areas are sampled that the variance between them is unknown. Do not rely on the intervals."
            )
            self.found.tell(NESTED_ERROR, [Notice("no-spare-areas", message)])
        if self.source.statistic == "proportion" and (outside := (fit.estimate < 0) | (fit.estimate > 1)).any():
            message = "The model is linear, and gave proportions outside 0 to 1."
            self.found.tell(NESTED_ERROR, [Notice("outside-range", message, areas=tuple(sample.ids[outside]))])

    def _kim(self, names: tuple[str, str, str], variable: Paired | None, sizes: Floats, scale: Floats) -> None:
        sample, source = self.sample, self.source
        auxiliary = Auxiliary(*sample.paired(variable)) if variable else None
        fit = composite_estimates(
            sample.y, sample.area, list(sample.ids), sizes, auxiliary, weight=source.direct_weight
        )
        estimators = dict(zip(names, (fit.direct, fit.synthetic, fit.composite), strict=True))
        if source.direct_weight is not None:
            estimators[FIXED_WEIGHT] = fit.fixed_weight
        for name, each in estimators.items():
            model_based = fit.model_based_variance if each is fit.composite else each.mse
            self.kim[name] = model_based * scale**2, each.posterior_mse * scale**2
            self.variances[name] = self.kim[name][source.errors == "bayes"]
            self.found.add(name, each.estimate * scale)
        self.found.tell(names[2], fit.notices)
        if any(notice.code == "areas-differ" for notice in fit.notices):
            self.understated |= set(estimators) - {names[0]}


def _calm(notice: Notice) -> Notice:
    """Unsampled and one-cluster areas are the rule in this field, and the page deals with them."""
    return structs.replace(notice, severity="info") if notice.code in _EXPECTED else notice


@cached
def run_survey(source: SurveySettings, tables: tuple[Table, ...]) -> SurveyEstimates:
    sample, found = read_sample(source, tables), Findings()
    direct = direct_estimates(sample.y, sample.area, list(sample.ids), sample.design)
    overall = direct_estimates(sample.y, 0 * sample.area, ["All"], sample.design)
    found.tell(DIRECT, map(_calm, direct.notices))
    models = _Models(source, sample, found)
    models.run()
    columns = _direct_columns(direct, source.statistic == "total")
    for name, estimate in found.estimates.items():
        columns |= {name: estimate, error_name(name): np.sqrt(models.variances[name])}
    for name, variance in models.interval_variances.items():
        columns[interval_column(error_name(name))] = np.sqrt(variance)
    names = sorted([DIRECT, *found.estimates], key=lambda name: name != NESTED_ERROR)
    estimated = _area_estimates(source, sample, columns, names, [*sample.notices, *found.notices])
    return SurveyEstimates(estimated, direct, overall, models.kim, models.understated, models.nested)


def _direct_columns(direct: DirectEstimates, total: bool) -> dict[str, np.ndarray]:
    """Where the variance says nothing, a mean has no standard error, and the variance is 0 so that it is smoothed.

    An area counted in full has a publisher's mark for no sampling error instead, which smoothing leaves alone.
    """
    estimate, variance = (direct.total, direct.total_variance) if total else (direct.mean, direct.mean_variance)
    doubtful = direct.needs_smoothing & (direct.one_cluster | (variance == 0))
    written = ["" if np.isnan(value) else repr(value) for value in np.where(doubtful, 0.0, variance).tolist()]
    return {
        DIRECT: estimate,
        error_name(DIRECT): np.where(doubtful & ((variance == 0) | (not total)), np.nan, np.sqrt(variance)),
        VARIANCE: np.where((variance == 0) & ~doubtful, CONTROLLED_SYMBOL, np.array(written, dtype=object)),
        settings.RECORDS: direct.records,
        settings.CLUSTERS: direct.clusters,
        settings.EFFECTIVE: np.where(np.isnan(direct.effective_size), direct.kish_size, direct.effective_size),
        settings.SMOOTH: np.where(doubtful, "yes", "no").astype(object),
    }


def _area_estimates(
    source: SurveySettings, sample: Sample, columns: dict[str, np.ndarray], names: list[str], notices: list[Notice]
) -> AreaEstimates:
    others: dict[str, np.ndarray] = {}
    if frame := sample.frame:
        assert frame.named.area is not None
        others = other_columns(frame.table, frame.named.area, sample.ids)
        if frame.lists_units:
            others |= {each.mean: frame.means(each.mean) for each in source.covariates if each.mean}
        if (sizes := frame.sizes) is not None:
            columns[settings.UNITS] = sizes
        if frame.named.truth:
            summed = frame.lists_units and source.statistic == "total"
            columns[TRUTH] = frame.means(frame.named.truth) * (np.bincount(frame.codes) if summed else 1)
    id_column = source.area if source.area and source.area not in columns else "area"
    roles = Roles(
        id_column,
        DIRECT,
        Variance(VARIANCE),
        name=name_column(others),
        sample_size=settings.RECORDS,
        effective_size=settings.EFFECTIVE,
        population=settings.UNITS if settings.UNITS in columns else None,
        truth=TRUTH if TRUTH in columns else None,
        kind=source.statistic if source.statistic in ("proportion", "total") else "amount",
    )
    table = area_table("Estimates from the records", {id_column: sample.ids, **columns}, others, notices)
    return AreaEstimates(table, roles, {name: error_name(name) for name in names})


class SurveyRecords(SurveySettings, frozen=True):
    title: ClassVar[str] = "Survey records"
    page: ClassVar[str] = "survey_records"
    own_columns: ClassVar[tuple[str, ...]] = (
        *(DIRECT, settings.NESTED_ERROR, *settings.KIM, *settings.KIM_RATIO, settings.FIXED_WEIGHT),
        *(settings.RECORDS, settings.EFFECTIVE, settings.UNITS, TRUTH),
    )

    def run(self, tables: tuple[Table, ...]) -> SurveyEstimates:
        return run_survey(self, tables)

    def make(self, tables: tuple[Table, ...]) -> AreaEstimates:
        return self.run(tables).estimated
