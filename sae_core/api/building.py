"""From checked flags to a study."""

from collections.abc import Container, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from sae_core.api.checking import READING_FLAGS, FlagError, listed, refuse_idle_flags
from sae_core.api.flags import Data, Flags
from sae_core.api.roles import (
    Finder,
    incomplete_flags,
    records_policy,
    study_of_records,
    with_records_roles,
    with_roles,
)
from sae_core.api.tables import joined_study
from sae_core.common.notices import InputError
from sae_core.evaluation.advice.suggesting import Offer, suggest
from sae_core.families import NAMED_MODELS, Model
from sae_core.families.base import Parts
from sae_core.models.fay_herriot import METHODS
from sae_core.pipeline.groups import EVERYWHERE
from sae_core.preparing.choices import Smoothing, VariancePolicy, positive_only
from sae_core.preparing.design import Term
from sae_core.reading.cells import loose_name
from sae_core.reading.files import read_bytes, read_file, read_table
from sae_core.reading.layout.options import ReadOptions
from sae_core.reading.layout.paired_cells import split_paired_cells
from sae_core.reading.table import Table
from sae_core.study.first_guesses import with_categories_apart, with_edge_list
from sae_core.study.presets import census_1970
from sae_core.study.procedure import Benchmark, Bootstrap, Control, Grouping
from sae_core.study.specifications import Block, Recipe, Specification
from sae_core.study.study import Study

_SPARE_AREAS = 6  # beyond the covariates, for a category to be fitted by itself


def build_study(data: Data, flags: Flags) -> Study:
    refuse_idle_flags(flags)
    reading = {flag: value for flag, value in flags.items() if flag in READING_FLAGS and flag != "missing"}
    if isinstance(data, pd.DataFrame) and reading:
        raise FlagError("{} is for reading a file, and does nothing for a DataFrame.", next(iter(reading)))
    table = _table(data, "data", ReadOptions(**cast(Any, reading), missing=tuple(flags.get("missing", ()))))
    study = census_1970(table) if "preset" in flags else _plain_study(table, flags)
    if "preset" in flags and "unit_cv" in flags:
        study = study.put("roles.uncertainty.unit_cv", flags["unit_cv"])
    find = _finder(study)
    for name, columns in flags.get("specification", {}).items():
        study = study.with_specification(Specification(name, _terms(listed(columns), study, find)))
    smoothing = Smoothing(flags["smooth"], "smooth_all" in flags) if "smooth" in flags else None
    policy = VariancePolicy(flags.get("zero_variance"), flags.get("bad_variance"), smoothing)
    study = study.change(
        **{
            flag: value
            for flag, value in flags.items()
            if flag in ("indicator", "period", "unit", "intervals", "hold_unsampled")
        },
        possible=(flags.get("lowest"), flags.get("highest")),
        model=_model(study.model, flags),
        variances=records_policy(study, policy) if "weight" in flags else policy,
        excluded=tuple(flags.get("exclude", ())),
        limit=flags.get("limit", study.limit),
    )
    study = _with_parts(study, flags, find)
    if "truth" in flags:
        study = study.put("roles.truth", find(flags["truth"]))
    if "previous" in flags:
        study = study.put("roles.previous", find(flags["previous"]))
    study = _with_anchor(_with_year_correlation(study, flags), flags, find)
    if "group" in flags:
        study = study.change(grouping=Grouping(tuple(map(find, flags["group"])), study.grouping.sizes))
    if "pool_categories" in flags and not study.columns.identity.category_columns:
        raise FlagError("{} does nothing unless {} is a place and a category.", "pool_categories", "id")
    if "group" not in flags and "pool_categories" not in flags and _better_apart(study, "auto" in flags):
        study = with_categories_apart(study)
    if "benchmark" in flags:
        study = study.change(benchmark=_benchmark(study, flags, find))
    if "bootstrap" in flags:
        study = study.change(bootstrap=Bootstrap(flags["bootstrap"], flags.get("seed", Bootstrap().seed)))
    study = _with_positive_logs(study) if "set_aside_nonpositive" in flags else study
    return _suggested(study, flags) if "auto" in flags else study


def _suggested(study: Study, flags: Flags) -> Study:
    """The regression that the flags describe is what the suggestion chooses from."""
    offer = Offer(
        study.recipe.base.terms,
        study.recipe.parts,
        study.model if "method" in flags or "scale" in flags else None,
        scale_given="scale" in flags,
        kind_given="kind" in flags,
        smoothing_given="smooth" in flags,
    )
    return suggest(study.change(recipe=Recipe(), specifications=study.specifications[1:]), offer)


def _better_apart(study: Study, selecting: bool) -> bool:
    """Not if a model already allows for the categories or borrows across them, or if one has too few areas."""
    identity = study.columns.identity
    if identity.category is None or identity.place is None:
        return False
    columns, places = study.columns, len(set(identity.place))
    regions = {each.parts.region for each in study.specifications if each.parts.region}
    named = regions | {term.column for each in study.specifications for term in each.terms}
    labels = [name for name in named if name in regions or name in columns.id_parts or not columns.is_numeric(name)]
    if named & set(identity.category_columns) or any(len(set(columns.text(name))) >= places for name in labels):
        return False
    sizes = pd.Series(columns.text(study.roles.estimate or "") != "").groupby(identity.category).sum()
    terms = 0 if selecting else max(len(each.terms) for each in study.specifications)
    return bool(sizes.min() >= terms + _SPARE_AREAS)


def _table(data: Data, name: str, options: ReadOptions) -> Table:
    """A DataFrame's index counts as columns if it has a name."""
    if isinstance(data, pd.DataFrame):
        if data.empty:
            raise InputError("The DataFrame is empty. It needs a row for each area.", code="wrong-argument")
        named = [each for each in data.index.names if each is not None and each not in data.columns]
        table = Table.from_frame(name, data.reset_index(named) if named else data)
        return split_paired_cells(table).with_missing(options.missing)
    return read_file(data, options)


def _pairs_table(data: Data) -> Table:
    """Lists of pairs often have no row of names, and no flag can say so: --header-row is for the main file."""
    if isinstance(data, pd.DataFrame):
        return _table(data, "neighbours", ReadOptions())
    content, name = read_bytes(data)
    try:
        return read_table(content, name)
    except InputError as error:
        if error.code != "header":
            raise
        return read_table(content, name, ReadOptions(header_row=0))


def _finder(study: Study) -> Finder:
    """A column by the name that the user typed, from whichever file has it."""

    def find(name: str) -> str:
        names = study.columns.names
        alike = [name] if name in names else [each for each in names if loose_name(each) == loose_name(name)]
        aliased = [(table.name, own) for table in study.tables for own in table.also_called(name)]
        alike = alike or [each for each in names if study.columns.source(each) in aliased][:1]
        return alike[0] if len(alike) == 1 else study.main.find_column(name)

    return find


def _plain_study(table: Table, flags: Flags) -> Study:
    if "estimate" not in flags and "weight" not in flags:
        raise incomplete_flags(table)
    options = ReadOptions(decimal=flags.get("decimal"), missing=tuple(flags.get("missing", ())))
    others = [_table(data, "joined data", options) for data in cast(list[Data], flags.get("join", []))]
    study = joined_study(table, others, flags, study_of_records(table, flags) if "weight" in flags else None)
    find = _finder(study)
    study = with_records_roles(study, flags, find) if "weight" in flags else with_roles(study, flags, find)
    plain, logs = [*map(find, flags.get("covariates", ()))], [*map(find, flags.get("log_covariates", ()))]
    levels = [*map(find, flags.get("categorical", ()))]
    columns = dict.fromkeys([*plain, *logs, *levels, *map(find, flags.get("curves", ()))])
    terms = tuple(Term(column, column in logs, column in levels) for column in columns)
    return study.with_recipe(Recipe(Block("Base", terms)))


def _terms(columns: list[str], study: Study, find: Finder) -> tuple[Term, ...]:
    """Each in logs or as categories if the study's own regressions take it so."""
    known = {term.column: term for each in study.specifications for term in each.terms}
    return tuple(known.get(column, Term(column)) for column in dict.fromkeys(map(find, columns)))


def _with_parts(study: Study, flags: Flags, find: Finder) -> Study:
    """Every regression takes them. The spatial model has neighbours of its own, and takes just the list."""
    pairs = flags.get("neighbours", False)
    if not isinstance(pairs, bool):
        study = with_edge_list(study, _pairs_table(pairs))
    elif pairs:
        study = study.put("map_keys.every_code", True)
    parts = Parts(
        find(flags["region"]) if "region" in flags else None,
        "neighbours" in flags and study.model.borrows_from != "neighbours",
        tuple(dict.fromkeys(map(find, flags.get("curves", ())))),
        "by_size" in flags,
        "per_head" in flags,
    )
    if parts.per_head and not study.roles.is_total:
        raise FlagError("{} is for totals. Give {} total.", "per_head", "kind")
    if parts.sized and not study.model.basic:
        raise FlagError("{} needs the {} reml.", "per_head" if parts.per_head else "by_size", "method")
    if parts and not study.model.takes_parts:
        flag = "region" if parts.region is not None else "curves" if parts.curves else "neighbours"
        able = [name for name, model in NAMED_MODELS.items() if model.takes_parts and name not in METHODS]
        raise FlagError("{} needs another {}, such as: ", flag, "method", then=f"{', '.join(['reml', *able])}.")
    specifications = tuple(each.change(parts=parts.among(each.terms)) for each in study.specifications)
    for column in parts.curves:
        if not (study.columns.is_numeric(column) and any(column in each.parts.curves for each in specifications)):
            raise FlagError("{} takes numeric covariates, and ", "curves", then=f"“{column}” is not one.")
    return study.change(recipe=study.recipe.change(parts=parts), specifications=specifications)


def _with_year_correlation(study: Study, flags: Flags) -> Study:
    if "year_correlation" not in flags:
        return study
    if study.model.borrows_from != "years":
        raise FlagError("{} needs a {} of several years, such as rao-yu.", "year_correlation", "method")
    return study.put("model.year_correlation", flags["year_correlation"])


def _with_anchor(study: Study, flags: Flags, find: Finder) -> Study:
    if not study.model.anchored:
        if idle := [flag for flag in flags if flag.startswith("census_")]:
            raise FlagError("{} does nothing without {} anchored.", idle[0], "method")
        return study
    numbers = [
        term.column
        for term in study.recipe.base.terms
        if study.columns.is_numeric(term.column) and not term.categorical
    ]
    then = [*map(find, flags.get("census_covariates", ()))]
    if then and len(then) != len(numbers):
        raise FlagError("{} needs a column for each of these, in order: ", "census_covariates", then=", ".join(numbers))
    pairs = tuple(zip(numbers, then, strict=False))
    return study.change(
        model=study.model.change(
            census_year=flags.get("census_year"), gap=flags.get("census_gap", study.at("model.gap")), then=pairs
        )
    )


def takes_count_model(flags: Container[str]) -> bool:
    """Whether the flags given call for a model for counts with parts, without naming a method or a scale."""
    parts = any(flag in flags for flag in ("region", "neighbours", "curves"))
    return "exposure" in flags and parts and not any(flag in flags for flag in ("method", "scale", "auto"))


def _model(default: Model, flags: Flags) -> Model:
    if "method" in flags and flags["method"] not in NAMED_MODELS:
        raise FlagError("{} must be one of: ", "method", then=f"{', '.join(NAMED_MODELS)}.")
    if takes_count_model(flags):
        default = NAMED_MODELS["poisson-log"]
    model = NAMED_MODELS[flags["method"]] if "method" in flags else default
    scale = flags.get("scale", default.fitted_scale)
    if "back_transform" in flags and scale == "none":
        raise FlagError("{} does nothing without {}.", "back_transform", "scale")
    if model.takes_scale:
        return model.with_scale(scale, flags.get("back_transform", "plain"))
    if scale != "none":
        raise InputError(f"The method {flags['method']} has its own scale, and cannot be fitted on {scale}.")
    return model


def _benchmark(study: Study, flags: Flags, find: Finder) -> Benchmark:
    """With the preset, its own weight and totals stay unless others are given."""
    old = study.benchmark or Benchmark(by_population=True)
    weight = find(flags["benchmark_weight"]) if "benchmark_weight" in flags else old.weight
    by, figures = (
        tuple(map(find, flags.get("benchmark_by", ()))),
        flags.get("benchmark_mean", flags.get("benchmark_total")),
    )
    if figures is None:
        return old.change(method=flags["benchmark"], weight=weight, controls=(Control(by),) if by else old.controls)
    flag = "benchmark_mean" if "benchmark_mean" in flags else "benchmark_total"
    if isinstance(figures, Mapping) != bool(by):
        raise FlagError(
            "{} takes one figure or, with {}, a figure for each category by its label.", flag, "benchmark_by"
        )
    given = tuple(figures.items()) if isinstance(figures, Mapping) else ((EVERYWHERE, figures),)
    if not all(np.isfinite(figure) for _, figure in given):
        raise FlagError("{} has a figure that is missing or infinite.", flag)
    control = Control(
        by,
        given=given,
        given_as="mean" if flag == "benchmark_mean" else "total",
        given_error=flags.get("benchmark_cv", 0.0),
    )
    return old.change(method=flags["benchmark"], weight=weight, controls=(control,))


def _with_positive_logs(study: Study) -> Study:
    logged = [term.column for each in study.specifications for term in each.terms if term.log]
    if study.model.fitted_scale == "log":
        logged.append(study.roles.estimate or "")
    return study.change(edits=(*study.edits, *map(positive_only, dict.fromkeys(logged))))
