"""Counts with regions, neighbours and curves. tests/reference/counts_jags has the JAGS model and its results."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sae_core.models.counts import fit_counts_with_parts
from sae_core.models.counts.field import Field, Solved, intrinsic_effect
from sae_core.models.counts.propagation import Sites
from sae_core.models.mixed.model import Bends
from sae_core.models.spatial.neighbours import adjacency
from tests.count_cases import carolina, every_part, scotland
from tests.reference.counts_jags.build import graph_data

JAGS = Path(__file__).parents[1] / "reference" / "counts_jags"


@pytest.fixture(scope="module")
def full():
    return fit_counts_with_parts(**every_part())


def assert_matches_jags(fit, name):
    """The tolerances are those of JAGS's own Monte Carlo error."""
    expected, scalars = (
        pd.read_csv(JAGS / f"expected_{name}.csv"),
        json.loads((JAGS / f"expected_{name}.json").read_text()),
    )
    found = np.column_stack([fit.estimate, fit.mse**0.5, fit.lower, fit.upper])
    gaps = (found - expected.to_numpy()[:, :4]) / expected[["sd"]].to_numpy()
    assert (np.sqrt((gaps**2).mean(axis=0)) < [0.05, 0.05, 0.08, 0.15]).all()
    assert np.abs(gaps[:, 0]).max() < 0.15
    assert abs(gaps[:, 0].mean()) < 0.02
    assert_allclose(fit.chance_above(scalars["threshold"]), expected.above, atol=0.05)
    ours = {"b[1]": fit.coefficients[0], "b[2]": fit.coefficients[1], "variance_area": fit.area_variance}
    ours |= {"variance_neighbours": fit.neighbour_variance, "variance_region": fit.region_variance or 0}
    for key, value in ours.items():
        assert abs(value - scalars[key][0]) <= 0.25 * scalars[key][1]


@pytest.mark.slow
def test_scotland_matches_jags(shared):
    assert_matches_jags(fit_counts_with_parts(**scotland(shared)), "scotland")


@pytest.mark.slow
def test_north_carolina_matches_jags():
    assert_matches_jags(fit_counts_with_parts(**carolina()), "carolina")


@pytest.mark.slow
def test_every_part_with_islands_pieces_and_gaps_matches_jags(full):
    assert_matches_jags(full, "every_part")
    assert np.flatnonzero(full.islands).tolist() == [77, 78, 79]
    assert_allclose([full.neighbour_effect[:63].sum(), full.neighbour_effect[63:77].sum()], 0, atol=1e-3)


def test_the_sparse_algebra_matches_dense_matrices():
    case, random = every_part(), np.random.default_rng(1)
    x, bends, same = case["design"], Bends(case["design"][:, 1])(case["design"][:, 1]), np.eye(6)[case["regions"]]
    field = Field(x, np.zeros(2), intrinsic_effect(adjacency(case["pairs"], 80)), case["regions"], [bends])
    precision, y, roots = (
        random.uniform(0.5, 5, 80),
        random.standard_normal(80),
        [graph_data(case["pairs"], 80)["U"], same, bends],
    )

    def dense(deviations):
        prior = 1e6 * x @ x.T + sum(s**2 * root @ root.T for s, root in zip(deviations[1:], roots, strict=True))
        total = prior + np.diag(1 / precision + deviations[0] ** 2)
        return prior, total, -(np.linalg.slogdet(total)[1] + y @ np.linalg.solve(total, y)) / 2

    deviations = np.array([0.3, 0.7, 0.4, 0.5])
    (prior, total, _), seen = dense(deviations), 1 / (1 / precision + 0.09)
    solved = Solved(field, deviations, Sites(seen, seen * y))
    assert_allclose(solved.mean, prior @ np.linalg.solve(total, y), atol=1e-5)
    assert_allclose(solved.variance, (1 - np.diag(np.linalg.inv(total)) / seen) / seen, atol=1e-5)
    slopes = [(dense(deviations * step)[2] - dense(deviations / step)[2]) / 0.02 for step in np.exp(0.01 * np.eye(4))]
    assert_allclose(solved.gradient(), slopes, atol=0.005)


@pytest.mark.slow
def test_left_out_predictions_match_refits(full):
    case, edges = every_part(), np.linspace(0, 1, 400)
    for area in (int(np.nanargmin(full.left_out.log_probability)), 78):
        refit = fit_counts_with_parts(**case | {"events": np.where(np.arange(80) == area, np.nan, case["events"])})
        mass = -np.diff([refit.chance_above(edge)[area] for edge in edges])
        count, seen = stats.binom(case["exposure"][area], (edges[1:] + edges[:-1]) / 2), case["events"][area]
        assert full.left_out.log_probability[area] == pytest.approx(np.log(mass @ count.pmf(seen)), abs=0.15)
        assert full.left_out.below[area] == pytest.approx(mass @ count.cdf(seen - 1), abs=0.01)


@pytest.mark.slow
def test_row_order_and_units_change_nothing():
    case = every_part() | {"likelihood": "poisson-log"}
    turned = {name: case[name][::-1] for name in ("events", "exposure", "design", "regions")}
    turned |= {"pairs": 79 - case["pairs"], "exposure": 1e6 * turned["exposure"], "design": turned["design"] * [1, 1e6]}
    fit, other = fit_counts_with_parts(**case), fit_counts_with_parts(**case | turned)
    assert_allclose(1e6 * other.estimate[::-1], fit.estimate, 1e-4)
    assert_allclose(1e6 * other.upper[::-1], fit.upper, 1e-4)


def test_the_joint_posterior_can_be_rebuilt(full):
    means = [full.joint.solved(point).mean for point in range(len(full.joint.probability))]
    shared = full.regression_with(full.region_effect + full.neighbour_effect)
    assert_allclose(full.joint.probability @ means, np.log(shared / (1 - shared)), atol=0.01)


@pytest.mark.slow
def test_sparse_counts_give_no_absurd_mean_or_error():
    events, people = [0, 0, 1, 0, 3, 0, 0, 9, 0, 1, np.nan, 0], [500] * 11 + [1]
    fit = fit_counts_with_parts(events, people, np.ones((12, 1)), pairs=[(k, k + 1) for k in range(11)])
    assert ((fit.estimate[-2:] > 0.001) & (fit.estimate[-2:] < 0.01)).all()
    assert (fit.mse[-2:] < 0.02**2).all()
    lone = fit_counts_with_parts([5] + [0] * 18 + [np.nan], np.ones(20), np.ones((20, 1)), regions=np.arange(20) % 4)
    assert lone.estimate[-1] < 1
    assert lone.mse[-1] < 2**2


def test_huge_counts_speak_for_themselves():
    events = np.array([1.0, 3, 2, 8, 5, 4, 6, 2]) * 1e6
    fit = fit_counts_with_parts(events, np.full(8, 1e9), np.ones((8, 1)), pairs=[(k, k + 1) for k in range(7)])
    assert_allclose(fit.estimate, events / 1e9, 1e-5)
    assert_allclose(fit.mse, events / 1e18, 0.01)
