"""What the models that borrow strength share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from sae_core.arrays import Floats
from sae_core.notices import InputError, Notice, name_some
from sae_core.study.areas import Areas
from sae_core.study.families.base import Fit, Observations, Problem
from sae_core.study.families.borrowing.cells import CellReader, Cells
from sae_core.study.families.borrowing.settings import Outcome, SharedError
from sae_core.study.families.scaled import ScaledFamily

FAY_1987 = (
    "Fay, R. E. (1987). Application of multivariate regression to small domain estimation. In R. Platek, J. N. K. "
    "Rao, C. E. Särndal and M. P. Singh (eds.), Small Area Statistics, 91-102. Wiley."
)
MOST_RELATED = 5
SCORE_MAY_MISLEAD = Notice(
    "score-may-mislead",
    "Sampling errors are taken as independent between years, and between outcomes unless their covariances are "
    "given. If they come from the same households, the predictive score rewards a model for predicting that shared "
    "error, and margins of error are too small. On the 1989 state incomes the best score did worse against the census "
    "than simpler models.",
    "info",
)


@dataclass(frozen=True, eq=False)
class Borrowed:
    """A `Fit.detail`: the array method's result, and what it was fitted to."""

    areas: Areas
    cells: Cells
    result: Any

    def cell(self, field: str) -> Floats:
        """A field of the result for the study's own estimate."""
        values: Floats = getattr(self.result, field)
        return values.reshape(self.cells.y.shape)[:, self.cells.now, 0]


class Borrowing(ScaledFamily, frozen=True):
    borrows_from: ClassVar[str] = ""

    def back_variance(self, conditional: Floats, mse: Floats) -> Floats | None:
        """Always the whole MSE: A(1 - weight) overstates what is unknown once strength is borrowed."""
        return None if self.back_transform == "plain" else mse


class Joint(Borrowing, kw_only=True, frozen=True):
    """A model of the study's estimate together with related outcomes."""

    outcomes: tuple[Outcome, ...] = ()
    shared_errors: tuple[SharedError, ...] = ()

    def with_outcomes(self, outcomes: tuple[Outcome, ...]) -> "Joint":
        """Other outcomes, without the settings that belonged to those removed."""
        if len(outcomes) > MOST_RELATED:
            raise InputError(f"A model takes at most {MOST_RELATED} related outcomes.")
        kept = {None, *(each.column for each in outcomes)}
        shared = tuple(pair for pair in self.shared_errors if {pair.first, pair.second} <= kept)
        return self.change(outcomes=outcomes, shared_errors=shared)

    @property
    def errors_given(self) -> bool:
        return any(pair.column or pair.correlation for pair in self.shared_errors)

    def describe_outcomes(self) -> str:
        if not self.outcomes:
            return ""
        covariances = "given" if self.errors_given else "taken as zero"
        listed = name_some([f"“{each.column}”" for each in self.outcomes])
        return f", jointly with {listed} (sampling covariances {covariances})"

    def read(self, problem: Problem, years: tuple[int, ...] = ()) -> Cells:
        return CellReader(problem, self.outcomes, years).read(self._observe_related, self.shared_errors)

    def _observe_related(self, survey: Areas) -> Observations:
        outside = (survey.direct < 0) | (survey.direct > (survey.roles.whole or np.inf))
        if self.scale in ("logit", "arcsine") and outside.any():
            raise InputError(
                f"The {self.scale} scale needs every outcome to be a rate, and “{survey.roles.estimate}” is not one. "
                "Choose another scale.",
                column=survey.roles.estimate,
                areas=survey.ids[outside],
            )
        return self.observe(survey)

    def target_fit(self, detail: Borrowed, model_variance: float, *notices: Notice) -> Fit:
        """The part of a joint fit that is about the study's own estimate."""
        cells, result = detail.cells, detail.result
        own = slice(len(cells.regressors[0]))
        negligible = model_variance < 1e-9 * np.nanmedian(cells.covariance[:, cells.now, 0, 0])
        return Fit(
            detail.cell("estimate"),
            detail.cell("mse"),
            detail.cell("regression"),
            detail.cell("weight"),
            model_variance=0.0 if negligible else float(model_variance),
            coefficients=result.coefficients[own],
            coefficient_covariance=result.coefficient_covariance[own, own],
            log_score=detail.cell("log_score"),
            notices=(*cells.notices, *unrepeated(result.notices), *notices, *self._cautions(detail)),
            detail=detail,
        )

    def _cautions(self, detail: Borrowed) -> Iterator[Notice]:
        several_years, variances = len(detail.cells.years) > 1, detail.areas.variances
        if several_years or (self.outcomes and not self.errors_given):
            yield SCORE_MAY_MISLEAD
        if not several_years and not self.outcomes:
            yield Notice("no-related-outcome", "No related outcome is chosen, so this model borrows nothing.")
        elif variances and variances.smoothed is not None:
            message = "Only the estimate's own variances are smoothed. Those of other outcomes and years are as given."
            yield Notice("related-not-smoothed", message, "info")


def unrepeated(notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    """Without what the pipeline says itself."""
    return tuple(notice for notice in notices if notice.code != "zero-model-variance")


@contextmanager
def naming(cells: Cells) -> Iterator[None]:
    """The array methods' errors count the outcomes; the user knows them by name."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"[Oo]utcome (\d+)", lambda found: f"“{cells.outcomes[int(found[1]) - 1]}”", error.message)
        raise InputError(message, code=error.code, column=error.column, areas=error.areas) from error
