"""The command line's flags."""

from argparse import ArgumentParser

UNCERTAINTY_FLAGS = {
    "variance": "sampling variances",
    "se": "standard errors",
    "moe": "margins of error (see --confidence)",
    "cv": "coefficients of variation, as proportions (see --cv-percent)",
    "sample_count": "sample counts N, giving a CV of 3/sqrt(N) (see --unit-cv)",
    "exposure": "people at risk, when the estimate column counts events (see --expected)",
}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser("smallplaces", description="Small area estimation. With no command, opens the dashboard.")
    parser.add_argument("--port", type=int, metavar="N", help="the dashboard's port (default: 8501, or the next free)")
    parser.add_argument("--address", default="127.0.0.1", help="where to listen (default: this machine only)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")
    estimate = commands.add_parser("estimate", help="print estimates for a table, as CSV")
    estimate.add_argument("file", metavar="FILE")
    estimate.add_argument("--preset", choices=["census-1970"], help="the whole 1979 procedure, with its column names")
    estimate.add_argument("--save", metavar="STUDY", help="also write a study file")
    for add in (_add_columns, _add_model, _add_remedies, _add_reading):
        add(estimate)
    run = commands.add_parser("run", help="print a saved study's estimates again, as CSV")
    run.add_argument("study", metavar="STUDY")
    run.add_argument("--out", metavar="DIR", help="also write every export to this folder")
    run.add_argument("--blank-withheld", action="store_true", help="blank the estimates that are flagged to withhold")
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
    group.add_argument("--confidence", type=float, metavar="LEVEL", help="of the margins of error (default: 90)")
    group.add_argument("--cv-percent", action="store_true", help="the CVs are percentages")
    group.add_argument("--unit-cv", type=float, metavar="K", help="the CV at a sample count of 1 (default: 3)")
    group.add_argument("--expected", action="store_true", help="the exposure is an expected count of events")
    group.add_argument("--kind", choices=["amount", "proportion", "percent"], help="of the estimate")
    group.add_argument("--name", metavar="C", help="area names")
    group.add_argument("--sample-size", metavar="C", help="sample sizes, for smoothing variances")
    group.add_argument("--effective-size", metavar="C", help="effective sample sizes, for rates")
    group.add_argument("--join", metavar="FILE", action="append", default=[], help="take more columns from this file")


def _add_model(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument("--covariates", metavar="C", nargs="+", default=[], help="numbers, or text for categories")
    group.add_argument("--log-covariates", metavar="C", nargs="+", default=[], help="covariates to take logs of")
    group.add_argument("--categorical", metavar="C", nargs="+", default=[], help="numeric codes to use as categories")
    group.add_argument("--method", metavar="M", help="reml (default), moments, ml, prasad-rao, hb and others")
    group.add_argument("--scale", choices=["none", "log", "logit", "arcsine"], help="on which the model is fitted")
    group.add_argument("--group", metavar="C", nargs="+", help="fit each combination of these columns apart")
    group.add_argument("--limit", type=float, metavar="K", help="hold estimates within K standard errors of the direct")


def _add_remedies(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("doubtful input")
    group.add_argument("--zero-variance", choices=["full-count", "untrusted"], help="what a variance of zero means")
    group.add_argument(
        "--bad-variance", choices=["set-aside"], help="predict areas with a negative or missing variance"
    )
    group.add_argument("--smooth", choices=["regression", "cv", "design-effect"], help="replace unusable variances")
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
