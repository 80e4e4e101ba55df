"""Surveys whose true values are known. A survey's table never holds its truth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.writing import ROOT, shared

AGES = ("0-4", "5-17", "18-64", "65+")
SCHOOL_MEANS = "School samples, mean score"


@dataclass(frozen=True)
class Survey:
    """`columns` are the flags that every procedure gets, `by_hand` an analyst's, and `offered` the suggestion's."""

    frame: pd.DataFrame
    truth: pd.Series
    covariates: list
    columns: dict
    by_hand: dict = field(default_factory=dict)
    offered: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Truth:
    """`draw(random)` gives a survey. A real one has a single draw."""

    name: str
    kind: str
    draw: Callable
    draws: int = 1


def read(name):
    return pd.read_csv(shared(f"data/{name}"), dtype={"fips": str})


def real(frame, truth, covariates, by_hand=None, offered=None, **columns):
    return Survey(frame.drop(columns=truth), frame[truth], covariates, columns, by_hand or {}, offered or {})


def median_income(random, year, size):
    frame = read(f"median_income/income_{year}.csv")
    return real(frame, f"census{size}", [f"adj{size}", f"base{size}"], id="fips", estimate=f"cps{size}", se=f"se{size}")


def saipe(random, age):
    frame = read("saipe_states/cps_1989.csv").query("age_group == @age")
    covariates = ["irs_poor", "irs_nonfiler", "program_rate"]
    return real(frame, "census", covariates, id="fips", estimate="cps", se="fnlse", kind="percent")


def children(random):
    frame = read("saipe_states/children_1999.csv").drop(columns="census")
    covariates = ["irs_poor", "irs_nonfiler", "food_stamps", "prev_census_resid"]
    return real(frame, "census_benchmarked", covariates, id="fips", estimate="cps", variance="variance", kind="percent")


def baseball(random):
    frame = read("baseball_1970/players.csv").eval("y = hits / at_bats").eval("v = y * (1 - y) / at_bats")
    columns = {"id": "player", "estimate": "y", "variance": "v", "sample_size": "at_bats", "kind": "proportion"}
    return real(frame, "rest_average", [], **columns)


def districts(random):
    frame = pd.read_csv(ROOT / "assets" / "examples" / "california_districts.csv")
    columns = {"id": "district", "estimate": "score", "variance": "score_variance", "zero_variance": "full-count"}
    return real(frame, "true_score", ["meals", "parent_education"], offered={"region": "county"}, **columns)


@cache
def schools():
    """The districts of ten schools or more."""
    every = pd.read_csv(Path(__file__).with_name("california_schools.csv.gz"))
    every = every.assign(high=1.0 * (every.score >= 700), award=1.0 * (every.award == "Yes"))
    return every[every.groupby("district").district.transform("size") >= 10]


def school_sample(random, outcome, **flags):
    """From 3 to 12 schools of each district, drawn with replacement, with the variances that they themselves give."""
    population = schools().groupby("district")
    sizes = random.integers(3, 13, population.ngroups)
    drawn = [pd.Series(random.choice(each, n)) for (_, each), n in zip(population[outcome], sizes, strict=True)]
    frame = population.agg(
        county=("county", "first"), meals=("meals", "mean"), learners=("learners", "mean"), parents=("parents", "mean")
    ).assign(y=[each.mean() for each in drawn], v=[each.var() / len(each) for each in drawn], n=sizes)
    columns = {"id": "district", "estimate": "y", "variance": "v", "sample_size": "n", **flags}
    by_hand, covariates = {"zero_variance": "untrusted"}, ["meals", "learners", "parents"]
    return Survey(frame, population[outcome].mean(), covariates, columns, by_hand, {"region": "county"})


COUNTY_COVARIATES = ["home_value_2010", "agi_per_exemption", "state_home_value", "state_agi_per_exemption", "pop"]


@cache
def counties():
    return read("county_income/acs_2015_2019.csv").dropna(subset=["pci", *COUNTY_COVARIATES])


def noisy_counties(random, count):
    """Per capita income with unbiased errors of a known CV: 12% in the median county, and less in larger ones."""
    rows = counties().iloc[np.sort(random.choice(len(counties()), count, replace=False))]
    cv = (0.12 * (rows["pop"] / counties()["pop"].median()) ** -0.25).clip(0.02, 0.3)
    frame = rows[["fips", "state", *COUNTY_COVARIATES]].assign(y=rows.pci * random.gamma(cv**-2, cv**2), cv=cv)
    by_hand = {"scale": "log", "back_transform": "corrected", "log_covariates": COUNTY_COVARIATES}
    columns = {"id": "fips", "estimate": "y", "cv": "cv"}
    return Survey(
        frame,
        rows.pci,
        COUNTY_COVARIATES,
        columns,
        by_hand,
        {"region": "state", "neighbours": True, "population": "pop"},
    )


TRUTHS = [
    *(
        Truth(f"Median income {year}, {size} persons", "real", partial(median_income, year=year, size=size))
        for year, size in ((1979, 3), (1979, 4), (1979, 5), (1989, 4))
    ),
    *(Truth(f"SAIPE 1989, ages {age}", "real", partial(saipe, age=age)) for age in AGES),
    Truth("Children 1999", "real", children),
    Truth("Baseball 1970", "real", baseball),
    Truth("California's districts", "real", districts),
    Truth(SCHOOL_MEANS, "schools", partial(school_sample, outcome="score"), 15),
    Truth(
        "School samples, share with awards", "schools", partial(school_sample, outcome="award", kind="proportion"), 15
    ),
    Truth("School samples, share over 700", "schools", partial(school_sample, outcome="high", kind="proportion"), 15),
    *(
        Truth(f"Counties with noise, {count:,}", "counties", partial(noisy_counties, count=count), draws)
        for count, draws in ((50, 20), (250, 8), (3_000, 2))
    ),
]
