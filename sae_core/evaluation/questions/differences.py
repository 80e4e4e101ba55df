"""Whether an area differs from another, from its region or from the whole."""

from dataclasses import dataclass, replace
from textwrap import fill

import numpy as np
import pandas as pd

from sae_core.common import summaries
from sae_core.common.arrays import Floats, Mask
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import InputError, sentences
from sae_core.evaluation.questions.totals import area_weights
from sae_core.evaluation.questions.uncertainty import caveats, combine
from sae_core.pipeline.groups import categories
from sae_core.pipeline.run import Result


@dataclass(frozen=True)
class Side:
    name: str
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, repr=False)
class Difference:
    """The first less the second, with its 95% interval. `answer` says it in words."""

    first: Side
    second: Side
    estimate: float
    rmse: float
    lower: float
    upper: float
    chance_higher: float  # that the first's true value is the higher
    amounts: Format
    note: str

    @property
    def differs(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.lower > 0 or self.upper < 0

    @property
    def answer(self) -> str:
        first, second, gap, change = self.first.name, self.second.name, self.amounts.gap, self.amounts.change
        bare = replace(self.amounts, suffix="")
        side, size = "higher" if self.estimate > 0 else "lower", gap(abs(self.estimate))
        if np.isnan(self.lower):
            return f"{first} is estimated {size} {side} than {second}, but whether that is real cannot be said."
        if self.lower == self.upper:
            relation = f"exactly {size} {side} than" if self.estimate else "the same as"
            return f"{first} is {relation} {second.removesuffix('.')}."
        if self.differs:
            least, most = sorted((abs(self.lower), abs(self.upper)))
            return f"{first} is {side} than {second}, by {size} (95% interval: {bare(least)} to {bare(most)})."
        return (
            f"We cannot tell whether {first} is higher or lower than {second}: the difference is "
            f"{change(self.estimate)} (95% interval: {bare.change(self.lower)} to {bare.change(self.upper)})."
        )

    def __repr__(self) -> str:
        return fill(sentences(self.answer, self.note), summaries.WIDTH)


def between_areas(result: Result, first: int, second: int, amounts: Format) -> Difference:
    if first == second:
        raise InputError("Choose two different areas.")
    names = result.areas.names if len(set(result.areas.names[[first, second]])) == 2 else result.areas.labels
    sides = [_side(result, row, names[row]) for row in (first, second)]
    return _difference(result, first, np.arange(len(result)) == second, sides[0], sides[1], amounts)


def against_others(result: Result, area: int, rows: Mask, name: str, weight: str | None, amounts: Format) -> Difference:
    """Against the weighted mean of `rows`, which may take in the area itself. Like is compared with like: if others
    among them are of its category, such as its age group, only those count."""
    if (category := result.areas.columns.identity.category) is not None:
        alike = rows & (category == category[area])
        if 1 < alike.sum() < rows.sum():
            rows, name = alike, f"{name}, {category[area]}"
    weights = area_weights(result, weight, rows)
    if not np.delete(weights, area).any():
        raise InputError(f"There is no other area in {name} to compare it with.")
    note = f"The mean is weighted by “{weight}”." if weight else "In the mean, every area counts alike."
    own = _side(result, area, result.areas.names[area])
    return _difference(result, area, weights / weights.sum(), own, name, amounts, note)


def region_of(result: Result, area: int, column: str) -> tuple[Mask, str]:
    """The areas that share this one's value of a column, and their name."""
    values = categories(result.areas, column)
    return values == values[area], f"{column} {values[area]}" if values[area][:1].isdigit() else values[area]


def _side(result: Result, row: int, name: str) -> Side:
    final = result.final
    if np.isnan(final.estimate[row]):
        raise InputError("This area has no estimate to compare.", areas=result.areas.ids[[row]])
    return Side(name, float(final.estimate[row]), float(final.lower[row]), float(final.upper[row]))


def _difference(
    result: Result, area: int, others: Floats | Mask, first: Side, second: Side | str, amounts: Format, note: str = ""
) -> Difference:
    from scipy.sparse import csr_array

    both = combine(result, csr_array(np.array([1.0 * (np.arange(len(result)) == area) - others, others])))
    if isinstance(second, str):
        second = Side(second, float(both.estimate[1]), float(both.lower[1]), float(both.upper[1]))
    lacking = np.isnan(both.lower[0]) and not caveats(result)
    note = sentences(note, caveats(result), "An area in it has no stated error." if lacking else "")
    estimate, rmse, lower, upper, chance = (
        float(each[0]) for each in (both.estimate, both.rmse, both.lower, both.upper, both.chance_positive)
    )
    return Difference(first, second, estimate, rmse, lower, upper, chance, amounts, note)


def difference_sheet(found: Difference) -> Sheet:
    rows = [(side.name, side.estimate, side.lower, side.upper) for side in (found.first, found.second)]
    rows.append(("The first less the second", found.estimate, found.lower, found.upper))
    frame = pd.DataFrame(rows, columns=[" ", "Estimate", "95% from", "95% to"]).dropna(axis=1, how="all")
    advice = "Go by the difference's interval: two bars can overlap and still differ." if found.rmse > 0 else ""
    formats = dict.fromkeys(frame.columns[1:], found.amounts)
    return Sheet("The difference", frame, formats, sentences(advice, found.note), (2,))
