"""Models for counts of events. NaN events mark an area with no data; results are on the scale of the rate."""

from sae_core.models.counts.conjugate import fit_beta_binomial, fit_poisson_gamma
from sae_core.models.counts.inputs import Link
from sae_core.models.counts.poisson_normal import fit_poisson_normal
from sae_core.models.counts.result import CountFit
from sae_core.models.counts.with_parts import CountPartsFit, fit_counts_with_parts

__all__ = [
    "CountFit",
    "CountPartsFit",
    "Link",
    "fit_beta_binomial",
    "fit_counts_with_parts",
    "fit_poisson_gamma",
    "fit_poisson_normal",
]
