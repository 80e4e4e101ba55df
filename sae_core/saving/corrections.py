"""Results of earlier releases that were plainly wrong. A study that they touch gets new numbers, and is told why."""

from collections.abc import Callable
from contextlib import suppress

from sae_core.common.notices import InputError
from sae_core.pipeline.run import Result, run_study
from sae_core.reading.cells import matches
from sae_core.study.study import Study


def _bootstrap_at_zero(study: Study, result: Result) -> bool:
    return any(notice.code == "bootstrap" for notice in result.notices) and bool(
        (result.modelled.model_variance == 0).any()
    )


def _chance_after_a_move(study: Study, result: Result) -> bool:
    moved = result.published.limited.any() or study.benchmark or (result.factor != 1).any()
    stretched = _noticed("bootstrap")(study, result) or result.model.corrects_bias
    return "chance_above" in result.table and bool(moved or stretched)


def _pooled_rate(study: Study, result: Result) -> bool:
    """A filled-in variance is as it was on the arcsine scale, and one smoothed by regression on the others."""
    variances, scale = result.areas.variances, result.model.fitted_scale
    if (
        variances is None
        or not variances.pooled.any()
        or result.model.final
        or result.modelled.observed.to_density is not None
    ):
        return False
    smoothed = study.variances.smoothing is not None
    return result.model.predicts_variances or (scale in ("none", "log")) != smoothed


def _trailing_minus(study: Study, result: Result) -> bool:
    used = (table.arrow(column) for table in study.tables for column in table.columns if study.mentions(column))
    return any(matches(cells, r"^[1-9][\d., ]*[.,]\d{3,}[1-9]-$").any() for cells in used)


def _noticed(code: str) -> Callable[[Study, Result], bool]:
    return lambda _, result: any(notice.code == code for notice in result.notices)


_CORRECTIONS: list[tuple[Callable[[Study, Result], bool], str]] = [
    (
        _bootstrap_at_zero,
        "Where A* is 0, the bootstrap took the regression to be perfect, and its intervals were far too narrow.",
    ),
    (
        _chance_after_a_move,
        "The chance of passing the threshold ignored the steps after the fit, and could contradict the interval.",
    ),
    (
        _noticed("working-response"),
        "Rates had variances or logits taken at their own rate, which in small samples biases the estimates and makes "
        "a rate of 0 or 100% look nearly certain.",
    ),
    (
        _pooled_rate,
        "A rate's smoothed or filled-in variance depended on its own rate, so an extreme one looked nearly certain.",
    ),
    (
        _noticed("rounding-noise"),
        "Variances that are zero but for rounding noise were believed, which made those areas look exact.",
    ),
    (
        _noticed("steadied"),
        "A Bayesian model for counts gave areas with next to no data an absurdly large mean and error.",
    ),
    (_noticed("steadied-mse"), "With A* near 0, the spatial model gave very precise areas an absurdly large error."),
    (_noticed("updated-full-count"), "A full count that was carried to a later year was given an error of 0."),
    (_trailing_minus, "A negative number written like 1.5644- was taken for a bottom code, and set aside."),
]

_BEFORE_FORMAT_3 = [
    (_noticed(code), sentence)
    for code, sentence in {
        "impossible": "Estimates outside the possible range were published.",
        "endless-error": "Estimates with no finite error were published.",
        "limits-in-range": "Intervals went outside the possible range.",
    }.items()
]


def corrections(study: Study, version: int) -> list[str]:
    """What has been corrected in this study's results since the format in which it was saved."""
    with suppress(InputError):
        if since := [*_CORRECTIONS * (version < 2), *_BEFORE_FORMAT_3 * (version < 3)]:
            result = run_study(study)
            return [sentence for applies, sentence in since if applies(study, result)]
    return []


def unconverged(study: Study) -> list[str]:
    """Why a study that was saved before version 0.3.0 may differ. These faults struck only on awkward data."""
    smoothing, models = study.variances.smoothing, study.models
    found = {
        "The smoothing of the variances could stop short of its solution.": smoothing and smoothing.columns,
        "The fit of rates on the arcsine scale could stop short of its solution.": any(
            model.fitted_scale == "arcsine" for model in models
        ),
        "Where nothing fades from year to year, the errors depended on the order of the rows.": any(
            model.borrows_from == "years" for model in models
        ),
    }
    return [sentence for sentence, applies in found.items() if applies]


def correction_message(sentences: list[str]) -> str:
    return f"Results have been corrected since this study was saved. {' '.join(sentences)}"


def answer_rounding_noise(study: Study) -> Study:
    """For a study that ran in format 1. If it stops to ask about zeros, they are rounding noise."""
    try:
        _ = study.areas
    except InputError as error:
        if error.code == "zero-variance":
            return study.put("variances.zero", "untrusted")
    return study
