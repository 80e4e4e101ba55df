import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.examples import EXAMPLES
from sae_core.pipeline.run import run_study
from sae_core.reading.files import read_table
from sae_core.reading.table import Table
from sae_core.sources.survey_records.guessing import guess_population, guess_records, with_outcome
from sae_core.sources.survey_records.settings import Paired, Population
from sae_core.sources.survey_records.source import SurveyRecords
from sae_core.study.from_sources import carried_forward, new_study, with_covariate, with_source

DESIGNS = {
    "strat": {"strata": "school_type", "stratum_size": "fpc"},
    "strat_no_fpc": {"strata": "school_type"},
    "clus2": {"clusters": "district", "stratum_size": "fpc1", "cluster_size": "fpc2"},
    "clus2_no_fpc": {"clusters": "district"},
}


def changed(study, **settings):
    return with_source(study, study.source.change(**settings))


def estimates(study, choice=None):
    return run_study(study, choice).estimates.set_index("area")


def api(reference, name):
    folder = reference / "survey_api"
    records = read_table((folder / f"input_{name.split('_')[0]}.csv").read_bytes(), "records.csv")
    source = SurveyRecords(records.name, "area", "api00", weight="weight", **DESIGNS[name])
    return new_study(source, records), pd.read_csv(folder / f"expected_{name}.csv").set_index("area")


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(
    ("outcome", "statistic", "value", "error"),
    [
        ("api00", "mean", "mean", "se"),
        ("api00", "total", "total", "se_total"),
        ("award", "proportion", "prop_award", "se_prop_award"),
    ],
)
def test_matches_the_survey_package(reference, name, outcome, statistic, value, error):
    study, expected = api(reference, name)
    found = estimates(changed(study, outcome=outcome, statistic=statistic)).loc[expected.index]
    claimed = (expected[error] > 1e-9) & ((expected.n_psu > 1) | (statistic == "total"))
    assert_allclose(found.estimate, expected[value], rtol=1e-9, atol=1e-12)
    assert_allclose(found.rmse, expected[error].where(claimed), rtol=1e-9)


def test_one_click_sets_the_roles_and_steadies_the_variances(reference):
    study, expected = api(reference, "strat")
    carried = carried_forward(study)
    result = run_study(carried)
    found, lone = result.estimates.set_index("area").loc[expected.index], expected.n_psu == 1
    assert set(next(n for n in result.notices if n.code == "smoothed").areas) == set(expected.index)
    given = pd.Series(np.sqrt(carried.areas.variances.raw), carried.areas.ids)[expected.index]
    assert_allclose(given[~lone], expected.se[~lone], rtol=1e-9)
    assert found.direct_se[lone].min() > expected.se[~lone].median()
    assert found.weight.between(0, 1, inclusive="neither").all()
    assert (carried.areas.values(carried.roles.effective_size) > 0).all()
    rates = with_source(carried, with_outcome(carried.source, carried.tables[0], "award"))
    assert (rates.roles.kind, rates.choice) == ("proportion", "Fay-Herriot")
    assert estimates(rates).estimate.between(0, 1).all()


def test_an_area_counted_in_full_is_not_smoothed():
    frame = pd.DataFrame({"area": np.repeat(list("ABCDEF"), 4), "y": np.random.default_rng(1).normal(9, 2, 24)})
    frame["size"] = np.where(frame.area == "A", 4, 40)
    source = SurveyRecords("r", "area", "y", weight="w", strata="area", stratum_size="size")
    study = carried_forward(new_study(source, Table.from_frame("r", frame.assign(w=frame["size"] / 4))))
    assert list(estimates(study).loc["A", ["estimate", "rmse"]]) == [pytest.approx(frame.y[:4].mean()), 0]


@pytest.mark.parametrize("crop", ["corn", "soybeans"])
def test_the_iowa_example_matches_sae(reference, crop):
    study = changed(EXAMPLES["crops"].study, outcome=f"{crop}_area")
    expected = pd.read_csv(reference / f"cornsoybean/expected_{crop}_all37.csv")
    assert study.choice == "Nested-error model"
    assert_allclose(estimates(study).estimate, expected.eblup, rtol=1e-6)


def test_the_school_example_is_the_survey_packages_and_covers_unsampled_counties(reference):
    study, expected = EXAMPLES["schools"].study, api(reference, "strat")[1]
    found, truth = estimates(study, "Nested-error model"), study.areas.values(study.roles.truth)
    assert_allclose(found.direct[expected.index], expected["mean"], rtol=1e-9)
    assert_allclose(
        truth, pd.read_csv(reference / "survey_api/population.csv").set_index("area").true_api00[found.index]
    )
    assert found.direct.isna().sum() == 17
    assert (found.rmse > 0).all()
    assert (found.estimate - truth).abs().mean() < (found.direct - truth).abs().mean() / 3


def test_kims_estimators_and_both_variances_by_hand():
    study = EXAMPLES["crops"].study
    records, counties = (
        table.cells.drop(columns="county_name", errors="ignore").astype(float) for table in study.tables
    )
    sums, size = records.groupby("county_id").sum().reset_index(), counties.pop_segments
    y, x = records.corn_area, records.corn_pixel
    slope, unseen = y.sum() / x.sum(), size * counties.ave_corn_pixel - sums.corn_pixel
    variance = ((y - slope * x) ** 2 / x).sum() / (len(y) - 1)
    expected = {
        "Sample mean": sums.corn_area / counties.samp_segments,
        "Synthetic": np.full(12, y.mean()),
        "Ratio-synthetic": slope * counties.ave_corn_pixel,
        "Ratio composite": (sums.corn_area + slope * unseen) / size,
    }
    for name, values in expected.items():
        assert_allclose(estimates(study, name).estimate, values, err_msg=name)
    bayes, model = (estimates(changed(study, errors=kind), "Ratio composite").rmse for kind in ("bayes", "model"))
    assert_allclose(model**2, variance * unseen / size**2)
    assert_allclose(bayes**2, variance * (unseen + unseen**2 / x.sum()) / size**2)


def test_a_file_of_units_serves_as_a_file_of_areas_and_totals_scale():
    rng = np.random.default_rng(3)
    units = pd.DataFrame({"area": rng.choice(list("ABCDEFGH"), 400), "x": rng.uniform(1, 2, 400)})
    units["y"] = units.x + rng.normal(size=400)
    areas = units.groupby("area").agg(x=("x", "mean"), y=("y", "mean"), n=("x", "size")).reset_index()

    def study(population, size):
        named = Population("p", "area", size, "y")
        source = SurveyRecords("r", "area", "y", weight="w", population=named, covariates=(Paired("x", "x"),))
        return new_study(
            source, Table.from_frame("r", units[:60].assign(w=400 / 60)), Table.from_frame("p", population)
        )

    by_unit, by_area = study(units, None), estimates(study(areas, "n"))[["estimate", "rmse"]]
    assert_allclose(estimates(by_unit).loc[areas.area, ["estimate", "rmse"]], by_area)
    totals = changed(by_unit, statistic="total")
    assert_allclose(estimates(totals).loc[areas.area, ["estimate", "rmse"]], by_area.mul(areas.n.to_numpy(), axis=0))
    assert totals.areas.values(totals.roles.truth).sum() == pytest.approx(units.y.sum())
    with pytest.raises(InputError, match=r"not in p.*Survey records.*1 area: H"):
        run_study(study(areas[:-1], "n"))


def test_a_synthetic_estimate_becomes_a_covariate():
    study = with_covariate(EXAMPLES["crops"].study, "Ratio-synthetic")
    assert study.choice == "Fay-Herriot on Ratio-synthetic"
    correlation = np.corrcoef(estimates(study).regression, estimates(study, "Ratio-synthetic").estimate)[0, 1]
    assert abs(correlation) == pytest.approx(1)


@pytest.mark.parametrize("key", ["crops", "schools"])
def test_the_examples_columns_are_guessed(key):
    study = EXAMPLES[key].study
    guess = guess_records(study.tables[0])
    assert guess == study.source.change(population=None, covariates=(), auxiliary=None)
    assert guess_population(study.tables[1], guess, study.tables[0]) == study.source.population
