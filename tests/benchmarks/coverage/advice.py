"""The weighted average, and the suggested model on tables as a user would bring them. A fifth have no sample."""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import make_study
from sae_core.study.specifications import AVERAGE
from tests.benchmarks.coverage import amounts, rates
from tests.benchmarks.coverage.harness import ESTIMATED, KNOWN, Scenario


def table(random, areas, count, slopes, spread=1.0):
    """`count` covariates, of which the first have these slopes. Sampling variances run from 0.25 to 4."""
    every = areas + areas // 4
    x, variance = random.standard_normal((every, count)), 4 ** random.uniform(-1, 1, every)
    truth = 20 + x[:, : len(slopes)] @ slopes + spread * random.standard_normal(every)
    y = np.where(np.arange(every) < areas, truth + variance**0.5 * random.standard_normal(every), np.nan)
    return pd.DataFrame(x).add_prefix("x").assign(id=range(every), y=y, v=variance), truth


def subsets(random, areas, spread=1.0, **flags):
    """One covariate is strong, one is on the edge of being seen, and one is idle."""
    frame, truth = table(random, areas, 3, [1.5, 2 * areas**-0.5], spread)
    rivals = {"a": ["x0"], "b": ["x0", "x1"], "c": ["x0", "x2"], "d": ["x0", "x1", "x2"]}
    return make_study(frame, id="id", estimate="y", variance="v", specification=rivals, **flags).change(
        chosen=AVERAGE
    ), truth


def suggested(random, areas, count, slopes):
    frame, truth = table(random, areas, count, slopes)
    return make_study(frame, id="id", estimate="y", variance="v", covariates=list(frame)[:count], auto=True), truth


def suggested_rates(random, scale):
    frame = rates.country(random, scale)
    columns = {"id": "id", "estimate": "y", "variance": "v", "sample_size": "n", "covariates": "x"}
    return make_study(frame.drop(columns="truth"), **columns, auto=True), frame.truth


def suggested_amounts(random, cv):
    x, cvs = random.standard_normal(125), cv * random.uniform(0.6, 1.4, 125)
    truth = np.exp(10 + 0.3 * x + 0.15 * random.standard_normal(125))
    y = np.where(np.arange(125) < 100, truth * random.gamma(cvs**-2, cvs**2), np.nan)
    frame = pd.DataFrame({"id": range(125), "y": y, "se": y * cvs, "x": np.exp(x)})
    return make_study(frame, id="id", estimate="y", se="se", covariates="x", auto=True), truth


def suggested_counts(random):
    x, people = random.standard_normal(60), np.round(800 * random.lognormal(0, 0.7, 60))
    truth = 0.01 * np.exp(0.3 * x) * random.gamma(8, 1 / 8, 60)
    frame = pd.DataFrame({"id": range(60), "y": random.poisson(people * truth), "n": people, "x": x})
    return make_study(frame, id="id", estimate="y", exposure="n", covariates="x", auto=True), truth


SCENARIOS = [
    *(Scenario(f"Average of five, {areas} areas", partial(subsets, areas=areas), 100) for areas in (15, 50, 200)),
    Scenario("Average of five, A near 0", partial(subsets, areas=50, spread=0.15), 100),
    Scenario("Average of five, limit and raking", partial(subsets, areas=50, limit=1, benchmark="raking"), 100),
    *(
        Scenario(f"Suggested, {areas} areas, {count} covariates, {words}", survey, 60, KNOWN, "suggested")
        for areas, count, slopes, words in (
            (12, 2, [1.5], "one real"),
            (40, 30, [1.5, 1, 0.5], "three real"),
            (100, 15, [0.3] * 15, "all weak"),
        )
        for survey in [partial(suggested, areas=areas, count=count, slopes=slopes)]
    ),
    Scenario("Suggested, skewed amounts, CV 12%", partial(suggested_amounts, cv=0.12), 60),
    Scenario("Suggested, skewed amounts, CV 30%", partial(suggested_amounts, cv=0.3), 60, KNOWN, "scale-bias"),
    Scenario(
        "Suggested, 3 to 10 skewed records",
        partial(amounts.means, sizes=(3, 10), skewed=True, auto=True),
        *(60, ESTIMATED),
    ),
    *(
        Scenario(f"Suggested, rates of 10 to 60 people, {scale}", partial(suggested_rates, scale=scale), 60, ESTIMATED)
        for scale in ("none", "logit")
    ),
    Scenario("Suggested, counts", suggested_counts, 60),
]
ABOUT = """
The average of five is over subsets of a strong, a marginal and an idle covariate. The suggested model is `--auto`, on
tables as a user would bring them. Its coverage on real data is [lower](advice.md#does-the-advice-win).
"""
