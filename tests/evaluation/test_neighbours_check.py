"""Moran's I after a spatial fit. tests/benchmarks/neighbours.py runs the same cases more often."""

import pytest

from sae_core.models.spatial.neighbours import second_neighbours
from tests.benchmarks.neighbours import checked, correct, missing_region, shared_sampling_errors


@pytest.mark.slow
def test_quiet_on_a_correct_spatial_model():
    assert {checked(correct, seed).grade for seed in range(6)} == {"pass"}


@pytest.mark.parametrize("case", [missing_region, shared_sampling_errors])
@pytest.mark.slow
def test_finds_a_pattern_that_the_spatial_model_leaves(case):
    for check in (checked(case, seed) for seed in range(2)):
        assert check.p_value < 0.01 and "stray from the regression together" in check.finding
        assert "region" in check.advice if check.raised else "too slight" in check.finding


def test_second_neighbours_leave_out_the_first():
    triangle_with_tail = [[0, 1], [1, 2], [2, 0], [2, 3]]
    assert sorted(second_neighbours(triangle_with_tail, 5).tolist()) == [[0, 3], [1, 3]]
