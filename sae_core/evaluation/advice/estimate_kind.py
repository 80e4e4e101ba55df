"""What kind of number the estimate is, and how far its sampling variances can be taken at their word."""

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.advice.populations import growth_with, lenient_areas, line_through
from sae_core.evaluation.advice.screening import screen, strongest
from sae_core.pipeline.notices import follows_own_rate, noisy_sample_size
from sae_core.preparing.areas import Areas, follows_level
from sae_core.preparing.choices import Smoothing
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Exposure, Kind, SampleCount, SampleSize
from sae_core.preparing.smoothing import variance_power
from sae_core.reading.guessing.vocabulary import mentions
from sae_core.study.procedure import Reason
from sae_core.study.study import Study

KIND, VARIANCES = "Kind of estimate", "Sampling variances"
_KINDS: dict[Kind, str] = {
    "amount": "An amount",
    "total": "A total",
    "proportion": "A proportion",
    "percent": "A percentage",
}
_DESIGN_EFFECTS = (0.5, 10.0)  # what surveys have


def settle_kind(study: Study, given: bool) -> tuple[Study, Reason]:
    roles = study.roles
    if isinstance(roles.uncertainty, Exposure):
        return study, Reason(KIND, "A count of events", f"It comes with its exposure, “{roles.uncertainty.column}”.")
    if given or roles.kind != "amount":
        return study, Reason(KIND, _KINDS[roles.kind], "The roles say so.")
    areas = lenient_areas(study)
    if share := growth_with(areas.reported, areas.population):
        loose = share < 0.6
        why = f"It grows {'loosely with' if loose else 'in proportion to'} “{roles.population}”."
        why += " If it is an average, say that it is an amount." if loose else ""
        return study.put("roles.kind", "total"), Reason(KIND, _KINDS["total"], why, loose)
    kind, why = _kind(areas)
    return study.put("roles.kind", kind), Reason(KIND, _KINDS[kind], why)


def _kind(areas: Areas) -> tuple[Kind, str]:
    assert areas.variances is not None
    y, raw, size = areas.reported, areas.variances.raw, areas.optional(areas.roles.size)
    if (y < 0).any() or (y > 100).any():
        return "amount", "It goes outside 0 to 100, so it is no rate."
    if isinstance(areas.roles.uncertainty, SampleCount):
        return "amount", "Its error is a share of its value, as an amount's is."
    kind: Kind = "percent" if (y > 1).any() else "proportion"
    whole = 100 if kind == "percent" else 1
    lies = f"It lies within 0 to {whole}"
    effects = divide(raw * size, y * (whole - y))
    named = mentions(areas.roles.estimate or "", "rate", "share", "percent")
    if not named and _outgrows_a_rate(y, effects):
        return "amount", f"{lies}, but its variances grow faster with the estimate than a rate's do."
    if (effects > 0).sum() >= 3:
        if not _DESIGN_EFFECTS[0] < np.median(effects[effects > 0]) < _DESIGN_EFFECTS[1]:
            return "amount", f"{lies}, but its variances are not those of a rate in samples of these sizes."
        return kind, f"{lies}, and its variances are those of a rate in samples of these sizes."
    if named:
        return kind, f"{lies}, and is named like a rate."
    if ((raw == 0) & (y == whole)).any():
        return kind, f"{lies}, and its variance vanishes at {whole}, as a rate's does."
    return (kind, f"{lies}.") if kind == "proportion" else ("amount", "Nothing shows it to be a rate.")


def _outgrows_a_rate(y: Floats, effects: Floats) -> bool:
    """Whether the design effect, were this a rate, would clearly rise with it. A skewed amount's does."""
    if (rows := (effects > 0) & (y > 0)).sum() < 8 or np.ptp(y[rows]) == 0:
        return False
    slope, error, _ = line_through(np.log(y[rows]), np.log(effects[rows]))
    return slope - 2 * error > 0.25


def settle_variances(study: Study, terms: tuple[Term, ...], given: bool) -> tuple[Study, list[Reason]]:
    """What the user has said stays. `given` is whether that includes the smoothing."""
    if isinstance(study.roles.uncertainty, Exposure | SampleSize):
        return study, []
    earlier = study.variances.smoothing
    study = study if given else study.put("variances.smoothing", None)
    areas = lenient_areas(study)
    assert areas.variances is not None and study.roles.uncertainty is not None
    policy, raw, reasons = study.variances, areas.variances.raw, []
    zero = (raw == 0) & ~areas.columns.controlled(study.roles.uncertainty.column)
    if policy.zero is None and zero.any():
        full = (areas.optional(study.roles.size) >= areas.optional(study.roles.population))[zero].all()
        policy = policy.change(zero="full-count" if full else "untrusted")
        reasons.append(_zero_reason(int(zero.sum()), bool(full), _edge_words(areas, zero)))
    lacking = np.isfinite(areas.reported) & ~np.isfinite(areas.direct) & ~areas.edited_out(study.roles.estimate or "")
    if policy.zero == "full-count":
        lacking &= ~zero
    smoothing, reason = (
        policy.smoothing,
        Reason(VARIANCES, "Smoothed", "That was set before this suggestion, and it stays."),
    )
    if smoothing is None:
        smoothing, reason = _smoothing(areas, terms, lacking)
        if smoothing and earlier:  # the user's way of filling in stays, unless every variance needs smoothing
            smoothing = smoothing.change(clusters=earlier.clusters) if smoothing.of_all or earlier.of_all else earlier
    study = study.change(variances=policy.change(smoothing=smoothing))
    try:
        used = lenient_areas(study).direct
    except InputError as error:
        study, used = study.change(variances=policy), areas.direct
        reason = Reason(VARIANCES, "As given", f"They could not be smoothed. {error.fact}", doubtful=True)
    if policy.unusable is None and (aside := lacking & ~zero & np.isnan(used) & ~_unsampled(areas)).any():
        study = study.put("variances.unusable", "set-aside")
        why = f"In {counted(int(aside.sum()))} the variance is missing or negative, so the regression predicts them."
        reasons.append(Reason("Unusable variances", "Set aside", why, doubtful=True))
    return study, [reason, *reasons]


def _unsampled(areas: Areas) -> np.ndarray:
    role = areas.roles.uncertainty
    return areas.optional(role.column if isinstance(role, SampleCount) else None) == 0


def _at_edge(areas: Areas) -> np.ndarray:
    whole = areas.roles.whole
    return ((areas.reported == 0) | (areas.reported == whole)) & (whole is not None)


def _edge_words(areas: Areas, zero: np.ndarray) -> str:
    """What explains all these variances of zero, if anything does."""
    if _at_edge(areas)[zero].all():
        return "the rate is 0 or 100%"
    return "the estimate is 0" if (areas.reported[zero] == 0).all() and follows_level(areas) else ""


def _zero_reason(count: int, full: bool, edge: str) -> Reason:
    topic, where = "Variances of zero", f"In {counted(count)}"
    if full:
        return Reason(topic, "Full counts", f"{where} the sample is the whole population.")
    if edge:
        return Reason(topic, "Not trusted", f"{where} {edge}, which gives a variance of zero by formula.")
    why = f"{where} the variance is zero, and nothing shows a full count. If they are full counts, say so."
    return Reason(topic, "Not trusted", why, doubtful=True)


def _smoothing(areas: Areas, terms: tuple[Term, ...], lacking: np.ndarray) -> tuple[Smoothing | None, Reason]:
    assert areas.variances is not None
    roles, size = areas.roles, areas.optional(areas.roles.size)
    if roles.whole and ((lacking & _at_edge(areas)).any() or follows_own_rate(areas, _strongest_numbers(areas, terms))):
        why = (
            "They were worked out from each area's own rate, so a rate that is extreme by chance looks precise. They "
            "are taken at the predicted rate instead."
        )
        return Smoothing("auto", everywhere=True), Reason(VARIANCES, "Smoothed", why)
    if follows_level(areas):
        why = (
            "They grow with the estimate, so a figure that is low by chance looks precise. They are taken at the value "
            "that the model predicts instead, and a 0 counts as an ordinary figure."
        )
        if not roles.size:
            why += " With a column of sample sizes, noisy variances could be steadied too."
        return Smoothing("power"), Reason(VARIANCES, "At the predicted value", why)
    if (columns := _skewed_with_losses(areas, terms)) is not None:
        why = (
            "They grow with the estimate, so a figure that is low by chance looks precise. Each is predicted from the "
            "sample size and the covariates instead."
        )
        return Smoothing("regression", everywhere=True, columns=columns), Reason(VARIANCES, "Smoothed", why)
    if small := noisy_sample_size(areas):
        why = (
            f"A quarter of the samples have {small:,.0f} records or fewer, too few for a steady variance. Each is "
            "pulled towards the pooled one."
        )
        return Smoothing("auto", everywhere=True), Reason(VARIANCES, "Smoothed", why)
    if (lacking := lacking & (size > 0)).any():
        why = f"In {counted(int(lacking.sum()))} there is no usable one, so it is predicted from the sample size."
        return Smoothing("auto"), Reason(VARIANCES, "Filled in where unusable", why)
    return None, Reason(VARIANCES, "As given", "Nothing shows them to be too noisy to weight by.")


def _skewed_with_losses(areas: Areas, terms: tuple[Term, ...]) -> tuple[str, ...] | None:
    """For an amount such as wealth, which is skewed but can be negative, the covariates to predict its variance by."""
    assert areas.variances is not None
    roles, y = areas.roles, areas.direct
    if isinstance(roles.uncertainty, SampleCount):  # its CV is known, so logs take the variance at the true value
        return None
    if roles.whole or not roles.size or not 0 < (y < 0).sum() < (y > 0).sum() / 4:
        return None
    if variance_power(np.where(y > 0, y, np.nan), areas.variances.raw, roles, areas.columns) <= 0.5:
        return None
    strong = [term.column for term in _strongest_numbers(areas, terms)]
    return tuple(name for name in strong if np.isfinite(areas.columns.numbers(name)).all())


def _strongest_numbers(areas: Areas, terms: tuple[Term, ...]) -> tuple[Term, ...]:
    quick = screen(areas, "none")
    return strongest(quick, [term for term in terms if not term.categorical], len(quick) // 10)
