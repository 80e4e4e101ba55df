"""What the model did to the survey's numbers."""

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.display import COUNT, PERCENT, WHOLE_PERCENT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import counted
from sae_core.models.published_error import published_rmse
from sae_core.pipeline import publishing
from sae_core.pipeline.estimates import COLUMNS
from sae_core.pipeline.release import relative_error
from sae_core.pipeline.run import Result
from sae_core.preparing.areas import Areas

_HEADERS = {column: column.replace("_", " ").capitalize() for column in COLUMNS} | {
    "direct": "Direct estimate",
    "direct_se": "Standard error used",
    "weight": "Weight on direct",
    "before_limit": "Weighted average",
    "limited": "Held at the limit",
    "lower": "95% from",
    "upper": "95% to",
    "rmse": "Error (RMSE)",
    "cv": "Relative error (CV)",
    "count_rmse": "Count's error",
    "model_variance": "Model variance (A*)",
}


def shrunk(result: Result) -> Mask:
    """The areas on view that have both a model and a direct estimate with sampling error."""
    return result.modelled.covered & (result.areas.variance > 0) & result.shown


def direct_errors(areas: Areas) -> Floats:
    """The survey's own CVs, before any smoothing; NaN where it states no error.

    That of an uncertain 0 is infinite. Where most estimates are 0, all of them count so, or the rest would flatter.
    """
    raw = areas.variance if areas.variances is None else areas.variances.raw
    errors = np.where(areas.direct == 0, np.inf, relative_error(np.sqrt(areas.own_variance), areas.direct))
    noisy = areas.variance > 0
    return np.where(noisy & ((raw > 0) | (2 * np.isinf(errors[noisy]).sum() >= noisy.sum())), errors, np.nan)


def relative_errors(result: Result) -> tuple[Floats, Floats]:
    """The CVs of the direct and the final estimates."""
    return direct_errors(result.areas), relative_error(result.published.rmse, result.published.estimate)


def median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan


def identities(result: Result, rows: Mask | np.ndarray | slice = slice(None)) -> pd.DataFrame:
    """The columns that say which area a row is about."""
    areas = result.areas
    return pd.DataFrame({"Area": areas.ids[rows], **({"Name": areas.names[rows]} if areas.named else {})})


def typical_errors(result: Result, among: Mask | bool = True) -> tuple[float, float, int]:
    """The median CV of the survey and of the estimates, and in how many areas: those where the survey states one."""
    before, after = relative_errors(result)
    rows = result.shown & ~np.isnan(before) & among
    return median(before[rows]), median(after[rows]), int(rows.sum())


def typical_weight(result: Result) -> float:
    return median(result.modelled.weight[shrunk(result)])


def constraint_hits(result: Result) -> int:
    return int(result.published.limited[result.shown].sum())


def shrinkage_finding(result: Result) -> str:
    before, after, count = typical_errors(result)
    if np.isnan(before) or np.isnan(after):
        return "These estimates come with no errors to compare with the survey's."
    said = f"Typical error {_change(before, after)} in {counted(count)}, by the model's own reckoning."
    if np.isinf(before):
        return f"{said} The {result.nouns.own_figure} is 0 in half of them or more."
    *errors, modelled = typical_errors(result, shrunk(result))
    differs = 0 < modelled < count and _change(*errors) != _change(before, after)
    return said + (f" In the {modelled:,} that are modelled, it {_change(*errors)}." if differs else "")


def _change(before: float, after: float) -> str:
    if np.isinf(before):
        return f"is {typical_percent(after)}"
    if typical_percent(before) == typical_percent(after):
        return f"stays at {typical_percent(after)}"
    return f"{'falls' if after < before else 'rises'} from {typical_percent(before)} to {typical_percent(after)}"


def precision_sheet(result: Result) -> Sheet:
    """Errors before and after, in four bands of the direct estimate's error."""
    before, after = relative_errors(result)
    rows = np.flatnonzero(shrunk(result) & ~np.isnan(before))
    rows = rows[np.argsort(-before[rows])]
    gain = divide(result.areas.own_variance, result.published.rmse**2)
    names = ["Noisiest quarter", "Second quarter", "Third quarter", "Most precise quarter"]
    bands = [*zip(names, np.array_split(rows, 4), strict=True), ("All modelled areas", rows)]
    frame = pd.DataFrame(
        [
            (name, len(at), *(median(values[at]) for values in (result.modelled.weight, before, after, gain)))
            for name, at in bands
        ],
        columns=[
            "Direct estimates",
            "Areas",
            f"Weight on the {result.nouns.survey}",
            f"{result.nouns.survey.capitalize()}'s error",
            "Final error",
            "As if the sample were",
        ],
    )
    formats = dict(
        zip(frame.columns[1:], (COUNT, WHOLE_PERCENT, PERCENT, PERCENT, Format(1, suffix="× larger")), strict=True)
    )
    note = "Medians. Errors are relative to the estimate (CV). The final error assumes that the model holds."
    return Sheet("Precision gained", frame, formats, note, (4,))


def moves_in_errors(result: Result) -> tuple[Floats, Floats]:
    """How far the regression, and the weighted average before the limit, lie from the direct estimate, in its SEs."""
    modelled = result.modelled
    if modelled.observed.skewed:
        regression, free = result.table["regression"].to_numpy(), result.published.before_limit
        return publishing.moves_in_errors(result.areas, modelled, regression), publishing.moves_in_errors(
            result.areas, modelled, free
        )
    error = np.sqrt(modelled.variance)
    return divide(modelled.regression - modelled.observed.y, error), divide(
        modelled.estimate - modelled.observed.y, error
    )


def limit_finding(result: Result) -> str:
    rows = shrunk(result)
    if result.limit is None:
        beyond = int((np.abs(moves_in_errors(result)[1][rows]) > 1).sum())
        return (
            f"No limit is set. One standard error, as in 1979, would hold back {beyond:,} of "
            f"{counted(int(rows.sum()))}."
        )
    hits = constraint_hits(result)
    share = WHOLE_PERCENT(hits / max(rows.sum(), 1))
    return (
        f"The limit of {result.limit:g} standard error{'' if result.limit == 1 else 's'} held back {hits:,} of "
        f"{counted(int(rows.sum()))} ({share})."
    )


def hits_sheet(result: Result, amounts: Format) -> Sheet:
    wanted, table = np.abs(moves_in_errors(result)[1]), result.table
    rows = np.flatnonzero(result.published.limited & result.shown)
    rows = rows[np.argsort(-wanted[rows], kind="stable")]
    columns = {
        "Direct": "direct",
        "Regression": "regression",
        "Before the limit": "before_limit",
        "Held at": "before_benchmark",
    }
    frame = identities(result, rows).assign(**{label: table[name].to_numpy()[rows] for label, name in columns.items()})
    frame["Wanted to move (standard errors)"] = wanted[rows]
    formats = {**dict.fromkeys(columns, amounts), frame.columns[-1]: Format(2)}
    return Sheet("Constraint hits", frame, formats, "The largest first.")


def other_limits_sheet(result: Result, amounts: Format) -> Sheet:
    """What each multiple would do, before any benchmark."""
    modelled, rows, areas = result.modelled, shrunk(result), result.areas
    scale, truth = modelled.observed.scale, areas.optional(areas.roles.truth)

    def held(multiple: float) -> Floats:
        values = (
            modelled.estimate
            if np.isinf(multiple)
            else publishing.held_by_limit(areas, result.model, modelled, multiple)
        )
        return (publishing.way_back(result.model, modelled) if modelled.observed.skewed else scale.back)(values)

    now = np.inf if result.limit is None else result.limit
    multiples, records = sorted({0.5, 1.0, 1.5, 2.0, np.inf, now}), []
    for multiple in multiples:
        value = held(multiple)
        errors = relative_error(published_rmse(value, modelled.estimate, modelled.mse, scale), value)
        misses = np.abs(value * result.factor - truth)[rows & np.isfinite(truth)]
        records.append(
            {
                "Limit (standard errors)": f"{multiple:g}" if np.isfinite(multiple) else "none",
                "Constraint hits": int((value != held(np.inf))[rows].sum()),
                "Estimates that would change": int((value != held(now))[rows].sum()),
                "Largest change": np.abs(value - held(now))[rows].max(initial=0),
                "Average stated error": pd.Series(errors[rows]).mean(),
                **({"Average miss against the census": misses.mean()} if misses.size else {}),
            }
        )
    frame = pd.DataFrame(records)
    formats = dict(zip(frame.columns[1:], (COUNT, COUNT, amounts.gap, PERCENT, amounts.gap), strict=False))
    note = (
        f"Averages of the {counted(int(rows.sum()))} that are modelled, before any benchmark or bias correction, so "
        "they differ from the final figures. If the model holds, a tighter limit costs accuracy on average. It "
        "protects unusual areas."
    )
    labels = {
        "Average stated error": "Their error so far",
        "Average miss against the census": "Their census miss so far",
    }
    return Sheet("What another limit would change", frame, formats, note, (multiples.index(now),), labels)


def benchmark_factors(result: Result) -> Floats:
    return divide(result.published.estimate, result.published.before_benchmark)


def benchmark_finding(result: Result) -> str:
    moves = np.abs(benchmark_factors(result)[result.shown] - 1)
    if not (moves > 0).any():
        return "No benchmark moved the estimates."
    return (
        f"The benchmark moved the typical estimate by {typical_percent(median(moves))}, and none by more than "
        f"{typical_percent(np.nanmax(moves))}."
    )


def benchmark_sheet(result: Result, amounts: Format) -> Sheet:
    factors, published = benchmark_factors(result), result.published
    rows = np.argsort(-np.nan_to_num(np.abs(factors - 1)), kind="stable")
    rows = rows[result.shown[rows]]
    frame = identities(result, rows).assign(
        Before=published.before_benchmark[rows], After=published.estimate[rows], Factor=factors[rows]
    )
    frame["Note"] = result.table["note"].to_numpy()[rows]
    return Sheet(
        "Benchmark factors",
        frame,
        {"Before": amounts, "After": amounts, "Factor": Format(4)},
        "The largest moves first.",
    )


def estimates_sheet(table: pd.DataFrame, amounts: Format) -> Sheet:
    """The estimates table with the answer first, and a format for each number."""
    added = [name for name in table if name not in COLUMNS]
    first = [
        name
        for name in ("area", "name", *added, "estimate", "lower", "upper", "rmse", "cv", "release")
        if name in table
    ]
    formats = {column: amounts for column in table if table[column].dtype == float}
    formats |= {"weight": Format(2), "cv": PERCENT, "update_factor": Format(3), "chance_above": WHOLE_PERCENT}
    formats |= {"model_variance": significant(table["model_variance"]), "count": COUNT, "count_rmse": COUNT}
    ordered = table[[*first, *(name for name in table if name not in first)]]
    formats = {column: shown for column, shown in formats.items() if column in table}
    formats |= {column: amounts.gap for column in ("direct_se", "rmse") if column in table}
    labels = {name: name[:1].upper() + name[1:].replace("_", " ") for name in added} | _HEADERS
    labels["estimate"] = amounts.name or "Estimate"
    return Sheet("Estimates", ordered, formats, labels=labels)


def weight_finding(result: Result) -> str:
    weights = result.modelled.weight[shrunk(result) & np.isfinite(result.modelled.weight)]
    if not weights.size:
        return "This model is not a plain weighted average, so it has no weights to show."
    low, middle, high = (WHOLE_PERCENT(value) for value in (weights.min(), typical_weight(result), weights.max()))
    return (
        f"The {result.nouns.survey} gets {middle} of the weight in the typical area, and from {low} to {high} overall."
    )
