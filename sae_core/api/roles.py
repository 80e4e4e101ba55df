"""From the flags that name columns, or describe survey records, to a study's roles."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from sae_core.api.checking import UNCERTAINTY_FLAGS, FlagError, listed
from sae_core.api.flags import Flags
from sae_core.common.notices import Notice
from sae_core.preparing.choices import Smoothing, VariancePolicy
from sae_core.preparing.derived import SurveyShare
from sae_core.preparing.roles import (
    UNCERTAINTIES,
    ConfidenceLimits,
    FromSize,
    MarginOfError,
    Roles,
    SampleSize,
    StandardError,
    Uncertainty,
    describe_uncertainty,
)
from sae_core.reading.guessing.roles import RoleGuess, guess_roles
from sae_core.reading.guessing.uncertainty import PART, stated_confidence, uncertainty_named_for
from sae_core.reading.table import Table
from sae_core.sources.survey_records.guessing import with_outcome
from sae_core.sources.survey_records.replicates import guess_replicates, likely_replicates, numbered_series
from sae_core.sources.survey_records.settings import CLUSTERS, SMOOTH, Replicates
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.first_guesses import guessed_uncertainty, share_columns, with_share
from sae_core.study.study import Study

Finder = Callable[[str], str]
_COLUMN_ROLES = ("estimate", "name", "sample_size", "effective_size", "population")


def incomplete_flags(table: Table) -> FlagError:
    return FlagError(
        "Give {}, {} and one of {}, {}, {}, {}, {} with {}, {} and, for a rate, {} with {}; or {}. ",
        *("id", "estimate", "variance", "se", "moe", "cv", "lower", "upper", "sample_count", "kind", "sample_size"),
        "preset",
        then=f"The columns are: {', '.join(table.columns)}.",
    )


def with_roles(study: Study, flags: Flags, find: Finder) -> Study:
    named = {flag: value for flag, value in flags.items() if isinstance(value, str)}
    roles = study.roles.change(
        kind=flags.get("kind", "amount"), **{role: find(named[role]) for role in _COLUMN_ROLES if role in named}
    )
    kind = next((flag for flag in UNCERTAINTY_FLAGS if flag in named), None)
    if kind is None:
        roles = _with_unnamed_uncertainty(study, roles, flags, find)
    else:
        roles = roles.change(
            uncertainty=_uncertainty(kind, _own_part(study, roles, kind, find(named[kind])), flags, find)
        )
    if "confidence" in flags:
        if not isinstance(roles.uncertainty, MarginOfError | ConfidenceLimits):
            raise FlagError("{} does nothing without {}.", "confidence", "moe")
        level = flags["confidence"]
        roles = roles.put("uncertainty.confidence", level / 100 if level > 1 else level)
    study = study.change(roles=roles)
    return _with_denominator(study, flags, find) if "denominator" in flags else study


def _own_part(study: Study, roles: Roles, kind: str, column: str) -> str:
    """An estimate's column, named as its own uncertainty, stands for what was split from its cells."""
    part = {"moe": "margin", "se": "SE", "cv": "CV"}.get(kind, kind)
    parts = [f"{column}{PART}{each}" for each in (part, "margin", "spread")]
    leveled = (name for name in study.columns.names if name.startswith(f"{parts[0]} 9"))  # “Rate: lower 90%”
    return next((name for name in (*parts, *leveled) if name in study.columns.names), column)


def _uncertainty(kind: str, column: str, flags: Flags, find: Finder) -> Uncertainty:
    if kind == "lower":
        upper = find(flags["upper"])
        if column.startswith(lower := f"{upper}{PART}lower"):
            upper = f"{upper}{PART}upper{column.removeprefix(lower)}"
        return ConfidenceLimits(column, upper, stated_confidence(column) or 0.95)
    settings: dict[str, dict[str, object]] = {
        "cv": {"percent": "cv_percent" in flags},
        "sample_count": {"unit_cv": flags["unit_cv"]} if "unit_cv" in flags else {},
        "exposure": {"expected": "expected" in flags},
    }
    return UNCERTAINTIES[kind](column).change(**settings.get(kind, {}))


def _with_unnamed_uncertainty(study: Study, roles: Roles, flags: Flags, find: Finder) -> Roles:
    """A rate's sample size is enough. Else the headers must tie a measure of uncertainty to this very estimate."""
    guess = guess_roles(study.main, roles.estimate) if roles.estimate in study.main.columns else RoleGuess()
    rate = roles if "kind" in flags else roles.change(kind=guess.kind)
    if (size := roles.effective_size or roles.sample_size) and rate.whole and "denominator" not in flags:
        return rate.change(uncertainty=SampleSize(size, _design_effect(flags.get("design_effect", 1.0), find)))
    uncertainty = guessed_uncertainty(guess)
    if uncertainty is None or isinstance(uncertainty, FromSize) or "design_effect" in flags:
        raise incomplete_flags(study.main)
    return roles.change(uncertainty=uncertainty)


def _design_effect(given: float | str, find: Finder) -> float | str:
    try:
        return float(given)
    except ValueError:
        return find(str(given))


def _with_denominator(study: Study, flags: Flags, find: Finder) -> Study:
    like, top, bottom = study.roles.uncertainty, study.roles.estimate or "", find(flags["denominator"])
    if not isinstance(like, MarginOfError | StandardError):
        raise FlagError("{} needs the estimate's {} or {}.", "denominator", "moe", "se")
    kind, other = ("moe", "se") if isinstance(like, MarginOfError) else ("se", "moe")
    if f"denominator_{other}" in flags:
        raise FlagError("Give the two errors alike: {} goes with {}.", f"denominator_{other}", other)
    given = flags.get("denominator_moe", flags.get("denominator_se"))
    named = uncertainty_named_for(bottom, study.columns.numeric)
    errors = like.column, find(given) if given else named.column if named and named.kind == kind else None
    share = SurveyShare(f"{top} / {bottom}", top, bottom, 100.0 if flags.get("kind") == "percent" else 1.0)
    made = with_share(study, *share_columns(share, errors, "ratio" not in flags, kind), like)
    return made.put("roles.kind", flags.get("kind", made.roles.kind))


def guess_notices(flags: Mapping[str, Any], study: Study) -> Iterator[Notice]:
    """What the headers or the weights were taken to say, because no flag did."""
    uncertainty = study.roles.uncertainty
    if flags.get("weight"):
        from sae_core.explaining.registry import description_of  # late: it brings in the charts

        assert study.source is not None
        yield Notice("from-records", description_of(study.source), "info")
    elif uncertainty and not any(flags.get(flag) for flag in (*UNCERTAINTY_FLAGS, "preset")):
        yield Notice("uncertainty", f"The uncertainty is taken from {describe_uncertainty(uncertainty)}.", "info")


def study_of_records(table: Table, flags: Flags) -> Study:
    """The direct estimates of the areas in `id`, in their roles."""
    if len(flags.get("id", ())) != 1 or "estimate" not in flags:
        raise FlagError("With {}, give one {}, for the records' areas, and {}.", "weight", "id", "estimate")
    if flags.get("kind") == "percent":
        raise FlagError("Records give a proportion, not a percentage: change {}.", "kind")
    find = table.find_column
    source = SurveyRecords(
        table.name,
        find(flags["id"][0]),
        weight=find(flags["weight"]),
        strata=find(flags["strata"]) if "strata" in flags else None,
        clusters=find(flags["clusters"]) if "clusters" in flags else None,
        replicates=_replicates(table, flags),
    )
    source = with_outcome(source, table, find(flags["estimate"]))
    if "kind" in flags:
        source = source.change(statistic="mean" if flags["kind"] == "amount" else flags["kind"])
    if "yes" in flags:
        statistic = "total" if source.statistic == "total" else "proportion"
        source = source.change(yes=tuple(flags["yes"]), statistic=statistic)
    return Study((table,), source.make((table,)).roles, title=Path(table.name).stem, source=source)


def with_records_roles(study: Study, flags: Flags, find: Finder) -> Study:
    """The roles that a joined file can fill."""
    named = {role: find(str(column)) for role, column in flags.items() if role in ("name", "population")}
    return study.change(roles=study.roles.change(**named))


def records_policy(study: Study, policy: VariancePolicy) -> VariancePolicy:
    """A variance that the records cannot give is filled in. Unless a flag says so, the others stay as they are."""
    lacking = "yes" in study.columns.text(SMOOTH)
    smoothing = policy.smoothing or (Smoothing("auto") if lacking else None)
    return policy.change(zero=policy.zero or "untrusted", smoothing=smoothing and smoothing.change(clusters=CLUSTERS))


def _replicates(table: Table, flags: Flags) -> Replicates | None:
    """With no flag for the design, replicate weights that the names show are used."""
    weight, names = table.find_column(flags["weight"]), listed(flags.get("replicate_weights", ()))
    if len(names) == 1:
        series = {stem.rstrip("_. ").lower(): columns for stem, columns in numbered_series(table).items()}
        if not (columns := series.get(names[0].rstrip("*").rstrip("_. ").lower(), ())):
            then = f"“{names[0]}” is not followed by a number in the names of several columns."
            raise FlagError("{} takes the columns, or what their names start with. ", "replicate_weights", then=then)
    elif names or "strata" in flags or "clusters" in flags:
        columns = tuple(map(table.find_column, names))
    else:
        columns = likely_replicates(table, weight)
    said = [flag for flag in ("replicate_method", "fay", "replicate_multipliers", "replicate_centre") if flag in flags]
    if not columns:
        if said:
            raise FlagError("{} does nothing without {}.", said[0], "replicate_weights")
        return None
    guess = guess_replicates(table, weight, tuple(column for column in columns if column != weight))
    method = flags.get("replicate_method", "fay" if "fay" in flags else guess.method)
    if "fay" in flags and method != "fay":
        raise FlagError("{} does nothing unless {} is fay.", "fay", "replicate_method")
    if method is None and "replicate_multipliers" not in flags:
        raise FlagError("The replicate weights do not show how they were made. Give {}.", "replicate_method")
    multipliers = flags.get("replicate_multipliers", ())
    return guess.change(
        method=method,
        fay=flags.get("fay", guess.fay),
        multipliers=(multipliers,) if isinstance(multipliers, float | int) else tuple(multipliers),
        centre=flags.get("replicate_centre"),
    )
