"""One mixed model laid out for sparse algebra, the spline basis of its curves, and which parts the data can support.

A direct estimate is regression + curves + region + neighbours + area + sampling error. The parameters are one vector:
three variances and rho at the places named below, then a variance for each curve. An absent part has a variance of 0.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.common.notices import Notice
from sae_core.models.common.inputs import shaped
from sae_core.models.common.sparse import SparsePattern
from sae_core.models.common.standardise import Standardised
from sae_core.models.mixed.autoregression import Graph
from sae_core.models.spatial.neighbours import adjacency

if TYPE_CHECKING:
    from scipy.sparse import csr_array

AREA, REGION, NEIGHBOURS, RHO, SIZE, FIRST_CURVE = range(6)
_FULL_COUNT = 1e-9  # the least sampling variance worked with, as a share of a typical squared residual
FEWEST_VALUES = 8  # distinct values of a covariate that a curve needs
_FEWEST_KNOTS, _MOST_KNOTS = 5, 20


class MixedModel:
    """The effects of neighbours and regions are the sparse unknowns; the curves and the regression the dense ones."""

    def __init__(
        self,
        data: Standardised,
        regions: Ints | None = None,
        graph: Graph | None = None,
        bends: Sequence[Floats] = (),
        area_effect: bool = True,
        smallness: Floats | None = None,
    ) -> None:
        self.data, self.graph, self.bends = data, graph, bends
        self.y, self.sampled, self.design = data.y[:, 0], data.observed[:, 0], data.designs[0]
        self.d = np.maximum(data.covariance[:, 0, 0], _FULL_COUNT)
        self.free = np.array([area_effect, regions is not None, *[graph is not None] * 2, smallness is not None])
        self.free = np.append(self.free, np.ones(len(bends), dtype=bool))
        self.smallness = np.zeros(len(self.y)) if smallness is None else smallness
        self.variances = np.flatnonzero(self.free & (np.arange(len(self.free)) != RHO))
        self.shared_parts = np.setdiff1d(self.variances, [AREA, SIZE])
        ends = np.cumsum([0, *(each.shape[1] for each in bends)]).tolist()
        self.curves = {FIRST_CURVE + j: slice(*span) for j, span in enumerate(pairwise(ends))}
        self.curve_columns: int = ends[-1]
        m = len(self.y)
        first = m if graph else 0
        # Each area's unknown in each sparse effect. With no regions there is one, so that the factor is never empty.
        self.members = {NEIGHBOURS: np.arange(m)} if graph else {}
        self.members[REGION] = first + (np.zeros(m, dtype=np.intp) if regions is None else regions)
        self.spans = {part: slice(at.min(), at.max() + 1) for part, at in self.members.items()}
        self.size = self.spans[REGION].stop
        self._lay_out_prior()
        self._lay_out_factor()

    def _lay_out_prior(self) -> None:
        """At variances of 1, the precision of the sparse unknowns is a quadratic in rho with a fixed pattern."""
        from scipy.sparse import eye_array

        terms = [eye_array(self.size, format="csr")]
        for term in self.graph.precision_terms[1:] if self.graph else ():
            terms.append(term.copy())
            terms[-1].resize(self.size, self.size)
        self._shape = sum(map(abs, terms[1:]), terms[0])
        self._rows, self._columns = self._shape.tocoo().coords
        self._terms = np.zeros((3, len(self._rows)))
        self._terms[: len(terms)] = [term[self._rows, self._columns] for term in terms]
        self.lower = self._rows >= self._columns

    def _lay_out_factor(self) -> None:
        from scipy.sparse import coo_array

        self.part_pairs = list(combinations_with_replacement(self.members, 2))
        rows = np.concatenate([self._rows, *(self.members[first] for first, _ in self.part_pairs)])
        columns = np.concatenate([self._columns, *(self.members[second] for _, second in self.part_pairs)])
        self.pattern = SparsePattern(coo_array((np.ones(len(rows)), (rows, columns)), shape=(self.size, self.size)))
        self.prior_places, rest = np.split(self.pattern.locate(rows, columns), [len(self._rows)])
        self.pair_places = rest.reshape(len(self.part_pairs), -1)
        self.places = np.r_[self.prior_places[self.lower], rest]

    def prior(self, rho: float) -> "csr_array":
        return self._polynomial([1, rho, rho**2])

    def prior_slope(self, rho: float) -> "csr_array":
        return self._polynomial([0, 1, 2 * rho])

    def _polynomial(self, powers: list[float]) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((powers @ self._terms, self._shape.indices, self._shape.indptr), shape=self._shape.shape)

    def incidence(self, roots: Floats) -> "csr_array":
        """Z, which takes the sparse unknowns to the areas, each times its part's standard deviation."""
        from scipy.sparse import csr_array

        m, parts = len(self.y), list(self.members)
        columns = np.column_stack(list(self.members.values())).ravel()
        return csr_array((np.tile(roots[parts], m), columns, np.arange(m + 1) * len(parts)), shape=(m, self.size))


class Bends:
    """The basis of a penalised spline as a random effect (Opsomer, Claeskens, Ranalli, Kauermann and Breidt 2008).

    The curve is a natural cubic spline, so it is linear beyond the outer knots. The penalty is the integral of its
    squared second derivative, which in this basis is the sum of the squared coefficients. Over the values given, the
    basis functions have no linear part, and their squares add up to 1 on average.
    """

    def __init__(self, values: Floats) -> None:
        from scipy.interpolate import PPoly

        self._centre, self._span = values.mean(), np.ptp(values)
        x = (values - self._centre) / self._span
        distinct = np.unique(x)
        knots = np.quantile(distinct, np.linspace(0, 1, np.clip(len(distinct) // 4, _FEWEST_KNOTS, _MOST_KNOTS)))
        gaps = np.diff(knots)
        penalty = np.diag(gaps[:-1] + gaps[1:]) / 3 + np.diag(gaps[1:-1], -1) / 6  # its lower triangle
        at_knots = np.pad(np.linalg.inv(np.linalg.cholesky(penalty)).T, [(2, 2), (0, 0)])
        breaks = np.r_[knots[0] - 1, knots, knots[-1] + 1]
        second = PPoly(np.array([np.diff(at_knots, axis=0) / np.diff(breaks)[:, None], at_knots[:-1]]), breaks)
        self._spline, self._size = second.antiderivative(2), 1.0
        self._line = np.polynomial.polynomial.polyfit(x, self._spline(x), 1)
        self._size = float(np.sqrt((self(values) ** 2).sum() / len(values)))

    def __call__(self, values: Floats) -> Floats:
        x = (values - self._centre) / self._span
        return (self._spline(x) - self._line[0] - np.outer(x, self._line[1])) / self._size


class UsableParts(NamedTuple):
    regions: Ints | None  # codes from 0
    links: "csr_array | None"
    bends: dict[int, Bends]  # by column of the design
    notices: tuple[Notice, ...]


def usable_parts(
    design: Floats, sampled: Mask, regions: ArrayLike | None, pairs: ArrayLike | None, curves: Sequence[int]
) -> UsableParts:
    codes, notices = _regions(regions, design, sampled)
    links = None if pairs is None or not np.size(pairs) else adjacency(pairs, len(design))
    if pairs is not None and links is None:
        notices.append(Notice("no-neighbours", "No two areas are neighbours, so neighbours play no part."))
    bends = {j: Bends(design[sampled, j]) for j in curves if len(np.unique(design[sampled, j])) >= FEWEST_VALUES}
    if len(bends) < len(set(curves)):
        message = f"A curve needs {FEWEST_VALUES} different values of its covariate, so a straight line was kept."
        notices.append(Notice("no-curve", message))
    return UsableParts(codes, links, bends, tuple(notices))


def _regions(regions: ArrayLike | None, design: Floats, sampled: Mask) -> tuple[Ints | None, list[Notice]]:
    """The regions' codes; or None and a notice, unless two contrasts between regions lie outside the regression."""
    if regions is None:
        return None, []
    labels, codes = np.unique(regions, return_inverse=True)
    shaped(codes, "regions", sampled.shape)
    counts, sums = np.bincount(codes[sampled], minlength=len(labels)), np.zeros((len(labels), design.shape[1]))
    np.add.at(sums, codes[sampled], np.linalg.qr(design[sampled])[0])
    fitted = np.count_nonzero(np.linalg.svd(sums / np.sqrt(counts.clip(1))[:, None], compute_uv=False) > 1 - 1e-9)
    if np.count_nonzero(counts) < 3:
        why = "Fewer than three regions have a direct estimate"
    elif counts.max() == 1:
        why = "No region has two areas with a direct estimate"
    elif np.count_nonzero(counts) - fitted < 2:
        why = "The covariates already give the regions their own levels"
    else:
        return codes, []
    return None, [Notice("no-regions", f"{why}, so the regions' effect was left out.")]
