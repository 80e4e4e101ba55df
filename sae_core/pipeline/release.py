"""Whether each estimate is precise enough to publish."""

import numpy as np

from sae_core.common.arrays import Floats, Texts, divide
from sae_core.common.notices import Notice
from sae_core.models.published_error import Z
from sae_core.pipeline.final import Final
from sae_core.preparing.areas import Areas
from sae_core.study.procedure import ReleaseBands

RELEASES = ("publish", "caution", "withhold")


def relative_error(error: Floats, estimate: Floats) -> Floats:
    """The CV. An estimate of 0 has none unless it is exact."""
    return np.where(error == 0, 0.0, divide(error, np.abs(estimate)))


def release_flags(error: Floats, estimate: Floats, bands: ReleaseBands) -> Texts:
    cv = relative_error(error, estimate)
    flags = np.array([*RELEASES, ""], dtype=object)
    return flags[
        np.select([np.isnan(error), cv <= min(bands.caution, bands.withhold), cv <= bands.withhold], [3, 0, 1], 2)
    ]


def release_of(final: Final, areas: Areas, bands: ReleaseBands, by_interval: bool) -> tuple[Texts, list[Notice]]:
    """By the CV or, with `by_interval`, by the CV that the interval's width implies wherever that is larger."""
    flags = release_flags(final.rmse, final.estimate, bands)
    if not by_interval:
        return flags, []
    implied = (final.upper - final.lower) / (2 * Z)
    stricter = release_flags(np.where(implied > final.rmse * (1 + 1e-9), implied, final.rmse), final.estimate, bands)
    message = "The interval is wider than the CV implies, so the release flag goes by the interval."
    return stricter, areas.notice("flag-by-interval", message, stricter != flags, "flagged by its interval")
