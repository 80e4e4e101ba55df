"""Records grouped by area, and the checks that the survey methods share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import InputError, Notice, counted

NOISE = 1e-12  # a spread below this share of the values themselves is rounding


@dataclass(frozen=True)
class AreaIndex:
    """Record j lies in the area `names[codes[j]]`."""

    codes: Ints
    names: Sequence[str]

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.names))

    def sums(self, values: Floats) -> Floats:
        return sum_by(self.codes, values, len(self.names))

    def keep(self, records: Mask) -> "AreaIndex":
        return AreaIndex(self.codes[records], self.names)

    def named(self, areas: Mask) -> tuple[str, ...]:
        return tuple(str(self.names[k]) for k in np.flatnonzero(areas).tolist())

    def holding(self, records: Mask) -> tuple[str, ...]:
        """Names of the areas that hold any of these records."""
        return self.named(self.keep(records).counts > 0)

    def notice(self, areas: Mask, code: str, message: str) -> tuple[Notice, ...]:
        """One notice naming these areas, or none."""
        return (Notice(code, message, areas=self.named(areas)),) if areas.any() else ()

    def refuse(self, areas: Mask, code: str, message: str) -> None:
        """Raise InputError if there are any such areas."""
        if areas.any():
            raise InputError(message, code=code, areas=self.named(areas))


def sum_by(codes: Ints, values: Floats, size: int = 0) -> Floats:
    return np.bincount(codes, values, size).astype(float, copy=False)


def require_length(size: int, unit: str, *columns: np.ndarray | None) -> None:
    """Refuse any given column that does not have one entry for each record, or each area."""
    if any(column is not None and len(column) != size for column in columns):
        raise InputError(f"Every column needs one value for each of {counted(size, unit)}.", code="lengths-differ")


def index_areas(area: Ints, areas: Sequence[str]) -> AreaIndex:
    codes = np.asarray(area, dtype=np.intp)
    lost = int(np.sum((codes < 0) | (codes >= len(areas))))
    if lost:
        raise InputError(
            f"The area of {counted(lost, 'record')} is missing or not in the list of areas.",
            code="unknown-area",
            advice="Add it to the list.",
        )
    return AreaIndex(codes, areas)


def complete_records(index: AreaIndex, *columns: Floats) -> tuple[Mask, tuple[Notice, ...]]:
    """The records that have every value, and a notice about the rest."""
    require_length(len(index.codes), "record", *columns)
    complete = np.asarray(np.isfinite(np.column_stack(columns)).all(axis=1))
    if not complete.any():
        raise InputError("No record has all the values needed.", code="no-records", advice="Check the columns chosen.")
    message = f"Missing values left {counted(int(np.sum(~complete)), 'record')} out of the estimates."
    return complete, index.notice(index.keep(~complete).counts > 0, "records-dropped", message)


def population_sizes(sizes: Floats, index: AreaIndex) -> Floats:
    """The number of units in each area's population, which its sample cannot exceed."""
    sizes = np.asarray(sizes, dtype=float)
    require_length(len(index.names), "area", sizes)
    index.refuse(
        ~np.isfinite(sizes) | (sizes <= 0) | (sizes < index.counts),
        "bad-population-size",
        "The population size is missing, zero or smaller than the sample. Give the number of units in each area.",
    )
    return sizes
