"""Sums, differences, ranks and money: their coverage for `make coverage`, and their speed for `make benchmark`."""

import time
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sae_core import add_up, difference, make_study, ranks, run_study
from sae_core.common.cache import clear_caches
from sae_core.evaluation.questions.money import share_money
from sae_core.evaluation.questions.ranks import places
from sae_core.evaluation.questions.totals import usual_weight
from sae_core.evaluation.questions.uncertainty import combine
from sae_core.families.multivariate import Multivariate
from sae_core.preparing.design import Term
from sae_core.study.procedure import Funding
from sae_core.study.specifications import AVERAGE, Specification
from tests.benchmarks.coverage import after_the_fit, basic, counts, other_families, rates
from tests.benchmarks.coverage.harness import KNOWN, NEARLY_ALWAYS, warning_cell, warnings_of
from tests.benchmarks.measuring import duration, timing
from tests.benchmarks.writing import fail, heading, remark, row, say

TOO_WIDE = 0.97
PARTS = 6  # runs of consecutive areas that are added up: regions on the grid, and the last unsampled in `basic`


def logs(random, **flags):
    frame = basic.country(random, 50, 1.0)
    truth, y = np.exp(0.25 * (frame.truth - 50)), np.exp(0.25 * (frame.y - 50))
    return basic.study_of(frame.assign(y=y, v=frame.v * (0.25 * y) ** 2), scale="log", **flags), truth


def grid_pairs(side):
    cells = np.arange(side**2).reshape(side, side)
    return np.c_[np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()], np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]]


def spread(white, pairs, correlation):
    links = np.zeros((len(white), len(white)))
    links[tuple(pairs.T)] = links[tuple(pairs.T[::-1])] = 1
    return np.linalg.solve(np.eye(len(white)) - correlation * links / links.sum(axis=1, keepdims=True), white)


def spatial(random, side=8):
    (x, white, noise), pairs = random.standard_normal((3, side**2)), grid_pairs(side)
    truth, v = 50 + 2 * x + spread(white, pairs, 0.7), random.permutation(np.geomspace(0.25, 4, len(x)))
    y = np.where(random.permutation(len(x)) % 5 > 0, truth + np.sqrt(v) * noise, np.nan)
    frame = pd.DataFrame({"id": range(len(x)), "y": y, "v": v, "x": x})
    return basic.study_of(frame, method="spatial", neighbours=pd.DataFrame(pairs, columns=["a", "b"])), truth


def on_a_map(random, side=12):
    m, pairs = side**2, grid_pairs(side)
    region, (x, white, own, noise) = np.arange(m) // side, random.standard_normal((4, m))
    nearby = spread(white, pairs, 0.85)
    truth = 50 + 2 * x + 0.7 * random.standard_normal(side)[region] + 0.5 * nearby + 0.5 * own
    v = random.permutation(np.geomspace(0.25, 4, m))
    y = np.where(random.permutation(m) % 5 > 0, truth + np.sqrt(v) * noise, np.nan)
    frame = pd.DataFrame({"id": range(m), "y": y, "v": v, "x": x, "region": region})
    return basic.study_of(frame, region="region", neighbours=pd.DataFrame(pairs, columns=["a", "b"])), truth


def several_regressions(random, choice=None):
    """A second covariate that matters a little. Unless they are averaged, a third of the areas lack it."""
    frame = basic.country(random, 50, 1.0)
    z = random.standard_normal(len(frame))
    known = np.where((frame.id % 3 > 0) | bool(choice), z, np.nan)
    study = basic.study_of(frame.assign(y=frame.y + 0.3 * z, z=known))
    both = (Specification("x", (Term("x"),), pooled=True), Specification("z", (Term("x"), Term("z")), pooled=True))
    return study.change(specifications=both, chosen=choice or "Best available"), frame.truth + 0.3 * z


def amounts(areas, model_variance, **flags):
    return partial(basic.survey, areas=areas, model_variance=model_variance, **flags)


def classic(random, model_variance):
    study, truth = basic.survey(random, 50, model_variance)
    return study.change(intervals="classic"), truth


SCENARIOS = {
    "Basic, 50 areas, A = 1": (amounts(50, 1), 200),
    "Basic, 15 areas, A = 1": (amounts(15, 1), 200),
    "Basic, 50 areas, A = 0.02": (amounts(50, 0.02), 150),
    "Basic, 500 areas, A = 0.02": (amounts(500, 0.02), 40),
    "Basic, 50 areas, A = 0.25": (amounts(50, 0.25), 200),
    "Classic intervals, 50 areas, A = 0.02": (partial(classic, model_variance=0.02), 150),
    "Classic intervals, 50 areas, A = 0.25": (partial(classic, model_variance=0.25), 200),
    "Hierarchical Bayes": (amounts(50, 1, method="hb"), 100),
    "The limit": (amounts(50, 1, limit=1), 150),
    "The limit and raking": (amounts(50, 1, **basic.RAKED), 150),
    "The limit and the bootstrap": (amounts(50, 1, limit=1, bootstrap=40), 80),
    "Exact regional totals": (partial(after_the_fit.own_totals, areas=50, model_variance=1, by_region=True), 120),
    "Updated, with full counts": (partial(after_the_fit.updated, stated=True), 120),
    "Logs, plain way back": (logs, 150),
    "Rates of 10 to 60 people, logit": (partial(rates.survey, scale="logit", **rates.SMOOTHED), 100),
    "Poisson-gamma, 3 events": (partial(counts.survey, method="poisson-gamma", areas=60, events=3, spread=0.4), 100),
    "Poisson-normal, 3 events": (partial(counts.survey, method="poisson-log", areas=60, events=3, spread=0.4), 60),
    "Regions and neighbours": (on_a_map, 80),
    "The spatial model": (spatial, 120),
    "Two outcomes": (partial(other_families.outcomes, areas=50, a=1, model=Multivariate()), 120),
    "Counts, regions and neighbours": (
        partial(counts.with_parts, method="poisson-log", side=9, events=5, area=0.15, neighbours=0.4, region=0.2),
        40,
    ),
    "Best available": (several_regressions, 120),
    "Weighted average": (partial(several_regressions, choice=AVERAGE), 120),
}


def one_survey(study, truth, random, warnings):
    """The shares held of: the parts' sums, the whole, differences of consecutive areas, and ranks. Then the money that
    is said to be misplaced, and that is. The result's warnings are counted in `warnings`."""
    result, truth, m = run_study(study), np.asarray(truth), len(truth)
    warnings.update(warnings_of(result))
    part = np.arange(m) * PARTS // m == np.arange(PARTS)[:, None]
    first = random.permutation(m - 1)[:20]
    pairs = 1.0 * (np.arange(m) == first[:, None]) - (np.arange(m) == first[:, None] + 1)
    weights = np.vstack([np.vstack([part, np.ones(m)]) * random.lognormal(0, 0.5, m), pairs])
    found, true = combine(result, csr_array(weights)), weights @ truth
    held = (found.lower <= true + 1e-9) & (true - 1e-9 <= found.upper)
    table, place = ranks(result), places(truth)
    money = share_money(result, Funding(1.0))
    claims = truth * (study.areas.values(weight) if (weight := usual_weight(study.roles)) else 1)
    return (
        held[:PARTS].mean(),
        held[PARTS],
        held[PARTS + 1 :].mean(),
        ((table.lower <= place) & (place <= table.upper)).mean(),
        money.misplaced(result.shown)[0],
        (money.frame.allocation - claims / claims.sum()).clip(lower=0).sum(),
    )


def measure(survey, surveys, seed=1979, warnings=None):
    random, warnings = np.random.default_rng(seed), Counter() if warnings is None else warnings
    return np.array([one_survey(*survey(random), random, warnings) for _ in range(surveys)], dtype=float)


def coverage(options):
    say("""
        Each cell is the share of 95% intervals that hold the truth, with its standard error. The sums are of six runs
        of areas with random weights, and the differences are of consecutive areas. Unless a row says otherwise there
        are 60 to 144 areas, and a sixth to a quarter of them have no sample. "Money" is the sum said to be misplaced,
        over what was.

        With A near 0 the areas' own intervals are too wide, and so are these; the misplaced money is then overstated.
        Classic intervals, taken at A* itself, are about right there but too narrow at A = 0.25, which 50 areas can
        hardly tell from 0.02. So the default errs on the wide side.
    """)
    heading("Scenario", "Surveys", "Sums", "All areas", "Differences", "Ranks", "Money", "Warns")
    for name, (survey, usual) in SCENARIOS.items():
        if options.only in name:
            surveys, warnings = options.surveys or usual, Counter()
            found = measure(survey, surveys, options.seed, warnings)
            (*shares, stated, true), noise = found.mean(axis=0), found.std(axis=0)[:4] / surveys**0.5
            cells = [f"{share:.1%} ± {100 * error:.1f}" for share, error in zip(shares, noise, strict=True)]
            row(name, surveys, *cells, f"{stated / true:.2f}", warning_cell(warnings, surveys))
            sums, _, differences, _ = shares
            if min(shares + 2 * noise) < KNOWN and warnings["uncertain-intervals"] < NEARLY_ALWAYS * surveys:
                fail(f"“{name}” misses coverage of {KNOWN:.0%} by over two standard errors, without a warning.")
            elif min(shares) < KNOWN or max(sums, differences) > TOO_WIDE:
                remark(f"“{name}” lies outside {KNOWN:.0%} to {TOO_WIDE:.0%}.")


def large_study(areas, with_parts):
    random, side = np.random.default_rng(1979), int(areas**0.5) + 1
    frame = basic.country(random, areas, 1.0).iloc[:areas].assign(region=np.arange(areas) * 51 // areas)
    pairs = grid_pairs(side)
    parts = {"region": "region", "neighbours": pd.DataFrame(pairs[pairs.max(axis=1) < areas], columns=["a", "b"])}
    flags = {"population": "size", "scale": "log"} | (parts if with_parts else {})
    return make_study(frame, id="id", estimate="y", variance="v", covariates="x", **flags)


def speed(options):
    say("Each answer starts from nothing but the fit, so its processor time includes the joint draws.")
    answers = {
        "add up": partial(add_up, by="region"),
        "difference": partial(difference, first=0, second=1),
        "ranks": ranks,
        "money": partial(share_money, funding=Funding(cutoff=50.0)),
    }
    heading("Answer", "Measured")
    for areas, with_parts in ((3_142, False), (3_142, True), (39_000, False)):
        result = run_study(large_study(areas, with_parts))
        for name, answer in answers.items():
            clear_caches()
            if areas > 5_000:
                tracemalloc.start()
            start = time.process_time()
            answer(result)
            seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            label = f"{areas:,} areas{', regions and neighbours' if with_parts else ''}: {name}"
            met = peak < 200 if peak else seconds < 1
            timing(label, duration(seconds) + (f", {peak:.0f} MB" if peak else ""), "200 MB" if peak else "1 s", met)
