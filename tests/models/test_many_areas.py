"""The short cuts that are taken with many areas lead to the same numbers."""

import pytest
from numpy.testing import assert_allclose

from sae_core.models.common import variance_search
from sae_core.models.likelihood import likelihood_profile
from tests.benchmarks.measuring import simulate_areas


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("inflation", [1, 5])  # at 5, A* is 0
def test_the_maximum_and_the_profile(monkeypatch, restricted, inflation):
    y, variance, design = simulate_areas(1_200)
    plain = likelihood_profile(y, inflation**2 * variance, design, restricted)
    monkeypatch.setattr(variance_search, "_MANY_AREAS", 0)
    quick = likelihood_profile(y, inflation**2 * variance, design, restricted)
    assert (plain.maximum == 0) == (inflation == 5)
    assert_allclose([quick.maximum, quick.lower, quick.upper], [plain.maximum, plain.lower, plain.upper], rtol=1e-9)
    assert_allclose(quick.log_likelihood, plain.log_likelihood, rtol=1e-11)
