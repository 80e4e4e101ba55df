from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sae_core import InputError, make_study, open_study, run_study, save_study
from sae_core.api.tables import joined_study
from sae_core.preparing.naming import total_row_notices
from sae_core.preparing.roles import StandardError
from sae_core.reading.files import read_file
from sae_core.reading.table import Table
from sae_core.study.fingerprints import model_fingerprint
from sae_core.study.first_guesses import guessed_study, with_spread_table
from sae_core.study.procedure import Grouping

CASES = Path(__file__).parents[1] / "cases"
COUNTIES = pd.DataFrame({"state": np.repeat([1, 5], 12), "county": np.tile(np.arange(1, 24, 2), 2)})
CODES = [f"{state:02}{county:03}" for state, county in COUNTIES.to_numpy()]
SURVEY = pd.DataFrame({"y": np.random.default_rng(0).normal(20, 4, 24), "se": 1.5})
X = np.arange(24) + 0.5
KEYS = {
    "parts": COUNTIES,
    "padded parts": pd.DataFrame({"STATEFP": [c[:2] for c in CODES], "COUNTYFP": [c[2:] for c in CODES]}),
    "code": pd.DataFrame({"fips": CODES}),
    "lost zeros": pd.DataFrame({"fips": list(map(int, CODES))}),
    "prefix": pd.DataFrame({"GEO_ID": [f"0500000US{code}" for code in CODES]}),
}


def build(main, *others, **flags):
    tables = [Table.from_frame(name, frame) for name, frame in zip("abc", (main, *others), strict=False)]
    study = joined_study(tables[0], tables[1:], flags)
    return study.put("roles.estimate", "y").put("roles.uncertainty", StandardError("se"))


def years(frame, *which):
    return pd.concat([frame.assign(year=year, x=X + year) for year in which])


def codes(study):
    return {notice.code for notice in study.areas.notices}


@pytest.mark.slow
@pytest.mark.parametrize("left", KEYS)
@pytest.mark.parametrize("right", KEYS)
def test_fips_codes_join_in_any_form_and_bring_a_map(left, right):
    study = build(KEYS[left].join(SURVEY), KEYS[right].assign(x=X)[::-1], id=list(KEYS[left]))
    assert study.columns.numbers("x").tolist() == X.tolist()
    assert (study.areas.geography.map.shapes >= 0).all()


@pytest.mark.parametrize("left", ["parts", "padded parts", "code"])
def test_added_areas_get_their_ids_from_the_key(left):
    whole = KEYS[left].join(SURVEY)
    study = build(whole[:20], KEYS["code"].assign(x=X), id=list(KEYS[left]), add_areas=True)
    assert study.areas.ids.tolist() == build(whole, id=list(KEYS[left])).areas.ids.tolist()


def test_state_and_county_are_the_id_or_give_the_map():
    table, other = read_file(CASES / "split_fips_api.json"), read_file(CASES / "split_fips_covariates.csv")
    assert joined_study(table, [other], {}).columns.ids[0] == "01001"
    named = joined_study(table, [other], {"id": ["NAME"], "join_on": ["state+county=FIPS"]})
    assert np.isfinite(named.columns.numbers("x")).sum() == (named.areas.geography.map.shapes >= 0).sum() == 12


def test_the_id_is_the_key_rather_than_a_name():
    names = [f"Town {letter}" for letter in "abcdefghijklmnopqrstuvwx"]
    main = SURVEY.assign(name=names, k=np.arange(24) + 700)
    other = pd.DataFrame({"name": [*names[:20], *"wxyz"], "k": main.k, "x": X})
    assert build(main, other, id=["k"]).joins[0].keys == (("k", "k"),)


def test_a_join_that_matches_nothing_says_so_and_spelling_needs_consent():
    main = SURVEY.assign(area=[f"town {n}" for n in range(24)])
    other, flags = pd.DataFrame({"area": main.area.str.upper(), "x": X}), {"id": ["area"], "covariates": ["x"]}
    with pytest.raises(InputError, match=r"matched nothing.*near_matches"):
        build(main, other, **flags)
    assert build(main, other, **flags, near_matches=True).columns.numbers("x").tolist() == X.tolist()


def test_a_filter_gives_what_a_cut_file_would_and_applies_to_the_next_file(tmp_path):
    frame = KEYS["code"].join(SURVEY)
    study = build(years(frame, 2020, 2021), id=["fips"], where={"year": ["2021"]})
    assert study.main.cells.equals(build(years(frame, 2021), id=["fips"]).main.cells)
    assert len(study.tables[0]) == 48 and "filtered" in codes(study)
    assert len(study.with_table("a", Table.from_frame("next", years(frame, 2019, 2020, 2021))).areas) == 24
    assert model_fingerprint(study) != model_fingerprint(study.change(shapes=()))
    save_study(study, tmp_path / "study")
    assert open_study(tmp_path / "study").study == study
    with pytest.raises(InputError, match="Choose among: 2022"):
        run_study(study.with_table("a", Table.from_frame("next", years(frame, 2022))))


@pytest.mark.parametrize("keys", ["code", "parts"])
def test_any_table_is_filtered_or_spread(keys):
    main, long = KEYS["code"].join(SURVEY), years(KEYS[keys], 2020, 2021)
    kept = build(main, long, id=["fips"], where={"b:year=2020": []})
    assert kept.columns.numbers("x").tolist() == (X + 2020).tolist()
    for study in (build(main, long, id=["fips"], spread=["year"]), build(long, id=list(KEYS[keys]), spread=["year"])):
        assert study.columns.numbers("x [2021]").tolist() == (X + 2021).tolist()


def test_a_table_of_variables_gives_what_its_wide_form_would():
    long = pd.read_csv(CASES / "long_variables.csv")
    wide = long[long.variable == "income"].assign(rent=long.estimate[long.variable == "rent"].to_numpy())
    flags = {"estimate": "estimate [income]", "moe": "moe [income]", "covariates": "estimate [rent]"}
    spread = make_study(CASES / "long_variables.csv", id="GEOID", spread="variable", **flags)
    plain = make_study(wide, id="GEOID", estimate="estimate", moe="moe", covariates="rent")
    assert run_study(spread).estimates.estimate.tolist() == run_study(plain).estimates.estimate.tolist()


def test_limits_and_a_code_in_parts_survive_the_spreading():
    frame = years(COUNTIES, 2020, 2021).assign(estimate=lambda f: f.x, lower=lambda f: f.x - 1, upper=lambda f: f.x + 1)
    study = with_spread_table(guessed_study(Table.from_frame("a", frame.iloc[:, [2, 0, 1, 4, 5, 6]])), ("year",))
    assert study.areas.ids.tolist() == CODES
    assert study.roles.uncertainty.columns == ("lower [2021]", "upper [2021]")


def test_rows_are_numbered_where_there_is_no_id():
    study = joined_study(read_file(CASES / "no_id.csv"), [], {"estimate": "yi", "variance": "vi"})
    assert study.areas.ids.tolist() == [str(n) for n in range(1, 13)] and "id-made" in codes(study)


def test_areas_that_a_joined_file_lacks_can_be_a_group():
    other = KEYS["code"].assign(zone=np.repeat(["n", "s"], 12))[:22]
    study = build(KEYS["code"].join(SURVEY), other, id=["fips"]).change(grouping=Grouping(("zone",)))
    with pytest.raises(InputError, match="group of their own"):
        run_study(study)
    table = run_study(study.change(own_group=True)).estimates
    assert table.group.tolist()[-2:] == ["Not in b"] * 2 and table.estimate.notna().all()


def test_a_total_with_no_id_is_no_area():
    frame = pd.concat([KEYS["code"].join(SURVEY), pd.DataFrame({"Notes": ["Total"], "y": 20.0, "se": 0.3})])
    study = build(frame, id=["fips"])
    assert len(study.areas) == 24 and "totals-left-out" in codes(study)


@pytest.mark.parametrize("column", ["code", "area"])
def test_larger_areas_are_pointed_out_whichever_column_is_the_id(column):
    columns = joined_study(read_file(CASES / "uk_larger_areas.csv"), [], {"id": [column]}).columns
    assert total_row_notices(columns, column, None)[0].areas == tuple(columns.ids[-3:])


def test_pickers_get_labels():
    study = joined_study(read_file(CASES / "acs_labels.csv"), [], {"id": ["GEO_ID"]})
    assert (
        study.labelled(study.columns.names)["S1701_C03_001E"] == "S1701_C03_001E: Percent below poverty level, People"
    )
