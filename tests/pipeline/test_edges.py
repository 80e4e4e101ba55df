"""Intervals that reach 0 or 100%."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit, logit

from sae_core import add_up, make_study, run_study
from tests.studies import codes


def villages(seed=0, level=-2.0):
    """Samples from areas of 15 to 60 people, where the truth is the share among those people."""
    random = np.random.default_rng(seed)
    x, people, n = random.normal(size=150), random.integers(15, 61, 150), random.integers(4, 13, 150)
    true = random.binomial(people, expit(level + 1.2 * x + 0.5 * random.normal(size=150))) / people
    y = random.binomial(n, true) / n
    columns = {"y": y, "v": y * (1 - y) / (n - 1), "n": n, "x": x, "people": people, "true": true}
    return pd.DataFrame({"id": range(150), "half": np.arange(150) % 2, **columns})


def study_of(frame, **flags):
    columns = {"id": "id", "estimate": "y", "variance": "v", "sample_size": "n", "covariates": "x", "scale": "logit"}
    smoothed = {"zero_variance": "untrusted", "smooth": "design-effect", "smooth_all": True}
    return make_study(frame, **columns | smoothed | {"kind": "proportion"} | flags)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"population": "people"}], ids=str)
def test_true_rates_of_zero_are_covered(flags):
    frames = [villages(seed) for seed in range(4)]
    table = pd.concat([run_study(study_of(each, **flags)).estimates.assign(true=each.true) for each in frames])
    held = (table.lower <= table.true) & (table.true <= table.upper)
    assert (table.true == 0).mean() > 0.08 and held[table.true == 0].mean() > 0.9 and held.mean() > 0.91
    assert (table.direct[table.lower == 0] == 0).all()
    assert_array_equal(table.note.str.contains("reaches the edge"), (table.lower == 0) | (table.upper == 1))


def test_with_a_population_it_goes_by_the_chance_of_no_case_at_all():
    frame = villages().assign(people=lambda each: 3 * each.people)
    result = run_study(study_of(frame, population="people"))
    lower, upper = logit(result.final.model_ends)
    rates = expit(stats.norm.ppf(np.linspace(0, 1, 4001)[1:-1, None], (lower + upper) / 2, (upper - lower) / 3.92))
    chance = ((1 - rates) ** (frame.people - frame.n).to_numpy()).mean(axis=0)
    clear = (frame.y == 0) & (abs(chance - 0.025) > 0.002)
    assert 0 < (chance[clear] > 0.025).mean() < 1
    assert_array_equal(result.final.lower[clear] == 0, chance[clear] > 0.025)
    assert "interval-to-edge" not in codes(run_study(study_of(frame.assign(people=1e6), population="people")))


def test_a_percentage_of_100_mirrors_a_proportion_of_0():
    frame = villages()
    low = run_study(study_of(frame)).estimates
    high = run_study(study_of(frame.assign(y=100 - 100 * frame.y, v=1e4 * frame.v), kind="percent")).estimates
    assert (high.upper == 100).any()
    assert_allclose(100 - high.upper, 100 * low.lower, atol=1e-3)


def test_nothing_else_moves_and_classic_intervals_stay(monkeypatch):
    study = study_of(villages(), population="people").change(threshold=0.01)
    reached = run_study(study)
    assert (reached.final.lower == 0).any()
    assert (run_study(study.change(intervals="classic")).final.lower > 0).all()
    monkeypatch.setattr("sae_core.pipeline.run.reach_edges", lambda published, *_: published)
    plain = run_study(study.put("bands.withhold", study.bands.withhold + 1e-12))  # which is not in the cache
    assert (plain.final.lower > 0).all()
    same = ["estimate", "rmse", "release", "chance_above"]
    pd.testing.assert_frame_equal(reached.estimates[same], plain.estimates[same])
    pd.testing.assert_frame_equal(*(add_up(each, by="half", weight="people") for each in (reached, plain)))
