"""REML with MSE on the same simulated areas, by Small Places and by its peers."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sae_core import fit_fay_herriot
from tests.benchmarks.measuring import best_of, duration, simulate_areas
from tests.benchmarks.peer_processes import PEERS, PYTHON_VARIABLE, Caps, NoAnswer, command_for, run_capped
from tests.benchmarks.writing import NotMeasured, fail, heading, remark, row, say

AREAS, FEWER_AREAS = 3_143, 500
TOLERANCE = 1e-4  # the Python peers stop when A changes by less than this share
LEAST_RATIO = 100
NOTES = f"""
The task is REML with MSE and 6 coefficients. Each time is the best wall time of up to 5 warm runs, without imports,
reading or compiling; a peer is not run again once it has used 20 s. The gap is the largest over all areas: relative for
A* and the MSE, and in root MSEs for the estimates. metafor gives only g1 + g2 of the MSE, so it is held against that
part of ours. svy-sae reloads compiled code in every call, and that is counted.

The Python peers are installed on demand into `smallplaces/peers` in the user's cache folder (2.2 GB), and metafor comes
from Debian's `r-cran-metafor`. svy-sae needs Python 3.12, which `{PYTHON_VARIABLE}` can name. Each peer runs
with a cap of 180 s and 4 GB, which `--seconds` and `--gigabytes` change.
"""


@dataclass(frozen=True)
class Answer:
    version: str
    seconds: np.ndarray
    model_variance: np.ndarray
    estimate: np.ndarray
    mse: np.ndarray


def ask(command, areas, caps):
    y, variance, design = simulate_areas(areas)
    with tempfile.TemporaryDirectory() as folder:
        source, answer = Path(folder, "areas.csv"), Path(folder, "answer.txt")
        columns = np.column_stack([y, variance, design[:, 1:]])
        np.savetxt(source, columns, delimiter=",", header="y,variance,x1,x2,x3,x4,x5", comments="")
        run_capped([*command, source, answer], caps)
        version, *numbers = answer.read_text().splitlines()
    return Answer(version, *(np.array(line.split(), dtype=float) for line in numbers))


def compare(peer, areas, answer):
    """Print the peer's row, and fail if it disagrees with us."""
    ours = fit_fay_herriot(*simulate_areas(areas))
    gaps = [
        np.abs(gap).max()
        for gap in (
            answer.model_variance / ours.model_variance - 1,
            (answer.estimate - ours.estimate) / np.sqrt(ours.mse),
            answer.mse / (ours.naive_mse if peer == "metafor" else ours.mse) - 1,
        )
    ]
    row(f"{peer} {answer.version}", f"{areas:,}", duration(answer.seconds.min()), f"{np.max(gaps):.0e}")
    if not np.max(gaps) < TOLERANCE:
        fail(
            "{} disagrees with us: by {:.0e} in A*, {:.0e} in the estimates and {:.0e} in the MSE.".format(peer, *gaps)
        )


def try_peer(peer, command, caps):
    """The peer's seconds at full size, or None."""
    for areas in (AREAS, FEWER_AREAS):
        try:
            answer = ask(command, areas, caps)
        except NoAnswer as reason:
            row(peer, f"{areas:,}", reason, "")
        else:
            compare(peer, areas, answer)
            return answer.seconds.min() if areas == AREAS else None
    return None


def judge(ours, seconds):
    fastest = min(seconds, key=seconds.get)
    ratio = seconds[fastest] / ours
    say(f"Small Places is {ratio:,.0f} times as fast as the fastest peer, {fastest}.")
    if ratio < LEAST_RATIO:
        remark(f"MISSED: the target is {LEAST_RATIO} times.")


def main(options):
    say(NOTES)
    heading("Program", "Areas", "Time", "Largest gap from our answer")
    ours, _ = best_of(5, fit_fay_herriot, *simulate_areas(AREAS))
    row("Small Places", f"{AREAS:,}", duration(ours), "")
    seconds = {}
    for peer in PEERS:
        try:
            command = command_for(peer)
        except NoAnswer as reason:
            row(peer, "", reason, "")
        else:
            seconds[peer] = try_peer(peer, command, Caps(options.seconds, options.gigabytes))
    if finished := {peer: each for peer, each in seconds.items() if each is not None}:
        judge(ours, finished)
    if absent := [peer for peer in PEERS if peer not in seconds]:
        raise NotMeasured(f"it needs {', '.join(absent)}")
