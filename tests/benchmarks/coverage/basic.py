"""The basic model with known variances, from 0.25 to 4, and one covariate. Further areas are unsampled."""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import make_study
from tests.benchmarks.coverage.harness import Scenario

SURVEYS = {6: 600, 15: 400, 50: 200, 500: 80, 3000: 20}
RAKED = {"limit": 1, "benchmark": "raking", "benchmark_by": "region", "population": "size"}


def country(random, areas, model_variance, heavy_tails=False, unsampled=0):
    every = areas + max(areas // 5, unsampled)
    x, variance = random.standard_normal(every), np.resize(np.geomspace(0.25, 4, areas), every)
    effects = random.standard_t(5, every) * 0.6**0.5 if heavy_tails else random.standard_normal(every)
    truth = 50 + 2 * x + model_variance**0.5 * effects
    y = np.where(np.arange(every) < areas, truth + np.sqrt(variance) * random.standard_normal(every), np.nan)
    columns = {"y": y, "v": variance, "x": x, "size": 1 / variance, "region": np.arange(every) % 3, "truth": truth}
    return pd.DataFrame({"id": range(every), **columns})


def study_of(frame, **flags):
    return make_study(frame, id="id", estimate="y", variance="v", covariates="x", **flags)


def survey(random, areas, model_variance, heavy_tails=False, unsampled=0, **flags):
    frame = country(random, areas, model_variance, heavy_tails, unsampled)
    return study_of(frame, **flags), frame.truth


def scenario(areas, model_variance, label="", **settings):
    draw = partial(survey, areas=areas, model_variance=model_variance, unsampled=30 if areas < 50 else 0, **settings)
    return Scenario(f"{areas:,} areas, A = {model_variance:g}{label}", draw, SURVEYS[areas])


SCENARIOS = [
    *(scenario(areas, a) for areas in (15, 50, 500) for a in (0.02, 0.25, 1, 4)),
    *(scenario(6, a) for a in (0.25, 4)),
    scenario(3000, 0.02),
    *(scenario(areas, a, ", heavy tails", heavy_tails=True) for areas, a in ((15, 1), (50, 0.25), (500, 0.25))),
    *(scenario(areas, a, ", limit and raking", **RAKED) for areas, a in ((15, 1), (50, 0.25), (500, 0.02), (500, 1))),
    *(
        scenario(15, 1, f", {method}", method=method)
        for method in ("moments", "ml", "prasad-rao", "morris", "li-lahiri", "yoshimori-lahiri", "hb")
    ),
    *(scenario(50, 0.25, f", {method}", method=method) for method in ("moments", "ml", "prasad-rao", "hb")),
]
ABOUT = """
Sampling variances are known and run from 0.25 to 4. There is one covariate, and the fit is by REML unless another
method is named. Heavy tails are t with 5 degrees of freedom. The limit is one standard error, and the raking is to
three regions.
"""
