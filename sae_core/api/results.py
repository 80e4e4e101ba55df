"""What `run_study` and `compare` return: results that print a summary and draw their charts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from textwrap import fill

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import shrinkage as shrinkage_charts
from sae_core.charts.areas import ranking_chart
from sae_core.charts.census import census_chart
from sae_core.charts.checks import check_chart, quantile_chart
from sae_core.charts.maps import map_chart
from sae_core.charts.models import comparison_chart, profile_chart
from sae_core.common import summaries
from sae_core.common.notices import InputError, sentences
from sae_core.common.summaries import Summary
from sae_core.evaluation import shrinkage
from sae_core.evaluation.advice.comparison import Comparison
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.evaluation.census import scoring
from sae_core.evaluation.checks import Checks, Verdict, checks_finding, run_checks
from sae_core.evaluation.checks.release import release_finding
from sae_core.evaluation.fits import average_model_variance, variance_format
from sae_core.evaluation.focus import one_category
from sae_core.evaluation.story import ranking_finding
from sae_core.evaluation.units import amount_format
from sae_core.explaining.procedure import describe_publishing, describe_weights
from sae_core.explaining.registry import description_of, explain_whole
from sae_core.exporting.withholding import released_table
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import describe_uncertainty
from sae_core.study.study import Study

Charts = dict[str, Callable[[], go.Figure | None]]


class _Reported:
    def summary(self) -> Summary:
        raise NotImplementedError

    def _charts(self) -> Charts:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def charts(self) -> dict[str, go.Figure]:
        """Every chart that there is something to draw for, by name."""
        return {name: figure for name, draw in self._charts().items() if (figure := draw()) is not None}

    def chart(self, name: str) -> go.Figure:
        """One of `charts()`, without drawing the others."""
        if (figure := self._charts().get(name, lambda: None)()) is None:
            raise InputError(
                f"There is no chart called “{name}” here.",
                code="wrong-argument",
                advice=f"Choose one of: {', '.join(self.charts()) or 'none'}.",
            )
        return figure


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(_Reported, Result):
    """A study's `estimates` and `notices`, with the `study` itself, a `summary()` and `charts()`."""

    study: Study

    @property
    def for_release(self) -> pd.DataFrame:
        """The estimates as they are exported: if the study says so, with those flagged to withhold blanked."""
        return released_table(self.study, self)

    def summary(self) -> Summary:
        study, amounts, roles = self.study, amount_format(self.study, self), self.study.roles
        variances = np.array([average_model_variance(fit) for fit in self.fits.values()])
        shown, grouped = variance_format(variances), len(self.groups.modelled) > 1
        facts = [
            ("Model", description_of(self.model, self.parts) if not self.weights else ""),
            ("Weights", describe_weights(self)),
            ("Areas", f"{len(self):,}, of which {np.isfinite(self.areas.direct).sum():,} have a direct estimate"),
            ("Uncertainty", roles.uncertainty and describe_uncertainty(roles.uncertainty)),
            ("Groups", f"{len(self.groups.modelled):,}, fitted apart" if grouped else ""),
            (
                "Average A*" if grouped else "Model variance (A*)",
                "" if np.isnan(variances).all() else ", ".join(map(shown, variances)),
            ),
            ("After the fit", "" if self.model.final else describe_publishing(study)),
        ]
        findings = [
            ranking_finding(self, amounts),
            release_finding(study, self),
            checks_finding(run_checks(study, self)),
        ]
        if self._modelled:
            findings.insert(1, shrinkage.shrinkage_finding(self))
        return summaries.summary(
            f"{study.heading}: {self.choice}",
            summaries.facts(facts),
            self._coefficients(),
            "\n".join(fill(sentence, summaries.WIDTH) for sentence in findings),
            summaries.notice_lines(self.notices),
        )

    @property
    def _modelled(self) -> bool:
        return not self.model.final and bool(shrinkage.shrunk(self).any())

    def _coefficients(self) -> str:
        """Where there is just one regression."""
        fitted = [pair for fit in self.fits.values() for pair in fit.fitted]
        if len(fitted) != 1:
            return ""
        ((each, fit),) = fitted
        if fit.coefficients is None or fit.coefficient_covariance is None:
            return ""
        return summaries.coefficient_columns(each.design.names, fit.coefficients, np.diag(fit.coefficient_covariance))

    def _charts(self) -> Charts:
        study, amounts = self.study, amount_format(self.study, self)
        charts: Charts = {"ranking": lambda: ranking_chart(self, amounts)}
        if shapes := self.areas.geography.map:
            charts["map"] = lambda: map_chart(self, shapes, amounts)
        if self._modelled:
            charts["precision"] = lambda: shrinkage_charts.precision_chart(self)
            charts["weights"] = lambda: shrinkage_charts.weight_chart(self)
            charts["movement"] = lambda: shrinkage_charts.movement_chart(self, amounts)
            charts["residuals"] = lambda: quantile_chart(self) if run_checks(study, self).modelled else None
            if study.limit is not None:
                charts["limit"] = lambda: shrinkage_charts.limit_chart(self)
            if study.benchmark:
                charts["benchmark"] = lambda: shrinkage_charts.benchmark_chart(self)
        if np.isfinite(self.areas.optional(study.roles.truth)).any():
            charts["census"] = lambda: census_chart(scoring.score(study, one_category(self)), amounts)
        for explanation in explain_whole(study, self):
            charts |= {picture.name.lower(): partial(_itself, picture.figure) for picture in explanation.pictures}
        return charts


def _itself(figure: go.Figure) -> go.Figure:
    return figure


@dataclass(frozen=True, eq=False, repr=False)
class StudyComparison(_Reported):
    """The specifications' `table`, the one `recommended`, a `summary()` and `charts()`."""

    _comparison: Comparison

    @property
    def recommended(self) -> str | None:
        """The single specification that best predicts left-out areas."""
        return self._comparison.recommended

    @property
    def advised(self) -> str | None:
        """What the summary advises: the best choice for all the areas, which can be an average of specifications."""
        return self._comparison.advised

    @property
    def table(self) -> pd.DataFrame:
        """One row for each specification, with NaN for whatever does not apply to it."""
        return pd.DataFrame(
            {
                "specification": entry.name,
                "model_variance": entry.model_variance,
                "model_variance_lower": entry.profile.lower if entry.profile else np.nan,
                "model_variance_upper": entry.profile.upper if entry.profile else np.nan,
                "variance_explained": entry.explained,
                "aic": entry.aic,
                "bic": entry.bic,
                "score": entry.score_gap,
                "score_se": entry.score_error,
                "weight": entry.weight,
                "average_cv": entry.average_cv,
                "constraint_hits": entry.hits,
                "census_error": entry.census_error,
                "recommended": entry.name == self.recommended,
            }
            for entry in self._comparison.entries
        )

    def summary(self) -> Summary:
        sheet = comparison_sheet(self._comparison)
        shown = sheet.shown().rename(columns=_SHORT).filter(_SHORT.values())
        return summaries.summary(
            "Specifications compared",
            fill(self._comparison.recommendation, summaries.WIDTH),
            summaries.columns(list(shown), shown.to_numpy().tolist()),
            fill(f"The score is the predictive score, less the best. {sheet.note}", summaries.WIDTH),
        )

    def _charts(self) -> Charts:
        return {
            "scores": lambda: comparison_chart(self._comparison),
            "profiles": lambda: profile_chart(self._comparison),
        }


@dataclass(frozen=True, eq=False, repr=False)
class StudyChecks(_Reported):
    """The `verdict`, a `table` of the checks, a `summary()` and `charts()`."""

    _checks: Checks
    _result: Result

    @property
    def verdict(self) -> Verdict:
        return self._checks.verdict

    @property
    def table(self) -> pd.DataFrame:
        """One row for each check, worst first. `grade` is "fail", "watch", "pass" or "skipped"."""
        rows = [
            (each.key, each.title, each.grade, each.harm, each.p_value, each.finding, each.advice * each.raised)
            for each in self._checks.checks
        ]
        columns = ["check", "title", "grade", "harm", "p_value", "finding", "advice"]
        return pd.DataFrame(rows, columns=columns).astype({"harm": float, "p_value": float})

    def summary(self) -> Summary:
        said = [sentences(f"{each.title}. {each.finding}", each.cost, each.advice) for each in self._checks.raised]
        return summaries.summary(
            f"Checks of “{self._result.choice}”",
            *(fill(each, summaries.WIDTH) for each in (checks_finding(self._checks), *said)),
        )

    def _charts(self) -> Charts:
        amounts = amount_format(self._checks.study, self._result)
        return {each.key: partial(check_chart, each, self._result, amounts) for each in self._checks.checks}


_SHORT = {
    "Specification": "Specification",
    "Model variance (A*)": "A*",
    "AIC": "AIC",
    "BIC": "BIC",
    "Predictive score, less the best": "Score",
    "Its standard error": "Its SE",
    "Weight": "Share",
    "Typical error": "Typical error",
    "Census error": "Census miss",
}
