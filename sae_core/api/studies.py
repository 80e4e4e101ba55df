"""Making, running, comparing, saving and exporting studies."""

import os
from dataclasses import replace
from io import IOBase, TextIOBase
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from sae_core.api.building import build_study
from sae_core.api.checking import checked, keyword_help
from sae_core.api.flags import Data, Flags
from sae_core.common.notices import InputError
from sae_core.evaluation.advice import comparison
from sae_core.evaluation.advice.suggesting import suggestion_notices
from sae_core.evaluation.checks import run_checks
from sae_core.exporting import data_files
from sae_core.pipeline import run
from sae_core.pipeline.run import Result
from sae_core.saving import study_file
from sae_core.saving.study_file import SavedStudy
from sae_core.study.study import Study

if TYPE_CHECKING:
    from sae_core.api.results import StudyChecks, StudyComparison, StudyResult

# What was given by mistake, and how to get from it to what was wanted.
_MISTAKES: list[tuple[Any, str, str]] = [
    (SavedStudy, "an opened study file", "Its study is its `.study`."),
    (Result, "a result", "Its study is its `.study`, and its table its `.estimates`."),
    (Study, "a study", "`run_study(study)` is its result, and `.estimates` of that its table."),
    (pd.DataFrame, "a DataFrame", "`make_study` builds a study from one."),
    (str | os.PathLike, "a path", "`open_study(path).study` is the study in a study file; `make_study` reads a table."),
]


def require(value: object, kind: Any, wanted: str, function: str) -> None:
    if not isinstance(value, kind):
        known = ((found, way) for mistake, found, way in _MISTAKES if isinstance(value, mistake))
        found, way = next(known, ("None" if value is None else f"an object of type {type(value).__name__}", ""))
        raise InputError(f"`{function}` needs {wanted}, and was given {found}. {way}".strip(), code="wrong-argument")


def require_study(value: object, function: str) -> None:
    require(value, Study, "a study as its first argument", function)


def require_path(value: object, function: str) -> None:
    require(value, str | os.PathLike, "a path", function)


def open_study(source: str | PathLike[str] | bytes) -> SavedStudy:
    """Open a study file.

    Parameters
    ----------
    source : path or bytes
        The file, or its content.

    Returns
    -------
    SavedStudy
        `.study` is the study. `.differences()` runs it, and gives a notice if the results are not those saved.

    Examples
    --------
    >>> from sae_core import example_study, open_study, save_study
    >>> save_study(example_study("milk"), "milk.smallplaces")
    >>> open_study("milk.smallplaces").differences()
    ()
    """
    if not (isinstance(source, IOBase) and source.seekable() and not isinstance(source, TextIOBase)):
        require(source, str | PathLike | bytes, "the path or the bytes of a study file", "open_study")
    return study_file.open_study(source)


def save_study(study: Study, path: str | PathLike[str]) -> None:
    """Write a study, its input tables and its estimates to one file, which the dashboard can open.

    Parameters
    ----------
    study : Study
    path : path
        By custom it ends in .smallplaces. An existing file is replaced whole or not at all, unless it is an input.

    Returns
    -------
    None

    Examples
    --------
    >>> from sae_core import example_study, open_study, save_study
    >>> save_study(example_study("milk"), "milk.smallplaces")
    >>> open_study("milk.smallplaces").study == example_study("milk")
    True
    """
    require_study(study, "save_study")
    require_path(path, "save_study")
    study_file.save_study(study, path)


def export_study(study: Study, folder: str | PathLike[str], blank_withheld: bool | None = None) -> list[Path]:
    """Write every export: the data files, the workbook, the report and the study file.

    Parameters
    ----------
    study : Study
    folder : path
        It is made if need be. Earlier exports in it are replaced, all or none. An input of the study is never
        overwritten: that is an InputError. A study file there that holds this very study is left as it is.
    blank_withheld : bool, optional
        Whether to empty the estimates that are flagged to withhold, in all but the study file, which holds
        everything. By default, as the study says.

    Returns
    -------
    list of Path
        The files of the export.

    Examples
    --------
    >>> from sae_core import example_study, export_study
    >>> [path.name for path in export_study(example_study("milk"), "out")][:2]
    ['estimates.csv', 'workbook.xlsx']
    """
    from sae_core.exporting import bundle

    require_study(study, "export_study")
    require_path(folder, "export_study")
    return bundle.export_study(bundle.blanking(study, blank_withheld), Path(folder))


def estimates_csv(table: pd.DataFrame, decimal_comma: bool = False) -> str:
    """The estimates as the command prints them: at full precision, and safe to open in a spreadsheet.

    Parameters
    ----------
    table : DataFrame
        A result's `.estimates`.
    decimal_comma : bool
        Whether to write decimal commas, with semicolons between the columns.

    Returns
    -------
    str
        Text that starts like a formula has a leading apostrophe.

    Examples
    --------
    >>> from sae_core import estimates_csv, example_study, run_study
    >>> estimates_csv(run_study(example_study("milk")).estimates).startswith("area,")
    True
    """
    require(table, pd.DataFrame, "a table of estimates", "estimates_csv")
    return data_files.estimates_csv(table, decimal_comma)


def make_study(data: Data, **flags: Unpack[Flags]) -> Study:
    """Build a study from a table with one row for each area.

    Parameters
    ----------
    data : DataFrame or path
        The table, or a file of any kind that the dashboard reads. A named index counts as a column.
    **flags
        The flags of `smallplaces estimate`, with underscores for hyphens. None is the same as leaving one out.

        A flag that takes several values takes a list, and one that pairs names with values takes a dictionary. A
        table is a DataFrame or a path.

        {flags}

    Returns
    -------
    Study
        An immutable value, for `run_study`, `compare`, `save_study` and `export_study`. `.choices` names its
        specifications.

    Examples
    --------
    >>> import pandas as pd
    >>> from sae_core import make_study, run_study
    >>> frame = pd.DataFrame({"area": list("abcdef"), "y": [10.2, 13.1, None, 9.4, 15.0, 11.8], "se": 1.0})
    >>> frame["x"] = [1.0, 1.9, 1.4, 1.6, 2.2, 2.4]
    >>> study = make_study(frame, id="area", estimate="y", se="se", covariates=["x"])
    >>> run_study(study).estimates["estimate"].round(1).tolist()
    [10.1, 12.9, 10.8, 9.9, 14.5, 12.2]
    """
    require(data, pd.DataFrame | str | os.PathLike, "a DataFrame or the path of a table", "make_study")
    given = checked(flags)
    study = build_study(data, given)
    if "save" in given:
        run.run_study(study)  # bad input leaves no file behind
        save_study(study, given["save"])
    return study


make_study.__doc__ = (make_study.__doc__ or "").replace("{flags}", keyword_help())


def example_study(name: str) -> Study:
    """One of the dashboard's examples.

    Parameters
    ----------
    name : str
        Such as "milk", "1970", "poverty" or "sids". The error for any other name lists them all.

    Returns
    -------
    Study
        Its `.about` says what the data are and where they come from.

    Examples
    --------
    >>> from sae_core import example_study
    >>> example_study("1970").choices[0]
    'Best available'
    """
    from sae_core.examples import EXAMPLES  # late: the command has no use for them

    require(name, str, "the name of an example", "example_study")
    if name not in EXAMPLES:
        raise InputError(f"There is no example called “{name}”. The examples are: {', '.join(EXAMPLES)}.")
    return EXAMPLES[name].study


def run_study(study: Study, choice: str | None = None) -> "StudyResult":
    """Estimate every area.

    Parameters
    ----------
    study : Study
        From `make_study`, or the `.study` of an opened file.
    choice : str, optional
        One of `study.choices`. By default, the model that the study has in use.

    Returns
    -------
    StudyResult
        `.estimates` is a DataFrame with one row for each area, in input order. `.notices` says what was dropped,
        replaced or doubtful. It prints its `.summary()`, and `.charts()` or `.chart(name)` gives Plotly figures.

    Examples
    --------
    >>> from sae_core import example_study, run_study
    >>> result = run_study(example_study("milk"))
    >>> len(result.estimates)
    43
    >>> type(result.chart("precision")).__name__
    'Figure'
    """
    from sae_core.api.results import StudyResult  # late: it brings in the charts

    require_study(study, "run_study")
    require(choice, str | None, "the name of a specification as its choice", "run_study")
    result = run.run_study(study, choice)
    return StudyResult(**vars(replace(result, notices=(*suggestion_notices(study), *result.notices))), study=study)


def compare(study: Study) -> "StudyComparison":
    """Set a study's specifications side by side, on the areas that they share.

    Parameters
    ----------
    study : Study
        With several specifications: see `specification` in `make_study`.

    Returns
    -------
    StudyComparison
        `.table` is a DataFrame with a row for each specification: A*, AIC, BIC, and the leave-one-area-out `score`
        less the best, with its standard error. `.recommended` is a name for `run_study`, or None if they cannot be
        ranked. `.advised` is what the summary advises: the same or, after `auto=True`, the weighted average;
        where that leaves areas out, the best choice that covers them. It prints its `.summary()`, and `.charts()` gives
        Plotly figures.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sae_core import compare, make_study
    >>> x, noise = np.random.default_rng(1).normal(size=(2, 40))
    >>> frame = pd.DataFrame({"area": range(40), "y": 20 + 3 * x + 1.5 * noise, "se": 1.0, "x": x})
    >>> study = make_study(frame, id="area", estimate="y", se="se", specification={"With x": ["x"]})
    >>> compare(study).recommended
    'With x'
    """
    from sae_core.api.results import StudyComparison  # late: it brings in the charts

    require_study(study, "compare")
    return StudyComparison(comparison.compare(study))


def check(study: Study, choice: str | None = None) -> "StudyChecks":
    """Say whether the estimates can be published, as the Checks page does.

    Parameters
    ----------
    study : Study
    choice : str, optional
        One of `study.choices`. By default, the model that the study has in use.

    Returns
    -------
    StudyChecks
        `.verdict` is "ready", "ready with cautions" or "not ready". `.table` is a DataFrame with a row for each check,
        worst first. Its `harm` is the share of the 95% intervals that the finding could make miss. It prints its
        `.summary()`, and `.charts()` gives Plotly figures.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sae_core import check, make_study
    >>> frame = pd.DataFrame({"area": range(80), "y": np.random.default_rng(1).normal(50, 2, 80)})
    >>> check(make_study(frame.assign(se=1.0), id="area", estimate="y", se="se")).verdict
    'ready'
    >>> check(make_study(frame.assign(se=4.0), id="area", estimate="y", se="se")).verdict
    'not ready'
    """
    from sae_core.api.results import StudyChecks  # late: it brings in the charts

    require_study(study, "check")
    require(choice, str | None, "the name of a specification as its choice", "check")
    result = run.run_study(study, choice)
    return StudyChecks(run_checks(study, result), result)
