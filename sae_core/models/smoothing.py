"""Generalised variance functions. Each learns from the `trusted` areas and predicts for all."""

import numpy as np

from sae_core.arrays import Floats, Mask


def regress_log_variance(variance: Floats, design: Floats, trusted: Mask) -> Floats:
    """Least squares on the log variance, with Duan's (1983) smearing factor to remove the bias of going back."""
    spread = design[trusted].std(axis=0)
    scaled = design / np.where(spread > 0, spread, 1)
    coefficients = np.linalg.lstsq(scaled[trusted], np.log(variance[trusted]))[0]
    fitted = np.exp(scaled @ coefficients)
    return fitted * np.mean(variance[trusted] / fitted[trusted])


def proportional_variance(variance: Floats, shape: Floats, trusted: Mask) -> Floats:
    """One constant times `shape`: y²/n for a constant CV, p(1 - p)/n for a constant design effect."""
    known = trusted & (shape > 0)
    return shape * np.mean(variance[known] / shape[known])
