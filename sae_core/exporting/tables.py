"""The tables that the report and the workbook share."""

from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from sae_core.common.display import COUNT, Format, Sheet
from sae_core.common.notices import InputError, Notice, name_some, warnings_first
from sae_core.evaluation.census import scoring as census
from sae_core.evaluation.census.pooling import pooled_test, sorting_columns
from sae_core.evaluation.census.scoring import coverage_warnings
from sae_core.evaluation.fits import Fits, group_sheets, summary_sheet
from sae_core.explaining.registry import by_model, explain_whole
from sae_core.exporting.withholding import released_notices
from sae_core.pipeline.run import Result
from sae_core.saving.parts import software_versions
from sae_core.study.study import Study

_T = TypeVar("_T")


def attempt(make: Callable[[], _T]) -> _T | str:
    """What `make` gives or, if the study does not allow it, the reason."""
    try:
        return make()
    except InputError as error:
        return error.for_reader


def variance_sheets(study: Study, fits: Fits) -> list[Sheet]:
    grouped = len(fits.groups) > 1
    return by_model(
        study, fits, lambda alike: [summary_sheet(study, alike), *(group_sheets(study, alike) if grouped else [])]
    )


def method_sheets(study: Study, result: Result) -> list[Sheet]:
    """What only this study's source and model have."""
    explanations = explain_whole(study, result)
    sheets = [sheet for each in explanations for sheet in each.sheets]
    said = [sentence for each in explanations for sentence in (each.finding, each.remark) if sentence]
    return [Sheet("In brief", pd.DataFrame({"Finding": said})), *sheets] if said else sheets


def census_sheets(scoring: census.Scoring, amounts: Format) -> list[Sheet]:
    criteria, gains = census.criteria_sheets(scoring, amounts)
    return [criteria, *([gains] if len(gains.frame) else []), census.class_sheet(scoring)]


def pooled_sheets(result: Result) -> list[Sheet]:
    columns = sorting_columns(result)
    test = attempt(lambda: pooled_test(result, columns[0])) if columns and not result.model.final else ""
    return [] if isinstance(test, str) else [test[1]]


def all_notices(study: Study, result: Result, amounts: Format, *more: Notice) -> list[Notice]:
    """The result's own, and what a census shows of its intervals, as an export may give them."""
    return released_notices(study, result, dict.fromkeys((*coverage_warnings(result, amounts), *result.notices, *more)))


def notices_sheet(notices: list[Notice], most_areas: int) -> Sheet:
    rows = [
        (
            "Warning" if n.severity == "warning" else "Note",
            n.message,
            len(n.areas) or None,
            name_some(n.areas, most_areas),
        )
        for n in warnings_first(notices)
    ]
    frame = pd.DataFrame(rows, columns=["Kind", "Notice", "Areas", "Which"]).astype({"Areas": float})
    return Sheet("Notices", frame, {"Areas": COUNT})


def inputs_sheet(study: Study) -> Sheet:
    rows = [
        (table.name, len(table), table.layout.describe(), table.sha256 or "made by the program")
        for table in study.tables
    ]
    return Sheet(
        "Input files", pd.DataFrame(rows, columns=["File", "Rows", "How it was read", "SHA-256"]), {"Rows": COUNT}
    )


def software() -> str:
    return ", ".join(f"{name} {version}" for name, version in software_versions().items())
