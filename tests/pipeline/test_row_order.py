"""Shuffling the rows changes no published number.

A shuffle changes only the rounding of sums, as another processor does. A search that stops short of its optimum
magnifies that rounding, so this tests that every search converges.
"""

import numpy as np
import pandas as pd
import pytest

from sae_core import make_study, run_study
from sae_core.families import NAMED_MODELS
from sae_core.families.counts import COUNT_METHODS
from sae_core.families.joint.settings import Outcome
from sae_core.families.multivariate import Multivariate
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.preparing.other_surveys import Surveyed
from sae_core.preparing.roles import StandardError
from sae_core.reading.table import Table
from sae_core.sources.survey_records.settings import NESTED_ERROR, Paired, Population
from sae_core.study.from_sources import with_source

TOLERANCE = 1e-8  # as a share of the value or of the area's error, whichever is larger
PUBLISHED = ["estimate", "rmse", "lower", "upper"]
SAMPLERS = ["time-series"]


def country(seed, side=7):
    """Areas on a grid, with an amount in four years, a second outcome, a rate and a count; and their neighbours."""
    random, m = np.random.default_rng(seed), side**2
    row, column = np.divmod(np.arange(m), side)
    x, lasting, region = *random.standard_normal((2, m)), 5 * row // side
    effect = lasting + random.standard_normal(5)[region] + np.sin(column / 1.5) + np.cos(2 * x)
    n, people, rate = random.integers(5, 60, m), random.integers(200, 4000, m), 1 / (1 + np.exp(1.5 - (x + effect) / 4))
    se = 6 * np.sqrt(random.lognormal(0, 0.4, m) * random.chisquare(n - 1) / (n - 1) / n)
    share = (random.binomial(n, rate) + 0.5) / (n + 1)
    frame = pd.DataFrame({"id": [f"a{k}" for k in range(m)], "region": [f"r{k}" for k in region], "x": x, "n": n})
    for year in range(2021, 2025):
        frame[f"y_{year}"] = 50 + 2 * x + effect + np.hypot(0.7, se) * random.standard_normal(m)
        frame[f"se_{year}"] = se
    frame = frame.assign(
        census_2015=50 + 2 * x + 0.8 * random.standard_normal(m),
        other=20 + x + effect + 1.5 * random.standard_normal(m),
        other_se=random.uniform(0.4, 0.8, m),
        share=share,
        share_se=np.sqrt(random.lognormal(0.2, 0.3, m) * share * (1 - share) / n),
        events=random.poisson(people * rate / 30),
        people=people,
    )
    frame.loc[3, ["y_2024", "share", "events"]] = np.nan  # an unsampled area
    east, south = np.flatnonzero(column < side - 1), np.flatnonzero(row < side - 1)
    ids = frame.id.to_numpy()
    return frame, pd.DataFrame({"a": ids[np.r_[east, south]], "b": ids[np.r_[east + 1, south + side]]})


AMOUNT = {"estimate": "y_2024", "se": "se_2024", "sample_size": "n"}
RATE = {"estimate": "share", "se": "share_se", "sample_size": "n", "kind": "proportion"}
COUNT = {"estimate": "events", "exposure": "people"}
PARTS = {"regions": {"region": "region"}, "neighbours": {"neighbours": True}, "curves": {"curves": ["x"]}}
PARTS["every part"] = PARTS["regions"] | PARTS["neighbours"] | PARTS["curves"]
NEEDS = {
    "saipe": RATE,
    "spatial": AMOUNT | PARTS["neighbours"],
    "anchored": AMOUNT | {"previous": "census_2015"},
    **dict.fromkeys(COUNT_METHODS, COUNT),
}
OTHER = "other", StandardError("other_se")

# Each case is the flags of `make_study`, and under "model" any model that has no flag.
CASES = {
    **{name: NEEDS.get(name, AMOUNT) | {"method": name} for name in NAMED_MODELS if name not in SAMPLERS},
    **{
        f"{kind} smoothed by {method}": flags | {"smooth": method, "smooth_all": True}
        for kind, flags in {"amount": AMOUNT, "rate": RATE}.items()
        for method in ("auto", "shrink", "regression", "cv", "design-effect")
    },
    "working response, logit": RATE | {"scale": "logit"},
    **{
        f"working response, {scale}": RATE | {"scale": scale, "smooth": "design-effect", "smooth_all": True}
        for scale in ("log", "arcsine")
    },
    "working response, amounts": AMOUNT | {"scale": "log", "smooth": "power"},
    "amount by size": AMOUNT | {"scale": "log", "smooth": "power", "by_size": True, "population": "people"},
    "rate by size": RATE | {"scale": "logit", "by_size": True, "population": "people"},
    "multivariate": AMOUNT | {"model": Multivariate(outcomes=(Outcome(*OTHER),))},
    "ybarra-lohr": AMOUNT | {"covariates": ["x", "other"], "model": YbarraLohr((Surveyed(*OTHER),))},
    **{f"amount with {name}": AMOUNT | flags for name, flags in PARTS.items()},
    **{f"count with {name}": COUNT | flags for name, flags in PARTS.items()},
    "binomial with regions": COUNT | PARTS["regions"] | {"method": "beta-binomial"},
}
SLOW = ("count with", "binomial with", "rao-yu", "poisson-log")


def published(result):
    return result.table.set_index("area").sort_index()[PUBLISHED]


def area_estimates(frame, pairs, case):
    flags = {"id": "id", "covariates": ["x"]} | CASES[case]
    model = flags.pop("model", None)
    study = make_study(frame, **flags | ({"neighbours": pairs} if "neighbours" in flags else {}))
    return published(run_study(study.change(model=model) if model else study))


def largest_gap(table, other):
    assert np.isfinite(table).all(axis=None)
    return (abs(table - other) / np.maximum(abs(table), table[["rmse"]].to_numpy())).to_numpy().max()


def shuffled(frame, seed=1):
    return frame.sample(frac=1, random_state=seed, ignore_index=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=pytest.mark.slow if case.startswith(SLOW) else ()) for case in CASES]
)
def test_the_order_of_the_areas_changes_nothing(case):
    frame, pairs = country(seed=0)
    table = area_estimates(frame, pairs, case)
    assert largest_gap(table, area_estimates(shuffled(frame), shuffled(pairs), case)) <= TOLERANCE


def survey(seed, areas=25, records=200):
    random = np.random.default_rng(seed)
    area, x = random.integers(0, areas, records), random.standard_normal(records)
    y = 10 + x + random.standard_normal(areas)[area] + 2 * random.standard_normal(records)
    population = pd.DataFrame({"area": [f"a{k}" for k in range(areas)], "mean_x": random.normal(0, 0.3, areas)})
    return pd.DataFrame({"area": population.area[area].to_numpy(), "y": y, "x": x, "w": 50.0}), population


def nested_error_estimates(records, population):
    study = make_study(records, id="area", estimate="y", weight="w")
    study = study.with_new_table(Table.from_frame("population", population))
    source = study.source.change(population=Population("population", "area"), covariates=(Paired("x", "mean_x"),))
    return published(run_study(with_source(study, source), NESTED_ERROR))


def test_the_order_of_the_records_changes_nothing_in_the_nested_error_model():
    records, population = survey(seed=0)
    table = nested_error_estimates(records, population)
    assert largest_gap(table, nested_error_estimates(shuffled(records), shuffled(population))) <= TOLERANCE
