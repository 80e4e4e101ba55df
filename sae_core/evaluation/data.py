"""The input in a sentence."""

import numpy as np

from sae_core.display import typical_percent
from sae_core.notices import counted
from sae_core.study.areas import Areas
from sae_core.study.estimates import relative_error


def data_finding(areas: Areas) -> str:
    usable = np.isfinite(areas.direct)
    if areas.variances is None:
        return f"{counted(len(areas))}, with no direct estimate and uncertainty named for a model to work on."
    if not usable.any():
        return f"None of the {counted(len(areas))} has a usable direct estimate."
    share = f"All {counted(len(areas))}" if usable.all() else f"{usable.sum():,} of {counted(len(areas))}"
    errors = relative_error(np.sqrt(areas.variance), areas.direct)
    errors = errors[np.isfinite(errors)]
    typical = f", with a typical error of {typical_percent(float(np.median(errors)))}" if errors.size else ""
    return f"{share} have a usable direct estimate{typical}."
