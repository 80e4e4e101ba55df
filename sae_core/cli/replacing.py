"""`smallplaces run --replace`."""

from argparse import Namespace
from collections.abc import Sequence

from sae_core.evaluation import rounds
from sae_core.evaluation.units import amount_format
from sae_core.exporting.withholding import hidden_rows
from sae_core.notices import InputError, Notice, name_some
from sae_core.pipeline.run import run_study
from sae_core.reading.paths import read_bytes
from sae_core.study.renaming import named_columns
from sae_core.study.replacing import Answers, MissingColumnsError, read_like
from sae_core.study.study import Study


def on_new_file(study: Study, options: Namespace) -> tuple[Study, Sequence[Notice]]:
    old = study.tables[0]
    table, answers = read_like(old, *read_bytes(options.replace)), _answers(study, options.rename)
    try:
        new, notices = rounds.next_round(study, old.name, table, answers)
    except MissingColumnsError as error:
        advice = "Give --rename OLD=NEW for each, or OLD= to do without it."
        raise InputError(f"{error} {advice}", code=error.code, column=error.column) from error
    return new, notices if new == study else [*notices, *_changes(new)]


def _answers(study: Study, pairs: Sequence[str]) -> Answers:
    used, answers = sorted({name for _, name in named_columns(study)}, key=len), {}
    for pair in pairs:
        old = next((name for name in reversed(used) if pair.startswith(f"{name}=")), None)
        if old is None:
            raise InputError(f"--rename takes OLD=NEW, where OLD is a column that the study uses, not “{pair}”.")
        answers[old] = pair.removeprefix(f"{old}=") or None
    return answers


def _changes(study: Study) -> list[Notice]:
    if study.last_round is None:
        return []
    result = run_study(study)
    changes, amounts = rounds.changes_since(study.last_round, result), amount_format(study, result)
    rows = result.shown & ~hidden_rows(study, result)
    moves = rounds.moves_sheet(changes, amounts, rows).shown(5).to_dict("records")
    terms = rounds.parameters_sheet(changes).frame.itertuples(index=False)
    lists = {
        "The largest moves against their errors": [f"{row['Area']} {row['Change']}" for row in moves],
        "The model then and now": [f"{' / '.join(names)} {then} to {now}" for *names, then, now in terms],
    }
    said = [rounds.changes_finding(changes, amounts, rows)]
    said += [f"{title}: {name_some(items, 12)}." for title, items in lists.items() if items]
    return [*(Notice("last-round", each, "info") for each in said), *rounds.changes_notices(changes, result)]
