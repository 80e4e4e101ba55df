"""Short summaries in plain text, which is how results print."""

from collections.abc import Iterable, Sequence
from textwrap import fill

from sae_core.common.notices import Notice, counted, warnings_first

WIDTH = 100
_MOST_ROWS, _MOST_NOTICES = 12, 5


class Summary(str):
    """Text that a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def facts(pairs: Iterable[tuple[str, object]]) -> str:
    """Labels and values in two columns. A blank value is left out."""
    return "\n".join(
        fill(str(value), WIDTH, initial_indent=f"{label + ':':<22}", subsequent_indent=" " * 22, max_lines=4)
        for label, value in pairs
        if value not in ("", None)
    )


def columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first rows of a table: its first column to the left, and the rest to the right."""
    lines = [[cell[:40] for cell in line] for line in (header, *rows[:_MOST_ROWS])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = ["  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for first, *rest in lines]
    if len(rows) > _MOST_ROWS:
        text.append(f"and {counted(len(rows) - _MOST_ROWS, 'more row')}")
    return "\n".join(text)


def coefficient_columns(names: Sequence[str], values: Iterable[float], variances: Iterable[float]) -> str:
    rows = [(name, f"{b:.5g}", f"{v**0.5:.3g}") for name, b, v in zip(names, values, variances, strict=True)]
    return columns(("Term", "Coefficient", "Standard error"), rows) if rows else ""


def notice_lines(notices: Sequence[Notice]) -> str:
    lines = [
        fill(
            f"{'Warning' if each.severity == 'warning' else 'Note'}: {each}", WIDTH, subsequent_indent="  ", max_lines=5
        )
        for each in warnings_first(notices)[:_MOST_NOTICES]
    ]
    if len(notices) > _MOST_NOTICES:
        lines.append(f"and {len(notices) - _MOST_NOTICES} more in .notices")
    return "\n".join(lines)


def summary(title: str, *parts: str) -> Summary:
    return Summary("\n".join([title[:WIDTH], "=" * WIDTH, f"\n{'-' * WIDTH}\n".join(filter(None, parts))]))
