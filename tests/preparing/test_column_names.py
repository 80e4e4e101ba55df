"""What column names say, and the columns made from them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.families.joint.first_settings import guess_uncertainty
from sae_core.families.joint.outcome_arrays import yearly_columns
from sae_core.preparing.columns import Columns
from sae_core.preparing.derived import Ratio, Weighted, WeightedVariance, for_every_year, matching_blends
from sae_core.preparing.roles import MarginOfError, Roles, StandardError, Variance
from sae_core.reading.guessing.names import counterparts, series, stem, year_of
from sae_core.reading.table import Table
from sae_core.sources.long_table import LongTable, carried_roles
from sae_core.study.first_guesses import with_estimate
from tests.studies import study_from


@pytest.mark.parametrize(
    ("name", "year", "bare"),
    [
        ("cps4 [1989]", 1989, "cps4"),
        ("cps4_1989", 1989, "cps4"),
        ("2019 income", 2019, "income"),
        ("value [rent, 2020]", 2020, "value [rent]"),
        ("y [10]", 10, "y"),
        ("y_3", 3, "y"),
        ("cps4", None, "cps4"),
        ("B19013_001E", None, "B19013_001E"),
    ],
)
def test_years_in_names(name, year, bare):
    assert (year_of(name), stem(name)) == (year, bare)


def test_a_series_holds_only_its_own_columns_in_order():
    assert list(series("y [2]", ["y [10]", "se [2]", "y [2]", "y", "yy [3]"]).items()) == [(2, "y [2]"), (10, "y [10]")]


@pytest.mark.parametrize(
    ("columns", "target", "other", "expected"),
    [
        (["adj4", "pci"], "cps4", "cps35", ["adj35", "pci"]),
        (["adj44"], "cps4", "cps35", ["adj44"]),
        (["income_se"], "income", "rent", ["rent_se"]),
        (["x1", "x2"], "y1", "y2", ["x1", "x2"]),
    ],
)
def test_counterparts(columns, target, other, expected):
    names = ["adj35", "adj354", "adj435", "rent_se", "x2"]
    assert list(counterparts(columns, target, other, names).values()) == expected


def test_a_covariate_follows_the_years_with_its_lag_unless_it_is_a_base():
    names, years = [f"x_{year}" for year in range(2015, 2021)], range(2017, 2021)
    assert yearly_columns("x_2019", 2020, years, names) == {year: f"x_{year - 1}" for year in years}
    assert yearly_columns("x_2015", 2020, years, names) == {}


def test_a_new_column_for_every_year_keeps_its_base_year():
    made = for_every_year(Ratio("growth", "x_2020", "x_2010"), ["x_2010", "x_2019", "x_2020"])
    assert made[1:] == [Ratio(f"growth [{year}]", f"x_{year}", "x_2010") for year in (2019, 2020)]


def test_errors_are_not_blended_like_values():
    names = [prefix + size for prefix in ("cps", "se", "moe", "adj") for size in "35"]
    found = matching_blends(Weighted("cps35", ("cps3", "cps5"), (0.75, 0.25)), names, ["se3", "se5"])
    assert found == [Weighted("adj35", ("adj3", "adj5"), (0.75, 0.25))]


@pytest.mark.parametrize(("kind", "given"), [("se", [2, 3]), ("variance", [4, 9]), ("moe90", [3.29, 4.935])])
def test_a_weighted_outcome_and_its_variance(kind, given):
    columns = Columns(Table.from_frame("", pd.DataFrame([[10, 20, *given]], columns=["a", "b", "ea", "eb"])))
    weights, covariance = np.array([0.75, -0.25]), np.array([[4, 0.4 * 6], [0.4 * 6, 9]])
    assert_allclose(Weighted("w", ("a", "b"), (0.75, -0.25)).compute(columns), weights @ [10, 20])
    assert_allclose(
        WeightedVariance("v", ("ea", "eb"), (0.75, -0.25), kind, 0.4).compute(columns), weights @ covariance @ weights
    )
    with pytest.raises(InputError, match="not all 0"):
        Weighted("w", ("a", "b"), (0, 0)).compute(columns)


def test_spreading_a_table_puts_every_role_in_its_last_period():
    frame = pd.DataFrame({"id": list("aabb"), "t": [10, 9] * 2, "y": np.arange(4), "se": np.arange(4), "n": 5})
    wide = LongTable("id", ("t",)).build((Table.from_frame("", frame),))
    roles = carried_roles(Roles("id", "y", StandardError("se"), sample_size="n", population="t"), wide)
    assert roles == Roles("id", "y [10]", StandardError("se [10]"), sample_size="n")
    assert list(wide.text("y [10]")) == ["0", "2"]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("rent_sd", StandardError("rent_sd")),
        ("rent_mse", Variance("rent_mse")),
        ("se_rent", StandardError("se_rent")),
        ("rent_moe95", MarginOfError("rent_moe95", 0.95)),
    ],
)
def test_a_related_outcome_is_paired_with_its_uncertainty_as_the_estimate_would_be(column, expected):
    frame = pd.DataFrame({"id": list("abc"), "y": [1, 2, 4], "v": 1.0, "rent": [5, 7, 6], column: 0.5})
    study = study_from(frame)
    assert guess_uncertainty(study.areas, "rent") == with_estimate(study, "rent").roles.uncertainty == expected
