"""Names for the array types used throughout, and division that is safe on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]


def divide(top: Floats, bottom: Floats | Ints) -> Floats:
    """top / bottom, NaN where the bottom is zero or missing."""
    return top / np.where(bottom == 0, np.nan, bottom)
