"""The models that borrow strength, run as studies."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.common.progress import listening
from sae_core.evaluation.advice.comparison import compare
from sae_core.examples import EXAMPLES
from sae_core.examples.borrowing import simulate_panel
from sae_core.explaining.registry import explain_model, title_of
from sae_core.exporting.bundle import export_study
from sae_core.families.fay_herriot import FayHerriot
from sae_core.families.joint import first_settings
from sae_core.families.joint.settings import (
    CensusCovariance,
    CensusOutcome,
    Outcome,
    SharedError,
    Simulation,
    TypedCovariance,
)
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.spatial import Spatial
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.families.years import RaoYu, TimeSeries, YearsPanel
from sae_core.models.years.series import year_to_year_change
from sae_core.pipeline.run import run_study
from sae_core.preparing.choices import Join, VariancePolicy
from sae_core.preparing.derived import Ratio, Weighted, WeightedVariance, for_every_year
from sae_core.preparing.design import Term
from sae_core.preparing.geography import EdgeList
from sae_core.preparing.other_surveys import Surveyed
from sae_core.preparing.roles import Roles, StandardError, Variance
from sae_core.reading.table import Table
from sae_core.saving.study_file import open_study, study_bytes
from sae_core.sources.long_table import LongTable
from sae_core.study.procedure import Grouping
from sae_core.study.specifications import Specification
from sae_core.study.study import Study

BLEND = (Outcome("cps35", Variance("v35")),)
RENT = (Outcome("rent_2024", StandardError("rent_se_2024")),)
SHORT = Simulation(draws=40, warmup=20)


def study_of(frame, roles, model, *columns, log=False, **more):
    tables = (Table.from_frame("data", frame), *more.pop("tables", ()))
    terms = tuple(Term(column, log) for column in columns)
    return Study(tables, roles, specifications=(Specification("it", terms, model),), **more)


def with_model(study, model):
    return study.change(specifications=(study.specifications[0].change(model=model),))


def sheet_of(study, title):
    (found,) = [sheet for sheet in explain_model(study, run_study(study)).sheets if sheet.title == title]
    return found


def fit_of(study):
    return run_study(study).fits["it"]


def codes(study):
    return {notice.code: notice for notice in run_study(study).notices}


@pytest.fixture(scope="module")
def fay(shared):
    blends = [
        Weighted(f"{name}35", (f"{name}3", f"{name}5"), (0.75, 0.25)) for name in ("cps", "adj", "base", "census")
    ]
    derived = (*blends, WeightedVariance("v35", ("se3", "se5"), (0.75, 0.25)))
    frame = pd.read_csv(shared / "data/median_income/income_1979.csv")
    roles = Roles("state", "cps4", StandardError("se4"), truth="census4")
    return study_of(frame, roles, Multivariate("ml", outcomes=BLEND), "adj4", "base4", derived=derived)


@pytest.fixture
def wide():
    frame = simulate_panel(30).pivot(index="region", columns="year")
    frame.columns = [f"{name}_{year}" for name, year in frame.columns]
    return frame.reset_index().assign(half=["north", "south"] * 15)


def panel(frame, model, **more):
    edges = pd.DataFrame({"a": frame.region[:-3].to_numpy(), "b": frame.region[2:-1].to_numpy()})
    more |= {"tables": (Table.from_frame("edges", edges),), "edge_list": EdgeList("edges", "a", "b")}
    return study_of(
        frame, Roles("region", "income_2024", StandardError("income_se_2024")), model, "earnings_2024", **more
    )


@pytest.mark.slow
def test_fays_table_1(fay, shared):
    table = pd.read_csv(shared / "published/fay_1987_table1.csv")
    assert_allclose(run_study(fay).table.estimate, table.multivariate_ml, atol=1, rtol=0)
    moves = sheet_of(fay, "What moves each estimate").frame
    assert_allclose(moves[["Regression", "Moved by cps4", "Moved by cps35"]].sum(axis=1), moves["Estimate"])
    alone = run_study(with_model(fay, FayHerriot("ml"))).table
    assert_allclose(sheet_of(fay, "Gain over the univariate model").frame["Error alone"], alone.rmse, rtol=1e-5)
    census = with_model(
        fay, Multivariate(fixed=first_settings.guess_census(fay.areas, BLEND, "census4"), outcomes=BLEND)
    )
    assert_allclose(run_study(census).table.estimate, table.multivariate_fixed_a, atol=2, rtol=0)
    assert round(sheet_of(census, "Test of the fixed A").frame["Test statistic"][0], 2) == 1.13
    assert "truth-in-covariance" in codes(census)


def test_fays_table_4_from_the_1979_census_projected_to_1982(fay, shared):
    years = pd.read_csv(shared / "data/median_income/cps_1979_1989.csv").query("year == 1982").reset_index()
    frame = pd.read_csv(shared / "data/median_income/income_1979.csv")
    frame = frame.assign(**{name: years[name] for name in years if name[:2] in ("cp", "se")}, now=years.pci)
    grown = tuple(Ratio(f"grown{size}", "now", "pci", f"census{size}") for size in ("4", "35"))
    then = [CensusOutcome(f"census{size}", (Term(f"adj{size}"), Term(f"base{size}"))) for size in ("4", "35")]
    growth = ((4.590 / 3.08) ** 0.5, (4.003 / 2.86) ** 0.5)
    model = Multivariate(fixed=CensusCovariance(tuple(then)), growth=growth, outcomes=BLEND)
    study = study_of(frame, fay.roles, model, "grown4", "census4", derived=(*fay.derived, *grown))
    test = sheet_of(study, "Test of the fixed A").frame
    assert_allclose(test[["A11", "A22", "A12"]] / 1e5, [[4.590, 4.003, 3.803], [7.082, 12.038, 9.234]], rtol=2e-3)
    assert test["Test statistic"][0] == pytest.approx(3.19, abs=0.01)


def test_a_typed_covariance_is_tested_and_follows_its_outcomes(fay):
    model = Multivariate(fixed=TypedCovariance(((3e5, 2e5), (2e5, 4e5))), growth=(10.0, 9.0), outcomes=BLEND)
    assert "fixed-covariance-rejected" in codes(with_model(fay, model))
    more = model.with_outcomes((Outcome("cps3"), *BLEND))
    assert (more.fixed.rows, more.growth) == (((3e5, 0, 2e5), (0, 0, 0), (2e5, 0, 4e5)), (10, 10, 9))
    with pytest.raises(InputError, match="correlation beyond"):
        run_study(with_model(fay, model.change(fixed=TypedCovariance(((1, 2), (2, 1))))))


@pytest.mark.parametrize("case", ["two", "separate", "gaps"])
def test_own_covariates_and_sampling_covariances_match_metafor(reference, case):
    folder = reference / f"mv_{case}"
    frame, about = pd.read_csv(folder / "input.csv"), json.loads((folder / "expected.json").read_text())
    (target, first), *rest = ((y, [x for x in xs if x != "intercept"]) for y, xs in about["regressors"].items())
    outcomes = tuple(Outcome(y, Variance(f"v{k}"), tuple(map(Term, xs))) for k, (y, xs) in enumerate(rest, 2))
    names = [None, *(y for y, _ in rest)]
    pairs = [SharedError(names[j], names[k], f"v{j + 1}{k + 1}") for k in range(len(names)) for j in range(k)]
    model = Multivariate(outcomes=outcomes, shared_errors=tuple(pairs))
    study = study_of(frame, Roles(frame.columns[0], target, Variance("v1")), model, *first)
    expected = pd.read_csv(folder / "expected_reml.csv").eblup_derived[:: len(names)]
    assert_allclose(run_study(study).table.estimate, expected, rtol=1e-5)


def test_ybarra_lohr_matches_emdi(shared):
    frame = pd.read_csv(shared / "reference/eusilc/input.csv")
    study = study_of(frame, Roles("area", "income", Variance("var_income")), YbarraLohr(), "cash_direct")
    assert "no-noisy-covariate" in codes(study)
    noisy = Surveyed("cash_direct", first_settings.guess_uncertainty(study.areas, "cash_direct"))
    table = run_study(with_model(study, YbarraLohr((noisy,)))).table
    expected = pd.read_csv(shared / "reference/eusilc/expected_ybarra_lohr.csv")
    assert_allclose(np.c_[table.estimate, table.rmse**2], expected[["eblup", "mse_jackknife"]], rtol=1e-6)


def test_the_spatial_model_matches_sae_from_an_edge_list_in_any_row_order(shared):
    folder = shared / "reference/grapes"
    edges = {"tables": (Table.from_frame("e", pd.read_csv(folder / "neighbours.csv")),)}
    frame, roles = pd.read_csv(folder / "input.csv")[::-1], Roles("area", "y", Variance("var"))
    study = study_of(frame, roles, Spatial(), "surface", "workdays", **edges)
    with pytest.raises(InputError, match="which areas are neighbours"):
        run_study(study)
    table = run_study(study.change(edge_list=EdgeList("e", "area", "neighbour"))).table[::-1]
    expected = pd.read_csv(folder / "expected_sar_reml_intercept.csv")
    assert_allclose(np.c_[table.estimate, table.rmse**2], expected[["eblup", "mse"]], rtol=1e-6)


def test_rao_yu_matches_sae2_in_every_year_from_a_long_table(reference):
    frame = pd.read_csv(reference / "rao_yu/input.csv")
    roles = Roles("area", "y [3]", Variance("var [3]"))
    study = study_of(frame, roles, RaoYu(year_effects=False), "x [3]", source=LongTable("area", ("time",)))
    expected, found = (
        pd.read_csv(reference / "rao_yu/expected_reml.csv"),
        sheet_of(study, "Every year's estimates"),
    )
    assert_allclose(found.frame["Estimate"], expected.eblup, rtol=1e-5)
    assert_allclose(run_study(study).table.rmse ** 2, expected.mse[expected.time == 3], rtol=1e-4)
    change = year_to_year_change(fit_of(study).fitted[0][1].detail.result)
    assert_allclose(found.frame["Its error"].dropna() ** 2, change.mse.ravel())


@pytest.mark.slow
def test_the_panel_of_4_and_5_person_medians_on_logs_misses_the_census_by_935(shared):
    long, census = (pd.read_csv(shared / f"data/median_income/{name}.csv") for name in ("cps_1979_1989", "income_1989"))
    model = YearsPanel(scale="log", skipped=(1979,), outcomes=(Outcome("cps5 [1989]", StandardError("se5 [1989]")),))
    study = study_of(
        long,
        Roles("state", "cps4 [1989]", StandardError("se4 [1989]")),
        model,
        "grown4 [1989]",
        log=True,
        source=LongTable("state", ("year",)),
        tables=(Table.from_frame("census", census),),
        joins=(Join("census", (("state", "state"),)),),
    )
    grown = [Ratio(f"grown{size}", "pci [1989]", "pci_base", f"base{size}") for size in "45"]
    derived = tuple(each for column in grown for each in for_every_year(column, study.columns.names))
    assert round((run_study(study.change(derived=derived)).table.estimate - census.census4).abs().mean()) == 935


MODELS = [
    Multivariate(outcomes=RENT, shared_errors=(SharedError(None, "rent_2024", correlation=0.3),)),
    Multivariate(fixed=CensusCovariance((CensusOutcome("true_income_2024"),)), scale="log"),
    MultivariateBayes("scaled", SHORT, outcomes=RENT),
    YearsPanel(outcomes=RENT, scale="log", back_transform="corrected"),
    RaoYu(skipped=(2019,)),
    TimeSeries(simulation=SHORT, outcomes=RENT),
    Spatial(scale="log"),
    YbarraLohr((Surveyed("earnings_2024", StandardError("rent_se_2024")),)),
]


@pytest.mark.parametrize("model", MODELS, ids=title_of)
@pytest.mark.slow
def test_groups_gaps_and_full_counts_survive_the_study_file(wide, model):
    wide.loc[0, "income_2024"], wide.loc[1, "income_se_2024"], wide.loc[2, "rent_2024"] = np.nan, 0, np.nan
    study = panel(wide, model, grouping=Grouping(("half",)), variances=VariancePolicy(zero="full-count"))
    result, fit = run_study(study), fit_of(study)
    assert result.modelled.covered.sum() == 29 and result.table.estimate[1] == wide.income_2024[1]
    assert (result.table.lower <= result.table.estimate).all()
    assert np.isfinite(fit.gather("log_score")).sum() == (0 if model.unranked else 28)
    stated = run_study(study.with_correlation("outcomes", 0.0).with_correlation("years", 0.0))
    assert np.isfinite(stated.fits[stated.choice].gather("log_score")).sum() == 28
    assert all(len(sheet.shown()) for sheet in explain_model(study, result).sheets)
    pd.testing.assert_frame_equal(run_study(open_study(study_bytes(study)).study).table, result.table)


def test_with_one_outcome_the_score_is_the_basic_models(wide):
    study = panel(wide, FayHerriot())
    study = study.with_specification(study.specifications[0].change(name="joint", model=Multivariate()))
    basic, joint = compare(study).entries
    assert_allclose(joint.scores, basic.scores, rtol=1e-5)


@pytest.mark.slow
def test_what_other_years_lack_is_set_aside_and_named(wide):
    wide.loc[3, "income_se_2021"], wide.loc[4, "earnings_2022"] = 0, np.nan
    study = panel(wide.drop(columns="earnings_2018"), RaoYu())
    found = codes(study)
    assert (found["related-set-aside"].areas, found["related-incomplete"].areas) == (("Region 04",), ("Region 05",))
    assert "2018" in found["year-dropped"].message and "correlation-not-stated" in found
    series = sheet_of(study, "Every year's estimates").frame
    assert series.loc[series["Estimate"].isna(), ["Area", "Year"]].to_numpy().tolist() == [["Region 05", 2022]]
    wide.loc[3, "income_2021"], wide.loc[4, "income_2022"], wide.loc[4, "earnings_2022"] = np.nan, np.nan, 1
    assert_allclose(run_study(panel(wide, RaoYu(skipped=(2018,)))).table.estimate, run_study(study).table.estimate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Multivariate(outcomes=(Outcome("rent_2024"),)), "no uncertainty yet"),
        (Multivariate(outcomes=(Outcome("earnings_2024", StandardError("rent_se_2024")),)), "cannot also be a covar"),
        (Multivariate(outcomes=RENT, shared_errors=(SharedError(None, "rent_2024", None, 1),)), "30 areas: Region 01"),
        (YearsPanel(outcomes=(Outcome("income_2023", StandardError("income_se_2023")),)), "in the model twice"),
        (RaoYu(skipped=(2018, 2019, 2021, 2022)), "at least 3 years"),
        (TimeSeries(simulation=Simulation(draws=10**9)), "at most 8 chains"),
    ],
)
def test_bad_settings_are_explained(wide, model, words):
    with pytest.raises(InputError, match=words):
        run_study(panel(wide, model))


@pytest.mark.slow
def test_a_simulation_is_seeded_reports_progress_and_warns_if_short(wide):
    shares = []
    with listening(lambda share, _: shares.append(share)):
        first, second = (panel(wide, TimeSeries(simulation=SHORT.change(seed=seed))) for seed in (5, 6))
        assert codes(first)["not-converged"].severity == "warning"
    assert shares == sorted(shares) and shares[-1] == 1
    assert (run_study(first).table.estimate != run_study(second).table.estimate).all()
    split = sheet_of(first, "Posterior variance, split").frame
    assert_allclose(split["V1"] + split["V2"], run_study(first).table.rmse ** 2)


@pytest.mark.slow
def test_the_example_gains_from_borrowing_and_exports_its_series(tmp_path):
    study = EXAMPLES["panel"].study
    alone, *others = (entry.census_error for entry in compare(study).entries)
    assert max(others) < alone and min(others) == others[-1]
    report = next(path for path in export_study(study, tmp_path) if path.suffix == ".html").read_text()
    assert "Year-to-year change" in report and "Rao, J. N. K. and Yu" in report
