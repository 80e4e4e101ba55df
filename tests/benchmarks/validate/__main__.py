"""Writes the pages under docs/validation that hold estimates, advice and checks against known truths.

To add a topic, write a function of the options that prints its section with `say`, `heading` and `row`, and list it in
`PAGES`. It reaches outside data through `shared`. To add a truth to the table of advice, list it in `truths.TRUTHS`.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.benchmarks import borrowing, choices, median_income, neighbours
from tests.benchmarks.validate import advice, checks, parts, populations, totals, verdict
from tests.benchmarks.writing import Page, Topic, parser_for, run

OUTSIDE = "[outside data](../validation.md#checks-that-need-outside-data)"
PAGES = [
    Page(
        "advice",
        "Error and coverage against known truths",
        f"A section that needs {OUTSIDE} is left as it is where they are absent.",
        (
            Topic("advice", "Does the advice win?", advice.tabulate),
            Topic("choices", "Is the true scale or family chosen?", choices.tabulate),
            Topic("totals", "A known national figure", totals.tabulate),
        ),
    ),
    Page(
        "populations",
        "Surveys of real populations",
        populations.ABOUT,
        (
            Topic("files", "The surveys that shaped the method", populations.of_files),
            Topic("drawn", "Further populations, with clusters and unequal weights", populations.of_seen),
            Topic("held_out", "Populations that the method had not seen", populations.of_held_out),
        ),
    ),
    Page(
        "borrowing",
        "What borrowing strength gains",
        f"It needs {OUTSIDE}. The coverage of these models where they hold is [simulated](coverage.md).",
        (
            Topic("parts", "Regions, neighbours and curves", parts.tabulate),
            Topic("anchor", "Anchored on the last census", borrowing.anchor),
            Topic("sampling_errors", "Shared sampling errors", borrowing.sampling_errors),
        ),
    ),
    Page(
        "median-income",
        "Median income of four-person families",
        f"""
        It needs {OUTSIDE}. "4+5" means that the medians of four- and five-person families are modelled together, and
        "35" is Fay's blend of ¾ three-person and ¼ five-person. Errors are averages over the 51 states against the
        census, and absolute ones are in dollars.
        """,
        (
            Topic("fay", "Fay (1987), Tables 2 to 4", median_income.fay),
            Topic("kim_1979", "Kim (2002), Table 4: 1979", median_income.kim_1979),
            Topic("kim_1989", "Kim (2002), Tables 6 and 7: 1989", median_income.kim_1989),
            Topic("priors", "Kim's priors", median_income.priors),
        ),
    ),
    Page(
        "checks",
        "Do the checks fire when they should?",
        """
        `tests/evaluation/test_checks.py` simulates each check for the basic model: it must be raised in at most 8 of
        100 correct models, and in at least 9 of 10 with the fault that it names. The tables here go beyond that.
        """,
        (
            Topic("verdict", "The verdict against real coverage", verdict.tabulate),
            Topic("false_alarms", "False alarms with counts and with parts", checks.false_alarms),
            Topic("census_warning", "The warning that intervals miss a census", checks.census_warning),
            Topic("neighbours", "Neighbours after a spatial fit", neighbours.tabulate),
        ),
    ),
]


def main():
    parser = parser_for(PAGES, __doc__.partition("\n")[0])
    trials = parser.add_argument_group("trials of the advice or the populations, which write no page")
    trials.add_argument("--only", default="", metavar="WORDS", help="the truths with these words in their name or kind")
    trials.add_argument("--draws", type=int, help="at most this many surveys of each simulated truth")
    options = parser.parse_args()
    if trial := bool(options.only or options.draws):
        options.topics = options.topics or ["advice"]
    run("validate", PAGES, options, trial)


if __name__ == "__main__":
    main()
