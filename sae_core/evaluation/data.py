"""The input in a sentence, and its edits."""

import numpy as np
import pandas as pd

from sae_core.arrays import Mask
from sae_core.display import COUNT, Sheet, typical_percent
from sae_core.evaluation.shrinkage import direct_errors, median
from sae_core.notices import counted, name_some
from sae_core.preparing.areas import Areas


def data_finding(areas: Areas) -> str:
    usable = np.isfinite(areas.direct)
    if areas.variances is None:
        lacking = "the estimate's uncertainty" if areas.roles.estimate else "a direct estimate and its uncertainty"
        return f"{counted(len(areas))}. Without {lacking}, they can be scored but not modelled."
    if not usable.any():
        return f"None of the {counted(len(areas))} has a usable direct estimate."
    several = usable.sum() > 1
    share = f"All {counted(len(areas))}" if usable.all() and several else f"{usable.sum():,} of {counted(len(areas))}"
    error = median(direct_errors(areas))
    typical = f", with a typical error of {typical_percent(error)}" if np.isfinite(error) else ""
    return f"{share} {'have' if several else 'has'} a usable direct estimate{typical}."


def edits_sheet(areas: Areas, named: Mask) -> Sheet:
    """All areas are counted, but only the `named` are listed."""
    rows = [
        (edit.describe(), int(at.sum()), name_some(list(areas.ids[at & named]), 3))
        for edit, at in areas.set_aside.items()
    ]
    return Sheet("Edits", pd.DataFrame(rows, columns=["Edit", "Areas", "Which"]), {"Areas": COUNT})
