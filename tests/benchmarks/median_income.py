"""The median incomes of four-person families: the tables of Fay (1987) and Kim (2002) beside ours."""

import re
from functools import cache

import numpy as np
import pandas as pd

from sae_core.models.joint.gibbs import Sampling
from sae_core.models.joint.priors import InverseWishart, TimeSeriesPrior, published_prior
from sae_core.models.multivariate.bayes import fit_multivariate_bayes
from sae_core.models.multivariate.fixed_covariance import compare_with_fixed
from sae_core.models.multivariate.likelihood import fit_fixed_covariance, fit_multivariate
from sae_core.models.years.time_series import fit_time_series
from tests.benchmarks.writing import heading, row, say, shared

YEARS = list(range(1981, 1990))
# Weights on the medians of families of 4, 3 and 5. "35" is Fay's blend.
OUTCOMES = {"4": [1, 0, 0], "3": [0, 1, 0], "5": [0, 0, 1], "35": [0, 0.75, 0.25]}
SETS = [("4",), ("4", "3"), ("4", "5"), ("4", "35"), ("4", "3", "5")]
# Fay's Table 4: the projected and ML (A11, A22, A12) in units of 1e5, and twice the log-likelihood difference.
FAY_TABLE_4 = {
    1981: ((4.154, 3.747, 3.500), (2.069, 2.591, 2.315), 0.49),
    1982: ((4.590, 4.003, 3.803), (7.082, 12.038, 9.234), 3.19),
    1983: ((5.125, 4.412, 4.219), (8.774, 9.749, 9.248), 1.67),
    1984: ((5.819, 5.244, 4.900), (18.058, 13.616, 2.160), 5.57),
}
# Kim's average relative, squared relative, absolute and squared errors, in the order of SETS.
KIM_TABLE_4 = [
    (0.02074, 0.00069, 458.73, 346085),
    (0.02044, 0.00068, 452.47, 341071),
    (0.02057, 0.00068, 454.47, 339415),
    (0.02066, 0.00065, 455.72, 322043),
    (0.02022, 0.00067, 447.35, 336966),
]
KIM_TIME_SERIES = [
    (0.0338, 0.0018, 1351.67, 3095736),
    (0.0295, 0.0013, 1173.76, 2197975),
    (0.0233, 0.0009, 943.57, 1641856),
    (0.0286, 0.0012, 1145.37, 2095358),
    (0.0274, 0.0012, 1099.47, 1965572),
]
KIM_ONE_YEAR = [
    (0.0363, 0.0021, 1457.47, 3468497),
    (0.0322, 0.0016, 1286.41, 2604939),
    (0.0295, 0.0013, 1179.06, 2212954),
    (0.0324, 0.0015, 1295.78, 2525150),
    (0.0308, 0.0014, 1235.69, 2322768),
]
BUREAU_1989 = 1183.90
CRITERIA = ["Relative", "Squared relative", "Absolute", "Squared"]


@cache
def read(name):
    return pd.read_csv(shared(f"data/median_income/{name}.csv"))


def sizes(table, prefix):
    return table[[prefix + size for size in "435"]].to_numpy(float)


def one_year(year, outcomes, with_base=False):
    """The direct estimates, variances and designs: a constant, the adjusted census median and perhaps the plain one."""
    series, census = read("cps_1979_1989"), read("income_1979" if year == 1979 else "income_1989")
    rows = series[series.year == year].set_index("state").loc[census.state]
    weights = np.array([OUTCOMES[name] for name in outcomes]).T
    y, variance, base = (
        sizes(rows, "cps") @ weights,
        sizes(rows, "se") ** 2 @ weights**2,
        sizes(census, "base") @ weights,
    )
    columns = [base * (rows.pci.to_numpy() / census.pci_base.to_numpy())[:, None], base][: 1 + with_base]
    return y, variance, [np.column_stack([np.ones(len(y)), *(x[:, k] for x in columns)]) for k in range(len(outcomes))]


def all_years(outcomes):
    y, variance, designs = zip(*(one_year(year, outcomes) for year in YEARS), strict=True)
    return np.stack(y, 1), np.stack(variance, 1), list(np.stack(designs, 2)), YEARS


def errors(estimate, year):
    truth = read(f"income_{year}").census4.to_numpy()
    miss = np.abs(estimate - truth)
    return (miss / truth).mean(), ((miss / truth) ** 2).mean(), miss.mean(), (miss**2).mean()


def beside(theirs, ours):
    formats = (".4f", ".5f", ",.0f", ",.0f")
    return [f"{a:{f}} / {b:{f}}" for a, b, f in zip(theirs, ours, formats, strict=True)] + [
        f"{ours[2] - theirs[2]:+.0f}"
    ]


def fay_estimates(table):
    """The 51 x 4 estimates for 1981-84 in the text of Fay's Table 2 or 3."""
    text = shared("papers/fay_1987_multivariate.txt").read_text(encoding="utf-8").split(f"Table {table} Estimates")[1]
    return np.array([line.split() for line in re.findall(r"^[A-Z]{2}\t\d+((?:\t\d{5}){4})", text, re.M)[:51]], float)


def fay(options):
    say("""
        These are his estimates for 1981-84: in Table 2 with the projected covariances of his Table 4, as given, and in
        Table 3 with those by ML. A is given as A11, A22 and A12, in units of 10⁵.
        [His Table 1](reproduced.md#fay-1987-table-1) is matched in the tests.
    """)
    heading("Year", "Table 2: states within $1 (largest gap)", "Table 3", "Fay's ML A", "Ours", "Test (Fay / ours)")
    for column, (year, ((a11, a22, a12), published, statistic)) in enumerate(FAY_TABLE_4.items()):
        inputs, projected = one_year(year, ("4", "35"), with_base=True), 1e5 * np.array([[a11, a12], [a12, a22]])
        test, cells = compare_with_fixed(*inputs, projected), []
        for table, matrix in ((2, projected), (3, test.estimated)):
            gap = np.abs(fit_fixed_covariance(*inputs, matrix).estimate[:, 0] - fay_estimates(table)[:, column])
            cells.append(f"{(gap.round() <= 1).sum()} ({gap.max():,.0f})")
        cells += [
            ", ".join(f"{a:.2f}" for a in entries)
            for entries in (published, test.estimated[[0, 1, 0], [0, 1, 1]] / 1e5)
        ]
        row(year, *cells, f"{statistic:.2f} / {test.statistic:.2f}")
    say("""
        The six gaps in Table 2 are each one wrong digit in our copy: California and Hawaii in 1981, New Mexico in 1982,
        South Carolina and Idaho in 1983, and Minnesota in 1984. The 1984 ML variance of the blend differs by 1%, but
        Table 3 still matches.
    """)


def kim_1979(options):
    say("""
        Each cell is Kim's, then ours. The covariates are the adjusted and the plain census median. Kim's labels for EB
        and univariate HB appear to be swapped: our EB row equals the one printed as HB.
    """)
    heading("Model", *CRITERIA, "Difference")
    ours = errors(fit_multivariate(*one_year(1979, ("4",), True)).estimate[:, 0], 1979)
    row("EB, 4", *beside((0.02042, 0.00068, 450.63, 334231), ours))
    for outcomes, theirs in zip(SETS, KIM_TABLE_4, strict=True):
        fit = fit_multivariate_bayes(*one_year(1979, outcomes, with_base=True))
        row(f"HB, {'+'.join(outcomes)}", *beside(theirs, errors(fit.estimate[:, 0], 1979)))


def kim_1989(options):
    direct, worse = errors(one_year(1989, ("4",))[0][:, 0], 1989)[2], []
    say(f"""
        Each cell is Kim's, then ours with the default priors. The covariate is the adjusted census median, and the
        series runs from 1981. The direct estimates' absolute error is {direct:,.0f}, and the Census Bureau's is
        {BUREAU_1989:,.0f}.
    """)
    heading("Model", *CRITERIA, "Difference", "Gain on the Bureau")
    for outcomes, series, single in zip(SETS, KIM_TIME_SERIES, KIM_ONE_YEAR, strict=True):
        alone = fit_multivariate_bayes(*one_year(1989, outcomes))
        for name, theirs, estimate in (
            ("time series", series, fit_time_series(*all_years(outcomes)).estimate[:, -1, 0]),
            ("one year", single, alone.estimate[:, 0]),
        ):
            ours = errors(estimate, 1989)
            worse.append(ours[2] > theirs[2])
            gains = " / ".join(f"{100 * (1 - e[2] / BUREAU_1989):+.0f}%" for e in (theirs, ours))
            row(f"HB{len(worse)}: {name}, {'+'.join(outcomes)}", *beside(theirs, ours), gains)
    say(f"""
        **These tables are not reproduced.** As in Kim's, the time series beats one year and 4+5 does best, but ours are
        worse in {sum(worse)} rows of {len(worse)}. Our data lack 1980, the priors differ, and the slides do not say
        which prior the one-year rows use.

        From the 1989 survey alone, Compare's choice and the suggested model do
        [no better than REML](advice.md#does-the-advice-win), and worse than the Bureau or Kim's best. The gain is in
        the earlier years, and in [the anchor on the last census](borrowing.md#anchored-on-the-last-census).
    """)


def priors(options):
    say("""
        This is the time series of 4+5 in 1989. In dollars the published prior puts Ψ near 0. The posterior then has
        modes both there and at the data's scale, and the chains do not agree, so another seed gives another answer. The
        slides leave open whether S or its inverse is the Wishart's scale, so both are shown.
    """)
    other = InverseWishart(np.eye(2) / 0.00005, 7)
    choices = {
        "Scaled, the default": {},
        "Published": {"prior": published_prior(2)},
        "Published, another seed": {"prior": published_prior(2), "sampling": Sampling(seed=1)},
        "Published, S inverted": {"prior": TimeSeriesPrior(other, other)},
    }
    heading("Prior", "Absolute error", "Mean V1", "Mean V2", "Converged")
    row("Kim's HB5, Table 8", 944, "314,541", "1,820,910", "")
    for name, settings in choices.items():
        fit = fit_time_series(*all_years(("4", "5")), **settings)
        split = [f"{part[:, -1, 0].mean():,.0f}" for part in (fit.variance_of_means, fit.mean_of_variances)]
        row(name, f"{errors(fit.estimate[:, -1, 0], 1989)[2]:,.0f}", *split, "yes" if fit.converged else "no")
