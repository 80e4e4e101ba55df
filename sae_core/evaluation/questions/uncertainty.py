"""From joint draws to intervals, a block of draws at a time, so that memory stays bounded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.common.notices import counted
from sae_core.evaluation.checks.plausibility import interval_warnings
from sae_core.models.published_error import CONFIDENCE, Z, half_width
from sae_core.pipeline.draws import Draws, draws_of, why_no_draws
from sae_core.pipeline.run import Result

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ROUNDING = 1e-6  # of its parts' errors: a sum with less than this has none


class Tails:
    """The ends of the central 95% of each row's draws. Only the draws that might lie beyond them are kept."""

    def __init__(self, draws: Draws) -> None:
        self._beyond = round(draws.count * (1 - CONFIDENCE) / 2)
        self._blocks: list[np.ndarray] = []

    def add(self, block: np.ndarray) -> None:
        self._blocks.append(block)
        if sum(each.shape[1] for each in self._blocks) >= 6 * self._beyond:
            self._trim()

    def ends(self) -> tuple[Floats, Floats]:
        self._trim()
        return self._blocks[0][:, self._beyond - 1].astype(float), self._blocks[0][:, self._beyond].astype(float)

    def _trim(self) -> None:
        kept = np.hstack(self._blocks)
        kept.sort(axis=1)
        self._blocks = [np.hstack([kept[:, : self._beyond], kept[:, -self._beyond :]])]


@dataclass(frozen=True, eq=False)
class Combined:
    """Weighted sums of areas. All but the estimate are NaN for a sum that takes in an area with no stated error."""

    estimate: Floats
    rmse: Floats
    lower: Floats
    upper: Floats
    chance_positive: Floats


def combine(result: Result, weights: "csr_array") -> Combined:
    """`weights` is [sums, areas]. As an area's does, an interval stands about the published figure, and is widened
    for however far a limit, a benchmark or a back-transformation has taken that from the middle of the draws."""
    final, draws = result.final, draws_of(result)
    estimate = weights @ np.nan_to_num(final.estimate)
    if draws is None:
        return Combined(estimate, *np.full((4, len(estimate)), np.nan))
    tails, sums = Tails(draws), np.zeros((3, len(estimate)))
    for block in draws.gaps():
        tails.add(gaps := weights @ block)
        sums += gaps.sum(axis=1), (gaps**2).sum(axis=1), (gaps > -estimate[:, None]).sum(axis=1)
    mean, square, positive = sums / draws.count
    down, up = _about_the_estimate(mean, *tails.ends())
    exact = np.sqrt(square) <= _ROUNDING * (abs(weights) @ np.nan_to_num(final.upper - final.lower))
    rmse, down, up = (np.where(exact, 0, each) for each in (np.sqrt(square), down, up))
    unknown = abs(weights) @ ~draws.known > 0
    return Combined(estimate, *np.where(unknown, np.nan, [rmse, estimate + down, estimate + up, positive]))


def _about_the_estimate(mean: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Everything is measured from the estimate, which counts as central anywhere from the median to the mean."""
    median = mean - ((low + high) / 2 - mean) / (Z**2 - 1)  # by the expansion of Cornish and Fisher
    shift = np.clip(0, np.minimum(mean, median), np.maximum(mean, median))
    half = (high - low) / 2
    wider = half_width(shift, (half / Z) ** 2) - half
    return np.minimum(low - shift - wider, 0), np.maximum(high - shift + wider, 0)


def caveats(result: Result) -> str:
    """What stands against every interval from these draws."""
    if reason := why_no_draws(result):
        return reason
    said = []
    if interval_warnings(result):
        said.append("The warnings about the areas' own intervals hold for these too.")
    if result.final.error:
        said.append("Each area's updating factor is taken to err by itself; an error that they share would add more.")
    return " ".join(said)


def beyond_bounds(result: Result) -> str:
    """To follow a claim about the highest or lowest: an area reported as "250,000+" may well be the true one."""
    coded = [each for each in result.notices if (each.code, each.column) == ("bound-only", result.areas.roles.estimate)]
    if not coded:
        return ""
    bounded = pd.Index(result.areas.ids[result.shown], dtype=object).isin([area for n in coded for area in n.areas])
    said = f" That could be wrong: the survey gives only a bound for {counted(int(bounded.sum()))}."
    return said if bounded.any() else ""
