"""Study files and exports."""

from io import IOBase, TextIOBase
from os import PathLike
from pathlib import Path

import pandas as pd

from sae_core.api.arguments import require, require_path, require_study
from sae_core.exporting import data_files
from sae_core.saving import study_file
from sae_core.saving.study_file import SavedStudy
from sae_core.study.study import Study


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
