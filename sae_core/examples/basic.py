"""Examples of the 1979 procedure and of scoring against a census."""

from sae_core.examples.country import simulate_country, simulate_map
from sae_core.examples.example import Example, bundled
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.given import Given
from sae_core.preparing.choices import VariancePolicy
from sae_core.preparing.design import Term
from sae_core.preparing.roles import Roles, StandardError, Variance
from sae_core.reading.geography.boundaries import read_boundaries
from sae_core.reading.table import Table
from sae_core.study.presets import PAPER_MINIMUM_CASES, paper_study
from sae_core.study.procedure import Grouping
from sae_core.study.specifications import Block, Recipe, Specification
from sae_core.study.study import Study


def _small_country() -> Study:
    country = simulate_country(1_500, states=4)
    boundaries = read_boundaries(simulate_map(country), "simulated_1970.geojson")
    return paper_study(Table.from_frame("simulated_1970.csv", country)).change(boundaries=boundaries)


def _large_country() -> Study:
    return paper_study(Table.from_frame("simulated_1970.csv", simulate_country(39_000, states=50)))


def _california() -> Study:
    roles = Roles(
        "district",
        "score",
        Variance("score_variance"),
        name="district_name",
        sample_size="schools_sampled",
        population="schools",
        parent="county_score",
        truth="true_score",
    )
    recipe = Recipe(
        Block("County", (Term("county_score"),)),
        Block("meals", (Term("meals"), Term("county_meals"))),
        Block("education", (Term("parent_education"), Term("county_parent_education"))),
        PAPER_MINIMUM_CASES,
    )
    table, policy = bundled("california_districts.csv"), VariancePolicy(zero="full-count")
    return Study((table,), roles, variances=policy, model=FayHerriot("moments"), limit=1.0).with_recipe(recipe)


def _milk() -> Study:
    roles = Roles("small_area", "direct_est", StandardError("std_error"), sample_size="samp_size")
    recipe = Recipe(Block("Constant"), Block("major area", (Term("major_area", categorical=True),)))
    return Study((bundled("milk.csv"),), roles).with_recipe(recipe).change(chosen="Constant + major area")


def _special_censuses() -> Study:
    return Study(
        (bundled("fay_herriot_1979_table3.csv"),),
        Roles("place", "sample_base", parent="county_base", truth="census"),
        grouping=Grouping(("size_class",)),
        specifications=(Specification("James-Stein", model=Given("james_stein_base")),),
    )


def _median_income() -> Study:
    columns = {
        "Multivariate, A by ML": "multivariate_ml",
        "Multivariate, A fixed": "multivariate_fixed_a",
        "Original method": "original_method",
    }
    return Study(
        (bundled("fay_1987_table1.csv"),),
        Roles("state", truth="census"),
        specifications=tuple(Specification(name, model=Given(column)) for name, column in columns.items()),
    )


_SIMULATED = (
    "Simulated data: no place here is real. Per capita income from a 20% census sample, with county, housing and "
    "tax data, run through the whole procedure of Fay and Herriot (1979)."
)
BASIC = (
    Example(
        "1970",
        "A simulated 1970 country",
        "Simulated",
        "1,500 places on a map, with their true incomes.",
        _SIMULATED,
        _small_country,
        page="areas",
        indicator="Per capita income",
        period="1969",
        unit="$",
    ),
    Example(
        "california",
        "California school districts",
        "Real",
        "Test scores from a 20% sample of schools, with the truth.",
        "Real data, with a seeded 20% sample of schools. Some districts have no sampled school and some are fully "
        "counted. Expect modest gains: schools within a district are alike, so even one says a good deal. Source: "
        "California Department of Education, through the R package survey.",
        _california,
        page="census",
        indicator="Average school test score",
        period="2000",
        unit="points",
    ),
    Example(
        "milk",
        "Milk expenditure",
        "Real",
        "43 areas in four regions: the field's textbook case.",
        "Real data: household spending on fresh milk in 1989. Source: Arora and Lahiri (1997), through samplics.",
        _milk,
        indicator="Household spending on fresh milk",
        period="1989",
        unit="$",
    ),
    Example(
        "1970-full",
        "The simulated country at full size",
        "Simulated",
        "39,000 places in 50 states, as many as the Census Bureau had.",
        _SIMULATED,
        _large_country,
        indicator="Per capita income",
        period="1969",
        unit="$",
    ),
    Example(
        "table-3",
        "Fay and Herriot's special censuses",
        "Published",
        "The 1979 paper's own test, on 24 places.",
        "Published figures: Fay and Herriot (1979), Table 3. The paper prints 22.0% for James-Stein under 500, but "
        "its amounts give 22.3%: Benton Town's $3,284 is 83.7% off, not the printed 78.7%.",
        _special_censuses,
        page="census",
        indicator="Per capita income",
        period="1972",
        unit="$",
    ),
    Example(
        "fay-1987",
        "Fay's state median incomes",
        "Published",
        "Three estimates for 51 states against the 1980 census.",
        "Published figures: Fay (1987), Table 1, median income of four-person families in 1979. Differences are "
        "worked out from the amounts; two printed percentages (DE and MD) disagree with them.",
        _median_income,
        page="census",
        indicator="Median income of four-person families",
        period="1979",
        unit="$",
    ),
)
