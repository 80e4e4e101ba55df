"""Rates whose uncertainty comes as offices publish it."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import beta

from sae_core import make_study
from tests.benchmarks.coverage.harness import ESTIMATED, Scenario

AREAS, SURVEYS, Z = 100, 40, 1.96


def rates(random, low, high, effect=1):
    """Answers come in clusters of `effect` that are all alike."""
    x, n = random.normal(size=AREAS), random.integers(low, high + 1, AREAS)
    truth = expit(-2 + 0.4 * x + 0.3 * random.normal(size=AREAS))
    return pd.DataFrame({"x": x, "truth": truth, "n": n * effect, "y": random.binomial(n, truth) / n})


def from_size(low, high, effect=1, declared=1):
    return lambda random: (rates(random, low, high, effect), {"sample_size": "n", "design_effect": declared})


def from_own_errors(random):
    frame = rates(random, 10, 40)
    return frame.eval("se = (y * (1 - y) / n) ** 0.5"), {"se": "se", "zero_variance": "untrusted"}


def from_limits(exact, low, high, **flags):
    def draw(random):
        frame = rates(random, low, high)
        p, n = frame["y"], frame["n"]
        middle, half = p + Z**2 / (2 * n), Z * np.sqrt(p * (1 - p) / n + Z**2 / (4 * n**2))
        lower, upper = (middle - half) / (1 + Z**2 / n), (middle + half) / (1 + Z**2 / n)
        if exact:
            lower, upper = np.nan_to_num(beta.ppf(0.025, p * n, n - p * n + 1)), beta.ppf(0.975, p * n + 1, n - p * n)
        return frame.assign(lo=lower, hi=upper).round(3), {"lower": "lo", "upper": "hi", **flags}

    return draw


def from_two_counts(random):
    """A Poisson sample of 1 in 40, whose counts' margins are exact."""
    frame = rates(random, 100, 600)
    part, rest = (random.poisson(frame["n"] * share) for share in (frame["truth"], 1 - frame["truth"]))
    margins = {"yM": 40 * 1.645 * np.sqrt(part), "allM": 40 * 1.645 * np.sqrt(part + rest)}
    flags = {"estimate": "yE", "moe": "yM", "denominator": "allE", "zero_variance": "untrusted"}
    return frame.assign(yE=40 * part, allE=40 * (part + rest), **margins), flags


def survey(random, draw):
    frame, flags = draw(random)
    flags = {"id": "area", "estimate": "y", "kind": "proportion", "covariates": "x"} | flags
    return make_study(frame.assign(area=range(AREAS)), **flags), frame["truth"]


def scenario(name, draw, warning="", target=ESTIMATED):
    return Scenario(name, partial(survey, draw=draw), SURVEYS, target, warning)


SCENARIOS = [
    scenario("Sample size alone, n of 10 to 40", from_size(10, 40)),
    scenario("The same as standard errors, zeros set aside", from_own_errors, "zero-rates-set-aside"),
    scenario("Sample size alone, n of 100 to 600", from_size(100, 600)),
    scenario("Design effect of 3, declared", from_size(20, 80, 3, 3)),
    scenario("Design effect of 3, not declared", from_size(20, 80, 3), target=0),  # nothing in the file shows it
    scenario("Wilson limits, n of 100 to 600", from_limits(False, 100, 600)),
    scenario("Clopper-Pearson limits, n of 100 to 600", from_limits(True, 100, 600)),
    scenario("Wilson limits, n of 10 to 40", from_limits(False, 10, 40), "small-rate-samples"),
    scenario("The same, smoothed", from_limits(False, 10, 40, smooth="auto", smooth_all=True, sample_size="n")),
    scenario("Share of two counts, n of 100 to 600", from_two_counts),
]
ABOUT = """
There are 100 areas with rates near 13% and one covariate, fitted by REML. Each row gives the uncertainty in
[another form](../guide/published-uncertainty.md). A design effect that is not declared cannot be seen in the file, so
the result carries a note and no warning.
"""
