"""The SAIPE model in words, and how its iteration settled."""

import numpy as np
import pandas as pd

from sae_core.common.display import COUNT, Sheet, significant
from sae_core.evaluation.fits import coefficient_sheet
from sae_core.explaining.base import Explainer, Explanation, Subject, citing
from sae_core.explaining.references import DATTA_LAHIRI_2000, FAY_HERRIOT_1979, FAY_TRAIN_1997
from sae_core.families.saipe import Saipe
from sae_core.models.saipe import SaipeFit
from sae_core.pipeline.fitting import SpecificationFit

_MOST_GROUPS_ACROSS = 8


def describe(model: Saipe) -> str:
    return (
        "The SAIPE state model by maximum likelihood, with sampling variances re-derived from the regression "
        f"under a constant design effect over {model.cycles} cycles"
    )


def cycles_sheet(fit: SpecificationFit) -> Sheet:
    """How the SAIPE model's iteration settled: A* in each cycle, and the largest change of any estimate."""
    whole, pairs = fit.observed.scale.high, zip(fit.fitted, fit.details(SaipeFit), strict=True)
    histories = {each.group.label: detail.history for (each, _), detail in pairs}
    variances = pd.DataFrame(
        {f"A*, {label}": [whole**2 * c.model_variance for c in cycles] for label, cycles in histories.items()}
    )
    change = whole * np.max([[cycle.largest_change for cycle in cycles] for cycles in histories.values()], axis=0)
    frame = variances.assign(**{"Largest change in an estimate": change})
    frame.insert(0, "Cycle", np.arange(1, len(frame) + 1))
    settled = change[-1] < 0.01 * np.nanmedian(np.sqrt(fit.gather("mse")))
    note = (
        "The last change is under 1% of the typical error: it has settled."
        if settled
        else "It is still moving: add cycles."
    )
    formats = {
        "Cycle": COUNT,
        **dict.fromkeys(variances, significant(variances.max(axis=None))),
        frame.columns[-1]: significant(change[0], 5),
    }
    return Sheet("Convergence", frame, formats, note)


def explain(model: Saipe, subject: Subject) -> Explanation:
    groups, sheets = subject.fit.groups, [cycles_sheet(subject.fit)]
    if 1 < len(groups) <= _MOST_GROUPS_ACROSS:  # as in Table 1 of Fay and Train (1997)
        sheets.insert(0, coefficient_sheet({each.group.label: each for each in groups}))
    return Explanation(sheets=sheets)


SAIPE = Explainer[Saipe](
    "SAIPE poverty rates", describe, citing(DATTA_LAHIRI_2000, FAY_HERRIOT_1979, FAY_TRAIN_1997), explain
)
