"""The choices of `make_study`, which are the flags of `smallplaces estimate`, and their checking."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, cast, get_args, get_origin, get_type_hints

import msgspec
import numpy as np
import pandas as pd

from sae_core.common.notices import InputError, writable
from sae_core.families.base import ScaleName
from sae_core.families.scaled import BackTransform
from sae_core.models.survey_records.replicates import Replication
from sae_core.preparing.choices import SmoothingMethod
from sae_core.preparing.roles import UNCERTAINTIES, Kind
from sae_core.reading.layout.options import ReadOptions

Names = str | Sequence[str]
Figures = float | Mapping[str, float]
Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


class Flags(TypedDict, total=False):
    preset: Literal["census-1970"]
    save: str | os.PathLike[str]
    # Columns
    id: Names
    estimate: str
    variance: str
    se: str
    moe: str
    cv: str
    sample_count: str
    exposure: str
    lower: str
    upper: str
    confidence: float
    design_effect: float | str
    denominator: str
    denominator_moe: str
    denominator_se: str
    ratio: bool
    cv_percent: bool
    unit_cv: float
    expected: bool
    kind: Kind
    name: str
    sample_size: str
    effective_size: str
    population: str
    truth: str
    previous: str
    # Rows and joins
    where: Mapping[str, Names]
    spread: Names
    join: Data | Sequence[Data]
    join_on: Names
    near_matches: bool
    add_areas: bool
    own_group: bool
    # What is estimated
    indicator: str
    period: str
    unit: str
    # Survey records
    weight: str
    yes: Names
    strata: str
    clusters: str
    replicate_weights: Names
    replicate_method: Replication
    fay: float
    replicate_multipliers: float | Sequence[float]
    replicate_centre: Literal["estimate", "mean"]
    # The model
    auto: bool
    covariates: Names
    log_covariates: Names
    categorical: Names
    region: str
    neighbours: bool | Data
    curves: Names
    specification: Mapping[str, Names]
    method: str
    year_correlation: float
    census_year: int
    census_gap: int
    census_covariates: Names
    scale: ScaleName
    back_transform: BackTransform
    group: Names
    pool_categories: bool
    # After the fit
    limit: float
    benchmark: Literal["raking", "additive", "mse"]
    benchmark_by: Names
    benchmark_weight: str
    benchmark_mean: Figures
    benchmark_total: Figures
    benchmark_cv: float
    bootstrap: int
    seed: int
    # Doubtful input
    zero_variance: Literal["full-count", "untrusted"]
    bad_variance: Literal["set-aside"]
    smooth: SmoothingMethod
    smooth_all: bool
    set_aside_nonpositive: bool
    exclude: Names
    # Reading the file
    sheet: str
    encoding: str
    delimiter: str
    decimal: Literal[".", ","]
    header_row: int
    last_row: int
    missing: Names
    areas_in: Literal["rows", "columns"]


class FlagError(InputError):
    """A mistake in the flags themselves. Each `{}` of the template is a flag, spelt as its caller would spell it."""

    def __init__(self, template: str, *flags: str, then: str = "") -> None:
        self.for_command = template.format(*(f"--{flag.replace('_', '-')}" for flag in flags)) + then
        super().__init__(template.format(*(f"`{flag}`" for flag in flags)) + then, code="wrong-argument")


_KINDS = get_type_hints(Flags)
_PATH_FLAGS = ("save", "join", "neighbours")
_WORDS = {
    str: "text",
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    Names: "a name or a list of names",
}
_WORDS |= {
    Figures: "a number, or a dictionary of numbers",
    _KINDS["specification"]: "a dictionary of lists of columns or values",
}
_WORDS |= {_KINDS["save"]: "a path", _KINDS["join"]: "a DataFrame or a path, or a list of them"}
_WORDS |= {_KINDS["design_effect"]: "a number or a column", _KINDS["replicate_multipliers"]: "a number or a list"}
_WORDS |= {_KINDS["neighbours"]: "a DataFrame or a path of pairs, or True for the map"}


def checked(given: Mapping[str, object]) -> Flags:
    """The flags that say something, each of its declared kind. Those that take several values become lists."""
    flags = {}
    for flag, value in given.items():
        if flag not in _KINDS:
            near = "".join(f" Did you mean `{each}`?" for each in difflib.get_close_matches(flag, _KINDS, 1))
            raise InputError(f"`make_study` has no keyword `{flag}`.{near}", code="wrong-argument")
        if value is None or (value is False and _KINDS[flag] in (bool, _KINDS["neighbours"])):
            continue
        if flag not in _PATH_FLAGS:
            refuse_stray_bytes(flag, value)
        try:
            flags[flag] = _converted(value.item() if isinstance(value, np.generic) else value, _KINDS[flag])
        except (TypeError, msgspec.ValidationError) as error:
            kind = _KINDS[flag]
            wanted = f"one of {', '.join(map(repr, get_args(kind)))}" if get_origin(kind) is Literal else _WORDS[kind]
            found = repr(value) if isinstance(value, str | int | float) else f"a {type(value).__name__}"
            raise FlagError("{} must be ", flag, then=f"{wanted}, and is {found}.") from error
    return cast(Flags, {flag: value for flag, value in flags.items() if not (isinstance(value, list) and not value)})


def refuse_stray_bytes(flag: str, value: object) -> None:
    """Text from a terminal or script in another encoding matches no column, and cannot be saved."""
    if isinstance(value, str) and writable(value) != value:
        advice = "Type it again, or set the terminal or the script to UTF-8."
        raise FlagError("{} has text that is not UTF-8: ", flag, then=f"“{writable(value)}”. {advice}")
    if isinstance(value, Mapping | list | tuple):
        for each in value.items() if isinstance(value, Mapping) else value:
            refuse_stray_bytes(flag, each)


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _converted(value: Any, kind: Any) -> object:
    if kind == Names:
        return _names(value)
    if kind == Figures and isinstance(value, Mapping | pd.Series):
        return {str(label): _converted(figure, float) for label, figure in dict(value).items()}
    if kind == _KINDS["specification"]:
        return {name: _names(columns) for name, columns in msgspec.convert(value, dict[str, Any]).items()}
    if kind == _KINDS["join"]:
        tables = value if isinstance(value, list | tuple) else [value]
        return [each if isinstance(each, pd.DataFrame) else os.fspath(each) for each in tables]
    if kind == _KINDS["neighbours"]:
        return value if isinstance(value, bool | pd.DataFrame) else os.fspath(value)
    if kind == _KINDS["save"]:
        return os.fspath(value)
    return msgspec.convert(value.item() if isinstance(value, np.generic) else value, float if kind == Figures else kind)


def _names(value: object) -> list[str]:
    """Ids and the columns of a DataFrame may be whole numbers."""
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if isinstance(value, pd.DataFrame | Mapping) or not all(
        isinstance(each, str | int | np.integer) for each in values
    ):
        raise TypeError
    return [str(each) for each in values]


UNCERTAINTY_FLAGS = tuple(flag for flag in UNCERTAINTIES if flag != "sample_size")  # which may go with any of them
READING_FLAGS = ReadOptions.__struct_fields__
_COLUMN_FLAGS = (
    *("where", "spread"),
    *("id", "estimate", *UNCERTAINTY_FLAGS, "covariates", "log_covariates", "categorical", "join", "name", "kind"),
    *("sample_size", "effective_size", "population", "denominator", "confidence", "weight"),
)
# A flag, and those of which it needs one.
_NEEDS = {
    **dict.fromkeys(("join_on", "near_matches", "add_areas", "own_group"), ("join",)),
    "lower": ("upper",),
    "upper": ("lower",),
    "design_effect": ("sample_size",),
    **dict.fromkeys(("denominator_moe", "denominator_se", "ratio"), ("denominator",)),
    **dict.fromkeys(("yes", "strata", "clusters", "fay"), ("weight",)),
    **{f"replicate_{part}": ("weight",) for part in ("weights", "method", "multipliers", "centre")},
    "cv_percent": ("cv",),
    "unit_cv": ("sample_count", "preset"),
    "expected": ("exposure",),
    "smooth_all": ("smooth",),
    "benchmark_cv": ("benchmark_mean", "benchmark_total"),
    "seed": ("bootstrap",),
    **{f"benchmark_{part}": ("benchmark",) for part in ("by", "weight", "mean", "total")},
}
_RIVALS = (
    (*UNCERTAINTY_FLAGS, "design_effect", "weight"),
    ("design_effect", "effective_size"),
    ("benchmark_mean", "benchmark_total"),
    *(("weight", flag) for flag in ("denominator", "confidence", "sample_size", "effective_size")),
    *(("replicate_weights", flag) for flag in ("strata", "clusters")),
)


def refuse_idle_flags(flags: Flags) -> None:
    """A flag that would change nothing, or that another overrules, is a mistake."""
    if "preset" in flags and (named := next((flag for flag in _COLUMN_FLAGS if flag in flags), None)):
        raise FlagError("The preset names its own columns, so {} cannot be used with it.", named)
    if "preset" in flags and "auto" in flags:
        raise FlagError("Give {} or {}, not both.", "preset", "auto")
    for flag, needed in _NEEDS.items():
        if flag in flags and not any(each in flags for each in needed):
            raise FlagError("{} does nothing without {}.", flag, needed[0])
    for rivals in _RIVALS:
        if len(given := [flag for flag in rivals if flag in flags]) > 1:
            raise FlagError("Give {} or {}, not both.", *given[:2])
