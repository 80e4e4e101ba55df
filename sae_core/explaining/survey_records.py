"""Estimates from survey records in words, tables and charts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.common.arrays import Floats
from sae_core.common.display import COUNT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import counted
from sae_core.explaining.base import Explainer, Explanation, Subject
from sae_core.explaining.references import BATTESE_HARTER_FULLER_1988, KIM_2002, PRASAD_RAO_1990
from sae_core.models.survey_records.nested_error import NestedErrorFit
from sae_core.sources.base import condition
from sae_core.sources.estimating import DIRECT, TRUTH, AreaEstimates
from sae_core.sources.survey_records.replicates import describe_replicates
from sae_core.sources.survey_records.settings import CLUSTERS, EFFECTIVE, NESTED_ERROR, RECORDS, SMOOTH, error_name
from sae_core.sources.survey_records.source import SurveyEstimates, SurveyRecords

_MOST_NAMED = 60


def survey_format(estimated: AreaEstimates) -> Format:
    """Two significant digits of the direct estimates' typical error."""
    errors = estimated.values(error_name(DIRECT))
    return significant(errors, 2) if np.any(errors > 0) else significant(estimated.values(DIRECT))


def _areas(estimated: AreaEstimates) -> dict[str, np.ndarray]:
    return {
        "Area": estimated.table.text(estimated.roles.name or estimated.roles.id),
        RECORDS: estimated.values(RECORDS),
    }


def direct_sheet(estimated: AreaEstimates) -> Sheet:
    columns = {
        CLUSTERS: estimated.values(CLUSTERS),
        "Estimate": estimated.values(DIRECT),
        "Standard error": estimated.values(error_name(DIRECT)),
        EFFECTIVE: estimated.values(EFFECTIVE),
        SMOOTH: estimated.table.text(SMOOTH) == "yes",
    }
    formats = {RECORDS: COUNT, CLUSTERS: COUNT, EFFECTIVE: Format(1)}
    formats |= dict.fromkeys(["Estimate", "Standard error"], survey_format(estimated))
    note = "Where the variance needs smoothing, the effective size allows for unequal weights only (Kish's)."
    return Sheet("Design-based estimates", pd.DataFrame(_areas(estimated) | columns), formats, note)


def _median_se(variance: Floats) -> float:
    return float(pd.Series(np.sqrt(variance)).median())


def kim_sheet(surveyed: SurveyEstimates) -> Sheet:
    """Each estimator's typical error under both variances."""
    rows = [(name, *map(_median_se, variances)) for name, variances in surveyed.kim.items()]
    frame = pd.DataFrame(rows, columns=["Estimator", "Model-based SE", "Bayesian SE"])
    formats = dict.fromkeys(frame.columns[1:], significant(frame["Bayesian SE"]))
    note = "Medians over the areas. Both hold only if all areas follow one model. After Kim (2002), Part I."
    return Sheet("Typical errors of Kim's estimators", frame, formats, note)


def kim_area_sheet(surveyed: SurveyEstimates) -> Sheet:
    estimated, columns = surveyed.estimated, {}
    for name, (model_based, bayesian) in surveyed.kim.items():
        columns[name] = estimated.values(name)
        columns |= {f"{name}: model-based SE": np.sqrt(model_based), f"{name}: Bayesian SE": np.sqrt(bayesian)}
    formats = {RECORDS: COUNT} | dict.fromkeys(columns, survey_format(estimated))
    return Sheet("Kim's estimators by area", pd.DataFrame(_areas(estimated) | columns), formats)


def coefficient_sheet(fit: NestedErrorFit, covariates: Sequence[str]) -> Sheet:
    model = fit.model
    frame = pd.DataFrame(
        {"Term": ["Constant", *covariates], "Coefficient": model.coefficients, "Standard error": fit.coefficient_se}
    )
    formats = dict.fromkeys(frame.columns[1:], significant(fit.coefficient_se.min(), 2))
    between, within = (significant(value, 4)(value) for value in (model.area_variance, model.unit_variance))
    note = f"Variance between areas: {between}; between the records of an area: {within}. Fitted by REML, unweighted."
    return Sheet("Nested-error coefficients", frame, formats, note)


def nested_area_sheet(estimated: AreaEstimates, fit: NestedErrorFit) -> Sheet:
    amounts = {
        "Sample mean": fit.sample_mean,
        "Regression": fit.regression,
        "Estimate": estimated.values(NESTED_ERROR),
        "Root MSE": estimated.values(error_name(NESTED_ERROR)),
    }
    frame = pd.DataFrame(_areas(estimated) | {"Weight on the sample": fit.weight} | amounts)
    formats = {RECORDS: COUNT, "Weight on the sample": Format(2)} | dict.fromkeys(amounts, survey_format(estimated))
    return Sheet("Nested-error estimates", frame, formats, "An area with no records takes the regression.")


def survey_sheets(surveyed: SurveyEstimates, covariates: Sequence[str]) -> list[Sheet]:
    estimated, fit = surveyed.estimated, surveyed.nested
    return [
        direct_sheet(estimated),
        *([kim_sheet(surveyed), kim_area_sheet(surveyed)] if surveyed.kim else []),
        *([coefficient_sheet(fit, covariates), nested_area_sheet(estimated, fit)] if fit else []),
    ]


def direct_finding(surveyed: SurveyEstimates) -> str:
    estimated, records = surveyed.estimated, surveyed.direct.records
    sampled, doubtful = int((records > 0).sum()), int((estimated.table.text(SMOOTH) == "yes").sum())
    areas = counted(sampled) if sampled == len(estimated) else f"{sampled:,} of {counted(len(estimated))}"
    estimate = np.abs(estimated.values(DIRECT))
    relative = pd.Series(estimated.values(error_name(DIRECT)) / np.where(estimate > 0, estimate, np.nan)).median()
    typical = f", with a typical error of {typical_percent(relative)}" if np.isfinite(relative) else ""
    flagged = f" In {doubtful:,} the sample is too thin to give an error." if doubtful else ""
    give = counted(int(records.sum()), "record gives", "records give")
    return f"{give} direct estimates for {areas}{typical}.{flagged}"


def overall_sentence(surveyed: SurveyEstimates, total: bool) -> str:
    whole = surveyed.overall
    estimate, error = (whole.total[0], whole.total_se[0]) if total else (whole.mean[0], whole.mean_se[0])
    shown = significant(error or estimate, 2)
    return f"All areas together: {shown(estimate)}, with a standard error of {shown(error)}."


def model_finding(surveyed: SurveyEstimates, name: str) -> str:
    """A model's typical error beside the direct estimates', on the areas where both have one."""
    estimated, shown = surveyed.estimated, survey_format(surveyed.estimated)
    direct, ours = estimated.values(error_name(DIRECT)), estimated.values(error_name(name))
    both, title = np.isfinite(direct + ours), "The nested-error model" if name == NESTED_ERROR else f"“{name}”"
    gained = int((np.isnan(estimated.values(DIRECT)) & np.isfinite(estimated.values(name))).sum())
    covers = f" It also covers {counted(gained, 'unsampled area')}." if gained else ""
    if name in surveyed.understated:
        covers = f" That is too hopeful: the areas differ more than it assumes.{covers}"
    if not both.any():
        return f"{title} puts its own typical standard error at {shown(pd.Series(ours).median())}.{covers}"
    errors = shown(np.median(ours[both])), shown(np.median(direct[both]))
    return (
        f"{title} puts its own typical standard error at {errors[0]}, against {errors[1]} for the direct "
        f"estimates.{covers}"
    )


def describe(source: SurveyRecords) -> str:
    parts = {"weights": source.weight, "strata": source.strata, "clusters": source.clusters}
    parts["population sizes"] = source.stratum_size
    design = ", ".join(f"{part} “{column}”" for part, column in parts.items() if column)
    errors = f"by linearisation ({design or 'a simple random sample'})"
    if source.replicates:
        errors = f"from {describe_replicates(source.replicates)}"
    models = f" Model-based estimates use the areas in {source.population.table}." if source.population else ""
    kept = f" where {condition(source.keep)}" if condition(source.keep) else ""
    return (
        f"The {source.statistic} of “{source.outcome}” in each “{source.area}” was estimated from the records in "
        f"{source.table}{kept}, with standard errors {errors}.{models}"
    )


def explain(source: SurveyRecords, subject: Subject) -> Explanation:
    surveyed = source.run(subject.study.tables)
    return Explanation(
        direct_finding(surveyed),
        overall_sentence(surveyed, source.statistic == "total"),
        sheets=survey_sheets(surveyed, [each.column for each in source.covariates]),
    )


def papers(source: SurveyRecords) -> list[str]:
    """The unit-level models need a table of the population."""
    return [KIM_2002, *([BATTESE_HARTER_FULLER_1988, PRASAD_RAO_1990] if source.population else [])]


SURVEY_RECORDS = Explainer[SurveyRecords](SurveyRecords.title, describe, papers, explain)


def intervals_chart(estimated: AreaEstimates, names: Sequence[str], sizes: Floats, title: str) -> go.Figure:
    """Estimates with two standard errors either side, from the smallest sample to the largest."""
    known = np.logical_or.reduce([np.isfinite(estimated.values(name)) for name in names])
    order = np.flatnonzero(known)[np.argsort(sizes[known], kind="stable")]
    rows = order[np.unique(np.linspace(0, len(order) - 1, min(len(order), _MOST_NAMED)).round().astype(int))]
    labels = estimated.table.text(estimated.roles.name or estimated.roles.id)[rows]
    at, ticks = np.arange(len(rows)), [theme.text(label[:16]) for label in labels]
    chart = theme.figure(
        height=360,
        showlegend=True,
        xaxis=theme.axis("Areas, from the smallest sample to the largest", tickvals=at, ticktext=ticks, showgrid=False),
        yaxis=theme.axis(title, Format()),
    )
    chart.update_xaxes(tickfont_size=11 if len(rows) > 20 else 13, range=[-0.7, len(rows) - 0.3])
    hover = {"text": [theme.text(label) for label in labels], "hovertemplate": "<b>%{text}</b><br>%{y:,.4~r}"}
    for place, name in enumerate(names):
        colour = theme.DIRECT if name == DIRECT else theme.MODEL
        errors = {
            "array": np.nan_to_num(2 * estimated.values(estimated.estimators[name])[rows]),
            "width": 0,
            "color": colour,
        }
        x, y = at + 0.3 * (place - (len(names) - 1) / 2), estimated.values(name)[rows]
        chart.add_scatter(x=x, y=y, name=name, mode="markers", marker_color=colour, error_y=errors, **hover)
    if TRUTH in estimated.table.columns:
        marker = {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": theme.REGRESSION}}
        chart.add_scatter(x=at, y=estimated.values(TRUTH)[rows], name=TRUTH, mode="markers", marker=marker, **hover)
    if len(rows) < len(order):
        chart.update_layout(meta={"note": f"Drawing {len(rows)} of {len(order):,} areas, evenly spread."})
    return chart
