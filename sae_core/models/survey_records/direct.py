"""Design-based direct estimates by area, with variances by Taylor linearisation or from replicate weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.common.notices import InputError, Notice, counted
from sae_core.models.survey_records.records import (
    NOISE,
    AreaIndex,
    complete_records,
    index_areas,
    require_length,
    sum_by,
)
from sae_core.models.survey_records.replicates import ReplicateDesign


@dataclass(frozen=True)
class SurveyDesign:
    """How the records were drawn; every array has one entry for each record.

    `strata` and `clusters` are non-negative integer codes, and cluster codes may repeat in different strata.
    Without `clusters` each record is its own cluster. `stratum_size` is the number of clusters in the population of
    the record's stratum; without it, clusters count as drawn with replacement. `cluster_size` is the number of units
    in the population of the record's cluster, and adds the variance of the second stage.
    """

    weights: Floats
    strata: Ints | None = None
    clusters: Ints | None = None
    stratum_size: Floats | None = None
    cluster_size: Floats | None = None


@dataclass(frozen=True)
class Stage:
    """One stage of sampling: record j is in `unit[j]`, and unit u was drawn from `group[u]`.

    By group: `drawn` units, a sampling `fraction`, and the chance `reach` that earlier stages led to it.
    """

    unit: Ints
    group: Ints
    drawn: Ints
    fraction: Floats
    reach: Floats

    @property
    def multiplier(self) -> Floats:
        return self.reach * (1 - self.fraction)

    def by_record(self, values: np.ndarray) -> np.ndarray:
        return values[self.group[self.unit]]

    def variance(self, values: Floats, index: AreaIndex) -> Floats:
        """This stage's part of the variance of each area's sum of the records' `values`.

        Over groups, add reach (1 - f) n / (n - 1) x the sum of squares of the units' totals about their mean. A unit
        with no record in the area has total 0; such units are counted, not stored. A lone unit is centred on 0.
        """
        size = len(index.names)
        unit, area, pair = pairs(self.unit, index.codes, size)
        totals = sum_by(pair, values)
        group, area, block = pairs(self.group[unit], area, size)
        drawn = self.drawn[group]
        mean = np.where(drawn > 1, sum_by(block, totals) / drawn, 0.0)
        squares = sum_by(block, (totals - mean[block]) ** 2) + (drawn - np.bincount(block)) * mean**2
        return sum_by(area, self.multiplier[group] * drawn / np.maximum(drawn - 1, 1) * squares, size)


def pairs(first: Ints, second: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs of two codes, the second below `size`, and the pair of each entry."""
    keys, position = np.unique(first * size + second, return_inverse=True)
    return keys // size, keys % size, position


def design_stages(design: SurveyDesign, index: AreaIndex) -> tuple[Stage, ...]:
    """The one or two stages of a design, checked."""
    count = len(index.codes)
    require_length(count, "record", *vars(design).values())
    strata = _codes(design.strata, np.zeros(count, np.intp), "stratum", index)
    clusters = _codes(design.clusters, np.arange(count), "cluster", index)
    group, _, unit = pairs(strata, clusters, count)
    drawn = np.bincount(group)
    fraction = _fraction(design.stratum_size, strata, drawn, "stratum", index)
    first = Stage(unit, group, drawn, fraction, np.ones(len(drawn)))
    if design.cluster_size is None:
        return (first,)
    if design.clusters is None or design.stratum_size is None:
        raise InputError(
            "Cluster sizes need the clusters and the number of clusters in each stratum.",
            code="incomplete-design",
            advice="Give both, or leave the cluster sizes out.",
        )
    taken = np.bincount(unit)
    within = _fraction(design.cluster_size, unit, taken, "cluster", index)
    return first, Stage(np.arange(count), unit, taken, within, fraction[group])


def lone_unit_notices(stages: tuple[Stage, ...], index: AreaIndex) -> tuple[Notice, ...]:
    """Where one unit was drawn from several, the variance between them cannot be estimated."""
    notices = []
    words = [("stratum", "strata", "cluster"), ("cluster", "clusters", "record")]
    for stage, (group, groups, unit) in zip(stages, words, strict=False):
        lone = (stage.drawn == 1) & (stage.multiplier > 0)
        if lone.any():
            message = (
                f"Only one {unit} was drawn in {counted(int(lone.sum()), group, groups)}. Its total was compared with "
                f"zero, which tends to overstate the variance. Merging similar {groups} avoids this."
            )
            notices.append(Notice(f"lone-{unit}", message, areas=index.holding(stage.by_record(lone))))
    return tuple(notices)


def _codes(given: Ints | None, default: Ints, name: str, index: AreaIndex) -> Ints:
    if given is None:
        return default
    _refuse(~(np.asarray(given) >= 0), index, f"Some records have no {name}. Fill it in, or remove them.")
    return np.unique(given, return_inverse=True)[1]


def _fraction(sizes: Floats | None, group: Ints, drawn: Ints, name: str, index: AreaIndex) -> Floats:
    if sizes is None:
        return np.zeros(len(drawn))
    sizes = np.asarray(sizes, dtype=float)
    small = f"A {name}'s population size is missing or below the number drawn from it. Give counts, not fractions."
    _refuse(~(sizes >= drawn[group]), index, small)
    population = np.empty(len(drawn))
    population[group] = sizes
    varies = f"The population size varies within a {name}. Give all its records the same one."
    _refuse(population[group] != sizes, index, varies)
    return drawn / population


def _refuse(records: Mask, index: AreaIndex, message: str) -> None:
    if records.any():
        raise InputError(message, code="bad-design", areas=index.holding(records))


@dataclass(frozen=True)
class DirectEstimates:
    """Each area's Horvitz-Thompson total and Hájek mean; NaN with no records. A 0/1 variable gives a proportion.

    `effective_size` is the size of a simple random sample with the same variance of the mean, p (1 - p) / variance
    for a proportion; it is NaN where that variance is zero or unusable. `kish_size`, (sum w)^2 / sum w^2, allows for
    unequal weights only and exists for every sampled area. `needs_smoothing` marks a variance that says nothing of
    the real error: the area has `one_cluster`, or its variance is zero though it was not counted in full.
    """

    mean: Floats
    mean_variance: Floats
    total: Floats
    total_variance: Floats
    records: Ints
    clusters: Ints
    sum_weights: Floats
    effective_size: Floats
    kish_size: Floats
    one_cluster: Mask
    needs_smoothing: Mask
    degrees_of_freedom: int
    notices: tuple[Notice, ...]

    @property
    def mean_se(self) -> Floats:
        return np.sqrt(self.mean_variance)

    @property
    def total_se(self) -> Floats:
        return np.sqrt(self.total_variance)


def direct_estimates(
    y: Floats, area: Ints, areas: Sequence[str], design: SurveyDesign | ReplicateDesign
) -> DirectEstimates:
    """Weighted totals sum(w y) and means sum(w y) / sum(w) of each area; record j lies in `areas[area[j]]`.

    The variance of a mean is that of the total of w (y - mean) / sum(w), over the whole design, or else the
    spread of its replicates. A record with NaN in `y` or a zero weight counts in the design but in no estimate.
    For the overall figures, pass one area.
    """
    index, y = index_areas(area, areas), np.asarray(y, dtype=float)
    complete, notices = complete_records(index, y)
    weights = np.where(complete, _checked_weights(design, index), 0.0)
    stages = design_stages(
        SurveyDesign(design.weights, clusters=design.clusters()) if isinstance(design, ReplicateDesign) else design,
        index,
    )
    y, used = np.where(complete, y, 0.0), weights > 0
    sum_weights = index.sums(weights)
    sampled = sum_weights > 0

    def variance(values: Floats) -> Floats:
        return np.where(sampled, sum(stage.variance(values, index) for stage in stages), np.nan)

    total = np.where(sampled, index.sums(weights * y), np.nan)
    mean = total / sum_weights
    residuals = np.where(used, y - mean[index.codes], 0.0)
    if isinstance(design, ReplicateDesign):
        total_variance, mean_variance, doubts = design.variances(y, complete, index, total, mean)
    else:
        total_variance, mean_variance = variance(weights * y), variance(weights * residuals) / sum_weights**2
        doubts = lone_unit_notices(stages, index)
    mean_variance[mean_variance <= NOISE**2 * divide(index.sums(weights * y**2), sum_weights)] = 0.0
    clusters = np.bincount(pairs(stages[0].unit[used], index.codes[used], len(areas))[1], minlength=len(areas))
    doubtful, flagged = _doubtful_variances(stages, index, used, clusters, mean_variance)
    spread = divide(index.sums(weights * residuals**2), sum_weights)
    return DirectEstimates(
        mean=mean,
        mean_variance=mean_variance,
        total=total,
        total_variance=total_variance,
        records=index.keep(used).counts,
        clusters=clusters,
        sum_weights=sum_weights,
        effective_size=np.where(doubtful, np.nan, divide(spread, mean_variance)),
        kish_size=divide(sum_weights**2, index.sums(weights**2)),
        one_cluster=clusters == 1,
        needs_smoothing=doubtful,
        degrees_of_freedom=int(np.sum(stages[0].drawn - 1)),
        notices=notices + doubts + flagged,
    )


def _checked_weights(design: SurveyDesign | ReplicateDesign, index: AreaIndex) -> Floats:
    weights = np.asarray(design.weights, dtype=float)
    require_length(len(index.codes), "record", weights)
    bad = ~np.isfinite(weights) | (weights < 0)
    message = "Some weights are negative or missing. Correct them, or set them to 0 to leave those records out."
    index.refuse(index.keep(bad).counts > 0, "bad-weights", message)
    return weights


def _doubtful_variances(
    stages: tuple[Stage, ...], index: AreaIndex, used: Mask, clusters: Ints, variance: Floats
) -> tuple[Mask, tuple[Notice, ...]]:
    """Mark areas with one cluster or a zero variance, unless that cluster, or every unit, was drawn with certainty."""
    by_chance = [index.keep(used & stage.by_record(stage.fraction < 1)).counts > 0 for stage in stages]
    lone = (clusters == 1) & by_chance[0]
    flat = (variance == 0) & np.any(by_chance, axis=0) & ~lone
    notices = (
        *index.notice(clusters == 0, "no-sample", "There are no usable records, so there is no direct estimate."),
        *index.notice(lone, "one-cluster", "With one cluster the variance cannot be estimated; it needs smoothing."),
        *index.notice(flat, "zero-variance", "The sample shows no variation here, so the variance needs smoothing."),
    )
    return lone | flat, notices
