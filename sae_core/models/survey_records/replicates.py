"""Variances from replicate weights: the spread of the same estimate under each set of weights."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.notices import InputError, Notice
from sae_core.models.survey_records.records import AreaIndex

Replication = Literal["successive-differences", "brr", "fay", "jk1", "jk2", "jkn", "bootstrap"]


@dataclass(frozen=True)
class ReplicateDesign:
    """`replicates[r]` holds a weight for each record. A variance is sum_r multipliers[r] (estimate_r - centre)^2.

    The centre is the full-sample estimate if `about_estimate`, and else the mean of the replicates.
    """

    weights: Floats
    replicates: Floats
    multipliers: Floats
    about_estimate: bool = False

    def variances(
        self, y: Floats, counted: Mask, index: AreaIndex, total: Floats, mean: Floats
    ) -> tuple[Floats, Floats, tuple[Notice, ...]]:
        """The variances of each area's total and mean. A replicate that gives an area no weight gives it no mean."""
        totals = np.array([index.sums(np.where(counted, each * y, 0.0)) for each in self.replicates])
        sizes = np.array([index.sums(np.where(counted, each, 0.0)) for each in self.replicates])
        message = (
            "Some replicates give these areas no weight, and are left out of the variances of their means, which can "
            "therefore be too small."
        )
        notices = index.notice((sizes == 0).any(axis=0) & np.isfinite(mean), "empty-replicates", message)
        return self._spread(totals, total), self._spread(divide(totals, sizes), mean), notices

    def _spread(self, estimates: Floats, full: Floats) -> Floats:
        known = np.isfinite(estimates) & (self.multipliers > 0)[:, None]
        centre = full if self.about_estimate else divide(np.where(known, estimates, 0).sum(axis=0), known.sum(axis=0))
        squares = np.where(known, estimates - centre, 0.0) ** 2
        return np.where(np.isfinite(full), self.multipliers @ squares, np.nan)

    def clusters(self) -> Ints:
        """Records that every replicate cuts down or raises together are one cluster, as far as the weights can tell."""
        factors = (divide(each, self.weights) for each in self.replicates)
        moves = np.packbits([move for each in factors for move in (each < 0.9, each > 1.45)], axis=0)
        patterns = np.ascontiguousarray(moves.T).view(f"V{len(moves)}").ravel()
        return np.unique(patterns, return_inverse=True)[1]


def replicate_multipliers(method: Replication, weights: Floats, replicates: Floats, fay: float = 0.5) -> Floats:
    """Each replicate's multiplier. `fay` is the share of its weight that Fay's method leaves the smaller half."""
    count = len(replicates)
    if method == "jkn":
        return _stratified_multipliers(weights, replicates)
    if method == "fay" and not 0 <= fay < 1:
        raise InputError(f"Fay's coefficient must be at least 0 and below 1, and is {fay:g}.", code="bad-design")
    shrinkage = (1 - fay) ** 2 if method == "fay" else 1
    each = {
        "successive-differences": 4 / count,
        "brr": 1 / count,
        "fay": 1 / (count * shrinkage),
        "jk1": (count - 1) / count,
        "jk2": 1.0,
        "bootstrap": 1 / (count - 1),
    }
    return np.full(count, each[method])


def _stratified_multipliers(weights: Floats, replicates: Floats) -> Floats:
    """(n - 1) / n for a stratum of n clusters, whose other clusters the replicate raises by n / (n - 1)."""
    multipliers = []
    for factors in (divide(each, weights) for each in replicates):
        raised = factors[factors > 1.001]
        if not raised.size or np.std(raised) > 0.1 * (np.median(raised) - 1):
            raise InputError(
                "These replicate weights do not show how many clusters each stratum has.",
                code="bad-design",
                advice="Give the multipliers from the survey's documentation.",
            )
        clusters = np.round(1 / (1 - 1 / np.median(raised)))
        multipliers.append((clusters - 1) / clusters)
    return np.array(multipliers)


def apparent_method(weights: Floats, replicates: Floats) -> tuple[Replication, float] | None:
    """The method that the factors replicate / weight look like, and Fay's coefficient; None if none stands out."""
    rows = np.flatnonzero(weights > 0)[:: max(len(weights) // 2000, 1)]
    factors = replicates[:, rows] / weights[rows]
    if not factors.size or not np.isfinite(factors).all():
        return None
    dropped, still = np.abs(factors) < 0.01, np.abs(factors - 1) < 0.25
    if dropped.sum(axis=0).max() == 1:
        if np.mean(np.abs(factors - 1) < 1e-3) < 0.2:
            return ("jk1", 0.0) if dropped.any(axis=0).all() else None
        return ("jkn" if dropped.any(axis=0).all() else "jk2"), 0.0
    low, step = factors < 1, float(np.median(np.abs(factors - 1)))
    if abs(low.mean() - 0.5) < 0.1 and np.mean(np.abs(np.abs(factors - 1) - step) < 0.3 * step) > 0.9:
        return ("brr", 0.0) if dropped[low].all() else ("fay", round(1 - step, 1 if np.std(factors[low]) > 0.01 else 2))
    if dropped.mean() < 0.05 and abs(still.mean() - 0.5) < 0.15 and abs(np.std(factors) - 0.5) < 0.15:
        return "successive-differences", 0.0
    return ("bootstrap", 0.0) if 0.25 < dropped.mean() < 0.45 else None
