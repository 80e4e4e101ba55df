"""The likelihood of the model variance A and its global maximum, in the working units of `Sample`.

The likelihood can have several maxima, so it is first scanned over the whole range in which one can lie. Every peak
of the scan is then climbed on the full data, and the highest wins.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.models.common.weighted import FULL_COUNT, Sample

Adjustment = Literal["none", "li-lahiri", "root", "yoshimori-lahiri"]  # "root" is the √A of adjusted intervals
_POWERS: dict[Adjustment, float] = {"li-lahiri": 1.0, "root": 0.5}  # of A, by which the likelihood is multiplied

_SCAN_STEP = 0.2  # in log(A + smallest D); no term of the likelihood bends sharply within about 1
_BINS_PER_LOG = 64
_POOLED_AT_ONCE = 32_768  # areas, so that the work stays in the processor's cache
_FEW_AREAS = 300  # up to here the scan takes every area singly
_MANY_AREAS = 50_000  # beyond this a step on the full data costs far more than another scan
_PAIRED_AT_ONCE, _MOST_PAIRED = 512, 50  # areas and columns whose products are all held at once
_MOST_BY_PAIR = 20  # columns; beyond this, pooling takes one matrix product for each bin
_ROUNDING = 1e-12  # of a log-likelihood, for each area
_SPIKE_WIDTH = 1e4 * FULL_COUNT  # a maximum below this A is only the spike that full counts make at 0


@dataclass(frozen=True)
class Likelihood:
    """The profile or restricted log-likelihood of A, up to a constant, with an optional adjustment factor."""

    sample: Sample
    restricted: bool
    adjustment: Adjustment = "none"

    def at(self, a: float) -> float:
        products = self.sample.products(a + self.sample.d, 1)
        return float(self._values(np.array([a]), self.sample.d, np.ones(self.sample.cases), products)[0])

    def on(self, grid: Floats) -> Floats:
        """`at` for many values. With many areas and few coefficients, they share one pass over the data."""
        sample, width = self.sample, self.sample.size + 1
        if sample.cases <= _MANY_AREAS or width > _MOST_PAIRED or self.adjustment != "none":
            return np.array([self.at(a) for a in grid])
        products, logs = np.zeros((len(grid), width**2)), np.zeros(len(grid))
        for start in range(0, sample.cases, _PAIRED_AT_ONCE):
            block = slice(start, start + _PAIRED_AT_ONCE)
            columns, total = sample.columns[:, block], grid[:, None] + sample.d[block]
            products += (1 / total) @ (columns[:, None] * columns).reshape(width**2, -1).T
            logs += np.log(total).sum(axis=1)
        squares, log_determinant = _eliminate(products.reshape(-1, width, width))
        return -(logs + squares + self.restricted * log_determinant) / 2

    def spike(self) -> float:
        """The k for which the likelihood grows like 1/A^k near 0. Only fully counted areas make it positive."""
        if self.sample.d.min() > FULL_COUNT:
            return 0.0
        return (self.at(_SPIKE_WIDTH / 100) - self.at(_SPIKE_WIDTH)) / np.log(100)

    def scan(self, grid: Floats) -> Floats:
        """Values on a grid: exact for few areas, else with sampling variances within 1.6% of each other pooled."""
        d, count, products = self._bins
        width = self.sample.size + 1
        weighted = (1 / (grid[:, None] + d)) @ products.reshape(len(d), -1)
        return self._values(grid, d, count, weighted.reshape(-1, width, width))

    @cached_property
    def _bins(self) -> tuple[Floats, Floats, Floats]:
        return _pooled(self.sample)

    def _values(self, grid: Floats, d: Floats, count: Floats, products: Floats) -> Floats:
        total = grid[:, None] + d
        squares, log_determinant = _eliminate(products)
        values = -(np.log(total) @ count + squares + self.restricted * log_determinant) / 2
        if self.adjustment == "none":
            return values
        with np.errstate(divide="ignore"):
            if self.adjustment in _POWERS:
                return values + _POWERS[self.adjustment] * np.log(grid)
            return values + np.log(np.arctan(grid * ((1 / total) @ count))) / self.sample.cases

    def derivatives(self, a: float) -> tuple[float, float]:
        """The first and second derivatives in A: the score, and minus the observed information."""
        total = a + self.sample.d
        weight = 1 / total
        first, second, third = self.sample.products(total, 3)
        inverse = np.linalg.inv(first[:-1, :-1])
        contrast = np.concatenate([-inverse @ first[:-1, -1], (1.0,)])
        pull = second[:-1] @ contrast
        slope = contrast @ second @ contrast - weight.sum()
        curve = weight @ weight - 2 * (contrast @ third @ contrast - pull @ inverse @ pull)
        if self.restricted:
            leverage = inverse @ second[:-1, :-1]
            slope += leverage.trace()
            curve += np.vdot(leverage, leverage.T) - 2 * np.vdot(inverse, third[:-1, :-1])
        extra_slope, extra_curve = self._adjustment_derivatives(a, weight)
        return float(slope / 2 + extra_slope), float(curve / 2 + extra_curve)

    def _adjustment_derivatives(self, a: float, weight: Floats) -> tuple[float, float]:
        if self.adjustment == "none":
            return 0.0, 0.0
        if power := _POWERS.get(self.adjustment):
            return power / a, -power / a**2
        trace, rise = a * weight.sum(), self.sample.d * weight**2
        outer = 1 / ((1 + trace**2) * np.arctan(trace))
        slope = outer * rise.sum()
        curve = -(slope**2) * (1 + 2 * trace * np.arctan(trace)) - 2 * outer * (rise @ weight)
        return slope / len(weight), curve / len(weight)


def _eliminate(products: Floats) -> tuple[Floats, Floats]:
    """The weighted residual sum of squares and log|X'WX|, from a stack of cross-products of [X, y]."""
    factor = np.linalg.cholesky(products[:, :-1, :-1])
    explained = np.linalg.solve(factor, products[:, :-1, -1:])[..., 0]
    return products[:, -1, -1] - (explained**2).sum(axis=1), 2 * np.log(np.diagonal(factor, 0, 1, 2)).sum(axis=1)


def _pooled(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Mean variance, number of areas and cross-products, for each narrow bin of log D."""
    columns = sample.columns
    if sample.cases <= _FEW_AREAS:
        return sample.d, np.ones(sample.cases), np.einsum("ji,ki->ijk", columns, columns)
    bins = (np.log(sample.d / sample.d.min()) * _BINS_PER_LOG).astype(np.intp)
    count = np.bincount(bins).astype(float)
    used = count > 0
    products = (_by_bin if len(columns) > _MOST_BY_PAIR else _by_pair)(columns, bins, used)
    return np.bincount(bins, sample.d)[used] / count[used], count[used], products


def _by_pair(columns: Floats, bins: Ints, used: Mask) -> Floats:
    products = np.zeros((len(used), len(columns), len(columns)))
    for start in range(0, len(bins), _POOLED_AT_ONCE):
        block = slice(start, start + _POOLED_AT_ONCE)
        for j, k in combinations_with_replacement(range(len(columns)), 2):
            products[:, j, k] += np.bincount(bins[block], columns[j, block] * columns[k, block], len(used))
            products[:, k, j] = products[:, j, k]
    return products[used]


def _by_bin(columns: Floats, bins: Ints, used: Mask) -> Floats:
    """The sums of `_by_pair`. With many columns, one matrix product for each bin is far quicker."""
    members = (columns[:, bins == each] for each in np.flatnonzero(used))
    return np.array([block @ block.T for block in members])


def search_grid(sample: Sample) -> Floats:
    """Values of A from 0 to a point beyond which no maximum can lie, evenly spaced in log(A + smallest D).

    Twice the score has a positive term of at most RSS/A², and past 4 max(D) a negative one of at least 0.8 (m - p)/A.
    """
    least = sample.d.min()
    span = np.log1p(max(4 * sample.d.max(), 8 * sample.spread) / least)
    return least * np.expm1(np.arange(0, span + 2 * _SCAN_STEP, _SCAN_STEP))


def maximise(likelihood: Likelihood) -> float:
    """The A at the global maximum; exactly 0 at the boundary.

    Areas with no sampling error that the regression can pass through make the likelihood infinite at 0, whatever
    the other areas say. That spike is taken only if there is no other maximum.
    """
    sample = likelihood.sample
    grid = search_grid(sample)
    values = likelihood.scan(grid)
    rounding = _ROUNDING * sample.cases
    rise = values[1:] - values[:-1]
    peaks = (np.flatnonzero((rise[:-1] > rounding) & (rise[1:] <= rounding)) + 1).tolist()
    starts = [_vertex(grid, rise, peak, sample.d.min()) for peak in peaks]
    boundary = [0.0] if likelihood.adjustment == "none" and rise[0] <= rounding else []
    if likelihood.spike() > 0.25 and max(starts, default=0.0) > _SPIKE_WIDTH:
        starts, boundary = [start for start in starts if start > _SPIKE_WIDTH], []
    if sample.cases > _MANY_AREAS:
        starts = [_closer(likelihood, start) for start in starts]
    candidates = sorted({*boundary, *(_climb(likelihood, start) for start in boundary + starts)})
    if len(candidates) == 1:
        return candidates[0]
    heights = np.array([likelihood.at(a) for a in candidates])
    return candidates[int(np.argmax(heights >= heights.max() - rounding))]


def _vertex(grid: Floats, rise: Floats, peak: int, least: float) -> float:
    """The top of the parabola through a peak of the scan and its neighbours."""
    before, after = rise[peak - 1], min(rise[peak], 0.0)
    offset = before / (before - after) - 0.5 if np.isfinite(before) else 0.0
    return float((grid[peak] + least) * np.exp(offset * _SCAN_STEP) - least)


def _closer(likelihood: Likelihood, a: float) -> float:
    """A step of Newton's method on the pooled data, which saves one on the full data."""
    width = a / 1_000
    before, here, after = likelihood.scan(a + width * np.array([-1.0, 0.0, 1.0]))
    slope, curve = (after - before) / 2, after - 2 * here + before
    return float(a - width * slope / curve) if abs(slope) < -curve * 100 else a


def _climb(likelihood: Likelihood, a: float) -> float:
    """Newton's method, kept to short steps uphill and inside a shrinking bracket, so that it cannot cycle."""
    least = float(likelihood.sample.d.min())
    low, high = (-np.inf if likelihood.adjustment == "none" else 0.0), np.inf
    for _ in range(200):
        slope, curve = likelihood.derivatives(a)
        if slope <= 0 and a == 0:
            break
        low, high = (a, high) if slope > 0 else (low, a)
        reach = _SCAN_STEP * (a + least)
        step = -slope / curve if abs(slope) < -curve * reach else np.copysign(reach, slope)
        if abs(step) <= 1e-6 * a:  # the error after a Newton step is about the square of this
            return float(a + step)
        if high - low <= 1e-12 * (a + least):
            break
        a = max(a + step if low < a + step < high else (low + high) / 2, 0.0)
    return float(a)
