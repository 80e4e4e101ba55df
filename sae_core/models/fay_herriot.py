"""The area-level model of Fay and Herriot (1979): y ~ N(θ, D) with D known, and θ ~ N(x'β, A).

Each area's estimate is the empirical best linear unbiased predictor (EBLUP), with A estimated by REML, ML, moments or
an adjusted likelihood. Its mean squared error is the second-order Prasad-Rao MSE, in which g1 is the error with β and A
known, g2 comes from estimating β, and g3 from estimating A.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sae_core.common import summaries
from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.models.common.results import JointErrors, covariance_root, low_rank_errors
from sae_core.models.common.variance_search import Adjustment, Likelihood, maximise
from sae_core.models.common.weighted import Prediction, Sample, Solution, prepare

Method = Literal[
    "moments",
    "reml",
    "ml",
    "prasad-rao",
    "morris",
    "li-lahiri",
    "li-lahiri-ml",
    "yoshimori-lahiri",
    "yoshimori-lahiri-ml",
]
METHODS: tuple[Method, ...] = get_args(Method)
# Whether each likelihood is restricted, and the factor that multiplies it.
_LIKELIHOODS: dict[Method, tuple[bool, Adjustment]] = {
    "reml": (True, "none"),
    "ml": (False, "none"),
    "li-lahiri": (True, "li-lahiri"),
    "li-lahiri-ml": (False, "li-lahiri"),
    "yoshimori-lahiri": (True, "yoshimori-lahiri"),
    "yoshimori-lahiri-ml": (False, "yoshimori-lahiri"),
}
_NEED_THREE_SPARE_AREAS = ("morris", "li-lahiri", "li-lahiri-ml")


@dataclass(frozen=True)
class FayHerriotFit:
    """A fitted area-level model. Arrays other than the coefficients have one entry for each area given."""

    method: str
    cases: int  # areas with a direct estimate
    model_variance: float
    coefficients: Floats
    coefficient_covariance: Floats
    regression: Floats
    weight: Floats  # gamma = A / (A + D), on the direct estimate
    estimate: Floats  # the EBLUP
    mse: Floats
    naive_mse: Floats  # g1 + g2, which takes the model variance as known
    log_likelihood: float  # the ordinary one, at the fitted model variance

    def __repr__(self) -> str:
        facts = [
            ("Areas", f"{len(self.estimate):,}, of which {self.cases:,} have a direct estimate"),
            ("Model variance (A*)", f"{self.model_variance:.5g}"),
            ("Median weight", f"{np.median(self.weight):.2f} on the direct estimate"),
            ("Log-likelihood", f"{self.log_likelihood:.2f}"),
        ]
        names = [f"column {at}" for at in range(len(self.coefficients))]
        table = summaries.coefficient_columns(names, self.coefficients, np.diag(self.coefficient_covariance))
        return summaries.summary(f"Area-level model, by {self.method}", summaries.facts(facts), table)


def fit_fay_herriot(y: ArrayLike, variance: ArrayLike, design: ArrayLike, method: Method = "reml") -> FayHerriotFit:
    """Estimate the model variance A, and each area by its EBLUP (Fay and Herriot 1979, equation 2.22).

    Parameters
    ----------
    y : array [m]
        The direct estimates. An area with NaN gets the regression's prediction.
    variance : array [m]
        Their sampling variances. An area with 0 keeps its direct estimate.
    design : array [m, p]
        The covariates, with the intercept.
    method : str
        "reml", "ml", "moments", "prasad-rao", "morris", "li-lahiri", "li-lahiri-ml", "yoshimori-lahiri" or
        "yoshimori-lahiri-ml".

    Returns
    -------
    FayHerriotFit
        `.model_variance`, `.coefficients` and, for each area, `.estimate`, `.mse`, `.regression` and `.weight`.

    Examples
    --------
    >>> from sae_core import fit_fay_herriot
    >>> fit = fit_fay_herriot([8, 10, 12], [1, 1, 1], [[1], [1], [1]])
    >>> round(fit.model_variance, 6), fit.estimate.round(6).tolist()
    (3.0, [8.5, 10.0, 11.5])
    """
    return fit_sample(sample_for(y, variance, design, method), method)


def sample_for(y: ArrayLike, variance: ArrayLike, design: ArrayLike, method: Method) -> Sample:
    if method not in METHODS:
        raise InputError(
            f"There is no method {method!r}.", code="unknown-method", advice=f"Choose one of: {', '.join(METHODS)}."
        )
    return prepare(y, variance, design, spare=3 if method in _NEED_THREE_SPARE_AREAS else 1)


def fit_sample(sample: Sample, method: Method) -> FayHerriotFit:
    a = _model_variance(sample, method)
    solution = sample.solve(a)
    prediction = sample.predict(solution)
    weight, naive_mse = best_predictor(sample, a, solution, prediction)
    if method == "morris":
        weight, mse = _morris(sample, a, solution, prediction, weight)
    else:
        mse = _second_order_mse(sample, method, a, solution, prediction, weight, naive_mse)
    return FayHerriotFit(
        method=method,
        cases=sample.cases,
        model_variance=a * sample.unit,
        coefficients=prediction.coefficients,
        coefficient_covariance=prediction.covariance,
        regression=prediction.regression,
        weight=weight,
        estimate=weighted_average(sample.y, prediction.regression, weight),
        mse=mse,
        naive_mse=naive_mse,
        log_likelihood=sample.log_likelihood(solution),
    )


def weighted_average(y: Floats, regression: Floats, weight: Floats) -> Floats:
    """The EBLUP (Fay and Herriot 1979, equation 2.22); the synthetic estimate where there is no direct one."""
    return np.where(np.isnan(y), regression, weight * y + (1 - weight) * regression)


def best_predictor(sample: Sample, a: float, solution: Solution, prediction: Prediction) -> tuple[Floats, Floats]:
    """The weight and the mean squared error g1 + g2 of the best linear unbiased predictor (BLUP), with A known."""
    weight = sample.to_all_areas(a * solution.weight, 0.0)
    shrinkage = sample.to_all_areas(sample.d * solution.weight, 1.0)
    weight[sample.full_count], shrinkage[sample.full_count] = 1.0, 0.0
    return weight, shrinkage * (a * sample.unit + shrinkage * prediction.variance)


def _model_variance(sample: Sample, method: Method) -> float:
    if method in _LIKELIHOODS:
        return maximise(Likelihood(sample, *_LIKELIHOODS[method]))
    return _prasad_rao(sample) if method == "prasad-rao" else _moments(sample)


def _moments(sample: Sample) -> float:
    """Solve f(A) = m - p, with f the weighted residual sum of squares (Fay and Herriot 1979, equation 2.21).

    These are the Newton steps of appendix A1, taken on 1/f. That is concave and nearly linear, so they rise quickly to
    the root and never pass it.
    """
    a = 0.0
    for _ in range(200):
        solution = sample.solve(a)
        weighted = solution.weight * solution.residual
        squares = float(weighted @ solution.residual)
        excess = squares / sample.freedom - 1
        if excess > 1e-14:
            a += excess * squares / float(weighted @ weighted)
        if excess < 1e-7:  # the step just taken leaves about the square of this
            break
    return a


def _prasad_rao(sample: Sample) -> float:
    """Prasad and Rao (1990): the unweighted residual mean square, less what sampling error explains."""
    orthogonal = np.linalg.qr(sample.columns[:-1].T)[0]
    leverage = np.einsum("ij,ij->i", orthogonal, orthogonal)
    return max(sample.spread - float(sample.d @ (1 - leverage)) / sample.freedom, 0.0)


def _variance_and_bias(
    sample: Sample, method: Method, a: float, weight: Floats, prediction: Prediction
) -> tuple[float, float]:
    """The large-sample variance and bias of the estimate of A.

    Prasad and Rao (1990); Datta, Rao and Smith (2005) for moments; Datta and Lahiri (2000) for REML and ML;
    Li and Lahiri (2010) and Yoshimori and Lahiri (2014) for the adjusted likelihoods.
    """
    m, s1, s2 = sample.cases, float(weight.sum()), float(weight @ weight)
    if method == "prasad-rao":
        return 2 * np.sum((a + sample.d) ** 2) / m**2, 0.0
    if method == "moments":
        return 2 * m / s1**2, 2 * (m * s2 - s1**2) / s1**3
    restricted, adjustment = _LIKELIHOODS[method]
    bias = 0.0 if restricted else -float(weight**2 @ prediction.variance[sample.sampled]) / sample.unit
    if adjustment == "li-lahiri":
        bias += 2 / a
    return 2 / s2, bias / s2


def _second_order_mse(
    sample: Sample, method: Method, a: float, solution: Solution, prediction: Prediction, weight: Floats, naive: Floats
) -> Floats:
    """The Prasad-Rao MSE, g1 + g2 + 2 g3 - B² bias(A), where B = 1 - weight is the shrinkage factor.

    It is held at g2 or more, because the other terms estimate g1 + g3, which cannot be negative.
    """
    variance, bias = _variance_and_bias(sample, method, a, solution.weight, prediction)
    correction = sample.unit * (2 * variance * sample.to_all_areas(solution.weight, 0.0) - bias)
    squared = (1 - weight) ** 2
    return np.maximum(naive + squared * correction, np.minimum(squared * prediction.variance, naive))


def _morris(
    sample: Sample, a: float, solution: Solution, prediction: Prediction, weight: Floats
) -> tuple[Floats, Floats]:
    """Weights and variances of Morris (1983), who shrinks by (m - p - 2)/(m - p) of the plug-in amount."""
    precision = solution.weight
    shrinkage = (1 - weight[sample.sampled]) * (sample.freedom - 2) / sample.freedom
    leverage = precision * prediction.variance[sample.sampled] / sample.unit
    shrinkage_variance = 2 / (sample.freedom - 2) * shrinkage**2 * precision / precision.mean()
    mse = a * sample.unit + prediction.variance
    mse[sample.sampled] = sample.variance[sample.sampled] * (1 - (1 - leverage) * shrinkage)
    mse[sample.sampled] += sample.unit * shrinkage_variance * solution.residual**2
    return sample.to_all_areas(1 - shrinkage, 0.0), mse


def basic_errors(y: ArrayLike, variance: ArrayLike, design: ArrayLike, model_variance: float) -> JointErrors:
    """The EBLUPs' joint errors. The g1 part is independent between areas; the errors in β and A are shared."""
    sample = prepare(y, variance, design)
    a = model_variance / sample.unit
    solution = sample.solve(a)
    shrinkage = sample.to_all_areas(sample.d * solution.weight, 1.0)
    regression = sample.design @ covariance_root(sample.predict(solution).covariance)
    slope = sample.to_all_areas(solution.weight * solution.residual, 0.0)
    through_a = slope * np.sqrt(2 * sample.unit / (solution.weight @ solution.weight))
    return low_rank_errors(shrinkage * model_variance, shrinkage[:, None] * np.column_stack([regression, through_a]))
