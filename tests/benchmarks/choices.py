"""How often Compare recommends the scale or family that made the data."""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import compare, make_study
from sae_core.families import NAMED_MODELS
from sae_core.families.fay_herriot import FayHerriot
from sae_core.models.scales import LogitScale, Scale
from sae_core.preparing.design import Term
from sae_core.study.specifications import Specification
from tests.benchmarks.writing import heading, row, say

AREAS, SURVEYS = 200, 30
MODELS = NAMED_MODELS | {scale: FayHerriot(scale=scale) for scale in ("none", "log", "logit")}


def table(**columns):
    return pd.DataFrame({"id": range(AREAS), **columns})


def plain(random):
    x, se = random.uniform(-1.7, 1.7, AREAS), random.uniform(2, 10, AREAS)
    y = np.abs(50 + 5 * x + np.hypot(5, se) * random.standard_normal(AREAS))
    return make_study(table(y=y, se=se, x=x), id="id", estimate="y", se="se")


def skewed(random, spread):
    x, cv = random.uniform(-1.7, 1.7, AREAS), spread * random.uniform(0.4, 2, AREAS)
    y = np.exp(4 + spread * x + np.hypot(spread, cv) * random.standard_normal(AREAS))
    return make_study(table(y=y, se=cv * y, x=x), id="id", estimate="y", se="se")


def rates(random, scale, centre, slope, spread, **flags):
    x, n = random.uniform(-1.7, 1.7, AREAS), random.integers(10, 61, AREAS)
    y = random.binomial(n, scale.back(centre + slope * x + spread * random.standard_normal(AREAS))) / n
    columns = {"id": "id", "estimate": "y", "variance": "v", "sample_size": "n", "kind": "proportion"}
    return make_study(table(y=y, v=y * (1 - y) / (n - 1), n=n, x=x), **columns, zero_variance="untrusted", **flags)


def counts(random, rate, people):
    x, n = random.uniform(-1.7, 1.7, AREAS), np.round(people * random.lognormal(0, 0.7, AREAS))
    return make_study(table(y=random.poisson(n * rate(random, x)), n=n, x=x), id="id", estimate="y", exposure="n")


def gamma_rate(random, x):
    return 0.01 * np.exp(0.2 * x) * random.gamma(4, 1 / 4, AREAS)


def normal_rate(random, x):
    return np.abs(0.01 + 0.003 * x + 0.0015 * random.standard_normal(AREAS))


SMOOTHED = {"smooth": "design-effect", "smooth_all": True}
# Each world's survey, its true model, and the rival.
WORLDS = {
    "Amounts, untransformed, known errors": (plain, "none", "log"),
    "Amounts, mildly skewed, constant CV": (partial(skewed, spread=0.1), "log", "none"),
    "Amounts, strongly skewed, constant CV": (partial(skewed, spread=0.3), "log", "none"),
    "Rates with zeros, straight on the plain scale": (
        partial(rates, scale=Scale(0, 1), centre=0.16, slope=0.08, spread=0.02, **SMOOTHED),
        *("none", "logit"),
    ),
    "Rates with zeros, straight on the logit": (
        partial(rates, scale=LogitScale(), centre=-2.2, slope=0.7, spread=0.3, **SMOOTHED),
        *("logit", "none"),
    ),
    "Poisson-gamma counts, about 5 events": (partial(counts, rate=gamma_rate, people=500), "poisson-gamma", "none"),
    "Poisson-gamma counts, about 50 events": (partial(counts, rate=gamma_rate, people=5000), "poisson-gamma", "none"),
    "Normal rates, about 500 events": (partial(counts, rate=normal_rate, people=50_000), "none", "poisson-gamma"),
}


def chosen(world, surveys):
    (survey, *names), random = WORLDS[world], np.random.default_rng(1979)
    rivals = tuple(Specification(name, (Term("x"),), MODELS[name]) for name in names)
    return sum(compare(survey(random).change(specifications=rivals)).recommended == names[0] for _ in range(surveys))


def tabulate(options):
    words = {"none": "Normal, plain scale", "log": "Logs", "logit": "Logit", "poisson-gamma": "Poisson-gamma"}
    say(f"Each row is {SURVEYS} surveys of {AREAS} areas, in which Compare chooses between the true model and a rival.")
    heading("Data", "True model", "Rival", f"True one chosen, of {SURVEYS}")
    for world, (_, *names) in WORLDS.items():
        row(world, *(words[name] for name in names), chosen(world, SURVEYS))
