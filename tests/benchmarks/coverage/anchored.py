"""The model anchored on the last census: as it assumes, and when areas stray faster or slower than they did."""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import make_study
from tests.benchmarks.coverage.harness import Scenario


def survey(random, areas=50, faster=1.0, rho=0.3, years=(2, 4, 5, 6, 7, 8, 9), unsampled=5, **flags):
    """A census in 2010 that lay 2% from its regression, and surveys with errors of 3% to 9% in these later years."""
    x, since = random.lognormal(0, 0.15, areas), np.array(years)
    index = x[:, None] * np.exp(0.03 * since + 0.01 * random.standard_normal((areas, len(since))))
    steps = random.standard_normal((areas, len(since))) * np.sqrt(faster * np.diff(since, prepend=0) / 10)
    truth = 100 * index + 2 * np.exp(0.03 * since) * steps.cumsum(axis=1)
    se = random.uniform(3, 9, (areas, 1)) * np.exp(0.03 * since)
    y = truth + se * random.multivariate_normal(0 * since, rho ** np.abs(since[:, None] - since), areas)
    y[:unsampled] = np.nan
    columns = {"id": [f"a{k}" for k in range(areas)], "x_2010": x, "census_2010": 100 * x + random.normal(0, 2, areas)}
    for name, values in {"y": y, "se": se, "x": index}.items():
        columns |= {f"{name}_{2010 + year}": values[:, k] for k, year in enumerate(years)}
    now = {"estimate": f"y_{2010 + years[-1]}", "se": f"se_{2010 + years[-1]}"}
    now["log_covariates" if flags.get("scale") else "covariates"] = [f"x_{2010 + years[-1]}"]
    return make_study(pd.DataFrame(columns), id="id", method="anchored", **now, **flags), truth[:, -1]


SCENARIOS = [
    Scenario("Anchored: as the model assumes", survey, 100),
    Scenario("Anchored: on logs", partial(survey, scale="log"), 100),
    Scenario("Anchored: 15 areas", partial(survey, areas=15, unsampled=2), 100),
    Scenario("Anchored: one survey", partial(survey, years=(9,)), 100),
    Scenario("Anchored: sampling correlation 0.7", partial(survey, rho=0.7), 100),
    Scenario("Anchored: twice the census's variance", partial(survey, faster=2.0), 100),
]
ABOUT = """
There are 50 areas and seven years of surveys, whose errors correlate by 0.3, unless a row says otherwise. The intervals
are [taken at twice the census's variance](../methods/anchored.md#the-model). So they are too wide where the model
holds, and right where areas stray with twice that variance.
"""
