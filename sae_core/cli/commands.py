"""`smallplaces estimate` and `smallplaces run`."""

import io
import math
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from sae_core.api.building import takes_count_model
from sae_core.api.flags import FLAGS
from sae_core.api.roles import guess_notices
from sae_core.api.studies import make_study
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.evaluation import year_on_year
from sae_core.evaluation.advice.suggesting import suggestion_notices
from sae_core.evaluation.checks import run_checks, verdict_notice
from sae_core.evaluation.units import amount_format
from sae_core.exporting import bundle
from sae_core.exporting.data_files import estimates_csv, formula_notices
from sae_core.exporting.withholding import hidden_rows, released_table
from sae_core.pipeline.run import Result, run_study
from sae_core.reading.files import is_read_from, read_bytes
from sae_core.reading.guessing.uncertainty import stated_confidence
from sae_core.saving.study_file import open_study, save_study
from sae_core.saving.writing import protect_inputs
from sae_core.study.replacing import Answers, MissingColumnsError, filter_names, named_columns, read_like
from sae_core.study.study import Study


def on_new_file(study: Study, options: Namespace) -> tuple[Study, Sequence[Notice]]:
    old = study.tables[0]
    table, answers = read_like(old, *read_bytes(options.replace)), _answers(study, options.rename)
    try:
        new, notices = year_on_year.next_round(study, old.name, table, answers)
    except MissingColumnsError as error:
        advice = "Give --rename OLD=NEW for each, or OLD= to do without it."
        if error.missing[0].value_of:
            advice = f"Give --rename {error.missing[0].column}=NEW with one of them."
        raise error.changed(advice=advice) from error
    return new, notices if new == study else [*notices, *_changes(new)]


def _answers(study: Study, pairs: Sequence[str]) -> Answers:
    columns, values = (name for _, name in named_columns(study)), filter_names(study, study.tables[0].name).values()
    used, answers = sorted({*columns, *values}, key=len), {}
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
    changes, amounts = year_on_year.changes_since(study.last_round, result), amount_format(study, result)
    rows = result.shown & ~hidden_rows(study, result)
    moves = year_on_year.moves_sheet(changes, amounts, rows).shown(5).to_dict("records")
    terms = year_on_year.parameters_sheet(changes).frame.itertuples(index=False)
    lists = {
        "The largest moves against their errors": [f"{row['Area']} {row['Change']}" for row in moves],
        "The model then and now": [f"{' / '.join(names)} {then} to {now}" for *names, then, now in terms],
    }
    said = [year_on_year.changes_finding(changes, amounts, rows)]
    said += [f"{title}: {name_some(items, 12)}." for title, items in lists.items() if items]
    return [*(Notice("last-round", each, "info") for each in said), *year_on_year.changes_notices(changes, result)]


def estimate(options: Namespace) -> None:
    old_meanings = _as_first_released(options)
    options.delimiter = "\t" if options.delimiter in ("tab", r"\t") else options.delimiter
    study = make_study(options.file, **{name: vars(options)[name] for name in FLAGS})
    result = run_study(study)
    notices = [*old_meanings, *_assumed(options, study, result), *suggestion_notices(study), *result.notices]
    _print(result.table, [*notices, verdict_notice(run_checks(study, result))])


def _as_first_released(options: Namespace) -> list[Notice]:
    """In the first release, --unit was short for --unit-cv. No unit is a number, so that is what a number means."""
    with suppress(TypeError, ValueError):
        if (options.sample_count or options.preset) and options.unit_cv is None and math.isfinite(float(options.unit)):
            options.unit_cv, options.unit = float(options.unit), None
            return [Notice("unit-cv", f"--unit with a number is taken as --unit-cv {options.unit_cv:g}.", "info")]
    return []


def _assumed(options: Namespace, study: Study, result: Result) -> Iterator[Notice]:
    """What was taken for granted because no flag said."""
    yield from guess_notices(vars(options), study)
    if not options.group and any(notice.code == "categories-apart" for notice in result.notices):
        message = (
            "These results are corrected: the id's categories are fitted apart, where earlier releases pooled them "
            "in one regression."
        )
        yield Notice("results-corrected", message, advice="--pool-categories gives those numbers.")
    yield from _guessed_joins(options, study)
    if options.moe and options.confidence is None:
        yield _margin_level(options.moe)
    if options.sample_count and options.unit_cv is None:
        yield Notice(
            "unit-cv", "The CV is taken to be 3 / sqrt(sample count).", "info", advice="--unit-cv changes that."
        )
    if takes_count_model([flag for flag, value in vars(options).items() if value]):
        message = "Counts with regions, neighbours or curves are fitted by poisson-log."
        yield Notice("count-model", message, "info", advice="--method changes that.")


def _margin_level(column: str) -> Notice:
    message, stated = "Margins of error are taken to be at 90%.", stated_confidence(column)
    if stated in (None, 0.9):
        return Notice("confidence", f"{message} --confidence changes that.", "info")
    return Notice("confidence", f"{message} If “{column}” is at {stated:.0%}, give --confidence {stated * 100:g}.")


def _guessed_joins(options: Namespace, study: Study) -> Iterator[Notice]:
    for join in () if options.join_on else study.joins:
        keys = " and ".join(f"“{left}” = “{right}”" for left, right in join.keys)
        if join.keys != ((study.roles.id, study.roles.id),):
            yield Notice("join-keys", f"{join.table} is joined on {keys}.", "info", advice="--join-on changes that.")
        match = study.columns.matches[join.table]
        accepted = match.near if join.near else match.same_codes
        if not options.near_matches and 0 < len(accepted) < (match.rows >= 0).sum():
            message = (
                f"These results are corrected: rows of {join.table} whose codes differ only in leading zeros or a "
                "Census prefix are joined, where earlier releases left them out."
            )
            yield Notice("results-corrected", message, "info")


def run(options: Namespace) -> None:
    if (options.rename or options.save) and not options.replace:
        raise InputError("--rename and --save go with --replace.")
    saved = open_study(options.study if Path(options.study).is_file() else read_bytes(options.study)[0])
    study = bundle.blanking(saved.study, options.blank_withheld)
    study = study.change(intervals=options.intervals or study.intervals)
    differences = saved.differences() if study.intervals == saved.study.intervals and not options.replace else ()
    study, notices = on_new_file(study, options) if options.replace else (study, differences)
    result = run_study(study)
    notices = [*notices, *result.notices, *_blanking_notices(study, result)]
    notices += _write(study, saved.study, options)
    _print(released_table(study, result), [*notices, verdict_notice(run_checks(study, result))])


def _blanking_notices(study: Study, result: Result) -> list[Notice]:
    hidden = int(hidden_rows(study, result).sum())
    blanked = f"{counted(hidden, 'withheld estimate is', 'withheld estimates are')} blanked."
    return [Notice("blanked", f"{blanked} A study file holds everything.", "info")] if hidden else []


def _write(study: Study, opened: Study, options: Namespace) -> list[Notice]:
    source, out, copy = (name and Path(name) for name in (options.study, options.out, options.save))
    if options.replace:  # a new study: the old one and both rounds' inputs are to be kept
        targets = [out / export.file for export in bundle.exports(study)] if out else []
        protect_inputs([*targets, *([copy] if copy else [])], [study, opened], [source, Path(options.replace)])
    paths = bundle.export_study(study, out, source, copy) if out else []
    if copy and not out:
        save_study(study, copy)
    message = f"{source} is the study being run, so it is left as it was."
    notices = [Notice("study-kept", message, "info") for path in paths if is_read_from(source, path)]
    if out:
        from sae_core.exporting.atlas import too_large  # late: it brings in the charts

        notices += [Notice("no-atlas", refusal) for refusal in [too_large(study)] if refusal]
    return notices


def _print(table: pd.DataFrame, notices: Iterable[Notice]) -> None:
    for notice in (*notices, *formula_notices(table)):
        print(f"{'warning' if notice.severity == 'warning' else 'note'}: {notice}", file=sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(estimates_csv(table))
    sys.stdout.flush()
