"""Kalsbeek's base-unit method: a synthetic estimator whose classes are clusters of small sampled units."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.notices import InputError, Notice, counted
from sae_core.models.census_update.update import Names, Update, counts, named, notice_for, scale_to_total

MOST_CLASSES = 20
FEW_IN_A_CLASS = 5
_MOST_CLUSTERED = 2000  # Ward's method holds every distance between two points


@dataclass(frozen=True)
class Units:
    """Parts of areas, such as blocks. `survey` is the current count, NaN outside the sample; `symptoms` [u, p, 2]."""

    area: Ints
    census: Floats
    survey: Floats
    symptoms: Floats
    weight: Floats | None = None


@dataclass(frozen=True)
class BaseUnitUpdate(Update):
    """The classes are in order of `growth`, the ratio of the survey's count to the census's in their sampled units."""

    growth: Floats
    units: Ints
    sampled: Ints
    census: Floats
    symptom_growth: Floats  # [class, p], now over then


def _sums(label: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(label, values, size).astype(float)


@dataclass(frozen=True)
class _Sample:
    """The sampled units' standardised changes, and their weighted counts."""

    points: Floats
    then: Floats
    now: Floats

    def sums(self, centres: Floats) -> tuple[Ints, Floats, Floats]:
        label = _nearest(self.points, centres)
        return label, _sums(label, self.then, len(centres)), _sums(label, self.now, len(centres))

    def left_out_error(self, centres: Floats) -> float:
        """The leave-one-out squared error. A unit is predicted by the rest of its class or, if alone, of the sample."""
        label, then, now = self.sums(centres)
        rest = then[label] - self.then
        overall = divide(now.sum() - self.now, then.sum() - self.then)
        growth = np.where(rest > 1e-9 * then[label], divide(now[label] - self.now, rest), overall)
        return float(np.nansum((self.now - growth * self.then) ** 2))


def base_unit_update(
    census: Floats, units: Units, total: float | None = None, classes: int | None = None, areas: Names = None
) -> BaseUnitUpdate:
    """Grow each area's census count as the classes of its units have grown (Purcell and Kish 1980, section 2.4).

    With no number of `classes`, it is the one that best predicts each sampled unit from the others.
    """
    census = counts(census, "census counts", (None,), areas)
    weight = _checked_weights(units, len(census), areas)
    before, after = units.symptoms[..., 0], units.symptoms[..., 1]
    change = np.where(before + after == 0, 0.0, divide(after - before, after + before))
    placed, surveyed = np.isfinite(change.sum(axis=1)), ~np.isnan(units.survey)
    used = placed & surveyed
    if np.count_nonzero(units.census[used]) < 2:
        message = "Fewer than two base units have a census count, a survey count and every register."
        raise InputError(message, code="too-few-units", advice="Check the columns.")
    spread = change[used].std(axis=0)
    points = change / np.where(spread > 1e-12, spread, np.inf)
    sample = _Sample(points[used], (weight * units.census)[used], (weight * units.survey)[used])
    centres = _centres(sample, classes)
    _, then, now = sample.sums(centres)
    order = np.argsort(now / then)
    growth, label = (now / then)[order], _nearest(points[placed], centres[order])
    overall = (weight * units.survey)[surveyed].sum() / (weight * units.census)[surveyed].sum()
    unit_growth = np.full(len(placed), overall)
    unit_growth[placed] = growth[label]
    held, grown = (_sums(units.area, each, len(census)) for each in (units.census, units.census * unit_growth))
    sampled = np.bincount(label[surveyed[placed]], minlength=len(growth))
    notices = _unit_notices(units, placed, held, census, areas) + _class_notices(sampled, classes)
    update = Update(census * np.where(held > 0, divide(grown, held), overall), notices)
    update = update if total is None else scale_to_total(update, total, areas)
    sums = np.zeros((len(growth), *units.symptoms.shape[1:]))
    np.add.at(sums, label, units.symptoms[placed])
    sizes = np.bincount(label), sampled, _sums(label, units.census[placed], len(growth))
    return BaseUnitUpdate(update.estimate, update.notices, growth, *sizes, divide(sums[..., 1], sums[..., 0]))


def _holding(units: Units, chosen: Mask, size: int) -> Mask:
    """The areas that hold any of the chosen units."""
    return np.bincount(units.area[chosen], minlength=size) > 0


def _checked_weights(units: Units, size: int, areas: Names) -> Floats:
    weight = np.ones(len(units.area)) if units.weight is None else units.weight
    amounts = np.column_stack([units.survey, units.symptoms.reshape(len(weight), -1)])
    faults = {
        "census count is negative or missing": ~((units.census >= 0) & np.isfinite(units.census)),
        "survey count or register is negative or infinite": ((amounts < 0) | np.isinf(amounts)).any(axis=1),
        "weight is not a positive number, though it is sampled": ~np.isnan(units.survey)
        & ~((weight > 0) & np.isfinite(weight)),
    }
    for fault, bad in faults.items():
        if bad.any():
            message = f"A base unit's {fault} ({counted(int(bad.sum()), 'unit')})."
            raise InputError(
                message, code="bad-counts", areas=named(_holding(units, bad, size), areas), advice="Correct those rows."
            )
    return weight


def _nearest(points: Floats, centres: Floats) -> Ints:
    from scipy.cluster.vq import vq

    return vq(points, centres)[0].astype(np.intp)


def _centres(sample: _Sample, classes: int | None) -> Floats:
    """The classes' centres, by Ward's method. The points are sorted first, so that row order plays no part."""
    from scipy.cluster.hierarchy import fcluster, linkage

    points = sample.points[np.lexsort(sample.points.T)][:: -(-len(sample.points) // _MOST_CLUSTERED)]
    tree = linkage(points, "ward")

    def cut(count: int) -> Floats:
        label = fcluster(tree, count, "maxclust")
        centres = np.array([points[label == each].mean(axis=0) for each in np.unique(label)])
        return centres[sample.sums(centres)[1] > 0]  # a class with nobody at the census has no growth

    if classes is not None:
        if classes < 1:
            raise InputError("The number of classes must be at least 1.", code="bad-classes")
        return cut(classes)
    tried = [cut(count + 1) for count in range(min(max(len(points) // FEW_IN_A_CLASS, 1), MOST_CLASSES))]
    errors = np.array([sample.left_out_error(centres) for centres in tried])
    return tried[int(np.argmax(errors <= errors.min() + 1e-12 * errors.max()))]


def _unit_notices(units: Units, placed: Mask, held: Floats, census: Floats, areas: Names) -> tuple[Notice, ...]:
    unplaced = "Some base units lack a register, so they have no class and grow as the whole sample does."
    absent = "No base unit with a census count lies in these areas, so they grow as the whole sample does."
    partial = "The base units' census counts are over 2% from the area's. The area grows as the units listed do."
    new = "Some base units had nobody at the census, so whatever has been built there since adds nothing to its area."
    built = (units.census == 0) & (units.symptoms[..., 1] > units.symptoms[..., 0]).any(axis=1)
    return (
        *notice_for(_holding(units, ~placed, len(census)), areas, "unit-unclassed", unplaced),
        *notice_for((held == 0) & (census > 0), areas, "no-units", absent),
        *notice_for((held > 0) & (np.abs(held - census) > 0.02 * census), areas, "units-differ", partial),
        *notice_for(_holding(units, built, len(census)), areas, "unit-was-empty", new),
    )


def _class_notices(sampled: Ints, asked: int | None) -> tuple[Notice, ...]:
    notices = []
    if asked is not None and len(sampled) < asked:
        notices.append(Notice("fewer-classes", f"The sampled units fall into only {len(sampled)} of {asked} classes."))
    if thin := int((sampled < FEW_IN_A_CLASS).sum()):
        message = (
            f"Growth rests on fewer than {FEW_IN_A_CLASS} sampled units in {thin} of the {len(sampled)} classes, so "
            "it is unsteady there."
        )
        notices.append(Notice("thin-classes", message, advice="Ask for fewer classes."))
    return tuple(notices)
