"""A census update in words, tables and charts."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.common.arrays import Floats
from sae_core.common.display import COUNT, PERCENT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import counted, name_some
from sae_core.evaluation.units import plain_name
from sae_core.explaining.base import Explainer, Explanation, Picture, Subject
from sae_core.explaining.references import DEMING_STEPHAN_1940, PURCELL_KISH_1980
from sae_core.models.census_update.accuracy import ArdSummary, summarise_ard
from sae_core.models.census_update.base_units import BaseUnitUpdate
from sae_core.models.census_update.share_regression import AverageUpdate, RegressionUpdate
from sae_core.models.census_update.tables import CASES, EFFECTS
from sae_core.sources.census_update.settings import (
    ALL,
    BASE_UNITS,
    SINGLE_AVERAGE,
    SYNTHETIC_TOTALS,
    UNCHANGED,
    BaseUnits,
    Registers,
    spree_name,
)
from sae_core.sources.census_update.source import CensusUpdate, SpreeResults, UpdateResults
from sae_core.sources.estimating import TRUTH, AreaEstimates

_PERCENT = Format(1, suffix="%")
_CASE_COLOURS = {"abc": theme.MODEL, "def": theme.ALERT, "gh": theme.REGRESSION}
_HIDDEN_BY = {"SPREE (g)": "SPREE (b)", "SPREE (h)": "SPREE (a)", SYNTHETIC_TOTALS: "SPREE (d)"}
_CASE_DASHES = {"c": "solid", "f": "solid", "b": "dash", "e": "dash", "g": "dash"}
ARD = Format(2, suffix="%")
_COLUMNS = list(ArdSummary.__dataclass_fields__)
_WORDS = {"full": "full", "two_way": "two-way", "area_group": "by group", "area": "area", "none": "none"}
_REDUCED = (("g", "b"), ("h", "a"))


def _colour(name: str) -> str:
    """A case of SPREE is coloured by how much of the census it keeps."""
    if name.startswith("SPREE ("):
        return next(colour for letters, colour in _CASE_COLOURS.items() if name[7] in letters)
    return theme.OTHERS[0] if name == UNCHANGED else theme.NEUTRAL


def ranking_chart(scores: pd.DataFrame, in_use: str) -> go.Figure:
    names = list(scores["Estimator"])
    labels = [plain_name(name) for name in names]
    colours = [theme.MODEL if n == in_use else theme.OTHERS[0] if n == UNCHANGED else theme.NEUTRAL for n in names]
    return theme.bars(labels, scores["Median error"].to_numpy(), _PERCENT, colours, "Median error against the truth")


def change_chart(estimated: AreaEstimates, name: str) -> go.Figure:
    """Each area's change since the census, by its size then."""
    old, new = estimated.values(UNCHANGED), estimated.values(name)
    change = new / np.where(old > 0, old, np.nan) - 1
    rows = theme.thin(np.isfinite(change), old, change)
    chart = theme.figure(
        height=320,
        showlegend=False,
        xaxis=theme.log_axis("Count at the census", old[rows]),
        yaxis=theme.axis("Change since the census", Format(percent=True), zeroline=True, zerolinecolor=theme.NEUTRAL),
    )
    ids, names = (
        estimated.table.text(estimated.roles.id),
        estimated.table.text(estimated.roles.name or estimated.roles.id),
    )
    dots = theme.points(old, change, rows, ids, names, name, theme.MODEL)
    chart.add_trace(dots.update(hovertemplate="<b>%{text}</b><br>%{x:,.4~r} then, %{y:+.1%} since<extra></extra>"))
    return theme.say_if_thinned(chart, len(rows), int(np.isfinite(change).sum()))


def convergence_chart(history: Floats) -> go.Figure:
    """A gap of exactly zero is drawn at the limit of the arithmetic."""
    chart = theme.figure(
        height=260,
        showlegend=False,
        xaxis=theme.axis("Cycle", dtick=max(len(history) // 12, 1)),
        yaxis=theme.axis("Largest gap from a total", type="log", exponentformat="power"),
    )
    chart.add_scatter(
        x=np.arange(1, len(history) + 1),
        y=np.maximum(history, np.finfo(float).eps),
        mode="lines+markers",
        marker={"color": theme.MODEL, "size": 8},
        hovertemplate="Cycle %{x}: %{y:.1e} of the total<extra></extra>",
    )
    return chart


def ard_chart(scores: pd.DataFrame, statistic: str) -> go.Figure:
    """Fig. 2 of Purcell and Kish (1980): each estimator's error, year by year, in one category."""
    years = sorted(scores.year.unique())
    numbered = all(year.isdigit() for year in years)
    at = {year: int(year) if numbered else place for place, year in enumerate(years)}
    chart = theme.figure(
        height=340,
        xaxis=theme.axis("Year", tickvals=list(at.values()), ticktext=[theme.text(year) for year in years]),
        yaxis=theme.axis(f"{statistic.capitalize()} error (%ARD)", _PERCENT, rangemode="tozero"),
        legend={"font": {"size": 13}, "itemwidth": 40},
    )
    for name in scores.estimator.unique():
        rows = scores[scores.estimator == name]
        dash = (
            _CASE_DASHES.get(name[7], "dot")
            if name.startswith("SPREE (")
            else "longdash"
            if "means" in name
            else "solid"
        )
        chart.add_scatter(
            x=[at[year] for year in rows.year],
            y=rows[statistic],
            name=plain_name(name),
            mode="lines+markers",
            line={"color": _colour(name), "dash": dash, "width": 2},
            marker={"size": 5},
            visible="legendonly" if _HIDDEN_BY.get(name) in set(scores.estimator) else True,
            hovertemplate="%{y:.2f}%",
        )
    return chart


def effects_sheet(crossed: SpreeResults) -> Sheet:
    """Table 1, for the cases that were fitted."""
    cases = [case for case in CASES if spree_name(case) in crossed.fit.estimates]
    rows = [
        {"Case": spree_name(case), "Census table": _WORDS[case.association], "Local totals": _WORDS[case.allocation]}
        | {EFFECTS[key].capitalize(): source for key, source in case.effects.items()}
        for case in cases
    ]
    note = (
        "An effect is kept from the census, is new from the current totals, or is taken to be zero. The marked row "
        "uses all of your tables. After Purcell and Kish (1980), Table 1."
    )
    marked = (cases.index(crossed.fit.main.case),)
    return Sheet("Where each effect comes from", pd.DataFrame(rows), note=note, marked=marked)


def category_sheet(crossed: SpreeResults) -> Sheet:
    levels, values = crossed.structure.levels, crossed.fit.main.area_category
    headers = [f"{label} (category)" if label == "Area" else label for label in levels["category"]]
    frame = pd.DataFrame({"Area": levels["area"]} | dict(zip(headers, values.T, strict=True)))
    title = f"{spree_name(crossed.fit.main.case)} by area and category"
    return Sheet(title, frame, dict.fromkeys(headers, significant(values.ravel())), "Summed over the groups.")


def cells_frame(crossed: SpreeResults) -> pd.DataFrame:
    """The whole updated table, a row a cell."""
    axes = {axis: crossed.structure.levels[axis] for axis in ("area", "category", "group")}
    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    years = zip(crossed.structure.levels["year"], crossed.fits, strict=True)
    frame = pd.concat(
        [cells.assign(estimate=fit.main.cells.ravel(), year=year) for year, fit in years], ignore_index=True
    )
    return frame if len(crossed.fits) > 1 else frame.drop(columns="year")


def ard_scores(updated: UpdateResults) -> pd.DataFrame:
    """Median and mean %ARD, a row for each estimator, year and category that has a truth."""
    crossed, rows = updated.crossed, list[ArdSummary]()
    if crossed is None:
        rows += summarise_ard(updated.estimates, updated.truth, [ALL])
    else:
        for at, year in enumerate(crossed.structure.levels["year"]):
            for category in dict.fromkeys([*crossed.structure.levels["category"], crossed.category]):
                estimates = {name: crossed.of(values, category) for name, values in crossed.fits[at].estimates.items()}
                truth = crossed.truth(at, category)
                if (at, category) == (crossed.year, crossed.category):
                    estimates, truth = updated.estimates, updated.truth
                rows += summarise_ard(estimates, truth, [category], year)
    return pd.DataFrame([asdict(row) for row in rows if row.areas], columns=_COLUMNS)


def reduction_scores(crossed: SpreeResults) -> pd.DataFrame:
    """%ARD between estimates from the three two-way tables and from the full table (section 6)."""
    rows, levels = list[ArdSummary](), crossed.structure.levels
    for reduced, full in _REDUCED:
        for year, fit in zip(levels["year"], crossed.fits, strict=True):
            ours, theirs = (fit.estimates.get(f"SPREE ({letter})") for letter in (reduced, full))
            if ours is not None and theirs is not None:
                rows += summarise_ard({f"({reduced}) against ({full})": ours}, theirs, levels["category"], year)
    return pd.DataFrame([asdict(row) for row in rows if row.areas], columns=_COLUMNS)


def _spread(scores: pd.DataFrame, statistic: str, title: str, note: str, shown: Format) -> Sheet:
    """A row for each estimator and year, and a column for each category."""
    order = {name: at for at, name in enumerate(scores.estimator.unique())}
    wide = scores.pivot(index=["estimator", "year"], columns="category", values=statistic)[scores.category.unique()]
    wide = wide.loc[sorted(wide.index, key=lambda key: (order[key[0]], key[1]))]
    columns = {f"{name} (category)" if name in ("Estimator", "Year") else name: wide[name].to_numpy() for name in wide}
    keys = {"Estimator": wide.index.get_level_values(0).map(plain_name), "Year": wide.index.get_level_values(1)}
    frame = pd.DataFrame(keys | columns)
    return Sheet(title, frame if scores.year.any() else frame.drop(columns="Year"), dict.fromkeys(columns, shown), note)


def ard_sheet(scores: pd.DataFrame, statistic: str) -> Sheet:
    note = "%ARD is 100 × |estimate − truth| / truth. After Purcell and Kish (1980), Table 3."
    if most := int(scores.left_out.max()):
        note += f" Areas with a truth of zero, or with a value missing, are not scored: up to {most:,} of them."
    return _spread(scores, statistic, f"{statistic.capitalize()} error against the truth (%ARD)", note, ARD)


def reduction_sheet(scores: pd.DataFrame, statistic: str) -> Sheet:
    note = "Small values mean that the two-way tables would have done. After Purcell and Kish (1980), Table 4."
    title = f"{statistic.capitalize()} gap between the two-way tables and the full census (%ARD)"
    return _spread(scores, statistic, title, note, Format(3, suffix="%"))


def misallocation_sheet(crossed: SpreeResults) -> Sheet:
    errors = crossed.fit.misallocated
    frame = pd.DataFrame({"Estimator": list(map(plain_name, errors)), "Error": list(errors.values())})
    note = "The absolute errors of every area, category and group, as a share of the true total."
    return Sheet("Error over all cells", frame, {"Error": ARD}, note, (0,))


def regression_sheet(updated: UpdateResults, registers: Registers) -> Sheet:
    fits = []
    for name, update in updated.updates.items():
        if isinstance(update, RegressionUpdate):
            fits.append((name, registers.symptoms_now, update.regression))
        elif isinstance(update, AverageUpdate):
            singles = zip(registers.symptoms_now, update.singles, strict=True)
            fits += [(f"{column} alone", (column,), one.regression) for column, one in singles]
    rows = [
        {"Method": name, "Term": term, "Coefficient": value, "Standard error": error}
        | {"R²": fit.r_squared, "Areas fitted": fit.areas}
        for name, terms, fit in fits
        for term, value, error in zip(("Constant", *terms), fit.coefficients, fit.standard_errors, strict=True)
    ]
    formats = {"Coefficient": Format(3), "Standard error": Format(3), "R²": Format(2), "Areas fitted": COUNT}
    note = "The change in an area's share of the count, regressed on the changes in its shares of the registers."
    return Sheet("Regressions on the registers", pd.DataFrame(rows), formats, note)


def singles_sheet(updated: UpdateResults, update: AverageUpdate, registers: Registers) -> Sheet:
    singles = zip(registers.symptoms_now, update.singles, strict=True)
    columns = {f"From {column}": one.estimate for column, one in singles} | {"Average": update.estimate}
    table, roles = updated.estimated.table, updated.estimated.roles
    frame = pd.DataFrame({"Area": table.text(roles.name or roles.id)} | columns)
    note = "Each is a ratio-correlation estimate from one register, scaled to the current total. They count equally."
    return Sheet(
        "Estimates from each register alone", frame, dict.fromkeys(columns, significant(update.estimate)), note
    )


def classes_sheet(update: BaseUnitUpdate, units: BaseUnits) -> Sheet:
    sizes = {"Units": update.units, "Sampled": update.sampled, "Census count": update.census}
    symptoms = zip(units.symptoms_now, update.symptom_growth.T, strict=True)
    changes = {f"Change to {column}": growth - 1 for column, growth in symptoms} | {
        "Change in the count": update.growth - 1
    }
    frame = pd.DataFrame({"Class": [str(at + 1) for at in range(len(update.growth))]} | sizes | changes)
    note = (
        "Units whose registers changed alike form a class. The survey gives each class's change in the count since "
        "the census, and an area changes as its mix of classes does."
    )
    if units.classes is None:
        note += " This number of classes best predicts each sampled unit from the others."
    return Sheet(
        "Classes of base units",
        frame,
        dict.fromkeys(sizes, COUNT) | dict.fromkeys(changes, Format(1, percent=True)),
        note,
    )


def weights_sheet(updated: UpdateResults) -> Sheet:
    frame = pd.DataFrame({"Predictor": list(updated.weights), "Weight": np.array(list(updated.weights.values()))})
    return Sheet("Weights in the composite", frame, {"Weight": PERCENT})


def workings(updated: UpdateResults, registers: Registers | None) -> list[Sheet]:
    sheets = []
    if registers:
        if len((regressions := regression_sheet(updated, registers)).frame):
            sheets.append(regressions)
        if isinstance(average := updated.updates.get(SINGLE_AVERAGE), AverageUpdate):
            sheets.append(singles_sheet(updated, average, registers))
        if registers.base_units and isinstance(classes := updated.updates.get(BASE_UNITS), BaseUnitUpdate):
            sheets.append(classes_sheet(classes, registers.base_units))
    return sheets + ([weights_sheet(updated)] if updated.weights else [])


def accuracy_sheets(updated: UpdateResults, statistic: str) -> list[Sheet]:
    crossed, scores = updated.crossed, ard_scores(updated)
    sheets = [ard_sheet(scores, statistic)] if len(scores) else []
    if crossed and len(reductions := reduction_scores(crossed)):
        sheets.append(reduction_sheet(reductions, statistic))
    return sheets


def update_sheets(updated: UpdateResults, registers: Registers | None) -> list[Sheet]:
    crossed = updated.crossed
    return [
        *([effects_sheet(crossed), category_sheet(crossed)] if crossed else []),
        *([misallocation_sheet(crossed)] if crossed and crossed.fit.misallocated else []),
        *accuracy_sheets(updated, "median"),
        *accuracy_sheets(updated, "mean"),
        *workings(updated, registers),
    ]


def update_format(estimated: AreaEstimates) -> Format:
    return significant(estimated.values(next(iter(estimated.estimators))))


def side_by_side(estimated: AreaEstimates, shown: Format) -> Sheet:
    """Every estimator's figure for every area."""
    columns = [name for name in (UNCHANGED, *estimated.estimators, TRUTH) if name in estimated.table.columns]
    frame = pd.DataFrame({"Area": estimated.table.text(estimated.roles.name or estimated.roles.id)})
    frame = frame.assign(**{name: estimated.values(name) for name in columns})
    return Sheet("Estimates side by side", frame, dict.fromkeys(columns, shown))


def ranking(updated: UpdateResults) -> Sheet:
    """Median and mean %ARD for the category and year in view, the best first. Empty if there is no truth."""
    scores = [each for each in summarise_ard(updated.estimates, updated.truth) if each.areas]
    rows = sorted(((each.estimator, each.median, each.mean) for each in scores), key=lambda row: row[1])
    frame = pd.DataFrame(rows, columns=["Estimator", "Median error", "Mean error"])
    note = f"Percentage absolute relative differences, over {counted(scores[0].areas)}." if scores else ""
    return Sheet("Estimators against the truth", frame, {"Median error": ARD, "Mean error": ARD}, note)


def update_finding(updated: UpdateResults, name: str) -> str:
    """What the estimator called `name` gains over the old census or, with no truth, how far it moves from it."""
    crossed, estimates = updated.crossed, updated.estimates
    subject = f" for “{crossed.category}”" if crossed and crossed.category != ALL else ""
    said = name if plain_name(name) == name else f"“{plain_name(name)}”"
    errors = ranking(updated).frame.set_index("Estimator")["Median error"] / 100
    if name in errors:
        old = f", against {typical_percent(errors[UNCHANGED])} for the old census" if UNCHANGED in errors else ""
        return f"{said} misses the truth{subject} by {typical_percent(errors[name])} in the typical area{old}."
    made = f"{said} gives estimates{subject} in {counted(int(np.isfinite(estimates[name]).sum()))}"
    if UNCHANGED in estimates and (change := summarise_ard({name: estimates[name]}, estimates[UNCHANGED])[0]).areas:
        return f"{made}; the typical one has moved {typical_percent(change.median / 100)} since the census."
    return f"{made}."


def case_finding(crossed: SpreeResults) -> str:
    fit = crossed.fit.main
    cycles = counted(len(fit.history), "cycle")
    return f"This is {spree_name(fit.case)}. {fit.case.description}. Every total was met after {cycles}."


def describe(source: CensusUpdate) -> str:
    ways = []
    if totals := list(dict.fromkeys(each.table for each in source.counts if each.part in ("current", "local"))):
        ways.append(f"by structure preserving estimation (SPREE), to the totals in {name_some(totals)}")
    if source.registers:
        ways.append(f"from the registers in {source.registers.table}")
        if source.registers.base_units:
            ways.append(f"from the sample of base units in {source.registers.base_units.table}")
    sentences = [f"The census was brought up to date {', and '.join(ways) or 'by a method yet to be chosen'}."]
    if shown := ", ".join(filter(None, [source.category, source.year])):
        sentences.append(f"The estimates are for {shown}.")
    if any(each.part == "population" for each in source.counts):
        sentences.append("Totals were divided by the current population.")
    return " ".join([*sentences, "These methods give no standard error."])


def explain(source: CensusUpdate, subject: Subject) -> Explanation:
    updated, name = source.run(subject.study.tables), subject.result.choice
    name = name if name in updated.estimated.estimators else next(iter(updated.estimated.estimators))
    scores = ranking(updated).frame
    pictures = [Picture(ranking_chart(scores, name), "Median error of each estimator")] if len(scores) else []
    return Explanation(
        update_finding(updated, name), pictures=pictures, sheets=update_sheets(updated, source.registers)
    )


def papers(source: CensusUpdate) -> list[str]:
    return [PURCELL_KISH_1980, *([DEMING_STEPHAN_1940] if source.counts else [])]


CENSUS_UPDATE = Explainer[CensusUpdate](CensusUpdate.title, describe, papers, explain)
