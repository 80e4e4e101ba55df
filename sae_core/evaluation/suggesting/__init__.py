"""Suggesting a model: ordinary specifications, their weighted average, and the reason for each choice."""

from dataclasses import dataclass, field

import pandas as pd

from sae_core.display import WHOLE_PERCENT, Sheet
from sae_core.evaluation.suggesting.building import Builder
from sae_core.evaluation.suggesting.candidates import LARGER_AREA, MOST_CATEGORIES, Candidate, candidates
from sae_core.evaluation.suggesting.estimate import lenient_areas, settle_kind, settle_variances
from sae_core.evaluation.suggesting.regressions import HUNDREDS
from sae_core.evaluation.suggesting.screening import too_wide
from sae_core.families import Model
from sae_core.families.parts import Parts
from sae_core.notices import InputError, Notice, name_some
from sae_core.pipeline.run import run_study
from sae_core.preparing.design import INTERCEPT, Term
from sae_core.study.fingerprints import model_fingerprint
from sae_core.study.procedure import Reason, Suggestion
from sae_core.study.specifications import AVERAGE, Block, Recipe
from sae_core.study.study import Study
from sae_core.study.suggestions import region_columns

_ALONE = "It is the only specification."


@dataclass(frozen=True)
class Offer:
    """What a suggestion may choose from, and what is already settled."""

    terms: tuple[Term, ...] = ()  # one in logs or as categories stays so
    parts: Parts = field(default_factory=Parts)  # its region and neighbours are tried; its curves are always used
    model: Model | None = None
    scale_given: bool = False  # that of `model`
    kind_given: bool = False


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
        raise InputError("A model needs a direct estimate and its uncertainty. Name those columns first.")
    study, kind = settle_kind(study, offer.kind_given)
    terms, parts, refusals = _accepted(study, offer)
    study, variances = settle_variances(study, terms)
    builder = Builder(_without_earlier(study), offer.parts.curves)
    builder.add_scales(terms, offer.model, offer.scale_given)
    builder.add_parts(parts)
    builder.add_fallback()
    made, in_use = _put_in_use(builder.finished())
    reasons = (kind, *variances, *builder.reasons, *refusals, in_use)
    names = tuple(each.name for each in builder.specifications)
    return made.change(suggestion=Suggestion(reasons, names, model_fingerprint(made)))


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
    if study.bootstrap and result.fits[best := next(iter(result.weights))].plain_likelihood:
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
    rows = [(each.topic, each.choice, each.why) for each in study.suggestion.reasons]
    note = "" if is_as_suggested(study) else "The study has changed since these choices were made."
    return Sheet("The suggested model", pd.DataFrame(rows, columns=["Question", "Choice", "Why"]), note=note)
