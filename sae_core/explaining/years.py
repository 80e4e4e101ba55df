"""What the models of several years show: each area's series, change, and what lasts."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import DIRECT, MODEL, axis, figure, in_units
from sae_core.common.arrays import divide
from sae_core.common.display import WHOLE_PERCENT, Format, Sheet, significant
from sae_core.common.notices import counted, name_some
from sae_core.evaluation.shrinkage import median
from sae_core.explaining.base import (
    LIKELIHOODS,
    CloseUp,
    Columns,
    Explainer,
    Explanation,
    Picture,
    Subject,
    by_area,
    by_group,
    citing,
    describe_scale,
    scale_note,
)
from sae_core.explaining.joint import (
    describe_outcomes,
    describe_simulation,
    explain_posterior,
    joint_details,
    parameter_sheets,
)
from sae_core.explaining.references import FAY_1987, GHOSH_NANGIA_KIM_1996, KIM_2002, RAO_YU_1994
from sae_core.families.joint.base import JointDetail
from sae_core.families.years import (
    OverYears,
    RaoYu,
    SeriesFit,
    TimeSeries,
    YearlyEstimates,
    YearsPanel,
    yearly_estimates,
)
from sae_core.models.years.rao_yu import RaoYuFit
from sae_core.models.years.series import PanelFit
from sae_core.models.years.time_series import TimeSeriesFit
from sae_core.pipeline.fitting import SpecificationFit

_CHANGE = Format(1, percent=True, signed=True)
_UNPUBLISHED = "These are the model's own values, before any limit, benchmark or update."
_MOST_YEAR_LABELS = 15


def _describe_data(model: OverYears) -> str:
    skipped = f", without {name_some(model.skipped, 12)}" if model.skipped else ""
    if model.year_correlation is not None:
        skipped += f", with a sampling correlation of {model.year_correlation:g} stated between years"
    return f"{skipped}{describe_outcomes(model)}{describe_scale(model)}"


def describe_panel(model: YearsPanel) -> str:
    return f"A panel with year effects and one A for all years, by {LIKELIHOODS[model.method]}{_describe_data(model)}"


def describe_rao_yu(model: RaoYu) -> str:
    return (
        f"Rao-Yu with a lasting and an AR(1) area effect and {'' if model.year_effects else 'no '}year effects, by "
        f"{LIKELIHOODS[model.method]}{_describe_data(model)}"
    )


def describe_time_series(model: TimeSeries) -> str:
    priors = "inverse Wishart priors scaled to the data" if model.prior == "scaled" else "the published priors"
    return (
        f"The hierarchical Bayes time series of Ghosh, Nangia and Kim, with random-walk year effects and {priors} "
        f"({describe_simulation(model.simulation)}){_describe_data(model)}"
    )


def series_sheet(model: OverYears, subject: Subject, years: tuple[int, ...], series: list[YearlyEstimates]) -> Sheet:
    parts = (
        {
            "Year": np.broadcast_to(years, each.estimate.shape),
            "Direct": each.direct,
            "Estimate": each.estimate,
            "95% from": each.lower,
            "95% to": each.upper,
            "Change": each.change,
            "Its error": each.change_error,
            "Change (%)": each.relative_change,
        }
        for each in series
    )
    formats = dict.fromkeys(("Direct", "Estimate", "95% from", "95% to"), subject.amounts)
    formats |= {"Its error": subject.amounts.gap, "Change": subject.amounts.change, "Change (%)": _CHANGE}
    note = f"Change is since the row above. {_UNPUBLISHED}"
    if not model.lasting_effects:
        note += " If areas keep their own effects from year to year, this model overstates the error of change."
    return Sheet("Every year's estimates", by_area(subject, parts), formats, note)


def change_sheet(subject: Subject, years: tuple[int, ...], series: list[YearlyEstimates]) -> Sheet:
    """As in Table 2 of Fay (1987)."""
    labels = [f"{before} to {after}" for before, after in pairwise(years)]
    frame = by_area(subject, (dict(zip(labels, each.relative_change.T[1:], strict=True)) for each in series))
    return Sheet("Year-to-year change", frame, dict.fromkeys(labels, _CHANGE), _UNPUBLISHED)


def year_effects_sheet(fit: SpecificationFit, details: list[JointDetail[SeriesFit]]) -> Sheet:
    def columns(detail: JointDetail[SeriesFit]) -> Columns:
        effects, cells = detail.result.year_effects, detail.cells
        first = effects[np.isfinite(effects).argmax(axis=0), range(len(cells.outcomes))]
        counts = np.isfinite(cells.y[..., 0]).sum(axis=0)
        named = zip(cells.outcomes, (effects - first).T, strict=True)
        return {"Year": cells.years, "Areas surveyed": counts, **{f"Effect on {name}": each for name, each in named}}

    frame = by_group(fit, map(columns, details))
    formats = {name: significant(frame[name]).change for name in frame if name.startswith("Effect on ")}
    note = f"What all areas gain on the first year, beyond what the covariates explain. {scale_note(fit)}"
    return Sheet("Year effects", frame, {"Areas surveyed": Format(), **formats}, note)


def persistence_sheet(fit: SpecificationFit) -> Sheet:
    def columns(detail: JointDetail[RaoYuFit]) -> Columns:
        result = detail.result
        lasting, fading = np.diag(result.area_covariance), np.diag(result.fading_covariance)
        return {
            "Outcome": detail.cells.outcomes,
            "Lasting variance": lasting,
            "Fading variance": fading,
            "Share that lasts": divide(lasting, lasting + fading),
            "Correlation (ρ)": result.autocorrelation,
        }

    details = joint_details(fit, RaoYuFit)
    frame, step = by_group(fit, map(columns, details)), details[0].result.step
    variances = significant(frame["Lasting variance"] + frame["Fading variance"])
    formats = dict(zip(frame.columns[-4:], (variances, variances, WHOLE_PERCENT, Format(2)), strict=True))
    note = f"The fading part keeps ρ of itself over {'a year' if step == 1 else f'{step} years'}. {scale_note(fit)}"
    return Sheet("What lasts from year to year", frame, formats, note)


def change_finding(years: tuple[int, ...], series: list[YearlyEstimates], amounts: Format) -> str:
    if len(years) < 2:
        return f"There is one survey to go on, that of {years[0]}, so no change can be shown."
    before, after = years[-2:]
    change, error = np.concatenate([(each.change[:, -1], each.change_interval_error[:, -1]) for each in series], axis=1)
    if np.isnan(change).all():
        return f"There are no estimates for {before} to compare with those for {after}."
    clear, known = int((np.abs(change) > 2 * error).sum()), int(np.isfinite(change).sum())
    return (
        f"From {before} to {after} the typical change is {amounts.change(median(change))}. It is clear of its margin "
        f"of error in {clear:,} of {counted(known)}."
    )


def series_chart(series: pd.DataFrame, amounts: Format) -> go.Figure:
    """One area's rows of `series_sheet`."""
    years, known = series["Year"].to_numpy(), series[series["Estimate"].notna()]
    ticks = years[:: 1 + len(years) // _MOST_YEAR_LABELS].tolist()
    chart = figure(xaxis=axis(tickvals=ticks, tickformat="d"), yaxis=axis("", amounts), height=320)
    chart.add_scatter(
        x=[*known["Year"], *known["Year"][::-1]],
        y=[*known["95% to"], *known["95% from"][::-1]],
        mode="none",
        fill="toself",
        fillcolor=MODEL,
        opacity=0.25,
        name="95% band",
        hoverinfo="skip",
    )
    for column, label, colour, mode in (
        ("Estimate", "Model", MODEL, "lines+markers"),
        ("Direct", "Survey alone", DIRECT, "markers"),
    ):
        chart.add_scatter(
            x=years,
            y=series[column].to_numpy(),
            mode=mode,
            name=label,
            marker={"color": colour, "size": 8},
            line={"color": colour, "width": 2},
            hovertemplate="%{x}: %{y:,.4~r}",
        )
    return in_units(chart, amounts, "y").update_layout(legend_traceorder="reversed")


def explain(model: OverYears, subject: Subject) -> Explanation:
    fit, areas = subject.fit, subject.result.areas
    details: list[JointDetail[SeriesFit]] = joint_details(fit, PanelFit, TimeSeriesFit)
    years, series = details[0].cells.years, [yearly_estimates(model, fit.observed.scale, each) for each in details]
    every_year = series_sheet(model, subject, years, series)

    def one_area(area: str) -> Explanation:
        own = every_year.frame[every_year.frame["Area"] == area]
        sheet = replace(every_year, title="One area's years", frame=own.loc[:, "Year":])
        return Explanation(pictures=[Picture(series_chart(own, subject.amounts), "Series")], sheets=[sheet])

    rows = np.sort(np.concatenate([each.design.rows for each, _ in fit.fitted]))
    labels = dict(zip(areas.ids[rows], areas.labels[rows], strict=True))
    return Explanation(
        change_finding(years, series, subject.amounts),
        sheets=[
            *([change_sheet(subject, years, series)] if len(years) > 1 else []),
            every_year,
            year_effects_sheet(fit, details),
            *parameter_sheets(fit),
        ],
        close_up=CloseUp("Area", "Whose series to draw.", labels, one_area),
    )


def explain_rao_yu(model: RaoYu, subject: Subject) -> Explanation:
    series = explain(model, subject)
    return replace(series, sheets=[*series.sheets, persistence_sheet(subject.fit)])


def explain_time_series(model: TimeSeries, subject: Subject) -> Explanation:
    series, posterior = explain(model, subject), explain_posterior(subject)
    convergence, *rest = posterior.sheets
    return replace(series, remark=posterior.finding, sheets=[convergence, *series.sheets, *rest])


PANEL = Explainer[YearsPanel]("Several years: panel", describe_panel, citing(FAY_1987, GHOSH_NANGIA_KIM_1996), explain)
RAO_YU = Explainer[RaoYu]("Several years: Rao-Yu", describe_rao_yu, citing(RAO_YU_1994), explain_rao_yu)
TIME_SERIES = Explainer[TimeSeries](
    "Several years, by Bayes", describe_time_series, citing(GHOSH_NANGIA_KIM_1996, KIM_2002), explain_time_series
)
