"""The multivariate hierarchical Bayes model (Kim 2002, Part II)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.standardise import Standardised, standardise
from sae_core.models.joint.gibbs import Sampling
from sae_core.models.joint.inputs import several_outcomes
from sae_core.models.joint.posterior import CELL_FIELDS, BayesFit, Progress, run
from sae_core.models.joint.priors import InverseWishart, flat_prior


@dataclass(frozen=True, eq=False, kw_only=True)
class MultivariateBayesFit(BayesFit):
    model_covariance: Floats  # the posterior mean of A, [q, q]


def fit_multivariate_bayes(
    y: ArrayLike,
    covariance: ArrayLike,
    designs: Sequence[ArrayLike],
    *,
    prior: InverseWishart | None = None,
    sampling: Sampling | None = None,
    progress: Progress | None = None,
) -> MultivariateBayesFit:
    """The model and arguments of `fit_multivariate`, averaged over the posterior of A.

    The default prior is the published one, flat on the coefficients and on A, which means the same in any units.
    `progress` is called now and then with the share done, ending at 1.
    """
    data = standardise(*several_outcomes(y, covariance, designs))
    if prior is None:
        _require_proper_posterior(data)
    scaled = prior.standardised(data.squared_unit) if prior else flat_prior(len(data.unit))
    draws, fields = run(data, scaled, None, sampling or Sampling(), progress)
    del fields["year_covariance"]
    return MultivariateBayesFit(
        **fields | {name: fields[name][:, 0] for name in CELL_FIELDS},
        model_covariance=np.mean(draws.model_covariance, axis=(0, 1, 2)) * data.squared_unit,
    )


def _require_proper_posterior(data: Standardised) -> None:
    """Under the flat prior an eigenvalue of A has a tail of power q - 1 - (n - p)/2, and A needs a finite mean."""
    needed = max(x.shape[1] for x in data.designs) + 2 * len(data.unit) + 3
    complete = int(data.observed.all(axis=1).sum())
    if complete < needed:
        raise InputError(
            f"The flat prior needs at least {needed} areas with a direct estimate of every outcome, and there are "
            f"{complete}.",
            code="too-few-areas",
            advice="Use fewer outcomes or covariates, an inverse Wishart prior, or REML.",
        )
