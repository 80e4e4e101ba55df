"""REML with MSE on the same simulated areas, by Small Places and by its peers."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sae_core import fit_fay_herriot
from tests.benchmarks.measuring import best_of, duration, heading, row, simulate_areas, targets, verdict
from tests.benchmarks.peer_processes import PEERS, NoAnswer, command_for, run_capped

AREAS, FEWER_AREAS = 3_143, 500
TOLERANCE = 1e-4  # the Python peers stop when A changes by less than this share
NOTES = f"""\
REML with MSE and 6 coefficients. Each time is the best of up to 5 warm runs, without imports, reading or compiling;
a peer is not run again once it has used 20 s. Gaps are the largest over all areas: relative for A* and the MSE, and
in root MSEs for the estimates. Answers agree if every gap is below {TOLERANCE:.0e}. metafor gives only g1 + g2 of
the MSE, so it is held against that part of ours. svy-sae reloads compiled code in every call, and that is counted.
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
    """Print the peer's row, and say whether it agrees with us."""
    ours = fit_fay_herriot(*simulate_areas(areas))
    gaps = [
        np.abs(gap).max()
        for gap in (
            answer.model_variance / ours.model_variance - 1,
            (answer.estimate - ours.estimate) / np.sqrt(ours.mse),
            answer.mse / (ours.naive_mse if peer == "metafor" else ours.mse) - 1,
        )
    ]
    agrees = all(gap < TOLERANCE for gap in gaps)
    timing = duration(answer.seconds.min()), str(len(answer.seconds))
    outcome = "agrees" if agrees else "DISAGREES"
    row(f"{peer} {answer.version}", f"{areas:,}", *timing, *(f"{gap:.0e}" for gap in gaps), outcome)
    return agrees


def try_peer(peer, caps):
    """The peer's seconds at full size, or None; and False if it gave an answer that differs from ours."""
    try:
        command = command_for(peer)
    except NoAnswer as reason:
        row(peer, *[""] * 6, str(reason))
        return None, True
    for areas in (AREAS, FEWER_AREAS):
        try:
            answer = ask(command, areas, caps)
        except NoAnswer as reason:
            row(peer, f"{areas:,}", *[""] * 5, str(reason))
        else:
            return (answer.seconds.min() if areas == AREAS else None), compare(peer, areas, answer)
    return None, True


def judge(ours, seconds):
    label, target = f"REML with MSE, {AREAS:,} areas", "at least 100 times"
    targets("Against the fastest peer")
    if not seconds:
        row(label, "no peer finished", target, "not measured")
        return
    fastest = min(seconds, key=seconds.get)
    ratio = seconds[fastest] / ours
    measured = f"{ratio:,.0f} times as fast as {fastest} ({len(seconds)} of {len(PEERS)} peers finished)"
    verdict(label, measured, target, ratio >= 100)


def main(caps):
    print(NOTES)
    heading("Program", "Areas", "Time", "Runs", "Gap in A*", "In estimates", "In MSE", "")
    ours, _ = best_of(5, fit_fay_herriot, *simulate_areas(AREAS))
    row("Small Places", f"{AREAS:,}", duration(ours), "5", *[""] * 4)
    outcomes = {peer: try_peer(peer, caps) for peer in PEERS}
    print()
    judge(ours, {peer: seconds for peer, (seconds, _) in outcomes.items() if seconds is not None})
    return all(agrees for _, agrees in outcomes.values())
