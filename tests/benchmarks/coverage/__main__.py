"""Writes docs/validation/coverage.md. Exits with 1 if a scenario misses its targets without a warning."""

import os
from functools import partial

from tests.benchmarks.coverage import sizes

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.benchmarks import questions
from tests.benchmarks.coverage import (
    advice,
    after_the_fit,
    amounts,
    anchored,
    basic,
    counts,
    mixed,
    other_families,
    published_uncertainty,
    rates,
)
from tests.benchmarks.coverage.harness import tabulate
from tests.benchmarks.writing import Page, Topic, parser_for, run

SEED = 1979
ABOUT = """
Each row simulates seeded surveys of a known country, and takes each through the whole pipeline. In most rows the model
that is fitted is the true one, which flatters it: [coverage on real data](advice.md#does-the-advice-win) is lower.
Some rules were [chosen on simulations like these](../validation.md#choices-made-after-seeing-a-truth-or-a-simulation).

Coverage is the share of 95% intervals that hold the truth in sampled areas, with its simulation error. That for
unsampled areas is about twice as noisy. Bias is that of the mean estimate, and the errors compared are root mean
squared errors. Where the model variance A is near 0, the intervals are wider than they need be. "Warns" names each
warning about coverage or bias that at least one result in ten carries, with its share of the results.

`ARGS="rates --only logit --surveys 500 --seed 7"`, say, repeats some rows with more surveys, and only prints them.
"""


def scenarios(module, title):
    return Topic(module.__name__.rpartition(".")[2], title, partial(tabulate, module.ABOUT, module.SCENARIOS))


TOPICS = (
    scenarios(basic, "The basic model"),
    scenarios(after_the_fit, "Known totals, the bootstrap and updating"),
    scenarios(rates, "Rates from small samples"),
    scenarios(amounts, "Estimated variances, and logs"),
    scenarios(sizes, "Skewed amounts, totals, and a model variance by size"),
    scenarios(published_uncertainty, "Uncertainty as it is published"),
    scenarios(counts, "Counts"),
    Topic("few_events", "Counts in a normal model", counts.normal_model_bias),
    Topic("mixed", "Regions, neighbours and curves", mixed.tabulate),
    scenarios(other_families, "The other families"),
    scenarios(anchored, "Anchored on the last census"),
    scenarios(advice, "The average and the suggestion"),
    Topic("questions", "Sums, differences, ranks and money", questions.coverage),
)
PAGES = [Page("coverage", "Coverage in simulation", ABOUT, TOPICS)]


def main():
    parser = parser_for(PAGES, __doc__)
    trials = parser.add_argument_group("trials, which write no page")
    trials.add_argument("--only", default="", metavar="WORDS", help="the scenarios with these words in their name")
    trials.add_argument("--surveys", type=int)
    trials.add_argument("--seed", type=int, default=SEED)
    options = parser.parse_args()
    run("coverage", PAGES, options, trial=bool(options.only or options.surveys or options.seed != SEED))


if __name__ == "__main__":
    main()
