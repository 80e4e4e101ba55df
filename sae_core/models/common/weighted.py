"""The generalised least squares of Fay and Herriot (1979, equation 2.19), set up to be solved at many model variances.

The data are rescaled so that the median sampling variance is 1, and the design is replaced by a well-conditioned
basis. Model variances and residuals are in those working units; predictions and log-likelihoods are in the user's.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack, qr, solve_triangular

from sae_core.common.arrays import Floats, Mask
from sae_core.models.common.inputs import direct_estimates, orthonormaliser, require_areas

FULL_COUNT = 1e-18  # a sampling variance below this share of the median is as good as zero
_WIDE = 1e6  # a ratio of variances beyond which the normal equations may need a graded basis
_BLOCK = 4096  # areas at a time, so that the work stays in the processor's cache


class Solution(NamedTuple):
    """One weighted regression of the sampled areas, in the working basis."""

    weight: Floats
    shift: Floats  # of the coefficients, from the sample's `origin`
    factor: Floats  # lower Cholesky factor of X'WX
    residual: Floats


class Prediction(NamedTuple):
    """The regression for every area, in the user's units."""

    coefficients: Floats
    covariance: Floats
    regression: Floats
    variance: Floats  # x'Qx, with Q the covariance of the coefficients


@dataclass(frozen=True)
class Sample:
    """Checked input, and the working copy of its sampled areas."""

    y: Floats
    variance: Floats
    design: Floats
    sampled: Mask
    unit: float  # the user's variance that is 1 in working units
    d: Floats  # sampling variances, no smaller than FULL_COUNT
    columns: Floats  # one row for each basis vector, then the residual from the `origin` coefficients
    basis: Floats  # design @ basis gives the basis vectors
    origin: Floats
    spread: float  # residual mean square of the unweighted regression

    @property
    def cases(self) -> int:
        return len(self.d)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.origin)

    @property
    def freedom(self) -> int:
        return self.cases - self.size

    @property
    def full_count(self) -> Mask:
        """Which of all the areas have a direct estimate with no sampling error."""
        return self.sampled & (self.variance == 0)

    def products(self, total: Floats, powers: int) -> Floats:
        """Cross-products of the columns, weighted by 1/total, 1/total², ... up to the given power."""
        sums = _products(self.columns[:, :_BLOCK], total[:_BLOCK], powers)
        for start in range(_BLOCK, self.cases, _BLOCK):
            sums += _products(self.columns[:, start : start + _BLOCK], total[start : start + _BLOCK], powers)
        return sums

    def solve(self, model_variance: float | Floats) -> Solution:
        total = model_variance + self.d
        if self.size == 0:
            return Solution(1 / total, np.empty(0), np.empty((0, 0)), self.columns[-1])
        products = self.products(total, 1)[0]
        factor, shift, _ = lapack.dposv(products[:-1, :-1], products[:-1, -1], lower=True)
        return Solution(1 / total, shift, factor, self.columns[-1] - shift @ self.columns[:-1])

    def predict(self, solution: Solution) -> Prediction:
        root = self.basis * self.unit**0.5
        coefficients = self.origin + root @ solution.shift
        if self.size:
            root = lapack.dtrtrs(solution.factor, root.T, lower=True)[0].T
        spread = root.T @ self.design.T
        variance = np.einsum("ji,ji->i", spread, spread)
        return Prediction(coefficients, root @ root.T, self.design @ coefficients, variance)

    def log_likelihood(self, solution: Solution) -> float:
        """The ordinary log-likelihood, in the user's units."""
        weight, residual = solution.weight, solution.residual
        constant = self.cases * np.log(2 * np.pi * self.unit)
        return float(np.log(weight).sum() - (weight * residual) @ residual - constant) / 2

    def to_all_areas(self, values: Floats, elsewhere: float) -> Floats:
        """Spread values of the sampled areas over all areas."""
        if self.cases == len(self.y):
            return values
        full = np.full(len(self.y), elsewhere)
        full[self.sampled] = values
        return full


def _products(columns: Floats, total: Floats, powers: int) -> Floats:
    weight, weighted, last = 1 / total, np.empty((powers, *columns.shape)), columns
    for power in range(powers):
        last = np.multiply(last, weight, out=weighted[power])
    return weighted @ columns.T


def prepare(
    y: ArrayLike, variance: ArrayLike, design: ArrayLike, spare: int = 1, code: str = "too-few-areas"
) -> Sample:
    """Check the input and set up its regression. `spare` is how many more areas than coefficients are needed."""
    y, variance, design = direct_estimates(y, variance, design)
    sampled = ~np.isnan(y)
    values, d, x = (y, variance, design) if sampled.all() else (y[sampled], variance[sampled], design[sampled])
    cases, size = x.shape
    require_areas(cases, size, spare, code)

    basis = orthonormaliser(x)
    columns = np.empty((size + 1, cases))
    np.matmul(basis.T, x.T, out=columns[:-1])
    origin = basis @ (columns[:-1] @ values)
    residual = values - x @ origin
    spread = float(residual @ residual) / (cases - size)
    unit = _middle(d[d > 0]) or spread or 1.0
    columns[-1] = residual / unit**0.5
    d = np.maximum(d / unit, FULL_COUNT)
    sample = Sample(y, variance, design, sampled, unit, d, columns, basis, origin, spread / unit)
    return _graded(sample) if size and _swamped(sample) else sample


def _swamped(sample: Sample) -> bool:
    """Whether a few very precise areas would cost the normal equations too many digits."""
    if sample.d.max() < _WIDE * sample.d.min():
        return False
    products = sample.products(sample.d, 1)[0]
    lengths = np.sqrt(products.diagonal())
    return not lengths.all() or np.linalg.eigvalsh(products / lengths / lengths[:, None])[0] < 1e-3


def _middle(values: Floats) -> float:
    half = len(values) // 2
    return float(np.partition(values, half)[half]) if len(values) else 0.0


def _graded(sample: Sample) -> Sample:
    """Change to a basis in which the most precise areas' rows are triangular, so that their weights cost no digits.

    The areas' weights are in the same order at every model variance, so one pivoted QR factorisation serves for all.
    """
    heavy_first = np.argsort(sample.d)
    weighted = (sample.columns / np.sqrt(sample.d)).take(heavy_first, axis=1)
    orthogonal, triangle, order = qr(weighted[:-1].T, mode="economic", pivoting=True, check_finite=False)
    change = np.empty_like(triangle)
    change[order] = solve_triangular(triangle, np.eye(sample.size))
    shift = weighted[-1] @ orthogonal
    vectors = change.T @ sample.columns[:-1]
    basis = sample.basis @ change
    return replace(
        sample,
        columns=np.vstack([vectors, sample.columns[-1] - shift @ vectors]),
        basis=basis,
        origin=sample.origin + basis @ shift * sample.unit**0.5,
    )
