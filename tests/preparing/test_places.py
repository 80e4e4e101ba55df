"""Names and states from FIPS codes, repeated names, and ids of place and category."""

import hashlib
import io
import json

import numpy as np
import pandas as pd
import pytest

from sae_core import InputError, example_study, make_study, open_study, run_study
from sae_core.cli import main
from sae_core.exporting.data_files import stata_bytes
from sae_core.reading.geography.boundaries import built_in_boundaries
from sae_core.reading.geography.fips import other_codes, packed_boundaries, recognise
from sae_core.saving.study_file import study_bytes
from sae_core.study.first_guesses import guessed_study, with_combined_id

STATES = [f"{code:02}" for code in range(1, 57) if code not in (3, 7, 14, 43, 52)]
NEAR = [f"25{code:03}" for code in range(1, 28, 2)] + [f"44{code:03}" for code in range(1, 10, 2)]
OLD, NEW = [f"09{code:03}" for code in range(1, 16, 2)], [f"09{code}" for code in range(110, 200, 10)]
DAKOTA = [f"46{code:03}" for code in (3, 5, 7, 9, 11, 13, 33, 47, 71, 103, 113)]


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(y=np.random.default_rng(0).normal(20, 4, len(frame)), se=1.0)


def study_of(frame, id="fips", **flags):
    return make_study(frame, id=id, estimate="y", se="se", **flags)


def by_age():
    frame = table(fips=STATES * 2, age_group=np.repeat(["0-4", "65+"], 51))
    return frame.assign(y=frame["y"] + 30 * (frame["age_group"] == "0-4"))


def pairs(study):
    return {tuple(pair) for pair in study.areas.ids[study.areas.geography.neighbours.pairs]}


def test_old_and_current_codes_have_a_name_a_state_and_a_shape():
    codes = ["17031", "13075", "27031", "22071", "24005", "24510", *sorted(other_codes())]
    study = study_of(table(fips=codes))
    names = dict(zip(codes, study.areas.names, strict=True))
    assert list(names.values())[:6] == [
        *("Cook County, Illinois", "Cook County, Georgia", "Cook County, Minnesota", "Orleans Parish, Louisiana"),
        *("Baltimore County, Maryland", "Baltimore city, Maryland"),
    ]
    assert names["46113"] == "Shannon County, South Dakota" and names["02063"] == "Chugach, Alaska"
    assert (study.areas.geography.map.shapes >= 0).all()


@pytest.mark.parametrize("connecticut", [OLD, NEW])
def test_three_states_are_drawn_with_their_own_edition(connecticut):
    study = study_of(table(fips=connecticut + NEAR))
    assert sorted(study.areas.geography.map.boundaries.keys("id")) == connecticut + NEAR
    assert (connecticut[-1] if connecticut is OLD else "09150", "25027") in pairs(study)


def test_supplied_names_are_those_of_a_real_file(shared):
    real = pd.read_csv(shared / "data/county_income/acs_2015_2019.csv", dtype=str)
    fips = recognise(real["fips"].to_numpy(dtype=object))
    assert (fips.states == real["state"]).all()
    assert set(real["name"][(fips.names != real["name"]) & (real["state"] != "Alaska")]) == {"Dona Ana County"}


@pytest.mark.parametrize(
    "ids",
    [
        range(1, 44),
        [f"{state:02}{town:03}" for state in (1, 2, 5) for town in range(1, 12)],  # as in Mexico, Spain and France
        [f"01{code:03}" for code in (1, 2, 3, 4, 51, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62)],  # as in Germany
    ],
)
def test_other_ids_get_no_american_names(ids):
    study = study_of(table(fips=list(ids)))
    assert study.areas.names[0] == f"Area {ids[0]}" and "state" not in study.columns.names


def test_the_state_is_an_ordinary_column():
    frame = table(fips=OLD + NEAR)
    typed = frame.assign(own=frame["fips"].str[:2])
    for flags in ({"group": "?"}, {"region": "?"}, {"benchmark": "raking", "benchmark_by": "?"}):
        supplied, own = (
            run_study(study_of(data, **{flag: value.replace("?", name) for flag, value in flags.items()})).estimates
            for data, name in ((frame, "state"), (typed, "own"))
        )
        np.testing.assert_allclose(supplied["estimate"], own["estimate"], rtol=1e-6)
    assert supplied.columns[-3:].tolist() == ["note", "name", "state"]
    with pytest.raises(InputError, match="is text"):
        study_of(frame).columns.numbers("state")


def test_a_column_of_the_users_keeps_its_name():
    study = study_of(table(fips=NEAR, State="solid"), name="State")
    assert study.columns.text("State")[0] == "solid" and study.columns.text("state_name")[0] == "Massachusetts"
    assert set(run_study(study).estimates["name"]) == {"solid"} and len(set(study.areas.names)) == len(NEAR)


@pytest.mark.slow
def test_the_borders_among_the_counties_of_2017_are_those_released():
    codes = {one["id"] for one in json.loads(packed_boundaries("counties"))["features"]} - other_codes()
    drawn = built_in_boundaries(recognise(np.array(sorted(codes), dtype=object)))
    borders = sorted(tuple(sorted(pair)) for pair in drawn.keys("id")[np.array(drawn.geojson["borders"])].tolist())
    assert hashlib.sha256(str(borders).encode()).hexdigest()[:16] == "cd042ddda2381270"


def test_a_county_of_another_year_has_neighbours_only_if_the_study_says_so():
    released = study_of(table(fips=DAKOTA), method="spatial")
    assert not any("46113" in pair for pair in pairs(released))
    assert released.areas.geography.neighbours.notices[0].areas == ("46113",)
    for study in (study_of(table(fips=DAKOTA), method="spatial", neighbours=True), guessed_study(released.main)):
        assert pairs(study) - pairs(released) == {(f"46{code:03}", "46113") for code in (7, 33, 47, 71, 103)}


def test_repeated_names_are_told_apart_by_their_region():
    names, regions = (
        ["San José", "San José", "Colón", "Paz", "Paz", "Luna"],
        ["Norte", "Sur", "Sur", "Sur", "Sur", "Norte"],
    )
    study = study_of(table(fips=list("abcdef"), nombre=names, provincia=regions), name="nombre")
    assert study.areas.names.tolist()[:5] == [
        "San José, Norte",
        "San José, Sur",
        "Colón",
        "Paz, Sur (d)",
        "Paz, Sur (e)",
    ]
    assert study.areas.labels[3] == "Paz, Sur (d)" and run_study(study).estimates["name"].tolist() == names


def test_categories_are_fitted_apart_named_and_kept_in_the_export():
    frame = by_age()
    study = study_of(frame, ["fips", "age_group"])
    result, alone = run_study(study), run_study(study_of(frame[:51]))
    np.testing.assert_allclose(result.estimates["estimate"][:51], alone.estimates["estimate"])
    assert study.areas.names[STATES.index("28")] == "Mississippi, 0-4"
    assert result.estimates[["fips", "age_group"]].to_numpy().tolist() == frame.iloc[:, :2].to_numpy().tolist()
    assert len(pairs(study)) == 2 * len(pairs(alone.study))
    remedied = with_combined_id(guessed_study(study.main).put("roles.id", "fips"), ("fips", "age_group"))
    assert remedied.grouping == study.grouping


@pytest.mark.parametrize("flags", [{"pool_categories": True}, {"covariates": "age_group"}, {"region": "fips"}])
def test_pooling_stays_possible_is_noticed_and_is_saved(flags):
    study = open_study(study_bytes(study_of(by_age(), ["fips", "age_group"], **flags))).study
    assert study.grouping.columns == () and "categories-pooled" in {each.code for each in run_study(study).notices}


def test_the_command_says_that_it_fits_apart(tmp_path, capsys):
    by_age().to_csv(path := tmp_path / "ages.csv", index=False)
    command = ["estimate", str(path), "--id", "fips", "--id", "age_group", "--estimate", "y", "--se", "se"]
    variances = []
    for more, said in (([], "--pool-categories gives those numbers"), (["--pool-categories"], "are pooled")):
        main([*command, *more])
        out, err = capsys.readouterr()
        variances.append(pd.read_csv(io.StringIO(out))["model_variance"].nunique())
        assert said in err
    assert variances == [2, 1]


def test_counties_numbered_within_states_are_places_not_categories():
    codes = [f"{state}{county:03}" for state in ("01", "05") for county in range(1, 60, 2)]
    study = study_of(table(st=[c[:2] for c in codes], cty=[c[2:] for c in codes]), ["st", "cty"])
    assert study.grouping.columns == () and study.areas.names[0] == "Autauga County, Alabama"


def test_parts_of_an_id_never_replace_a_column_of_estimates():
    frame = by_age().rename(columns={"fips": "area", "age_group": "age group"})
    estimates = run_study(study_of(frame, ["area", "age group"])).estimates
    assert estimates["area"][0] == "01 / 0-4" and estimates["area_of_id"][0] == "01"
    assert pd.read_stata(io.BytesIO(stata_bytes(estimates)))["age_group"][0] == "0-4"


def test_the_example_of_states_by_age_is_labelled_so():
    assert example_study("poverty").areas.names[0].startswith("State 01, ")
