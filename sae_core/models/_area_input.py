"""Checks on the arrays that the area-level models take."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from sae_core.arrays import Floats, Mask
from sae_core.notices import InputError, counted, name_some

_COLLINEAR = 1e-12  # smallest over largest singular value, once every column has length 1
_BLOCK_CELLS = 8192  # beyond this OpenBLAS wakes its threads for each column, which costs more than it saves


def refuse_rows(bad: Mask, message: str, code: str) -> None:
    """Raise if any row is bad. Arrays carry no ids, so rows are named by position, counting from 1."""
    if bad.any():
        rows = (np.flatnonzero(bad) + 1).tolist()
        raise InputError(f"{message} See {'row' if len(rows) == 1 else 'rows'} {name_some(rows)}.", code=code)


def area_arrays(first: ArrayLike, second: ArrayLike, design: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Two vectors and a finite design, as floats with one row for each area."""
    try:
        a, b, x = (np.asarray(values, dtype=float) for values in (first, second, design))
    except (TypeError, ValueError) as error:
        raise InputError("The model takes numbers only. Convert or remove any text.", code="not-numeric") from error
    if a.ndim != 1 or b.shape != a.shape or x.ndim != 2 or len(x) != len(a):
        raise InputError(
            f"The model needs two vectors and a design matrix with one row for each area, but their shapes are "
            f"{a.shape}, {b.shape} and {x.shape}.",
            code="wrong-shape",
        )
    if not np.isfinite(x).all():
        message = "A covariate is missing or infinite. Fill it in, or leave out the area or the covariate."
        refuse_rows(~np.isfinite(x).all(axis=1), message, "bad-covariate")
    return a, b, x


def direct_estimates(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Checked estimates, variances and design. The variance of an area with no estimate is not looked at."""
    y, variance, design = area_arrays(y, variance, design)
    refuse_rows(np.isinf(y), "A direct estimate is infinite. Correct it or leave it blank.", "bad-estimate")
    refuse_rows(
        ~(np.isnan(y) | (np.isfinite(variance) & (variance >= 0))),
        "A sampling variance is missing, negative or infinite. Correct it, or leave the direct estimate blank.",
        "bad-variance",
    )
    return y, variance, design


def require_areas(cases: int, coefficients: int, spare: int = 1, code: str = "too-few-areas") -> None:
    """Insist on `spare` more areas with data than there are coefficients."""
    if cases < coefficients + spare:
        raise InputError(
            f"With {counted(coefficients, 'coefficient')} this method needs at least "
            f"{counted(coefficients + spare)} with data, and has {cases:,}. Use fewer covariates or more areas.",
            code=code,
        )


def _triangle(design: Floats) -> Floats:
    """R of the QR factorisation. A tall design is reduced a block at a time, which keeps the work in cache."""
    rows, size = design.shape
    block = max(_BLOCK_CELLS // size, 4 * size)
    if rows > block:
        return _triangle(np.vstack([_triangle(design[start : start + block]) for start in range(0, rows, block)]))
    return np.triu(lapack.dgeqrf(design)[0][:size])


def orthonormaliser(design: Floats) -> Floats:
    """The matrix T that makes the columns of `design @ T` orthonormal. Collinear columns are refused."""
    size = design.shape[1]
    if size == 0:
        return np.empty((0, 0))
    triangle = _triangle(design)
    lengths = np.hypot.reduce(triangle, axis=0, initial=0.0)
    if lengths.all():
        _, singular, rotation, _ = lapack.dgesdd(triangle / lengths)
        if singular[-1] > _COLLINEAR * singular[0]:
            return rotation.T / singular / lengths[:, None]
    raise InputError(
        "Among the areas with data, a covariate is constant or is a combination of the others, so their effects "
        "cannot be told apart. Leave one of them out.",
        code="rank-deficient",
    )
