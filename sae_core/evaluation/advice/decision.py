"""The record of which model was chosen, and why."""

from datetime import UTC, datetime

import pandas as pd

from sae_core.common.display import Sheet
from sae_core.common.notices import InputError
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.study.fingerprints import basis, changed_parts
from sae_core.study.procedure import Decision
from sae_core.study.study import Study


def decide(study: Study, choice: str, reason: str) -> Study:
    """The study with `choice` in use and on record, beside the comparison as it stands."""
    if not reason.strip():
        raise InputError("Give the reason for the choice. It is what an auditor will read first.")
    decision = Decision(choice, reason.strip(), datetime.now(UTC).isoformat(timespec="seconds"), basis(study))
    try:
        comparison = compare(study)
    except InputError as error:
        return study.change(
            chosen=choice, decision=decision.change(recommendation=f"There was no comparison: {error.for_reader}")
        )
    sheet = comparison_sheet(comparison)
    rows = tuple(map(tuple, sheet.shown().to_numpy().tolist()))
    recorded = decision.change(
        recommendation=f"{comparison.recommendation} {sheet.note}", columns=tuple(sheet.headers), rows=rows
    )
    return study.change(chosen=choice, decision=recorded)


def staleness(study: Study) -> str | None:
    """Why the recorded decision no longer describes the study, or None if it does or there is none."""
    if study.decision is None:
        return None
    changed = changed_parts(study, study.decision)
    if study.choice != study.decision.choice:
        changed.append("the model in use")
    return (
        f"The decision for “{study.decision.choice}” is out of date. Changed since: {'; '.join(changed)}."
        if changed
        else None
    )


def standing_decision(study: Study) -> Decision | None:
    """The recorded decision, unless it is out of date."""
    return None if staleness(study) else study.decision


def decision_sentence(decision: Decision) -> str:
    return f"“{decision.choice}” was chosen on {datetime.fromisoformat(decision.time):%d %B %Y at %H:%M} UTC."


def decision_sheet(decision: Decision) -> Sheet:
    frame = pd.DataFrame(list(decision.rows), columns=list(decision.columns))
    marked = tuple(at for at, row in enumerate(decision.rows) if row[0] == decision.choice)
    return Sheet("The comparison as it stood", frame, note=decision.recommendation, marked=marked)
