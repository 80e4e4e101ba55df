"""Outcomes and designs freed of their units, so that every tolerance downstream is a relative one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError, counted
from sae_core.models.common.inputs import orthonormaliser

_outcome_names: ContextVar[Sequence[str]] = ContextVar("outcome_names", default=())


@contextmanager
def outcomes_called(names: Sequence[str]) -> Iterator[None]:
    """Within this, errors give the outcomes these names in place of their numbers."""
    token = _outcome_names.set(names)
    try:
        yield
    finally:
        _outcome_names.reset(token)


def outcome_name(position: int, noun: str = "outcome") -> str:
    names = _outcome_names.get()
    return f"“{names[position]}”" if names else f"{noun} {position + 1}"


@dataclass(frozen=True, eq=False)
class Standardised:
    """Rows are areas, or area-years. `y` holds least-squares residuals in `unit`s, and 0 where not observed."""

    y: Floats  # [rows, q]
    observed: Mask  # [rows, q]
    covariance: Floats  # [rows, q, q], the identity where not observed
    designs: tuple[Floats, ...]  # orthonormal over the observed rows
    unit: Floats  # [q]
    least_squares: Floats  # [rows, q], the fit that was taken out of y
    origin: Floats  # [p], its coefficients
    basis: Floats  # [p, p], from standardised coefficients to the user's

    def stacked_design(self) -> Floats:
        """[rows, q, p], each outcome with its own columns (Fay 1987, above equation 3.1)."""
        owner = np.repeat(np.arange(len(self.designs)), [x.shape[1] for x in self.designs])
        return np.hstack(self.designs)[:, None, :] * (owner == np.arange(len(self.designs))[:, None])

    def level(self, values: Floats) -> Floats:
        """Standardised values back in the user's units, [rows, q]."""
        return self.least_squares + values.reshape(self.y.shape) * self.unit

    @property
    def squared_unit(self) -> Floats:
        return np.outer(self.unit, self.unit)

    @property
    def log_unit_sum(self) -> float:
        """What a log-likelihood loses on the way back to the user's units."""
        return float(self.observed.sum(axis=0) @ np.log(self.unit))


def orthonormal_basis(x: Floats, subject: str) -> Floats:
    """The matrix T that makes the columns of xT orthonormal."""
    n, p = x.shape
    if n <= p:
        raise InputError(
            f"{subject} has {counted(n, 'direct estimate')} for {counted(p, 'coefficient')}, which is too few.",
            code="too-few-areas",
            advice="Use fewer covariates or more areas.",
        )
    return orthonormaliser(x, subject, tolerance=1e-10)


def standardise(y: Floats, covariance: Floats, designs: Sequence[Floats]) -> Standardised:
    """Takes checked arrays, and flattens all axes before that of the outcomes into rows."""
    from scipy.linalg import block_diag

    q = y.shape[-1]
    y, covariance = y.reshape(-1, q), covariance.reshape(-1, q, q)
    designs = [x.reshape(len(y), -1) for x in designs]
    seen = ~np.isnan(y)
    bases = [
        orthonormal_basis(x[seen[:, k]], outcome_name(k, "Outcome") if q > 1 else "The model")
        for k, x in enumerate(designs)
    ]
    white = tuple(x @ basis for x, basis in zip(designs, bases, strict=True))
    slopes = [x[seen[:, k]].T @ y[seen[:, k], k] for k, x in enumerate(white)]
    fitted = np.column_stack([x @ slope for x, slope in zip(white, slopes, strict=True)])
    unit = np.sqrt(np.nanmedian((y - fitted) ** 2 + np.einsum("nkk->nk", covariance), axis=0))
    return Standardised(
        y=np.where(seen, (y - fitted) / unit, 0.0),
        observed=seen,
        covariance=np.where(seen[:, :, None] & seen[:, None, :], covariance / np.outer(unit, unit), np.eye(q)),
        designs=white,
        unit=unit,
        least_squares=fitted,
        origin=block_diag(*bases) @ np.concatenate(slopes),
        basis=block_diag(*(basis * size for basis, size in zip(bases, unit, strict=True))),
    )
