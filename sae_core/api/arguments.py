"""Plain errors for arguments of the wrong kind."""

import os
from typing import Any

import pandas as pd

from sae_core.notices import InputError
from sae_core.pipeline.run import Result
from sae_core.saving.study_file import SavedStudy
from sae_core.study.study import Study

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
