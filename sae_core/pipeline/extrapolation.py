"""Unsampled areas whose covariates lie far outside those of the sample, where a regression is a guess."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sae_core.common.arrays import Mask
from sae_core.common.notices import name_some
from sae_core.families.base import Fit, Problem
from sae_core.models.published_error import Z
from sae_core.preparing.design import held_in_range


def near_the_sample(fit_to: Callable[[Problem], Fit], problem: Problem, hold: bool) -> Fit:
    """The fit, which names such areas. With `hold`, they are predicted as if they lay near the sampled range."""
    free, held = fit_to(problem), held_in_range(problem.design)
    if held is problem.design or not (outside := held.matrix != problem.design.matrix).any():
        return free
    far, terms = outside.any(axis=1), dict.fromkeys(np.array(held.terms)[outside.any(axis=0)])
    message = (
        f"These unsampled areas lie far outside the sampled ones in {name_some([f'“{term}”' for term in terms], 3)}"
    )
    fit = fit_to(replace(problem, design=held)) if hold else free
    if (fit.estimate != free.estimate)[far].any():
        message += ". They are predicted as if they lay just beyond the sampled range, with intervals widened to match."
        fit, said = (
            _widened(fit, free, far),
            problem.notice("held-near-sample", message, far, "held near the sample", True),
        )
    else:
        message += ", so the regression may be far off for them, and by more than their intervals say."
        advice = "" if hold else "Hold them near the sampled range, or take logs of skewed covariates."
        said = problem.notice("far-outside", message, far, "far outside the sample", True, advice)
    return replace(fit, notices=(*fit.notices, *said))


def _widened(held: Fit, free: Fit, far: Mask) -> Fit:
    """Holding is no knowledge, so a held area's interval takes in the whole of the one that it would have had."""
    assert held.mse is not None and free.mse is not None
    shift = np.abs(free.estimate - held.estimate)
    fit = replace(held, mse=np.where(far, np.fmax(held.mse, free.mse) + shift**2, held.mse))
    if held.lower is not None and held.upper is not None and free.lower is not None and free.upper is not None:
        return replace(fit, lower=np.fmin(held.lower, free.lower), upper=np.fmax(held.upper, free.upper))
    narrow, wide = (each.mse if each.interval_variance is None else each.interval_variance for each in (held, free))
    assert narrow is not None and wide is not None
    return replace(fit, interval_variance=np.where(far, (np.sqrt(np.fmax(narrow, wide)) + shift / Z) ** 2, narrow))
