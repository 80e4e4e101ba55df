"""Counts with neighbours, through the whole pipeline."""

import resource
import time

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from sae_core import make_study, run_study
from tests.benchmarks.measuring import duration, timing

TARGETS = {100: 1, 3_142: 15, 30_000: 60}  # areas: seconds


def simulate_study(areas, seed=1979):
    """About eight events an area, six neighbours each, and square regions."""
    random = np.random.default_rng(seed)
    place, x, side = random.random((areas, 2)), random.standard_normal(areas), int(areas**0.25)
    corners, region = Delaunay(place).simplices, (place * side).astype(int) @ [1, side]
    waves = 0.3 * np.sin(9 * place[:, 0]) * np.cos(7 * place[:, 1])
    risk = np.exp(0.2 * x + waves + random.normal(0, 0.15, side**2)[region] + random.normal(0, 0.15, areas))
    expected = random.lognormal(1.6, 1, areas)
    columns = {"cases": random.poisson(expected * risk), "expected": expected, "x": x, "region": region}
    pairs = pd.DataFrame(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), columns=["a", "b"])
    flags = {"exposure": "expected", "expected": True, "covariates": "x", "region": "region", "neighbours": pairs}
    return make_study(pd.DataFrame({"id": range(areas), **columns}), id="id", estimate="cases", **flags)


def counts_with_parts():
    """Processor time of one run, since results are cached. The memory is the most that this process has held."""
    run_study(simulate_study(90))
    for areas, target in TARGETS.items():
        study, start = simulate_study(areas), time.process_time()
        run_study(study)
        seconds, memory = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        label = f"Counts with regions and neighbours, {areas:,} areas"
        timing(
            label,
            f"{duration(seconds)} of processor time, {memory:.2f} GB",
            f"under {target} s, 2 GB",
            seconds < target and memory < 2,
        )
