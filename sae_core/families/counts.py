"""Models for counts of events over a population or an expected count."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, get_args

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Texts, divide
from sae_core.common.notices import Notice
from sae_core.families.base import Family, Fit, Observations, Parts, Problem
from sae_core.families.mixed import MixedDetail, parts_notices, parts_progress, read_parts, stages_of
from sae_core.models.counts import (
    CountFit,
    fit_beta_binomial,
    fit_counts_with_parts,
    fit_poisson_gamma,
    fit_poisson_normal,
)
from sae_core.models.counts.with_parts import Likelihood, count_errors
from sae_core.models.scales import Scale
from sae_core.preparing.areas import Areas
from sae_core.preparing.roles import Exposure

CountMethod = Literal["poisson-logit", "poisson-log", "poisson-gamma", "beta-binomial"]
COUNT_METHODS: tuple[CountMethod, ...] = get_args(CountMethod)
NEED_POPULATION = ("poisson-logit", "beta-binomial")
_COMMON = 0.2  # the rate at which a Poisson variance is a quarter above the binomial one
_WITH_PARTS: dict[CountMethod, Likelihood] = {
    "poisson-logit": "poisson-logit",
    "poisson-log": "poisson-log",
    "poisson-gamma": "poisson-log",
    "beta-binomial": "binomial",
}
_NORMAL_EFFECTS = Notice(
    "normal-effects",
    "Regions, neighbours and curves add up on the log or logit of the rate. So each area's own effect is normal there "
    "too, in place of gamma or beta, and the fit is by hierarchical Bayes.",
    "info",
)


class Counts(Family, frozen=True):
    method: CountMethod = "poisson-log"
    threshold: float | None = None  # in the units of the rate

    takes_parts: ClassVar[bool] = True
    for_counts: ClassVar[bool] = True

    @property
    def chance_threshold(self) -> float | None:
        return self.threshold

    @property
    def variant(self) -> str:
        return {"poisson-gamma": "Poisson-gamma", "poisson-log": "Poisson, log rate"}.get(self.method, self.method)

    def relative_miss(self, deviation: float, level: float, scale: Scale, parts: Parts) -> float | None:
        if self.method not in NEED_POPULATION:
            return deviation
        rate = level / scale.high
        as_share = self.method == "beta-binomial" and not parts  # A* is a share of rate x (1 - rate), not on the logit
        return deviation * (((1 - rate) / rate) ** 0.5 if as_share else 1 - rate)

    def unsuitable(self, areas: Areas) -> str | None:
        exposure = areas.roles.uncertainty
        if not isinstance(exposure, Exposure):
            return "A model for counts needs the events as the estimate, and the people at risk as its uncertainty."
        if exposure.expected and self.method in NEED_POPULATION:
            return "This method needs the people at risk. With expected counts, use a log rate or Poisson-gamma."
        return super().unsuitable(areas)

    def observe(self, areas: Areas) -> Observations:
        high = _exposure(areas).per if self.method in NEED_POPULATION else np.inf
        return Observations(Scale(0.0, high), areas.direct, areas.variance)

    def fit(self, problem: Problem) -> Fit:
        if not problem.parts:
            return self._as_fit(_fit(self.method, problem), problem)
        asked, per, likelihood = read_parts(problem), _exposure(problem.areas).per, _WITH_PARTS[self.method]
        inputs = *_counts(problem), problem.design.matrix
        fit_with = partial(fit_counts_with_parts, *inputs, likelihood=likelihood)
        plain = fit_with(progress=lambda share: parts_progress(0.15 * share))
        result = fit_with(*asked.arguments, progress=lambda share: parts_progress(0.15 + 0.85 * share))
        fit, notices = self._as_fit(result, problem), parts_notices(problem, asked, result)
        in_units = replace(result, estimate=fit.estimate, mse=per**2 * result.mse)
        return replace(
            fit,
            joint_errors=partial(count_errors, result.joint),
            stages=stages_of(result, lambda effect: per * result.regression_with(effect)),
            notices=(*fit.notices, *notices, *(() if likelihood == self.method else (_NORMAL_EFFECTS,))),
            detail=MixedDetail(in_units, asked.regions, per * plain.estimate, per**2 * plain.mse),
        )

    def _common_events(self, problem: Problem) -> list[Notice]:
        events, exposure = (each[problem.design.fitted].sum() for each in _counts(problem))
        if self.method == "beta-binomial" or _exposure(problem.areas).expected or events <= _COMMON * exposure:
            return []
        message = (
            "More than a fifth of the people at risk have an event, and a Poisson model is for rare events: it "
            "overstates their noise, and so smooths too much."
        )
        return [Notice("common-events", message, advice="If no one can have two, use the beta-binomial method.")]

    def _as_fit(self, fit: CountFit, problem: Problem) -> Fit:
        (events, exposure), per = _counts(problem), _exposure(problem.areas).per
        variance = divide(fit.regression, exposure) * (1 - fit.regression if self.method == "beta-binomial" else 1)
        return Fit(
            per * fit.estimate,
            per**2 * fit.mse,
            per * fit.regression,
            fit.weight,
            fit.model_variance,
            fit.coefficients,
            fit.coefficient_covariance,
            per * fit.lower,
            per * fit.upper,
            expected_variance=per**2 * variance,
            residual=fit.left_out.residuals(_uniforms(problem.areas.ids[problem.design.rows], events)),
            # a density of the rate, so that it stands beside other families' scores
            log_score=fit.left_out.log_probability + np.log(np.where(exposure > 0, exposure, np.nan) / per),
            notices=(*_notices(fit, problem), *self._common_events(problem)),
            shared=per * fit.shared,
            chance_above=lambda rates: fit.chance_above(np.maximum(rates, 0) / per),
            detail=fit,
        )


def _counts(problem: Problem) -> tuple[Floats, Floats]:
    """The events and the exposure."""
    areas, rows = problem.areas, problem.design.rows
    events = np.where(problem.design.fitted, areas.optional(areas.roles.estimate)[rows], np.nan)
    return events, areas.columns.numbers(_exposure(areas).column)[rows]


def _fit(method: CountMethod, problem: Problem) -> CountFit:
    (events, exposure), design, adjusted = _counts(problem), problem.design.matrix, problem.intervals.adjusted
    if method == "poisson-gamma":
        return fit_poisson_gamma(events, exposure, design, adjusted)
    if method == "beta-binomial":
        return fit_beta_binomial(events, exposure, design, adjusted)
    return fit_poisson_normal(events, exposure, design, "log" if method == "poisson-log" else "logit", adjusted)


def _uniforms(ids: Texts, events: Floats) -> Floats:
    """As good as random, yet fixed by each area's id and count. Kept off the ends, lest they alone make an outlier."""
    keys = np.array([f"{area} {count:g}" for area, count in zip(ids, events, strict=True)], dtype=object)
    return np.clip(pd.util.hash_array(keys) / 2.0**64, 0.005, 0.995)


def _notices(fit: CountFit, problem: Problem) -> list[Notice]:
    notices = []
    if fit.conjugate_fallback is not None:
        message = (
            "These areas have next to no data, and the other areas leave open how widely rates vary, which inflates "
            "this model's mean for them. They take the estimate, error and interval of the empirical Bayes model "
            "(Poisson-gamma, or beta-binomial on the logit scale)."
        )
        notices += problem.notice("steadied", message, fit.conjugate_fallback, "little data: empirical Bayes used")
    design = problem.design.matrix
    far = ~problem.design.fitted & (((design @ fit.coefficient_covariance) * design).sum(axis=1) > 1)
    message = (
        "The regression is too unsure of these areas, which have no count, to place their rate within a factor of "
        "seven. Their covariates may lie far outside those of the other areas, or events may be too few."
    )
    return notices + problem.notice("far-prediction", message, far, "rough prediction", warn=True)


def _exposure(areas: Areas) -> Exposure:
    assert isinstance(areas.roles.uncertainty, Exposure)
    return areas.roles.uncertainty
