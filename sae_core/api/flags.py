"""The flags of `smallplaces estimate`, which are the keywords of `make_study`. Each is declared only here."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias, TypedDict, get_type_hints

import pandas as pd

from sae_core.families.base import BackTransform, ScaleName
from sae_core.models.survey_records.replicates import Replication
from sae_core.preparing.choices import SmoothingMethod
from sae_core.preparing.roles import Kind
from sae_core.study.procedure import Intervals

Names = str | Sequence[str]
Figures = float | Mapping[str, float]
Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Flag:
    """All that the command, `make_study` and their help know of a flag, beside its type."""

    help: str  # another flag's name stands in braces, to be spelt as the caller would spell it
    metavar: str = "C"
    needs: str = ""  # the flags of which it needs one
    repeats: Literal["append", "extend"] | None = None  # on the command line; otherwise the last use wins
    release: int = 1  # in which it came. An abbreviation means the oldest flag that it fits, so give the next number


class _Whole(TypedDict, total=False):
    """The whole study."""

    preset: Annotated[Literal["census-1970"], Flag("the whole 1979 procedure, with its column names")]
    save: Annotated[str | os.PathLike[str], Flag("also write a study file here", "STUDY")]


class _Columns(TypedDict, total=False):
    """Columns."""

    id: Annotated[Names, Flag("area ids; several columns can make one id together", repeats="append")]
    estimate: Annotated[str, Flag("direct estimates; blank where an area has none")]
    variance: Annotated[str, Flag("sampling variances")]
    se: Annotated[str, Flag("standard errors")]
    moe: Annotated[str, Flag("margins of error (see {confidence})")]
    cv: Annotated[str, Flag("coefficients of variation, as proportions (see {cv_percent})")]
    sample_count: Annotated[str, Flag("sample counts N, giving a CV of 3/sqrt(N) (see {unit_cv})")]
    exposure: Annotated[str, Flag("people at risk, when the estimate column counts events (see {expected})")]
    lower: Annotated[str, Flag("lower confidence limits (see {upper} and {confidence})", needs="upper", release=2)]
    upper: Annotated[str, Flag("upper confidence limits", needs="lower", release=2)]
    confidence: Annotated[
        float, Flag("of margins of error (default: 90) or of limits (default: as their names say, or 95)", "LEVEL")
    ]
    cv_percent: Annotated[bool, Flag("the CVs are percentages", needs="cv")]
    unit_cv: Annotated[float, Flag("the CV at a sample count of 1 (default: 3)", "K", needs="sample_count preset")]
    expected: Annotated[bool, Flag("the exposure is an expected count of events", needs="exposure")]
    kind: Annotated[Kind, Flag("of the estimate; a total adds up without weights")]
    name: Annotated[str, Flag("area names")]
    sample_size: Annotated[str, Flag("sample sizes, for smoothing; enough by itself for a rate")]
    design_effect: Annotated[
        float | str,
        Flag("with only {sample_size}: a number or a column (default: 1)", "X", needs="sample_size", release=2),
    ]
    effective_size: Annotated[str, Flag("effective sample sizes, for rates")]
    population: Annotated[str, Flag("populations, which weight a benchmark and turn rates into counts", release=2)]
    truth: Annotated[str, Flag("census values, to score a saved study against", release=2)]
    previous: Annotated[str, Flag("the same measure in the last census", release=2)]


class _Shares(TypedDict, total=False):
    """A share or a ratio of two estimates."""

    denominator: Annotated[str, Flag("what {estimate} is a part of, and is divided by", release=2)]
    denominator_moe: Annotated[
        str, Flag("its margins (default: the column named for it, or none)", needs="denominator", release=2)
    ]
    denominator_se: Annotated[str, Flag("its standard errors, with {se}", needs="denominator", release=2)]
    ratio: Annotated[bool, Flag("the estimate is no part of the denominator", needs="denominator", release=2)]


class _Records(TypedDict, total=False):
    """Survey records, where the id is the area and the estimate is what was measured."""

    weight: Annotated[str, Flag("survey weights: the file has a row for each respondent", release=2)]
    yes: Annotated[Names, Flag("the answers that are counted", "VALUE", needs="weight", release=2)]
    strata: Annotated[str, Flag("the groups that were sampled separately", needs="weight", release=2)]
    clusters: Annotated[str, Flag("the first units drawn", needs="weight", release=2)]
    replicate_weights: Annotated[Names, Flag("the columns, or their stem, such as PWGTP", needs="weight", release=2)]
    replicate_method: Annotated[
        Replication, Flag("how they were made (default: what they look like)", needs="weight", release=2)
    ]
    fay: Annotated[float, Flag("the coefficient of Fay's method, such as 0.5", "K", needs="weight", release=2)]
    replicate_multipliers: Annotated[
        float | Sequence[float], Flag("in place of the method's: one, or one each", "X", needs="weight", release=2)
    ]
    replicate_centre: Annotated[
        Literal["estimate", "mean"],
        Flag(
            "of the squares (default: the estimate for successive differences, else the replicates' mean)",
            needs="weight",
            release=2,
        ),
    ]


class _Indicator(TypedDict, total=False):
    """For reports and charts."""

    indicator: Annotated[str, Flag("what is estimated, such as 'Poverty rate'", "TEXT", release=2)]
    period: Annotated[str, Flag("that the estimates are for, such as 2019-2023", "TEXT", release=2)]
    unit: Annotated[str, Flag("a currency sign, or a word such as points", "TEXT", release=2)]


class _Tables(TypedDict, total=False):
    """Rows and joins, where a column is that of every file that has it, and FILE:COLUMN that of one."""

    where: Annotated[
        Mapping[str, Names], Flag("keep the rows in which this column has these values", "C VALUE", release=2)
    ]
    spread: Annotated[Names, Flag("give each value columns: 'y [2021]'", repeats="extend", release=2)]
    join: Annotated[Data | Sequence[Data], Flag("take more columns from these tables", "FILE", repeats="append")]
    join_on: Annotated[
        Names,
        Flag(
            "the keys, as YOURS=THEIRS, if they are not guessed",
            "YOURS=THEIRS",
            needs="join",
            repeats="extend",
            release=2,
        ),
    ]
    near_matches: Annotated[bool, Flag("accept keys that differ in case or accents", needs="join", release=2)]
    add_areas: Annotated[bool, Flag("also estimate areas that only a joined file has", needs="join", release=2)]
    own_group: Annotated[bool, Flag("areas that a joined file lacks are a group of their own", needs="join", release=2)]


class _Model(TypedDict, total=False):
    """The model."""

    auto: Annotated[
        bool,
        Flag(
            "suggest a model from the {covariates}, {region} and {neighbours} given; other flags win, and the "
            "notices give the reasons",
            release=2,
        ),
    ]
    covariates: Annotated[Names, Flag("numbers, or text for categories")]
    log_covariates: Annotated[Names, Flag("covariates to take logs of")]
    categorical: Annotated[Names, Flag("numeric codes to use as categories")]
    region: Annotated[str, Flag("a random effect for each value of C; no gain with about 50 areas", release=2)]
    neighbours: Annotated[
        bool | Data,
        Flag(
            "effects shared by neighbours: a table with pairs of ids in its first two columns or, with none, the US "
            "map",
            "FILE",
            release=2,
        ),
    ]
    curves: Annotated[Names, Flag("covariates that may bend; with about 50 areas, that can add error", release=2)]
    by_size: Annotated[bool, Flag("a model variance of a + b / population", needs="population", release=3)]
    per_head: Annotated[
        bool, Flag("model a total over its population, and multiply back", needs="population", release=3)
    ]
    hold_unsampled: Annotated[bool, Flag("hold unsampled areas' covariates near the sampled range", release=3)]
    specification: Annotated[
        Mapping[str, Names],
        Flag("a further regression, by its name and columns, saved for comparison", "NAME C", release=2),
    ]
    method: Annotated[str, Flag("reml (default), moments, ml, prasad-rao, hb and others", "M")]
    year_correlation: Annotated[
        float, Flag("of one year's sampling error and the next's, from 0 to 0.95", "R", release=2)
    ]
    census_year: Annotated[int, Flag("of {previous}, for {method} anchored", "Y", release=2)]
    census_gap: Annotated[int, Flag("years between censuses (default: 10)", "N", release=2)]
    census_covariates: Annotated[Names, Flag("each numeric covariate's column in that year", release=2)]
    scale: Annotated[ScaleName, Flag("on which the model is fitted")]
    back_transform: Annotated[BackTransform, Flag("corrected removes the bias of coming back from {scale}", release=2)]
    group: Annotated[Names, Flag("fit each combination of these columns apart")]
    pool_categories: Annotated[
        bool, Flag("with an id of place and category, do not fit each category apart", release=2)
    ]


class _Procedure(TypedDict, total=False):
    """After the fit."""

    limit: Annotated[float, Flag("hold estimates within K standard errors of the direct", "K")]
    benchmark: Annotated[Literal["raking", "additive", "mse"], Flag("make the estimates add up to totals", release=2)]
    benchmark_by: Annotated[Names, Flag("a total for each combination of these columns", needs="benchmark", release=2)]
    benchmark_weight: Annotated[
        str, Flag("a total is the sum of this x estimate (default: {population})", needs="benchmark", release=2)
    ]
    benchmark_mean: Annotated[
        Figures,
        Flag(
            "your own mean in place of the survey's; with {benchmark_by}, one for each label",
            "X",
            needs="benchmark",
            release=2,
        ),
    ]
    benchmark_total: Annotated[
        Figures,
        Flag(
            "your own total in place of the survey's; with {benchmark_by}, one for each label",
            "X",
            needs="benchmark",
            release=2,
        ),
    ]
    benchmark_cv: Annotated[
        float,
        Flag(
            "the relative standard error of your own figures (default: 0)",
            "CV",
            needs="benchmark_mean benchmark_total",
            release=2,
        ),
    ]
    lowest: Annotated[float, Flag("possible value (default: 0, if no direct estimate is negative)", "X", release=3)]
    highest: Annotated[float, Flag("possible value (default: a rate's whole, or a count's population)", "X", release=3)]
    bootstrap: Annotated[int, Flag("errors and intervals from N replicates, such as 200", "N", release=2)]
    seed: Annotated[int, Flag("of the bootstrap (default: 1979)", "N", needs="bootstrap", release=2)]
    intervals: Annotated[Intervals, Flag("classic gives the intervals of the first release", release=3)]


class _Doubts(TypedDict, total=False):
    """Doubtful input."""

    zero_variance: Annotated[Literal["full-count", "untrusted"], Flag("what a variance of zero means")]
    bad_variance: Annotated[Literal["set-aside"], Flag("predict areas with a negative or missing variance")]
    smooth: Annotated[
        SmoothingMethod,
        Flag(
            "replace unusable variances; shrink pulls each towards the pooled one, and power takes an amount's at "
            "its predicted value"
        ),
    ]
    smooth_all: Annotated[bool, Flag("with {smooth}, replace every variance", needs="smooth")]
    set_aside_nonpositive: Annotated[bool, Flag("treat values with no logarithm as missing")]
    exclude: Annotated[Names, Flag("rows to leave out, such as totals", "ID")]


class _Reading(TypedDict, total=False):
    """Reading the file, which is worked out unless given."""

    sheet: Annotated[str, Flag("of a workbook, or the object in an R data file", "NAME")]
    encoding: Annotated[str, Flag("such as utf-8 or cp1252", "NAME")]
    delimiter: Annotated[str, Flag("between the cells of a row, such as ; or tab", "CHARACTER")]
    decimal: Annotated[Literal[".", ","], Flag("a point or a comma", "MARK")]
    header_row: Annotated[int, Flag("the row of column names, from 1", "N")]
    last_row: Annotated[int, Flag("the last row of data", "N")]
    missing: Annotated[Names, Flag("more marks for a missing value", "MARK", repeats="extend", release=2)]
    areas_in: Annotated[Literal["rows", "columns"], Flag("a table with a column for each area is turned", release=2)]


class Flags(
    _Whole, _Columns, _Shares, _Records, _Indicator, _Tables, _Model, _Procedure, _Doubts, _Reading, total=False
):
    pass


GROUPS = (_Whole, _Columns, _Shares, _Records, _Indicator, _Tables, _Model, _Procedure, _Doubts, _Reading)
KINDS = get_type_hints(Flags)
FLAGS: dict[str, Flag] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(Flags, include_extras=True).items()
}


def option(flag: str) -> str:
    return f"--{flag.replace('_', '-')}"


def help_of(flag: str, spell: Callable[[str], str]) -> str:
    return FLAGS[flag].help.format_map({name: spell(name) for name in FLAGS})
