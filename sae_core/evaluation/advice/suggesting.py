"""Suggesting a model: ordinary specifications, their weighted average, and the reason for each choice."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from sae_core.common.display import WHOLE_PERCENT, Sheet
from sae_core.common.notices import InputError, Notice, counted, name_some
from sae_core.common.progress import report_progress
from sae_core.evaluation.advice import regressions
from sae_core.evaluation.advice.candidates import LARGER_AREA, MOST_CATEGORIES, Candidate, candidates
from sae_core.evaluation.advice.estimate_kind import settle_kind, settle_variances
from sae_core.evaluation.advice.populations import lenient_areas, settle_sizes
from sae_core.evaluation.advice.regressions import HUNDREDS
from sae_core.evaluation.advice.screening import Screen, covered_by, too_wide
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.checks.adjusting import SMOOTH
from sae_core.evaluation.checks.fixing import most_helpful
from sae_core.evaluation.checks.harm import SLIGHT
from sae_core.evaluation.checks.remedy import Adjust, Remodel, in_force, in_use
from sae_core.evaluation.checks.verdict import Check
from sae_core.families import Model
from sae_core.families.base import Parts
from sae_core.models.published_error import Z
from sae_core.pipeline.fitting import fit_specification
from sae_core.pipeline.run import run_study
from sae_core.preparing.design import INTERCEPT, Term
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.fingerprints import model_fingerprint
from sae_core.study.first_guesses import region_columns
from sae_core.study.from_sources import usual_smoothings
from sae_core.study.procedure import Reason, Suggestion
from sae_core.study.specifications import AVERAGE, Block, Recipe, Specification
from sae_core.study.study import Study

_PARTS = "Regions, neighbours, curves"
_ALONE = "It is the only specification."
_CHECKS = "Checks"
_MOST_FALLBACKS, _MOST_REMEDIES = 8, 3


@dataclass(frozen=True)
class _Trial:
    """One scale or family with straight lines."""

    specification: Specification
    model: Model
    quick: Screen
    every: tuple[Term, ...]  # the plausible covariates, as they would enter


class Builder:
    """`add_scales` comes first. What follows builds on the scale or family that scores best."""

    best: _Trial

    def __init__(self, study: Study, curves: tuple[str, ...], sized: Parts) -> None:
        """`sized` has the parts that go by the population, which every specification takes."""
        self.study, self.curves, self.sized, self.cases = study, curves, sized, regressions.cases_of(study)
        self.specifications: list[Specification] = []
        self.reasons: list[Reason] = []

    def add_scales(self, terms: tuple[Term, ...], given: Model | None, scale_given: bool) -> None:
        models, why = regressions.models_to_try(self.study.areas, given, scale_given)
        if len(models) > 1 and self.cases < regressions.AREAS_A_COEFFICIENT:
            models, why = models[:1], "There are too few areas to compare it with another."
        trials, errors = [], []
        for position, model in enumerate(models):
            report_progress(position / len(models), "Trying each scale")
            try:
                trials.append(self._try(terms, model, f" ({model.variant})" if len(models) > 1 else ""))
            except InputError as error:
                errors.append(error)
                why += f" It could not be fitted on “{model.variant}”: {error.fact}"
        if not trials:
            raise errors[0]
        if len(trials) > 1 and not self.study.roles.whole and self._goes_below_zero(trials[0]):
            why += " The plain scale is not used, as it gives intervals that go below 0."
            del trials[0], self.specifications[0]
        plain = self.study.change(benchmark=None, bootstrap=None, specifications=tuple(self.specifications))
        heaviest = next(iter(run_study(plain.change(chosen=AVERAGE)).weights), None)
        self.best, *others = sorted(trials, key=lambda trial: trial.specification.name != heaviest)
        self.specifications = [trial.specification for trial in (self.best, *others)]
        if others:
            why += f" This scores best; also tried: {', '.join(each.model.variant for each in others)}."
        label, used = self.best.model.variant, fit_specification(self.study, self.best.specification).terms
        self.reasons += [
            Reason("Family" if self.best.model.for_counts else "Scale", label[0].upper() + label[1:], why),
            regressions.covariate_reason(terms, self.best.every, used, self._add_rival(), self.cases),
        ]

    def _try(self, terms: tuple[Term, ...], model: Model, suffix: str) -> _Trial:
        quick, every = regressions.formed(self.study.areas, model, terms, self.sized.per_head)
        crowded = regressions.too_many(quick, every, self.cases)
        used = regressions.fewer(quick, every, self.cases) if crowded else every
        name = ("Strongest covariates" if crowded else "All covariates") if used else "No covariates"
        return _Trial(self._add(name + suffix, used, model, Parts()), model, quick, every)

    def _goes_below_zero(self, trial: _Trial) -> bool:
        fit = fit_specification(self.study, trial.specification)
        lower = fit.gather("estimate") - Z * np.sqrt(np.fmax(fit.gather("mse"), fit.gather("interval_variance")))
        return trial.model.takes_scale and trial.model.fitted_scale == "none" and bool((lower < 0).any())

    def _add(
        self, name: str, terms: tuple[Term, ...], model: Model, parts: Parts, per_head: bool = True
    ) -> Specification:
        """Raises InputError if it cannot be fitted."""
        parts = parts.change(curves=self.curves or parts.curves, by_size=self.sized.by_size).among(terms)
        parts = parts.change(per_head=self.sized.per_head and per_head)
        specification = Specification(self.study.unused_name(name), terms, model, parts=parts)
        if not fit_specification(self.study, specification).fitted:
            run_study(self.study.change(specifications=(specification,)), specification.name)  # which says why
        self.specifications.append(specification)
        return specification

    def _add_rival(self) -> tuple[Term, ...] | None:
        """The strongest covariates beside all of them, or all beside the strongest: a search can drop a real one."""
        best, terms = self.best, self.best.specification.terms
        if best.model.unranked:
            return None
        if terms != best.every:
            if not regressions.can_be_scored(self.study, best.quick, best.every):
                return None
            try:
                return self._add("All covariates", best.every, best.model, Parts()).terms
            except InputError:
                return None
        if not regressions.worth_thinning(best.quick, terms, self.cases):
            return None
        if (kept := regressions.fewer(best.quick, terms, self.cases)) == terms:
            return None
        return self._add("Strongest covariates" if kept else "No covariates", kept, best.model, Parts()).terms

    def add_parts(self, offered: Parts) -> None:
        """One specification has them all, since the fit gives an idle part next to no variance."""
        best, terms, enough = self.best, self.best.specification.terms, self.cases >= HUNDREDS
        parts = offered.change(curves=regressions.curved(best.quick, terms) if enough and not self.curves else ())
        if not best.model.takes_parts:
            self.reasons.append(Reason(_PARTS, "None", "This model takes none."))
            return
        if not parts:
            why = "no covariate shows a bend" if enough else f"curves need hundreds of areas, not {self.cases}"
            why = f"No regions or neighbours were offered, and {'you chose the curves' if self.curves else why}."
            self.reasons.append(Reason(_PARTS, f"Curves in {', '.join(self.curves)}" if self.curves else "None", why))
            return
        name, listed = _named(parts)
        try:
            self._add(name, terms, best.model, parts)
        except InputError as error:
            if error.column:  # a fault in what was offered, which the user must mend
                raise
            self.reasons.append(Reason(_PARTS, "None", f"They could not be fitted. {error.fact}", doubtful=True))
            return
        why = f"{counted(self.cases)} are enough to try them." if enough else "You offered them."
        self.reasons.append(
            Reason(_PARTS, f"Tried: {listed}", f"{why} Their share of the average says whether they help.")
        )

    def add_fallbacks(self) -> None:
        """For areas that lack a covariate, regressions on those that they have: the commonest sets first."""
        areas, terms = self.study.areas, self.best.specification.terms
        sized = np.isfinite(areas.population) | (not self.sized.per_head)
        left = ~np.logical_or.reduce([covered_by(areas, each.terms) & sized for each in self.specifications])
        has = np.column_stack([*(covered_by(areas, [term]) for term in terms), sized])
        sets, counts = np.unique(has[left], axis=0, return_counts=True)
        sets = sets[np.argsort(-counts, kind="stable")]
        if len(sets) > _MOST_FALLBACKS:  # the rest take what they all have
            sets = np.vstack([sets[: _MOST_FALLBACKS - 1], sets[_MOST_FALLBACKS - 1 :].all(axis=0)])
        names, columns = [], [*(term.column for term in terms), areas.roles.population or ""]
        for kept in dict.fromkeys(map(tuple, sets.tolist())):
            own = tuple(compress(terms, kept))
            lacking = [name for name, there in zip(columns, kept, strict=True) if not there]
            if not lacking:  # each covariate is there, but not in a combination that was sampled
                own, lacking = (), columns[:-1]
            names.append(self._add(f"Without {name_some(lacking, 2)}", own, self.best.model, Parts(), kept[-1]).name)
        if names:
            why = (
                f"{counted(int(left.sum()), 'area lacks', 'areas lack')} some. Each takes a regression on those that "
                "it has."
            )
            self.reasons.append(Reason("Missing covariates", name_some([f"“{name}”" for name in names], 3), why))

    def finished(self) -> Study:
        """Unless the user's specifications need it, the study's model becomes the best one, and so does its base."""
        study, made, model = self.study, list(self.specifications), self.best.model
        if not any(each.model is None for each in study.specifications):
            recipe = Recipe(Block(made[0].name, made[0].terms), parts=made[0].parts)
            made = [each.change(model=None) if each.model == model else each for each in made]
            study, made[0] = study.change(model=model, recipe=recipe), recipe.specifications()[0]
        study = study.change(specifications=(*made, *study.specifications))
        return study.change(chosen=AVERAGE if study.averaged and not model.unranked else made[0].name)


def _named(parts: Parts) -> tuple[str, str]:
    """A specification's name, and its parts in full."""
    every = (
        (parts.region is not None, "regions", f"regions by {parts.region}"),
        (parts.neighbours, "neighbours", "neighbours"),
        (bool(parts.curves), "curves", f"curves in {', '.join(parts.curves)}"),
    )
    *first, last = (word for on, word, _ in every if on)
    name = f"With {', '.join(first)} and {last}" if first else f"With {last}"
    return name, "; ".join(phrase for on, _, phrase in every if on)


@dataclass(frozen=True)
class Offer:
    """What a suggestion may choose from, and what is already settled."""

    terms: tuple[Term, ...] = ()  # one in logs or as categories stays so
    parts: Parts = field(default_factory=Parts)  # its region and neighbours are tried; its curves are always used
    model: Model | None = None
    scale_given: bool = False  # that of `model`
    kind_given: bool = False
    smoothing_given: bool = False  # otherwise one that a source or an earlier suggestion set is open to change


def usual_offer(study: Study) -> Offer:
    """Every plausible covariate and, with hundreds of areas, the likeliest regions and any neighbours."""
    used = {term.column for each in study.specifications for term in each.terms}
    found = [each for each in candidates(study) if not each.barred]
    terms = tuple(each.term for each in found if not each.objection or each.term.column in used)
    areas, numeric = lenient_areas(study), study.columns.numeric
    if (areas.variance > 0).sum() < HUNDREDS:
        return Offer(terms)
    categories = [each.term.column for each in found if each.term.categorical or each.term.column not in numeric]
    regions = [name for name in region_columns(study) if name in categories and name not in {t.column for t in terms}]
    return Offer(terms, Parts(next(iter(regions), None), areas.geography.neighbours is not None))


def suggest(study: Study, offer: Offer) -> Study:
    """The study with suggested specifications in use. Those of an earlier suggestion go, and the user's own stay."""
    if study.roles.estimate is None or study.roles.uncertainty is None:
        raise InputError("A model needs a direct estimate and its uncertainty.", advice="Name those columns first.")
    study, kind = settle_kind(study, offer.kind_given)
    terms, parts, refusals = _accepted(study, offer)
    given = offer.smoothing_given or _is_the_users(study)
    study, variances = settle_variances(study, terms, given)
    sized, sizes = settle_sizes(study, offer.model)
    builder = Builder(_without_earlier(study).change(hold_unsampled=True), offer.parts.curves, sized)
    builder.add_scales(terms, offer.model, offer.scale_given)
    builder.add_parts(parts.unsized)
    builder.add_fallbacks()
    built = builder.finished()
    made, checked = _checked(_put_in_use(built)[0], partial(_may_try, parts, given))
    made, last = _put_in_use(made.change(chosen=AVERAGE) if made.choice != built.choice and made.averaged else made)
    reasons = (kind, *variances, *sizes, *builder.reasons, *refusals, *checked, last)
    added = (each for each in made.specifications if each not in built.specifications)
    names = tuple(each.name for each in (*builder.specifications, *added))
    return made.change(
        suggestion=Suggestion(reasons, names, model_fingerprint(made), None if given else made.variances.smoothing)
    )


def _checked(study: Study, may_try: Callable[[Study, Check, Remodel | Adjust], bool]) -> tuple[Study, list[Reason]]:
    """With the remedy that helps most, if the checks find harm and any does."""
    plain = study.change(bootstrap=None)
    checks = run_checks(plain, run_study(plain))
    reasons = []
    if fix := most_helpful(checks, partial(may_try, plain), _MOST_REMEDIES):
        why = f"The checks raised “{fix.finding.title}” on the first choice. This helped most."
        study, checks = in_force(study, fix.remedy), fix.after
        reasons.append(Reason(_CHECKS, fix.remedy.label, why))
    for check in [each for each in checks.raised if each.grade == "fail" and each.key != "census"][:1]:
        why = f"{check.finding} {check.advice}"
        reasons.append(Reason(_CHECKS, "Not ready", why, doubtful=True))
    return study, reasons


def _may_try(offered: Parts, smoothing_given: bool, study: Study, finding: Check, remedy: Remodel | Adjust) -> bool:
    """Only for real harm, and within what was offered. The scale was settled by its score, and the procedure stays."""
    if (finding.harm or 0) < SLIGHT:
        return False
    if isinstance(remedy, Adjust):
        smoothing = study.variances.smoothing
        return remedy is SMOOTH and not smoothing_given and not (smoothing and smoothing.of_all)
    old, new = in_use(study), remedy.specification(study)
    return (
        (new.model or study.model) == old.model
        and {term.column for term in new.terms} <= {term.column for term in old.terms}
        and new.parts.region in (None, offered.region)
        and new.parts.neighbours <= offered.neighbours
    )


def _is_the_users(study: Study) -> bool:
    """Whether the user chose to smooth every variance, and not survey records or an earlier suggestion."""
    smoothing = study.variances.smoothing
    from_records = isinstance(study.source, SurveyRecords) and smoothing in usual_smoothings(study.source)
    suggested = study.suggestion is not None and study.suggestion.smoothing == smoothing
    return smoothing is not None and smoothing.of_all and not (from_records or suggested)


def _accepted(study: Study, offer: Offer) -> tuple[tuple[Term, ...], Parts, list[Reason]]:
    """A column with many categories serves as the regions, if there are none yet."""
    terms, parts, refused = [], offer.parts, list[Candidate]()
    judged = candidates(study, [term.column for term in offer.terms])
    for asked, found in zip(offer.terms, judged, strict=True):
        text = found.term.categorical or not study.columns.is_numeric(asked.column)
        many = text and not asked.categorical and len(set(study.columns.text(asked.column))) > MOST_CATEGORIES
        if found.barred:
            refused.append(found)
        elif many and parts.region is None:
            parts = parts.change(region=asked.column)
        elif asked.column != parts.region or asked.categorical:
            terms.append(asked if asked.log or asked.categorical else found.term.change(categorical=text))
    reasons = []
    while column := too_wide(lenient_areas(study), terms):
        terms = [term for term in terms if term.column != column]
        parts = parts.change(region=parts.region or column)
        instead = ", so it is offered as the regions" if parts.region == column else ""
        reasons.append(
            Reason("Not a covariate", column, f"It has too many categories for a coefficient each{instead}.", True)
        )
    for bar in dict.fromkeys(each.objection for each in refused):
        names = [each.term.column for each in refused if each.objection == bar]
        reasons.append(Reason("Not a covariate", ", ".join(names), f"{'Each' if names[1:] else 'It'} is {bar}.", True))
    if shared := [each.term.column for each in judged if each.objection == LARGER_AREA]:
        why = (
            "You offered the same survey's figure for a larger area. An area that makes up much of that sample shares "
            "its error, and will look more precise than it is."
        )
        reasons.append(Reason("From the same survey", ", ".join(shared), why, True))
    return tuple(terms), parts, reasons


def _without_earlier(study: Study) -> Study:
    """Without an earlier suggestion's specifications, or the empty one that a study starts with."""
    earlier = study.suggestion.specifications if study.suggestion else ()
    blank = (study.recipe if study.recipe == Recipe(Block(INTERCEPT)) else Recipe()).specifications()
    own = tuple(each for each in study.specifications if each.name not in earlier and each not in blank)
    recipe = study.recipe if any(each in own for each in study.recipe.specifications()) else Recipe()
    return study.change(specifications=own, recipe=recipe, suggestion=None)


def _put_in_use(study: Study) -> tuple[Study, Reason]:
    topic, result = "Model in use", run_study(study.change(benchmark=None, bootstrap=None))
    if not result.weights:
        return study, Reason(topic, study.choice, "It has no score to weight by." if study.averaged else _ALONE)
    if study.bootstrap and result.fits[best := next(iter(result.weights))].independent:
        why = "It predicts left-out areas best. You asked for the bootstrap, which a weighted average cannot take."
        return study.change(chosen=best), Reason(topic, best, why)
    listed = name_some([f"“{name}” {WHOLE_PERCENT(weight)}" for name, weight in result.weights.items() if weight], 4)
    return study, Reason(topic, AVERAGE, f"Each specification counts by how well it predicts left-out areas: {listed}.")


def is_as_suggested(study: Study) -> bool:
    """Whether the data, the roles and the specifications are as the suggestion left them."""
    return study.suggestion is not None and study.suggestion.basis == model_fingerprint(study)


def suggestion_notices(study: Study) -> list[Notice]:
    """Each choice and its reason, for as long as they describe the study."""
    reasons = study.suggestion.reasons if study.suggestion and is_as_suggested(study) else ()
    return [
        Notice("suggested", f"{each.topic}: {each.choice}. {each.why}", "warning" if each.doubtful else "info")
        for each in reasons
    ]


def suggestion_sheet(study: Study) -> Sheet | None:
    if study.suggestion is None:
        return None
    current = is_as_suggested(study)  # otherwise Checks has a newer verdict
    reasons = (each for each in study.suggestion.reasons if current or not (each.topic == _CHECKS and each.doubtful))
    rows = [(each.topic, each.choice, each.why) for each in reasons]
    note = "" if current else "The study has changed since these choices were made, so some no longer hold."
    return Sheet("The suggested model", pd.DataFrame(rows, columns=["Question", "Choice", "Why"]), note=note)
