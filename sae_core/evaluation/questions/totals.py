"""Areas added up: the mean or rate and the total, with their intervals, beside the survey's own."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.display import COUNT, Format, Sheet, significant
from sae_core.common.notices import InputError, Notice, counted, sentences
from sae_core.evaluation.focus import mixed_categories
from sae_core.evaluation.questions.uncertainty import caveats, combine
from sae_core.models.published_error import CONFIDENCE, Z
from sae_core.pipeline.groups import EVERYWHERE, categories, combinations
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import Exposure, Roles

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_UNWEIGHTED = "No population is named, so every area counts alike."
_ENDS = ("estimate", "rmse", "lower", "upper")
_SURVEY_TOTALS = {"direct": "direct_total", "direct_se": "direct_total_se"}
_OWN_TOTALS = {"estimate": "total", "rmse": "total_rmse", "lower": "total_lower", "upper": "total_upper"}


@dataclass(frozen=True, eq=False)
class Totals:
    """One row of `frame` for each of `labels`. Where there are categories, the last row is all of them together."""

    by: tuple[str, ...]
    weight: str | None
    labels: list[str]
    first: Ints  # an area in each category
    frame: pd.DataFrame
    withheld: Mask  # the rows that take in a withheld estimate
    notices: tuple[Notice, ...]
    plain: bool  # whether the estimates are totals, simply added
    direct_name: str  # what the areas' own figures are called

    @property
    def leading(self) -> pd.DataFrame:
        """The figure that answers the question, under the mean's column names: for plain sums it is the total."""
        own = _OWN_TOTALS | _SURVEY_TOTALS if self.plain else {}
        return self.frame.assign(**{name: self.frame[total] for name, total in own.items()})


def usual_weight(roles: Roles) -> str | None:
    return roles.weight or (roles.uncertainty.column if isinstance(roles.uncertainty, Exposure) else None)


def area_weights(result: Result, column: str | None, rows: Mask) -> Floats:
    """0 outside `rows`, and for an area with no estimate or no weight."""
    areas = result.areas
    weight = areas.values(column) if column else np.ones(len(areas))
    if (negative := rows & (weight < 0)).any():
        raise InputError(
            f"“{column}” is negative, so it cannot weight a sum.", column=column, areas=areas.ids[negative]
        )
    return np.where(rows & np.isfinite(result.final.estimate + weight), weight, 0)


def add_up(result: Result, by: tuple[str, ...], weight: str | None, rows: Mask, whole: str = EVERYWHERE) -> Totals:
    """The areas in `rows`, for each combination of the columns `by`, and all together under the name `whole`."""
    areas, weights, members = result.areas, area_weights(result, weight, rows), np.flatnonzero(rows)
    if not weights.any():
        raise InputError(f"None of these areas has an estimate{f' and a “{weight}” above 0' if weight else ''}.")
    codes, labels = combinations([categories(areas, column)[members] for column in by], len(members))
    member = _membership(codes, members, len(areas), with_whole=bool(by))
    frame = _added(result, member, weights)
    if weight is None and _is_rate(areas.roles):
        frame = frame.drop(columns=list(_OWN_TOTALS.values()))
    if plain := areas.roles.is_total and weight is None:
        reached = member @ (weights * np.isfinite(areas.direct))
        frame = frame.assign(**{total: frame[name] * reached for name, total in _SURVEY_TOTALS.items()})
    withheld = member @ ((result.table["release"] == "withhold").to_numpy() * weights) > 0
    first = members[np.unique(codes, return_index=True)[1]]
    notices = _notices(result, frame, by, weight, rows, weights)
    names = [*labels, whole] if by else [whole]
    return Totals(by, weight, names, first, frame, withheld, tuple(notices), plain, result.nouns.alone)


def _is_rate(roles: Roles) -> bool:
    return roles.whole is not None or isinstance(roles.uncertainty, Exposure)


def _membership(codes: Ints, members: Ints, areas: int, with_whole: bool) -> "csr_array":
    from scipy.sparse import csr_array

    if with_whole:
        codes, members = np.r_[codes, np.full(len(codes), codes.max() + 1)], np.r_[members, members]
    return csr_array((np.ones(len(codes)), (codes, members)), (codes.max() + 1, areas))


def _added(result: Result, member: "csr_array", weights: Floats) -> pd.DataFrame:
    """A sum of one area is that area's published row."""
    final, scale, roles = result.final, result.modelled.observed.scale, result.areas.roles
    size, count = member @ weights, member @ (weights > 0)
    sums, only = combine(result, member.multiply(weights).tocsr()), (member @ (np.arange(len(weights)) * (weights > 0)))
    means = divide(np.array([sums.estimate, sums.rmse, sums.lower, sums.upper]), size)
    low, high = max(scale.low, result.possible.low), min(scale.high, np.max(result.possible.high))
    means[2:] = means[2:].clip(np.minimum(low, means[0]), np.fmax(high, means[0]))
    means[:, count == 1] = np.array([final.estimate, final.rmse, final.lower, final.upper])[
        :, only[count == 1].astype(int)
    ]
    per = roles.uncertainty.per if isinstance(roles.uncertainty, Exposure) else roles.whole or 1
    totals = dict(zip(_OWN_TOTALS.values(), means * size / per, strict=True))
    columns = dict(zip(_ENDS, means, strict=True)) | totals | _survey(result, member, weights)
    return pd.DataFrame(columns | {"areas": count.astype(int), "weight": size})


def _survey(result: Result, member: "csr_array", weights: Floats) -> dict[str, Floats]:
    """Over the areas that it reached, with independent errors."""
    areas, factor = result.areas, np.nan_to_num(result.factor)
    weights = weights * np.isfinite(areas.direct)
    size, variance = member @ weights, np.where(weights > 0, areas.variance, 0)
    return {
        "direct": divide(member @ (weights * factor * np.nan_to_num(areas.direct)), size),
        "direct_se": divide(np.sqrt(member @ ((weights * factor) ** 2 * variance)), size),
    }


def _notices(
    result: Result, frame: pd.DataFrame, by: tuple[str, ...], weight: str | None, rows: Mask, weights: Floats
) -> list[Notice]:
    areas, final, counts = result.areas, result.final, weights > 0
    lacking = rows & np.isnan(final.estimate + (areas.values(weight) if weight else 0))
    message = f"Areas with no estimate{f' or no “{weight}”' if weight else ''} are left out."
    notices = areas.notice("not-added", message, lacking, warn=True)
    if np.isfinite(final.lower).any():
        message = "These areas have no stated error, so a sum that takes one in has no interval."
        notices += areas.notice("no-error", message, counts & np.isnan(final.lower), warn=True)
    if np.isfinite(areas.direct).any():
        message = "The survey's own figures leave out the areas that have no direct estimate."
        notices += areas.notice("survey-partial", message, counts & np.isnan(areas.direct))
    apart = by and {*areas.columns.identity.category_columns} <= {*by}
    if mixed := mixed_categories(areas, counts, "The last row" if apart else "This"):
        notices.append(Notice("categories-added", mixed, "info" if apart else "warning"))
    comparable = by and not (counts & np.isnan(areas.direct)).mean() > 0.05 and result.published.known is None
    return notices + (_disagreement(frame.iloc[:-1], by) if comparable and not result.model.final else [])


def _disagreement(frame: pd.DataFrame, by: tuple[str, ...]) -> list[Notice]:
    """If the model is right, the survey's sums stray from its own by less than their sampling error."""
    tested = frame[(frame["areas"] > 1) & (frame["direct_se"] > 0)]
    far = int(((tested["direct"] - tested["estimate"]).abs() > Z * tested["direct_se"]).sum())
    if not far or bdtrc(far - 1, len(tested), 1 - CONFIDENCE) > 0.01:
        return []
    message = (
        f"The survey's own figure is too far from the model's in {far:,} of {counted(len(tested), 'sum')}. Areas with "
        f"the same “{', '.join(by)}” have something in common that the model lacks, so these intervals can mislead."
    )
    return [Notice("sums-disagree", message, advice="Make it the model's region, or benchmark to it.")]


def _total_name(result: Result, totals: Totals) -> str | None:
    """Of the total that stands beside a mean or a rate."""
    return None if totals.plain or "total" not in totals.frame else "Count" if _is_rate(result.areas.roles) else "Total"


def _leading_name(result: Result, totals: Totals) -> str:
    if totals.weight is None:
        return "Total" if totals.plain else "Unweighted mean"
    return "Rate" if _is_rate(result.areas.roles) else "Mean"


def sum_format(totals: Totals, amounts: Format) -> Format:
    """Means are more precise than areas, so they may need a digit more."""
    if totals.plain:
        return replace(amounts, decimals=_total_format(totals, amounts).decimals)
    errors = totals.frame["rmse"].to_numpy()
    more = significant(errors, 2).decimals > amounts.decimals + 2 * amounts.percent if (errors > 0).any() else False
    return replace(amounts, decimals=amounts.decimals + more)


def _total_format(totals: Totals, amounts: Format) -> Format:
    return Format(significant(totals.frame["total"], 3).decimals, amounts.prefix)


def totals_sheet(result: Result, totals: Totals, amounts: Format, blank: bool = False) -> Sheet:
    """With `blank`, a sum that takes in a withheld estimate is empty, as the estimate could be worked out from it."""
    frame, shown, total = totals.leading, sum_format(totals, amounts), _total_name(result, totals)
    columns = {_leading_name(result, totals): "estimate", "95% from": "lower", "95% to": "upper"}
    formats = dict.fromkeys([*columns, totals.direct_name, "Its margin (±)"], shown.brief)
    formats |= {"Areas": COUNT, next(iter(columns)): shown}
    if total:
        own = {total: "total", f"{total} from": "total_lower", f"{total} to": "total_upper"}
        columns, formats = columns | own, formats | dict.fromkeys(own, _total_format(totals, amounts))
    table = pd.DataFrame({label: frame[name] for label, name in columns.items()})
    table = table.assign(**{totals.direct_name: frame["direct"], "Its margin (±)": Z * frame["direct_se"]})
    table = table.dropna(axis=1, how="all")
    if blank:
        table.loc[totals.withheld] = np.nan
    table.insert(0, "Areas", frame["areas"])
    table.insert(0, f"{', '.join(totals.by) or 'Sum of'} ", totals.labels)
    unweighted = "The estimates are totals, and are added as they are." if totals.plain else _UNWEIGHTED
    note = sentences(
        f"Weighted by “{totals.weight}”, which is taken as exact." if totals.weight else unweighted,
        "The total is the plain sum, which suits estimates that are totals." if total and not totals.weight else "",
        caveats(result),
        "Sums that take in a withheld estimate are blank." if blank and totals.withheld.any() else "",
    )
    return Sheet("Added up", table, formats, note, (len(table) - 1,))


def _supported(values: pd.Series, error: float) -> pd.Series:
    """Rounded to the second digit of the error."""
    return values.round(1 - int(np.floor(np.log10(error)))) if error > 0 else values


def totals_finding(result: Result, totals: Totals, amounts: Format, at: int = -1) -> str:
    row, total, name = totals.leading.iloc[at], _total_name(result, totals), _leading_name(result, totals).lower()

    def figure(shown: Format, ends: pd.Series, label: str = "") -> str:
        value, lower, upper = ends
        return shown(value) + (f" ({label}{shown.brief(lower)} to {shown.brief(upper)})" if upper > lower else "")

    if np.isnan(row["estimate"]):
        return f"{totals.labels[at]}: there is nothing to add up."
    ends = row[["estimate", "lower", "upper"]]
    first = figure(
        sum_format(totals, amounts), _supported(ends, row["rmse"]) if totals.plain else ends, "95% interval: "
    )
    sentence = f"{totals.labels[at]}: {'an' if name.startswith('u') else 'a'} {name} of {first}"
    if total and totals.weight:  # a plain sum of means would be nonsense
        ends = _supported(row[["total", "total_lower", "total_upper"]], row["total_rmse"])
        sentence += f", and a {total.lower()} of {figure(_total_format(totals, amounts), ends)}"
    return sentence + (", known exactly." if row["rmse"] == 0 else ".")
