"""How often a check is raised on a correct model, and how often the warning that intervals miss a census."""

from collections import Counter
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from sae_core import make_study, run_study
from sae_core.evaluation.census.scoring import census_coverage
from sae_core.evaluation.checks import run_checks
from tests.benchmarks.coverage.counts import grid, survey, with_parts
from tests.benchmarks.writing import heading, row, say
from tests.studies import simulated, study_from


def amounts(random, side=12, rho=0.8):
    pairs, m = grid(side)[0], side**2
    links = np.zeros((m, m))
    links[pairs[:, 0], pairs[:, 1]] = links[pairs[:, 1], pairs[:, 0]] = 1
    neighbours = np.linalg.solve(np.eye(m) - rho * links / links.sum(axis=1)[:, None], random.normal(0, 0.5, m))
    x, line, se = random.uniform(-1.7, 1.7, m), np.arange(m) // side, 2 ** random.uniform(-1, 1, m)
    truth = 50 + x + np.cos(1.5 * x) + neighbours + random.normal(0, 0.7, side)[line] + random.normal(0, 0.7, m)
    frame = pd.DataFrame({"id": range(m), "y": random.normal(truth, se), "se": se, "x": x, "row": line})
    parts = {"region": "row", "neighbours": pd.DataFrame(pairs, columns=["a", "b"]), "curves": "x"}
    return make_study(frame, id="id", estimate="y", se="se", covariates="x", **parts), truth


NEARBY = partial(with_parts, method="poisson-log", side=10, area=0.2, neighbours=0.4)
MODELS = {
    "Amounts with every part, 144 areas": (100, amounts),
    "Poisson-gamma, 120 areas, most with no event": (
        100,
        partial(survey, method="poisson-gamma", areas=120, events=0.6, spread=0.6),
    ),
    "Counts with neighbours, 100 areas, most with no event": (30, partial(NEARBY, events=0.6)),
    "Counts with every part, 100 areas, 6 events each": (30, partial(NEARBY, events=6, region=0.3, bend=0.3)),
}


def false_alarms(options):
    say("""
        Every check is run on correct models for counts, and on correct models with regions, neighbours and curves.
        With counts, over-shrinkage is raised only where A* comes out as 0.
    """)
    heading("Correct model", "Draws", "Checks raised, and in how many")
    for name, (draws, draw) in MODELS.items():
        random, raised = np.random.default_rng(1979), Counter()
        for _ in range(draws):
            study, _ = draw(random)
            checks = run_checks(study, run_study(study)).checks
            raised.update(check.title for check in checks if check.raised)
        found = "; ".join(f"{title.lower()} {count}" for title, count in raised.most_common())
        row(name, draws, found or "none")


def census_warning(options, draws=150):
    say(f"""
        A [warning](../methods/comparison-and-checks.md#against-a-census) says when the intervals hold a census too
        seldom. Here the basic model is correct, with sampling variances from 0.25 to 4, in {draws} draws a row. It is
        raised most with many areas and a small A. The areas share one estimate of A and one regression, so in those
        draws the intervals do hold the truth in under 90% of areas.
    """)
    heading("Areas", "A", "Raised")
    for areas, model_variance in product((15, 50, 500), (0.05, 1)):
        frames = (simulated(areas, model_variance, seed) for seed in range(draws))
        found = [census_coverage(run_study(study_from(each, "x", roles={"truth": "truth"}))) for each in frames]
        row(areas, model_variance, f"{np.mean([each.is_short(each.held) for each in found]):.0%}")
