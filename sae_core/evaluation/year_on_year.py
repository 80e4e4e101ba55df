"""Starting a new round with a new file, and what has changed since the last."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from sae_core.common.arrays import Mask, divide
from sae_core.common.cache import cached
from sae_core.common.display import DASH, Format, Sheet, significant
from sae_core.common.notices import InputError, Notice, counted
from sae_core.evaluation.fits import Fits, coefficient_frame, model_variances
from sae_core.models.published_error import Z
from sae_core.pipeline.run import Result, run_study
from sae_core.reading.guessing.indicator import guess_indicator
from sae_core.reading.table import Table
from sae_core.study.procedure import Round
from sae_core.study.replacing import Answers, with_replaced_table
from sae_core.study.study import Study

MODEL_VARIANCE = "Model variance (A*)"
_KEYS = ["specification", "group", "term"]


def next_round(
    study: Study, name: str, table: Table, answers: Answers, must_run: bool = True
) -> tuple[Study, list[Notice]]:
    """The study on a new file, with a record of what it gave before. One that ran must still run."""
    if table.digest == study.table(name).digest and not answers:
        return study, [Notice("same-file", f"{table.name} holds the same cells as the file in use. Nothing changed.")]
    new, notices = with_replaced_table(study, name, table, answers)
    result, last = None, study.last_round
    with suppress(InputError):
        result = run_study(study) if study.roles_confirmed else None
    if result and must_run:
        run_study(new)
    today, incoming = datetime.now(UTC).date().isoformat(), new.tables[study.tables.index(study.table(name))].name
    if last and (result is None or (last.day == today and name not in last.replaced)):  # one round, several files
        last = last.change(replaced=(*last.replaced, incoming))
    elif result:
        estimates = result.table[["area", "estimate", "rmse"]].assign(name=result.areas.names).to_csv(index=False)
        parameters = _parameters(result)
        parameters["term"] = [_term_now(term, answers) for term in parameters["term"]]
        label = study.period or study.tables[0].name
        last = Round(label, today, (incoming,), result.choice, estimates, parameters.to_csv(index=False))
    if study.period and name == study.tables[0].name:
        new = new.change(period=_period(new, study.period))
        advice = f"The new one is taken to be “{new.period}”." if new.period else "Name the new one on Data."
        notices.append(Notice("old-period", f"The period “{study.period}” was the old file's.", advice=advice))
    return new.change(last_round=last), notices


def _period(study: Study, old: str) -> str:
    table, column = study.tables[0], study.roles.estimate or ""
    guess = guess_indicator(table, column).period if column in table.columns else ""
    return "" if guess == old else guess


def _term_now(term: str, answers: Answers) -> str:
    for old, new in answers.items():
        if new and term in (old, f"log {old}"):
            return new.join(term.rsplit(old, 1))
    return term


def _parameters(result: Result) -> pd.DataFrame:
    variances = [
        (name, each.group.label, MODEL_VARIANCE, value, np.nan)
        for name, fit in result.fits.items()
        for each, value in zip(fit.groups, model_variances(fit), strict=True)
        if np.isfinite(value)
    ]
    rows = [*variances, *coefficient_frame(Fits(result.fits, {})).itertuples(index=False)]
    frame = pd.DataFrame(rows, columns=[*_KEYS, "value", "error"]).astype(dict.fromkeys(_KEYS, "str"))
    return frame.drop_duplicates(_KEYS)


def _read(text: str, words: list[str]) -> pd.DataFrame:
    frame = pd.read_csv(io.StringIO(text), dtype="str", keep_default_na=False)
    return frame.assign(**{name: frame[name].replace("", "nan").astype(float) for name in frame if name not in words})


@dataclass(frozen=True, eq=False)
class Changes:
    """`moves` has a row for each of today's areas; `gone`, for each that only the last round had."""

    last: Round
    moves: pd.DataFrame
    new: Mask
    gone: pd.DataFrame
    parameters: pd.DataFrame


@cached
def changes_since(last: Round, result: Result) -> Changes:
    then, now = _read(last.estimates, ["area", "name"]).set_index("area"), result.table
    same = then.reindex(pd.Index(result.areas.ids))
    before, after = same["estimate"].to_numpy(), now["estimate"].to_numpy()
    error = np.hypot(same["rmse"].to_numpy(), now["rmse"].to_numpy())
    moves = pd.DataFrame({"Area": result.areas.names, "Then": before, "Now": after, "Change": after - before})
    moves["In standard errors"] = divide(after - before, error)
    old, new = _read(last.parameters, _KEYS), _parameters(result)
    both = pd.concat({"then": old.set_index(_KEYS), "now": new.set_index(_KEYS)}, axis=1, sort=False)
    return Changes(last, moves, same["name"].isna().to_numpy(), then[~then.index.isin(result.areas.ids)], both)


def changes_finding(changes: Changes, amounts: Format, rows: Mask) -> str:
    moves, since = changes.moves[rows].dropna(subset="Change"), f"Since {changes.last.label}"
    if moves.empty:
        return f"{since}, no area has an estimate in both rounds. Check that the ids are written alike."
    if not moves["Change"].any():
        return f"{since}, no estimate has changed. Check that the study uses the new year's rows and columns."
    sentence = f"{since}, the typical estimate has changed by {amounts.change(moves['Change'].median())}"
    if (errors := moves["In standard errors"].dropna()).size:
        far = int((errors.abs() > Z).sum())
        sentence += f", and {far:,} of {counted(len(errors))} moved by more than the errors explain"
    return sentence + "."


def changes_notices(changes: Changes, result: Result) -> Iterator[Notice]:
    yield from result.areas.notice("areas-new", "These areas were not in the last round.", changes.new)
    if len(changes.gone):
        yield Notice("areas-gone", "These areas of the last round are gone.", areas=tuple(changes.gone.index))
    if result.choice != changes.last.choice:
        message = f"The last round used “{changes.last.choice}”, so some of the change may be the model's."
        yield Notice("model-changed", message, "info")


def moves_sheet(changes: Changes, amounts: Format, rows: Mask) -> Sheet:
    moves = changes.moves[rows].dropna(subset="Change")
    order = moves.sort_values(["In standard errors", "Change"], key=np.abs, ascending=False, kind="stable")
    formats = {"Then": amounts, "Now": amounts, "Change": amounts.change, "In standard errors": Format(1, signed=True)}
    note = (
        f"A change is set against the two rounds' errors as if they were independent; beyond {Z:.2f} they do not "
        "explain it. A model, or a sample, that both rounds share makes that cautious. Prices are not adjusted."
    )
    return Sheet("The largest moves", order.dropna(axis=1, how="all") if len(order) else order, formats, note)


def turnover_sheet(changes: Changes, result: Result, amounts: Format) -> Sheet:
    new, gone = changes.moves[changes.new], changes.gone
    columns = {
        "Area": [*new["Area"], *gone["name"]],
        "Id": [*result.areas.ids[changes.new], *gone.index],
        "Is": np.repeat(["New", "Gone"], [len(new), len(gone)]),
        "Estimate": [*new["Now"], *gone["estimate"]],
    }
    return Sheet("Areas new and gone", pd.DataFrame(columns), {"Estimate": amounts})


def parameters_sheet(changes: Changes) -> Sheet:
    def written(value: float, error: float) -> str:
        if np.isnan(error):
            return DASH if np.isnan(value) else significant(value, 3)(value)
        return f"{significant(error, 2)(value)} ({significant(error, 2)(error)})"

    both = changes.parameters
    frame = both.index.to_frame(index=False).rename(columns=str.capitalize)
    frame = frame.drop(columns=[name for name in ("Specification", "Group") if frame[name].nunique() < 2])
    for side in ("then", "now"):
        frame[side.capitalize()] = list(map(written, both[side, "value"], both[side, "error"]))
    frame = frame.sort_values([name for name in ("Specification", "Group") if name in frame], kind="stable")
    return Sheet("The model then and now", frame, note="Standard errors are in brackets. All are on the model's scale.")
