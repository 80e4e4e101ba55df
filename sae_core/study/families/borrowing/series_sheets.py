"""The tables of the models of several years."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from sae_core.arrays import Floats, divide
from sae_core.display import WHOLE_PERCENT, Format, Sheet, significant
from sae_core.models.borrowing import year_to_year_change
from sae_core.models.published_error import Z
from sae_core.study.families.borrowing.base import Borrowed
from sae_core.study.families.borrowing.sheets import by_area, by_group, scale_note

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

_CHANGE = Format(1, percent=True, signed=True)
_UNPUBLISHED = "These are the model's own values, before any limit, benchmark or update."


def _series(fit: "SpecificationFit", detail: Borrowed) -> dict[str, Floats]:
    """The study's own outcome in every year, [m, t], in the user's units."""
    cells, scale = detail.cells, fit.observed.scale
    mean, mse = (
        np.where(cells.known, values, np.nan)[..., 0] for values in (detail.result.estimate, detail.result.mse)
    )
    correction, reach = fit.model.back_variance(mse, mse), Z * np.sqrt(mse)
    estimate = scale.back(mean) if correction is None else scale.moments(mean, correction)[0]
    change, error = np.full((2, *mean.shape), np.nan)
    change[:, 1:], error[:, 1:] = np.diff(estimate), _change_error(fit, detail, mean, mse)
    before = np.roll(np.where(estimate > 0, estimate, np.nan), 1, axis=1)
    return {
        "Direct": cells.direct[..., 0],
        "Estimate": estimate,
        "95% from": scale.back(mean - reach),
        "95% to": scale.back(mean + reach),
        "Change": change,
        "Its error": error,
        "Change (%)": change / before,
    }


def _change_error(fit: "SpecificationFit", detail: Borrowed, mean: Floats, mse: Floats) -> Floats:
    """Each year's error in the user's units, combined by the correlation that the two have on the model's scale."""
    variance = fit.observed.scale.moments(mean, mse)[1]
    shared = (mse[:, 1:] + mse[:, :-1] - year_to_year_change(detail.result).mse[..., 0]) / 2
    shared *= np.sqrt(divide(variance[:, 1:] * variance[:, :-1], mse[:, 1:] * mse[:, :-1]))
    return np.sqrt((variance[:, 1:] + variance[:, :-1] - 2 * shared).clip(0))


def series_sheet(fit: "SpecificationFit", amounts: Format | None = None) -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        return {"Year": np.broadcast_to(detail.cells.years, detail.cells.y.shape[:2]), **_series(fit, detail)}

    frame = by_area(fit, columns)
    shown = amounts or significant((frame["95% to"] - frame["95% from"]) / (2 * Z), 2)
    formats = dict.fromkeys(("Direct", "Estimate", "95% from", "95% to", "Its error"), shown)
    note = f"Change is since the row above. {_UNPUBLISHED}"
    if not getattr(fit.model, "lasting_effects", True):
        note += " If areas keep their own effects from year to year, this model overstates the error of change."
    return Sheet("Every year's estimates", frame, formats | {"Change": shown.change, "Change (%)": _CHANGE}, note)


def change_sheet(fit: "SpecificationFit") -> Sheet:
    """As in Table 2 of Fay (1987)."""

    def columns(detail: Borrowed) -> dict[str, Any]:
        labels = [f"{before} to {after}" for before, after in pairwise(detail.cells.years)]
        return dict(zip(labels, _series(fit, detail)["Change (%)"].T[1:], strict=True))

    frame = by_area(fit, columns)
    return Sheet("Year-to-year change", frame, {name: _CHANGE for name in frame if " to " in name}, _UNPUBLISHED)


def year_effects_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        effects, cells = detail.result.year_effects, detail.cells
        first = effects[np.isfinite(effects).argmax(axis=0), range(len(cells.outcomes))]
        counts = np.isfinite(cells.y[..., 0]).sum(axis=0)
        named = zip(cells.outcomes, (effects - first).T, strict=True)
        return {"Year": cells.years, "Areas surveyed": counts, **{f"Effect on {name}": each for name, each in named}}

    frame = by_group(fit, columns)
    formats = {name: significant(frame[name]).change for name in frame if name.startswith("Effect on ")}
    note = f"What all areas gain on the first year, beyond what the covariates explain. {scale_note(fit)}"
    return Sheet("Year effects", frame, {"Areas surveyed": Format(), **formats}, note)


def persistence_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: Borrowed) -> dict[str, Any]:
        result = detail.result
        lasting, fading = np.diag(result.area_covariance), np.diag(result.fading_covariance)
        return {
            "Outcome": detail.cells.outcomes,
            "Lasting variance": lasting,
            "Fading variance": fading,
            "Share that lasts": divide(lasting, lasting + fading),
            "Correlation (ρ)": result.autocorrelation,
        }

    frame = by_group(fit, columns)
    variances = significant(frame["Lasting variance"] + frame["Fading variance"])
    formats = dict(zip(frame.columns[-4:], (variances, variances, WHOLE_PERCENT, Format(2)), strict=True))
    step = fit.fitted[0][1].detail.result.step
    note = f"The fading part keeps ρ of itself over {'a year' if step == 1 else f'{step} years'}. {scale_note(fit)}"
    return Sheet("What lasts from year to year", frame, formats, note)
