import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sae_core.common.notices import InputError
from sae_core.examples import EXAMPLES
from sae_core.examples.sources import simulate_registers
from sae_core.explaining.census_update import ard_scores, reduction_scores, update_sheets
from sae_core.explaining.registry import explain_source
from sae_core.exporting.bundle import exports
from sae_core.families.given import Given
from sae_core.models.census_update.tables import CASES
from sae_core.pipeline.run import run_study
from sae_core.preparing.design import Term
from sae_core.reading.files import read_table
from sae_core.reading.table import Table
from sae_core.saving.study_file import open_study, study_bytes
from sae_core.sources.census_update.guessing import with_counts
from sae_core.sources.census_update.settings import Relabel, Share
from sae_core.sources.census_update.source import CensusUpdate
from sae_core.sources.census_update.structure import UnmatchedError, total_labels
from sae_core.study.from_sources import new_study, with_covariate, with_source, with_survey_table
from sae_core.study.specifications import Specification

CELLS = pd.MultiIndex.from_product(
    [["Ash", "Birch", "Cedar"], ["busy", "idle"], ["young", "old"], ["f", "m"]], names=["area", "status", "age", "sex"]
).to_frame(index=False)
OLD, NEW = (CELLS.assign(count=counts) for counts in np.random.default_rng(0).integers(20, 200, (2, 24)))


def summed(frame, *by):
    return frame.groupby(list(by), sort=False, as_index=False)[["count"]].sum()


CURRENT, LOCAL = summed(NEW, "status", "age", "sex"), summed(NEW, "area")


def uploaded(*parts, **settings):
    """The study that the page makes of these tables, with every column guessed."""
    source, tables = CensusUpdate(**settings), ()
    for at, (part, frame) in enumerate(parts):
        tables += (Table.from_frame(f"{part}{at}.csv", frame),)
        source = with_counts(source, part, tables[-1], tables)
    return new_study(source, *tables)


def changed(study, **settings):
    return with_source(study, study.source.change(**settings))


def estimates(study, choice=None):
    return run_study(study, choice).estimates.set_index("area").estimate


def refusal(study):
    with pytest.raises(InputError) as raised:
        study.source.run(study.tables)
    return raised.value


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.letter)
@pytest.mark.parametrize("name", ["spree_api", "spree_api_zeros"])
def test_the_case_follows_from_the_tables_and_matches_loglin(reference, name, case):
    def read(file):
        return pd.read_csv(reference / name / f"{file}.csv").sample(frac=1, random_state=1)

    pairs = {"full": [("area", "category", "group")], "area_group": [("area", "group")]}
    pairs["two_way"] = [("area", "group"), ("area", "category"), ("category", "group")]
    parts = [("census", summed(read("input"), *by)) for by in pairs[case.association]]
    parts.append(("current", read("margin_category_group")))
    parts += [] if case.allocation == "none" else [("local", read(f"margin_{case.allocation}"))]
    study = uploaded(*parts, category="award_yes")
    expected = read("expected_area_category").query("category == 'award_yes'").set_index("area")
    expected = expected.rename(columns={"case_two_way_hg": "case_g+"})
    assert study.choice == f"SPREE ({case.letter})"
    for choice in (each for each in study.choices if each.startswith("SPREE")):
        found = estimates(study, choice)
        assert_allclose(found, expected[f"case_{choice[7:-1]}"][found.index], rtol=1e-8)
    assert run_study(study).estimates[["rmse", "lower", "upper"]].isna().all(axis=None)


def test_the_states_from_one_upload(shared):
    table = read_table((shared / "data/spree_counts/states_age_sex.csv").read_bytes(), "states.csv")
    study = new_study(with_counts(CensusUpdate(), "census", table, (table,)), table)
    errors = next(
        s for s in explain_source(study, run_study(study)).sheets if s.title == "Error over all cells"
    ).shown()
    errors = errors.set_index("Estimator").Error
    cases = ["SPREE (a): full census, overall totals", "SPREE (b): full census, area totals"]
    assert list(errors[["Census unchanged", *cases]]) == ["14.22%", "6.58%", "3.87%"]
    assert (study.areas.ids[0], study.areas.names[0]) == ("01", "Alabama")


@pytest.mark.slow
@pytest.mark.parametrize("across", [["sex"], ["age", "sex"], ["sex", "age"], ["status"], ["status", "age", "sex"]])
def test_a_wide_census_gives_what_the_long_one_does(across):
    wide = OLD.pivot(index=[c for c in CELLS if c not in across], columns=across, values="count")
    wide.columns = [name if isinstance(name, str) else "_".join(name) for name in wide.columns]
    long = uploaded(("census", OLD), ("current", CURRENT))
    study = uploaded(("census", wide.reset_index()), ("current", CURRENT), category="busy")
    assert study.choice == "SPREE (a)"
    assert_allclose(estimates(study), estimates(long))


def test_wide_current_totals_and_absent_rows():
    census = OLD.assign(count=OLD["count"].mask(OLD.index == 3, 0))
    wide = CURRENT.pivot(index=["sex", "age"], columns="status", values="count").reset_index()
    study = uploaded(("census", census.drop(3)), ("current", wide))
    assert_allclose(estimates(study), estimates(uploaded(("census", census), ("current", CURRENT))))
    assert "absent-cells" in {notice.code for notice in run_study(study).notices}


def test_totals_become_values_per_head():
    parts = [("census", OLD), ("current", CURRENT), ("local", LOCAL), ("truth", NEW)]
    study = uploaded(*parts, ("population", LOCAL))
    assert_allclose(estimates(study), estimates(uploaded(*parts)) / LOCAL["count"].to_numpy())
    truth = summed(NEW.query("status == 'busy'"), "area")["count"] / LOCAL["count"]
    assert_allclose(study.areas.values(study.roles.truth), truth)


def test_margins_that_disagree_are_named_and_rescaled():
    study = uploaded(("census", OLD), ("current", CURRENT), ("local", LOCAL.assign(count=2 * LOCAL["count"])))
    assert refusal(study).code == "margins-disagree"
    right = estimates(uploaded(("census", OLD), ("current", CURRENT), ("local", LOCAL)))
    assert_allclose(estimates(changed(study, rescale="area")), right)
    assert_allclose(estimates(changed(study, rescale="category_group")), 2 * right)


def test_unmatched_labels_are_named_and_can_be_paired():
    study = uploaded(("census", OLD), ("current", CURRENT.replace("idle", "resting")))
    error = refusal(study)
    assert isinstance(error, UnmatchedError)
    assert (error.axis, error.extra, error.missing) == ("category", ["resting"], ["idle"])
    right = estimates(uploaded(("census", OLD), ("current", CURRENT)))
    assert_allclose(estimates(changed(study, relabels=(Relabel("category", "resting", "idle"),))), right)
    dropped = changed(study, relabels=(Relabel("category", "resting"), Relabel("category", "idle")))
    assert_allclose(estimates(dropped), right)


def test_an_unreachable_total_is_named_and_met_with_a_constant():
    empty = (OLD.status == "busy") & (OLD.age == "old") & (OLD.sex == "f")
    study = uploaded(("census", OLD.assign(count=OLD["count"].mask(empty, 0))), ("current", CURRENT))
    assert "busy / old / f" in str(refusal(study))
    assert estimates(changed(study, constant=0.2)).sum() == pytest.approx(NEW.query("status == 'busy'")["count"].sum())


def test_ard_by_estimator_category_and_year():
    study = EXAMPLES["labour-force"].study
    updated, truth = study.source.run(study.tables), study.table("true_counts.csv").cells
    scores = ard_scores(updated).set_index(["estimator", "year", "category"])
    assert {f"SPREE ({letter})" for letter in "abcdefgh"} <= set(study.choices)
    assert len(scores) == 11 * 4 * 3
    other = changed(study, year="2014", category="employed")
    true = truth.query("year == '2014' and status == 'employed'")["count"].astype(float).to_numpy()
    errors = 100 * np.abs(estimates(other, "SPREE (e)") / true - 1)
    assert_allclose(scores.loc["SPREE (e)", "2014", "employed"][["median", "mean"]], [errors.median(), errors.mean()])
    gap = 100 * np.abs(estimates(other, "SPREE (g)") / estimates(other, "SPREE (b)") - 1)
    reductions = reduction_scores(updated.crossed).set_index(["estimator", "year", "category"])
    assert reductions["median"]["(g) against (b)", "2014", "employed"] == pytest.approx(gap.median())


def test_synthetic_estimators_by_hand():
    study = uploaded(("census", OLD), ("current", CURRENT), ("local", LOCAL))
    census, current = OLD["count"].to_numpy().reshape(3, 2, 4).sum(1), CURRENT["count"].to_numpy().reshape(2, 4)
    assert_allclose(estimates(study, "Synthetic totals"), census / census.sum(0) @ current[0])
    shares = census @ (current[0] / current.sum(0)) / census.sum(1)
    assert_allclose(estimates(study, "Synthetic means"), shares * LOCAL["count"])


def test_the_register_methods_use_the_columns_named():
    study, (r, _, national) = EXAMPLES["registers"].study, simulate_registers()
    total = national["count"].sum()

    def change(name, then, now):
        return (r[f"{name}_{now}"] / r[f"{name}_{now}"].sum()) / (r[f"{name}_{then}"] / r[f"{name}_{then}"].sum())

    def design(*dates):
        return np.column_stack([np.ones(len(r)), change("pupils", *dates), change("cars", *dates)])

    def alone(at):
        return regressed(design(2000, 2010) * np.isin(range(3), (0, at)), change("census", 2000, 2010))

    def regressed(design_then, outcome):
        known = np.isfinite(outcome)
        moved = r.census_2010 * (design(2010, 2020) @ np.linalg.lstsq(design_then[known], outcome[known])[0])
        return moved * total / moved.sum()

    grown, natural = r.census_2010 * total / r.census_2010.sum(), r.births_since - r.deaths_since
    expected = {
        "Ratio-correlation": regressed(design(2000, 2010), change("census", 2000, 2010)),
        "Sample regression": regressed(design(2010, 2020), r.survey_2020 / grown),
        "Single-indicator average": (alone(1) + alone(2)) / 2,
        "Vital rates": grown * (change("births", 2010, 2020) + change("deaths", 2010, 2020)) / 2,
        "Housing units": r.census_2010 * r.dwellings_2020 / r.dwellings_2010,
        "Components": r.census_2010 + natural + (r.pupils_2020 / r.pupils_expected - 1) * (r.census_2010 + natural / 2),
    }
    for name, values in expected.items():
        assert_allclose(estimates(study, name), values, rtol=1e-9, err_msg=name)
    blended = changed(study, blend=(Share("Components", 3), Share("Vital rates", 1)))
    assert_allclose(estimates(blended, "Composite"), 0.75 * expected["Components"] + 0.25 * expected["Vital rates"])


def test_base_units_come_from_their_own_table_and_reach_the_exports():
    study = EXAMPLES["registers"].study
    sheets = {
        sheet.title: sheet.frame for sheet in update_sheets(study.source.run(study.tables), study.source.registers)
    }
    assert sheets["Classes of base units"][["Units", "Sampled"]].sum().tolist() == [960, 120]
    assert_allclose(
        sheets["Estimates from each register alone"]["Average"], estimates(study, "Single-indicator average")
    )
    truth = study.areas.values(study.roles.truth)
    assert np.abs(estimates(study, "Base units") / truth - 1).mean() < 0.04
    without = changed(study, registers=study.source.registers.change(base_units=None, average_singles=False))
    assert set(study.choices) - set(without.choices) == {"Base units", "Single-indicator average"}
    assert (without.choice, len(without.tables)) == (study.choice, len(study.tables) - 1)


def test_a_method_that_fails_leaves_the_others():
    study = EXAMPLES["registers"].study
    broken = changed(study, registers=study.source.registers.change(events_now=("births_2020",)))
    assert set(study.choices) - set(broken.choices) == {"Vital rates"}
    assert any(notice.message.startswith("Vital rates: No estimates") for notice in run_study(broken).notices)


def test_specifications_follow_the_tables_and_the_users_own_stay():
    full = uploaded(("census", OLD), ("current", CURRENT), ("local", LOCAL), ("truth", NEW))
    own = (Specification("Mine", (Term("SPREE (a)"),)), Specification("Old", model=Given("Census unchanged")))
    study = full.with_specification(own[0]).with_specification(own[1])
    fewer = changed(study, counts=study.source.counts[:2])
    assert (fewer.choice, fewer.roles.truth, len(fewer.tables)) == ("SPREE (a)", None, 2)
    assert "SPREE (b)" not in fewer.choices
    broken = changed(fewer, counts=study.source.counts[:1])
    again = with_source(broken.change(tables=full.tables), full.source)
    assert (again.choice, again.roles) == ("SPREE (b)", full.roles)
    assert set(own) <= set(again.specifications)


def test_an_estimate_becomes_a_covariate():
    study = EXAMPLES["labour-force"].study
    with pytest.raises(InputError, match="needs a survey"):
        with_covariate(study, "SPREE (d)")
    truth = study.areas.values(study.roles.truth)
    direct = truth + np.random.default_rng(0).normal(0, 500, len(truth))
    survey = pd.DataFrame({"district": study.areas.ids, "estimate": direct, "se": 500}).iloc[::-1]
    modelled = with_covariate(with_survey_table(study, Table.from_frame("survey.csv", survey)), "SPREE (c)")
    result = run_study(modelled).estimates
    assert_allclose(result.direct, direct)
    assert np.corrcoef(result.regression, estimates(study))[0, 1] == pytest.approx(1)
    assert np.abs(result.estimate - truth).mean() < np.abs(direct - truth).mean()
    assert changed(modelled, year="2017").roles.estimate == "estimate"


@pytest.mark.slow
@pytest.mark.parametrize("key", ["school-counts", "registers", "crops", "schools"])
def test_a_saved_study_gives_the_same_estimates(key):
    study = EXAMPLES[key].study
    saved = open_study(study_bytes(study))
    assert saved.study == study
    assert saved.estimates is not None
    assert not saved.differences()


def test_a_table_of_several_years_is_not_summed_over_them():
    both = pd.concat([OLD.assign(year=2000), NEW.assign(year=2010)])
    right = estimates(uploaded(("census", OLD), ("current", CURRENT), ("local", LOCAL)))
    assert_allclose(estimates(uploaded(("census", both))), right)


def test_rows_of_totals_are_pointed_out():
    census = pd.concat([OLD, summed(OLD, "area", "status", "age").assign(sex="Total")])
    current = pd.concat([CURRENT, summed(CURRENT, "status", "age").assign(sex="Total")])
    study = uploaded(("census", census), ("current", current))
    assert "total-labels" in {notice.code for notice in run_study(study).notices}
    mended = changed(study, relabels=total_labels(study.source.run(study.tables).crossed.structure.levels))
    assert_allclose(estimates(mended), estimates(uploaded(("census", OLD), ("current", CURRENT))))


def test_the_export_of_every_cell_has_each_category_and_year():
    study = EXAMPLES["labour-force"].study
    (export,) = (each for each in exports(study) if each.file == "every-cell.csv")
    cells = pd.read_csv(io.BytesIO(export.make(study)), dtype={"area": str, "year": str})
    assert cells["year"].nunique() > 1
    for (category, year), rows in list(cells.groupby(["category", "year"]))[::3]:
        shown = run_study(study.change(source=study.source.change(category=category, year=year))).estimates
        assert_allclose(rows.groupby("area")["estimate"].sum()[shown["area"]], shown["estimate"])
