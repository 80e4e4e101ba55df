"""What the user says about the population behind survey records, and the names of the estimators."""

from sae_core.study.values import Value


class Population(Value, frozen=True):
    """A table of all areas, sampled or not: a row for each area or, with no `size`, possibly for each unit."""

    table: str
    area: str | None = None
    size: str | None = None
    truth: str | None = None


class Paired(Value, frozen=True):
    """A column of the records, and the column of the population table that holds its mean in each area."""

    column: str
    mean: str | None = None


NESTED_ERROR, FIXED_WEIGHT = "Nested-error model", "Fixed-weight mix"
KIM = ("Sample mean", "Synthetic", "Composite")
KIM_RATIO = ("Ratio", "Ratio-synthetic", "Ratio composite")
RECORDS, CLUSTERS, EFFECTIVE, UNITS = "Records", "Clusters", "Effective sample size", "Population size"
SMOOTH = "Needs smoothing"


def error_name(estimator: str) -> str:
    return f"{estimator} SE"
