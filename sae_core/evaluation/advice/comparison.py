"""Specifications side by side: scored on the areas that they share, and with the figures that other pages give."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from sae_core.common.arrays import Floats, Mask
from sae_core.common.cache import cached
from sae_core.common.display import WHOLE_PERCENT, Format
from sae_core.common.notices import InputError, counted, name_some, sentences
from sae_core.common.progress import report_progress
from sae_core.evaluation.census.scoring import census_misses
from sae_core.evaluation.fits import Fits, average_model_variance
from sae_core.evaluation.shrinkage import constraint_hits, typical_errors, typical_weight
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


def _unranked(results: Mapping[str, Result]) -> str:
    """Who is not in the ranking, and why."""
    reasons: dict[str, list[str]] = {}
    for name, result in results.items():
        if (reason := result.model.unranked) and len(results) > 1:
            reasons.setdefault(reason, []).append(f"“{name}”")
    return " ".join(f"{name_some(names, 2)} cannot be ranked: {reason}." for reason, names in reasons.items())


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
    """One choice's row. NaN is whatever does not apply to it."""

    name: str
    # As on every other page:
    model_variance: float  # A*
    miss: str  # A* in plain words
    survey_weight: float
    typical_error: float
    hits: float
    publishable: int
    misses: Floats  # against the census
    left_out: int  # areas that another specification models and this one does not
    # On the shared areas:
    average_cv: float
    explained: float = np.nan
    aic: float = np.nan
    bic: float = np.nan
    profile: Profile | None = None  # of its own fit, as A* is
    scores: Floats | None = None  # each area's leave-one-out log predictive density
    score_gap: float = np.nan
    score_error: float = np.nan
    weight: float = np.nan  # its share of the weighted average

    @property
    def in_the_running(self) -> bool:
        """Whether its score could trail the best by chance."""
        return -self.score_gap <= CLEAR_GAP * self.score_error + 1e-9

    @property
    def census_error(self) -> float:
        return float(pd.Series(self.misses).mean())


@dataclass(frozen=True, eq=False)
class Comparison:
    entries: tuple[Entry, ...]
    shared: int
    recommended: str | None  # the specification with the best score
    headline: str  # the advice
    why: str
    notes: tuple[str, ...]
    amounts: Format
    combined: tuple[Entry, ...] = ()  # "best available" and the average, where the whole study is compared
    advised: str | None = None  # the best choice for all the areas

    @property
    def recommendation(self) -> str:
        return sentences(self.headline, self.why)

    @property
    def choices(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in (*self.entries, *self.combined)}


def compare(study: Study, names: tuple[str, ...] | None = None, group: int | None = None) -> Comparison:
    """Compare the named specifications, or all, in every group or in the one at position `group`."""
    plain = study.change(title="", chosen=BEST, decision=None, bootstrap=None)
    return _compare(
        plain,
        names or tuple(each.name for each in study.specifications),
        group,
        _made_to_average(study),
        not study.bootstrap,
    )


def _made_to_average(study: Study) -> bool:
    """Suggested specifications are made to be averaged, and were validated so. The bootstrap takes no average."""
    return study.suggestion is not None and study.suggestion.reasons[-1].choice == AVERAGE and not study.bootstrap


def advice(study: Study) -> tuple[str, str]:
    """The study's one piece of advice and its reasons, or why there is none."""
    try:
        comparison = compare(study)
    except InputError as error:
        return "There is no model to compare yet.", str(error)
    return comparison.headline, comparison.why


@cached
def _compare(study: Study, names: tuple[str, ...], group: int | None, averaging: bool, can_average: bool) -> Comparison:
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
    modelled = np.logical_or.reduce([each.modelled.covered for each in results.values()])
    view = None if group is None else np.isin(np.arange(len(rows)), first.groups.modelled[group].rows)
    entries = []
    for position, result in enumerate(each.narrowed(view) for each in results.values()):
        report_progress(position / len(results), "Comparing the specifications")
        entry = _on_shared(_published(result, rows, modelled, amounts), result, rows)
        if _scale(result) != _scale(first):
            entry = replace(entry, aic=np.nan, bic=np.nan)
        entries.append(replace(entry, scores=scores[position] if np.isfinite(scores[position]).any() else None))
    together = _combinations(study, names) if group is None else {}
    combined = [
        replace(_published(result, rows, modelled, amounts), scores=_combined_scores(result, entries))
        for result in together.values()
    ]
    entries, combined = _with_score_gaps(entries, entries), _with_score_gaps(combined, entries)
    notes += _notes(study, results, entries, group)
    recommended, why = _recommend(entries)
    if average := together.get(AVERAGE):
        entries = [replace(e, weight=average.weights.get(e.name, np.nan if e.scores is None else 0)) for e in entries]
    choices = {entry.name: entry for entry in (*entries, *combined)}
    ours = choices.get(recommended or "")
    if ours and average and averaging:
        ours, why = choices[AVERAGE], _why_average(average)
    elif ours and ours.left_out:
        ours, why = _for_all_areas(ours, [e for e in choices.values() if can_average or e.name != AVERAGE], why)
    headline = f"We recommend “{ours.name}”." if ours else "The survey alone cannot rank these models."
    if len(entries) == 1:
        headline = f"“{entries[0].name}” is the only specification."
    unranked = _unranked(results)
    why = sentences(why if ours or not unranked else "", unranked, _census_objection(entries, ours, amounts))
    advised = ours.name if ours else None
    shared = int(rows.sum())
    return Comparison(
        tuple(entries), shared, recommended, headline, why, tuple(notes), amounts, tuple(combined), advised
    )


def _combinations(study: Study, names: tuple[str, ...]) -> dict[str, Result]:
    found = {}
    for name, members in ((BEST, study.pool), (AVERAGE, study.averaged)):
        with suppress(InputError):
            if len(members) > 1 and all(each.name in names for each in members):
                found[name] = run_study(study, name)
    return found


def _combined_scores(result: Result, entries: list[Entry]) -> Floats | None:
    """Each area's score under the regression that it takes, or under the mixture of those in the average."""
    scores = {entry.name: entry.scores for entry in entries if entry.scores is not None}
    if not set(result.fits) <= set(scores):
        return None
    each = np.array([scores[name] for name in result.fits])
    if components := result.modelled.components:
        shares = np.array([one.shares for one in components])
    else:
        shares = 1.0 * (result.modelled.source == np.arange(len(each))[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(logsumexp(each, axis=0, b=shares))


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


def _published(result: Result, rows: Mask, modelled: Mask, amounts: Format) -> Entry:
    fits, table = list(result.fits.values()), result.table
    on_view = np.array([result.shown[each.group.rows].any() for each in fits[0].groups])
    variance = average_model_variance(fits[0], on_view)
    if result.choice == BEST and len(fits) > 1:  # each area has that of the regression which it takes
        variance = table["model_variance"][np.isfinite(result.areas.direct)].mean()
    if shares := {name: share for name, share in result.weights.items() if share}:
        mixed = [result.fits[name] for name in shares]
        variance = np.average([average_model_variance(fit) for fit in mixed], weights=list(shares.values()))
        variance = variance if len({(type(fit.observed.scale), fit.model.for_counts) for fit in mixed}) == 1 else np.nan
    return Entry(
        result.choice,
        variance,
        regression_miss(result, amounts),
        typical_weight(result),
        typical_errors(result)[1],
        np.nan if result.model.final else constraint_hits(result),
        int((table["release"][result.shown] == "publish").sum()),
        census_misses(result),
        int((modelled & ~result.modelled.covered).sum()),
        table["cv"][rows].mean(),
    )


def _on_shared(entry: Entry, result: Result, rows: Mask) -> Entry:
    areas, fit = result.areas, result.fits[entry.name]
    if not fit.plain_likelihood:
        return entry
    designs = designs_on(areas, result.groups, fit.terms, rows)
    constants = [replace(design, matrix=design.matrix[:, :1], names=design.names[:1]) for design in designs]
    average, total = (
        float(np.average([model_variance_on(areas, fit, one) for one in each], weights=[one.cases for one in each]))
        for each in (designs, constants)
    )
    criteria, shift = information_criteria(fit.observed, designs), fit.observed.to_density
    of_the_rates = 0.0 if shift is None else -2 * shift[rows].sum()  # each has a working response of its own
    own = [each.design for each, _ in fit.fitted if result.shown[each.design.rows].any()]
    profile = likelihood_profile(*arrays(fit.observed, own[0]), fit.model.restricted) if len(own) == 1 else None
    return replace(
        entry,
        profile=profile,
        explained=1 - average / total if total > 0 else np.nan,
        aic=criteria.aic + of_the_rates,
        bic=criteria.bic + of_the_rates,
    )


def _with_score_gaps(entries: list[Entry], specifications: list[Entry]) -> list[Entry]:
    """Each total score less the best specification's, with the standard error of that paired difference."""
    scores = {entry.name: entry.scores for entry in specifications if entry.scores is not None}
    if not scores or (common := np.isfinite(list(scores.values())).all(axis=0)).sum() < 2:
        return entries
    best = max(scores.values(), key=lambda values: values[common].sum())
    gaps = {entry.name: (entry.scores - best)[common] for entry in entries if entry.scores is not None}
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
        return None, ""
    if len(scored) < 2:
        return None, "They have no likelihood in common."
    best = scored[0].name
    if close := [f"“{entry.name}”" for entry in scored[1:] if entry.in_the_running]:
        return best, f"It scores best, though the data cannot tell it apart from {name_some(close, 2)}."
    return best, "It predicts left-out areas clearly better than the rest."


def _why_average(average: Result) -> str:
    name, weight = next(iter(average.weights.items()))
    share = "the others add nothing" if weight == 1 else f"makes up {WHOLE_PERCENT(weight)} of the average"
    return f"“{name}” predicts left-out areas best, and {share}."


def _for_all_areas(best: Entry, choices: list[Entry], why: str) -> tuple[Entry, str]:
    """Of the choices that reach most areas, "best available" if it may be as good as any, or else the best."""
    scored = [entry for entry in choices if np.isfinite(entry.score_gap)]
    fewest = min(entry.left_out for entry in scored)
    if fewest == best.left_out:
        return best, why
    ours = max(
        (entry for entry in scored if entry.left_out == fewest),
        key=lambda entry: (entry.name == BEST and entry.in_the_running, entry.score_gap),
    )
    lacks = f"“{best.name}” scores best where it applies, but it leaves {counted(best.left_out)} without a model."
    return ours, f"{lacks} “{ours.name}” reaches {'most of them' if fewest else 'those too'}."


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
    return f"But the census favours “{closest.name}”, which misses it by {theirs} against {own}{doubt}."
