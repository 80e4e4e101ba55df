"""How the product speaks up: a notice for what was dropped, replaced or doubtful, an error for what cannot go on."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import force_setattr, replace

Severity = Literal["info", "warning"]
# The operator runs the tool, and can act on how a file was read. A reader only uses the estimates.
Audience = Literal["reader", "operator"]
_SURROGATES = re.compile("[\ud800-\udfff]")


def name_some(names: Sequence[object], most: int = 5) -> str:
    """List the first few names and count the rest."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str = "area", plural: str = "") -> str:
    """A count with its noun: '1 area', '1,200 areas'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _with_areas(message: str, areas: Sequence[str]) -> str:
    return f"{message} ({counted(len(areas))}: {name_some(areas)})" if areas else message


class Notice(Struct, frozen=True):
    """Something that the user should know: what was dropped, replaced or found doubtful.

    Parameters
    ----------
    code : str
        A short name for its kind.
    message : str
        The fact, in plain text. It does not list the `areas`.
    severity : "warning" or "info"
    column, areas : optional
        The column, and the ids of the areas, that it is about.
    note : str
        A few words for the `note` column of each of those areas.
    advice : str
        What the operator can do about it. Reports leave it out.
    audience : "reader" or "operator"
        Whether it bears on the use of the estimates, or only on how the study was set up.

    Returns
    -------
    Notice
        With those as its attributes. Its `message` is the `fact` and then the advice. As text it names the first few
        areas.

    Examples
    --------
    >>> from sae_core import Notice
    >>> print(Notice("unsampled", "There is no direct estimate.", areas=("a1", "a2")))
    There is no direct estimate. (2 areas: a1, a2)
    """

    code: str
    message: str
    severity: Severity = "warning"
    column: str | None = None
    areas: tuple[str, ...] = ()
    note: str = ""  # a few words for the `note` column of each of the areas
    advice: str = ""
    audience: Audience = "reader"

    def __post_init__(self) -> None:
        if not self.message.endswith(self.advice):
            force_setattr(self, "message", f"{self.message} {self.advice}")

    @property
    def fact(self) -> str:
        return self.message.removesuffix(self.advice).rstrip()

    @property
    def for_reader(self) -> str:
        """As text, without the advice."""
        return _with_areas(self.fact, self.areas)

    def __str__(self) -> str:
        return _with_areas(self.message, self.areas)


def warnings_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: notice.severity != "warning")


def for_operator(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(replace(notice, audience="operator") for notice in notices)


def merged(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Notices that say the same thing, as one that names all of their areas."""
    alike: dict[Notice, list[Notice]] = {}
    for notice in notices:
        alike.setdefault(replace(notice, areas=()), []).append(notice)
    return tuple(
        each[0] if len(each) == 1 else replace(bare, areas=tuple(dict.fromkeys(a for one in each for a in one.areas)))
        for bare, each in alike.items()
    )


class InputError(ValueError):
    """The input cannot be used. It is a ValueError.

    Parameters
    ----------
    message : str
        The cause, in plain text.
    code : str
        A short name for its kind.
    column, areas : optional
        The column, and the ids of the areas, that are at fault.
    advice : str
        A way forward.

    Returns
    -------
    InputError
        With those as its attributes. Its `message` is the cause, which is its `fact`, and then the advice.

    Examples
    --------
    >>> from sae_core import InputError, fit_fay_herriot
    >>> try:
    ...     fit_fay_herriot([8, 10, 12], [1, -1, 1], [[1], [1], [1]])
    ... except InputError as error:
    ...     print(error.code)
    bad-variance
    """

    def __init__(
        self, message: str, *, code: str = "", column: str | None = None, areas: Iterable[str] = (), advice: str = ""
    ) -> None:
        self.fact, self.advice = message, advice
        self.message = f"{message} {advice}" if advice else message
        self.code = code
        self.column = column
        self.areas = tuple(areas)
        super().__init__(_with_areas(self.message, self.areas))

    @property
    def for_reader(self) -> str:
        """As text, without the advice."""
        return _with_areas(self.fact, self.areas)

    def changed(self, **parts: Any) -> "InputError":
        """The same error with another `message` (its fact), `code`, `column`, `areas` or `advice`."""
        own = {"code": self.code, "column": self.column, "areas": self.areas, "advice": self.advice}
        return InputError(**{"message": self.fact, **own, **parts})

    def as_notice(self, code: str, lead: str) -> Notice:
        """For a failure that the rest can go on without. `lead` says what it cost."""
        return Notice(code, f"{lead} {self.fact}", areas=self.areas, advice=self.advice)


def writable(text: str) -> str:
    """The text with the replacement character for each stray byte."""
    return _SURROGATES.sub("\ufffd", text)
