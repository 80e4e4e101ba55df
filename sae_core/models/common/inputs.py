"""Checks on the arrays that the methods take, and an orthonormal basis for a design, which detects collinearity."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from sae_core.common.arrays import Floats, Mask
from sae_core.common.notices import InputError, counted, name_some

LikelihoodMethod = Literal["reml", "ml"]

_COLLINEAR = 1e-12  # smallest over largest singular value, once every column has length 1
_BLOCK_CELLS = 8192  # beyond this OpenBLAS wakes its threads for each column, which costs more than it saves


def refuse_rows(bad: Mask, message: str, code: str) -> None:
    """Raise if any cell is bad. The first axis is the areas; arrays carry no ids, so rows are counted from 1."""
    if bad.any():
        rows = (np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1)) + 1).tolist()
        raise InputError(f"{message} See {'row' if len(rows) == 1 else 'rows'} {name_some(rows)}.", code=code)


def is_restricted(method: str) -> bool:
    if method not in ("reml", "ml"):
        raise InputError(
            f"This model cannot be fitted by '{method}'.", code="unknown-method", advice="Choose 'reml' or 'ml'."
        )
    return method == "reml"


def numbers(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        message = "The model takes full tables of numbers only."
        raise InputError(message, code="not-numeric", advice="Convert or remove any text.") from error


def shaped(values: ArrayLike, name: str, *shapes: Sequence[int | None], code: str = "wrong-shape") -> Floats:
    """The values as floats, refused unless they have one of these shapes. None stands for any positive length."""
    array = numbers(values)
    for shape in shapes:
        if array.ndim == len(shape) and all(
            m == n or (n is None and m) for n, m in zip(shape, array.shape, strict=True)
        ):
            return array
    found, *wanted = (" x ".join("any" if n is None else str(n) for n in size) for size in (array.shape, *shapes))
    raise InputError(
        f"The table of {name} has size {found or 1} where {' or '.join(wanted)} is needed.",
        code=code,
        advice="Give every table the same areas, in the same order.",
    )


def refuse_infinite_estimates(y: Floats) -> None:
    refuse_rows(np.isinf(y), "A direct estimate is infinite. Correct it or leave it blank.", "bad-estimate")


def refuse_missing_covariates(design: Floats) -> None:
    message = "A covariate is missing or infinite. Fill it in, or leave out the area or the covariate."
    refuse_rows(~np.isfinite(design), message, "bad-covariate")


def collinear(subject: str = "The regression", code: str = "rank-deficient") -> InputError:
    """The error for collinear covariates. Survey records and census updates give it the code `collinear`."""
    return InputError(
        f"{subject} has a covariate that, among the areas with data, is constant or is a combination of the others, "
        "so their effects cannot be told apart.",
        code=code,
        advice="Leave one of them out.",
    )


def area_arrays(first: ArrayLike, second: ArrayLike, design: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Two vectors and a finite design, as floats with one row for each area."""
    a, b, x = map(numbers, (first, second, design))
    if a.ndim != 1 or b.shape != a.shape or x.ndim != 2 or len(x) != len(a):
        raise InputError(
            f"The model needs two vectors and a design matrix with one row for each area, but their shapes are "
            f"{a.shape}, {b.shape} and {x.shape}.",
            code="wrong-shape",
        )
    refuse_missing_covariates(x)
    return a, b, x


def direct_estimates(y: ArrayLike, variance: ArrayLike, design: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Checked estimates, variances and design. The variance of an area with no estimate is not looked at."""
    y, variance, design = area_arrays(y, variance, design)
    refuse_infinite_estimates(y)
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
            f"With {counted(coefficients, 'coefficient')} this method needs at least {counted(coefficients + spare)} "
            f"with data, and has {cases:,}.",
            code=code,
            advice="Use fewer covariates or more areas.",
        )


def _triangle(design: Floats) -> Floats:
    """R of the QR factorisation. A tall design is reduced a block at a time, which keeps the work in cache."""
    rows, size = design.shape
    block = max(_BLOCK_CELLS // size, 4 * size)
    upper = np.arange(size) >= np.arange(size)[:, None]
    factors = (lapack.dgeqrf(design[start : start + block])[0][:size] for start in range(0, rows, block))
    stacked = np.vstack([np.where(upper[: len(factor)], factor, 0.0) for factor in factors])
    return _triangle(stacked) if rows > block else stacked


def orthonormaliser(design: Floats, subject: str = "The regression", tolerance: float = _COLLINEAR) -> Floats:
    """The matrix T that makes the columns of `design @ T` orthonormal. Collinear columns are refused."""
    size = design.shape[1]
    if size == 0:
        return np.empty((0, 0))
    triangle = _triangle(design)
    lengths = np.hypot.reduce(triangle, axis=0, initial=0.0)
    if lengths.all():
        _, singular, rotation, _ = lapack.dgesdd(triangle / lengths)
        if singular[-1] > tolerance * singular[0]:
            return rotation.T / singular / lengths[:, None]
    raise collinear(subject)
