"""What regions, neighbours, curves and the population add to the Fay-Herriot model."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts.theme import (
    BAND,
    DIRECT,
    MODEL,
    NEUTRAL,
    axis,
    bars,
    figure,
    in_units,
    line,
    points,
    say_if_thinned,
    thin,
)
from sae_core.common.display import COUNT, WHOLE_PERCENT, Format, Sheet, significant
from sae_core.common.notices import sentences
from sae_core.evaluation.fits import size_finding, size_sheet
from sae_core.explaining.base import (
    CloseUp,
    Explainer,
    Explanation,
    Picture,
    Subject,
    by_area,
    by_group,
    citing,
    describe_scale,
    error_change,
    scale_note,
)
from sae_core.explaining.references import FAY_HERRIOT_1979, OPSOMER_2008, PRASAD_RAO_1990, PRATESI_SALVATI_2008
from sae_core.families.base import Family, Parts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.mixed import MixedDetail, PartsFit, from_neighbours
from sae_core.models.mixed.fit import Curve, MixedFit
from sae_core.models.published_error import Z
from sae_core.pipeline.fitting import GroupFit, SpecificationFit

_OWN = "The area itself"
_SHARED = {"Region": "with its region", "Neighbours": "with its neighbours"}


def describe(model: FayHerriot) -> str:
    return f"Fay-Herriot by REML{describe_scale(model)}"


def describe_parts(parts: Parts) -> str:
    """A phrase that can follow "with"."""
    phrases = [f"an effect for each “{parts.region}”"] if parts.region is not None else []
    if parts.neighbours:
        phrases.append("effects shared by neighbours")
    phrases += [f"a curve in “{column}”" for column in parts.curves]
    return _listed([*phrases, *["totals per head"] * parts.per_head, *["a model variance by size"] * parts.by_size])


def _listed(phrases: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _variances(result: PartsFit) -> dict[str, float]:
    """An island shares its part of the neighbours' effect with no one, so that counts as its own."""
    shared, own = result.neighbour_variance, result.area_variance
    if shared and result.islands is not None:
        each = result.innovation_variance if isinstance(result, MixedFit) else shared
        alone = min(shared, result.islands.mean() * (each or 0))
        shared, own = shared - alone, own + alone
    found = {"Region": result.region_variance, "Neighbours": shared, _OWN: own}
    return {part: variance for part, variance in found.items() if variance is not None}


def split_sheet(fit: SpecificationFit) -> Sheet:
    def rows(result: PartsFit) -> dict[str, object]:
        found = _variances(result)
        variance = np.array(list(found.values()))
        rho = [result.spatial_correlation or np.nan if part == "Neighbours" else np.nan for part in found]
        share = variance / (result.model_variance or np.nan)
        return {"Part": list(found), "Variance": variance, "Share": share, "Spatial correlation (ρ)": rho}

    frame = by_group(fit, (rows(detail.result) for detail in fit.details(MixedDetail)))
    formats = {"Variance": significant(frame["Variance"]), "Share": WHOLE_PERCENT, "Spatial correlation (ρ)": Format(2)}
    note = "The parts add up to the model variance (A*)."
    if fit.parts.neighbours:
        note += " What neighbours share is hard to tell from the rest, so the split is rougher than the total."
    return Sheet("Where the unexplained variance lies", frame.dropna(axis=1, how="all"), formats, note)


def regions_sheet(fit: SpecificationFit) -> Sheet:
    def rows(each: GroupFit, detail: MixedDetail) -> dict[str, object]:
        if detail.regions is None or detail.result.region_effect is None:
            return {"Region": [], "Effect": []}
        codes, names = detail.regions.codes, detail.regions.names
        effect = np.bincount(codes, detail.result.region_effect) / np.bincount(codes)
        order = np.array([code for code in np.argsort(-effect, kind="stable") if names[code]], dtype=int)
        sampled = np.bincount(codes, each.design.fitted)
        return {"Region": names[order], "Effect": effect[order], "Areas with a direct estimate": sampled[order]}

    frame = by_group(fit, map(rows, (each for each, _ in fit.fitted), fit.details(MixedDetail)))
    formats = {"Effect": significant(frame["Effect"], 2).change, "Areas with a direct estimate": COUNT}
    note = f"What each region adds to the regression, the highest first. {scale_note(fit)}"
    return Sheet("The regions' effects", frame, formats, note)


def areas_sheet(subject: Subject) -> Sheet:
    def columns(detail: MixedDetail) -> dict[str, object]:
        result, none = detail.result, np.full(len(detail.plain_mse), np.nan)
        return {
            "Curves add": sum(curve.bend for curve in result.curves) if result.curves else none,
            "Region adds": none if result.region_effect is None else result.region_effect,
            "Neighbours add": none if result.neighbour_effect is None else from_neighbours(result),
            "Estimate moved by": result.estimate - detail.plain_estimate,
            "Error without": np.sqrt(detail.plain_mse),
            "Error with": np.sqrt(result.mse),
        }

    frame = by_area(subject, map(columns, subject.fit.details(MixedDetail))).dropna(axis=1, how="all")
    shown = significant(frame["Error without"], 3)
    formats = {name: shown if "Error" in name else shown.change for name in frame if name not in ("Area", "Name")}
    if subject.fit.model.for_counts:
        formats |= {name: Format(2).change for name in formats if "add" in name}
    note = f"The last three columns compare with the same regression without the parts. {scale_note(subject.fit)}"
    return Sheet("What the parts add to each area", frame, formats, note)


def split_picture(result: PartsFit) -> Picture:
    found = _variances(result)
    shares, colours = np.array(list(found.values())) / result.model_variance, [*[MODEL] * (len(found) - 1), NEUTRAL]
    chart = bars(list(found), shares, WHOLE_PERCENT, colours, "Share of the unexplained variance")
    chart.update_layout(height=300)
    return Picture(chart, "Unexplained variance", "An area can borrow from others only what it shares with them.")


def curve_picture(subject: Subject, each: GroupFit, curve: Curve) -> Picture:
    areas, design, name = subject.result.areas, each.design, each.design.names[curve.column]
    x, scale = design.matrix[:, curve.column], subject.fit.model.fitted_scale
    units = (
        subject.amounts.change
        if scale == "none" and not (subject.fit.model.for_counts or subject.fit.parts.per_head)
        else Format()
    )
    chart = figure(xaxis=axis(name, Format()), yaxis=axis("Added to the prediction", units), height=300)
    rows, ends = thin(design.fitted, x, curve.partial), [0, -1]
    ids, names = areas.ids[design.rows], areas.names[design.rows]
    band = np.r_[curve.value - Z * curve.se, (curve.value + Z * curve.se)[::-1]]
    chart.add_traces(
        [
            points(x, curve.partial, rows, ids, names, "Areas", DIRECT),
            go.Scatter(
                x=np.r_[curve.at, curve.at[::-1]],
                y=band,
                mode="none",
                fill="toself",
                fillcolor=BAND,
                name="95% band",
                hoverinfo="skip",
            ),
            line(curve.at[ends], curve.straight[ends], "Straight line", NEUTRAL, "dot"),
            line(curve.at, curve.value, "Curve", MODEL).update(line_width=3),
        ]
    )
    in_units(chart, units, "y")
    shape = (
        f"It bends, using {curve.freedom:.1f} degrees of freedom where a line uses 1."
        if curve.freedom >= 1.05
        else "The data show no bend, so the curve is a straight line."
    )
    note = f"{shape} Dots are the areas' own figures, less the rest of the model. {scale_note(subject.fit)}"
    return Picture(say_if_thinned(chart, len(rows), design.cases), f"Curve in {name}", note, of_areas=True)


def finding(details: list[MixedDetail]) -> str:
    if not any(detail.result.curves or len(_variances(detail.result)) > 1 for detail in details):
        return "None of these parts could be used, so this is the plain regression. The warnings say why."
    without, with_them = np.concatenate([(detail.plain_mse, detail.result.mse) for detail in details], axis=1)
    gain = f"These parts {error_change(without, with_them)}."
    totals = pd.DataFrame([_variances(each.result) for each in details]).mul(
        [len(d.plain_mse) for d in details], axis=0
    )
    if totals.shape[1] == 1 or not (whole := totals.sum().sum()):
        return gain
    shares = [
        f"{WHOLE_PERCENT(totals[part].sum() / whole)} {words}" for part, words in _SHARED.items() if part in totals
    ]
    return f"Of what the regression leaves unexplained, an area shares {_listed(shares)}. {gain}"


def explain(model: Family, subject: Subject) -> Explanation:
    fit, details = subject.fit, subject.fit.details(MixedDetail)
    groups = {each.group.label: (each, detail.result) for (each, _), detail in zip(fit.fitted, details, strict=True)}

    def pictures(group: str) -> Explanation:
        each, result = groups[group]
        split = [split_picture(result)] if len(_variances(result)) > 1 and result.model_variance > 0 else []
        return Explanation(pictures=[*split, *(curve_picture(subject, each, curve) for curve in result.curves)])

    sheets = [split_sheet(fit)] if fit.parts.link_areas else []
    if any(detail.result.region_effect is not None for detail in details):
        sheets.append(regions_sheet(fit))
    sizes = size_sheet(subject.result.areas, fit, subject.amounts)
    said = size_finding(sizes) if sizes else ""
    if fit.parts.unsized or not (said or fit.parts.per_head):
        said = sentences(said, finding(details))
    return Explanation(
        said or "The total is modelled per head, with one model variance for all areas.",
        sheets=[*filter(None, [sizes]), *sheets, areas_sheet(subject)],
        close_up=CloseUp("Group", "Each group is fitted apart.", {label: label for label in groups}, pictures),
    )


MIXED = Explainer[FayHerriot](
    "Fay-Herriot", describe, citing(FAY_HERRIOT_1979, PRASAD_RAO_1990, PRATESI_SALVATI_2008, OPSOMER_2008), explain
)
