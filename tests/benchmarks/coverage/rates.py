"""Rates from simple random samples, with the variances that a survey would report: 0 wherever the rate is 0.

The true rates are normal on the scale of the model. There are 100 sampled areas, and 20 without a sample.
"""

from functools import partial

import numpy as np
import pandas as pd

from sae_core import make_study
from sae_core.models.scales import ArcsineScale, LogitScale, LogScale, Scale
from sae_core.reading.table import Table
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.from_sources import carried_forward, new_study
from tests.benchmarks.coverage.harness import ESTIMATED, Scenario

SCALES = {"none": Scale(0, 1), "log": LogScale(), "logit": LogitScale(), "arcsine": ArcsineScale()}


def country(random, scale, rate=0.11, sizes=(10, 60), spread=0.3, areas=100):
    """`spread` is how far the true rates stray from the regression, as a share of the typical rate."""
    every, centre = areas + areas // 5, np.array(rate)
    x, n = random.uniform(-1.7, 1.7, every), random.integers(sizes[0], sizes[1] + 1, every)
    unit = rate * SCALES[scale].slope(centre)
    truth = SCALES[scale].back(
        SCALES[scale].forward(centre) + unit * (0.25 * x + spread * random.standard_normal(every))
    )
    y = np.where(np.arange(every) < areas, random.binomial(n, truth.clip(0, 1)) / n, np.nan)
    return pd.DataFrame({"id": range(every), "y": y, "v": y * (1 - y) / (n - 1), "n": n, "x": x, "truth": truth})


def study_of(frame, **flags):
    columns = {"id": "id", "estimate": "y", "variance": "v", "sample_size": "n", "covariates": "x"}
    return make_study(frame, **columns, **{"kind": "proportion", "zero_variance": "untrusted"} | flags)


def survey(random, scale, world=None, **flags):
    frame = country(random, scale, **world or {})
    return study_of(frame, scale=scale, **flags), frame.truth


def from_records(random, scale):
    """Each person's answer, through the Survey records page and on to the basic model, with its defaults."""
    frame = country(random, scale, areas=50).dropna()
    answers = np.concatenate([np.arange(n) < round(n * y) for n, y in zip(frame.n, frame.y, strict=True)])
    records = pd.DataFrame({"area": np.repeat([f"a{n:03}" for n in frame.id], frame.n), "poor": answers.astype(int)})
    source = SurveyRecords("records", "area", "poor", "proportion")
    return carried_forward(new_study(source, Table.from_frame("records", records))).put(
        "model.scale", scale
    ), frame.truth


def scenario(name, scale, warning="", surveys=100, **settings):
    return Scenario(name, partial(survey, scale=scale, **settings), surveys, ESTIMATED, warning)


SMOOTHED = {"smooth": "design-effect", "smooth_all": True}
SCENARIOS = [
    *(scenario(f"10 to 60 people, design effect, scale {scale}", scale, **SMOOTHED) for scale in SCALES),
    *(
        scenario(f"10 people, shrunk, scale {scale}", scale, world={"sizes": (10, 10)}, smooth="shrink")
        for scale in SCALES
    ),
    scenario("10 to 60 people, zeros alone smoothed, scale none", "none", smooth="design-effect"),
    scenario("A rate of 0.03, design effect, scale logit", "logit", world={"rate": 0.03, "spread": 0.6}, **SMOOTHED),
    scenario("A near 0, design effect, scale logit", "logit", world={"spread": 0.05}, **SMOOTHED),
    scenario("15 areas, design effect, scale logit", "logit", surveys=300, world={"areas": 15}, **SMOOTHED),
    scenario("Effective sizes given, scale logit", "logit", effective_size="n"),
    scenario(
        "Design effect, limit and raking, scale logit", "logit", limit=1, benchmark="raking", population="n", **SMOOTHED
    ),
    scenario("Design effect, hierarchical Bayes, scale logit", "logit", method="hb", **SMOOTHED),
    scenario("Design effect, SAIPE", "none", method="saipe", **SMOOTHED),
    scenario("200 to 600 people, own variances, SAIPE", "none", world={"sizes": (200, 600)}, method="saipe"),
    *(
        scenario(f"200 to 600 people, own variances, scale {scale}", scale, world={"sizes": (200, 600)})
        for scale in SCALES
    ),
    *(
        scenario(
            f"100 to 300 people, own variances, scale {scale}", scale, "small-rate-samples", world={"sizes": (100, 300)}
        )
        for scale in ("none", "log")
    ),
    *(
        Scenario(f"From records, scale {scale}", partial(from_records, scale=scale), 100, ESTIMATED)
        for scale in ("none", "logit")
    ),
    scenario("10 to 60 people, own variances, scale none", "none", "small-rate-samples"),
    scenario("Effective sizes given, scale arcsine", "arcsine", "small-rate-samples", effective_size="n"),
    scenario("Zeros set aside, scale logit", "logit", "zero-rates-set-aside"),
]
ABOUT = """
These are simple random samples in 100 areas, with the variances that a survey would report. The true rates are near
0.11, and normal on the model's scale. "Design effect" and "shrunk" name the
[smoothing](../methods/procedure.md#sampling-variances) of the variances.
"""
