"""The choices that turn the user's tables into one row for each area."""

from typing import Literal

from sae_core.common.values import Column, TableName, Value
from sae_core.preparing.roles import Roles


class Join(Value, frozen=True):
    """Bring in the columns of another table. `keys` pairs a column of the study with a column of that table."""

    table: TableName
    keys: tuple[tuple[Column, Column], ...]
    near: bool = False  # accept matches that differ in case, accents, leading zeros or a Census prefix
    add_areas: bool = False  # its unmatched rows become areas with no direct estimate
    codes: bool = False  # accept those near matches that cannot be wrong, even without `near`


class Correction(Value, frozen=True):
    """Replace one cell. None makes it missing."""

    column: Column
    area: str
    value: float | None = None


class Edit(Value, frozen=True):
    """Set `target` aside wherever `column` (divided by `per`) falls outside the limits."""

    target: Column
    column: Column
    minimum: float | None = None
    maximum: float | None = None
    per: Column | None = None
    strict: bool = False  # a value exactly on a limit is outside too

    def describe(self) -> str:
        tested = f"{self.column} / {self.per}" if self.per else self.column
        below, above = ("at most", "at least") if self.strict else ("below", "above")
        limits = [f"{word} {at:,g}" for word, at in ((below, self.minimum), (above, self.maximum)) if at is not None]
        return f"{self.target} is set aside where {tested} is {' or '.join(limits) or 'outside no limit'}"


def positive_only(column: str) -> Edit:
    return Edit(column, column, minimum=0, strict=True)


SmoothingMethod = Literal["auto", "shrink", "regression", "cv", "design-effect", "power"]


class Smoothing(Value, frozen=True):
    """Replace sampling variances by a generalised variance function."""

    method: SmoothingMethod = "regression"
    everywhere: bool = False  # otherwise only where a variance is unusable; "shrink" and "power" always act on all
    columns: tuple[Column, ...] = ()
    clusters: Column | None = None  # for "shrink", a column of sampled clusters; without it, every record is its own

    def suited_to(self, roles: Roles) -> "Smoothing":
        """With "auto" settled by the roles as they stand, so that it does not matter when they were named."""
        if self.method != "auto":
            return self
        if not (roles.size or roles.whole):
            return self.change(method="cv")
        return self.change(method="shrink" if self.everywhere else "design-effect" if roles.whole else "regression")

    @property
    def of_all(self) -> bool:
        return self.everywhere or self.method in ("shrink", "power")


class VariancePolicy(Value, frozen=True):
    """What to do about sampling variances that cannot be taken at face value. None: stop and ask."""

    zero: Literal["full-count", "untrusted"] | None = None
    unusable: Literal["set-aside"] | None = None
    smoothing: Smoothing | None = None
