"""The specifications to try: on which scales, with which covariates, and with what parts."""

from collections.abc import Sequence

import numpy as np

from sae_core.common.notices import counted, name_some
from sae_core.evaluation.advice.screening import Screen, covered_by, distinct, screen, strongest, with_forms
from sae_core.families import Model
from sae_core.families.counts import Counts
from sae_core.families.fay_herriot import FayHerriot
from sae_core.models.mixed.model import FEWEST_VALUES
from sae_core.pipeline.groups import group_areas
from sae_core.pipeline.scores import SPARE_AREAS
from sae_core.pipeline.working_response import FEW_EVENTS
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term
from sae_core.preparing.rates import typical_events
from sae_core.preparing.roles import Exposure
from sae_core.study.procedure import Reason
from sae_core.study.study import Study

HUNDREDS = 200  # of sampled areas, from which curves, and regions and neighbours unasked, are worth trying
AREAS_A_COEFFICIENT = 5  # at the least
_MOST_CURVES = 4


def models_to_try(areas: Areas, model: Model | None, scale_given: bool) -> tuple[list[Model], str]:
    """With why those. A `model` that is given stays, on each scale that it can take unless that is given too."""
    role = areas.roles.uncertainty
    if model is not None and (scale_given or isinstance(role, Exposure) or not model.takes_scale):
        return [model], "It was given."
    if model is not None and model.unranked:
        return [model], f"This model is not scored against another scale: {model.unranked}."
    if isinstance(role, Exposure):
        methods: list[Model] = [Counts("poisson-gamma"), Counts("poisson-log")]
        common = not role.expected and np.nanmedian(areas.direct) > 0.01 * role.per
        return methods + ([Counts("beta-binomial")] if common else []), "Counts need a model for counts."
    plain = model or FayHerriot()
    if areas.roles.whole and areas.variances:
        if not (areas.variances.follow_prediction or areas.roles.effective_size) and typical_events(areas) < FEW_EVENTS:
            return [plain], "The logit would have to infer sample sizes from noisy rates, which biases it."
        return [plain, plain.change(scale="logit")], "Covariates may act on a rate or on its odds."
    logs = plain.change(scale="log", back_transform="corrected")
    if (areas.direct <= 0).any() and not (areas.variances and areas.variances.function):
        return [plain], "Some estimates are zero or negative, and have no logarithm."
    return [plain, logs], "Covariates may add to an amount or multiply it."


def cases_of(study: Study) -> int:
    """The sampled areas that a regression rests on: those of the middle group, if there are groups."""
    return int(np.median(_cases_by_group(study)))


def _cases_by_group(study: Study) -> list[int]:
    sampled = np.isfinite(study.areas.direct)
    return [int(sampled[group.rows].sum()) for group in group_areas(study.areas, study.grouping).modelled] or [0]


def formed(areas: Areas, model: Model, terms: Sequence[Term], per_head: bool) -> tuple[Screen, tuple[Term, ...]]:
    quick = screen(areas, model.fitted_scale, per_head)
    in_logs = model.fitted_scale != "none" or model.for_counts
    return quick, distinct(quick, with_forms(quick, terms, in_logs))


def too_many(quick: Screen, terms: Sequence[Term], cases: int) -> bool:
    return quick.coefficients(terms) > _room(cases)


def _room(cases: int) -> int:
    return max(cases // AREAS_A_COEFFICIENT, 1) if cases >= AREAS_A_COEFFICIENT else 0


def fewer(quick: Screen, terms: Sequence[Term], cases: int) -> tuple[Term, ...]:
    kept = strongest(quick, terms, _room(cases))
    return tuple(term for term in terms if term in kept)


def can_be_scored(study: Study, quick: Screen, terms: Sequence[Term]) -> bool:
    """On every sampled area, so that it takes none from the comparison of the others."""
    enough = quick.coefficients(terms) + 1 + SPARE_AREAS <= min(_cases_by_group(study))
    return enough and bool(covered_by(study.areas, terms).all())


def worth_thinning(quick: Screen, terms: Sequence[Term], cases: int) -> bool:
    """A few idle covariates cost less than the chance of dropping a real one."""
    return quick.coefficients(terms) > min(5, cases / 10)


def covariate_reason(
    offered: Sequence[Term], every: Sequence[Term], used: Sequence[Term], rival: Sequence[Term] | None, cases: int
) -> Reason:
    """Of those `offered`, `every` one adds something to the others. A `rival` set is tried beside those `used`."""
    listed = ", ".join(term.label for term in used) or "None"
    if not offered:
        return Reason("Covariates", listed, "There are none to choose from, so areas lean on the overall level.", True)
    if len(used) < len(every):
        why = (
            f"{len(every)} are too many for {counted(cases)}, so those that predict beyond chance are picked. The "
            "intervals do not allow for that search, and can be a little narrow."
        )
    else:
        why = "All plausible ones are used: dropping a real one costs more than keeping an idle one."
    if repeats := [term.column for term in offered if term.column not in {each.column for each in every}]:
        why += f" Left out as following from the others: {name_some(repeats, 6)}."
    if rival is not None and len(used) < len(every):
        why += " All of them together are also tried."
    elif rival is not None:
        why += f" The strongest are also tried alone: {name_some([term.label for term in rival], 6) or 'none'}."
    return Reason("Covariates", listed, why, doubtful=len(used) < len(every))


def curved(quick: Screen, terms: Sequence[Term]) -> tuple[str, ...]:
    """The few covariates whose bends add most in turn, while they add more than AIC asks of two columns."""
    numbers = [term for term in terms if len(np.unique(quick.columns(term))) >= FEWEST_VALUES]
    bends = {term: np.tanh(quick.columns(term) / 2) ** np.array([2, 3]) for term in numbers}
    kept: list[Term] = []
    while (left := [term for term in numbers if term not in kept]) and len(kept) < _MOST_CURVES:
        gains = quick.gains(terms, [bends[term] for term in left], [bends[term] for term in kept])
        if gains.max() <= 4:
            break
        kept.append(left[gains.argmax()])
    return tuple(term.column for term in numbers if term in kept)
