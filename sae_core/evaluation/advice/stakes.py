"""Where the choice of model matters: the areas on which the candidates differ, and the money that would move."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask, Texts, divide
from sae_core.common.display import Format, Sheet, typical_percent
from sae_core.common.notices import InputError, counted
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.questions.money import allocate, currency_format
from sae_core.evaluation.shrinkage import identities, median
from sae_core.evaluation.units import plain_name
from sae_core.pipeline.run import Result
from sae_core.study.procedure import Funding
from sae_core.study.study import Study

GAPS = ("Under half its error", "Half to one error", "Over its error")
_MOST_CANDIDATES = 5


def contenders(study: Study) -> list[str]:
    """The model in use, the one advised, and the specifications that may be the best: at least the top two."""
    with suppress(InputError):
        comparison = compare(study)
        ranked = sorted(comparison.entries, key=lambda entry: -np.nan_to_num(entry.score_gap, nan=-np.inf))
        names = [each.name for at, each in enumerate(ranked) if at < 2 or each.in_the_running or each.scores is None]
        return list(dict.fromkeys([study.choice, *filter(None, [comparison.advised]), *names]))[:_MOST_CANDIDATES]
    return list(study.choices[:_MOST_CANDIDATES])


@dataclass(frozen=True, eq=False)
class Stakes:
    """`result` is the model in use, whose errors are the yardstick and whose areas are on view."""

    result: Result
    candidates: dict[str, Result]

    @cached_property
    def estimates(self) -> Floats:
        return np.array([each.final.estimate for each in self.candidates.values()])

    @cached_property
    def rows(self) -> Mask:
        """The areas that every candidate estimates."""
        return np.asarray(np.isfinite(self.estimates).all(axis=0))

    @cached_property
    def gaps(self) -> Floats:
        return np.where(self.result.shown, np.ptp(self.estimates, axis=0), np.nan)

    @cached_property
    def in_errors(self) -> Floats:
        return np.where(self.gaps == 0, 0, divide(self.gaps, self.result.final.rmse))

    @cached_property
    def widest(self) -> Ints:
        """The areas in which the candidates differ at all, the widest gaps against the error first."""
        rows = np.lexsort((-np.nan_to_num(self.gaps), -np.nan_to_num(self.in_errors)))
        return rows[self.gaps[rows] > 0]

    @property
    def classes(self) -> Texts:
        gaps = self.in_errors
        return np.array([*GAPS, ""], dtype=object)[np.select([gaps <= 0.5, gaps <= 1, gaps > 1], [0, 1, 2], 3)]

    def money(self, funding: Funding) -> Floats:
        """Each candidate's allocations, as [candidates, areas]."""
        found = np.full(self.estimates.shape, np.nan)
        found[:, self.rows] = [allocate(each, funding, self.rows) for each in self.candidates.values()]
        return found


def stakes_finding(stakes: Stakes, amounts: Format) -> str:
    gaps, errors = stakes.gaps[~np.isnan(stakes.gaps)], stakes.in_errors[~np.isnan(stakes.in_errors)]
    if not gaps.any():
        return "The choice does not matter: these candidates give the same estimates."
    if not np.any(errors):
        return f"These candidates differ by up to {amounts.gap(gaps.max())}, with no errors to judge that by."
    if far := int((errors > 1).sum()):
        lead = "The choice matters: in" if far > len(gaps) / 100 else "The choice hardly matters: in only"
        return f"{lead} {far:,} of {counted(len(gaps))}, the candidates differ by more than the area's error."
    return "The choice hardly matters: in no area do the candidates differ by more than its error."


def money_at_stake(stakes: Stakes, funding: Funding, amounts: Format) -> str:
    """The most that changes hands between any two candidates, among the areas on view."""
    money, currency = np.nan_to_num(stakes.money(funding))[:, stakes.result.shown], currency_format(amounts)
    moved = max(float((first - second).clip(0).sum()) for first in money for second in money)
    if not moved:
        return "No money would change hands."
    budget = f"a budget of {currency(funding.budget)}"
    return f"Of {budget}, up to {currency(moved)} ({typical_percent(moved / funding.budget)}) would change hands."


def stakes_sheet(stakes: Stakes, amounts: Format, funding: Funding | None) -> Sheet:
    rows = stakes.widest
    frame = identities(stakes.result, rows)
    frame["Gap in errors "] = stakes.in_errors[rows]  # the spaces keep these apart from any candidate's name
    if funding:
        frame["Money at stake "] = np.ptp(stakes.money(funding), axis=0)[rows]
    names = [f"“{name}”" if name in frame else plain_name(name) for name in stakes.candidates]
    frame = pd.concat([frame, pd.DataFrame(stakes.estimates[:, rows].T, columns=names)], axis=1)
    formats = {"Gap in errors ": Format(1), "Money at stake ": currency_format(amounts)} | dict.fromkeys(names, amounts)
    note = "The gap runs from the lowest candidate to the highest, and is measured in errors of the model in use."
    if lacking := int((~stakes.rows & stakes.result.shown).sum()):
        note += f" Left out: {counted(lacking)} with no estimate under one of the candidates."
    return Sheet("Where the candidates differ", frame.dropna(axis=1, how="all"), formats, note)


def moved_finding(stakes: Stakes, amounts: Format, doing: str) -> str:
    if not np.nan_to_num(stakes.gaps).any():
        return f"{doing} changes no estimate."
    far, count = int((stakes.in_errors > 1).sum()), int(np.isfinite(stakes.gaps).sum())
    typical = amounts.gap(median(stakes.gaps))
    return f"{doing} moves the typical area by {typical}, and {far:,} of {count:,} by more than their error."
