"""What the models of several years share: their input, year effects, AR(1) sampling errors, and change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.models.common.inputs import shaped
from sae_core.models.common.standardise import Standardised, standardise
from sae_core.models.joint.blocks import BlockFit, Blocks, Prediction, Solution, into_blocks, likelihood_fields
from sae_core.models.joint.inputs import design_matrices, estimates_array, sampling_covariances

PanelDesigns = ArrayLike | Sequence[ArrayLike]
LARGEST_ERROR_CORRELATION = 0.95
MOST_CELLS_AN_AREA = 60


@dataclass(frozen=True, eq=False)
class Panel:
    """Checked input, always with an axis for the outcomes."""

    y: Floats  # [m, t, q]
    covariance: Floats  # [m, t, q, q]
    designs: list[Floats]  # each [m, t, p]
    years: Floats
    single: bool  # y came as [m, t]

    def like_y(self, values: Floats) -> Floats:
        """Drop the last axis, that of the outcomes, if `y` came without it."""
        return values[..., 0] if self.single else values

    def cells(self, fields: dict[str, Any], *names: str) -> dict[str, Any]:
        """Give the named fields the shape in which `y` came."""
        return fields | {name: self.like_y(fields[name].reshape(self.y.shape)) for name in names}


def checked_panel(y: ArrayLike, covariance: ArrayLike, designs: PanelDesigns, years: ArrayLike, fewest: int) -> Panel:
    values = estimates_array(y, "areas by years, or areas by years by outcomes", 2, 3)
    single = values.ndim == 2
    if single:
        covariance = shaped(covariance, "sampling variances", values.shape)[..., None]
        values, designs = values[..., None], [cast(ArrayLike, designs)]
    times = shaped(years, "years", values.shape[1:2])
    if not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise InputError("The years must be numbers in increasing order, each given once.", code="bad-years")
    if (~np.isnan(values)).any(axis=(0, 2)).sum() < fewest:
        message = f"This model needs direct estimates for at least {fewest} years."
        raise InputError(message, code="too-few-years", advice="Add years, or use a one-year model.")
    matrices = design_matrices(cast(Sequence[ArrayLike], designs), values.shape)
    return Panel(values, sampling_covariances(values, covariance), matrices, times, single)


class Series(Protocol):
    """A fit of several years. `year_covariance[i, s, t]` is the covariance of area i's errors in years s and t."""

    @property
    def years(self) -> Floats: ...

    @property
    def estimate(self) -> Floats: ...

    @property
    def year_covariance(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Change:
    """Arrays are [m, pairs], or [m, pairs, q]. For a model of logs, 100 (exp(difference) - 1) is the percentage."""

    pairs: tuple[tuple[float, float], ...]
    difference: Floats
    mse: Floats
    percent: Floats  # NaN unless the earlier estimate is positive
    percent_mse: Floats  # by the delta method


def year_to_year_change(fit: Series, pairs: Sequence[tuple[float, float]] | None = None) -> Change:
    """Change between (earlier, later) years, by default each and the next, as in Fay (1987), Table 2."""
    position = {year: index for index, year in enumerate(fit.years.tolist())}
    chosen = tuple(pairwise(position) if pairs is None else pairs)
    for year in (year for pair in chosen for year in pair):
        if year not in position:
            raise InputError(f"The fit has no year {year:g}.", code="bad-years", advice="Choose among its own years.")
    s, t = ([position[pair[side]] for pair in chosen] for side in (0, 1))
    before, after = fit.estimate[:, s], fit.estimate[:, t]
    first, last, shared = (fit.year_covariance[:, a, b] for a, b in ((s, s), (t, t), (s, t)))
    base = np.where(before > 0, before, np.nan)
    ratio = after / base
    return Change(
        pairs=chosen,
        difference=after - before,
        mse=first + last - 2 * shared,
        percent=100 * (ratio - 1),
        percent_mse=(last + ratio**2 * first - 2 * ratio * shared) * (100 / base) ** 2,
    )


def year_blocks(data: Standardised, years: Floats, correlation: float) -> Blocks:
    """A block for each area, with AR(1) sampling errors: k years apart they have `correlation` to the power k.

    Between two outcomes in different years, that is multiplied by the outcomes' correlation within a year.
    """
    if not 0 <= correlation <= LARGEST_ERROR_CORRELATION:
        message = f"The sampling correlation between years must be from 0 to {LARGEST_ERROR_CORRELATION}."
        raise InputError(message, code="bad-correlation")
    t, q = len(years), data.y.shape[1]
    if t * q > MOST_CELLS_AN_AREA:
        raise InputError(
            f"This model takes at most {MOST_CELLS_AN_AREA} values an area, and years times outcomes come to {t * q}.",
            code="too-large",
            advice="Use fewer years or outcomes, or the panel model with no correlation between years.",
        )
    blocks = into_blocks(data, t)
    if correlation == 0:
        return blocks
    roots = _roots(data.covariance.reshape(-1, t, q, q), data.observed.reshape(-1, t, q))
    lasting = correlation ** np.abs(years[:, None] - years)
    covariance = np.einsum("st,iskj,itlj->isktl", lasting, roots, roots).reshape(blocks.covariance.shape)
    both = blocks.observed[:, :, None] & blocks.observed[:, None, :]
    return replace(blocks, covariance=np.where(both, covariance, np.eye(t * q)))


def _roots(covariance: Floats, observed: Mask) -> Floats:
    """Cholesky factors of each year's sampling covariance. A missing correlation is the mean of the area's others."""
    deviation = np.sqrt(np.einsum("itkk->itk", covariance))
    own = covariance / deviation[..., None] / deviation[..., None, :]
    both = observed[..., None] & observed[..., None, :]
    usual = np.nan_to_num(divide((own * both).sum(axis=1), both.sum(axis=1).astype(float)))
    filled = np.where(both | np.eye(own.shape[-1], dtype=bool), own, usual[:, None])
    possible = np.linalg.eigvalsh(filled)[..., :1, None] > 1e-8
    return deviation[..., None] * np.linalg.cholesky(np.where(possible, filled, own))


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelFit(BlockFit):
    """Cells have the shape of `y`. `regression` includes the year effects; `coefficients` are the designs' alone."""

    years: Floats
    year_effects: Floats  # [t] or [t, q]; 0 in the first year if the design has an intercept
    year_covariance: Floats  # [m, t, t] or [m, t, t, q]: of one area's errors in two years
    model_covariance: Floats  # [q, q], of an area's effect in one year


@dataclass(frozen=True, eq=False)
class YearEffects:
    panel: Panel
    free: Mask  # [t, q], the effects that have a coefficient
    unknown: Mask  # [t, q], the effects that are wanted but have no data

    def standardised(self) -> Standardised:
        m, t, _ = self.panel.y.shape
        dummies = np.broadcast_to(np.eye(t), (m, t, t))
        designs = [np.dstack([x, dummies[..., free]]) for x, free in zip(self.panel.designs, self.free.T, strict=True)]
        return standardise(self.panel.y, self.panel.covariance, designs)

    def notices(self) -> tuple[Notice, ...]:
        years = [f"{year:g}" for year in self.panel.years[self.unknown.any(axis=1)]]
        message = f"An outcome has no direct estimate at all in {name_some(years)}, so it gets no estimates there."
        return (Notice("empty-year", message),) if years else ()

    def fields(
        self, data: Standardised, fit: Solution, prediction: Prediction, year_covariance: Floats
    ) -> dict[str, Any]:
        """The fields of a `PanelFit` that follow from the block model. `year_covariance` is standardised."""
        panel, fields = self.panel, likelihood_fields(data, fit, prediction)
        widths = np.column_stack([[x.shape[-1] for x in panel.designs], self.free.sum(axis=0)])
        own = np.repeat(np.tile([True, False], len(widths)), widths.ravel())
        effects = np.where(self.unknown, np.nan, 0.0)
        blank = 0 * effects
        effects.T[self.free.T] = fields["coefficients"][~own]
        for name in ("estimate", "mse", "regression"):
            fields[name] = fields[name].reshape(panel.y.shape) + blank
        return panel.cells(fields, "estimate", "mse", "regression", "weight", "log_score") | {
            "coefficients": fields["coefficients"][own],
            "coefficient_covariance": fields["coefficient_covariance"][np.ix_(own, own)],
            "years": panel.years,
            "year_effects": panel.like_y(effects),
            "year_covariance": panel.like_y(year_covariance * data.unit**2 + blank + blank[:, None]),
        }


def with_year_effects(panel: Panel) -> YearEffects:
    seen = ~np.isnan(panel.y)
    free = seen.sum(axis=0) > 0
    unknown = ~free
    for k, x in enumerate(panel.designs):
        if free[:, k].any() and _spans_constant(x[seen[..., k]]):
            free[free[:, k].argmax(), k] = False
    return YearEffects(panel, free, unknown)


def without_year_effects(panel: Panel) -> YearEffects:
    none = np.zeros(panel.y.shape[1:], dtype=bool)
    return YearEffects(panel, none, none)


def _spans_constant(x: Floats) -> bool:
    size = np.abs(x).max(axis=0)
    x = x / np.where(size > 0, size, 1)
    return bool(np.abs(x @ np.linalg.lstsq(x, np.ones(len(x)))[0] - 1).max() < 1e-8)
