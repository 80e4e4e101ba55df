"""A million areas against one least-squares fit, the whole 1979 procedure at two sizes, and large exports."""

import gc
import multiprocessing
import os
import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from sae_core import estimates_csv, fit_fay_herriot, make_study, run_study, save_study
from sae_core.cli import main as command
from sae_core.common.cache import clear_caches
from sae_core.examples.country import simulate_country
from sae_core.reading.files import read_table
from sae_core.study.presets import paper_study
from tests.benchmarks.measuring import duration, simulate_areas, timing
from tests.benchmarks.writing import fail, heading, say

AREAS, EXPORTED, PLACES, STATES, RUNS = 1_000_000, 300_000, 39_000, 50, 5
NOTES = f"""\
These are processor times, with one thread of linear algebra. The fit and `lstsq` take turns, and each has the best of
{2 * RUNS} runs; the procedure has the best of {RUNS}, and each export runs once. The procedure starts from a table of
text, already read, with nothing cached; its memory is the peak that Python and NumPy allocate, plus what Arrow holds at
the end. `run --out` has a process of its own, whose start is counted; its areas are too many for an atlas or ranks.
"""


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def peak_gigabytes_of_fit():
    fit_fay_herriot(*simulate_areas(AREAS))
    return peak_gigabytes()


def in_fresh_process(function, *arguments):
    """Through a fork server, since a direct child would inherit this process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def million_areas():
    y, variance, design = simulate_areas(AREAS)
    fit = fit_fay_herriot(y, variance, design)
    root = (fit.model_variance + variance) ** -0.5
    weighted = design * root[:, None], y * root
    coefficients = np.linalg.lstsq(*weighted)[0]
    turns = [
        (timed(fit_fay_herriot, y, variance, design)[0], timed(np.linalg.lstsq, *weighted)[0]) for _ in range(2 * RUNS)
    ]
    ours, plain = np.min(turns, axis=0)
    measured = f"{duration(ours)}: {ours / plain:.1f} times one `lstsq` ({duration(plain)})"
    timing(f"REML with MSE, {AREAS:,} areas", measured, "under 3 times", ours < 3 * plain)
    peak = in_fresh_process(peak_gigabytes_of_fit)
    timing("Its peak memory, whole process", f"{peak:.2f} GB", "within 1 GB", peak <= 1)
    gap = np.max(np.abs(coefficients - fit.coefficients) / np.sqrt(fit.coefficient_covariance.diagonal()))
    timing("Its coefficients against `lstsq`'s", f"{gap:.0e} standard errors apart", "under 1e-06", gap < 1e-6)
    if not gap < 1e-6:
        fail("The coefficients of a million areas differ from those of lstsq.")


def procedure(table):
    return run_study(paper_study(table))


def unused(table):
    """A copy of the table on which nothing has been computed."""
    clear_caches()
    gc.collect()
    return replace(table)


def procedure_megabytes(table):
    arrow = pa.total_allocated_bytes()
    tracemalloc.start()
    procedure(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak + pa.total_allocated_bytes() - arrow) / 1e6


def procedure_cost(places):
    table = read_table(simulate_country(places, STATES).to_csv(index=False).encode(), "country.csv")
    seconds = min(timed(procedure, unused(table))[0] for _ in range(RUNS))
    return seconds, procedure_megabytes(unused(table))


def whole_procedure():
    seconds, memory = procedure_cost(PLACES)
    timing(f"The 1979 procedure, {PLACES:,} places in {STATES} states", duration(seconds), "under 1 s", seconds < 1)
    more_seconds, more_memory = procedure_cost(10 * PLACES)
    for name, measured, ratio in (
        ("time", duration(more_seconds), more_seconds / seconds),
        ("memory", f"{more_memory:.0f} MB against {memory:.0f} MB", more_memory / memory),
    ):
        timing(f"Its {name} at {10 * PLACES:,}", f"{measured}: {ratio:.1f} times", "at most 12 times", ratio <= 12)
    clear_caches()


def simulated_study(areas):
    y, variance, design = simulate_areas(areas)
    frame = pd.DataFrame(design[:, 1:], columns=list("abcde")).assign(y=y, variance=variance).round(4)
    frame["area"] = [f"A{number:07}" for number in range(areas)]
    return make_study(frame, id="area", estimate="y", variance="variance", covariates=list("abcde"))


def million_rows_of_csv():
    table = run_study(simulated_study(AREAS)).estimates
    clear_caches()
    for form, decimal_comma in (("CSV", False), ("CSV with semicolons", True)):
        seconds = timed(estimates_csv, table, decimal_comma)[0]
        timing(f"{AREAS:,} estimates as {form}", duration(seconds), "under 5 s", seconds < 5)


def run_out(folder):
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
        assert command(["run", str(folder / "large.smallplaces"), "--out", str(folder / "out")]) == 0
    return time.process_time(), peak_gigabytes()


def every_export():
    with TemporaryDirectory() as name:
        save_study(simulated_study(EXPORTED), Path(name, "large.smallplaces"))
        clear_caches()
        seconds, peak = in_fresh_process(run_out, Path(name))
        files = len(list(Path(name, "out").iterdir()))
    timing(f"`run --out`, {EXPORTED:,} areas, {files} files", duration(seconds), "under 25 s", seconds < 25)
    timing("Its peak memory, whole process", f"{peak:.2f} GB", "under 1 GB", peak < 1)


def main(options):
    say(NOTES)
    heading("Task", "Measured")
    with threadpool_limits(1):
        million_areas()
        whole_procedure()
    million_rows_of_csv()
    every_export()
