"""Money shared out by the estimates: what each area gets, what it may be due, and how much goes to the wrong place."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Mask, divide
from sae_core.common.cache import cached
from sae_core.common.display import WHOLE_PERCENT, Format, Sheet, significant, typical_percent
from sae_core.common.notices import InputError, counted, sentences
from sae_core.evaluation.focus import mixed_categories
from sae_core.evaluation.questions.totals import usual_weight
from sae_core.evaluation.questions.uncertainty import Tails, caveats
from sae_core.evaluation.shrinkage import identities
from sae_core.evaluation.units import format_of
from sae_core.pipeline.draws import draws_of
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import Nouns
from sae_core.reading.guessing.vocabulary import mentions
from sae_core.study.procedure import Funding, Rule
from sae_core.study.study import Study

RULES: dict[Rule, str] = {"proportional": "Population × estimate", "inverse": "Population ÷ estimate"}
_LEAST = 0.1  # of an area's estimate: the least that a draw or a direct estimate counts as, as a divisor


def funding_of(study: Study) -> Funding:
    """The study's own, or a guess: less goes where an income or any other sum of money for a person is higher."""
    if study.funding:
        return study.funding
    names, roles = f"{study.indicator} {study.roles.estimate or ''}", study.roles
    well_off = (mentions(names, "means") or bool(format_of(study, 0).prefix)) and not mentions(names, "need")
    return Funding(rule="inverse" if well_off and roles.kind == "amount" and not roles.per else "proportional")


def direction_note(study: Study) -> str:
    side = "lower" if funding_of(study).rule == "inverse" else "higher"
    guessed = "" if study.funding else " That is our guess of where the need lies."
    return f"Areas with a {side} estimate get more.{guessed}"


def allocate(result: Result, funding: Funding, rows: Mask) -> Floats:
    """The budget shared among `rows`, which must have estimates. With no population, every area counts alike."""
    areas, values, people = result.areas, result.final.estimate[rows], _people(result)[rows]
    if not 0 < funding.budget < np.inf:
        raise InputError("The budget must be a number above 0.")
    usable = ((values > 0) if funding.rule == "inverse" else (values >= 0)) & (people >= 0)
    if (unfit := ~usable & _eligible(values, funding)).any():
        raise InputError(
            "Money cannot be shared by this rule where the population is missing or an estimate is not positive.",
            areas=areas.ids[rows][unfit],
        )
    money = _shared_out(values[:, None], people, funding)[:, 0]
    if not money.any():
        raise InputError("No area qualifies for any money.", advice="Change the eligibility threshold or the rule.")
    return money


def _people(result: Result) -> Floats:
    column = usual_weight(result.areas.roles)
    return result.areas.values(column) if column else np.ones(len(result))


def _eligible(values: Floats, funding: Funding) -> Mask:
    if funding.cutoff is None:
        return np.ones(values.shape, dtype=bool)
    return values <= funding.cutoff if funding.rule == "inverse" else values >= funding.cutoff


def _shared_out(values: Floats, people: Floats, funding: Funding) -> Floats:
    """Down each column of [areas, draws]. Where nobody qualifies, nothing is paid."""
    need = 1 / values if funding.rule == "inverse" else values.clip(0)
    claims = need * _eligible(values, funding) * np.nan_to_num(people).clip(0)[:, None]
    return claims * np.nan_to_num(divide(np.array(funding.budget), claims.sum(axis=0)))


@dataclass(frozen=True, eq=False)
class Money:
    """`frame` has a row for each area. Its `excess` columns are what an area can be expected to get beyond its due."""

    funding: Funding
    frame: pd.DataFrame

    def misplaced(self, rows: Mask) -> tuple[float, float]:
        """Under the model and under the survey. NaN where it cannot be said."""
        model, survey = self.frame.loc[rows, ["excess", "survey_excess"]].sum(min_count=1)
        return model, survey


@cached
def share_money(result: Result, funding: Funding) -> Money:
    """An area's due is what the formula would give it if every true value were known."""
    rows, draws = np.isfinite(result.final.estimate), draws_of(result)
    estimate, people = result.final.estimate[rows, None], _people(result)[rows]
    given, floor = allocate(result, funding, rows), _LEAST * estimate if funding.rule == "inverse" else -np.inf
    direct = (result.areas.direct * result.factor)[rows, None]
    survey = _shared_out(np.fmax(np.where(np.isnan(direct), estimate, direct), floor), people, funding)[:, 0]
    survey = survey if np.isfinite(direct).any() else np.full(len(survey), np.nan)
    lower, upper, chance, excess, survey_excess = sums = np.full((5, len(given)), np.nan)
    if draws:
        tails, sums[2:] = Tails(draws), 0
        for block in draws.gaps():
            values = np.maximum(estimate + block[rows], floor)
            tails.add((due := _shared_out(values, people, funding)).astype(np.float32))
            chance += _eligible(values, funding).sum(axis=1) / draws.count
            for total, paid in ((excess, given), (survey_excess, survey)):
                total += (paid - np.minimum(due, paid[:, None]).mean(axis=1)) * due.shape[1] / draws.count
        low, high = tails.ends()
        sums[:3] = np.where(draws.known[rows], [np.minimum(low, given), np.maximum(high, given), chance], np.nan)
    columns = {"allocation": given, "lower": lower, "upper": upper, "chance_eligible": chance, "survey": survey}
    frame = pd.DataFrame(columns | {"excess": excess, "survey_excess": survey_excess}, np.flatnonzero(rows))
    return Money(funding, frame.reindex(range(len(rows))))


def population_note(result: Result) -> str:
    if result.areas.roles.is_total:
        return "The estimates are totals, so the population is left out of that."
    column = usual_weight(result.areas.roles)
    return f"Population is “{column}”." if column else "No population is named, so every area counts alike."


def currency_format(amounts: Format) -> Format:
    return Format(prefix=amounts.prefix)


def money_finding(money: Money, currency: Format, rows: Mask, nouns: Nouns) -> str:
    given, (model, survey) = money.frame.loc[rows, "allocation"], money.misplaced(rows)
    if np.isnan(model) or not given.sum():
        return f"{currency(given.sum())} is shared among {counted(int((given > 0).sum()))}."

    def about(amount: float) -> str:
        return currency(float(f"{amount:.2g}"))

    sentence = (
        f"Of {currency(given.sum())}, about {about(model)} ({typical_percent(model / given.sum())}) goes to the wrong "
        "place under the model"
    )
    return sentence + ("." if np.isnan(survey) else f", against {about(survey)} under the {nouns.survey} alone.")


def money_sheet(result: Result, money: Money, amounts: Format, rows: Mask) -> Sheet:
    funding, currency = money.funding, currency_format(amounts)
    names = {"Allocation": "allocation", "Due, from": "lower", "Due, to": "upper", "By the survey alone": "survey"}
    columns = {"Estimate": result.table["estimate"]} | {label: money.frame[name] for label, name in names.items()}
    if funding.cutoff is not None:
        columns["Chance eligible"] = money.frame["chance_eligible"]
    frame = identities(result).assign(**columns)[rows].dropna(axis=1, how="all")
    side = "or less" if funding.rule == "inverse" else "or more"
    lacking, unsampled = (int(np.isnan(each).sum()) for each in (result.final.estimate, result.areas.direct))
    note = sentences(
        f"{currency(funding.budget)} is shared in proportion to {RULES[funding.rule].lower()}"
        + ("." if funding.cutoff is None else f", among areas at {amounts(funding.cutoff)} {side}."),
        population_note(result),
        mixed_categories(result.areas, np.isfinite(result.final.estimate)),
        "An area's due is what it would get if all true values were known; the range is 95% likely to hold it. Money "
        "paid beyond that is in the wrong place, by the model's own reckoning."
        if "Due, to" in frame
        else "",
        f"Left out, with no estimate: {counted(lacking)}." if lacking else "",
        "Areas with no survey figure keep the model's in both." if lacking < unsampled < len(result) else "",
        caveats(result),
    )
    shares = replace(currency, decimals=significant(money.frame["allocation"], 2).decimals)
    formats = {"Estimate": amounts, "Chance eligible": WHOLE_PERCENT} | dict.fromkeys(names, shares)
    order = frame.sort_values("Allocation", ascending=False, kind="stable") if "Allocation" in frame else frame
    return Sheet("Money", order, formats, note)
