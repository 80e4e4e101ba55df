"""Weighted means of several predictors and of a survey's estimate (Purcell and Kish 1980, section 2.5)."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice, counted
from sae_core.models.census_update.update import Names, Update, counts, notice_for, table_of


@dataclass(frozen=True)
class Composite(Update):
    """The estimates and the `weights[h, k]` that made them; each area's weights add up to 1."""

    weights: Floats


def composite(predictors: Floats, weights: Floats | None = None, areas: Names = None) -> Composite:
    """The weighted mean of `predictors[h, k]`. `weights` is [k] or [h, k], equal by default, on any scale.

    Where a predictor is NaN, the others share its weight.
    """
    predictors = table_of(predictors, "predictors", (None, None))
    weights = np.ones(predictors.shape[1]) if weights is None else weights
    weights = np.tile(weights, (len(predictors), 1)) if np.ndim(weights) == 1 else weights
    weights = counts(weights, "weights", predictors.shape, areas)
    known = np.isfinite(predictors)
    used = divide(weights * known, (weights * known).sum(axis=1, keepdims=True))
    estimate = (used * np.where(known, predictors, 0)).sum(axis=1)
    none = np.isnan(estimate)
    partly = (~known & (weights > 0)).any(axis=1) & ~none
    notices = notice_for(partly, areas, "predictor-missing", "A predictor is missing; the others took its weight.")
    notices += notice_for(none, areas, "no-estimate", "No predictor has both a value and a weight here.")
    return Composite(estimate, notices, used)


def best_weights(predictors: Floats, target: Floats) -> Floats:
    """Weights [k], non-negative and adding up to 1, with the least squared relative distance from `target[h]`.

    The target is an earlier census that the predictors tried to foresee, or survey estimates (NaN if unsampled).
    Distances are relative to the mean of an area's predictors, which is free of the target's sampling error.
    """
    from scipy.optimize import nnls

    predictors = table_of(predictors, "predictors", (None, None))
    target = table_of(target, "target values", predictors.shape[:1])
    errors = divide(predictors - target[:, None], np.abs(predictors).mean(axis=1, keepdims=True))
    errors = errors[np.isfinite(errors).all(axis=1)]
    size = predictors.shape[1]
    if len(errors) <= size:
        raise InputError(
            f"Weights for {counted(size, 'predictor')} cannot be chosen from {counted(len(errors))} with every value.",
            code="too-few-areas",
            advice="Use fewer predictors, or give the weights.",
        )
    # The squared error is homogeneous in the weights, so a soft constraint on their sum changes only their scale.
    system = np.vstack([errors / (np.linalg.norm(errors) or 1.0), np.ones(size)])
    weights = nnls(system, np.append(np.zeros(len(errors)), 1.0))[0]
    return weights / weights.sum()


def composite_with_survey(direct: Floats, variance: Floats, predictors: Floats, areas: Names = None) -> Composite:
    """C x' + sum of C_k p_k, with every weight chosen from the data; the survey's is the first column of `.weights`.

    The predictors are blended into p by `best_weights`. Then C = A / (A + D), where D is the sampling variance and
    A = a p^2 is the blend's squared error; a is the mean of ((x' - p)^2 - D) / p^2, or 0 if that is negative.
    """
    predictors = table_of(predictors, "predictors", (None, None))
    direct = table_of(direct, "survey estimates", predictors.shape[:1])
    variance = counts(variance, "sampling variances", direct.shape, areas, gaps=True)
    unweighable = np.isfinite(direct) & ~(variance > 0)
    direct = np.where(unweighable, np.nan, direct)
    blend = composite(predictors, best_weights(predictors, direct), areas)
    relative = max(float(np.nanmean(divide((direct - blend.estimate) ** 2 - variance, blend.estimate**2))), 0.0)
    error = relative * blend.estimate**2
    own = np.where(np.isnan(direct), 0.0, np.nan_to_num(divide(error, error + variance), nan=1.0))
    weights = np.column_stack([own, (1 - own[:, None]) * np.nan_to_num(blend.weights)])
    result = composite(np.column_stack([direct, predictors]), weights, areas)
    message = "The sampling variance is zero or missing, so the survey's estimate was not used."
    notices = notice_for(unweighable, areas, "no-variance", message)
    notices += tuple(notice for notice in blend.notices if notice.code != "no-estimate") + result.notices
    if relative == 0:
        message = "The predictors differ from the survey by no more than sampling error, so the survey has no weight."
        notices += (Notice("no-weight-on-survey", message, "info"),)
    return Composite(result.estimate, notices, result.weights)
