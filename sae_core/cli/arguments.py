"""The command line's flags."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from ipaddress import ip_address
from typing import Any

UNCERTAINTY_FLAGS = {
    "variance": "sampling variances",
    "se": "standard errors",
    "moe": "margins of error (see --confidence)",
    "cv": "coefficients of variation, as proportions (see --cv-percent)",
    "sample_count": "sample counts N, giving a CV of 3/sqrt(N) (see --unit-cv)",
    "exposure": "people at risk, when the estimate column counts events (see --expected)",
    "lower": "lower confidence limits (see --upper and --confidence)",
}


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


def build_parser() -> ArgumentParser:
    parser = ArgumentParser("smallplaces", description="Small area estimation. With no command, opens the dashboard.")
    parser.add_argument(
        "--port", type=_port, metavar="N", help="the dashboard's port (default: 8501, or the next free)"
    )
    parser.add_argument(
        "--address", type=_address, default="127.0.0.1", help="where to listen (default: this machine only)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")
    estimate = commands.add_parser("estimate", help="print estimates for a table, as CSV")
    estimate.add_argument("file", metavar="FILE", help="a table, or - for standard input")
    estimate.add_argument("--preset", choices=["census-1970"], help="the whole 1979 procedure, with its column names")
    estimate.add_argument("--save", metavar="STUDY", help="also write a study file")
    for add in (
        _add_columns,
        _add_shares,
        _add_records,
        _add_indicator,
        _add_tables,
        _add_model,
        _add_procedure,
        _add_remedies,
        _add_reading,
    ):
        add(estimate)
    run = commands.add_parser("run", help="print a saved study's estimates again, as CSV")
    run.add_argument("study", metavar="STUDY")
    run.add_argument("--out", metavar="DIR", help="also write every export to this folder")
    run.add_argument(
        "--blank-withheld",
        action=BooleanOptionalAction,
        help="blank the estimates that are flagged to withhold (default: as the study says)",
    )
    run.add_argument("--replace", metavar="FILE", help="the same choices on a new main table, such as next year's")
    run.add_argument(
        "--rename", metavar="OLD=NEW", nargs="+", default=[], help="a column's new name there; OLD= does without it"
    )
    run.add_argument("--save", metavar="STUDY", help="with --replace, write the new study")
    return parser


def _add_columns(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("columns")
    group.add_argument(
        "--id", metavar="C", action="append", help="area ids; repeat it for an id made of several columns"
    )
    group.add_argument("--estimate", metavar="C", help="direct estimates; blank where an area has none")
    uncertainty = group.add_mutually_exclusive_group()
    for name, meaning in UNCERTAINTY_FLAGS.items():
        uncertainty.add_argument("--" + name.replace("_", "-"), metavar="C", help=meaning)
    group.add_argument("--upper", metavar="C", help="upper confidence limits")
    group.add_argument(
        "--confidence",
        type=float,
        metavar="LEVEL",
        help="of margins of error (default: 90) or of limits (default: as their names say, or 95)",
    )
    group.add_argument("--cv-percent", action="store_true", help="the CVs are percentages")
    group.add_argument("--unit-cv", type=float, metavar="K", help="the CV at a sample count of 1 (default: 3)")
    group.add_argument("--expected", action="store_true", help="the exposure is an expected count of events")
    group.add_argument("--kind", choices=["amount", "total", "proportion", "percent"], help="of the estimate")
    group.add_argument("--name", metavar="C", help="area names")
    group.add_argument("--sample-size", metavar="C", help="sample sizes, for smoothing; enough by itself for a rate")
    group.add_argument(
        "--design-effect", metavar="X", help="with only --sample-size: a number or a column (default: 1)"
    )
    group.add_argument("--effective-size", metavar="C", help="effective sample sizes, for rates")
    group.add_argument(
        "--population", metavar="C", help="populations, which weight a benchmark and turn rates into counts"
    )
    group.add_argument("--truth", metavar="C", help="census values, to score a saved study against")
    group.add_argument("--previous", metavar="C", help="the same measure in the last census")


def _add_tables(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("rows and joins (C is the column of every file that has it; FILE:C, of one)")
    group.add_argument("--where", metavar=("C", "VALUE"), nargs="+", action=_Named, help="keep rows with these values")
    group.add_argument("--spread", metavar="C", nargs="+", action="extend", help="give each value columns: 'y [2021]'")
    group.add_argument("--join", metavar="FILE", action="append", default=[], help="take more columns from this file")
    group.add_argument("--join-on", metavar="YOURS=THEIRS", nargs="+", action="extend", help="the keys, if not guessed")
    group.add_argument("--near-matches", action="store_true", help="accept keys that differ in case or accents")
    group.add_argument("--add-areas", action="store_true", help="also estimate areas that only a joined file has")
    group.add_argument(
        "--own-group", action="store_true", help="areas that a joined file lacks are a group of their own"
    )


def _add_shares(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a share or a ratio of two estimates")
    group.add_argument("--denominator", metavar="C", help="what --estimate is a part of, and is divided by")
    group.add_argument("--denominator-moe", metavar="C", help="its margins (default: the column named for it, or none)")
    group.add_argument("--denominator-se", metavar="C", help="its standard errors, with --se")
    group.add_argument("--ratio", action="store_true", help="the estimate is no part of the denominator")


def _add_records(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("survey records (--id is then the area, and --estimate what was measured)")
    group.add_argument("--weight", metavar="C", help="survey weights: the file has a row for each respondent")
    group.add_argument("--yes", metavar="VALUE", nargs="+", default=[], help="the answers that are counted")
    group.add_argument("--strata", metavar="C", help="the groups that were sampled separately")
    group.add_argument("--clusters", metavar="C", help="the first units drawn")
    group.add_argument(
        "--replicate-weights", metavar="C", nargs="+", default=[], help="the columns, or their stem, such as PWGTP"
    )
    group.add_argument(
        "--replicate-method",
        choices=["successive-differences", "brr", "fay", "jk1", "jk2", "jkn", "bootstrap"],
        help="how they were made (default: what they look like)",
    )
    group.add_argument("--fay", type=float, metavar="K", help="the coefficient of Fay's method, such as 0.5")
    group.add_argument(
        "--replicate-multipliers", type=float, metavar="X", nargs="+", help="in place of the method's: one, or one each"
    )
    group.add_argument(
        "--replicate-centre",
        choices=["estimate", "mean"],
        help="of the squares (default: the estimate for successive differences, else the replicates' mean)",
    )


def _add_indicator(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for reports and charts")
    group.add_argument("--indicator", metavar="TEXT", help="what is estimated, such as 'Poverty rate'")
    group.add_argument("--period", metavar="TEXT", help="that the estimates are for, such as 2019-2023")
    group.add_argument("--unit", metavar="TEXT", help="a currency sign, or a word such as points")


def _add_model(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument(
        "--auto",
        action="store_true",
        help="suggest a model from the --covariates, --region and --neighbours given; other flags win",
    )
    group.add_argument("--covariates", metavar="C", nargs="+", default=[], help="numbers, or text for categories")
    group.add_argument("--log-covariates", metavar="C", nargs="+", default=[], help="covariates to take logs of")
    group.add_argument("--categorical", metavar="C", nargs="+", default=[], help="numeric codes to use as categories")
    group.add_argument("--region", metavar="C", help="a random effect for each value of C; no gain with about 50 areas")
    group.add_argument(
        "--neighbours",
        metavar="FILE",
        nargs="?",
        const=True,
        help="effects shared by neighbours: pairs of ids in the file's first two columns, or with no file the US map",
    )
    group.add_argument(
        "--curves",
        metavar="C",
        nargs="+",
        default=[],
        help="covariates that may bend; with about 50 areas, that can add error",
    )
    group.add_argument(
        "--specification",
        metavar=("NAME", "C"),
        nargs="+",
        action=_Named,
        help="a further regression, saved for comparison",
    )
    group.add_argument("--method", metavar="M", help="reml (default), moments, ml, prasad-rao, hb and others")
    group.add_argument(
        "--year-correlation",
        metavar="R",
        type=float,
        help="of one year's sampling error and the next's, from 0 to 0.95",
    )
    group.add_argument("--census-year", metavar="Y", type=int, help="of --previous, for --method anchored")
    group.add_argument("--census-gap", metavar="N", type=int, help="years between censuses (default: 10)")
    group.add_argument(
        "--census-covariates", metavar="C", nargs="+", default=[], help="each numeric covariate's column in that year"
    )
    group.add_argument("--scale", choices=["none", "log", "logit", "arcsine"], help="on which the model is fitted")
    group.add_argument(
        "--back-transform",
        choices=["plain", "corrected", "corrected-mse"],
        help="corrected removes the bias of coming back from --scale",
    )
    group.add_argument("--group", metavar="C", nargs="+", help="fit each combination of these columns apart")
    group.add_argument(
        "--pool-categories",
        action="store_true",
        help="with an id of place and category, do not fit each category apart",
    )


def _add_procedure(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("after the fit")
    group.add_argument("--limit", type=float, metavar="K", help="hold estimates within K standard errors of the direct")
    group.add_argument("--benchmark", choices=["raking", "additive", "mse"], help="make the estimates add up to totals")
    group.add_argument("--benchmark-by", metavar="C", nargs="+", help="a total for each combination of these columns")
    group.add_argument(
        "--benchmark-weight", metavar="C", help="a total is the sum of this x estimate (default: --population)"
    )
    for kind in ("mean", "total"):
        meaning = f"your own {kind} in place of the survey's; with --benchmark-by, LABEL=X for each"
        group.add_argument(f"--benchmark-{kind}", metavar="X", nargs="+", action=_Figures, help=meaning)
    group.add_argument(
        "--benchmark-cv", type=float, metavar="CV", help="the relative standard error of your own figures (default: 0)"
    )
    group.add_argument("--bootstrap", type=int, metavar="N", help="errors and intervals from N replicates, such as 200")
    group.add_argument("--seed", type=int, metavar="N", help="of the bootstrap (default: 1979)")


def _add_remedies(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("doubtful input")
    group.add_argument("--zero-variance", choices=["full-count", "untrusted"], help="what a variance of zero means")
    group.add_argument(
        "--bad-variance", choices=["set-aside"], help="predict areas with a negative or missing variance"
    )
    group.add_argument(
        "--smooth",
        choices=["auto", "shrink", "regression", "cv", "design-effect"],
        help="replace unusable variances; shrink steadies them all",
    )
    group.add_argument("--smooth-all", action="store_true", help="with --smooth, replace every variance")
    group.add_argument("--set-aside-nonpositive", action="store_true", help="treat values with no logarithm as missing")
    group.add_argument("--exclude", metavar="ID", nargs="+", default=[], help="rows to leave out, such as totals")


def _add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (each is worked out unless given)")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, or the object in an R data file")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    group.add_argument("--delimiter", metavar="CHARACTER", type=lambda text: "\t" if text in ("tab", r"\t") else text)
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    group.add_argument("--header-row", type=int, metavar="N", help="the row of column names, from 1")
    group.add_argument("--last-row", type=int, metavar="N", help="the last row of data")
    group.add_argument("--missing", metavar="MARK", nargs="+", action="extend", help="more marks for a missing value")
    group.add_argument("--areas-in", choices=["rows", "columns"], help="a table with a column for each area is turned")
