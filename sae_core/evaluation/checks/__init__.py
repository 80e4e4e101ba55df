"""Can we publish? Each check gives a plain verdict and, if it is raised, a next step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats
from sae_core.common.cache import cached
from sae_core.common.display import Format, Sheet
from sae_core.common.notices import counted
from sae_core.evaluation.checks import adjusting, agreement, plausibility, remodelling, residuals
from sae_core.evaluation.checks.remedy import Inspect, on_offer
from sae_core.evaluation.checks.verdict import VERDICTS, Check
from sae_core.evaluation.shrinkage import identities
from sae_core.pipeline.run import Result
from sae_core.study.study import Study

FEWEST_AREAS = 8


@dataclass(frozen=True, eq=False)
class Checks:
    checks: tuple[Check, ...]  # the most serious first
    influence: Floats
    by: str | None  # the column of the check by group
    study: Study

    @property
    def modelled(self) -> bool:
        """Whether there were residuals to check."""
        return all(check.key != "model" for check in self.checks)

    @property
    def failed(self) -> bool:
        return any(check.verdict == "fail" for check in self.checks)

    @property
    def holds_back(self) -> bool:
        """Whether something should not be published as it stands."""
        return self.failed or any(check.doubts_intervals for check in self.checks)

    def __getitem__(self, key: str) -> Check:
        return next(check for check in self.checks if check.key == key)


def run_checks(study: Study, result: Result, by: str | None = None) -> Checks:
    found, influence, by = _model_checks(result, by)
    unsettled = [notice.fact for notice in result.notices if notice.code == "not-converged"]
    found = [
        *found,
        *(
            Check(
                "convergence",
                "Convergence",
                "fail",
                said,
                "Change the model's settings until it settles.",
                (remodelling.LONGER_CHAINS, adjusting.SEE_COVARIATES),
            )
            for said in unsettled[:1]
        ),
    ]
    ordered = sorted(
        (*found, plausibility.check_range(study, result), *plausibility.interval_checks(study, result)),
        key=lambda check: (list(VERDICTS).index(check.verdict), not check.doubts_intervals),
    )
    return Checks(tuple(ordered), influence, by, study)


@cached
def _model_checks(result: Result, by: str | None) -> tuple[list[Check], Floats, str | None]:
    rows, influence = residuals.residual_rows(result), residuals.cooks_distances(result)
    noisy = rows[result.areas.variance[rows] > 0]
    if len(noisy) < FEWEST_AREAS:
        why = f"They need a regression, a model variance and at least {FEWEST_AREAS} areas with sampling error."
        return [Check("model", "Checks of the model", "skipped", why)], influence, None
    by = by or next(iter(residuals.category_columns(result)), None)
    on_residuals = (residuals.check_shape, residuals.check_curvature, residuals.check_spread, residuals.check_outliers)
    on_estimates = (agreement.check_bias, agreement.check_fit, agreement.check_coverage, agreement.check_calibration)
    found = [check(result, rows) for check in on_residuals]
    found += [
        residuals.check_groups(result, rows, by),
        residuals.check_influence(result, influence),
        residuals.check_neighbours(result),
    ]
    found += [check(result, noisy) for check in (*on_estimates, plausibility.check_over_shrinkage)]
    return found, influence, by


def checks_finding(checks: Checks) -> str:
    fail, watch, fine = (
        sum(check.verdict == verdict for check in checks.checks) for verdict in ("fail", "watch", "pass")
    )
    if fail:
        return f"Not yet: {counted(fail, 'check')} of {fail + watch + fine} found a problem to mend before publishing."
    closer = f"{watch} of {counted(watch + fine, 'check')} {'asks' if watch == 1 else 'ask'} for a closer look"
    if checks.holds_back:
        return f"The intervals are not ready to publish as they stand: {closer}."
    if watch:
        return f"No check found a clear problem, but {closer}."
    if not checks.modelled:
        return "Only the range of these estimates could be checked." if fine else "No check could be run."
    skipped = len(checks.checks) - fine
    return f"All {fine} checks pass." + (f" Another {skipped} could not be run." if skipped else "")


def what_to_do(study: Study, check: Check) -> str:
    """The advice and the remedies that can run, in words, for where there are no buttons."""
    labels = [each.label for each in on_offer(study, check.remedies) if not isinstance(each, Inspect)]
    return f"{check.advice} To try: {'; '.join(labels)}." if labels else check.advice


def checks_sheet(checks: Checks) -> Sheet:
    rows = [
        (VERDICTS[check.verdict], check.title, check.finding, what_to_do(checks.study, check))
        for check in checks.checks
    ]
    marked = tuple(at for at, check in enumerate(checks.checks) if check.verdict in ("fail", "watch"))
    frame = pd.DataFrame(rows, columns=["Verdict", "Check", "What we found", "What to do"])
    return Sheet("Verdicts", frame if marked else frame.drop(columns="What to do"), marked=marked)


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
