"""Additive (difference) benchmarking: the least change to the estimates that meets every total."""

from collections.abc import Sequence

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError, name_some
from sae_core.models.proportional_fitting import Margin


def additive_shifts(estimate: Floats, weight: Floats, share: Floats, margins: Sequence[Margin]) -> Floats:
    """Shifts d that minimise sum(weight d² / share) while sum(weight (estimate + d)) meets each margin.

    With one total, d = gap x share / sum(weight x share): equal shares give every area the same shift, and the MSE
    as share gives the less certain areas more of it.
    """
    from scipy import sparse
    from scipy.sparse.linalg import lsmr

    areas = np.arange(len(estimate))
    members = sparse.vstack(
        [sparse.csr_array((np.ones(len(areas)), (m.codes, areas)), (len(m.totals), len(areas))) for m in margins]
    ).tocsr()
    totals = np.concatenate([margin.totals for margin in margins])
    gap = totals - members @ (weight * estimate)
    norm = np.sqrt(members @ (weight * share))
    inverse = np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)
    scaled = sparse.diags_array(inverse) @ members @ sparse.diags_array(np.sqrt(weight * share))
    multipliers = lsmr(scaled @ scaled.T, inverse * gap, atol=1e-14, btol=1e-14, conlim=1e14, maxiter=5000)[0]
    shifts = share * (members.T @ (inverse * multipliers))
    missed = np.abs(gap - members @ (weight * shifts)) > 1e-8 * (np.abs(totals) + members @ np.abs(weight * estimate))
    if missed.any():
        labels = [f"{m.name} {m.labels[i] if m.labels else i}" for m in margins for i in range(len(m.totals))]
        raise InputError(
            f"The totals cannot all be met ({name_some([labels[i] for i in np.flatnonzero(missed)])}). They disagree "
            "with each other, or no area in them can move.",
            code="margins-disagree",
            advice="Check the totals, or benchmark to one set of them.",
        )
    return shifts
