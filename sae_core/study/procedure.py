"""The choices around the model, such as groups, benchmark and release bands, and the records that a study keeps."""

from typing import Literal

from sae_core.common.values import Column, Value
from sae_core.preparing.choices import Smoothing
from sae_core.preparing.roles import Roles

Intervals = Literal["adjusted", "classic"]  # the saved name of an `IntervalPolicy`
Rule = Literal["proportional", "inverse"]


class SizeClasses(Value, frozen=True):
    """Classes of `column` split at `breaks`. With `keep_largest`, the top class keeps its direct estimates."""

    column: Column
    breaks: tuple[float, ...] = (500.0, 1000.0)
    keep_largest: bool = True


class Grouping(Value, frozen=True):
    """Each combination of these columns and size classes is a separate estimation problem."""

    columns: tuple[Column, ...] = ()
    sizes: SizeClasses | None = None


class Control(Value, frozen=True):
    """One set of totals: for each combination of `columns` (and size class), or for all areas together.

    They are the survey's own, except where `given` pairs a category's label with the user's figure. A
    total of rates is a count: of people, not of percentage points.
    """

    columns: tuple[Column, ...] = ()
    by_size: bool = False
    given: tuple[tuple[str, float], ...] = ()
    given_as: Literal["mean", "total"] = "mean"
    given_error: float = 0.0  # the relative standard error of each given figure; 0 if they are exact

    def describe(self) -> str:
        return " × ".join([*self.columns, "size class"] if self.by_size else self.columns) or "all areas"


class Benchmark(Value, frozen=True):
    """Make the sums of `weight` x estimate meet the controls. With no weight at all, every area counts once."""

    method: Literal["raking", "additive", "mse"] = "raking"
    weight: Column | None = None
    controls: tuple[Control, ...] = (Control(),)
    by_population: bool = False  # with no `weight`, the population is the weight, whenever that role is named

    def weighted_for(self, roles: Roles) -> "Benchmark":
        return self.change(weight=roles.weight) if self.weight is None and self.by_population else self


class Bootstrap(Value, frozen=True):
    replicates: int = 200
    seed: int = 1979


class ReleaseBands(Value, frozen=True):
    """Publish up to the first CV, publish with caution up to the second, withhold beyond it."""

    caution: float = 0.165
    withhold: float = 0.333


class Decision(Value, frozen=True):
    """The model that a meeting chose, why, and the comparison as it then stood."""

    choice: str
    reason: str
    time: str
    basis: tuple[tuple[str, str], ...]  # each part of the study, with its fingerprint at the time
    recommendation: str = ""
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


class Reason(Value, frozen=True):
    """One choice of a suggested model."""

    topic: str
    choice: str
    why: str
    doubtful: bool = False  # the user should check it


class Suggestion(Value, frozen=True):
    """How a model was suggested. It is a record: the specifications themselves are the study's."""

    reasons: tuple[Reason, ...]
    specifications: tuple[str, ...]  # the names of those that it made
    basis: str  # the fingerprint of the data, the roles and the specifications as it left them
    smoothing: Smoothing | None = None  # if it chose one


class Funding(Value, frozen=True):
    """In proportion to population x estimate, or to population / estimate.

    With a `cutoff`, only the areas on its needy side take part: at or above it, or at or below it for the inverse rule.
    """

    budget: float = 100_000_000.0
    rule: Rule = "proportional"
    cutoff: float | None = None


class Round(Value, frozen=True):
    """A record, which changes no estimate. Its tables are CSV text, which costs nothing to hash however long."""

    label: str  # its period, or else its file's name
    day: str  # on which it was put aside
    replaced: tuple[str, ...]  # the tables that have come in since
    choice: str
    estimates: str  # area, name, estimate, rmse
    parameters: str  # specification, group, term, value, error
