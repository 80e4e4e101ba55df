"""How surprising each count is, through the negative binomial that has a fit's mean and implies its weight."""

import numpy as np
from scipy.special import betainc, betaln, ndtri

from sae_core.arrays import Floats
from sae_core.models.counts.result import CountFit


def _weight(fit: CountFit) -> Floats:
    return np.clip(fit.weight, 1e-9, 1 - 1e-9)


def quantile_residuals(fit: CountFit, events: Floats, exposure: Floats) -> Floats:
    """Normal scores of the mid-p values."""
    weight = _weight(fit)
    size = exposure * fit.regression * (1 - weight) / weight
    below = np.where(events >= 1, betainc(size, np.maximum(events, 1), 1 - weight), 0)
    return ndtri(np.clip((below + betainc(size, events + 1, 1 - weight)) / 2, 1e-15, 1 - 1e-15))


def left_out_log_probabilities(fit: CountFit, events: Floats, exposure: Floats, design: Floats) -> Floats:
    """The log probability of each count given the others, by one Newton step away from it. For rare events."""
    weight, mean = _weight(fit), np.where(exposure > 0, exposure * fit.regression, np.nan)
    spread = np.einsum("ij,jk,ik->i", design, fit.coefficient_covariance, design)
    leverage = spread * mean * (1 - weight)
    remainder = np.where(leverage < 0.99, 1 - leverage, np.nan)
    left_out = mean * np.exp(-leverage / remainder * (events - mean) / mean)
    size = 1 / (weight / (mean * (1 - weight)) + spread / remainder)
    choose = -betaln(size, events + 1) - np.log(size + events)
    return choose - size * np.log1p(left_out / size) - events * np.log1p(size / left_out)
