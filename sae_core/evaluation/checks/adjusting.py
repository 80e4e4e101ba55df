"""The remedies that change the procedure or the variances."""

from collections.abc import Iterable
from functools import cache, partial

import numpy as np

from sae_core.common.notices import counted
from sae_core.evaluation.checks.remedy import Adjust, Inspect
from sae_core.families.base import Parts
from sae_core.preparing.areas import follows_level
from sae_core.preparing.choices import Smoothing
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Exposure
from sae_core.study.first_guesses import with_categories_apart
from sae_core.study.procedure import Benchmark, SizeClasses
from sae_core.study.study import Study


def _smoothed(study: Study) -> Study:
    """An estimate of 0 can be smoothed only if its variance of zero is not believed."""
    if isinstance(study.roles.uncertainty, Exposure):
        return study
    by_level = follows_level(study.areas)
    zeros = (study.roles.whole or by_level) and study.variances.zero
    policy = study.variances.change(smoothing=Smoothing("power" if by_level else "auto", everywhere=True))
    return study.change(variances=policy.change(zero="untrusted") if zeros else policy)


def _sizes_apart(study: Study) -> Study:
    column = study.roles.size or study.roles.population
    if column is None or study.grouping.sizes:
        return study
    middle = float(f"{np.nanmedian(study.areas.values(column)):.3g}")
    return study.put("grouping.sizes", SizeClasses(column, (middle,), keep_largest=False))


def has_column(terms: Iterable[Term], column: str) -> bool:
    return any(term.column == column for term in terms)


def dropped(study: Study, column: str, as_region: bool = False) -> Study:
    def rest(terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(term for term in terms if term.column != column)

    def parts(old: Parts) -> Parts:
        old = old.change(curves=tuple(name for name in old.curves if name != column))
        return old.change(region=column) if as_region else old

    recipe = study.recipe
    blocks = {"base": recipe.base, "first": recipe.first, "second": recipe.second}
    if any(has_column(block.terms, column) for block in blocks.values()):
        fewer = {name: block.change(terms=rest(block.terms)) for name, block in blocks.items()}
        study = study.with_recipe(recipe.change(**fewer, parts=parts(recipe.parts)))
    for each in study.specifications:
        if has_column(each.terms, column):
            study = study.with_specification(each.change(terms=rest(each.terms), parts=parts(each.parts)), each.name)
    return study


@cache
def without_covariate(column: str) -> Adjust:
    done = f"“{column}” is no longer a covariate."
    return Adjust(f"Leave {column} out", "Of every regression that has it.", done, partial(dropped, column=column))


def leave_out(areas: tuple[str, ...]) -> Adjust:
    return Adjust(
        "Refit without them",
        "They stay out of the regression and keep their direct estimate.",
        f"Left out of the fit: {counted(len(areas))}. “Unusual areas” shows what that changed.",
        lambda study: study.change(left_out=tuple(dict.fromkeys((*study.left_out, *areas)))),
    )


SMOOTH = Adjust(
    "Smooth the variances",
    "Steadies every sampling variance, and takes one that follows the estimate at the predicted value. Its variance "
    "of zero is then no longer read as a full count.",
    "The sampling variances are smoothed. Change that under Data, Variances.",
    _smoothed,
)
ADJUSTED_INTERVALS = Adjust(
    "Use adjusted intervals",
    "The same estimates, with intervals that allow for not knowing A, and errors that gain from a known total.",
    "The intervals allow for not knowing A.",
    lambda study: study.change(intervals="adjusted"),
)
BENCHMARK = Adjust(
    "Benchmark to the survey's total",
    "Weighted by the population, if it is named.",
    "The estimates add up to the survey's total. Change that under Models, Procedure.",
    lambda study: study.change(benchmark=study.benchmark or Benchmark(by_population=True)),
)
NO_BENCHMARK = Adjust(
    "Switch off the benchmark",
    "If the fault then goes, it lies in the benchmark's totals.",
    "The benchmark is off, and its totals are out of the study.",
    lambda study: study.change(benchmark=None),
)
LIMIT = Adjust(
    "Switch on the limit",
    "It protects areas that the regression does not suit. The residuals stay as they are, and so may this verdict.",
    "Every estimate is kept within one standard error of its direct estimate. Change that under Models, Procedure.",
    lambda study: study.change(limit=1.0) if study.limit is None else study,
)

HOLD = Adjust(
    "Hold unsampled areas near the sample",
    "An area whose covariates lie far outside the sampled range is predicted as if it lay just beyond it.",
    "Unsampled areas are held near the sampled range. Change that under Models, Procedure.",
    lambda study: study.change(hold_unsampled=True) if np.isnan(study.areas.direct).any() else study,
)
SIZES_APART = Adjust(
    "Fit small and large apart",
    "The smaller half of the areas and the larger each get their own regression and A*.",
    "The smaller and the larger half of the areas are fitted apart. Change that under Models, Procedure.",
    _sizes_apart,
)
CATEGORIES_APART = Adjust(
    "Fit each category apart",
    "Each age group or indicator gets its own regression and A*.",
    "Each category is fitted apart. Change that under Models, Procedure.",
    with_categories_apart,
)

SEE_ROLES = Inspect("See the uncertainty column", "roles")
SEE_VARIANCES = Inspect("See the variances", "variances")
SEE_COVARIATES = Inspect("See the covariates and model", "covariates")
SEE_PROCEDURE = Inspect("See the procedure", "procedure")
SEE_UNUSUAL = Inspect("See the unusual areas", "unusual")
