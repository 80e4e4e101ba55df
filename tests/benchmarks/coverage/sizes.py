"""The suggested model where small areas stray further, on amounts with zeros, on totals and on rates."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from sae_core import make_study
from tests.benchmarks.coverage.harness import ESTIMATED, Scenario


def country(random, kind="amount", areas=100, records=(5, 30), spread=0.2, level=0.0):
    """The true values' log or logit has the variance `spread`² (1 + 2,000 / population) / 2 about a line in x.

    An amount's records are gamma, and 0 in three cases of five. A rate's are 0 or 1, and a total counts them.
    """
    every = areas + areas // 5
    x, people = random.standard_normal(every), np.ceil(2000 * random.lognormal(0, 1.2, every)) + 50
    link = level + 0.3 * x + spread * np.sqrt((1 + 2000 / people) / 2) * random.standard_normal(every)
    truth, n = np.exp(link) if kind == "amount" else expit(link - 1.8), random.integers(*records, every, endpoint=True)
    area = np.repeat(np.arange(every), n)
    if kind == "amount":
        values = truth[area] * random.gamma(1.5, 1 / 1.5 / 0.4, len(area)) * (random.random(len(area)) < 0.4)
    else:
        values = 1.0 * (random.random(len(area)) < truth[area])
    frame = pd.Series(values).groupby(area).agg(y="mean", se="sem", n="size").assign(x=x, people=people, truth=truth)
    frame.loc[areas:, ["y", "se", "n"]] = np.nan
    if kind == "total":
        frame[["y", "se", "truth"]] = frame[["y", "se", "truth"]].mul(people, axis=0)
    return frame.rename_axis("id").reset_index()


def study_of(frame, **flags):
    columns = {"id": "id", "estimate": "y", "se": "se", "sample_size": "n", "population": "people", "covariates": "x"}
    return make_study(frame.drop(columns="truth"), **columns | flags)


def survey(random, flags=None, **world):
    frame = country(random, **world)
    return study_of(frame, auto=True, **flags or {}), frame.truth


def scenario(name, surveys=60, **settings):
    return Scenario(name, partial(survey, **settings), surveys, ESTIMATED)


SCENARIOS = [
    scenario("An amount, 5 to 30 records"),
    scenario("An amount, 10 records", records=(10, 10)),
    scenario("An amount, A near 0", spread=0.02),
    scenario("An amount, A large", spread=0.5),
    scenario("An amount, 20 areas", 200, areas=20),
    scenario("An amount, limit and raking", flags={"limit": 1, "benchmark": "raking"}),
    scenario("A total, 5 to 30 records", kind="total"),
    scenario("A total, A near 0", kind="total", spread=0.02),
    scenario("A rate, 5 to 30 records", kind="rate"),
    scenario("A rate of 0.04, 20 to 60 records", kind="rate", level=-1.4, records=(20, 60)),
]
ABOUT = """
These rows test the suggested model in 100 areas whose true values stray further from the regression the smaller their
population. The amounts' records are skewed, and 0 in three cases of five. The rates are near 0.14, and a total is such
a rate times the population. Every variance is estimated from the area's own records.
"""
