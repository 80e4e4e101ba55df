"""The remedies of each kind of warning and error, for the dashboard's buttons and the command's hints alike."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from msgspec import structs

from sae_core.common.notices import InputError, Notice
from sae_core.evaluation.checks import adjusting, remodelling
from sae_core.evaluation.checks.remedy import Adjust, Inspect, Remedy, Retype
from sae_core.preparing.choices import Correction, Smoothing, positive_only
from sae_core.reading.files import read_table
from sae_core.reading.layout.options import Decimal
from sae_core.sources.estimating import EstimatingSource
from sae_core.study.first_guesses import telling_apart, with_combined_id, with_spread_table
from sae_core.study.study import Study

Problem = Notice | InputError
_MOST_RETYPED = 5
_READINGS: dict[Decimal, str] = {".": "The point is the decimal mark (1,234.5)", ",": "The comma is (1.234,5)"}


@dataclass(frozen=True)
class Ways:
    """`offer` gives the remedies that suit a study. `flags` do the same for the command, which may have no study."""

    offer: Callable[[Study, Problem], Iterable[Remedy]] = lambda _, __: ()
    flags: str = ""  # {column} stands for the column at fault


def remedies_of(study: Study, *problems: Problem) -> tuple[Remedy, ...]:
    found = (remedy for each in problems for remedy in WAYS.get(each.code, Ways()).offer(study, each))
    return tuple(dict.fromkeys(found))


def flags_for(problem: Problem) -> str:
    return WAYS.get(problem.code, Ways()).flags.format(column=shlex.quote(problem.column or ""))


def _always(*remedies: Remedy, flags: str = "") -> Ways:
    return Ways(lambda _, __: remedies, flags)


def _setting(label: str, help: str, path: str, value: object) -> Adjust:
    return Adjust(label, help, "", lambda study: study.put(path, value))


def _switch_off(path: str, name: str, help: str) -> Callable[[Study, Problem], Iterable[Remedy]]:
    remedy = _setting(f"Switch the {name} off", help, path, None)
    return lambda study, _: [remedy] if study.at(path) else []


def _set_aside(study: Study, problem: Problem) -> Iterator[Remedy]:
    edits = (*study.edits, positive_only(problem.column or ""))
    yield _setting("Set those values aside", "Adds an edit.", "edits", edits)


def _blank_rows(study: Study, problem: Problem) -> Iterator[Remedy]:
    if problem.code == "blank-group" and study.columns.joined_from(problem.column or ""):
        yield _setting("Keep them as a group of their own", "They keep an estimate.", "own_group", True)
    rows = (*study.excluded, *(problem.areas or [""]))
    yield _setting("Leave those rows out", "They get no estimate, and a notice says so.", "excluded", rows)


def _corrections(study: Study, problem: Problem) -> Iterator[Remedy]:
    column = problem.column or ""
    yield from (Retype(column, area) for area in problem.areas if len(problem.areas) <= _MOST_RETYPED)
    blanks = (*study.corrections, *(Correction(column, area) for area in problem.areas))
    yield _setting("Treat them as missing", "A notice will name them.", "corrections", blanks)


def _decimal_marks(_: Study, problem: Problem) -> Iterator[Remedy]:
    for mark, label in _READINGS.items():
        yield Adjust(label, "Read the file that way.", "", partial(_read_with, column=problem.column or "", mark=mark))


def _read_with(study: Study, column: str, mark: Decimal) -> Study:
    """Settle the decimal mark of each undecided table that has this column."""
    for table in study.tables:
        if table.layout.decimal is None and any(column.startswith(name) for name in table.columns):
            options = structs.replace(table.options, decimal=mark)
            settled = replace(table, layout=structs.replace(table.layout, decimal=mark), options=options)
            study = study.with_table(
                table.name, read_table(table.original, table.name, options) if table.original else settled
            )
    return study


def _repeated_ids(study: Study, problem: Problem) -> Iterator[Remedy]:
    if study.source is not None or not (other := telling_apart(study)):
        yield _SEE_FILES
        return
    yield Adjust(
        f"Make each {problem.column} and {other} an area",
        "Right for age groups or indicators. Each is fitted apart; change that under Models, Procedure.",
        "",
        partial(with_combined_id, columns=(problem.column or "", other)),
    )
    yield Adjust(
        f"Spread {other} into columns",
        "Right for years or outcomes that should borrow strength from each other.",
        "",
        partial(with_spread_table, across=(other,)),
    )
    yield Inspect(f"Keep one {other}", "files")


def _many_categories(study: Study, problem: Problem) -> Iterator[Remedy]:
    column = problem.column or ""
    users = [each for each in study.specifications if adjusting.has_column(each.terms, column)]
    if users and all((each.model or study.model).takes_parts and each.parts.region in (None, column) for each in users):
        help = "In place of a coefficient for each category, in every regression that has it."
        yield Adjust(
            f"Give {column} a region effect", help, "", partial(adjusting.dropped, column=column, as_region=True)
        )
    if users:
        yield adjusting.without_covariate(column)


def _expected_counts(study: Study, _: Problem) -> Iterator[Remedy]:
    if not study.at("roles.uncertainty.expected"):
        help = "The estimates are then relative risks."
        yield _setting("It is an expected count", help, "roles.uncertainty.expected", True)


def _source_page(study: Study, _: Problem) -> Iterator[Remedy]:
    if isinstance(study.source, EstimatingSource):
        yield Inspect(f"Go to {study.source.title}", "source")


_SEE_FILES = Inspect("Look at the files", "files")
_SEE_COLUMNS = Inspect("Look at the columns", "roles")
_SEE_REGRESSIONS = Inspect("Change the regressions", "covariates")
WAYS: dict[str, Ways] = {
    # Reading and joining
    "encoding": Ways(flags="--encoding NAME"),
    "delimiter": Ways(flags="--delimiter CHARACTER"),
    "sheet": Ways(flags="--sheet NAME"),
    "header": Ways(flags="--header-row N and --last-row N"),
    "ambiguous-decimal": Ways(_decimal_marks, "--decimal . or --decimal ,"),
    "unreadable": Ways(_corrections, "--missing MARK, if that is a mark for a missing value"),
    "repeated-id": Ways(_repeated_ids, "--where, --spread, or --id with several columns"),
    "repeated-key": _always(_SEE_FILES, flags="--where, --spread or --join-on"),
    "no-rows": _always(_SEE_FILES, flags="--where"),
    "no-column": _always(_SEE_COLUMNS),
    "source": Ways(_source_page),
    **dict.fromkeys(("blank-id", "blank-group"), Ways(_blank_rows)),
    # Values and their variances
    "nonpositive": Ways(_set_aside, "--set-aside-nonpositive"),
    "impossible-count": Ways(_expected_counts),
    "zero-variance": _always(
        _setting("They are full counts", "Keep their direct values, with no error.", "variances.zero", "full-count"),
        _setting("They cannot be trusted", "Smooth their variances or predict them.", "variances.zero", "untrusted"),
        flags="--zero-variance full-count or --zero-variance untrusted",
    ),
    "bad-variance": _always(
        _setting("Set those estimates aside", "The regression predicts them.", "variances.unusable", "set-aside"),
        _setting(
            "Smooth their variances", "Predict them from the other areas'.", "variances.smoothing", Smoothing("auto")
        ),
        flags="--smooth METHOD or --bad-variance set-aside",
    ),
    "smoothing": Ways(
        _switch_off("variances.smoothing", "smoothing", "Set it up again under Data, Variances."),
        "--sample-size COLUMN",
    ),
    **dict.fromkeys(("small-rate-samples", "noisy-variances", "zero-rates-set-aside"), _always(adjusting.SMOOTH)),
    # The model
    "many-categories": Ways(_many_categories, "--region {column}"),
    "unsuitable": Ways(lambda study, _: [_SEE_REGRESSIONS if study.roles.uncertainty else _SEE_COLUMNS]),
    **dict.fromkeys(("not-fitted", "improper-posterior"), _always(_SEE_REGRESSIONS)),
    "no-spare-areas": _always(adjusting.SEE_COVARIATES),
    "categories-pooled": _always(adjusting.CATEGORIES_APART),
    "few-events": _always(remodelling.COUNTS),
    "far-outside": _always(adjusting.HOLD, remodelling.LOGGED_COVARIATES, flags="--hold-unsampled"),
    "only-the-mean": _always(adjusting.SEE_COVARIATES),
    # After the fit
    "impossible": _always(*remodelling.IN_RANGE, adjusting.HOLD),
    "possible-range": _always(_setting("Clear the possible range", "It is then worked out.", "possible", (None, None))),
    "uncertain-intervals": _always(adjusting.ADJUSTED_INTERVALS),
    "scale-bias": _always(adjusting.BENCHMARK),
    "bootstrap": Ways(_switch_off("bootstrap", "bootstrap", "Errors then come from the formulas.")),
    **dict.fromkeys(
        ("benchmark", "margins-disagree", "margin-unreachable", "raking-diverged"),
        Ways(_switch_off("benchmark", "benchmark", "Set it up again under Models, Procedure.")),
    ),
}
