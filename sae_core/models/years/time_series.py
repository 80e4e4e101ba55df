"""The hierarchical Bayes time-series model of Ghosh, Nangia and Kim (1996), as set out by Kim (2002, Part II)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import Notice
from sae_core.models.common.standardise import standardise
from sae_core.models.joint.gibbs import RandomWalk, Sampling
from sae_core.models.joint.posterior import CELL_FIELDS, BayesFit, Progress, run
from sae_core.models.joint.priors import TimeSeriesPrior, centred_prior
from sae_core.models.years.panel import fit_panel
from sae_core.models.years.series import Panel, PanelDesigns, checked_panel


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeSeriesFit(BayesFit):
    """The year fields are those of `PanelFit`. With an intercept, only differences of `year_effects` mean anything."""

    years: Floats
    year_effects: Floats  # [t] or [t, q]
    year_covariance: Floats  # [m, t, t] or [m, t, t, q]
    model_covariance: Floats  # the posterior mean of each year's Psi, [t, q, q]
    step_covariance: Floats  # the posterior mean of W, [q, q]
    prior: TimeSeriesPrior  # as used, in the data's units


def fit_time_series(
    y: ArrayLike,
    covariance: ArrayLike,
    designs: PanelDesigns,
    years: ArrayLike,
    *,
    prior: TimeSeriesPrior | None = None,
    sampling: Sampling | None = None,
    progress: Progress | None = None,
) -> TimeSeriesFit:
    """theta[i, t] ~ N(X[i, t] alpha + b[t], Psi[t]), where b is a random walk whose yearly step has covariance W.

    The arguments are those of `fit_panel`. A year with no direct estimate is predicted. The default prior scales
    with the data: it centres each Psi on the panel model's A plus a tenth of the median sampling variance, and W on
    that model's mean squared yearly step. `published_prior(q)` is the paper's. `progress` is called now and then with
    the share done, ending at 1.
    """
    panel = checked_panel(y, covariance, designs, years, fewest=2)
    data = standardise(panel.y, panel.covariance, panel.designs)
    prior = prior or _scaled_prior(panel)
    gaps = np.diff(panel.years, prepend=panel.years[0] - 1)
    walk = RandomWalk(gaps, prior.step_covariance.standardised(data.squared_unit))
    scaled = prior.model_covariance.standardised(data.squared_unit)
    draws, fields = run(data, scaled, walk, sampling or Sampling(), progress)
    fields["year_covariance"] = panel.like_y(fields["year_covariance"])
    fields["notices"] += _prior_notices(scaled.scale / scaled.df)
    return TimeSeriesFit(
        **panel.cells(fields, *CELL_FIELDS),
        years=panel.years,
        year_effects=panel.like_y(draws.year_effects.mean(axis=(0, 1)).T * data.unit),
        model_covariance=draws.model_covariance.mean(axis=(0, 1)) * data.squared_unit,
        step_covariance=draws.step_covariance.mean(axis=(0, 1)) * data.squared_unit,
        prior=prior,
    )


def _scaled_prior(panel: Panel) -> TimeSeriesPrior:
    pooled = fit_panel(panel.y, panel.covariance, panel.designs, panel.years)
    variances = np.where(np.isnan(panel.y), np.nan, np.einsum("...kk->...k", panel.covariance))
    typical = np.nanmedian(variances, axis=(0, 1))
    steps = np.array([_mean_squared_step(effects, panel.years) for effects in pooled.year_effects.T])
    return TimeSeriesPrior(
        centred_prior(pooled.model_covariance + np.diag(typical) / 10),
        centred_prior(np.diag(steps + typical / len(panel.y))),
    )


def _mean_squared_step(effects: Floats, years: Floats) -> float:
    known = ~np.isnan(effects)
    return float((np.diff(effects[known]) ** 2 / np.diff(years[known])).sum() / max(known.sum() - 1, 1))


def _prior_notices(standardised_centre: Floats) -> tuple[Notice, ...]:
    size = np.diag(standardised_centre)
    if size.min() > 1e-3 and size.max() < 1e2:
        return ()
    message = (
        "The prior puts the model variance far from the scale of these data, and can outweigh them: if far below, "
        "the estimates become the regression's and their margins of error too small, and the chains may never agree."
    )
    return (Notice("prior-off-scale", message, advice="Prefer the prior that scales with the data."),)
