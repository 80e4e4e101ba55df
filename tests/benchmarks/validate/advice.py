"""Compare's advice and the suggested model, against known truths."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import numpy as np
from scipy.special import softmax

from sae_core import compare, make_study, run_study
from sae_core.common.cache import clear_caches
from tests.benchmarks.coverage.harness import warning_cell, warnings_of
from tests.benchmarks.validate.truths import SCHOOL_MEANS, TRUTHS, schools
from tests.benchmarks.writing import heading, row, say

# What undoes each rule that was chosen after seeing the real truths.
NO_LOGIT_RULE = ("sae_core.evaluation.advice.regressions.FEW_EVENTS", 0)
NO_HALVING = ("sae_core.pipeline.averaging.softmax", lambda halves, axis: softmax(2 * halves, axis=axis))


def by_hand(survey, **flags):
    return make_study(survey.frame, covariates=survey.covariates, **survey.columns, **survey.by_hand, **flags)


def every_subset(survey):
    fewer = (each for size in range(len(survey.covariates)) for each in combinations(survey.covariates, size))
    return by_hand(survey, specification={" + ".join(each) or "None": list(each) for each in fewer})


def simplest(survey):
    """The usual rule, which Compare does not follow: the fewest covariates within two standard errors of the best."""
    study = every_subset(survey)
    close = compare(study).table.query("not -score > 2 * score_se").sort_values("score", ascending=False)
    return run_study(study, min(close.specification, key=lambda name: len(study.specification(name).terms)))


def recommended(survey):
    study = every_subset(survey)
    return run_study(study, compare(study).recommended)


def averaged(survey):
    study = every_subset(survey)
    return run_study(study, "Weighted average" if survey.covariates else None)


def suggested(survey):
    study = make_study(survey.frame, covariates=survey.covariates, **survey.columns, **survey.offered, auto=True)
    return run_study(study)


def suggested_with(changes, survey):
    """The caches do not know of the changes, so they are emptied on both sides."""
    with ExitStack() as stack:
        stack.callback(clear_caches)
        for name, value in changes:
            stack.enter_context(patch(name, value))
        clear_caches()
        return suggested(survey).estimates


PROCEDURES = {
    "Simplest": "Of every subset of the covariates, the smallest within two standard errors of the best score. "
    "Compare does not use this rule",
    "Recommended": "Compare's choice among those subsets: the best score",
    "Averaged": "Their weighted average",
    "Suggested": "`--auto`, offered the same covariates, California's counties as regions, and the US counties' "
    "states, neighbours and populations",
    "No logit rule": "The suggestion without its [exception for the logit](../methods/suggesting.md#the-choices)",
    "Neither rule": "The same, and with weights of exp(score) in place of "
    "[exp(score / 2)](../methods/comparison-and-checks.md#the-weighted-average)",
}


def estimates(survey, warnings):
    """Those of REML with every covariate, then of each of the `PROCEDURES`. The suggestion's warnings are counted."""
    plain, suggestion = run_study(by_hand(survey)), suggested(survey)
    warnings.update(warnings_of(suggestion))
    results = plain, simplest(survey), recommended(survey), averaged(survey), suggestion
    undone = [NO_LOGIT_RULE], [NO_LOGIT_RULE, NO_HALVING]
    return [*(each.estimates for each in results), *(suggested_with(changes, survey) for changes in undone)]


def judged(table, true, rows):
    """The mean absolute error, and the coverage."""
    held = ((table.lower <= true) & (true <= table.upper))[rows & (table.rmse > 0)]
    return (table.estimate - true)[rows].abs().mean(), held.mean()


def measure(truth, draws):
    """Those two for each of the `estimates`; the survey's error over REML's; and the suggestion's warnings."""
    random, found, direct, warnings = np.random.default_rng(1979), [], [], Counter()
    for _ in range(draws):
        survey = truth.draw(random)
        tables = estimates(survey, warnings)
        true, rows = survey.truth.to_numpy(), np.isfinite([each.estimate for each in tables]).all(axis=0)
        found.append([judged(each, true, rows) for each in tables])
        direct.append(tables[0][["direct", "estimate"]].sub(true, axis=0).dropna().abs().mean())
    return *np.mean(found, axis=0).T, np.divide(*np.mean(direct, axis=0)), warning_cell(warnings, draws)


def draws_of(truth, options):
    return min(options.draws or truth.draws, truth.draws)


def school_ceiling(truth, draws):
    """How much there is to gain on the schools' means: the suggestion is also run on their true sampling variances."""
    random, misses = np.random.default_rng(1979), []
    for _ in range(draws):
        survey = truth.draw(random)
        exact = survey.frame.assign(v=schools().groupby("district").score.var(ddof=0) / survey.frame.n)
        results = run_study(by_hand(survey)), suggested(survey), suggested(replace(survey, frame=exact))
        misses.append([each.estimates.estimate - survey.truth.to_numpy() for each in results])
    absolute, squared = ((np.abs(misses) ** power).mean(axis=(0, 2)) for power in (1, 2))
    awards, high = schools().groupby("district")[["award", "high"]].mean().isin([0, 1]).mean()
    say(f"""
        The schools' mean score leaves little to gain. Even given the true sampling variances, the suggestion would
        have {absolute[2] / absolute[0]:.2f} times REML's absolute error. As it is, it has {squared[1] / squared[0]:.2f}
        times the squared error.

        A share of exactly 0 or 1 is the truth in {awards:.0%} of the districts for awards, and in {high:.0%} for scores
        over 700. These are covered because an interval
        [can reach the edge](../methods/procedure.md#error-and-interval), a rule added after seeing these samples.
    """)


def tabulate(options):
    say("""
        No procedure sees the truth. The real truths are censuses or full counts; for baseball it is the rest of the
        season. They are not independent of each other: all but two are the US states' incomes or poverty rates.
        The survey of California's districts is one seeded sample of a fifth of their schools.

        The school samples draw 3 to 12 schools with replacement from each of the 172
        districts that have ten or more, with their own variances. The counties' truth is their real per capita income,
        to which gamma errors of a known CV are added, 12% in the median county.

        "Error of REML" is the mean absolute error of the default: REML with every covariate, the variances as given and
        zeros set aside. For the counties it is fitted on logs, as an analyst would. The later columns are errors over
        that. The last two undo the rules that were chosen after seeing the real truths.
    """)
    heading("Column", "Procedure")
    for name, words in PROCEDURES.items():
        row(name, words)
    heading("Truth", "Error of REML", "Survey alone", *PROCEDURES)
    asked = [each for each in TRUTHS if options.only.lower() in f"{each.name} {each.kind}".lower()]
    real, intervals, suggestion = [], [], 1 + list(PROCEDURES).index("Suggested")
    for truth in asked:
        errors, coverage, direct, warns = measure(truth, draws_of(truth, options))
        ratios = [direct, *errors[1:] / errors[0]]
        real += [ratios] if truth.kind == "real" else []
        row(
            truth.name,
            f"{errors[0]:,.0f}" if errors[0] >= 100 else f"{errors[0]:.3g}",
            *(f"{each:.2f}" for each in ratios),
        )
        intervals.append(
            (truth.name, draws_of(truth, options), f"{coverage[0]:.1%}", f"{coverage[suggestion]:.1%}", warns)
        )
    for label, summary in (("Mean", np.mean), ("Worst", np.max)) if len(real) > 1 else ():
        row(f"**{label} of the {len(real)} real truths**", "", *(f"{each:.3f}" for each in summary(real, axis=0)))
    say("""
        Real truths do not follow the model, so 95% intervals can hold them far less often than
        [in simulation](coverage.md). The last column names the suggestion's warnings about coverage or bias, with their
        share of the surveys. "A doubtful suggestion" is any warning that comes with its reasons.
    """)
    heading("Truth", "Surveys", "Coverage of REML", "Coverage of the suggestion", "Warns")
    for cells in intervals:
        row(*cells)
    for truth in asked:
        if truth.name == SCHOOL_MEANS:
            school_ceiling(truth, draws_of(truth, options))
