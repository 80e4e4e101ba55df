import gc
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from sae_core import run_study
from sae_core.common import cache
from sae_core.common.cache import Scales
from tests.studies import simulated, study_from


@pytest.fixture
def small_memory(monkeypatch):
    """Of 10 MB, weighed at every entry."""
    monkeypatch.setattr(cache, "_memory", cache._Memory())
    monkeypatch.setattr(cache, "MOST_BYTES", 10_000_000)
    monkeypatch.setattr(cache, "_WORK_PER_WEIGHING", 0)


@pytest.mark.slow
def test_the_scales_agree_with_the_allocators():
    frame = simulated(8_000)
    run_study(study_from(frame.head(50), "x"))  # imports
    gc.collect()
    arrow = pa.total_allocated_bytes()
    tracemalloc.start()
    result = run_study(study_from(frame, "x"))
    gc.collect()
    allocated = tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes() - arrow
    tracemalloc.stop()
    assert 0.6 < Scales().add(result) / allocated < 1.5


def test_what_is_shared_counts_once():
    scales, numbers, text = Scales(), np.zeros(1_000_000), pd.Series(["some text"] * 100_000)
    assert scales.add(numbers[:10]) == pytest.approx(8e6, rel=0.01)
    assert scales.add(text) > 9e5
    assert scales.add({"again": (numbers, text.to_frame())}) < 2e4


def test_wide_keys_and_results_that_grow_later_are_let_go(small_memory):
    class Wide:
        pass

    remember, alive = cache.cached(lambda key: 0), []
    for _ in range(60):
        key = Wide()
        remember(key)
        key.read_later = np.zeros(50_000)  # 0.4 MB
        alive.append(weakref.ref(key))
    held = [each() is not None for each in alive]
    assert held == sorted(held) and 23 <= sum(held) <= 26


def test_a_study_larger_than_the_memory_is_still_computed_once(small_memory, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 1)
    study = study_from(simulated(2_000), "x")
    assert run_study(study).table is run_study(study).table


def test_what_is_in_use_outlasts_what_is_newer(small_memory):
    calls = []
    make = cache.cached(lambda name: calls.append(name) or np.zeros(25_000))
    for name in range(120):
        make("in use"), make(name)
    make(0)
    assert (calls.count("in use"), calls.count(0)) == (1, 2)
