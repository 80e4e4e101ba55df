"""What borrowing strength did, in a sentence."""

import numpy as np
import pandas as pd

from sae_core.display import WHOLE_PERCENT, Format, typical_percent
from sae_core.evaluation.shrinkage import median
from sae_core.notices import counted
from sae_core.study.families.borrowing import noisy, sheets, spatial
from sae_core.study.families.borrowing.outcomes import SIGNIFICANCE
from sae_core.study.fitting import SpecificationFit


def _error_change(before: pd.Series, after: pd.Series, why_worse: str = "") -> str:
    saved = 1 - median((after / before.where(before > 0)).to_numpy())
    if not abs(saved) >= 0.005:
        return "leave the typical error as it was"
    return (
        f"{'cut' if saved > 0 else 'raise'} the typical error by {WHOLE_PERCENT(abs(saved))}{why_worse * (saved < 0)}"
    )


def average_moves(fit: SpecificationFit) -> pd.Series:
    """How far each outcome's residual moves the estimate, on average and whatever the direction."""
    return sheets.by_group(fit, sheets.moves)[list(fit.fitted[0][1].detail.cells.outcomes)].abs().mean()


def outcomes_finding(fit: SpecificationFit) -> str:
    gain, moves = sheets.gain_sheet(fit).frame, average_moves(fit)
    if len(moves) == 1:
        return "No related outcome is chosen, so this is the basic model."
    change = _error_change(gain["Error alone"], gain["Error jointly"], ", as there is more of A to estimate")
    finding = f"Related outcomes {change}."
    if moves.sum() == 0:
        return finding
    share = WHOLE_PERCENT(1 - moves.iloc[0] / moves.sum())
    return f"{finding} They account for {share} of the moves away from the regression."


def fixed_finding(fit: SpecificationFit) -> str:
    tests = [one.detail.test for _, one in fit.fitted]
    rejected = sum(test.p_value < SIGNIFICANCE for test in tests)
    if len(tests) > 1:
        return f"The survey contradicts the fixed A in {rejected:,} of {counted(len(tests), 'group')}."
    p_value = "under 0.001" if tests[0].p_value < 0.001 else Format(3)(tests[0].p_value)
    return f"The survey {'contradicts' if rejected else 'does not contradict'} the fixed A (p-value {p_value})."


def posterior_finding(fit: SpecificationFit) -> str:
    if not all(one.detail.result.converged for _, one in fit.fitted):
        return "The simulation has not converged: do not publish these estimates yet."
    split = sheets.variance_split_sheet(fit).frame
    noise = median((split["Monte Carlo error"] / np.sqrt(split["Posterior variance"])).to_numpy())
    share = split["V1"].sum() / split["Posterior variance"].sum()
    return (
        f"The simulation has converged: its noise is {typical_percent(noise)} of the typical error. "
        f"Not knowing the model's parameters makes up {WHOLE_PERCENT(share)} of the variance."
    )


def series_finding(series: pd.DataFrame, amounts: Format) -> str:
    """From the frame of `series_sheet`."""
    before, after = np.unique(series["Year"])[-2:]
    last = series[(series["Year"] == after) & series["Change"].notna()]
    if last.empty:
        return f"There are no estimates for {before} to compare with those for {after}."
    clear = int((last["Change"].abs() > 2 * last["Its error"]).sum())
    return (
        f"From {before} to {after} the typical change is {amounts.change(last['Change'].median())}. It is clear of "
        f"its margin of error in {clear:,} of {counted(len(last))}."
    )


def spatial_finding(fit: SpecificationFit) -> str:
    frame = spatial.neighbours_sheet(fit).frame
    rho = np.median([one.detail.result.spatial_correlation for _, one in fit.fitted])
    return (
        f"Neighbours {_error_change(frame['Error alone'], frame['Error with neighbours'])}. The "
        f"{'typical ' * (len(fit.fitted) > 1)}spatial correlation (ρ) is {Format(2)(float(rho))}."
    )


def noise_finding(fit: SpecificationFit) -> str:
    frame = noisy.noise_sheet(fit).frame
    if not frame["Error from the covariates"].any():
        return "No covariate of this regression is marked as having sampling error, so this is the basic model."
    exact, allowed = (WHOLE_PERCENT(frame[name].median()) for name in frame.columns[-2:])
    return f"The survey typically has {allowed} of the say. With the covariates taken as exact it would have {exact}."
