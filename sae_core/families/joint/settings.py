"""The parts that the settings of these models are made of."""

from typing import Self

from sae_core.common.notices import InputError
from sae_core.common.values import Column, Value
from sae_core.models.joint.gibbs import Sampling
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed

MOST_CHAINS = 8
MOST_DRAWS = 20_000


class Outcome(Surveyed, frozen=True):
    """A related outcome. With no `terms` it takes the specification's, each by its own counterpart if it has one."""

    terms: tuple[Term, ...] | None = None


class SharedError(Value, frozen=True):
    """How two outcomes' sampling errors go together: a column of covariances, or else one correlation."""

    first: Column | None  # None is the study's own estimate
    second: Column
    column: Column | None = None
    correlation: float = 0.0
    stated: bool = False  # tells a correlation of 0 from none

    @property
    def known(self) -> bool:
        return bool(self.column or self.correlation or self.stated)


class TypedCovariance(Value, frozen=True):
    """A, on the model's scale, with the study's own estimate first."""

    rows: tuple[tuple[float, ...], ...]


class CensusOutcome(Value, frozen=True):
    """An outcome's census values and that year's covariates. With no `terms`, those of the model."""

    column: Column | None = None
    terms: tuple[Term, ...] | None = None


class CensusCovariance(Value, frozen=True):
    """A from the residuals of a census fit, with the study's own estimate first."""

    outcomes: tuple[CensusOutcome, ...]


class Simulation(Value, frozen=True):
    """`draws` and `warmup` are per chain."""

    seed: int = 0
    chains: int = 4
    draws: int = 1_500
    warmup: int = 300

    def sampling(self) -> Sampling:
        if self.chains > MOST_CHAINS or max(self.draws, self.warmup) > MOST_DRAWS:
            raise InputError(f"Use at most {MOST_CHAINS} chains of {MOST_DRAWS:,} draws.", code="bad-sampling")
        return Sampling(self.draws, self.warmup, self.chains, self.seed)

    def longer(self) -> Self:
        draws, warmup = min(max(4 * self.draws, 1_500), MOST_DRAWS), min(max(self.warmup, 600), MOST_DRAWS)
        return self.change(draws=draws, warmup=warmup)
