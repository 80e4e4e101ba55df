import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.models.proportional_fitting import Margin, fit_margins


def rake(table, rows, columns, **options):
    table = np.array(table, dtype=float)
    row, column = np.indices(table.shape).reshape(2, -1)
    margins = [
        Margin("county", row, np.array(rows, float), ["Ash", "Birch", "Cedar"]),
        Margin("size", column, np.array(columns, float), ["small", "medium", "large"]),
    ]
    return fit_margins(table.ravel(), margins, **options)


def test_matches_the_raking_of_the_1979_procedure(reference):
    folder = reference / "census_1970"
    places, expected = pd.read_csv(folder / "input.csv"), pd.read_csv(folder / "expected_places.csv")
    reported = (places.pci * places.sample_count).fillna(0)
    codes = [pd.factorize(key)[0] for key in (places.state.astype(str) + expected.size_class, places.county)]
    margins = [Margin("margin", code, np.bincount(code, reported)) for code in codes]
    fit = fit_margins((expected.before_benchmark * places.sample_count).to_numpy(), margins)
    raked = expected.before_benchmark * fit.factors[0][codes[0]] * fit.factors[1][codes[1]]
    assert_allclose(raked, expected.estimate, rtol=1e-8)
    assert_allclose(fit.cells, raked * places.sample_count, rtol=1e-12)


@pytest.mark.parametrize("link", [1, 1e-3, 1e-8])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_weakly_linked_cells_converge_quickly_in_any_unit(link, unit):
    start = np.array([[1, link], [link, 1]])
    truth = unit * start * np.outer([1, 30], [2, 0.1])
    fit = rake(start, truth.sum(1), truth.sum(0))
    assert_allclose(fit.cells, truth.ravel(), rtol=1e-11 / link)
    assert len(fit.history) < 40
    assert fit.history[-1] <= 1e-12


@pytest.mark.slow
def test_random_sparse_tables_recover_the_table_that_made_the_margins():
    rng = np.random.default_rng(1)
    for _ in range(60):
        row, column = rng.integers(30, size=(2, 70))
        start = rng.lognormal(0, 2, 70)
        truth = start * rng.lognormal(0, 1, 30)[row] * rng.lognormal(0, 1, 30)[column]
        fit = fit_margins(start, [Margin("m", code, np.bincount(code, truth)) for code in (row, column)])
        assert_allclose(fit.cells, truth, rtol=1e-5)


def test_margins_met_only_by_emptying_a_cell():
    assert_allclose(rake([[1, 1], [0, 1]], [1, 1], [1, 1]).cells, [1, 0, 0, 1], atol=1e-11)


def test_factors_of_zero_totals():
    fit = rake([[1, 1], [0, 0], [1, 1]], [4, 0, 0], [1, 3])
    assert_allclose(fit.cells, [1, 3, 0, 0, 0, 0])
    assert list(fit.factors[0][1:]) == [1, 0]
    assert not rake([[0, 0]], [0], [0, 0]).cells.any()


def test_rounding_in_the_totals_is_absorbed():
    assert_allclose(rake([[1, 1], [1, 1]], [2, 2], [2, 2 + 1e-10]).cells, 1)


@pytest.mark.parametrize(
    ("table", "rows", "columns", "code", "words"),
    [
        ([[1, 1], [1, 1]], [1, 2], [2, 2], "margins-disagree", "'county' add up to 3 .* 'size' to 4. Rescale"),
        ([[1, 0], [0, 1]], [1, 3], [2, 2], "margins-disagree", r"\(Ash\) add up to 1 .*\(small\) to 2"),
        ([[1, 1], [0, 0]], [2, 2], [2, 2], "margin-unreachable", r"\(Birch\).*small constant"),
        ([[1, 1], [1, 0]], [2, 2], [0, 4], "margin-unreachable", r"\(Birch\)"),
        ([[1, 1], [0, 1]], [1, 3], [2, 2], "margin-unreachable", r"\(Birch\) need 3.*\(medium\), with only 2"),
        ([[1, 1], [1, 1]], [5, -1], [2, 2], "margin-unreachable", r"\(Birch\) are negative"),
        ([[1, 1], [1, np.nan]], [2, 2], [2, 2], "bad-cells", r"\(Birch\)"),
    ],
)
def test_impossible_margins_are_named(table, rows, columns, code, words):
    with pytest.raises(InputError, match=words) as caught:
        rake(table, rows, columns)
    assert caught.value.code == code


def test_three_margins_that_agree_in_pairs_but_not_together():
    h, i, g = np.indices((2, 2, 2)).reshape(3, -1)
    alike, unlike = np.array([9.0, 1, 1, 9]), np.array([1.0, 9, 9, 1])
    margins = [Margin("hi", 2 * h + i, alike), Margin("hg", 2 * h + g, alike), Margin("ig", 2 * i + g, unlike)]
    with pytest.raises(InputError, match=r"After \d\d cycles") as caught:
        fit_margins(np.ones(8), margins)
    assert caught.value.code == "raking-diverged"
