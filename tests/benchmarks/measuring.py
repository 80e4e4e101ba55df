"""The clock, a table's row of timings and the simulated areas that the benchmarks share."""

import time

import numpy as np
from scipy.spatial import Delaunay

from tests.benchmarks.writing import remark, row


def best_of(runs, function, *arguments):
    """The shortest wall time of some runs, and the last result."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        result = function(*arguments)
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def timing(label, measured, target, met):
    """The page gets the figure. A missed target is only remarked on, since timings vary with the machine."""
    row(label, measured)
    if not met:
        remark(f"MISSED: {label}; the target is {target}.")


def simulate_design(random, rows):
    """An intercept and five covariates, and their part of the outcome."""
    design = np.column_stack([np.ones(rows), random.standard_normal((rows, 5))])
    return design, design @ [10, 2, -1, 0.5, 0.25, 0]


def simulate_areas(areas, seed=1979):
    """Direct estimates, their variances and a design, with A = 1 and sampling variances from 0.1 to 10."""
    random = np.random.default_rng(seed)
    design, regression = simulate_design(random, areas)
    variance = 10 ** random.uniform(-1, 1, areas)
    return regression + np.sqrt(1 + variance) * random.standard_normal(areas), variance, design


def simulate_map(random, areas, regions):
    """The pairs of neighbours among points in a square, and each point's region: one of some strips of equal size."""
    points = random.random((areas, 2))
    corners = Delaunay(points).simplices
    pairs = np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]])
    return pairs, np.argsort(np.argsort(points[:, 0])) * regions // areas
