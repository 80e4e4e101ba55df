"""The areas one by one: the ranking, and how each got its number."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sae_core.common.display import COUNT, WHOLE_PERCENT, Format
from sae_core.common.notices import counted, name_some
from sae_core.evaluation.checks.plausibility import interval_warnings
from sae_core.evaluation.questions.uncertainty import beyond_bounds
from sae_core.evaluation.units import plain_name
from sae_core.families.base import Lender, Observations, Stage
from sae_core.models.published_error import Z
from sae_core.models.scales import Scale
from sae_core.pipeline.assignment import Component
from sae_core.pipeline.run import Result
from sae_core.preparing.roles import Exposure, SampleCount
from sae_core.reading.guessing.indicator import readable
from sae_core.study.specifications import Recipe

_LENDERS: dict[Lender, str] = {
    "outcomes": "related outcomes",
    "years": "its other survey figures",
    "neighbours": "its neighbours",
}
_ADVICE = {
    "publish": "That is precise enough to publish.",
    "caution": "It should be published with a caution.",
    "withhold": "That is too uncertain to publish.",
}


@dataclass(frozen=True)
class Step:
    label: str
    kind: Literal["direct", "regression", "step", "final"]
    value: float
    lower: float = np.nan
    upper: float = np.nan


def ranking_finding(result: Result, amounts: Format, scope: str = "") -> str:
    """`scope` says, in brackets, which areas it is about."""
    possible = ~pd.Index(result.areas.ids, dtype=object).isin(result.noticed("impossible"))
    values, names = np.where(result.shown & possible, result.final.estimate, np.nan), result.areas.names
    within = f" ({scope})" if scope else ""
    if np.isnan(values).all():
        return f"No area has an estimate{within}."
    low, high = np.nanargmin(values), np.nanargmax(values)
    lead = "Estimates run" if amounts.name in ("", "Estimate") else f"{amounts.name}: estimates run"
    return (
        f"{lead} from {amounts(values[low])} in {names[low]} to {amounts(values[high])} in "
        f"{names[high].removesuffix('.')}{within}.{beyond_bounds(result)}"
    )


def story_finding(result: Result, row: int, amounts: Format) -> str:
    name, estimate = result.areas.names[row], result.table["estimate"].iloc[row]
    if np.isnan(estimate):
        return f"{name} has no estimate."
    if amounts.name in ("", "Estimate"):
        return f"{name}: the estimate is {amounts(estimate)}."
    return f"{amounts.name} in {name}: an estimated {amounts(estimate)}."


def _stages(result: Result, row: int) -> dict[Stage, float]:
    """The area's value as each part of its model joins in, in the user's units."""
    modelled = next((each.modelled for each in _averaged(result, row)), result.modelled)
    if not any(fit.parts for fit in modelled.fits):
        return {}
    back = modelled.observed.scale.back
    for design, fit, taken in modelled.sources():
        for at in np.flatnonzero(taken & (design.rows == row)) if fit.stages else ():
            return {stage: float(back(values[[at]])[0]) for stage, values in fit.stages.items()}
    return {}


def _last_census(result: Result, row: int) -> float:
    """Where an update starts from. A fitted model does not start there."""
    return result.areas.optional(result.areas.roles.previous)[row] if result.model.final else np.nan


def _averaged(result: Result, row: int) -> list[Component]:
    """The specifications that have a say in this area, if the model is a weighted average."""
    return [each for each in result.modelled.components if each.shares[row] > 0]


def story_steps(result: Result, row: int) -> list[Step]:
    area, published = result.row(row), result.published
    observed, stages = result.modelled.observed, _stages(result, row)
    if observed.to_density is not None:  # a working response is not the survey's own figure
        observed = Observations(
            Scale(0.0, result.areas.roles.whole or np.inf), result.areas.direct, result.areas.own_variance
        )
    reach = Z * np.sqrt(observed.variance[row])
    lower, upper = observed.scale.back(observed.y[row] + np.array([-reach, reach]))
    steps = [
        Step("At the last census", "step", _last_census(result, row)),
        Step(result.nouns.alone, "direct", result.areas.direct[row], lower, upper),
        Step("Regression, straight lines", "regression", stages.get("straight", np.nan)),
        Step("With the curves" if "straight" in stages else "Regression alone", "regression", area["regression"]),
        Step("With its region", "step", stages.get("region", np.nan)),
        Step("With its neighbours", "step", stages.get("neighbours", np.nan)),
    ]
    if len(mixed := _averaged(result, row)) > 1:
        steps[2:] = [
            Step(f"{e.name} ({WHOLE_PERCENT(e.shares[row])} of the say)", "regression", e.amounts[row])
            for e in mixed[:5]
        ]
        steps.append(Step("Weighted average", "step", area["before_limit"]))
    elif stages.keys() - {"straight"}:
        if np.isfinite(result.areas.direct[row]):
            steps.append(Step("With its own figure", "step", area["before_limit"]))
    elif result.model.borrows_from:
        steps.append(Step("With borrowed strength", "step", area["before_limit"]))
    elif np.isfinite(area["regression"] + result.areas.direct[row]):
        steps.append(Step("Weighted average", "step", area["before_limit"]))
    if area["limited"]:
        steps.append(Step("After the limit", "step", area["before_benchmark"]))
    if published.benchmarked[row] != area["before_benchmark"]:
        steps.append(Step("After the benchmark", "step", published.benchmarked[row]))
    label = "Final estimate"
    if steps[-1].kind == "step" and math.isclose(steps[-1].value, area["estimate"], rel_tol=1e-9):
        label = f"Final: {steps.pop().label.lower()}"
    steps.append(Step(label, "final", area["estimate"], area["lower"], area["upper"]))
    return [step for step in steps if math.isfinite(step.value)]


def story_paragraph(result: Result, row: int, amounts: Format) -> str:
    """How one area got its number, in words that need no statistics."""
    area, name = result.row(row), result.areas.names[row]
    if np.isnan(area["estimate"]) and result.modelled.covered[row]:
        return f"{name} has no estimate: the model gives it no possible value with a finite error, so it is withheld."
    if np.isnan(area["estimate"]):
        return f"{name} has no estimate: it has no usable figure of its own, and no regression covers it."
    sentences = [_survey(result, row, amounts), *_model(result, row, area, amounts)]
    if np.isfinite(old := _last_census(result, row)):
        sentences.insert(0, f"At the last census, {name} was at {amounts(old)}.")
    before, after = area["before_benchmark"], result.published.benchmarked[row]
    if area["limited"]:
        far = f"That is further from the {result.nouns.survey} than we allow"
        sentences.append(f"{far}, in case {name} really is unusual, so it was held at {amounts(before)}.")
    if amounts(before) != amounts(after):
        sentences.append(
            f"So that the areas add up to the set totals, it was then {'raised' if after > before else 'lowered'} "
            f"to {amounts(after)}."
        )
    if after != result.published.estimate[row]:
        sentences.append("That is not a possible value, so it was set to the nearest one that is.")
    if result.factor[row] != 1:
        sentences.append(f"It was carried to the later year by a factor of {result.factor[row]:.3f}.")
    interval = (
        f", and its 95% interval runs from {amounts(area['lower'])} to {amounts(area['upper'])}"
        if area["rmse"] > 0
        else ""
    )
    final = amounts(area["estimate"])
    last = next((each for each in reversed(sentences) if re.search(r"\d", each)), "")
    told = result.factor[row] == 1 and any(re.match(r"[.,](?!\d)", rest) for rest in last.split(f" {final}")[1:])
    ending = "That is the final estimate" if told else f"The final estimate is {final}"
    sentences += [f"{ending}{interval}.", *_cautions(result, row), _ADVICE.get(area["release"], "")]
    if interval and any(not each.areas or area["area"] in each.areas for each in interval_warnings(result)):
        sentences.append("However, its interval may be too narrow.")
    return " ".join(filter(None, sentences))


def _cautions(result: Result, row: int) -> list[str]:
    areas, survey = result.areas, result.nouns.survey
    move = (result.published.estimate[row] - areas.direct[row]) / (areas.own_variance[row] ** 0.5 or np.nan)
    said = {
        "only-the-mean": "It is only the overall mean, and uses nothing that is known of this place.",
        "far-outside": "This place is unlike any that was sampled, so the model may be far off for it.",
        "held-near-sample": "This place is unlike any that was sampled, and was predicted as if it were less so.",
        "moved-far": (
            f"The model moved it {abs(move):.1f} standard errors {'above' if move > 0 else 'below'} the {survey}, "
            f"which is unusually far: either the {survey} was unlucky here, or the place is unlike others."
        ),
    }
    return [words for code, words in said.items() if result.areas.ids[row] in result.noticed(code)]


def _survey(result: Result, row: int, amounts: Format) -> str:
    areas, name = result.areas, result.areas.names[row]
    if areas.roles.estimate is None:
        return ""
    if np.isnan(areas.direct[row]):
        if isinstance(areas.roles.uncertainty, Exposure):
            return f"{name} has no usable count of its own."
        if np.isnan(areas.reported[row]):
            return f"The survey gives no figure for {name}."
        return (
            f"The survey's figure for {name}, {amounts(areas.reported[row])}, could not be trusted and was set aside."
        )
    if areas.variance[row] == 0:
        return f"{name} was counted in full, at {amounts(areas.direct[row])}, so that figure stands."
    if isinstance(role := areas.roles.uncertainty, Exposure):
        events, exposure = (areas.optional(column)[row] for column in (areas.roles.estimate, role.column))
        among = f"against {exposure:,g} expected" if role.expected else f"among {COUNT(exposure)}"
        return (
            f"{name} had {counted(round(events), 'event')} {among}, which taken alone gives "
            f"{amounts(areas.direct[row])}."
        )
    size = areas.optional(areas.roles.size)[row]
    weighted = isinstance(role, SampleCount) and areas.roles.size == role.column  # as in 1970: people, not respondents
    sample = f", based on a {'count' if weighted else 'sample'} of {COUNT(size)}" if size >= 1 else ""
    margin = (
        f" By chance alone that could be off by {amounts.gap(Z * areas.own_variance[row] ** 0.5)}."
        if areas.variance[row] > 0
        else ""
    )
    return f"The survey puts {name} at {amounts(areas.direct[row])}{sample}.{margin}"


def _model(result: Result, row: int, area: dict[str, Any], amounts: Format) -> list[str]:
    sampled = np.isfinite(result.areas.direct[row])
    if result.areas.variance[row] == 0:
        return []
    if not result.modelled.covered[row]:
        if result.groups.large[row] and sampled:
            return ["Its sample is large enough to stand without a model."]
        return [
            "No regression covers it, so "
            + (f"the {result.nouns.own_figure} is kept." if sampled else "it takes the larger area's value.")
        ]
    if np.isnan(area["regression"]):
        return [f"“{plain_name(area['specification'])}” gives {amounts(area['before_limit'])}."]
    if len(mixed := _averaged(result, row)) > 1:
        says = [
            f"“{e.name}” gives {amounts(e.amounts[row])} ({WHOLE_PERCENT(e.shares[row])} of the say)" for e in mixed
        ]
        they = "weigh that against its own figure" if sampled else "predict it"
        known = "what else is known of it" if any(fit.terms for fit in result.fits.values()) else "the areas as a whole"
        return [
            f"Going by {known}, a place like this would be at {amounts(area['regression'])}.",
            f"Several models {they}, and each has a say by how well it predicts areas that it has not seen: "
            f"{name_some(says, 3)}.",
            f"Their weighted average is {amounts(area['before_limit'])}.",
        ]
    known = _what_is_known(result, mixed[0].name if mixed else area["specification"])
    sentences = [f"Going by {known}, a place like this would be at {amounts(area['regression'])}."]
    stages = _stages(result, row)
    if "straight" in stages and amounts(stages["straight"]) != amounts(area["regression"]):
        sentences.append(f"Straight lines in place of the curves would give {amounts(stages['straight'])}.")
    if stages.keys() - {"straight"}:
        sentences += _borrowing(result, row, stages, amounts)
    elif result.model.borrows_from:
        sources = f"{'the survey and ' if sampled else ''}{_LENDERS[result.model.borrows_from]}"
        sentences.append(f"Weighing in {sources} as well gives {amounts(area['before_limit'])}.")
    elif sampled and np.isfinite(area["weight"]):
        sentences.append(
            f"Weighing each by how reliable it is gives its own figure {WHOLE_PERCENT(area['weight'])} of the say, and "
            f"the result is {amounts(area['before_limit'])}."
        )
    return sentences


def _what_is_known(result: Result, name: str) -> str:
    """A specification by its name or, where that says nothing, by what it holds."""
    fit = result.fits.get(name)
    if fit is None or (fit.terms and name != Recipe().base.name):
        return f"what else is known of it (“{name}”)"
    held = name_some([readable(term.column) for term in fit.terms], 3)
    return f"what else is known of it ({held})" if held else "the areas as a whole"


def _borrowing(result: Result, row: int, stages: dict[Stage, float], amounts: Format) -> list[str]:
    area, column = result.row(row), result.modelled.fits[result.modelled.source[row]].parts.region
    region = result.areas.columns.text(column)[row] if column else ""
    lenders: dict[Stage, str] = {
        "region": f"The {result.nouns.figure}s across its region" + (f" ({region})" if region else ""),
        "neighbours": f"The {result.nouns.figure}s in and around it",
    }
    sentences, before = [], area["regression"]
    for stage, lender in lenders.items():
        if stage == "neighbours" and np.isnan(stages.get(stage, 0)):
            sentences.append("It has no neighbour to borrow from.")
        elif (after := stages.get(stage)) is not None:
            change = f"{'raise' if after > before else 'lower'} that to {amounts(after)}"
            sentences.append(f"{lender} {'leave that as it is' if amounts(after) == amounts(before) else change}.")
            before = after
    if np.isfinite(result.areas.direct[row]):
        sentences.append(f"Weighing in what is particular to its own figure gives {amounts(area['before_limit'])}.")
    elif amounts(area["before_limit"]) != amounts(before):
        mean = amounts(area["before_limit"])
        sentences.append(f"The truth can lie further to one side of that than the other, so its average is {mean}.")
    return sentences
