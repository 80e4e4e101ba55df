"""What is known of each area's true value. Every published error and interval is measured against this."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.families.base import Fit
from sae_core.models.common.results import covariance_root
from sae_core.models.published_error import Z, half_width
from sae_core.models.scales import Scale
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.benchmark import KnownTotals
from sae_core.preparing.design import Design

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class TrueValues:
    """On the model's scale. An area that no model covers is known through its direct estimate alone."""

    scale: Scale
    mean: Floats
    mse: Floats
    interval_variance: Floats
    below: Floats  # how much further than a normal interval the family's own reaches down
    above: Floats  # and up

    def interval(self, estimate: Floats) -> tuple[Floats, Floats]:
        """Centred on a published number, on the model's scale. A family's own interval keeps its skew."""
        scale = self.scale
        at_edge = (estimate <= scale.low) | (estimate >= scale.high)  # there: from the edge to the model's far end
        centre = np.where(at_edge, self.mean, scale.forward(estimate))
        width = half_width(centre - self.mean, self.interval_variance)
        lower, upper = scale.back(centre - (width + self.below)), scale.back(centre + (width + self.above))
        return np.minimum(lower, estimate), np.maximum(upper, estimate)


def from_model(modelled: Modelled) -> TrueValues:
    observed, covered = modelled.observed, modelled.covered
    mean = np.where(covered, modelled.estimate, observed.y)
    mse, variance = (np.where(covered, each, observed.variance) for each in (modelled.mse, modelled.interval_variance))
    normal = Z * np.sqrt(variance)
    below, above = np.nan_to_num(mean - modelled.lower - normal), np.nan_to_num(modelled.upper - mean - normal)
    return TrueValues(observed.scale, mean, mse, variance, below, above)


def given_totals(
    values: TrueValues, modelled: Modelled, totals: KnownTotals, before: Floats, published: Floats
) -> tuple[TrueValues, Mask]:
    """The same, once the user's own totals are known. Areas with no stated error count at their published value.

    Also returns the areas that a total far from the survey's level moved by more than their error.
    The interval's variance is conditioned apart from the MSE: less of it is shared, so the totals take less of it away.
    """
    moved = np.nan_to_num(values.scale.forward(published) - values.scale.forward(before))
    move, mse, off_level = _conditioned(values, values.mse, modelled, totals, published, moved)
    interval_move, variance, _ = _conditioned(values, values.interval_variance, modelled, totals, published, moved)
    variance += (interval_move - move) ** 2
    kept = np.sqrt(np.nan_to_num(divide(variance, values.interval_variance), nan=1.0))
    given = TrueValues(values.scale, values.mean + move, mse, variance, values.below * kept, values.above * kept)
    return given, off_level & (moved**2 > values.interval_variance)


def _conditioned(
    values: TrueValues, variance: Floats, modelled: Modelled, totals: KnownTotals, published: Floats, moved: Floats
) -> tuple[Floats, Floats, Mask]:
    """Each area's move, what is left of its variance, and whether a total shows the survey to be off in level there.

    A total is linear in the user's units, not on the model's scale, so it is linearised there a few times over.
    """
    from scipy import sparse  # late, here and below: few studies have totals of their own

    from sae_core.models.known_totals import condition_on_totals, level_errors

    free = np.isfinite(values.mean) & (variance > 0)
    before = np.where(free, variance, 0)
    shared = shared_errors(modelled, before)
    own = (before - shared.multiply(shared).sum(axis=1)).clip(0)
    weights = sparse.csr_array((totals.weight, (totals.total, totals.area)), (len(totals.figures), len(before)))
    move, left = np.zeros(len(before)), before
    for _ in range(1 if type(values.scale) is Scale else 4):
        probe = np.maximum(left, 1e-6 * before)
        expected, spread = values.scale.moments(values.mean + move, probe)
        slope = np.where(free, np.sqrt(divide(spread, probe)), 0)
        gaps = totals.figures - weights @ np.nan_to_num(np.where(free, expected - slope * move, published))
        sloped = weights @ sparse.diags_array(slope)
        level = level_errors(own, shared, sloped, gaps, totals.variance, moved)
        move, fall = condition_on_totals(
            own, sparse.hstack([shared, level], format="csr"), sloped, gaps, totals.variance
        )
        left = (before + level.multiply(level).sum(axis=1) - fall).clip(0)
    return move, np.where(free, left, variance), level.multiply(level).sum(axis=1) > 0


def shared_errors(modelled: Modelled, mse: Floats) -> "sparse.csr_array":
    """[m, k], with columns of its own for each fit. No area shares more than its whole error."""
    from scipy import sparse

    blocks = [sparse.csr_array((len(mse), 0))]
    for design, fit, taken in modelled.sources():
        loadings, rows = np.nan_to_num(loadings_of(design, fit)[taken]), design.rows[taken]
        squares = (loadings**2).sum(axis=1)
        loadings *= np.sqrt(np.nan_to_num(divide(mse[rows], squares)).clip(max=1))[:, None]
        at, column = np.indices(loadings.shape).reshape(2, -1)
        blocks.append(sparse.csr_array((loadings.ravel(), (rows[at], column)), (len(mse), loadings.shape[1])))
    return sparse.hstack(blocks, format="csr")


def loadings_of(design: Design, fit: Fit) -> Floats:
    """Unless the family says otherwise, areas share the error of the coefficients, as far as they lean on them."""
    if fit.shared is not None:
        return fit.shared
    if fit.weight is None or fit.coefficient_covariance is None or not np.isfinite(fit.coefficient_covariance).all():
        return np.empty((len(design.rows), 0))
    return (1 - fit.weight)[:, None] * design.matrix @ covariance_root(fit.coefficient_covariance)
