"""Families that can be fitted on logs, logits or arcsines."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from sae_core.common.arrays import Floats, divide
from sae_core.common.notices import InputError
from sae_core.families.base import BackTransform, Family, Observations, ScaleName
from sae_core.models.scales import ArcsineScale, LogitScale, LogScale, Scale
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import refuse_nonpositive
from sae_core.preparing.rates import effective_sizes


class ScaledFamily(Family, kw_only=True, frozen=True):
    scale: ScaleName = "none"
    back_transform: BackTransform = "plain"

    takes_scale: ClassVar[bool] = True

    def with_scale(self, scale: ScaleName, back_transform: BackTransform = "plain") -> Self:
        return self.change(scale=scale, back_transform=back_transform)

    @property
    def fitted_scale(self) -> ScaleName:
        return self.scale

    @property
    def corrects_bias(self) -> bool:
        return self.scale != "none" and self.back_transform != "plain"

    def observe(self, areas: Areas) -> Observations:
        whole, follow = areas.roles.whole, areas.variances is not None and areas.variances.follow_prediction
        if areas.variances and areas.variances.function and self.scale in ("none", "log"):
            plain = _logs(areas) if self.scale == "log" else super().observe(areas)
            return replace(plain, function=areas.variances.function)
        if self.scale == "none" and not follow:
            return super().observe(areas)
        if self.scale == "log" and not follow:
            refuse_nonpositive(areas, areas.roles.estimate, (areas.direct <= 0) & (areas.variance > 0))
            return _logs(areas)
        if whole is None:
            raise InputError(
                f"The {self.scale} scale is for rates.", advice="Say that the estimate is a proportion or percentage."
            )
        size, notices = effective_sizes(areas, whole)
        if self.scale == "logit":
            plain = _logits(areas, whole, size)
        elif self.scale == "arcsine":
            arcsine = ArcsineScale(high=whole)
            plain = Observations(arcsine, arcsine.forward(areas.direct), 1 / (4 * size))
        else:
            plain = (
                _logs(areas) if self.scale == "log" else Observations(Scale(0.0, whole), areas.direct, areas.variance)
            )
        return replace(plain, notices=tuple(notices), rate_sizes=size if follow or self.scale == "logit" else None)

    def back_variance(self, conditional: Floats, mse: Floats) -> Floats | None:
        return {"plain": None, "corrected": conditional, "corrected-mse": mse}[self.back_transform]


class WholeErrorFamily(ScaledFamily, frozen=True):
    """A model that borrows from more than the regression."""

    def back_variance(self, conditional: Floats, mse: Floats) -> Floats | None:
        """Always the whole MSE: A(1 - weight) overstates what is unknown once strength is borrowed."""
        return None if self.back_transform == "plain" else mse


def _logs(areas: Areas) -> Observations:
    scale = LogScale()
    return Observations(scale, scale.forward(areas.direct), divide(areas.variance, areas.direct**2))


def _logits(areas: Areas, whole: float, size: Floats) -> Observations:
    """A rate of 0 or 100% has no logit, so it gains half an event on each side. A full count just keeps its value."""
    rate, scale = areas.direct / whole, LogitScale(high=whole)
    rate[((rate == 0) | (rate == 1)) & np.isinf(size)] = np.nan
    edge = (rate == 0) | (rate == 1)
    rate[edge] = (rate[edge] * size[edge] + 0.5) / (size[edge] + 1)
    return Observations(scale, scale.forward(whole * rate), 1 / (size * rate * (1 - rate)))
