"""The slower methods, each at a size that users bring."""

import gzip

import numpy as np
import pandas as pd
from scipy.sparse import eye_array
from scipy.sparse.linalg import spsolve

from sae_core import fit_hierarchical_bayes, make_study, run_study, spree
from sae_core.common.assets import ASSETS
from sae_core.common.cache import clear_caches
from sae_core.models.counts import fit_beta_binomial, fit_poisson_gamma, fit_poisson_normal
from sae_core.models.mixed.fit import fit_mixed
from sae_core.models.spatial.neighbours import adjacency, row_standardised
from sae_core.models.spatial.sar import fit_spatial
from sae_core.models.survey_records.nested_error import fit_nested_error
from sae_core.models.years.time_series import fit_time_series
from sae_core.reading.geography.boundaries import neighbours, read_boundaries
from tests.benchmarks import median_income
from tests.benchmarks.counts import counts_with_parts
from tests.benchmarks.measuring import best_of, duration, simulate_areas, simulate_design, simulate_map, timing
from tests.benchmarks.scale import in_fresh_process, peak_gigabytes
from tests.benchmarks.writing import heading, say

COUNTIES, MANY, RUNS, SEED = 3_142, 30_000, 3, 1979
NOTES = f"""
Each time is the best wall time of {RUNS} runs, unless its row says otherwise. The time series is of the states' median
incomes; other data are simulated, with 6 coefficients where there is a regression. Counts with regions and neighbours
go through the whole pipeline, once. Other fits with regions and neighbours include their errors, intervals and scores.
"""


def within(target, label, function, *arguments):
    seconds, _ = best_of(RUNS, function, *arguments)
    timing(label, duration(seconds), f"under {target} s", seconds < target)


def bayes():
    within(0.3, f"Hierarchical Bayes, {COUNTIES:,} areas", fit_hierarchical_bayes, *simulate_areas(COUNTIES))


def counts(areas=100):
    random = np.random.default_rng(SEED)
    design, regression = simulate_design(random, areas)
    population = np.geomspace(200, 50_000, areas).round()
    events = random.poisson(population * np.exp(regression / 5 - 8 + random.normal(0, 0.3, areas)))
    models = {
        "Poisson-normal": fit_poisson_normal,
        "Poisson-gamma": fit_poisson_gamma,
        "beta-binomial": fit_beta_binomial,
    }
    for name, fit in models.items():
        within(2, f"Counts, {name}, {areas} areas", fit, events, population, design)


def time_series():
    label, target = "Time series, 51 x 9 x 3", "at least 400, under 20 s"
    seconds, fit = best_of(RUNS, fit_time_series, *median_income.all_years(median_income.SETS[-1]))
    least = fit.effective_sample_size.min()
    measured = f"least effective sample size {least:,.0f} in {duration(seconds)}"
    timing(label, measured, target, least >= 400 and seconds < 20)


def county_neighbours():
    """The state of each built-in county of the 50 states and DC, and which counties touch."""
    packed = (ASSETS / "boundaries" / "us_counties.geojson.gz").read_bytes()
    boundaries = read_boundaries(gzip.decompress(packed), "counties.geojson")
    kept = boundaries.keys("id") < "60000"
    pairs = np.column_stack(neighbours(boundaries))
    states = np.array([int(code[:2]) for code in boundaries.keys("id")[kept]])
    return states, (np.cumsum(kept) - 1)[pairs[kept[pairs].all(axis=1)]]


def with_neighbours(areas, pairs, correlation):
    random = np.random.default_rng(SEED)
    design, regression = simulate_design(random, areas)
    variance = 10 ** random.uniform(-1, 1, areas)
    system = eye_array(areas) - correlation * row_standardised(adjacency(pairs, areas))
    y = regression + spsolve(system.tocsc(), random.standard_normal(areas)) + random.normal(0, np.sqrt(variance))
    return y, variance, design


def with_parts(areas, pairs, regions):
    """The arguments of `fit_mixed`, for areas with effects of their own, of their region and of their neighbours."""
    random, (y, variance, design) = np.random.default_rng(SEED + 1), with_neighbours(areas, pairs, 0.85)
    return (
        y + random.standard_normal(regions.max() + 1)[regions] + random.standard_normal(areas),
        variance,
        design,
        regions,
        pairs,
    )


def spatial():
    states, pairs = county_neighbours()
    inputs = with_neighbours(len(states), pairs, 0.6)
    within(10, f"Spatial model with MSE, {len(states):,} counties", fit_spatial, *inputs, pairs)


def many_areas_with_parts():
    inputs = with_parts(MANY, *simulate_map(np.random.default_rng(SEED), MANY, 50))
    return best_of(1, fit_mixed, *inputs)[0], peak_gigabytes()


def mixed():
    states, pairs = county_neighbours()
    within(3, f"Regions and neighbours, {len(states):,} counties", fit_mixed, *with_parts(len(states), pairs, states))
    seconds, peak = in_fresh_process(many_areas_with_parts)
    measured, met = f"{duration(seconds)} and {peak:.2f} GB, in one run", seconds < 60 and peak < 2
    timing(f"Regions and neighbours, {MANY:,} areas", measured, "under 60 s and 2 GB", met)


def census_update():
    random = np.random.default_rng(SEED)
    census = random.lognormal(4, 1.2, (COUNTIES, 1, 1)) * random.lognormal(0, 1, (COUNTIES, 4, 36))
    now = census * random.lognormal(0, 0.2, (COUNTIES, 1, 36)) * random.lognormal(0, 0.2, (4, 36))
    label = f"SPREE with both margins, {COUNTIES:,} x 4 x 36 cells"
    within(1, label, lambda: spree(census, now.sum(axis=0), area_group=now.sum(axis=1)))


def nested_error(records=100_000, areas=3_000):
    random = np.random.default_rng(SEED)
    design, regression = simulate_design(random, records)
    area, names = random.integers(areas, size=records), [f"Area {number}" for number in range(areas)]
    y = regression + random.standard_normal(areas)[area] + random.normal(0, 3, records)
    means, _ = simulate_design(random, areas)
    label = f"Nested-error model, {records:,} records in {areas:,} areas"
    within(5, label, fit_nested_error, y, area, names, design, means)


def suggestion():
    """From the table to the estimates with nothing cached, on skewed amounts with a region and a bend."""
    random = np.random.default_rng(SEED)
    x, state, cv = (
        random.standard_normal((COUNTIES, 8)),
        random.integers(51, size=COUNTIES),
        random.uniform(0.03, 0.2, COUNTIES),
    )
    level = 0.1 * x[:, :4].sum(axis=1) + 0.05 * (np.cos(2 * x[:, :4]).sum(axis=1) + random.standard_normal(51)[state])
    y = np.exp(10 + level + np.hypot(0.08, cv) * random.standard_normal(COUNTIES))
    frame = (
        pd.DataFrame(np.exp(x))
        .add_prefix("x")
        .assign(id=range(COUNTIES), y=y, cv=cv, state=state, people=np.ceil(100 / cv**2))
    )

    def suggested():
        clear_caches()
        flags = {"id": "id", "estimate": "y", "cv": "cv", "covariates": list(frame)[:8], "region": "state"}
        return run_study(make_study(frame, **flags, population="people", auto=True))

    within(5, f"Suggesting a model, {COUNTIES:,} areas, 8 covariates, regions, curves and sizes", suggested)


def main(options):
    """The tests check these methods' answers. The time series is last, so that the rest run without its data."""
    say(NOTES)
    heading("Method", "Measured")
    for benchmark in (
        bayes,
        counts,
        counts_with_parts,
        spatial,
        mixed,
        census_update,
        nested_error,
        suggestion,
        time_series,
    ):
        benchmark()
