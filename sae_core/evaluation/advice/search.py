"""Searching the covariates for the regressions that the data favour."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from sae_core.common.arrays import Mask
from sae_core.common.cache import cached
from sae_core.common.display import COUNT, Format, Sheet
from sae_core.common.notices import InputError, counted
from sae_core.common.progress import report_progress
from sae_core.evaluation.advice.comparison import Criteria, information_criteria
from sae_core.pipeline.fitting import left_out_rows
from sae_core.pipeline.groups import Groups, group_areas
from sae_core.pipeline.scores import designs_on, fit_for_all
from sae_core.preparing.areas import Areas
from sae_core.preparing.design import Term, read_covariate, refuse_many_categories
from sae_core.study.study import Study

Terms = tuple[Term, ...]
MOST_FITS = 1_024  # for all subsets; beyond it the search is stepwise
_PATIENCE = 5  # a search may take as long as this many of the largest fits allowed


@dataclass(frozen=True)
class Search:
    best: tuple[tuple[Terms, Criteria], ...]
    tried: int
    exhaustive: bool
    cases: int


@cached
def search_covariates(
    study: Study, candidates: Terms, criterion: Literal["aic", "bic"] = "bic", keep: int = 5
) -> Search:
    """Rank sets of candidates by the basic model's likelihood, on the areas that have them all."""
    areas = study.areas
    groups, observed = group_areas(areas, study.grouping), study.model.observe(areas)
    usable = np.isfinite(observed.y) & ~left_out_rows(areas, study.left_out)
    exhaustive = 2 ** len(candidates) * len(groups.modelled) <= MOST_FITS
    fits = 2 ** len(candidates) / 2 if exhaustive else len(candidates) ** 2 / 2  # with the widest candidate in them
    _refuse_slow(areas, groups, candidates, usable, fits)
    rows = fit_for_all(areas, groups, [candidates], usable)
    if not rows.any():
        raise InputError("Too few areas have all of these candidates. Search among fewer.")
    tried: dict[Terms, Criteria] = {}

    def value(terms: Terms) -> float:
        if terms not in tried:
            tried[terms] = information_criteria(observed, designs_on(areas, groups, terms, rows))
        return float(np.nan_to_num(getattr(tried[terms], criterion), nan=np.inf))

    def toggled(terms: Terms, term: Term) -> Terms:
        return tuple(each for each in candidates if (each in terms) != (each == term))

    if exhaustive:
        for size in range(len(candidates) + 1):
            report_progress(len(tried) / 2 ** len(candidates), "Trying every set of covariates")
            for terms in combinations(candidates, size):
                value(terms)
    else:
        current = candidates
        while value(step := min((toggled(current, term) for term in candidates), key=value)) < value(current):
            current = step
            report_progress(1 - len(current) / len(candidates), "Searching step by step")
    ranked = sorted(tried, key=value)[:keep]
    return Search(tuple((terms, tried[terms]) for terms in ranked), len(tried), exhaustive, int(rows.sum()))


def _refuse_slow(areas: Areas, groups: Groups, candidates: Terms, usable: Mask, fits: float) -> None:
    members = [group.rows[usable[group.rows]] for group in groups.modelled]
    covariates = [read_covariate(areas, term) for term in candidates]
    try:
        refuse_many_categories(covariates, [(rows, usable[rows]) for rows in members], max(fits / _PATIENCE, 1))
    except InputError as error:
        message = f"“{error.column}” has too many categories for this search. Search without it, or among fewer."
        raise InputError(message, column=error.column) from error


def search_sheet(search: Search) -> Sheet:
    rows = [
        (at + 1, ", ".join(t.label for t in terms) or "none", c.aic, c.bic) for at, (terms, c) in enumerate(search.best)
    ]
    way = "Every set" if search.exhaustive else "Stepwise, from all candidates"
    note = (
        f"{way}: {search.tried:,} tried on {counted(search.cases)}. The winner of a search looks a little better than "
        "it is."
    )
    frame = pd.DataFrame(rows, columns=["Rank", "Covariates", "AIC", "BIC"])
    return Sheet("Best sets of covariates", frame, {"Rank": COUNT, "AIC": Format(1), "BIC": Format(1)}, note)
