"""Checks on the standardised residuals, (direct - regression) / sqrt(A + D)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, ndtr, ndtri

from sae_core.common.arrays import Floats, Ints, divide
from sae_core.common.display import Format
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.checks import adjusting, harm, remodelling
from sae_core.evaluation.checks.remedy import Remodel
from sae_core.evaluation.checks.verdict import Check, judged, skipped
from sae_core.models.likelihood import leave_one_out
from sae_core.models.spatial.neighbours import MoranTest, morans_i, second_neighbours
from sae_core.pipeline.run import Result

_MOST_GROUPINGS = 4


def residual_rows(result: Result) -> Ints:
    return np.flatnonzero(np.isfinite(result.modelled.residual + result.published.estimate))


def normal_scores(count: int) -> Floats:
    """Blom's positions for a normal QQ plot."""
    return ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def _correlation(first: Floats, second: Floats) -> float:
    return (
        float(np.corrcoef(first, second)[0, 1])
        if first.std() > 1e-9 * np.abs(first).max() and second.std() > 0
        else 0.0
    )


def check_shape(result: Result, rows: Ints) -> Check:
    """The Shapiro-Francia test, with Royston's (1993) approximation to its distribution."""
    rows, expected = rows[np.argsort(result.modelled.residual[rows])], normal_scores(len(rows))
    residual = result.modelled.residual[rows]
    straightness = _correlation(residual, expected) ** 2
    u, (low, middle, high) = np.log(min(len(rows), 5_000)), np.quantile(residual, [0.25, 0.5, 0.75])
    mean, deviation = -1.2725 + 1.0521 * (np.log(u) - u), 1.0308 - 0.26758 * (np.log(u) + 2 / u)
    return judged(
        "shape",
        "Shape of the residuals",
        float(ndtr(-(np.log(max(1 - straightness, 1e-300)) - mean) / deviation)),
        harm.of_pattern(result, rows, residual - middle - (high - low) / 1.349 * expected),
        f"The gaps between {result.nouns.survey} and regression show no clear departure from the bell curve that "
        "intervals assume.",
        f"The gaps between {result.nouns.survey} and regression are more lopsided or long-tailed than a bell curve.",
        "Unusual areas' intervals may be too narrow. Another scale may suit these data better.",
        *remodelling.IN_RANGE,
        remodelling.UNTRANSFORMED,
        adjusting.LIMIT,
        adjusting.SEE_UNUSUAL,
    )


def _saturated(result: Result) -> bool:
    """Whether the covariates are all categories or two-valued, so that the predictions are just group means."""
    designs = [each.design for fit in result.fits.values() for each, _ in fit.fitted]
    return not any(len(np.unique(column)) > 2 for design in designs for column in design.matrix.T)


def check_curvature(result: Result, rows: Ints) -> Check:
    fitted, residual = result.modelled.regression[rows], result.modelled.residual[rows]
    title = "Pattern against the prediction"
    if _saturated(result) or np.ptp(fitted) <= 1e-9 * np.abs(fitted).max():
        return skipped("curvature", title, "The predictions do not vary along any numeric covariate.")
    centred = (fitted - fitted.mean()) / fitted.std()
    weight = 1 / np.sqrt(result.modelled.model_variance + result.modelled.expected_variance)[rows]
    lower = np.column_stack([weight, weight * centred]) / weight.mean()
    bend = weight * centred**2 / weight.mean()
    bend -= lower @ np.linalg.lstsq(lower, bend)[0]
    share = _correlation(bend, residual) ** 2
    return judged(
        "curvature",
        title,
        float(chdtrc(1, len(rows) * share)),
        harm.of_pattern(result, rows, divide(bend * (bend @ residual), bend @ bend)),
        f"The regression shows no clear bend away from the {result.nouns.survey} at its high and low ends.",
        f"The regression bends away from the {result.nouns.survey} at its high and low ends.",
        "Let the regression bend, or look for a missing covariate.",
        remodelling.CURVES,
        remodelling.LOGGED_COVARIATES,
        remodelling.LOGS,
        remodelling.LOGIT,
        remodelling.UNTRANSFORMED,
        adjusting.SEE_COVARIATES,
    )


def check_spread(result: Result, rows: Ints) -> Check:
    """Koenker's test of the squared residuals against the rank of the sampling variance."""
    variance, squares = result.modelled.expected_variance[rows], result.modelled.residual[rows] ** 2
    title = "Sampling variances"
    if np.ptp(variance) <= 1e-9 * variance.max():
        return skipped("spread", title, "Every area has the same sampling variance, so there is nothing to compare.")
    rank = pd.Series(variance).rank().to_numpy()
    order = np.lexsort((squares, rank))
    thirds = np.array_split(squares[order], 3)
    excess = np.concatenate([np.full(len(each), each.mean() - 1 - each.std() / len(each) ** 0.5) for each in thirds])
    # The excess, less its standard error, may lie in the true values or in the survey's errors. The worse counts.
    # But where the survey has nearly all the weight, its errors are too small to be the source.
    of_survey = harm.leverage(result, rows[order], result.modelled.weight).clip(max=2)
    reach = np.fmax(harm.leverage(result, rows[order]), of_survey)
    times = max(thirds[2].mean(), 1e-150) / max(thirds[0].mean(), 1e-150)
    wider = "wider" if times > 1 else "narrower"
    return judged(
        "spread",
        title,
        float(chdtrc(1, len(rows) * _correlation(rank, squares) ** 2)),
        harm.missed(variance=1 + excess * reach**2),
        "Allowing for their errors, small and large samples show no clear difference in scatter.",
        f"The noisiest third of areas scatter {max(times, 1 / times) ** 0.5:.2f} times {wider} than the "
        "most precise third, after allowing for their errors.",
        "First check that the uncertainty column holds what its role says.",
        adjusting.SEE_ROLES,
        remodelling.BY_SIZE,
        adjusting.SMOOTH,
        *remodelling.IN_RANGE,
        remodelling.UNTRANSFORMED,
        adjusting.SIZES_APART,
        remodelling.POWER_VARIANCE,
    )


def category_columns(result: Result) -> list[str]:
    """Columns that sort the areas into groups which the regression has not already allowed for."""
    columns, groups = result.areas.columns, result.groups
    used = {term.column for fit in result.fits.values() for term in fit.terms} | {result.areas.roles.name}
    found = []
    for column in (name for name in columns.names if name not in used and name not in columns.numeric):
        codes, levels = pd.factorize(columns.text(column))
        if 2 <= len(levels) <= len(codes) / 3 and any(np.ptp(codes[group.rows]) for group in groups.modelled):
            found.append(column)
    return found


def check_groups(result: Result, rows: Ints) -> Check:
    """One-way analysis of variance by each of the first few such columns, with Bonferroni's allowance."""
    columns = category_columns(result)[:_MOST_GROUPINGS]
    found = [check for column in columns if (check := _by_group(result, rows, column, len(columns)))]
    why = "There is no other grouping of the areas, such as region, to check by."
    return max(found, key=lambda check: (check.raised, check.harm or 0), default=skipped("groups", "Whole groups", why))


def _by_group(result: Result, rows: Ints, column: str, tests: int) -> Check | None:
    codes, levels = pd.factorize(result.areas.columns.text(column)[rows])
    if not 2 <= len(levels) <= len(rows) - 2:
        return None
    residual, counts = result.modelled.residual[rows], np.bincount(codes)
    means = np.bincount(codes, residual) / counts - residual.mean()
    within = ((residual - residual.mean() - means[codes]) ** 2).sum() / (len(rows) - len(levels))
    statistic = counts @ means**2 / (len(levels) - 1) / max(within, 1e-300)
    worst = int(np.argmax(np.abs(means) * np.sqrt(counts)))
    check = judged(
        "groups",
        "Whole groups",
        min(1.0, tests * float(fdtrc(len(levels) - 1, len(rows) - len(levels), statistic))),
        harm.of_pattern(result, rows, means[codes] * np.sqrt(1 - 1 / max(statistic, 1))),
        f"The regression is not clearly high or low for any {column} as a whole.",
        f"The regression is off for at least one {column} as a whole. Most clearly, it is too "
        f"{'low' if means[worst] > 0 else 'high'} in {levels[worst]}.",
        f"Let the model allow for {column}.",
        remodelling.regions(column),
        remodelling.covariate(column),
        adjusting.SEE_COVARIATES,
    )
    return replace(check, by=column)


def outlier_threshold(count: int) -> float:
    """What a correct model's largest residual passes one time in twenty, and at least 3."""
    return max(3.0, float(-ndtri(0.025 / count)))


def check_outliers(result: Result, rows: Ints) -> Check:
    """The harm is that of their own intervals, if their direct estimates are right.

    Outliers that hold a tenth of all the scatter also inflate A*, which widens every interval.
    """
    size, threshold = np.abs(result.modelled.residual), outlier_threshold(len(rows))
    far, beyond = rows[size[rows] > threshold], f"than {threshold:.1f} standard deviations from the regression"
    if not far.size:
        return Check("outliers", "Outliers", f"No area is more {beyond}.")
    areas, published = tuple(result.areas.ids[far[np.argsort(-size[far])]]), result.published
    stated = harm.stated_errors(result, far)
    gaps, errors = (result.areas.direct - published.estimate)[far], result.areas.variance[far]
    return Check(
        "outliers",
        "Outliers",
        f"More {beyond}: {counted(len(far))}.",
        harm.missed(divide(gaps, stated), divide(errors, stated**2)) * len(far) / len(rows),
        "Check their data for errors. If they are real, keep the model from pulling them far.",
        (adjusting.SEE_UNUSUAL, adjusting.LIMIT, adjusting.leave_out(areas)),
        areas,
        caution=bool((size[far] ** 2).sum() > 0.1 * (size[rows] ** 2).sum()),
    )


def cooks_distances(result: Result) -> Floats:
    """Each area's pull on the regression that it takes; NaN unless the model, or an average's heaviest, is basic."""
    distances, own = np.full(len(result), np.nan), result.areas.population
    for position, fit in enumerate(list(result.fits.values())[: 1 if result.weights else None]):
        for each, one in fit.fitted if fit.independent else ():
            rows, design = each.design.rows, each.design.matrix
            if (taken := result.modelled.source[rows] == position).any():
                y, variance, a = fit.observed.y[rows], fit.observed.variance[rows], one.model_variance or 0.0
                if one.regression is not None and one.area_model_variance is not None:  # residuals serve as well as y
                    y, variance, a = y - one.regression, variance + one.area_model_variance, 0.0
                    design = (
                        design * own[rows, None] if fit.parts.per_head and fit.model.fitted_scale == "none" else design
                    )
                distances[rows[taken]] = leave_one_out(y, variance, design, a).cooks_distance[taken]
    return distances


def check_influence(result: Result, distances: Floats) -> Check:
    title = "Influential areas"
    if np.isnan(distances).all():
        return skipped("influence", title, "Influence is worked out for the basic model only.")
    if not (strong := distances > 1).any():
        largest = f"largest Cook's distance {np.nanmax(distances):.2f}, under 1"
        return Check("influence", title, f"No one area dominates the regression ({largest}).")
    areas = tuple(result.areas.ids[strong])
    return Check(
        "influence",
        title,
        f"The regression leans heavily on {counted(int(strong.sum()))} (Cook's distance above 1).",
        advice="Check their covariates, and see what changes without them.",
        remedies=(adjusting.SEE_UNUSUAL, adjusting.leave_out(areas)),
        areas=areas,
        caution=True,
    )


def _shared_harm(result: Result, moran: MoranTest) -> tuple[float, float]:
    """Moran's I is about the share of the residuals' variance that neighbours have in common."""
    rows = residual_rows(result)
    return harm.of_pattern(result, rows, np.sqrt(max(moran.statistic, 0)) * result.modelled.residual[rows])


def check_neighbours(result: Result) -> Check:
    title = "Neighbours"
    try:
        found = result.areas.geography.neighbours
        if found is None:
            why = "This needs a map or a list of neighbours."
            return skipped("neighbours", title, why, "Add one on the Areas page.")
        moran = morans_i(result.modelled.residual, found.pairs)
    except InputError as error:
        return skipped("neighbours", title, error.for_reader, error.advice)
    if result.model.borrows_from == "neighbours" or result.parts.neighbours:
        return _check_after_spatial_fit(result, found.pairs, moran)
    return judged(
        "neighbours",
        title,
        moran.p_value,
        _shared_harm(result, moran),
        f"Neighbours do not clearly stray from the regression together (Moran's I {Format(2)(moran.statistic)}).",
        f"Neighbouring areas stray from the regression together (Moran's I {Format(2)(moran.statistic)}).",
        "That likeness can be put to use.",
        remodelling.NEIGHBOURS,
        *_regions(result),
        adjusting.SEE_COVARIATES,
    )


def _regions(result: Result) -> list[Remodel]:
    return [remodelling.regions(column) for column in category_columns(result)[:1]]


def _check_after_spatial_fit(result: Result, pairs: Ints, moran: MoranTest) -> Check:
    """These residuals have the fitted correlation taken out, so they are independent if the model is right.

    Fitting it uses up most likeness between neighbours. A broad pattern then shows one step further out, so that is
    tested too, with Bonferroni's allowance for two tests.
    """
    residual, tests = result.modelled.residual, {"neighbours": moran}
    with suppress(InputError):  # a small map may have too few such pairs
        tests["neighbours of neighbours"] = morans_i(residual, second_neighbours(pairs, len(residual)))
    who, worst = max(tests.items(), key=lambda test: test[1].z)
    figure = f"Moran's I {Format(2)(worst.statistic)}"
    return judged(
        "neighbours",
        "Neighbours",
        min(1.0, len(tests) * float(ndtr(-worst.z))),
        _shared_harm(result, worst),
        f"With neighbours allowed for, there is no clear pattern on the map ({figure}).",
        f"Even with neighbours in the model, {who} stray from the regression together ({figure}).",
        "Add regions or a covariate for the broad pattern, and check the list of neighbours. If nearby areas "
        "share a sample, their errors may be alike, and the intervals are then too narrow.",
        *_regions(result),
        adjusting.SEE_COVARIATES,
    )
