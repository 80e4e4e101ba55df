"""The whole procedure against the reference implementation, and on real districts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import brentq

from sae_core import run_study
from sae_core.common.assets import ASSETS
from sae_core.evaluation.fits import fit_all, group_sheets, summary_sheet
from sae_core.examples import EXAMPLES
from sae_core.reading.files import read_file
from sae_core.reading.table import Table
from sae_core.study.first_guesses import guessed_study, suggested_recipe
from sae_core.study.presets import PAPER_MODEL, census_1970, paper_study
from tests.studies import notice


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "census_1970"


@pytest.fixture(scope="module")
def study(folder):
    return census_1970(read_file(folder / "input.csv"))


def test_every_place_matches(folder, study):
    expected = pd.read_csv(folder / "expected_places.csv", dtype={"area": str}).fillna({"specification": ""})
    pd.testing.assert_frame_equal(
        run_study(study).estimates[list(expected)], expected, rtol=1e-6, atol=0, check_dtype=False
    )


def test_every_model_variance_matches(folder, study):
    expected = pd.read_csv(folder / "expected_model_variances.csv", dtype={"state": str})
    found = {
        (each.group.name, each.group.size_class, name): (
            each.design.cases,
            each.fit.model_variance if each.fit else np.nan,
        )
        for name, fit in fit_all(study).fitted.items()
        for each in fit.groups
    }
    assert len(found) == len(expected)
    for row in expected.itertuples():
        assert found[row.state, row.size_class, row.specification] == pytest.approx(
            (row.cases, row.model_variance), rel=1e-6, nan_ok=True
        )


def test_tables_show_a_dash_where_too_few(study):
    small, middling = group_sheets(study, fit_all(study))
    assert small.shown().iloc[3].tolist() == ["04", "0.0946", "0.0324", "0.0702", "–"]
    assert "500 to 999" in middling.title


def test_equivalent_sample_size_is_nine_over_model_variance(study):
    fits = fit_all(study)
    sizes = group_sheets(study, fits, "Equivalent sample size")[0].frame
    assert sizes["county"].iloc[0] == pytest.approx(9 / 0.0400615910504)


def test_row_order_does_not_matter(study):
    cells = study.tables[0].cells.sample(frac=1, random_state=3)
    shuffled = run_study(census_1970(Table.from_frame("shuffled", cells))).estimates
    assert shuffled["area"].tolist() == cells["place"].tolist()
    pd.testing.assert_frame_equal(
        shuffled.set_index("area").sort_index(), run_study(study).estimates.set_index("area").sort_index(), rtol=1e-9
    )


def test_raking_beyond_the_limit_is_said(study):
    result = run_study(study)
    table = result.estimates[result.modelled.covered]
    beyond = table[
        np.abs(np.log(table.estimate / table.direct.where(table.direct > 0)))
        > table.direct_se / table.direct * (1 + 1e-9)
    ]
    assert len(beyond) > 10
    assert set(notice(result, "beyond-limit").areas) == set(beyond.area)


def test_a_one_place_county_returns_to_its_direct_estimate(study):
    cells = study.tables[0].cells.copy()
    cells.loc[2, "county"] = "alone"
    result = run_study(census_1970(Table.from_frame("places", cells)))
    place = result.estimates.iloc[2]
    assert place.estimate == pytest.approx(place.direct, rel=1e-9) != place.before_benchmark
    assert notice(result, "returned-to-direct").areas == (place.area,)


def test_the_four_regressions_on_real_districts_solve_equation_2_21():
    path = ASSETS / "examples" / "california_districts.csv"
    frame = pd.read_csv(path).query("score_variance > 0 and meals > 0")
    study = guessed_study(Table.from_frame("districts", frame))
    study = study.change(model=PAPER_MODEL).with_recipe(suggested_recipe(study))

    def model_variance(*columns):
        logs = np.log(frame[["score", "county_score", *columns]]).dropna()
        d, x = (frame.score_variance / frame.score**2)[logs.index], sm.add_constant(logs.drop(columns="score"))
        return brentq(lambda a: sm.WLS(logs.score, x, 1 / (a + d)).fit().ssr - (len(x) - x.shape[1]), 0, 1), len(x)

    meals, education = ("meals", "county_meals"), ("parent_education", "county_parent_education")
    expected = [model_variance(*columns) for columns in ((), meals, education, meals + education)]
    np.testing.assert_allclose(summary_sheet(study, fit_all(study)).frame.iloc[:, 1:3], expected, rtol=1e-6)


@pytest.mark.slow
def test_the_simulated_country_is_like_the_papers():
    study = EXAMPLES["1970-full"].study
    words = {name: study.at(name) for name in ("title", "about", "indicator", "period", "unit")}
    assert study == paper_study(study.tables[0]).change(**words)
    variances = summary_sheet(study, fit_all(study)).frame.iloc[:, 1]
    assert variances.tolist() == pytest.approx([0.06, 0.02, 0.03, 0.017], rel=0.1)
    table, truth = run_study(study).estimates, study.areas.values("true_pci")
    assert len(table) == 39_000
    assert ((table.lower <= truth) & (truth <= table.upper)).mean() == pytest.approx(0.95, abs=0.01)
    assert (table.rmse**2).mean() == pytest.approx(((table.estimate - truth) ** 2).mean(), rel=0.06)
