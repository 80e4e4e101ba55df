"""Can we publish? The checks, and the one verdict that every page and export gives."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.common.cache import cached
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import Notice, counted, name_some, sentences
from sae_core.evaluation.checks import agreement, plausibility, residuals
from sae_core.evaluation.checks.adjusting import SEE_COVARIATES
from sae_core.evaluation.checks.harm import GRAVE
from sae_core.evaluation.checks.remedy import Inspect, on_offer
from sae_core.evaluation.checks.remodelling import LONGER_CHAINS
from sae_core.evaluation.checks.scatter import check_scatter
from sae_core.evaluation.checks.verdict import GRADES, Check
from sae_core.evaluation.shrinkage import identities
from sae_core.evaluation.units import amount_format
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

FEWEST_AREAS = 8
Verdict = Literal["ready", "ready with cautions", "not ready"]


@dataclass(frozen=True, eq=False)
class Checks:
    checks: tuple[Check, ...]  # the most harmful first
    influence: Floats
    study: Study

    @property
    def modelled(self) -> bool:
        """Whether there were residuals to check."""
        return all(check.key != "model" for check in self.checks)

    @property
    def raised(self) -> list[Check]:
        return [check for check in self.checks if check.raised]

    @property
    def verdict(self) -> Verdict:
        """It goes by the worst finding, since several checks often see the same fault."""
        if not self.raised:
            return "ready"
        return "not ready" if self.raised[0].grade == "fail" else "ready with cautions"

    def __getitem__(self, key: str) -> Check:
        return next(check for check in self.checks if check.key == key)


def run_checks(study: Study, result: Result) -> Checks:
    """Of all the areas, whichever are on view."""
    return _checks(study.change(chosen=result.choice), result.whole)


@cached
def _checks(study: Study, result: Result) -> Checks:
    found, influence = _model_checks(result)
    found = [*found, plausibility.check_range(study, result), *plausibility.interval_checks(study, result)]
    found += plausibility.census_checks(result, amount_format(study, result))
    for said in [notice.fact for notice in result.notices if notice.code == "not-converged"][:1]:
        advice, remedies = "Change the model's settings until it settles.", (LONGER_CHAINS, SEE_COVARIATES)
        found.append(Check("convergence", "Convergence", said, GRAVE, advice, remedies))
    ordered = sorted(found, key=lambda check: (list(GRADES).index(check.grade), -(check.harm or 0) * check.raised))
    return Checks(tuple(ordered), influence, study)


@cached
def _model_checks(result: Result) -> tuple[list[Check], Floats]:
    rows, influence = residuals.residual_rows(result), residuals.cooks_distances(result)
    noisy = rows[result.areas.variance[rows] > 0]
    if len(noisy) < FEWEST_AREAS:
        why = "This method has no regression with a model variance, so it has no residuals to test."
        if len(rows):
            why = f"The tests need {FEWEST_AREAS} modelled areas with a sampling error, and there are {len(noisy)}."
        return [Check("model", "Checks of the model", why, caution=True)], influence
    on_residuals = (residuals.check_shape, residuals.check_curvature, residuals.check_spread, residuals.check_outliers)
    on_estimates = (agreement.check_bias, agreement.check_fit, agreement.check_coverage, agreement.check_calibration)
    found = [check(result, rows) for check in (*on_residuals, residuals.check_groups)]
    found += [residuals.check_influence(result, influence), residuals.check_neighbours(result)]
    found += [check(result, noisy) for check in (check_scatter, *on_estimates, plausibility.check_over_shrinkage)]
    return found, influence


def checks_finding(checks: Checks) -> str:
    """The verdict, as a sentence."""
    grades = Counter(check.grade for check in checks.checks)
    fail, watch, run = grades["fail"], grades["watch"], len(checks.checks) - grades["skipped"]
    if fail:
        said = f"{fail} of {counted(run, 'check')} found a problem to mend before publishing"
        said += f", and {watch} more {'asks' if watch == 1 else 'ask'} for a closer look" * bool(watch)
    elif not checks.modelled:
        said = "the model behind these estimates could not be checked"
    elif watch:
        said = f"{watch} of {counted(run, 'check')} {'asks' if watch == 1 else 'ask'} for a closer look"
    else:
        said = f"all {run} checks pass"
    return f"{checks.verdict.capitalize()}: {said}."


def verdict_notice(checks: Checks) -> Notice:
    """The verdict with its worst finding, for where there is no page of checks."""
    worst = [f"{check.title}: {check.finding}" for check in checks.raised[:1]]
    others = name_some([check.title.lower() for check in checks.raised[1:]], 4)
    message = sentences(checks_finding(checks), *worst, others and f"See also: {others}.")
    grave = checks.verdict == "not ready"
    return Notice("verdict", message, "warning" if grave else "info", advice=checks.raised[0].advice if grave else "")


def what_to_do(study: Study, check: Check) -> str:
    """The advice and the remedies that can run, in words, for where there are no buttons."""
    labels = [each.label for each in on_offer(study, check.remedies) if not isinstance(each, Inspect)]
    return f"{check.advice} To try: {'; '.join(labels)}." if labels else check.advice


def checks_sheet(checks: Checks) -> Sheet:
    rows = [
        (GRADES[check.grade], check.title, sentences(check.finding, check.cost), what_to_do(checks.study, check))
        for check in checks.checks
    ]
    marked = tuple(range(len(checks.raised)))
    frame = pd.DataFrame(rows, columns=["Verdict", "Check", "What we found", "What to do"])
    return Sheet("Verdicts", frame, {}, checks_finding(checks), marked)


def unusual_sheet(result: Result, checks: Checks, amounts: Format, most: int = 15) -> Sheet:
    """Every flagged area, and the next most unusual ones up to `most`."""
    residual, table = result.modelled.residual, result.table
    flagged = np.isin(
        result.areas.ids,
        [area for check in checks.checks if check.key in ("outliers", "influence") for area in check.areas],
    )
    rows = np.lexsort((-np.nan_to_num(np.abs(residual)), ~flagged))
    rows = rows[result.shown[rows]][: max(most, int(flagged[result.shown].sum()))]
    frame = identities(result, rows).assign(
        **{name.capitalize(): table[name].to_numpy()[rows] for name in ("direct", "regression", "estimate")}
    )
    frame["Residual"], frame["Influence"], frame["Flagged"] = residual[rows], checks.influence[rows], flagged[rows]
    formats = {
        **dict.fromkeys(("Direct", "Regression", "Estimate"), amounts),
        "Residual": Format(1, signed=True),
        "Influence": Format(2),
    }
    return Sheet(
        "The most unusual areas",
        frame,
        formats,
        "The residual is in standard deviations. Influence is Cook's distance.",
    )
