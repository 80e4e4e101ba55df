"""Before any model: the input in a sentence, which covariates go with the direct estimate, and what is missing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.display import COUNT, PERCENT, WHOLE_PERCENT, Format, Sheet, typical_percent
from sae_core.common.notices import InputError, counted, name_some
from sae_core.evaluation.advice.candidates import measures_error
from sae_core.evaluation.shrinkage import direct_errors, median
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.preparing.areas import Areas

Logs = Literal["none", "covariate", "both"]
FEWEST_AREAS = 5
_FEWEST_FOR_A_CURVE = 12  # different values of the covariate


@dataclass(frozen=True, eq=False)
class Line:
    """Weighted least squares of the estimate on one covariate, on the scales in view."""

    column: str
    logged: bool
    areas: int
    explained: float
    intercept: float
    slope: float

    @property
    def label(self) -> str:
        return f"log {self.column}" if self.logged else self.column


@dataclass(frozen=True, eq=False)
class Exploration:
    areas: Areas
    among: Mask
    logged: bool  # the estimate
    y: Floats  # NaN outside `among`, and where there is no usable estimate
    variance: Floats
    weight: Floats
    ceiling: float  # the share of the variation that is not sampling error
    lines: dict[str, Line]  # the best first
    unusable: tuple[str, ...]
    errors: tuple[str, ...]  # the columns that measure sampling error

    def x(self, column: str) -> Floats:
        values = np.where(self.among, self.areas.values(column), np.nan)
        return np.log(values) if self.lines[column].logged else values


def candidates(areas: Areas) -> list[str]:
    """Numeric columns, but for ids, codes, the census truth and what describes the direct estimate itself."""
    roles, columns = areas.roles, areas.columns
    own = {roles.id, roles.name, roles.estimate, roles.truth, roles.sample_size, roles.effective_size}
    own |= {*columns.id_parts, *roles.uncertainty_columns}
    return [name for name in columns.numeric if name not in own and not columns.is_code(name)]


def _numbers(areas: Areas, column: str) -> Floats | None:
    try:
        return areas.values(column)
    except InputError:
        return None


def explore(areas: Areas, among: Mask, logs: Logs = "none") -> Exploration:
    return _explore(areas, among.tobytes(), logs)


@cached
def _explore(areas: Areas, packed: bytes, logs: Logs) -> Exploration:
    among = np.frombuffer(packed, dtype=bool)
    rows = among & np.isfinite(areas.direct + areas.variance) & ((areas.direct > 0) | (logs != "both"))
    y, variance = np.where(rows, areas.direct, np.nan), np.where(rows, areas.variance, np.nan)
    if logs == "both":
        y, variance = np.log(y), variance / y**2
    if rows.sum() < FEWEST_AREAS or not np.ptp(y[rows]):
        raise InputError(
            f"Exploring needs {FEWEST_AREAS} areas or more with a {'positive ' if logs == 'both' else ''}"
            f"direct estimate and its uncertainty, not all the same. Here there are {rows.sum()}.",
            code="nothing-to-explore",
        )
    weight, ceiling = _weights(y, variance, rows)
    found, errors = {}, []
    for name in candidates(areas):
        if (x := _numbers(areas, name)) is not None and measures_error(areas, name, x):
            errors.append(name)
        else:
            found[name] = _line(name, x, among, y, weight, logs != "none")
    lines = sorted(filter(None, found.values()), key=lambda line: -line.explained)
    unusable = tuple(name for name, line in found.items() if line is None)
    ranked = {line.column: line for line in lines}
    return Exploration(areas, among, logs == "both", y, variance, weight, ceiling, ranked, unusable, tuple(errors))


def _weights(y: Floats, variance: Floats, rows: Mask) -> tuple[Floats, float]:
    """1 / (A + D), with A from Fay and Herriot's moment equation for a constant, and the share that is not noise."""
    least = 1e-6 * y[rows].var()  # so that a full count has a finite weight
    fit = fit_fay_herriot(y[rows], variance[rows].clip(least), np.ones((rows.sum(), 1)), "moments")
    weight = 1 / (max(fit.model_variance, least) + variance)
    return weight, float(1 - np.mean((weight * variance)[rows]))


def _line(column: str, x: Floats | None, among: Mask, y: Floats, weight: Floats, log: bool) -> Line | None:
    """The share explained is adjusted for the number of areas, so that a column with few values is not flattered."""
    if x is None or (rows := np.isfinite(x + y)).sum() < FEWEST_AREAS or not (np.ptp(x[rows]) and np.ptp(y[rows])):
        return None
    log = log and not (x[among] <= 0).any()
    x, y, weight = np.log(x[rows]) if log else x[rows], y[rows], weight[rows] / weight[rows].sum()
    across, up = x - weight @ x, y - weight @ y
    slope = (weight * across) @ up / (weight @ across**2)
    left = weight @ (up - slope * across) ** 2 / (weight @ up**2) * (len(x) - 1) / (len(x) - 2)
    return Line(column, log, len(x), max(1 - left, 0.0), weight @ y - slope * (weight @ x), slope)


def lowess_curve(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Cleveland's local lines, each through the nearest half of the areas or more. Empty if x takes few values."""
    from statsmodels.nonparametric.smoothers_lowess import lowess  # late: only this view needs it

    rows = np.isfinite(x + y)
    x, y = x[rows], y[rows]
    distinct, ties = np.unique(x, return_counts=True)
    if len(distinct) < _FEWEST_FOR_A_CURVE:
        return np.empty(0), np.empty(0)
    at = np.unique(np.concatenate([np.quantile(x, np.linspace(0, 1, 40)), np.linspace(x.min(), x.max(), 20)]))
    share = float(np.clip(max(0.5, 40 / len(x), 1.25 * ties.max() / len(x)), 0, 1))
    return at, lowess(y, (x - x.min()) / np.ptp(x), share, it=0, xvals=(at - x.min()) / np.ptp(x))


def line_finding(found: Exploration, column: str) -> str:
    line, place = found.lines[column], list(found.lines).index(column) + 1
    rank = "the most" if place == 1 else f"number {place}"
    standing = f": {rank} of {len(found.lines):,} covariates" if len(found.lines) > 1 else ""
    return f"“{line.label}” explains {WHOLE_PERCENT(line.explained)} of how the survey's figures vary{standing}."


def lines_sheet(found: Exploration) -> Sheet:
    rows = [
        (line.label, line.explained, "higher" if line.slope > 0 else "lower", line.areas)
        for line in found.lines.values()
    ]
    frame = pd.DataFrame(rows, columns=["Covariate", "Explains", "With more of it, the estimate is", "Areas"])
    note = (
        f"Each covariate alone, by a straight line in which precise areas count more (adjusted R²). Sampling error is "
        f"about {WHOLE_PERCENT(1 - found.ceiling)} of the variation, and no sound covariate explains that. A figure "
        "from the same survey shares its errors, and is no sound covariate."
    )
    if found.unusable:
        note += f" Left out as constant, nearly empty or not all numbers: {name_some(found.unusable)}."
    if found.errors:
        note += f" Left out as measures of sampling error: {name_some(found.errors)}."
    return Sheet("What each covariate explains", frame, {"Explains": PERCENT, "Areas": COUNT}, note)


def correlations(found: Exploration, most: int = 12) -> pd.DataFrame:
    """Among the covariates that explain most, each pair on the areas that have both."""
    best = list(found.lines.values())[:most]
    if len(best) < 2:
        raise InputError("Correlations need two covariates or more.", advice="Add a file of them under Files.")
    frame = pd.DataFrame(
        np.column_stack([found.x(line.column) for line in best]), columns=[each.label for each in best]
    )
    return frame.corr(min_periods=FEWEST_AREAS)


def pairs_sheet(matrix: pd.DataFrame) -> Sheet:
    first, second = np.triu_indices(len(matrix), 1)
    columns = {"Covariate": matrix.index[first], "With": matrix.index[second]}
    frame = pd.DataFrame(columns | {"Correlation": matrix.to_numpy()[first, second]})
    frame = frame.sort_values("Correlation", key=np.abs, ascending=False, kind="stable")
    note = "A pair near 1 or −1 says the same thing twice, so the second adds little to a regression."
    return Sheet("Correlations", frame, {"Correlation": Format(2)}, note)


def pairs_finding(pairs: Sheet) -> str:
    first, second, correlation = pairs.frame.iloc[0]
    if np.isnan(correlation):
        return "No two covariates have enough areas in common to be compared."
    return f"“{first}” and “{second}” overlap most, with a correlation of {Format(2)(correlation)}."


def missing(areas: Areas, among: Mask) -> tuple[str, Sheet]:
    """The finding and the table. A value that an edit set aside counts as missing."""
    gaps = {"A usable direct estimate": np.isnan(areas.direct[among])} if areas.roles.estimate else {}
    own, lacking, unreadable = len(gaps), np.zeros(int(among.sum()), dtype=bool), []
    for name in candidates(areas):
        if (values := _numbers(areas, name)) is None:
            unreadable.append(name)
        else:
            gaps[name] = np.isnan(values[among])
            lacking |= gaps[name]
    names = areas.names[among]
    rows = [(name, gap.sum(), gap.mean(), "; ".join(names[gap][:3])) for name, gap in gaps.items() if gap.any()]
    frame = pd.DataFrame(rows, columns=["Column", "Areas without it", "Share", "Such as"])
    note = (
        f"Complete: {counted(len(gaps) - len(rows), 'column')}. A regression skips an area that lacks one of its terms."
    )
    note += f" Not all numbers, so not counted: {name_some(unreadable)}." if unreadable else ""
    frame = frame.sort_values("Share", ascending=False, kind="stable")
    unsampled = int(next(iter(gaps.values())).sum()) if own else 0
    finding = (
        f"Of {counted(len(names))}, {unsampled:,} {'lacks' if unsampled == 1 else 'lack'} a usable direct estimate and "
        f"{lacking.sum():,} {'lacks' if lacking.sum() == 1 else 'lack'} a covariate."
    )
    sheet = Sheet("What is missing", frame, {"Areas without it": COUNT, "Share": PERCENT}, note)
    return finding if rows else f"Nothing is missing in {counted(len(names))}.", sheet


def data_finding(areas: Areas) -> str:
    usable = np.isfinite(areas.direct)
    if areas.variances is None:
        lacking = "the estimate's uncertainty" if areas.roles.estimate else "a direct estimate and its uncertainty"
        return f"{counted(len(areas))}. Without {lacking}, they can be scored but not modelled."
    if not usable.any():
        return f"None of the {counted(len(areas))} has a usable direct estimate."
    several = usable.sum() > 1
    share = f"All {counted(len(areas))}" if usable.all() and several else f"{usable.sum():,} of {counted(len(areas))}"
    error = median(direct_errors(areas))
    typical = f", with a typical error of {typical_percent(error)}" if np.isfinite(error) else ""
    return f"{share} {'have' if several else 'has'} a usable direct estimate{typical}."


def edits_sheet(areas: Areas, named: Mask) -> Sheet:
    """All areas are counted, but only the `named` are listed."""
    rows = [
        (edit.describe(), int(at.sum()), name_some(list(areas.ids[at & named]), 3))
        for edit, at in areas.set_aside.items()
    ]
    return Sheet("Edits", pd.DataFrame(rows, columns=["Edit", "Areas", "Which"]), {"Areas": COUNT})
