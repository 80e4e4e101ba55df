"""What a switch of model would change, and the record of which was chosen and why."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.display import COUNT, PERCENT, Format, Sheet, typical_percent
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.advice.comparison import compare, comparison_sheet
from sae_core.evaluation.questions.money import allocate
from sae_core.evaluation.questions.ranks import places
from sae_core.evaluation.shrinkage import identities, median
from sae_core.pipeline.run import Result
from sae_core.study.fingerprints import basis, changed_parts
from sae_core.study.procedure import Decision, Funding
from sae_core.study.study import Study

ORDERS = {"Units": "Change", "Standard errors": "In standard errors", "Rank": "Places gained"}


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
        recommendation=f"{comparison.recommendation} {sheet.note}", columns=tuple(sheet.frame), rows=rows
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


def decision_sentence(decision: Decision) -> str:
    return f"“{decision.choice}” was chosen on {datetime.fromisoformat(decision.time):%d %B %Y at %H:%M} UTC."


def decision_sheet(decision: Decision) -> Sheet:
    frame = pd.DataFrame(list(decision.rows), columns=list(decision.columns))
    marked = tuple(at for at, row in enumerate(decision.rows) if row[0] == decision.choice)
    return Sheet("The comparison as it stood", frame, note=decision.recommendation, marked=marked)


@dataclass(frozen=True, eq=False)
class Switch:
    old: Result
    new: Result

    @property
    def before(self) -> Floats:
        return self.old.table["estimate"].to_numpy()

    @property
    def after(self) -> Floats:
        return self.new.table["estimate"].to_numpy()

    @property
    def rows(self) -> Mask:
        return np.isfinite(self.before) & np.isfinite(self.after)

    def moves(self) -> pd.DataFrame:
        rows = self.rows
        before, after = self.before[rows], self.after[rows]
        columns = {"Before": before, "After": after, "Change": after - before}
        columns["In standard errors"] = divide(after - before, self.old.table["rmse"].to_numpy()[rows])
        columns |= {
            "Rank before": places(before),
            "Rank after": places(after),
            "Places gained": places(before) - places(after),
        }
        return identities(self.old, rows).assign(**columns)[self.old.shown[rows]]

    def money(self, funding: Funding) -> pd.DataFrame:
        """Each area's share of the budget under both models."""
        rows = self.rows
        before, after = (allocate(result, funding, rows) for result in (self.old, self.new))
        return identities(self.old, rows).assign(
            Before=before, After=after, Change=after - before, **{"Change in %": divide(after - before, before)}
        )[self.old.shown[rows]]


def largest(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.sort_values(column, key=np.abs, ascending=False, kind="stable")


def switch_finding(switch: Switch, amounts: Format, doing: str = "Switching") -> str:
    moves = switch.moves()
    if not moves["Change"].any():
        return f"{doing} would change no estimate."
    sentence = f"{doing} moves the typical area by {amounts.gap(median(moves['Change'].abs().to_numpy()))}"
    if moves["In standard errors"].notna().any():
        sentence += (
            f", and {(moves['In standard errors'].abs() > 1).sum():,} of {len(moves):,} by more than a standard error"
        )
    return sentence + "."


def moves_sheet(switch: Switch, amounts: Format, order: str = "Units") -> Sheet:
    formats = {
        "Before": amounts,
        "After": amounts,
        "Change": amounts.change,
        "In standard errors": Format(2, signed=True),
    }
    formats |= {"Rank before": COUNT, "Rank after": COUNT, "Places gained": COUNT.change}
    note = "Rank 1 is the highest estimate. Standard errors are those of the first model."
    if lacking := int((~switch.rows).sum()):
        note += f" Left out: {counted(lacking)} with no estimate under one of the models."
    return Sheet("Areas that move most", largest(switch.moves(), ORDERS[order]), formats, note)


def winners_finding(money: pd.DataFrame, currency: Format, part: bool = False) -> str:
    """With `part`, these areas are only some of those that share the budget."""
    moved, change = money["Change"].clip(lower=0).sum(), money["Change"]
    share = typical_percent(moved / money["Before"].sum()) if moved else "0%"
    gain, lose = int((change > 0).sum()), int((change < 0).sum())
    sides = f"{counted(gain, 'area gains', 'areas gain')} and {counted(lose, 'loses', 'lose')}."
    if part:
        return f"Together these areas {'gain' if change.sum() >= 0 else 'lose'} {currency(abs(change.sum()))}: {sides}"
    return f"{currency(moved)} changes hands ({share} of the budget): {sides}"


def winners_sheet(money: pd.DataFrame, currency: Format) -> Sheet:
    formats = {"Before": currency, "After": currency, "Change": currency.change, "Change in %": PERCENT.change}
    return Sheet("Who gains and who loses", largest(money, "Change"), formats)
