"""What the areas' populations settle: whether the estimate is a total, and whether the model variance goes by size."""

from dataclasses import dataclass

import numpy as np

from sae_core.common.arrays import Floats
from sae_core.common.notices import InputError
from sae_core.families import Model
from sae_core.families.base import Parts
from sae_core.preparing.areas import Areas
from sae_core.preparing.last_census import readable
from sae_core.preparing.roles import Exposure
from sae_core.reading.guessing.roles import is_population
from sae_core.study.procedure import Reason
from sae_core.study.study import Study

SIZES = "Population"
_HARM = {
    True: "A total that is not modelled per head can be worse than the survey, above all in the largest areas.",
    False: "With one model variance for all, the intervals of the smallest areas can be too narrow.",
}


@dataclass(frozen=True)
class Question:
    """For a study that names no population. `likely` is the best guess among the `columns` that could be one."""

    total: bool
    columns: tuple[str, ...]
    likely: str | None

    @property
    def harm(self) -> str:
        return _HARM[self.total]


def lenient_areas(study: Study) -> Areas:
    """The areas, with any variance that would stop the study set aside."""
    policy = study.variances
    return study.change(variances=policy.change(zero=policy.zero or "untrusted", unusable="set-aside")).areas


def growth_with(y: Floats, size: Floats) -> float:
    """The R² of y on `size` in logs, if y is clearly nearer to a multiple of it than to a constant. Otherwise 0."""
    rows = np.flatnonzero((y >= 0) & (size > 0))
    rows = rows[np.lexsort((y[rows], size[rows]))]
    group: np.ndarray = np.cumsum(y[rows] > 0) - (y[rows] > 0)  # a 0 is averaged with the next larger area
    level, heads = (np.bincount(group, each[rows]) / np.bincount(group) for each in (y, size))
    if (kept := level > 0).sum() < 8 or np.log(heads[kept]).std() < 0.2:
        return 0.0
    slope, error, share = line_through(np.log(heads[kept]), np.log(level[kept]))
    return share if slope - 2 * error > 0.5 and slope < 1.5 else 0.0


def line_through(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The least-squares slope, its standard error and R²."""
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    left = ((y - slope * x) ** 2).sum()
    return float(slope), float(np.sqrt(left / (len(x) - 2) / (x @ x))), float(1 - left / (y @ y)) if y.any() else 0.0


def ask_for_population(study: Study) -> Question | None:
    """None if a population is named, or would be of no use."""
    roles = study.roles
    if roles.population or not (roles.estimate and roles.uncertainty) or isinstance(roles.uncertainty, Exposure):
        return None
    try:
        areas = lenient_areas(study)
    except InputError:
        return None
    own = (roles.id, roles.estimate, *roles.uncertainty_columns, roles.sample_size, roles.effective_size, roles.truth)
    sizes = {name: values for name, values in readable(areas.columns) if name not in own and not (values < 0).any()}
    # Mean income also grows with a covariate such as taxed income, but neither spreads as widely as populations do.
    wide = {name: size for name, size in sizes.items() if not (size % 1 > 0).any() and _spread(size) > 0.7}
    larger = [name for name, size in wide.items() if not roles.whole and growth_with(areas.reported, size)]
    likely = next(filter(is_population, sizes), None) or max(larger, key=lambda n: np.nanmedian(wide[n]), default=None)
    return Question(roles.is_total or likely in larger, tuple(sizes), likely)


def _spread(size: Floats) -> float:
    return float(np.log(size[size > 0]).std()) if (size > 0).any() else 0.0


def settle_sizes(study: Study, model: Model | None) -> tuple[Parts, list[Reason]]:
    """The parts that go by the population, for every specification. `model` is any that the user chose."""
    roles = study.roles
    if asked := ask_for_population(study):
        ask = f"Is it “{asked.likely}”? Name it" if asked.likely else "Add one"
        why = f"No population is named. {asked.harm} {ask}, and suggest again."
        return Parts(), [Reason(SIZES, "Not used", why, bool(asked.likely) or asked.total)]
    if isinstance(roles.uncertainty, Exposure) or not np.isfinite(lenient_areas(study).population).any():
        return Parts(), []
    if model is not None and not (model.basic and model.at("method") == "reml"):
        why = f"The method that you chose cannot go by it. {_HARM[roles.is_total]}"
        return Parts(), [Reason(SIZES, "Not used", why, roles.is_total)]
    why = "Small areas stray further from a regression than large ones, so the model variance goes by size."
    if roles.is_total:
        per_head = f"The total is divided by “{roles.population}”, modelled, and multiplied back. {why}"
        return Parts(by_size=True, per_head=True), [Reason(SIZES, "Per head, and variance by size", per_head)]
    return Parts(by_size=True), [Reason(SIZES, "Model variance by size", why)]
