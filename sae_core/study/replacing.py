"""A new file in the place of one of a study's tables, with every choice kept."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

from msgspec import structs

from sae_core.common.notices import InputError, Notice, name_some
from sae_core.common.values import TableName, Value
from sae_core.preparing.choices import Join
from sae_core.reading.cells import loose_name
from sae_core.reading.files import read_table
from sae_core.reading.table import Table
from sae_core.sources.base import Keep
from sae_core.sources.long_table import LongTable
from sae_core.sources.survey_records.settings import Paired
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.specifications import Block, Specification
from sae_core.study.study import Study

Answers = Mapping[str, str | None]  # the new name of each column, or None to do without it; and each new filter value
Place = tuple[str | None, str]  # a column's table, or None among the study's gathered columns, and its name there
_OPTIONAL_ROLES = ("name", "sample_size", "effective_size", "population", "parent", "previous", "truth")


@dataclass(frozen=True)
class Missing:
    """A column in use, or a value that a filter keeps, that the new file lacks."""

    column: str
    options: tuple[str, ...]  # the new columns first
    guess: str | None
    value_of: str | None = None  # the filter's column, if this is one of its values


class MissingColumnsError(InputError):
    def __init__(self, file: str, missing: Sequence[Missing]) -> None:
        self.missing = tuple(missing)
        named = [f"“{each.column}”" + (f" (is it “{each.guess}”?)" if each.guess else "") for each in missing]
        message = f"{file} lacks what the study uses: {name_some(named, 20)}."
        if column := missing[0].value_of:
            message += f" The study keeps rows by “{column}”, whose values are now {name_some(missing[0].options, 12)}."
        super().__init__(message, code="missing-columns", column=missing[0].column)


def read_like(old: Table, data: bytes, name: str) -> Table:
    """Read as the old file was where that finds more of its columns. Its last row and encoding never carry over."""
    fresh = structs.replace(old.options, last_row=None, encoding=None, decimal=None)
    attempts = (
        structs.replace(fresh, sheet=old.layout.sheet),
        structs.replace(fresh, sheet=None, delimiter=None, header_row=None),
    )
    tables, errors = [], []
    for options in dict.fromkeys(attempts):
        try:
            tables.append(read_table(data, name, options))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[-1]
    best = max(tables, key=lambda table: len({*table.columns} & {*old.columns}))
    if old.options.decimal and best.layout.decimal is None:
        return read_table(data, name, structs.replace(best.options, decimal=old.options.decimal))
    return best


def with_replaced_table(study: Study, name: str, table: Table, answers: Answers) -> tuple[Study, list[Notice]]:
    """Raises MissingColumnsError until `answers` settles every column that is in use and gone."""
    old = study.table(name)
    while table.name in {each.name for each in study.tables} - {name}:
        table = replace(table, name=f"{table.name} (2)")
    study, notices = _without_corrections(study, name)
    sources = _sources(study)
    lacking = {
        place: column
        for place in named_columns(study)
        for owner, column in [sources.get(place[1], ("", "")) if place[0] is None else place]
        if owner == name and column in old.columns and (column not in table.columns or column in answers)
    }
    _ask(table.name, list(dict.fromkeys(lacking.values())), old.columns, table.columns, answers)
    study = _without(study, [place[1] for place, column in lacking.items() if answers[column] is None])
    names = {place: answer for place, column in lacking.items() if (answer := answers[column])}
    study = _with_kept_values(study, name, table, answers)
    draft = _renamed(study, names, {name: table.name}).with_table(name, table)
    origins = {
        column: (table.name, answers.get(own) or own) if owner == name else (owner, own)
        for column, (owner, own) in sources.items()
    }
    gathered, unwanted = _regathered(study, origins, draft, table.name, answers)
    new = _renamed(_without(study, unwanted), names | gathered, {name: table.name}).with_table(name, table)
    return new, [*notices, *_answer_notices(answers), *_stale_figures(study), *_later_years(new, old, table)]


def named_columns(study: Study) -> list[Place]:
    """Every column that the study's choices name."""
    found: dict[Place, str] = {}
    _walk(study, lambda place: found.setdefault(place, place[1]), {})
    return list(found)


def _renamed(study: Study, columns: Mapping[Place, str], tables: Mapping[str, str]) -> Study:
    """The choices under these new names. The tables themselves are left as they are."""
    return _walk(study, lambda place: columns.get(place, place[1]), tables)


def _walk(study: Study, rename: Callable[[Place], str], tables: Mapping[str, str]) -> Study:
    """A column belongs to the table that is named beside it, or in the value that holds it."""
    population = study.source.population if isinstance(study.source, SurveyRecords) else None

    def through(value: Value, table: str | None) -> Value:
        new: Value
        own = value.marked(TableName)
        table = value.at(own[0]) if own else study.tables[0].name if isinstance(value, LongTable) else table
        if isinstance(value, Join):
            new = value.change(keys=tuple((rename((None, ours)), rename((table, its))) for ours, its in value.keys))
        elif isinstance(value, Paired):
            mean = value.mean and rename((population.table if population else "", value.mean))
            new = Paired(rename((table, value.column)), mean)
        else:
            new = value.with_columns(lambda name: rename((table, name)), lambda inner: through(inner, table))
        return new.change(**{field: tables.get(value.at(field), value.at(field)) for field in own})

    return cast(Study, through(study, None))


def filter_names(study: Study, name: str) -> dict[tuple[str, str], str]:
    """What each (column, value) that this table's filters keep is called in `Answers`.

    That is the value itself or, if a column in use has the same name, COLUMN:VALUE.
    """
    columns = {column for _, column in named_columns(study)}
    pairs = [(keep.column, value) for keep in _filters(study, name) for value in keep.values]
    return {(column, value): f"{column}:{value}" if value in columns else value for column, value in pairs}


def _with_kept_values(study: Study, name: str, table: Table, answers: Answers) -> Study:
    """A filter none of whose values is left, such as last year, is asked about like a column."""
    called, filters = filter_names(study, name), []
    for keep in _filters(study, name):
        column, names = answers.get(keep.column) or keep.column, [called[keep.column, each] for each in keep.values]
        if column in table.columns:
            values = sorted({*table.text(column)})
            unsettled = [each for each in names if answers.get(each) not in values]
            if unsettled and not {*keep.values} & {*values}:
                guess = values[-1] if len(values) == 1 or values[-1].isdigit() else None
                missing = [Missing(each, tuple(values), guess, column) for each in unsettled]
                raise MissingColumnsError(table.name, missing)
        filters.append(keep.change(values=tuple(answers.get(n) or v for n, v in zip(names, keep.values, strict=True))))
    if isinstance(study.source, SurveyRecords) and study.source.table == name:
        return study.put("source.keep", tuple(filters))
    return study.with_shape(study.shape(name).change(keep=tuple(filters)))


def _filters(study: Study, name: str) -> tuple[Keep, ...]:
    source = study.source
    return source.keep if isinstance(source, SurveyRecords) and source.table == name else study.shape(name).keep


def _sources(study: Study) -> dict[str, tuple[str, str]]:
    """The table of each gathered column, and its name there."""
    with suppress(InputError):
        return {column: study.columns.source(column) for column in study.columns.names}
    return {column: (table.name, column) for table in reversed(study.tables) for column in table.columns}


def _regathered(
    study: Study, origins: dict[str, tuple[str, str]], draft: Study, file: str, answers: Answers
) -> tuple[dict[Place, str], list[str]]:
    """Columns follow their own table, whatever they are called among the rest. Those made from it may be gone too."""
    try:
        after = draft.change(excluded=()).columns
    except InputError:  # it is raised again when the study is run
        return {}, []
    found = {after.source(column): column for column in after.names}
    used = [column for table, column in named_columns(study) if table is None and column in origins]
    gone = [column for column in used if origins[column] not in found and column not in after.names]
    _ask(file, gone, tuple(origins), after.names, answers)
    names: dict[Place, str] = {(None, column): found.get(origins[column], column) for column in used}
    names |= {(None, column): new for column in gone if (new := answers[column])}
    return names, [column for column in gone if answers[column] is None]


def _ask(file: str, gone: Sequence[str], before: Sequence[str], after: Sequence[str], answers: Answers) -> None:
    for column in gone:
        if (new := answers.get(column)) is not None and new not in after:
            message = f"{file} has no column “{new}”. Its columns are {name_some(after, 20)}."
            raise InputError(message, code="no-column", column=new)
    fresh = [column for column in after if column not in before]
    if unanswered := [column for column in gone if column not in answers]:
        guesses, options = _guesses(unanswered, fresh), tuple(dict.fromkeys([*fresh, *after]))
        raise MissingColumnsError(file, [Missing(column, options, guesses.get(column)) for column in unanswered])


def _guesses(gone: Sequence[str], fresh: Sequence[str]) -> dict[str, str]:
    """The most alike names are paired first, and no new column serves twice."""
    pairs = [(difflib.SequenceMatcher(None, loose_name(a), loose_name(b)).ratio(), a, b) for a in gone for b in fresh]
    found: dict[str, str] = {}
    for alike, old, new in sorted(pairs, key=lambda pair: -pair[0]):
        if alike >= 0.6 and old not in found and new not in found.values():
            found[old] = new
    return found


def _without(study: Study, columns: Sequence[str]) -> Study:
    """Covariates and optional roles can go. Any other use refuses."""
    if not columns:
        return study

    def fewer(holder: Specification | Block) -> Any:
        return holder.change(terms=tuple(term for term in holder.terms if term.column not in columns))

    blocks = {name: fewer(study.recipe.at(name)) for name in ("base", "first", "second")}
    smaller = study.change(
        specifications=tuple(map(fewer, study.specifications)),
        recipe=study.recipe.change(**blocks),
        roles=study.roles.change(**{role: None for role in _OPTIONAL_ROLES if study.roles.at(role) in columns}),
    )
    for column in columns:
        if any(name == column for _, name in named_columns(smaller)):
            message = f"The study cannot do without “{column}”."
            raise InputError(
                message, code="needed-column", column=column, advice="Name its new column, or first take it out of use."
            )
    return smaller


def _without_corrections(study: Study, name: str) -> tuple[Study, list[Notice]]:
    sources = _sources(study)
    stale = [each for each in study.corrections if sources.get(each.column, ("", ""))[0] == name]
    message = f"Corrections to cells of {name} were not carried over to the new file."
    notices = [Notice("corrections-dropped", message, areas=tuple(dict.fromkeys(each.area for each in stale)))]
    kept = tuple(each for each in study.corrections if each not in stale)
    return study.change(corrections=kept), notices if stale else []


def _answer_notices(answers: Answers) -> Iterator[Notice]:
    if pairs := [f"“{new}” for “{old}”" for old, new in answers.items() if new]:
        yield Notice("columns-renamed", f"The study uses {name_some(pairs, 20)}.", "info")
    if dropped := [f"“{old}”" for old, new in answers.items() if new is None]:
        yield Notice("columns-dropped", f"The study goes without {name_some(dropped, 20)}.")


def _later_years(study: Study, old: Table, new: Table) -> Iterator[Notice]:
    """A long file that gains a year still has the one that the filter keeps."""
    for keep in _filters(study, new.name):
        if keep.values and all(value[:4].isdigit() for value in keep.values) and keep.column in new.columns:
            before = {*old.text(keep.column)} if keep.column in old.columns else {*keep.values}
            if later := sorted(each for each in {*new.text(keep.column)} - before if each > max(keep.values)):
                message = (
                    f"{new.name} has new rows for {name_some(later)}, but the study still keeps those where "
                    f"{keep.describe()}. To use the new ones, change the rows kept under Data, Files"
                )
                yield Notice("old-filter", f"{message}, or give --rename {max(keep.values)}={later[-1]}.")


def _stale_figures(study: Study) -> Iterator[Notice]:
    if study.benchmark and any(control.given for control in study.benchmark.controls):
        yield Notice(
            "old-totals", "The benchmark still has the figures that you gave for the old file.", advice="Check them."
        )
    if study.left_out:
        message = "These areas were kept out of the fit for the old file, and still are."
        yield Notice("old-left-out", message, areas=study.left_out)
