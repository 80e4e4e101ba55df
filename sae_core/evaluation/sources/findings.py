"""Findings and side-by-side tables for a census update and for survey records."""

import numpy as np
import pandas as pd

from sae_core.display import Format, Sheet, significant, typical_percent
from sae_core.models.census_update.accuracy import summarise_ard
from sae_core.notices import counted
from sae_core.study.sources.census.settings import ALL, UNCHANGED, spree_name
from sae_core.study.sources.census.sheets import ARD
from sae_core.study.sources.census.updating import Crossed, Updated
from sae_core.study.sources.estimating import DIRECT, TRUTH, Made
from sae_core.study.sources.records.estimators import Surveyed
from sae_core.study.sources.records.settings import NESTED_ERROR, SMOOTH, error_name
from sae_core.study.sources.records.sheets import survey_format


def update_format(made: Made) -> Format:
    return significant(made.values(next(iter(made.estimators))))


def side_by_side(made: Made, shown: Format) -> Sheet:
    """Every estimator's figure for every area."""
    columns = [name for name in (UNCHANGED, *made.estimators, TRUTH) if name in made.table.columns]
    frame = pd.DataFrame({"Area": made.table.text(made.roles.name or made.roles.id)})
    frame = frame.assign(**{name: made.values(name) for name in columns})
    return Sheet("Estimates side by side", frame, dict.fromkeys(columns, shown))


def ranking(updated: Updated) -> Sheet:
    """Median and mean %ARD for the category and year in view, the best first. Empty if there is no truth."""
    scores = [each for each in summarise_ard(updated.estimates, updated.truth) if each.areas]
    rows = sorted(((each.estimator, each.median, each.mean) for each in scores), key=lambda row: row[1])
    frame = pd.DataFrame(rows, columns=["Estimator", "Median error", "Mean error"])
    note = f"Percentage absolute relative differences, over {counted(scores[0].areas)}." if scores else ""
    return Sheet("Estimators against the truth", frame, {"Median error": ARD, "Mean error": ARD}, note)


def update_finding(updated: Updated, name: str) -> str:
    """What the estimator called `name` gains over the old census or, with no truth, how far it moves from it."""
    crossed, estimates = updated.crossed, updated.estimates
    subject = f" for “{crossed.category}”" if crossed and crossed.category != ALL else ""
    errors = ranking(updated).frame.set_index("Estimator")["Median error"] / 100
    if name in errors:
        old = f", against {typical_percent(errors[UNCHANGED])} for the old census" if UNCHANGED in errors else ""
        return f"{name} misses the truth{subject} by {typical_percent(errors[name])} in the typical area{old}."
    made = f"{name} gives estimates{subject} in {counted(int(np.isfinite(estimates[name]).sum()))}"
    if UNCHANGED in estimates and (change := summarise_ard({name: estimates[name]}, estimates[UNCHANGED])[0]).areas:
        return f"{made}; the typical one has moved {typical_percent(change.median / 100)} since the census."
    return f"{made}."


def case_finding(crossed: Crossed) -> str:
    fit = crossed.fit.main
    cycles = counted(len(fit.history), "cycle")
    return f"This is {spree_name(fit.case)}. {fit.case.description}. Every total was met after {cycles}."


def direct_finding(surveyed: Surveyed) -> str:
    made, records = surveyed.made, surveyed.direct.records
    sampled, doubtful = int((records > 0).sum()), int((made.table.text(SMOOTH) == "yes").sum())
    areas = counted(sampled) if sampled == len(made) else f"{sampled:,} of {counted(len(made))}"
    estimate = np.abs(made.values(DIRECT))
    relative = pd.Series(made.values(error_name(DIRECT)) / np.where(estimate > 0, estimate, np.nan)).median()
    typical = f", with a typical error of {typical_percent(relative)}" if np.isfinite(relative) else ""
    flagged = f" In {doubtful:,} the sample is too thin to give an error." if doubtful else ""
    return f"{counted(int(records.sum()), 'record')} give direct estimates for {areas}{typical}.{flagged}"


def overall_sentence(surveyed: Surveyed, total: bool) -> str:
    whole = surveyed.overall
    estimate, error = (whole.total[0], whole.total_se[0]) if total else (whole.mean[0], whole.mean_se[0])
    shown = significant(error or estimate, 2)
    return f"All areas together: {shown(estimate)}, with a standard error of {shown(error)}."


def model_finding(surveyed: Surveyed, name: str) -> str:
    """A model's typical error beside the direct estimates', on the areas where both have one."""
    made, shown = surveyed.made, survey_format(surveyed.made)
    direct, ours = made.values(error_name(DIRECT)), made.values(error_name(name))
    both, title = np.isfinite(direct + ours), "The nested-error model" if name == NESTED_ERROR else f"“{name}”"
    gained = int((np.isnan(made.values(DIRECT)) & np.isfinite(made.values(name))).sum())
    covers = f" It also covers {counted(gained, 'unsampled area')}." if gained else ""
    if name in surveyed.understated:
        covers = " That is too hopeful: the areas differ more than it assumes."
    if not both.any():
        return f"{title} has a typical standard error of {shown(pd.Series(ours).median())}.{covers}"
    errors = shown(np.median(ours[both])), shown(np.median(direct[both]))
    return f"{title} has a typical standard error of {errors[0]}, against {errors[1]} for the direct estimates.{covers}"
