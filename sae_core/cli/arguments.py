"""The command line's parser. The flags of `estimate` come from their declarations in `api.flags`."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from ipaddress import ip_address
from typing import Any, Literal, get_args, get_origin

from sae_core.version import __version__


class _Named(Action):
    """Each use gives a name, and then the values that go under it."""

    def __call__(self, parser: ArgumentParser, options: Namespace, values: Any, flag: str | None = None) -> None:
        known = vars(options)[self.dest] or {}
        if values[0] in known:
            parser.error(f"{flag} names {values[0]} twice")
        vars(options)[self.dest] = known | {values[0]: values[1:]}


class _Figures(Action):
    """One number, or LABEL=NUMBER for each category."""

    def __call__(self, parser: ArgumentParser, options: Namespace, values: Any, flag: str | None = None) -> None:
        try:
            figures = {label: float(figure) for label, _, figure in (value.rpartition("=") for value in values)}
        except ValueError:
            figures = {}
        if len(figures) < len(values) or ("" in figures and len(figures) > 1):
            parser.error(f"{flag} takes one number, or LABEL=NUMBER once for each category")
        vars(options)[self.dest] = figures.get("", figures)


def _port(text: str) -> int:
    if not (re.fullmatch(r"\s*[0-9]{1,5}\s*", text) and 1 <= int(text) <= 65535):
        raise ArgumentTypeError(f"give a whole number from 1 to 65535, such as 8501, not {text!r}")
    return int(text)


def _address(text: str) -> str:
    if re.fullmatch(r"unix://.+|(?![0-9.]+$)(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|", text, re.ASCII):
        return text
    try:
        ip_address(text)
    except ValueError:
        advice = "give this machine's address or name, such as 127.0.0.1, without http:// or a port"
        raise ArgumentTypeError(f"{advice}, not {text!r}") from None
    return text


_LATER_RUN_FLAGS = {**dict.fromkeys(("--no-blank-withheld", "--replace", "--rename", "--save"), 2), "--intervals": 3}


class _Command(ArgumentParser):
    """An abbreviation means the oldest flag that it fits, so that a new flag breaks no script."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self.releases: dict[str, int] = {}  # of the flags that came after the first
        super().__init__(*arguments, **keywords)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        end = args.index("--") if "--" in args else len(args)
        return super().parse_known_args([*map(self._in_full, args[:end]), *args[end:]], namespace)

    def _in_full(self, word: str) -> str:
        start, sign, value = word.partition("=")
        fits = [flag for action in self._actions for flag in action.option_strings if flag.startswith(start)]
        if not start.startswith("--") or start in fits:
            return word
        oldest = [flag for flag in fits if self.releases.get(flag, 1) == min(self.releases.get(f, 1) for f in fits)]
        return oldest[0] + sign + value if len(oldest) == 1 else word


def build_parser(with_flags: bool = True) -> ArgumentParser:
    """Without the flags of `estimate` it loads no numerical library, so the dashboard starts sooner."""
    parser = ArgumentParser("smallplaces", description="Small area estimation. With no command, opens the dashboard.")
    parser.add_argument(
        "--port", type=_port, metavar="N", help="the dashboard's port (default: 8501, or the next free)"
    )
    parser.add_argument(
        "--address", type=_address, default="127.0.0.1", help="where to listen (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", parser_class=_Command)
    estimate = commands.add_parser("estimate", help="print estimates for a table, as CSV")
    estimate.add_argument("file", metavar="FILE", help="a table, or - for standard input")
    if with_flags:
        _add_flags(estimate)
    _add_run_flags(commands.add_parser("run", help="print a saved study's estimates again, as CSV"))
    return parser


def _add_run_flags(run: _Command) -> None:
    run.releases = _LATER_RUN_FLAGS
    run.add_argument("study", metavar="STUDY")
    run.add_argument("--out", metavar="DIR", help="also write every export to this folder")
    run.add_argument(
        "--blank-withheld",
        action=BooleanOptionalAction,
        help="blank the estimates that are flagged to withhold (default: as the study says)",
    )
    run.add_argument("--replace", metavar="FILE", help="the same choices on a new main table, such as next year's")
    run.add_argument(
        "--rename",
        metavar="OLD=NEW",
        nargs="+",
        default=[],
        help="a column's new name there, or a filter's new value; OLD= does without a column. A value that is also a "
        "column's name is COLUMN:VALUE",
    )
    run.add_argument("--save", metavar="STUDY", help="with --replace, write the new study")
    run.add_argument("--intervals", choices=["adjusted", "classic"], help="in place of those that the study has")


def _add_flags(estimate: _Command) -> None:
    from sae_core.api.flags import FLAGS, GROUPS, KINDS, Figures, Names, help_of, option

    by_kind: dict[object, dict[str, Any]] = {
        float: {"type": float},
        int: {"type": int},
        Names: {"nargs": "+"},
        Figures: {"nargs": "+", "action": _Figures},
        KINDS["where"]: {"nargs": "+", "action": _Named},
        KINDS["replicate_multipliers"]: {"nargs": "+", "type": float},
        KINDS["neighbours"]: {"nargs": "?", "const": True},
    }
    estimate.releases = {option(name): flag.release for name, flag in FLAGS.items()}
    for group in GROUPS:
        section = estimate.add_argument_group(str(group.__doc__).removesuffix("."))
        for name in group.__annotations__:
            flag, kind = FLAGS[name], KINDS[name]
            metavar = tuple(flag.metavar.split()) if " " in flag.metavar else flag.metavar
            how: dict[str, Any] = {"metavar": metavar} | by_kind.get(kind, {})
            if kind is bool:
                how = {"action": "store_true"}
            elif get_origin(kind) is Literal:
                how = {"choices": get_args(kind), "metavar": None if metavar == "C" else metavar}
            elif flag.repeats:
                how |= {"action": flag.repeats, "nargs": "+" if flag.repeats == "extend" else None}
            section.add_argument(option(name), help=help_of(name, option), **how)
