"""Totals of the user's own, the bootstrap and updating, in the country of `basic`."""

from functools import partial

import numpy as np

from tests.benchmarks.coverage.basic import RAKED, country, study_of, survey
from tests.benchmarks.coverage.harness import Scenario


def own_totals(random, areas, model_variance, by_region=False, cv=0.0, level=0.0, **flags):
    frame = country(random, areas, model_variance)
    frame["y"] += level
    totals = (frame["size"] * frame.truth).groupby(frame.region if by_region else np.zeros(len(frame))).sum()
    totals *= 1 + cv * random.standard_normal(len(totals))
    given = {"benchmark_by": "region", "benchmark_total": totals} if by_region else {"benchmark_total": totals.iloc[0]}
    return study_of(frame, population="size", benchmark_cv=cv, **{"benchmark": "raking"} | given | flags), frame.truth


def updated(random, stated):
    """Growth is known to 2%, and a tenth of the areas are full counts."""
    frame = country(random, 50, 1.0).assign(growth=1.2)
    frame.loc[:4, "v"], frame.loc[:4, "y"] = 0.0, frame.truth[:5]
    study = study_of(frame, zero_variance="full-count").change(update="growth", update_error=0.02 if stated else None)
    return study, frame.truth * 1.2 * (1 + 0.02 * random.standard_normal(len(frame)))


SCENARIOS = [
    Scenario(
        "An exact total, 50 areas, A = 1, a survey 5% low",
        partial(own_totals, areas=50, model_variance=1, level=-2.5, benchmark="additive"),
    ),
    Scenario("An exact total, 15 areas, A = 0.25", partial(own_totals, areas=15, model_variance=0.25), 400),
    Scenario(
        "An exact total, 50 areas, A = 1, additive",
        partial(own_totals, areas=50, model_variance=1, benchmark="additive"),
    ),
    Scenario(
        "Exact regional totals, 15 areas, A = 1, by MSE",
        partial(own_totals, areas=15, model_variance=1, by_region=True, benchmark="mse"),
        400,
    ),
    Scenario(
        "Exact regional totals, 50 areas, A = 1, logs and the limit",
        partial(own_totals, areas=50, model_variance=1, by_region=True, scale="log", limit=1),
    ),
    Scenario(
        "Regional totals known to 2%, 50 areas, A = 1",
        partial(own_totals, areas=50, model_variance=1, by_region=True, cv=0.02),
    ),
    Scenario("Bootstrap, 15 areas, A = 0.25", partial(survey, areas=15, model_variance=0.25, bootstrap=60), 60),
    Scenario("Bootstrap, 50 areas, A = 0.25", partial(survey, areas=50, model_variance=0.25, bootstrap=60), 60),
    Scenario(
        "Bootstrap, 15 areas, A = 1, limit and raking",
        partial(survey, areas=15, model_variance=1, bootstrap=60, **RAKED),
        60,
    ),
    Scenario("Updated by a factor known to 2%", partial(updated, stated=True)),
    Scenario("The same, with its error left unsaid", partial(updated, stated=False), warning="updated"),
]
ABOUT = """
The country is that of the basic model. The totals are the user's own, and so carry information that the survey lacks.
In the rows that are updated, a tenth of the areas are full counts.
"""
