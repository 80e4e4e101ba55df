"""Borrowing strength from related outcomes, other years and neighbours (docs/methods/borrowing-strength.md)."""

from sae_core.models.borrowing.fixed_covariance import (
    CovarianceComparison,
    census_covariance,
    compare_with_fixed,
    project_covariance,
)
from sae_core.models.borrowing.gibbs import Sampling
from sae_core.models.borrowing.moran import MoranTest, morans_i
from sae_core.models.borrowing.multivariate import MultivariateFit, fit_fixed_covariance, fit_multivariate
from sae_core.models.borrowing.multivariate_bayes import MultivariateBayesFit, fit_multivariate_bayes
from sae_core.models.borrowing.outcomes import Gain, WeightedOutcome, gain_over_univariate, weighted_outcome
from sae_core.models.borrowing.panel import fit_panel
from sae_core.models.borrowing.posterior import BayesFit
from sae_core.models.borrowing.priors import InverseWishart, TimeSeriesPrior, published_prior
from sae_core.models.borrowing.rao_yu import RaoYuFit, fit_rao_yu
from sae_core.models.borrowing.results import Fit, LikelihoodFit
from sae_core.models.borrowing.spatial import MOST_SPATIAL_AREAS, SpatialFit, fit_spatial
from sae_core.models.borrowing.time_series import TimeSeriesFit, fit_time_series
from sae_core.models.borrowing.ybarra_lohr import YbarraLohrFit, fit_ybarra_lohr
from sae_core.models.borrowing.year_effects import PanelFit
from sae_core.models.borrowing.years import Change, year_to_year_change

__all__ = [
    "MOST_SPATIAL_AREAS",
    "BayesFit",
    "Change",
    "CovarianceComparison",
    "Fit",
    "Gain",
    "InverseWishart",
    "LikelihoodFit",
    "MoranTest",
    "MultivariateBayesFit",
    "MultivariateFit",
    "PanelFit",
    "RaoYuFit",
    "Sampling",
    "SpatialFit",
    "TimeSeriesFit",
    "TimeSeriesPrior",
    "WeightedOutcome",
    "YbarraLohrFit",
    "census_covariance",
    "compare_with_fixed",
    "fit_fixed_covariance",
    "fit_multivariate",
    "fit_multivariate_bayes",
    "fit_panel",
    "fit_rao_yu",
    "fit_spatial",
    "fit_time_series",
    "fit_ybarra_lohr",
    "gain_over_univariate",
    "morans_i",
    "project_covariance",
    "published_prior",
    "weighted_outcome",
    "year_to_year_change",
]
