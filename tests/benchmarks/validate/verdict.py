"""The verdict against the coverage that each fit really has."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

from sae_core import InputError, make_study, run_study
from sae_core.evaluation.checks import run_checks
from tests.benchmarks.validate import populations, truths
from tests.benchmarks.writing import fail, heading, row, say

BANDS = {"Under 75%": (0, 0.75), "75% to 92%": (0.75, 0.92), "Over 92%": (0.92, 1.01)}
VERDICTS = ("not ready", "ready with cautions", "ready")
WAYS = {
    "suggested": {"auto": True, "population": "population"},
    "suggested, no population": {"auto": True},
    "plain": {"zero_variance": "untrusted"},
    "logs": {"zero_variance": "untrusted", "scale": "log", "set_aside_nonpositive": True},
}


def of_populations(every, draws):
    for population, draw, (way, flags) in product(every, range(draws), WAYS.items()):
        frame = population.survey(draw)
        flags = {"id": "area", "estimate": "y", "se": "se", **flags} | ({"sample_size": "n"} if "n" in frame else {})
        covariates = [name for name in frame if name.startswith("x_")]
        name = f"{population.name}, {population.hard}, {way}"
        yield name, frame.drop(columns="truth"), frame.truth, {"covariates": covariates, **flags}


def of_truths(draws):
    for truth in truths.TRUTHS:
        random = np.random.default_rng(1979)
        for survey in (truth.draw(random) for _ in range(min(truth.draws, draws))):
            flags = {"covariates": survey.covariates, **survey.columns}
            yield f"{truth.name}, by hand", survey.frame, survey.truth, flags | survey.by_hand
            yield f"{truth.name}, suggested", survey.frame, survey.truth, flags | survey.offered | {"auto": True}


def of_simulations(draws):
    """Correct models, and the same with overstated variances or a covariate that shares the survey's error."""
    random = np.random.default_rng(1979)
    for areas, spread, fault, _ in product(
        (30, 100, 1000), (0.2, 0.5, 1), ("none", "overstated", "shared"), range(draws)
    ):
        x, se = random.standard_normal(areas), 2 ** random.uniform(-0.7, 0.7, areas)
        truth, error = 20 + x + spread * random.standard_normal(areas), se * random.standard_normal(areas)
        frame = pd.DataFrame({"id": range(areas), "y": truth + error, "se": se, "x": x})
        frame["se"] *= 1.6 if fault == "overstated" else 1
        frame["z"] = random.standard_normal(areas) + (truth + error - 20) * (fault == "shared")
        flags = {"id": "id", "estimate": "y", "se": "se", "covariates": ["x", "z"]}
        yield f"{areas} areas, spread {spread}, fault {fault}", frame, pd.Series(truth), flags


def judged(fits):
    """Each fit's name, its coverage and its checks, which never see the truth."""
    for name, frame, truth, flags in fits:
        try:
            study = make_study(frame, **flags)
            result = run_study(study)
        except InputError:
            continue
        table, true = result.estimates, truth.to_numpy()
        held = (table.lower <= true + 1e-12 * abs(true)) & (true - 1e-12 * abs(true) <= table.upper)
        yield name, held[table.rmse != 0].mean(), run_checks(study, result)


def sets(draws):
    return {
        "Surveys that shaped the suggested model": of_populations([*populations.GIVEN, *populations.SEEN], draws),
        "Known truths": of_truths(draws),
        "Simulations": of_simulations(2 * draws),
        "Held-out populations": of_populations(populations.HELD_OUT, draws),
    }


def tabulate(options):
    say("""
        Each fit's verdict is held against the share of its 95% intervals that hold the truth. The
        [real populations](populations.md) are each fitted four ways: as suggested with and without a population, and by
        REML on the plain and log scales. The [known truths](advice.md) are fitted by hand and as suggested. The
        simulations have 30 to 1,000 areas; a third are correct models, a third overstate the variances 2.6 times, and a
        third have a covariate that shares the survey's error. The measures of harm were settled with all but the
        held-out populations in view.

        The aim is "not ready" for at least four in five fits under 75%, and for at most one in ten over 92%.
    """)
    heading("Fits", "Coverage", "Number", *(each.capitalize() for each in VERDICTS))
    total = Counter()
    for name, fits in sets(min(options.draws or 4, 4)).items():
        found = Counter((band_of(coverage), checks.verdict) for _, coverage, checks in judged(fits))
        total += found
        rows(name, found)
    bad, _, good = rows("**All**", total)
    if bad < 0.8 or good > 0.1:
        fail("The verdict misses its aim.")


def band_of(coverage):
    return next(band for band, (low, high) in BANDS.items() if low <= coverage < high)


def rows(name, found):
    """Prints a row for each band, and returns their shares of "not ready"."""
    shares = []
    for band in BANDS:
        counts = np.array([found[band, verdict] for verdict in VERDICTS])
        shares.append(counts[0] / max(counts.sum(), 1))
        if counts.any():
            row(name, band, counts.sum(), *(f"{each:.0%}" for each in counts / counts.sum()))
    return shares
