"""The latent Gaussian field of the models for counts: η = regression + curves + region + neighbours.

`Solved` is its posterior when each area's likelihood is replaced by a normal site (see `propagation`). Every effect is
a standard deviation times unknowns whose prior is fixed. Those of neighbours (BYM2) and regions are sparse. The rest
are dense: the coefficients, the curves, and a Lagrange multiplier for each sum-to-zero constraint.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask
from sae_core.models.common.results import covariance_root
from sae_core.models.common.sparse import SparsePattern, factorise
from sae_core.models.counts.propagation import VAGUE, Sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SMALL_PIECE = 60  # up to this many areas, a sum to zero is cheaper inside the precision than as a constraint
_STIFF = 1e6  # the precision that holds a small piece's mean at zero
_SLACK = 1e-8  # added to the diagonal, so that a large piece's precision can be factorised
AREA, NEIGHBOURS, REGION, FIRST_CURVE = range(4)  # places among the standard deviations; 0 for an absent part


class Intrinsic(NamedTuple):
    """The neighbours' effect of BYM2: an intrinsic conditional autoregression (ICAR), scaled to a variance of about 1.

    The scaling is that of Riebler et al. (2016). Each connected piece of the map is scaled by itself and sums to zero,
    and an island's effect is standard normal (Freni-Sterrantino, Ventrucci and Rue 2018).
    """

    precision: "csr_array"
    sums: Floats  # [m, k]: the combinations that must still be held at zero
    islands: Mask


def intrinsic_effect(links: "csr_array") -> Intrinsic:
    """`links` is the symmetric matrix with a 1 for each pair of neighbours."""
    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.csgraph import connected_components

    piece = connected_components(links, directed=False)[1]
    size = np.bincount(piece)[piece]
    laplacian = diags_array(links.sum(axis=1), dtype=float) - links
    scaled = diags_array(_typical_variance(laplacian, piece, size)) @ laplacian
    level = np.sqrt(np.where(size == 1, 1, _STIFF / size))
    small = np.flatnonzero(size <= _SMALL_PIECE)
    levels = csr_array((level[small], (small, piece[small])), shape=links.shape)
    sums = (piece[:, None] == np.unique(piece[size > _SMALL_PIECE])) / size[:, None]
    return Intrinsic((scaled + levels @ levels.T + diags_array(np.full(len(piece), _SLACK))).tocsr(), sums, size == 1)


def _typical_variance(laplacian: "csr_array", piece: Ints, size: Ints) -> Floats:
    """BYM2's scaling factor: the geometric mean of the ICAR's marginal variances in each area's piece of the map.

    Pinning one area of each piece makes the Laplacian invertible. Centring each piece then undoes the pin.
    """
    from scipy.sparse import diags_array

    pinned = np.zeros(len(piece))
    pinned[np.unique(piece, return_index=True)[1]] = 1
    factor = factorise(laplacian + diags_array(pinned))
    with_mean = factor.solve(1 / size)
    variance = factor.inverse_diagonal() - 2 * with_mean + np.bincount(piece, with_mean / size)[piece]
    return np.exp(np.bincount(piece, np.log(np.where(size > 1, variance, 1)) / size))[piece]


class Field:
    """The field's layout, which is the same at all standard deviations. The prior of β is vague about `centre`."""

    def __init__(
        self, columns: Floats, centre: Floats, graph: Intrinsic | None, regions: Ints | None, bends: Sequence[Floats]
    ) -> None:
        from scipy.sparse import block_diag, coo_array, eye_array, tril

        m, self.centre, self.offset = len(columns), centre, columns @ centre
        self.present = np.array([True, graph is not None, regions is not None, *[True] * len(bends)])
        # Each area's unknown in each sparse effect. With no regions there is one, so that the factor is never empty.
        codes = np.zeros(m, dtype=np.intp) if regions is None else regions
        self.members = {NEIGHBOURS: np.arange(m), REGION: m + codes} if graph else {REGION: codes}
        prior = tril(block_diag([*([graph.precision] if graph else []), eye_array(codes.max() + 1)]), format="coo")
        pairs = list(combinations_with_replacement(self.members, 2))
        rows, others = (np.concatenate([prior.coords[k], *(self.members[pair[k]] for pair in pairs)]) for k in (0, 1))
        self.pattern = SparsePattern(coo_array((np.ones(len(rows)), (rows, others)), shape=prior.shape))
        self.prior_values, self.places = prior.data, self.pattern.locate(rows, others)
        self.pair_places = dict(zip(pairs, self.places[prior.nnz :].reshape(len(pairs), m), strict=True))

        sums = graph.sums if graph else np.empty((m, 0))
        ends = np.cumsum([len(centre), *(each.shape[1] for each in bends)]).tolist()
        self.curves = {FIRST_CURVE + k: slice(*span) for k, span in enumerate(pairwise(ends))}
        self.columns = np.column_stack([columns, *bends, np.zeros_like(sums)])
        self.dense_prior = np.repeat([VAGUE, 1, 0], [len(centre), ends[-1] - len(centre), sums.shape[1]])
        self.constraints = np.zeros((prior.shape[0], self.columns.shape[1]))
        self.constraints[: len(sums) if graph else 0, ends[-1] :] = sums if graph else 0


class Solved:
    """The normal posterior of the unknowns at given standard deviations and sites for η."""

    def __init__(self, field: Field, deviations: Floats, sites: Sites) -> None:
        from scipy.sparse import csr_array

        self.field, self.deviations, self.precision = field, deviations, sites.precision
        m, parts = len(field.offset), list(field.members)
        self.scales = np.ones(len(field.dense_prior))
        for part, span in field.curves.items():
            self.scales[span] = deviations[part]
        columns, at = field.columns * self.scales, np.column_stack(list(field.members.values())).ravel()
        self._z = csr_array((np.tile(deviations[parts], m), at, np.arange(m + 1) * len(parts)), (m, field.pattern.size))
        added = [deviations[first] * deviations[second] * sites.precision for first, second in field.pair_places]
        self.factor = field.pattern.factorise_at(field.places, np.concatenate([field.prior_values, *added]))

        weighted, pull = sites.precision[:, None] * columns, sites.pull - sites.precision * field.offset
        border = self._z.T @ np.column_stack([weighted, pull])
        border[:, :-1] += field.constraints
        solved = self.factor.solve(border)
        self._absorbed = solved[:, :-1]
        self._left = columns - self._z @ self._absorbed  # each dense column, less what the sparse effects can mimic
        schur = weighted.T @ self._left - field.constraints.T @ self._absorbed + np.diag(field.dense_prior)
        self._schur = (schur + schur.T) / 2
        self.dense_covariance = np.linalg.inv(self._schur)
        self.dense = self.dense_covariance @ (pull @ self._left)
        self.sparse = solved[:, -1] - self._absorbed @ self.dense
        self.mean = field.offset + columns @ self.dense + self._z @ self.sparse
        self.slope = sites.pull - sites.precision * self.mean
        log_determinant = self.factor.log_determinant + np.linalg.slogdet(schur)[1]
        self.log_prior_mass = -float(log_determinant + (self.mean - field.offset) @ self.slope) / 2

    def effect(self, part: int) -> Floats:
        """What one part adds to each area's η."""
        field = self.field
        if part in field.curves:
            return self.deviations[part] * field.columns[:, field.curves[part]] @ self.dense[field.curves[part]]
        return self.deviations[part] * self.sparse[field.members[part]]

    @cached_property
    def _dense_with_areas(self) -> Floats:
        """[m, dense]: the covariances of η with the dense unknowns."""
        return self._left @ self.dense_covariance

    @cached_property
    def _given_dense(self) -> dict[int, Floats]:
        """The covariance of each sparse effect with η in the same area, were the dense unknowns known."""
        found = dict.fromkeys(self.field.members, np.zeros(len(self.mean)))
        for first, second in product(found, repeat=2):
            places = self.field.pair_places[min(first, second), max(first, second)]
            scale = self.deviations[first] * self.deviations[second]
            found[first] = found[first] + scale * self.factor.stored_inverse[places]
        return found

    @cached_property
    def variance(self) -> Floats:
        return np.maximum(sum(self._given_dense.values(), (self._dense_with_areas * self._left).sum(axis=1)), 0)

    def times_covariance(self, vectors: Floats) -> Floats:
        """The covariance matrix of η, times these."""
        return self._z @ self.factor.solve(self._z.T @ vectors) + self._dense_with_areas @ (self._left.T @ vectors)

    def sparse_errors(self, noise: Floats) -> Floats:
        """Draws of η's error from white noise for the sparse unknowns, corrected to meet the constraints."""
        free = self.factor.draws(noise)
        return self._z @ free - self._dense_with_areas @ (self.field.constraints.T @ free)

    def dense_loadings(self) -> Floats:
        """Loadings of the part of η's error that is due to the dense unknowns, and independent of `sparse_errors`."""
        real = self.field.dense_prior > 0
        return self._dense_with_areas[:, real] @ covariance_root(self._schur[np.ix_(real, real)])

    def gradient(self) -> Floats:
        """The gradient of the log evidence (the marginal likelihood) in the log of each standard deviation."""
        gradient, precision = np.zeros(len(self.deviations)), self.precision
        gradient[AREA] = self.deviations[AREA] ** 2 * np.sum(self.slope**2 - precision + precision**2 * self.variance)
        for part, members in self.field.members.items():
            through_dense = self.deviations[part] * (self._absorbed[members] * self._dense_with_areas).sum(axis=1)
            gradient[part] = self.slope @ self.effect(part) - precision @ (self._given_dense[part] - through_dense)
        for part, span in self.field.curves.items():
            gradient[part] = np.sum(self.dense[span] ** 2 + self.dense_covariance.diagonal()[span] - 1)
        return gradient
