"""Running a study: a pure function from the study to its estimates."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.notices import InputError, Notice, merged
from sae_core.families import Model
from sae_core.families.base import Parts
from sae_core.pipeline.assignment import Modelled, assign
from sae_core.pipeline.averaging import average
from sae_core.pipeline.bootstrap import bootstrap_errors
from sae_core.pipeline.estimates import estimates_table
from sae_core.pipeline.final import Final, carry_forward, chances_above, reach_edges
from sae_core.pipeline.fitting import SpecificationFit, fit_specification
from sae_core.pipeline.gate import ANY_VALUE, Possible, Range, gated, possible_range
from sae_core.pipeline.groups import Groups, group_areas
from sae_core.pipeline.notices import classic_interval_notices, fit_notices, scale_bias_notices, small_sample_notices
from sae_core.pipeline.publishing import Published, publish
from sae_core.pipeline.release import release_of
from sae_core.preparing.areas import Areas
from sae_core.preparing.roles import Nouns
from sae_core.study.procedure import Benchmark, Bootstrap, ReleaseBands
from sae_core.study.specifications import AVERAGE, BEST
from sae_core.study.study import Study


@dataclass(frozen=True, eq=False)
class Result:
    """A study's estimates under one choice of model. `estimates` and `notices` are the public part."""

    choice: str
    notices: tuple[Notice, ...]
    areas: Areas
    groups: Groups
    fits: dict[str, SpecificationFit]
    modelled: Modelled
    published: Published
    final: Final
    limit: float | None
    table: pd.DataFrame  # shared with the cache: never changed in place
    possible: Range = field(default=ANY_VALUE, kw_only=True)
    focus: "tuple[Mask, Result] | None" = field(default=None, kw_only=True)  # the rows on view, and the whole
    threshold: float | None = field(default=None, kw_only=True)  # of the table's `chance_above`

    def __len__(self) -> int:
        return len(self.areas)

    def narrowed(self, rows: Mask | None) -> "Result":
        """A view of these rows. Every array keeps its length; findings, sheets and charts keep to `shown`."""
        return self if rows is None else replace(self, focus=(rows & self.shown, self.whole))

    @property
    def shown(self) -> Mask:
        return np.ones(len(self), dtype=bool) if self.focus is None else self.focus[0]

    @property
    def whole(self) -> "Result":
        """The result before any narrowing: what to give to a cached function."""
        return self if self.focus is None else self.focus[1]

    @property
    def estimates(self) -> pd.DataFrame:
        """One row for each area, in input order."""
        return self.table.copy(deep=False)

    def row(self, at: int) -> dict[str, Any]:
        """One row of the table, far sooner than `iloc` gives it."""
        return {name: values[at] for name, values in self._columns.items()}

    @cached_property
    def _columns(self) -> dict[Any, Any]:
        return {name: each.array if each.dtype == "str" else each.to_numpy() for name, each in self.table.items()}

    def noticed(self, code: str) -> set[str]:
        """The areas that notices of this kind name."""
        return self._noticed.get(code, set())

    @cached_property
    def _noticed(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for notice in self.notices:
            found.setdefault(notice.code, set()).update(notice.areas)
        return found

    @property
    def factor(self) -> Floats:
        """The updating factor; 1 without one."""
        return np.ones(len(self)) if self.final.factor is None else self.final.factor

    @property
    def nouns(self) -> Nouns:
        return self.areas.roles.nouns

    @property
    def weights(self) -> dict[str, float]:
        """Of the specifications in a weighted average, heaviest first. Empty for any other model."""
        return {each.name: each.weight for each in self.modelled.components}

    @property
    def model(self) -> Model:
        return next(iter(self.fits.values())).model

    @property
    def parts(self) -> Parts:
        """Those of the richest specification in use."""
        return max((fit.parts for fit in self.fits.values()), key=len)


@dataclass(frozen=True, kw_only=True)
class Steps:
    """The choices that act around the fit. A model whose estimates are final takes only the first two."""

    bands: ReleaseBands
    possible: Possible
    left_out: tuple[str, ...] = ()
    limit: float | None = None
    benchmark: Benchmark | None = None
    update: str | None = None
    update_error: float | None = None
    bootstrap: Bootstrap | None = None


def run_study(study: Study, choice: str | None = None) -> Result:
    """The estimates of the study's chosen model, or of the specification named by `choice`."""
    choice = choice or study.choice
    result, threshold = _estimate(study, choice), study.threshold_under(choice)
    return result if threshold is None else _with_threshold(result, threshold)


@cached
def _with_threshold(result: Result, threshold: float) -> Result:
    """Apart from the run, so that a new threshold repeats no bootstrap and no draws."""
    if not np.isfinite(threshold):
        raise InputError("The threshold must be a number, in the units of the estimates.")
    table = result.table.copy(deep=False)
    chances = chances_above(threshold, result.modelled, result.final)
    table.insert(list(table).index("release") + 1, "chance_above", chances)
    return replace(result, table=table, threshold=threshold)


def _estimate(study: Study, choice: str) -> Result:
    if averaged := choice == AVERAGE and bool(study.averaged):
        fits, unfitted = _fits_to_average(study)
    else:
        specifications = study.pool if choice == BEST and study.pool else (study.specification(choice),)
        fits, unfitted = tuple((each.name, fit_specification(study, each)) for each in specifications), ()
    steps = Steps(bands=study.bands, possible=study.possible)
    if not fits[0][1].model.final:
        steps = Steps(
            left_out=study.left_out,
            limit=study.limit,
            benchmark=study.benchmark and study.benchmark.weighted_for(study.roles),
            update=study.update,
            update_error=study.update_error,
            bootstrap=study.bootstrap,
            bands=study.bands,
            possible=study.possible,
        )
    return _run(choice, study.areas, group_areas(study.areas, study.grouping), fits, steps, averaged, unfitted)


def _fits_to_average(study: Study) -> tuple[tuple[tuple[str, SpecificationFit], ...], tuple[Notice, ...]]:
    """One that cannot be fitted is left out, unless none can."""
    fits, errors = {}, {}
    for each in study.averaged:
        try:
            fits[each.name] = fit_specification(study, each)
        except InputError as error:
            errors[each.name] = error
    if not fits:
        raise next(iter(errors.values()))
    notices = (error.as_notice("not-averaged", f"“{name}” is not in the average.") for name, error in errors.items())
    return tuple(fits.items()), tuple(notices)


@cached
def _run(
    choice: str,
    areas: Areas,
    groups: Groups,
    named_fits: tuple[tuple[str, SpecificationFit], ...],
    steps: Steps,
    averaged: bool,
    unfitted: tuple[Notice, ...],
) -> Result:
    limit, benchmark, bootstrap = steps.limit, steps.benchmark, steps.bootstrap
    if limit is not None and not limit >= 0:
        raise InputError("The limit must be a number of standard errors, from 0 up.")
    named = dict(named_fits)
    fits, model = list(named.values()), named_fits[0][1].model
    if choice != BEST and not averaged and fits[0].groups and not fits[0].fitted:
        blank = "".join(f"{notice.message} " for notice in fits[0].notices if notice.code == "blank-covariate")
        largest = max(fits[0].groups, key=lambda each: each.design.cases)
        advice = largest.advice or "Use fewer covariates, larger groups or another model."
        raise InputError(f"{blank}“{choice}” cannot be fitted: {largest.reason}.", code="not-fitted", advice=advice)
    modelled, weighing = average(areas, groups, named) if averaged else (assign(fits), [])
    if averaged:
        named = {each.name: named[each.name] for each in modelled.components}
        fits, model = list(named.values()), modelled.fits[0].model
    published = publish(areas, groups, model, modelled, limit, benchmark)
    notices = [*areas.notices, *([] if model.final else groups.notices), *unfitted, *weighing]
    notices += fit_notices(areas, groups, named, modelled, published, steps.left_out)
    if bootstrap and not averaged and all(fit.independent for fit in fits):
        published = bootstrap_errors(bootstrap, areas, groups, fits, published, limit, benchmark)
    elif bootstrap:
        message = (
            "The bootstrap is for the basic Fay-Herriot model, with no regions, neighbours, curves or averaging. This "
            "one keeps its own errors."
        )
        notices.append(Notice("no-bootstrap", message))
    if model.adjusts_intervals and not fits[0].intervals.adjusted:
        notices += classic_interval_notices(areas, modelled)
    notices += small_sample_notices(areas, model, fits[0].terms)
    notices += [] if benchmark else scale_bias_notices(areas, modelled, published)
    final = carry_forward(published, areas, steps.update, steps.update_error)
    release, flag_notices = release_of(final, areas, steps.bands, by_interval=fits[0].intervals.flag_by_interval)
    if fits[0].intervals.reach_edges and not model.final:
        published, ends = reach_edges(published, areas, modelled.observed.scale), (final.lower, final.upper)
        final = replace(carry_forward(published, areas, steps.update, steps.update_error), model_ends=ends)
    possible = possible_range(areas, steps.possible)
    published, final, release, gate_notices = gated(areas, modelled, published, final, release, possible)
    flag_notices += gate_notices
    unique = merged([*notices, *final.notices, *published.notices, *flag_notices])
    names = [choice for _ in named] if averaged else list(named)
    table = estimates_table(areas, groups, names, modelled, published, final, release, unique)
    return Result(choice, unique, areas, groups, named, modelled, published, final, limit, table, possible=possible)
