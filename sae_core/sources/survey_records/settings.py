"""What the user says about the population behind survey records, and the names of the estimators."""

from typing import Literal

from sae_core.common.values import Column, TableName, Value
from sae_core.models.survey_records.replicates import Replication
from sae_core.sources.base import Keep
from sae_core.sources.estimating import EstimatingSource


class Population(Value, frozen=True):
    """A table of all areas, sampled or not: a row for each area or, with no `size`, possibly for each unit."""

    table: TableName
    area: Column | None = None
    size: Column | None = None
    truth: Column | None = None


class Paired(Value, frozen=True):
    """A column of the records, and the column of the population table that holds its mean in each area."""

    column: Column
    mean: Column | None = None


class Replicates(Value, frozen=True):
    """Columns of replicate weights, and how they were made. They take the place of strata and clusters."""

    columns: tuple[Column, ...]
    method: Replication | None = None
    fay: float = 0.5
    multipliers: tuple[float, ...] = ()  # in place of the method's: one for all replicates, or one for each
    centre: Literal["estimate", "mean"] | None = None  # of the squares; None for the method's custom

    @property
    def about_estimate(self) -> bool:
        return self.centre == "estimate" if self.centre else self.method == "successive-differences"


NESTED_ERROR, FIXED_WEIGHT = "Nested-error model", "Fixed-weight mix"
KIM = ("Sample mean", "Synthetic", "Composite")
KIM_RATIO = ("Ratio", "Ratio-synthetic", "Ratio composite")
RECORDS, CLUSTERS, EFFECTIVE, UNITS = "Records", "Clusters", "Effective sample size", "Population size"
SMOOTH = "Needs smoothing"


def error_name(estimator: str) -> str:
    return f"{estimator} SE"


class SurveySettings(EstimatingSource, frozen=True):
    """Columns of the records by their part. With a `population`, the model-based estimators run too."""

    table: TableName
    area: Column | None = None
    outcome: Column | None = None
    statistic: Literal["mean", "proportion", "total"] = "mean"
    yes: tuple[str, ...] = ()  # the outcome's values that count as 1, for a proportion or a total
    weight: Column | None = None
    strata: Column | None = None
    clusters: Column | None = None
    stratum_size: Column | None = None
    cluster_size: Column | None = None
    population: Population | None = None
    covariates: tuple[Paired, ...] = ()  # of the nested-error model
    auxiliary: Paired | None = None  # of Kim's ratio estimators
    direct_weight: float | None = None  # adds a mix of Kim's direct and synthetic estimates
    errors: Literal["bayes", "model"] = "bayes"  # which variance Kim's estimates are published with
    replicates: Replicates | None = None
    keep: tuple[Keep, ...] = ()  # the others count in the design, but in no estimate

    def used_tables(self) -> set[str]:
        return {self.table, *([self.population.table] if self.population else [])}
