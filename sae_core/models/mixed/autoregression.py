"""Simultaneously autoregressive (SAR) effects, u = rho W u + v, with W the row-standardised adjacency.

Their precision is C = R'R with R = I - rho W. With N the diagonal matrix of neighbour counts, R = N^-1 S, where
S = N - rho adjacency is symmetric. So one Cholesky factor of S gives both the determinant of C and its solves.
"""

from typing import TYPE_CHECKING

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.models.common.sparse import SparsePattern, too_many_neighbours
from sae_core.models.spatial.neighbours import row_standardised

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_LINKS = 20_000_000  # pairs of areas within two steps of each other


class Graph:
    """The neighbours' weights and sparse pattern, which do not depend on rho."""

    def __init__(self, links: "csr_array") -> None:
        from scipy.sparse import eye_array, tril

        m, counts = links.shape[0], links.sum(axis=1)
        if np.minimum(links @ counts, m).sum() > _MOST_LINKS:
            raise too_many_neighbours()
        self.islands, self.counts = counts == 0, np.maximum(counts, 1)
        self.weights = w = row_standardised(links)
        self.precision_terms = eye_array(m, format="csr"), -(w + w.T).tocsr(), (w.T @ w).tocsr()  # of 1, rho and rho²
        self.pattern, lower = SparsePattern(links), tril(links).tocoo()
        self.link_places = self.pattern.locate(lower.row, lower.col)
        self.places = np.r_[self.pattern.locate(np.arange(m), np.arange(m)), self.link_places]


class Autoregression:
    """The effects at one rho, with innovations v of variance 1. Vectors are the columns of a matrix."""

    def __init__(self, graph: Graph, rho: float) -> None:
        self.graph = graph
        self._factor = graph.pattern.factorise_at(
            graph.places, np.r_[graph.counts, np.full(len(graph.link_places), -rho)]
        )
        self.log_determinant = 2 * (self._factor.log_determinant - float(np.log(graph.counts).sum()))  # of C

    def log_determinant_slope(self) -> float:
        return -4 * float(self._factor.stored_inverse[self.graph.link_places].sum())

    def effects(self, innovations: Floats) -> Floats:
        return self._factor.solve(self.graph.counts[:, None] * innovations)

    def times_covariance(self, vectors: Floats) -> Floats:
        return self.effects(self.graph.counts[:, None] * self._factor.solve(vectors))
