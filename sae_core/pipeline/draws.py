"""Seeded joint draws of the true values. Sums, differences, ranks and money all rest on them.

A fit says how its areas' errors move together, and the pipeline what each area's own distribution is. That is the one
against which its published interval is measured, so a limit or a benchmark moves the estimate and not the draws.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.cache import cached
from sae_core.common.progress import report_progress
from sae_core.families.base import Fit
from sae_core.models.common.results import OWN, JointErrors, Noise, low_rank_errors
from sae_core.models.published_error import Z
from sae_core.models.scales import LogScale, RateScale
from sae_core.models.skewed import Skewed, skewed_to
from sae_core.pipeline.assignment import Modelled
from sae_core.pipeline.final import Final
from sae_core.pipeline.intervals import from_model, loadings_of, shared_errors
from sae_core.pipeline.publishing import Published
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Design

_SEED = 1979
_UPDATE, _TOTALS, _MODELS = range(100, 103)  # streams of noise that no family uses
_AT_ONCE, _MOST_KEPT = 1_000_000, 10_000_000  # areas times draws


def why_no_draws(result: Result) -> str | None:
    if np.isnan(result.final.lower).all():
        return "These estimates come with no errors, so there is no interval."
    if result.model.final:
        return "Nothing says how the errors of these estimates move together, so there is no joint interval."
    return None


def draws_of(result: Result) -> "Draws | None":
    """None if there is a `why_no_draws`."""
    return None if why_no_draws(result) else _draws(result.areas, result.modelled, result.published, result.final)


class Draws:
    """Antithetic draws: each noise vector is used with both signs, so a symmetric error has exactly its mean."""

    def __init__(self, areas: Areas, modelled: Modelled, published: Published, final: Final) -> None:
        self._published, self._final, m = published, final, len(areas)
        self.count = 4000 if m <= 1000 else 2000 if m <= 5000 else 1000
        self.known: Mask = np.isfinite(final.estimate + final.lower + final.upper)  # the rest stay at their estimate
        self.order: Ints = np.argsort(areas.ids)
        self._place = np.argsort(self.order)
        self._pairs = next((n for n in (1000, 500, 250, 100, 50, 25, 10) if n * m <= _AT_ONCE), 5)
        self._errors = [
            (design.rows, taken, _joint_errors(design, fit, modelled)) for design, fit, taken in modelled.sources()
        ]
        mean, self._shape = _marginals(areas, modelled, published, self.known)
        self._offset = np.where(self.known, mean - published.estimate, 0)[:, None]
        self._between = _between_models(modelled, self._shape) if modelled.components else None
        self._condition = _conditioner(modelled, published, self._shape) if published.known else None

    def __len__(self) -> int:
        return len(self.known)

    def gaps(self) -> Iterator[Floats]:
        """Blocks of [areas, draws]: each true value less the final estimate. They must not be changed in place."""
        if len(self) * self.count > _MOST_KEPT:
            return self._blocks()
        return (block.astype(float) for block in self._kept)

    @cached_property
    def _kept(self) -> list[np.ndarray]:
        return [block.astype(np.float32) for block in self._blocks()]

    def _blocks(self) -> Iterator[Floats]:
        for block in range(blocks := self.count // (2 * self._pairs)):
            if len(self) * self.count > _MOST_KEPT:  # which takes seconds
                report_progress(block / blocks, "Working out the intervals")
            noise = self._noise(block)
            scores = self._scores(noise, block)
            for sign in (1, -1):
                gaps = self._offset + self._shape.from_mean(sign * scores)
                if self._condition:
                    gaps = self._condition(gaps, sign * _normals(block, _TOTALS, self._totals, self._pairs))
                yield self._updated(gaps, noise, sign)

    @property
    def _totals(self) -> int:
        return len(self._published.known.figures) if self._published.known else 0

    def _noise(self, block: int) -> Noise:
        return cache(lambda stream: _normals(block, stream, len(self), self._pairs)[self._place])

    def _scores(self, noise: Noise, block: int) -> Floats:
        """An area that no model covers has the survey's error, which is its own."""
        scores = noise(OWN).copy()
        for rows, taken, errors in self._errors:
            scores[rows[taken]] = errors(_of_rows(noise, rows))[taken]
        if (between := self._between) is not None:
            within = np.sqrt((1 - (between**2).sum(axis=1)).clip(0))[:, None]
            scores = within * scores + between @ _normals(block, _MODELS, between.shape[1], self._pairs)
        return scores

    def _updated(self, gaps: Floats, noise: Noise, sign: int) -> Floats:
        final = self._final
        if final.error:
            value = np.nan_to_num(self._published.estimate)[:, None] + gaps
            gaps = gaps + sign * final.error * noise(_UPDATE) * value * self.known[:, None]
        return gaps if final.factor is None else np.nan_to_num(final.factor)[:, None] * gaps


@cached
def _draws(areas: Areas, modelled: Modelled, published: Published, final: Final) -> Draws:
    return Draws(areas, modelled, published, final)


def _normals(block: int, stream: int, rows: int, draws: int) -> Floats:
    return np.random.Generator(np.random.SFC64([_SEED, block, stream])).standard_normal((rows, draws))


def _of_rows(noise: Noise, rows: Ints) -> Noise:
    return lambda stream: noise(stream)[rows]


def _joint_errors(design: Design, fit: Fit, modelled: Modelled) -> JointErrors:
    """Unless the family says more, whatever an area does not share is its own."""
    if fit.joint_errors:
        return fit.joint_errors()
    variance = next((each for each in (fit.interval_variance, fit.mse) if each is not None), np.zeros(len(design.rows)))
    if fit.lower is not None and fit.upper is not None:
        variance = skewed_to(fit.estimate, fit.lower, fit.upper).variance
    loadings = loadings_of(design, fit)
    return low_rank_errors(variance - (loadings**2).sum(axis=1), loadings)


def _marginals(areas: Areas, modelled: Modelled, published: Published, known: Mask) -> tuple[Floats, Skewed]:
    """Each true value's mean and shape in the user's units, before any known total and any updating.

    A range does not clip them, since that would bias their sum. An area that no model covers is about its direct
    estimate for the same reason.
    """
    values, stretch = from_model(modelled), 1.0 if published.widening is None else published.widening
    scale, reach = values.scale, Z * np.sqrt(values.interval_variance)
    mean = values.mean
    lower, upper = mean - stretch * (reach + values.below), mean + stretch * (reach + values.above)
    if isinstance(scale, LogScale | RateScale):
        mean = scale.moments(mean, stretch**2 * values.interval_variance)[0]
        lower, upper = scale.back(lower), scale.back(upper)
    exact = (areas.variance == 0) | ~known
    mean = np.where(exact, published.estimate, np.where(modelled.covered, mean, areas.direct))
    return mean, skewed_to(mean, np.where(exact, mean, lower), np.where(exact, mean, upper))


def _between_models(modelled: Modelled, shape: Skewed) -> Floats:
    """[areas, components]: not knowing which specification of an average is right is an error that all areas share."""
    shares, amounts = np.array([(each.shares, each.amounts) for each in modelled.components]).transpose(1, 2, 0)
    amounts = np.where(shares > 0, amounts, 0)
    gaps = np.sqrt(shares) * (amounts - (shares * amounts).sum(axis=1, keepdims=True))
    size = np.sqrt(np.maximum(shape.variance, (gaps**2).sum(axis=1)))
    return np.nan_to_num(divide(gaps, size[:, None]))


def _conditioner(modelled: Modelled, published: Published, shape: Skewed) -> Callable[[Floats, Floats], Floats]:
    """Takes each draw to one that meets the user's own totals, but for the error that they are said to have."""
    from scipy import sparse  # late: few studies have totals of their own

    from sae_core.models.known_totals import gain_of_totals

    totals, variance, mse = published.known, shape.variance, np.nan_to_num(modelled.mse)
    assert totals is not None
    to_units = np.sqrt(np.divide(variance, mse, out=np.zeros_like(mse), where=mse > 0))
    shared = (sparse.diags_array(to_units) @ shared_errors(modelled, mse)).tocsr()
    own = (variance - shared.multiply(shared).sum(axis=1)).clip(0)
    weights = sparse.csr_array((totals.weight, (totals.total, totals.area)), (len(totals.figures), len(mse)))
    gain, error = gain_of_totals(own, shared, weights, totals.variance), np.sqrt(totals.variance)[:, None]
    return lambda gaps, noise: gaps + gain(error * noise - weights @ gaps)  # the estimates meet the totals already
