"""What the updating methods share: their result, their input checks and scaling to a known total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError, Notice
from sae_core.models.common.inputs import shaped

Names = Sequence[str] | None


@dataclass(frozen=True)
class Update:
    """Current estimates, areas first; NaN where there is none. The methods give no standard error."""

    estimate: Floats
    notices: tuple[Notice, ...]


def named(chosen: Mask, areas: Names) -> tuple[str, ...]:
    """Names of the areas with any chosen entry; areas are the first axis."""
    rows = np.flatnonzero(chosen.reshape(len(chosen), -1).any(axis=1)).tolist()
    return tuple(f"no. {row + 1}" if areas is None else str(areas[row]) for row in rows)


def notice_for(chosen: Mask, areas: Names, code: str, message: str) -> tuple[Notice, ...]:
    """One notice naming the chosen areas, or none."""
    return (Notice(code, message, areas=named(chosen, areas)),) if chosen.any() else ()


def table_of(values: Floats, name: str, shape: Sequence[int | None]) -> Floats:
    """A table of this shape, with something in it."""
    return shaped(values, name, [n or None for n in shape], code="tables-mismatch")


def counts(values: Floats, name: str, shape: Sequence[int | None], areas: Names, *, gaps: bool = False) -> Floats:
    """A table of non-negative amounts with areas first. With `gaps`, NaN is allowed."""
    values = table_of(values, name, shape)
    bad = (values < 0) | (np.isinf(values) if gaps else ~np.isfinite(values))
    if bad.any():
        fault = "negative or infinite" if gaps else "negative or missing"
        raise InputError(
            f"The table of {name} has {fault} values.",
            code="bad-counts",
            areas=named(bad, areas),
            advice="Correct them, or leave these areas out.",
        )
    return values


def positive_total(total: float, name: str = "current total of all areas") -> float:
    """The total, refused unless it is a positive number."""
    if not 0 < total < np.inf:
        raise InputError(f"The {name} is {total:g}. It must be a positive number.", code="bad-total")
    return float(total)


def floor_at_zero(estimate: Floats, areas: Names) -> Update:
    """Replace negative counts by zero, and say so."""
    message = "The method gave a negative count, which was replaced by 0."
    return Update(np.maximum(estimate, 0), notice_for(estimate < 0, areas, "negative-estimate", message))


def scale_to_total(update: Update, total: float, areas: Names = None) -> Update:
    """Multiply the areas' estimates by a common factor, so that they add up to a known total."""
    estimate = counts(update.estimate, "estimates to be scaled to the total", (None,), areas)
    factor = positive_total(total) / positive_total(estimate.sum(), "sum of the estimates")
    notice = Notice("scaled-to-total", f"The estimates were multiplied by {factor:.6g} to meet the total.", "info")
    return Update(estimate * factor, (*update.notices, notice))


def per_capita(totals: Floats, population: Floats, areas: Names = None) -> Update:
    """Updated totals [h] or [h, i] over the current population, [h] or [h, i] (Purcell and Kish 1980, section 4)."""
    totals = np.asarray(totals, dtype=float)
    shape = totals.shape[: max(np.ndim(population), 1)]
    population = counts(population, "current population", shape, areas, gaps=True)
    values = divide(totals.T, population.T).T
    message = "The population is zero or missing, so there is no value per head."
    return Update(values, notice_for(~(population > 0), areas, "no-population", message))
