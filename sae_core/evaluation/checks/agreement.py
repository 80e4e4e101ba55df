"""The four diagnostics of Brown, Chambers, Heady and Heasman (2001), which hold the estimates against the survey."""

import numpy as np
from scipy.special import bdtrc, chdtrc

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.display import WHOLE_PERCENT, typical_percent
from sae_core.common.notices import counted
from sae_core.evaluation.checks import adjusting, harm, remodelling
from sae_core.evaluation.checks.verdict import Check, judged, skipped
from sae_core.models.published_error import Z
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import Exposure


def _gap_variance(result: Result, rows: Ints) -> Floats:
    """The variance of direct minus model under a correct model: D(1 - weight), as the model contains the direct."""
    return (result.areas.variance * (1 - np.nan_to_num(result.modelled.weight).clip(0, 1 - 1e-9)))[rows]


def _squared_gaps(result: Result, rows: Ints) -> Floats:
    """Against the model's own variance: the published error grows with any move, and would hide a wrong benchmark."""
    modelled, gap = result.modelled, result.areas.direct - result.published.estimate
    variance = modelled.observed.scale.moments(modelled.estimate, modelled.mse)[1]
    return gap[rows] ** 2 / (result.areas.variance + np.nan_to_num(variance))[rows]


def _beyond_chance(statistic: float, freedom: int) -> float:
    """The share of a gap's size that is left once chance has had its part of the chi-square."""
    return float(np.sqrt(1 - freedom / max(statistic, freedom)))


def _misfit_harm(result: Result, rows: Ints) -> float:
    """What the squared gaps have beyond their expectation is taken for a bias of the estimates."""
    total, stated = result.areas.variance[rows], result.published.rmse[rows] ** 2
    excess = float(np.mean(_squared_gaps(result, rows) - divide(_gap_variance(result, rows), total + stated)))
    return harm.of_gap(result, rows, np.sqrt(max(excess, 0) * (total + stated)))


def check_bias(result: Result, rows: Ints) -> Check:
    """Brown's line of direct on model, drawn through the regression's prediction.

    Drawn on the estimates themselves its slope exceeds 1 even for a correct model, since they share the survey's noise.
    """
    direct, estimate = result.areas.direct[rows], result.published.estimate[rows]
    predicted = result.modelled.observed.scale.back(result.modelled.regression[rows])
    basis = np.ones((len(rows), 1))
    if np.ptp(predicted) > 1e-9 * np.abs(predicted).max():
        basis = np.column_stack([basis, (predicted - predicted.mean()) / predicted.std()])
    sums = basis.T @ (direct - estimate)
    statistic = float(sums @ np.linalg.solve((basis.T * _gap_variance(result, rows)) @ basis, sums))
    level = "below" if sums[0] > 0 else "above"
    return judged(
        "bias",
        "Bias",
        float(chdtrc(len(sums), statistic)),
        harm.of_gap(result, rows, _beyond_chance(statistic, len(sums)) * basis @ sums / len(rows)),
        f"There is no clear sign that the estimates run above or below the {result.nouns.survey}, at the high end or "
        "the low.",
        f"The estimates run {level} the {result.nouns.survey} on average."
        if abs(sums[0]) >= abs(sums[-1])
        else f"The estimates drift from the {result.nouns.survey} between the low end and the high.",
        "The scale or a benchmark's totals are the usual cause.",
        remodelling.CORRECTED,
        adjusting.BENCHMARK,
        adjusting.NO_BENCHMARK,
        remodelling.UNTRANSFORMED,
        adjusting.SEE_PROCEDURE,
    )


def check_fit(result: Result, rows: Ints) -> Check:
    statistic = float(_squared_gaps(result, rows).sum())
    return judged(
        "fit",
        "Goodness of fit",
        float(chdtrc(len(rows), statistic)),
        _misfit_harm(result, rows),
        f"The estimates are within {result.nouns.noise} of the {result.nouns.survey} (W = {statistic:,.1f} for "
        f"{counted(len(rows))}). Few "
        "models fail this, so a pass says little.",
        f"The estimates are further from the {result.nouns.survey} than its errors allow (W = {statistic:,.1f} for "
        f"{len(rows):,} "
        "areas).",
        "Check any benchmark's totals, and the units of the uncertainty column.",
        adjusting.NO_BENCHMARK,
        adjusting.SEE_PROCEDURE,
        adjusting.SEE_ROLES,
    )


def check_coverage(result: Result, rows: Ints) -> Check:
    """Intervals narrowed so that those of two independent, unbiased estimates would overlap 95% of the time."""
    apart = int((_squared_gaps(result, rows) > Z**2).sum())
    overlap = WHOLE_PERCENT(1 - apart / len(rows))
    return judged(
        "coverage",
        "Coverage",
        float(bdtrc(apart - 1, len(rows), 0.05)),
        _misfit_harm(result, rows),
        f"The model's interval overlaps the {result.nouns.survey}'s in {overlap} of areas; a correct model gives "
        "about 95% or more.",
        f"The model's interval overlaps the {result.nouns.survey}'s in only {overlap} of areas; it should in 95%.",
        "The errors are too small or the estimates are off. Check any benchmark's totals.",
        adjusting.NO_BENCHMARK,
        adjusting.SEE_PROCEDURE,
        adjusting.SEE_ROLES,
    )


def _zeros_set_aside(result: Result) -> Ints:
    """In a survey so noisy that a 0 is an ordinary figure. Without them, the rest run high."""
    areas = result.areas
    noisy = np.median(divide(areas.variance, areas.direct**2)[(areas.direct > 0) & (areas.variance > 0)].tolist() or 0)
    return np.flatnonzero((areas.reported == 0) & np.isnan(areas.direct) & result.modelled.covered & (noisy > 0.1))


def check_calibration(result: Result, rows: Ints) -> Check:
    """Before the benchmark, which would make it true by force. A benchmark may close a small gap without remark."""
    areas = result.areas
    variance, zeros = _gap_variance(result, rows), _zeros_set_aside(result)
    variance, rows = np.append(variance, np.full(len(zeros), np.median(variance))), np.append(rows, zeros)
    uncertainty = areas.roles.uncertainty
    column = uncertainty.column if isinstance(uncertainty, Exposure) else areas.roles.weight
    weight = np.nan_to_num(areas.values(column)[rows]) if column else np.ones(len(rows))
    survey = float(weight @ np.nan_to_num(areas.direct[rows]))
    gap = float(weight @ result.published.before_benchmark[rows]) - survey
    if survey == 0:
        return skipped("calibration", "Calibration", f"The {result.nouns.total} is 0, so there is nothing to compare.")
    benchmarked = (result.published.benchmarked != result.published.before_benchmark)[rows].any()
    size = f"{typical_percent(abs(gap / survey) + 1e-15)} {'above' if gap > 0 else 'below'}"
    sentence = (
        f"Added up{' before the benchmark' if benchmarked else ''}, the estimates are {size} the {result.nouns.total}"
    )
    statistic = float(gap**2 / (weight**2 @ variance))
    size_of = np.abs(result.published.estimate[rows])
    cost = harm.of_gap(result, rows, _beyond_chance(statistic, 1) * gap * divide(size_of, weight @ size_of))
    return judged(
        "calibration",
        "Calibration",
        float(chdtrc(1, statistic)),
        harm.SLIGHT * (abs(gap / survey) > 0.03) if benchmarked else cost,
        f"{sentence}, which could be chance.",
        f"{sentence}, which is more than chance."
        + f" The model does not see the {counted(len(zeros), 'figure')} of 0 in that total." * bool(len(zeros)),
        "The benchmark is doing the model's work: look for a missing covariate."
        if benchmarked
        else "Close the gap, or look for a missing covariate.",
        *[adjusting.SMOOTH] * bool(len(zeros)),
        adjusting.BENCHMARK,
        remodelling.CORRECTED,
        adjusting.SEE_COVARIATES,
    )
