"""Survey records as they are saved in a study."""

from typing import ClassVar, Literal

from sae_core.display import Sheet
from sae_core.reading.table import Table
from sae_core.study.sources.estimating import DIRECT, TRUTH, EstimatingSource, Made
from sae_core.study.sources.records import settings
from sae_core.study.sources.records.estimators import Surveyed, run_survey
from sae_core.study.sources.records.settings import Paired, Population
from sae_core.study.sources.records.sheets import survey_sheets


class SurveyRecords(EstimatingSource, frozen=True):
    """Columns of the records by their part. With a `population`, the model-based estimators run too."""

    table: str
    area: str | None = None
    outcome: str | None = None
    statistic: Literal["mean", "proportion", "total"] = "mean"
    yes: tuple[str, ...] = ()  # the outcome's values that count as 1, for a proportion or a total
    weight: str | None = None
    strata: str | None = None
    clusters: str | None = None
    stratum_size: str | None = None
    cluster_size: str | None = None
    population: Population | None = None
    covariates: tuple[Paired, ...] = ()  # of the nested-error model
    auxiliary: Paired | None = None  # of Kim's ratio estimators
    direct_weight: float | None = None  # adds a mix of Kim's direct and synthetic estimates
    errors: Literal["bayes", "model"] = "bayes"  # which variance Kim's estimates are published with

    title: ClassVar[str] = "Survey records"
    page: ClassVar[str] = "survey_records"
    own_columns: ClassVar[tuple[str, ...]] = (
        *(DIRECT, settings.NESTED_ERROR, *settings.KIM, *settings.KIM_RATIO, settings.FIXED_WEIGHT),
        *(settings.RECORDS, settings.EFFECTIVE, settings.UNITS, TRUTH),
    )
    references: ClassVar[tuple[str, ...]] = (
        "Battese, G. E., Harter, R. M. and Fuller, W. A. (1988). An error-components model for prediction of county "
        "crop areas using survey and satellite data. Journal of the American Statistical Association 83, 28-36.",
        "Kim (2002). Small Area Estimation. Lecture, Part I.",
        "Prasad, N. G. N. and Rao, J. N. K. (1990). The estimation of the mean squared error of small-area "
        "estimators. Journal of the American Statistical Association 85, 163-171.",
    )

    def run(self, tables: tuple[Table, ...]) -> Surveyed:
        return run_survey(self, tables)

    def make(self, tables: tuple[Table, ...]) -> Made:
        return self.run(tables).made

    def used_tables(self) -> set[str]:
        return {self.table, *([self.population.table] if self.population else [])}

    def sheets(self, tables: tuple[Table, ...]) -> list[Sheet]:
        return survey_sheets(self.run(tables), [each.column for each in self.covariates])

    def describe(self) -> str:
        parts = {"weights": self.weight, "strata": self.strata, "clusters": self.clusters}
        parts["population sizes"] = self.stratum_size
        design = ", ".join(f"{part} “{column}”" for part, column in parts.items() if column)
        models = f" Model-based estimates use the areas in {self.population.table}." if self.population else ""
        return (
            f"The {self.statistic} of “{self.outcome}” in each “{self.area}” was estimated from the records in "
            f"{self.table}, with standard errors by linearisation ({design or 'a simple random sample'}).{models}"
        )
