"""Neighbours: the Fay-Herriot model with simultaneously autoregressive area effects."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from sae_core.common.arrays import Floats, Ints
from sae_core.common.progress import report_progress
from sae_core.families.base import Family, Fit, Lender, Parts, Problem, as_fit, unrepeated
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.mixed import find_neighbours, island_notices
from sae_core.families.scaled import WholeErrorFamily
from sae_core.models.common.inputs import LikelihoodMethod
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.models.mixed.prediction import mixed_errors
from sae_core.models.spatial.sar import SpatialFit, fit_spatial


@dataclass(frozen=True, eq=False)
class SpatialDetail:
    result: SpatialFit
    pairs: Ints  # positions among the problem's areas
    plain_estimate: Floats  # of the same regression without neighbours
    plain_mse: Floats


class Spatial(WholeErrorFamily, frozen=True):
    method: LikelihoodMethod = "reml"

    borrows_from: ClassVar[Lender | None] = "neighbours"

    @property
    def adjusts_intervals(self) -> bool:
        return True

    def taking(self, parts: Parts) -> tuple[Family, Parts] | None:
        """This model is the Fay-Herriot model with neighbours."""
        basic = FayHerriot(scale=self.scale, back_transform=self.back_transform)
        return (basic, parts.change(neighbours=True)) if parts.change(neighbours=False) else None

    def fit(self, problem: Problem) -> Fit:
        (pairs, notices), inputs = find_neighbours(problem), (problem.y, problem.variance, problem.design.matrix)
        _progress(0.0)
        result = fit_spatial(*inputs, pairs, self.method, progress=_progress)
        plain = fit_fay_herriot(*inputs, self.method)
        notices += island_notices(problem, result.islands)
        notices += [notice for notice in unrepeated(result.notices) if notice.code != "islands"]
        fit = as_fit(result, residual=result.residual, log_score=result.log_score, notices=tuple(notices))
        if problem.intervals.adjusted:
            fit = replace(fit, interval_variance=result.interval_variance)
        errors = partial(mixed_errors, result.model, result.interval_parameters)
        detail = SpatialDetail(result, pairs, plain.estimate, plain.mse)
        return replace(fit, shared=result.shared, joint_errors=errors, detail=detail)


def _progress(share: float) -> None:
    report_progress(share, "Fitting the spatial model")
