"""Quick weighted regressions, for choices that are too many to make by full fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.notices import InputError
from sae_core.families.base import ScaleName
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import (
    NEAR,
    Covariate,
    Term,
    build_design,
    per_head_terms,
    read_covariate,
    refuse_many_categories,
)
from sae_core.preparing.rates import effective_sizes
from sae_core.preparing.roles import Exposure

CLEAR_GAIN = 4.0  # in twice the log-likelihood, which chance gives about one time in twenty


@dataclass(frozen=True, eq=False)
class Screen:
    """The sampled areas, roughly on a model's scale. A missing covariate stands at its mean."""

    areas: Areas
    rows: Mask
    y: Floats
    variance: Floats
    per_head: bool = False

    def __len__(self) -> int:
        return len(self.y)

    def read(self, term: Term) -> Covariate:
        """In all areas, as a fit would take it."""
        return read_covariate(self.areas, per_head_terms(self.areas, [term])[0] if self.per_head else term)

    def columns(self, term: Term) -> Floats:
        """Standardised; one for a number, and one for each category but the first."""
        covariate = self.read(term)
        values = covariate.values[self.rows]
        if covariate.levels is not None:
            return (values[:, None] == np.unique(values[np.isfinite(values)])[1:]).astype(float)
        known = values[np.isfinite(values)]
        if not known.size or np.ptp(known) == 0:
            return np.empty((len(self), 0))
        return np.nan_to_num((values - known.mean()) / known.std())[:, None]

    def design(self, terms: Sequence[Term]) -> Floats:
        return np.column_stack([np.ones(len(self)), *map(self.columns, terms)])

    def coefficients(self, terms: Sequence[Term]) -> int:
        return self.design(terms).shape[1] - 1

    def total_variance(self, terms: Sequence[Term]) -> Floats:
        """A + D, with the A of this regression."""
        vectors, sizes, _ = np.linalg.svd(self.design(terms), full_matrices=False)
        try:
            return self.variance + fit_fay_herriot(self.y, self.variance, vectors[:, sizes > 1e-7]).model_variance
        except InputError:
            return self.variance + self.y.var()

    def residuals(self, terms: Sequence[Term], variance: Floats) -> Floats:
        """Each over the root of `variance`, by which the regression is weighted."""
        design, y = self.design(terms) / np.sqrt(variance)[:, None], self.y / np.sqrt(variance)
        return np.asarray(y - design @ np.linalg.lstsq(design, y)[0])

    def misfit(self, terms: Sequence[Term], variance: Floats) -> float:
        return float((self.residuals(terms, variance) ** 2).sum())

    def gains(self, terms: Sequence[Term], others: Sequence[Floats], added: Sequence[Floats] = ()) -> Floats:
        """Twice the log-likelihood that each further block of columns would add to the terms and the blocks `added`."""
        root = self.total_variance(terms)[:, None] ** -0.5
        vectors, sizes, _ = np.linalg.svd(np.hstack([self.design(terms), *added]) * root, full_matrices=False)
        basis, found = vectors[:, sizes > 1e-9 * sizes[0]], []
        y = self.y * root[:, 0] - basis @ (basis.T @ (self.y * root[:, 0]))
        for block in others:
            left = block * root - basis @ (basis.T @ (block * root))
            left = left[:, np.linalg.norm(left, axis=0) > 1e-7 * np.linalg.norm(block * root, axis=0)]
            found.append(float(y @ left @ np.linalg.lstsq(left, y)[0]) if left.size else 0.0)
        return np.array(found)


def screen(areas: Areas, scale: ScaleName, per_head: bool = False) -> Screen:
    """Variances that follow the true value are taken at the overall level. Counts are always on logs."""
    y, variance, role, whole = areas.direct, areas.variance, areas.roles.uncertainty, areas.roles.whole
    heads = areas.population if per_head else np.ones(len(y))
    y, variance, function = y / heads, variance / heads**2, areas.variances and areas.variances.function
    if function:
        level = np.nanmean(y)
        variance = np.where(variance > 0, function.per(heads).at(np.array(level)), np.nan)
        if scale == "log":  # a small shift gives a 0 a logarithm
            y, variance = np.log((y + variance / level / 2) / (1 + variance / level**2 / 2)), variance / level**2
    elif isinstance(role, Exposure):
        exposure = np.where(np.isnan(y), np.nan, areas.columns.numbers(role.column) / role.per)
        expected = exposure * np.nansum(y * exposure) / np.nansum(exposure)
        y, variance = np.log((y * exposure + 0.5) / (expected + 0.5)), 1 / (expected + 0.5)
    elif whole and scale != "none" and areas.variances:
        size, pooled = effective_sizes(areas, whole)[0], areas.variances.pooled_rate
        size = np.where(np.isfinite(size), size, np.nan)
        y, variance = logit((y / whole * size + pooled) / (size + 1)), 1 / ((size + 1) * pooled * (1 - pooled))
    elif scale == "log":
        y, variance = np.log(np.where(y > 0, y, np.nan)), divide(variance, y**2)
    rows = np.isfinite(y) & (variance > 0)
    return Screen(areas, rows, y[rows], variance[rows], per_head)


def strongest(quick: Screen, terms: Sequence[Term], most: int) -> tuple[Term, ...]:
    """Forward selection of up to `most` coefficients, strongest first.

    A term must gain 2 log p for each coefficient, about the most that any of p irrelevant covariates gains by chance.
    """
    left, kept = {term: quick.columns(term) for term in terms}, list[Term]()
    hurdle = max(2.0, 2 * np.log(max(len(terms), 1)))
    while left := {term: block for term, block in left.items() if block.shape[1] <= most}:
        margins = quick.gains(kept, list(left.values())) - [hurdle * block.shape[1] for block in left.values()]
        if margins.max() <= 0:
            break
        kept.append(list(left)[margins.argmax()])
        most -= left.pop(kept[-1]).shape[1]
    return tuple(kept)


def with_forms(quick: Screen, terms: Sequence[Term], in_logs: bool) -> tuple[Term, ...]:
    """Each positive covariate that is not yet in logs, in logs or not, whichever fits clearly better.

    Where neither does it follows the estimate: as it is on the plain scale, and otherwise in logs if it is skewed.
    But a form in which unsampled areas lie far outside the sample gives way to one in which they lie nearer.
    """
    areas = quick.areas
    open_to = [at for at, term in enumerate(terms) if not term.log and can_be_logged(areas, term)]
    formed = list(terms)
    for at in open_to:
        formed[at] = terms[at].change(log=in_logs and _skew(quick, terms[at], True) < _skew(quick, terms[at], False))
    for at in list(open_to):
        plain, logged = (_reach(quick, terms[at].change(log=log)) for log in (False, True))
        if max(plain, logged) > NEAR:
            formed[at] = terms[at].change(log=logged < plain)
            open_to.remove(at)
    alone = 2 * quick.coefficients(terms) > len(quick)  # then each is judged without the others
    for _ in range(2 if open_to else 0):
        variance = quick.total_variance(() if alone else formed)
        blocks = [quick.columns(term) / np.sqrt(variance)[:, None] for term in formed]
        for at in open_to:
            other = formed[at].change(log=not formed[at].log)
            block = quick.columns(other) / np.sqrt(variance)[:, None]
            rest = [variance[:, None] ** -0.5, *([] if alone else blocks[:at] + blocks[at + 1 :])]
            old, new = (_misfit(np.hstack([*rest, each]), quick.y / np.sqrt(variance)) for each in (blocks[at], block))
            if old - new > CLEAR_GAIN:
                formed[at], blocks[at] = other, block
    return tuple(formed)


def distinct(quick: Screen, terms: Sequence[Term]) -> tuple[Term, ...]:
    """Without those that follow from stronger ones, to within rounding, as a ratio does from its parts in logs."""
    basis, kept = np.full((len(quick), 1), len(quick) ** -0.5), []
    blocks = [quick.columns(term) for term in terms]
    for at in np.argsort(-quick.gains((), blocks).round(6), kind="stable"):
        term, block = terms[at], blocks[at]
        vectors, sizes, _ = np.linalg.svd(block - basis @ (basis.T @ block), full_matrices=False)
        if (new := sizes > 0.01 * np.linalg.norm(block)).any() or 2 * basis.shape[1] > len(quick):
            basis = np.hstack([basis, vectors[:, new]]) if 2 * basis.shape[1] <= len(quick) else basis
            kept.append(term)
    return tuple(term for term in terms if term in kept)


def can_be_logged(areas: Areas, term: Term) -> bool:
    if term.categorical or not areas.columns.is_numeric(term.column):
        return False
    values = areas.values(term.column)
    return not (values <= 0).any() and len(np.unique(values[np.isfinite(values)])) > 2


def _skew(quick: Screen, term: Term, log: bool) -> float:
    """Over all areas, since the regression must predict the unsampled too."""
    values = quick.read(term.change(log=log)).values
    values = values[np.isfinite(values)]
    return abs(float((divide(values - values.mean(), values.std()) ** 3).mean()))


def _reach(quick: Screen, term: Term) -> float:
    """How far the furthest area lies beyond the sampled ones, as a share of their range."""
    values = quick.read(term).values
    sampled = values[quick.rows & np.isfinite(values)]
    if not sampled.size or np.ptp(sampled) == 0:
        return 0.0
    return float(max(np.nanmax(values) - sampled.max(), sampled.min() - np.nanmin(values)) / np.ptp(sampled))


def _misfit(design: Floats, y: Floats) -> float:
    """By the normal equations, which are exact enough for standardised columns, and far quicker."""
    return float(((y - design @ np.linalg.lstsq(design.T @ design, design.T @ y)[0]) ** 2).sum())


def too_wide(areas: Areas, terms: Sequence[Term]) -> str | None:
    """The column whose categories make a regression on these terms too large, if there is one."""
    covariates = [read_covariate(areas, term.change(log=False)) for term in terms]
    try:
        refuse_many_categories(covariates, [(np.arange(len(areas)), np.isfinite(areas.direct))])
    except InputError as error:
        return error.column
    return None


def covered_by(areas: Areas, terms: Sequence[Term]) -> Mask:
    """The areas that a regression on these terms can predict."""
    covariates, covered = [read_covariate(areas, term) for term in terms], np.zeros(len(areas), dtype=bool)
    rows = np.flatnonzero(np.logical_and.reduce([~covered, *(np.isfinite(each.values) for each in covariates)]))
    covered[build_design(covariates, rows, np.isfinite(areas.direct)[rows]).rows] = True
    return covered
