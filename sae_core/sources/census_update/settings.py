"""What the user says about the tables of a census update, and the names of its estimators."""

from typing import Literal

from sae_core.common.values import Column, TableName, Value
from sae_core.models.census_update.share_regression import Form
from sae_core.models.census_update.spree import Rescale
from sae_core.models.census_update.tables import CASES, Case
from sae_core.sources.estimating import EstimatingSource

Part = Literal["census", "current", "local", "truth", "population"]
Axis = Literal["area", "category", "group", "year"]
Headers = Literal["area", "category", "group", "year", "both"]
ALL = "All categories"


class CountTable(Value, frozen=True, tag="Counts"):
    """A table's part in the update, and the columns that classify it. It is summed over every other column.

    With several `values` it is wide, and their `headers` are labels: "both" is a category followed by a group.
    """

    part: Part
    table: TableName
    values: tuple[Column, ...] = ()
    area: Column | None = None
    category: tuple[Column, ...] = ()
    group: tuple[Column, ...] = ()
    year: Column | None = None
    headers: Headers = "group"

    def columns(self, axis: Axis) -> tuple[str, ...]:
        named = getattr(self, axis) or ()
        return (named,) if isinstance(named, str) else named

    def in_headers(self, axis: Axis) -> bool:
        return len(self.values) > 1 and axis in (("category", "group") if self.headers == "both" else (self.headers,))

    def has(self, axis: Axis) -> bool:
        return bool(self.columns(axis)) or self.in_headers(axis)


class Relabel(Value, frozen=True):
    """In every table, read one label as another, or leave its rows out if `to` is None."""

    axis: Axis
    label: str
    to: str | None = None

    def describe(self) -> str:
        return f"The {self.axis} “{self.label}” is " + (f"read as “{self.to}”" if self.to else "left out")


class BaseUnits(Value, frozen=True):
    """A table with one row for each small part of an area, sampled or not. The survey is blank outside the sample."""

    table: TableName
    area: Column | None = None
    census: Column | None = None
    survey: Column | None = None
    weight: Column | None = None
    symptoms_then: tuple[Column, ...] = ()
    symptoms_now: tuple[Column, ...] = ()
    classes: int | None = None  # if None, the sample chooses


class Registers(Value, frozen=True):
    """A table with one row for each area. A method runs once the columns that it needs are named.

    Lists of columns for different dates are in the same order.
    """

    table: TableName
    area: Column | None = None
    census: Column | None = None
    total: float | None = None  # of all areas now; the current totals give it, if there are any
    truth: Column | None = None
    earlier_census: Column | None = None
    symptoms_earlier: tuple[Column, ...] = ()
    symptoms_then: tuple[Column, ...] = ()
    symptoms_now: tuple[Column, ...] = ()
    survey: Column | None = None
    survey_se: Column | None = None
    events_then: tuple[Column, ...] = ()
    events_now: tuple[Column, ...] = ()
    units_then: Column | None = None
    units_now: Column | None = None
    quarters_then: Column | None = None
    quarters_now: Column | None = None
    people_per_unit_change: float = 1.0
    births: Column | None = None
    deaths: Column | None = None
    migration: Column | None = None
    pupils_expected: Column | None = None
    pupils_enrolled: Column | None = None
    average_singles: bool = False  # also average the ratio-correlation estimates from each register alone
    base_units: BaseUnits | None = None


class Share(Value, frozen=True):
    """A predictor in the composite. If no predictor has a weight, a survey chooses them, or else they are equal."""

    estimator: str
    weight: float | None = None


def spree_name(case: Case) -> str:
    return f"SPREE ({case.letter})"


UNCHANGED = "Census unchanged"
SYNTHETIC_TOTALS, SYNTHETIC_MEANS = "Synthetic totals", "Synthetic means"
CORRELATIONS: dict[Form, str] = {
    "ratio": "Ratio-correlation",
    "difference": "Difference-correlation",
    "log": "Log ratio-correlation",
}
SAMPLE_REGRESSION, VITAL_RATES = "Sample regression", "Vital rates"
HOUSING_UNITS, COMPONENTS = "Housing units", "Components"
SINGLE_AVERAGE, BASE_UNITS = "Single-indicator average", "Base units"
COMPOSITE, WITH_SURVEY = "Composite", "Composite with survey"
ESTIMATORS = (
    *map(spree_name, CASES),
    *(SYNTHETIC_TOTALS, SYNTHETIC_MEANS, *CORRELATIONS.values(), SINGLE_AVERAGE),
    *(SAMPLE_REGRESSION, VITAL_RATES, HOUSING_UNITS, COMPONENTS, BASE_UNITS, COMPOSITE, WITH_SURVEY),
)


class UpdateSettings(EstimatingSource, frozen=True):
    """SPREE on the `counts`, the other methods on the `registers`, or both side by side."""

    counts: tuple[CountTable, ...] = ()
    registers: Registers | None = None
    blend: tuple[Share, ...] = ()
    category: str | None = None  # the one whose estimates the study shows; the first by default
    year: str | None = None  # the latest by default
    relabels: tuple[Relabel, ...] = ()
    rescale: Rescale | None = None
    constant: float = 0.0
    compare: bool = True  # also fit the cases that need less, and the synthetic estimators

    def used_tables(self) -> set[str]:
        units = self.registers.base_units if self.registers else None
        return {each.table for each in (*self.counts, self.registers, units) if each}
