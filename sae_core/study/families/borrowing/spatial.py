"""Neighbours: the Fay-Herriot model with simultaneously autoregressive area effects."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sae_core.arrays import Floats, Ints
from sae_core.display import COUNT, Format, Sheet, significant
from sae_core.models import borrowing
from sae_core.models.borrowing.checks import Method
from sae_core.models.fay_herriot import fit_fay_herriot
from sae_core.notices import InputError, Notice
from sae_core.progress import report_progress
from sae_core.study.areas import Areas
from sae_core.study.families.base import Fit, Problem
from sae_core.study.families.borrowing.base import Borrowing, unrepeated
from sae_core.study.families.borrowing.outcomes import METHODS
from sae_core.study.families.borrowing.sheets import by_area, by_group, scale_note
from sae_core.study.families.fay_herriot import as_fit

if TYPE_CHECKING:
    from sae_core.study.fitting import SpecificationFit

PRATESI_SALVATI_2008 = (
    "Pratesi, M. and Salvati, N. (2008). Small area estimation: the EBLUP estimator based on spatially correlated "
    "random area effects. Statistical Methods and Applications 17, 113-141."
)


@dataclass(frozen=True, eq=False)
class SpatialDetail:
    areas: Areas
    result: borrowing.SpatialFit
    pairs: Ints  # positions among the problem's areas
    plain_estimate: Floats  # of the same regression without neighbours
    plain_mse: Floats


class Spatial(Borrowing, frozen=True):
    method: Method = "reml"

    title: ClassVar[str] = "Neighbours (spatial)"
    references: ClassVar[tuple[str, ...]] = (PRATESI_SALVATI_2008,)
    borrows_from: ClassVar[str] = "its neighbours"

    def describe(self) -> str:
        return f"Spatial Fay-Herriot with SAR area effects, by {METHODS[self.method]}{self.describe_scale()}"

    def fit(self, problem: Problem) -> Fit:
        (pairs, notices), inputs = _neighbours(problem), (problem.y, problem.variance, problem.design.matrix)
        _progress(0.0)
        result = borrowing.fit_spatial(*inputs, pairs, self.method, progress=_progress)
        plain = fit_fay_herriot(*inputs, self.method)
        message = "Areas have no neighbour among those fitted with them, so they borrow from none."
        notices += problem.notice("islands", message, result.islands, "no neighbour")
        notices += [notice for notice in unrepeated(result.notices) if notice.code != "islands"]
        fit = as_fit(result, residual=result.residual, log_score=result.log_score, notices=tuple(notices))
        return replace(fit, detail=SpatialDetail(problem.areas, result, pairs, plain.estimate, plain.mse))

    def sheets(self, fit: "SpecificationFit") -> list[Sheet]:
        return [correlation_sheet(fit), neighbours_sheet(fit)]


def _progress(share: float) -> None:
    report_progress(share, "Fitting the spatial model")


def _neighbours(problem: Problem) -> tuple[Ints, list[Notice]]:
    areas, rows = problem.areas, problem.design.rows
    found = areas.geography.neighbours
    if found is None:
        raise InputError(
            "The spatial model needs to know which areas are neighbours. Add a list of them below the choice of "
            "model, or boundaries on the Areas page. US states and counties are built in for FIPS codes.",
            code="no-neighbours",
            column=areas.roles.id,
        )
    position = np.full(len(areas), -1)
    position[rows] = np.arange(len(rows))
    pairs = position[found.pairs]
    return pairs[(pairs >= 0).all(axis=1)], list(found.notices)


def correlation_sheet(fit: "SpecificationFit") -> Sheet:
    def row(detail: SpatialDetail) -> dict[str, object]:
        result = detail.result
        return {
            "Spatial correlation (ρ)": [result.spatial_correlation],
            "Its standard error": result.spatial_correlation_se,
            "Model variance (A*)": result.model_variance,
            "Pairs of neighbours": len(detail.pairs),
            "Areas with none": int(result.islands.sum()),
        }

    frame = by_group(fit, row)
    shown = (Format(3), Format(3), significant(frame["Model variance (A*)"]), COUNT, COUNT)
    note = "ρ is how much of its neighbours' average departure from the regression an area shares. A* is the rest."
    return Sheet("Spatial correlation", frame, dict(zip(frame.columns[-5:], shown, strict=True)), note)


def neighbours_sheet(fit: "SpecificationFit") -> Sheet:
    def columns(detail: SpatialDetail) -> dict[str, object]:
        return {
            "Neighbours": np.bincount(detail.pairs.ravel(), minlength=len(detail.plain_mse)),
            "Moved by": detail.result.estimate - detail.plain_estimate,
            "Error alone": np.sqrt(detail.plain_mse),
            "Error with neighbours": np.sqrt(detail.result.mse),
        }

    frame = by_area(fit, columns)
    shown = significant(frame["Error alone"], 3)
    formats = {"Neighbours": COUNT, "Moved by": shown.change, "Error alone": shown, "Error with neighbours": shown}
    return Sheet("What neighbours add", frame, formats, f"Against the same regression without them. {scale_note(fit)}")
