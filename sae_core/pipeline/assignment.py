"""Giving each area one regression: the richest that it has the data for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sae_core.common.arrays import Floats, Ints, Mask, divide
from sae_core.families.base import Fit, Observations
from sae_core.pipeline.fitting import SpecificationFit
from sae_core.preparing.design import Design


@dataclass(frozen=True, eq=False)
class Component:
    """One specification in a weighted average."""

    name: str
    weight: float  # in an area that every component covers
    shares: Floats  # its weight in each area; 0 where it gives no estimate
    modelled: "Modelled"  # by itself, on its own scale
    amounts: Floats  # its estimates in the user's units, before any limit


@dataclass(frozen=True, eq=False)
class Modelled:
    """What the model says of each area, on its own scale, before the limit. NaN where no regression applies."""

    fits: Sequence[SpecificationFit]
    observed: Observations
    source: Ints  # which of the fits the area takes, or -1
    variance: Floats
    expected_variance: Floats  # free of the area's own sampling error
    regression: Floats
    weight: Floats
    estimate: Floats
    mse: Floats
    interval_variance: Floats  # what sets the interval's width: the MSE, unless the family gives another
    conditional_variance: Floats  # g1: the error that would be left if all parameters were known
    model_variance: Floats
    lower: Floats
    upper: Floats
    residual: Floats  # (direct - regression) / sqrt(A + D), which is standard normal if the model is right
    # Of a weighted average, heaviest first, as `fits` is. The scale is the first's; `source` the area's heaviest.
    components: tuple[Component, ...] = ()

    @property
    def covered(self) -> Mask:
        return self.source >= 0

    def sources(self) -> Iterator[tuple[Design, Fit, Mask]]:
        """Each group's fit that some area takes, with which of its design's rows take it."""
        return iter(self._sources)

    @cached_property
    def _sources(self) -> list[tuple[Design, Fit, Mask]]:
        return _in_use(self.fits, self.source)


def _in_use(fits: Sequence[SpecificationFit], source: Ints) -> list[tuple[Design, Fit, Mask]]:
    return [
        (each.design, one, taken)
        for position, fit in enumerate(fits)
        for each, one in fit.fitted
        if (taken := source[each.design.rows] == position).any()
    ]


def assign(fits: Sequence[SpecificationFit]) -> Modelled:
    """Most covariates first; between equals, the smaller A*, then the earlier specification."""
    count = len(fits[0])
    source, richest, smallest = np.full(count, -1), np.full(count, -1), np.full(count, np.inf)
    for position, fit in enumerate(fits):
        terms, variance = len(fit.terms), fit.gather("model_variance")
        better = np.isfinite(fit.gather("estimate")) & (
            (terms > richest) | ((terms == richest) & (variance < smallest))
        )
        source[better], richest[better], smallest[better] = position, terms, variance[better]

    in_use = _in_use(fits, source)

    def pick(field: str, otherwise: Floats | float = np.nan) -> Floats:
        values = np.full(count, np.nan)
        for design, fit, taken in in_use:
            if (value := getattr(fit, field)) is not None:
                values[design.rows[taken]] = value[taken] if np.ndim(value) else value
        return np.where(np.isnan(values), otherwise, values)

    observed = fits[0].observed
    for position, fit in enumerate(fits[1:] if observed.to_density is not None else (), 1):  # each has its own
        y, variance = np.where(
            source == position, (fit.observed.y, fit.observed.variance), (observed.y, observed.variance)
        )
        observed = replace(observed, y=y, variance=variance)
    sampling, regression = pick("variance", observed.variance), pick("regression")
    model_variance = pick("area_model_variance", pick("model_variance"))
    return Modelled(
        fits,
        observed,
        source,
        variance=sampling,
        expected_variance=pick("expected_variance", sampling),
        regression=regression,
        weight=pick("weight"),
        estimate=pick("estimate"),
        mse=pick("mse"),
        interval_variance=pick("interval_variance", pick("mse")),
        conditional_variance=pick("conditional_variance", model_variance * (1 - pick("weight"))),
        model_variance=model_variance,
        lower=pick("lower"),
        upper=pick("upper"),
        residual=pick("residual", divide(observed.y - regression, np.sqrt(model_variance + sampling))),
    )
