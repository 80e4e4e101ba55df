"""The verdicts, by simulation: quiet on a correct model, raised on the fault that each names."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from sae_core import run_study
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.checks.release import release_counts
from sae_core.preparing.geography import EdgeList
from sae_core.reading.table import Table
from sae_core.study.procedure import Benchmark, Control, ReleaseBands
from tests.studies import simulated, study_from


def raised(frame, **choices):
    ring = Table.from_frame("ring", pd.DataFrame({"a": frame.id, "b": np.roll(frame.id, 1)}))
    study = study_from(frame, "x", edge_list=EdgeList("ring", "a", "b"), **choices).with_new_table(ring)
    checks = run_checks(study, run_study(study)).checks
    assert all(check.grade != "skipped" for check in checks)
    assert all(check.advice for check in checks if check.raised)
    return {check.key for check in checks if check.raised}


@pytest.mark.parametrize("areas", [40, 300])
@pytest.mark.slow
def test_quiet_on_a_correct_model(areas):
    alarms = Counter(key for seed in range(100) for key in raised(simulated(areas, seed=seed)))
    assert max(alarms.values(), default=0) <= 8, alarms
    assert alarms.total() <= 25, alarms


def shifted(total):
    return {"benchmark": Benchmark("additive", None, (Control(given=(("All areas", total),)),))}


FAULTS = {
    "shape": (lambda f: f.assign(y=(f.y + 2 * np.exp(f.z)).mask(f.index % 3 == 0)), {}),
    "curvature": (lambda f: f.assign(y=f.y + f.x**2), {}),
    "spread": (lambda f: f.assign(y=f.truth + 2.5 * (f.y - f.truth)), {}),
    "groups": (lambda f: f.assign(y=f.y + 2 * (f.region == "north")), {}),
    "outliers": (lambda f: f.assign(y=f.y + 15 * (f.index == 5)), {}),
    "influence": (lambda f: f.assign(x=f.x + 12 * (f.index == 5)), {}),
    "neighbours": (lambda f: f.assign(y=f.y + 2 * np.sin(f.index / 6)), {}),
    "bias": (lambda f: f, shifted(52.0)),
    "fit": (lambda f: f, shifted(60.0)),
    "coverage": (lambda f: f, shifted(60.0)),
    "calibration": (lambda f: f.assign(y=f.y + 4 * (f.v > 2)), {}),
    "scatter": (lambda f: f.assign(v=4 * f.v + 1), {}),
    "shrinkage": (lambda f: f.assign(v=20 * f.v), {}),
    "range": (
        lambda f: f.assign(y=f.y + 40, x=f.x + 9 * (f.index == 5), v=f.v.mask(f.index == 5, 900)),
        {"roles": {"kind": "percent"}},
    ),
}


@pytest.mark.parametrize("key", FAULTS)
@pytest.mark.slow
def test_raised_on_the_fault_that_it_names(key):
    spoil, choices = FAULTS[key]
    frames = [spoil(simulated(300, seed=seed)) for seed in range(10)]
    assert sum(key in raised(frame.assign(y=frame.y.clip(upper=100)), **choices) for frame in frames) >= 9


def test_release_counts_follow_the_bands():
    frame = simulated()
    frame.loc[0, "y"] = np.nan
    study = study_from(frame, "x", bands=ReleaseBands(0.015, 0.03))
    result, survey = run_study(study), frame.v**0.5 / frame.y
    counts = release_counts(study, result)
    assert counts["Survey alone"].tolist() == [
        (survey <= 0.015).sum(),
        survey.between(0.015, 0.03).sum(),
        (survey > 0.03).sum() + 1,
    ]
    assert (
        counts.loc["publish", "With the model"]
        == (result.estimates.cv <= 0.015).sum()
        > counts.loc["publish", "Survey alone"]
    )
