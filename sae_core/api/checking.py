"""Checking the flags that a caller gave: their kinds, and that each of them does something."""

import difflib
import os
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast, get_args, get_origin

import msgspec
import numpy as np
import pandas as pd

from sae_core.api.flags import FLAGS, GROUPS, KINDS, Figures, Flags, Names, help_of, option
from sae_core.common.notices import InputError, writable
from sae_core.preparing.roles import UNCERTAINTIES
from sae_core.reading.layout.options import ReadOptions


class FlagError(InputError):
    """A mistake in the flags themselves. Each `{}` of the template is a flag, spelt as its caller would spell it."""

    def __init__(self, template: str, *flags: str, then: str = "") -> None:
        self.for_command = template.format(*map(option, flags)) + then
        super().__init__(template.format(*(f"`{flag}`" for flag in flags)) + then, code="wrong-argument")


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
    KINDS["specification"]: "a dictionary of lists of columns or values",
}
_WORDS |= {KINDS["save"]: "a path", KINDS["join"]: "a DataFrame or a path, or a list of them"}
_WORDS |= {KINDS["design_effect"]: "a number or a column", KINDS["replicate_multipliers"]: "a number or a list"}
_WORDS |= {KINDS["neighbours"]: "a DataFrame or a path of pairs, or True for the map"}


def checked(given: Mapping[str, object]) -> Flags:
    """The flags that say something, each of its declared kind. Those that take several values become lists."""
    flags = {}
    for flag, value in given.items():
        if flag not in KINDS:
            near = "".join(f" Did you mean `{each}`?" for each in difflib.get_close_matches(flag, KINDS, 1))
            raise InputError(f"`make_study` has no keyword `{flag}`.{near}", code="wrong-argument")
        if value is None or (value is False and KINDS[flag] in (bool, KINDS["neighbours"])):
            continue
        if flag not in _PATH_FLAGS:
            refuse_stray_bytes(flag, value)
        try:
            flags[flag] = _converted(value.item() if isinstance(value, np.generic) else value, KINDS[flag])
        except (TypeError, msgspec.ValidationError) as error:
            kind = KINDS[flag]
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


def keyword_help() -> str:
    """The flags, as a part of the docstring of `make_study`."""
    lines = []
    for group in GROUPS:
        lines += ["", str(group.__doc__)]
        for flag in group.__annotations__:
            choices = get_args(KINDS[flag]) if get_origin(KINDS[flag]) is Literal else ()
            among = f" One of {', '.join(map(repr, choices))}." if choices else ""
            lines += textwrap.wrap(f"{flag} : {help_of(flag, '`{}`'.format)}.{among}", 110, subsequent_indent="    ")
    return textwrap.indent("\n".join(lines), " " * 8).strip()


def _converted(value: Any, kind: Any) -> object:
    if kind == Names:
        return _names(value)
    if kind == Figures and isinstance(value, Mapping | pd.Series):
        return {str(label): _converted(figure, float) for label, figure in dict(value).items()}
    if kind == KINDS["specification"]:
        return {name: _names(columns) for name, columns in msgspec.convert(value, dict[str, Any]).items()}
    if kind == KINDS["join"]:
        tables = value if isinstance(value, list | tuple) else [value]
        return [each if isinstance(each, pd.DataFrame) else os.fspath(each) for each in tables]
    if kind == KINDS["neighbours"]:
        return value if isinstance(value, bool | pd.DataFrame) else os.fspath(value)
    if kind == KINDS["save"]:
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
    for flag in flags:
        if (needed := FLAGS[flag].needs.split()) and not any(each in flags for each in needed):
            raise FlagError("{} does nothing without {}.", flag, needed[0])
    for rivals in _RIVALS:
        if len(given := [flag for flag in rivals if flag in flags]) > 1:
            raise FlagError("Give {} or {}, not both.", *given[:2])
