"""What the user's columns mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

from sae_core.common.values import Column, Value


class _Measure(Value, frozen=True):
    """A way to give an estimate's uncertainty."""

    column: Column

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that it reads."""
        return tuple(self._named().values())

    def renamed(self, rename: Callable[[str], str | None]) -> Self | None:
        """The same measure in other columns, such as another year's. None if one of them has no counterpart."""
        names = {field: rename(column) for field, column in self._named().items()}
        return self.change(**names) if all(names.values()) else None

    def _named(self) -> dict[str, str]:
        fields = {field: getattr(self, field) for field in self.marked(Column)}
        return {field: name for field, name in fields.items() if field == "column" or (name and isinstance(name, str))}


class Variance(_Measure, frozen=True):
    pass


class StandardError(_Measure, frozen=True):
    pass


class MarginOfError(_Measure, frozen=True):
    confidence: float = 0.90


class CoefficientOfVariation(_Measure, frozen=True):
    percent: bool = False


class SampleCount(_Measure, frozen=True):
    """The CV is `unit_cv` / sqrt(count). Fay and Herriot (1979, section 3) found 3."""

    unit_cv: float = 3.0


class Exposure(_Measure, frozen=True):
    """The estimate column counts events, and this one the people at risk or, if `expected`, the expected events."""

    expected: bool = False
    per: float = 1.0


class ConfidenceLimits(_Measure, frozen=True):
    """`column` holds the lower limits."""

    upper: Column | None = None
    confidence: float = 0.95


class SampleSize(_Measure, frozen=True):
    """A rate's variance is p (1 - p) / n, times a design effect: one number, or a column of them."""

    design_effect: float | Column = 1.0


FromSize = SampleCount | Exposure | SampleSize  # a formula gives the variance: it is not itself an estimate
Uncertainty = Variance | StandardError | MarginOfError | CoefficientOfVariation | ConfidenceLimits | FromSize
UNCERTAINTIES: dict[str, type[Uncertainty]] = {
    "variance": Variance,
    "se": StandardError,
    "moe": MarginOfError,
    "cv": CoefficientOfVariation,
    "sample_count": SampleCount,
    "exposure": Exposure,
    "lower": ConfidenceLimits,
    "sample_size": SampleSize,
}
Kind = Literal["amount", "total", "proportion", "percent"]


@dataclass(frozen=True)
class Nouns:
    """What sentences call the direct estimates. Counts of events come from no survey: theirs are raw rates."""

    survey: str = "survey"
    figure: str = "survey figure"
    own_figure: str = "survey's figure"
    total: str = "survey's total"
    noise: str = "sampling error"

    @property
    def alone(self) -> str:
        return f"{self.survey.capitalize()} alone"


_RAW_RATES = Nouns("raw rate", "raw rate", "raw rate", "raw rates' total", "chance variation")


class Roles(Value, frozen=True):
    """Columns by their part in the study. A study that only scores estimates made elsewhere needs no uncertainty."""

    id: Column
    estimate: Column | None = None
    uncertainty: Uncertainty | None = None
    name: Column | None = None
    sample_size: Column | None = None
    effective_size: Column | None = None
    population: Column | None = None
    parent: Column | None = None  # the larger area's value of the same measure: the county's, in 1979
    previous: Column | None = None  # the same measure in the last census
    truth: Column | None = None
    kind: Kind = "amount"

    @property
    def whole(self) -> float | None:
        """What a rate is out of; None for an amount."""
        return {"proportion": 1.0, "percent": 100.0}.get(self.kind)

    @property
    def nouns(self) -> Nouns:
        return _RAW_RATES if isinstance(self.uncertainty, Exposure) else Nouns()

    @property
    def uncertainty_columns(self) -> tuple[str, ...]:
        return self.uncertainty.columns if self.uncertainty else ()

    @property
    def is_total(self) -> bool:
        """Whether the estimates add up as they are, as counts of people do."""
        return self.kind == "total" and not isinstance(self.uncertainty, Exposure)

    @property
    def weight(self) -> str | None:
        """The column by which the estimates are multiplied before they are added."""
        return None if self.is_total else self.population

    @property
    def per(self) -> float | None:
        """Population x estimate over this is a count; None unless the estimate is a rate."""
        if isinstance(self.uncertainty, Exposure):
            return None if self.uncertainty.expected else self.uncertainty.per
        return self.whole

    @property
    def size(self) -> str | None:
        """The column that best says how large each area's sample is."""
        if self.sample_size is None and isinstance(self.uncertainty, FromSize):
            return self.uncertainty.column
        return self.sample_size or self.effective_size


def uncertainty_of_kind(kind: str, column: str, confidence: float | None = None) -> Uncertainty:
    """One of `UNCERTAINTIES`. Only margins of error and limits have a level of confidence."""
    made = UNCERTAINTIES[kind](column)
    return made.change(confidence=confidence) if confidence and kind in ("moe", "lower") else made


def describe_uncertainty(uncertainty: Uncertainty) -> str:
    column = f"“{uncertainty.column}”"
    match uncertainty:
        case Variance():
            return f"the sampling variances in {column}"
        case StandardError():
            return f"the standard errors in {column}"
        case MarginOfError():
            return f"the {100 * uncertainty.confidence:g}% margins of error in {column}"
        case CoefficientOfVariation():
            return f"the coefficients of variation in {column}{', in percent' if uncertainty.percent else ''}"
        case SampleCount():
            return f"a coefficient of variation of {uncertainty.unit_cv:g} over the square root of {column}"
        case ConfidenceLimits():
            return f"the {100 * uncertainty.confidence:g}% confidence limits in {column} and “{uncertainty.upper}”"
        case SampleSize(design_effect=effect):
            times = f"the design effects in “{effect}”" if isinstance(effect, str) else f"a design effect of {effect:g}"
            return f"p(1 − p)/n for the sample sizes in {column}, with {times}"
        case Exposure():
            return (
                "Poisson variation of the events over "
                f"{'the expected counts' if uncertainty.expected else 'the people at risk'} in {column}"
            )
