"""Regions, neighbours and curves, and the spatial model, in simulated countries where they hold."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sae_core import make_study, run_study
from sae_core.models.spatial.neighbours import adjacency, row_standardised
from tests.benchmarks.coverage.harness import KNOWN, warning_cell, warnings_of
from tests.benchmarks.measuring import simulate_map
from tests.benchmarks.writing import fail, heading, row, say

SURVEYS = 120


@dataclass(frozen=True)
class Country:
    """Variances, where the median sampling variance is 1. A part that is None is neither true nor fitted."""

    areas: int
    own: float | None  # None for the spatial model
    regions: int = 5
    region: float | None = None
    innovations: float | None = None
    rho: float = 0.8
    bend: float | None = None

    def __str__(self):
        parts = {
            "Spatial model": self.own is None or None,
            f"A = {self.own}": self.own,
            f"{self.regions} regions at {self.region}": self.region,
            f"neighbours at {self.innovations} with ρ = {self.rho}": self.innovations,
            f"a bend of {self.bend}": self.bend,
        }
        return ", ".join(words for words, value in parts.items() if value is not None)


COUNTRIES = [
    Country(30, 0.25, regions=4, region=0.02),
    Country(30, 1, regions=4, region=1),
    Country(200, 0.25, regions=6, region=0.25),
    Country(50, 0.25, innovations=0.5, rho=0.9),
    Country(50, 0.25, bend=1),
    Country(50, 0.02, region=0.02, innovations=0.02, bend=0),
    Country(100, 0.5, region=0.5, innovations=0.25, bend=1),
    Country(20, None, innovations=1, rho=0.3),
    Country(50, None, innovations=0.02, rho=0.5),
    Country(50, None, innovations=0.5, rho=0.9),
]


def coverage(country, surveys, seed):
    """For sampled areas, other areas of sampled regions, and an unsampled region; the MSE's bias; and the warnings.

    Given a survey, the true values are normal, so the chance that each interval holds its own is known exactly.
    """
    random, m = np.random.default_rng(seed), country.areas
    pairs, region = simulate_map(random, m, country.regions)
    x, variance = random.standard_normal(m), random.permutation(np.geomspace(0.25, 4, m))
    root = np.eye(m) - country.rho * row_standardised(adjacency(pairs, m)).toarray()
    g = (country.own or 0) * np.eye(m) + (country.region or 0) * (region[:, None] == region)
    g += (country.innovations or 0) * np.linalg.inv(root.T @ root)
    mean, seen = 50 + 2 * x + (country.bend or 0) * np.cos(1.5 * x), (region > 0) & (np.arange(m) % 8 > 0)
    v = (g + np.diag(variance))[np.ix_(seen, seen)]
    gain = np.linalg.solve(v, g[seen]).T
    sd = np.sqrt(np.diag(g - gain @ g[seen]))
    flags = {
        "method": "spatial" if country.own is None else "reml",
        "region": None if country.region is None else "region",
        "neighbours": None if country.innovations is None else pd.DataFrame(pairs, columns=["a", "b"]),
        "curves": None if country.bend is None else "x",
    }
    sums, warnings = np.zeros((3, m)), Counter()
    for departures in random.multivariate_normal(np.zeros(len(v)), v, surveys, method="cholesky"):
        frame = pd.DataFrame({"id": range(m), "y": np.nan, "v": variance, "x": x, "region": region})
        frame.loc[seen, "y"], centre = mean[seen] + departures, mean + gain @ departures
        result = run_study(make_study(frame, id="id", estimate="y", variance="v", covariates="x", **flags))
        out = result.estimates
        warnings.update(warnings_of(result))
        held = ndtr((out.upper - centre) / sd) - ndtr((out.lower - centre) / sd)
        sums += np.array([held, out.rmse**2, (out.estimate - centre) ** 2 + sd**2])
    shares = [sums[0, kind].mean() / surveys for kind in (seen, ~seen & (region > 0), region == 0)]
    return shares, sums[1, seen].sum() / sums[2, seen].sum() - 1, warnings


def tabulate(options):
    surveys = options.surveys or SURVEYS
    say(f"""
        Sampling variances run from 0.25 to 4. One region and an eighth of the other areas are unsampled. Each row is
        {surveys} surveys, with the chance of holding the truth worked out exactly for each. The neighbours' figure is
        the variance of [v](../methods/mixed.md#the-model), and a bend of b adds b cos(1.5 x).
    """)
    heading(
        "Areas",
        "Truth and model",
        "Sampled",
        "Unsampled",
        "In an unsampled region",
        "Bias of the MSE, sampled",
        "Warns",
    )
    for country in COUNTRIES:
        if options.only in str(country):
            shares, bias, warnings = coverage(country, surveys, options.seed)
            row(
                country.areas,
                country,
                *(f"{share:.1%}" for share in shares),
                f"{bias:+z.0%}",
                warning_cell(warnings, surveys),
            )
            if min(shares) < KNOWN:
                fail(f"“{country}” misses coverage of {KNOWN:.0%}.")
