"""Hierarchical Bayes in words: the posterior of A, and errors that allow for not knowing it."""

import numpy as np
import plotly.graph_objects as go

from sae_core.charts.theme import DIRECT, MODEL, NEUTRAL, axis, bars, figure, line
from sae_core.common.arrays import Floats
from sae_core.common.display import Format, Sheet, significant
from sae_core.evaluation.shrinkage import identities
from sae_core.explaining.base import CloseUp, Explainer, Explanation, Picture, Subject, citing, describe_scale
from sae_core.explaining.references import FAY_HERRIOT_1979, GHOSH_RAO_1994, KIM_2002
from sae_core.families.hierarchical_bayes import HierarchicalBayes
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.hierarchical_bayes import HierarchicalBayesFit
from sae_core.pipeline.fitting import SpecificationFit
from sae_core.pipeline.run import Result

ERRORS = ("Direct", "Naive empirical Bayes", "Second-order", "Hierarchical Bayes")


def errors_sheet(result: Result, fit: SpecificationFit) -> Sheet:
    """Standard errors side by side on the model's scale, as in Table 3 of Kim (2002)."""
    observed, errors = fit.observed, np.full((len(result), 4), np.nan)
    for (each, _), bayes in zip(fit.fitted, fit.details(HierarchicalBayesFit), strict=True):
        rows = each.design.rows
        plain = fit_fay_herriot(observed.y[rows], observed.variance[rows], each.design.matrix, "reml")
        errors[rows] = np.sqrt(np.column_stack([observed.variance[rows], plain.naive_mse, plain.mse, bayes.mse]))
    known = np.isfinite(errors[:, 1])
    frame = identities(result, known).assign(**dict(zip(ERRORS, errors[known].T, strict=True)))
    note = (
        "On the model's scale. The naive error takes A (by REML) as known; the last two allow for having estimated it."
    )
    return Sheet("Standard errors, four ways", frame, dict.fromkeys(ERRORS, significant(errors[:, 3], 3)), note)


def describe(model: HierarchicalBayes) -> str:
    return f"Hierarchical Bayes with flat priors on the coefficients and on A{describe_scale(model)}"


def posterior_chart(grid: Floats, density: Floats) -> go.Figure:
    shown = grid <= grid[density > 0.003 * density.max()].max()
    chart = figure(
        xaxis=axis("Model variance (A)", Format(), rangemode="tozero"),
        yaxis=axis("Posterior density", showticklabels=False, rangemode="tozero"),
        height=280,
    )
    return chart.add_trace(line(grid[shown], density[shown], colour=MODEL, fill="tozeroy"))


def explain(model: HierarchicalBayes, subject: Subject) -> Explanation:
    fit = subject.fit
    labels = [each.group.label for each, _ in fit.fitted]
    posteriors = dict(zip(labels, fit.details(HierarchicalBayesFit), strict=True))

    def posterior(group: str) -> Explanation:
        chart = posterior_chart(posteriors[group].grid, posteriors[group].density)
        note = "The estimates average over every value of A, each by its probability."
        return Explanation(pictures=[Picture(chart, "Posterior of A", note)])

    errors = errors_sheet(subject.result, fit)
    averages, colours = errors.frame[list(ERRORS)].mean().to_numpy(), [DIRECT, NEUTRAL, NEUTRAL, MODEL]
    chart = bars(list(ERRORS), averages, errors.formats[ERRORS[0]], colours, "Average standard error")
    return Explanation(
        pictures=[Picture(chart, "Standard errors")],
        sheets=[errors],
        close_up=CloseUp("Group", "Each group has its own A.", {label: label for label in labels}, posterior),
    )


HIERARCHICAL_BAYES = Explainer[HierarchicalBayes](
    "Hierarchical Bayes", describe, citing(FAY_HERRIOT_1979, GHOSH_RAO_1994, KIM_2002), explain
)
