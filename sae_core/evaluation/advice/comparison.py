"""Specifications side by side, on the areas that they share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.display import COUNT, DASH, PERCENT, WHOLE_PERCENT, Format, Sheet, significant
from sae_core.common.notices import InputError, counted, name_some
from sae_core.common.progress import report_progress
from sae_core.evaluation.fits import Fits, variance_format
from sae_core.evaluation.units import amount_format, regression_miss
from sae_core.families.base import Observations
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.likelihood import Profile, likelihood_profile
from sae_core.pipeline.run import Result, run_study
from sae_core.pipeline.scores import designs_on, fit_for_all, model_variance_on, predictive_scores
from sae_core.preparing.design import Design
from sae_core.study.specifications import AVERAGE, BEST
from sae_core.study.study import Study

CLEAR_GAP = 2.0  # standard errors by which a predictive score must trail the best to count as worse
CENSUS_GAP = 0.05  # the share by which a census error must be smaller to contradict the score


def with_unranked(sentence: str, recommended: str | None, results: Mapping[str, Result]) -> str:
    """The recommendation, then who is not in it and why. With nothing recommended, the reasons are the whole news."""
    reasons: dict[str, list[str]] = {}
    for name, result in results.items():
        if reason := result.model.unranked:
            reasons.setdefault(reason, []).append(f"“{name}”")
    if not reasons or len(results) == 1:
        return sentence
    said = [f"{name_some(names, 2)} cannot be ranked: {reason}." for reason, names in reasons.items()]
    return " ".join([sentence, *said] if recommended else said)


@dataclass(frozen=True)
class Criteria:
    log_likelihood: float
    parameters: int
    cases: int

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.parameters * float(np.log(self.cases)) - 2 * self.log_likelihood


def arrays(observed: Observations, design: Design) -> tuple[Floats, Floats, Floats]:
    return observed.y[design.rows], observed.variance[design.rows], design.matrix


def information_criteria(observed: Observations, designs: Sequence[Design]) -> Criteria:
    """From maximum likelihood fits, summed over the groups: restricted likelihoods cannot rank regressions."""
    total = 0.0
    for y, variance, matrix in (arrays(observed, design) for design in designs):
        fit = fit_fay_herriot(y, variance, matrix, "ml")
        total += np.nan if fit.model_variance == 0 == variance.min() else fit.log_likelihood  # unbounded there
    return Criteria(total, sum(len(design.names) + 1 for design in designs), sum(design.cases for design in designs))


@dataclass(frozen=True, eq=False)
class Entry:
    """One specification's row. NaN is whatever does not apply to it."""

    name: str
    average_cv: float
    hits: float
    misses: Floats  # against the census, in each shared area
    survey_weight: float = np.nan  # the median weight on the direct estimate
    left_out: int = 0  # areas that another specification models and this one does not
    model_variance: float = np.nan
    miss: str = ""  # A* in plain words
    profile: Profile | None = None
    explained: float = np.nan
    aic: float = np.nan
    bic: float = np.nan
    scores: Floats | None = None  # each area's leave-one-out log predictive density
    score_gap: float = np.nan
    score_error: float = np.nan
    weight: float = np.nan  # in the weighted average

    @property
    def census_error(self) -> float:
        return float(pd.Series(self.misses).mean())


@dataclass(frozen=True, eq=False)
class Comparison:
    entries: tuple[Entry, ...]
    shared: int
    recommended: str | None  # the specification with the best score
    recommendation: str  # the advice in words
    notes: tuple[str, ...]
    amounts: Format
    average: Entry | None = None  # where the whole study is compared
    advised: str | None = None  # what to put in use: the recommended one, or the average in which it counts most


def compare(study: Study, names: tuple[str, ...] | None = None, group: int | None = None) -> Comparison:
    """Compare the named specifications, or all, in every group or in the one at position `group`."""
    plain = study.change(title="", chosen=BEST, decision=None, bootstrap=None)
    return _compare(plain, names or tuple(each.name for each in study.specifications), group, _made_to_average(study))


def _made_to_average(study: Study) -> bool:
    """Suggested specifications are made to be averaged, and were validated so. The bootstrap takes no average."""
    return study.suggestion is not None and study.suggestion.reasons[-1].choice == AVERAGE and not study.bootstrap


def advice(study: Study) -> str:
    """The study's one piece of advice, or why there is none."""
    try:
        return compare(study).recommendation
    except InputError as error:
        return str(error)


def advised(study: Study) -> str | None:
    """The choice that the advice names."""
    with suppress(InputError):
        return compare(study).advised
    return None


@cached
def _compare(study: Study, names: tuple[str, ...], group: int | None, averaging: bool) -> Comparison:
    results, notes = {}, []
    for name in names:
        try:
            results[name] = run_study(study, name)
        except InputError as error:
            if len(names) == 1:
                raise
            notes.append(f"“{name}” is left out. {error.for_reader}")
    if not results:
        raise InputError(f"There is nothing to compare. {notes[0]}")
    first = next(iter(results.values()))
    rows, amounts = _shared_rows(list(results.values()), group), amount_format(study, first)
    scores = predictive_scores(first.areas, first.groups, [each.fits[name] for name, each in results.items()], rows)
    entries, modelled = [], np.logical_or.reduce([each.modelled.covered for each in results.values()])
    for position, (name, result) in enumerate(results.items()):
        report_progress(position / len(results), "Comparing the specifications")
        left_out, miss = int((modelled & ~result.modelled.covered).sum()), regression_miss(result, amounts)
        entry = replace(_entry(name, result, rows), left_out=left_out, miss=miss)
        if _scale(result) != _scale(first):
            entry = replace(entry, aic=np.nan, bic=np.nan)
        entries.append(replace(entry, scores=scores[position] if np.isfinite(scores[position]).any() else None))
    entries = _with_score_gaps(entries)
    notes += _notes(study, results, entries, group)
    recommended, sentence = _recommend(entries)
    average = _average(study, names) if group is None and recommended else None
    ours, row = next((entry for entry in entries if entry.name == recommended), None), None
    if average:
        entries = [replace(e, weight=average.weights.get(e.name, np.nan if e.scores is None else 0)) for e in entries]
        row = _published(AVERAGE, average, rows)
        if averaging:
            ours, sentence = row, _recommend_average(average)
    sentence = with_unranked(sentence, recommended, results) + _census_objection(entries, ours, amounts)
    sentence += _areas_lacking(study, ours, results)
    choice = ours.name if ours else None
    return Comparison(tuple(entries), int(rows.sum()), recommended, sentence, tuple(notes), amounts, row, choice)


def _average(study: Study, names: tuple[str, ...]) -> Result | None:
    with suppress(InputError):
        if study.averaged and all(each.name in names for each in study.averaged):
            return run_study(study, AVERAGE)
    return None


def _notes(study: Study, results: dict[str, Result], entries: list[Entry], group: int | None) -> Iterator[str]:
    first = next(iter(results.values()))
    fits = {name: result.fits[name] for name, result in results.items() if not result.model.final}
    if len(Fits(fits, {}).comparable_sets(study)) > 1:
        yield "These differ in model, parts, method or scale, so A* and the variance explained cannot rank them."
    if any(fit.parts.link_areas for fit in fits.values()):
        yield "With regions or neighbours, A* includes what areas share through them."
    if lacking := [f"“{e.name}”" for e in entries if np.isnan(e.aic) and e.scores is not None]:
        yield f"AIC and BIC do not apply to {name_some(lacking, 3)}: they are for the basic model on one scale."
    if lacking := [f"“{e.name}”" for e in entries if e.scores is None and not results[e.name].model.unranked]:
        yield f"AIC, BIC and the predictive score do not apply to {name_some(lacking, 3)}, for want of a likelihood."
    yield from dict.fromkeys(n.message for r in results.values() for n in r.notices if n.code == "score-may-mislead")
    if any(e.profile and not e.profile.lower <= e.model_variance <= e.profile.upper for e in entries):
        yield (
            "The interval is the likelihood's. An A* outside it, by another method, hints that the sampling "
            "variances are off."
        )
    if group is None and len(first.groups.modelled) > 1:
        yield "A* is the average over the groups, each of which has an interval and a profile of its own."


def _scale(result: Result) -> tuple[type, bool]:
    """What A* is measured on. Count models keep theirs on the log or logit of the rate."""
    return type(result.modelled.observed.scale), result.model.for_counts


def _shared_rows(results: list[Result], group: int | None) -> Mask:
    areas, groups = results[0].areas, results[0].groups
    rows = np.logical_and.reduce([result.modelled.covered for result in results])
    if group is not None:
        rows &= np.isin(np.arange(len(rows)), groups.modelled[group].rows)
    if regressions := [fit.terms for result in results for fit in result.fits.values() if not fit.model.final]:
        rows = fit_for_all(areas, groups, regressions, rows)
    if not rows.any():
        raise InputError(
            "These specifications share too few areas to be compared.", advice="Compare fewer, or in another group."
        )
    return rows


def _published(name: str, result: Result, rows: Mask) -> Entry:
    table = result.table[rows]
    misses = np.abs(table["estimate"].to_numpy() - result.areas.optional(result.areas.roles.truth)[rows])
    hits = np.nan if result.model.final else table["limited"].sum()
    weights = table["weight"][result.areas.variance[rows] > 0].dropna()
    return Entry(name, table["cv"].mean(), hits, misses, weights.median() if len(weights) else np.nan)


def _entry(name: str, result: Result, rows: Mask) -> Entry:
    areas, fit, entry = result.areas, result.fits[name], _published(name, result, rows)
    if not fit.plain_likelihood:
        return replace(entry, model_variance=result.table["model_variance"][rows].mean())
    designs = designs_on(areas, result.groups, fit.terms, rows)
    constants = [replace(design, matrix=design.matrix[:, :1], names=design.names[:1]) for design in designs]
    average, total = (
        float(np.average([model_variance_on(areas, fit, one) for one in each], weights=[one.cases for one in each]))
        for each in (designs, constants)
    )
    criteria, shift = information_criteria(fit.observed, designs), fit.observed.to_density
    of_the_rates = 0.0 if shift is None else -2 * shift[rows].sum()  # each has a working response of its own
    profile = likelihood_profile(*arrays(fit.observed, designs[0]), fit.model.restricted) if len(designs) == 1 else None
    return replace(
        entry,
        model_variance=average,
        profile=profile,
        explained=1 - average / total if total > 0 else np.nan,
        aic=criteria.aic + of_the_rates,
        bic=criteria.bic + of_the_rates,
    )


def _with_score_gaps(entries: list[Entry]) -> list[Entry]:
    """Each total score less the best one, with the standard error of that paired difference."""
    scores = {entry.name: entry.scores for entry in entries if entry.scores is not None}
    if not scores or (common := np.isfinite(list(scores.values())).all(axis=0)).sum() < 2:
        return entries
    best = max(scores.values(), key=lambda values: values[common].sum())
    gaps = {name: (values - best)[common] for name, values in scores.items()}
    return [
        replace(entry, score_gap=gap.sum(), score_error=np.sqrt(len(gap)) * gap.std(ddof=1))
        if (gap := gaps.get(entry.name)) is not None
        else entry
        for entry in entries
    ]


def _recommend(entries: list[Entry]) -> tuple[str | None, str]:
    """The specification with the best score. The census has no say."""
    scored = sorted((entry for entry in entries if np.isfinite(entry.score_gap)), key=lambda entry: -entry.score_gap)
    if len(entries) == 1:
        return None, f"“{entries[0].name}” is the only specification."
    if len(scored) < 2:
        return None, "These models have no likelihood in common, so the survey alone cannot rank them."
    best = scored[0].name
    if close := [f"“{entry.name}”" for entry in scored[1:] if -entry.score_gap <= CLEAR_GAP * entry.score_error]:
        others = name_some(close, 2)
        return best, f"We recommend “{best}”: it scores best, though the data cannot tell it apart from {others}."
    return best, f"We recommend “{best}”: it predicts left-out areas clearly better than the rest."


def _recommend_average(average: Result) -> str:
    name, weight = next(iter(average.weights.items()))
    share = "has all the weight" if weight == 1 else f"counts most ({WHOLE_PERCENT(weight)})"
    return f"We recommend the weighted average, in which “{name}” predicts best and {share}."


def _areas_lacking(study: Study, ours: Entry | None, results: dict[str, Result]) -> str:
    """A sentence, if the one recommended is among those of "best available", which reaches more areas."""
    pooled = [results[each.name].modelled.covered for each in study.pool if each.name in results]
    if ours is None or all(each.name != ours.name for each in study.pool):
        return ""
    more = int((np.logical_or.reduce(pooled) & ~results[ours.name].modelled.covered).sum())
    return f" “{BEST}” also covers the {counted(more)} that “{ours.name}” cannot." if more else ""


def _census_objection(entries: list[Entry], ours: Entry | None, amounts: Format) -> str:
    """A sentence, if another specification lies closer to the census by a margin that matters or is beyond chance."""
    if ours is None or not ours.census_error > 0:
        return ""
    closest = min(entries, key=lambda entry: np.nan_to_num(entry.census_error, nan=np.inf))
    gains = pd.Series(ours.misses - closest.misses).dropna()
    sure = len(gains) > 1 and gains.mean() > CLEAR_GAP * gains.sem()
    theirs, own = amounts.gap(closest.census_error), amounts.gap(ours.census_error)
    if theirs == own or not (sure or closest.census_error < (1 - CENSUS_GAP) * ours.census_error):
        return ""
    doubt = "" if sure else ", a gap that could be chance"
    return f" But the census favours “{closest.name}”, which misses it by {theirs} against {own}{doubt}."


def comparison_sheet(comparison: Comparison) -> Sheet:
    entries = (*comparison.entries, *filter(None, [comparison.average]))

    def column(field: str) -> Floats:
        return np.array([getattr(entry, field) for entry in entries], dtype=float)

    variances, own = column("model_variance"), [variance_format(np.array([e.model_variance])) for e in entries]
    shown = variance_format(variances)
    apart = any(0 < value < np.nanmax(variances) / 100 for value in variances)
    each_own = list(zip(own if apart else [shown] * len(own), entries, strict=True))  # as on different scales
    intervals = [f"{f(e.profile.lower)}\u00a0to\u00a0{f(e.profile.upper)}" if e.profile else DASH for f, e in each_own]
    score = significant(column("score_error"), 2)
    columns: dict[str, tuple[object, Format | None]] = {
        "Specification": ([entry.name for entry in entries], None),
        "Model variance (A*)": ([f(e.model_variance) for f, e in each_own], None) if apart else (variances, shown),
        "95% interval": (intervals, None),
        "Variance explained": (column("explained"), WHOLE_PERCENT),
        "AIC": (column("aic"), Format(1)),
        "BIC": (column("bic"), Format(1)),
        "Predictive score, less the best": (column("score_gap"), score),
        "Its standard error": (column("score_error"), score),
        "Weight": (column("weight"), WHOLE_PERCENT),
        "Average CV": (column("average_cv"), PERCENT),
        "Constraint hits": (column("hits"), COUNT),
        "Census error": (column("census_error"), comparison.amounts.gap),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    empty = [name for name in frame.columns[1:] if (frame[name].isna() | (frame[name] == DASH)).all()]
    note = f"On the {counted(comparison.shared)} that they share."
    if "AIC" not in empty:
        note += " Lower AIC and BIC are better; they come from maximum likelihood fits."
    if comparison.average:
        note += " The weights are those of the weighted average, in proportion to exp(score / 2)."
    marked = tuple(at for at, entry in enumerate(entries) if entry.name == comparison.advised)
    formats = {name: shown for name, (_, shown) in columns.items() if shown}
    return Sheet("Comparison", frame.drop(columns=empty), formats, " ".join([note, *comparison.notes]), marked)
