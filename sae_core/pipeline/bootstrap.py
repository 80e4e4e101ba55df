"""A parametric bootstrap of the whole pipeline: refit, reassign, limit and benchmark on simulated surveys."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, Notice
from sae_core.common.progress import listening, report_progress
from sae_core.models.adjusted_interval import SPARE_AREAS, adjusted_interval
from sae_core.models.published_error import CONFIDENCE, Z, published_rmse
from sae_core.pipeline.assignment import Modelled, assign
from sae_core.pipeline.benchmark import control_categories
from sae_core.pipeline.fitting import SpecificationFit, refit
from sae_core.pipeline.groups import Groups
from sae_core.pipeline.publishing import Published, publish
from sae_core.preparing.areas import Areas
from sae_core.study.procedure import Benchmark, Bootstrap

_MOST_DRAWS = 200_000_000  # replicates x areas, each held as four bytes


def bootstrap_errors(
    settings: Bootstrap,
    areas: Areas,
    groups: Groups,
    fits: Sequence[SpecificationFit],
    published: Published,
    limit: float | None,
    benchmark: Benchmark | None,
) -> Published:
    """Replace the errors and intervals. Both are found on the model's scale; the interval is the studentised one."""
    if not 20 <= settings.replicates <= _MOST_DRAWS // len(areas):
        most = _MOST_DRAWS // len(areas)
        raise InputError(f"The bootstrap takes from 20 to {most:,} replicates for this many areas.", code="bootstrap")
    modelled, generator = assign(fits), np.random.default_rng(settings.seed)
    scale, order = modelled.observed.scale, np.argsort(np.argsort(areas.ids))  # draws follow ids, not rows
    spread, least = _spreads(modelled)
    squares, pivots, failed = np.zeros(len(areas)), [], 0
    for replicate in range(settings.replicates):
        report_progress(replicate / settings.replicates, "Bootstrapping")
        truth, y = _simulate(modelled, spread, generator.standard_normal((2, len(areas)))[:, order])
        direct = np.where(np.isnan(y), areas.direct, scale.back(y))
        survey = replace(areas, direct=direct, reported=np.where(np.isnan(direct), areas.reported, direct))
        try:
            with listening(None):
                refitted = [refit(fit, survey, replace(fit.observed, y=y)) for fit in fits]
            totals = _simulated_totals(benchmark, areas, groups, scale.back(truth), published.estimate, generator)
            again = publish(survey, groups, fits[0].model, assign(refitted), limit, totals)
        except InputError:
            failed += 1
            continue
        error = truth - scale.forward(again.estimate)
        squares += error**2
        pivots.append((error / _width(again, modelled)).astype(np.float32))
    if failed > settings.replicates / 10:
        raise InputError(f"The benchmark could not be met in {failed} bootstrap replicates.", code="bootstrap")
    tail = (1 - CONFIDENCE) / 2
    ends = np.quantile(np.array(pivots), [tail, 1 - tail], axis=0, method="weibull")
    centre, width = scale.forward(published.estimate), _width(published, modelled)
    lower, upper = (
        scale.back(centre + np.minimum(ends[0] * width, -least)),
        scale.back(centre + np.maximum(ends[1] * width, least)),
    )
    message = f"Errors and intervals come from {len(pivots):,} bootstrap replicates with seed {settings.seed}."
    if failed:
        message += f" In {failed} more the benchmark could not be met."
    known = np.isfinite(width + squares + lower + upper)
    return replace(
        published,
        rmse=np.where(known, published_rmse(published.estimate, centre, squares / len(pivots), scale), published.rmse),
        lower=np.where(known, lower, published.lower),
        upper=np.where(known, upper, published.upper),
        widening=np.nan_to_num((scale.forward(upper) - scale.forward(lower)) / width, nan=1.0),
        notices=(*published.notices, Notice("bootstrap", message, "info")),
    )


def _spreads(modelled: Modelled) -> tuple[Floats, Floats]:
    """How far to draw the true values from the regression, and the least that an interval may reach each way.

    They are drawn at Ã, since an A* near 0 would simulate a country that the regression fits perfectly. A study with
    classic intervals draws at A*; where that is 0 it draws at Ã too, and is no narrower than an adjusted interval.
    """
    variance, least, observed = modelled.model_variance.copy(), np.zeros(len(modelled.source)), modelled.observed
    adjusted = modelled.fits[0].intervals.adjusted
    for design, fit, taken in modelled.sources():
        if (
            fit.area_model_variance is None
            and (adjusted or fit.model_variance == 0)
            and design.cases >= len(design.names) + SPARE_AREAS
        ):
            rows = design.rows
            interval = adjusted_interval(observed.y[rows], observed.variance[rows], design.matrix)
            variance[rows[taken]] = interval.model_variance
            least[rows[taken]] = 0 if adjusted else Z * np.sqrt(interval.variance[taken])
    return np.sqrt(variance), least


def _simulate(modelled: Modelled, spread: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """True values about each area's own regression, and a survey of them. An unmodelled area's truth is its direct."""
    observed = modelled.observed
    truth = np.where(modelled.covered, modelled.regression + spread * normals[0], observed.y)
    return truth, np.where(np.isnan(observed.y), np.nan, truth + np.sqrt(observed.variance) * normals[1])


def _simulated_totals(
    benchmark: Benchmark | None,
    areas: Areas,
    groups: Groups,
    truth: Floats,
    published: Floats,
    generator: np.random.Generator,
) -> Benchmark | None:
    """In a simulated country, the user's own totals are its true ones, but for the error that they are said to have."""
    if benchmark is None or not any(control.given for control in benchmark.controls):
        return benchmark
    weight = np.where(np.isnan(published), 0, areas.columns.numbers(benchmark.weight) if benchmark.weight else 1.0)
    amounts = np.nan_to_num(weight * np.where(np.isnan(truth), published, truth))
    controls = []
    for control in benchmark.controls:
        codes, labels = control_categories(areas, groups, control)
        noise = control.given_error * generator.standard_normal(len(labels)) if control.given_error else 0
        per = np.bincount(codes, weight) if control.given_as == "mean" else areas.roles.per or 1
        figures = divide(np.bincount(codes, amounts).astype(float), np.asarray(per, dtype=float)) * (1 + noise)
        totals = dict(zip(labels, figures.tolist(), strict=True))
        controls.append(control.change(given=tuple((key, totals[key]) for key, _ in control.given)))
    return benchmark.change(controls=tuple(controls))


def _width(published: Published, modelled: Modelled) -> Floats:
    scale = modelled.observed.scale
    width = scale.forward(published.upper) - scale.forward(published.lower)
    return np.where(width > 0, width, np.nan)
