"""How often the check of neighbours is raised after a spatial fit."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from sae_core import run_study
from sae_core.evaluation.checks.residuals import check_neighbours
from sae_core.families.spatial import Spatial
from sae_core.preparing.geography import EdgeList
from sae_core.reading.table import Table
from tests.benchmarks.writing import heading, row, say
from tests.studies import simulated, study_from

SIDE = 20
GRID = np.arange(SIDE**2).reshape(SIDE, SIDE)
PAIRS = np.r_[np.c_[GRID[:, :-1].ravel(), GRID[:, 1:].ravel()], np.c_[GRID[:-1].ravel(), GRID[1:].ravel()]]
LINKS = np.zeros((GRID.size, GRID.size))
LINKS[tuple(PAIRS.T)] = LINKS[tuple(PAIRS.T[::-1])] = 1


def autoregressive(random, rho):
    return np.linalg.solve(np.eye(GRID.size) - rho * LINKS / LINKS.sum(axis=1)[:, None], random.normal(size=GRID.size))


def correct(random, error):
    """Each case gives the direct estimates less the regression. A tenth of these areas are not sampled."""
    rho, size = random.choice([0, 0.5, 0.9]), random.choice([0.1, 1, 2])
    departure = size * autoregressive(random, rho) + error * random.normal(size=GRID.size)
    return np.where(random.random(GRID.size) < 0.1, np.nan, departure)


def missing_region(random, error):
    return 4 * (GRID.ravel() < GRID.size / 2) + np.hypot(2, error) * random.normal(size=GRID.size)


def shared_sampling_errors(random, error):
    smooth = gaussian_filter(random.normal(size=GRID.shape), 1).ravel()
    return autoregressive(random, 0.5) / 2 + error * smooth / smooth.std()


def checked(case, seed):
    frame = simulated(GRID.size, seed=seed)
    frame["y"] = 50 + 3 * frame.x + case(np.random.default_rng([seed, 1]), frame.v.to_numpy() ** 0.5)
    edges = Table.from_frame("grid", pd.DataFrame(frame.id.to_numpy()[PAIRS], columns=["a", "b"]))
    study = study_from(frame, "x", model=Spatial(), edge_list=EdgeList("grid", "a", "b")).with_new_table(edges)
    return check_neighbours(run_study(study))


CASES = {
    "The spatial model, with ρ of 0, 0.5 or 0.9, A of 0.01, 1 or 4, and a tenth of areas unsampled": (correct, 100),
    "Independent area effects, and half of the map higher by two of their standard deviations": (missing_region, 20),
    "Sampling errors that are alike in nearby areas": (shared_sampling_errors, 20),
}


def tabulate(options):
    say(f"""
        [Moran's I](../methods/spatial.md#morans-i) is checked after a spatial fit, on a grid of {GRID.size} areas with
        sampling variances from 0.25 to 4. The model is correct in the first row only.
    """)
    heading("Truth", "Raised")
    for name, (case, surveys) in CASES.items():
        row(name, f"{sum(checked(case, seed).p_value < 0.01 for seed in range(surveys))} of {surveys}")
