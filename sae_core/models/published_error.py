"""The limit (limited translation), and the error of a published number that differs from the model's own estimate.

Given the data, the model says that an area's true value is normal about its estimate, with the MSE as variance. The
limit, the back-transformation and the benchmark move the published number but not that distribution, so one
calculation allows for all three (the posterior MSE of You, Rao and Dick 2004).
"""

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.common.arrays import Floats
from sae_core.models.scales import Scale

CONFIDENCE = 0.95
Z = float(ndtri(0.5 + CONFIDENCE / 2))


def hold_within(estimate: Floats, direct: Floats, variance: Floats, multiple: float) -> Floats:
    """Hold each estimate within `multiple` standard errors of its direct estimate, if it has one.

    This is the limited translation estimator of Fay and Herriot (1979), equations 2.11 to 2.13.
    """
    reach = multiple * np.sqrt(variance)
    return np.where(np.isnan(direct), estimate, np.clip(estimate, direct - reach, direct + reach))


def published_rmse(published: Floats, estimate: Floats, mse: Floats, scale: Scale) -> Floats:
    """Root of the variance of the true value plus the squared gap from its mean, in the user's units."""
    mean, variance = scale.moments(estimate, mse)
    with np.errstate(over="ignore"):  # an error that is not finite is withheld at the exit
        return np.sqrt(variance + (published - mean) ** 2)


def half_width(shift: Floats, mse: Floats) -> Floats:
    """The h for which [shift - h, shift + h] holds a N(0, mse) variable with the stated confidence."""
    deviation, distance = np.sqrt(mse), np.abs(shift)
    width = Z * deviation + distance  # exact where either is 0, and NaN where either is unknown
    moved = (distance > 0) & (deviation > 0)
    gap = np.minimum(distance[moved] / deviation[moved], 40)
    beyond = np.maximum(Z - gap, ndtri(CONFIDENCE))  # a lower bound, from which Newton's steps rise to the root
    for _ in range(6):
        far = beyond + 2 * gap
        slope = (np.exp(-(beyond**2) / 2) + np.exp(-(far**2) / 2)) / np.sqrt(2 * np.pi)
        beyond += (CONFIDENCE - ndtr(beyond) + ndtr(-far)) / slope
    width[moved] = distance[moved] + beyond * deviation[moved]
    return width
