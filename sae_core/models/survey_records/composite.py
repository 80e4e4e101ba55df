"""Direct, synthetic and composite estimators of area means (Kim 2002, Part I).

The model is y = b x + e with var(e) = sigma^2 x, alike in all areas; x = 1 without an auxiliary variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.notices import InputError, Notice
from sae_core.models.survey_records.records import (
    NOISE,
    AreaIndex,
    complete_records,
    index_areas,
    population_sizes,
    require_length,
)


@dataclass(frozen=True)
class Auxiliary:
    """A positive variable x: its `values` in the records, and its `population_means` in the areas."""

    values: Floats
    population_means: Floats


@dataclass(frozen=True)
class Estimator:
    """Area means with their squared error: `mse` over repeated draws from the model, `posterior_mse` given the data."""

    estimate: Floats
    mse: Floats
    posterior_mse: Floats


@dataclass(frozen=True)
class CompositeEstimates:
    """Kim's estimators. With an auxiliary variable, `direct` is the ratio estimator and `synthetic` ratio-synthetic.

    `composite` keeps the sampled units and predicts the rest; it is the posterior mean under a flat prior on b.
    Its `model_based_variance` takes b as known, and its `bayes_variance` does not. `fixed_weight` gives `weight` to
    the direct estimate and the rest to the synthetic one. Unsampled areas have no direct estimate.
    """

    direct: Estimator
    synthetic: Estimator
    composite: Estimator
    fixed_weight: Estimator
    weight: Floats
    model_based_variance: Floats
    bayes_variance: Floats
    slope: float
    unit_variance: float
    records: Ints
    notices: tuple[Notice, ...]


def composite_estimates(
    y: Floats,
    area: Ints,
    areas: Sequence[str],
    population_size: Floats,
    auxiliary: Auxiliary | None = None,
    *,
    weight: Floats | float | None = None,
    unit_variance: float | None = None,
) -> CompositeEstimates:
    """Estimate each area's mean from unweighted records; record j lies in `areas[area[j]]`.

    `weight` defaults to the overall sampling fraction, and `unit_variance` (sigma^2) to its unbiased estimate.
    With U the x total of an area's unsampled units and T that of all sampled units, the model-based variance is
    sigma^2 U / N^2 and the Bayesian one sigma^2 (U + U^2 / T) / N^2.
    """
    index, y = index_areas(area, areas), np.asarray(y, dtype=float)
    auxiliary = auxiliary or Auxiliary(np.ones(len(y)), np.ones(len(areas)))
    x = np.asarray(auxiliary.values, dtype=float)
    complete, notices = complete_records(index, y, x)
    index, y, x = index.keep(complete), y[complete], x[complete]
    size = population_sizes(population_size, index)
    seen, unseen = _split_auxiliary(x, auxiliary.population_means, size, index)
    slope = float(y.sum() / x.sum())
    variance = _unit_variance((y - slope * x) / np.sqrt(x), unit_variance)
    own_y = index.sums(y)
    best = (own_y + slope * unseen) / size
    bayes = variance * (unseen + unseen**2 / x.sum()) / size**2

    def linear(own: Floats, pooled: Floats) -> Estimator:
        """The estimator (own x the area's sample total + pooled x the total of the whole sample) / N."""
        estimate = (own * own_y + pooled * y.sum()) / size
        mse = variance * ((own + pooled - 1) ** 2 * seen + pooled**2 * (x.sum() - seen) + unseen) / size**2
        return Estimator(estimate, mse, bayes + (estimate - best) ** 2)

    local, overall, zero = divide(seen + unseen, seen), (seen + unseen) / x.sum(), np.zeros(len(areas))
    share = _direct_weight(len(y) / size.sum() if weight is None else weight, index)
    return CompositeEstimates(
        direct=linear(local, zero),
        synthetic=linear(zero, overall),
        composite=linear(zero + 1, unseen / x.sum()),
        fixed_weight=linear(share * np.nan_to_num(local), (1 - share) * overall),
        weight=share,
        model_based_variance=variance * unseen / size**2,
        bayes_variance=bayes,
        slope=slope,
        unit_variance=variance,
        records=index.counts,
        notices=notices + _check_areas_alike(y, x, index),
    )


def _split_auxiliary(x: Floats, means: Floats, size: Floats, index: AreaIndex) -> tuple[Floats, Floats]:
    """Each area's total of x over its sampled units, and over the rest."""
    means = np.asarray(means, dtype=float)
    require_length(len(size), "area", means)
    index.refuse(
        (index.keep(x <= 0).counts > 0) | ~(np.isfinite(means) & (means > 0)),
        "bad-auxiliary",
        "The auxiliary variable must be positive in every record and have a positive mean in every area. "
        "Choose another, or use the nested-error model.",
    )
    seen = index.sums(x)
    unseen = np.where(size > index.counts, size * means - seen, 0.0)
    index.refuse(
        unseen < 0,
        "bad-auxiliary",
        "The sample holds more of the auxiliary variable than the whole population. Check its means and their units.",
    )
    return seen, unseen


def _unit_variance(residuals: Floats, given: float | None) -> float:
    if given is None and len(residuals) < 2:
        raise InputError(
            "A variance cannot be estimated from one record.", code="too-few-records", advice="Add records."
        )
    if given is not None and not 0 < given < np.inf:
        raise InputError("The variance between units must be a positive number.", code="bad-variance")
    return given or float(residuals @ residuals / (len(residuals) - 1))


def _direct_weight(weight: Floats | float, index: AreaIndex) -> Floats:
    weights = np.asarray(weight, dtype=float) if np.ndim(weight) else np.full(len(index.names), weight)
    require_length(len(index.names), "area", weights)
    index.refuse(~((weights >= 0) & (weights <= 1)), "bad-weights", "The direct estimate's weight must be from 0 to 1.")
    return np.where(index.counts > 0, weights, 0.0)


def _check_areas_alike(y: Floats, x: Floats, index: AreaIndex) -> tuple[Notice, ...]:
    """The F test, at 5%, of one slope against a slope for each area."""
    local = divide(index.sums(y), index.sums(x))[index.codes]
    between, within = x @ (local - y.sum() / x.sum()) ** 2, np.sum((y - local * x) ** 2 / x)
    sampled = np.count_nonzero(index.counts)
    top, bottom, noise = sampled - 1, len(y) - sampled, NOISE**2 * np.sum(y**2 / x)
    if not top or not bottom or between <= noise:
        return ()
    if fdtrc(top, bottom, (between / top) / (max(within, noise) / bottom)) >= 0.05:
        return ()
    message = (
        "The areas differ by more than chance, which these estimators assume they do not, so the errors of the "
        "synthetic and composite estimates are understated. The nested-error model allows for such differences."
    )
    return (Notice("areas-differ", message),)
