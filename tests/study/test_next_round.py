"""A new file in an old study: the same as a fresh study on that file, and what changed against a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sae_core import InputError, example_study, make_study, open_study, run_study, save_study
from sae_core.cli import main
from sae_core.evaluation import year_on_year
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.evaluation.units import amount_format
from sae_core.examples import EXAMPLES
from sae_core.preparing.choices import Correction
from sae_core.reading.files import read_table
from sae_core.reading.table import ReadOptions, Table
from sae_core.study.first_guesses import with_joined_table
from sae_core.study.replacing import MissingColumnsError, read_like, with_replaced_table

FLAGS = {"id": "id", "estimate": "y", "se": "se", "covariates": ["x", "z"], "limit": 1}


def survey(seed, count=60, shift=0.0, spread=1.0):
    x, z, own = np.random.default_rng(0).normal(size=(3, count))
    se = np.linspace(0.5, 2, count)
    y = 20 + 2 * x + z + spread * own + shift + se * np.random.default_rng(seed).normal(size=count)
    return pd.DataFrame({"id": [f"a{n}" for n in range(count)], "y": y, "se": se, "x": x, "z": z})


def replaced(study, frame, answers=None, position=0):
    table = read_table(frame.to_csv(index=False).encode(), f"new-{position}.csv")
    return year_on_year.next_round(study, study.tables[position].name, table, answers or {})


def same_numbers(first, second):
    columns = ["area", "estimate", "rmse", "lower", "upper"]
    assert_frame_equal(run_study(first).estimates[columns], run_study(second).estimates[columns])


def test_the_new_round_is_a_fresh_study_on_the_new_file_and_remembers_the_old(tmp_path):
    old = decide(make_study(survey(1)[:-3], **FLAGS), make_study(survey(1), **FLAGS).choice, "It is simple.")
    new, _ = replaced(old, survey(2)[2:][::-1])
    same_numbers(new, make_study(survey(2)[2:][::-1], **FLAGS))
    assert "the data" in staleness(new)
    save_study(new, tmp_path / "s.smallplaces")
    assert open_study(tmp_path / "s.smallplaces").study == new
    result, before = run_study(new), run_study(old)
    changes = year_on_year.changes_since(new.last_round, result)
    assert list(changes.gone.index) == ["a0", "a1"] and list(result.areas.ids[changes.new]) == ["a59", "a58", "a57"]
    assert_allclose(changes.moves["Then"][3:], before.estimates["estimate"][2:][::-1])
    assert_allclose(
        changes.parameters.xs(year_on_year.MODEL_VARIANCE, level="term").xs("value", axis=1, level=1).iloc[0],
        [before.estimates["model_variance"][0], result.estimates["model_variance"][0]],
    )
    assert len(year_on_year.parameters_sheet(changes).frame) == 4


def test_renamed_and_missing_columns_are_asked_about():
    old = make_study(survey(1).rename(columns={"y": "log"}), **FLAGS | {"estimate": "log", "scale": "log"})
    frame = survey(2).rename(columns={"y": "log 24", "x": "X"}).drop(columns="z")
    with pytest.raises(MissingColumnsError) as asked:
        replaced(old, frame)
    assert {each.column: each.guess for each in asked.value.missing} == {"log": "log 24", "x": "X", "z": None}
    new, notices = replaced(old, frame, {"log": "log 24", "x": "X", "z": None})
    same_numbers(new, make_study(survey(2), **FLAGS | {"covariates": ["x"], "scale": "log"}))
    assert [each.code for each in notices] == ["columns-renamed", "columns-dropped"]
    with pytest.raises(InputError, match="cannot do without “log”"):
        replaced(old, frame, {"log": None, "x": "X", "z": None})


def test_a_file_that_cannot_be_estimated_is_refused_and_corrections_stay_behind():
    old = make_study(survey(1), **FLAGS).change(corrections=(Correction("y", "a1", 99.0),))
    with pytest.raises(InputError, match="a7"):
        replaced(old, survey(2).assign(se=lambda frame: frame.se.mask(frame.id == "a7", -1)))
    new, (notice,) = replaced(old, survey(2))
    assert notice.areas == ("a1",) and run_study(new).estimates["direct"][1] == pytest.approx(survey(2).y[1])


def test_a_covariate_stays_with_its_own_file_and_two_files_make_one_round():
    main_table, plain = survey(1).drop(columns=["x", "z"]), make_study(survey(1), **FLAGS)
    old = make_study(main_table, **FLAGS | {"covariates": []}).change(specifications=plain.specifications)
    old = with_joined_table(old, Table.from_frame("more", survey(1)[["id", "x", "z"]]))
    half, _ = replaced(old, survey(2).assign(x=7.0).drop(columns="z"))
    same_numbers(half, make_study(survey(2), **FLAGS))
    new, _ = replaced(half, survey(2)[["id", "x", "z"]].rename(columns={"id": "key"}), {"id": "key"}, position=1)
    same_numbers(new, half)
    assert new.last_round.estimates == half.last_round.estimates
    assert replaced(new, survey(3))[0].last_round.estimates != half.last_round.estimates


def test_a_filter_on_last_year_is_asked_about():
    def years(*seeds):
        return pd.concat([survey(seed).assign(year=2020 + seed) for seed in seeds])

    old = make_study(years(1, 2), **FLAGS, where={"year": ["2022"]})
    with pytest.raises(MissingColumnsError, match=r"“2022” \(is it “2024”"):
        replaced(old, years(3, 4))
    same_numbers(replaced(old, years(3, 4), {"2022": "2024"})[0], make_study(survey(4), **FLAGS))


def test_the_old_last_row_never_cuts_the_new_file():
    old = read_table(survey(1).to_csv(index=False).encode(), "a.csv", ReadOptions(last_row=20))
    assert len(read_like(old, survey(2).to_csv(index=False, sep=";").encode(), "b.csv")) == 60


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_survives_new_names_for_all_of_its_columns(name):
    """But for headers such as 16-24, which are labels of groups."""
    study = old = example_study(name).change(bootstrap=None)
    for table in old.tables:
        names, answers = {column: f"new_{column}" for column in table.columns if not column[0].isdigit()}, {}
        fresh = Table(f"new {table.name}", table.cells.rename(columns=names), table.layout)
        while True:
            try:
                study, _ = with_replaced_table(study, table.name, fresh, answers)
                break
            except MissingColumnsError as error:
                answers |= {each.column: names.get(each.column, each.guess) for each in error.missing}
    assert_allclose(run_study(study).estimates["estimate"], run_study(old).estimates["estimate"])


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.0, 1.0])
def test_few_areas_are_said_to_move_unless_they_did(spread):
    def flagged(seed, shift):
        new, _ = replaced(make_study(survey(seed, spread=spread), **FLAGS), survey(seed + 99, 60, shift, spread))
        return year_on_year.changes_since(new.last_round, run_study(new)).moves["In standard errors"].abs() > 1.96

    assert np.mean([flagged(seed, 0) for seed in range(1, 9)]) < 0.05
    assert flagged(1, 6).mean() > 0.9


def test_the_command_asks_about_columns_and_never_writes_over_its_study(tmp_path, capsys):
    study, new = str(tmp_path / "study.smallplaces"), str(tmp_path / "new.csv")
    save_study(make_study(survey(1), **FLAGS), study)
    survey(2).rename(columns={"se": "se2"}).to_csv(new, index=False)
    assert main(["run", study, "--replace", new]) == 2
    assert "“se” (is it “se2”?)" in capsys.readouterr().err
    command = ["run", study, "--replace", new, "--rename", "se=se2"]
    assert main([*command, "--out", str(tmp_path)]) == 2
    assert main([*command, "--save", str(tmp_path / "next.smallplaces")]) == 0
    saved = open_study(tmp_path / "next.smallplaces").study
    same_numbers(saved, make_study(survey(2), **FLAGS))
    result = run_study(saved)
    changes = year_on_year.changes_since(saved.last_round, result)
    assert year_on_year.changes_finding(changes, amount_format(saved, result), result.shown) in capsys.readouterr().err


def long_file(path, column="rate", measure="rate"):
    rates, values = (survey(seed).assign(measure=name) for seed, name in ((1, measure), (2, "value")))
    pd.concat([rates, values]).rename(columns={"y": column}).to_csv(path, index=False)
    return str(path)


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "renames"), [("rate", []), ("share", ["measure:rate=share"])])
def test_renaming_a_column_leaves_a_filter_that_has_the_same_word(tmp_path, capsys, measure, renames):
    study, new = str(tmp_path / "s.smallplaces"), long_file(tmp_path / "new.csv", "value", measure)
    flags = ["--id", "id", "--estimate", "rate", "--se", "se", "--where", "measure", "rate", "--save", study]
    assert main(["estimate", long_file(tmp_path / "old.csv"), *flags]) == 0
    before = capsys.readouterr().out
    assert main(["run", study, "--replace", new, "--rename", "rate=value", *renames]) == 0
    assert capsys.readouterr().out == before


def test_a_rename_holds_even_if_the_old_column_is_still_there():
    frame = survey(2).assign(later=survey(3).y)
    new, _ = replaced(make_study(survey(1), **FLAGS), frame, {"y": "later"})
    same_numbers(new, make_study(survey(3), **FLAGS))
