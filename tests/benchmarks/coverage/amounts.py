"""Means whose variances are estimated from their own records, and amounts on the log scale. There are 100 areas."""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import make_study
from sae_core.reading.table import Table
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.from_sources import carried_forward, new_study
from tests.benchmarks.coverage.harness import ESTIMATED, KNOWN, Scenario


def records(random, sizes, skewed, areas=100):
    """The records' variance differs between areas. A is about the sampling variance of the mean of ten."""
    x, n = random.standard_normal(areas), random.integers(sizes[0], sizes[1] + 1, areas)
    truth, spread = 50 + 4 * x + 4 * random.standard_normal(areas), 14 * np.exp(0.15 * random.standard_normal(areas))
    area = np.repeat(np.arange(areas), n)
    noise = random.exponential(size=len(area)) - 1 if skewed else random.standard_normal(len(area))
    return pd.DataFrame({"area": area, "y": truth[area] + spread[area] * noise}), x, truth


def means(random, sizes, skewed=False, **flags):
    people, x, truth = records(random, sizes, skewed)
    frame = people.groupby("area").y.agg(["mean", "sem", "size"]).assign(x=x)
    return make_study(frame, id="area", estimate="mean", se="sem", sample_size="size", covariates="x", **flags), truth


def from_records(random, sizes):
    people, _, truth = records(random, sizes, skewed=False)
    table = Table.from_frame("records", people.assign(area=people.area.map("a{:03}".format)))
    return carried_forward(new_study(SurveyRecords("records", "area", "y"), table)), truth


def logs(random, cv, spread=0.15, areas=100, **flags):
    """The direct estimates are unbiased, with gamma errors and a known CV that is typically `cv`."""
    every = areas + areas // 5
    x, cvs = random.standard_normal(every), cv * random.uniform(0.6, 1.4, every)
    truth = np.exp(10 + 0.3 * x + spread * random.standard_normal(every))
    y = np.where(np.arange(every) < areas, truth * random.gamma(cvs**-2, cvs**2), np.nan)
    frame = pd.DataFrame({"id": range(every), "y": y, "cv": cvs, "x": x, "people": 1.0})
    return make_study(
        frame, id="id", estimate="y", cv="cv", covariates="x", scale="log", population="people", **flags
    ), truth


def estimated(name, survey, warning="", **settings):
    return Scenario(name, partial(survey, **settings), 100, ESTIMATED, warning)


def known(name, warning="", **settings):
    return Scenario(f"Logs, {name}", partial(logs, **settings), 100, KNOWN, warning)


SCENARIOS = [
    estimated("3 to 10 records, own variances", means, "noisy-variances", sizes=(3, 10)),
    estimated("3 to 10 records, shrunk", means, sizes=(3, 10), smooth="shrink"),
    estimated("10 records, own variances", means, "noisy-variances", sizes=(10, 10)),
    estimated("10 records, shrunk", means, sizes=(10, 10), smooth="shrink"),
    estimated("10 skewed records, own variances", means, "noisy-variances", sizes=(10, 10), skewed=True),
    estimated("10 skewed records, shrunk", means, sizes=(10, 10), skewed=True, smooth="shrink"),
    estimated(
        "10 skewed records, regression smoother",
        means,
        sizes=(10, 10),
        skewed=True,
        smooth="regression",
        smooth_all=True,
    ),
    estimated("30 skewed records, own variances", means, sizes=(30, 30), skewed=True),
    estimated("From 1 to 12 records an area", from_records, sizes=(1, 12)),
    known("CV 10%", cv=0.1),
    known("CV 15%", "scale-bias", cv=0.15),
    known("CV 20%", "scale-bias", cv=0.2),
    known("CV 20%, bias-corrected", "scale-bias", cv=0.2, back_transform="corrected"),
    known("CV 35%", "scale-bias", cv=0.35),
    known("CV 35%, bias-corrected", "scale-bias", cv=0.35, back_transform="corrected"),
    known("CV 35%, limit and raking", "scale-bias", cv=0.35, limit=1, benchmark="raking"),
]
ABOUT = """
The first rows are means of normal or exponential (skewed) records in 100 areas, whose variances differ and are
estimated from the records. The rows for logs are amounts with gamma errors and a known CV.
"""
