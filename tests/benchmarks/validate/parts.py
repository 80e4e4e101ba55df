"""What regions, neighbours and curves gain on real county incomes plus noise."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from sae_core import fit_fay_herriot, make_study
from sae_core.models.mixed.fit import fit_mixed
from sae_core.models.published_error import Z
from sae_core.models.spatial.neighbours import adjacency
from tests.benchmarks.validate.truths import read
from tests.benchmarks.writing import heading, row, say

SEED = 1979


def every_part(table, links, at):
    return {
        "regions": table.state.to_numpy()[at],
        "pairs": np.column_stack(links[at][:, at].nonzero()),
        "curves": [1, 2],
    }


def gains(table, links, truth, design, published):
    say("""
        The truth is the log of per capita income in the 2015-2019 American Community Survey, and the covariates are the
        logs of home value and of income per tax exemption. The added noise follows the published variances, scaled so
        that the typical county's equals the truth's variance about the regression. The smaller sets are patches of
        adjoining counties, often in too few states for regions to apply. Each cell is the root mean squared error, over
        that of plain REML.
    """)
    variance = published / np.median(published) * np.linalg.lstsq(design, truth)[1] / len(table)
    random, mainland = np.random.default_rng(SEED), breadth_first_order(links, 0, return_predecessors=False)
    heading("Counties", "Surveys", "Regions", "Neighbours", "Curves", "All three")
    for count, surveys in ((50, 60), (250, 20), (len(table), 4)):
        squares = np.zeros(5)
        for _ in range(surveys):
            near = breadth_first_order(links, random.choice(mainland), return_predecessors=False)
            at = near[:count] if count < len(table) else np.arange(count)
            inputs = random.normal(truth[at], variance[at] ** 0.5), variance[at], design[at]
            every = every_part(table, links, at)
            fits = [fit_mixed(*inputs, **parts) for parts in (*({key: every[key]} for key in every), every)]
            squares += [np.mean((fit.estimate - truth[at]) ** 2) for fit in (fit_fay_herriot(*inputs), *fits)]
        row(f"{count:,}", surveys, *(f"{ratio:.2f}" for ratio in np.sqrt(squares[1:] / squares[0])))


def with_earlier_income(table, links, truth, design, published):
    say("""
        The gain depends on the design, and the one above was set after seeing the one below. Here 2010 income is a
        third covariate, and each row is one survey of all the counties. The 95% intervals fall short with or without
        the parts: small counties stray further from the regression than large ones, which none of these models allows
        for.
    """)
    design, random = np.c_[design, np.log(table.pci_2010)], np.random.default_rng(SEED)
    heading("Sampling variances", "Error of all three, over REML's", "Coverage of all three", "Coverage of REML")
    for name, variance in (("As published", published), ("Four times those", 4 * published)):
        inputs = random.normal(truth, variance**0.5), variance, design
        fits = fit_mixed(*inputs, **every_part(table, links, np.arange(len(table)))), fit_fay_herriot(*inputs)
        mixed, plain = (np.mean((fit.estimate - truth) ** 2) ** 0.5 for fit in fits)
        held = (np.mean(np.abs(fit.estimate - truth) <= Z * fit.mse**0.5) for fit in fits)
        row(name, f"{mixed / plain:.2f}", *(f"{share:.0%}" for share in held))


def tabulate(options):
    table = read("county_income/acs_2015_2019.csv").dropna()
    pairs = make_study(table, id="fips", estimate="pci", moe="pci_moe").areas.geography.neighbours.pairs
    design = np.c_[np.ones(len(table)), np.log(table[["home_value_2010", "agi_per_exemption"]])]
    published = (table.pci_moe / 1.645 / table.pci).to_numpy() ** 2
    for part in (gains, with_earlier_income):
        part(table, adjacency(pairs, len(table)), np.log(table.pci.to_numpy()), design, published)
