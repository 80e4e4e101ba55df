"""Counts, drawn from each method's own model. A quarter as many areas again have no count."""

from collections import Counter
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from sae_core import make_study, run_study
from sae_core.families.counts import COUNT_METHODS
from tests.benchmarks.coverage.harness import Scenario, warning_cell, warnings_of
from tests.benchmarks.writing import heading, row, say


def people_for(random, events, rate, areas):
    return np.ceil(events / rate * random.lognormal(-0.32, 0.8, areas)).astype(int)


def study_of(random, method, people, truth, sampled, columns, **flags):
    events = random.binomial(people, truth) if method == "beta-binomial" else random.poisson(people * truth)
    frame = pd.DataFrame({"id": range(len(truth)), "k": np.where(sampled, events, np.nan), "n": people, **columns})
    return make_study(frame, id="id", estimate="k", exposure="n", covariates="x", method=method, **flags), truth


def survey(random, method, areas, events, spread, rate=0.005):
    """`events` is the average in an area, and `spread` how far the true rates stray from the regression."""
    every = areas + areas // 4
    x = random.uniform(-1.7, 1.7, every)
    mean, normal = rate * np.exp(0.2 * x), spread * random.standard_normal(every) - spread**2 / 2
    truth = {
        "poisson-log": mean * np.exp(normal),
        "poisson-gamma": mean * random.gamma(spread**-2, spread**2, every),
        "beta-binomial": random.beta(spread**-2, spread**-2 * (1 - mean) / mean),
    }.get(method, expit(logit(mean) + normal))
    people = people_for(random, events, rate, every)
    return study_of(random, method, people, truth, np.arange(every) < areas, {"x": x})


@cache
def grid(side):
    """Its pairs of neighbours, and a root of the covariance of the scaled intrinsic autoregression on it."""
    line, column = np.divmod(np.arange(side**2), side)
    links = np.abs(line[:, None] - line) + np.abs(column[:, None] - column) == 1
    values, vectors = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)
    root = vectors[:, 1:] / np.sqrt(values[1:])
    return np.argwhere(np.triu(links)), root / np.exp(np.log(np.linalg.norm(root, axis=1)).mean())


def with_parts(random, method, side, events, area, neighbours, region=None, bend=None, rate=0.005):
    """The parts are given by their standard deviations, and are in the model unless None."""
    (pairs, root), m = grid(side), side**2
    x, line = random.uniform(-1.7, 1.7, m), np.arange(m) // side
    effects = area * random.standard_normal(m) + neighbours * root @ random.standard_normal(m - 1)
    effects += (region or 0) * random.standard_normal(side)[line] + (bend or 0) * np.cos(2 * x) + 0.2 * x
    truth = expit(logit(rate) + effects) if method == "beta-binomial" else rate * np.exp(effects)
    flags = {"neighbours": pd.DataFrame(pairs, columns=["a", "b"])}
    flags |= ({} if region is None else {"region": "row"}) | ({} if bend is None else {"curves": "x"})
    people, sampled = people_for(random, events, rate, m), random.permutation(m) % 5 > 0
    return study_of(random, method, people, truth, sampled, {"x": x, "row": line}, **flags)


WORLDS = {
    "12 areas, 10 events each": (150, (12, 10, 0.4)),
    "120 areas, most with no event": (150, (120, 0.6, 0.6)),
    "30 areas, rates that hardly vary": (50, (30, 8, 0.05)),
    "40 areas, rates that vary by 15%": (80, (40, 8, 0.15)),
}
PARTS = {
    "Neighbours, 100 areas, 3 events each": (40, ("poisson-log", 10, 3, 0.2, 0.4)),
    "Neighbours, most with no event": (60, ("poisson-log", 10, 0.6, 0.2, 0.5)),
    "Neighbours, 25 areas": (100, ("poisson-log", 5, 8, 0.2, 0.4)),
    "Neighbours and regions that are not there": (20, ("poisson-log", 10, 5, 0.05, 0, 0)),
    "Every part, binomial at a rate of 0.3": (30, ("beta-binomial", 10, 6, 0.2, 0.4, 0.3, 0.3, 0.3)),
}
SCENARIOS = [
    *(
        Scenario(f"{name}: {method}", lambda random, given=(method, *world): survey(random, *given), surveys)
        for name, (surveys, world) in WORLDS.items()
        for method in COUNT_METHODS
    ),
    *(
        Scenario(name, lambda random, given=world: with_parts(random, *given), surveys)
        for name, (surveys, world) in PARTS.items()
    ),
    Scenario(
        "60 areas, 5 events each: reml",
        partial(survey, method="reml", areas=60, events=5, spread=0.4),
        100,
        warning="few-events",
    ),
]
ABOUT = """
Each count model is fitted to draws from its own model, with a fifth of the areas unsampled. Where rates hardly vary,
the intervals are too wide. The last row fits a normal model to counts.
"""


def normal_model_bias(options):
    surveys, spreads = options.surveys or 10, (0.1, 0.6)
    say(f"""
        Counts fitted by plain REML run low, because an area with fewer events by chance gets a smaller variance and
        so more weight. Each cell is the bias over {surveys} surveys of 1,000 areas.
    """)
    heading("Events in the median area", *(f"Rates vary by {spread:.0%}" for spread in spreads), "Warns")
    for events in (5, 19, 50, 100):
        random, medians, cells, warnings = np.random.default_rng(options.seed), [], [], Counter()
        for spread in spreads:
            sums = np.zeros(2)
            for _ in range(surveys):
                study, truth = survey(random, "reml", 1000, events, spread)
                result = run_study(study)
                sums += result.estimates.estimate.sum(), truth.sum()
                medians.append(np.nanmedian(study.areas.optional("k")))
                warnings.update(warnings_of(result))
            cells.append(f"{sums[0] / sums[1] - 1:+z.1%}")
        row(f"{min(medians):.0f} to {max(medians):.0f}", *cells, warning_cell(warnings, len(medians)))
