"""Making the estimates add up to the survey's totals or the user's own."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.cache import cached
from sae_core.common.display import typical_percent
from sae_core.common.notices import InputError, Notice, name_some
from sae_core.models.benchmarking import additive_shifts
from sae_core.models.proportional_fitting import Margin, fit_margins
from sae_core.models.scales import Scale
from sae_core.pipeline.groups import EVERYWHERE, Groups, categories, combinations
from sae_core.preparing.areas import Areas
from sae_core.preparing.columns import Columns
from sae_core.preparing.spelling import read_categories
from sae_core.study.procedure import Benchmark, Control

BENCHMARK_NAMES = {"raking": "Raking (in proportion)", "additive": "Additive", "mse": "Additive, weighted by MSE"}


@dataclass(frozen=True, eq=False)
class KnownTotals:
    """The user's own figures. Entry j says that `area[j]` counts in `total[j]` with `weight[j]`."""

    figures: Floats
    variance: Floats
    total: Ints
    area: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Benchmarked:
    estimate: Floats
    known: KnownTotals | None
    notices: list[Notice]


@cached
def _categories(columns: Columns, groups: Groups, names: tuple[str, ...], by_size: bool) -> tuple[Ints, list[str]]:
    parts = [columns.grouped(name, read_categories(columns, name).values) for name in names]
    if by_size and groups.size_class[0] != "":
        parts.append(groups.size_class)
    codes, labels = combinations(parts, len(columns))
    return codes, [label or EVERYWHERE for label in labels]


def control_categories(areas: Areas, groups: Groups, control: Control) -> tuple[Ints, list[str]]:
    """Each area's category in a set of totals, and the categories' labels."""
    for column in control.columns:
        categories(areas, column)
    return _categories(areas.columns, groups, control.columns, control.by_size)


def apply_benchmark(
    benchmark: Benchmark, areas: Areas, groups: Groups, before: Floats, mse: Floats, scale: Scale
) -> Benchmarked:
    """Full counts never move. An estimate pushed out of the scale's range stops at its edge, and the rest make up."""
    if not benchmark.controls:
        raise InputError("Choose at least one set of totals to benchmark to.", code="benchmark")
    weight, notices = _weights(benchmark, areas, before)
    value = np.nan_to_num(before)
    survey = weight * np.where(np.isnan(areas.reported), value, areas.reported)
    if (
        benchmark.weight is None
        and areas.roles.per
        and any(c.given and c.given_as == "total" for c in benchmark.controls)
    ):
        raise InputError("To meet counts, the benchmark needs the population as its weight.", code="benchmark")
    margins = [_margin(control, areas, groups, weight, survey, notices) for control in benchmark.controls]
    for margin in margins:
        _check_reachable(margin, weight, scale)
    notices += _set_aside_notices(benchmark, areas, margins, survey - weight * value)
    fixed = (areas.variance == 0) | np.isnan(before)
    if benchmark.method == "raking" and (negative := (value < 0) & ~fixed).any():
        message = "Raking multiplies, so it cannot be used on negative estimates."
        raise InputError(message, code="benchmark", areas=areas.ids[negative], advice="Benchmark additively instead.")
    stopped = np.zeros(len(areas), dtype=bool)
    while True:
        after = _adjust(benchmark.method, value, weight, mse, margins, fixed | stopped)
        outside = ((after < scale.low) | (after > scale.high)) & ~fixed & ~stopped
        if not outside.any():
            break
        stopped |= outside
        value = np.where(outside, np.clip(after, scale.low, scale.high), value)
    message = "The benchmark would have taken estimates out of their possible range. They stop at its edge."
    notices += areas.notice("benchmark-stopped", message, stopped, "benchmark stopped at the edge", warn=True)
    for control, margin in zip(benchmark.controls, margins, strict=True):
        counts = (weight > 0) & ~fixed
        alone = counts & (np.bincount(margin.codes, counts)[margin.codes] == 1) & np.isfinite(areas.reported)
        if not control.given:
            message = (
                f"Each of these is the only sampled area in its {control.describe()}, so the benchmark returns it to "
                "its direct estimate and undoes the model."
            )
            notices += areas.notice(
                "returned-to-direct", message, alone & ~groups.large, "benchmarked back to direct", True
            )
    return Benchmarked(np.where(np.isnan(before), np.nan, after), _known(benchmark, margins, weight), notices)


def _known(benchmark: Benchmark, margins: list[Margin], weight: Floats) -> KnownTotals | None:
    """The survey's own totals are left out: they tell the model nothing that it has not seen."""
    parts, count = [], 0
    for control, margin in zip(benchmark.controls, margins, strict=True):
        if not 0 <= control.given_error < np.inf:
            raise InputError("The error of your totals must be a number from 0 up.", code="benchmark")
        labels = dict(control.given)
        given = np.array([label in labels for label in margin.labels or ()])
        rows, figures = np.flatnonzero(given[margin.codes]), margin.totals[given]
        position = count + np.cumsum(given)[margin.codes[rows]] - 1
        parts.append((figures, (control.given_error * figures) ** 2, position, rows, weight[rows]))
        count += len(figures)
    return KnownTotals(*map(np.concatenate, zip(*parts, strict=True))) if count else None


def _weights(benchmark: Benchmark, areas: Areas, before: Floats) -> tuple[Floats, list[Notice]]:
    """The survey's totals cover only the areas that it reached; the user's cover them all."""
    weight = areas.columns.numbers(benchmark.weight) if benchmark.weight else np.ones(len(areas))
    own = any(control.given for control in benchmark.controls)
    counted = np.isfinite(before) & (own | np.isfinite(areas.reported))
    if (lacking := counted & ~(weight >= 0)).any():
        raise InputError(
            f"“{benchmark.weight}” weights the benchmark, but is missing or negative.",
            code="benchmark",
            column=benchmark.weight,
            areas=areas.ids[lacking],
            advice="Correct it, or weight by another column.",
        )
    message = "Areas with no estimate count for nothing in your totals, so the others make up their share."
    notices = areas.notice("not-in-totals", message, np.isnan(before) & own, warn=True)
    if benchmark.weight is None and not areas.roles.is_total:
        advice = "Choose it as the weight." if areas.roles.population else "Name the population column to weight by it."
        named = f", though “{areas.roles.population}” is the population" if areas.roles.population else ""
        message = (
            f"The benchmark is unweighted{named}: a small area counts as much as a large one. That is right if the "
            "estimates are totals, and wrong for means and rates."
        )
        notices.append(Notice("unweighted-benchmark", message, advice=advice))
    return np.where(counted, weight, 0), notices


def _check_reachable(margin: Margin, weight: Floats, scale: Scale) -> None:
    means = divide(margin.totals, np.bincount(margin.codes, weight).astype(float))
    if (outside := np.flatnonzero((means < scale.low) | (means > scale.high * (1 + 1e-12)))).size and margin.labels:
        raise InputError(
            f"The total for {margin.labels[outside[0]]} means an average of {means[outside[0]]:,.6g}, which no "
            "estimate can have.",
            code="benchmark",
            advice="Check the figure, and whether it is an average or a total.",
        )


def _set_aside_notices(benchmark: Benchmark, areas: Areas, margins: list[Margin], excess: Floats) -> list[Notice]:
    """The survey's totals are its own, so a direct estimate that was set aside still counts in them."""
    aside = np.isfinite(areas.reported) & np.isnan(areas.direct) & (excess != 0)
    surveys = [margin for control, margin in zip(benchmark.controls, margins, strict=True) if not control.given]
    if not (surveys and aside.any()):
        return []
    share = max(
        np.nan_to_num(np.abs(divide(np.bincount(m.codes, excess * aside).astype(float), m.totals))).max()
        for m in surveys
    )
    message = (
        "Direct estimates that were set aside still count in the survey's totals, and move one by "
        f"{typical_percent(share)}."
    )
    return areas.notice(
        "set-aside-in-totals", message, aside, warn=share > 0.02, advice="If they are errors, correct or blank them."
    )


def _margin(
    control: Control, areas: Areas, groups: Groups, weight: Floats, survey: Floats, notices: list[Notice]
) -> Margin:
    codes, labels = control_categories(areas, groups, control)
    notices += [notice for column in control.columns for notice in read_categories(areas.columns, column).notices]
    totals, given = np.bincount(codes, survey).astype(float), dict(control.given)
    if given:
        if unknown := sorted(set(given) - set(labels)):
            message = f"Totals were given for {name_some(unknown)}, which {control.describe()} does not have."
            raise InputError(message, code="benchmark")
        figures = np.array([given.get(label, np.nan) for label in labels])
        figures *= np.bincount(codes, weight) if control.given_as == "mean" else areas.roles.per or 1
        totals = np.where(np.isnan(figures), totals, figures)
        if rest := [label for label in labels if label not in given]:
            message = f"No figure was given for {name_some(rest)}, so the survey's own total is used there."
            notices.append(Notice("survey-total", message, "info"))
    return Margin(control.describe(), codes, totals, labels)


def _adjust(method: str, value: Floats, weight: Floats, mse: Floats, margins: list[Margin], fixed: Mask) -> Floats:
    if method != "raking":
        share = np.nan_to_num(mse) if method == "mse" else np.ones(len(value))
        return value + additive_shifts(value, weight, np.where(fixed, 0, share), margins)
    settled = np.where(fixed, weight * value, 0)
    remaining = []
    for margin in margins:
        left = margin.totals - np.bincount(margin.codes, settled)
        left[np.abs(left) <= 1e-12 * np.abs(margin.totals)] = 0
        remaining.append(Margin(margin.name, margin.codes, left, margin.labels))
    factors = fit_margins(np.where(fixed, 0, weight * value), remaining).factors
    factor = np.prod([each[margin.codes] for each, margin in zip(factors, margins, strict=True)], axis=0)
    return np.where(fixed, value, value * factor)
