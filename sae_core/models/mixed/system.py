"""Henderson's mixed-model equations at one set of parameters.

Each area's own effect joins its sampling error, in the weights w = 1 / (A + D), which are 0 without a direct estimate.
The sparse unknowns (regions and neighbours) are solved for with H = C + Z'wZ, where C is their precision. The few dense
unknowns (curves and coefficients) are solved for from the Schur complement. Standard deviations multiply the columns,
so every formula holds at a variance of 0.

G is the covariance of the true values about the regression, V = G + D, and Ga is the derivative of G in parameter a. P
is the REML projection, for which Py = V^-1 (y - Xb).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sae_core.common.arrays import Floats
from sae_core.models.mixed.autoregression import Autoregression
from sae_core.models.mixed.model import AREA, NEIGHBOURS, RHO, SIZE, MixedModel

_ZERO = 1e-40  # stands for a variance of 0, so that its part can be divided by it to give a derivative


@dataclass(frozen=True, eq=False)
class Solution:
    """The model fitted to each column of some values."""

    sparse: Floats
    dense: Floats  # the curves' coefficients, then the regression's
    left: Floats  # the values less the fitted regression, curves, regions and neighbours


class System:
    def __init__(self, model: MixedModel, parameters: Floats) -> None:
        self.model, self.parameters = model, parameters
        self.roots = roots = np.sqrt(np.maximum(parameters, _ZERO))
        self.own = parameters[AREA] + parameters[SIZE] * model.smallness  # the variance of each area's own effect
        self.w = model.sampled / (self.own + model.d)
        self.shrinkage = np.where(model.sampled, model.d * self.w, 1.0)
        self.sar = Autoregression(model.graph, parameters[RHO]) if model.graph else None
        self.prior, self.z = model.prior(parameters[RHO]), model.incidence(roots)
        weights = (self.w * roots[first] * roots[second] for first, second in model.part_pairs)
        self.factor = model.pattern.factorise_at(model.places, np.concatenate([self.prior.data[model.lower], *weights]))
        self.columns = np.hstack(
            [*(roots[k] * x for k, x in zip(model.curves, model.bends, strict=True)), model.design]
        )
        self.absorbed, self._left = self._absorb(self.columns)
        self._products = self._left.T @ (self.w[:, None] * self._left) + self.absorbed.T @ (self.prior @ self.absorbed)
        penalty = np.diag(np.arange(len(self._products)) < model.curve_columns)
        # An upper triangular root of the dense unknowns' covariance. Its leading block takes the regression as known.
        self.dense_root: Floats = lapack.dtrtri(np.linalg.cholesky(self._products + penalty).T)[0]
        self.spread = self._left @ self.dense_root  # how the errors of the dense unknowns reach each area

    def _absorb(self, values: Floats) -> tuple[Floats, Floats]:
        sparse = self.factor.solve(self.z.T @ (self.w[:, None] * values))
        return sparse, values - self.z @ sparse

    def _estimated(self, regression: bool) -> slice:
        return slice(None if regression else self.model.curve_columns)

    def solve(self, values: Floats, regression: bool = True) -> Solution:
        """Without `regression`, its coefficients are held at 0."""
        (sparse, left), used = self._absorb(values), self._estimated(regression)
        dense = self.dense_root[:, used] @ (self.spread[:, used].T @ (self.w[:, None] * values))
        return Solution(sparse - self.absorbed @ dense, dense, left - self._left @ dense)

    @cached_property
    def fitted(self) -> Solution:
        return self.solve(self.model.y[:, None])

    def part(self, solution: Solution, index: int) -> Floats:
        """What the region, the neighbours or a curve adds to each area."""
        if (span := self.model.curves.get(index)) is not None:
            return self.columns[:, span] @ solution.dense[span]
        return self.roots[index] * solution.sparse[self.model.members[index]]

    def log_likelihood(self, restricted: bool = True) -> float:
        model, fitted = self.model, self.fitted
        sparse, bends = fitted.sparse[:, 0], fitted.dense[: model.curve_columns, 0]
        squares = self.w @ fitted.left[:, 0] ** 2 + sparse @ (self.prior @ sparse) + bends @ bends
        logs = np.log(2 * np.pi / self.w[model.sampled]).sum() + self.factor.log_determinant
        logs -= 2 * np.log(self.dense_root.diagonal()[self._estimated(restricted)]).sum()
        logs -= self.sar.log_determinant if self.sar else 0
        logs -= model.design.shape[1] * np.log(2 * np.pi) if restricted else 0
        return float(-(logs + squares) / 2)

    @cached_property
    def _error_shares(self) -> dict[int, Floats]:
        """The covariance of each sparse part's error with their total, were the dense unknowns known."""
        shares = {part: np.zeros(len(self.w)) for part in self.model.members}
        for (first, second), places in zip(self.model.part_pairs, self.model.pair_places, strict=True):
            for part in {first, second}:
                shares[part] += self.roots[first] * self.roots[second] * self.factor.stored_inverse[places]
        return shares

    def shared_variance(self, regression: bool = True) -> Floats:
        """The error variance of each area's fitted regression, curves, region and neighbours together."""
        return sum(self._error_shares.values(), (self.spread[:, self._estimated(regression)] ** 2).sum(axis=1))

    def naive_mse(self, regression: bool = True) -> Floats:
        """g1 + g2, which takes the parameters as known. Without `regression`, g1 alone."""
        return self.shrinkage * (self.own + self.shrinkage * self.shared_variance(regression))

    def gradient(self, restricted: bool = True) -> Floats:
        """The score in each parameter a, which under REML is (y'P Ga P y - tr P Ga) / 2 (Harville 1977)."""
        model, fitted, w = self.model, self.fitted, self.w
        root = self.dense_root[:, self._estimated(restricted)]
        twice = np.zeros(len(self.parameters))
        expected_squares = fitted.left[:, 0] ** 2 + self.shared_variance(restricted)
        twice[AREA] = w**2 @ expected_squares - w.sum()
        twice[SIZE] = model.smallness @ (w**2 * expected_squares - w)
        sparse = np.hstack([fitted.sparse, self.absorbed @ root])
        squares = (sparse * (self.prior @ sparse)).sum(axis=1)
        for part, span in model.spans.items():
            twice[part] = (squares[span].sum() - w @ self._error_shares[part]) / self.roots[part] ** 2
        freedom = self.freedom(restricted)
        for part, span in model.curves.items():
            twice[part] = (fitted.dense[span, 0] ** 2 - freedom[span]).sum() / self.roots[part] ** 2
        if self.sar:
            slope = model.prior_slope(self.parameters[RHO])
            trace = slope.data @ self.factor.stored_inverse[model.prior_places] - self.sar.log_determinant_slope()
            twice[RHO] = -np.vdot(sparse, slope @ sparse) - trace
        return twice * model.free / 2

    def freedom(self, regression: bool = True) -> Floats:
        """The effective degrees of freedom that each dense unknown uses."""
        root = self.dense_root[:, self._estimated(regression)]
        return (root @ root.T * self._products).sum(axis=1)

    def sensitivity(self, solution: Solution) -> tuple[Floats, Floats]:
        """The average information, and each EBLUP's derivative in each parameter as [free parameters, areas, columns].

        The information is y'P Ga P Gb P y / 2, summed over the columns (Gilmour, Thompson and Cullis 1995).
        """
        free = np.flatnonzero(self.model.free)
        variates = np.stack([self._working_variate(solution, int(k)) for k in free], axis=1)
        left = self.solve(variates.reshape(len(variates), -1)).left.reshape(variates.shape).swapaxes(0, 1)
        information = np.tensordot(variates, self.w[:, None] * left, axes=([0, 2], [1, 2]))
        return (information + information.T) / 4, self.shrinkage[:, None] * left

    def _working_variate(self, solution: Solution, index: int) -> Floats:
        """The working variate of average-information REML: the derivative of G in this parameter, times Py."""
        if index == AREA:
            return self.w[:, None] * solution.left
        if index == SIZE:
            return (self.model.smallness * self.w)[:, None] * solution.left
        if index == RHO and self.sar:
            pulled = (self.model.prior_slope(self.parameters[RHO]) @ solution.sparse)[self.model.spans[NEIGHBOURS]]
            return -self.roots[NEIGHBOURS] * self.sar.times_covariance(pulled)
        return self.part(solution, index) / self.roots[index] ** 2
