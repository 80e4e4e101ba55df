"""The basic area-level model, by each way of estimating A, and its classical relatives."""

from typing import Any, ClassVar

from sae_core.models.fay_herriot import Method, fit_fay_herriot
from sae_core.models.james_stein import fit_james_stein
from sae_core.models.power_variance import fit_power_variance
from sae_core.notices import Notice
from sae_core.study.families.base import Fit, Problem
from sae_core.study.families.scaled import ScaledFamily

METHOD_NAMES: dict[Method, str] = {
    "reml": "REML",
    "moments": "Moments (1979)",
    "ml": "Maximum likelihood",
    "prasad-rao": "Prasad-Rao",
    "morris": "Morris",
    "li-lahiri": "Li-Lahiri adjusted REML",
    "li-lahiri-ml": "Li-Lahiri adjusted ML",
    "yoshimori-lahiri": "Yoshimori-Lahiri adjusted REML",
    "yoshimori-lahiri-ml": "Yoshimori-Lahiri adjusted ML",
}
FAY_HERRIOT_1979 = (
    "Fay, R. E. and Herriot, R. A. (1979). Estimates of income for small places: an application of James-Stein "
    "procedures to census data. Journal of the American Statistical Association 74, 269-277."
)


def as_fit(result: Any, **extra: Any) -> Fit:
    """The fields that every area-level method's result shares."""
    shared = ("estimate", "mse", "regression", "weight", "model_variance", "coefficients", "coefficient_covariance")
    return Fit(**{name: getattr(result, name) for name in shared}, detail=result, **extra)


class FayHerriot(ScaledFamily, frozen=True):
    method: Method = "reml"

    title: ClassVar[str] = "Fay-Herriot"
    references: ClassVar[tuple[str, ...]] = (FAY_HERRIOT_1979,)
    plain_likelihood: ClassVar[bool] = True
    learns_from_full_counts: ClassVar[bool] = True

    def describe(self) -> str:
        return f"Fay-Herriot with A estimated by {METHOD_NAMES[self.method]}{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        return as_fit(fit_fay_herriot(problem.y, problem.variance, problem.design.matrix, self.method))


class JamesStein(ScaledFamily, frozen=True):
    proportional: bool = False

    title: ClassVar[str] = "Classical James-Stein"
    references: ClassVar[tuple[str, ...]] = (FAY_HERRIOT_1979,)

    def describe(self) -> str:
        variances = "proportional" if self.proportional else "equal"
        return f"Positive-part James-Stein with {variances} variances{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        result = fit_james_stein(problem.y, problem.variance, problem.design.matrix, self.proportional)
        return as_fit(result, area_model_variance=result.area_model_variance)


class PowerVariance(ScaledFamily, frozen=True):
    title: ClassVar[str] = "Model variance tied to size (A·D^α)"
    references: ClassVar[tuple[str, ...]] = (FAY_HERRIOT_1979,)

    def describe(self) -> str:
        return f"Fay-Herriot with model variance A·D^α by maximum likelihood{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        result = fit_power_variance(problem.y, problem.variance, problem.design.matrix)
        caution = Notice(
            "alpha-caution",
            "Fay and Herriot advise the A·D^α model only with hundreds of areas in a group and sampling variances "
            "known almost exactly; otherwise α is too uncertain to help.",
            "warning" if problem.design.cases < 200 else "info",
        )
        return as_fit(result, area_model_variance=result.area_model_variance, notices=(caution,))
