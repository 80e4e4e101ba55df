"""Spatial weights from pairs of neighbours, and Moran's I, which tests whether neighbours are alike."""

from dataclasses import dataclass
from math import erfc, sqrt
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common.arrays import Ints
from sae_core.common.notices import InputError
from sae_core.models.common.inputs import numbers
from sae_core.models.joint.inputs import estimates_array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def adjacency(pairs: ArrayLike, m: int) -> "csr_array":
    """The 0/1 matrix of pairs [n, 2] of row numbers from 0. Direction, repeats and self-pairs make no difference."""
    from scipy.sparse import csr_array

    given = numbers(pairs)
    if given.size and (given.ndim != 2 or given.shape[1] != 2 or not np.isin(given, np.arange(m)).all()):
        raise InputError(f"Give the neighbours as pairs of row numbers from 0 to {m - 1}.", code="bad-neighbours")
    ends = given.reshape(-1, 2).astype(np.intp)
    ends = ends[ends[:, 0] != ends[:, 1]]
    if not len(ends):
        raise InputError("No area has a neighbour.", code="no-neighbours", advice="Add a map or a list of neighbours.")
    links = csr_array((np.ones(2 * len(ends)), (ends.ravel(), ends[:, ::-1].ravel())), shape=(m, m))
    links.data[:] = 1
    return links


def row_standardised(links: "csr_array") -> "csr_array":
    """Each row sums to 1; an island's stays 0."""
    return links.multiply(1 / np.maximum(links.sum(axis=1), 1)[:, None]).tocsr()


def second_neighbours(pairs: ArrayLike, m: int) -> Ints:
    """The pairs of areas that share a neighbour but are not neighbours themselves."""
    from scipy.sparse import triu

    links = adjacency(pairs, m)
    return np.column_stack(triu((links @ links).sign() > links, 1).nonzero())


@dataclass(frozen=True)
class MoranTest:
    statistic: float
    expected: float
    variance: float
    z: float  # positive when neighbours are alike
    p_value: float  # two-sided
    n_areas: int  # those with a value and a neighbour that has one


def morans_i(values: ArrayLike, pairs: ArrayLike) -> MoranTest:
    """Moran's I with row-standardised weights, and its test under randomisation (Cliff and Ord 1981).

    To check a model, pass (direct - regression) / sqrt(A + D). NaN values and islands are left out. `pairs` is
    [n, 2], row numbers from 0. The cost is linear in areas and pairs. The test ignores the fitting of the regression,
    which matters little when there are many more areas than coefficients.
    """
    x = estimates_array(values, "one value for each area", 1)
    links, known = adjacency(pairs, len(x)), ~np.isnan(x)
    used = np.flatnonzero(known & (links @ known > 0))
    n = len(used)
    if n < 4 or np.ptp(x[used]) == 0:
        message = "Moran's I needs at least 4 areas that have a neighbour, with values that differ."
        raise InputError(message, code="too-few-neighbours", advice="Check the neighbours.")
    w = row_standardised(links[used][:, used])
    z = (x[used] - x[used].mean()) / x[used].std()
    statistic, expected = float(z @ (w @ z)) / n, -1 / (n - 1)
    s1, s2 = (w + w.T).power(2).sum() / 2, ((1 + w.sum(axis=0)) ** 2).sum()
    plain = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
    tails = (z**4).mean() * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
    variance = float((plain - tails) / ((n - 1) * (n - 2) * (n - 3) * n * n) - expected**2)
    if variance <= 1e-9 * expected**2:
        message = "Moran's I cannot vary here, as when every area neighbours every other."
        raise InputError(message, code="too-few-neighbours", advice="Check the neighbours.")
    score = (statistic - expected) / sqrt(variance)
    return MoranTest(statistic, expected, variance, score, erfc(abs(score) / sqrt(2)), n)
