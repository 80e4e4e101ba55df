"""The predictive score across scales and families."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit

from sae_core import make_study
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.advice.scoreboard import comparison_sheet
from sae_core.families import NAMED_MODELS
from sae_core.families.fay_herriot import FayHerriot
from sae_core.models.fair_scores import count_density, coupling, rate_density
from sae_core.models.scales import ArcsineScale, LogitScale, LogScale, Scale
from tests.benchmarks.choices import SURVEYS, WORLDS, chosen
from tests.studies import simulated, specification, study_from

PREDICTIONS = [(Scale(0, 1), 0.05, 0.05), (LogScale(), -3, 0.6), (LogitScale(), -3, 1.0), (ArcsineScale(), 0.2, 0.12)]


@pytest.mark.parametrize(("scale", "mean", "deviation"), PREDICTIONS)
def test_rates_and_counts_have_probabilities_that_add_up_to_one(scale, mean, deviation):
    events = np.arange(41.0)
    mean, spread, size = (np.full(41, each, float) for each in (mean, deviation**2, 40))
    assert np.exp(rate_density(events / 40, size, 1.0, scale, mean, spread)).sum() / 40 == pytest.approx(1, abs=0.02)
    if type(scale) in (Scale, LogScale):
        assert np.exp(count_density(events / 40, size, scale, mean, spread)).sum() / 40 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("events", "size"), [(0, 10), (3, 10), (10, 10), (20_000, 100_000)])
def test_the_integral_is_right_for_small_samples_and_huge_ones(events, size):
    def height(t):
        return stats.binom.pmf(events, size, expit(t)) * stats.norm.pdf(t, -1, 0.8)

    expected = integrate.quad(height, -9, 7, points=[-1.45, -1.386, -1.3])[0]
    arrays = [np.array([each], float) for each in (events / size, size, -1, 0.64)]
    assert rate_density(*arrays[:2], 1.0, LogitScale(), *arrays[2:]) == pytest.approx(np.log(expected * size), abs=1e-3)


@pytest.mark.parametrize("slope", [0, 0.5, 1])
def test_coupling_is_told_from_a_covariate_that_moves_both(slope):
    x, own, noise = np.random.default_rng(0).normal(size=(3, 2000))
    level = np.exp(x + own)
    assert coupling(level**slope * np.exp(x + noise / 2), level, x[:, None]) == pytest.approx(slope, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS)
def test_the_true_scale_or_family_is_the_one_chosen(world):
    surveys = SURVEYS if "mildly" in world else 8  # there the two scales are close, and eight surveys say little
    assert chosen(world, surveys) >= 0.75 * surveys


def test_scores_across_scales_do_not_depend_on_the_units():
    frame, rivals = simulated(), (specification("a", "x"), specification("b", "x", model=FayHerriot(scale="log")))
    gaps = [
        [entry.score_gap for entry in compare(study_from(each, specifications=rivals)).entries]
        for each in (frame, frame.assign(y=1e6 * frame.y, v=1e12 * frame.v)[::-1])
    ]
    assert gaps[0] == pytest.approx(gaps[1], rel=1e-5)
    assert min(gaps[0]) < 0


def test_model_variances_on_different_scales_each_keep_their_digits():
    rivals = (specification("a", "x"), specification("b", "x", model=FayHerriot(scale="log")))
    comparison = compare(study_from(simulated(), specifications=rivals))
    shown = comparison_sheet(comparison).shown()["Model variance (A*)"][:2].astype(float)
    assert shown.tolist() == pytest.approx([entry.model_variance for entry in comparison.entries], rel=0.01)


def test_james_stein_and_the_power_model_are_scored_by_their_own_variances():
    def gaps(frame):
        models = ("reml", "james-stein", "james-stein-proportional", "power-variance")
        rivals = tuple(specification(name, "x", model=NAMED_MODELS[name]) for name in models)
        comparison = compare(study_from(frame, specifications=rivals))
        assert "A* and the variance explained cannot rank them" in comparison_sheet(comparison).note
        return pd.Series({entry.name: entry.score_gap for entry in comparison.entries})

    frame = simulated(600)
    usual = gaps(frame)
    assert usual["reml"] > max(-2, usual["james-stein"] + 10, usual["james-stein-proportional"] + 10)
    noise = np.random.default_rng(0).normal(size=600)
    following = gaps(frame.assign(y=50 + 3 * frame.x + 2 * frame.v**0.5 * noise))
    assert min(following["james-stein-proportional"], following["power-variance"]) > following["reml"] + 10


def test_the_headline_says_when_the_census_disagrees():
    frame = simulated(200)
    flags = {"id": "id", "estimate": "y", "variance": "v", "truth": "truth", "covariates": ["x"]}
    assert "census" not in compare(make_study(frame, **flags, specification={"None": []})).recommendation
    echo = frame.assign(echo=frame.y + frame.z)  # shares the survey's error, so it predicts the survey best
    comparison = compare(make_study(echo, **flags, specification={"Echo": ["x", "echo"]}))
    assert comparison.recommended == "Echo"
    assert "But the census favours “Base”" in comparison.recommendation
    assert "could be chance" not in comparison.recommendation
